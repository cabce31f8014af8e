//! The command `undo`.

use std::path::PathBuf;

use clap::Args;
use tripledger::Error;
use tripledger::history::When;

use crate::attach::{self, Message};
use crate::failure::{Failure, Outcome};
use crate::output;

/// Commit the inverse of a commit
///
/// If later commits have changed the same quads, it names them and refuses.
#[derive(Args)]
#[command(after_help = "Example:\n  tripledger undo db 42 -m 'wrong file'")]
pub struct Undo {
    /// The store's directory
    db: PathBuf,
    /// The commit: a number, a tag, HEAD, HEAD~N, or the last one by a time
    when: When,
    /// Go ahead even if later commits have changed the same quads
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    message: Message,
}

impl Undo {
    pub fn run(self) -> Outcome {
        let undo = tripledger::history::Undo::commit(self.when).force(self.force);
        let undo = self.message.message.into_iter().fold(undo, tripledger::history::Undo::message);
        attach::maintain(&self.db, &self.message.author, |store| match store.undo(undo) {
            Err(ref error @ Error::Conflict { ref changes, .. }) => {
                for (quad, commit) in changes {
                    output::note(
                        "conflict",
                        format!("commit {commit} changed {}", output::quad(quad)?),
                    );
                }
                Err(Failure::new(format!("{error}; --force undoes it anyway")))
            }
            undone => {
                output::acknowledge(undone?.number());
                Ok(())
            }
        })
    }
}
