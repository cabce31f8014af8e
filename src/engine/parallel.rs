//! A pool of scoped workers over a list of jobs.

use std::num::NonZero;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

use crate::error::Result;

/// The number of threads that the machine runs at once.
pub(crate) fn cores() -> usize {
    // Asking the system reads several files, which takes longer than a small transaction.
    static CORES: OnceLock<usize> = OnceLock::new();
    *CORES.get_or_init(|| thread::available_parallelism().map_or(1, NonZero::get))
}

/// Runs `work` on every job with up to `threads` threads, the caller's among them.
///
/// Results are in the order of the jobs. After a failure no new job starts, and the error of the
/// earliest failed job is returned.
pub(crate) fn map<J: Send, T: Send>(
    threads: usize,
    jobs: Vec<J>,
    work: impl Fn(J) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let threads = threads.min(jobs.len());
    if threads <= 1 {
        return jobs.into_iter().map(work).collect();
    }
    let (queue, waiting) = crossbeam_channel::unbounded();
    for job in jobs.into_iter().enumerate() {
        // The receiver is alive, so sending cannot fail.
        let _ = queue.send(job);
    }
    drop(queue);
    let failed = AtomicBool::new(false);
    let worker = || {
        let mut done = Vec::new();
        while !failed.load(Ordering::Relaxed)
            && let Ok((place, job)) = waiting.recv()
        {
            let result = work(job);
            failed.fetch_or(result.is_err(), Ordering::Relaxed);
            done.push((place, result));
        }
        done
    };
    let mut done = thread::scope(|scope| {
        // A thread that the system refuses only leaves more jobs for the others.
        let others: Vec<_> = (1..threads)
            .filter_map(|_| thread::Builder::new().spawn_scoped(scope, worker).ok())
            .collect();
        let mut done = worker();
        for other in others {
            done.extend(other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        }
        done
    });
    done.sort_unstable_by_key(|(place, _)| *place);
    done.into_iter().map(|(_, result)| result).collect()
}
