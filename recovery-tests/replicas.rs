//! A replica holds its source's state after some commit, no older than it has reported, and resumes
//! after any crash.

use std::collections::HashSet;
use std::ops::ControlFlow;
use std::path::Path;

use tripledger::replication::{Replication, Status};
use tripledger::{CommitId, Error, Options, Store};

use crate::copies::{COPY, Mounted};
use crate::crashes::start;
use crate::explorer::{Finding, seeds, with_seed};
use crate::readers::moving;
use crate::simulation::{
    CrashPoint, CrashState, Failure, Fault, Image, Loss, Plan, ProcessRun, Promise, Rng, STORE,
    SimulatedDisk, Synced, Violation, verify_files,
};

/// A random history, as some of the moments that its writer passes through. The last is its end.
pub fn stages(rng: &mut Rng, steps: usize) -> Result<Vec<CrashState>, Violation> {
    let process: ProcessRun = start(rng)?.run_process(&Plan::draw(rng, steps), true)?;
    let points = process.crash_points.iter().filter(|it| it.promise.acknowledged.is_some());
    let odds = 1 + process.crash_points.len() / steps;
    let chosen = points.filter(|_| rng.one_in(odds)).map(|point| process.at(point));
    // While a load is being published, a replica still sees the commit before it.
    let chosen = chosen.filter(|it| it.promise.acknowledged == Some(last_commit(it).get()));
    Ok(chosen.chain([process.end()]).collect())
}

/// The replica's disk, with the source's beside it.
struct Pair {
    options: Options,
    source: SimulatedDisk,
    replica: SimulatedDisk,
}

impl Pair {
    fn new(source: SimulatedDisk, image: Image, rng: &mut Rng) -> Self {
        let (options, replica) = Mounted::beside(source.clone());
        let mut machine = replica.machine();
        (machine.image, machine.rng) = (image, Rng::new(rng.word()));
        drop(machine);
        Self { options, source, replica }
    }

    fn replication(&self) -> Replication {
        Replication::new(STORE, COPY).options(self.options.clone())
    }

    /// Follows the source through its stages, and promises each commit that is reported.
    fn follow(&self, stages: &[CrashState]) -> tripledger::Result<CommitId> {
        let mut stages = stages.iter().peekable();
        self.source.machine().image = stages.peek().unwrap().image.clone();
        self.replication().follow(|status| {
            let Status::Reached { commit, .. } = status else { panic!("{status:?}") };
            let promised = Some(commit.get());
            self.replica.machine().promise = Promise { durable: promised, acknowledged: promised };
            stages.next_if(|stage| last_commit(stage) <= commit);
            let Some(stage) = stages.peek() else { return ControlFlow::Break(()) };
            self.source.machine().image = stage.image.clone();
            ControlFlow::Continue(())
        })
    }

    /// Runs `work`, and returns every moment at which the replica's machine might have crashed.
    fn crash_points<T>(&self, work: impl FnOnce() -> T) -> (T, Vec<CrashPoint>) {
        self.replica.machine().crash_points = Some(Vec::new());
        let outcome = work();
        let mut machine = self.replica.machine();
        machine.remember("end", Path::new(COPY));
        (outcome, machine.crash_points.take().unwrap())
    }
}

fn reader(disk: &SimulatedDisk, path: &str) -> tripledger::Result<Store> {
    disk.options().read_only(true).attach(path)
}

pub fn last_commit(source: &CrashState) -> CommitId {
    reader(&source.disk(0), STORE).unwrap().view().commit()
}

pub fn floor(disk: &SimulatedDisk, path: &str) -> CommitId {
    reader(disk, path).unwrap().history().unwrap().oldest().unwrap()
}

/// Holds the replica on a disk against the model. Returns its last commit, if it is a store yet.
pub fn judge(
    disk: &SimulatedDisk,
    source: &CrashState,
    promised: Option<u64>,
) -> Result<Option<CommitId>, Violation> {
    let store = match reader(disk, COPY) {
        Err(Error::NotAStore { .. }) if promised.is_none() => return Ok(None),
        attached => attached.map_err(Violation::refused("attaching the replica"))?,
    };
    source.oracle.verify(&store.view(), promised)?;
    verify_files(disk, COPY)?;
    source.oracle.verify_history(&store)?;
    let writer = SimulatedDisk::new(disk.machine().image.clone(), Rng::default()).options();
    let is_refused = matches!(writer.attach(COPY), Err(Error::Invalid { .. }));
    Violation::unless(is_refused, || "the replica takes writes".into())?;

    // The commits that both still have are the same ones.
    let original = reader(&source.disk(0), STORE).unwrap().history().unwrap();
    let describe =
        |it: tripledger::history::Commit| (it.time(), format!("{it:?} {:?}", it.graphs()));
    for commit in store.history().unwrap().log() {
        let commit = commit.map_err(Violation::refused("reading the log"))?;
        if let Ok(theirs) = original.commit(commit.number()) {
            let (ours, theirs) = (describe(commit), describe(theirs));
            Violation::unless(ours == theirs, || format!("{ours:?} is {theirs:?} at the source"))?;
        }
    }
    Ok(Some(store.view().commit()))
}

/// The only reason for which a replica may stay behind is that the source was pruned past it.
fn judge_outcome(
    pair: &Pair,
    source: &CrashState,
    outcome: tripledger::Result<CommitId>,
) -> Result<(), Violation> {
    match outcome {
        Ok(last) => {
            let found = judge(&pair.replica, source, Some(last.get()))?;
            let (ours, theirs) = (floor(&pair.replica, COPY), floor(&source.disk(0), STORE));
            let is_level = found == Some(last) && last == last_commit(source) && ours >= theirs;
            Violation::unless(is_level, || format!("it has {ours} to {found:?}, and says {last}"))
        }
        Err(Error::Diverged { .. })
            if judge(&pair.replica, source, None)? < Some(floor(&pair.source, STORE)) =>
        {
            Ok(())
        }
        Err(error) => Err(Violation::Refused("replicating", error)),
    }
}

/// Visits each different state that a crash at one of these points can leave, with what was promised.
fn each_crash(
    points: &[CrashPoint],
    rng: &mut Rng,
    mut visit: impl FnMut(Image, Option<u64>, &mut Rng) -> Result<(), Finding>,
) -> Result<(), Finding> {
    let mut seen = HashSet::new();
    for CrashPoint { image, promise, call, path } in points {
        for loss in [None, Some(Loss::All), Some(Loss::Some), Some(Loss::Some)] {
            let left = loss.map_or_else(|| image.after_kill(), |it| image.after_power_cut(it, rng));
            if seen.insert((left.fingerprint(), promise.durable)) {
                let what = || format!("{loss:?} lost before {call} {path:?}");
                visit(left, promise.durable, rng).map_err(|finding| finding.after(what()))?;
            }
        }
    }
    Ok(())
}

/// Judges what a crash has left, and resumes from it. One in `odds` of those runs crashes in turn.
fn resume(
    source: &CrashState,
    (image, promised): (Image, Option<u64>),
    odds: Option<usize>,
    rng: &mut Rng,
) -> Result<(), Finding> {
    let pair = Pair::new(source.disk(0), image, rng);
    judge(&pair.replica, source, promised)?;
    pair.replica.machine().promise.durable = promised;
    let (outcome, points) = pair.crash_points(|| pair.replication().once());
    judge_outcome(&pair, source, outcome)?;
    if odds.is_some_and(|odds| rng.one_in(odds)) {
        let points: Vec<_> = points.into_iter().filter(|_| rng.one_in(4)).collect();
        each_crash(&points, rng, |image, promised, rng| {
            resume(source, (image, promised), None, rng)
        })?;
    }
    Ok(())
}

pub fn crash_everywhere(mut rng: Rng, ignores: Option<Synced>) -> Result<(), Finding> {
    let stages = stages(&mut rng, 8)?;
    let end = stages.last().unwrap();
    let mut pair = Pair::new(end.disk(0), Image::default(), &mut rng);
    // The replica then flushes at other moments than its source. That thread does not repeat exactly.
    if rng.one_in(2) {
        pair.options = pair.options.auto_flush(300);
    }
    pair.replica.machine().ignores = ignores;
    let (outcome, points) = pair.crash_points(|| pair.follow(&stages));
    judge_outcome(&pair, end, outcome)?;
    each_crash(&points, &mut rng, |image, promised, rng| match ignores {
        None => resume(end, (image, promised), Some(150), rng),
        Some(_) => Ok(judge(&SimulatedDisk::new(image, Rng::default()), end, promised).map(drop)?),
    })
}

#[test]
fn a_replica_keeps_what_it_has_reported_and_resumes_after_a_crash_at_any_moment() {
    seeds(2).for_each(|seed| with_seed(seed, |rng| crash_everywhere(rng, None)));
}

#[test]
fn a_replica_on_a_disk_that_ignores_one_kind_of_sync_is_found_out() {
    use Synced::{Archive, Directory, Journal, Snapshot, State};
    for kind in [Journal, Snapshot, State, Archive, Directory] {
        let found = (0..20).find_map(|seed| crash_everywhere(Rng::new(seed), Some(kind)).err());
        let violation = found.unwrap_or_else(|| panic!("{kind:?} syncs are not missed")).violation;
        println!("{kind:?}: {violation}");
        assert!(!matches!(violation, Violation::Wrong(_)), "{kind:?}: {violation}");
    }
}

#[test]
fn a_replica_reports_a_failure_of_any_call_and_resumes() {
    for seed in seeds(1) {
        with_seed(seed, |mut rng| {
            let stages = stages(&mut rng, 5)?;
            let (first, end) = (&stages[0], stages.last().unwrap());
            for after in (0..).step_by(3) {
                let pair = Pair::new(first.disk(0), Image::default(), &mut rng);
                let failure = rng.pick(&[Failure::Once, Failure::NoSpace]);
                pair.replica.machine().fault = Some(Fault { after: after + rng.below(3), failure });
                let promised = pair.replication().once().ok();
                pair.source.machine().image = end.image.clone();
                let promised = pair.replication().once().ok().or(promised).map(CommitId::get);
                let machine = pair.replica.machine();
                let left = (machine.image.after_power_cut(Loss::Some, &mut rng), promised);
                resume(end, left, None, &mut rng)
                    .map_err(|finding| finding.after(format!("{:?}", machine.fault)))?;
                if machine.calls < after {
                    break;
                }
            }
            Ok(())
        });
    }
}

#[test]
fn a_replica_starts_and_goes_on_at_any_moment_of_a_writers_work() {
    for seed in seeds(2) {
        with_seed(seed, |mut rng| {
            let process = start(&mut rng)?.run_process(&Plan::draw(&mut rng, 10), true)?;
            let (end, mut behind) = (process.end(), Image::default());
            for (number, point) in process.crash_points.iter().enumerate() {
                let (now, later) = (process.at(point), &process.crash_points[number + 1..]);
                let Some(acknowledged) = now.promise.acknowledged else { continue };
                let count = rng.pick(&[0, later.len().min(20), later.len()]);
                let image = if rng.one_in(2) { Image::default() } else { behind.clone() };
                let pair = Pair::new(moving(&now, &later[..count], &mut rng), image, &mut rng);
                let judged = match pair.replication().once() {
                    Ok(_) => judge(&pair.replica, &end, Some(acknowledged)).map(drop),
                    failed => judge_outcome(&pair, &end, failed),
                };
                let what = format!("from change {number} to change {}", number + count);
                judged.map_err(|violation| Finding::from(violation).after(what))?;
                if count == 0 && rng.one_in(8) {
                    behind = pair.replica.machine().image.clone();
                }
            }
            Ok(())
        });
    }
}

#[test]
fn an_interrupted_restore_never_shows_a_later_commit_and_can_be_repeated() {
    for seed in seeds(2) {
        with_seed(seed, |mut rng| {
            let end = start(&mut rng)?.run_process(&Plan::draw(&mut rng, 8), false)?.end();
            let (oldest, last) = (floor(&end.disk(0), STORE).get(), last_commit(&end).get());
            let when = CommitId::new(oldest + rng.below((last - oldest).max(1) as usize) as u64);
            // The tags of that time may name states that were pruned after their removal.
            let mut end = end;
            end.oracle.tags_keep_from = oldest;
            let restore = |pair: &Pair| {
                let last =
                    pair.replication().restore(when).map_err(Violation::refused("a restore"))?;
                let found = judge(&pair.replica, &end, Some(when.get()))?;
                Violation::unless([found, Some(last)] == [Some(when); 2], || format!("{found:?}"))
            };
            let pair = Pair::new(end.disk(0), Image::default(), &mut rng);
            let (outcome, mut points) = pair.crash_points(|| restore(&pair));
            outcome?;
            points.last_mut().unwrap().promise.durable = Some(when.get());
            each_crash(&points, &mut rng, |image, promised, rng| {
                let pair = Pair::new(end.disk(0), image, rng);
                let found = judge(&pair.replica, &end, promised)?;
                Violation::unless(found.is_none_or(|it| it == when), || {
                    format!("it is at {found:?}")
                })?;
                Ok(restore(&pair)?)
            })?;
            let outcome = pair.replication().once();
            Ok(judge_outcome(&pair, &end, outcome)?)
        });
    }
}

fn crash_in_promotion(mut rng: Rng, ignores: Option<Synced>) -> Result<(), Finding> {
    let end = stages(&mut rng, 5)?.pop().unwrap();
    let pair = Pair::new(end.disk(0), Image::default(), &mut rng);
    let last = pair.replication().once().unwrap();
    pair.replica.machine().ignores = ignores;
    let (promoted, mut points) = pair.crash_points(|| pair.options.promote(COPY));
    assert_eq!(promoted.unwrap(), last);
    points.last_mut().unwrap().promise.durable = Some(last.get());
    each_crash(&points, &mut rng, |image, promised, _| {
        let options = SimulatedDisk::new(image, Rng::default()).options();
        let was_replica = options.promote(COPY).is_ok();
        Violation::unless(promised.is_none() || !was_replica, || "it is a replica again".into())?;
        let store = options.attach(COPY).map_err(Violation::refused("writing"))?;
        Ok(end.oracle.verify(&store.view(), Some(last.get())).map(drop)?)
    })
}

#[test]
fn a_promotion_that_has_returned_survives_a_power_cut() {
    with_seed(0, |rng| crash_in_promotion(rng, None));
    assert!(crash_in_promotion(Rng::new(0), Some(Synced::Directory)).is_err());
}
