//! Cuts a goal into tables.

use foldhash::HashMap;
use oxrdf::Variable;

use crate::error::{Error, Result};
use crate::rules::goal::{Definitions, Goal, Grouping, Vars};
use crate::rules::order::Orderer;

const MAX_TABLES: usize = 10_000;

/// A call has a value for each input. An answer is its call's number and a value for each output.
pub(super) struct Table<'a> {
    pub inputs: Vec<Variable>,
    pub outputs: Vec<Variable>,
    pub kind: Kind<'a>,
}

pub(super) enum Kind<'a> {
    /// A goal without recursion.
    Query(Goal<'a>),
    /// An aggregate of the answers of another table with the same inputs.
    Grouped(usize, Grouping),
    Rules(Rules),
}

/// Alternatives, each of which passes rows through a pipeline of steps. A row starts with its call's
/// number, and has a slot for each variable.
#[derive(Default)]
pub(super) struct Rules {
    pub branches: Vec<Vec<Step>>,
    pub width: usize,
    pub inputs: Vec<usize>,
    pub outputs: Vec<usize>,
    /// Whether an answer counts once. Every cycle of tables has one that is a set, and so ends.
    pub is_set: bool,
}

/// Calls a table with some slots of a row, and puts its answers in others.
pub(super) struct Step {
    pub table: usize,
    pub inputs: Vec<usize>,
    pub outputs: Vec<usize>,
    pub mode: Mode,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Mode {
    Join,
    Optional,
    /// With whether there has to be an answer, or none.
    Exists(bool),
}

/// The first table is that of the goal.
pub(super) fn plan<'a>(
    goal: &Goal<'a>,
    columns: &[Variable],
    is_set: bool,
    definitions: &Definitions<'a>,
    follows_bindings: bool,
) -> Result<Vec<Table<'a>>> {
    let orderer = Orderer::new(follows_bindings);
    let mut planner =
        Planner { definitions, orderer, tables: Vec::new(), modes: HashMap::default() };
    let goal = planner.orderer.order(goal, &Vars::new())?;
    planner.rules(&goal, Vec::new(), &Vars::new(), columns.to_vec(), is_set)?;
    Ok(planner.tables)
}

struct Planner<'a, 'd> {
    definitions: &'d Definitions<'a>,
    orderer: Orderer,
    tables: Vec<Table<'a>>,
    /// The table of a predicate, for each choice of bound arguments.
    modes: HashMap<(usize, Vec<bool>), usize>,
}

impl<'a> Planner<'a, '_> {
    fn add(
        &mut self,
        inputs: Vec<Variable>,
        outputs: Vec<Variable>,
        kind: Kind<'a>,
    ) -> Result<usize> {
        if self.tables.len() >= MAX_TABLES {
            return Err(Error::limit(
                "the number of tables for the recursive rules",
                MAX_TABLES as u64,
            ));
        }
        self.tables.push(Table { inputs, outputs, kind });
        Ok(self.tables.len() - 1)
    }

    fn predicate(&mut self, predicate: usize, is_bound: Vec<bool>) -> Result<usize> {
        let mode = (predicate, is_bound);
        if let Some(&table) = self.modes.get(&mode) {
            return Ok(table);
        }
        let (parameters, body) = &self.definitions[&predicate];
        let inputs = Vec::from_iter(
            parameters.iter().zip(&mode.1).filter(|it| *it.1).map(|it| it.0.clone()),
        );
        self.modes.insert(mode, self.tables.len());
        let sure = inputs.iter().cloned().collect();
        let body = self.orderer.order(body, &sure)?;
        self.rules(&body, inputs, &sure, parameters.clone(), true)
    }

    /// `sure` has the inputs that no branch of a disjunction has left unbound.
    fn rules(
        &mut self,
        goal: &Goal<'a>,
        inputs: Vec<Variable>,
        sure: &Vars,
        outputs: Vec<Variable>,
        is_set: bool,
    ) -> Result<usize> {
        let table = self.add(inputs.clone(), outputs.clone(), Kind::Rules(Rules::default()))?;
        let mut slots = HashMap::default();
        let mut place = |variables: &[Variable]| {
            let slot = |variable: &Variable| {
                let next = slots.len() + 1;
                *slots.entry(variable.clone()).or_insert(next)
            };
            Vec::from_iter(variables.iter().map(slot))
        };
        let mut rules =
            Rules { inputs: place(&inputs), outputs: place(&outputs), is_set, ..Rules::default() };
        for branch in
            if let Goal::Or(branches) = goal { branches } else { std::slice::from_ref(goal) }
        {
            let parts =
                if let Goal::And(parts) = branch { parts } else { std::slice::from_ref(branch) };
            let runs = parts.chunk_by(|a, b| a.call().is_none() && b.call().is_none());
            let runs = Vec::from_iter(runs.map(|run| Goal::all(run.iter().cloned())));
            let mut last_use = HashMap::default();
            for (at, run) in runs.iter().enumerate() {
                last_use.extend(run.mentioned().into_iter().map(|it| (it, at)));
            }
            last_use.extend(outputs.iter().map(|it| (it.clone(), usize::MAX)));
            let (mut bound, mut steps) = (Vars::from_iter(inputs.iter().cloned()), Vec::new());
            let mut sure = &bound & sure;
            for (at, run) in runs.iter().enumerate() {
                let visible = run.visible();
                let wanted = visible.iter().filter(|it| last_use[*it] > at).cloned().collect();
                let (table, mode) = self.step(run, &bound, &sure, wanted)?;
                let (inputs, outputs) = match run {
                    Goal::Call(_, arguments, _) => {
                        let given = Vec::from_iter(
                            arguments.iter().filter(|it| sure.contains(it)).cloned(),
                        );
                        (place(&given), place(arguments))
                    }
                    _ => (place(&self.tables[table].inputs), place(&self.tables[table].outputs)),
                };
                steps.push(Step { table, inputs, outputs, mode });
                bound.extend(visible);
                sure.extend(run.in_every_branch());
            }
            rules.branches.push(steps);
        }
        rules.width = slots.len() + 1;
        self.tables[table].kind = Kind::Rules(rules);
        Ok(table)
    }

    fn step(
        &mut self,
        goal: &Goal<'a>,
        bound: &Vars,
        sure: &Vars,
        outputs: Vec<Variable>,
    ) -> Result<(usize, Mode)> {
        let inputs = Vec::from_iter(&goal.mentioned() & bound);
        Ok(match goal {
            _ if goal.call().is_none() => {
                (self.add(inputs, outputs, Kind::Query(goal.clone()))?, Mode::Join)
            }
            Goal::Call(predicate, arguments, _) => {
                let is_bound = arguments.iter().map(|it| sure.contains(it)).collect();
                (self.predicate(*predicate, is_bound)?, Mode::Join)
            }
            Goal::Exists(inner, is_wanted, _) => {
                (self.rules(inner, inputs, sure, outputs, true)?, Mode::Exists(*is_wanted))
            }
            Goal::Optional(inner) => {
                (self.rules(inner, inputs, sure, outputs, false)?, Mode::Optional)
            }
            Goal::Aggregate(inner, grouping, _) => {
                let inputs = Vec::from_iter(grouping.given.iter().cloned());
                let columns = Vec::from_iter(&inner.visible() | &grouping.given);
                let rows = self.rules(inner, inputs.clone(), sure, columns, false)?;
                (self.add(inputs, outputs, Kind::Grouped(rows, grouping.clone()))?, Mode::Join)
            }
            _ => (self.rules(goal, inputs, sure, outputs, false)?, Mode::Join),
        })
    }
}
