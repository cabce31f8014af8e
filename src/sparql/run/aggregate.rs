//! What one aggregate has made of the values of each group.

use std::borrow::Cow;
use std::cmp::Ordering;

use spargebra::algebra::AggregateFunction as Function;

use crate::sparql::datatypes::{Number, Operator, Rank, Scalar, Sum};
use crate::sparql::expression::Formula;
use crate::sparql::functions::{Datum, text_of};
use crate::sparql::memory::Reservation;
use crate::sparql::plan::Aggregate;
use crate::sparql::state::{Batch, Context, Distinct, Id, Value, Var};
use crate::sparql::watch::Flow;
use crate::term::key;

/// Of one group, for any other aggregate than `COUNT`.
#[derive(Default)]
enum State {
    #[default]
    Empty,
    /// With the number of its terms.
    Sum(Box<(Sum, u64)>),
    /// The rank is worked out only when ids cannot be compared without it.
    Best(Id, Option<Box<Rank>>),
    /// The key of a string.
    Text(Vec<u8>),
    Failed,
}

pub(super) struct Accumulator<'a> {
    plan: &'a Aggregate<Formula>,
    /// What `*` stands for, and whether there can be several groups.
    all: &'a [Var],
    is_grouped: bool,
    /// One of these two has an entry for each group.
    counts: Vec<u64>,
    states: Vec<State>,
    /// For `DISTINCT`: each value that has been counted, followed by its group if there can be several.
    seen: Option<Distinct>,
    held: Reservation,
}

impl<'a> Accumulator<'a> {
    pub fn new(
        context: &Context,
        plan: &'a Aggregate<Formula>,
        all: &'a [Var],
        is_grouped: bool,
    ) -> Self {
        let width = if plan.formula.is_some() { 1 } else { all.len() } + usize::from(is_grouped);
        let seen = plan.is_distinct.then(|| Distinct::new(context, width));
        Self {
            plan,
            all,
            is_grouped,
            counts: Vec::new(),
            states: Vec::new(),
            seen,
            held: context.hold(),
        }
    }

    pub fn memory(&self) -> usize {
        self.held.bytes() + self.seen.as_ref().map_or(0, Distinct::memory)
    }

    pub fn has_spilled(&self) -> bool {
        self.seen.as_ref().is_some_and(Distinct::has_spilled)
    }

    /// Makes room for so many groups in all.
    pub fn grow(&mut self, groups: usize) -> Flow {
        let more = groups - self.counts.len() - self.states.len();
        if self.plan.function == Function::Count {
            self.counts.resize(groups, 0);
            return self.held.add(more * size_of::<u64>());
        }
        self.states.resize_with(groups, State::default);
        self.held.add(more * (size_of::<State>() + size_of::<(Sum, u64)>()))
    }

    /// `groups` has the group of each row.
    pub fn add(&mut self, context: &Context, batch: &Batch, groups: &[u32]) -> Flow {
        if self.seen.is_some() {
            let mut columns = match &self.plan.formula {
                Some(formula) => vec![context.canonical_ids(formula.ids(context, batch)?)?],
                None => batch.canonical(context, self.all)?,
            };
            columns
                .extend(self.is_grouped.then(|| groups.iter().copied().map(Id::dense).collect()));
            return self.add_distinct(context, &columns, batch.len());
        }
        let Some(formula) = &self.plan.formula else {
            if !self.is_grouped {
                return self.count(0, batch.solutions().try_into().map_err(|_| Batch::too_many())?);
            }
            return groups
                .iter()
                .enumerate()
                .try_for_each(|(row, &group)| self.count(group, batch.weight(row)));
        };
        let Some(ids) = formula.only.and_then(|var| batch.column(var)) else {
            return groups.iter().enumerate().try_for_each(|(row, &group)| {
                self.take(
                    context,
                    group,
                    formula.value(context, batch.row(row))?,
                    batch.weight(row),
                )
            });
        };
        if self.plan.function != Function::Count {
            context.terms.prefetch(ids);
        }
        // Rows that follow each other with the same group and term count as one.
        let mut row = 0;
        while row < batch.len() {
            let (first, mut times) = (row, 0_u64);
            while row < batch.len() && (ids[row], groups[row]) == (ids[first], groups[first]) {
                times = times.checked_add(batch.weight(row)).ok_or_else(Batch::too_many)?;
                row += 1;
            }
            self.take(
                context,
                groups[first],
                formula.remembered(context, batch.row(first), ids[first])?,
                times,
            )?;
        }
        Ok(())
    }

    fn add_distinct(&mut self, context: &Context, columns: &[Cow<'_, [Id]>], len: usize) -> Flow {
        let Some(seen) = &mut self.seen else { return Ok(()) };
        let new = seen.admit(context, columns, len)?;
        if !self.is_grouped
            && self.plan.function == Function::Count
            && columns.iter().all(|it| Id::are_dense(it))
        {
            return self.count(0, new.len() as u64);
        }
        let (value, group) = (columns.first(), columns.last());
        new.into_iter().map(|row| row as usize).try_for_each(|row| {
            self.take_distinct(context, value.map(|ids| ids[row]), group.map(|ids| ids[row]))
        })
    }

    /// Takes the first and the last id of a row that `seen` has found to be new.
    #[inline]
    fn take_distinct(&mut self, context: &Context, value: Option<Id>, group: Option<Id>) -> Flow {
        let group = group.filter(|_| self.is_grouped).map_or(0, |group| group.0 as u32);
        match self.plan.formula {
            Some(_) => {
                self.take(context, group, value.filter(|id| id.is_bound()).map(Value::Known), 1)
            }
            None => self.count(group, 1),
        }
    }

    #[inline]
    fn count(&mut self, group: u32, times: u64) -> Flow {
        let count = &mut self.counts[group as usize];
        *count = count.checked_add(times).ok_or_else(Batch::too_many)?;
        Ok(())
    }

    #[inline]
    fn take(
        &mut self,
        context: &Context,
        group: u32,
        value: Option<Value<'_>>,
        times: u64,
    ) -> Flow {
        context.tick()?;
        let function = &self.plan.function;
        if *function == Function::Count {
            return self.count(group, if value.is_some() { times } else { 0 });
        }
        let state = &mut self.states[group as usize];
        match (function, value, &mut *state) {
            (_, _, State::Failed)
            | (Function::Sample, None, _)
            | (Function::Sample, _, State::Best(..)) => {}
            (_, None, _) if context.skips_unbound() => {}
            (Function::Sum | Function::Avg, Some(value), _)
                if let Scalar::Number(number) = value.scalar(context)? =>
            {
                if let State::Empty = state {
                    *state = State::Sum(Box::default());
                }
                if let State::Sum(sum) = state {
                    sum.0.add(&number, times)?;
                    sum.1 = sum.1.checked_add(times).ok_or_else(Batch::too_many)?;
                }
            }
            (Function::Min | Function::Max | Function::Sample, Some(value), State::Empty) => {
                *state = State::Best(value.id(context)?, None);
            }
            (Function::Min | Function::Max, Some(value), State::Best(best, rank)) => {
                let wanted =
                    if *function == Function::Min { Ordering::Less } else { Ordering::Greater };
                challenge(context, (best, rank), &value, wanted)?;
            }
            (Function::GroupConcat { separator }, Some(value), _) => {
                let (separator, held) = (separator.as_deref().unwrap_or(" "), &mut self.held);
                value.with_key(context, |key| {
                    let Some(more) = text_of(key) else {
                        *state = State::Failed;
                        return Ok(());
                    };
                    for _ in 0..times {
                        context.tick()?;
                        held.add(separator.len() + more.len())?;
                        match state {
                            State::Text(text) => {
                                [separator, more]
                                    .iter()
                                    .for_each(|it| text.extend_from_slice(it.as_bytes()));
                                key::check_size(text)?;
                            }
                            _ => {
                                let mut text = Vec::with_capacity(more.len() + 24);
                                key::push_string(&mut text, more);
                                *state = State::Text(text);
                            }
                        }
                    }
                    Flow::Ok(())
                })??;
            }
            _ => *state = State::Failed,
        }
        Ok(())
    }

    /// Adds what another thread has for one of its groups. `GROUP_CONCAT` is never split up so.
    pub fn merge_group(
        &mut self,
        context: &Context,
        group: u32,
        other: &mut Self,
        theirs: usize,
    ) -> Flow {
        if self.seen.is_some() {
            return Ok(());
        } else if self.plan.function == Function::Count {
            return self.count(group, other.counts[theirs]);
        }
        match (&mut self.states[group as usize], std::mem::take(&mut other.states[theirs])) {
            (State::Failed, _) | (_, State::Empty) => {}
            (State::Sum(sum), State::Sum(more)) => {
                sum.0.merge(&more.0)?;
                sum.1 = sum.1.checked_add(more.1).ok_or_else(Batch::too_many)?;
            }
            (State::Best(..), State::Best(id, _)) => {
                self.take(context, group, Some(Value::Known(id)), 1)?
            }
            (state, theirs) => *state = theirs,
        }
        Ok(())
    }

    /// Adds the distinct values of another thread. `groups` has our number for each of its groups.
    pub fn merge_values(&mut self, context: &Context, other: &Self, groups: &[u32]) -> Flow {
        let Some(seen) = &other.seen else { return Ok(()) };
        seen.admitted(context, |mut columns, len| {
            if let Some(last) = columns.last_mut().filter(|_| self.is_grouped) {
                last.to_mut().iter_mut().for_each(|id| *id = Id::dense(groups[id.0 as usize]));
            }
            self.add_distinct(context, &columns, len)
        })
    }

    /// Adds the distinct values that have had to wait on disk.
    pub fn catch_up(&mut self, context: &Context) -> Flow {
        let Some(seen) = self.seen.take() else { return Ok(()) };
        seen.finish(context, |row| {
            self.take_distinct(context, row.first().copied(), row.last().copied())
        })
    }

    /// It can be asked once for each group.
    pub fn result(&mut self, context: &Context, group: usize) -> Flow<Id> {
        let number = |number| Value::Computed(Datum::Number(number)).id(context);
        match (&self.plan.function, self.states.get_mut(group).map(std::mem::take)) {
            (_, None) => number(Number::integer(self.counts[group])),
            (Function::Sum | Function::Avg, Some(State::Empty)) => number(Number::integer(0)),
            (Function::Avg, Some(State::Sum(sum))) => {
                let mean = sum.0.total().apply(Operator::Divide, &Number::integer(sum.1))?;
                mean.map_or(Ok(Id::UNBOUND), number)
            }
            (_, Some(State::Sum(sum))) => number(sum.0.total()),
            (_, Some(State::Best(id, _))) => Ok(id),
            (_, Some(State::Text(key))) => {
                self.held.set(self.held.bytes().saturating_sub(key.len()))?;
                context.terms.of_key(&key)
            }
            (Function::GroupConcat { .. }, Some(State::Empty)) => {
                Value::Computed(Datum::string("")).id(context)
            }
            (_, Some(State::Empty | State::Failed)) => Ok(Id::UNBOUND),
        }
    }
}

/// Makes `value` the best so far if it compares as `wanted` with that.
#[inline]
fn challenge(
    context: &Context,
    (best, rank): (&mut Id, &mut Option<Box<Rank>>),
    value: &Value<'_>,
    wanted: Ordering,
) -> Flow {
    if let Some(known @ Rank::Number(_)) = rank.as_deref()
        && known.order_of(&value.scalar(context)?).is_some_and(|order| order != wanted)
    {
        return Ok(());
    } else if let Value::Known(id) = *value
        && let Some(order) = context.terms.order(id, *best)?
    {
        if order == wanted {
            (*best, *rank) = (id, None);
        }
        return Ok(());
    }
    let known = match rank {
        Some(known) => known,
        rank => rank.insert(Box::new(Value::Known(*best).rank(context)?)),
    };
    let new = value.rank(context)?;
    // Of terms such as 1 and 1.0, the same one wins in whatever order they come.
    let order = match new.cmp(known) {
        Ordering::Equal => value.with_keys(&Value::Known(*best), context, |a, b| Ok(a.cmp(b)))?,
        order => order,
    };
    if order == wanted {
        (*best, **known) = (value.id(context)?, new);
    }
    Ok(())
}
