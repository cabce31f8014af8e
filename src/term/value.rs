//! What a typed literal means.

use std::fmt;

use oxrdf::vocab::xsd;
use oxrdf::{Literal, LiteralRef};

use super::key::XSD;
use super::{Decimal, Moment};

/// The value of a literal whose datatype is a number, a boolean, a date or a time.
///
/// The store keeps lexical forms as they are, so `"+01"^^xsd:int` and `1` are two terms with one
/// value. [`Condition`](crate::text::Condition) finds literals by value.
///
/// ```
/// use tripledger::term::Value;
/// use tripledger::oxrdf::{Literal, vocab::xsd};
///
/// let stored = Literal::new_typed_literal("+01", xsd::INT);
/// assert_eq!(Value::of(&stored), Some(Value::Integer(1)));
/// assert_eq!(Value::canonical(&stored), Literal::new_typed_literal("1", xsd::INT));
/// assert_eq!(Literal::from(Value::Double(0.25)).value(), "2.5E-1");
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// An `xsd:boolean`.
    Boolean(bool),
    /// An `xsd:integer`, or one of its subtypes, that fits.
    Integer(i64),
    /// An `xsd:decimal`, or an integer beyond 64 bits.
    Decimal(Decimal),
    /// An `xsd:float`.
    Float(f32),
    /// An `xsd:double`.
    Double(f64),
    /// A date or a time.
    Moment(Moment),
}

impl Value {
    /// `None` for text, for other datatypes, and for a lexical form that its datatype does not have.
    pub fn of<'a>(literal: impl Into<LiteralRef<'a>>) -> Option<Self> {
        let literal = literal.into();
        Self::parse(literal.datatype().as_str().strip_prefix(XSD)?, literal.value())?
    }

    /// The literal with the canonical lexical form of its value and the same datatype. One that has
    /// no value comes back as it is.
    pub fn canonical<'a>(literal: impl Into<LiteralRef<'a>>) -> Literal {
        let literal = literal.into();
        match Self::of(literal) {
            Some(value) => Literal::new_typed_literal(value.to_string(), literal.datatype()),
            None => literal.into_owned(),
        }
    }

    /// `name` is the datatype's, within the namespace of XML Schema. The outer `None` says that it
    /// has no values here, and the inner one that `text` is none of them.
    pub(crate) fn parse(name: &str, text: &str) -> Option<Option<Self>> {
        let signed = |bits: u32| integer(text, -(1 << (bits - 1)), (1 << (bits - 1)) - 1);
        let unsigned = |bits: u32| integer(text, 0, (1 << bits) - 1);
        Some(match name {
            "boolean" => match text {
                "true" | "1" => Some(Self::Boolean(true)),
                "false" | "0" => Some(Self::Boolean(false)),
                _ => None,
            },
            "integer" => integer(text, i128::MIN, i128::MAX),
            "nonNegativeInteger" => integer(text, 0, i128::MAX),
            "positiveInteger" => integer(text, 1, i128::MAX),
            "nonPositiveInteger" => integer(text, i128::MIN, 0),
            "negativeInteger" => integer(text, i128::MIN, -1),
            "long" => signed(64),
            "int" => signed(32),
            "short" => signed(16),
            "byte" => signed(8),
            "unsignedLong" => unsigned(64),
            "unsignedInt" => unsigned(32),
            "unsignedShort" => unsigned(16),
            "unsignedByte" => unsigned(8),
            "decimal" => Decimal::parse(text).map(Self::Decimal),
            "float" => float(text).map(Self::Float),
            "double" => float(text).map(Self::Double),
            "dateTime" | "dateTimeStamp" | "date" | "time" | "gYear" | "gYearMonth" | "gMonth"
            | "gMonthDay" | "gDay" => Moment::parse(name, text).map(Self::Moment),
            _ => return None,
        })
    }

    /// A number of any type as the nearest double.
    pub fn to_f64(&self) -> Option<f64> {
        match self {
            Self::Integer(number) => Some(*number as f64),
            Self::Decimal(number) => Some(number.to_f64()),
            Self::Float(number) => Some((*number).into()),
            Self::Double(number) => Some(*number),
            Self::Boolean(_) | Self::Moment(_) => None,
        }
    }
}

/// The ends of `i128` stand for no limit.
fn integer(text: &str, lowest: i128, highest: i128) -> Option<Value> {
    if let Ok(number) = text.parse::<i64>() {
        return (lowest..=highest).contains(&number.into()).then_some(Value::Integer(number));
    }
    let number = Decimal::parse(text).filter(|_| !text.contains('.'))?;
    let size = text.parse().unwrap_or(if number.sign().is_lt() { i128::MIN } else { i128::MAX });
    (lowest..=highest).contains(&size).then_some(Value::Decimal(number))
}

fn float<T: std::str::FromStr>(text: &str) -> Option<T> {
    // Rust reads more spellings of the special values than XML Schema has.
    let is_special = matches!(text, "INF" | "+INF" | "-INF" | "NaN");
    let is_plain = text.bytes().all(|byte| byte.is_ascii_digit() || b"+-.eE".contains(&byte));
    text.parse().ok().filter(|_| is_special || is_plain)
}

fn write_float(f: &mut fmt::Formatter<'_>, number: impl fmt::UpperExp) -> fmt::Result {
    let text = format!("{number:E}");
    match text.split_once('E') {
        Some((mantissa, exponent)) if !mantissa.contains('.') => {
            write!(f, "{mantissa}.0E{exponent}")
        }
        _ => f.write_str(&text.replace("inf", "INF")),
    }
}

/// The canonical lexical form of XML Schema 1.1.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Boolean(value) => value.fmt(f),
            Self::Integer(number) => number.fmt(f),
            Self::Decimal(number) => number.fmt(f),
            Self::Float(number) => write_float(f, number),
            Self::Double(number) => write_float(f, number),
            Self::Moment(moment) => moment.fmt(f),
        }
    }
}

/// The canonical literal.
impl From<Value> for Literal {
    fn from(value: Value) -> Self {
        let datatype = match &value {
            Value::Boolean(_) => xsd::BOOLEAN,
            Value::Integer(_) => xsd::INTEGER,
            Value::Decimal(_) => xsd::DECIMAL,
            Value::Float(_) => xsd::FLOAT,
            Value::Double(_) => xsd::DOUBLE,
            Value::Moment(moment) => moment.datatype(),
        };
        Self::new_typed_literal(value.to_string(), datatype)
    }
}

impl From<Decimal> for Literal {
    fn from(number: Decimal) -> Self {
        Value::Decimal(number).into()
    }
}

impl From<Moment> for Literal {
    fn from(moment: Moment) -> Self {
        Value::Moment(moment).into()
    }
}
