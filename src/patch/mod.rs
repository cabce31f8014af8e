//! RDF Patch: changes as text. `docs/history.md` describes the rows and headers.

mod apply;
mod reader;
mod tokens;
pub(crate) mod writer;

pub use apply::Patch;
