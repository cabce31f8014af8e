//! An embedded RDF database that does not lose a commit and remembers every change.
//!
//! Start at [`Store`]. It leads to a [`Transaction`] for writing and to a [`View`] for reading.
//! Terms are those of [`oxrdf`].

#[cfg(not(unix))]
compile_error!("tripledger needs POSIX rename, lock and directory sync, so it builds on Unix only");

mod care;
mod commit;
mod dataset;
mod disk;
mod error;
mod files;
mod graph;
mod history;
mod inspect;
mod io;
mod journal;
mod library;
mod parallel;
mod patch;
mod prolog;
mod rdfs;
mod recovery;
#[cfg(feature = "sparql")]
pub mod rules;
#[cfg(feature = "server")]
pub mod server;
mod snapshot;
#[cfg(feature = "sparql")]
pub mod sparql;
mod store;
mod swi;
mod swi_format;
mod term;
mod text;

pub use care::{Checked, Lost, Repaired};
pub use commit::CommitId;
pub use error::{Damage, Error, Holder, Result, SyntaxError};
pub use history::{Change, Commit, Diff, Follow, GraphSummary, History, Log, Undo, When};
pub use inspect::{Inspection, JournalFormat, JournalSummary};
pub use io::{
    Comparison, Document, Dump, DumpReport, Format, GraphChange, GraphReport, Load, LoadIf,
    LoadProgress, LoadReport, Loss, OnError, Provenance, Scheme, Source, SourceReport,
    SourceStatus, SourceWatcher, Syntax,
};
pub use library::{Library, LibraryEntry, LibraryStep};
pub use oxrdf;
pub use patch::Patch;
pub use rdfs::{
    Container, ContainerKind, Fact, Facts, Portray, PortrayStyle, PredicateInfo, Reachable, Role,
    Schema, Statistics, Terms, membership_number, membership_property,
};
pub use recovery::AttachReport;
pub use store::{
    Committed, Durability, Event, Events, Flush, Flushed, GraphInfo, MonitorId, Options, Pattern,
    Quads, Store, Transaction, Triples, Update, View,
};
pub use swi::{SwiExport, SwiImport, SwiNote};
pub use term::ntriples::to_ntriples;
pub use term::{Decimal, Moment, Prefixes, Value, compare_terms, language_matches};
pub use text::{Condition, Expansion, FoundQuads, LiteralMap, Spec, Token, WordIndex};

/// For tripledger's own tests. Nothing here is part of the interface that releases keep.
#[doc(hidden)]
pub mod unstable {
    pub use crate::disk::{Bytes, Disk, DiskFile, Mode};
}

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
