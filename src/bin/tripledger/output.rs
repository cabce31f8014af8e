//! Standard output and standard error. `println!` would panic on a closed pipe.

use std::fmt::Display;
use std::io::{self, BufWriter, StdoutLock, Write};
use std::time::SystemTime;

use tripledger::CommitId;
use tripledger::oxrdf::{GraphName, GraphNameRef, QuadRef};
use tripledger::term::to_ntriples;

use crate::failure::{Failure, Outcome};

/// Runs `print` on buffered standard output, and flushes what it wrote even if it fails.
pub fn with_stdout<T>(
    print: impl FnOnce(&mut BufWriter<StdoutLock<'static>>) -> Result<T, Failure>,
) -> Result<T, Failure> {
    let mut out = BufWriter::with_capacity(64 << 10, io::stdout().lock());
    let printed = print(&mut out);
    let flushed = out.flush();
    let value = printed?;
    flushed?;
    Ok(value)
}

/// For a command whose exit status matters more than its output: a closed pipe is no failure.
pub fn report(lines: impl IntoIterator<Item = String>) -> Outcome {
    let mut out = io::stdout().lock();
    match lines
        .into_iter()
        .try_for_each(|line| writeln!(out, "{}", printable(&line)))
        .and_then(|()| out.flush())
    {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error.into()),
        _ => Ok(()),
    }
}

/// A line on standard error, such as `warning: …`.
pub fn note(kind: &str, message: impl Display) {
    let _ = writeln!(io::stderr(), "{kind}: {}", printable(&message.to_string()));
}

/// Stored text must not steer the terminal or forge a line.
pub fn printable(text: &str) -> String {
    let escape =
        |c: char| if c.is_control() { c.escape_default().to_string() } else { c.to_string() };
    text.chars().map(escape).collect()
}

/// `committed N` or `unchanged`, at once.
pub fn acknowledge(commit: Option<CommitId>) -> Outcome {
    report([commit.map_or("unchanged".to_owned(), |n| format!("committed {n}"))])
}

/// A graph's name as the commands take it.
pub fn graph<'a>(name: impl Into<GraphNameRef<'a>>) -> Result<String, Failure> {
    Ok(match name.into() {
        GraphNameRef::NamedNode(iri) => to_ntriples(iri)?,
        GraphNameRef::BlankNode(node) => to_ntriples(node)?,
        GraphNameRef::DefaultGraph => "DEFAULT".to_owned(),
    })
}

/// A graph's name in JSON, where an IRI needs no brackets.
pub fn json_graph(name: &GraphName) -> String {
    match name {
        GraphName::NamedNode(iri) => iri.as_str().to_owned(),
        other => other.to_string(),
    }
}

/// A line of N-Quads, without its end.
pub fn quad<'a>(quad: impl Into<QuadRef<'a>>) -> Result<String, Failure> {
    let QuadRef { subject, predicate, object, graph_name } = quad.into();
    let mut parts = vec![to_ntriples(subject)?, to_ntriples(predicate)?, to_ntriples(object)?];
    if !graph_name.is_default_graph() {
        parts.push(graph(graph_name)?);
    }
    Ok(parts.join(" ") + " .")
}

/// ISO 8601 in UTC.
pub fn time(time: SystemTime) -> String {
    jiff::Timestamp::try_from(time).map_or_else(|_| "unknown".to_owned(), |time| time.to_string())
}

/// `1 graph`, `2 graphs`.
pub fn count(number: u64, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}
