//! The triples that one graph has and another lacks.

use std::sync::Arc;

use super::{Changes, Comparison, Graph, Limits};
use crate::error::Result;
use crate::term::{Bounds, Line, Order, Row};

/// Where two snapshots differ in more rows than this, each triple is looked up in the other graph.
const MOST_ROWS: usize = 1 << 20;

/// Is told whether a triple is added, with its keys and line.
type Visit<'a> = &'a mut dyn FnMut(bool, [&[u8]; 3], Line) -> Result<()>;

/// Visits what turns `from` into `to`: the removed triples, then the added ones.
///
/// Graphs on one snapshot cost only the changes that they do not share. Two snapshots are merged.
pub(crate) fn difference(from: Option<&Graph>, to: Option<&Graph>, visit: Visit) -> Result<()> {
    let empty = Graph::default();
    let graphs = [from.unwrap_or(&empty), to.unwrap_or(&empty)];
    let [a, b] = graphs.map(|graph| graph.base.as_ref().map(Arc::as_ptr));
    let shared = graphs[0].shared_layers(graphs[1]);
    let changes =
        (a == b).then(|| graphs.map(|graph| Changes::between(&[], &graph.changes[shared..])));
    let mut own_rows = if a == b { [None, None] } else { rows_of_one_snapshot(graphs)? };
    let mut scratch = Default::default();
    for (adds, has, lacks) in [(false, 0, 1), (true, 1, 0)] {
        let mut check = |source: &Graph, triple: Row, known: Option<Line>| -> Result<()> {
            let keys = source.keys(triple, &mut scratch)?;
            if graphs[lacks].locate(keys)?.is_some() {
                return Ok(());
            }
            let line = match known {
                Some(line) => Some(line),
                None => graphs[has].locate(keys)?.map(|(_, line)| line),
            };
            line.map_or(Ok(()), |line| visit(adds, keys, line))
        };
        if let Some(rows) = own_rows[has].take() {
            let rows = with_changed(rows, graphs[has], graphs[lacks])?;
            rows.into_iter().try_for_each(|triple| check(graphs[has], triple, None))?;
            continue;
        }
        let Some(changes) = &changes else {
            let mut scan = graphs[has].scan(Bounds::all(Order::Spo))?;
            while let Some((triple, line)) = scan.next(graphs[has])? {
                check(graphs[has], triple, Some(line))?;
            }
            continue;
        };
        // Since the two parted, either this one gained the triple or the other lost it.
        for &(triple, line) in changes[has].added.entries() {
            if changes[has].removed.line(triple).is_none() {
                check(graphs[has], triple, Some(line))?;
            }
        }
        for &(triple, _) in changes[lacks].removed.entries() {
            check(graphs[lacks], triple, None)?;
        }
    }
    Ok(())
}

/// For each graph, the rows of its snapshot that the other snapshot lacks, unless they are too many.
fn rows_of_one_snapshot([from, to]: [&Graph; 2]) -> Result<[Option<Vec<Row>>; 2]> {
    let (Some(old), Some(new)) = (&from.base, &to.base) else { return Ok([None, None]) };
    let limits = Limits { changes: MOST_ROWS, blank: 0 };
    let Comparison { removed, added, .. } = Comparison::new(&Graph::new(old.clone()), new, limits)?;
    Ok([removed, added].map(|it| it.is_whole().then(|| it.rows.iter().map(|it| it.0).collect())))
}

/// Adds the rows that `has` has gained, or `lacks` has lost, since its snapshot. The result is sorted.
fn with_changed(mut rows: Vec<Row>, has: &Graph, lacks: &Graph) -> Result<Vec<Row>> {
    rows.extend(Changes::between(&[], &has.changes).added.entries().iter().map(|it| it.0));
    let mut scratch = Default::default();
    for &(lost, _) in Changes::between(&[], &lacks.changes).removed.entries() {
        rows.extend(has.locate(lacks.keys(lost, &mut scratch)?)?.map(|it| it.0));
    }
    rows.sort_unstable();
    rows.dedup();
    Ok(rows)
}
