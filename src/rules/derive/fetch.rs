//! Answers the calls of a table by SPARQL.

use std::ops::Range;

use oxrdf::{Literal, Term, Variable};
use spargebra::Query;
use spargebra::algebra::GraphPattern;
use spargebra::term::GroundTerm;

use super::plan::{Kind, Table};
use super::rows::{Id, UNBOUND};
use super::solve::Solver;
use crate::error::{Error, Result};
use crate::rules::goal::{Goal, Grouping, Vars};
use crate::rules::lower::lower;
use crate::sparql::Answer;

const CALLS_PER_REQUEST: usize = 200;
const CALLS_PER_QUERY: usize = 100_000;

/// Takes a call's number through a query. No variable of a rule has this name.
fn tag() -> Variable {
    Variable::new_unchecked("call")
}

fn select(pattern: GraphPattern, variables: Vec<Variable>) -> Query {
    Query::Select {
        dataset: None,
        pattern: GraphPattern::Project { inner: pattern.into(), variables },
        base_iri: None,
    }
}

impl Solver<'_> {
    pub(super) fn fetch(&mut self, table: usize, calls: Range<usize>) -> Result<()> {
        let tables = self.tables;
        let size = if self.facts.is_remote { CALLS_PER_REQUEST } else { CALLS_PER_QUERY };
        for start in calls.clone().step_by(size) {
            let batch = start..calls.end.min(start + size);
            let answer = match &tables[table].kind {
                Kind::Query(goal) => self.query(table, goal, batch.clone())?,
                Kind::Grouped(rows, grouping) => {
                    self.group(table, *rows, grouping, batch.clone())?
                }
                Kind::Rules(_) => unreachable!("rules are solved, not fetched"),
            };
            self.take(table, answer, batch)
                .or_else(|error| self.facts.watch.check().and(Err(error)))?;
        }
        Ok(())
    }

    fn tagged(&self, call: usize, row: &[Id]) -> Vec<Option<GroundTerm>> {
        let mut cells = self.terms.cells(row);
        cells.push(Some(Literal::from(call as u64).into()));
        cells
    }

    fn query(&self, table: usize, goal: &Goal<'_>, batch: Range<usize>) -> Result<Answer> {
        let Table { inputs, outputs, .. } = &self.tables[table];
        let calls = || batch.clone().map(|call| (call, self.contents[table].calls.get(call)));
        let is_blank = |&id: &Id| self.terms.get(id).is_some_and(Term::is_blank_node);
        if self.facts.is_remote && calls().any(|(_, row)| row.iter().any(is_blank)) {
            let reason = "a recursive rule has reached a blank node, which SPARQL cannot ask about; use a path";
            return Err(Error::invalid("the endpoint", reason));
        }
        let is_certain = |at: usize| calls().all(|(_, row)| row[at] != UNBOUND);
        let certain: Vars =
            (0..inputs.len()).filter(|&at| is_certain(at)).map(|at| inputs[at].clone()).collect();
        // The caller has the values that it gave.
        let columns =
            outputs.iter().filter(|it| !certain.contains(it)).cloned().chain([tag()]).collect();
        let start = match inputs.is_empty() {
            true => GraphPattern::default(),
            false => GraphPattern::Values {
                variables: inputs.iter().cloned().chain([tag()]).collect(),
                bindings: calls().map(|(call, row)| self.tagged(call, row)).collect(),
            },
        };
        (self.facts.ask)(select(lower(goal, start, certain)?, columns))
    }

    fn group(
        &mut self,
        table: usize,
        rows: usize,
        grouping: &Grouping,
        batch: Range<usize>,
    ) -> Result<Answer> {
        let mut calls = Vec::new();
        for call in batch {
            let values = self.contents[table].calls.get(call).to_vec();
            calls.push((call, self.call(rows, &values)?));
        }
        self.complete(rows)?;
        let (contents, mut bindings) = (&self.contents[rows], Vec::new());
        for (call, inner) in calls {
            for &at in &contents.by_call[inner as usize] {
                let row = &contents.answers.get(at as usize)[1..];
                self.bytes.spend(self.terms.size(row))?;
                bindings.push(self.tagged(call, row));
            }
        }
        let variables = self.tables[rows].outputs.iter().cloned().chain([tag()]).collect();
        let mut grouping = grouping.clone();
        if !grouping.given.is_empty() {
            grouping.keys.insert(tag());
        }
        let groups = grouping.over(GraphPattern::Values { variables, bindings });
        self.facts.compute(select(groups, grouping.columns().collect()))
    }

    fn take(&mut self, table: usize, answer: Answer, batch: Range<usize>) -> Result<()> {
        let solutions = answer.into_solutions()?;
        let column =
            |variable: &Variable| solutions.variables().iter().position(|it| it == variable);
        let (tag, columns) =
            (column(&tag()), Vec::from_iter(self.tables[table].outputs.iter().map(column)));
        let mut row = Vec::new();
        for solution in solutions {
            let mut values = solution?.into_values();
            let call = match tag.and_then(|at| values[at].take()) {
                Some(Term::Literal(number)) => number.value().parse().ok(),
                _ => self.tables[table].inputs.is_empty().then_some(0),
            };
            let call = call.filter(|it| batch.contains(it));
            row.clear();
            row.push(
                call.ok_or_else(|| Error::invalid("the endpoint", "it has not honoured VALUES"))?
                    as Id,
            );
            for column in &columns {
                let term = column.and_then(|at| values[at].take());
                let (id, bytes) = term.map_or((UNBOUND, 0), |it| self.terms.intern(it));
                self.bytes.spend(bytes)?;
                row.push(id);
            }
            self.add_answer(table, &row, false)?;
        }
        Ok(())
    }
}
