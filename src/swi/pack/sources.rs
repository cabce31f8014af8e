//! The sources of graphs that Prolog has filled itself.

use std::time::SystemTime;

use oxrdf::GraphNameRef;

use crate::engine::{Transaction, View};
use crate::error::Result;
use crate::term::{GraphKey, Origin, Properties};

/// Notes that a graph holds just what `url` said at that time, as an import notes it.
///
/// # Errors
///
/// [`Error::Limit`](crate::Error::Limit) if the graph's name is too long.
pub fn set_source(
    tx: &mut Transaction<'_>,
    graph: GraphNameRef<'_>,
    url: &str,
    time: Option<SystemTime>,
) -> Result<()> {
    let origin = Origin { url: url.to_owned(), time: time.map(Into::into), details: Vec::new() };
    tx.set_properties(&GraphKey::new(graph), Properties { modified: false, sources: vec![origin] })
}

/// Gives a graph the sources that it has in `from`, and makes it as modified as it is there.
///
/// # Errors
///
/// [`Error::Limit`](crate::Error::Limit) if the graph's name is too long.
pub fn copy_sources(tx: &mut Transaction<'_>, graph: GraphNameRef<'_>, from: &View) -> Result<()> {
    let key = GraphKey::new(graph);
    let Some(graph) = from.dataset.graph(&key) else { return Ok(()) };
    tx.set_properties(&key, Properties::clone(&graph.properties))
}
