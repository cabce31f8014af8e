//! Runs a plan. Each step takes a row, and calls the next step for every row that it makes of it.

mod context;
mod group;
mod path;
mod quads;
mod row;
mod service;
mod sort;
mod steps;
mod table;
mod template;
mod terms;

pub(super) use context::Context;
pub(super) use quads::Graphs;
pub(super) use row::{Emit, Row};
pub(super) use steps::has_row;
pub(super) use table::Table;
pub(super) use template::Template;
pub(super) use terms::Id;
