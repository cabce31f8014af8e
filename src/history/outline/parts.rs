//! What the web page needs besides the subjects: totals, settings, and the trees of one state.

use super::Outline;
use super::node::OutlineNode;
use super::state::State;
use super::unfold::{Value, Versions};
use crate::engine::read::Graph;
use crate::engine::{View, difference};
use crate::error::Result;
use crate::history::{Budget, Change, GraphSummary};
use crate::term::GraphKey;

impl Outline {
    /// How many triples each graph gains and loses. One that is created or dropped is not read.
    pub(crate) fn graph_summaries(&self, budget: Budget) -> Result<Vec<GraphSummary>> {
        let (from, to, mut summaries) = (&self.from.dataset, &self.to.dataset, Vec::new());
        for graph in from.differing(to) {
            let (old, new) = (from.graph(&graph), to.graph(&graph));
            let is_new = (old.is_some() != new.is_some()).then_some(new.is_some());
            let mut counts =
                [old, new].map(|it| it.filter(|_| is_new.is_some()).map_or(0, Graph::len));
            if is_new.is_none() {
                difference(old, new, &mut |adds, _, _| {
                    counts[usize::from(adds)] += 1;
                    (budget.check)()
                })?;
            }
            if is_new.is_some() || counts != [0, 0] {
                summaries.extend(GraphSummary::of_counts(&graph, is_new, counts));
            }
        }
        Ok(summaries)
    }

    /// The prefixes and declarations that come or go.
    pub(crate) fn setting_changes(&self) -> Result<Vec<Change>> {
        let (ledger, mut changes) = (GraphKey::ledger(), Vec::new());
        let [old, new] = [&self.from, &self.to].map(|view| view.dataset.graph(&ledger));
        difference(old, new, &mut |adds, keys, _| {
            changes.extend(Change::of_setting(adds, keys));
            Ok(())
        })?;
        Ok(changes)
    }
}

impl View {
    /// Some values of a subject in one graph, each with its blank nodes, lists and annotations.
    pub(crate) fn unfold(
        &self,
        graph: &GraphKey,
        subject: &[u8],
        values: &[Value],
        budget: Budget,
    ) -> Result<Vec<OutlineNode>> {
        let states = [(); 2].map(|()| State::Whole(self.clone()));
        Versions::new(&states, graph, budget).unfold_values(subject, values)
    }
}
