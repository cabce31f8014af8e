//! The predicates of a program, and what a name means in each module.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::sync::Arc;

use foldhash::HashMap;

use super::clause::{Clause, Remark, USER, unqualified};
use super::functions::is_predicate;
use crate::syntax::prolog::Term;
use crate::syntax::prolog::sparqlprog::{Declaration, Operators};

/// How often a predicate can be exported again. A circle of imports ends here too.
const MAX_HOPS: usize = 100;

/// A name and an arity.
pub(super) type Key = (String, usize);

pub(super) fn key_of(term: &Term) -> Option<Key> {
    term.as_callable().map(|(name, arguments)| (name.to_owned(), arguments.len()))
}

/// `name/arity` or `name//arity`, with the module that it names.
pub(super) fn indicator(term: &Term) -> Option<(Option<&str>, Key)> {
    let (outer, term) = unqualified(term);
    let (slash @ ("/" | "//"), [name, Term::Integer(arity)]) = term.as_callable()? else {
        return None;
    };
    let (inner, name) = unqualified(name);
    let arity = usize::from(u16::try_from(*arity).ok()?) + if slash == "//" { 2 } else { 0 };
    Some((inner.or(outer), (name.as_atom()?.to_owned(), arity)))
}

#[derive(Clone)]
pub(super) struct Predicate {
    name: String,
    pub arity: usize,
    pub clauses: Vec<Clause>,
    /// Why some of its answers would be missing. Using it is then an error.
    pub fault: Option<Remark>,
}

impl Predicate {
    pub fn key(&self) -> Key {
        (self.name.clone(), self.arity)
    }
}

impl fmt::Display for Predicate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.name, self.arity)
    }
}

#[derive(Clone, Default)]
pub(super) struct Module {
    predicates: HashMap<Key, usize>,
    /// The module that each imported predicate comes from, and its name there.
    pub imports: HashMap<Key, (Arc<str>, String)>,
    pub exports: BTreeSet<Key>,
    pub operators: Operators,
    pub exported_operators: Vec<Declaration>,
    /// The prefixes that its own clauses keep, whatever other files declare.
    pub prefixes: BTreeMap<String, String>,
    /// For a unit of tests, the module around it.
    pub parent: Option<Arc<str>>,
    /// Whether a file has declared it, and not only added clauses to it.
    pub is_declared: bool,
    /// Whether that file came from the search path.
    pub is_library: bool,
}

#[derive(Clone, Default)]
pub(super) struct Modules {
    pub predicates: Vec<Predicate>,
    by_name: BTreeMap<Arc<str>, Module>,
    /// What the program's own files import from each other, with its module. Every module may use
    /// these as a last resort.
    pub shared: HashMap<Key, Arc<str>>,
}

impl Modules {
    pub fn get(&self, name: &str) -> Option<&Module> {
        self.by_name.get(name)
    }

    pub fn count(&self) -> usize {
        self.by_name.len()
    }

    pub fn entry(&mut self, name: &str) -> &mut Module {
        self.by_name.entry(name.into()).or_default()
    }

    /// A module's own predicate, which starts without clauses.
    pub fn predicate(&mut self, module: &str, key: Key) -> &mut Predicate {
        let next = self.predicates.len();
        let id = *self.entry(module).predicates.entry(key.clone()).or_insert(next);
        if id == next {
            let (name, arity) = key;
            self.predicates.push(Predicate { name, arity, clauses: Vec::new(), fault: None });
        }
        &mut self.predicates[id]
    }

    /// Makes a predicate that a module lacks so far the same as that outside all modules.
    pub fn share_with_user(&mut self, module: &str, key: &Key) {
        if !self.entry(module).predicates.contains_key(key) {
            self.predicate(USER, key.clone());
            let id = self.entry(USER).predicates[key];
            self.entry(module).predicates.insert(key.clone(), id);
        }
    }

    /// The module, and then those whose predicates and operators it inherits.
    fn lineage<'a>(&'a self, module: &'a str) -> impl Iterator<Item = &'a str> {
        let parent = self.get(module).and_then(|it| it.parent.as_deref());
        [Some(module), parent, Some(USER)].into_iter().flatten()
    }

    pub fn operators<'a>(&'a self, module: &'a str) -> Vec<&'a Operators> {
        self.lineage(module).filter_map(|it| Some(&self.get(it)?.operators)).collect()
    }

    /// A predicate that the module defines or imports.
    pub fn local(&self, module: &str, name: &str, arity: usize) -> Option<usize> {
        let (home, name) = self.home(module, &(name.to_owned(), arity))?;
        self.get(home)?.predicates.get(&(name, arity)).copied()
    }

    /// The module to which imports lead for a predicate, and its name there. It may have no clauses.
    pub fn home<'a>(&'a self, mut module: &'a str, key: &Key) -> Option<(&'a str, String)> {
        let mut key = key.clone();
        for _ in 0..MAX_HOPS {
            let found = self.get(module)?;
            match found.imports.get(&key).filter(|_| !found.predicates.contains_key(&key)) {
                Some((from, name)) => (module, key.0) = (from, name.clone()),
                None => return Some((module, key.0)),
            }
        }
        None
    }

    /// What a name means in a module.
    pub fn find(&self, module: &str, name: &str, arity: usize) -> Option<usize> {
        self.lineage(module).find_map(|it| self.local(it, name, arity)).or_else(|| {
            let owner = self.shared.get(&(name.to_owned(), arity))?;
            let is_library = self.get(module).is_some_and(|it| it.is_library);
            self.local(owner, name, arity).filter(|_| !(is_library && is_predicate(name, arity)))
        })
    }

    /// A module that defines such a predicate, and whether it exports it.
    pub fn owner(&self, key: &Key) -> Option<(&str, bool)> {
        let owners = self.by_name.iter().filter(|(_, it)| it.predicates.contains_key(key));
        let owners = owners.map(|(name, it)| (&**name, it.exports.contains(key)));
        owners.min_by_key(|(_, is_exported)| !is_exported)
    }
}
