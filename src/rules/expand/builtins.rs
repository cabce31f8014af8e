//! The built-in predicates.

use oxrdf::Literal;
use spargebra::algebra::{AggregateExpression, AggregateFunction, Expression, Function};

use super::expressions::{call, negated, string};
use super::literals::value_of;
use super::unify::{Alternatives, Unifier};
use super::{Expander, Part, Value};
use crate::error::Result;
use crate::rules::clause::suggestion;
use crate::rules::functions;
use crate::rules::goal::{Equality, Goal, Grouping, Vars};
use crate::syntax::prolog::Term;
use crate::term::local;

fn negation<'a>(goal: Goal<'a>, whole: &Part<'a>) -> Goal<'a> {
    match goal {
        Goal::Test(test, at) => Goal::Test(negated(test), at),
        inner => Goal::Exists(inner.into(), false, whole.at()),
    }
}

impl<'a> Expander<'a> {
    pub(super) fn builtin(
        &mut self,
        name: &str,
        arguments: &[Part<'a>],
        whole: &Part<'a>,
    ) -> Result<Goal<'a>> {
        let (at, arity) = (whole.at(), arguments.len());
        if let Some(goal) = self.triples(name, arguments, whole)? {
            return Ok(goal);
        }
        Ok(match (name, arguments) {
            ("true", []) | ("the", [_, _]) | ("debug", [_, _, _]) => Goal::And(Vec::new()),
            ("fail" | "false", []) => Goal::Test(Literal::from(false).into(), at),
            ("," | "join", [a, b]) => Goal::all([self.goal(a)?, self.goal(b)?]),
            (";" | "|", [a, b]) => match (self.goal(a)?, self.goal(b)?) {
                (Goal::Test(a, at), Goal::Test(b, _)) => {
                    Goal::Test(Expression::Or(a.into(), b.into()), at)
                }
                (a, b) => Goal::any([a, b]),
            },
            ("\\+" | "not", [inner]) => negation(self.goal(inner)?, whole),
            ("forall", [each, holds]) => {
                negation(Goal::all([self.goal(each)?, negation(self.goal(holds)?, whole)]), whole)
            }
            ("call", [goal, more @ ..]) => self.invoke(goal, more)?,
            ("subq", [inner]) | ("^", [_, inner]) => self.goal(inner)?,
            ("exists", [inner]) => Goal::Exists(self.goal(inner)?.into(), true, at),
            ("optional", [inner]) => Goal::Optional(self.goal(inner)?.into()),
            ("member" | "values", [left, list]) => self.values(left, list)?,
            ("service" | "??", [endpoint, inner] | [endpoint, inner, _])
            | ("subq", [inner, endpoint]) => self.service(endpoint, inner)?,
            ("aggregate", [value, inner, result]) => {
                self.aggregate(value, &[], inner, None, result)?
            }
            ("aggregate", [Part { term: Term::Atom(count), .. }, key, inner, result])
                if count == "count" =>
            {
                let (inner, total) = (self.goal(inner)?, self.fresh("count"));
                let expr = self.expression(key)?;
                let name = AggregateFunction::Count;
                let results = vec![(
                    total.clone(),
                    AggregateExpression::FunctionCall { name, expr, distinct: true },
                )];
                let grouping = Grouping { keys: Vars::new(), given: Vars::new(), results };
                Goal::all([
                    Goal::Aggregate(inner.into(), grouping, at),
                    self.bind(total.into(), result, whole)?,
                ])
            }
            ("aggregate_group", [value, keys, inner, having @ .., result]) if having.len() < 2 => {
                let keys = if self.variable(keys).is_some() {
                    vec![keys.clone()]
                } else {
                    self.list(keys)?
                };
                self.aggregate(value, &keys, inner, having.first(), result)?
            }
            ("bind" | "seval", [value, target]) | ("is", [target, value]) => {
                let value = self.expression(value)?;
                self.bind(value, target, whole)?
            }
            ("=", [a, b]) if self.open_literal(a)?.is_some() || self.open_literal(b)?.is_some() => {
                self.unified(a, b)?
            }
            ("\\=", [a, b])
                if self.open_literal(a)?.is_some() || self.open_literal(b)?.is_some() =>
            {
                negation(self.unified(a, b)?, whole)
            }
            ("rdf_reachable", [s, p, o]) => self.reachable(s, p, o)?,
            ("rdf_reachable", [s, p, o, most, steps]) => self.distance([s, p, o], most, steps)?,
            ("pre", [goal]) => self.pre(goal, whole)?,
            ("rdf_global_id", [short, long])
                if let Some((namespace, rest)) = self.open_name(short)? =>
            {
                let iri = self.expression(long)?;
                let inputs = [call(Function::Str, [iri.clone()]), string(namespace)];
                let is_in = Expression::And(
                    call(Function::IsIri, [iri]).into(),
                    call(Function::StrStarts, inputs.clone()).into(),
                );
                let name = Goal::Bind(call(Function::StrAfter, inputs), rest, Equality::Value, at);
                Goal::all([Goal::Test(is_in, at), name])
            }
            ("rdf_global_id" | "rdf_equal", [a, b]) => self.unified(a, b)?,
            ("rdf_literal_value", [literal, value]) => {
                let literal = self.expression(literal)?;
                self.bind(value_of(&literal), value, whole)?
            }
            ("=", [a, b]) => {
                let [a, b] = self.sides(a, b)?;
                Goal::Equal(a, b, Equality::Value, at)
            }
            ("{}" | "filter" | "rdf_where", [test]) => Goal::Test(self.expression(test)?, at),
            _ if functions::is_test(name, arity) => {
                Goal::Test(self.apply(name, arguments, whole)?, at)
            }
            (_, [inputs @ .., target]) if functions::function(name, inputs.len()).is_some() => {
                let value = self.apply(name, inputs, whole)?;
                self.bind(value, target, whole)?
            }
            ("if", [inputs @ .., target]) if inputs.len() == 3 => {
                self.apply(name, inputs, whole).and_then(|it| self.bind(it, target, whole))?
            }
            ("coalesce", [_, target]) => self
                .apply(name, &arguments[..1], whole)
                .and_then(|it| self.bind(it, target, whole))?,
            ("word" | "dif" | "number", _)
                if let Some(test) = self.replaceable(name, arguments)? =>
            {
                Goal::Test(test, at)
            }
            ("str_replace", [inputs @ .., target])
                if let Some(value) = self.replaceable(name, inputs)? =>
            {
                self.bind(value, target, whole)?
            }
            _ => self.without_clauses(name, arguments, whole)?,
        })
    }

    /// A predicate that is only declared has no answers.
    fn without_clauses(
        &mut self,
        name: &str,
        arguments: &[Part<'a>],
        whole: &Part<'a>,
    ) -> Result<Goal<'a>> {
        let (program, key) = (self.program, (name.to_owned(), arguments.len()));
        self.constants.spend(program.modules.count())?;
        if let Some(error) = program.gaps.doubt(&key) {
            return Err(error);
        } else if !program.open.contains(&key) || program.modules.owner(&key).is_some() {
            return Err(self.unknown(name, key.1, whole));
        }
        self.note_missing_clauses(&key, whole.module);
        let values = Vec::from_iter(arguments.iter().map(|it| self.resolve(it)));
        Ok(Alternatives::new(&values).into_goal(whole.at()))
    }

    /// `left` is one term and the list has terms, or it is a list and the list has such lists.
    fn values(&mut self, left: &Part<'a>, list: &Part<'a>) -> Result<Goal<'a>> {
        let is_tuple = matches!(self.resolve(left), Value::Term(it) if it.term.as_list().is_some());
        let cells = |this: &mut Self, it: &Part<'a>| {
            if is_tuple { this.list(it) } else { Ok(vec![it.clone()]) }
        };
        let columns: Vec<_> = cells(self, left)?.iter().map(|it| self.resolve(it)).collect();
        let mut alternatives = Alternatives::new(&columns);
        for item in self.list(list)? {
            let row = cells(self, &item)?;
            if row.len() != columns.len() {
                return Err(item.at().error(format!("expected a list of {} terms", columns.len())));
            }
            let (mut unifier, mut fits) = (Unifier::default(), true);
            for (column, cell) in columns.iter().zip(&row) {
                fits &= self.equate(cell, column, &mut unifier)?;
            }
            if fits {
                self.parts.spend(alternatives.add(unifier, None))?;
            }
        }
        Ok(alternatives.into_goal(left.at()))
    }

    pub(super) fn bind(
        &mut self,
        value: Expression,
        target: &Part<'a>,
        whole: &Part<'a>,
    ) -> Result<Goal<'a>> {
        Ok(match self.variable(target) {
            Some(variable) => Goal::Bind(value, variable, Equality::Value, whole.at()),
            None => match self.open_literal(target)? {
                Some(open) => self.decomposed(&value, &open)?,
                None => Goal::Test(Equality::Value.of(value, self.expression(target)?), whole.at()),
            },
        })
    }

    fn service(&mut self, endpoint: &Part<'a>, inner: &Part<'a>) -> Result<Goal<'a>> {
        let name = match self.resolve(endpoint) {
            Value::Term(Part { term: Term::Atom(name), .. }) if !local::has_scheme(name) => {
                let endpoints = &self.program.endpoints;
                let unknown = || {
                    let hint = suggestion(name, endpoints.iter().map(|(name, _)| name.clone()));
                    let error = endpoint.at().error(format!(
                        "unknown endpoint {name}, which `:- sparql_endpoint` can declare{hint}"
                    ));
                    self.program.gaps.explain(error, endpoint.module, None)
                };
                endpoints.get(name).ok_or_else(unknown)?.clone().into()
            }
            _ => self.name(endpoint)?,
        };
        let outer = std::mem::replace(&mut self.is_in_service, true);
        let inner = self.goal(inner)?;
        self.is_in_service = outer;
        Ok(Goal::Service(name, inner.into(), endpoint.at()))
    }

    fn aggregate(
        &mut self,
        value: &Part<'a>,
        keys: &[Part<'a>],
        inner: &Part<'a>,
        having: Option<&Part<'a>>,
        result: &Part<'a>,
    ) -> Result<Goal<'a>> {
        let (mut goals, mut variables) = (vec![self.goal(inner)?], Vars::new());
        for key in keys {
            match key.term.as_callable() {
                Some(("is", [target, _])) => {
                    goals.push(self.goal(key)?);
                    variables.extend(self.variable(&key.with(target)));
                }
                _ => match self.variable(key) {
                    Some(variable) => variables.extend([variable]),
                    // A constant from the caller is one group, which exists only if it has rows.
                    None => {
                        let (variable, row) = (self.fresh("key"), vec![Some(self.constant(key)?)]);
                        goals.push(Goal::values(vec![variable.clone()], vec![row]));
                        variables.insert(variable);
                    }
                },
            }
        }
        self.aggregates = Some(Vec::new());
        let computed = self.expression(value)?;
        let test = having
            .map(|it| self.expression(it).map(|test| Goal::Test(test, it.at())))
            .transpose()?;
        let results = self.aggregates.take().filter(|it| !it.is_empty());
        let results = results.ok_or_else(|| {
            value
                .at()
                .error("expected an aggregate: count, sum, min, max, avg, sample or group_concat")
        })?;
        goals.append(&mut self.hoisted);
        let grouping = Grouping { keys: variables, given: Vars::new(), results };
        let grouped = Goal::Aggregate(Goal::all(goals).into(), grouping, value.at());
        Ok(Goal::all([grouped, self.bind(computed, result, value)?].into_iter().chain(test)))
    }
}
