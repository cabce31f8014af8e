//! A transaction that stays open between calls.
//!
//! The library's transaction lives as long as a closure runs, and its lock belongs to that closure's
//! thread. So a thread of its own enters the closure, lends the transaction out, and sleeps until it is
//! told how to end. Any thread can then work on the transaction, one at a time.

use std::sync::{Arc, OnceLock};
use std::thread::{self, ThreadId};

use crossbeam_channel::{Receiver, Sender};
use parking_lot::{Mutex, MutexGuard};
use pyo3::prelude::*;
use tripledger::{Cancel, Error, Store, Transaction};

use crate::background::{self, Caller, GRACE, POLL};
use crate::error::{Failure, Outcome, guard};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum End {
    Commit,
    Rollback,
    /// A rollback because the store is being closed.
    Close,
}

type Lent = Option<&'static mut Transaction<'static>>;

pub struct Session {
    lent: Mutex<Lent>,
    end: OnceLock<End>,
    wake: Sender<()>,
    /// Gives `Ok(None)` when the transaction has begun, and then how it has ended.
    news: Receiver<Outcome<Option<u64>>>,
    /// The thread that began it.
    owner: ThreadId,
    /// The long calls that are under way, each with the thread that waits for it.
    calls: Mutex<Vec<(ThreadId, Cancel)>>,
}

impl Session {
    /// Starts to wait for the write lock. Call [`await_turn`](Self::await_turn) next.
    pub fn start(store: Arc<Store>) -> PyResult<Arc<Self>> {
        let ((wake, woken), (tell, news)) =
            (crossbeam_channel::bounded(1), crossbeam_channel::bounded(2));
        let (lent, end, calls) = Default::default();
        let session =
            Arc::new(Self { lent, end, wake, news, owner: thread::current().id(), calls });
        let holder = session.clone();
        background::spawn(move || {
            let sleep = || drop((tell.send(Ok(None)), woken.recv()));
            let outcome = guard(|| Ok(store.transaction(|tx| holder.lend(tx, sleep))?));
            // Whoever hears of the end may attach the directory again at once.
            drop(store);
            drop(tell.send(outcome.map(|done| done.number().map(|number| number.get()))));
        })?;
        Ok(session)
    }

    #[allow(unsafe_code)]
    fn lend(&self, tx: &mut Transaction<'_>, sleep: impl FnOnce()) -> tripledger::Result<()> {
        struct Return<'a>(&'a Mutex<Lent>);
        impl Drop for Return<'_> {
            fn drop(&mut self) {
                *self.0.lock() = None;
            }
        }
        let loan = Return(&self.lent);
        // SAFETY: Only the lifetimes change. The reference is used only under the lock on `lent`, and by
        // closures that take any lifetime, so nothing that borrows from it can be kept. `loan` takes it
        // back under that lock before this function returns or unwinds.
        let tx = unsafe {
            std::mem::transmute::<&mut Transaction<'_>, &'static mut Transaction<'static>>(tx)
        };
        *self.lent.lock() = Some(tx);
        sleep();
        drop(loan);
        if self.end.get() == Some(&End::Commit) { Ok(()) } else { Err(Error::Cancelled) }
    }

    pub fn await_turn(&self, py: Python<'_>) -> Outcome<()> {
        background::wait(py, &self.news)??;
        self.check_open()
    }

    pub fn is_open(&self) -> bool {
        self.end.get().is_none()
    }

    /// Whether another write from this thread would wait for ever.
    pub fn blocks_this_thread(&self) -> bool {
        self.is_open() && self.owner == thread::current().id()
    }

    fn check_open(&self) -> Outcome<()> {
        match self.end.get() {
            None => Ok(()),
            Some(End::Commit) => {
                Err(Failure::own("TransactionError", "the transaction has been committed"))
            }
            Some(End::Rollback) => {
                Err(Failure::own("TransactionError", "the transaction has been rolled back"))
            }
            Some(End::Close) => Err(Failure::own(
                "ClosedError",
                "the store was closed, which rolled the transaction back",
            )),
        }
    }

    /// Returns whether it was still open. This does not wait.
    pub fn end(&self, end: End) -> bool {
        let was_open = self.end.set(end).is_ok();
        if was_open {
            if end != End::Commit {
                self.calls.lock().iter().for_each(|(_, cancel)| cancel.cancel());
            }
            // This fails only if the transaction could not begin.
            let _ = self.wake.send(());
        }
        was_open
    }

    pub fn commit(&self, py: Python<'_>) -> Outcome<Option<u64>> {
        self.refuse_callback()?;
        if !self.end(End::Commit) {
            self.check_open()?;
        }
        background::wait_out(py, &self.news)
    }

    pub fn rollback(&self, py: Python<'_>) {
        if self.end(End::Rollback) {
            py.detach(|| drop(self.news.recv_timeout(GRACE)));
        }
    }

    /// A callback of a long call would wait for the call that waits for it.
    fn refuse_callback(&self) -> Outcome<()> {
        if self.calls.lock().iter().any(|(thread, _)| *thread == thread::current().id()) {
            let message = "a callback cannot use the transaction whose call is running it";
            return Err(Failure::own("TransactionError", message));
        }
        Ok(())
    }

    /// Does short work on the calling thread. The work must not run Python code.
    #[inline]
    pub fn with<T>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut Transaction<'_>) -> Outcome<T>,
    ) -> Outcome<T> {
        loop {
            if let Some(lent) = self.lent.try_lock() {
                return self.work(lent, work);
            }
            self.check_open().and_then(|()| self.refuse_callback())?;
            py.detach(|| drop(self.lent.try_lock_for(POLL)));
            py.check_signals()?;
        }
    }

    /// Does long work in the background. If that fails or is interrupted, it has changed nothing.
    pub fn run<T: Send + 'static>(
        self: &Arc<Self>,
        py: Python<'_>,
        work: impl FnOnce(&mut Transaction<'_>, &Caller) -> Outcome<T> + Send + 'static,
    ) -> Outcome<T> {
        self.refuse_callback()?;
        let (session, cancel, thread) = (self.clone(), Cancel::new(), thread::current().id());
        self.calls.lock().push((thread, cancel.clone()));
        let outcome = background::run_with(py, &cancel, move |caller| {
            let unless_cancelled = |done| match caller.cancel.is_cancelled() {
                true => Err(Error::Cancelled.into()),
                false => Ok(done),
            };
            let nested = |tx: &mut Transaction<'_>| {
                tx.try_transaction(|tx| work(tx, caller).and_then(unless_cancelled))
            };
            session.work(session.lent.lock(), nested)
        });
        self.calls.lock().retain(|(other, _)| *other != thread);
        outcome.map_err(|failure| match &failure {
            Failure::Library(error) if matches!(**error, Error::Cancelled) => {
                self.check_open().err().unwrap_or(failure)
            }
            _ => failure,
        })
    }

    fn work<T>(
        &self,
        mut lent: MutexGuard<'_, Lent>,
        work: impl FnOnce(&mut Transaction<'_>) -> Outcome<T>,
    ) -> Outcome<T> {
        self.check_open()?;
        let outcome = guard(|| work(lent.as_mut().expect("it is lent from its turn to its end")));
        // After a panic, the transaction may be in any state.
        if outcome.as_ref().is_err_and(Failure::is_panic) {
            self.end(End::Rollback);
        }
        outcome
    }
}
