//! Keeps a repaired store from having a tag that names another state than it did in the old one.

use std::collections::BTreeMap;

use super::loss::Loss;
use crate::commit::CommitId;
use crate::engine::Transaction;
use crate::error::Result;
use crate::term::TagName;
use crate::term::ledger::tag_of;

/// The tags that the repaired store must do without.
#[derive(Default)]
pub(super) struct LostTags(BTreeMap<TagName, CommitId>);

impl LostTags {
    /// For a store that starts a new history, in which the old numbers mean nothing.
    pub fn remove_all(&mut self, tx: &mut Transaction) -> Result<()> {
        self.0 = tx.tags()?;
        self.0.keys().try_for_each(|name| tx.remove_tag(name.as_str()).map(drop))
    }

    /// Whether a rescued commit may add this triple to the ledger. The two stores have the same
    /// states up to the commit `shared`, if they have any in common.
    pub fn admits(
        &mut self,
        tx: &Transaction,
        keys: [&[u8]; 3],
        shared: Option<CommitId>,
    ) -> Result<bool> {
        let Some((name, commit)) = tag_of(keys) else { return Ok(true) };
        let is_right = Some(commit) <= shared && tx.tagged(name)?.is_none_or(|it| it == commit);
        self.0.extend((!is_right).then_some((name, commit)));
        Ok(is_right)
    }

    /// Notes that a rescued commit takes this triple out of the ledger.
    pub fn forget(&mut self, keys: [&[u8]; 3]) {
        self.0.retain(|&name, &mut commit| tag_of(keys) != Some((name, commit)));
    }

    pub fn into_losses(self) -> impl Iterator<Item = Loss> {
        self.0.into_iter().map(|(name, commit)| Loss::Tag { name, commit })
    }
}
