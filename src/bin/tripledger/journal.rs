//! The command that inspects journals offline.

use std::io;
use std::path::PathBuf;
use std::time::SystemTime;

use clap::{Args, ValueEnum};
use tripledger::{CommitId, Error, Inspection, JournalFormat};

use crate::failure::{DAMAGED, Failure, Outcome};
use crate::output;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Format {
    /// The terms of SWI-Prolog's journals
    Prolog,
    /// JSON Lines
    Json,
    /// RDF Patch, a transaction for each commit
    Patch,
}

const EXAMPLES: &str = "\
Examples:
  tripledger journal db -g mydb --from 10 --to 20
  tripledger journal db -s ex:rembrandt --format json
  tripledger journal db/graphs/ab/mydb-ab12.jrn --frames";

/// Print journal records, without attaching the store
///
/// It takes no lock and replays nothing, so it also works on a damaged store: bad bytes are marked,
/// and reading goes on behind them. A snapshot (.trp) gives its header and section sizes.
/// SWI-Prolog's journals and snapshots are read too.
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Journal {
    /// A store's directory, a journal, an archived journal or a snapshot
    #[arg(value_name = "DB|FILE")]
    path: PathBuf,
    /// Only this graph; may be given more than once
    #[arg(short, long)]
    graph: Vec<String>,
    /// Only this commit and later ones
    #[arg(long, value_name = "N")]
    from: Option<u64>,
    /// Only this commit and earlier ones
    #[arg(long, value_name = "N")]
    to: Option<u64>,
    /// Only commits from this ISO 8601 date or time on
    #[arg(long, value_name = "TIME", value_parser = |text: &str| time(text, false))]
    since: Option<SystemTime>,
    /// Only commits up to this time, or up to the end of this date
    #[arg(long, value_name = "TIME", value_parser = |text: &str| time(text, true))]
    until: Option<SystemTime>,
    /// Only commits whose message contains this text
    #[arg(short, long, value_name = "TEXT", allow_hyphen_values = true)]
    message: Option<String>,
    /// Only changes to triples with this subject
    #[arg(short, long, value_name = "TERM")]
    subject: Option<String>,
    /// Print all of each commit that matches, following `end` to its other graphs
    #[arg(long)]
    whole_commits: bool,
    /// Also print each frame's offset and size
    #[arg(long)]
    frames: bool,
    /// Print statistics in place of the records
    #[arg(long, conflicts_with = "frames")]
    stats: bool,
    /// How to print the records
    #[arg(long, value_enum, default_value_t = Format::Prolog)]
    format: Format,
}

/// A time without an offset is in UTC, as all printed times are.
fn time(text: &str, is_end: bool) -> Result<SystemTime, jiff::Error> {
    let civil = || {
        let time: jiff::civil::DateTime = text.parse()?;
        let is_date = !text.contains(['T', 't', ' ']);
        let time = if is_date && is_end { time.end_of_day() } else { time };
        jiff::tz::Offset::UTC.to_timestamp(time)
    };
    text.parse::<jiff::Timestamp>().or_else(|_| civil()).map(Into::into)
}

impl Journal {
    fn inspection(&self) -> Result<Inspection, Error> {
        let format = match self.format {
            Format::Prolog => JournalFormat::Prolog,
            Format::Json => JournalFormat::Json,
            Format::Patch => JournalFormat::Patch,
        };
        let mut it = Inspection::new(&self.path).format(format).frames(self.frames);
        it = it.whole_commits(self.whole_commits).summary_only(self.stats);
        it = self.from.map(CommitId::new).into_iter().fold(it, Inspection::first_commit);
        it = self.to.map(CommitId::new).into_iter().fold(it, Inspection::last_commit);
        it = self.since.into_iter().fold(it, Inspection::since);
        it = self.until.into_iter().fold(it, Inspection::until);
        it = self.message.iter().fold(it, Inspection::message);
        if self.subject.is_some() || !self.graph.is_empty() {
            let prefixes = it.prefixes();
            for graph in &self.graph {
                it = it.graph(&prefixes.parse_graph(graph)?);
            }
            if let Some(subject) = &self.subject {
                it = it.subject(&prefixes.parse_term(subject)?);
            }
        }
        Ok(it)
    }

    pub fn run(self) -> Outcome {
        let summary = self.inspection()?.write(io::stdout().lock())?;
        if let Some(torn) = summary.torn_end() {
            output::note(
                "warning",
                format!("a journal has a torn end, as a crash leaves it: {torn}"),
            );
        }
        if summary.incomplete_commits() > 0 {
            let commits = output::count(summary.incomplete_commits(), "commit");
            output::note("warning", format!("found only a part of {commits}"));
        }
        if self.format == Format::Patch && summary.replacements() > 0 && !self.stats {
            let text = "the patch lacks the triples of loads and drops, which no journal holds";
            output::note("warning", format!("{text}; `tripledger diff` has them"));
        }
        match summary.damage() {
            Some(damage) => Err(Failure::Status(DAMAGED, Some(format!("damaged: {damage}")))),
            None => Ok(()),
        }
    }
}
