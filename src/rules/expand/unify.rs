//! Matches a caller's arguments with the head of a clause, or with an item of a list.

use std::collections::BTreeMap;

use oxrdf::{Literal, Variable};
use spargebra::algebra::Expression;
use spargebra::term::GroundTerm;

use super::{Expander, Part, Value};
use crate::error::Result;
use crate::rules::clause::At;
use crate::rules::goal::{Equality, Goal, Vars};
use crate::syntax::prolog::Term;

/// What a match asks of the caller's variables.
#[derive(Default)]
pub(super) struct Unifier<'a> {
    fixed: BTreeMap<Variable, GroundTerm>,
    goals: Vec<Goal<'a>>,
}

type Match<'a> = fn(&mut Expander<'a>, &Part<'a>, &Value<'a>, &mut Unifier<'a>) -> Result<bool>;

/// Whether a term has parts and is no RDF term, as a list or `some(P, C)`.
fn is_structure(term: &Term) -> bool {
    match term {
        Term::Compound(name, _) => !matches!(name.as_str(), ":" | "@" | "^^" | "literal"),
        _ => matches!(term, Term::List(..)),
    }
}

impl<'a> Expander<'a> {
    /// Binds the variables of a head to the caller's values. `None` if they cannot match.
    pub(super) fn unify(
        &mut self,
        head: &Part<'a>,
        values: &[Value<'a>],
    ) -> Result<Option<Unifier<'a>>> {
        let mut unifier = Unifier::default();
        let parameters = head.term.as_callable().map_or(&[][..], |(_, parameters)| parameters);
        for (parameter, value) in parameters.iter().map(|it| head.with(it)).zip(values) {
            if !self.take(&parameter, value, &mut unifier)? {
                return Ok(None);
            }
        }
        Ok(Some(unifier))
    }

    /// As [`equate`](Self::equate), for a part of a head, whose new variables stand for the values.
    fn take(
        &mut self,
        parameter: &Part<'a>,
        value: &Value<'a>,
        unifier: &mut Unifier<'a>,
    ) -> Result<bool> {
        match (parameter.term, value) {
            (Term::Variable(name), _) if name == "_" => {}
            (Term::Variable(name), _) if !parameter.bindings.borrow().contains_key(name) => {
                parameter.bindings.borrow_mut().insert(name.clone(), value.clone());
                if let Value::Variable(variable) = value
                    && !name.starts_with('_')
                {
                    unifier.goals.push(Goal::Need(variable.clone(), parameter.at()));
                }
            }
            (_, Value::Term(given)) if is_structure(parameter.term) => {
                return self.pairwise(parameter, given, unifier, Self::take);
            }
            _ => return self.equate(parameter, value, unifier),
        }
        Ok(true)
    }

    /// Matches the arguments of two structures, if they have one shape.
    fn pairwise(
        &mut self,
        a: &Part<'a>,
        b: &Part<'a>,
        unifier: &mut Unifier<'a>,
        each: Match<'a>,
    ) -> Result<bool> {
        let (left, right) = match (a.term, b.term) {
            (Term::Compound(f, left), Term::Compound(g, right)) if f == g => (left, right),
            (Term::List(left, None), Term::List(right, None)) => (left, right),
            (Term::List(_, Some(_)), Term::List(..)) | (Term::List(..), Term::List(_, Some(_))) => {
                return Err(a.at().error("a list with `|` is not supported; use member/2"));
            }
            _ => return Ok(false),
        };
        self.parts.spend(1)?;
        let mut fits = left.len() == right.len();
        for (left, right) in left.iter().zip(right) {
            self.constants.spend(1)?;
            let value = self.resolve(&b.with(right));
            fits = fits && each(self, &a.with(left), &value, unifier)?;
        }
        Ok(fits)
    }

    /// Two terms as one goal, as Prolog unifies them.
    pub(super) fn unified(&mut self, a: &Part<'a>, b: &Part<'a>) -> Result<Goal<'a>> {
        let (value, mut unifier) = (self.resolve(b), Unifier::default());
        let mut alternatives = Alternatives::new(&[]);
        if self.equate(a, &value, &mut unifier)? {
            alternatives.add(unifier, None);
        }
        Ok(alternatives.into_goal(a.at()))
    }

    /// `false` if the two cannot be the same term.
    pub(super) fn equate(
        &mut self,
        part: &Part<'a>,
        value: &Value<'a>,
        unifier: &mut Unifier<'a>,
    ) -> Result<bool> {
        Ok(match (self.resolve(part), value.clone()) {
            (Value::Variable(a), Value::Variable(b)) => {
                if a != b {
                    unifier.goals.push(Goal::Equal(a.into(), b.into(), Equality::Term, part.at()));
                }
                true
            }
            (Value::Term(a), Value::Term(b)) if is_structure(a.term) || is_structure(b.term) => {
                self.pairwise(&a, &b, unifier, Self::equate)?
            }
            (Value::Term(a), Value::Term(b)) => {
                let goal = match (self.open_literal(&a)?, self.open_literal(&b)?) {
                    (None, None) => return Ok(self.constant(&a)? == self.constant(&b)?),
                    (Some(open), None) => {
                        self.expression(&b).and_then(|it| self.relate(it, &open))?
                    }
                    (None, Some(open)) => {
                        self.expression(&a).and_then(|it| self.relate(it, &open))?
                    }
                    (Some(a), Some(b)) => {
                        let whole = Expression::from(self.fresh("literal"));
                        Goal::all([self.relate(whole.clone(), &a)?, self.relate(whole, &b)?])
                    }
                };
                unifier.goals.push(goal);
                true
            }
            (Value::Variable(variable), Value::Term(part))
            | (Value::Term(part), Value::Variable(variable)) => {
                if let Some(open) = self.open_literal(&part)? {
                    unifier.goals.push(self.relate(variable.into(), &open)?);
                    return Ok(true);
                }
                let constant = self.constant(&part)?;
                *unifier.fixed.entry(variable).or_insert_with(|| constant.clone()) == constant
            }
        })
    }
}

/// A disjunction, in which all matches that only give each variable a constant are one table.
pub(super) struct Alternatives<'a> {
    columns: Vars,
    rows: Vec<Vec<Option<GroundTerm>>>,
    branches: Vec<Goal<'a>>,
}

impl<'a> Alternatives<'a> {
    pub fn new(values: &[Value<'a>]) -> Self {
        let free =
            |it: &Value<'a>| if let Value::Variable(it) = it { Some(it.clone()) } else { None };
        Self {
            columns: values.iter().filter_map(free).collect(),
            rows: Vec::new(),
            branches: Vec::new(),
        }
    }

    /// Returns how many goals that makes.
    pub fn add(&mut self, Unifier { fixed, goals }: Unifier<'a>, body: Option<Goal<'a>>) -> usize {
        let is_row = !fixed.is_empty() && fixed.keys().eq(&self.columns);
        let (variables, row): (Vec<_>, Vec<_>) =
            fixed.into_iter().map(|(it, to)| (it, Some(to))).unzip();
        if is_row && goals.is_empty() && body.is_none() {
            self.rows.push(row);
            return 0;
        }
        let count = 1 + goals.len();
        let values = (!variables.is_empty()).then(|| Goal::values(variables, vec![row]));
        // A fault in the body says more than the variable of the head that it leaves unbound.
        let (needs, equalities): (Vec<_>, Vec<_>) =
            goals.into_iter().partition(|it| matches!(it, Goal::Need(..)));
        self.branches
            .push(Goal::all(values.into_iter().chain(equalities).chain(body).chain(needs)));
        count
    }

    pub fn into_goal(mut self, at: At<'a>) -> Goal<'a> {
        if self.branches.is_empty() && self.columns.is_empty() {
            return Goal::Test(Literal::from(false).into(), at);
        }
        if !self.rows.is_empty() || self.branches.is_empty() {
            self.branches.insert(0, Goal::values(self.columns.into_iter().collect(), self.rows));
        }
        Goal::any(self.branches)
    }
}
