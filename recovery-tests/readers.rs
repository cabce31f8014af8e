//! A read-only attach while a writer in another process commits, flushes, dies and recovers.

use crate::crashes::start;
use crate::explorer::{Finding, seeds, with_seed};
use crate::simulation::{Crash, Dice, Life, Plan};

/// Starts a reader at each moment: once on a disk that stands still, and then with the writer's
/// later changes coming between the reader's calls.
fn read_beside(life: &Life, dice: &mut Dice) -> Result<(), Finding> {
    for (number, moment) in life.moments.iter().enumerate() {
        let (world, later) = (life.at(moment), &life.moments[number + 1..]);
        for count in [0, dice.below(later.len() + 1), later.len()] {
            let disk = world.disk(dice.word());
            disk.machine().future =
                later[..count].iter().rev().map(|it| it.image.clone()).collect();
            let what = || format!("a reader from change {number} to change {}", number + count);
            world.read(&disk).map_err(|violation| Finding::from(violation).after(what()))?;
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
            let crash = dice.pick(&[Crash::Kill, Crash::PowerCut(crate::simulation::Loss::Some)]);
            let world = first.crash(moment, crash, &mut dice);
            read_beside(&world.live(&Plan::draw(&mut dice, 1), true)?, &mut dice)
        });
    }
}
