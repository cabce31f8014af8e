//! Moves a store from and to SWI-Prolog's `rdf_attach_db/2`.
//!
//! ```
//! use tripledger::Store;
//! use tripledger::history::Patch;
//! use tripledger::swi::Export;
//!
//! # let directory = tempfile::tempdir()?;
//! let store = Store::in_memory();
//! store.apply(&mut Patch::new("A <vermeer> <born> 1632 <notes> .".as_bytes()))?;
//! store.view().export_swi(&directory, &Export::new())?;
//! assert_eq!(Store::in_memory().import_swi(&directory)?.quads(), 1);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod copies;
mod directory;
mod export;
mod import;
mod journals;
mod mapper;
mod numbers;
mod order;
pub(crate) mod pack;
mod report;
mod snapshots;
mod source;
mod target;

pub use export::Export;
pub use report::{ImportReport, Note};
