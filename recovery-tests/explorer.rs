//! Crashes a life at every moment, judges each result, and lets some of them live and crash again.

use std::collections::HashSet;
use std::fmt;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::simulation::{Crash, Dice, Life, Loss, Moment, Plan, Violation, World};

/// The seeds to run: `0..count`, or those in `TRIPLEDGER_SEEDS`, such as `17` or `100..200`.
pub fn seeds(count: u64) -> Range<u64> {
    let Ok(text) = std::env::var("TRIPLEDGER_SEEDS") else { return 0..count };
    let number = |text: &str| text.parse::<u64>().expect("TRIPLEDGER_SEEDS is N or FROM..TO");
    match text.split_once("..") {
        Some((from, to)) => number(from)..number(to),
        None => number(&text)..number(&text) + 1,
    }
}

/// A violation, and the crashes that led to it, last first.
pub struct Finding {
    pub violation: Violation,
    trail: Vec<String>,
}

impl From<Violation> for Finding {
    fn from(violation: Violation) -> Self {
        Self { violation, trail: Vec::new() }
    }
}

impl Finding {
    pub fn after(mut self, what: String) -> Self {
        self.trail.push(what);
        self
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.trail.iter().rev().try_for_each(|line| writeln!(f, "  {line}"))?;
        write!(f, "  {}", self.violation)
    }
}

/// Runs `test` with one seed, which a failure prints. So does a panic in the engine.
pub fn with_seed<T>(seed: u64, test: impl FnOnce(Dice) -> Result<T, Finding>) -> T {
    match catch_unwind(AssertUnwindSafe(|| test(Dice::new(seed)))) {
        Ok(Ok(value)) => value,
        Ok(Err(finding)) => panic!("repeat with TRIPLEDGER_SEEDS={seed}\n{finding}"),
        Err(_) => panic!("repeat with TRIPLEDGER_SEEDS={seed}"),
    }
}

const CRASHES: [Crash; 6] = [
    Crash::Kill,
    Crash::Eviction,
    Crash::PowerCut(Loss::All),
    Crash::PowerCut(Loss::Some),
    Crash::PowerCut(Loss::Some),
    Crash::PowerCut(Loss::Some),
];

pub struct Explorer {
    pub dice: Dice,
    /// For the first crash, the second and so on: one state in so many lives on to crash again.
    odds: &'static [usize],
    seen: HashSet<(u64, Option<u64>)>,
}

impl Explorer {
    pub fn new(dice: Dice, odds: &'static [usize]) -> Self {
        Self { dice, odds, seen: HashSet::new() }
    }

    /// How many different crash states have been judged.
    pub fn states(&self) -> usize {
        self.seen.len()
    }

    pub fn explore(&mut self, world: World, plan: &Plan) -> Result<(), Finding> {
        self.live(world, plan, 0)
    }

    fn live(&mut self, world: World, plan: &Plan, depth: usize) -> Result<(), Finding> {
        let life = world.live(plan, true).map_err(Finding::from);
        let crashed = life.and_then(|life| self.crash_at(&life, &life.moments, depth));
        crashed.map_err(|finding| finding.after(format!("{plan:?}")))
    }

    /// Every kind of crash at each of these moments. `depth` crashes have gone before.
    pub fn crash_at(
        &mut self,
        life: &Life,
        moments: &[Moment],
        depth: usize,
    ) -> Result<(), Finding> {
        for (number, moment) in moments.iter().enumerate() {
            for crash in CRASHES {
                let world = life.crash(moment, crash, &mut self.dice);
                if self.seen.insert((world.image.fingerprint(), world.promise.acknowledged)) {
                    let Moment { call, path, .. } = moment;
                    let what = || format!("{crash:?} before change {number}: {call} {path:?}");
                    self.recover(world, depth).map_err(|finding| finding.after(what()))?;
                }
            }
        }
        Ok(())
    }

    fn recover(&mut self, world: World, depth: usize) -> Result<(), Finding> {
        if !self.odds.get(depth).is_some_and(|&odds| self.dice.one_in(odds)) {
            let plan = Plan { seed: self.dice.word(), ..Plan::default() };
            return Ok(world.live(&plan, false).map(drop)?);
        }
        let steps = 1 + self.dice.below(2);
        let plan = Plan::draw(&mut self.dice, steps);
        let plan = if self.dice.one_in(4) { plan.failing(&mut self.dice, 150) } else { plan };
        self.live(world, &plan, depth + 1)
    }
}
