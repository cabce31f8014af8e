//! Literals with variables in them, such as `Text@Language`. A goal takes them apart, or puts
//! them together.

use oxrdf::vocab::xsd;
use oxrdf::{NamedNodeRef, Variable};
use spargebra::algebra::{Expression as E, Function as F};
use spargebra::term::TermPattern;

use super::expressions::{call, string};
use super::{Expander, Part, Value};
use crate::error::Result;
use crate::rules::goal::{Equality, Goal};
use crate::syntax::prolog::Term;

/// Besides numbers, the datatypes whose literals are values and not texts.
const VALUES: [NamedNodeRef<'_>; 4] = [xsd::BOOLEAN, xsd::DATE, xsd::DATE_TIME, xsd::TIME];

pub(super) enum OpenLiteral<'a> {
    /// `Text@Language`, or `literal(lang(Language, Text))`.
    Tagged { text: Part<'a>, language: Part<'a> },
    /// `Value^^Datatype`.
    Typed { value: Part<'a>, datatype: Part<'a> },
    /// `literal(type(Datatype, Text))`.
    Lexical { text: Part<'a>, datatype: Part<'a> },
    /// `literal(Literal)`.
    Any(Part<'a>),
    /// `literal(Query, Literal)`, and what the second argument leaves open.
    Matching { query: Part<'a>, rest: Box<Self> },
}

/// What semweb calls the value of a literal: a number, truth or time is itself, and all else its text.
pub(super) fn value_of(literal: &E) -> E {
    let of = |function| call(function, [literal.clone()]);
    let has_value = E::In(of(F::Datatype).into(), VALUES.map(|it| it.into_owned().into()).into());
    E::If(
        E::Or(of(F::IsNumeric).into(), has_value.into()).into(),
        literal.clone().into(),
        of(F::Str).into(),
    )
}

impl<'a> Expander<'a> {
    /// A term in the position of a subject or object.
    pub(super) fn argument(&mut self, part: &Part<'a>) -> Result<TermPattern> {
        if let Some(variable) = self.variable(part) {
            return Ok(variable.into());
        }
        let Some(open) = self.open_literal(part)? else {
            return Ok(oxrdf::Term::from(self.constant(part)?).into());
        };
        let whole = match &open {
            OpenLiteral::Any(inner) => self.variable(inner),
            _ => None,
        };
        let whole: Variable = whole.unwrap_or_else(|| self.fresh("literal"));
        let goal = match (self.is_in_template, &open) {
            (true, OpenLiteral::Any(_)) => return Ok(whole.into()),
            (true, _) => {
                Goal::Bind(self.composed(&open)?, whole.clone(), Equality::Term, part.at())
            }
            (false, _) => self.decomposed(&whole.clone().into(), &open)?,
        };
        self.hoisted.push(goal);
        Ok(whole.into())
    }

    /// `None` unless the term is a literal that is not known before the goal runs.
    pub(super) fn open_literal(&mut self, part: &Part<'a>) -> Result<Option<OpenLiteral<'a>>> {
        let Value::Term(part) = self.resolve(part) else { return Ok(None) };
        let literal = match part.term.as_callable() {
            Some(("@", [text, language])) => {
                OpenLiteral::Tagged { text: part.with(text), language: part.with(language) }
            }
            Some(("^^", [value, datatype])) => {
                OpenLiteral::Typed { value: part.with(value), datatype: part.with(datatype) }
            }
            Some(("literal", [inner])) => self.within_literal(&part.with(inner)),
            Some(("literal", [query, inner])) => {
                let query =
                    self.known(&part.with(query), "a way to match, such as prefix(Text)")?;
                OpenLiteral::Matching { query, rest: self.within_literal(&part.with(inner)).into() }
            }
            _ => return Ok(None),
        };
        let is_open = match &literal {
            OpenLiteral::Tagged { text: a, language: b }
            | OpenLiteral::Typed { value: a, datatype: b }
            | OpenLiteral::Lexical { text: a, datatype: b } => {
                self.variable(a).is_some() || self.variable(b).is_some()
            }
            OpenLiteral::Any(inner) => self.variable(inner).is_some(),
            OpenLiteral::Matching { .. } => true,
        };
        Ok(is_open.then_some(literal))
    }

    fn within_literal(&mut self, inner: &Part<'a>) -> OpenLiteral<'a> {
        let Value::Term(inner) = self.resolve(inner) else {
            return OpenLiteral::Any(inner.clone());
        };
        match inner.term.as_callable() {
            Some(("lang", [language, text])) => {
                OpenLiteral::Tagged { text: inner.with(text), language: inner.with(language) }
            }
            Some(("type", [datatype, text])) => {
                OpenLiteral::Lexical { text: inner.with(text), datatype: inner.with(datatype) }
            }
            _ => OpenLiteral::Any(inner),
        }
    }

    /// Works from the whole or from the parts, whichever is bound first.
    pub(super) fn relate(&mut self, whole: E, open: &OpenLiteral<'a>) -> Result<Goal<'a>> {
        let apart = self.decomposed(&whole, open)?;
        let (E::Variable(target), Some(at)) = (whole, open.place()) else { return Ok(apart) };
        let is_made = Goal::Test(call(F::IsLiteral, [target.clone().into()]), at.at());
        let together = Goal::Bind(self.composed(open)?, target, Equality::Term, at.at());
        Ok(Goal::Either([apart, Goal::all([together, is_made])].into()))
    }

    pub(super) fn composed(&mut self, open: &OpenLiteral<'a>) -> Result<E> {
        Ok(match open {
            OpenLiteral::Tagged { text, language } => {
                call(F::StrLang, [self.lexical_part(text)?, self.lexical_part(language)?])
            }
            OpenLiteral::Typed { value: text, datatype }
            | OpenLiteral::Lexical { text, datatype } => {
                call(F::StrDt, [self.lexical_part(text)?, self.expression(datatype)?])
            }
            OpenLiteral::Any(inner) => self.textual(inner)?,
            OpenLiteral::Matching { query, .. } => {
                return Err(query
                    .at()
                    .error("literal/2 can only match a literal, and not make one"));
            }
        })
    }

    fn lexical_part(&mut self, part: &Part<'a>) -> Result<E> {
        Ok(match self.variable(part) {
            Some(variable) => call(F::Str, [variable.into()]),
            None => string(self.text(part)?),
        })
    }

    /// Tests that `whole` is such a literal, and binds the parts.
    pub(super) fn decomposed(&mut self, whole: &E, open: &OpenLiteral<'a>) -> Result<Goal<'a>> {
        self.parts.spend(4)?;
        let of = |function| call(function, [whole.clone()]);
        let has_no_tag = Equality::Value.of(of(F::Lang), string(""));
        let goals = match open {
            OpenLiteral::Tagged { text, language } => vec![
                Goal::Test(E::Not(has_no_tag.into()), language.at()),
                self.piece(of(F::Str), text, |it, text| Ok(string(it.text(text)?)))?,
                self.piece(of(F::Lang), language, |it, tag| {
                    Ok(string(it.text(tag)?.to_ascii_lowercase()))
                })?,
            ],
            OpenLiteral::Typed { value: text, datatype }
            | OpenLiteral::Lexical { text, datatype } => {
                let is_text = matches!(open, OpenLiteral::Lexical { .. })
                    || matches!(
                        self.resolve(text),
                        Value::Term(Part { term: Term::String(_), .. })
                    )
                    || matches!(self.expression(datatype)?, E::NamedNode(iri) if iri == xsd::STRING);
                vec![
                    Goal::Test(has_no_tag, datatype.at()),
                    self.piece(of(F::Datatype), datatype, |it, name| Ok(it.iri(name)?.into()))?,
                    match is_text {
                        true => {
                            self.piece(of(F::Str), text, |it, text| Ok(string(it.text(text)?)))?
                        }
                        false => self.piece(value_of(whole), text, Self::value)?,
                    },
                ]
            }
            OpenLiteral::Any(inner) => {
                let mut goals = vec![Goal::Test(of(F::IsLiteral), inner.at())];
                let given = self.textual(inner)?;
                if given != *whole {
                    goals.push(Goal::Equal(given, whole.clone(), Equality::Term, inner.at()));
                }
                goals
            }
            OpenLiteral::Matching { query, rest } => {
                vec![
                    Goal::Test(self.query(whole, query)?, query.at()),
                    self.decomposed(whole, rest)?,
                ]
            }
        };
        Ok(Goal::all(goals))
    }

    /// Binds a variable to one piece of a literal, or compares that with what `constant` reads.
    fn piece(
        &mut self,
        piece: E,
        part: &Part<'a>,
        constant: fn(&mut Self, &Part<'a>) -> Result<E>,
    ) -> Result<Goal<'a>> {
        Ok(match self.variable(part) {
            _ if matches!(part.term, Term::Variable(name) if name == "_") => Goal::And(Vec::new()),
            Some(variable) => Goal::Bind(piece, variable, Equality::Value, part.at()),
            None => Goal::Test(Equality::Value.of(piece, constant(self, part)?), part.at()),
        })
    }

    /// A constant in which an atom is a text, unless it is `true` or `false`.
    fn value(&mut self, part: &Part<'a>) -> Result<E> {
        match self.resolve(part) {
            Value::Term(it) if matches!(it.term.as_atom(), Some("true" | "false")) => {
                self.expression(part)
            }
            _ => self.textual(part),
        }
    }

    /// The test for the first argument of `literal/2`.
    fn query(&mut self, whole: &E, query: &Part<'a>) -> Result<E> {
        let mut bound = |term| -> Result<(Box<E>, Box<E>)> {
            let bound = match self.within_literal(&query.with(term)) {
                OpenLiteral::Any(plain) => self.value(&plain)?,
                literal => self.composed(&literal)?,
            };
            // A text is compared with the text of any literal.
            let is_text = matches!(&bound, E::Literal(it) if it.datatype() == xsd::STRING);
            let own = if is_text { call(F::Str, [whole.clone()]) } else { whole.clone() };
            Ok((Box::new(own), Box::new(bound)))
        };
        Ok(match query.term.as_callable() {
            Some(("plain", [a])) => E::SameTerm(whole.clone().into(), bound(a)?.1),
            Some(("lt", [a])) => bound(a).map(|(own, it)| E::Less(own, it))?,
            Some(("le", [a])) => bound(a).map(|(own, it)| E::LessOrEqual(own, it))?,
            Some(("eq", [a])) => bound(a).map(|(own, it)| E::Equal(own, it))?,
            Some(("ge", [a])) => bound(a).map(|(own, it)| E::GreaterOrEqual(own, it))?,
            Some(("gt", [a])) => bound(a).map(|(own, it)| E::Greater(own, it))?,
            Some(("between", [low, high])) => E::And(
                bound(low).map(|(own, it)| E::GreaterOrEqual(own, it))?.into(),
                bound(high).map(|(own, it)| E::LessOrEqual(own, it))?.into(),
            ),
            Some((
                way @ ("exact" | "icase" | "like" | "prefix" | "substring" | "word"),
                [text],
            )) => self.matches(way, call(F::Str, [whole.clone()]), &query.with(text))?,
            _ => {
                let ways = "plain, icase, exact, like, prefix, substring, word, lt, le, eq, ge, gt or between";
                return Err(query.at().error(format!("expected a way to match: {ways}")));
            }
        })
    }
}

impl<'a> OpenLiteral<'a> {
    /// A part for errors to point at, if the literal can be made from its parts.
    fn place(&self) -> Option<&Part<'a>> {
        match self {
            Self::Tagged { text, .. }
            | Self::Typed { value: text, .. }
            | Self::Lexical { text, .. }
            | Self::Any(text) => Some(text),
            Self::Matching { .. } => None,
        }
    }
}
