//! What a view knows about one predicate: its declarations and its statistics.

use std::fmt;

use oxrdf::{NamedNode, NamedNodeRef};

use super::relation::Relation;
use crate::engine::read::declarations::{inverse, is_transitive};
use crate::engine::read::{KeyPattern, Matches};
use crate::engine::{Pattern, View};
use crate::error::Result;
use crate::term::{TermTable, key};

/// One predicate of a [`View`].
#[derive(Clone)]
pub struct PredicateInfo {
    view: View,
    predicate: NamedNode,
    inverse: Option<NamedNode>,
    transitive: bool,
}

impl View {
    /// What is known of a predicate, whether or not any triple has it.
    ///
    /// # Errors
    ///
    /// [`Error::Limit`](crate::Error::Limit) if an IRI is longer than 256 MiB, and
    /// [`Error::Damaged`](crate::Error::Damaged) if the snapshot that holds the store's settings is
    /// damaged.
    pub fn predicate<'p>(&self, predicate: impl Into<NamedNodeRef<'p>>) -> Result<PredicateInfo> {
        let predicate = predicate.into().into_owned();
        let key = key::of(&predicate)?;
        let inverse =
            inverse(&self.dataset, &key)?.and_then(|it| key::decode(&it)?.try_into().ok());
        let transitive = is_transitive(&self.dataset, &key)?;
        Ok(PredicateInfo { view: self.clone(), predicate, inverse, transitive })
    }
}

impl PredicateInfo {
    /// The predicate that was [declared](crate::Transaction::set_inverse) its inverse.
    pub fn inverse(&self) -> Option<&NamedNode> {
        self.inverse.as_ref()
    }

    /// Whether it is its own inverse.
    pub fn is_symmetric(&self) -> bool {
        self.inverse() == Some(&self.predicate)
    }

    /// Whether it was [declared](crate::Transaction::set_transitive) transitive.
    pub fn is_transitive(&self) -> bool {
        self.transitive
    }

    /// The number of quads that have it.
    ///
    /// # Errors
    ///
    /// [`Error::Damaged`](crate::Error::Damaged) if a snapshot is damaged where the predicate's
    /// quads lie.
    pub fn quads(&self) -> Result<u64> {
        self.view.count(Pattern::any().predicate(&self.predicate))
    }

    /// The average number of its quads for each of its subjects, and for each of its objects; zeros
    /// if it has none. This reads them all.
    ///
    /// # Errors
    ///
    /// [`Error::Damaged`](crate::Error::Damaged) if a snapshot is damaged where the predicate's
    /// quads lie.
    pub fn branch_factors(&self) -> Result<(f64, f64)> {
        self.branch_factors_of([&key::of(&self.predicate)?])
    }

    /// As [`branch_factors`](Self::branch_factors), with the quads of its subproperties.
    ///
    /// # Errors
    ///
    /// [`Error::Damaged`](crate::Error::Damaged) if a snapshot is damaged where the predicate's
    /// quads lie.
    pub fn rdfs_branch_factors(&self) -> Result<(f64, f64)> {
        let relation = Relation::of(&self.view.dataset, &key::of(&self.predicate)?)?;
        self.branch_factors_of(
            relation.edges.iter().filter(|it| !it.inverse).map(|it| &it.predicate),
        )
    }

    fn branch_factors_of<'a>(
        &self,
        predicates: impl IntoIterator<Item = &'a Vec<u8>>,
    ) -> Result<(f64, f64)> {
        let (mut subjects, mut objects, mut quads) =
            (TermTable::default(), TermTable::default(), 0_u64);
        for predicate in predicates {
            let pattern = KeyPattern { terms: [None, Some(predicate.clone()), None], graph: None };
            let mut matches = Matches::new(self.view.dataset.clone(), pattern);
            while let Some(found) = matches.next()? {
                subjects.intern(found.keys[0]);
                objects.intern(found.keys[2]);
                quads += 1;
            }
        }
        let average = |terms: &TermTable| quads as f64 / terms.len().max(1) as f64;
        Ok((average(&subjects), average(&objects)))
    }
}

impl fmt::Debug for PredicateInfo {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("PredicateInfo");
        fields.field("predicate", &self.predicate).field("inverse", &self.inverse);
        fields.field("transitive", &self.transitive).finish_non_exhaustive()
    }
}
