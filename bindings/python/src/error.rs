//! From the library's errors and from panics to the exceptions in `tripledger/_errors.py`.

use std::panic::{AssertUnwindSafe, catch_unwind};

use pyo3::prelude::*;
use pyo3::types::PyDict;
use tripledger::history::{Conflict, Side};
use tripledger::{Error, Hint};

pub type Outcome<T> = Result<T, Failure>;

/// Why a call has failed. It can be made without the GIL.
pub enum Failure {
    Library(Box<Error>),
    Python(PyErr),
    /// The name of an exception's class, and its message.
    Own(&'static str, String),
}

impl Failure {
    pub fn own(class: &'static str, message: impl Into<String>) -> Self {
        Self::Own(class, message.into())
    }

    pub fn invalid(message: impl Into<String>) -> Self {
        Self::own("InvalidError", message)
    }

    pub fn is_panic(&self) -> bool {
        matches!(self, Self::Own("InternalError", _))
    }
}

/// Runs code of the library. PyO3 would make a panic in it an exception that `except Exception` misses.
#[inline]
pub fn guard<T>(work: impl FnOnce() -> Outcome<T>) -> Outcome<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no message");
        Err(Failure::own("InternalError", format!("a bug in tripledger stopped the call: {text}")))
    })
}

/// Gives a warning from the line of the user's code that has called this package.
pub fn warn(py: Python<'_>, message: &str) -> PyResult<()> {
    py.import("tripledger._errors")?.call_method1("warn", (message,)).map(drop)
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Library(error.into())
    }
}

impl From<PyErr> for Failure {
    fn from(error: PyErr) -> Self {
        Self::Python(error)
    }
}

impl From<Failure> for PyErr {
    fn from(failure: Failure) -> Self {
        Python::attach(|py| exception(py, failure).unwrap_or_else(|error| error))
    }
}

fn exception(py: Python<'_>, failure: Failure) -> PyResult<PyErr> {
    let fields = PyDict::new(py);
    let (class, message) = match failure {
        Failure::Python(error) => return Ok(error),
        Failure::Own(class, message) => (class, message),
        Failure::Library(error) => {
            add_fields(&error, &fields)?;
            (class(&error), message(&error))
        }
    };
    let errors = py.import("tripledger._errors")?;
    Ok(PyErr::from_value(errors.call_method("make", (class, message), Some(&fields))?))
}

fn class(error: &Error) -> &'static str {
    match error {
        Error::Io { .. } | Error::Output(_) => "FileError",
        Error::Locked { .. } => "LockedError",
        Error::Damaged(_) => "DamagedError",
        Error::NotAStore { .. } | Error::NewerFormat { .. } => "NotAStoreError",
        Error::ReadOnly => "ReadOnlyError",
        Error::AlreadyWriting | Error::Cancelled => "TransactionError",
        Error::OutcomeUnknown { .. } => "OutcomeUnknownError",
        Error::WritesStopped { .. } => "WritesStoppedError",
        Error::Syntax(_) => "ParseError",
        Error::Limit { .. } => "LimitError",
        Error::Fetch { .. } => "FetchError",
        Error::NoSuchGraph(_)
        | Error::NoSuchCommit { .. }
        | Error::NoSuchTag(_)
        | Error::Pruned { .. } => "NotFoundError",
        Error::Conflict { .. } | Error::MergeConflicts { .. } => "ConflictError",
        Error::Detached => "ClosedError",
        Error::TimedOut { .. } => "TimedOutError",
        Error::Inexpressible(_)
        | Error::Unmergeable { .. }
        | Error::NotAttached
        | Error::Forbidden { .. }
        | Error::Invalid { .. } => "InvalidError",
        _ => "Error",
    }
}

/// The error's message, with its advice in the names that Python has.
fn message(error: &Error) -> String {
    let advice = match (error, error.hint()) {
        // A call that Ctrl-C cancels raises `KeyboardInterrupt`, so this is the only other cause.
        (Error::Cancelled, _) => return "another thread has ended the transaction".to_owned(),
        (Error::Forbidden { what: "SERVICE", .. }, _) => "allow_service=True allows it",
        (Error::Forbidden { .. }, _) => "allow_load=True allows it",
        (Error::Conflict { .. }, _) => "force=True undoes it all the same",
        (_, Some(Hint::SkipBadStatements)) => {
            "on_error='skip' drops bad statements, and on_error='keep' also keeps invalid IRIs \
             and language tags"
        }
        (_, Some(Hint::NameEncoding)) => {
            "if the text is in another encoding, name it, as in encoding='latin1'"
        }
        (_, Some(Hint::ReadAsNQuads)) => "N-Quads needs format='nq'",
        (_, Some(Hint::ReadAsTurtle)) => "Turtle needs format='ttl'",
        (_, Some(Hint::ReadAsTriG)) => "TriG needs format='trig'",
        (_, Some(Hint::ReadAsRdfa)) => "format='rdfa' reads the RDFa in a page",
        (_, Some(Hint::Authenticate)) => "give them in the URL",
        (_, Some(Hint::OmitInexpressible)) => "format='nq' can hold every quad",
        (_, Some(Hint::ImportSwi)) => "`tripledger import-swi` copies a whole SWI-Prolog store",
        (_, Some(Hint::DumpStore)) => "load what its dump() writes",
        (_, Some(Hint::DropGraph)) => "drop_graph() removes a graph whole",
        (_, Some(Hint::CheckAndRepair)) => {
            "tripledger.check() lists all damage, and `tripledger repair` saves the rest"
        }
        (_, Some(Hint::PreferSide)) => "prefer='ours' or prefer='theirs' settles conflicts",
        (_, Some(Hint::ExtendSearchPath)) => "search_path= adds a directory",
        (_, Some(Hint::ExpandTerms)) => "expand=True lets swipl run it",
        (_, Some(Hint::Promote)) => "`tripledger promote` makes it a store of its own",
        _ => return error.without_hint(),
    };
    format!("{}; {advice}", error.without_hint())
}

fn add_fields(error: &Error, fields: &Bound<'_, PyDict>) -> PyResult<()> {
    match error {
        Error::Io { path, source, .. } => {
            fields.set_item("errno", source.raw_os_error())?;
            fields.set_item("filename", path.as_os_str())
        }
        Error::Output(source) => fields.set_item("errno", source.raw_os_error()),
        Error::Locked { holder, .. } => fields.set_item("pid", holder.pid()),
        Error::Fetch { status, .. } => fields.set_item("status", status),
        Error::Syntax(error) => {
            fields.set_item("line", error.line())?;
            fields.set_item("column", error.column())
        }
        Error::Conflict { changes, .. } => {
            let lines = changes.iter().map(|(quad, by)| format!("commit {by} changed {quad}"));
            fields.set_item("conflicts", Vec::from_iter(lines))
        }
        Error::MergeConflicts { conflicts, .. } => {
            fields.set_item("conflicts", Vec::from_iter(conflicts.iter().map(describe)))
        }
        _ => Ok(()),
    }
}

fn describe(conflict: &Conflict) -> String {
    let place = conflict.graph().map_or_else(|| "the settings".to_owned(), ToString::to_string);
    let mut text = format!("in {place}: {}", conflict.kind());
    for side in [Side::Ours, Side::Theirs] {
        for (sign, triples) in [('-', conflict.removed(side)), ('+', conflict.added(side))] {
            text.extend(triples.iter().map(|triple| format!("\n{side} {sign} {triple}")));
        }
    }
    text
}
