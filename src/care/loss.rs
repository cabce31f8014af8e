//! What a repair could not save.

use std::fmt;
use std::ops::RangeInclusive;
use std::path::PathBuf;

use oxrdf::GraphName;

use crate::commit::CommitId;
use crate::term::TagName;

/// Something that [`Options::repair`](crate::Options::repair) could not save.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Loss {
    /// Triples of a graph's snapshot.
    #[non_exhaustive]
    Triples {
        /// The graph; `None` for the registered prefixes.
        graph: Option<GraphName>,
        /// How many are lost, if the snapshot still says how many it had.
        count: Option<u64>,
    },
    /// Commits that are gone in whole or in part. Unless a flush had already put them in a snapshot,
    /// what they asserted is missing and what they retracted is still there.
    Commits(RangeInclusive<CommitId>),
    /// A graph's files, of which too little is left to tell its name. The intact commits of its
    /// journals are saved in a graph whose name starts with `local:/lost+found/`.
    Files(PathBuf),
    /// The history up to this commit. No triple of the present depends on it.
    History(CommitId),
    /// Commits that an attach set aside in `torn/`, and whose numbers later commits have taken. They
    /// are not whole, or their graph has been replaced since.
    SetAside(RangeInclusive<CommitId>),
    /// A tag, because its commit number would stand for another state in the new store.
    #[non_exhaustive]
    Tag {
        /// Its name.
        name: TagName,
        /// The commit that it named in the old store.
        commit: CommitId,
    },
}

impl fmt::Display for Loss {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Triples { graph, count } => {
                let count =
                    count.map_or("an unknown number of".to_owned(), |count| count.to_string());
                let graph = graph
                    .as_ref()
                    .map_or("the prefixes".to_owned(), |graph| format!("graph {graph}"));
                write!(f, "{count} triples of the snapshot of {graph}")
            }
            Self::Commits(commits) => write!(f, "{}, in whole or in part", named(commits)),
            Self::SetAside(commits) => {
                write!(f, "{} of those set aside in torn/, in whole or in part", named(commits))
            }
            Self::Files(base) => {
                write!(f, "the graph in {}.*, whose name cannot be read", base.display())
            }
            Self::Tag { name, commit } => write!(f, "the tag `{name}` of commit {commit}"),
            Self::History(last) => write!(f, "the history up to commit {last}"),
        }
    }
}

fn named(commits: &RangeInclusive<CommitId>) -> String {
    match (commits.start(), commits.end()) {
        (first, last) if first == last => format!("commit {first}"),
        (first, last) => format!("commits {first} to {last}"),
    }
}
