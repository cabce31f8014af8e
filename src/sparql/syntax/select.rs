//! `SELECT` and the clauses after `WHERE`, which all forms of query share.

use std::mem::take;

use foldhash::HashSet;
use oxrdf::Variable;
use spargebra::algebra::{Expression, GraphPattern as P, OrderExpression};

use super::expressions::and;
use super::lexer::{Kind, Token};
use super::patterns::{filter, join};
use super::reader::{Reader, hidden_variable, shown};
use super::scope;
use crate::error::Result;

/// What a query takes from its rows.
#[derive(Default)]
pub(super) struct Selection<'a> {
    pub is_distinct: bool,
    pub is_reduced: bool,
    /// The place of a `*`.
    pub star: Option<usize>,
    /// `None` takes all variables.
    pub columns: Option<Vec<Column<'a>>>,
    /// More values for each row.
    pub constants: P,
}

pub(super) struct Column<'a> {
    pub variable: Variable,
    pub at: usize,
    pub expression: Option<Expression>,
    /// The variables that must have one value in a group.
    pub needed: Vec<Token<'a>>,
}

/// A condition of `GROUP BY`, and the variable after its `AS` with its place.
type Key = (Expression, Option<(Variable, usize)>);

impl<'a> Reader<'a> {
    pub(super) fn subquery(&mut self) -> Result<P> {
        let outer = take(&mut self.aggregates);
        let selection = self.select_clause(false)?;
        let pattern = self.where_clause()?;
        let pattern = self.modifiers(selection, pattern, false)?;
        self.aggregates = outer;
        Ok(pattern)
    }

    pub(super) fn select_clause(&mut self, is_outermost: bool) -> Result<Selection<'a>> {
        self.expect("SELECT")?;
        let is_distinct = self.eat("DISTINCT");
        let is_reduced = !is_distinct && self.eat("REDUCED");
        let mut selection = Selection { is_distinct, is_reduced, ..Selection::default() };
        if self.is("*") {
            if is_outermost {
                self.places = Some(Default::default());
            }
            selection.star = Some(self.advance().start);
            return Ok(selection);
        }
        let mut columns = Vec::new();
        self.aggregates.are_allowed = true;
        while self.is_variable() || self.is("(") {
            columns.push(if self.is_variable() {
                self.plain_column()?
            } else {
                self.computed_column()?
            });
        }
        self.aggregates.are_allowed = false;
        if self.is_constraint() && self.token.kind == Kind::Word {
            return Err(self.expected("a variable, or an expression in the form `(… AS ?name)`"));
        }
        if columns.is_empty() {
            return Err(self.expected("a variable, `(` or `*`"));
        }
        selection.columns = Some(columns);
        Ok(selection)
    }

    pub(super) fn plain_column(&mut self) -> Result<Column<'a>> {
        let (at, needed) = (self.token.start, vec![self.token]);
        Ok(Column { variable: self.variable()?, at, expression: None, needed })
    }

    fn computed_column(&mut self) -> Result<Column<'a>> {
        self.count()?;
        self.needed = Some(Vec::new());
        let (expression, variable, at) = self.assignment()?;
        let needed = self.needed.take().unwrap_or_default();
        Ok(Column { variable, at, expression: Some(expression), needed })
    }

    pub(super) fn where_clause(&mut self) -> Result<P> {
        if !self.eat("WHERE") && !self.is("{") {
            return Err(self.expected("WHERE or `{`"));
        }
        self.group()
    }

    /// Reads the clauses after `WHERE`, and makes the algebra of the whole query.
    pub(super) fn modifiers(
        &mut self,
        selection: Selection<'a>,
        mut pattern: P,
        is_outermost: bool,
    ) -> Result<P> {
        let keys = self.group_clause()?;
        self.aggregates.are_allowed = true;
        let (having, order) = (self.having_clause()?, self.order_clause()?);
        let slice = self.slice()?;
        let values = if self.eat("VALUES") { self.values()? } else { P::default() };
        if is_outermost && self.token.kind != Kind::End {
            return Err(self.expected(
                "the end of the query, or one of GROUP BY, HAVING, ORDER BY, LIMIT, OFFSET and VALUES in that order",
            ));
        }

        pattern = self.with_kept_parameters(pattern);
        if is_outermost && selection.star.is_some() {
            pattern = self.with_parameters(pattern, &self.parameters_since(0));
        }
        let is_grouped = !keys.is_empty() || !self.aggregates.found.is_empty();
        if is_grouped {
            if let Some(at) = selection.star {
                return Err(self.error(at, "a query with groups or aggregates must list its variables, and cannot have `*`"));
            }
            pattern = self.grouped(pattern, keys)?;
            pattern = self.with_kept_parameters(pattern);
        }
        pattern = join(join(filter(pattern, having), values), selection.constants);
        let variables = match selection.columns {
            Some(columns) => self.extend(&mut pattern, columns, is_grouped)?,
            None => {
                let mut variables = Vec::from_iter(scope::visible(&pattern));
                match self.places.as_ref().filter(|_| is_outermost) {
                    Some(places) => variables.sort_by_key(|it| places.get(it.as_str())),
                    None => variables.sort(),
                }
                variables
            }
        };
        if !order.is_empty() {
            pattern = P::OrderBy { inner: pattern.into(), expression: order };
        }
        pattern = P::Project { inner: pattern.into(), variables };
        if selection.is_distinct {
            pattern = P::Distinct { inner: pattern.into() };
        } else if selection.is_reduced {
            pattern = P::Reduced { inner: pattern.into() };
        }
        if let Some((start, length)) = slice {
            pattern = P::Slice { inner: pattern.into(), start, length };
        }
        Ok(pattern)
    }

    /// Adds the computed columns to the pattern, and returns the variables of all columns.
    fn extend(
        &self,
        pattern: &mut P,
        columns: Vec<Column<'_>>,
        is_grouped: bool,
    ) -> Result<Vec<Variable>> {
        let is_checked = is_grouped || columns.iter().any(|column| column.expression.is_some());
        let mut visible = if is_checked { scope::visible(pattern) } else { HashSet::default() };
        let (mut variables, mut listed) = (Vec::new(), HashSet::default());
        for Column { variable, at, expression, needed } in columns {
            let is_ungrouped = |it: &&Token<'_>| {
                is_grouped && !visible.contains(&Variable::new_unchecked(&it.text[1..]))
            };
            if let Some(token) = needed.iter().find(is_ungrouped) {
                let name = shown(token.text);
                let problem = format_args!(
                    "{name} has no single value in a group; add it to GROUP BY, or use an aggregate such as SAMPLE"
                );
                return Err(self.error(token.start, problem));
            }
            let is_new = listed.insert(variable.clone());
            if let Some(expression) = expression {
                if !is_new || !visible.insert(variable.clone()) {
                    return Err(self.in_use("SELECT", variable.as_str(), at));
                }
                extend(pattern, variable.clone(), expression);
            }
            variables.extend(is_new.then_some(variable));
        }
        Ok(variables)
    }

    fn group_clause(&mut self) -> Result<Vec<Key>> {
        let mut keys = Vec::new();
        if self.eat("GROUP") {
            self.expect("BY")?;
            while keys.is_empty() || self.is_variable() || self.is_constraint() {
                keys.push(self.key()?);
            }
        }
        Ok(keys)
    }

    fn key(&mut self) -> Result<Key> {
        if !self.is_constraint() {
            return Ok((self.variable()?.into(), None));
        }
        self.count()?;
        if !self.is("(") {
            return Ok((self.constraint()?, None));
        }
        self.open("(")?;
        let expression = self.expression()?;
        let alias = self.eat("AS").then(|| self.assigned_variable()).transpose()?;
        self.close("", ")")?;
        Ok((expression, alias))
    }

    fn grouped(&mut self, mut pattern: P, keys: Vec<Key>) -> Result<P> {
        let has_alias = keys.iter().any(|(_, alias)| alias.is_some());
        let visible = if has_alias { scope::visible(&pattern) } else { HashSet::default() };
        let (mut variables, mut seen, mut renamed) = (Vec::new(), HashSet::default(), Vec::new());
        for (expression, alias) in keys {
            // `(?s AS ?x)` groups by both names.
            if let Expression::Variable(plain) = &expression {
                variables.extend(seen.insert(plain.clone()).then(|| plain.clone()));
                if alias.as_ref().is_none_or(|(alias, _)| alias == plain) {
                    continue;
                }
            }
            let variable = match alias {
                Some((alias, at)) if !seen.insert(alias.clone()) => {
                    return Err(self.in_use("GROUP BY", alias.as_str(), at));
                }
                // As in `(STR(?o) AS ?o)`. The name gets its new meaning outside the groups.
                Some((alias, _)) if visible.contains(&alias) => {
                    let hidden = hidden_variable();
                    renamed.push((alias, hidden.clone()));
                    hidden
                }
                Some((alias, _)) => alias,
                None => hidden_variable(),
            };
            variables.push(variable.clone());
            extend(&mut pattern, variable, expression);
        }
        let mut found = Vec::from_iter(self.aggregates.found.drain());
        found.sort_unstable_by_key(|(_, (number, _))| *number);
        let aggregates = found.into_iter().map(|(it, (_, variable))| (variable, it)).collect();
        pattern = P::Group { inner: pattern.into(), variables, aggregates };
        if !renamed.is_empty() {
            let mut variables = Vec::new();
            pattern.on_in_scope_variable(|variable| variables.push(variable.clone()));
            pattern = P::Project { inner: pattern.into(), variables };
            renamed
                .into_iter()
                .for_each(|(alias, hidden)| extend(&mut pattern, alias, hidden.into()));
        }
        Ok(pattern)
    }

    fn having_clause(&mut self) -> Result<Option<Expression>> {
        if !self.eat("HAVING") {
            return Ok(None);
        }
        let mut condition = self.constraint()?;
        while self.is_constraint() {
            self.count()?;
            condition = and(condition, self.constraint()?);
        }
        Ok(Some(condition))
    }

    fn order_clause(&mut self) -> Result<Vec<OrderExpression>> {
        let mut order = Vec::new();
        if !self.eat("ORDER") {
            return Ok(order);
        }
        self.expect("BY")?;
        loop {
            order.push(if self.eat("DESC") {
                OrderExpression::Desc(self.bracketed()?)
            } else if self.eat("ASC") {
                OrderExpression::Asc(self.bracketed()?)
            } else if self.is_constraint() {
                OrderExpression::Asc(self.constraint()?)
            } else if self.is_variable() || order.is_empty() {
                OrderExpression::Asc(self.variable()?.into())
            } else {
                return Ok(order);
            });
        }
    }

    /// The offset and the limit, if either is given.
    fn slice(&mut self) -> Result<Option<(usize, Option<usize>)>> {
        let (limit, offset) = (self.bound("LIMIT")?, self.bound("OFFSET")?);
        let limit = if limit.is_none() { self.bound("LIMIT")? } else { limit };
        Ok(limit.or(offset).map(|_| (offset.unwrap_or(0), limit)))
    }

    fn bound(&mut self, keyword: &str) -> Result<Option<usize>> {
        if !self.eat(keyword) {
            return Ok(None);
        }
        if self.token.kind != Kind::Integer || self.token.text.starts_with(['+', '-']) {
            return Err(self.expected("a whole number without a sign"));
        }
        // No answer has more rows than that.
        Ok(Some(self.advance().text.parse().unwrap_or(usize::MAX)))
    }
}

fn extend(pattern: &mut P, variable: Variable, expression: Expression) {
    *pattern = P::Extend { inner: take(pattern).into(), variable, expression };
}
