//! What a graph records about itself, beside its triples.

use serde::{Deserialize, Serialize};

use crate::commit::Timestamp;

/// Part of the snapshot and journal formats.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Properties {
    /// Whether the graph holds changes that its sources do not account for.
    pub modified: bool,
    /// What was loaded into it, oldest first.
    pub sources: Vec<Origin>,
}

/// A source as it was when a graph was loaded from it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Origin {
    pub url: String,
    /// The source's own time of last change.
    pub time: Option<Timestamp>,
    /// Named values that the loader needs to tell a change and to load the source again.
    pub details: Vec<(String, String)>,
}
