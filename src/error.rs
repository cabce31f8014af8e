//! Everything that can go wrong, as types.

mod conflict;

use std::path::{Path, PathBuf};
use std::time::SystemTime;
use std::{fmt, io};

pub use conflict::{Conflict, ConflictKind, Side};
use oxrdf::{GraphName, Quad};

use crate::commit::{CommitId, Timestamp};
use crate::hint::{Hint, Reason, suffix};

/// The result of a call that can fail with an [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a call failed.
///
/// A transaction that fails commits nothing, unless the error is [`Error::OutcomeUnknown`]. The same
/// holds for every call that makes one commit, such as a load, an update or an undo. These calls work
/// in steps, and the steps before the failure stay done:
///
/// | Call | What may have happened before it failed |
/// |---|---|
/// | [`flush`](crate::Store::flush) | Journals were sealed, and some graphs got new snapshots. No triple changed. |
/// | [`prune`](crate::Store::prune), [`set_keep_history`](crate::Store::set_keep_history) | Journals were flushed, the setting was stored, and old commits were put out of reach. |
/// | [`apply`](crate::Store::apply) | Each call is one transaction, so those of earlier calls stay committed. |
/// | [`import_swi`](crate::Store::import_swi) | Some of its commits were made. |
/// | [`attach`](crate::Store::attach) | The directory was created, or recovery did part of its work. |
/// | [`detach`](crate::Store::detach) | The store was detached all the same, unless the error is [`Error::AlreadyWriting`]. |
/// | [`backup`](crate::Options::backup), [`repair`](crate::Options::repair), [`branch`](crate::Options::branch) | An unfinished copy was left, which no attach accepts. |
/// | [`Library::attach`](crate::library::Library::attach) | Some of a directory's manifests were added. |
/// | Calls that take a writer or a callback | Part of the output was given to it. |
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The operating system refused a file operation.
    #[error("cannot {action} {}: {source}", path.display())]
    #[non_exhaustive]
    Io {
        /// What was tried, such as `read`.
        action: &'static str,
        /// The file or directory.
        path: PathBuf,
        /// The system's error.
        source: io::Error,
    },
    /// The writer that the caller passed in failed.
    #[error("cannot write the output: {0}")]
    Output(#[source] io::Error),
    /// Another writer, in this process or another, has the store attached.
    #[error("{} is locked by {holder}", directory.display())]
    #[non_exhaustive]
    Locked {
        /// The store.
        directory: PathBuf,
        /// Who holds the lock.
        holder: LockHolder,
    },
    /// A file of the store is not as it was written.
    #[error("the store is damaged: {0}{hint}", hint = suffix(self.hint()))]
    Damaged(Box<Damage>),
    /// The path holds something other than a store, or, for a reader, nothing.
    #[error("{} is not a tripledger store: {found}{}", path.display(), suffix(*hint))]
    #[non_exhaustive]
    NotAStore {
        /// The path that was given.
        path: PathBuf,
        /// What is there instead.
        found: String,
        #[doc(hidden)]
        hint: Option<Hint>,
    },
    /// A later release wrote this file.
    #[error("{} has format version {found}, and this tripledger reads up to version {supported}; use a newer tripledger", path.display())]
    #[non_exhaustive]
    NewerFormat {
        /// The file.
        path: PathBuf,
        /// Its format version.
        found: u32,
        /// The newest version that this release reads.
        supported: u32,
    },
    /// The store was attached read-only.
    #[error("the store is attached read-only")]
    ReadOnly,
    /// This thread is inside a transaction on the same store, so waiting would never end.
    #[error(
        "this thread is already inside a transaction on this store; write through that transaction"
    )]
    AlreadyWriting,
    /// A write or sync failed. The change may or may not be there at the next attach.
    #[error(
        "the outcome is unknown: {}; attach the store again to see whether the change is there",
        cause.without_hint()
    )]
    #[non_exhaustive]
    OutcomeUnknown {
        /// The failure.
        #[source]
        cause: std::sync::Arc<Error>,
    },
    /// An earlier write or sync failed, so the store takes no writes until it is attached again.
    #[error("the store takes no writes until it is attached again, after this failure: {cause}")]
    #[non_exhaustive]
    WritesStopped {
        /// The earlier failure.
        #[source]
        cause: std::sync::Arc<Error>,
    },
    /// Text does not follow its syntax.
    #[error(transparent)]
    Syntax(Box<SyntaxError>),
    /// The input is beyond one of the documented limits.
    #[error("{what} is over the limit of {limit}")]
    #[non_exhaustive]
    Limit {
        /// What is too large, with its unit.
        what: String,
        /// The largest value allowed.
        limit: u64,
    },
    /// A document could not be had from its server.
    #[error("cannot fetch {url}: {reason}{}", suffix(*hint))]
    #[non_exhaustive]
    Fetch {
        /// The URL that was asked for.
        url: String,
        /// The HTTP status, if the server answered.
        status: Option<u16>,
        /// What went wrong.
        reason: String,
        #[doc(hidden)]
        hint: Option<Hint>,
    },
    /// The format of a dump has no way to write a triple. The text says which, and why.
    #[error("{0}{hint}", hint = suffix(self.hint()))]
    Inexpressible(String),
    /// The call needs a graph that does not exist.
    #[error("there is no graph {0}")]
    NoSuchGraph(GraphName),
    /// The store has not come that far.
    #[error("there is no commit {commit}; the last one is {last}")]
    #[non_exhaustive]
    NoSuchCommit {
        /// The commit that was asked for.
        commit: CommitId,
        /// The store's last commit.
        last: CommitId,
    },
    /// The store has no tag of this name.
    #[error(
        "there is no tag `{0}`; give a tag, a commit number, HEAD, or a time such as 2024-05-31"
    )]
    NoSuchTag(String),
    /// The history that the call needs has been pruned, or was never kept.
    #[error(
        "that part of the history has been pruned; the oldest state left is the one after commit {oldest}"
    )]
    #[non_exhaustive]
    Pruned {
        /// The oldest state that can still be seen. The commits after it are all there.
        oldest: CommitId,
    },
    /// A commit cannot be undone, because later ones have changed the same quads.
    #[error("cannot undo commit {commit}: later commits have changed its quads {total} times")]
    #[non_exhaustive]
    Conflict {
        /// The commit to undo.
        commit: CommitId,
        /// The first 100 of those changes: each quad, with the commit that changed it.
        changes: Vec<(Quad, CommitId)>,
        /// How many there are in all.
        total: u64,
    },
    /// A merge has found changes that cannot both be kept.
    #[error(
        "the merge has {} conflict{}, so nothing was changed{}",
        conflicts.len(),
        if conflicts.len() == 1 { "" } else { "s" },
        suffix(self.hint())
    )]
    #[non_exhaustive]
    MergeConflicts {
        /// All of them, graph by graph.
        conflicts: Vec<Conflict>,
    },
    /// Two stores have no common state from which a merge could start.
    #[error("cannot merge {}: {reason}", other.display())]
    #[non_exhaustive]
    Unmergeable {
        /// The store whose changes were to be merged.
        other: PathBuf,
        /// Why there is no such state.
        reason: String,
    },
    /// A source's history does not continue that of its replica, because the source has been restored,
    /// replaced or pruned. The replica has taken none of its commits.
    #[error("the source does not continue the destination's history: {reason}")]
    #[non_exhaustive]
    Diverged {
        /// What has happened to the source.
        reason: String,
    },
    /// The call needs a directory, and the store is in memory.
    #[error("the store is in memory, and only an attached store has a history")]
    NotAttached,
    /// The store has been detached. It can still be read, and takes no more writes.
    #[error("the store has been detached, and takes no more writes")]
    Detached,
    /// An argument cannot be used.
    #[error("{argument}: {reason}{}", suffix(*hint))]
    #[non_exhaustive]
    Invalid {
        /// The argument, as the user would recognise it.
        argument: String,
        /// What is wrong with it, and what to do instead.
        reason: String,
        #[doc(hidden)]
        hint: Option<Hint>,
    },
    /// The work ran out of the time that it was given.
    #[error("timed out after {after:?}")]
    #[non_exhaustive]
    TimedOut {
        /// The time that it was given.
        after: std::time::Duration,
    },
    /// The work was cancelled from outside.
    #[error("cancelled")]
    Cancelled,
    /// A request needs something that its options do not allow.
    #[error("{what} is not allowed here")]
    #[non_exhaustive]
    Forbidden {
        /// What it needs, such as `SERVICE`.
        what: &'static str,
    },
    /// The caller's own reason for rolling a transaction back; see [`Error::abort`].
    #[error(transparent)]
    Aborted(Box<dyn std::error::Error + Send + Sync>),
}

impl Error {
    /// An error to return from a transaction in order to roll it back.
    pub fn abort(reason: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        Self::Aborted(reason.into())
    }

    /// The option or call that would get past this error, if there is one. The error's message ends
    /// with it.
    pub fn hint(&self) -> Option<Hint> {
        match self {
            Self::Damaged(_) => Some(Hint::CheckAndRepair),
            Self::Inexpressible(_) => Some(Hint::OmitInexpressible),
            Self::MergeConflicts { .. } => Some(Hint::PreferSide),
            Self::WritesStopped { cause } => cause.hint(),
            Self::Syntax(error) => error.hint,
            Self::NotAStore { hint, .. }
            | Self::Fetch { hint, .. }
            | Self::Invalid { hint, .. } => *hint,
            _ => None,
        }
    }

    /// The error's message without its [hint](Self::hint), for readers who do not call the library.
    pub fn without_hint(&self) -> String {
        let (message, suffix) = (self.to_string(), suffix(self.hint()));
        debug_assert!(message.ends_with(&suffix), "a hint comes last in its message");
        message.strip_suffix(&suffix).unwrap_or(&message).to_owned()
    }

    /// For an error of a load whose options the caller cannot choose.
    #[cfg(feature = "sparql")]
    pub(crate) fn forget_hint(mut self) -> Self {
        match &mut self {
            Self::Syntax(error) => error.hint = None,
            Self::Fetch { hint, .. } | Self::Invalid { hint, .. } => *hint = None,
            _ => {}
        }
        self
    }

    /// For `map_err`: names the operation and the file.
    pub(crate) fn io(action: &'static str, path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |source| Self::Io { action, path: path.to_owned(), source }
    }

    pub(crate) fn invalid(argument: impl fmt::Display, reason: impl Into<Reason>) -> Self {
        let Reason { text: reason, hint } = reason.into();
        Self::Invalid { argument: argument.to_string(), reason, hint }
    }

    pub(crate) fn limit(what: impl Into<String>, limit: u64) -> Self {
        Self::Limit { what: what.into(), limit }
    }

    /// For a failure that came after a commit had been written.
    pub(crate) fn outcome_unknown(self) -> Self {
        match self {
            Self::OutcomeUnknown { .. } => self,
            cause => Self::OutcomeUnknown { cause: cause.into() },
        }
    }

    /// For keys from a journal that passed their checksum and yet are no terms.
    pub(crate) fn malformed_term() -> Self {
        Damage::new("(a journal)", "a stored term is malformed").into()
    }

    /// Whether a writer that moves files could have caused this.
    pub(crate) fn may_be_a_race(&self) -> bool {
        matches!(self, Self::Damaged(_)) || self.is_not_found()
    }

    pub(crate) fn is_disk_full(&self) -> bool {
        use io::ErrorKind::{QuotaExceeded, StorageFull};
        matches!(self, Self::Io { source, .. } if matches!(source.kind(), StorageFull | QuotaExceeded))
    }

    pub(crate) fn is_not_found(&self) -> bool {
        matches!(self, Self::Io { source, .. } if source.kind() == io::ErrorKind::NotFound)
    }
}

/// `None` for damage. Other errors are passed on.
pub(crate) fn undamaged<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(Error::Damaged(_)) => Ok(None),
        other => other.map(Some),
    }
}

/// The process that holds a store's lock.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct LockHolder {
    pub(crate) pid: Option<u32>,
    pub(crate) host: Option<Box<str>>,
    pub(crate) since: Option<Timestamp>,
    pub(crate) url: Option<Box<str>>,
}

impl LockHolder {
    /// Its process id, unless it has not written that down yet.
    pub fn pid(&self) -> Option<u32> {
        self.pid
    }

    /// The machine that it runs on.
    pub fn host(&self) -> Option<&str> {
        self.host.as_deref()
    }

    /// When it took the lock.
    pub fn since(&self) -> Option<SystemTime> {
        self.since.map(Into::into)
    }

    /// Where it serves the store, if it is a server.
    pub fn url(&self) -> Option<&str> {
        self.url.as_deref()
    }
}

impl fmt::Display for LockHolder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.pid {
            Some(pid) => write!(f, "process {pid}")?,
            None => f.write_str("a process that is still attaching")?,
        }
        if let Some(host) = &self.host {
            write!(f, " on {host}")?;
        }
        self.since.map_or(Ok(()), |since| write!(f, " since {since}"))?;
        self.url.iter().try_for_each(|url| write!(f, ", which serves it at {url}"))
    }
}

/// One place where a store's files are not as they were written.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Damage {
    pub(crate) file: PathBuf,
    pub(crate) offset: Option<u64>,
    pub(crate) graph: Option<Box<GraphName>>,
    pub(crate) commit: Option<CommitId>,
    pub(crate) problem: String,
    /// Whether the disk failed to read the bytes. They may be intact, so they are never a torn write.
    pub(crate) is_read_error: bool,
}

impl Damage {
    pub(crate) fn new(file: impl Into<PathBuf>, problem: impl Into<String>) -> Self {
        let (file, problem) = (file.into(), problem.into());
        Self { file, offset: None, graph: None, commit: None, problem, is_read_error: false }
    }

    /// The disk failed to read some of the `length` bytes at `offset`.
    pub(crate) fn unreadable(
        file: &Path,
        offset: u64,
        length: u64,
        cause: impl fmt::Display,
    ) -> Self {
        let problem = format!("the disk cannot read up to {length} bytes from here: {cause}");
        Self { is_read_error: true, ..Self::new(file, problem).at(offset) }
    }

    /// The disk failed to read what it takes to open a file or to list a folder.
    pub(crate) fn unopenable(file: &Path, cause: impl fmt::Display) -> Self {
        Self { is_read_error: true, ..Self::new(file, format!("the disk cannot read it: {cause}")) }
    }

    pub(crate) fn at(self, offset: u64) -> Self {
        Self { offset: Some(offset), ..self }
    }

    pub(crate) fn in_graph(self, graph: Option<GraphName>) -> Self {
        Self { graph: graph.map(Box::new).or(self.graph), ..self }
    }

    pub(crate) fn in_commit(self, commit: CommitId) -> Self {
        Self { commit: Some(commit), ..self }
    }

    /// The damaged or missing file.
    pub fn file(&self) -> &Path {
        &self.file
    }

    /// Where the bad bytes start, unless the whole file is wrong.
    pub fn offset(&self) -> Option<u64> {
        self.offset
    }

    /// The graph that the file belongs to, if known.
    pub fn graph(&self) -> Option<&GraphName> {
        self.graph.as_deref()
    }

    /// The first commit that is affected, if known.
    pub fn commit(&self) -> Option<CommitId> {
        self.commit
    }
}

impl fmt::Display for Damage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.file.display())?;
        if let Some(offset) = self.offset {
            write!(f, ", offset {offset}")?;
        }
        if let Some(graph) = &self.graph {
            write!(f, ", graph {graph}")?;
        }
        if let Some(commit) = self.commit {
            write!(f, ", commit {commit}")?;
        }
        write!(f, ": {}", self.problem)
    }
}

impl From<Damage> for Error {
    fn from(damage: Damage) -> Self {
        Self::Damaged(Box::new(damage))
    }
}

impl From<Box<Damage>> for Error {
    fn from(damage: Box<Damage>) -> Self {
        Self::Damaged(damage)
    }
}

/// A place in a text that does not follow its syntax.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{input}:{line}:{column}: {message}{}", suffix(*hint))]
pub struct SyntaxError {
    pub(crate) input: String,
    pub(crate) line: u64,
    pub(crate) column: u64,
    pub(crate) message: String,
    pub(crate) hint: Option<Hint>,
}

impl SyntaxError {
    pub(crate) fn new(
        input: impl fmt::Display,
        line: u64,
        column: u64,
        message: impl Into<Reason>,
    ) -> Self {
        let Reason { text: message, hint } = message.into();
        Self { input: input.to_string(), line, column, message, hint }
    }

    /// At a byte of a text that is at hand.
    #[cfg(feature = "sparql")]
    pub(crate) fn in_text(input: &str, text: &str, at: usize, message: impl fmt::Display) -> Self {
        let before = &text[..text.floor_char_boundary(at)];
        let line = before.matches('\n').count() + 1;
        let column = before.chars().rev().take_while(|&c| c != '\n').count() + 1;
        Self::new(input, line as u64, column as u64, message)
    }

    /// The name of the file or other source.
    pub fn input(&self) -> &str {
        &self.input
    }

    /// The line, from 1.
    pub fn line(&self) -> u64 {
        self.line
    }

    /// The column in characters, from 1.
    pub fn column(&self) -> u64 {
        self.column
    }

    /// What is wrong there.
    pub fn message(&self) -> &str {
        &self.message
    }
}

impl From<SyntaxError> for Error {
    fn from(error: SyntaxError) -> Self {
        Self::Syntax(Box::new(error))
    }
}
