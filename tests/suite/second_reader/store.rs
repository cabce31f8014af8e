//! Which files count, where the last commit is, and what the store holds then.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use super::graph::Graphs;
use super::journal::{COMMIT, Frame, Journal};
use super::names;
use super::snapshot::Snapshot;
use super::state::{File, Point, State};
use super::terms::{Key, LEDGER, quad, text};

pub struct Store {
    pub dir: PathBuf,
    pub state: State,
    pub last: u64,
    pub graphs: Graphs,
    /// The frames that have been applied to the snapshots.
    pub frames: Vec<Frame>,
}

impl Store {
    pub fn read(dir: &Path) -> Self {
        assert!(!dir.join("unfinished").exists());
        let state = State::read(&fs::read(dir.join("state")).unwrap());
        let journals = journals(dir, &state);
        let all = || journals.values().flatten();
        let last = last_commit(state.settled, all().flat_map(|it| &it.frames));
        assert!(all().all(|it| it.synced <= last), "commit {} was synced, and is lost", last + 1);

        let (mut graphs, mut folded) = (Graphs::new(), BTreeMap::new());
        for (name, files) in &state.graphs {
            if let Some(file) = &files.snapshot {
                let snapshot = snapshot(dir, &state, name, file);
                graphs.insert(name.clone(), snapshot.graph);
                folded.insert(name, snapshot.commit);
            }
            for (place, file) in files.journals.iter().enumerate() {
                let journal = &journals[name][place];
                assert!(journal.id == file.id && journal.end >= file.size, "a listed journal");
            }
        }
        let frames: Vec<Frame> =
            all().flat_map(|it| &it.frames).filter(|it| it.commit <= last).cloned().collect();
        for frame in &frames {
            assert!(folded.get(&frame.graph) < Some(&frame.commit), "a frame that was folded");
            graphs.entry(frame.graph.clone()).or_default().apply(&frame.records);
        }
        Self { dir: dir.into(), state, last, graphs, frames }
    }

    /// The registered namespaces, by alias.
    pub fn prefixes(&self) -> BTreeMap<&str, &str> {
        let triples = self.graphs.get(LEDGER).into_iter().flat_map(|it| it.triples.keys());
        triples
            .filter(|[_, predicate, _]| predicate == b"\x01tripledger:prefix")
            .map(|[namespace, _, alias]| (text(&alias[1..]), text(&namespace[1..])))
            .collect()
    }
}

/// The lines of N-Quads for all graphs that users see, sorted.
pub fn quads(graphs: &Graphs) -> Vec<String> {
    let seen = graphs.iter().filter(|(name, _)| *name != LEDGER);
    let mut lines: Vec<_> =
        seen.flat_map(|(name, graph)| graph.triples.keys().map(|it| quad(it, name))).collect();
    lines.sort();
    lines
}

fn snapshot(dir: &Path, state: &State, name: &Key, file: &File) -> Snapshot {
    let path = |ending: &str| dir.join(names::path("graphs", name, ending));
    let new = path(&format!("{:016x}.trp.new", file.id));
    let moving = state.moves.iter().any(|it| it.snapshot == Some(file.id)) && new.exists();
    let bytes = fs::read(if moving { new } else { path("trp") }).unwrap();
    let snapshot = Snapshot::read(&bytes);
    assert_eq!((snapshot.id, &snapshot.name, bytes.len()), (file.id, name, file.size));
    snapshot
}

/// Each graph's journals, oldest first.
fn journals(dir: &Path, state: &State) -> BTreeMap<Key, Vec<Journal>> {
    let mut found = Vec::new();
    for path in names::list(dir, "graphs") {
        let ending = names::ending(&path);
        let first: Option<u64> = ending.strip_suffix(".sealed").map(|it| it.parse().unwrap());
        if first.is_none() && ending != "jrn" {
            continue;
        }
        let Some(journal) = Journal::read(&fs::read(dir.join(&path)).unwrap(), state.store) else {
            assert!(first.is_none(), "{path:?} has no header");
            continue;
        };
        assert_eq!(path, names::path("graphs", &journal.graph, ending));
        if first.is_some() {
            assert!(!journal.torn && first == Some(journal.span().0), "{path:?} is damaged");
        }
        let moves = state.moves.iter().filter(|it| it.graph == journal.graph);
        if !moves.flat_map(|it| &it.journals).any(|span| Some(span.0) == first) {
            found.push((first.unwrap_or(u64::MAX), journal));
        }
    }
    found.sort_by_key(|(first, _)| *first);
    let mut journals = BTreeMap::<_, Vec<_>>::new();
    for (_, journal) in found {
        journals.entry(journal.graph.clone()).or_default().push(journal);
    }
    journals
}

pub fn by_commit<'a>(frames: impl Iterator<Item = &'a Frame>) -> BTreeMap<u64, Vec<&'a Frame>> {
    let mut commits = BTreeMap::<_, Vec<_>>::new();
    frames.for_each(|frame| commits.entry(frame.commit).or_default().push(frame));
    commits
}

fn last_commit<'a>(settled: Point, frames: impl Iterator<Item = &'a Frame>) -> u64 {
    let (commits, mut last) = (by_commit(frames), settled);
    while let Some(frames) = commits.get(&(last.commit + 1)) {
        let time = frames[0].time;
        let fits = |it: &&Frame| (it.frames, it.kind, it.time) == (frames.len(), COMMIT, time);
        if !frames.iter().all(fits) || time <= last.time {
            break;
        }
        last = Point { commit: last.commit + 1, time };
    }
    last.commit
}
