//! From text to spargebra's algebra, by recursive descent.

mod expressions;
mod keywords;
pub(super) mod lexer;
mod parameters;
mod paths;
mod patterns;
mod queries;
mod reader;
mod scope;
mod select;
mod terms;
#[cfg(test)]
mod tests;
mod triples;
mod updates;

use std::borrow::Cow;

use oxiri::Iri;
use oxrdf::{NamedOrBlankNode, Term};

use self::reader::{Given, Reader};
use super::{Query, Update, ground, worker};
use crate::encoding::LineEnds;
use crate::error::{Error, Result};
use crate::term::{Prefixes, base, local};

/// Reads queries and updates. It fails with [`Error::Syntax`] or [`Error::Limit`], or with
/// [`Error::Invalid`] for a bad base IRI.
#[derive(Clone, Debug)]
#[must_use]
pub struct Parser {
    base: String,
    given: Given,
    name: Option<String>,
}

impl Default for Parser {
    fn default() -> Self {
        Self { base: local::BASE.to_owned(), given: Given::default(), name: None }
    }
}

impl Parser {
    /// A parser with the base `local:/` and no prefixes.
    pub fn new() -> Self {
        Self::default()
    }

    /// The IRI against which relative ones are resolved, unless the text has a `BASE`.
    pub fn base(self, iri: impl Into<String>) -> Self {
        Self { base: iri.into(), ..self }
    }

    /// Declares prefixes, such as [a store's](crate::View::prefixes). The text can declare them anew.
    pub fn prefixes(self, prefixes: &Prefixes) -> Self {
        prefixes.iter().fold(self, |parser, (alias, namespace)| parser.prefix(alias, namespace))
    }

    /// Declares one prefix. The text can declare it anew.
    pub fn prefix(mut self, alias: impl Into<String>, namespace: impl Into<String>) -> Self {
        self.given.prefixes.insert(alias.into(), namespace.into());
        self
    }

    /// Gives a value to a variable, which is named without its `?`. The value is a term and never
    /// SPARQL, so it needs no escaping. A blank node is the store's own node of that label.
    ///
    /// The variable has this value everywhere, also in subqueries, templates and `INSERT DATA`. It is
    /// a syntax error if the text assigns to it, or uses a literal's variable as a predicate or a graph.
    ///
    /// ```
    /// use tripledger::oxrdf::Literal;
    /// use tripledger::sparql::{Options, Parser};
    ///
    /// let query = Parser::new().bind("n", Literal::from(3)).query("ASK { FILTER(?n > 2) }")?;
    /// let view = tripledger::Store::in_memory().view();
    /// assert!(query.run(&view, &Options::new())?.into_boolean()?);
    /// # Ok::<(), tripledger::Error>(())
    /// ```
    pub fn bind(mut self, variable: impl Into<String>, value: impl Into<Term>) -> Self {
        self.given.values.insert(variable.into(), ground::from_term(&value.into()));
        self
    }

    /// Lets this graph stand for the default graph, which is what a request reads and changes outside
    /// `GRAPH`. A `FROM`, `USING` or `WITH` in the text goes before it.
    pub fn graph(mut self, graph: impl Into<NamedOrBlankNode>) -> Self {
        self.given.graph = Some(ground::from_node(&graph.into()));
        self
    }

    /// What messages call the text, such as the name of its file.
    pub fn name(self, name: impl Into<String>) -> Self {
        Self { name: Some(name.into()), ..self }
    }

    /// Reads a query.
    ///
    /// # Errors
    ///
    /// [`Error::Syntax`], with the line and column, if the text is not valid SPARQL.
    /// [`Error::Limit`] if it is too deeply nested or too complex, and [`Error::Invalid`] if the
    /// parser's base is no IRI.
    pub fn query(&self, text: &str) -> Result<Query> {
        self.parse("query", &preprocess(text), |reader| {
            Ok(Query::from_algebra(reader.query()?, !reader.is_deep))
        })
    }

    /// Reads an update request of any number of operations.
    ///
    /// # Errors
    ///
    /// [`Error::Syntax`], with the line and column, if the text is not valid SPARQL.
    /// [`Error::Limit`] if it is too deeply nested or too complex, and [`Error::Invalid`] if the
    /// parser's base is no IRI.
    pub fn update(&self, text: &str) -> Result<Update> {
        let text = &*preprocess(text);
        let (operations, first) = self.parse("update", text, |reader| reader.update())?;
        Ok(Update::new(operations, &text[first..]))
    }

    /// Parses on the caller's stack, and starts again on a deep one if the text turns out to need it.
    fn parse<T: Send>(
        &self,
        default_name: &str,
        text: &str,
        rule: fn(&mut Reader<'_>) -> Result<T>,
    ) -> Result<T> {
        let name = self.name.as_deref().unwrap_or(default_name);
        let base = Iri::parse(base::normalized(&self.base).into_owned()).map_err(|error| {
            Error::invalid(format!("`{}`", self.base), format!("no IRI: {error}"))
        })?;
        let reader = |is_deep| Reader::new(name, text, base.clone(), &self.given, is_deep);
        let mut shallow = reader(false);
        match rule(&mut shallow) {
            Err(_) if shallow.is_deep => worker::deep(|| rule(&mut reader(true))),
            outcome => outcome,
        }
    }
}

/// The text without what saving it added: a byte-order mark, and the CRs of its line ends.
fn preprocess(text: &str) -> Cow<'_, str> {
    LineEnds::of_request(text.as_bytes()).to_line_feeds(text.trim_start_matches('\u{FEFF}'))
}
