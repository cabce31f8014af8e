//! A choice among the graphs of a dataset.

use oxrdf::NamedNode;

use crate::engine::read::{Dataset, Slot};
use crate::sparql::ground;
use crate::term::GraphKey;

/// Beyond this many graphs, all of them are not listed one by one.
const LISTED: usize = 256;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(in crate::sparql) enum Graphs {
    /// Sorted.
    Listed(Vec<Slot>),
    AllBut(Option<Slot>),
}

impl Graphs {
    pub fn listed(dataset: &Dataset, names: &[NamedNode]) -> Self {
        let key = |name: &NamedNode| GraphKey::new(ground::to_node(name.as_ref()).as_ref());
        Self::sorted(names.iter().filter_map(|name| dataset.slot(key(name).as_bytes())))
    }

    pub fn all(dataset: &Dataset, but: Option<Slot>) -> Self {
        let all = Self::AllBut(but);
        if dataset.len() > LISTED { all } else { Self::Listed(all.slots(dataset)) }
    }

    fn sorted(slots: impl Iterator<Item = Slot>) -> Self {
        let mut slots: Vec<_> = slots.collect();
        slots.sort_unstable();
        slots.dedup();
        Self::Listed(slots)
    }

    /// At least the graphs of both.
    pub fn or(&self, other: &Self) -> Self {
        match (self, other) {
            (Self::Listed(a), Self::Listed(b)) => Self::sorted(a.iter().chain(b).copied()),
            _ if other.includes(self) => other.clone(),
            _ if self.includes(other) => self.clone(),
            _ => Self::AllBut(None),
        }
    }

    /// Ascending.
    pub fn slots(&self, dataset: &Dataset) -> Vec<Slot> {
        match self {
            Self::Listed(slots) => slots.clone(),
            Self::AllBut(but) => {
                let mut slots: Vec<_> = dataset.slots().filter(|it| Some(*it) != *but).collect();
                slots.sort_unstable();
                slots
            }
        }
    }

    pub fn len(&self, dataset: &Dataset) -> usize {
        match self {
            Self::Listed(slots) => slots.len(),
            Self::AllBut(but) => dataset.len() - usize::from(but.is_some()),
        }
    }

    #[inline]
    pub fn only(&self) -> Option<Slot> {
        if let Self::Listed(slots) = self
            && let [only] = slots[..]
        {
            Some(only)
        } else {
            None
        }
    }

    #[inline]
    pub fn contains(&self, slot: Slot) -> bool {
        match self {
            Self::Listed(slots) => slots.binary_search(&slot).is_ok(),
            Self::AllBut(but) => *but != Some(slot),
        }
    }

    /// Whether it is certain to have all of the other's graphs.
    #[inline]
    pub fn includes(&self, other: &Self) -> bool {
        match other {
            Self::Listed(slots) => slots.iter().all(|&slot| self.contains(slot)),
            Self::AllBut(_) => *self == Self::AllBut(None) || self == other,
        }
    }

    /// The graph that has more triples than the others together.
    pub fn dominant(&self, dataset: &Dataset) -> Option<Slot> {
        let Self::Listed(slots) = self else { return None };
        let size = |slot: &Slot| dataset.at(*slot).map_or(0, |member| member.graph.len());
        let total: u64 = slots.iter().map(size).sum();
        slots.iter().find(|slot| 2 * size(slot) > total).copied()
    }
}
