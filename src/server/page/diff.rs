//! A commit, or the difference between two states, a page of subjects at a time.

use std::time::{Duration, Instant};

use serde_json::{Value, json};

use super::commits::{describe, size};
use super::names::{Names, status};
use super::request::{self, required, within_limits};
use crate::error::{Error, Result};
use crate::history::{Change, GraphSummary, Outline, Walk, When};
use crate::server::call::Call;
use crate::server::http_error::HttpError;
use crate::server::reply::Reply;
use crate::term::{Declaration, GraphKey};

/// How many values one subject may gain, and how many lose, before the rest are only counted.
const MOST_VALUES: usize = 500;
const MOST_GRAPHS: usize = 100;
/// A page ends early once its terms take this much memory, or its subjects this much time.
const PAGE_BYTES: usize = 4 << 20;
const PAGE_TIME: Duration = Duration::from_millis(400);

/// Without `from`, it is about the commit `to`.
pub(in crate::server) fn diff(call: &Call<'_>) -> Result<Reply, HttpError> {
    let history = call.history()?;
    let to = history.resolve(required(call.parameters.parsed::<When>("to")?, "to")?)?;
    let (from, commit) = match call.parameters.parsed::<When>("from")? {
        Some(from) => (history.resolve(from)?, None),
        None => (to.previous(), Some(history.commit_by_index(to)?)),
    };
    let outline =
        within_limits(call, |it| call.store().outline_within(from.into(), to.into(), it))?;
    // People know a resource best by today's label, and that takes no question to the history.
    let mut names = Names::new(call, &call.store().view())?;
    let described = commit.as_ref().map(|commit| describe(commit, &mut names)).transpose()?;
    let mut answer = changes(call, outline, commit.map(|it| it.graphs()), names)?;
    (answer["from"], answer["to"]) = (from.get().into(), to.get().into());
    answer["commit"] = described.into();
    Ok(Reply::json(answer))
}

fn settings(outline: &Outline, names: &mut Names) -> Result<Value> {
    let mut all = Vec::new();
    for change in outline.setting_changes()? {
        let is_added = matches!(change, Change::AddPrefix(..) | Change::Declare(_));
        all.push(match change {
            Change::AddPrefix(alias, namespace) | Change::RemovePrefix(alias, namespace) => {
                json!({ "isAdded": is_added, "alias": alias, "namespace": namespace })
            }
            Change::Declare(declaration) | Change::Undeclare(declaration) => {
                let (kind, predicates) = match declaration {
                    Declaration::Inverse(one, other) => ("inverse", vec![one, other]),
                    Declaration::Symmetric(predicate) => ("symmetric", vec![predicate]),
                    Declaration::Transitive(predicate) => ("transitive", vec![predicate]),
                };
                let predicates = predicates.iter().map(|it| names.term(it.into()));
                let predicates = predicates.collect::<Result<Value>>()?;
                json!({ "isAdded": is_added, "kind": kind, "predicates": predicates })
            }
            _ => continue,
        });
    }
    Ok(all.into())
}

/// The page of an outline that the request asks for. Only the first page has the totals.
pub(super) fn changes(
    call: &Call<'_>,
    outline: Outline,
    summaries: Option<Vec<GraphSummary>>,
    mut names: Names,
) -> Result<Value, HttpError> {
    let (limit, position) = (request::limit(call, 50)?, call.parameters.parsed("position")?);
    let start = request::graph(call, "start")?.map(|graph| GraphKey::new(&graph)).zip(position);
    let (subject, graph) = (request::term(call, "subject")?, request::graph(call, "graph")?);
    let wanted = call.parameters.one("status")?;
    within_limits(call, |budget| {
        let mut answer = json!({ "next": null });
        if start.is_none() {
            let summaries = summaries.map_or_else(|| outline.graph_summaries(budget), Ok)?;
            answer["size"] = size(&summaries, MOST_GRAPHS, &mut names)?;
            answer["settings"] = settings(&outline, &mut names)?;
        }
        names.outline = Some(outline.clone());
        let outline = subject.iter().fold(outline, Outline::subject);
        let outline = graph.iter().fold(outline, Outline::graph);
        let (walk, mut subjects) = (Walk { start, most_values: MOST_VALUES, budget }, Vec::new());
        let (mut start, mut is_first) = (Instant::now(), true);
        let walked = outline.walk(&walk, &mut |found| {
            let is_full = subjects.len() == limit || names.spent > PAGE_BYTES;
            // Every page gets on by a subject, and stopping does not win back the time before it.
            if std::mem::take(&mut is_first) {
                start = Instant::now();
            } else if is_full || start.elapsed() > PAGE_TIME {
                let (graph, position) = (names.graph(found.graph)?, found.position);
                answer["next"] =
                    json!({ "graph": graph, "position": position, "isLate": !is_full });
                return Err(Error::Cancelled);
            }
            if wanted.is_none_or(|wanted| Some(wanted) == status(found.node)) {
                let (graph, node) = (names.graph(found.graph)?, names.node(found.node)?);
                subjects.push(json!({ "graph": graph, "node": node, "leftOut": found.left_out }));
            }
            Ok(())
        });
        if answer["next"].is_null() {
            walked?;
        }
        answer["subjects"] = subjects.into();
        Ok(answer)
    })
}
