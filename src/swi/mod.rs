//! Moves a store from and to SWI-Prolog's `rdf_attach_db/2`.

mod copies;
mod directory;
mod export;
mod import;
mod journals;
mod mapper;
mod numbers;
mod order;
mod report;
mod snapshots;
mod source;
mod target;

pub use export::SwiExport;
pub use report::{SwiImport, SwiNote};
