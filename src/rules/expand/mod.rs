//! From Prolog terms to a [`Goal`]: replaces each use of a rule by its body.

mod builtins;
mod expressions;
mod literals;
mod pre;
mod reachable;
mod terms;
mod triples;
mod unify;
mod unknown;

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::rc::Rc;

use foldhash::HashMap;
use oxrdf::Variable;
use spargebra::algebra::AggregateExpression;

pub(super) use self::triples::{Hierarchy, Relation};
use self::unify::Alternatives;
use super::Program;
use super::clause::{At, Clause, Remark, USER};
use super::goal::{Budget, COPY, Definitions, Goal};
use super::modules::Key;
use super::recursion::{Recursion, check_strata};
use super::swipl::Swipl;
use crate::error::{Error, Result};
use crate::syntax::prolog::Term;
use crate::term::Prefixes;

const MAX_PARTS: usize = 20_000;
const MAX_CONSTANTS: usize = 5_000_000;
const MAX_CONSTANT_BYTES: usize = 256 << 20;
/// How deep goals that were passed as arguments may nest.
const MAX_PASSED: usize = 100;

/// A part of a clause, with what the clause's variables stand for in one use of it.
#[derive(Clone)]
pub(super) struct Part<'a> {
    term: &'a Term,
    clause: &'a Clause,
    module: &'a str,
    bindings: Rc<RefCell<HashMap<String, Value<'a>>>>,
}

#[derive(Clone)]
enum Value<'a> {
    Variable(Variable),
    /// Anything but a variable. What it means depends on where a rule uses it.
    Term(Part<'a>),
}

impl<'a> Part<'a> {
    pub fn new(clause: &'a Clause) -> Self {
        Self { term: &clause.term, clause, module: &clause.module, bindings: Rc::default() }
    }

    /// Another text with the same variables.
    pub fn beside(&self, clause: &'a Clause) -> Self {
        Self { term: &clause.term, clause, ..self.clone() }
    }

    pub fn with(&self, term: &'a Term) -> Self {
        Self { term, ..self.clone() }
    }

    pub fn at(&self) -> At<'a> {
        self.clause.at(self.term)
    }
}

pub(super) struct Expander<'a> {
    pub program: &'a Program,
    prefixes: &'a Prefixes,
    /// Absent where the store is not at hand.
    hierarchy: Option<Hierarchy<'a>>,
    /// Whether the query will be run with RDFS entailment.
    pub is_entailed: bool,
    /// What the user should know about the answers.
    pub notes: BTreeSet<String>,
    /// The predicates that have had their note.
    noted: BTreeSet<Key>,
    swipl: Swipl,
    recursion: Recursion<'a>,
    /// The recursive predicates that have been called.
    called: Vec<(usize, At<'a>)>,
    /// How many variables have each name.
    copies: HashMap<String, usize>,
    /// What the terms of the current goal stand on, such as calls of the user's functions.
    hoisted: Vec<Goal<'a>>,
    /// The aggregates of the current expression, where it may have any.
    aggregates: Option<Vec<(Variable, AggregateExpression)>>,
    is_in_service: bool,
    /// Whether the goals are triples to make, and not to match.
    pub is_in_template: bool,
    /// How many goals that were passed as arguments are being expanded.
    passed: usize,
    parts: Budget,
    constants: Budget,
    bytes: Budget,
}

impl<'a> Expander<'a> {
    pub fn new(
        program: &'a Program,
        prefixes: &'a Prefixes,
        hierarchy: Option<Hierarchy<'a>>,
    ) -> Self {
        Self {
            program,
            prefixes,
            hierarchy,
            is_entailed: false,
            notes: BTreeSet::new(),
            noted: BTreeSet::new(),
            swipl: Swipl::default(),
            recursion: Recursion::new(program),
            called: Vec::new(),
            copies: HashMap::default(),
            hoisted: Vec::new(),
            aggregates: None,
            is_in_service: false,
            is_in_template: false,
            passed: 0,
            parts: Budget::new(
                "the number of goals and operators that the rules expand to",
                MAX_PARTS,
            ),
            constants: Budget::new(
                "the number of arguments that the rules expand to",
                MAX_CONSTANTS,
            ),
            bytes: Budget::new("the text that the rules expand to, in bytes,", MAX_CONSTANT_BYTES),
        }
    }

    /// The first variable of a name keeps that name.
    fn fresh(&mut self, name: &str) -> Variable {
        let mut name = if Variable::new(name).is_ok() { name } else { "v" }.to_owned();
        loop {
            let copies = self.copies.entry(name.clone()).or_default();
            *copies += 1;
            if *copies == 1 {
                return Variable::new_unchecked(name);
            }
            name = format!("{name}{COPY}{copies}");
        }
    }

    fn resolve(&mut self, part: &Part<'a>) -> Value<'a> {
        let Term::Variable(name) = part.term else { return Value::Term(part.clone()) };
        let (key, name) = match name.as_str() {
            "_" => (format!("{:p}", part.term), "any"),
            name => (name.to_owned(), name),
        };
        let mut bindings = part.bindings.borrow_mut();
        bindings.entry(key).or_insert_with(|| Value::Variable(self.fresh(name))).clone()
    }

    pub fn variable(&mut self, part: &Part<'a>) -> Option<Variable> {
        if let Value::Variable(variable) = self.resolve(part) { Some(variable) } else { None }
    }

    pub fn goal(&mut self, part: &Part<'a>) -> Result<Goal<'a>> {
        self.invoke(part, &[])
    }

    /// A goal with further arguments, as `call/N` adds them.
    fn invoke(&mut self, part: &Part<'a>, more: &[Part<'a>]) -> Result<Goal<'a>> {
        self.parts.spend(1)?;
        if let Term::Variable(_) = part.term {
            return self.passed(part, more);
        }
        let (name, arguments) =
            part.term.as_callable().ok_or_else(|| part.at().error("expected a goal"))?;
        if let (":", [module, inner]) = (name, arguments) {
            let module = self.module(&part.with(module))?;
            return match self.resolve(&part.with(inner)) {
                Value::Term(inner) => self.invoke(&Part { module, ..inner }, more),
                Value::Variable(_) => self.passed(&part.with(inner), more),
            };
        }
        let outer = (std::mem::take(&mut self.hoisted), self.aggregates.take());
        let arguments =
            Vec::from_iter(arguments.iter().map(|it| part.with(it)).chain(more.to_vec()));
        let goal = match self.find(part, name, arguments.len())? {
            Some(predicate) => {
                let values = arguments.iter().map(|it| self.resolve(it)).collect();
                self.call(predicate, values, part.at())?
            }
            None => self.builtin(name, &arguments, part)?,
        };
        self.aggregates = outer.1;
        Ok(Goal::all(std::mem::replace(&mut self.hoisted, outer.0).into_iter().chain([goal])))
    }

    /// The goal that a caller has put in a variable.
    fn passed(&mut self, part: &Part<'a>, more: &[Part<'a>]) -> Result<Goal<'a>> {
        let Value::Term(goal) = self.resolve(part) else {
            let why = "a variable as a goal needs its goal from the caller, and is not supported in a recursive rule";
            return Err(part.at().error(why));
        };
        self.passed += 1;
        if self.passed > MAX_PASSED {
            return Err(goal
                .at()
                .error("recursion through a goal that is passed as an argument is not supported"));
        }
        self.invoke(&goal, more).inspect(|_| self.passed -= 1)
    }

    fn module(&mut self, part: &Part<'a>) -> Result<&'a str> {
        match self.resolve(part) {
            Value::Term(Part { term: Term::Atom(module), .. }) => Ok(module),
            _ => Err(part.at().error("expected the name of a module")),
        }
    }

    /// The program's predicate for a goal. A module that is missing borrows none from others.
    fn find(&self, part: &Part<'a>, name: &str, arity: usize) -> Result<Option<usize>> {
        let Program { modules, gaps, .. } = self.program;
        let found = modules.find(part.module, name, arity);
        if found.is_some()
            && modules.get(part.module).is_none()
            && part.module != USER
            && gaps.library_of(part.module).is_some()
        {
            return Err(self.unknown(name, arity, part));
        }
        Ok(found)
    }

    /// The goals that the expressions read so far depend on.
    pub fn take_hoisted(&mut self) -> Vec<Goal<'a>> {
        std::mem::take(&mut self.hoisted)
    }

    /// Expands the recursive predicates that the goals so far lead to.
    pub fn definitions(&mut self) -> Result<Definitions<'a>> {
        let mut definitions = Definitions::default();
        while let Some((predicate, at)) = self.called.pop() {
            if let std::collections::hash_map::Entry::Vacant(entry) = definitions.entry(predicate) {
                let arity = self.program.modules.predicates[predicate].arity;
                let parameters: Vec<_> = (0..arity).map(|_| self.fresh("argument")).collect();
                let values: Vec<_> = parameters.iter().cloned().map(Value::Variable).collect();
                entry.insert((parameters, self.clauses(predicate, &values, at)?));
            }
        }
        check_strata(self.program, &definitions).map(|()| definitions)
    }

    fn call(&mut self, predicate: usize, values: Vec<Value<'a>>, at: At<'a>) -> Result<Goal<'a>> {
        let called = &self.program.modules.predicates[predicate];
        let (fault, key) = (called.fault.as_ref().map(Remark::error), called.key());
        if let Some(error) = fault.or_else(|| self.program.gaps.doubt(&key)) {
            return Err(error);
        }
        self.note_missing_clauses(&key, &at.clause.module);
        if !self.recursion.is_recursive(predicate)? {
            return self.clauses(predicate, &values, at);
        }
        if self.is_in_service {
            return Err(not_sparql(self.program, predicate, at));
        }
        self.called.push((predicate, at));
        let (mut goals, mut arguments) = (Vec::new(), Vec::new());
        for value in values {
            arguments.push(match value {
                Value::Variable(variable) => variable,
                Value::Term(part) => {
                    let variable = self.fresh("given");
                    goals.push(match self.open_literal(&part)? {
                        Some(literal) => self.relate(variable.clone().into(), &literal)?,
                        None => Goal::values(
                            vec![variable.clone()],
                            vec![vec![Some(self.constant(&part)?)]],
                        ),
                    });
                    variable
                }
            });
        }
        goals.push(Goal::Call(predicate, arguments, at));
        Ok(Goal::all(goals))
    }

    /// The disjunction of a predicate's clauses.
    fn clauses(&mut self, predicate: usize, values: &[Value<'a>], at: At<'a>) -> Result<Goal<'a>> {
        let mut alternatives = Alternatives::new(values);
        for clause in &self.program.modules.predicates[predicate].clauses {
            self.constants.spend(values.len() + 1)?;
            let (part, (head, body)) = (Part::new(clause), clause.parts());
            if let Some(unifier) = self.unify(&part.with(head), values)? {
                let body = body.map(|body| self.goal(&part.with(body))).transpose()?;
                self.parts.spend(alternatives.add(unifier, body))?;
            }
        }
        Ok(alternatives.into_goal(at))
    }
}

pub(super) fn not_sparql(program: &Program, predicate: usize, at: At<'_>) -> Error {
    at.error(format!(
        "{} is recursive, and SPARQL has no recursion; run it natively, or use a path such as rdf(A, oneOrMore(P), B)",
        program.modules.predicates[predicate]
    ))
}
