//! Answers a goal that uses recursive rules.
//!
//! `plan` makes a table of each part of the goal, and of each way in which a recursive predicate is
//! called. A table maps *calls*, which are values for its bound variables, to their answers, so only
//! what is asked for is derived. `solve` fills the tables. All that is not recursive is SPARQL, which
//! gets many calls at a time as `VALUES`.

mod fetch;
mod plan;
mod rows;
mod solve;

use spargebra::algebra::GraphPattern;

use self::solve::Solver;
use super::goal::{Definitions, Goal};
use super::question::Shape;
use crate::engine::{Store, View};
use crate::error::{Error, Result};
use crate::sparql::{Answer, Options, Query, Solutions, Watch};

/// Where the triples are, and the limits on the work.
pub(super) struct Facts<'a> {
    pub ask: &'a (dyn Fn(spargebra::Query) -> Result<Answer> + Sync),
    pub is_remote: bool,
    pub options: &'a Options,
    pub watch: &'a Watch,
}

impl Facts<'_> {
    /// Runs a query that brings its own rows.
    fn compute(&self, query: spargebra::Query) -> Result<Answer> {
        evaluate(query, &Store::in_memory().view(), self.options, self.watch)
    }
}

/// Runs a query within the time that the whole question has left.
pub(super) fn evaluate(
    query: spargebra::Query,
    view: &View,
    options: &Options,
    watch: &Watch,
) -> Result<Answer> {
    watch.check()?;
    let options = watch.time_left().into_iter().fold(options.clone(), Options::timeout);
    Query::from_algebra(query, false)
        .run(view, &options)
        .or_else(|error| watch.check().and(Err(error)))
}

pub(super) fn answer(
    goal: &Goal<'_>,
    definitions: &Definitions<'_>,
    shape: &Shape<'_>,
    facts: &Facts<'_>,
) -> Result<Answer> {
    let columns =
        if shape.is_plain() { shape.columns.clone() } else { goal.visible().into_iter().collect() };
    let is_set = shape.is_plain() && shape.question.is_distinct;
    let plan = |follows_bindings| plan::plan(goal, &columns, is_set, definitions, follows_bindings);
    // A rule may need an argument that only the order of the text binds in time.
    let tables = plan(true)
        .or_else(|error| if let Error::Syntax(_) = error { plan(false) } else { Err(error) })?;
    let (rows, terms) = Solver::new(&tables, facts).finish(!shape.is_plain())?;
    if !shape.is_plain() {
        let bindings = rows.iter().map(|row| terms.cells(&row[1..])).collect();
        return facts.compute(shape.query(GraphPattern::Values { variables: columns, bindings }));
    }
    let wanted = (0..rows.len())
        .skip(shape.question.offset)
        .take(shape.question.limit.unwrap_or(usize::MAX));
    let watch = facts.watch.clone();
    let row = move |at: usize| {
        if at.is_multiple_of(1024) {
            watch.check()?;
        }
        Ok(rows.get(at)[1..].iter().map(|&id| terms.get(id).cloned()).collect())
    };
    Ok(Answer::Solutions(Solutions::new(columns, wanted.map(row))))
}
