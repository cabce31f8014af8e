//! SPARQL 1.1: queries on a [`View`](crate::View), updates in a
//! [`Transaction`](crate::Transaction), and a client for other endpoints.
//!
//! [`View::query`](crate::View::query) and [`Store::update`](crate::Store::update) do the usual in
//! one call. For anything else, a [`Parser`] makes a [`Query`] or an [`Update`], which runs with
//! [`Options`].
//!
//! ```
//! use tripledger::Store;
//! use tripledger::sparql::ResultFormat;
//!
//! let store = Store::in_memory();
//! store.update(r#"INSERT DATA { <night-watch> rdfs:label "The Night Watch" }"#)?;
//! let mut csv = Vec::new();
//! store.view().query("SELECT ?title { ?work rdfs:label ?title }")?.write(&mut csv, ResultFormat::Csv)?;
//! assert_eq!(csv, b"title\r\nThe Night Watch\r\n");
//! # Ok::<(), tripledger::Error>(())
//! ```

mod answer;
#[cfg(feature = "http")]
mod client;
mod datatypes;
mod entail;
mod entailment;
mod expression;
mod format;
mod forms;
mod functions;
pub(crate) mod ground;
mod index;
mod key_rows;
mod memory;
mod missed;
mod options;
mod plan;
mod pool;
mod query;
mod radix;
mod regex;
mod run;
mod serialize;
mod shortcuts;
mod state;
mod syntax;
mod temporary;
mod tree;
mod update;
mod warning;
mod watch;
mod worker;

pub use answer::{Answer, Solution, Solutions, Statements};
#[cfg(feature = "http")]
pub use client::Client;
pub use entailment::Entailment;
pub use format::ResultFormat;
pub(crate) use functions::is_cast;
pub use options::Options;
pub use query::{Form, Query};
pub use syntax::Parser;
pub use update::Update;
pub(crate) use watch::Watch;
pub(crate) use worker::deep;

pub use crate::cancel::Cancel;
