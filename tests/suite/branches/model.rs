//! Random edits, branches and merges, held to a model that keeps every state and its ancestors.

use std::collections::BTreeSet;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};
use tripledger::history::Side;
use tripledger::{Error, Flush, Store};

use super::{Stores, from, quads};
use crate::support::commit;

const STORES: usize = 4;

/// A graph, a subject, a predicate and an object.
type Quad = [u8; 4];
type State = BTreeSet<Quad>;

fn text([g, s, p, o]: &Quad) -> String {
    format!("s{s} p{p} o{o} g{g}")
}

#[derive(Clone, Debug)]
enum Step {
    /// Adds or removes each quad. With `true`, the other values of its subject and predicate go.
    Edit(usize, Vec<(Quad, bool)>),
    /// Of a store, this many commits ago.
    Branch(usize, usize),
    Merge(usize, usize, Option<Side>),
    Flush(usize),
}

fn step() -> impl Strategy<Value = Step> {
    let edits = prop::collection::vec(([0..2_u8, 0..3, 0..2, 0..3], any::<bool>()), 1..4);
    let side = prop::sample::select(vec![None, None, Some(Side::Ours), Some(Side::Theirs)]);
    prop_oneof![
        6 => (0..12_usize, edits).prop_map(|(store, edits)| Step::Edit(store, edits)),
        1 => (0..12_usize, 0..3_usize).prop_map(|(store, back)| Step::Branch(store, back)),
        5 => (0..12_usize, 0..12_usize, side).prop_map(|(to, from, side)| Step::Merge(to, from, side)),
        1 => (0..12_usize).prop_map(Step::Flush),
    ]
}

/// The merged state, and whether there was a conflict.
fn three_way(base: &State, sides: [&State; 2], prefer: Side) -> (State, bool) {
    let part = |state: &State, quad: &Quad, length: usize| -> State {
        state.iter().filter(|it| it[..length] == quad[..length]).copied().collect()
    };
    let is_in_conflict = |quad: &Quad| {
        let [old, ours, theirs] = [base, sides[0], sides[1]].map(|state| part(state, quad, 2));
        let removes = |one: &State, other: &State| {
            !old.is_empty() && one.is_empty() && !other.is_subset(&old)
        };
        let resource = removes(&ours, &theirs) || removes(&theirs, &ours);
        let [old, ours, theirs] = [base, sides[0], sides[1]].map(|state| part(state, quad, 3));
        let (our_new, their_new) = (&ours - &old, &theirs - &old);
        let differ = !our_new.is_subset(&their_new) && !their_new.is_subset(&our_new);
        resource || differ && !old.is_subset(&(&ours | &theirs))
    };
    let all = &(base | sides[0]) | sides[1];
    let stays = |quad: &Quad| match sides.map(|side| side.contains(quad)) {
        has if is_in_conflict(quad) => has[usize::from(prefer == Side::Theirs)],
        [ours, theirs] => {
            if ours == base.contains(quad) {
                theirs
            } else {
                ours
            }
        }
    };
    (all.iter().copied().filter(stays).collect(), all.iter().any(is_in_conflict))
}

struct Commit {
    state: State,
    /// It is one of its own.
    ancestors: BTreeSet<usize>,
}

/// How many merges were compared: plain ones, those with conflicts, and those with a rebuilt base.
type Counts = [usize; 3];

struct Model {
    commits: Vec<Commit>,
    /// Each store with its commits, from commit 0 on.
    stores: Vec<(Store, Vec<usize>)>,
    has_settled: bool,
}

impl Model {
    fn head(&self, store: usize) -> &Commit {
        &self.commits[*self.stores[store].1.last().unwrap()]
    }

    fn push(&mut self, store: usize, state: State, merged: usize) {
        let mut ancestors = &self.head(store).ancestors | &self.head(merged).ancestors;
        ancestors.insert(self.commits.len());
        self.stores[store].1.push(self.commits.len());
        self.commits.push(Commit { state, ancestors });
    }

    fn edit(&mut self, store: usize, edits: &[(Quad, bool)]) {
        let (old, mut new) = (&self.head(store).state, self.head(store).state.clone());
        for (quad, replaces) in edits {
            new.retain(|it| !replaces || it[..3] != quad[..3] || it == quad);
            _ = new.remove(quad) || new.insert(*quad);
        }
        let change = |quad| format!("{}{}", if new.contains(quad) { '+' } else { '-' }, text(quad));
        let changes: Vec<_> = old.symmetric_difference(&new).map(change).collect();
        if commit(&self.stores[store].0, &changes.iter().map(|it| &**it).collect::<Vec<_>>())
            .is_some()
        {
            self.push(store, new, store);
        }
    }

    fn merge(&mut self, to: usize, other: usize, prefer: Option<Side>, counts: &mut Counts) {
        let ((store, own), (source, others)) = (&self.stores[to], &self.stores[other]);
        let merge = prefer.into_iter().fold(from(source), |merge, side| merge.prefer(side));
        let (number, has_conflicts) = match store.merge(merge) {
            Err(Error::MergeConflicts { .. }) => (None, true),
            report => report.map(|it| (it.commit(), !it.conflicts().is_empty())).unwrap(),
        };
        let (ours, theirs, found) = (self.head(to), self.head(other), quads(store));
        let common = &ours.ancestors & &theirs.ancestors;
        let newest = *common.last().unwrap();
        let (base, sides) = (&self.commits[newest], [&ours.state, &theirs.state]);
        let (merged, conflict) = three_way(&base.state, sides, prefer.unwrap_or(Side::Ours));
        if base.ancestors == common && (own.contains(&newest) || others.contains(&newest)) {
            assert_eq!(has_conflicts, conflict);
            let expected = if conflict && prefer.is_none() { &ours.state } else { &merged };
            assert_eq!(found, expected.iter().map(text).collect());
            assert!(number.is_none() || newest != *others.last().unwrap());
            counts[usize::from(conflict)] += 1;
        } else if base.ancestors == common && !(has_conflicts || conflict || self.has_settled) {
            assert_eq!(found, merged.iter().map(text).collect());
            counts[2] += 1;
        }
        // Whatever the base, a quad on which the sides agree stays as it is.
        let state: State =
            (sides[0] | sides[1]).into_iter().filter(|it| found.contains(&text(it))).collect();
        assert!(state.len() == found.len() && (sides[0] & sides[1]).is_subset(&state));
        assert!(number.is_some() || state == ours.state);
        if number.is_some() {
            self.has_settled |= has_conflicts;
            self.push(to, state, other);
        }
    }
}

fn run(steps: &[Step], counts: &mut Counts) {
    let (stores, empty) = (Stores::new(), Commit { state: State::new(), ancestors: [0].into() });
    let first = (stores.attach("0"), vec![0]);
    let mut model = Model { commits: vec![empty], stores: vec![first], has_settled: false };
    let values = (0..12).map(|it| ([it % 2, it % 3, it / 6, 0], false)).collect();
    for step in [Step::Edit(0, values), Step::Branch(0, 0), Step::Branch(0, 0)].iter().chain(steps)
    {
        let count = model.stores.len();
        match *step {
            Step::Edit(store, ref edits) => model.edit(store % count, edits),
            Step::Branch(store, back) if count < STORES => {
                let (store, commits) = &model.stores[store % count];
                let at = commits.len().saturating_sub(1 + back);
                let branch = stores.branch_at(store, &count.to_string(), at as u64);
                model.stores.push((branch, commits[..=at].to_vec()));
            }
            Step::Merge(to, other, prefer) if to % count != other % count => {
                model.merge(to % count, other % count, prefer, counts);
            }
            Step::Flush(store) => drop(model.stores[store % count].0.flush(Flush::all()).unwrap()),
            _ => {}
        }
    }
}

#[test]
fn merges_among_random_branches_agree_with_a_three_way_merge() {
    let config = Config { cases: 24, failure_persistence: None, ..Config::default() };
    let rng = TestRng::deterministic_rng(RngAlgorithm::ChaCha);
    let counts = std::cell::RefCell::new(Counts::default());
    let test = |steps: Vec<Step>| {
        run(&steps, &mut counts.borrow_mut());
        Ok(())
    };
    TestRunner::new_with_rng(config, rng).run(&prop::collection::vec(step(), 1..70), test).unwrap();
    assert!(counts.borrow().iter().all(|&count| count > 0), "{counts:?}");
}
