//! Writes the algebra that rules compile to as SPARQL for people to read.

use std::collections::BTreeMap;

use oxrdf::vocab::xsd;
use oxrdf::{Literal, NamedNodeRef};
use spargebra::Query;
use spargebra::algebra::{
    AggregateExpression, AggregateFunction, Expression as E, Function, GraphPattern as P,
    OrderExpression, PropertyPathExpression as Path,
};
use spargebra::term::{GroundTerm, TermPattern, TriplePattern};

use crate::term::Prefixes;

/// Deeper groups are indented no further.
const MAX_INDENT: usize = 32;

pub(super) fn print(query: &Query, prefixes: &Prefixes) -> String {
    let mut printer = Printer { prefixes, used: BTreeMap::new(), text: String::new(), depth: 0 };
    match query {
        Query::Construct { template, pattern, .. } => {
            printer.block("CONSTRUCT ", |it| template.iter().for_each(|triple| it.triple(triple)));
            printer.select(pattern, "");
        }
        Query::Ask { pattern, .. } => printer.select(pattern, "ASK "),
        Query::Select { pattern, .. } | Query::Describe { pattern, .. } => {
            printer.select(pattern, "")
        }
    }
    let declare = |(alias, namespace)| format!("PREFIX {alias}: <{namespace}>\n");
    printer.used.into_iter().map(declare).chain([printer.text]).collect()
}

struct Printer<'a> {
    prefixes: &'a Prefixes,
    used: BTreeMap<&'a str, &'a str>,
    text: String,
    depth: usize,
}

impl Printer<'_> {
    fn line(&mut self, line: &str) {
        self.text.extend(std::iter::repeat_n("  ", self.depth.min(MAX_INDENT)).chain([line, "\n"]));
    }

    fn block(&mut self, keyword: &str, body: impl FnOnce(&mut Self)) {
        self.line(&format!("{keyword}{{"));
        self.depth += 1;
        body(self);
        self.depth -= 1;
        self.line("}");
    }

    fn select(&mut self, mut pattern: &P, form: &str) {
        let (mut distinct, mut columns, mut modifiers) = ("", None, Vec::new());
        if let P::Slice { inner, start, length } = pattern {
            modifiers.extend((*start > 0).then(|| format!("OFFSET {start}")));
            modifiers.extend(length.map(|length| format!("LIMIT {length}")));
            pattern = inner;
        }
        if let P::Distinct { inner } = pattern {
            (distinct, pattern) = ("DISTINCT ", inner);
        }
        if let P::Project { inner, variables } = pattern {
            (columns, pattern) =
                (Some(Vec::from_iter(variables.iter().map(ToString::to_string))), inner);
        }
        if let P::OrderBy { inner, expression } = pattern {
            let keys = expression.iter().map(|key| match key {
                OrderExpression::Asc(key) => format!("ASC({})", self.expression(key)),
                OrderExpression::Desc(key) => format!("DESC({})", self.expression(key)),
            });
            modifiers.push(format!("ORDER BY {}", Vec::from_iter(keys).join(" ")));
            pattern = inner;
        }
        if let P::Group { inner, variables, aggregates } = pattern {
            let mut keys = Vec::from_iter(variables.iter().map(ToString::to_string));
            modifiers.extend((!keys.is_empty()).then(|| format!("GROUP BY {}", keys.join(" "))));
            keys.extend(
                aggregates.iter().map(|(name, it)| format!("({} AS {name})", self.aggregate(it))),
            );
            (columns, pattern) = (Some(keys), inner);
        }
        let head =
            columns.map_or(form.to_owned(), |it| format!("SELECT {distinct}{} ", it.join(" ")));
        self.block(&format!("{head}WHERE "), |it| it.group(pattern));
        modifiers.iter().rev().for_each(|it| self.line(it));
    }

    /// What stands between a pair of braces. A filter applies to all of that.
    fn group(&mut self, pattern: &P) {
        match pattern {
            P::Filter { expr, inner } => {
                self.group(inner);
                self.filter(expr);
            }
            _ => self.sequence(pattern),
        }
    }

    fn filter(&mut self, condition: &E) {
        match condition {
            E::And(a, b) => [a, b].into_iter().for_each(|it| self.filter(it)),
            E::Exists(inner) => self.block("FILTER EXISTS ", |it| it.group(inner)),
            E::Not(negated) if let E::Exists(inner) = &**negated => {
                self.block("FILTER NOT EXISTS ", |it| it.group(inner))
            }
            _ => {
                let condition = self.expression(condition);
                self.line(&format!("FILTER ({condition})"));
            }
        }
    }

    fn sequence(&mut self, pattern: &P) {
        match pattern {
            P::Bgp { patterns } => patterns.iter().for_each(|it| self.triple(it)),
            P::Path { subject, path, object } => {
                let line =
                    format!("{} {} {} .", self.term(subject), self.path(path), self.term(object));
                self.line(&line);
            }
            P::Join { left, right } => {
                self.sequence(left);
                match **right {
                    P::Join { .. } | P::LeftJoin { .. } | P::Extend { .. } => {
                        self.block("", |it| it.group(right))
                    }
                    _ => self.sequence(right),
                }
            }
            P::LeftJoin { left, right, expression } => {
                self.sequence(left);
                self.block("OPTIONAL ", |it| {
                    it.sequence(right);
                    expression.iter().for_each(|condition| it.filter(condition));
                });
            }
            P::Extend { inner, variable, expression } => {
                self.sequence(inner);
                let value = self.expression(expression);
                self.line(&format!("BIND ({value} AS {variable})"));
            }
            P::Union { left, right } => {
                match **left {
                    P::Union { .. } => self.sequence(left),
                    _ => self.block("", |it| it.group(left)),
                }
                self.block("UNION ", |it| it.group(right));
            }
            P::Graph { name, inner } | P::Service { name, inner, .. } => {
                let keyword = if matches!(pattern, P::Graph { .. }) { "GRAPH" } else { "SERVICE" };
                let name = self.term(&name.clone().into());
                self.block(&format!("{keyword} {name} "), |it| it.group(inner));
            }
            P::Values { variables, bindings } => {
                let tuple = |cells: Vec<String>| match &cells[..] {
                    [one] => one.clone(),
                    _ => format!("({})", cells.join(" ")),
                };
                let names = tuple(variables.iter().map(ToString::to_string).collect());
                let rows =
                    bindings.iter().map(|row| tuple(row.iter().map(|it| self.cell(it)).collect()));
                match &Vec::from_iter(rows)[..] {
                    [row] => self.line(&format!("VALUES {names} {{ {row} }}")),
                    rows => self.block(&format!("VALUES {names} "), |it| {
                        rows.iter().for_each(|row| it.line(row))
                    }),
                }
            }
            P::Filter { .. } => self.block("", |it| it.group(pattern)),
            P::Project { .. } | P::Distinct { .. } => self.block("", |it| it.select(pattern, "")),
            _ => self.line(&format!("{{ {pattern} }}")),
        }
    }

    fn triple(&mut self, TriplePattern { subject, predicate, object }: &TriplePattern) {
        let predicate = self.term(&predicate.clone().into());
        let line = format!("{} {predicate} {} .", self.term(subject), self.term(object));
        self.line(&line);
    }

    fn iri(&mut self, iri: NamedNodeRef<'_>) -> String {
        let is_plain = |name: &str| {
            !name.starts_with('-')
                && name.bytes().all(|it| it.is_ascii_alphanumeric() || b"_-".contains(&it))
        };
        let short = self.prefixes.iter().filter_map(|(alias, namespace)| {
            Some((
                alias,
                namespace,
                iri.as_str().strip_prefix(namespace).filter(|it| is_plain(it))?,
            ))
        });
        let Some((alias, namespace, name)) = short.min_by_key(|(.., name)| name.len()) else {
            return iri.to_string();
        };
        self.used.insert(alias, namespace);
        format!("{alias}:{name}")
    }

    fn literal(&mut self, literal: &Literal) -> String {
        let (text, datatype) = (literal.value(), literal.datatype());
        let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|it| it.is_ascii_digit());
        let is_bare = match datatype {
            xsd::INTEGER => is_digits(text),
            xsd::DECIMAL => text.split_once('.').is_some_and(|(a, b)| is_digits(a) && is_digits(b)),
            xsd::BOOLEAN => matches!(text, "true" | "false"),
            _ if datatype == xsd::STRING || literal.language().is_some() => {
                return literal.to_string();
            }
            _ => false,
        };
        if is_bare {
            text.to_owned()
        } else {
            format!("{}^^{}", Literal::from(text), self.iri(datatype))
        }
    }

    fn term(&mut self, term: &TermPattern) -> String {
        match term {
            TermPattern::NamedNode(iri) => self.iri(iri.as_ref()),
            TermPattern::Literal(literal) => self.literal(literal),
            _ => term.to_string(),
        }
    }

    fn cell(&mut self, cell: &Option<GroundTerm>) -> String {
        cell.clone().map_or("UNDEF".to_owned(), |it| self.term(&oxrdf::Term::from(it).into()))
    }

    fn path(&mut self, path: &Path) -> String {
        let mut inner = |path: &Path| match path {
            Path::NamedNode(_) => self.path(path),
            _ => format!("({})", self.path(path)),
        };
        match path {
            Path::Reverse(a) => format!("^{}", inner(a)),
            Path::Sequence(a, b) => format!("{}/{}", inner(a), inner(b)),
            Path::Alternative(a, b) => format!("{}|{}", inner(a), inner(b)),
            Path::ZeroOrMore(a) => format!("{}*", inner(a)),
            Path::OneOrMore(a) => format!("{}+", inner(a)),
            Path::ZeroOrOne(a) => format!("{}?", inner(a)),
            Path::NamedNode(iri) => self.iri(iri.as_ref()),
            Path::NegatedPropertySet(_) => path.to_string(),
        }
    }

    fn aggregate(&mut self, aggregate: &AggregateExpression) -> String {
        let AggregateExpression::FunctionCall { name, expr, distinct } = aggregate else {
            return aggregate.to_string();
        };
        let separator = match name {
            AggregateFunction::GroupConcat { separator: Some(text) } => {
                format!("; SEPARATOR = {}", Literal::from(text.as_str()))
            }
            _ => String::new(),
        };
        format!(
            "{name}({}{}{separator})",
            if *distinct { "DISTINCT " } else { "" },
            self.expression(expr)
        )
    }

    fn operand(&mut self, expression: &E) -> String {
        match expression {
            E::NamedNode(_) | E::Literal(_) | E::Variable(_) | E::Bound(_) => {
                self.expression(expression)
            }
            E::FunctionCall(..) | E::Coalesce(_) | E::If(..) | E::SameTerm(..) => {
                self.expression(expression)
            }
            _ => format!("({})", self.expression(expression)),
        }
    }

    fn list<'e>(&mut self, items: impl IntoIterator<Item = &'e E>) -> String {
        format!("({})", Vec::from_iter(items.into_iter().map(|it| self.expression(it))).join(", "))
    }

    fn expression(&mut self, expression: &E) -> String {
        let mut infix =
            |a: &E, sign: &str, b: &E| format!("{} {sign} {}", self.operand(a), self.operand(b));
        match expression {
            E::Or(a, b) => infix(a, "||", b),
            E::And(a, b) => infix(a, "&&", b),
            E::Equal(a, b) => infix(a, "=", b),
            E::Not(negated) if let E::Equal(a, b) = &**negated => infix(a, "!=", b),
            E::Greater(a, b) => infix(a, ">", b),
            E::GreaterOrEqual(a, b) => infix(a, ">=", b),
            E::Less(a, b) => infix(a, "<", b),
            E::LessOrEqual(a, b) => infix(a, "<=", b),
            E::Add(a, b) => infix(a, "+", b),
            E::Subtract(a, b) => infix(a, "-", b),
            E::Multiply(a, b) => infix(a, "*", b),
            E::Divide(a, b) => infix(a, "/", b),
            E::UnaryPlus(a) => format!("+({})", self.expression(a)),
            E::UnaryMinus(a) => format!("-({})", self.expression(a)),
            E::Not(a) => format!("!{}", self.operand(a)),
            E::In(a, items) => format!("{} IN {}", self.operand(a), self.list(items)),
            E::SameTerm(a, b) => format!("sameTerm{}", self.list([&**a, b])),
            E::If(a, b, c) => format!("IF{}", self.list([&**a, b, c])),
            E::Coalesce(items) => format!("COALESCE{}", self.list(items)),
            E::FunctionCall(Function::Custom(iri), items) => {
                format!("{}{}", self.iri(iri.as_ref()), self.list(items))
            }
            E::FunctionCall(function, items) => format!("{function}{}", self.list(items)),
            E::NamedNode(iri) => self.iri(iri.as_ref()),
            E::Literal(literal) => self.literal(literal),
            E::Variable(_) | E::Bound(_) | E::Exists(_) => expression.to_string(),
        }
    }
}
