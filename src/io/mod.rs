//! RDF in and out: loading sources, writing syntaxes, and comparing.
//!
//! `source` opens a document, `read` turns its bytes into quads as keys, and `load` puts those of
//! many sources into the store as one commit. `write` goes the other way.

mod canonical;
mod compare;
pub(crate) mod compression;
mod dump;
mod encoding;
mod format;
mod input;
mod keys;
mod limits;
mod load;
mod markup;
mod place;
mod plugin;
mod quad_set;
mod read;
mod settings;
pub(crate) mod source;
mod write;

pub use compare::Comparison;
pub use dump::{Dump, DumpReport, Loss};
pub use format::Format;
pub use load::{
    GraphChange, GraphReport, Load, LoadIf, LoadProgress, LoadReport, Provenance, SourceReport,
    SourceStatus, SourceWatcher,
};
pub use plugin::{Document, Scheme, Syntax};
pub use settings::OnError;
pub use source::Source;
