//! Indexes over literals that no writer has to keep up.
//!
//! A graph's terms lie in immutable sources: its snapshot and its layers of new terms. A volume
//! indexes the literals of some sources, and so is never out of date. A view is searched through
//! volumes that cover its sources, and each hit is checked against the view's own triples.

mod cache;
mod hits;
mod part;
mod planner;
mod shelf;
mod source;
mod table;
mod volume;

pub(super) use hits::Hits;
pub(super) use part::Part;
pub(super) use shelf::Shelf;
pub(super) use table::{Table, TableBuilder, Unusable};
pub(super) use volume::{Recipe, Volume};
