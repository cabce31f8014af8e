//! Group graph patterns.

use std::collections::BTreeSet;
use std::mem::take;

use foldhash::HashSet;
use oxrdf::Variable;
use spargebra::algebra::{Expression, GraphPattern as P};
use spargebra::term::{GroundTerm, GroundTriple};

use super::expressions::and;
use super::reader::{Reader, shown};
use super::scope;
use super::triples::Statement;
use crate::error::Result;

/// A part of a group, other than a filter.
enum Element<'a> {
    Join(P),
    Optional(P, Option<Expression>),
    /// With the parameters that it shares with the elements before it. They must be variables on
    /// both sides, since `MINUS` removes nothing if the sides share none.
    Minus(P, BTreeSet<&'a str>),
    /// With the place of its keyword.
    Lateral(P, usize),
    /// With the place of its variable.
    Bind(Expression, Variable, usize),
}

pub(super) fn join(left: P, right: P) -> P {
    match (left, right) {
        (P::Bgp { patterns }, other) | (other, P::Bgp { patterns }) if patterns.is_empty() => other,
        (P::Bgp { mut patterns }, P::Bgp { patterns: more }) => {
            patterns.extend(more);
            P::Bgp { patterns }
        }
        (left, right) => P::Join { left: left.into(), right: right.into() },
    }
}

pub(super) fn filter(inner: P, condition: Option<Expression>) -> P {
    condition.into_iter().fold(inner, |inner, expr| P::Filter { expr, inner: inner.into() })
}

impl<'a> Reader<'a> {
    pub(super) fn group(&mut self) -> Result<P> {
        self.group_and_condition().map(|(pattern, condition)| filter(pattern, condition))
    }

    /// The group's own filters are kept apart, since in `OPTIONAL` they belong to the join.
    fn group_and_condition(&mut self) -> Result<(P, Option<Expression>)> {
        self.block = self.token.start;
        self.open("{")?;
        let (group, instead) = if self.is("SELECT") {
            ((self.subquery()?, None), "a clause such as ORDER BY, or ")
        } else {
            (self.elements()?, "a triple, a keyword such as FILTER, or ")
        };
        self.block = self.token.start;
        self.close(instead, "}")?;
        Ok(group)
    }

    fn elements(&mut self) -> Result<(P, Option<Expression>)> {
        let (mut elements, mut condition) = (Vec::new(), None);
        let start = self.token.start;
        loop {
            if self.is_node() {
                elements.push(Element::Join(self.triples_block()?));
            }
            if self.eat("FILTER") {
                let next = self.constraint()?;
                condition = condition.into_iter().chain([next]).reduce(and);
            } else if let Some(element) = self.element(start)? {
                elements.push(element);
            } else {
                break;
            }
            self.count()?;
            self.eat(".");
        }
        if self.is("}") {
            self.check_scopes(&elements)?;
        }
        let add = |left: P, element| match element {
            Element::Join(right) => join(left, right),
            Element::Optional(right, expression) => {
                P::LeftJoin { left: left.into(), right: right.into(), expression }
            }
            Element::Minus(right, shared) => P::Minus {
                left: self.with_parameters(left, &shared).into(),
                right: self.with_parameters(right, &shared).into(),
            },
            Element::Lateral(right, _) => P::Lateral { left: left.into(), right: right.into() },
            Element::Bind(expression, variable, _) => {
                P::Extend { inner: left.into(), variable, expression }
            }
        };
        Ok((elements.into_iter().fold(P::default(), add), condition))
    }

    fn element(&mut self, group_start: usize) -> Result<Option<Element<'a>>> {
        let start = self.token.start;
        Ok(Some(if self.is("{") {
            let groups = self.alternatives("UNION", Self::group)?;
            let union = |left: P, right: P| P::Union { left: left.into(), right: right.into() };
            Element::Join(self.chain(groups, union)?.unwrap_or_default())
        } else if self.eat("OPTIONAL") {
            self.group_and_condition()
                .map(|(right, condition)| Element::Optional(right, condition))?
        } else if self.eat("MINUS") {
            let (before, right) = (self.parameters_since(group_start), self.group()?);
            Element::Minus(right, &before & &self.parameters_since(start))
        } else if self.eat("LATERAL") {
            Element::Lateral(self.group()?, start)
        } else if self.eat("GRAPH") {
            Element::Join(P::Graph { name: self.variable_or_iri()?, inner: self.group()?.into() })
        } else if self.eat("SERVICE") {
            let (silent, name) = (self.eat("SILENT"), self.variable_or_iri()?);
            Element::Join(P::Service { name, inner: self.group()?.into(), silent })
        } else if self.eat("BIND") {
            self.assignment().map(|(value, variable, at)| Element::Bind(value, variable, at))?
        } else if self.eat("VALUES") {
            Element::Join(self.values()?)
        } else {
            return Ok(None);
        }))
    }

    /// Reads `(expression AS ?variable)`, and also gives the variable's place.
    pub(super) fn assignment(&mut self) -> Result<(Expression, Variable, usize)> {
        self.open("(")?;
        let expression = self.expression()?;
        self.expect("AS")?;
        let (variable, at) = self.assigned_variable()?;
        self.close("", ")")?;
        Ok((expression, variable, at))
    }

    fn triples_block(&mut self) -> Result<P> {
        let mut statements = Vec::new();
        while self.is_node() {
            self.same_subject(&mut statements)?;
            if !self.eat(".") {
                let keywords = [
                    "FILTER", "OPTIONAL", "MINUS", "LATERAL", "GRAPH", "SERVICE", "BIND", "VALUES",
                ];
                if !self.is_any(&["}", "{"]) && !self.is_any(&keywords) {
                    return Err(self.expected("`.`, `;`, `,`, a keyword such as FILTER, or `}`"));
                }
            }
        }
        let (mut parts, mut triples) = (Vec::new(), Vec::new());
        for statement in statements {
            match statement {
                Statement::Triple(triple) => triples.push(triple),
                Statement::Path(subject, path, object) => {
                    parts.extend(
                        (!triples.is_empty()).then(|| P::Bgp { patterns: take(&mut triples) }),
                    );
                    parts.push(P::Path { subject, path, object });
                }
            }
        }
        parts.push(P::Bgp { patterns: triples });
        Ok(self.chain(parts, join)?.unwrap_or_default())
    }

    /// Refuses a `BIND` or a `LATERAL` that assigns to a variable of the elements before it.
    fn check_scopes(&self, elements: &[Element<'_>]) -> Result<()> {
        let assigns = |it: &Element<'_>| matches!(it, Element::Bind(..) | Element::Lateral(..));
        let Some(last) = elements.iter().rposition(assigns) else { return Ok(()) };
        let mut in_scope = HashSet::default();
        for element in &elements[..=last] {
            match element {
                Element::Join(pattern) | Element::Optional(pattern, _) => {
                    scope::add_visible(pattern, &mut in_scope);
                }
                Element::Minus(..) => {}
                Element::Bind(_, variable, at) => {
                    if !in_scope.insert(variable.as_str()) {
                        return Err(self.in_use("BIND", variable.as_str(), *at));
                    }
                }
                Element::Lateral(pattern, start) => {
                    let mut assigned = HashSet::default();
                    scope::add_assigned(pattern, &mut assigned);
                    assigned.retain(|name| in_scope.contains(name));
                    if !assigned.is_empty()
                        && let Some(token) = (self.assigned.iter())
                            .find(|it| it.start > *start && assigned.contains(&it.text[1..]))
                    {
                        return Err(self.in_use("LATERAL", &token.text[1..], token.start));
                    }
                    scope::add_visible(pattern, &mut in_scope);
                }
            }
        }
        Ok(())
    }

    pub(super) fn in_use(&self, keyword: &str, name: &str, at: usize) -> crate::error::Error {
        let name = shown(&["?", name].concat());
        let problem = format_args!(
            "{keyword} cannot assign to {name}, which is already in use; choose another name"
        );
        self.error(at, problem)
    }

    /// Reads what follows `VALUES`.
    pub(super) fn values(&mut self) -> Result<P> {
        let (has_brackets, mut variables, mut bindings) = (self.is("("), Vec::new(), Vec::new());
        if has_brackets {
            self.open("(")?;
            let mut names = HashSet::default();
            while self.is_variable() {
                if !names.insert(&self.token.text[1..]) {
                    return Err(self.in_use("VALUES", &self.token.text[1..], self.token.start));
                }
                variables.push(self.assigned_variable()?.0);
            }
            self.close("a variable or ", ")")?;
        } else {
            variables.push(self.assigned_variable()?.0);
        }
        self.open("{")?;
        while !self.is("}") {
            let row = if has_brackets { self.row(variables.len())? } else { vec![self.cell("}")?] };
            bindings.push(row);
        }
        self.close("", "}")?;
        Ok(P::Values { variables, bindings })
    }

    fn row(&mut self, columns: usize) -> Result<Vec<Option<GroundTerm>>> {
        let (start, mut row) = (self.token.start, Vec::with_capacity(columns));
        if !self.eat("(") {
            return Err(self.expected("`(` or `}`"));
        }
        while !self.eat(")") {
            row.push(self.cell(")")?);
        }
        if row.len() != columns {
            let found = row.len();
            let problem = format_args!(
                "expected a value for each variable, which is {columns}, but found {found}; UNDEF stands for no value"
            );
            return Err(self.error(start, problem));
        }
        Ok(row)
    }

    fn cell(&mut self, end: &str) -> Result<Option<GroundTerm>> {
        if self.eat("UNDEF") {
            return Ok(None);
        }
        self.constant(format_args!("an IRI, a literal, UNDEF or `{end}`")).map(Some)
    }

    fn constant(&mut self, role: std::fmt::Arguments<'_>) -> Result<GroundTerm> {
        if self.token.is_iri() {
            Ok(self.iri()?.into())
        } else if self.is_literal() {
            Ok(self.literal()?.into())
        } else if self.is("<<(") {
            self.open("<<(")?;
            let (subject, predicate) = (self.iri()?, self.property()?);
            let object = self.constant(format_args!("an IRI or a literal"))?;
            self.close("", ")>>")?;
            Ok(GroundTriple { subject, predicate, object }.into())
        } else {
            Err(self.expected(role))
        }
    }
}
