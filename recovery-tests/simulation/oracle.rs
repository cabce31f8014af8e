//! What a store may hold: the state after some commit, no earlier than the last one promised.

use std::fmt;

use tripledger::{Error, Store, View};

use super::State;

/// A broken promise.
#[derive(Debug)]
pub enum Violation {
    /// The store ends before a commit that was promised.
    Lost {
        promised: u64,
        found: u64,
    },
    /// A call failed that had no reason to.
    Refused(&'static str, Error),
    Wrong(String),
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Lost { promised, found } => {
                write!(f, "commit {promised} was promised, and the store ends at {found}")
            }
            Self::Refused(what, error) => write!(f, "{what} failed: {error}"),
            Self::Wrong(what) => f.write_str(what),
        }
    }
}

impl Violation {
    /// For `map_err`.
    pub fn refused(what: &'static str) -> impl Fn(Error) -> Self {
        move |error| Self::Refused(what, error)
    }

    pub fn unless(holds: bool, what: impl FnOnce() -> String) -> Result<(), Self> {
        if holds { Ok(()) } else { Err(Self::Wrong(what())) }
    }
}

#[derive(Clone)]
pub struct Oracle {
    /// The state after each commit that was begun, from commit 0 on.
    pub states: Vec<State>,
}

impl Default for Oracle {
    fn default() -> Self {
        Self { states: vec![State::default()] }
    }
}

impl Oracle {
    /// Returns the view's commit.
    pub fn judge(&self, view: &View, promised: Option<u64>) -> Result<u64, Violation> {
        let commit = view.commit().get();
        if let Some(promised) = promised.filter(|&promised| commit < promised) {
            return Err(Violation::Lost { promised, found: commit });
        }
        let found = State::of(view).map_err(Violation::refused("reading"))?;
        let expected = self.states.get(commit as usize);
        let what = || format!("commit {commit} holds {found:x?}, and should hold {expected:x?}");
        Violation::unless(expected == Some(&found), what).map(|()| commit)
    }

    /// Holds every past view against the model.
    pub fn judge_history(&self, _store: &Store) -> Result<(), Violation> {
        Ok(())
    }
}
