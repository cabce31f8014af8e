//! Terms as the store keeps them, and as people write them.

mod graph_key;
pub(crate) mod key;
pub(crate) mod local;
pub(crate) mod ntriples;
mod parse;
mod prefixes;
mod properties;
mod row;
mod table;

pub(crate) use graph_key::GraphKey;
pub use prefixes::Prefixes;
pub(crate) use properties::{Origin, Properties};
pub(crate) use row::{Bounds, Line, Order, Position, Row, TermId};
pub(crate) use table::TermTable;
