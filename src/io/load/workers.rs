//! Reads many sources, and the parts of large ones, on many threads.
//!
//! Each thread takes sources until none is left, and then helps with those that others still read.

use std::sync::Arc;
use std::thread;

use crossbeam_channel::{Receiver, Sender};
use foldhash::HashSet;
use parking_lot::Mutex;

use super::job::{Job, ProgressCounter};
use super::{Load, LoadProgress};
use crate::engine::read::Snapshot;
use crate::engine::{Bulk, Worker};
use crate::error::{Error, Result};
use crate::io::keys::Keys;
use crate::io::read::valid::is_valid;
use crate::io::read::{Chunks, Context, Purpose, Sink, Tally};
use crate::term::{GraphKey, Line, Row, TermId};

/// Threads for URLs, which mostly wait.
const MAX_DOWNLOADS: usize = 8;
/// How many bytes of terms a worker takes before it adds up the memory of all its graphs.
const SPILL_CHECK_BYTES: usize = 4 << 20;

/// One thread's share of a source.
struct WorkerSink<'w, 'b> {
    worker: &'w mut Worker<'b>,
    bulk: &'w Bulk,
    graphs: HashSet<GraphKey>,
    /// The graph of the last triple, which is in `graphs`.
    graph: Option<GraphKey>,
    /// The subject of the last triple, and its id in that graph's batch.
    subject: (Vec<u8>, Option<TermId>),
    /// The bytes that the worker has taken since it last had the chance to spill, from any source.
    taken: &'w mut usize,
}

impl WorkerSink<'_, '_> {
    fn enter(&mut self, graph: &[u8], is_valid: impl Fn(&[u8]) -> bool) -> bool {
        if self.graph.as_ref().is_none_or(|last| last.as_bytes() != graph) {
            let known = self.graphs.get(graph).cloned();
            self.graph = known.or_else(|| is_valid(graph).then(|| GraphKey::from_encoded(graph)));
            self.graphs.extend(self.graph.clone());
            self.subject.1 = None;
        }
        self.graph.is_some()
    }

    fn gather(
        &mut self,
        [subject, predicate, object, graph]: Keys<'_>,
        line: Line,
        is_valid: impl Fn(&[u8]) -> bool,
    ) -> Result<bool> {
        if !self.enter(graph, &is_valid) {
            return Ok(false);
        }
        let bytes = subject.len() + predicate.len() + object.len() + size_of::<(Row, Line)>();
        let batch = self.worker.graph(graph);
        let mut intern = |key| batch.intern_if(key, || is_valid(key));
        if self.subject.1.is_none() || self.subject.0 != subject {
            subject.clone_into(&mut self.subject.0);
            self.subject.1 = intern(subject);
        }
        let (Some(subject), Some(predicate), Some(object)) =
            (self.subject.1, intern(predicate), intern(object))
        else {
            return Ok(false);
        };
        batch.push([subject, predicate, object], line);
        *self.taken += bytes;
        if *self.taken >= SPILL_CHECK_BYTES {
            (*self.taken, self.subject.1) = (0, None);
            self.worker.spill_if_full()?;
        }
        Ok(true)
    }
}

impl Sink for WorkerSink<'_, '_> {
    fn add(&mut self, quad: Keys<'_>, line: Line) -> Result<()> {
        self.gather(quad, line, |_| true).map(drop)
    }

    fn add_if_valid(&mut self, quad: Keys<'_>, line: Line) -> Result<bool> {
        self.gather(quad, line, is_valid)
    }

    fn add_snapshot(&mut self, graph: &GraphKey, snapshot: Snapshot) -> Option<Snapshot> {
        self.graphs.insert(graph.clone());
        self.bulk.add_snapshot(graph, snapshot);
        None
    }

    fn add_graph(&mut self, graph: &[u8]) -> Result<()> {
        self.enter(graph, |_| true);
        self.worker.graph(graph);
        Ok(())
    }
}

/// A source that is being read.
struct Open<'a> {
    job: usize,
    context: Context,
    /// With the number of chunks taken.
    chunks: Mutex<(Chunks<'a>, usize)>,
}

struct Pool<'p, 'a> {
    load: &'p Load,
    bulk: &'p Bulk,
    counter: &'p ProgressCounter<'p>,
    jobs: Vec<Mutex<&'p mut Job<'a>>>,
    waiting: Mutex<std::ops::Range<usize>>,
    /// The error in the earliest chunk of the earliest job.
    failure: Mutex<Option<((usize, usize), Error)>>,
    threads: usize,
}

/// Reads the jobs into `bulk`, and records in each what was found.
pub(super) fn run(jobs: Vec<&mut Job<'_>>, bulk: &Bulk, load: &Load) -> Result<()> {
    let load = &Load { fetched: Some(Arc::default()), ..load.clone() };
    // Uploads arrive one after another, so one thread opens them all and the others only help.
    let is_upload = jobs.iter().any(|job| job.source.as_upload().is_some());
    let is_download = |job: &&&mut Job<'_>| job.url.is_some() && job.source.as_path().is_none();
    let downloads = if is_upload { 0 } else { jobs.iter().filter(is_download).count() };
    let threads = load.concurrency.unwrap_or(bulk.threads().max(downloads.min(MAX_DOWNLOADS)));
    let counter = ProgressCounter::new(load, &jobs);
    let waiting = Mutex::new(0..jobs.len());
    let jobs = jobs.into_iter().map(Mutex::new).collect();
    let pool =
        Pool { load, bulk, counter: &counter, jobs, waiting, failure: Mutex::new(None), threads };
    thread::scope(|scope| {
        let (offer, offers) = crossbeam_channel::unbounded();
        for _ in 1..threads {
            let (pool, offer, offers) = (&pool, offer.clone(), offers.clone());
            // A thread that the system refuses only leaves more work for the others.
            let _ = thread::Builder::new()
                .spawn_scoped(scope, move || pool.work(!is_upload, offer, &offers));
        }
        pool.work(true, offer, &offers);
    });
    load.cancel.check()?;
    pool.failure.into_inner().map_or(Ok(()), |(_, error)| Err(error))
}

impl<'p> Pool<'p, '_> {
    fn work(&self, opens: bool, offer: Sender<Arc<Open<'p>>>, offers: &Receiver<Arc<Open<'p>>>) {
        let mut worker = (self.bulk.worker(), 0);
        let next = || self.waiting.lock().next().filter(|_| !self.has_failed());
        while opens && let Some(job) = next() {
            self.gather(job, &mut worker, |sink| {
                let started =
                    self.jobs[job].lock().start(self.load, Purpose::Load, self.counter, sink);
                let Some(reading) = started.map_err(|error| (0, error))? else {
                    return Ok(Tally::default());
                };
                let open = Arc::new(Open {
                    job,
                    context: reading.context,
                    chunks: Mutex::new((reading.chunks, 0)),
                });
                self.drain(&open, sink, || {
                    // This thread holds a receiver, so sending cannot fail.
                    (1..self.threads).for_each(|_| drop(offer.send(open.clone())));
                })
            });
        }
        drop(offer);
        for open in offers {
            self.gather(open.job, &mut worker, |sink| self.drain(&open, sink, || {}));
        }
        if !self.has_failed() {
            self.counter.report(LoadProgress::Writing);
            worker.0.finish().unwrap_or_else(|error| self.fail((usize::MAX, 0), error));
        }
    }

    fn gather(
        &self,
        job: usize,
        (worker, taken): &mut (Worker<'_>, usize),
        read: impl FnOnce(&mut dyn Sink) -> Result<Tally, (usize, Error)>,
    ) {
        let mut worker_sink = WorkerSink {
            worker,
            graphs: HashSet::default(),
            graph: None,
            subject: Default::default(),
            taken,
            bulk: self.bulk,
        };
        match read(&mut worker_sink) {
            Ok(tally) => {
                let mut job = self.jobs[job].lock();
                job.report.tally.absorb(tally);
                job.graphs.extend(worker_sink.graphs);
            }
            Err((chunk, error)) => self.fail((job, chunk), error),
        }
    }

    /// Parses chunks until none is left. `call_for_help` is called if the first is not the last.
    fn drain(
        &self,
        open: &Open<'p>,
        sink: &mut dyn Sink,
        call_for_help: impl Fn(),
    ) -> Result<Tally, (usize, Error)> {
        let mut tally = Tally::default();
        while !self.has_failed() {
            let mut shared = open.chunks.lock();
            let (chunks, taken) = &mut *shared;
            let number = std::mem::replace(taken, *taken + 1);
            let Some(chunk) = chunks.next().map_err(|error| (number, error))? else { break };
            if number == 0 && !chunks.is_done() {
                call_for_help();
            }
            drop(shared);
            tally.absorb(chunk.parse(&open.context, sink).map_err(|error| (number, error))?);
        }
        Ok(tally)
    }

    fn has_failed(&self) -> bool {
        self.failure.lock().is_some() || self.load.cancel.is_cancelled()
    }

    fn fail(&self, place: (usize, usize), error: Error) {
        let mut failure = self.failure.lock();
        if failure.as_ref().is_none_or(|(earlier, _)| place < *earlier) {
            *failure = Some((place, error));
        }
    }
}
