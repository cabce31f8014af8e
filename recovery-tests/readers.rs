//! A read-only attach while a writer in another process commits, flushes, dies and recovers.

use tripledger::{CommitId, Error, Store};

use crate::crashes::start;
use crate::explorer::{Finding, seeds, with_seed};
use crate::simulation::{
    Crash, Dice, Life, Loss, Moment, Plan, STORE, SimulatedDisk, Violation, World, judge_files,
};

/// A disk on which a writer goes through these moments, a few between any two calls.
pub fn moving(world: &World, later: &[Moment], dice: &mut Dice) -> SimulatedDisk {
    let disk = world.disk(dice.word());
    disk.machine().future = later.iter().rev().map(|moment| moment.image.clone()).collect();
    disk
}

/// All else that a reader can do while the writer goes on.
fn read_on(world: &World, store: &Store, disk: &SimulatedDisk) -> Result<(), Violation> {
    let past = store.view().commit().get().saturating_sub(3);
    match store.view_at(CommitId::new(past)) {
        Err(Error::Pruned { .. }) if past < world.oracle.may_forget => {}
        view => {
            _ = world.oracle.judge(&view.map_err(Violation::refused("a past view"))?, Some(past))?
        }
    }
    let promised = Some(store.view().commit().get());
    store.refresh().map_err(Violation::refused("a refresh"))?;
    world.oracle.judge(&store.view(), promised)?;
    judge_files(disk, STORE)
}

/// Starts a reader at each moment: once on a disk that stands still, and then with the writer's
/// later changes coming between the reader's calls.
fn read_beside(life: &Life, dice: &mut Dice) -> Result<(), Finding> {
    for (number, moment) in life.moments.iter().enumerate() {
        let (world, later) = (life.at(moment), &life.moments[number + 1..]);
        for count in [0, dice.below(later.len() + 1), later.len()] {
            let disk = moving(&world, &later[..count], dice);
            let what = || format!("a reader from change {number} to change {}", number + count);
            let reads_all = dice.one_in(8);
            let read = world.read(&disk).and_then(|found| match found {
                Some((store, _)) if reads_all => read_on(&world, &store, &disk),
                _ => Ok(()),
            });
            read.map_err(|violation| Finding::from(violation).after(what()))?;
        }
    }
    Ok(())
}

#[test]
fn a_reader_beside_a_writer_sees_a_whole_commit_and_never_fails() {
    for seed in seeds(12) {
        with_seed(seed, |mut dice| {
            let life = start(&mut dice)?.live(&Plan::draw(&mut dice, 12), true)?;
            read_beside(&life, &mut dice)
        });
    }
}

#[test]
fn a_reader_beside_a_recovery_sees_a_whole_commit_and_never_fails() {
    for seed in seeds(40) {
        with_seed(seed, |mut dice| {
            let first = start(&mut dice)?.live(&Plan::draw(&mut dice, 6), true)?;
            let moment = &first.moments[dice.below(first.moments.len())];
            let crash = dice.pick(&[Crash::Kill, Crash::PowerCut(Loss::Some)]);
            let world = first.crash(moment, crash, &mut dice);
            read_beside(&world.live(&Plan::draw(&mut dice, 1), true)?, &mut dice)
        });
    }
}
