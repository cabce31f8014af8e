//! The thread that flushes journals when they have grown.

use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use super::{Engine, Flush};
use crate::error::{Error, Result};

/// After a failure, such as a full disk, each new attempt would only seal one more journal.
const RETRY_AFTER: Duration = Duration::from_secs(10);

pub(super) struct AutoFlush(JoinHandle<Result<()>>);

impl AutoFlush {
    pub fn start(engine: &Arc<Engine>, bytes: u64) -> Result<Self> {
        let (wake, woken) = crossbeam_channel::bounded(1);
        let shared = engine.clone();
        let work = move || {
            let (mut outcome, mut not_before) = (Ok(()), Instant::now());
            for () in woken {
                if Instant::now() >= not_before {
                    outcome = shared.flush(&Flush::all().min_size(bytes)).map(drop);
                    if outcome.is_err() {
                        not_before = Instant::now() + RETRY_AFTER;
                    }
                }
            }
            outcome
        };
        let thread = thread::Builder::new().name("tripledger-flush".to_owned()).spawn(work);
        let root = engine.directory().map(|dir| dir.root().to_owned()).unwrap_or_default();
        let thread = thread.map_err(Error::io("start a thread to flush", &root))?;
        *engine.flush_wanted.lock() = Some(wake);
        Ok(Self(thread))
    }

    /// Waits for the flush that is under way, and returns how the last one went.
    pub fn stop(self, engine: &Engine) -> Result<()> {
        *engine.flush_wanted.lock() = None;
        self.0.join().unwrap_or_else(|_| Err(Error::abort("the automatic flush panicked")))
    }
}
