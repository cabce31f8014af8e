//! Results that are worked out in Rust, and then become Prolog terms.

use std::path::Path;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use tripledger::oxrdf::{self, GraphName, Literal, NamedNode, Quad};
use tripledger::unstable::prolog::{self, Role};

use crate::ffi::{Answers, Atom, Functor, Result, Term};
use crate::terms;

/// A Prolog term that any thread can make and keep.
pub enum Value {
    Variable,
    Atom(String),
    Integer(i64),
    Float(f64),
    /// A subject or an object.
    Node(oxrdf::Term),
    Predicate(NamedNode),
    /// The argument of `literal/1`.
    Literal(Literal),
    Compound(&'static str, Vec<Value>),
    List(Vec<Value>),
}

/// `compound!("name", a, b)` is `name(A, B)`.
macro_rules! compound {
    ($name:expr $(, $argument:expr)+ $(,)?) => {
        $crate::value::Value::Compound($name, vec![$($argument.into()),+])
    };
}
pub(crate) use compound;

impl Value {
    pub fn list<T: Into<Self>>(items: impl IntoIterator<Item = T>) -> Self {
        Self::List(items.into_iter().map(Into::into).collect())
    }

    /// `name(S, P, O, G)`, with `G:Line` if there is a line.
    pub fn quad(name: &'static str, quad: Quad, line: u32) -> Self {
        let graph = Self::from(&quad.graph_name);
        let graph = if line == 0 { graph } else { compound!(":", graph, u64::from(line)) };
        let subject = Self::Node(quad.subject.into());
        compound!(name, subject, Self::Predicate(quad.predicate), quad.object, graph)
    }

    pub fn unify(&self, term: Term) -> Result<bool> {
        match self {
            Self::Variable => Ok(true),
            Self::Atom(text) => term.unify_atom(&Atom::new(text)),
            Self::Integer(value) => term.unify_integer(*value),
            Self::Float(value) => term.unify_float(*value),
            Self::Node(node) => terms::unify(term, &terms::atoms(node, Role::Node)?),
            Self::Predicate(iri) => terms::unify(term, &terms::atoms(iri, Role::Iri)?),
            Self::Literal(literal) => terms::unify_value(term, &terms::atoms(literal, Role::Node)?),
            Self::List(items) => term.unify_list(items, Self::unify),
            Self::Compound(name, arguments) => {
                let mut is_equal = term.unify_functor(Functor::new(name, arguments.len()))?;
                for (at, argument) in arguments.iter().enumerate() {
                    is_equal = is_equal && argument.unify(term.argument(at + 1)?)?;
                }
                Ok(is_equal)
            }
        }
    }
}

macro_rules! conversions {
    ($($it:ident: $kind:ty => $value:expr;)*) => {$(
        impl From<$kind> for Value {
            fn from($it: $kind) -> Self {
                $value
            }
        }
    )*};
}

conversions! {
    it: String => Self::Atom(it);
    it: &str => Self::Atom(it.to_owned());
    it: &Path => Self::Atom(it.to_string_lossy().into_owned());
    it: bool => Self::Atom(it.to_string());
    it: u64 => Self::Integer(it.try_into().unwrap_or(i64::MAX));
    it: f64 => Self::Float(it);
    it: oxrdf::Term => Self::Node(it);
    it: &GraphName => Self::Atom(prolog::graph_atom(it.as_ref()));
    it: SystemTime => Self::Float(match it.duration_since(UNIX_EPOCH) {
        Ok(after) => after.as_secs_f64(),
        Err(before) => -before.duration().as_secs_f64(),
    });
}

/// From a number of seconds.
pub fn duration(seconds: Term) -> Result<Duration> {
    Duration::try_from_secs_f64(seconds.float()?).map_err(|_| seconds.domain_error(c"seconds"))
}

/// From a time stamp.
pub fn time(stamp: Term) -> Result<SystemTime> {
    UNIX_EPOCH.checked_add(duration(stamp)?).ok_or_else(|| stamp.domain_error(c"time_stamp"))
}

/// From an integer that is not negative.
pub fn count<T: TryFrom<i64>>(term: Term) -> Result<T> {
    term.integer()?.try_into().map_err(|_| term.type_error(c"nonneg"))
}

pub fn flag(term: Term) -> Result<bool> {
    term.text()?.parse().map_err(|_| term.type_error(c"bool"))
}

/// The name and the value of each option in a list.
pub fn options(list: Term) -> Result<Vec<(String, Term)>> {
    list.items()?.into_iter().map(|item| Ok((item.parts()?.0, item.argument(1)?))).collect()
}

/// Answers for the last argument of a predicate.
pub struct Values {
    rest: Box<dyn Iterator<Item = Result<Value>> + Send>,
    current: Value,
}

impl Values {
    pub fn new(values: impl Iterator<Item = Result<Value>> + Send + 'static) -> Self {
        Self { rest: Box::new(values), current: Value::Variable }
    }
}

impl Answers for Values {
    fn advance(&mut self) -> Result<bool> {
        Ok(self.rest.next().transpose()?.map(|value| self.current = value).is_some())
    }

    fn unify(&mut self, arguments: &[Term]) -> Result<bool> {
        arguments.last().map_or(Ok(true), |&last| self.current.unify(last))
    }
}
