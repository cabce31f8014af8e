//! Conditional compilation: `if`, `elif`, `else` and `endif`.

use super::{File, Loader};
use crate::error::Result;
use crate::rules::clause::{At, Remark};
use crate::rules::functions::is_predicate;
use crate::rules::modules::indicator;
use crate::syntax::prolog::Term;

/// How the clauses of the current branch count.
#[derive(Clone)]
pub(super) enum Branch {
    Taken,
    /// No condition has held so far.
    Waiting,
    /// An earlier branch was taken, or none may be.
    Done,
    /// Only Prolog could tell, so no predicate that has a clause here can be used.
    Undecided(Remark),
}

impl Branch {
    pub fn is_skipped(&self) -> bool {
        matches!(self, Self::Waiting | Self::Done)
    }
}

impl Loader<'_> {
    /// Follows a directive if it is one of these four, and returns whether it is.
    pub(super) fn branch(&mut self, file: &mut File, at: At<'_>) -> Result<bool> {
        let (name, condition) = match at.term.as_callable() {
            Some((name @ ("if" | "elif"), [condition])) => (name, Some(condition)),
            Some((name @ ("else" | "endif"), [])) => (name, None),
            _ => return Ok(false),
        };
        let (before, start) = match (name, file.branch()) {
            ("if", Branch::Taken) => (Branch::Waiting, at.clause.start),
            ("if", Branch::Waiting) => (Branch::Done, at.clause.start),
            ("if", outer) => (outer.clone(), at.clause.start),
            _ => {
                file.branches.pop().ok_or_else(|| at.error(format!("this `{name}` has no `if`")))?
            }
        };
        let branch =
            match before {
                _ if name == "endif" => return Ok(true),
                Branch::Taken | Branch::Done => Branch::Done,
                Branch::Undecided(_) => before,
                Branch::Waiting => match condition.map_or(Some(true), |it| self.holds(file, it)) {
                    Some(true) => Branch::Taken,
                    Some(false) => Branch::Waiting,
                    None => Branch::Undecided(at.remark(
                        "only Prolog can tell whether this holds, and so which clauses count",
                    )),
                },
            };
        file.branches.push((branch, start));
        Ok(true)
    }

    fn holds(&self, file: &File, condition: &Term) -> Option<bool> {
        Some(match condition.as_callable()? {
            ("true", []) => true,
            ("false" | "fail", []) => false,
            ("\\+" | "not", [a]) => !self.holds(file, a)?,
            (",", [a, b]) => self.holds(file, a)? && self.holds(file, b)?,
            (";", [a, b]) => self.holds(file, a)? || self.holds(file, b)?,
            ("exists_source", [name]) => self.exists(file, name)?,
            ("current_predicate", [predicate]) => {
                let (module, (name, arity)) = indicator(predicate)?;
                self.program.modules.find(module.unwrap_or(&file.module), &name, arity).is_some()
                    || is_predicate(&name, arity)
            }
            ("current_prolog_flag", [Term::Atom(flag), Term::Atom(value)]) if flag == "dialect" => {
                value == "swi"
            }
            _ => return None,
        })
    }
}
