//! Triples as term ids, and the three orders in which they are kept.

use std::num::NonZero;

use serde::{Deserialize, Serialize};

/// A term's number within one graph or one table.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct TermId(pub u32);

impl TermId {
    /// Above every id in use.
    pub const LIMIT: Self = Self(u32::MAX);

    pub const fn index(self) -> usize {
        self.0 as usize
    }
}

/// The line of its source that a triple came from.
pub(crate) type Line = Option<NonZero<u32>>;

/// Three ids, in the column order of some [`Order`].
pub(crate) type Row = [TermId; 3];

/// A place in a triple. Part of the journal format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Position {
    Subject,
    Predicate,
    Object,
}

/// A rotation of subject, predicate and object. Every pattern is a prefix of one of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Order {
    Spo,
    Pos,
    Osp,
}

impl Order {
    pub const ALL: [Self; 3] = [Self::Spo, Self::Pos, Self::Osp];

    /// From subject, predicate, object to this order's columns.
    pub fn arrange<T>(self, [s, p, o]: [T; 3]) -> [T; 3] {
        match self {
            Self::Spo => [s, p, o],
            Self::Pos => [p, o, s],
            Self::Osp => [o, s, p],
        }
    }

    /// From this order's columns to subject, predicate, object.
    pub fn restore<T>(self, [a, b, c]: [T; 3]) -> [T; 3] {
        match self {
            Self::Spo => [a, b, c],
            Self::Pos => [c, a, b],
            Self::Osp => [b, c, a],
        }
    }

    pub const fn predicate_column(self) -> usize {
        match self {
            Self::Spo => 1,
            Self::Pos => 0,
            Self::Osp => 2,
        }
    }
}

/// A pattern as a range: the rows of `order` that start with the `fixed` first ids of `prefix`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Bounds {
    pub order: Order,
    pub prefix: Row,
    pub fixed: usize,
}

impl Bounds {
    pub fn all(order: Order) -> Self {
        Self { order, prefix: Row::default(), fixed: 0 }
    }

    pub fn exactly(triple: Row) -> Self {
        Self { order: Order::Spo, prefix: triple, fixed: 3 }
    }

    /// The range that matches a pattern of subject, predicate and object.
    pub fn of(pattern: [Option<TermId>; 3]) -> Self {
        let order = match pattern {
            [None, Some(_), _] => Order::Pos,
            [_, None, Some(_)] => Order::Osp,
            _ => Order::Spo,
        };
        let prefix = order.arrange(pattern).map(Option::unwrap_or_default);
        Self { order, prefix, fixed: pattern.iter().flatten().count() }
    }

    /// The lowest and the highest row that the range could hold.
    pub fn ends(&self) -> (Row, Row) {
        let mut highest = self.prefix;
        highest[self.fixed..].fill(TermId::LIMIT);
        (self.prefix, highest)
    }
}
