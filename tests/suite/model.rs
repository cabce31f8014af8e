//! Random histories, compared with a plain set of quads.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};
use tripledger::history::{Patch, Undo};
use tripledger::oxrdf::{GraphName, Literal, NamedOrBlankNode, Quad, Term, Triple};
use tripledger::{
    CommitId, Durability, Error, Flush, Options, Pattern, QuadPart, Store, Transaction, View,
};

use crate::support::{graph, iri, term};

/// Subject, predicate, object and graph, as numbers.
type Ids = [u16; 4];

const TERMS: u16 = 6;
const GRAPHS: u16 = 5;

fn subject(id: u16) -> NamedOrBlankNode {
    term(&if id == 1 { "_:b".to_owned() } else { format!("http://e/{id}") }).try_into().unwrap()
}

fn object(id: u16) -> Term {
    match id % 6 {
        2 => Literal::new_language_tagged_literal_unchecked(format!("text {id}"), "en").into(),
        3 => term(&format!("\"+0{id}\"^^xsd:int")),
        4 => Triple::new(subject(id), iri("p"), term("\"x\"@ar--rtl")).into(),
        _ => subject(id).into(),
    }
}

fn graph_name(id: u16) -> GraphName {
    graph(["DEFAULT", "_:g", "a", "A", "http://e/0"][usize::from(id)])
}

fn quad([s, p, o, g]: Ids) -> Quad {
    Quad::new(subject(s), iri(&format!("http://e/{p}")), object(o), graph_name(g))
}

/// Bit `n` of `fixed` says whether part `n` of the quad is fixed.
fn pattern(quad: &Quad, fixed: u8) -> Pattern<'_> {
    let mut pattern = Pattern::any();
    pattern = if fixed & 1 != 0 { pattern.subject(quad.subject.as_ref()) } else { pattern };
    pattern = if fixed & 2 != 0 { pattern.predicate(&quad.predicate) } else { pattern };
    pattern = if fixed & 4 != 0 { pattern.object(&quad.object) } else { pattern };
    if fixed & 8 != 0 { pattern.graph(&quad.graph_name) } else { pattern }
}

#[derive(Clone, Debug)]
enum Write {
    Assert(Ids, u32),
    /// Enough triples to fill blocks and layers.
    AssertMany(u16, u16),
    Retract(Ids),
    RetractAll(Ids, u8),
    Update(Ids, u8, usize, u16),
    Create(u16),
    Drop(u16),
    Persistent(u16, bool),
    Nested(Vec<Write>, bool),
}

#[derive(Clone, Debug)]
enum Step {
    Transaction(Vec<Write>, bool),
    WhatIf(Vec<Write>),
    Flush(Option<u16>),
    Reattach,
    /// Undoes, by force, the commit this many before the last.
    Undo(u64),
    /// Prunes all but this many commits.
    Prune(u64),
}

#[derive(Clone, Debug, Default, PartialEq)]
struct Model {
    /// Each quad with its line.
    quads: BTreeMap<Ids, u32>,
    /// Each graph, and whether it is persistent.
    graphs: BTreeMap<u16, bool>,
}

impl Model {
    fn matching(&self, ids: Ids, fixed: u8) -> Vec<Ids> {
        let matches = |quad: &&Ids| (0..4).all(|at| fixed >> at & 1 == 0 || quad[at] == ids[at]);
        self.quads.keys().filter(matches).copied().collect()
    }

    fn assert(&mut self, ids: Ids, line: u32) -> bool {
        self.graphs.entry(ids[3]).or_insert(true);
        let is_new = !self.quads.contains_key(&ids);
        self.quads.entry(ids).or_insert(line);
        is_new
    }

    fn drop_graph(&mut self, id: u16) -> bool {
        self.quads.retain(|quad, _| quad[3] != id);
        self.graphs.remove(&id).is_some()
    }

    /// What a new attach finds.
    fn on_disk(&self) -> Self {
        let mut kept = self.clone();
        self.graphs
            .iter()
            .filter(|(_, persistent)| !**persistent)
            .for_each(|(&id, _)| _ = kept.drop_graph(id));
        kept
    }

    /// Takes back the step from `before` to `after`. Lines are no part of that, so `view` gives them.
    fn undo(&mut self, before: &Self, after: &Self, view: &View) {
        self.quads
            .retain(|ids, _| before.quads.contains_key(ids) || !after.quads.contains_key(ids));
        for (&ids, &line) in before.quads.iter().filter(|(ids, _)| !after.quads.contains_key(*ids))
        {
            self.assert(ids, line);
        }
        for &g in before.graphs.keys().filter(|g| !after.graphs.contains_key(g)) {
            self.graphs.insert(g, true);
        }
        for &g in after.graphs.keys().filter(|g| !before.graphs.contains_key(g)) {
            if self.matching([g; 4], 8).is_empty() {
                self.drop_graph(g);
            }
        }
        self.quads
            .iter_mut()
            .for_each(|(&ids, line)| *line = view.line(&quad(ids)).unwrap().unwrap_or(0));
    }

    fn run(
        &mut self,
        tx: &mut Transaction,
        writes: &[Write],
        succeeds: bool,
    ) -> tripledger::Result<()> {
        let mut changed = self.clone();
        for write in writes {
            changed.write(tx, write)?;
        }
        changed.compare(tx);
        if !succeeds {
            return Err(Error::abort("as planned"));
        }
        *self = changed;
        Ok(())
    }

    fn write(&mut self, tx: &mut Transaction, write: &Write) -> tripledger::Result<()> {
        match *write {
            Write::Assert(ids, line) => {
                assert_eq!(tx.assert_with_line(&quad(ids), line)?, self.assert(ids, line))
            }
            Write::AssertMany(count, g) => {
                for ids in (0..count).map(|n| [n % 23, n % 3, n, g]) {
                    assert_eq!(tx.assert(&quad(ids))?, self.assert(ids, 0));
                }
            }
            Write::Retract(ids) => {
                assert_eq!(tx.retract(&quad(ids))?, self.quads.remove(&ids).is_some())
            }
            Write::RetractAll(ids, fixed) => {
                let gone = self.matching(ids, fixed);
                assert_eq!(tx.retract_all(pattern(&quad(ids), fixed))?, gone.len() as u64);
                self.quads.retain(|quad, _| gone.binary_search(quad).is_err());
            }
            Write::Update(ids, fixed, at, new) => self.update(tx, ids, fixed, at, new % GRAPHS)?,
            Write::Create(g) => {
                assert_eq!(tx.create_graph(&graph_name(g))?, !self.graphs.contains_key(&g));
                self.graphs.entry(g).or_insert(true);
            }
            Write::Drop(g) => assert_eq!(tx.drop_graph(&graph_name(g))?, self.drop_graph(g)),
            Write::Persistent(g, persistent) => {
                tx.set_persistent(&graph_name(g), persistent)?;
                self.graphs.insert(g, persistent);
            }
            Write::Nested(ref writes, succeeds) => {
                let result = tx.transaction(|inner| {
                    inner.log("nested");
                    self.run(inner, writes, succeeds)
                });
                assert_eq!(result.is_ok(), succeeds, "{result:?}");
            }
        }
        Ok(())
    }

    fn update(
        &mut self,
        tx: &mut Transaction,
        ids: Ids,
        fixed: u8,
        at: usize,
        new: u16,
    ) -> tripledger::Result<()> {
        let Quad { subject, predicate, object, graph_name } = quad([new; 4]);
        let updates = [
            QuadPart::Subject(subject),
            QuadPart::Predicate(predicate),
            QuadPart::Object(object),
            QuadPart::Graph(graph_name),
        ];
        let changed = tx.update_all(pattern(&quad(ids), fixed), &updates[at])?;
        let mut moved = self.matching(ids, fixed);
        moved.retain(|quad| quad[at] != new);
        assert_eq!(changed, moved.len() as u64);
        // Of several quads that become one, any may give its line.
        let mut lines = BTreeMap::<Ids, Vec<u32>>::new();
        for mut ids in moved {
            let line = self.quads.remove(&ids).unwrap();
            ids[at] = new;
            lines.entry(ids).or_default().push(line);
        }
        for (ids, lines) in lines {
            let line = tx.line(&quad(ids))?.unwrap_or(0);
            assert!(!self.assert(ids, line) || lines.contains(&line));
        }
        Ok(())
    }

    fn compare(&self, view: &View) {
        let graphs: BTreeSet<_> =
            view.graphs().map(|it| (it.name().to_string(), it.len())).collect();
        let size = |g: u16| self.matching([g; 4], 8).len() as u64;
        assert_eq!(
            graphs,
            self.graphs.keys().map(|&g| (graph_name(g).to_string(), size(g))).collect()
        );
        let present = self.quads.keys().nth(self.quads.len() / 2).copied();
        for ids in present.into_iter().chain([[0, 1, 2, 3]]) {
            let example = quad(ids);
            for fixed in 0..16 {
                let expected: Vec<Quad> = self.matching(ids, fixed).into_iter().map(quad).collect();
                let pattern = pattern(&example, fixed);
                assert_same(view.quads(pattern), expected.iter().cloned());
                assert_eq!(view.count(pattern).unwrap(), expected.len() as u64);
                let triples: std::collections::HashSet<Triple> =
                    expected.into_iter().map(Into::into).collect();
                assert_eq!(view.count_triples(pattern).unwrap(), triples.len() as u64);
                assert_same(view.triples(pattern), triples.into_iter());
            }
        }
        for (&ids, &line) in self.quads.iter().filter(|(ids, _)| ids[2] < TERMS) {
            assert_eq!(view.line(&quad(ids)).unwrap().unwrap_or(0), line, "{ids:?}");
        }
    }
}

fn assert_same<T: Eq + std::hash::Hash + std::fmt::Debug>(
    found: impl Iterator<Item = tripledger::Result<T>>,
    expected: impl Iterator<Item = T>,
) {
    let mut missing: std::collections::HashSet<T> = expected.collect();
    for item in found.map(Result::unwrap) {
        assert!(missing.remove(&item), "{item:?} is wrong or comes twice");
    }
    assert!(missing.is_empty(), "missing: {missing:?}");
}

fn writes() -> impl Strategy<Value = Vec<Write>> {
    let ids = || [0..TERMS, 0..3_u16, 0..TERMS, 0..GRAPHS];
    let simple = prop_oneof![
        12 => (ids(), 0..3_u32).prop_map(|(ids, line)| Write::Assert(ids, line)),
        1 => (100..300_u16, 0..GRAPHS).prop_map(|(count, g)| Write::AssertMany(count, g)),
        4 => ids().prop_map(Write::Retract),
        3 => (ids(), 1..16_u8).prop_map(|(ids, fixed)| Write::RetractAll(ids, fixed)),
        3 => (ids(), 1..16_u8, 0..4_usize, 0..TERMS).prop_map(|(a, b, c, d)| Write::Update(a, b, c, d)),
        1 => (0..GRAPHS).prop_map(Write::Create),
        1 => (0..GRAPHS).prop_map(Write::Drop),
        1 => (0..GRAPHS, any::<bool>()).prop_map(|(g, persistent)| Write::Persistent(g, persistent)),
    ];
    let write = simple.prop_recursive(2, 4, 3, |inner| {
        (prop::collection::vec(inner, 0..4), any::<bool>())
            .prop_map(|(all, ok)| Write::Nested(all, ok))
    });
    prop::collection::vec(write, 0..6)
}

fn steps() -> impl Strategy<Value = Vec<Step>> {
    let step = prop_oneof![
        10 => (writes(), prop::bool::weighted(0.9)).prop_map(|(all, ok)| Step::Transaction(all, ok)),
        1 => writes().prop_map(Step::WhatIf),
        3 => prop::option::of(0..GRAPHS).prop_map(Step::Flush),
        2 => Just(Step::Reattach),
        2 => (0..4_u64).prop_map(Step::Undo),
        1 => (0..8_u64).prop_map(Step::Prune),
    ];
    prop::collection::vec(step, 1..30)
}

/// Each graph with the hash of its triples.
fn outline(view: &View) -> Vec<(GraphName, u128)> {
    view.graphs().map(|graph| (graph.name().clone(), graph.hash().unwrap())).collect()
}

fn play(steps: &[Step]) {
    let dir = tempfile::tempdir().unwrap();
    let options = Options::new().durability(Durability::Relaxed).max_open_journals(2);
    let options = options.log_nested_transactions(true);
    let (mut store, mut model): (Store, _) = (options.attach(&dir).unwrap(), Model::default());
    // The model after each commit, and the oldest of them that has not been pruned.
    let (mut frozen, mut past, mut oldest) = (Vec::new(), vec![Model::default()], 0);
    let (follower, replica) =
        (Options::new().read_only(true).attach(&dir).unwrap(), Store::in_memory());
    let mut follow = store.history().unwrap().follow(CommitId::new(0)).unwrap();
    for step in steps {
        match step {
            Step::Transaction(writes, succeeds) => {
                let (before, last) = (model.on_disk(), store.view().commit());
                let result = store.transaction(|tx| model.run(tx, writes, *succeeds));
                assert_eq!(result.is_ok(), *succeeds, "{result:?}");
                let number = result.ok().and_then(|committed| committed.number());
                assert!(number.is_some() || model.on_disk() == before);
                assert_eq!(store.view().commit().get(), last.get() + u64::from(number.is_some()));
            }
            Step::WhatIf(writes) => {
                store.view().what_if(|tx| model.clone().run(tx, writes, true)).unwrap()
            }
            Step::Flush(Some(g)) => {
                let flushed = store.flush(Flush::graph(&graph_name(*g)));
                assert_eq!(flushed.is_ok(), model.graphs.contains_key(g), "{flushed:?}");
            }
            Step::Flush(None) => drop(store.flush(Flush::all()).unwrap()),
            Step::Undo(back) => {
                let commit = store.view().commit().get().saturating_sub(*back);
                if commit > oldest && model == model.on_disk() {
                    store.undo(Undo::commit(CommitId::new(commit)).force(true)).unwrap();
                    model.undo(&past[commit as usize - 1], &past[commit as usize], &store.view());
                }
            }
            Step::Prune(kept) => {
                oldest = oldest.max(store.view().commit().get().saturating_sub(*kept));
                assert_eq!(store.prune(CommitId::new(oldest + 1)).unwrap().get(), oldest);
            }
            Step::Reattach => {
                model
                    .on_disk()
                    .compare(&Options::new().read_only(true).attach(&dir).unwrap().view());
                store.detach().unwrap();
                model.compare(&store.view());
                (store, model) = (options.attach(&dir).unwrap(), model.on_disk());
            }
        }
        model.compare(&store.view());
        frozen.push((store.view(), model.clone()));
        past.resize(store.view().commit().get() as usize + 1, model.on_disk());
        while let Some(commit) = follow.next_commit(Duration::ZERO).unwrap() {
            let mut patch = Vec::new();
            commit.write_patch(&mut patch).unwrap();
            replica.apply(&mut Patch::new(patch.as_slice())).unwrap();
        }
        follower.refresh().unwrap();
        assert_eq!(outline(&replica.view()), outline(&follower.view()));
    }
    model.on_disk().compare(&follower.view());
    for (commit, model) in past.iter().enumerate().map(|(at, it)| (CommitId::new(at as u64), it)) {
        let view = store.view_at(commit);
        if commit.get() < oldest {
            assert!(matches!(view, Err(Error::Pruned { .. })), "{view:?}");
            continue;
        }
        let (view, mut patch) = (view.unwrap(), Vec::new());
        model.compare(&view);
        replica.view().diff(&view).write_patch(&mut patch).unwrap();
        replica.apply(&mut Patch::new(patch.as_slice())).unwrap();
        assert_eq!(outline(&replica.view()), outline(&view));
    }
    assert_eq!(Options::new().check(&dir).unwrap().problems(), []);
    frozen.iter().step_by(4).for_each(|(view, model)| model.compare(view));
}

#[test]
fn random_histories_agree_with_a_set_of_quads() {
    let config =
        Config { cases: 60, failure_persistence: None, max_shrink_iters: 300, ..Config::default() };
    let mut runner =
        TestRunner::new_with_rng(config, TestRng::deterministic_rng(RngAlgorithm::ChaCha));
    let result = runner.run(&steps(), |steps| {
        play(&steps);
        Ok(())
    });
    result.unwrap();
}
