//! The matches of a pattern as ids, so that the pack decodes only the terms that it has no atom for.

use std::any::Any;
use std::borrow::Cow;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Weak};

use foldhash::HashMap;
use parking_lot::Mutex;

use super::Shape;
use crate::engine::read::{Dataset, Graph, Matches, Member, Slot};
use crate::engine::{Pattern, View};
use crate::error::{Error, Result};
use crate::syntax::swi::resource::{self, Role};
use crate::term::{Line, Position, Row};

/// A scan that has tested this many subjects of a graph shares what it learns with later scans.
const MANY_SUBJECTS: u32 = 64;

/// Consecutive ids of a graph, which stand for the same terms for as long as `owner` lives.
#[derive(Debug)]
pub struct Dictionary {
    /// The ids.
    pub ids: Range<u32>,
    /// The snapshot or the layer that has their terms.
    pub owner: Weak<dyn Any + Send + Sync>,
}

/// For one version of the dataset, a bit for each subject that no graph in a lower slot has. The
/// triples of such a subject cannot have come before.
#[derive(Default)]
struct FirstSubjects(Mutex<(u64, HashMap<Slot, Bits>)>);

type Bits = Arc<[AtomicU64]>;

impl FirstSubjects {
    fn of(dataset: &Dataset, slot: Slot, graph: &Graph) -> Bits {
        let all = dataset.derived::<Self>();
        let mut all = all.0.lock();
        if all.0 != dataset.version() {
            *all = (dataset.version(), HashMap::default());
        }
        let words = graph.next_id() / u64::BITS + 1;
        all.1.entry(slot).or_insert_with(|| (0..words).map(|_| 0.into()).collect()).clone()
    }
}

/// What a scan of triples knows about the subjects of its current graph.
#[derive(Default)]
struct Subjects {
    /// The last one tested, and whether no earlier graph has it.
    last: Option<(u32, bool)>,
    tested: u32,
    first: Option<Bits>,
}

/// A cursor on the quads or triples that match a pattern. Call [`advance`](Self::advance) first.
pub struct Scan {
    matches: Matches,
    at: (Slot, Row, Line),
    has_lines: bool,
    subjects: Subjects,
    scratch: [Vec<u8>; 3],
}

impl std::fmt::Debug for Scan {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Scan").finish_non_exhaustive()
    }
}

impl Scan {
    /// With `is_distinct`, a triple that several graphs hold comes once.
    pub fn new(view: &View, pattern: Pattern<'_>, is_distinct: bool) -> Self {
        let has_lines = matches!(
            pattern.terms,
            [None, None, None] | [Some(_), Some(_), _] | [Some(_), None, None]
        );
        let matches = view.matches(pattern);
        let matches = if is_distinct { matches.distinct() } else { matches };
        let (subjects, scratch) = Default::default();
        Self { matches, at: (Slot(u32::MAX), Row::default(), None), has_lines, subjects, scratch }
    }

    /// Moves to the next match, if there is one.
    ///
    /// # Errors
    ///
    /// [`Error::Damaged`] if a snapshot is damaged.
    pub fn advance(&mut self) -> Result<bool> {
        while let Some(next) = self.matches.next_row()? {
            if next.0 != self.at.0 {
                self.subjects = Subjects::default();
            }
            self.at = next;
            if !self.matches.is_distinct() || !self.is_repeat()? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn is_repeat(&mut self) -> Result<bool> {
        let (slot, row, _) = self.at;
        let (subject, subjects) = (row[0].0, &mut self.subjects);
        let (word, bit) = ((subject / u64::BITS) as usize, 1 << (subject % u64::BITS));
        if subjects.last == Some((subject, true))
            || subjects.first.as_ref().is_some_and(|first| first[word].load(Relaxed) & bit != 0)
        {
            return Ok(false);
        }
        let dataset = self.matches.dataset();
        let graph = &member(dataset, slot)?.graph;
        if subjects.last != Some((subject, false)) {
            let key = graph.key(row[0], &mut self.scratch[0])?;
            let mut is_first = true;
            for other in dataset.holders(Some((Position::Subject, key))) {
                if let Some(member) = dataset.at(other.slot).filter(|_| other.slot < slot) {
                    is_first = is_first && member.graph.find(key)?.is_none();
                }
            }
            subjects.last = Some((subject, is_first));
            subjects.tested = subjects.tested.saturating_add(1);
            if subjects.tested == MANY_SUBJECTS {
                subjects.first = Some(FirstSubjects::of(dataset, slot, graph));
            }
            if is_first {
                subjects.first.iter().for_each(|first| _ = first[word].fetch_or(bit, Relaxed));
                return Ok(false);
            }
        }
        Ok(dataset.repeats(graph.keys(row, &mut self.scratch)?, slot)?)
    }

    /// A number that changes whenever the graph does, and with it the meaning of the ids.
    #[inline]
    pub fn graph_number(&self) -> u32 {
        self.at.0.0
    }

    /// The id of the subject (0), the predicate (1) or the object (2).
    #[inline]
    pub fn id(&self, position: usize) -> u32 {
        self.at.1[position].0
    }

    /// The atom for the graph.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] if the scan is at no match.
    pub fn graph(&self) -> Result<Cow<'_, str>> {
        let key = member(self.matches.dataset(), self.at.0)?.key.as_bytes();
        resource::atom(key, Role::Graph).ok_or_else(Error::malformed_term)
    }

    /// The source line, or 0 if there is none.
    ///
    /// # Errors
    ///
    /// [`Error::Damaged`] if the snapshot is damaged.
    pub fn line(&self) -> Result<u32> {
        let (slot, row, mut line) = self.at;
        if !self.has_lines {
            line = member(self.matches.dataset(), slot)?.graph.line(row)?.flatten();
        }
        Ok(line.map_or(0, Into::into))
    }

    /// Decodes the term at a position.
    ///
    /// # Errors
    ///
    /// [`Error::Damaged`] if the snapshot is damaged.
    pub fn shape(&mut self, position: usize) -> Result<Shape<'_>> {
        let graph = &member(self.matches.dataset(), self.at.0)?.graph;
        let key = graph.key(self.at.1[position], &mut self.scratch[0])?;
        let role = if position == 1 { Role::Iri } else { Role::Node };
        Shape::of_key(key, role).ok_or_else(|| graph.malformed())
    }

    /// The dictionary that has the term at a position.
    pub fn dictionary(&self, position: usize) -> Option<Dictionary> {
        let graph = &self.matches.dataset().at(self.at.0)?.graph;
        match graph.new_terms().iter().rev().find(|layer| layer.first <= self.id(position)) {
            Some(layer) => Some(Dictionary {
                ids: layer.first..layer.first + layer.table.len() as u32,
                owner: Arc::downgrade(layer) as _,
            }),
            None => (graph.base())
                .map(|base| Dictionary { ids: 0..base.terms(), owner: Arc::downgrade(base) as _ }),
        }
    }
}

fn member(dataset: &Dataset, slot: Slot) -> Result<&Member> {
    dataset.at(slot).ok_or_else(|| Error::invalid("a scan", "it is at no match"))
}
