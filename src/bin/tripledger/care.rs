//! The commands that look after a store.

use std::io::Write;
use std::path::PathBuf;

use clap::Args;
use tripledger::Flush;

use crate::failure::Outcome;
use crate::{attach, output};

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
    #[arg(long, value_name = "KB", default_value_t = 0)]
    min_size: u64,
}

impl FlushJournals {
    pub fn run(self) -> Outcome {
        attach::write(&self.db, |store| {
            let which = match &self.graph {
                Some(text) => Flush::graph(&store.view().prefixes()?.parse_graph(text)?),
                None => Flush::all(),
            };
            let count =
                store.flush(which.min_size(self.min_size.saturating_mul(1024)))?.graphs().len();
            output::with_stdout(|out| {
                Ok(writeln!(out, "flushed {}", output::count(count as u64, "graph"))?)
            })
        })
    }
}
