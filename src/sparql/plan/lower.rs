//! From spargebra's algebra to a tree in which variables and terms are numbers.

use foldhash::HashMap;
use oxiri::Iri;
use oxrdf::{BlankNode, TermRef, Variable};
use oxsdatatypes::DateTime;
use spargebra::algebra::{
    AggregateExpression, AggregateFunction, Expression, GraphPattern, OrderExpression,
};
use spargebra::term::{GroundTerm, NamedNodePattern, TriplePattern};

use super::demand::NAMESPACE;
use super::entailed::Entailing;
use super::local_service::LocalService;
use super::lower_condition::{by_definition, only_values, operands};
use super::node::{Condition, Kind, Node};
use super::step::{Aggregate, Group, Order, Scope, Service};
use crate::error::Error;
use crate::sparql::index::Graphs;
use crate::sparql::options::permit;
use crate::sparql::state::{Argument, Context, Id, Table, Var, Vars};
use crate::sparql::watch::Flow;
use crate::sparql::{Entailment, ground};

/// The predicate between a literal and a word search that finds it.
pub(super) const SEARCH: &str = "urn:tripledger:search";

pub(super) fn is_search(triple: &TriplePattern) -> bool {
    matches!(&triple.predicate, NamedNodePattern::NamedNode(iri) if iri.as_str() == SEARCH)
}

pub(in crate::sparql) struct Lowering<'a> {
    pub context: &'a Context,
    pub base: Option<&'a Iri<String>>,
    pub now: DateTime,
    pub salt: BlankNode,
    /// The variables and blank nodes of the innermost `SELECT`, by their names as written.
    vars: HashMap<String, Var>,
    pub(super) names: Vec<String>,
    /// The graphs that the request reads.
    pub graphs: Graphs,
    /// Whether it has a `LIMIT` or an `OFFSET` without an `ORDER BY`, and whether it has a `SERVICE`.
    pub(super) is_paged: bool,
    pub(super) has_services: bool,
    pub(super) scope: Scope,
    pub(super) triples: usize,
    pub(super) entailing: Option<Entailing>,
}

impl<'a> Lowering<'a> {
    pub fn new(context: &'a Context, base: Option<&'a Iri<String>>) -> Self {
        let (salt, vars) = Default::default();
        Self {
            context,
            base,
            now: DateTime::now(),
            salt,
            vars,
            names: vec!["?_origin".to_owned(), "?_weight".to_owned()],
            graphs: Graphs::Listed(Vec::new()),
            is_paged: false,
            has_services: false,
            scope: Scope::Default,
            triples: 0,
            entailing: (context.entailment == Entailment::Rdfs).then(Entailing::default),
        }
    }

    pub(super) fn hidden(&mut self) -> Var {
        self.names.push(format!("?_{}", self.names.len()));
        self.names.len() - 1
    }

    pub(super) fn named(&mut self, name: String) -> Var {
        *self.vars.entry(name).or_insert_with_key(|name| {
            self.names.push(name.clone());
            self.names.len() - 1
        })
    }

    pub fn variable(&mut self, variable: &Variable) -> Var {
        self.named(variable.to_string())
    }

    pub fn constant<'t>(&self, term: impl Into<TermRef<'t>>) -> Flow<Argument> {
        self.context.terms.of_term(&ground::restore(term.into())).map(Argument::Constant)
    }

    pub fn name(&mut self, name: &NamedNodePattern) -> Flow<Argument> {
        match name {
            NamedNodePattern::NamedNode(iri) => self.constant(iri),
            NamedNodePattern::Variable(variable) => Ok(Argument::Variable(self.variable(variable))),
        }
    }

    fn boxed(&mut self, pattern: &GraphPattern) -> Flow<Box<Node>> {
        self.pattern(pattern).map(Box::new)
    }

    pub fn pattern(&mut self, pattern: &GraphPattern) -> Flow<Node> {
        use GraphPattern as P;
        self.context.tick()?;
        Ok(Node::new(match pattern {
            P::Bgp { patterns } => {
                return Ok(Node::join(
                    patterns.iter().map(|it| self.triple(it)).collect::<Flow<Vec<_>>>()?,
                ));
            }
            P::Path { subject, path, object } => return self.path(subject, path, object),
            P::Join { .. } => return Ok(Node::join(self.operands(pattern)?)),
            P::Graph { name, inner } => return self.graph(name, inner),
            P::Project { inner, variables } => return self.project(inner, variables),
            P::Reduced { inner } => return self.pattern(inner),
            P::Union { .. } => Kind::Union(self.operands(pattern)?),
            P::LeftJoin { left, right, expression } => Kind::Optional(
                self.boxed(left)?,
                self.boxed(right)?,
                self.checks(expression.as_ref())?,
            ),
            P::Minus { left, right } => Kind::Minus(self.boxed(left)?, self.boxed(right)?),
            P::Lateral { left, right } => Kind::Lateral(self.boxed(left)?, self.boxed(right)?),
            P::Filter { expr, inner } => self.filter(expr, inner)?,
            P::Extend { inner, variable, expression } => Kind::Bind(
                self.boxed(inner)?,
                self.variable(variable),
                Box::new(self.expression(expression)?),
            ),
            P::Values { variables, bindings } => self.values(variables, bindings)?,
            P::Service { name, inner, silent } => self.service(name, inner, *silent)?,
            P::Group { inner, variables, aggregates } => {
                self.group(inner, variables, aggregates)?
            }
            P::OrderBy { inner, expression } => self.order(inner, expression)?,
            P::Distinct { inner } => Kind::Distinct(self.boxed(inner)?),
            P::Slice { inner, start, length } => {
                let mut inner = self.boxed(inner)?;
                self.is_paged |= !inner.keep_top(length.map(|it| it.saturating_add(*start)), None);
                Kind::Slice(inner, *start, *length)
            }
        }))
    }

    /// The operands of a chain of joins or of unions.
    fn operands(&mut self, chain: &GraphPattern) -> Flow<Vec<Node>> {
        let (mut rest, mut nodes) = (vec![chain], Vec::new());
        while let Some(pattern) = rest.pop() {
            match (chain, pattern) {
                (GraphPattern::Join { .. }, GraphPattern::Join { left, right })
                | (GraphPattern::Union { .. }, GraphPattern::Union { left, right }) => {
                    rest.extend([&**right, left])
                }
                _ => nodes.push(self.pattern(pattern)?),
            }
        }
        Ok(nodes)
    }

    /// A formula for each operand of `&&`, so that each can be checked as early as possible.
    pub(super) fn checks(&mut self, condition: Option<&Expression>) -> Flow<Vec<Condition>> {
        condition.iter().flat_map(|it| operands(it, true)).map(|it| self.condition(&it)).collect()
    }

    fn filter(&mut self, condition: &Expression, inner: &GraphPattern) -> Flow<Kind> {
        let (mut node, mut checks) = (self.pattern(inner)?, Vec::new());
        for operand in operands(condition, true) {
            let check = self.condition(&operand)?;
            // The planner can join by what the variables were computed from.
            checks
                .extend(by_definition(&operand, inner).map(|it| self.condition(&it)).transpose()?);
            // `?x = <iri>` and `?x IN ("a", "b")` name the only values that are worth looking up.
            if let Some((variable, rows)) = only_values(&operand)
                && node.certain.contains(self.variable(&variable))
            {
                node = Node::join([Node::new(self.values(&[variable], &rows)?), node]);
            } else {
                checks.push(check);
            }
        }
        Ok(Kind::Filter(Box::new(node), checks))
    }

    fn values(&mut self, variables: &[Variable], rows: &[Vec<Option<GroundTerm>>]) -> Flow<Kind> {
        let mut table =
            Table::new(self.context, variables.iter().map(|it| self.variable(it)).collect());
        let id = |value: &Option<GroundTerm>| match value {
            Some(term) => self.context.terms.of_term(&ground::to_term(term)),
            None => Ok(Id::UNBOUND),
        };
        for row in rows {
            self.context.tick()?;
            table.push(self.context, row.iter().map(id).collect::<Flow<Vec<_>>>()?, 1)?;
        }
        Ok(Kind::Values(table.finish(self.context)?, "values"))
    }

    fn graph(&mut self, name: &NamedNodePattern, inner: &GraphPattern) -> Flow<Node> {
        let name = self.name(name)?;
        // Plain triple patterns join with those around the `GRAPH` as if it were not there.
        let is_direct =
            matches!(inner, GraphPattern::Bgp { patterns } if !patterns.iter().all(is_search));
        let active = if is_direct || name.var().is_none() {
            name
        } else {
            Argument::Variable(self.hidden())
        };
        let outer = std::mem::replace(&mut self.scope, Scope::Named(active));
        let node = self.pattern(inner)?;
        self.scope = outer;
        Ok(if is_direct { node } else { Node::new(Kind::Graph(Box::new(node), name, active)) })
    }

    /// The variables that a `SELECT` does not pass on get places of their own in the row, so there
    /// is nothing left to do when it runs.
    fn project(&mut self, inner: &GraphPattern, variables: &[Variable]) -> Flow<Node> {
        let shared: HashMap<_, _> =
            variables.iter().map(|it| (it.to_string(), self.variable(it))).collect();
        let active_graph = self.scope.name().and_then(Argument::var);
        let kept: Vars = shared.values().copied().chain(active_graph).collect();
        let outer = std::mem::replace(&mut self.vars, shared);
        let node = self.pattern(inner)?;
        self.vars = outer;
        Ok(Node { certain: node.certain.and(&kept), visible: node.visible.and(&kept), ..node })
    }

    fn in_scope(&mut self, pattern: &GraphPattern) -> Vec<(String, Var)> {
        let mut found = Vec::new();
        pattern.on_in_scope_variable(|it| found.push((it.as_str().to_owned(), self.variable(it))));
        found.sort_unstable();
        found.dedup();
        found
    }

    fn service(
        &mut self,
        name: &NamedNodePattern,
        inner: &GraphPattern,
        is_silent: bool,
    ) -> Flow<Kind> {
        self.has_services = true;
        let local = || LocalService::new(self.base, self.now);
        let local = match name {
            NamedNodePattern::NamedNode(iri) if iri.as_str().starts_with(NAMESPACE) => {
                let local = local();
                // A mistyped tag is an error even if no row gets as far as the service.
                if !is_silent {
                    local.state(self.context, iri.as_str(), inner)?;
                }
                Some(local)
            }
            NamedNodePattern::NamedNode(_) => {
                permit(self.context.allows_service(), "SERVICE").map(|()| None)?
            }
            NamedNodePattern::Variable(_) => Some(local()),
        };
        Ok(Kind::Service(Box::new(Service {
            endpoint: self.name(name)?,
            pattern: inner.clone(),
            columns: self.in_scope(inner),
            is_silent,
            local,
            answers: Default::default(),
            refuses_values: false.into(),
        })))
    }

    fn group(
        &mut self,
        inner: &GraphPattern,
        keys: &[Variable],
        given: &[(Variable, AggregateExpression)],
    ) -> Flow<Kind> {
        let (node, mut aggregates) = (self.boxed(inner)?, Vec::new());
        for (variable, aggregate) in given {
            let (function, formula, is_distinct) = match aggregate {
                AggregateExpression::CountSolutions { distinct } => {
                    (AggregateFunction::Count, None, *distinct)
                }
                AggregateExpression::FunctionCall {
                    name: AggregateFunction::Custom(name), ..
                } => {
                    return Err(Error::invalid(
                        "the query",
                        format!("there is no aggregate {name}"),
                    )
                    .into());
                }
                // To count a variable that is always bound is to count rows, which needs no column.
                AggregateExpression::FunctionCall {
                    name: AggregateFunction::Count,
                    expr: Expression::Variable(counted),
                    distinct: false,
                } if node.certain.contains(self.variable(counted)) => {
                    (AggregateFunction::Count, None, false)
                }
                AggregateExpression::FunctionCall { name, expr, distinct } => {
                    use AggregateFunction::{Max, Min, Sample};
                    let is_distinct = *distinct && !matches!(name, Min | Max | Sample);
                    (name.clone(), Some(self.expression(expr)?), is_distinct)
                }
            };
            aggregates.push(Aggregate {
                var: self.variable(variable),
                function,
                formula,
                is_distinct,
            });
        }
        let has_all = aggregates.iter().any(|it| it.is_distinct && it.formula.is_none());
        let all = if has_all { self.in_scope(inner) } else { Vec::new() };
        let all = all.into_iter().map(|(_, var)| var).collect();
        Ok(Kind::Group(
            node,
            Group { keys: keys.iter().map(|it| self.variable(it)).collect(), aggregates, all },
        ))
    }

    fn order(&mut self, inner: &GraphPattern, conditions: &[OrderExpression]) -> Flow<Kind> {
        let (mut node, mut keys) = (self.boxed(inner)?, Vec::new());
        for condition in conditions {
            let (OrderExpression::Asc(expression) | OrderExpression::Desc(expression)) = condition;
            let mut key = self.expression(expression)?;
            // A sort may compute a key more than once.
            if key.formula.is_volatile {
                let (var, text) = (self.hidden(), key.formula.text.clone());
                node = Box::new(Node::new(Kind::Bind(node, var, Box::new(key))));
                key = Condition::of_variable(var, text);
            }
            keys.push((key, matches!(condition, OrderExpression::Desc(_))));
        }
        let (is_sliced, top, distinct, columns, threshold) = Default::default();
        let order =
            Order { written: keys.len(), keys, is_sliced, top, distinct, columns, threshold };
        Ok(Kind::Order(node, order))
    }
}

impl Node {
    /// Tells an `ORDER BY` right under a `LIMIT` how many rows are wanted. Returns whether there is one.
    fn keep_top(&mut self, top: Option<usize>, distinct: Option<Vec<Var>>) -> bool {
        match &mut self.kind {
            Kind::Order(_, order) => {
                (order.is_sliced, order.top, order.distinct) = (true, top, distinct);
                true
            }
            Kind::Distinct(inner) if distinct.is_none() => {
                inner.keep_top(top, Some(inner.visible.iter().collect()))
            }
            _ => false,
        }
    }
}
