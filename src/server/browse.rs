//! The graphs, the log and a commit's changes, as JSON.

use oxrdf::{GraphName, Quad};
use serde_json::{Map, Value, json};

use super::call::Call;
use super::http_error::HttpError;
use super::reply::Reply;
use crate::commit::{CommitId, Timestamp};
use crate::error::{Error, Result};
use crate::history::{Change, Commit, GraphSummary};
use crate::term::ntriples::to_ntriples;

/// How many items a list may have.
fn limit(call: &Call<'_>) -> Result<usize, HttpError> {
    Ok(call.parameters.parsed("limit")?.unwrap_or(100).min(10_000))
}

fn graph_name(name: &GraphName) -> Result<String> {
    match name {
        GraphName::NamedNode(iri) => to_ntriples(iri),
        other => Ok(other.to_string()),
    }
}

pub(super) fn graphs(call: &Call<'_>) -> Result<Reply, HttpError> {
    let (view, prefixes) = (call.view()?, call.prefixes()?);
    let graphs = view
        .graphs()
        .take(limit(call)?)
        .map(|graph| Ok(json!({ "name": graph_name(graph.name())?, "quads": graph.len() })));
    let prefixes = prefixes.iter().map(|(alias, iri)| (alias.to_owned(), Value::from(iri)));
    Ok(Reply::json(json!({
        "commit": view.commit().get(),
        "total": view.graphs().count(),
        "graphs": graphs.collect::<Result<Vec<_>>>()?,
        "prefixes": prefixes.collect::<Map<_, _>>(),
    })))
}

pub(super) fn log(call: &Call<'_>) -> Result<Reply, HttpError> {
    let (limit, before) = (limit(call)?, call.parameters.parsed::<u64>("before")?);
    let (mut commits, mut is_more) = (Vec::new(), false);
    for commit in call.history()?.log() {
        call.deadline.check()?;
        let commit = commit?;
        if commits.len() == limit {
            is_more = true;
            break;
        }
        if before.is_none_or(|before| commit.number().get() < before) {
            commits.push(describe(&commit));
        }
    }
    Ok(Reply::json(json!({ "commits": commits, "more": is_more })))
}

fn describe(commit: &Commit) -> Value {
    let graphs = commit.graphs();
    let mut object = json!({
        "commit": commit.number().get(),
        "time": Timestamp::from(commit.time()).to_string(),
        "message": commit.message(),
        "asserted": graphs.iter().map(GraphSummary::asserted).sum::<u64>(),
        "retracted": graphs.iter().map(GraphSummary::retracted).sum::<u64>(),
    });
    if let Some(author) = commit.author() {
        object["author"] = author.into();
    }
    object
}

pub(super) fn changes(call: &Call<'_>) -> Result<Reply, HttpError> {
    let number = call.parameters.parsed("commit")?;
    let number = number.ok_or_else(|| HttpError::bad("give the number of a `commit`"))?;
    let (limit, commit) = (limit(call)?, call.history()?.commit(CommitId::new(number))?);
    let (mut changes, mut is_more) = (Vec::new(), false);
    let visited = commit.for_each_change(|change| {
        call.deadline.check()?;
        if changes.len() == limit {
            is_more = true;
            return Err(Error::Cancelled);
        }
        changes.push(row(change)?);
        Ok(())
    });
    if !is_more {
        visited?;
    }
    Ok(Reply::json(json!({ "changes": changes, "more": is_more })))
}

fn row(change: Change) -> Result<Value> {
    let terms = |quad: Quad| -> Result<_> {
        let (subject, predicate) = (to_ntriples(&quad.subject)?, to_ntriples(&quad.predicate)?);
        Ok(vec![subject, predicate, to_ntriples(&quad.object)?, graph_name(&quad.graph_name)?])
    };
    let (action, terms) = match change {
        Change::Assert(quad) => ("assert", terms(quad)?),
        Change::Retract(quad) => ("retract", terms(quad)?),
        Change::CreateGraph(graph) => ("create", vec![graph_name(&graph)?]),
        Change::DropGraph(graph) => ("drop", vec![graph_name(&graph)?]),
        Change::AddPrefix(alias, iri) => ("add-prefix", vec![alias, iri]),
        Change::RemovePrefix(alias, iri) => ("remove-prefix", vec![alias, iri]),
        Change::Declare(declaration) => ("declare", vec![declaration.to_string()]),
        Change::Undeclare(declaration) => ("undeclare", vec![declaration.to_string()]),
    };
    Ok(json!({ "action": action, "terms": terms }))
}
