//! Seed after seed of the simulation, on all cores, until enough crash states have been judged.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::thread;

use crate::explorer::{Finding, seeds, with_seed};
use crate::simulation::Rng;
use crate::{branches, crashes, replicas};

/// Returns how many crash states of a writer it has judged. Those of copies and merges come on top.
fn run_seed(seed: u64) -> usize {
    with_seed(seed, branches::crash_in_branch);
    with_seed(seed, |mut rng| branches::crash_in_merge(None, &mut rng));
    if seed.is_multiple_of(4) {
        with_seed(seed, |rng| replicas::crash_everywhere(rng, None));
    }
    let tests: [fn(Rng) -> Result<usize, Finding>; 5] = [
        |rng| crashes::crash_everywhere(rng, None),
        crashes::crash_again_and_again,
        crashes::crash_among_threads,
        crashes::fail_every_call,
        crashes::attach_again_after_every_call,
    ];
    tests.into_iter().map(|test| with_seed(seed, test)).sum()
}

#[test]
#[ignore = "takes long; docs/durability.md has the command"]
fn millions_of_crash_states_break_no_promise() {
    let wanted = std::env::var("TRIPLEDGER_STATES")
        .map_or(10_000_000, |text| text.parse().expect("TRIPLEDGER_STATES is a number"));
    let (seeds, states) = (Mutex::new(seeds(u64::MAX)), AtomicUsize::new(0));
    let has_failed = AtomicBool::new(false);
    let next_seed = || {
        let goes_on = states.load(Relaxed) < wanted && !has_failed.load(Relaxed);
        goes_on.then(|| seeds.lock().unwrap().next()).flatten()
    };
    thread::scope(|scope| {
        for _ in 0..thread::available_parallelism().unwrap().get() {
            scope.spawn(|| {
                while let Some(seed) = next_seed() {
                    let Ok(count) = std::panic::catch_unwind(|| run_seed(seed)) else {
                        return has_failed.store(true, Relaxed);
                    };
                    let sum = count + states.fetch_add(count, Relaxed);
                    println!("{sum} crash states with seed {seed}");
                }
            });
        }
    });
    assert!(!has_failed.into_inner(), "a promise was broken, as is printed above");
}
