//! Puts the goals of each conjunction in an order in which every variable is bound before it is
//! read, or says which variable cannot be. Otherwise goals stay as they were written.

use foldhash::HashMap;
use oxrdf::{Literal, Variable};
use spargebra::algebra::{AggregateExpression, AggregateFunction, Expression, GraphPattern};
use spargebra::term::{NamedNodePattern, TermPattern};

use super::clause::At;
use super::goal::{Budget, COPY, Equality, Goal, Grouping, Vars, variables};
use crate::error::{Error, Result};
use crate::syntax::prolog::Term;

const MAX_STEPS: usize = 20_000_000;

enum OrderError<'a> {
    Unbound(Variable, At<'a>),
    Failed(Error),
}

impl From<Error> for OrderError<'_> {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

type Ordered<'a> = Result<Goal<'a>, OrderError<'a>>;

pub(super) fn unsafe_variable(variable: &Variable, at: At<'_>) -> Error {
    let name = match at.term {
        Term::Variable(name) => name,
        _ => variable.as_str().split(COPY).next().unwrap_or_default(),
    };
    let name = if name.starts_with(char::is_lowercase) { "an argument" } else { name };
    at.error(format!(
        "unsafe variable: {name} needs a value here, and no goal such as rdf/3 binds it"
    ))
}

fn require<'a>(needed: Vars, bound: &Vars, at: At<'a>) -> Result<(), OrderError<'a>> {
    needed
        .into_iter()
        .find(|it| !bound.contains(it))
        .map_or(Ok(()), |it| Err(OrderError::Unbound(it, at)))
}

pub(super) struct Orderer {
    /// Whether goals with a bound argument go first, which narrows what recursion has to derive.
    follows_bindings: bool,
    /// Whether a variable that only some branches bind is read even if an enclosing goal may bind it.
    is_eager: bool,
    steps: Budget,
}

impl Orderer {
    pub fn new(follows_bindings: bool) -> Self {
        Self {
            follows_bindings,
            is_eager: false,
            steps: Budget::new("the number of steps to order the goals", MAX_STEPS),
        }
    }

    pub fn order<'a>(&mut self, goal: &Goal<'a>, bound: &Vars) -> Result<Goal<'a>> {
        self.is_eager = false;
        let mut ordered = self.goal(goal, bound, &Vars::new());
        if let Err(OrderError::Unbound(..)) = ordered {
            self.is_eager = true;
            ordered = self.goal(goal, bound, &Vars::new());
        }
        ordered.map_err(|blocked| match blocked {
            OrderError::Unbound(variable, at) => unsafe_variable(&variable, at),
            OrderError::Failed(error) => error,
        })
    }

    /// `shared` has those of its variables that goals around it can bind.
    fn goal<'a>(&mut self, goal: &Goal<'a>, bound: &Vars, shared: &Vars) -> Ordered<'a> {
        self.steps.spend(1)?;
        Ok(match goal {
            Goal::Match(GraphPattern::Values { bindings, .. }) => {
                self.steps.spend(bindings.len())?;
                goal.clone()
            }
            Goal::Match(_) | Goal::Distinct(_) | Goal::Call(..) => goal.clone(),
            Goal::Test(expression, at) | Goal::Bind(expression, _, _, at) => {
                let needed = variables(expression);
                self.steps.spend(needed.len())?;
                require(needed, bound, *at)?;
                goal.clone()
            }
            Goal::Need(variable, at) => {
                require([variable.clone()].into(), bound, *at)?;
                Goal::And(Vec::new())
            }
            Goal::Equal(a, b, equality, at) => {
                let decided = match assignment(a, b, bound) {
                    Some((target, Expression::NamedNode(iri))) => {
                        Goal::values(vec![target.clone()], vec![vec![Some(iri.clone().into())]])
                    }
                    Some((target, value)) => {
                        Goal::Bind(value.clone(), target.clone(), *equality, *at)
                    }
                    None => Goal::Test(equality.of(a.clone(), b.clone()), *at),
                };
                self.goal(&decided, bound, shared)?
            }
            Goal::Either(ways) => match self.goal(&ways[0], bound, shared) {
                Err(OrderError::Unbound(..)) => self.goal(&ways[1], bound, shared)?,
                first => first?,
            },
            Goal::And(parts) => self.conjunction(parts, bound, shared)?,
            Goal::Or(branches) => {
                let ordered = branches.iter().map(|it| self.goal(it, bound, shared));
                Goal::Or(ordered.collect::<Result<_, _>>()?)
            }
            Goal::Optional(inner) => Goal::Optional(self.goal(inner, bound, shared)?.into()),
            Goal::Exists(inner, is_wanted, at) => {
                let mentioned = inner.mentioned();
                self.steps.spend(mentioned.len())?;
                require(&mentioned & shared, bound, *at)?;
                Goal::Exists(self.goal(inner, bound, &Vars::new())?.into(), *is_wanted, *at)
            }
            Goal::Service(name, inner, at) => {
                if let NamedNodePattern::Variable(name) = name {
                    require([name.clone()].into(), bound, *at)?;
                }
                Goal::Service(name.clone(), self.goal(inner, &Vars::new(), shared)?.into(), *at)
            }
            Goal::Aggregate(inner, grouping, at) => self.aggregate(inner, grouping, bound, *at)?,
        })
    }

    fn conjunction<'a>(&mut self, parts: &[Goal<'a>], bound: &Vars, outer: &Vars) -> Ordered<'a> {
        let (visible, mut binders) =
            (Vec::from_iter(parts.iter().map(Goal::visible)), HashMap::default());
        visible.iter().flatten().for_each(|it| *binders.entry(it).or_insert(0) += 1);
        let (mut pending, mut relevant) = (Vec::new(), Vars::new());
        for (goal, own) in parts.iter().zip(&visible) {
            let mut shared = goal.mentioned();
            self.steps.spend(shared.len())?;
            relevant.extend(shared.iter().filter(|it| bound.contains(it)).cloned());
            shared.retain(|it| {
                outer.contains(it)
                    || binders.get(it).is_some_and(|&n| n > usize::from(own.contains(it)))
            });
            pending.push((goal, shared));
        }
        let (mut bound, mut ordered) = (relevant, Vec::new());
        // What only some branches have bound is read once no other goal can bind it first.
        let mut partial = Vars::new();
        while !pending.is_empty() {
            match self.next(&pending, &bound) {
                Ok((_, goal)) if !partial.is_empty() && !commutes(&goal) => {
                    bound.append(&mut partial)
                }
                Ok((at, goal)) => {
                    pending.remove(at);
                    bound.extend(goal.in_every_branch());
                    partial.extend(goal.visible());
                    partial.retain(|it| !bound.contains(it));
                    self.steps.spend(partial.len())?;
                    ordered.push(goal);
                }
                Err(OrderError::Unbound(variable, at)) => {
                    let is_final = |it: &&Variable| self.is_eager || !outer.contains(it);
                    let mut settled =
                        partial.get(&variable).into_iter().chain(&partial).filter(is_final);
                    let settled =
                        settled.next().cloned().ok_or(OrderError::Unbound(variable, at))?;
                    bound.extend(partial.take(&settled));
                }
                Err(failed) => return Err(failed),
            }
        }
        Ok(Goal::all(ordered))
    }

    fn next<'a>(
        &mut self,
        pending: &[(&Goal<'a>, Vars)],
        bound: &Vars,
    ) -> Result<(usize, Goal<'a>), OrderError<'a>> {
        let (mut first, mut blocked) = (None, None);
        for (at, (goal, shared)) in pending.iter().enumerate() {
            self.steps.spend(1)?;
            match first {
                Some((_, _, false)) if !commutes(goal) => break,
                Some((_, _, false)) if !is_anchored(goal, bound) => continue,
                _ => {}
            }
            match self.goal(goal, bound, shared) {
                Ok(ready) if self.waits_for_triple(goal, pending, bound)? => {
                    first.get_or_insert((at, ready, true));
                }
                Ok(ready)
                    if !self.follows_bindings || !commutes(goal) || is_anchored(goal, bound) =>
                {
                    return Ok((at, ready));
                }
                Ok(ready) => first = Some((at, ready, false)),
                Err(OrderError::Failed(error)) => return Err(OrderError::Failed(error)),
                Err(unbound) => blocked = blocked.or(Some(unbound)),
            }
        }
        match (first, blocked) {
            (Some((at, goal, _)), _) => Ok((at, goal)),
            (None, Some(blocked)) => Err(blocked),
            (None, None) => unreachable!("a pending goal is either ready or stalled"),
        }
    }

    /// `X = 1` before a triple with `X` compares values, so that it finds `"1"^^xsd:int` too.
    fn waits_for_triple(
        &mut self,
        goal: &Goal<'_>,
        pending: &[(&Goal<'_>, Vars)],
        bound: &Vars,
    ) -> Result<bool> {
        let Goal::Equal(a, b, Equality::Value, _) = goal else { return Ok(false) };
        let Some((target, Expression::Literal(value))) = assignment(a, b, bound) else {
            return Ok(false);
        };
        self.steps.spend(pending.len())?;
        let binds = |(it, shared): &(&Goal<'_>, Vars)| {
            matches!(it, Goal::Match(_)) && shared.contains(target)
        };
        Ok(value.language().is_none()
            && value.datatype() != oxrdf::vocab::xsd::STRING
            && pending.iter().any(binds))
    }

    /// A variable that is already bound makes a group of its own for each of its values.
    fn aggregate<'a>(
        &mut self,
        inner: &Goal<'a>,
        grouping: &Grouping,
        bound: &Vars,
        at: At<'a>,
    ) -> Ordered<'a> {
        let inputs = grouping.results.iter().flat_map(|(_, aggregate)| match aggregate {
            AggregateExpression::FunctionCall { expr, .. } => variables(expr),
            AggregateExpression::CountSolutions { .. } => Vars::new(),
        });
        let inputs: Vars = inputs.collect();
        let given = &(&(&inner.mentioned() - &inputs) | &grouping.keys) & bound;
        let inner = self.goal(inner, &given, &Vars::new())?;
        require(&inputs | &grouping.keys, &(&inner.visible() | &given), at)?;
        let has_zero = |(_, it): &(Variable, AggregateExpression)| match it {
            AggregateExpression::FunctionCall { name, .. } => {
                matches!(name, AggregateFunction::Count | AggregateFunction::Sum)
            }
            AggregateExpression::CountSolutions { .. } => true,
        };
        let is_total =
            grouping.keys.is_empty() && !given.is_empty() && grouping.results.iter().all(has_zero);
        let mut grouping =
            Grouping { keys: &grouping.keys | &given, given, results: grouping.results.clone() };
        if !is_total {
            return Ok(Goal::Aggregate(inner.into(), grouping, at));
        }
        // A value without rows has no group, and yet its count is 0.
        let mut zeros = Vec::new();
        for (result, _) in &mut grouping.results {
            let found = Variable::new_unchecked(format!("{}{COPY}0", result.as_str()));
            let value = Expression::Coalesce(vec![found.clone().into(), Literal::from(0).into()]);
            zeros.push(Goal::Bind(value, std::mem::replace(result, found), Equality::Value, at));
        }
        let groups = Goal::Optional(Goal::Aggregate(inner.into(), grouping, at).into());
        Ok(Goal::all([groups].into_iter().chain(zeros)))
    }
}

/// The side of an equation that is a free variable, and the other side.
fn assignment<'e>(
    a: &'e Expression,
    b: &'e Expression,
    bound: &Vars,
) -> Option<(&'e Variable, &'e Expression)> {
    [(a, b), (b, a)].into_iter().find_map(|(target, value)| match target {
        Expression::Variable(target) if !bound.contains(target) => Some((target, value)),
        _ => None,
    })
}

/// Whether a join can move past the goal without changing the answers.
fn commutes(goal: &Goal<'_>) -> bool {
    !matches!(goal, Goal::Optional(_) | Goal::Aggregate(..) | Goal::Distinct(_))
        && goal.children().iter().all(commutes)
}

/// Whether the goal starts from something known, and not from all there is.
fn is_anchored(goal: &Goal<'_>, bound: &Vars) -> bool {
    fn starts(pattern: &GraphPattern, bound: &Vars) -> bool {
        let is_known = |term: &TermPattern| match term {
            TermPattern::Variable(variable) => bound.contains(variable),
            _ => true,
        };
        match pattern {
            GraphPattern::Bgp { patterns } => {
                patterns.iter().any(|it| is_known(&it.subject) || is_known(&it.object))
            }
            GraphPattern::Path { subject, object, .. } => is_known(subject) || is_known(object),
            GraphPattern::Graph { inner, .. } => starts(inner, bound),
            GraphPattern::Values { variables, bindings } => {
                variables.len() == 1
                    || bindings.len() <= 1
                    || variables.iter().any(|it| bound.contains(it))
            }
            _ => false,
        }
    }
    match goal {
        Goal::Match(pattern) => starts(pattern, bound),
        Goal::Call(_, arguments, _) => arguments.iter().any(|it| bound.contains(it)),
        Goal::And(parts) => {
            parts.iter().any(|it| !matches!(it, Goal::Need(..)) && is_anchored(it, bound))
        }
        Goal::Or(branches) => branches.iter().all(|it| is_anchored(it, bound)),
        Goal::Service(..) => false,
        _ => true,
    }
}
