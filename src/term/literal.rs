//! A literal's parts, borrowed from its key or from the term, and its place in the order of terms.

use std::cmp::Ordering;

use oxrdf::vocab::xsd;
use oxrdf::{BaseDirection, LiteralRef, TermRef};

use super::fold::fold;
use super::key::{self, Parts, XSD};
use super::{Decimal, Value};

/// The first byte of a rank. Only literals that share it compare by value.
const NUMBER: u8 = 1;
const NOT_A_NUMBER: u8 = 2;
/// The first of the five families of moments.
const MOMENT: u8 = 3;
const BOOLEAN: u8 = 8;
const TEXT: u8 = 9;

/// What a literal has besides its text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Qualifier<'a> {
    None,
    /// A datatype of XML Schema, by its name there.
    Xsd(&'a str),
    Datatype(&'a str),
    /// The tag, and whether the text runs from right to left, if the literal says.
    Language(&'a str, Option<bool>),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct LiteralParts<'a> {
    pub text: &'a str,
    pub qualifier: Qualifier<'a>,
}

impl<'a> From<LiteralRef<'a>> for LiteralParts<'a> {
    fn from(literal: LiteralRef<'a>) -> Self {
        let datatype = literal.datatype().as_str();
        let qualifier = match (literal.language(), datatype.strip_prefix(XSD)) {
            (Some(tag), _) => language(tag, literal.direction()),
            _ if datatype == xsd::STRING.as_str() => Qualifier::None,
            (_, Some(name)) => Qualifier::Xsd(name),
            _ => Qualifier::Datatype(datatype),
        };
        Self { text: literal.value(), qualifier }
    }
}

fn language(tag: &str, direction: Option<BaseDirection>) -> Qualifier<'_> {
    Qualifier::Language(tag, direction.map(|direction| direction == BaseDirection::Rtl))
}

impl<'a> LiteralParts<'a> {
    /// `None` if the key is not a literal's.
    pub fn of_key(key: &'a [u8]) -> Option<Self> {
        let (text, qualifier) = match key::parts(key)? {
            Parts::String(text) => (text, Qualifier::None),
            Parts::Language { text, tag, direction } => (text, language(tag, direction)),
            Parts::Typed { text, namespace: "", name } => (text, Qualifier::Datatype(name)),
            Parts::Typed { text, name, .. } => (text, Qualifier::Xsd(name)),
            _ => return None,
        };
        Some(Self { text, qualifier })
    }

    pub fn language(&self) -> Option<&'a str> {
        match self.qualifier {
            Qualifier::Language(tag, _) => Some(tag),
            _ => None,
        }
    }

    /// Bytes that sort as the values do, and are equal for equal values of any type. Their first is
    /// the same for all values that compare.
    pub fn value_rank(&self) -> Option<Vec<u8>> {
        let Qualifier::Xsd(name) = self.qualifier else { return None };
        let mut rank = Vec::with_capacity(32);
        let value = Value::parse(name, self.text)??;
        // A float counts as the shortest decimal that names it, so `0.1e0` equals `0.1`.
        let exact = match &value {
            Value::Boolean(truth) => return Some(vec![BOOLEAN, u8::from(*truth)]),
            Value::Moment(moment) => {
                rank.push(MOMENT + moment.family());
                moment.push_rank(&mut rank);
                return Some(rank);
            }
            Value::Integer(_) | Value::Decimal(_) => Decimal::parse(self.text),
            Value::Float(number) => Decimal::of_float(number),
            Value::Double(number) => Decimal::of_float(number),
        };
        rank.push(NUMBER);
        match (exact, value) {
            (Some(number), _) => number.push_rank(&mut rank),
            (_, value) => match value.to_f64()?.partial_cmp(&0.0) {
                Some(Ordering::Less) => rank.push(u8::MIN),
                Some(_) => rank.push(u8::MAX),
                None => rank[0] = NOT_A_NUMBER,
            },
        }
        Some(rank)
    }

    /// Bytes that sort as the texts do without case and diacritics, and after every value's.
    pub fn text_rank(text: &str) -> Vec<u8> {
        [&[TEXT], fold(text).as_bytes()].concat()
    }

    /// Orders the literals that have one rank.
    pub fn tie_break(&self) -> (bool, &'a str, Qualifier<'a>) {
        let is_float = matches!(self.qualifier, Qualifier::Xsd("float" | "double"));
        (!is_float, self.text, self.qualifier)
    }

    fn compare(&self, other: &Self) -> Ordering {
        let rank = |it: &Self| it.value_rank().unwrap_or_else(|| Self::text_rank(it.text));
        rank(self).cmp(&rank(other)).then_with(|| self.tie_break().cmp(&other.tie_break()))
    }
}

/// The total order of terms, in which only a term and itself are equal.
///
/// Literals come first, then blank nodes, IRIs and triple terms. Among literals come numbers by
/// value, floats before the other numbers that they equal; then dates and times; booleans; and all
/// the rest alphabetically, without case and diacritics unless that leaves a tie.
pub fn compare_terms<'a, 'b>(a: impl Into<TermRef<'a>>, b: impl Into<TermRef<'b>>) -> Ordering {
    fn plain(term: TermRef<'_>) -> (u8, &str) {
        match term {
            TermRef::Literal(_) => (0, ""),
            TermRef::BlankNode(node) => (1, node.as_str()),
            TermRef::NamedNode(iri) => (2, iri.as_str()),
            TermRef::Triple(_) => (3, ""),
        }
    }
    let (mut a, mut b) = (a.into(), b.into());
    loop {
        match (a, b) {
            (TermRef::Literal(a), TermRef::Literal(b)) => {
                return LiteralParts::from(a).compare(&b.into());
            }
            (TermRef::Triple(left), TermRef::Triple(right)) => {
                let order = plain((&left.subject).into()).cmp(&plain((&right.subject).into()));
                match order.then_with(|| left.predicate.cmp(&right.predicate)) {
                    Ordering::Equal => (a, b) = (left.object.as_ref(), right.object.as_ref()),
                    order => return order,
                }
            }
            _ => return plain(a).cmp(&plain(b)),
        }
    }
}
