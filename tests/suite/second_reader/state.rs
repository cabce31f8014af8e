//! The `state` file.

use std::collections::BTreeMap;

use super::terms::Key;
use super::wire::Wire;

#[derive(Clone, Copy)]
pub struct Point {
    pub commit: u64,
    pub time: i64,
}

pub struct File {
    pub id: u64,
    pub size: usize,
}

pub struct Files {
    pub snapshot: Option<File>,
    pub journals: Vec<File>,
}

pub struct Move {
    pub graph: Key,
    pub snapshot: Option<u64>,
    /// The first and last commit of each.
    pub journals: Vec<(u64, u64)>,
    pub replaced: Option<u64>,
}

pub struct State {
    pub store: u64,
    pub settled: Point,
    pub floor: Point,
    pub graphs: BTreeMap<Key, Files>,
    pub moves: Vec<Move>,
}

impl State {
    pub fn read(bytes: &[u8]) -> Self {
        Wire::whole(Wire::after_preamble(bytes, b"TLstat\r\n").0, |wire| wire.wrapped(Self::record))
    }

    fn record(wire: &mut Wire) -> Self {
        let point = |wire: &mut Wire| Point { commit: wire.uint(), time: wire.time() };
        let file = |wire: &mut Wire| File { id: wire.uint(), size: wire.size() };
        let (store, _generation) = (wire.uint(), wire.uint());
        let (settled, floor, _keep_history) = (point(wire), point(wire), wire.bool());
        let graphs = wire.list(|wire| {
            (wire.bytes(), Files { snapshot: wire.option(file), journals: wire.list(file) })
        });
        assert!(graphs.is_sorted_by(|a, b| a.0 < b.0), "the order of the graphs");
        let moves = wire.list(|wire| Move {
            graph: wire.bytes(),
            snapshot: wire.option(Wire::uint),
            journals: wire.list(|wire| (wire.uint(), wire.uint())),
            replaced: wire.option(Wire::uint),
        });
        Self { store, settled, floor, graphs: graphs.into_iter().collect(), moves }
    }
}
