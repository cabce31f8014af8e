//! Goes through the subjects of an outline, from the first or from a place in the middle.

use std::mem::take;
use std::ops::Range;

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
        let (nodes, mut iris): (Vec<_>, Vec<_>) =
            changed.sorted().into_iter().partition(|it| key::is_blank(it));
        let owners = versions.owners(&nodes)?;
        let (roots, named): (Vec<_>, Vec<_>) =
            owners.iter().map(Vec::as_slice).partition(|it| key::is_blank(it));
        if !named.is_empty() {
            iris.extend(named);
            iris.sort();
            iris.dedup();
        }
        for (position, iri) in iris.iter().enumerate().skip(skip.max(done)) {
            compare(&mut versions, iri, position, visit)?;
        }
        // A node in a cycle, or one that is nested too deeply, is shown on its own at the end.
        let mut rest = nodes.into_iter().filter(|it| !owners.contains(*it)).peekable();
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

/// Keys in one buffer, since a large difference has millions.
struct Subjects {
    bytes: Vec<u8>,
    places: Vec<Range<usize>>,
}

impl Subjects {
    /// In order, and each once.
    fn sorted(&self) -> Vec<&[u8]> {
        let mut keys = Vec::from_iter(self.places.iter().map(|it| &self.bytes[it.clone()]));
        // The stable sort merges sorted runs, which most input here consists of.
        keys.sort();
        keys.dedup();
        keys
    }
}

fn changed_subjects(old: Option<&Graph>, new: Option<&Graph>, budget: Budget) -> Result<Subjects> {
    let (mut bytes, mut places) = (Vec::new(), Vec::<Range<usize>>::new());
    let mut note = |subject: &[u8]| {
        if places.last().is_none_or(|last| bytes[last.clone()] != *subject) {
            if places.len().is_multiple_of(1024) {
                (budget.check)()?;
            }
            places.push(bytes.len()..bytes.len() + subject.len());
            bytes.extend_from_slice(subject);
        }
        Ok(())
    };
    match (old, new) {
        (Some(whole), None) | (None, Some(whole)) => for_each_subject(whole, &mut note)?,
        _ => difference(old, new, &mut |_, [subject, ..], _| note(subject))?,
    }
    Ok(Subjects { bytes, places })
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
