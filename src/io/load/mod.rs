//! Loading sources into a store, and streaming them without one.

mod cache;
mod imported;
mod job;
mod make;
mod options;
mod origins;
mod placement;
mod plan;
mod report;
mod share;
mod sources;
mod watch;
mod workers;

use oxrdf::Quad;

use self::job::{Job, ProgressCounter};
pub use self::make::PreparedMake;
pub use self::options::{Load, LoadIf};
use self::plan::Plan;
pub use self::report::{
    GraphReport, GraphStatus, LoadProgress, LoadReport, SourceReport, SourceStatus,
};
pub use self::sources::Provenance;
pub use self::watch::SourceWatcher;
use super::Source;
use super::keys::{self, Keys};
use super::quad_set::QuadSet;
use super::read::{Purpose, Sink};
use crate::engine::{Store, Transaction};
use crate::error::Result;
use crate::term::Line;

fn jobs<'a>(
    sources: impl IntoIterator<Item = impl Into<Source<'a>>>,
    load: &Load,
) -> Result<Vec<Job<'a>>> {
    let mut jobs = Vec::new();
    for source in sources {
        for source in source.into().expand(load)? {
            jobs.push(Job::new(source)?);
        }
    }
    Ok(jobs)
}

impl Store {
    /// Loads files, directories, URLs or readers as one commit, on all cores.
    ///
    /// Other writers wait only while the snapshots are written, not while the sources are parsed.
    ///
    /// ```
    /// use tripledger::io::{Load, Source};
    /// use tripledger::{Pattern, Store};
    ///
    /// let turtle = "@prefix ex: <http://example.org/> . ex:rembrandt ex:painted ex:night-watch .";
    /// let store = Store::in_memory();
    /// store.load([Source::reader("works.ttl", turtle.as_bytes())], &Load::new())?;
    /// assert_eq!(store.view().count(Pattern::any())?, 1);
    /// # Ok::<(), tripledger::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Io`](crate::Error::Io) or [`Error::Fetch`](crate::Error::Fetch) if a source cannot
    /// be read, [`Error::Syntax`](crate::Error::Syntax) if it is not valid, and
    /// [`Error::Limit`](crate::Error::Limit) if it is beyond a limit.
    /// [`Error::Invalid`](crate::Error::Invalid) if a source or an option cannot be used, and the
    /// errors of a [`transaction`](Self::transaction). Nothing is loaded then, unless the error is
    /// [`Error::OutcomeUnknown`](crate::Error::OutcomeUnknown).
    pub fn load<'a>(
        &self,
        sources: impl IntoIterator<Item = impl Into<Source<'a>>>,
        options: &Load,
    ) -> Result<LoadReport> {
        self.load_jobs(jobs(sources, options)?, options, &[])
    }

    /// As [`load`](Self::load), and registers these prefixes where their aliases are free. With
    /// `skips_missing` the load goes on without a source that cannot be opened.
    pub(crate) fn load_with_prefixes(
        &self,
        sources: Vec<Source<'_>>,
        options: &Load,
        skips_missing: bool,
        prefixes: &[(String, String)],
    ) -> Result<LoadReport> {
        let mut jobs = jobs(sources, options)?;
        jobs.iter_mut().for_each(|job| job.is_optional = skips_missing);
        self.load_jobs(jobs, options, prefixes)
    }

    fn load_jobs(
        &self,
        jobs: Vec<Job<'_>>,
        options: &Load,
        prefixes: &[(String, String)],
    ) -> Result<LoadReport> {
        self.check_writable()?;
        let plan = Plan::read(jobs, &self.view(), self.bulk(options.memory)?, options, true)?;
        self.commit_report(options, |tx| {
            plan::register(tx, prefixes.iter().map(|(alias, namespace)| (&**alias, &**namespace)))?;
            plan.place(tx)
        })
    }

    fn commit_report(
        &self,
        options: &Load,
        work: impl FnOnce(&mut Transaction<'_>) -> Result<LoadReport>,
    ) -> Result<LoadReport> {
        let committed = self.transaction(|tx| logged(tx, options, work))?;
        Ok(LoadReport { commit: committed.number(), ..committed.into_value() })
    }
}

fn logged<'t, T>(
    tx: &mut Transaction<'t>,
    options: &Load,
    work: impl FnOnce(&mut Transaction<'t>) -> Result<T>,
) -> Result<T> {
    if let Some(message) = &options.message {
        tx.log(message);
    }
    let done = work(tx)?;
    options.cancel.check().map(|()| done)
}

impl Transaction<'_> {
    /// As [`Store::load`], as a transaction nested in this one.
    ///
    /// # Errors
    ///
    /// Those of [`Store::load`] that concern the sources and the options, and
    /// [`Error::Io`](crate::Error::Io) if a snapshot cannot be written. The outer transaction is as
    /// it was, and can go on.
    pub fn load<'a>(
        &mut self,
        sources: impl IntoIterator<Item = impl Into<Source<'a>>>,
        options: &Load,
    ) -> Result<LoadReport> {
        let plan =
            Plan::read(jobs(sources, options)?, self, self.bulk(options.memory), options, true)?;
        self.transaction(|tx| logged(tx, options, |tx| plan.place(tx)))
    }
}

struct Callback<F>(F);

impl<F: FnMut(Quad, Option<u32>) -> Result<()>> Sink for Callback<F> {
    fn add(&mut self, quad: Keys<'_>, line: Line) -> Result<()> {
        self.0(keys::decode(quad)?, line.map(Into::into))
    }
}

impl Load {
    /// Parses a source without storing it. `visit` gets each quad in order, on this thread, with
    /// the line of its statement. Triples that name no graph are in the default graph.
    ///
    /// Returns a report for each file.
    ///
    /// ```
    /// use tripledger::io::{Load, Source};
    ///
    /// let mut lines = Vec::new();
    /// let source = Source::reader("text", &b"# Two triples\n<a:s> <a:p> 1, 2 ."[..]);
    /// Load::new().stream(source, |_quad, line| {
    ///     lines.push(line);
    ///     Ok(())
    /// })?;
    /// assert_eq!(lines, [Some(2), Some(2)]);
    /// # Ok::<(), tripledger::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Io`](crate::Error::Io) or [`Error::Fetch`](crate::Error::Fetch) if the source
    /// cannot be read, [`Error::Syntax`](crate::Error::Syntax),
    /// [`Error::Limit`](crate::Error::Limit) or [`Error::Invalid`](crate::Error::Invalid) if it
    /// cannot be parsed, or the first error of `visit`. Some quads may have been visited by then.
    pub fn stream<'a>(
        &self,
        source: impl Into<Source<'a>>,
        visit: impl FnMut(Quad, Option<u32>) -> Result<()>,
    ) -> Result<Vec<SourceReport>> {
        self.read(source.into(), Purpose::Stream, &mut Callback(visit))
    }

    pub(super) fn quad_set(&self, source: Source<'_>) -> Result<(QuadSet, Vec<SourceReport>)> {
        // The files of a directory must not share their labels.
        let is_directory = source.as_path().is_some_and(|path| path.is_dir());
        let mut set = QuadSet::default();
        let reports = self.read(
            source,
            if is_directory { Purpose::Stream } else { Purpose::Compare },
            &mut set,
        )?;
        Ok((set, reports))
    }

    fn read(
        &self,
        source: Source<'_>,
        purpose: Purpose,
        sink: &mut dyn Sink,
    ) -> Result<Vec<SourceReport>> {
        let (mut jobs, load) = (jobs([source], self)?, self.seeded()?);
        let counter = ProgressCounter::new(self, &jobs.iter_mut().collect::<Vec<_>>());
        for job in &mut jobs {
            let outcome = job.start(&load, purpose, &counter, sink).and_then(|reading| {
                reading.map_or(Ok(()), |mut it| it.parse(sink).map(|it| job.report.tally = it))
            });
            self.cancel.check().and(outcome)?;
        }
        Ok(jobs.into_iter().map(|job| job.report).collect())
    }
}
