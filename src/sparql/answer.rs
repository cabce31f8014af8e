//! What a query gives.

use std::fmt;
use std::iter::FusedIterator;
use std::sync::Arc;

use oxrdf::{Term, Triple, Variable};

use crate::error::{Error, Result};

/// The answer to a query. Rows and triples are worked out as they are read, and dropping the
/// answer stops that work.
#[derive(Debug)]
#[non_exhaustive]
pub enum Answer {
    /// Of `SELECT`.
    Solutions(Solutions),
    /// Of `ASK`.
    Boolean(bool),
    /// Of `CONSTRUCT` and `DESCRIBE`.
    Graph(Statements),
}

impl Answer {
    /// The rows, or an error if this is another kind of answer.
    pub fn into_solutions(self) -> Result<Solutions> {
        if let Self::Solutions(rows) = self { Ok(rows) } else { Err(self.is_not("rows")) }
    }

    /// The truth value, or an error if this is another kind of answer.
    pub fn into_boolean(self) -> Result<bool> {
        if let Self::Boolean(truth) = self { Ok(truth) } else { Err(self.is_not("true or false")) }
    }

    /// The triples, or an error if this is another kind of answer.
    pub fn into_graph(self) -> Result<Statements> {
        if let Self::Graph(triples) = self { Ok(triples) } else { Err(self.is_not("triples")) }
    }

    fn is_not(&self, wanted: &str) -> Error {
        let found = match self {
            Self::Solutions(_) => "rows",
            Self::Boolean(_) => "true or false",
            Self::Graph(_) => "triples",
        };
        Error::invalid("the query", format!("it gives {found}, not {wanted}"))
    }
}

/// An iterator that ends after its first error.
struct Items<T>(Option<Box<dyn Iterator<Item = Result<T>> + Send>>);

impl<T> Items<T> {
    fn next(&mut self) -> Option<Result<T>> {
        let item = self.0.as_mut()?.next();
        if !matches!(item, Some(Ok(_))) {
            self.0 = None;
        }
        item
    }
}

pub(super) type Values = Vec<Option<Term>>;

/// The rows of a `SELECT`. An error is the last item, and means that rows are missing.
pub struct Solutions {
    variables: Arc<[Variable]>,
    rows: Items<Values>,
}

impl Solutions {
    pub(crate) fn new(
        variables: impl Into<Arc<[Variable]>>,
        rows: impl Iterator<Item = Result<Values>> + Send + 'static,
    ) -> Self {
        Self { variables: variables.into(), rows: Items(Some(Box::new(rows))) }
    }

    /// The columns.
    pub fn variables(&self) -> &[Variable] {
        &self.variables
    }
}

impl Iterator for Solutions {
    type Item = Result<Solution>;

    fn next(&mut self) -> Option<Self::Item> {
        Some(self.rows.next()?.map(|values| Solution { variables: self.variables.clone(), values }))
    }
}

impl FusedIterator for Solutions {}

impl fmt::Debug for Solutions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Solutions").field("variables", &self.variables).finish_non_exhaustive()
    }
}

/// One row.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Solution {
    variables: Arc<[Variable]>,
    values: Values,
}

impl Solution {
    /// The value of a variable, named without its `?`, if it is a column and is bound.
    pub fn get(&self, variable: &str) -> Option<&Term> {
        self.iter().find(|(name, _)| name.as_str() == variable).map(|(_, value)| value)
    }

    /// A value for each column; `None` is unbound.
    pub fn values(&self) -> &[Option<Term>] {
        &self.values
    }

    /// As [`values`](Self::values), without a copy.
    pub fn into_values(self) -> Vec<Option<Term>> {
        self.values
    }

    /// The variables that are bound, with their values.
    pub fn iter(&self) -> impl Iterator<Item = (&Variable, &Term)> {
        let pairs = self.variables.iter().zip(&self.values);
        pairs.filter_map(|(variable, value)| Some((variable, value.as_ref()?)))
    }
}

/// The triples of a `CONSTRUCT` or `DESCRIBE`. An error is the last item, and means that triples
/// are missing.
pub struct Statements(Items<Triple>);

impl Statements {
    pub(super) fn new(triples: impl Iterator<Item = Result<Triple>> + Send + 'static) -> Self {
        Self(Items(Some(Box::new(triples))))
    }
}

impl Iterator for Statements {
    type Item = Result<Triple>;

    fn next(&mut self) -> Option<Self::Item> {
        self.0.next()
    }
}

impl FusedIterator for Statements {}

impl fmt::Debug for Statements {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Statements").finish_non_exhaustive()
    }
}
