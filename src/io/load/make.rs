//! Loads again the sources that have changed.

use std::fmt;

use super::job::Job;
use super::options::Mode;
use super::origins::Origins;
use super::plan::Plan;
use super::{Load, LoadIf, LoadReport, SourceReport, imported};
use crate::engine::{Store, View};
use crate::error::{Error, Result};
use crate::io::Source;
use crate::io::settings::{Settings, UPLOADED, detail};
use crate::io::source::Upload;
use crate::term::{GraphKey, Origin};

/// Changed sources that have been read and not committed yet; see [`Store::prepare_make`].
pub struct PreparedMake {
    plan: Plan<'static>,
    options: Load,
    /// What the store knew of its sources when they were read.
    known: Vec<(GraphKey, Vec<Origin>)>,
}

fn known(view: &View) -> Vec<(GraphKey, Vec<Origin>)> {
    let all =
        view.dataset.members().map(|it| (it.key.clone(), it.graph.properties.sources.clone()));
    let mut known: Vec<_> = all.filter(|(_, sources)| !sources.is_empty()).collect();
    known.sort_by(|(a, _), (b, _)| a.cmp(b));
    known
}

fn source_of(origin: &Origin) -> Source<'static> {
    if detail(&origin.details, UPLOADED).is_none() {
        return Source::url(&origin.url);
    }
    let open = || Err(Error::invalid("it came through a server", "load it again where it is"));
    let (name, url) = (origin.url.clone(), Some(origin.url.clone()));
    Source::upload(Upload { name, url, may_fetch: false, open: Box::new(open) })
}

impl Store {
    /// Reloads, as one commit, every source that has changed since it was loaded.
    ///
    /// Each source is read with the settings of its last load, so `options` only says how to reach
    /// the sources and how to commit. A source that cannot be opened is
    /// [reported](super::SourceStatus::Unavailable), and its graphs stay.
    ///
    /// # Errors
    ///
    /// The errors of [`load`](Self::load), if a changed source is not valid or cannot be read to
    /// its end, or if the commit fails. No source is reloaded then, unless the outcome is unknown.
    pub fn make(&self, options: &Load) -> Result<LoadReport> {
        self.check_writable()?;
        self.prepare_make(options)?.place(self)
    }

    /// Does the slow half of [`make`](Self::make): asks every source, and parses those that have
    /// changed. This works on a read-only store, so the lock is needed only to commit.
    ///
    /// ```
    /// use tripledger::io::Load;
    /// use tripledger::{Options, Store};
    ///
    /// # let directory = tempfile::tempdir()?;
    /// # Store::attach(&directory)?;
    /// let reader = Options::new().read_only(true).attach(&directory)?;
    /// let prepared = reader.prepare_make(&Load::new())?;
    /// if prepared.has_changes() {
    ///     prepared.commit(&Store::attach(&directory)?)?;
    /// }
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Syntax`], [`Error::Limit`] or
    /// [`Error::Invalid`] if a changed source is not valid, and
    /// [`Error::Io`] or [`Error::Fetch`] if it cannot be
    /// read to its end.
    #[doc(hidden)]
    pub fn prepare_make(&self, options: &Load) -> Result<PreparedMake> {
        let options = Load { mode: Mode::Refresh, condition: LoadIf::Changed, ..options.clone() };
        let view = self.view();
        let mut jobs = Vec::new();
        for (_, origin) in Origins::of(&view).0.values().filter_map(|graphs| graphs.first()) {
            if !imported::is_undated(origin) {
                let mut source = source_of(origin);
                source.settings = Settings::from_details(&origin.details);
                let mut job = Job::new(source)?;
                job.is_optional = true;
                jobs.push(job);
            }
        }
        let plan = Plan::read(jobs, &view, self.bulk_of_reader(options.memory), &options, false)?;
        Ok(PreparedMake { plan, options, known: known(&view) })
    }
}

impl PreparedMake {
    /// Whether any source has changed.
    pub fn has_changes(&self) -> bool {
        self.plan.jobs.iter().any(Job::was_read)
    }

    /// What became of each source.
    pub fn sources(&self) -> impl Iterator<Item = &SourceReport> {
        self.plan.jobs.iter().map(|job| &job.report)
    }

    /// Commits what was read. If sources have been loaded or unloaded in the meantime, it is out of
    /// date, and the store's sources are read afresh.
    ///
    /// # Errors
    ///
    /// Fails as [`Store::make`] does.
    pub fn commit(self, store: &Store) -> Result<LoadReport> {
        if known(&store.view()) != self.known {
            return store.make(&self.options);
        }
        self.place(store)
    }

    fn place(self, store: &Store) -> Result<LoadReport> {
        store.commit_report(&self.options, |tx| self.plan.place(tx))
    }
}

impl fmt::Debug for PreparedMake {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("PreparedMake");
        fields.field("has_changes", &self.has_changes()).finish_non_exhaustive()
    }
}
