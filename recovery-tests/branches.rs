//! Branches and merges: whole or absent after a crash, and never any harm to the other side.

use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};

use tripledger::history::{Merge, Side};
use tripledger::{CommitId, Error, Options};

use crate::copies::{COPY, Mounted};
use crate::crashes::start;
use crate::explorer::{Finding, seeds, with_seed};
use crate::readers::moving;
use crate::scenarios::{commit, plan};
use crate::simulation::{
    Change, Crash, CrashPoint, CrashState, Image, Loss, Plan, Rng, STORE, SimulatedDisk, State,
    Step, Synced, Violation, verify_files,
};

const LOSSES: [Loss; 4] = [Loss::None, Loss::All, Loss::Some, Loss::Some];

fn branch(options: &Options, at: Option<u64>) -> tripledger::Result<u64> {
    match at {
        Some(commit) => options.branch_at(STORE, COPY, CommitId::new(commit)),
        None => options.branch(STORE, COPY),
    }
    .map(CommitId::get)
}

/// The commits at which the store can be branched.
fn forks(crash_state: &CrashState) -> Result<std::ops::RangeInclusive<u64>, Violation> {
    let (store, last) = crash_state.read(&crash_state.disk(0))?.unwrap();
    Ok(store.history().unwrap().oldest().unwrap().get()..=last)
}

fn files_in(image: &Image, dir: &str) -> BTreeMap<PathBuf, Vec<u8>> {
    let files = image.files().into_iter();
    files
        .filter_map(|(path, it)| Some((path.strip_prefix(dir).ok()?.into(), it.to_vec())))
        .collect()
}

/// Whether there is a branch. One that is there must end at `fork`, with the store's history.
fn has_branch(crash_state: &CrashState, image: Image, fork: u64) -> Result<bool, Violation> {
    let disk = SimulatedDisk::new(image, Rng::default());
    let store = match disk.options().read_only(true).attach(COPY) {
        Err(Error::NotAStore { .. }) => return Ok(false),
        attached => attached.map_err(Violation::refused("attaching the branch"))?,
    };
    let found = crash_state.oracle.verify(&store.view(), Some(fork))?;
    Violation::unless(found == fork, || format!("a branch at {fork} ends at {found}"))?;
    let mut oracle = crash_state.oracle.clone();
    oracle.tags_keep_from = oracle.may_forget;
    oracle.verify_history(&store)?;
    verify_files(&disk, COPY).map(|()| true)
}

/// Runs `work`, and returns each point at which it could have crashed. The last is after its end.
fn crash_points(disk: &SimulatedDisk, work: impl FnOnce()) -> Vec<CrashPoint> {
    disk.machine().crash_points = Some(Vec::new());
    work();
    let mut machine = disk.machine();
    machine.remember("end", Path::new(STORE));
    machine.crash_points.take().unwrap()
}

fn writes_to_no_link(points: &[CrashPoint]) -> Result<(), Violation> {
    let writes = points.iter().filter(|it| ["write", "truncate", "allocate"].contains(&it.call));
    let linked = writes.into_iter().find(|it| it.image.links(&it.path) > 1);
    Violation::unless(linked.is_none(), || format!("{:?} is shared", linked.unwrap().path))
}

/// Cuts the power at every point of a branch.
fn interrupt(crash_state: &CrashState, at: Option<u64>, rng: &mut Rng) -> Result<(), Finding> {
    let (disk, mut fork) = (crash_state.disk(rng.word()), Ok(0));
    let points = crash_points(&disk, || fork = branch(&disk.options(), at));
    let (fork, end) =
        (fork.map_err(Violation::refused("branching"))?, &points[points.len() - 1].image);
    writes_to_no_link(&points)?;
    let is_untouched = files_in(end, STORE) == files_in(&crash_state.image, STORE);
    Violation::unless(is_untouched, || "the store has changed".into())?;
    let is_durable = has_branch(crash_state, end.after_power_cut(Loss::All, rng), fork)?;
    Violation::unless(is_durable, || "the finished branch is not durable".into())?;
    for CrashPoint { image, call, path, .. } in &points {
        for loss in LOSSES {
            has_branch(crash_state, image.after_power_cut(loss, rng), fork).map_err(
                |violation| {
                    Finding::from(violation).after(format!("{loss:?} lost before {call} {path:?}"))
                },
            )?;
        }
    }
    Ok(())
}

pub fn crash_in_branch(mut rng: Rng) -> Result<(), Finding> {
    let crash_state = start(&mut rng)?.run_process(&Plan::draw(&mut rng, 12), false)?.end();
    let past = rng.pick(&forks(&crash_state)?.collect::<Vec<_>>());
    interrupt(&crash_state, None, &mut rng)?;
    interrupt(&crash_state, Some(past), &mut rng)
}

#[test]
fn an_interrupted_branch_is_never_taken_for_a_store() {
    seeds(6).for_each(|seed| with_seed(seed, crash_in_branch));
}

#[test]
fn a_disk_that_ignores_one_kind_of_sync_spoils_a_branch() {
    use Synced::{Archive, Directory, Journal, Snapshot, State};
    // A branch at commit 3 writes a journal, and a snapshot and an archive for the graph flushed later.
    let steps = [
        commit(&[1], 0),
        commit(&[1, 2], 1),
        commit(&[1], 2),
        commit(&[1], 3),
        Step::Flush(Some(1)),
    ];
    let sound = CrashState::default().run_process(&plan(steps), false).unwrap().end();
    with_seed(0, |mut rng| interrupt(&sound, Some(3), &mut rng));
    for kind in [Journal, Snapshot, State, Archive, Directory] {
        let lying = CrashState { ignores: Some(kind), ..sound.clone() };
        assert!(
            interrupt(&lying, Some(3), &mut Rng::new(0)).is_err(),
            "{kind:?} syncs are not missed"
        );
    }
}

#[test]
fn a_branch_at_any_commit_has_that_history_and_takes_commits_of_its_own() {
    for seed in seeds(3) {
        with_seed(seed, |mut rng| {
            let crash_state = start(&mut rng)?.run_process(&Plan::draw(&mut rng, 16), false)?.end();
            for fork in forks(&crash_state)? {
                let disk = crash_state.disk(rng.word());
                branch(&disk.options(), Some(fork)).map_err(Violation::refused("branching"))?;
                // The simulation works on one path, so the branch takes the store's place.
                let files = files_in(&disk.machine().image, COPY).into_iter();
                let image = files.fold(Image::default(), |image, (name, bytes)| {
                    image.with_file(&Path::new(STORE).join(name), Some(bytes))
                });
                let mut branch = CrashState { image, ..crash_state.clone() };
                (branch.promise.acknowledged, branch.promise.durable) = (Some(fork), Some(fork));
                branch.oracle.states.truncate(fork as usize + 1);
                branch.oracle.tags_keep_from = branch.oracle.may_forget;
                let used = branch.run_process(&Plan::draw(&mut rng, 4), false);
                used.and_then(|used| used.end().run_process(&Plan::default(), false))
                    .map_err(|violation| Finding::from(violation).after(format!("at {fork}")))?;
            }
            Ok(())
        });
    }
}

#[test]
fn a_branch_beside_a_writer_holds_one_commit_and_its_history() {
    // With seed 5, a prune raises the floor to the fork just as the branch looks for that commit.
    for seed in seeds(1).chain([5]) {
        with_seed(seed, |mut rng| {
            let process = start(&mut rng)?.run_process(&Plan::draw(&mut rng, 10), true)?;
            for (number, point) in process.crash_points.iter().enumerate() {
                let (crash_state, later) = (process.at(point), &process.crash_points[number + 1..]);
                let Some(promised) = crash_state.promise.acknowledged else { continue };
                let count = rng.pick(&[0, later.len().min(20), later.len()]);
                let at = rng.one_in(2).then(|| promised.saturating_sub(rng.below(3) as u64));
                let (options, target) =
                    Mounted::beside(moving(&crash_state, &later[..count], &mut rng));
                let judged = match branch(&options, at) {
                    Err(Error::Pruned { .. })
                        if at.is_some_and(|at| at < crash_state.oracle.may_forget) =>
                    {
                        continue;
                    }
                    Err(error) => Err(Violation::Refused("branching", error)),
                    Ok(fork) => {
                        let is_right = at.map_or(fork >= promised, |at| fork == at);
                        has_branch(&crash_state, target.machine().image.clone(), fork).and_then(
                            |found| {
                                Violation::unless(found && is_right, || {
                                    format!("it forked at {fork}")
                                })
                            },
                        )
                    }
                };
                let what = format!("at {at:?}, from change {number} to change {}", number + count);
                judged.map_err(|violation| Finding::from(violation).after(what))?;
            }
            Ok(())
        });
    }
}

#[test]
fn neither_work_nor_recovery_writes_to_a_file_that_a_branch_shares() {
    let mut shared = 0;
    for seed in seeds(30) {
        with_seed(seed, |mut rng| {
            // The branch is made of a store that was killed, perhaps in the middle of a flush.
            let mut steps = Plan::draw(&mut rng, 6);
            steps.steps.push(Step::Flush(None));
            let first = CrashState::default().run_process(&Plan::draw(&mut rng, 4), false)?.end();
            let process = first.run_process(&steps.failing(&mut rng, 1500), true)?;
            let point = &process.crash_points[rng.below(process.crash_points.len())];
            let mut crash_state = process.crash(point, Crash::Kill, &mut rng);
            let disk = crash_state.disk(rng.word());
            branch(&disk.options(), None).map_err(Violation::refused("branching"))?;
            crash_state.image = disk.machine().image.clone();
            let before = files_in(&crash_state.image, COPY);
            let links = |name: &&PathBuf| crash_state.image.links(&Path::new(COPY).join(name)) > 1;
            shared += before.keys().filter(links).count();

            let mut steps = Plan::draw(&mut rng, 4);
            steps.steps.extend([Step::Flush(None), Step::Prune(1)]);
            let process = crash_state.run_process(&steps, true)?;
            writes_to_no_link(&process.crash_points)?;
            let is_untouched = files_in(&process.end().image, COPY) == before;
            Ok(Violation::unless(is_untouched, || "the branch has changed".into())?)
        });
    }
    assert!(shared > 0);
}

fn edit(disk: &SimulatedDisk, dir: &str, rng: &mut Rng) {
    let store = disk.options().attach(dir).unwrap();
    let mut state = State::of(&store.view()).unwrap();
    for _ in 0..4 {
        store.transaction(|tx| state.apply(tx, &Change::draw(rng, true))).unwrap();
    }
}

/// Crashes a merge at every point. Merging again must then give the same store, with one commit.
pub fn crash_in_merge(ignores: Option<Synced>, rng: &mut Rng) -> Result<(), Finding> {
    let disk = start(rng)?.run_process(&Plan::draw(rng, 6), false)?.end().disk(rng.word());
    branch(&disk.options(), None).map_err(Violation::refused("branching"))?;
    let last = |disk: &SimulatedDisk| disk.options().read_only(true).attach(STORE).unwrap().view();
    // Without a history, a drop would take the base away.
    for dir in [STORE, COPY] {
        disk.options().attach(dir).unwrap().set_keep_history(true).unwrap();
        edit(&disk, dir, rng);
    }
    let merge = Merge::branch(COPY).prefer(Side::Theirs);
    let (before, mut acknowledged) = (last(&disk), 0);
    disk.machine().ignores = ignores;
    let points = crash_points(&disk, || {
        let store = disk.options().attach(STORE).unwrap();
        store.merge(merge.clone()).unwrap();
        acknowledged = disk.machine().crash_points.as_ref().unwrap().len();
    });
    let [before, after] = [before, last(&disk)].map(|it| (it.commit(), State::of(&it).unwrap()));

    let mut seen = HashSet::new();
    for (number, CrashPoint { image, call, path, .. }) in points.iter().enumerate() {
        for loss in LOSSES {
            let image = image.after_power_cut(loss, rng);
            if !seen.insert((image.fingerprint(), number >= acknowledged)) {
                continue;
            }
            let disk = SimulatedDisk::new(image, Rng::new(rng.word()));
            let judge = || {
                let store =
                    disk.options().attach(STORE).map_err(Violation::refused("an attach"))?;
                let now = || (store.view().commit(), State::of(&store.view()).unwrap());
                let is_whole = now() == after || now() == before && number < acknowledged;
                Violation::unless(is_whole, || format!("the store holds {:x?}", now()))?;
                store.merge(merge.clone()).map_err(Violation::refused("merging again"))?;
                Violation::unless(now() == after, || format!("merging again gives {:x?}", now()))?;
                verify_files(&disk, STORE)
            };
            let what = || format!("{loss:?} lost before {call} {path:?}");
            judge().map_err(|violation| Finding::from(violation).after(what()))?;
        }
    }
    Ok(())
}

#[test]
fn a_merge_and_its_record_survive_a_crash_together_or_not_at_all() {
    for seed in seeds(4) {
        with_seed(seed, |mut rng| crash_in_merge(None, &mut rng));
    }
    assert!((0..6).any(|seed| crash_in_merge(Some(Synced::Journal), &mut Rng::new(seed)).is_err()));
}
