//! Long work on a thread of its own, while the thread of the goal attends to Prolog's signals.

use std::panic::resume_unwind;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread::{self, Builder};
use std::time::Duration;

use tripledger::Error;
use tripledger::sparql::Cancel;

use crate::ffi::{self, Result};

const SIGNAL_CHECK_INTERVAL: Duration = Duration::from_millis(20);
/// How far a thread may be ahead of the goal that takes its items.
const ITEMS_AHEAD: usize = 256;

/// As much stack as a main thread has.
fn builder() -> Builder {
    Builder::new().name("tripledger-goal".into()).stack_size(8 << 20)
}

/// `None` once the sender is gone.
fn receive<T>(receiver: &Receiver<T>) -> Result<Option<T>> {
    loop {
        match receiver.recv_timeout(SIGNAL_CHECK_INTERVAL) {
            Err(RecvTimeoutError::Timeout) => ffi::handle_signals()?,
            received => return Ok(received.ok()),
        }
    }
}

/// Waits for `work`. If a signal raises an exception meanwhile, the work is cancelled.
pub fn run<T: Send>(work: impl FnOnce(&Cancel) -> tripledger::Result<T> + Send) -> Result<T> {
    let (cancel, (is_running, until_done)) = (&Cancel::new(), mpsc::channel::<()>());
    thread::scope(|scope| {
        let worker = builder().spawn_scoped(scope, move || {
            let _is_running = is_running;
            work(cancel)
        });
        let worker = worker.map_err(Error::abort)?;
        let waited = receive(&until_done).inspect_err(|_| cancel.cancel());
        let result = worker.join().unwrap_or_else(|panic| resume_unwind(panic));
        waited.and_then(|_| Ok(result?))
    })
}

/// The items that a thread produces. Dropping them cancels its work.
pub struct Items<T> {
    receiver: Receiver<T>,
    worker: Option<thread::JoinHandle<tripledger::Result<()>>>,
    cancel: Cancel,
}

/// Takes one item, and fails if no more are wanted.
pub type Emit<'a, T> = &'a dyn Fn(T) -> tripledger::Result<()>;

impl<T: Send + 'static> Items<T> {
    pub fn new(
        produce: impl FnOnce(&Cancel, Emit<'_, T>) -> tripledger::Result<()> + Send + 'static,
    ) -> Result<Self> {
        let (cancel, (sender, receiver)) = (Cancel::new(), mpsc::sync_channel(ITEMS_AHEAD));
        let switch = cancel.clone();
        let work =
            move || produce(&switch, &|item| sender.send(item).map_err(|_| Error::Cancelled));
        Ok(Self { receiver, worker: Some(builder().spawn(work).map_err(Error::abort)?), cancel })
    }
}

impl<T> Iterator for Items<T> {
    type Item = Result<T>;

    fn next(&mut self) -> Option<Self::Item> {
        receive(&self.receiver).transpose().or_else(|| {
            let result = self.worker.take()?.join().unwrap_or_else(|panic| resume_unwind(panic));
            result.err().map(|error| Err(error.into()))
        })
    }
}

impl<T> Drop for Items<T> {
    fn drop(&mut self) {
        self.cancel.cancel();
    }
}
