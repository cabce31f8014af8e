//! Expressions and aggregates.

use std::mem::replace;
use std::ops::RangeInclusive;

use oxrdf::Literal;
use spargebra::algebra::{AggregateExpression, AggregateFunction, Expression as E, Function};
use spargebra::term::GroundTerm;

use super::keywords;
use super::lexer::Kind;
use super::reader::{Reader, hidden_variable, shown};
use crate::error::Result;

type Unary = fn(Box<E>) -> E;
type Binary = fn(Box<E>, Box<E>) -> E;

const COMPARISONS: [(&str, Binary); 6] = [
    ("=", E::Equal),
    ("!=", |a, b| E::Not(E::Equal(a, b).into())),
    ("<", E::Less),
    (">", E::Greater),
    ("<=", E::LessOrEqual),
    (">=", E::GreaterOrEqual),
];
const ADDITIONS: [(&str, Binary); 2] = [("+", E::Add), ("-", E::Subtract)];
const PRODUCTS: [(&str, Binary); 2] = [("*", E::Multiply), ("/", E::Divide)];
const SIGNS: [(&str, Unary); 3] = [("!", E::Not), ("+", E::UnaryPlus), ("-", E::UnaryMinus)];
/// The calls that the algebra does not count as functions.
const FORMS: [&str; 6] = ["BOUND", "IF", "COALESCE", "sameTerm", "EXISTS", "NOT"];

pub(super) fn and(a: E, b: E) -> E {
    E::And(a.into(), b.into())
}

fn constant(value: &GroundTerm) -> E {
    match value {
        GroundTerm::NamedNode(iri) => iri.clone().into(),
        GroundTerm::Literal(literal) => literal.clone().into(),
        GroundTerm::Triple(it) => {
            let parts = [it.subject.clone().into(), it.predicate.clone().into()];
            let parts = parts.into_iter().chain([constant(&it.object)]);
            E::FunctionCall(Function::Triple, parts.collect())
        }
    }
}

impl Reader<'_> {
    pub(super) fn expression(&mut self) -> Result<E> {
        let operands = self.alternatives("||", Self::conjunction)?;
        let chain = self.chain(operands, |a, b| E::Or(a.into(), b.into()))?;
        Ok(chain.expect("there is an operand"))
    }

    fn conjunction(&mut self) -> Result<E> {
        let mut expression = self.comparison()?;
        while self.eat("&&") {
            self.count()?;
            expression = and(expression, self.comparison()?);
        }
        Ok(expression)
    }

    fn operator<T: Copy>(&mut self, table: &[(&str, T)]) -> Option<T> {
        let &(_, operator) = table.iter().find(|(sign, _)| self.is(sign))?;
        self.advance();
        Some(operator)
    }

    fn comparison(&mut self) -> Result<E> {
        let left = self.sum()?;
        if let Some(compare) = self.operator(&COMPARISONS) {
            return Ok(compare(left.into(), self.sum()?.into()));
        }
        if self.token.kind == Kind::Iri {
            let text = shown(self.token.text);
            let problem = format_args!(
                "expected an operator, but {text} is an IRI; to compare, put a space after the `<`"
            );
            return Err(self.error(self.token.start, problem));
        }
        let is_negated = self.eat("NOT");
        if !is_negated && !self.is("IN") {
            return Ok(left);
        }
        self.expect("IN")?;
        let test = E::In(left.into(), self.arguments()?);
        Ok(if is_negated { E::Not(test.into()) } else { test })
    }

    fn sum(&mut self) -> Result<E> {
        let mut sum = self.product()?;
        loop {
            if self.token.is_number() && self.token.text.starts_with(['+', '-']) {
                self.shorten(1, Kind::Sign);
            }
            let Some(add) = self.operator(&ADDITIONS) else { return Ok(sum) };
            self.count()?;
            sum = add(sum.into(), self.product()?.into());
        }
    }

    fn product(&mut self) -> Result<E> {
        let mut product = self.signed()?;
        while let Some(multiply) = self.operator(&PRODUCTS) {
            self.count()?;
            product = multiply(product.into(), self.signed()?.into());
        }
        Ok(product)
    }

    fn signed(&mut self) -> Result<E> {
        let mut signs = Vec::new();
        while let Some(sign) = self.operator(&SIGNS) {
            self.count()?;
            signs.push(sign);
        }
        Ok(signs.into_iter().rfold(self.primary()?, |operand, sign| sign(operand.into())))
    }

    fn primary(&mut self) -> Result<E> {
        if self.token.is_iri() {
            let iri = self.iri()?;
            if !self.is("(") {
                return Ok(iri.into());
            }
            Ok(E::FunctionCall(Function::Custom(iri), self.arguments()?))
        } else if self.is("(") {
            self.bracketed()
        } else if self.token.kind == Kind::Word && !self.is_literal() {
            self.call()
        } else {
            self.operand("an expression")
        }
    }

    /// A variable, a constant or a triple term.
    fn operand(&mut self, role: &str) -> Result<E> {
        if let Some(value) = self.parameter() {
            Ok(constant(value))
        } else if self.is_variable() {
            self.needed.iter_mut().for_each(|needed| needed.push(self.token));
            Ok(self.variable()?.into())
        } else if self.token.is_iri() {
            Ok(self.iri()?.into())
        } else if self.is_literal() {
            Ok(self.literal()?.into())
        } else if self.is("<<(") {
            self.open("<<(")?;
            if !self.is_variable() && !self.token.is_iri() {
                return Err(self.expected("an IRI or a variable as the subject"));
            }
            let subject = self.operand("a subject")?;
            let predicate = if self.is_variable() {
                self.operand("a predicate")?
            } else {
                self.property()?.into()
            };
            let object = self.operand("an object")?;
            self.close("", ")>>")?;
            Ok(E::FunctionCall(Function::Triple, vec![subject, predicate, object]))
        } else {
            Err(self.expected(role))
        }
    }

    pub(super) fn bracketed(&mut self) -> Result<E> {
        self.open("(")?;
        let expression = self.expression()?;
        self.close("an operator or ", ")")?;
        Ok(expression)
    }

    /// Whether a call or an expression in brackets is next.
    pub(super) fn is_constraint(&self) -> bool {
        self.is("(") || self.token.is_iri() || self.is_call()
    }

    fn is_call(&self) -> bool {
        let word = self.token.text;
        self.token.kind == Kind::Word
            && (self.is_any(&FORMS)
                || keywords::function(word).is_some()
                || keywords::aggregate(word).is_some())
    }

    pub(super) fn constraint(&mut self) -> Result<E> {
        if self.token.is_iri() {
            Ok(E::FunctionCall(Function::Custom(self.iri()?), self.arguments()?))
        } else if self.is_constraint() {
            self.primary()
        } else {
            Err(self.expected("`(` or the name of a function"))
        }
    }

    fn arguments(&mut self) -> Result<Vec<E>> {
        self.open("(")?;
        let arguments =
            if self.is(")") { Vec::new() } else { self.alternatives(",", Self::expression)? };
        self.close("an operator, `,` or ", ")")?;
        Ok(arguments)
    }

    /// Reads a function's name and its arguments.
    fn counted_arguments(&mut self, counts: RangeInclusive<usize>) -> Result<Vec<E>> {
        let (name, arguments) = (self.advance(), self.arguments()?);
        if counts.contains(&arguments.len()) {
            return Ok(arguments);
        }
        let wanted = match counts.into_inner() {
            (1, 1) => "1 argument".to_owned(),
            (least, most) if least == most => format!("{least} arguments"),
            (least, most) => format!("{least} or {most} arguments"),
        };
        let problem = format_args!("{} takes {wanted}, not {}", name.text, arguments.len());
        Err(self.error(name.start, problem))
    }

    fn boxed_arguments<const N: usize>(&mut self) -> Result<[Box<E>; N]> {
        let mut arguments = self.counted_arguments(N..=N)?.into_iter();
        Ok([(); N].map(|()| arguments.next().expect("they were counted").into()))
    }

    fn call(&mut self) -> Result<E> {
        if let Some((function, counts)) = keywords::function(self.token.text) {
            Ok(E::FunctionCall(function, self.counted_arguments(counts)?))
        } else if self.is("IF") {
            self.boxed_arguments().map(|[condition, then, or]| E::If(condition, then, or))
        } else if self.is("sameTerm") {
            self.boxed_arguments().map(|[a, b]| E::SameTerm(a, b))
        } else {
            // The rest do not need their variables to have a value in a group.
            let needed = self.needed.take();
            let call = self.lenient_call();
            self.needed = needed;
            call
        }
    }

    fn lenient_call(&mut self) -> Result<E> {
        if let Some(function) = keywords::aggregate(self.token.text) {
            self.aggregate(function)
        } else if self.eat("BOUND") {
            self.open("(")?;
            let is_bound = match self.parameter() {
                Some(_) => Literal::from(true).into(),
                None => E::Bound(self.variable()?),
            };
            self.close("", ")").map(|()| is_bound)
        } else if self.eat("COALESCE") {
            self.arguments().map(E::Coalesce)
        } else if self.is("EXISTS") {
            self.exists()
        } else if self.eat("NOT") {
            Ok(E::Not(self.exists()?.into()))
        } else {
            Err(self.expected("an expression"))
        }
    }

    /// The triples before and after a filter are one basic graph pattern.
    fn exists(&mut self) -> Result<E> {
        self.expect("EXISTS")?;
        let (block, pattern) = (self.block, self.group()?);
        self.block = block;
        Ok(E::Exists(pattern.into()))
    }

    /// Notes the aggregate, and returns the variable that stands for its value.
    fn aggregate(&mut self, mut name: AggregateFunction) -> Result<E> {
        let word = self.advance();
        let refusal = if replace(&mut self.aggregates.is_inside_one, true) {
            Some("cannot stand inside another aggregate; use a subquery")
        } else {
            (!self.aggregates.are_allowed)
                .then_some("can stand only in SELECT, HAVING and ORDER BY")
        };
        if let Some(refusal) = refusal {
            return Err(
                self.error(word.start, format_args!("the aggregate {} {refusal}", word.text))
            );
        }
        self.open("(")?;
        let distinct = self.eat("DISTINCT");
        let aggregate = if name == AggregateFunction::Count && self.eat("*") {
            AggregateExpression::CountSolutions { distinct }
        } else {
            let expr = self.expression()?;
            if let AggregateFunction::GroupConcat { separator } = &mut name
                && self.eat(";")
            {
                self.expect("SEPARATOR")?;
                self.expect("=")?;
                *separator = Some(self.string()?);
            }
            AggregateExpression::FunctionCall { name, expr, distinct }
        };
        self.close("", ")")?;
        self.aggregates.is_inside_one = false;
        let (number, found) = (self.aggregates.found.len(), &mut self.aggregates.found);
        Ok(found.entry(aggregate).or_insert_with(|| (number, hidden_variable())).1.clone().into())
    }
}
