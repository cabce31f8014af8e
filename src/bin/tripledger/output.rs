//! Standard output and standard error. `println!` would panic on a closed pipe.

use std::fmt::Display;
use std::io::{self, BufWriter, IsTerminal, Write};
use std::time::SystemTime;

use tripledger::CommitId;
use tripledger::oxrdf::{GraphName, GraphNameRef, QuadRef};
use tripledger::term::to_ntriples;
use tripledger::unstable::remote::Frame;
use tripledger::unstable::{OneFile, Output};

use crate::failure::{Failure, Outcome};
use crate::session;

/// Standard output, which on a server is the client's.
pub fn stdout() -> Box<dyn Output> {
    match session::current() {
        Some(session) => Box::new(session.printer.clone()),
        None => Box::new(OneFile(io::stdout().lock())),
    }
}

/// Where standard output goes.
pub struct Terminal {
    /// Whether that is a terminal at all.
    pub is_there: bool,
    pub has_colour: bool,
    /// The user's, such as `nl_NL.UTF-8`.
    pub locale: String,
}

impl Terminal {
    pub fn current() -> Self {
        if let Some(session) = session::current() {
            let (kind, locale) = (session.parameter("terminal"), session.parameter("locale"));
            let locale = locale.unwrap_or_default().to_owned();
            return Self { is_there: kind.is_some(), has_colour: kind == Some("color"), locale };
        }
        let variable = |name| std::env::var_os(name).unwrap_or_default();
        let is_there = io::stdout().is_terminal();
        let has_colour = is_there && variable("NO_COLOR").is_empty() && variable("TERM") != "dumb";
        Self { is_there, has_colour, locale: variable("LANG").to_string_lossy().into_owned() }
    }

    /// What tells a server of it.
    #[cfg(feature = "http")]
    pub fn parameters(self) -> impl Iterator<Item = (String, String)> {
        let kind = if self.has_colour { "color" } else { "plain" };
        let kind = self.is_there.then(|| ("terminal".to_owned(), kind.to_owned()));
        kind.into_iter().chain([("locale".to_owned(), self.locale)])
    }
}

/// Runs `print` on buffered standard output, and flushes what it wrote even if it fails.
pub fn with_stdout<T>(
    print: impl FnOnce(&mut BufWriter<Box<dyn Output>>) -> Result<T, Failure>,
) -> Result<T, Failure> {
    let mut out = BufWriter::with_capacity(64 << 10, stdout());
    let printed = print(&mut out);
    let flushed = out.flush();
    let value = printed?;
    flushed?;
    Ok(value)
}

/// For a command whose exit status matters more than its output: a closed pipe is no failure.
pub fn report(lines: impl IntoIterator<Item = String>) -> Outcome {
    Ok(print_lines(lines)?)
}

fn print_lines(lines: impl IntoIterator<Item = String>) -> io::Result<()> {
    let mut out = BufWriter::new(stdout());
    match lines
        .into_iter()
        .try_for_each(|line| writeln!(out, "{}", printable(&line)))
        .and_then(|()| out.flush())
    {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        printed => printed,
    }
}

/// Prints the lines about a change that has been made. If they cannot be printed, `done` goes to
/// standard error, and the command does not fail: a script would make the change a second time.
pub fn confirm(done: &str, lines: impl IntoIterator<Item = String>) {
    if let Err(error) = print_lines(lines) {
        note("warning", format!("{done}, but cannot write the output: {error}"));
    }
}

/// A line on standard error, such as `warning: …`.
pub fn note(kind: &str, message: impl Display) {
    note_line(&format!("{kind}: {message}"));
}

pub fn note_line(line: &str) {
    notes()(line);
}

/// Prints lines on standard error. Unlike [`note`], it can be called from other threads.
pub fn notes() -> impl Fn(&str) + Send + Sync + 'static {
    let printer = session::current().map(|session| session.printer.clone());
    move |line| {
        let _ = match &printer {
            Some(printer) => printer.send(Frame::Note(printable(line))),
            None => writeln!(io::stderr(), "{}", printable(line)),
        };
    }
}

/// Prints the message of a failure, if it has one, and returns its exit status.
pub fn report_failure(failure: Failure) -> u8 {
    let (status, message) = failure.parts();
    message.into_iter().for_each(|message| note("error", message));
    status
}

/// Stored text must not steer the terminal or forge a line.
pub fn printable(text: &str) -> String {
    // Bidirectional overrides would reorder the rest of the line.
    let steers =
        |c: char| c.is_control() || matches!(c, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}');
    let escape = |c: char| if steers(c) { c.escape_default().to_string() } else { c.to_string() };
    text.chars().map(escape).collect()
}

/// Prints the details of a transaction, and then `committed N` or `unchanged`, at once.
pub fn acknowledge_with(details: Vec<String>, commit: Option<CommitId>) {
    let done = commit.map_or("unchanged".to_owned(), |n| format!("committed {n}"));
    confirm(&done, details.into_iter().chain([done.clone()]));
}

/// `committed N` or `unchanged`, at once.
pub fn acknowledge(commit: Option<CommitId>) {
    acknowledge_with(Vec::new(), commit);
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
