//! What reading a program has left out, so that no goal goes without it in silence.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::clause::{At, Remark};
use super::modules::Key;
use crate::error::Error;
use crate::hint::Hint;

const MAX_WARNINGS: usize = 20;
/// How many missing libraries are kept, and how many of them a message names.
const MAX_MISSING: usize = 1000;
const MAX_NAMED: usize = 4;

/// An import that found no file.
#[derive(Clone)]
pub(super) struct Missing {
    /// Such as `library(obo_ro/ro)`.
    pub library: String,
    /// The last part of that name, which is usually the name of its module.
    pub stem: String,
    pub importer: Arc<str>,
    /// What the import asked for by name.
    pub wanted: BTreeSet<Key>,
}

#[derive(Clone, Default)]
pub(super) struct Gaps {
    warnings: Vec<Remark>,
    missing: Vec<Missing>,
    /// The first directive that was not run.
    pub skipped: Option<Remark>,
    /// The predicates that some clause or directive asserts or retracts.
    pub changed: BTreeSet<Key>,
    /// The first term that was not put through `term_expansion`.
    pub unexpanded: Option<Remark>,
}

impl Gaps {
    pub fn warn(&mut self, at: At<'_>, message: &str) {
        match self.warnings.len() {
            ..MAX_WARNINGS => self.warnings.push(at.remark(message)),
            MAX_WARNINGS => {
                self.warnings.push(at.remark("more warnings from here on are left out"))
            }
            _ => {}
        }
    }

    pub fn miss(&mut self, library: Missing) {
        self.missing.extend((self.missing.len() < MAX_MISSING).then_some(library));
    }

    pub fn warnings(&self) -> impl Iterator<Item = String> {
        self.warnings.iter().map(|it| it.error().to_string())
    }

    #[cfg(feature = "server")]
    pub fn forget_warnings(&mut self) {
        self.warnings.clear();
    }

    /// The error for using a predicate whose clauses a directive might have changed.
    pub fn doubt(&self, key: &Key) -> Option<Error> {
        let Remark { source, offset, .. } =
            self.skipped.as_ref().filter(|_| self.changed.contains(key))?;
        let (name, arity) = key;
        let why = format!("this directive is not run, and it may assert or retract {name}/{arity}");
        Some(source.error(*offset, why))
    }

    /// The missing library that would have declared this module.
    pub fn library_of(&self, module: &str) -> Option<&Missing> {
        self.missing.iter().find(|it| it.stem == module)
    }

    /// Adds to an error why a name that `module` uses may be unknown.
    pub fn explain(&self, mut error: Error, module: &str, key: Option<&Key>) -> Error {
        let Error::Syntax(syntax) = &mut error else { return error };
        if let Some(missing) = self.missing(module, key) {
            syntax.message += &format!("; {missing}");
            syntax.hint = Some(Hint::ExtendSearchPath);
        }
        if let Some(unexpanded) = &self.unexpanded {
            syntax.message += &format!("; {}", unexpanded.error());
            syntax.hint = Some(Hint::ExpandTerms);
        }
        error
    }

    /// Says which libraries are missing, with those first that `module` would look in.
    pub fn missing(&self, module: &str, key: Option<&Key>) -> Option<String> {
        let is_sure =
            |it: &Missing| it.stem == module || key.is_some_and(|k| it.wanted.contains(k));
        let mut missing = Vec::from_iter(self.missing.iter().filter(|it| is_sure(it)));
        if missing.is_empty() {
            missing.extend(&self.missing);
            missing.sort_by_key(|it| &*it.importer != module);
        }
        let mut seen = BTreeSet::new();
        let names = missing.iter().map(|it| it.library.as_str()).filter(|it| seen.insert(*it));
        let mut names = Vec::from_iter(names.take(MAX_NAMED + 1));
        if let Some(last) = names.get_mut(MAX_NAMED) {
            *last = "others";
        }
        match &names[..] {
            [] => None,
            [one] => Some(format!("{one} is not on the search path")),
            [first @ .., last] => {
                Some(format!("{} and {last} are not on the search path", first.join(", ")))
            }
        }
    }
}
