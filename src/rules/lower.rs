//! From an ordered goal to SPARQL's algebra.
//!
//! Prolog hands bindings from left to right, and SPARQL works each group out on its own. The two
//! agree on a group that binds whatever it reads. Any other group is given its own copy of the
//! goals before it.

use oxrdf::Variable;
use spargebra::algebra::{Expression, GraphPattern};
use spargebra::term::NamedNodePattern;

use super::goal::{Budget, COPY, Equality, Goal, Grouping, Vars, variables};
use crate::error::Result;

const MAX_SIZE: usize = 1_000_000;
/// How many rows of a table count as one goal.
const ROWS_PER_GOAL: usize = 8;

/// The pattern for `goal`, joined to `start`, which always binds `certain`.
pub(super) fn lower(goal: &Goal<'_>, start: GraphPattern, certain: Vars) -> Result<GraphPattern> {
    let mut pipeline =
        Pipeline { possible: in_scope(&start), pattern: start, certain, ..Pipeline::default() };
    let size = Budget::new("the number of goals, with their copies, in the SPARQL", MAX_SIZE);
    Lowering { size, merged: 0 }.add(&mut pipeline, goal)?;
    Ok(pipeline.closed().pattern)
}

fn in_scope(pattern: &GraphPattern) -> Vars {
    let mut found = Vars::new();
    pattern.on_in_scope_variable(|it| found.extend([it.clone()]));
    found
}

/// The goals of a conjunction so far.
#[derive(Clone, Default)]
struct Pipeline {
    pattern: GraphPattern,
    certain: Vars,
    possible: Vars,
    /// Conditions that wait for the end of the group, and their variables that may be unbound.
    filters: Vec<Expression>,
    open: Vars,
    /// The variables for which a value from outside the pipeline would make a difference.
    reads: Vars,
    size: usize,
}

impl Pipeline {
    fn wrap(&mut self, wrap: impl FnOnce(Box<GraphPattern>) -> GraphPattern) {
        self.pattern = wrap(Box::new(std::mem::take(&mut self.pattern)));
    }

    fn condition(&mut self) -> Option<Expression> {
        self.reads.append(&mut self.open);
        self.filters.drain(..).reduce(|a, b| Expression::And(a.into(), b.into()))
    }

    fn close(&mut self) {
        if let Some(expr) = self.condition() {
            self.wrap(|inner| GraphPattern::Filter { expr, inner });
        }
    }

    fn closed(mut self) -> Self {
        self.close();
        self
    }

    fn filter(&mut self, condition: Expression, used: &Vars) {
        self.open.extend(used.difference(&self.certain).cloned());
        self.filters.push(condition);
    }

    fn read(&mut self, used: &Vars) {
        self.reads.extend(used.difference(&self.certain).cloned());
    }

    /// Makes way for a pattern that binds these variables, which earlier filters must not see.
    fn admit(&mut self, bound: &Vars) {
        if !self.open.is_disjoint(bound) {
            self.close();
        }
        self.possible.extend(bound.iter().cloned());
    }

    fn join(&mut self, other: Self) {
        self.admit(&other.possible);
        self.read(&other.reads);
        self.certain.extend(other.certain);
        self.size += other.size;
        match (&mut self.pattern, other.pattern) {
            (GraphPattern::Bgp { patterns }, GraphPattern::Bgp { patterns: more }) => {
                patterns.extend(more)
            }
            (GraphPattern::Bgp { patterns }, right) if patterns.is_empty() => self.pattern = right,
            (_, right) => self.wrap(|left| GraphPattern::Join { left, right: right.into() }),
        }
    }

    fn extend(&mut self, variable: &Variable, expression: Expression) {
        self.admit(&[variable.clone()].into());
        self.wrap(|inner| GraphPattern::Extend { inner, variable: variable.clone(), expression });
    }

    /// Rows from outside have to come before this, so it counts as reading what it keeps.
    fn distinct(&mut self, kept: &Vars) {
        self.close();
        (self.certain, self.possible) = (&self.certain & kept, &self.possible & kept);
        self.reads.extend(kept.iter().cloned());
        let variables = self.possible.iter().cloned().collect();
        self.wrap(|inner| GraphPattern::Project { inner, variables });
        self.wrap(|inner| GraphPattern::Distinct { inner });
    }

    fn union(mut self, other: Self) -> Self {
        self.wrap(|left| GraphPattern::Union { left, right: other.pattern.into() });
        self.certain.retain(|it| other.certain.contains(it));
        self.possible.extend(other.possible);
        self.reads.extend(other.reads);
        self.size += other.size;
        self
    }
}

struct Lowering {
    size: Budget,
    /// How many variables have been made up.
    merged: usize,
}

impl Lowering {
    fn alone(&mut self, goal: &Goal<'_>) -> Result<Pipeline> {
        let mut pipeline = Pipeline::default();
        self.add(&mut pipeline, goal)?;
        Ok(pipeline)
    }

    fn after(&mut self, pipeline: &Pipeline, goal: &Goal<'_>) -> Result<Pipeline> {
        self.size.spend(pipeline.size)?;
        let mut pipeline = pipeline.clone();
        self.add(&mut pipeline, goal)?;
        Ok(pipeline.closed())
    }

    fn grow(&mut self, pipeline: &mut Pipeline, size: usize) -> Result<()> {
        pipeline.size += size;
        self.size.spend(size)
    }

    fn add(&mut self, pipeline: &mut Pipeline, goal: &Goal<'_>) -> Result<()> {
        self.grow(pipeline, 1)?;
        match goal {
            Goal::Match(pattern) => {
                if let GraphPattern::Values { bindings, .. } = pattern {
                    self.grow(pipeline, bindings.len() / ROWS_PER_GOAL)?;
                }
                let (pattern, possible) = (pattern.clone(), in_scope(pattern));
                pipeline.join(Pipeline {
                    pattern,
                    certain: possible.clone(),
                    possible,
                    ..Pipeline::default()
                });
            }
            Goal::Test(test, _) => pipeline.filter(test.clone(), &variables(test)),
            Goal::Bind(value, target, equality, _) => self.bind(pipeline, value, target, *equality),
            Goal::And(parts) => parts.iter().try_for_each(|it| self.add(pipeline, it))?,
            Goal::Or(branches) => {
                let apart = branches.iter().map(|it| Ok(self.alone(it)?.closed()));
                let apart = apart.collect::<Result<Vec<_>>>()?;
                if apart.iter().all(|it| it.reads.is_disjoint(&pipeline.possible)) {
                    pipeline.join(apart.into_iter().reduce(Pipeline::union).unwrap_or_default());
                } else {
                    let whole = branches.iter().map(|it| self.after(pipeline, it));
                    let whole = whole.collect::<Result<Vec<_>>>()?;
                    *pipeline = whole.into_iter().reduce(Pipeline::union).unwrap_or_default();
                }
            }
            Goal::Exists(inner, is_wanted, _) => self.exists(pipeline, inner, *is_wanted)?,
            Goal::Optional(inner) => {
                let mut right = self.alone(inner)?;
                if right.reads.is_disjoint(&pipeline.possible) {
                    let expression = right.condition();
                    let used = &right.reads | &right.possible;
                    pipeline.admit(&right.possible);
                    pipeline.read(&used);
                    pipeline.size += right.size;
                    pipeline.wrap(|left| GraphPattern::LeftJoin {
                        left,
                        right: right.pattern.into(),
                        expression,
                    });
                } else {
                    let found = self.after(pipeline, inner)?;
                    self.exists(pipeline, inner, false)?;
                    *pipeline = found.union(std::mem::take(pipeline).closed());
                }
            }
            Goal::Service(name, inner, _) => {
                let mut remote = self.alone(inner)?.closed();
                remote.wrap(|inner| GraphPattern::Service {
                    name: name.clone(),
                    inner,
                    silent: false,
                });
                remote.reads.clear();
                if let NamedNodePattern::Variable(name) = name {
                    remote.reads.insert(name.clone());
                }
                pipeline.join(remote);
            }
            Goal::Aggregate(inner, grouping, _) => self.aggregate(pipeline, inner, grouping)?,
            Goal::Distinct(kept) => pipeline.distinct(kept),
            Goal::Equal(..) | Goal::Need(..) | Goal::Either(_) | Goal::Call(..) => {
                unreachable!("only ordered goals without recursion are lowered")
            }
        }
        Ok(())
    }

    fn exists(&mut self, pipeline: &mut Pipeline, inner: &Goal<'_>, is_wanted: bool) -> Result<()> {
        let used = inner.mentioned();
        let mut within = Pipeline {
            certain: &used & &pipeline.certain,
            possible: &used & &pipeline.possible,
            ..Pipeline::default()
        };
        self.add(&mut within, inner)?;
        pipeline.size += within.size;
        let test = Expression::Exists(within.closed().pattern.into());
        pipeline.filter(if is_wanted { test } else { Expression::Not(test.into()) }, &used);
        Ok(())
    }

    fn bind(
        &mut self,
        pipeline: &mut Pipeline,
        value: &Expression,
        target: &Variable,
        equality: Equality,
    ) {
        let mut used = variables(value);
        let is_sure = matches!(
            value,
            Expression::Variable(_) | Expression::NamedNode(_) | Expression::Literal(_)
        ) && used.is_subset(&pipeline.certain);
        used.insert(target.clone());
        if pipeline.certain.contains(target) {
            return pipeline.filter(equality.of(target.clone().into(), value.clone()), &used);
        }
        pipeline.read(&used);
        if pipeline.possible.contains(target) {
            // BIND takes no variable that is in scope, so a subquery hides the one that is.
            self.merged += 1;
            let merged = Variable::new_unchecked(format!("merged{COPY}{}", self.merged));
            let unbound = Expression::Not(Expression::Bound(target.clone()).into());
            let agrees = equality.of(target.clone().into(), value.clone());
            pipeline.filter(Expression::Or(unbound.into(), agrees.into()), &used);
            pipeline
                .extend(&merged, Expression::Coalesce(vec![target.clone().into(), value.clone()]));
            pipeline.close();
            let variables = pipeline.possible.iter().filter(|it| *it != target).cloned().collect();
            pipeline.wrap(|inner| GraphPattern::Project { inner, variables });
            pipeline.extend(target, merged.into());
        } else {
            pipeline.extend(target, value.clone());
        }
        if is_sure {
            pipeline.certain.insert(target.clone());
        }
    }

    fn aggregate(
        &mut self,
        pipeline: &mut Pipeline,
        inner: &Goal<'_>,
        grouping: &Grouping,
    ) -> Result<()> {
        let mut rows = self.alone(inner)?.closed();
        let given = &grouping.given;
        let needs_values = !rows.reads.is_disjoint(given) || !given.is_subset(&rows.certain);
        if needs_values {
            let mut seed = pipeline.clone().closed();
            seed.wrap(|inner| GraphPattern::Project {
                inner,
                variables: given.iter().cloned().collect(),
            });
            seed.wrap(|inner| GraphPattern::Distinct { inner });
            (seed.certain, seed.possible) = (&seed.certain & given, given.clone());
            rows = self.after(&seed, inner)?;
        }
        rows.wrap(|inner| grouping.over(*inner));
        rows.reads = if needs_values { given.clone() } else { Vars::new() };
        (rows.certain, rows.possible) =
            (&rows.certain & &grouping.keys, grouping.columns().collect());
        pipeline.join(rows);
        Ok(())
    }
}
