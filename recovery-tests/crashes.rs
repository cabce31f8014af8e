//! Kills, power cuts and failing calls at every point of random work.

use crate::explorer::{Explorer, Finding, seeds, with_seed};
use crate::scenarios::{commit, plan};
use crate::simulation::{CrashState, Failure, Fault, Plan, Rng, Step, Synced, Violation};

/// Nothing, or a store with some past.
pub fn start(rng: &mut Rng) -> Result<CrashState, Violation> {
    let crash_state = CrashState { lacks_hard_links: rng.one_in(4), ..CrashState::default() };
    if rng.one_in(3) {
        Ok(crash_state)
    } else {
        Ok(crash_state.run_process(&Plan::draw(rng, 5), false)?.end())
    }
}

pub fn crash_everywhere(mut rng: Rng, ignores: Option<Synced>) -> Result<usize, Finding> {
    let (crash_state, plan) = (CrashState { ignores, ..start(&mut rng)? }, Plan::draw(&mut rng, 8));
    let mut explorer = Explorer::new(rng, &[100, 100]);
    explorer.explore(crash_state, &plan).map(|()| explorer.states())
}

/// Little work and many crashes in a row, so that most of them hit a recovery.
pub fn crash_again_and_again(mut rng: Rng) -> Result<usize, Finding> {
    let (crash_state, plan) = (start(&mut rng)?, Plan::draw(&mut rng, 2));
    let mut explorer = Explorer::new(rng, &[20, 40, 80]);
    explorer.explore(crash_state, &plan).map(|()| explorer.states())
}

pub fn crash_among_threads(mut rng: Rng) -> Result<usize, Finding> {
    let (crash_state, mut plan) = (start(&mut rng)?, Plan::draw(&mut rng, 1));
    plan.steps.push(Step::draw_together(&mut rng));
    let mut explorer = Explorer::new(rng, &[]);
    explorer.explore(crash_state, &plan).map(|()| explorer.states())
}

/// Fails each call in turn, reads too, and crashes once the process has given up or finished.
pub fn fail_every_call(mut rng: Rng) -> Result<usize, Finding> {
    let (crash_state, plan) = (start(&mut rng)?, Plan::draw(&mut rng, 4));
    let mut explorer = Explorer::new(rng, &[200]);
    for after in 0..crash_state.clone().run_process(&plan, false)?.calls {
        for failure in [Failure::Once, Failure::NoSpace, Failure::NoDescriptors] {
            let plan = Plan { fault: Some(Fault { after, failure }), ..plan.clone() };
            let process = crash_state.clone().run_process(&plan, false).map_err(Finding::from);
            process
                .and_then(|process| explorer.crash_at(&process, &process.crash_points, 0))
                .map_err(|finding| finding.after(format!("{plan:?}")))?;
        }
    }
    Ok(explorer.states())
}

/// Fails each call in turn. The process then recovers in place, goes on, and crashes.
pub fn attach_again_after_every_call(mut rng: Rng) -> Result<usize, Finding> {
    let crash_state = start(&mut rng)?;
    let plan = Plan { attaches_again: true, ..Plan::draw(&mut rng, 5) };
    let mut explorer = Explorer::new(rng, &[]);
    for after in 0..crash_state.clone().run_process(&plan, false)?.calls {
        for failure in [Failure::Once, Failure::NoSpace] {
            let plan = Plan { fault: Some(Fault { after, failure }), ..plan.clone() };
            let crashes_everywhere = explorer.rng.one_in(100);
            let process = crash_state.clone().run_process(&plan, crashes_everywhere);
            (process.map_err(Finding::from))
                .and_then(|process| explorer.crash_at(&process, &process.crash_points, 0))
                .map_err(|finding| finding.after(format!("{plan:?}")))?;
        }
    }
    Ok(explorer.states())
}

fn run(count: u64, test: fn(Rng) -> Result<usize, Finding>) {
    let states: usize = seeds(count).map(|seed| with_seed(seed, test)).sum();
    println!("{states} crash states");
}

#[test]
fn a_crash_at_any_moment_leaves_a_commit_no_older_than_the_last_promised() {
    run(10, |rng| crash_everywhere(rng, None));
}

#[test]
fn recovery_survives_crashes_of_its_own() {
    run(4, crash_again_and_again);
}

#[test]
fn threads_that_commit_load_flush_and_prune_at_once_keep_every_promise() {
    run(8, crash_among_threads);
}

#[test]
fn a_failure_of_any_call_is_reported_and_loses_nothing() {
    run(6, fail_every_call);
}

#[test]
fn a_store_that_is_attached_again_in_place_keeps_every_promise() {
    run(2, attach_again_after_every_call);
}

#[test]
fn a_disk_that_ignores_one_kind_of_sync_is_found_out() {
    use Synced::{Archive, Directory, Journal, Snapshot, State};
    for kind in [Journal, Snapshot, State, Archive, Directory] {
        let found = (0..20).find_map(|seed| crash_everywhere(Rng::new(seed), Some(kind)).err());
        let Some(Finding { violation, .. }) = found else {
            panic!("{kind:?} syncs are not missed")
        };
        println!("{kind:?}: {violation}");
        assert!(!matches!(violation, Violation::Wrong(_)), "{kind:?}: {violation}");
    }
}

#[test]
fn a_disk_that_ignores_the_sync_of_a_tag_is_found_out() {
    let tagged = |ignores| {
        let store = CrashState::default().run_process(&plan([commit(&[1], 0)]), false)?.end();
        let steps = plan([Step::Tag(Some(0))]);
        Explorer::new(Rng::new(0), &[]).explore(CrashState { ignores, ..store }, &steps)
    };
    with_seed(0, |_| tagged(None));
    let found = tagged(Some(Synced::Journal)).map_err(|finding| finding.violation);
    assert!(matches!(found, Err(Violation::Lost { promised: 2, found: 1 })), "{found:?}");
}
