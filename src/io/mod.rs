//! RDF in and out: [`Store::load`](crate::Store::load), [`View::dump`](crate::View::dump), and the
//! [`Comparison`] of graphs.
//!
//! ```
//! use tripledger::Store;
//! use tripledger::io::{Dump, Format, Load, Source};
//!
//! let store = Store::in_memory();
//! let turtle = "@prefix : <http://example.org/> . :vermeer :painted :milkmaid, :astronomer .";
//! store.load([Source::reader("works.ttl", turtle.as_bytes())], &Load::new())?;
//! let report = store.view().dump(std::io::stdout(), &Dump::new().format(Format::NTriples))?;
//! assert_eq!(report.triples(), 2);
//! # Ok::<(), tripledger::Error>(())
//! ```

// `source` opens a document, `read` turns its bytes into quads as keys, and `load` puts those of
// many sources into the store as one commit. `write` goes the other way.
mod compare;
pub(crate) mod compression;
mod dump;
mod encoding;
pub(crate) mod format;
mod input;
pub(crate) mod keys;
mod limits;
pub(crate) mod load;
pub(crate) mod output;
#[cfg(feature = "parquet")]
pub(crate) mod parquet;
mod plugin;
mod quad_set;
mod read;
mod settings;
pub(crate) mod source;
mod write;
mod xml_prolog;

pub use compare::Comparison;
pub use dump::{Dump, DumpReport, Omission};
pub use format::Format;
pub use load::{
    GraphReport, GraphStatus, Load, LoadIf, LoadProgress, LoadReport, Provenance, SourceReport,
    SourceStatus, SourceWatcher,
};
pub use plugin::{Document, Scheme, Syntax};
pub use settings::OnError;
pub use source::Source;
