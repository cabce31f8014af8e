//! Attaching the store that a command names.

use std::path::{Path, PathBuf};

use clap::Args;
use tripledger::history::{History, When};
use tripledger::unstable::remote::Commits;
use tripledger::{AttachReport, Error, Options, Store, Transaction, View};

use crate::failure::{Failure, Outcome};
use crate::progress::Bar;
use crate::{output, session};

#[derive(Args)]
pub struct Message {
    /// The commit's message, which `log` and `journal` show
    #[arg(short, long, allow_hyphen_values = true)]
    pub message: Option<String>,
    #[command(flatten)]
    pub author: Author,
}

#[derive(Args, Default)]
pub struct Author {
    /// Who makes the commit [default: $TRIPLEDGER_AUTHOR]
    #[arg(id = "author", long = "author", value_name = "TEXT")]
    pub name: Option<String>,
}

pub fn usual_author() -> Option<String> {
    Some(std::env::var_os("TRIPLEDGER_AUTHOR")?.to_string_lossy().into_owned())
}

impl Author {
    /// The options of a store whose commits have this author. An empty name is none.
    pub fn options(&self) -> Options {
        let name = self.name.clone().or_else(usual_author).filter(|name| !name.is_empty());
        name.into_iter().fold(Options::new(), Options::author)
    }
}

impl Message {
    pub fn log(&self, tx: &mut Transaction) {
        self.message.iter().for_each(|message| tx.log(message));
    }
}

/// The store that a reading command looks at.
#[derive(Args)]
pub struct StoreFlags {
    /// The store's directory
    pub db: PathBuf,
    /// Read the store as it was after this commit or tag, or at this ISO 8601 time
    #[arg(long, value_name = "WHEN")]
    pub at: Option<When>,
}

impl StoreFlags {
    pub fn view(&self) -> Result<View, Failure> {
        self.view_of(&reader(&self.db)?)
    }

    /// As [`view`](Self::view), where the store is attached already.
    pub fn view_of(&self, store: &Store) -> Result<View, Failure> {
        let Some(when) = self.at else { return Ok(store.view()) };
        // What the user types today is written with today's prefixes.
        let prefixes = store.view().prefixes()?;
        Ok(store.view_at(when)?.what_if(|tx| {
            prefixes.iter().try_for_each(|(alias, iri)| tx.replace_prefix(alias, iri))?;
            Ok(tx.clone())
        })?)
    }
}

/// The `http:` or `https:` URL that stands in place of DB, if one does.
pub fn url(db: &Path) -> Option<&str> {
    let db = db.to_str()?;
    let (scheme, _) = db.split_once("://")?;
    ["http", "https"].iter().any(|it| scheme.eq_ignore_ascii_case(it)).then_some(db)
}

/// DB, unless it is a URL.
pub fn directory(db: &Path) -> Result<&Path, Failure> {
    match url(db) {
        None => Ok(db),
        Some(_) if cfg!(feature = "http") => {
            Err(Failure::usage("this command needs the store's directory as DB, not a URL"))
        }
        Some(_) => Err(Failure::new("this tripledger was built without the feature `http`")),
    }
}

fn attach(db: &Path, options: Options) -> Result<Store, Failure> {
    if let Some(served) = session::store() {
        return Ok(served);
    }
    directory(db)?;
    let (options, bar) = Bar::of_attach(options);
    let store = options.attach(db)?;
    drop(bar);
    warn_of_torn_write(store.attach_report());
    Ok(store)
}

pub fn warn_of_torn_write(report: &AttachReport) {
    if report.torn_bytes() > 0 || report.discarded_commits().is_some() {
        output::note("warning", format!("the last writer did not finish: {report}"));
    }
}

/// The store's commits, without attaching it.
pub fn history(db: &Path) -> Result<History, Failure> {
    directory(db)?;
    let history = session::store().map_or_else(|| History::open(db), |served| served.history())?;
    if history.whole_commits_left_out() > 0 {
        let commits = output::count(history.whole_commits_left_out(), "whole commit");
        let cause = format!("commit {} is damaged or unwritten", history.last().get() + 1);
        output::note(
            "warning",
            format!("{cause}; `tripledger repair` can save {commits} behind it"),
        );
    }
    Ok(history)
}

/// Takes no lock and creates nothing.
pub fn reader(db: &Path) -> Result<Store, Failure> {
    attach(db, Options::new().read_only(true))
}

/// Locks the store, creating it if it is missing, runs `work`, and detaches.
pub fn write(db: &Path, author: &Author, work: impl FnOnce(&Store) -> Outcome) -> Outcome {
    write_with(db, author.options(), work)
}

/// As [`write`], for a command that works on what a store holds. If there is no store yet, its path
/// is most likely mistyped.
pub fn maintain(db: &Path, author: &Author, work: impl FnOnce(&Store) -> Outcome) -> Outcome {
    let is_new = session::current().is_none() && !is_store(db);
    write(db, author, |store| {
        if is_new {
            let db = db.display();
            output::note("warning", format!("there was no store at {db}; created an empty one"));
        }
        work(store)
    })
}

/// Every store has a file of this name from the moment that it is created.
pub fn is_store(db: &Path) -> bool {
    db.join("state").exists()
}

/// As [`write`]. A failure names the commits that were made before it, so that nobody repeats them.
pub fn write_with(db: &Path, options: Options, work: impl FnOnce(&Store) -> Outcome) -> Outcome {
    let session = session::current();
    if session.as_ref().is_some_and(|it| !it.may_write) {
        return Err(Failure::usage("this changes the store, so send it with POST"));
    }
    let store = attach(db, options)?;
    let before = store.view().commit();
    let outcome = work(&store);
    let detached = store.detach();
    let last = store.view().commit();
    let is_in_doubt = matches!(outcome, Err(Failure::Library(Error::OutcomeUnknown { .. })));
    let failure = match (outcome, detached) {
        (Ok(()), Ok(())) => return Ok(()),
        (Ok(()), Err(error)) => error.into(),
        // Writes stop because of the failure that is being reported.
        (Err(failure), Ok(()) | Err(Error::WritesStopped { .. })) => failure,
        (Err(failure), Err(error)) => {
            failure.with(format!("then detaching failed: {}", crate::hint::message(&error)))
        }
    };
    // Others commit to a served store too, so its client is told of each commit instead.
    Err(match Commits::between(before, last).filter(|_| session.is_none()) {
        Some(made) => failure.with(made.remark()),
        None if is_in_doubt => failure.with(format!("the last commit before it is {last}")),
        None => failure,
    })
}
