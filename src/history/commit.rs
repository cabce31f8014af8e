//! One commit of the history.

use std::collections::BTreeMap;
use std::fmt;
use std::io::Write;
use std::sync::Arc;
use std::time::SystemTime;

use super::Change;
use super::diff::{Changes, Step};
use super::summary::GraphSummary;
use crate::commit::CommitId;
use crate::engine::difference;
use crate::engine::read::KeyPattern;
use crate::engine::store_files::{CommitFrames, LogEntry, Record, StoreFiles};
use crate::error::Result;
use crate::syntax::patch::{BlankNodeForm, writer};
use crate::term::ledger::tag_of;
use crate::term::{GraphKey, TagName};

/// A commit: when it was made, why, and what it changed.
#[derive(Clone)]
pub struct Commit(Arc<(CommitFrames, StoreFiles)>);

impl Commit {
    pub(super) fn new(entry: CommitFrames, files: &StoreFiles) -> Self {
        Self(Arc::new((entry, files.clone())))
    }

    pub(super) fn entry(&self) -> &CommitFrames {
        &self.0.0
    }

    pub(crate) fn log_entry(&self) -> LogEntry {
        LogEntry::of(self.entry())
    }

    /// Its number.
    pub fn number(&self) -> CommitId {
        self.entry().meta.commit
    }

    /// When it was made, by the clock of its writer.
    pub fn time(&self) -> SystemTime {
        self.entry().begin().0.into()
    }

    /// The message of its transaction.
    pub fn message(&self) -> Option<&str> {
        self.entry().begin().1
    }

    /// Who made it, if its writer has said so.
    pub fn author(&self) -> Option<&str> {
        self.entry().author()
    }

    /// The graphs that have a record of it. A commit that changes only settings has none.
    pub fn graphs(&self) -> Vec<GraphSummary> {
        let changed = self
            .entry()
            .frames()
            .filter_map(|(graph, records)| GraphSummary::of_frame(graph, records));
        changed
            .chain(
                self.entry()
                    .replacements_with_kept()
                    .into_iter()
                    .filter_map(GraphSummary::of_replacement),
            )
            .collect()
    }

    /// The tags that it made or moved, each with the commit that it then named, and with `None` the
    /// tags that it removed.
    pub fn tag_changes(&self) -> BTreeMap<TagName, Option<CommitId>> {
        let ledger = self.entry().frames().filter(|(graph, _)| graph.is_ledger());
        let mut changes = BTreeMap::new();
        for (old, new) in ledger.flat_map(|(_, records)| records).map(|it| it.effect()) {
            changes.extend(old.and_then(|it| tag_of(it.keys)).map(|(name, _)| (name, None)));
            changes.extend(new.and_then(|it| tag_of(it.keys)).map(|(name, it)| (name, Some(it))));
        }
        changes
    }

    /// Calls `visit` with each change, graph by graph.
    ///
    /// The triples of a load are in no journal, so they are read from the graph's snapshots.
    ///
    /// # Errors
    ///
    /// The first error of `visit`. [`Error::Pruned`](crate::Error::Pruned) if files that the commit
    /// needs have been pruned since it was found, and [`Error::Damaged`](crate::Error::Damaged) or
    /// [`Error::Io`](crate::Error::Io) if they cannot be read.
    pub fn for_each_change(&self, visit: impl FnMut(Change) -> Result<()>) -> Result<()> {
        self.for_each(visit)
    }

    /// Writes it as one transaction of RDF Patch, under headers for its number, time, message and
    /// author.
    ///
    /// # Errors
    ///
    /// [`Error::Output`](crate::Error::Output) if `out` fails, and the errors of
    /// [`for_each_change`](Self::for_each_change). What was written then has no `TC`, so nothing of
    /// it can be applied.
    pub fn write_patch(&self, out: impl Write) -> Result<()> {
        self.write_patch_with(out, BlankNodeForm::Plain)
    }

    /// As [`write_patch`](Self::write_patch), with blank nodes in this form.
    ///
    /// # Errors
    ///
    /// [`Error::Output`](crate::Error::Output) if `out` fails, or the error of a store that cannot be
    /// read. What was written then has no `TC`, so nothing of it can be applied.
    pub fn write_patch_with(&self, out: impl Write, form: BlankNodeForm) -> Result<()> {
        let ((time, message), mut headers) = (self.entry().begin(), String::new());
        writer::commit_headers(&mut headers, self.number(), time, message, self.author());
        self.write_rows(headers, out, form)
    }
}

impl Changes for Commit {
    fn graphs(&self) -> Vec<(GraphKey, bool)> {
        let mut graphs = Vec::new();
        for (graph, mut records) in self.entry().frames() {
            graphs.extend(records.any(|it| it == Record::Create).then(|| (graph.clone(), true)));
        }
        let replaced =
            self.entry().replacements().filter(|it| it.before.is_none() || it.after.is_none());
        graphs.extend(replaced.map(|it| (it.graph, it.after.is_some())));
        graphs
    }

    fn steps_in(&self, is_chosen: &dyn Fn(&GraphKey) -> bool, step: Step) -> Result<()> {
        let (entry, files) = &*self.0;
        entry.steps(files, is_chosen, step)
    }
}

impl CommitFrames {
    /// Visits the changes to the chosen graphs.
    pub(super) fn steps(
        &self,
        files: &StoreFiles,
        is_chosen: &dyn Fn(&GraphKey) -> bool,
        step: Step,
    ) -> Result<()> {
        for (graph, records) in self.frames().filter(|(graph, _)| is_chosen(graph)) {
            for (old, new) in records.map(|record| record.effect()) {
                old.map_or(Ok(()), |old| step(graph, false, old.keys, old.line))?;
                new.map_or(Ok(()), |new| step(graph, true, new.keys, new.line))?;
            }
        }
        for it in self.replacements().filter(|it| is_chosen(&it.graph)) {
            let all = KeyPattern::default();
            let [before, after] =
                files.with_timeline(|past| past.around(self.meta.commit, &it, &all))?;
            difference(before.as_ref(), after.as_ref(), &mut |adds, keys, line| {
                step(&it.graph, adds, keys, line)
            })?;
        }
        Ok(())
    }
}

impl fmt::Debug for Commit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Commit");
        fields
            .field("number", &self.number())
            .field("message", &self.message())
            .finish_non_exhaustive()
    }
}
