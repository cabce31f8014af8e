//! Counts and pages of triples, taken from the ranges of the indexes without visiting all of them.

use std::collections::BTreeMap;

use crate::engine::View;
use crate::engine::read::{Graph, KeyPattern, Member, Part};
use crate::error::{Error, Result};
use crate::history::Budget;
use crate::term::{Bounds, GraphKey, Order, TermId};

/// Fewer links than this are sooner read than each predicate of their graph is tried.
const FEW_LINKS: u64 = 2000;
/// About what a count takes in memory, besides its key.
const ENTRY_BYTES: usize = 80;

pub(super) type Key = Vec<u8>;
type Ids = [Option<TermId>; 3];

pub(super) struct Quad {
    pub graph: GraphKey,
    pub keys: [Key; 3],
}

/// The graphs in which something matches, by name, each with the ids of the pattern's terms.
fn holders<'a>(view: &'a View, pattern: &KeyPattern) -> Result<Vec<(&'a Member, Ids)>> {
    let mut found = Vec::new();
    for slot in view.dataset.graphs_with(pattern, usize::MAX)? {
        let Some(member) = view.dataset.at(slot) else { continue };
        let mut ids = [None; 3];
        for (id, key) in ids.iter_mut().zip(&pattern.terms) {
            *id = key.as_ref().map_or(Ok(None), |key| member.graph.find(key))?;
        }
        found.push((member, ids));
    }
    found.sort_by(|a, b| a.0.key.cmp(&b.0.key));
    Ok(found)
}

/// The matches from number `skip` on, at most `limit` of them.
pub(super) fn page(
    view: &View,
    pattern: &KeyPattern,
    mut skip: u64,
    limit: usize,
    budget: Budget,
) -> Result<Vec<Quad>> {
    let (mut quads, mut scratch) = (Vec::new(), Default::default());
    for (Member { key, graph, .. }, ids) in holders(view, pattern)? {
        if let Some(rest) = skip.checked_sub(graph.count(Bounds::of(ids))?) {
            skip = rest;
            continue;
        }
        let mut scan = graph.scan(Bounds::of(ids))?;
        while let Some((triple, _)) = scan.next(graph)? {
            if quads.len() == limit {
                return Ok(quads);
            } else if skip == 0 {
                let keys = graph.keys(triple, &mut scratch)?.map(<[u8]>::to_vec);
                quads.push(Quad { graph: key.clone(), keys });
                continue;
            } else if skip.is_multiple_of(1 << 16) {
                (budget.check)()?;
            }
            skip -= 1;
        }
    }
    Ok(quads)
}

/// How many matches have each predicate, or each object if the pattern fixes just the predicate.
pub(super) fn counts(
    view: &View,
    pattern: &KeyPattern,
    budget: Budget,
) -> Result<BTreeMap<Key, u64>> {
    let (mut counts, mut scratch, mut bytes) = (BTreeMap::<Key, u64>::new(), Vec::new(), 0);
    for (Member { graph, .. }, ids) in holders(view, pattern)? {
        let mut add = |id, count| -> Result<()> {
            if count > 0 {
                let total = counts.entry(graph.key(id, &mut scratch)?.to_vec()).or_default();
                bytes += if *total == 0 { scratch.len() + ENTRY_BYTES } else { 0 };
                *total += count;
            }
            if bytes > budget.memory {
                return Err(Error::limit(
                    "the memory for the counts, in bytes,",
                    budget.memory as u64,
                ));
            }
            (budget.check)()
        };
        let (bounds, predicates) = (Bounds::of(ids), Bounds::all(Order::Pos));
        match ids {
            [None, None, None] => for_each_run(graph, predicates, &mut add)?,
            // No index has the links to one object in the order of their predicates.
            [None, None, Some(_)] if graph.count(bounds)? < FEW_LINKS => {
                let mut scan = graph.scan(bounds)?;
                while let Some(([_, predicate, _], _)) = scan.next(graph)? {
                    add(predicate, 1)?;
                }
            }
            [None, None, object] => for_each_run(graph, predicates, &mut |predicate, _| {
                add(predicate, graph.count(Bounds::of([None, Some(predicate), object]))?)
            })?,
            _ => for_each_run(graph, bounds, &mut add)?,
        }
    }
    Ok(counts)
}

/// Visits each id in the first open column of `bounds` with its number of rows, and leaps to the next.
fn for_each_run(
    graph: &Graph,
    bounds: Bounds,
    visit: &mut dyn FnMut(TermId, u64) -> Result<()>,
) -> Result<()> {
    let (mut from, whole) = (TermId(0), Part { number: 0, of: 1 });
    while let Some((triple, _)) =
        graph.scan_part(bounds, from..TermId::LIMIT, whole)?.next(graph)?
    {
        let (id, mut run) = (bounds.order.arrange(triple)[bounds.fixed], bounds);
        run.prefix[run.fixed] = id;
        run.fixed += 1;
        visit(id, graph.count(run)?)?;
        from = TermId(id.0 + 1);
    }
    Ok(())
}
