//! The commands `replicate` and `promote`.

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use clap::Args;
use signal_hook::consts::{SIGINT, SIGTERM};
use tripledger::history::When;
use tripledger::replication::{Replication, Status};
use tripledger::{CommitId, Error, Options};

use crate::failure::{DAMAGED, Failure, Outcome};
use crate::{attach, hint, output, token, units};

/// The least time between two lines about progress, and between two warnings.
const PROGRESS_EVERY: Duration = Duration::from_secs(1);
const WARNING_EVERY: Duration = Duration::from_secs(30);

/// Keep a replica or a backup in S3 up to date, or restore from one
///
/// A directory becomes a replica, with the source's commit numbers and history. It can be read and
/// served, and takes no other writes until `promote`. The command goes on until SIGTERM or Ctrl-C, and
/// resumes where it was when it is started again. For S3 it reads the AWS_* variables.
#[derive(Args)]
#[command(after_help = "Examples:\n  tripledger replicate http://primary:7878 replica\n  \
    tripledger replicate db s3://backups/db --keep 30d\n  \
    tripledger replicate s3://backups/db restored --at 2025-05-31T14:30:00Z")]
pub struct Replicate {
    /// A store's directory, the URL of its server, or s3://BUCKET/PREFIX
    source: PathBuf,
    /// A replica, a new or empty directory, or s3://BUCKET/PREFIX
    dest: PathBuf,
    /// Stop at the commit that the source has now
    #[arg(long)]
    once: bool,
    /// Stop at this commit, tag or time; DEST must be a directory
    #[arg(long, value_name = "WHEN")]
    at: Option<When>,
    /// Delete the objects in DEST that no moment within this age needs, such as 12h or 30d
    #[arg(long, value_name = "AGE", value_parser = units::age, conflicts_with = "at")]
    keep: Option<Duration>,
    /// Show the server the token in this file [default: $TRIPLEDGER_TOKEN]
    #[arg(long, value_name = "FILE")]
    token_file: Option<PathBuf>,
    /// Ask this machine's metadata service for credentials if the AWS_* variables have none
    #[arg(long)]
    instance_credentials: bool,
}

impl Replicate {
    pub fn run(self) -> Outcome {
        let mut replication = Replication::new(&self.source, &self.dest)
            .instance_credentials(self.instance_credentials);
        replication = self.keep.into_iter().fold(replication, Replication::keep);
        replication = token::read(self.token_file.as_ref())?
            .into_iter()
            .fold(replication, Replication::token);
        let mut progress = Progress::default();
        let last = match self.at {
            Some(when) => replication.restore(when),
            None if self.once => replication.once(),
            None => replication.follow(|status| progress.report(&status)),
        };
        progress.reached(last.map_err(failure)?);
        Ok(())
    }
}

fn failure(error: Error) -> Failure {
    match error {
        Error::Diverged { .. } => Failure::from(error)
            .with("the destination keeps what it has; to follow this source, give a new one"),
        // `check` and `repair` cannot help with an object.
        Error::Damaged(damage) if damage.file().starts_with("s3:") => {
            Failure::Status(DAMAGED, Some(format!("the backup is damaged: {damage}")))
        }
        error => error.into(),
    }
}

/// What has been printed, and whether a signal has come.
#[derive(Default)]
struct Progress {
    printed: Option<(CommitId, Instant)>,
    /// When the last warning was printed, if the source has not answered since.
    warned: Option<Instant>,
    is_stopped: Option<Arc<AtomicBool>>,
}

impl Progress {
    fn report(&mut self, status: &Status) -> ControlFlow<()> {
        // During the first copy nothing is lost by ending at once, which signals do until now.
        let is_stopped = self.is_stopped.get_or_insert_with(catch_signals).load(Ordering::Relaxed);
        match status {
            Status::Reached { commit, .. } => {
                if self.warned.take().is_some() {
                    output::note("note", "replication has resumed");
                }
                if self.printed.is_none_or(|(_, at)| at.elapsed() >= PROGRESS_EVERY) {
                    self.reached(*commit);
                }
            }
            Status::Retrying { error, .. }
                if self.warned.is_none_or(|at| at.elapsed() >= WARNING_EVERY) =>
            {
                output::note("warning", format!("{}; trying again", hint::message(error)));
                self.warned = Some(Instant::now());
            }
            _ => {}
        }
        if is_stopped { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    fn reached(&mut self, commit: CommitId) {
        if self.printed.is_none_or(|(printed, _)| printed != commit) {
            let done = format!("replicated up to commit {commit}");
            output::confirm(&done, [done.clone()]);
            self.printed = Some((commit, Instant::now()));
        }
    }
}

/// The first signal sets the flag, and a second one ends the process.
fn catch_signals() -> Arc<AtomicBool> {
    let flag = Arc::new(AtomicBool::new(false));
    for signal in [SIGTERM, SIGINT] {
        // A signal that cannot be caught ends the process, which a replica survives.
        let _ = signal_hook::flag::register_conditional_default(signal, flag.clone())
            .and_then(|_| signal_hook::flag::register(signal, flag.clone()));
    }
    flag
}

/// Make a replica a store of its own, which takes writes
///
/// Stop its `replicate` first. It cannot follow a source again.
#[derive(Args)]
#[command(after_help = "Example:\n  tripledger promote replica")]
pub struct Promote {
    /// The replica's directory
    db: PathBuf,
}

impl Promote {
    pub fn run(self) -> Outcome {
        let last =
            Options::new().promote(attach::directory(&self.db)?).map_err(|error| match error {
                Error::Locked { .. } => Failure::from(error).with("stop its `replicate` first"),
                error => error.into(),
            })?;
        let done = format!("promoted at commit {last}");
        output::confirm(&done, [done.clone()]);
        Ok(())
    }
}
