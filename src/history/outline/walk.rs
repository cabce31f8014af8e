//! Goes through the subjects of an outline, from the first or from a place in the middle.

use std::collections::BTreeSet;
use std::mem::take;

use oxrdf::{GraphName, Term};

use super::node::{NodeStatus, OutlineNode};
use super::unfold::Versions;
use super::{Outline, align};
use crate::engine::difference;
use crate::engine::read::Graph;
use crate::error::Result;
use crate::history::Budget;
use crate::term::{Bounds, GraphKey, Order, TermId, key};

/// Where to start, and how much work to allow.
pub(crate) struct Walk<'a> {
    /// The graph and the position of a subject that an earlier walk has found.
    pub start: Option<(GraphKey, usize)>,
    /// How many values an IRI may gain, and how many lose, before the rest are left out.
    pub most_values: usize,
    pub budget: Budget<'a>,
}

impl Walk<'_> {
    pub(super) const ALL: Walk<'static> =
        Walk { start: None, most_values: usize::MAX, budget: Budget::UNLIMITED };
}

/// A subject that differs.
#[cfg_attr(not(feature = "server"), expect(dead_code))]
pub(crate) struct Found<'a> {
    pub graph: &'a GraphName,
    /// It rises within a graph, and may skip numbers.
    pub position: usize,
    pub node: &'a OutlineNode,
    /// How many more of its values differ.
    pub left_out: usize,
}

/// Is given a position, the node there, and how many of its values were left out.
type Visit<'a> = &'a mut dyn FnMut(usize, OutlineNode, usize) -> Result<()>;

impl Outline {
    pub(crate) fn walk(
        &self,
        walk: &Walk,
        visit: &mut dyn FnMut(Found) -> Result<()>,
    ) -> Result<()> {
        for graph in self.from.dataset.differing(&self.to.dataset) {
            let Some(name) = graph.name().filter(|_| self.filter.has_graph(&graph)) else {
                continue;
            };
            let skip = match &walk.start {
                Some((first, _)) if graph < *first => continue,
                Some((first, position)) if graph == *first => *position,
                _ => 0,
            };
            let mut versions = Versions::new(&self.states, &graph, walk.budget);
            versions.most_values = walk.most_values;
            self.of_graph(
                &graph,
                versions,
                skip,
                walk.budget,
                &mut |position, mut node, left_out| {
                    if node.status == NodeStatus::Unchanged || position < skip {
                        return Ok(());
                    }
                    // A blank node has no name, so only its other values tell which one it is.
                    if matches!(node.term(), Term::NamedNode(_)) {
                        node.children.retain(|child| child.status != NodeStatus::Unchanged);
                    }
                    visit(Found { graph: &name, position, node: &node, left_out })
                },
            )?;
        }
        Ok(())
    }

    fn of_graph(
        &self,
        graph: &GraphKey,
        mut versions: Versions,
        skip: usize,
        budget: Budget,
        visit: Visit,
    ) -> Result<()> {
        if let Some(subject) = &self.filter.subject {
            return compare(&mut versions, subject, 0, visit);
        }
        let [old, new] = [&self.from, &self.to].map(|view| view.dataset.graph(graph));
        let mut done = 0;
        // All of a graph that is loaded or dropped differs, so its IRIs need not be gathered first.
        if let (Some(whole), None) | (None, Some(whole)) = (old, new)
            && !whole.has_changes()
        {
            // A snapshot has its IRIs first, and in order.
            for_each_subject(whole, &mut |subject| {
                if key::is_iri(subject) && done >= skip {
                    compare(&mut versions, subject, done, visit)?;
                }
                done += usize::from(key::is_iri(subject));
                Ok(())
            })?;
        }
        let changed = changed_subjects(old, new, budget)?;
        let owners = versions.owners(&changed)?;
        let (iris, roots): (Vec<_>, Vec<_>) = owners.iter().partition(|it| !key::is_blank(it));
        for (position, iri) in iris.iter().enumerate().skip(skip.max(done)) {
            compare(&mut versions, iri, position, visit)?;
        }
        // A node in a cycle, or one that is nested too deeply, is shown on its own at the end.
        let rest = changed.iter().filter(|it| key::is_blank(it) && !owners.contains(*it));
        let mut rest = rest.peekable();
        if rest.peek().is_some() {
            // Only the trees that were skipped can tell that a node has been shown already.
            iris.iter().take(skip).try_for_each(|iri| versions.unfold(iri).map(drop))?;
        }
        let mut blank = [Vec::new(), Vec::new()];
        for subject in roots.into_iter().chain(rest) {
            blank.iter_mut().zip(versions.unfold(subject)?).for_each(|(all, it)| all.extend(it));
        }
        let [old, new] = blank;
        (iris.len()..).zip(align::sets(old, new)).try_for_each(|(at, node)| visit(at, node, 0))
    }
}

fn compare(versions: &mut Versions, subject: &[u8], position: usize, visit: Visit) -> Result<()> {
    let [old, new] = versions.unfold(subject)?.map(Vec::from_iter);
    let left_out = take(&mut versions.left_out);
    align::sets(old, new).into_iter().try_for_each(|node| visit(position, node, left_out))
}

fn changed_subjects(
    old: Option<&Graph>,
    new: Option<&Graph>,
    budget: Budget,
) -> Result<BTreeSet<Vec<u8>>> {
    let mut subjects = Vec::<Vec<u8>>::new();
    let mut note = |subject: &[u8]| {
        if subjects.last().is_none_or(|last| last != subject) {
            (budget.check)()?;
            subjects.push(subject.to_vec());
        }
        Ok(())
    };
    match (old, new) {
        (Some(whole), None) | (None, Some(whole)) => for_each_subject(whole, &mut note)?,
        _ => difference(old, new, &mut |_, [subject, ..], _| note(subject))?,
    }
    Ok(BTreeSet::from_iter(subjects))
}

/// Visits each subject once, in the order of the graph's ids.
fn for_each_subject(graph: &Graph, visit: &mut dyn FnMut(&[u8]) -> Result<()>) -> Result<()> {
    let (mut scan, mut scratch) = (graph.scan(Bounds::all(Order::Spo))?, Vec::new());
    let mut last = TermId::LIMIT;
    while let Some(([subject, ..], _)) = scan.next(graph)? {
        if std::mem::replace(&mut last, subject) != subject {
            visit(graph.key(subject, &mut scratch)?)?;
        }
    }
    Ok(())
}
