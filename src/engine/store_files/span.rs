//! What a run of commits did to each graph, gathered so that it can be undone or done again.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::Budget;
use crate::commit::CommitId;
use crate::engine::graph::{Graph, Replay};
use crate::engine::journal::{Record, Replacement};
use crate::error::Result;
use crate::term::{GraphKey, Properties};

/// What was done to a graph while no commit replaced it.
#[derive(Default)]
pub(super) struct Edits {
    pub changes: Replay,
    pub created: bool,
    /// The properties before and after, if they were set.
    properties: Option<(Properties, Properties)>,
}

impl Edits {
    pub fn push(&mut self, record: Record) {
        match record {
            Record::Create => self.created = true,
            Record::Properties { old, new } => {
                self.properties = Some((self.properties.take().map_or(old, |it| it.0), new));
            }
            record => self.changes.push(&record),
        }
    }

    /// The graph before them, from the graph after them. `None` if it cannot have had them.
    pub fn undo(self, mut graph: Graph, budget: Budget) -> Result<Option<Graph>> {
        self.properties.into_iter().for_each(|(old, _)| graph.properties = Arc::new(old));
        self.changes.reversed().apply(graph, budget.check)
    }

    /// The graph after them, from the graph before them. `None` if they do not fit it.
    pub fn redo(self, mut graph: Graph, budget: Budget) -> Result<Option<Graph>> {
        self.properties.into_iter().for_each(|(_, new)| graph.properties = Arc::new(new));
        self.changes.apply(graph, budget.check)
    }
}

/// One graph in a run of commits. What lies between two replacements tells nothing of either end.
#[derive(Default)]
pub(super) struct GraphSpan {
    /// The edits up to the first replacement, or all of them if there is none.
    pub head: Edits,
    /// The first and the last replacement.
    pub replaced: Option<[(CommitId, Replacement); 2]>,
    /// The edits since the last replacement.
    pub tail: Edits,
}

pub(super) struct Span {
    pub graphs: BTreeMap<GraphKey, GraphSpan>,
    /// Whether the state at its end is wanted. If not, the tails stay empty.
    needs_tails: bool,
    memory: usize,
}

impl Span {
    pub fn new(needs_tails: bool) -> Self {
        Self { graphs: BTreeMap::new(), needs_tails, memory: 0 }
    }

    /// Takes a record in the order in which the history index gives them.
    pub fn push(
        &mut self,
        commit: CommitId,
        graph: &GraphKey,
        record: Record,
        budget: Budget,
    ) -> Result<()> {
        // Cloning the key is an atomic step, which would wait for the last record's writes to memory.
        let span = match self.graphs.get_mut(graph) {
            Some(span) => span,
            None => self.graphs.entry(graph.clone()).or_default(),
        };
        if let Record::Replace(replacement) = record {
            let last = (commit, replacement);
            let first = span.replaced.take().map_or_else(|| last.clone(), |[first, _]| first);
            span.replaced = Some([first, last]);
            self.memory -= std::mem::take(&mut span.tail).changes.memory();
            return Ok(());
        }
        let edits = match &span.replaced {
            Some([_, (last, _)]) if commit > *last && self.needs_tails => &mut span.tail,
            Some([(first, _), _]) if commit > *first => return Ok(()),
            _ => &mut span.head,
        };
        self.memory -= edits.changes.memory();
        edits.push(record);
        self.memory += edits.changes.memory();
        budget.allow_memory(self.memory)
    }
}
