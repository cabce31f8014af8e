//! A program, as far as it has been read.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

use oxrdf::NamedNode;

use super::clause::{Clause, Source};
use super::gaps::Gaps;
use super::modules::{Key, Modules};
use super::search_path;
use crate::syntax::prolog::{Term, sparqlprog};
use crate::term::Prefixes;

/// Rules and facts, with the prefixes and endpoints that they declare.
///
/// A fault in a text is an [`Error::Syntax`](crate::Error::Syntax) with its line and column. Reading
/// checks syntax and directives; the body of a rule is checked when a question uses it.
#[derive(Clone, Default)]
pub struct Program {
    pub(super) modules: Modules,
    pub(super) prefixes: Declared<String>,
    pub(super) endpoints: Declared<NamedNode>,
    /// The predicates that are declared dynamic or multifile, and so may have no clauses.
    pub(super) open: BTreeSet<Key>,
    pub(super) multifile: BTreeSet<Key>,
    /// Each with the modules that it declares.
    pub(super) files: BTreeMap<PathBuf, Vec<Arc<str>>>,
    pub(super) search_path: Vec<PathBuf>,
    pub(super) imports_sparqlprog: bool,
    pub(super) gaps: Gaps,
    pub(super) expansion: Expansion,
}

/// Names for all files. What a library declares never replaces what the program itself does.
#[derive(Clone)]
pub(super) struct Declared<T> {
    own: BTreeMap<String, T>,
    libraries: BTreeMap<String, T>,
}

impl<T> Default for Declared<T> {
    fn default() -> Self {
        Self { own: BTreeMap::new(), libraries: BTreeMap::new() }
    }
}

impl<T> Declared<T> {
    pub fn insert(&mut self, name: String, value: T, is_library: bool) {
        if is_library { &mut self.libraries } else { &mut self.own }.insert(name, value);
    }

    pub fn get(&self, name: &str) -> Option<&T> {
        self.own.get(name).or_else(|| self.libraries.get(name))
    }

    /// Of two entries with one name, the later counts.
    pub fn iter(&self) -> impl Iterator<Item = (&String, &T)> {
        self.libraries.iter().chain(&self.own)
    }
}

/// What is needed to run a program's `term_expansion` and `pre/1`.
#[derive(Clone, Default)]
pub(super) struct Expansion {
    pub is_on: bool,
    /// The module of each hook, and the terms that it takes; `None` for any.
    pub hooks: BTreeSet<(Arc<str>, Option<Key>)>,
    /// All that `swipl` has to be told before it can run them.
    pub messages: Vec<Arc<Term>>,
    /// The files whose code `swipl` may run.
    pub trusted: Vec<Arc<Source>>,
}

impl fmt::Debug for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Program").field("files", &self.files.keys()).finish_non_exhaustive()
    }
}

impl Program {
    /// A program without rules, which answers goals of built-in predicates.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a directory in which later files and texts find what they import as `library(…)`.
    /// Directories are searched in the order in which they were added.
    #[must_use]
    pub fn search_path(mut self, directory: impl Into<PathBuf>) -> Self {
        self.search_path.push(directory.into());
        self
    }

    /// Adds to the [search path](Self::search_path) what the command searches by default: the
    /// directories in the variable `TRIPLEDGER_RULES_PATH`, and then SWI-Prolog's installed packs.
    #[must_use]
    pub fn search_defaults(mut self) -> Self {
        self.search_path.extend(search_path::defaults());
        self
    }

    /// Whether the program `swipl` runs the `term_expansion` of later files, and their `pre/1`
    /// goals. That is Prolog code, so you must trust those files. It never applies to a text that
    /// you [`read`](Self::read), nor to a question.
    #[must_use]
    pub fn expand_terms(mut self, expands: bool) -> Self {
        self.expansion.is_on = expands;
        self
    }

    /// What reading has left out, such as a directive that runs Prolog, each with its place.
    /// Answering a question also gives these to
    /// [`Options::on_warning`](crate::sparql::Options::on_warning).
    pub fn warnings(&self) -> Vec<String> {
        self.gaps.warnings().collect()
    }

    /// For questions from anyone. They get none of its warnings so far, and can start no `swipl`.
    #[cfg(feature = "server")]
    pub(crate) fn for_clients(mut self) -> Self {
        self.gaps.forget_warnings();
        self.expansion.trusted.clear();
        self
    }

    /// A warning, if sparqlprog would read the text of this clause in another way.
    pub(super) fn misreading(&self, text: &str, clause: &Clause) -> Option<&'static str> {
        let operators = || self.modules.operators(&clause.module);
        let differs = self.imports_sparqlprog
            && text.contains("??")
            && sparqlprog::depends_on_service(text, &clause.term, &operators());
        differs.then_some(
            "`??` sends only the next goal here, where sparqlprog sends all that follow; add parentheses",
        )
    }

    /// The URL that `:- sparql_endpoint(Name, URL)` has given a name.
    pub fn endpoint(&self, name: &str) -> Option<&str> {
        self.endpoints.get(name).map(NamedNode::as_str)
    }

    /// `others`, and over them the prefixes that the program registers.
    pub(super) fn prefixes(&self, others: &Prefixes) -> Prefixes {
        let mut all = others.clone();
        self.prefixes.iter().for_each(|(alias, namespace)| all.insert(alias, namespace));
        all
    }

    /// The namespace that an alias keeps in a module, whatever the goal takes it for.
    pub(super) fn namespace_in(&self, module: &str, alias: &str) -> Option<&str> {
        let module = self.modules.get(module)?;
        let of_libraries = || self.prefixes.libraries.get(alias).filter(|_| module.is_library);
        module.prefixes.get(alias).or_else(of_libraries).map(String::as_str)
    }
}
