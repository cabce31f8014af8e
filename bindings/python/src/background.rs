//! Runs long work on a thread of its own, while the calling thread waits without the GIL.
//!
//! Python handles signals only on its main thread, and only when that thread asks. So the caller
//! wakes now and then to ask. It also runs all Python code that the work needs, such as a file's
//! `read`. No other thread ever takes the GIL, so work that is left behind cannot hold up Python's exit.

use std::thread;
use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, select};
use pyo3::prelude::*;
use tripledger::Cancel;

use crate::error::{Failure, Outcome, guard};

/// How often the caller looks for signals.
pub const POLL: Duration = Duration::from_millis(50);
/// How long cancelled work gets to end before it is left to itself.
pub const GRACE: Duration = Duration::from_millis(250);
/// That of a main thread, for which the library is written.
const STACK: usize = 8 << 20;

type Call = Box<dyn FnOnce(Python<'_>) -> PyResult<()> + Send>;

/// The thread that waits for the work.
#[derive(Clone)]
pub struct Caller {
    calls: Sender<Call>,
    /// It is used when the caller gives up.
    pub cancel: Cancel,
}

impl Caller {
    /// Has the caller run some code soon. If that raises an exception, the whole call ends with it.
    pub fn tell(&self, call: impl FnOnce(Python<'_>) -> PyResult<()> + Send + 'static) {
        // This fails only if the caller has given up, and then nobody wants to be told.
        let _ = self.calls.send(Box::new(call));
    }

    /// As [`tell`](Self::tell), and waits for the result. There is none once the work is cancelled.
    pub fn ask<T: Send + 'static>(
        &self,
        call: impl FnOnce(Python<'_>) -> PyResult<T> + Send + 'static,
    ) -> Option<T> {
        let (sender, receiver) = crossbeam_channel::bounded(1);
        self.tell(move |py| call(py).map(|value| drop(sender.send(value))));
        loop {
            match receiver.recv_timeout(POLL) {
                Err(RecvTimeoutError::Timeout) if !self.cancel.is_cancelled() => {}
                answer => return answer.ok(),
            }
        }
    }
}

pub fn spawn(work: impl FnOnce() + Send + 'static) -> PyResult<()> {
    thread::Builder::new().name("tripledger".to_owned()).stack_size(STACK).spawn(work)?;
    Ok(())
}

/// For work that heeds [`Caller::cancel`], or that changes nothing which users can see. Ctrl-C ends
/// the call at once.
pub fn run<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce(&Caller) -> Outcome<T> + Send + 'static,
) -> Outcome<T> {
    run_with(py, &Cancel::new(), work)
}

/// As [`run`], for work that can also be cancelled in other ways.
pub fn run_with<T: Send + 'static>(
    py: Python<'_>,
    cancel: &Cancel,
    work: impl FnOnce(&Caller) -> Outcome<T> + Send + 'static,
) -> Outcome<T> {
    let (calls, incoming) = crossbeam_channel::unbounded();
    let caller = Caller { calls, cancel: cancel.clone() };
    // While this is held, `incoming` is never disconnected.
    let _calls = caller.calls.clone();
    let done = start(move || work(&caller))?;
    serve(py, &incoming, &done).unwrap_or_else(|error| {
        cancel.cancel();
        // This ends every `ask` at once.
        drop(incoming);
        py.detach(|| drop(done.recv_timeout(GRACE)));
        Err(error.into())
    })
}

/// For work that commits and cannot be cancelled. See [`wait_out`].
pub fn finish<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce() -> Outcome<T> + Send + 'static,
) -> Outcome<T> {
    wait_out(py, &start(work)?)
}

/// The first Ctrl-C is raised only when the work has ended, so that no commit is made behind the
/// program's back. A second one is raised at once.
pub fn wait_out<T: Send>(py: Python<'_>, done: &Receiver<Outcome<T>>) -> Outcome<T> {
    wait(py, done).unwrap_or_else(|first| Err(wait(py, done).err().unwrap_or(first).into()))
}

/// The outer error is that of a signal's handler.
pub fn wait<T: Send>(py: Python<'_>, done: &Receiver<Outcome<T>>) -> PyResult<Outcome<T>> {
    loop {
        match py.detach(|| done.recv_timeout(POLL)) {
            Ok(outcome) => return Ok(outcome),
            Err(RecvTimeoutError::Timeout) => py.check_signals()?,
            Err(RecvTimeoutError::Disconnected) => return Ok(Err(lost())),
        }
    }
}

fn start<T: Send + 'static>(
    work: impl FnOnce() -> Outcome<T> + Send + 'static,
) -> PyResult<Receiver<Outcome<T>>> {
    let (sender, receiver) = crossbeam_channel::bounded(1);
    spawn(move || drop(sender.send(guard(work)))).map(|()| receiver)
}

fn serve<T: Send>(
    py: Python<'_>,
    calls: &Receiver<Call>,
    done: &Receiver<Outcome<T>>,
) -> PyResult<Outcome<T>> {
    loop {
        let (call, outcome) = py.detach(|| {
            select! {
                recv(calls) -> call => (call.ok(), None),
                recv(done) -> outcome => (None, Some(outcome.unwrap_or_else(|_| Err(lost())))),
                default(POLL) => (None, None),
            }
        });
        if let Some(outcome) = outcome {
            return calls.try_iter().try_for_each(|call| call(py)).map(|()| outcome);
        }
        call.map_or(Ok(()), |call| call(py))?;
        py.check_signals()?;
    }
}

fn lost() -> Failure {
    Failure::own("InternalError", "a thread of tripledger ended without a result")
}

/// Lets signals and other threads in now and then, during a loop that holds the GIL.
#[inline]
pub fn take_turns(py: Python<'_>, round: usize) -> PyResult<()> {
    const ROUNDS: usize = 1 << 14;
    if round % ROUNDS == ROUNDS - 1 {
        py.detach(|| ());
        py.check_signals()?;
    }
    Ok(())
}
