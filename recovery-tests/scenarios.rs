//! Chains of crashes that are too particular to leave to chance.

use std::path::Path;

use tripledger::{Durability, Flush};

use crate::explorer::with_seed;
use crate::simulation::{
    Change, Crash, Dice, Failure, Fault, Image, Life, Loss, Plan, STORE, Step, Violation, World,
    judge_files,
};

pub fn commit(graphs: &[usize], triple: usize) -> Step {
    Step::Commit(graphs.iter().map(|&graph| Change::Toggle(graph, triple)).collect())
}

pub fn plan(steps: impl IntoIterator<Item = Step>) -> Plan {
    Plan { steps: steps.into_iter().collect(), ..Plan::default() }
}

/// Each link is a life and the crash that ends it, at every moment in turn.
fn chain(world: World, links: &[(Plan, Crash)], dice: &mut Dice) -> Result<(), Violation> {
    let Some(((plan, crash), rest)) = links.split_first() else {
        return world.live(&Plan::default(), false).map(drop);
    };
    let life = world.live(&Plan { seed: dice.word(), ..plan.clone() }, true)?;
    let mut previous = None;
    for moment in &life.moments {
        let world = life.crash(moment, *crash, dice);
        let key = Some((world.image.fingerprint(), world.promise));
        if std::mem::replace(&mut previous, key) != key {
            chain(world, rest, dice)?;
        }
    }
    Ok(())
}

fn survives(past: Plan, links: &[(Plan, Crash)]) {
    with_seed(0, |mut dice| {
        Ok(chain(World::default().live(&past, false)?.end(), links, &mut dice)?)
    });
}

/// The kill comes at the last moment before a call on a file whose name has `part` in it.
pub fn killed_before(life: &Life, part: &str) -> World {
    let moment = life.moments.iter().find(|moment| moment.path.to_str().unwrap().contains(part));
    life.crash(moment.unwrap(), Crash::Kill, &mut Dice::default())
}

#[test]
fn an_interrupted_copy_into_history_leaves_nothing_behind() {
    with_seed(0, |mut dice| {
        let world = World { lacks_hard_links: true, ..World::default() };
        let world = world.live(&plan([commit(&[1], 0), Step::Flush(None)]), false)?.end();
        let links = [(plan([Step::Commit(vec![Change::Drop(1)])]), Crash::Kill)];
        Ok(chain(world, &links, &mut dice)?)
    });
}

#[test]
fn frames_that_a_killed_recovery_cut_off_never_come_back() {
    // Half of the second commit is in a journal that `state` lists, or in a new one.
    for first in [commit(&[1, 2], 0), commit(&[0], 0)] {
        let links = [
            (plan([commit(&[1, 2], 1)]), Crash::PowerCut(Loss::None)),
            (plan([]), Crash::Kill),
            (plan([commit(&[3], 2)]), Crash::PowerCut(Loss::All)),
        ];
        survives(plan([first]), &links);
    }
}

#[test]
fn directories_that_a_killed_attach_made_are_synced_by_the_next() {
    let links = [(plan([]), Crash::Kill), (plan([commit(&[0], 0)]), Crash::PowerCut(Loss::All))];
    with_seed(0, |mut dice| Ok(chain(World::default(), &links, &mut dice)?));
}

#[test]
fn a_flush_with_nothing_to_fold_still_makes_relaxed_commits_durable() {
    let steps = plan([commit(&[2], 1), Step::Flush(Some(1))]);
    let links = [(Plan { durability: Durability::Relaxed, ..steps }, Crash::PowerCut(Loss::All))];
    survives(plan([commit(&[1], 0), Step::Flush(None)]), &links);
}

#[test]
fn pruning_again_clears_away_what_an_interrupted_prune_left() {
    let steps = [commit(&[1], 0), commit(&[1], 1), Step::Flush(None), Step::Prune(1)];
    let life = World::default().live(&plan(steps), true).unwrap();
    let mut left = 0;
    for moment in &life.moments {
        let world = life.crash(moment, Crash::Kill, &mut Dice::default());
        left +=
            world.image.unfinished().filter(|it| it.to_str().unwrap().contains(".zst.")).count();
        let pruned = world.live(&plan([Step::Prune(0)]), false).unwrap().end();
        assert_eq!(pruned.image.unfinished().next(), None);
    }
    assert!(left > 0);
}

#[test]
fn a_crashed_store_recovers_without_its_empty_directories() {
    let steps = [commit(&[1], 0), Step::Commit(vec![Change::Drop(1)])];
    let life = World::default().live(&plan(steps), true).unwrap();
    for moment in &life.moments {
        let files = moment.image.files().into_iter();
        let image = files
            .fold(Image::default(), |it, (path, bytes)| it.with_file(&path, Some(bytes.to_vec())));
        World { image, ..life.at(moment) }.live(&Plan::default(), false).unwrap();
    }
}

#[test]
fn a_failed_read_never_makes_a_new_store_look_like_somebody_elses() {
    // Until it has `visible`, only the start of `state` says whose the directory is.
    let world = killed_before(&World::default().live(&plan([]), true).unwrap(), "visible");
    for after in 0..world.clone().live(&plan([]), false).unwrap().calls {
        let fault = Some(Fault { after, failure: Failure::Once });
        world.clone().live(&Plan { fault, ..plan([]) }, false).unwrap();
    }
}

#[test]
fn a_disk_that_fills_up_after_the_commit_point_does_not_stop_a_flush() {
    let world = World::default().live(&plan([commit(&[1, 2, 3], 0)]), false).unwrap().end();
    let mut finished = 0;
    for after in 0..400 {
        let (disk, before) =
            (world.disk(0), world.image.files()[&Path::new(STORE).join("state")].to_vec());
        let store = disk.options().attach(STORE).unwrap();
        let calls = disk.machine().calls;
        disk.machine().fault = Some(Fault { after: calls + after, failure: Failure::NoSpace });
        let flushed = store.flush(Flush::all());
        let is_past = disk.machine().image.files()[&Path::new(STORE).join("state")] != before;
        assert_eq!(flushed.is_ok(), is_past, "full after {after} calls: {flushed:?}");
        finished += usize::from(is_past && disk.machine().has_failed);
    }
    assert!(finished > 0);
}

#[test]
fn a_flush_that_has_no_room_for_its_archive_still_finishes() {
    let world =
        World::default().live(&plan([commit(&[1], 0), commit(&[1], 1)]), false).unwrap().end();
    let (disk, full) = (world.disk(0), Some(Fault { after: 0, failure: Failure::NoSpace }));
    let (store, filled) = (disk.options().attach(STORE).unwrap(), disk.clone());
    disk.machine().interlude = Some((".jrn.zst", Box::new(move || filled.machine().fault = full)));
    store.flush(Flush::all()).unwrap();
    assert!(disk.machine().has_failed);
    world.oracle.judge_history(&store).unwrap();
    judge_files(&disk, STORE).unwrap();
}
