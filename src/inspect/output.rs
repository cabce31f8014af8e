//! Counts events, and sends their text on in large pieces.

use std::io::Write;
use std::ops::Range;

use super::event::{Context, Event, Fact, Printer};
use crate::commit::Timestamp;
use crate::error::{Damage, Error, Result};

const PIECE: usize = 64 << 10;

/// What an [`Inspection`](crate::inspect::Inspection) came across, within its filters.
#[derive(Clone, Debug, Default)]
pub struct InspectionReport {
    pub(super) files: u64,
    pub(super) bytes: u64,
    commits: u64,
    numbers: Option<(u64, u64)>,
    times: Option<(Timestamp, Timestamp)>,
    asserts: u64,
    retracts: u64,
    updates: u64,
    replacements: u64,
    incomplete: u64,
    bad_bytes: u64,
    damage: Option<Damage>,
    torn: Option<Damage>,
}

impl InspectionReport {
    /// The number of commits.
    pub fn commits(&self) -> u64 {
        self.commits
    }

    /// The number of asserts, retracts and updates.
    pub fn changes(&self) -> u64 {
        self.asserts + self.retracts + self.updates
    }

    /// How often a load or a drop replaced a graph. Journals do not hold those triples.
    pub fn replacements(&self) -> u64 {
        self.replacements
    }

    /// The number of commits of which only a part was found.
    pub fn incomplete_commits(&self) -> u64 {
        self.incomplete
    }

    /// The first bad bytes that a crash cannot explain.
    pub fn damage(&self) -> Option<&Damage> {
        self.damage.as_ref()
    }

    /// The first bad bytes at the end of a journal, where a crash leaves them.
    pub fn torn_end(&self) -> Option<&Damage> {
        self.torn.as_ref()
    }

    fn count(&mut self, context: Context<'_>, event: &Event<'_>) {
        match *event {
            Event::CommitStart { time, .. } => {
                self.commits += 1;
                widen(&mut self.numbers, context.commit);
                widen(&mut self.times, time);
            }
            Event::CommitEnd { whole } => self.incomplete += u64::from(!whole),
            Event::Assert(_) => self.asserts += 1,
            Event::Retract(_) => self.retracts += 1,
            Event::Update { .. } | Event::Move { .. } => self.updates += 1,
            Event::Facts("load" | "drop", _) => self.replacements += 1,
            _ => {}
        }
    }

    fn facts(&self) -> Event<'static> {
        let counts = [
            ("files", self.files),
            ("bytes", self.bytes),
            ("commits", self.commits),
            ("asserts", self.asserts),
            ("retracts", self.retracts),
            ("updates", self.updates),
            ("replacements", self.replacements),
            ("incomplete_commits", self.incomplete),
            ("bad_bytes", self.bad_bytes),
        ];
        let mut facts = Vec::from(counts.map(|(name, count)| (name, Fact::Number(count))));
        if let Some((first, last)) = self.numbers {
            facts.extend([
                ("first_commit", Fact::Number(first)),
                ("last_commit", Fact::Number(last)),
            ]);
        }
        if let Some((first, last)) = self.times {
            facts.extend([("first_time", Fact::Time(first)), ("last_time", Fact::Time(last))]);
        }
        Event::Facts("summary", facts)
    }
}

fn widen<T: Copy + Ord>(range: &mut Option<(T, T)>, value: Option<T>) {
    if let Some(value) = value {
        *range =
            Some(range.map_or((value, value), |(low, high)| (low.min(value), high.max(value))));
    }
}

pub(super) struct Output<'a> {
    writer: &'a mut dyn Write,
    printer: Box<dyn Printer>,
    text: String,
    only_summary: bool,
    pub summary: InspectionReport,
}

impl<'a> Output<'a> {
    pub fn new(writer: &'a mut dyn Write, printer: Box<dyn Printer>, only_summary: bool) -> Self {
        Self { writer, printer, text: String::new(), only_summary, summary: Default::default() }
    }

    /// False, with nothing printed, if the event holds bytes that are no term.
    pub fn emit(&mut self, context: Context<'_>, event: &Event<'_>) -> Result<bool> {
        self.summary.count(context, event);
        let start = self.text.len();
        if !self.only_summary && self.printer.print(&mut self.text, context, event).is_none() {
            self.text.truncate(start);
            return Ok(false);
        }
        if self.text.len() >= PIECE {
            self.send()?;
        }
        Ok(true)
    }

    /// Marks bytes that cannot be read. They are `torn` if a crash can explain them.
    pub fn bad_bytes(
        &mut self,
        context: Context<'_>,
        bytes: Range<u64>,
        damage: Damage,
        torn: bool,
    ) -> Result<()> {
        let facts = vec![
            ("file", Fact::text(damage.file.display())),
            ("offset", Fact::Number(bytes.start)),
            ("size", Fact::Number(bytes.end - bytes.start)),
            ("torn", Fact::Flag(torn)),
            ("problem", Fact::text(&damage.problem)),
        ];
        self.summary.bad_bytes += bytes.end - bytes.start;
        if torn { &mut self.summary.torn } else { &mut self.summary.damage }.get_or_insert(damage);
        self.emit(context, &Event::Facts("bad_bytes", facts)).map(drop)
    }

    fn send(&mut self) -> Result<()> {
        self.writer.write_all(self.text.as_bytes()).map_err(Error::Output)?;
        self.text.clear();
        Ok(())
    }

    /// Sends what is left, also after a failure to read.
    pub fn finish(mut self, outcome: Result<()>) -> Result<InspectionReport> {
        if self.only_summary && outcome.is_ok() {
            self.printer.print(&mut self.text, Context::default(), &self.summary.facts());
        }
        let sent = self.send().and_then(|()| self.writer.flush().map_err(Error::Output));
        outcome.and(sent).map(|()| self.summary)
    }
}
