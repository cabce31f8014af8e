//! Work, failing calls and crashes drawn from the input, held against the model.

#![no_main]

use tripledger_fuzz::simulation::{Crash, Dice, Loss, Plan, Violation, World};

fn run(dice: &mut Dice) -> Result<(), Violation> {
    let mut world = World { lacks_hard_links: dice.one_in(4), ..World::default() };
    for _ in 0..=dice.below(4) {
        let steps = dice.below(6);
        let plan = Plan::draw(dice, steps);
        let plan = if dice.one_in(3) { plan.failing(dice, 256) } else { plan };
        let life = world.live(&plan, true)?;
        let moment = &life.moments[life.moments.len() - 1 - dice.below(life.moments.len())];
        let cut = Crash::PowerCut(dice.pick(&[Loss::Some, Loss::All, Loss::None]));
        let crash = dice.pick(&[cut, cut, Crash::Kill, Crash::Eviction]);
        world = life.crash(moment, crash, &mut dice.fork());
    }
    world.live(&Plan::default(), false).map(drop)
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    run(&mut Dice::scripted(input)).unwrap_or_else(|violation| panic!("{violation}"));
});
