//! What an import did, and what it could not carry over as it was.

use std::fmt;
use std::path::{Path, PathBuf};

/// The outcome of [`Store::import_swi`](crate::Store::import_swi).
#[derive(Clone, Debug)]
pub struct ImportReport {
    pub(super) graphs: usize,
    pub(super) quads: u64,
    pub(super) commits: u64,
    pub(super) notes: Vec<Note>,
}

impl ImportReport {
    /// How many graphs the source has.
    pub fn graphs(&self) -> usize {
        self.graphs
    }

    /// How many quads those graphs hold now.
    pub fn quads(&self) -> u64 {
        self.quads
    }

    /// How many commits the import made.
    pub fn commits(&self) -> u64 {
        self.commits
    }

    /// Everything that was left out, changed in form, or guessed.
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }
}

/// Something in the source that an import left out, changed in form, or had to guess.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Note {
    file: PathBuf,
    line: Option<u64>,
    text: String,
}

impl Note {
    pub(super) fn new(file: &Path, text: impl Into<String>) -> Self {
        Self { file: file.to_owned(), line: None, text: text.into() }
    }

    pub(super) fn at(self, line: u64) -> Self {
        Self { line: Some(line), ..self }
    }

    /// The file that it is about.
    pub fn file(&self) -> &Path {
        &self.file
    }

    /// The line in that file, if it is about one.
    pub fn line(&self) -> Option<u64> {
        self.line
    }
}

impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.file.display())?;
        if let Some(line) = self.line {
            write!(f, ":{line}")?;
        }
        write!(f, ": {}", self.text)
    }
}

/// The start of a user's text, on one line, for a message.
pub(super) fn excerpt(text: &str) -> String {
    const LENGTH: usize = 300;
    let start = text.chars().take(LENGTH).map(|c| if c.is_control() { '\u{FFFD}' } else { c });
    let more = text.chars().nth(LENGTH).map(|_| '…');
    format!("`{}`", start.chain(more).collect::<String>())
}
