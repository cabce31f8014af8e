//! The command `make`.

use std::path::PathBuf;
use std::thread;
use std::time::Duration;

use clap::Args;
use tripledger::io::SourceStatus;
use tripledger::unstable::PreparedMake;
use tripledger::{Error, Hint, Options};

use crate::failure::{Failure, Outcome};
use crate::load_flags::LoadFlags;
use crate::{attach, output, summary, units};

/// How long `--watch` waits before it asks for the lock again.
const RETRY_AFTER: Duration = Duration::from_millis(500);

/// Load again the sources that have changed, as one commit
///
/// Each is read with the options that it was loaded with.
#[derive(Args)]
#[command(after_help = "Example:\n  tripledger make db --watch")]
pub struct Make {
    /// The store's directory
    db: PathBuf,
    /// Go on, and reload files as they change; the store is locked only to commit
    #[arg(long)]
    watch: bool,
    /// How often --watch asks URLs, and looks for sources that were added to the store
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = units::seconds)]
    #[arg(requires = "watch")]
    interval: Duration,
    #[command(flatten)]
    loading: LoadFlags,
}

/// An error's message. The flags that a parser recommends are those of `load`.
fn explain(error: &Error) -> String {
    let message = crate::hint::message(error);
    if let Some(
        Hint::SkipBadStatements
        | Hint::NameEncoding
        | Hint::ReadAsNQuads
        | Hint::ReadAsTurtle
        | Hint::ReadAsTriG
        | Hint::ReadAsRdfa,
    ) = error.hint()
    {
        return message + "; `make` repeats a source's last `load`, so give the flag there";
    }
    message
}

impl Make {
    pub fn run(self) -> Outcome {
        if self.watch {
            return self.watch();
        }
        attach::maintain(&self.db, &self.loading.message.author, |store| {
            let (load, bar) = self.loading.options()?;
            let made = store.make(&load);
            drop(bar);
            match made {
                Err(error @ (Error::Syntax(_) | Error::Invalid { .. })) => {
                    Err(Failure::new(explain(&error)))
                }
                made => summary::print_load(&made?, false),
            }
        })
    }

    /// A source in error is somebody's work in progress, so that is said once and is no failure.
    fn watch(&self) -> Outcome {
        if !attach::is_store(&self.db) {
            attach::maintain(&self.db, &self.loading.message.author, |_| Ok(()))?;
        }
        // Only the first attach warns of what it finds, which would be the same in every round.
        let (mut first, mut said) = (Some(attach::reader(&self.db)?), Vec::new());
        loop {
            let again = || Options::new().read_only(true).attach(&self.db);
            let reader = first.take().map_or_else(again, Ok)?;
            let watcher = reader.view().watch_sources()?;
            let (load, bar) = self.loading.options()?;
            let prepared = reader.prepare_make(&load);
            drop((bar, reader));
            let complaints = match prepared {
                Ok(prepared) if prepared.has_changes() => self.commit(prepared)?,
                Ok(prepared) => unavailable(&prepared),
                Err(error) => complaint(error)?,
            };
            for (at, complaint) in complaints.iter().enumerate() {
                if !said.contains(complaint) && !complaints[..at].contains(complaint) {
                    output::note("error", complaint);
                }
            }
            said = complaints;
            watcher.wait(self.interval);
        }
    }

    /// Waits for the lock, and returns what went wrong if the next round may cure it.
    fn commit(&self, prepared: PreparedMake) -> Result<Vec<String>, Failure> {
        let (mut prepared, mut complaints) = (Some(prepared), Vec::new());
        loop {
            let outcome = attach::maintain(&self.db, &self.loading.message.author, |store| {
                match prepared.take().map(|prepared| prepared.commit(store)).transpose() {
                    Ok(report) => report.map_or(Ok(()), |it| summary::print_load(&it, false)),
                    Err(error) => complaint(error).map(|it| complaints = it),
                }
            });
            match outcome {
                Err(Failure::Library(Error::Locked { .. })) => thread::sleep(RETRY_AFTER),
                outcome => return outcome.map(|()| complaints),
            }
        }
    }
}

fn complaint(error: Error) -> Result<Vec<String>, Failure> {
    match error {
        Error::Damaged(_) | Error::OutcomeUnknown { .. } => Err(error.into()),
        error => Ok(vec![explain(&error)]),
    }
}

fn unavailable(prepared: &PreparedMake) -> Vec<String> {
    let reasons = prepared.sources().filter_map(|source| match source.status() {
        SourceStatus::Unavailable(reason) => Some(reason.clone()),
        _ => None,
    });
    reasons.collect()
}
