//! Fills the tables, semi-naively: each row meets each answer once.

use std::ops::Range;

use foldhash::HashMap;

use super::Facts;
use super::plan::{Kind, Mode, Rules, Step, Table};
use super::rows::{Id, Rows, Terms, UNBOUND};
use crate::error::{Error, Result};
use crate::rules::goal::Budget;

const MAX_ROUNDS: usize = 100_000;
/// Where the options set no limit.
const USUAL_BYTES: usize = 2 << 30;
/// Keeps the number of rows within 32 bits.
const MAX_BYTES: u64 = 32 << 30;

#[derive(Default)]
pub(super) struct Contents {
    pub calls: Rows,
    pub answers: Rows,
    /// Where the answers of each call are.
    pub by_call: Vec<Vec<u32>>,
    /// How many calls have been taken up.
    started: usize,
    is_being_completed: bool,
}

/// The rows at a step whose table may yet get more answers.
#[derive(Default)]
struct Waiting {
    /// The cells of the rows that have made each call.
    rows: HashMap<Id, Vec<Id>>,
    /// How many of the table's answers they have met.
    seen: usize,
}

pub(super) struct Solver<'a> {
    pub tables: &'a [Table<'a>],
    pub facts: &'a Facts<'a>,
    pub contents: Vec<Contents>,
    pub terms: Terms,
    pub bytes: Budget,
    /// By table, branch and step.
    waiting: HashMap<[usize; 3], Waiting>,
    /// How many calls and answers there are in all.
    changes: u64,
}

fn size(row: &[Id]) -> usize {
    2 * size_of_val(row)
}

/// Adds `row` with the values of an answer to `out`, unless they disagree.
fn merge(
    row: &[Id],
    step: &Step,
    answer: &[Id],
    out: &mut Vec<Id>,
    bytes: &mut Budget,
) -> Result<bool> {
    let start = out.len();
    out.extend_from_slice(row);
    for (&slot, &value) in step.outputs.iter().zip(&answer[1..]) {
        match &mut out[start + slot] {
            cell if *cell == UNBOUND => *cell = value,
            cell if *cell == value || value == UNBOUND => {}
            _ => {
                out.truncate(start);
                return Ok(false);
            }
        }
    }
    bytes.spend(size(row)).map(|()| true)
}

impl<'a> Solver<'a> {
    pub fn new(tables: &'a [Table<'a>], facts: &'a Facts<'a>) -> Self {
        let empty = |it: &Table<'_>| Contents {
            calls: Rows::new(it.inputs.len()),
            answers: Rows::new(it.outputs.len() + 1),
            ..Contents::default()
        };
        let limit = (facts.options.memory.unwrap_or(USUAL_BYTES) as u64).min(MAX_BYTES);
        let bytes =
            Budget::new("the memory that the recursive rules need, in bytes,", limit as usize);
        let (contents, (terms, waiting, changes)) =
            (tables.iter().map(empty).collect(), Default::default());
        Self { tables, facts, contents, terms, bytes, waiting, changes }
    }

    /// The answers of the first table. `is_copied` says that they will be spelled out for a query.
    pub fn finish(mut self, is_copied: bool) -> Result<(Rows, Terms)> {
        self.call(0, &[])?;
        self.complete(0)?;
        if is_copied {
            self.contents[0]
                .answers
                .iter()
                .try_for_each(|row| self.bytes.spend(self.terms.size(&row[1..])))?;
        }
        Ok((self.contents.swap_remove(0).answers, self.terms))
    }

    fn change(&mut self, bytes: usize) -> Result<()> {
        self.changes += 1;
        self.bytes.spend(bytes)
    }

    pub fn call(&mut self, table: usize, values: &[Id]) -> Result<Id> {
        let (call, is_new) = self.contents[table].calls.insert(values);
        if is_new {
            self.contents[table].by_call.push(Vec::new());
            self.change(size(values) + 64)?;
        }
        Ok(call)
    }

    pub fn add_answer(&mut self, table: usize, answer: &[Id], is_set: bool) -> Result<()> {
        let Contents { answers, by_call, .. } = &mut self.contents[table];
        if !is_set {
            answers.push(answer);
        } else if !answers.insert(answer).1 {
            return Ok(());
        }
        by_call[answer[0] as usize].push(answers.len() as u32 - 1);
        self.change(size(answer) + 16)
    }

    fn new_calls(&mut self, table: usize) -> Range<usize> {
        let Contents { calls, started, .. } = &mut self.contents[table];
        std::mem::replace(started, calls.len())..calls.len()
    }

    /// Gives a table all answers to the calls that it has.
    pub fn complete(&mut self, table: usize) -> Result<()> {
        let tables = self.tables;
        if !matches!(tables[table].kind, Kind::Rules(_)) {
            let calls = self.new_calls(table);
            return self.fetch(table, calls);
        }
        // Only a function that is passed as an argument can hide such a cycle until now.
        if std::mem::replace(&mut self.contents[table].is_being_completed, true) {
            return Err(Error::invalid(
                "the program",
                "it has negation or an aggregate through recursion",
            ));
        }
        let mut members = Vec::new();
        self.joined(table, &mut foldhash::HashSet::default(), &mut members);
        for _ in 0..MAX_ROUNDS {
            let before = self.changes;
            for &(member, rules) in &members {
                self.advance(member, rules)?;
            }
            if self.changes == before {
                self.contents[table].is_being_completed = false;
                return Ok(());
            }
        }
        Err(Error::limit("the number of rounds that the recursive rules need", MAX_ROUNDS as u64))
    }

    /// The tables that grow together with this one, each after those that it uses.
    fn joined(
        &self,
        table: usize,
        seen: &mut foldhash::HashSet<usize>,
        members: &mut Vec<(usize, &'a Rules)>,
    ) {
        if let Kind::Rules(rules) = &self.tables[table].kind
            && seen.insert(table)
        {
            let steps = rules.branches.iter().flatten().filter(|it| it.mode == Mode::Join);
            steps.for_each(|step| self.joined(step.table, seen, members));
            members.push((table, rules));
        }
    }

    fn advance(&mut self, table: usize, rules: &Rules) -> Result<()> {
        let (calls, mut answer) = (self.new_calls(table), Vec::new());
        for (branch, steps) in rules.branches.iter().enumerate() {
            self.facts.watch.check()?;
            self.bytes.spend(2 * size_of::<Id>() * calls.len() * rules.width)?;
            let mut rows = vec![UNBOUND; calls.len() * rules.width];
            for (row, call) in rows.chunks_mut(rules.width).zip(calls.clone()) {
                row[0] = call as Id;
                let values = self.contents[table].calls.get(call);
                rules.inputs.iter().zip(values).for_each(|(&slot, &value)| row[slot] = value);
            }
            for (at, step) in steps.iter().enumerate() {
                let next = self.pass([table, branch, at], step, &rows, rules.width)?;
                self.bytes.refund(size(&rows));
                rows = next;
            }
            for row in rows.chunks(rules.width) {
                answer.clear();
                answer.extend([0].iter().chain(&rules.outputs).map(|&slot| row[slot]));
                self.add_answer(table, &answer, rules.is_set)?;
            }
            self.bytes.refund(size(&rows));
        }
        Ok(())
    }

    /// The rows that are new after a step: from those that are new before it, and from new answers.
    fn pass(
        &mut self,
        place: [usize; 3],
        step: &Step,
        rows: &[Id],
        width: usize,
    ) -> Result<Vec<Id>> {
        let (mut calls, mut values, mut out) = (Vec::new(), Vec::new(), Vec::new());
        for row in rows.chunks(width) {
            values.clear();
            values.extend(step.inputs.iter().map(|&slot| row[slot]));
            calls.push(self.call(step.table, &values)?);
        }
        let can_grow =
            step.mode == Mode::Join && matches!(self.tables[step.table].kind, Kind::Rules(_));
        if !can_grow && !rows.is_empty() {
            self.complete(step.table)?;
        }
        let (Contents { answers, by_call, .. }, bytes) =
            (&self.contents[step.table], &mut self.bytes);
        let (watch, mut meetings) = (self.facts.watch, 0_u32);
        let mut meet = |row: &[Id], answer: &[Id], out: &mut Vec<Id>| {
            meetings = meetings.wrapping_add(1);
            if meetings.is_multiple_of(1 << 16) {
                watch.check()?;
            }
            merge(row, step, answer, out, bytes)
        };
        if can_grow {
            let waiting = self.waiting.entry(place).or_default();
            for at in std::mem::replace(&mut waiting.seen, answers.len())..answers.len() {
                let answer = answers.get(at);
                for row in waiting.rows.get(&answer[0]).into_iter().flat_map(|it| it.chunks(width))
                {
                    meet(row, answer, &mut out)?;
                }
            }
            for (row, &call) in rows.chunks(width).zip(&calls) {
                waiting.rows.entry(call).or_default().extend_from_slice(row);
            }
        }
        for (row, &call) in rows.chunks(width).zip(&calls) {
            let found = &by_call[call as usize];
            let mut is_met = false;
            if !matches!(step.mode, Mode::Exists(_)) {
                for &at in found {
                    is_met |= meet(row, answers.get(at as usize), &mut out)?;
                }
            }
            let stays = match step.mode {
                Mode::Join => false,
                Mode::Optional => !is_met,
                Mode::Exists(is_wanted) => found.is_empty() != is_wanted,
            };
            if stays {
                meet(row, &[call], &mut out)?;
            }
        }
        if can_grow {
            self.bytes.spend(size(rows))?;
        }
        Ok(out)
    }
}
