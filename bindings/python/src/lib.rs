//! The native half of the Python package.
//!
//! The classes that users see are written in Python, in `tripledger/`, except for the three kinds of
//! term. This module holds what they call: it converts values, releases the GIL, and keeps each object
//! of the library within the process that made it. `tripledger/_native.pyi` describes it.

#![allow(unnameable_types, reason = "no Rust program uses this crate")]

mod arrow;
mod background;
mod convert;
mod error;
mod files;
mod history;
mod predicates;
mod process;
mod query;
mod rdflib;
mod session;
mod store;
mod table;
mod term;
mod transaction;
mod view;

use std::ffi::OsString;
use std::panic;

use pyo3::prelude::*;

/// Runs the `tripledger` command, and returns its exit status.
#[pyfunction]
fn run_command(py: Python<'_>, words: Vec<OsString>) -> u8 {
    // A native Rust program prints a panic, and ends with this status.
    const PANICKED: u8 = 101;
    drop(panic::take_hook());
    py.detach(|| panic::catch_unwind(|| tripledger_command::run(words)).unwrap_or(PANICKED))
}

#[pymodule]
mod _native {
    use pyo3::prelude::*;

    #[pymodule_export]
    use super::{
        convert::to_term,
        history::{Changes, Follower, History, Log},
        query::Cursor,
        rdflib::to_rdflib,
        run_command,
        store::{Store, attach, check, in_memory},
        table::Table,
        term::{BlankNode, Iri, Literal, Node},
        transaction::Transaction,
        view::{Matches, View},
    };

    #[pymodule_init]
    fn init(module: &Bound<'_, PyModule>) -> PyResult<()> {
        // A panic becomes an exception, so it need not be printed too. The hook is this module's own.
        std::panic::set_hook(Box::new(|_| {}));
        super::process::count_forks()?;
        module.add("VERSION", env!("CARGO_PKG_VERSION"))
    }
}
