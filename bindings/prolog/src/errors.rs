//! The store's errors as Prolog's exceptions.

use std::io::ErrorKind;

use tripledger::{Error, Hint};

use crate::ffi::{Raised, Term};
use crate::value::{Value, compound};

/// Raises `error(Formal, Context)`.
fn raise(formal: Value, context: Value) -> Raised {
    let exception = Term::new().and_then(|term| {
        compound!("error", formal, context).unify(term)?;
        Ok(term)
    });
    exception.map_or_else(|raised| raised, Term::raise)
}

fn because(reason: impl Into<Value>) -> Value {
    compound!("context", Value::Variable, reason)
}

/// Raises a permission error about the store.
pub fn refuse(action: &str, reason: &str) -> Raised {
    raise(compound!("permission_error", action, "rdf_db", "default"), because(reason))
}

impl From<Error> for Raised {
    fn from(error: Error) -> Self {
        let message = error.without_hint();
        let missing = |kind: &str, what: Value| compound!("existence_error", kind, what);
        let formal = match &error {
            Error::Locked { directory, holder, .. } => {
                let time = holder.since().map(|time| compound!("time", time));
                let pid = holder.pid().map(|pid| compound!("pid", u64::from(pid)));
                let holder = compound!("rdf_locked", Value::list(time.into_iter().chain(pid)));
                let formal = compound!("permission_error", "lock", "rdf_db", directory.as_path());
                return raise(formal, because(holder));
            }
            Error::Syntax(it) => {
                let place = compound!("file", it.input(), it.line(), it.column(), Value::Variable);
                return raise(compound!("syntax_error", it.message()), place);
            }
            Error::NotAStore { path, .. } if error.hint() == Some(Hint::ImportSwi) => {
                return raise(
                    compound!("tripledger", "semweb_store", path.as_path()),
                    Value::Variable,
                );
            }
            Error::Io { path, source, .. } if source.kind() == ErrorKind::NotFound => {
                missing("source_sink", path.as_path().into())
            }
            Error::Io { path, source, .. } if source.kind() == ErrorKind::PermissionDenied => {
                compound!("permission_error", "open", "source_sink", path.as_path())
            }
            Error::NoSuchGraph(graph) => missing("rdf_graph", graph.into()),
            Error::NoSuchCommit { commit, .. } => missing("rdf_commit", commit.get().into()),
            Error::NoSuchTag(tag) => missing("rdf_tag", tag.as_str().into()),
            Error::Fetch { url, status: Some(404), .. } => missing("url", url.as_str().into()),
            Error::ReadOnly | Error::Detached => return refuse("modify", &message),
            _ => return raise(compound!("tripledger", kind(&error), message), Value::Variable),
        };
        raise(formal, because(message))
    }
}

fn kind(error: &Error) -> &'static str {
    match error {
        Error::Io { .. } | Error::Output(_) => "io",
        Error::Damaged(_) => "damaged",
        Error::NotAStore { .. } | Error::NewerFormat { .. } => "not_a_store",
        Error::OutcomeUnknown { .. } => "outcome_unknown",
        Error::WritesStopped { .. } => "writes_stopped",
        Error::Limit { .. } => "limit",
        Error::Fetch { .. } => "fetch",
        Error::Pruned { .. } => "pruned",
        Error::Conflict { .. } => "conflict",
        Error::NotAttached => "not_attached",
        Error::TimedOut { .. } => "timed_out",
        Error::Forbidden { .. } => "forbidden",
        _ => "invalid",
    }
}
