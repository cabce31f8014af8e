//! Says why a name means nothing.

use super::{Expander, Part};
use crate::error::Error;
use crate::rules::Program;
use crate::rules::clause::suggestion;
use crate::rules::functions::{self, PREDICATES};
use crate::rules::modules::Key;
use crate::syntax::prolog::sparqlprog::{DICT, QUOTATION};

const UNSUPPORTED: &str = "assert asserta assertz retract once ignore findall bagof setof catch \
    throw write writeln print format nl var nonvar =..";

impl<'a> Expander<'a> {
    pub(super) fn unknown(&self, name: &str, arity: usize, whole: &Part<'a>) -> Error {
        let (wanted, key, at) = (format!("{name}/{arity}"), (name.to_owned(), arity), whole.at());
        let why = match (name, self.program.modules.owner(&key)) {
            ("!", _) => {
                return at.error(
                    "the cut (!) is not supported: every clause of a rule gives its answers",
                );
            }
            ("->" | "*->", _) => {
                return at
                    .error(format!("`{name}` is not supported; write (If, Then ; \\+ If, Else)"));
            }
            ("??", _) if arity == 1 => return at.error("`??` needs an endpoint before it"),
            (DICT, _) => return at.error("dicts are not supported"),
            (QUOTATION, _) => return at.error("quasi quotations are not supported"),
            (_, Some((module, false))) => format!(": the module {module} does not export it"),
            (_, Some((module, true))) => format!(": it is not imported from the module {module}"),
            _ if UNSUPPORTED.split(' ').any(|it| it == name) => {
                return at.error(format!("Prolog's {wanted} is not supported"));
            }
            _ => {
                let own = self.program.modules.predicates.iter().map(ToString::to_string);
                let built_in = PREDICATES.split(' ').map(String::from).chain(functions::names());
                suggestion(&wanted, own.chain(built_in))
            }
        };
        let error = at.error(format!("unknown predicate {wanted}{why}"));
        self.program.gaps.explain(error, whole.module, Some(&key))
    }

    pub(super) fn unknown_function(&self, name: &str, arity: usize, whole: &Part<'a>) -> Error {
        let unknown = |why: &str| whole.at().error(format!("unknown function {name}/{arity}{why}"));
        match functions::aggregate(name, arity) {
            _ if matches!(name, DICT | QUOTATION) => self.unknown(name, arity, whole),
            Some(_) => unknown("; it belongs in the first argument of aggregate/3"),
            None => {
                let error = unknown(&suggestion(&format!("{name}/{arity}"), functions::names()));
                self.program.gaps.explain(error, whole.module, Some(&(name.to_owned(), arity + 1)))
            }
        }
    }

    /// Notes that a missing library may have clauses for a predicate, if that is multifile.
    pub(super) fn note_missing_clauses(&mut self, key: &Key, module: &str) {
        let Program { multifile, gaps, .. } = self.program;
        if multifile.contains(key)
            && self.noted.insert(key.clone())
            && let Some(missing) = gaps.missing(module, Some(key))
        {
            let (name, arity) = key;
            self.notes.insert(format!("{name}/{arity} may lack clauses, since {missing}"));
        }
    }
}
