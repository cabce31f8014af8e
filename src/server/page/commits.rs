//! Commits as JSON.

use serde_json::{Map, Value, json};

use super::names::{Names, shortened};
use crate::commit::Timestamp;
use crate::error::Result;
use crate::history::{Commit, GraphSummary};

const MESSAGE_BYTES: usize = 16 << 10;
pub(super) const AUTHOR_BYTES: usize = 400;

pub(super) fn describe(commit: &Commit, names: &mut Names) -> Result<Value> {
    let tags = commit.tag_changes().into_iter();
    let tags = tags.map(|(name, commit)| (name.to_string(), commit.map(|it| it.get()).into()));
    Ok(json!({
        "number": commit.number().get(),
        "time": Timestamp::from(commit.time()).milliseconds(),
        "message": commit.message().map(|it| shortened(it, MESSAGE_BYTES)),
        "author": commit.author().map(|it| shortened(it, AUTHOR_BYTES)),
        "tagChanges": Map::from_iter(tags),
        "size": size(&commit.graphs(), 3, names)?,
    }))
}

/// The totals of a change, and those of its first graphs.
pub(super) fn size(graphs: &[GraphSummary], most: usize, names: &mut Names) -> Result<Value> {
    let first = graphs.iter().take(most).map(|graph| {
        Ok(json!({
            "graph": names.graph(graph.name())?,
            "added": graph.asserted(),
            "removed": graph.retracted(),
            "isCreated": graph.is_created(),
            "isDropped": graph.is_dropped(),
        }))
    });
    Ok(json!({
        "added": graphs.iter().map(GraphSummary::asserted).sum::<u64>(),
        "removed": graphs.iter().map(GraphSummary::retracted).sum::<u64>(),
        "graphCount": graphs.len(),
        "graphs": first.collect::<Result<Value>>()?,
    }))
}
