//! A goal in which every rule that is not recursive has been replaced by its body.

use std::collections::BTreeSet;

use foldhash::HashMap;
use oxrdf::Variable;
use spargebra::algebra::{AggregateExpression, Expression, GraphPattern};
use spargebra::term::{GroundTerm, NamedNodePattern};

use super::clause::At;
use crate::error::{Error, Result};

pub(super) type Vars = BTreeSet<Variable>;

/// The parameters of a recursive predicate, and all its clauses as one goal.
pub(super) type Definitions<'a> = HashMap<usize, (Vec<Variable>, Goal<'a>)>;

/// Stands between a variable's name and the number that tells its uses apart.
pub(super) const COPY: &str = "__";

#[derive(Clone)]
pub(super) enum Goal<'a> {
    /// A triple, a path or a list of values.
    Match(GraphPattern),
    Test(Expression, At<'a>),
    /// Gives the variable a value, or compares it with the one that it has.
    Bind(Expression, Variable, Equality, At<'a>),
    /// Ordering makes this a test or a binding.
    Equal(Expression, Expression, Equality, At<'a>),
    /// A variable of a rule's head, which something has to bind. Ordering checks and removes it.
    Need(Variable, At<'a>),
    /// Two ways to say the same, which need different variables. Ordering takes the first that can run.
    Either(Box<[Self; 2]>),
    And(Vec<Self>),
    Or(Vec<Self>),
    /// With whether there has to be an answer, or none.
    Exists(Box<Self>, bool, At<'a>),
    Optional(Box<Self>),
    Service(NamedNodePattern, Box<Self>, At<'a>),
    Aggregate(Box<Self>, Grouping, At<'a>),
    /// Keeps only these variables of the goals before it, and each of their rows once. It can stand
    /// only in an aggregate, which has no other goals before its own.
    Distinct(Vars),
    /// Of a recursive predicate.
    Call(usize, Vec<Variable>, At<'a>),
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Equality {
    Value,
    Term,
}

impl Equality {
    pub fn of(self, a: Expression, b: Expression) -> Expression {
        match self {
            Self::Value => Expression::Equal(a.into(), b.into()),
            Self::Term => Expression::SameTerm(a.into(), b.into()),
        }
    }
}

#[derive(Clone)]
pub(super) struct Grouping {
    pub keys: Vars,
    /// The keys that are bound before the aggregate is reached. Ordering finds them.
    pub given: Vars,
    pub results: Vec<(Variable, AggregateExpression)>,
}

impl Grouping {
    pub fn columns(&self) -> impl Iterator<Item = Variable> {
        self.keys.iter().chain(self.results.iter().map(|(result, _)| result)).cloned()
    }

    pub fn over(&self, inner: GraphPattern) -> GraphPattern {
        let (variables, aggregates) = (self.keys.iter().cloned().collect(), self.results.clone());
        let inner = GraphPattern::Group { inner: inner.into(), variables, aggregates }.into();
        GraphPattern::Project { inner, variables: self.columns().collect() }
    }
}

impl<'a> Goal<'a> {
    pub fn all(goals: impl IntoIterator<Item = Self>) -> Self {
        let mut parts = Vec::new();
        for goal in goals {
            match goal {
                Self::And(more) => parts.extend(more),
                goal => parts.push(goal),
            }
        }
        if parts.len() == 1 { parts.remove(0) } else { Self::And(parts) }
    }

    pub fn any(goals: impl IntoIterator<Item = Self>) -> Self {
        let mut branches = Vec::new();
        for goal in goals {
            match goal {
                Self::Or(more) => branches.extend(more),
                goal => branches.push(goal),
            }
        }
        if branches.len() == 1 { branches.remove(0) } else { Self::Or(branches) }
    }

    pub fn values(variables: Vec<Variable>, bindings: Vec<Vec<Option<GroundTerm>>>) -> Self {
        Self::Match(GraphPattern::Values { variables, bindings })
    }

    pub fn children(&self) -> &[Self] {
        match self {
            Self::And(parts) | Self::Or(parts) => parts,
            Self::Either(ways) => &**ways,
            Self::Exists(inner, ..)
            | Self::Optional(inner)
            | Self::Service(_, inner, _)
            | Self::Aggregate(inner, ..) => std::slice::from_ref(inner),
            _ => &[],
        }
    }

    /// Calls `visit` for this goal and for all within it.
    pub fn visit_mut(&mut self, visit: &mut impl FnMut(&mut Self)) {
        visit(self);
        let children = match self {
            Self::And(parts) | Self::Or(parts) => parts.as_mut_slice(),
            Self::Either(ways) => ways.as_mut_slice(),
            Self::Exists(inner, ..)
            | Self::Optional(inner)
            | Self::Service(_, inner, _)
            | Self::Aggregate(inner, ..) => std::slice::from_mut(&mut **inner),
            _ => &mut [],
        };
        children.iter_mut().for_each(|it| it.visit_mut(visit));
    }

    /// The first call of a recursive predicate.
    pub fn call(&self) -> Option<(usize, At<'a>)> {
        match self {
            Self::Call(predicate, _, at) => Some((*predicate, *at)),
            _ => self.children().iter().find_map(Self::call),
        }
    }

    /// The variables that it can bind for the goals around it.
    pub fn visible(&self) -> Vars {
        let mut found = Vars::new();
        self.collect(false, &mut found);
        found
    }

    /// Those of [`visible`](Self::visible) that no branch of a disjunction leaves out.
    pub fn in_every_branch(&self) -> Vars {
        let inner = self.children().iter().map(Self::in_every_branch);
        match self {
            Self::Or(_) => inner.reduce(|a, b| &a & &b).unwrap_or_default(),
            Self::And(_) | Self::Service(..) => inner.flatten().collect(),
            _ => self.visible(),
        }
    }

    pub fn mentioned(&self) -> Vars {
        let mut found = Vars::new();
        self.collect(true, &mut found);
        found
    }

    fn collect(&self, is_all: bool, found: &mut Vars) {
        match self {
            Self::Match(pattern) => pattern.on_in_scope_variable(|it| {
                found.insert(it.clone());
            }),
            Self::Test(expression, _) if is_all => found.extend(variables(expression)),
            Self::Bind(expression, target, ..) => {
                found.insert(target.clone());
                if is_all {
                    found.extend(variables(expression));
                }
            }
            Self::Equal(a, b, ..) => found.extend([a, b].into_iter().flat_map(variables)),
            Self::Need(variable, _) => found.extend([variable.clone()]),
            Self::Service(NamedNodePattern::Variable(name), ..) => found.extend([name.clone()]),
            Self::Aggregate(_, grouping, _) => found.extend(grouping.columns()),
            Self::Call(_, arguments, _) => found.extend(arguments.iter().cloned()),
            _ => {}
        }
        if is_all || !matches!(self, Self::Exists(..) | Self::Aggregate(..)) {
            self.children().iter().for_each(|it| it.collect(is_all, found));
        }
    }
}

pub(super) fn variables(expression: &Expression) -> Vars {
    use Expression as E;
    let (mut rest, mut found) = (vec![expression], Vars::new());
    while let Some(expression) = rest.pop() {
        match expression {
            E::Variable(variable) | E::Bound(variable) => found.extend([variable.clone()]),
            E::Or(a, b)
            | E::And(a, b)
            | E::Equal(a, b)
            | E::SameTerm(a, b)
            | E::Greater(a, b)
            | E::GreaterOrEqual(a, b)
            | E::Less(a, b)
            | E::LessOrEqual(a, b)
            | E::Add(a, b)
            | E::Subtract(a, b)
            | E::Multiply(a, b)
            | E::Divide(a, b) => rest.extend([&**a, b]),
            E::UnaryPlus(a) | E::UnaryMinus(a) | E::Not(a) => rest.push(a),
            E::If(a, b, c) => rest.extend([&**a, b, c]),
            E::In(a, items) => rest.extend(items.iter().chain([&**a])),
            E::Coalesce(items) | E::FunctionCall(_, items) => rest.extend(items),
            E::NamedNode(_) | E::Literal(_) | E::Exists(_) => {}
        }
    }
    found
}

/// Counts work or size against a limit.
pub(super) struct Budget {
    what: &'static str,
    limit: usize,
    spent: usize,
}

impl Budget {
    pub fn new(what: &'static str, limit: usize) -> Self {
        Self { what, limit, spent: 0 }
    }

    pub fn spend(&mut self, amount: usize) -> Result<()> {
        self.spent = self.spent.saturating_add(amount);
        if self.spent > self.limit {
            Err(Error::limit(self.what, self.limit as u64))
        } else {
            Ok(())
        }
    }

    pub fn refund(&mut self, amount: usize) {
        self.spent -= amount;
    }
}
