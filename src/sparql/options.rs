//! How a query or an update is run.

use std::panic::RefUnwindSafe;
use std::sync::Arc;
use std::time::Duration;

use oxrdf::NamedNode;
use spargebra::algebra::QueryDataset;

use super::warning::Listener;
use super::{Cancel, Entailment};
use crate::error::{Error, Result};

/// The dataset, limits and permissions of a query or an update.
///
/// By default nothing is limited, and a request cannot reach beyond the store.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Options {
    pub(super) union: Option<bool>,
    pub(super) entailment: Entailment,
    pub(super) skips_unbound: bool,
    default_graphs: Vec<NamedNode>,
    named_graphs: Vec<NamedNode>,
    pub(super) timeout: Option<Duration>,
    pub(super) cancel: Option<Cancel>,
    pub(crate) memory: Option<usize>,
    pub(super) allows_service: bool,
    pub(super) allows_load: bool,
    pub(super) allows_files: bool,
    pub(super) listener: Option<Listener>,
}

impl Options {
    /// Hands a message to the function that [`on_warning`](Self::on_warning) was given.
    pub(crate) fn warn(&self, message: &str) {
        self.listener.iter().for_each(|it| it.warn(message));
    }

    pub(crate) fn entails(&self) -> bool {
        self.entailment != Entailment::None
    }

    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Whether a pattern outside `GRAPH` sees the union of all graphs, or the default graph alone.
    /// Unless this is set, a query sees the union, and the `WHERE` of an update does not.
    pub fn union(self, is_union: bool) -> Self {
        Self { union: Some(is_union), ..self }
    }

    /// Lets patterns also match the triples that follow from the stored ones. That holds for paths,
    /// for rules and for the `WHERE` of an update too. By default they match only stored triples.
    pub fn entailment(self, entailment: Entailment) -> Self {
        Self { entailment, ..self }
    }

    /// Lets `SUM`, `AVG`, `MIN`, `MAX` and `GROUP_CONCAT` pass over unbound values, as rdflib does.
    /// By default such a value leaves the aggregate of its group unbound.
    ///
    /// ```
    /// use tripledger::sparql::{Options, Parser};
    ///
    /// let query = Parser::new().query("ASK { VALUES ?n { 1 UNDEF 2 } } HAVING(SUM(?n) = 3)")?;
    /// let view = tripledger::Store::in_memory().view();
    /// assert!(!query.run(&view, &Options::new())?.into_boolean()?);
    /// assert!(query.run(&view, &Options::new().skip_unbound(true))?.into_boolean()?);
    /// # Ok::<(), tripledger::Error>(())
    /// ```
    pub fn skip_unbound(self, skips_unbound: bool) -> Self {
        Self { skips_unbound, ..self }
    }

    /// Adds a graph to the default graph, as the protocol's `default-graph-uri` and
    /// `using-graph-uri` do. A dataset given here replaces a query's `FROM` and `FROM NAMED`; an
    /// update that has `USING` or `WITH` is refused.
    pub fn default_graph(mut self, graph: impl Into<NamedNode>) -> Self {
        self.default_graphs.push(graph.into());
        self
    }

    /// Adds a named graph, as `named-graph-uri` and `using-named-graph-uri` do.
    /// See [`default_graph`](Self::default_graph).
    pub fn named_graph(mut self, graph: impl Into<NamedNode>) -> Self {
        self.named_graphs.push(graph.into());
        self
    }

    /// Ends the work with [`Error::TimedOut`] this long after it starts. Reading the answer counts.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout: Some(timeout), ..self }
    }

    /// Ends the work with [`Error::Cancelled`] once `cancel` is used.
    pub fn cancel(self, cancel: &Cancel) -> Self {
        Self { cancel: Some(cancel.clone()), ..self }
    }

    /// Keeps the work within about this many bytes. Sorts, groups, `DISTINCT` and hash joins go on in
    /// a temporary file, which may be 64 times as large. The work ends with [`Error::Limit`] beyond
    /// that, or if what cannot be spilled, such as the terms that it computes, needs more.
    pub fn memory(self, bytes: usize) -> Self {
        Self { memory: Some(bytes), ..self }
    }

    /// Lets `SERVICE` ask other endpoints. Without it, that is [`Error::Forbidden`]. The store's own
    /// history, such as `<urn:tripledger:at:HEAD~1>`, needs no permission.
    pub fn allow_service(self, allows_service: bool) -> Self {
        Self { allows_service, ..self }
    }

    /// Lets `LOAD` fetch `http:` and `https:` URLs. Without it, that is [`Error::Forbidden`].
    pub fn allow_load(self, allows_load: bool) -> Self {
        Self { allows_load, ..self }
    }

    /// Lets `LOAD` read `file:` URLs, and so any file that this process can read.
    pub fn allow_load_files(self, allows_files: bool) -> Self {
        Self { allows_files, ..self }
    }

    /// Calls `listener` with a sentence for people when a request is valid, but probably does not
    /// do what was meant. An example is an update that changes nothing only because its matches are
    /// in named graphs. The call may come from another thread.
    pub fn on_warning(
        self,
        listener: impl Fn(&str) + Send + Sync + RefUnwindSafe + 'static,
    ) -> Self {
        Self { listener: Some(Listener(Arc::new(listener))), ..self }
    }

    pub(super) fn dataset(&self) -> Option<QueryDataset> {
        let is_given = !self.default_graphs.is_empty() || !self.named_graphs.is_empty();
        is_given.then(|| QueryDataset {
            default: self.default_graphs.clone(),
            named: Some(self.named_graphs.clone()),
        })
    }
}

pub(super) fn permit(is_allowed: bool, what: &'static str) -> Result<()> {
    if is_allowed { Ok(()) } else { Err(Error::Forbidden { what }) }
}
