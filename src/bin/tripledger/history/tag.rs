//! The command `tag`.

use std::io::Write;
use std::path::PathBuf;

use clap::Args;
use tripledger::history::{TagName, When};

use crate::attach::{self, Message};
use crate::failure::{Failure, Outcome};
use crate::output;

/// List the tags, or give a name to a state
///
/// A tag can stand wherever a commit number can, and `prune` keeps the state that it names. Making
/// or removing a tag is a commit. The list has each name and its commit, with a tab between them.
#[derive(Args)]
#[command(after_help = "Examples:\n  tripledger tag db v1.0\n  tripledger diff db v1.0")]
pub struct Tag {
    /// The store's directory
    db: PathBuf,
    /// The new tag: letters, digits, `.`, `-`, `_` and `/`
    name: Option<TagName>,
    /// The state that it names
    #[arg(default_value = "HEAD")]
    when: When,
    /// Move the tag if it names another commit
    #[arg(long, requires = "name")]
    force: bool,
    /// Remove this tag
    #[arg(long, value_name = "NAME", conflicts_with = "name")]
    remove: Option<TagName>,
    #[command(flatten)]
    message: Message,
}

impl Tag {
    pub fn run(self) -> Outcome {
        let Some(name) = self.name.or(self.remove) else { return self.list() };
        attach::maintain(&self.db, &self.message.author, |store| {
            let history = store.history()?;
            let old = history.tags()?.get(&name).copied();
            let new = self.name.map(|_| history.resolve(self.when)).transpose()?;
            match (old, new) {
                (None, None) => return Err(Failure::new(format!("there is no tag `{name}`"))),
                (Some(old), Some(new)) if old != new && !self.force => {
                    let problem = format!("the tag `{name}` already names commit {old}");
                    return Err(Failure::new(problem).with("--force moves it"));
                }
                _ => {}
            }
            let committed = store.transaction(|tx| {
                self.message.log(tx);
                if old != new {
                    tx.remove_tag(name.as_str())?;
                }
                new.map_or(Ok(()), |commit| tx.tag(name.as_str(), commit))
            })?;
            output::acknowledge(committed.number());
            Ok(())
        })
    }

    fn list(&self) -> Outcome {
        let history = attach::history(&self.db)?;
        let (tags, oldest) = (history.tags()?, history.oldest()?);
        output::with_stdout(|out| {
            for (name, commit) in tags {
                let remark = if commit < oldest { "\tpruned" } else { "" };
                writeln!(out, "{name}\t{commit}{remark}")?;
            }
            Ok(())
        })
    }
}
