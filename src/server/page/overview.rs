//! The largest graphs, and the classes and predicates that are used most.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use oxrdf::vocab::rdf;
use serde_json::{Value, json};

use super::names::Names;
use super::ranges::{Key, counts};
use super::request::{self, within_limits};
use crate::engine::Pattern;
use crate::error::Result;
use crate::server::call::Call;
use crate::server::http_error::HttpError;
use crate::server::reply::Reply;
use crate::term::key;

pub(in crate::server) fn overview(call: &Call<'_>) -> Result<Reply, HttpError> {
    let (view, limit) = (call.view()?, request::limit(call, 100)?);
    let (only, mut names) = (request::graph(call, "graph")?, Names::new(call, &view)?);
    let all = only.iter().fold(Pattern::any(), Pattern::graph);
    let mut graphs = Vec::from_iter(view.graphs());
    graphs.retain(|graph| only.as_ref().is_none_or(|only| only == graph.name()));
    graphs.sort_by_key(|graph| Reverse(graph.len()));
    let largest = graphs
        .iter()
        .take(limit)
        .map(|graph| Ok(json!({ "term": names.graph(graph.name())?, "count": graph.len() })));
    let largest = largest.collect::<Result<Value>>()?;
    let mut answer = json!({
        "triples": graphs.iter().map(|graph| graph.len()).sum::<u64>(),
        "graphs": { "total": graphs.len(), "top": largest },
    });
    if call.parameters.one("only")? != Some("graphs") {
        let count = |pattern: Pattern| within_limits(call, |it| counts(&view, &pattern.keys(), it));
        let mut classes = count(all.predicate(rdf::TYPE))?;
        classes.retain(|class, _| key::is_iri(class));
        answer["classes"] = most_used(classes, limit, &mut names)?;
        answer["predicates"] = most_used(count(all)?, limit, &mut names)?;
    }
    Ok(Reply::json(answer))
}

fn most_used(counts: BTreeMap<Key, u64>, limit: usize, names: &mut Names) -> Result<Value> {
    let mut counts = Vec::from_iter(counts);
    counts.sort_by_key(|&(_, count)| Reverse(count));
    let entry = |(key, count): &(Key, u64)| Ok(json!({ "term": names.key(key)?, "count": count }));
    let top = counts.iter().take(limit).map(entry).collect::<Result<Value>>()?;
    Ok(json!({ "total": counts.len(), "top": top }))
}
