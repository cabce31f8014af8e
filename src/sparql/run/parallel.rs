//! Runs a pipeline on several threads.
//!
//! Its first large input, which is a scan or the rows of the steps before, is cut into *morsels*. The
//! calling thread starts on them alone, and gets help only once their pace shows that it pays. So a
//! small query starts no thread.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, bounded};
use parking_lot::Mutex;

use super::pipeline::run;
use crate::cancel::Cancel;
use crate::sparql::plan::{Op, Step};
use crate::sparql::state::{Batch, Context, Emit};
use crate::sparql::watch::{Flow, Stop};
use crate::sparql::worker;

/// Helpers are called when at least this much work seems to be left.
const WORTH_HELP: Duration = Duration::from_micros(250);
/// Rows are cut into about so many morsels, once there are enough, and into none below the smallest.
const MORSELS: usize = 16;
const ENOUGH_ROWS: usize = 256;
const SMALLEST: usize = 32;
/// How many batches are collected to be cut up, and how many a morsel may be ahead of their taker.
const COLLECTED: usize = 64;
const AHEAD: usize = 16;
/// With less memory than this, no rows wait between threads.
const LEAST_MEMORY: usize = 64 << 20;

/// The cores that no request's helper is using. One is left for the requests themselves.
static IDLE_CORES: LazyLock<AtomicUsize> =
    LazyLock::new(|| (crate::engine::parallel::cores() - 1).into());

/// Some of the idle cores, until this is dropped.
struct Cores(usize);

impl Cores {
    fn take(most: usize) -> Self {
        let idle =
            IDLE_CORES.fetch_update(Relaxed, Relaxed, |idle| Some(idle.saturating_sub(most)));
        Self(idle.unwrap_or(0).min(most))
    }
}

impl Drop for Cores {
    fn drop(&mut self) {
        IDLE_CORES.fetch_add(self.0, Relaxed);
    }
}

/// Runs the morsel with a number through the rest of the pipeline.
type Morsel<'a> = &'a (dyn Fn(usize, &Context, Emit<'_>) -> Flow + Sync);

/// Calls `take` with one set of morsels after the other, each with its size.
fn cut(
    steps: &[&Step],
    context: &Context,
    mut input: Vec<Batch>,
    take: &mut dyn FnMut(usize, Morsel<'_>) -> Flow,
) -> Flow {
    let (rows, pace) = (input.iter().map(Batch::len).sum::<usize>(), context.pace());
    let may_cut = !pace.is_serial && !context.is_profiled();
    if let Some((first, rest)) = steps.split_first().filter(|_| may_cut && rows < ENOUGH_ROWS) {
        if let (Op::Match(step), 1) = (&first.op, rows)
            && let Some(scan) = step.large_scan(context, &input[0], &first.live)?
        {
            return take(scan.morsels(), &|number, context, emit| {
                scan.run_alone(context, number, &input[0], &first.live, &mut |it| {
                    run(rest, context, it, emit)
                })
            });
        } else if let (Op::Union(branches), 1) = (&first.op, rows) {
            input[0].forget_numbers();
            return branches.iter().try_for_each(|branch| {
                cut(
                    &Vec::from_iter(branch.iter().chain(rest.iter().copied())),
                    context,
                    input.clone(),
                    take,
                )
            });
        } else if !rest.is_empty() && !pace.wants_few {
            let mut collected = Vec::new();
            for batch in input {
                run(&steps[..1], context, batch, &mut |batch| {
                    collected.push(batch);
                    let is_enough = collected.len() >= COLLECTED.min(pace.batch / 16);
                    if is_enough {
                        cut(rest, context, std::mem::take(&mut collected), take)
                    } else {
                        Ok(())
                    }
                })?;
            }
            return if collected.is_empty() { Ok(()) } else { cut(rest, context, collected, take) };
        }
    }
    if may_cut && rows >= ENOUGH_ROWS && input.len() < MORSELS {
        let pieces = |batch: &Batch| {
            let rows_of_batch = Vec::from_iter(0..batch.len() as u32);
            let pieces = rows_of_batch.chunks((rows / MORSELS).max(SMALLEST));
            Vec::from_iter(pieces.map(|rows| batch.piece(rows)))
        };
        input = input.iter().flat_map(pieces).collect();
    }
    let input: Vec<_> = input.into_iter().map(Mutex::new).collect();
    take(input.len(), &|number, context, emit| {
        run(steps, context, std::mem::take(&mut input[number].lock()), emit)
    })
}

/// Runs morsels until help pays and is to be had. Returns the next morsel's number, and the cores.
fn start_alone(
    count: usize,
    may_help: bool,
    mut run: impl FnMut(usize) -> Flow,
) -> Flow<Option<(usize, Cores)>> {
    let start = (may_help && count > 2).then(Instant::now);
    for done in 1..=count {
        run(done - 1)?;
        let left = count - done;
        if left > 1
            && start.is_some_and(|it| {
                it.elapsed().as_nanos() * left as u128 > WORTH_HELP.as_nanos() * done as u128
            })
            && let cores @ Cores(1..) = Cores::take(left - 1)
        {
            return Ok(Some((done, cores)));
        }
    }
    Ok(None)
}

/// Adds the rows of a pipeline to a state for each thread. `add` is also told the number of the morsel
/// that they come from, which ascends for each state.
pub(super) fn fold<S: Send>(
    steps: &[Step],
    context: &Context,
    input: Batch,
    new: impl Fn() -> S,
    add: impl Fn(&mut S, &Context, usize, Batch) -> Flow + Sync,
) -> Flow<Vec<S>> {
    let (mut states, mut before) = (vec![new()], 0);
    cut(&Vec::from_iter(steps), context, vec![input], &mut |count, morsel| {
        let first = before;
        before += count;
        let run = |state: &mut S, context: &Context, number| {
            morsel(number, context, &mut |batch| add(state, context, first + number, batch))
        };
        let Some((next, cores)) = start_alone(count, true, |it| run(&mut states[0], context, it))?
        else {
            return Ok(());
        };
        states.resize_with(states.len().max(cores.0 + 1), &new);
        let (next, failure, stop) = (AtomicUsize::new(next), Mutex::new(None), Cancel::new());
        let work = |state: &mut S, context: &Context| {
            let mut numbers =
                std::iter::repeat_with(|| next.fetch_add(1, Relaxed)).take_while(|&it| it < count);
            if let Err(reason) = numbers.try_for_each(|number| run(state, context, number)) {
                failure.lock().get_or_insert(reason);
                next.store(count, Relaxed);
                stop.cancel();
            }
        };
        let (shared, watch, work) = (&context.shared, &context.watch.clone().with(&stop), &work);
        let (own, others) = states.split_at_mut(1);
        let helpers = others.iter_mut().take(cores.0);
        let helpers =
            helpers.map(|state| move || work(state, &Context::of(shared.clone(), watch.clone())));
        worker::beside(helpers, || work(&mut own[0], context));
        failure.into_inner().map_or(Ok(()), Err)
    })?;
    Ok(states)
}

/// Lets `map` make items of each batch of a pipeline, on any thread, and passes them to `take` on this
/// one and in the order of the rows.
pub(super) fn stream<T: Send>(
    steps: &[Step],
    context: &Context,
    input: Batch,
    map: impl Fn(&Context, Batch, &mut dyn FnMut(T) -> Flow) -> Flow + Sync,
    take: &mut dyn FnMut(T) -> Flow,
) -> Flow {
    cut(&Vec::from_iter(steps), context, vec![input], &mut |count, morsel| {
        let run = |context: &Context, number, take: &mut dyn FnMut(T) -> Flow| {
            morsel(number, context, &mut |batch| map(context, batch, take))
        };
        let may_help = context.memory().limit() >= LEAST_MEMORY;
        let Some((next, cores)) = start_alone(count, may_help, |it| run(context, it, take))? else {
            return Ok(());
        };
        // Each morsel has a channel, and the channels queue up in the order of the morsels. This
        // thread mostly waits, so there is one more helper than there are cores for them.
        let (next, stop, (queue, queued)) = (Mutex::new(next), Cancel::new(), bounded(2 * cores.0));
        let (shared, watch, run, rest) =
            (&context.shared, &context.watch.clone().with(&stop), &run, &next);
        let helpers = vec![queue; cores.0 + 1].into_iter().map(|queue| {
            move || {
                let context = Context::of(shared.clone(), watch.clone());
                loop {
                    let ((sender, receiver), mut next) = (bounded(AHEAD), rest.lock());
                    if *next == count || context.check().is_err() || queue.send(receiver).is_err() {
                        return;
                    }
                    *next += 1;
                    let number = *next - 1;
                    drop(next);
                    let send = &mut |item| sender.send(Ok(item)).map_err(|_| Stop::Enough);
                    if let Err(reason) = run(&context, number, send) {
                        return drop(sender.send(Err(reason)));
                    }
                }
            }
        });
        worker::beside(helpers, || {
            let queued = Queue(queued, &stop);
            queued.0.iter().flatten().try_for_each(|item| take(item?))
        })?;
        // Morsels are left if the system gave no thread, or if the request was stopped.
        context.check()?;
        (next.into_inner()..count).try_for_each(|number| run(context, number, take))
    })
}

/// Ends the helpers of a stream when it is dropped, whatever they are waiting for.
struct Queue<'a, T>(Receiver<Receiver<T>>, &'a Cancel);

impl<T> Drop for Queue<'_, T> {
    fn drop(&mut self) {
        self.1.cancel();
        self.0.iter().for_each(drop);
    }
}

/// As [`stream`], for the batches as they are.
pub(super) fn batches(steps: &[Step], context: &Context, input: Batch, emit: Emit<'_>) -> Flow {
    stream(steps, context, input, |_, batch, send| send(batch), emit)
}
