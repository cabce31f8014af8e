//! Writing: asserts and retracts on a private copy of the dataset.

use std::fmt;
use std::marker::PhantomData;
use std::num::NonZero;
use std::ops::Deref;
use std::sync::Arc;

use oxrdf::{BlankNode, GraphNameRef, QuadRef};

use super::log::{Log, Note, Savepoint};
use super::{Pattern, View};
use crate::commit::{CommitId, Timestamp};
use crate::engine::dataset::{Dataset, Member, Slot};
use crate::engine::files::{Files, Staged};
use crate::engine::journal::{Record, Statement};
use crate::error::{Error, Result};
use crate::term::{GraphKey, Line, Properties, key};

/// Changes that are committed together or not at all, over any number of graphs.
///
/// It dereferences to a [`View`] that has its own writes; clone that to keep a moment of it. A
/// method that fails has changed nothing, so the transaction can go on.
///
/// ```
/// use tripledger::oxrdf::{GraphName, Literal, NamedNode, Quad, vocab::rdfs};
/// use tripledger::{Error, Pattern, Store};
///
/// let (store, work) = (Store::in_memory(), NamedNode::new("http://example.org/night-watch")?);
/// let label = |text| Quad::new(work.clone(), rdfs::LABEL, Literal::from(text), GraphName::DefaultGraph);
/// store.transaction(|tx| {
///     tx.log("by(jan)");
///     tx.assert(&label("The Night Watch"))?;
///     let nested = tx.transaction(|tx| {
///         tx.retract_all(Pattern::any())?;
///         Err::<(), _>(Error::abort("second thoughts"))
///     });
///     assert!(nested.is_err() && tx.contains(&label("The Night Watch"))?);
///     Ok(())
/// })?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Transaction<'a> {
    pub(super) view: View,
    pub(super) log: Log,
    /// `None` in memory and in a what-if transaction.
    pub(super) files: Option<&'a Files>,
    pub(super) staged: Vec<Staged>,
    pub(crate) threads: usize,
    /// The commit's time, where it is not now.
    pub(crate) time: Option<Timestamp>,
    pub(super) author: Option<Arc<str>>,
    scratch: Vec<u8>,
    /// Invariant, so that two transactions cannot be swapped.
    brand: PhantomData<fn(&'a ()) -> &'a ()>,
}

impl Deref for Transaction<'_> {
    type Target = View;

    fn deref(&self) -> &View {
        &self.view
    }
}

/// Ends a nested transaction, also when it panics.
struct Nested<'t, 'a> {
    tx: &'t mut Transaction<'a>,
    savepoint: Savepoint,
    /// What to go back to; `None` once it has succeeded.
    before: Option<View>,
}

impl Drop for Nested<'_, '_> {
    fn drop(&mut self) {
        self.tx.log.end(&self.savepoint, self.before.is_none());
        if let Some(view) = self.before.take() {
            self.tx.view = view;
        }
    }
}

impl<'a> Transaction<'a> {
    pub(super) fn new(dataset: Arc<Dataset>, files: Option<&'a Files>, threads: usize) -> Self {
        let (log, scratch) = (Log::new(), Vec::with_capacity(512));
        let (staged, time, author, brand) = Default::default();
        Self { view: View::new(dataset), log, files, staged, threads, time, author, scratch, brand }
    }

    /// Returns the number of the commit that this transaction started from, as [`View::commit`] does.
    ///
    /// **This commits nothing.** A transaction is committed when its closure returns `Ok`.
    #[must_use = "this commits nothing, and only returns the last commit's number; \
                  to commit the transaction, return `Ok` from its closure"]
    pub fn commit(&self) -> CommitId {
        self.view.commit()
    }

    /// Gives this transaction a message, which its `begin` records and the history show.
    pub fn log(&mut self, message: impl Into<String>) {
        self.log.set_message(message.into());
    }

    /// Says who makes this commit, in place of the store's [default author](crate::Options::author).
    /// A commit has one author, so a nested transaction sets that of the whole.
    pub fn set_author(&mut self, author: impl Into<String>) {
        self.author = Some(author.into().into());
    }

    /// As [`log`](Self::log), and if the transaction changes anything it also leaves a record in the
    /// journal of `graph`. With a graph for each user, that journal lists all that the user did.
    pub fn log_in<'g>(&mut self, message: impl Into<String>, graph: impl Into<GraphNameRef<'g>>) {
        self.log(message);
        self.log.note(&GraphKey::new(graph), Note::ForceFrame);
    }

    /// Runs `work` as a nested transaction: if it fails or panics, only its own changes are undone.
    ///
    /// # Errors
    ///
    /// Only the error that `work` returns. The outer transaction can go on after it.
    pub fn transaction<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.try_transaction(work)
    }

    /// As [`transaction`](Self::transaction), with an error type of the caller's own.
    ///
    /// # Errors
    ///
    /// Only the error that `work` returns. The outer transaction can go on after it.
    pub fn try_transaction<T, E>(
        &mut self,
        work: impl FnOnce(&mut Self) -> Result<T, E>,
    ) -> Result<T, E> {
        let (savepoint, before) = (self.log.begin(), Some(self.view.clone()));
        let mut nested = Nested { tx: self, savepoint, before };
        work(nested.tx).inspect(|_| nested.before = None)
    }

    /// A blank node that no store has ever held: its label has over 120 random bits.
    pub fn blank_node(&self) -> BlankNode {
        BlankNode::default()
    }

    /// Adds a quad, and creates its graph if that is missing. Returns `false` if the quad was there
    /// already.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] for a literal of the type `rdf:langString` or `rdf:dirLangString` that
    /// has no language tag. [`Error::Limit`] if a term is too large or too deeply nested, or the
    /// graph has too many terms, and [`Error::Damaged`] if the graph's snapshot is damaged.
    pub fn assert<'q>(&mut self, quad: impl Into<QuadRef<'q>>) -> Result<bool> {
        self.assert_with_line(quad, 0)
    }

    /// As [`assert`](Self::assert), and also records the line of the source that the quad came
    /// from. The line 0 stands for none. A quad that is there already keeps the line that it has.
    ///
    /// # Errors
    ///
    /// Those of [`assert`](Self::assert).
    pub fn assert_with_line<'q>(
        &mut self,
        quad: impl Into<QuadRef<'q>>,
        line: u32,
    ) -> Result<bool> {
        let line = NonZero::new(line);
        self.with_keys(quad.into(), |tx, graph, keys| {
            key::check_language(keys[2])?;
            tx.assert_keys(graph, keys, line)
        })
    }

    /// Removes a quad. Returns `false` if it was not there.
    ///
    /// # Errors
    ///
    /// [`Error::Limit`] if a term is too large or too deeply nested, and [`Error::Damaged`] if the
    /// graph's snapshot is damaged.
    pub fn retract<'q>(&mut self, quad: impl Into<QuadRef<'q>>) -> Result<bool> {
        self.with_keys(quad.into(), Self::retract_keys)
    }

    /// Removes every quad that matches, and returns how many there were. Their graphs stay, even if
    /// they are now empty.
    ///
    /// # Errors
    ///
    /// [`Error::Damaged`] if a snapshot is damaged where the matches lie. No quad is removed then.
    pub fn retract_all(&mut self, pattern: Pattern<'_>) -> Result<u64> {
        let (mut matches, mut count) = (self.matches(pattern), 0);
        self.transaction(|tx| {
            while let Some(found) = matches.next()? {
                count += u64::from(tx.retract_keys(found.member.key.as_bytes(), found.keys)?);
            }
            Ok(count)
        })
    }

    fn with_keys<T>(
        &mut self,
        quad: QuadRef<'_>,
        work: impl FnOnce(&mut Self, &[u8], [&[u8]; 3]) -> Result<T>,
    ) -> Result<T> {
        let mut scratch = std::mem::take(&mut self.scratch);
        scratch.clear();
        let mut ends = [0; 3];
        for (end, term) in
            ends.iter_mut().zip([quad.subject.into(), quad.predicate.into(), quad.object])
        {
            key::encode(term, &mut scratch)?;
            *end = scratch.len();
        }
        GraphKey::encode(quad.graph_name, &mut scratch);
        let [s, p, o] = ends;
        let result = work(self, &scratch[o..], [&scratch[..s], &scratch[s..p], &scratch[p..o]]);
        self.scratch = scratch;
        result
    }

    pub(crate) fn dataset_mut(&mut self) -> &mut Dataset {
        Arc::make_mut(&mut self.view.dataset)
    }

    /// `graph` is the bytes of a [`GraphKey`], and `keys` are a triple's.
    pub(crate) fn assert_keys(
        &mut self,
        graph: &[u8],
        keys: [&[u8]; 3],
        line: Line,
    ) -> Result<bool> {
        let slot = self.slot_or_create(graph)?;
        let added = self.member_mut(slot).graph.assert(keys, line)?;
        if added {
            self.record_change(slot, &Record::Assert(Statement { keys, line }));
        }
        Ok(added)
    }

    pub(crate) fn retract_keys(&mut self, graph: &[u8], keys: [&[u8]; 3]) -> Result<bool> {
        let Some(slot) = self.dataset.slot(graph) else { return Ok(false) };
        let Some(line) = self.member_mut(slot).graph.retract(keys)? else { return Ok(false) };
        self.record_change(slot, &Record::Retract(Statement { keys, line }));
        Ok(true)
    }

    pub(super) fn slot_or_create(&mut self, graph: &[u8]) -> Result<Slot> {
        if let Some(slot) = self.dataset.slot(graph) {
            return Ok(slot);
        }
        key::check_size(graph)?;
        let key = GraphKey::from_bytes(graph)
            .ok_or_else(|| Error::invalid("a graph's name", "it is no IRI or blank node"))?;
        self.log.record(&key, &Record::Create);
        self.log.note(&key, Note::Changed);
        Ok(self.dataset_mut().insert(Member::new(key, Default::default())))
    }

    pub(super) fn member_mut(&mut self, slot: Slot) -> &mut Member {
        self.dataset_mut().at_mut(slot).expect("a slot that a name leads to has its graph")
    }

    /// Logs a change that has been made to a graph's triples.
    pub(super) fn record_change(&mut self, slot: Slot, record: &Record) {
        let Some(member) = self.view.dataset.at(slot) else { return };
        self.log.record(&member.key, record);
        if !member.graph.properties.modified && !member.key.is_ledger() {
            let new = Properties { modified: true, ..Properties::clone(&member.graph.properties) };
            self.change_properties(slot, new);
        }
    }

    /// Returns whether that changed them.
    pub(super) fn change_properties(&mut self, slot: Slot, new: Properties) -> bool {
        let member = self.member_mut(slot);
        if *member.graph.properties == new {
            return false;
        }
        let old = std::mem::replace(&mut member.graph.properties, Arc::new(new.clone()));
        let graph = member.key.clone();
        self.log.record(&graph, &Record::Properties { old: Arc::unwrap_or_clone(old), new });
        true
    }
}

impl fmt::Debug for Transaction<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Transaction").field("after", &self.commit()).finish_non_exhaustive()
    }
}
