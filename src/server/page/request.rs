//! The parameters and limits that the page's routes have in common.

use oxrdf::{BlankNode, GraphName, NamedNode, Term};

use crate::history::Budget;
use crate::server::call::Call;
use crate::server::http_error::HttpError;

/// The longest list that a request may ask for.
const MOST_ITEMS: usize = 2000;

/// An IRI as it stands, or `_:label`. It is not checked, since a store may hold invalid ones.
pub(super) fn resource(text: &str) -> Term {
    match text.strip_prefix("_:") {
        Some(label) => BlankNode::new_unchecked(label).into(),
        None => NamedNode::new_unchecked(text).into(),
    }
}

pub(super) fn term(call: &Call<'_>, name: &str) -> Result<Option<Term>, HttpError> {
    Ok(call.parameters.one(name)?.filter(|it| !it.is_empty()).map(resource))
}

/// As [`term`], or `DEFAULT`.
pub(super) fn graph(call: &Call<'_>, name: &str) -> Result<Option<GraphName>, HttpError> {
    Ok(term(call, name)?.map(|term| match term {
        Term::NamedNode(iri) if iri != "DEFAULT" => iri.into(),
        Term::BlankNode(node) => node.into(),
        _ => GraphName::DefaultGraph,
    }))
}

pub(super) fn required<T>(value: Option<T>, name: &str) -> Result<T, HttpError> {
    value.ok_or_else(|| HttpError::bad(format!("give the parameter `{name}`")))
}

pub(super) fn limit(call: &Call<'_>, usual: usize) -> Result<usize, HttpError> {
    Ok(call.parameters.parsed("limit")?.unwrap_or(usual).clamp(1, MOST_ITEMS))
}

/// Runs `work` with the request's limits on time and memory.
pub(super) fn within_limits<T>(call: &Call<'_>, work: impl FnOnce(Budget) -> T) -> T {
    work(Budget { check: &|| call.deadline.check(), memory: call.options.memory })
}
