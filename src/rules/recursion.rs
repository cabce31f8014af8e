//! Finds the predicates that depend on themselves, and refuses those that have no single meaning.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};

use super::Program;
use super::clause::{At, Clause, unqualified};
use super::functions::is_function;
use super::goal::{Definitions, Goal};
use crate::error::{Error, Result};
use crate::syntax::prolog::{Term, sparqlprog};

const MAX_CHAIN: usize = 10_000;

struct Use<'a> {
    predicate: usize,
    at: At<'a>,
    /// The enclosing construct that needs all answers of the predicate at once, if any.
    barrier: Option<&'a str>,
}

/// Tarjan's strongly connected components, of the predicates that have been asked about.
pub(super) struct Recursion<'a> {
    program: &'a Program,
    stack: Vec<usize>,
    /// Where on the stack a predicate is.
    open: HashMap<usize, usize>,
    known: HashMap<usize, bool>,
}

impl<'a> Recursion<'a> {
    pub fn new(program: &'a Program) -> Self {
        Self { program, stack: Vec::new(), open: HashMap::default(), known: HashMap::default() }
    }

    pub fn is_recursive(&mut self, predicate: usize) -> Result<bool> {
        if !self.known.contains_key(&predicate) {
            self.visit(predicate)?;
        }
        Ok(self.known[&predicate])
    }

    /// Returns the lowest place on the stack that the predicate leads back to.
    fn visit(&mut self, predicate: usize) -> Result<usize> {
        let place = self.stack.len();
        if place >= MAX_CHAIN {
            return Err(Error::limit("the length of a chain of rules", MAX_CHAIN as u64));
        }
        self.stack.push(predicate);
        self.open.insert(predicate, place);
        let (mut uses, mut lowest, mut is_recursive) = (Vec::new(), place, false);
        for clause in &self.program.modules.predicates[predicate].clauses {
            if let Some(body) = clause.parts().1 {
                self.collect(clause, &clause.module, body, None, &mut uses);
            }
        }
        for Use { predicate: used, at, barrier } in uses {
            if !self.known.contains_key(&used) {
                let reached = self.open.get(&used).copied();
                lowest = lowest.min(reached.map_or_else(|| self.visit(used), Ok)?);
            }
            // Only a predicate of the same component is still open.
            if self.open.contains_key(&used) {
                is_recursive = true;
                if let Some(barrier) = barrier {
                    let name = &self.program.modules.predicates[used];
                    let what = if matches!(barrier, "\\+" | "not") { "negation" } else { barrier };
                    return Err(at.error(format!(
                        "{what} through recursion: {name} depends on itself inside `{barrier}`, so the rules cannot be stratified"
                    )));
                }
            }
        }
        debug_assert_eq!(self.stack.len(), self.open.len());
        if lowest == place {
            for member in self.stack.drain(place..) {
                self.open.remove(&member);
                self.known.insert(member, is_recursive);
            }
        }
        Ok(lowest)
    }

    fn collect(
        &self,
        clause: &'a Clause,
        module: &str,
        goal: &'a Term,
        barrier: Option<&'a str>,
        uses: &mut Vec<Use<'a>>,
    ) {
        let Some((name, arguments)) = goal.as_callable() else { return };
        let is_built_in = || self.program.modules.find(module, name, arguments.len()).is_none();
        match (name, arguments) {
            ("forall", [_, _]) if is_built_in() => {
                arguments.iter().for_each(|it| self.collect(clause, module, it, Some(name), uses))
            }
            ("join", [_, _]) | ("call" | "subq", [_]) | ("^", [_, _]) if is_built_in() => {
                arguments.iter().for_each(|it| self.collect(clause, module, it, barrier, uses))
            }
            ("call", [closure, more @ ..]) if is_built_in() => {
                let (named, closure) = unqualified(closure);
                let found = closure.as_callable().and_then(|(name, given)| {
                    self.program.modules.find(
                        named.unwrap_or(module),
                        name,
                        given.len() + more.len(),
                    )
                });
                uses.extend(found.map(|predicate| Use {
                    predicate,
                    at: clause.at(closure),
                    barrier,
                }));
            }
            ("," | ";" | "|", [_, _]) => {
                arguments.iter().for_each(|it| self.collect(clause, module, it, barrier, uses))
            }
            (":", [Term::Atom(module), inner]) => {
                self.collect(clause, module, inner, barrier, uses)
            }
            ("\\+" | "not" | "optional" | "exists", [inner])
            | ("service" | "??", [_, inner])
            | ("aggregate", [_, inner, _])
            | ("aggregate_group", [_, _, inner, _] | [_, _, inner, _, _]) => {
                self.collect(clause, module, inner, Some(name), uses)
            }
            _ => {
                let mut note = |name: &str, arity: usize, term: &'a Term| {
                    let found = self.program.modules.find(module, name, arity);
                    uses.extend(found.map(|predicate| Use {
                        predicate,
                        at: clause.at(term),
                        barrier,
                    }));
                };
                note(name, arguments.len(), goal);
                for argument in arguments {
                    sparqlprog::in_text_order(argument, &mut |term| match term {
                        Term::Compound(name, inputs) if !is_function(name, inputs.len()) => {
                            note(name, inputs.len() + 1, term)
                        }
                        _ => {}
                    });
                }
            }
        }
    }
}

/// Refuses a predicate that depends on itself through a negation or the like. Where goals are
/// passed as arguments, that shows only after their expansion.
pub(super) fn check_strata(program: &Program, definitions: &Definitions<'_>) -> Result<()> {
    fn calls<'a>(goal: &Goal<'a>, is_barred: bool, found: &mut Vec<(usize, bool, At<'a>)>) {
        if let Goal::Call(predicate, _, at) = goal {
            found.push((*predicate, is_barred, *at));
        }
        let is_barred = is_barred || !matches!(goal, Goal::And(_) | Goal::Or(_));
        goal.children().iter().for_each(|it| calls(it, is_barred, found));
    }
    let mut uses = BTreeMap::<_, Vec<_>>::new();
    for (&predicate, (_, body)) in definitions {
        calls(body, false, uses.entry(predicate).or_default());
    }
    for (caller, own) in &uses {
        let mut reached = HashSet::default();
        for &(called, _, at) in own.iter().filter(|(_, is_barred, _)| *is_barred) {
            let mut open = vec![called];
            while let Some(next) = open.pop() {
                if reached.insert(next) {
                    open.extend(uses[&next].iter().map(|it| it.0));
                }
            }
            if reached.contains(caller) {
                let name = &program.modules.predicates[called];
                return Err(at.error(format!(
                    "{name} depends on itself inside a negation, `optional` or an aggregate, so the rules cannot be stratified"
                )));
            }
        }
    }
    Ok(())
}
