//! The commands that look after a store.

use std::path::PathBuf;

use clap::Args;
use tripledger::care::CheckReport;
use tripledger::{Flush, Options};

use crate::failure::{DAMAGED, Failure, Outcome};
use crate::{attach, output, units};

/// Fold journals into snapshots, so that the store attaches faster
///
/// Their commits stay in the history.
#[derive(Args)]
#[command(after_help = "Example:\n  tripledger flush db --min-size 1024")]
pub struct FlushJournals {
    /// The store's directory
    db: PathBuf,
    /// Only this graph
    #[arg(short, long)]
    graph: Option<String>,
    /// Only journals larger than this
    #[arg(long, value_name = "KB", default_value = "0", value_parser = units::kilobytes)]
    min_size: u64,
}

impl FlushJournals {
    pub fn run(self) -> Outcome {
        attach::maintain(&self.db, &attach::Author::default(), |store| {
            let which = match &self.graph {
                Some(text) => Flush::graph(&store.view().prefixes()?.parse_graph(text)?),
                None => Flush::all(),
            };
            let count = store.flush(which.min_size(self.min_size))?.graphs().len();
            let done = format!("flushed {}", output::count(count as u64, "graph"));
            output::confirm(&done, [done.clone()]);
            Ok(())
        })
    }
}

/// Verify every checksum and invariant, history included
///
/// Lists each problem with its file, offset, graph and commit, and then exits with status 4.
/// Changes nothing, and works beside a writer.
#[derive(Args)]
#[command(after_help = "Example:\n  tripledger check db")]
pub struct Check {
    /// The store's directory
    db: PathBuf,
}

impl Check {
    pub fn run(self) -> Outcome {
        let checked = Options::new().check(attach::directory(&self.db)?)?;
        warn_of_left_out(&checked);
        if let ([], Some(last)) = (checked.problems(), checked.last_commit()) {
            return output::report([format!("ok: no damage up to commit {last}")]);
        }
        output::report(checked.problems().iter().map(ToString::to_string))?;
        let count = output::count(checked.problems().len() as u64, "problem");
        let advice = format!("the store is damaged ({count}); `tripledger repair` saves the rest");
        Err(Failure::Status(DAMAGED, Some(advice)))
    }
}

fn warn_of_left_out(checked: &CheckReport) {
    checked.attach_report().into_iter().for_each(attach::warn_of_torn_write);
    if checked.whole_commits_set_aside() > 0 {
        let commits = output::count(checked.whole_commits_set_aside(), "whole commit");
        let advice = "`tripledger repair` can save what is there";
        output::note("warning", format!("an attach has set aside {commits} in torn/; {advice}"));
    }
}

/// Write a new store with all that can be saved from a damaged one
///
/// Lists the damage and what was lost. The old store is left alone.
#[derive(Args)]
#[command(after_help = "Example:\n  tripledger repair db --output db-repaired")]
pub struct Repair {
    /// The damaged store's directory
    db: PathBuf,
    /// A new or empty directory
    #[arg(long, value_name = "NEW")]
    output: PathBuf,
}

impl Repair {
    pub fn run(self) -> Outcome {
        let repaired = Options::new().repair(attach::directory(&self.db)?, &self.output)?;
        let problems = repaired.problems().iter().map(|problem| format!("damaged: {problem}"));
        let losses = repaired.losses().iter().map(|loss| format!("lost: {loss}"));
        let nothing = repaired.losses().is_empty().then(|| "lost: nothing".to_owned());
        let rescued = (repaired.rescued_commits() > 0).then(|| {
            let commits = output::count(repaired.rescued_commits(), "whole commit");
            format!("saved: {commits} that recovery had left out")
        });
        output::report(
            problems
                .chain(rescued)
                .chain(losses)
                .chain(nothing)
                .chain([format!("wrote {}", self.output.display())]),
        )
    }
}

/// Make a consistent, checked copy, also beside a writer
#[derive(Args)]
#[command(after_help = "Example:\n  tripledger backup db /backups/db-monday")]
pub struct Backup {
    /// The store's directory
    db: PathBuf,
    /// A new or empty directory
    new: PathBuf,
}

impl Backup {
    pub fn run(self) -> Outcome {
        let checked = Options::new().backup_with_report(attach::directory(&self.db)?, &self.new)?;
        warn_of_left_out(&checked);
        let last = checked.last_commit().unwrap_or_default();
        output::report([format!("copied up to commit {last} to {}", self.new.display())])
    }
}
