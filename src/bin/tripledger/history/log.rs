//! The command `log`.

use std::path::PathBuf;

use clap::Args;
use tripledger::history::{Commit, History, When};
use tripledger::term::Prefixes;
use tripledger::{CommitId, Error};

use super::commit_text::{Tags, as_json, as_text};
use crate::failure::Outcome;
use crate::{attach, output, pattern};

/// List commits, newest first
#[derive(Args)]
#[command(
    after_help = "Examples:\n  tripledger log db --limit 10\n  tripledger log db -s ex:rembrandt --since v1.0"
)]
pub struct Log {
    /// The store's directory
    db: PathBuf,
    /// Only the commits that have a record in this graph
    #[arg(short, long)]
    graph: Option<String>,
    /// Only the commits that change a triple with this subject
    #[arg(short, long, value_name = "TERM")]
    subject: Option<String>,
    /// Only the commits whose author contains this text, in upper or lower case
    #[arg(long, value_name = "TEXT")]
    author: Option<String>,
    /// Only from this commit, tag or time on
    #[arg(long, value_name = "WHEN")]
    since: Option<When>,
    /// Only up to this commit, tag or time; a date is the start of that day
    #[arg(long, value_name = "WHEN")]
    until: Option<When>,
    /// Stop after this many
    #[arg(long, value_name = "N")]
    limit: Option<usize>,
    /// Print a JSON object for each commit
    #[arg(long)]
    json: bool,
}

impl Log {
    pub fn run(self) -> Outcome {
        let history = attach::history(&self.db)?;
        let names = || self.graph.iter().chain(&self.subject);
        let prefixes =
            if names().next().is_some() { history.prefixes()? } else { Prefixes::default() };
        let graph = self.graph.as_ref().map(|text| prefixes.parse_graph(text)).transpose()?;
        let mut log = match self.until {
            // An imported commit has a time of its own, which may lie before those of earlier commits.
            None | Some(When::Time(_)) => history.log(),
            Some(when) => history.log_until(when)?,
        };
        if let Some(text) = &self.subject {
            log = log.subject(pattern::subject(&prefixes, text)?.as_ref());
        }
        let commits = log.search(self.first(&history)?, graph.as_ref(), self.author.as_deref());
        let is_shown = |commit: &Commit| {
            !matches!(self.since, Some(When::Time(since)) if commit.time() < since)
                && !matches!(self.until, Some(When::Time(until)) if commit.time() > until)
        };
        let mut commits =
            commits.filter(|commit| commit.as_ref().map_or(true, is_shown)).peekable();
        if commits.peek().is_none() {
            pattern::warn_of_unknown_prefixes(&prefixes, names());
        }
        let tags = Tags::of(&history)?;
        output::with_stdout(|out| {
            for commit in commits.take(self.limit.unwrap_or(usize::MAX)) {
                if self.json {
                    as_json(&commit?, &tags, out)?
                } else {
                    as_text(&commit?, &tags, out)?
                }
            }
            Ok(())
        })
    }

    /// The oldest commit that is worth reading.
    fn first(&self, history: &History) -> Result<CommitId, Error> {
        match self.since.map(|when| history.resolve(when)) {
            None | Some(Err(Error::Pruned { .. })) => Ok(CommitId::default()),
            Some(resolved) => resolved,
        }
    }
}
