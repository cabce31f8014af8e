//! One source on its way through a load.

use std::io::{self, Read};
use std::sync::atomic::{AtomicU64, Ordering};

use foldhash::HashSet;

use super::cache::Entry;
use super::share::share;
use super::{Load, LoadProgress, SourceReport, SourceStatus};
use crate::commit::Timestamp;
use crate::error::Result;
use crate::io::quad_set::QuadSet;
use crate::io::read::{Purpose, Reading, Sink};
use crate::io::settings::{GRAPHS, UPLOADED, VERSION};
use crate::io::{Document, Source};
use crate::term::{GraphKey, Origin};

pub(super) struct Job<'a> {
    pub source: Source<'a>,
    pub url: Option<String>,
    /// It is not read if it still has this version.
    pub known: Option<String>,
    /// The load goes on if it cannot be opened.
    pub is_optional: bool,
    pub report: SourceReport,
    /// The graphs that it gave.
    pub graphs: HashSet<GraphKey>,
    time: Option<Timestamp>,
    version: Option<String>,
}

impl<'a> Job<'a> {
    pub fn new(source: Source<'a>) -> Result<Self> {
        let report = SourceReport { name: source.name(), ..SourceReport::default() };
        let (known, graphs, time, version) = Default::default();
        Ok(Self {
            url: source.location()?,
            source,
            known,
            is_optional: false,
            report,
            graphs,
            time,
            version,
        })
    }

    pub fn was_read(&self) -> bool {
        matches!(self.report.status, SourceStatus::Read | SourceStatus::Cached)
    }

    /// What its graphs remember of it.
    pub fn origin(&self) -> Option<Origin> {
        let mut details = self.source.settings.details();
        details.extend(self.version.clone().map(|version| (VERSION.to_owned(), version)));
        details.push((GRAPHS.to_owned(), self.graphs.len().to_string()));
        details.extend(self.source.as_upload().map(|_| (UPLOADED.to_owned(), String::new())));
        Some(Origin { url: self.url.clone()?, time: self.time, details })
    }

    /// Opens the source, and returns what is left to parse. What must be seen whole goes to `sink`.
    pub fn start<'m>(
        &mut self,
        load: &Load,
        purpose: Purpose,
        counter: &'m ProgressCounter<'_>,
        sink: &mut dyn Sink,
    ) -> Result<Option<Reading<'m>>>
    where
        'a: 'm,
    {
        let entry =
            Entry::of(self.url.as_deref(), &self.source, load).filter(|_| purpose == Purpose::Load);
        let mut cached = entry.as_ref().filter(|_| self.known.is_none()).and_then(Entry::read);
        let asked = self.known.as_deref().or(cached.as_ref().map(|cached| &*cached.version));
        let document = match self.source.open(load, asked) {
            Err(error) if self.is_optional => {
                self.report.status = SourceStatus::Unavailable(error.without_hint());
                return Ok(None);
            }
            opened => opened?,
        };
        if let Some(document) = &document {
            (self.time, self.version) =
                (document.modified.map(Into::into), document.version.clone());
            cached = entry.as_ref().filter(|_| self.known.is_some()).and_then(Entry::read);
            cached = cached.filter(|cached| Some(&cached.version) == self.version.as_ref());
        }
        let mut reading = match (cached, document) {
            (Some(cached), _) => {
                (self.time, self.version) = (cached.time, Some(cached.version));
                (self.report.status, self.report.tally.prefixes) =
                    (SourceStatus::Cached, cached.prefixes);
                let reading = Reading::of_snapshot(cached.snapshot, &self.source, purpose)?;
                return sink.add_graph(reading.context.unnamed.as_bytes()).map(|()| Some(reading));
            }
            (None, Some(document)) => {
                Reading::new(counter.watch(document), &self.source, load, purpose)?
            }
            (None, None) => return Ok(None),
        };
        (self.report.status, self.report.format) = (SourceStatus::Read, reading.format);
        let format = reading.format;
        if format.is_none_or(|format| !format.has_graphs()) {
            sink.add_graph(reading.context.unnamed.as_bytes())?;
        }
        let entry =
            entry.filter(|_| self.version.is_some() && Entry::is_worthwhile(format, &self.source));
        let shares = self.source.settings.share == Some(true);
        if entry.is_none() && !shares {
            return Ok(Some(reading));
        }
        let mut set = QuadSet::default();
        self.report.tally = reading.parse(&mut set)?;
        if shares {
            share(&mut set);
            set.sort();
        }
        set.write_to(sink)?;
        if let Some((entry, origin)) = entry.zip(self.origin()) {
            entry.write(origin, &self.report.tally, set, &reading.context.unnamed)?;
        }
        Ok(None)
    }
}

/// Counts the bytes of all sources for the progress report.
pub(super) struct ProgressCounter<'a> {
    load: &'a Load,
    bytes: AtomicU64,
    total: Option<u64>,
}

impl<'a> ProgressCounter<'a> {
    pub fn new(load: &'a Load, jobs: &[&mut Job<'_>]) -> Self {
        let size = |job: &&mut Job<'_>| {
            job.url.as_ref().and(job.source.as_path())?.metadata().ok().map(|file| file.len())
        };
        let total = load.progress.as_ref().and_then(|_| jobs.iter().map(size).sum());
        Self { load, bytes: AtomicU64::new(0), total }
    }

    pub fn report(&self, progress: LoadProgress) {
        self.load.report(progress);
    }

    fn watch<'m>(&'m self, document: Document<'m>) -> Document<'m> {
        Document { reader: Box::new(CountingReader(document.reader, self)), ..document }
    }
}

struct CountingReader<'m, R>(R, &'m ProgressCounter<'m>);

impl<R: Read> Read for CountingReader<'_, R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.1.load.cancel.check_io()?;
        let read = self.0.read(out)?;
        let bytes = self.1.bytes.fetch_add(read as u64, Ordering::Relaxed) + read as u64;
        self.1.report(LoadProgress::Reading { bytes, total: self.1.total });
        Ok(read)
    }
}
