//! An embedded RDF database that does not lose a commit and remembers every change.
//!
//! A [`Store`] leads to a [`Transaction`] for writing and to a [`View`] for reading. Terms are those
//! of [`oxrdf`].
//!
//! ```
//! use tripledger::oxrdf::{GraphName, Literal, NamedNode, Quad, vocab::rdfs};
//! use tripledger::{Pattern, Store};
//!
//! # let directory = tempfile::tempdir()?;
//! let store = Store::attach(&directory)?;
//! let work = NamedNode::new("http://example.org/night-watch")?;
//! let quad = Quad::new(work.clone(), rdfs::LABEL, Literal::from("The Night Watch"), GraphName::DefaultGraph);
//! store.transaction(|tx| tx.assert(&quad))?;
//! let found = store.view().quads(Pattern::any().subject(&work)).collect::<Result<Vec<_>, _>>()?;
//! assert_eq!(found, [quad]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Everything else is a method of those three, and the modules hold the types that it needs.
//!
//! - Options are builders. They are named for the work, as [`Flush`] and [`io::Load`] are, and what
//!   it did comes back as a report, such as [`FlushReport`] and [`io::LoadReport`].
//! - Every read is a method of [`View`], and so works on the present, on a
//!   [past commit](Store::view_at), and inside a transaction.
//! - Every failure is an [`Error`]. A transaction that fails commits nothing, unless the error says
//!   that its outcome is unknown. Calls that work in steps, such as [`Store::flush`], may have done
//!   some of them; [`Error`] lists those calls.
//! - Attaching, recovery, flushing and errors in the background are reported as events of the crate
//!   `tracing`, under targets that start with `tripledger`. Commits and lookups emit none.
//!
//! | Feature | Adds |
//! |---|---|
//! | `sparql` | the modules `sparql` and `rules` |
//! | `http` | loading from URLs, and with `sparql` the client |
//! | `rdfa` | loading RDFa |
//! | `server` | the module `server` |
//! | `cli` | the `tripledger` binary |
//! | `parquet` | dumping and loading Parquet |
//! | `s3` | [replication] to and from object storage |
//!
//! All but `parquet` and `s3` are on by default. Later releases keep all that is documented here, and
//! open every store that this one writes.

#[cfg(not(unix))]
compile_error!("tripledger needs POSIX rename, lock and directory sync, so it builds on Unix only");

mod analytics;
mod cancel;
pub mod care;
mod commit;
mod encoding;
mod engine;
mod error;
mod hint;
pub mod history;
pub mod inspect;
pub mod io;
pub mod library;
pub mod rdfs;
#[cfg(feature = "cli")]
mod remote;
pub mod replication;
#[cfg(feature = "sparql")]
pub mod rules;
#[cfg(feature = "server")]
pub mod server;
#[cfg(feature = "sparql")]
pub mod sparql;
pub mod swi;
mod syntax;
pub mod term;
pub mod text;

pub use cancel::Cancel;
pub use commit::CommitId;
pub use engine::{
    AttachReport, Committed, Durability, Event, Events, Flush, FlushReport, GraphInfo, MonitorId,
    Options, Pattern, QuadPart, Quads, Store, Transaction, Triples, View,
};
pub use error::{Damage, Error, LockHolder, Result, SyntaxError};
pub use hint::Hint;
pub use oxrdf;

/// For tripledger's own command, bindings and tests. Nothing here is part of the interface that releases
/// keep, and neither is any other item that is hidden from the documentation.
#[doc(hidden)]
pub mod unstable {
    pub use crate::encoding::read_text;
    pub use crate::engine::{Bytes, Disk, DiskFile, Identity, Mode};
    pub use crate::io::load::PreparedMake;
    pub use crate::io::output::{OneFile, Output};
    #[cfg(feature = "parquet")]
    pub use crate::io::parquet::is_decoding_parquet;
    pub use crate::replication::bucket::Objects;

    /// For the pack for SWI-Prolog.
    pub mod prolog {
        pub use crate::swi::pack::*;
    }

    /// Commands that run on a server.
    #[cfg(feature = "cli")]
    pub mod remote {
        pub use crate::remote::*;
    }
}

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
