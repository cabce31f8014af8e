//! The triples that match a pattern in some of the graphs, as numbers.

use foldhash::HashSet;
use oxrdf::NamedNode;

use super::{Context, Id};
use crate::dataset::{Candidate, Dataset, Slot};
use crate::sparql::watch::Flow;
use crate::term::{Bounds, GraphKey, Position, TermId};

/// Up to this many graphs are simply all asked.
const FEW: usize = 4;
/// Beyond this many graphs, a count is taken from an even sample of this size.
const COUNTED: usize = 256;
const MAX_TRANSLATIONS: usize = 1 << 19;

/// Some graphs of a dataset.
#[derive(Clone)]
pub(in crate::sparql) enum Graphs {
    /// Sorted.
    Listed(Vec<Slot>),
    AllBut(Option<Slot>),
}

impl Graphs {
    pub(super) fn listed(dataset: &Dataset, names: &[NamedNode]) -> Self {
        Self::sorted(names.iter().filter_map(|name| dataset.slot(GraphKey::new(name).as_bytes())))
    }

    pub(super) fn all(dataset: &Dataset, but: Option<Slot>) -> Self {
        let all = Self::AllBut(but);
        if dataset.len() > COUNTED { all } else { Self::sorted(all.slots(dataset).into_iter()) }
    }

    fn sorted(slots: impl Iterator<Item = Slot>) -> Self {
        let mut slots: Vec<_> = slots.collect();
        slots.sort_unstable();
        slots.dedup();
        Self::Listed(slots)
    }

    pub fn slots(&self, dataset: &Dataset) -> Vec<Slot> {
        match self {
            Self::Listed(slots) => slots.clone(),
            Self::AllBut(but) => dataset
                .holders(None)
                .iter()
                .map(|at| at.slot)
                .filter(|slot| Some(*slot) != *but)
                .collect(),
        }
    }

    pub fn len(&self, dataset: &Dataset) -> usize {
        match self {
            Self::Listed(slots) => slots.len(),
            Self::AllBut(but) => dataset.len() - usize::from(but.is_some()),
        }
    }

    fn contains(&self, slot: Slot) -> bool {
        match self {
            Self::Listed(slots) => slots.binary_search(&slot).is_ok(),
            Self::AllBut(but) => *but != Some(slot),
        }
    }

    /// The graph that has more triples than the others together.
    pub(super) fn dominant(&self, dataset: &Dataset) -> Option<Slot> {
        let Self::Listed(slots) = self else { return None };
        let size = |slot: &Slot| dataset.at(*slot).map_or(0, |member| member.graph.len());
        let total: u64 = slots.iter().map(size).sum();
        slots.iter().find(|slot| 2 * size(slot) > total).copied()
    }
}

/// Tells which triples of a scan over several graphs have been given, or will be, by another graph.
///
/// A triple belongs to the graph of its subject's canonical number, if that graph has it. So only
/// triples of subjects that several graphs describe are ever remembered.
pub(super) struct Repeats<'a> {
    context: &'a Context,
    /// `None` if only one graph has matches.
    graphs: Option<&'a Graphs>,
    strays: Option<HashSet<[Id; 3]>>,
}

impl Repeats<'_> {
    #[inline]
    pub fn is_repeat(&mut self, slot: Slot, triple: [Id; 3]) -> Flow<bool> {
        let Some(graphs) = self.graphs else { return Ok(false) };
        let Context { terms, .. } = self.context;
        let subject = terms.canonical(triple[0])?;
        match subject.place() {
            Some((owner, _)) if owner == slot => return Ok(false),
            Some((owner, _)) if graphs.contains(owner) => {
                let pattern = [subject, triple[1], triple[2]];
                if let Some(bounds) = self.context.bounds(owner, pattern, None)?
                    && terms.graph(owner).count(bounds)? > 0
                {
                    return Ok(true);
                }
            }
            _ => {}
        }
        Ok(!self.strays.get_or_insert_default().insert(terms.canonical_triple(triple)?))
    }
}

/// The term of a pattern by which its graphs were found: its place, key and probable id.
type Anchor<'a> = (usize, &'a [u8], TermId);

/// A graph, its matches and their number.
type Range = (Slot, Bounds, u64);

impl Context {
    /// The named graph with this name, if the dataset has it.
    pub fn graph_named(&self, name: Id) -> Flow<Option<Slot>> {
        let slot = self.terms.with_key(name, |key| self.terms.dataset.slot(key))?;
        Ok(slot.filter(|&slot| self.named.contains(slot)))
    }

    pub(super) fn name_of(&self, slot: Slot) -> Id {
        self.terms
            .dataset
            .at(slot)
            .map_or(Id::UNBOUND, |member| self.terms.of_key(member.key.as_bytes()))
    }

    #[inline]
    fn translate(&self, id: Id, slot: Slot) -> Flow<Option<TermId>> {
        let find =
            || -> Flow<_> { Ok(self.terms.with_key(id, |key| self.terms.graph(slot).find(key))??) };
        match id.place() {
            Some((from, id)) if from == slot => Ok(Some(id)),
            Some(_) => find(),
            None => {
                let mut known = self.translations.borrow_mut();
                if let Some(&found) = known.get(&(id, slot)) {
                    return Ok(found);
                }
                if known.len() >= MAX_TRANSLATIONS {
                    known.clear();
                }
                find().inspect(|&found| _ = known.insert((id, slot), found))
            }
        }
    }

    /// The range of a graph that matches, if the graph knows all the terms.
    #[inline]
    fn bounds(
        &self,
        slot: Slot,
        pattern: [Id; 3],
        anchor: Option<Anchor<'_>>,
    ) -> Flow<Option<Bounds>> {
        let mut ids = [None; 3];
        for at in [0, 2, 1].into_iter().filter(|&at| pattern[at].is_bound()) {
            let is_foreign = pattern[at].place().is_none_or(|(from, _)| from != slot);
            ids[at] = match anchor {
                Some((place, key, guess)) if place == at && is_foreign => {
                    self.terms.graph(slot).find_near(key, guess, &mut Vec::new())?
                }
                _ => self.translate(pattern[at], slot)?,
            };
            if ids[at].is_none() {
                return Ok(None);
            }
        }
        Ok(Some(Bounds::of(ids)))
    }

    /// The ranges with matches, and their sizes, in up to `most` of the graphs that could have
    /// some; and how many graphs each of those stands for.
    fn ranges(&self, graphs: &Graphs, pattern: [Id; 3], most: usize) -> Flow<(Vec<Range>, u64)> {
        let dataset = &self.terms.dataset;
        // Nearly every graph has a given predicate, so that would narrow nothing.
        let position = [Position::Subject, Position::Object]
            .into_iter()
            .find(|&at| pattern[at as usize].is_bound());
        let mut room = Vec::new();
        let key =
            self.terms.key(position.map_or(Id::UNBOUND, |at| pattern[at as usize]), &mut room)?;
        let mut candidates = match position.filter(|_| graphs.len(dataset) > FEW) {
            Some(position) => dataset.holders(Some((position, key))),
            None => graphs.slots(dataset).into_iter().map(Candidate::new).collect(),
        };
        candidates.retain(|candidate| graphs.contains(candidate.slot));
        let (stride, mut ranges) = (candidates.len().div_ceil(most).max(1), Vec::new());
        for Candidate { slot, guess } in candidates.into_iter().step_by(stride) {
            self.tick()?;
            if let Some(bounds) =
                self.bounds(slot, pattern, position.map(|at| (at as usize, key, guess)))?
            {
                let count = self.terms.graph(slot).count(bounds)?;
                ranges.extend((count > 0).then_some((slot, bounds, count)));
            }
        }
        Ok((ranges, stride as u64))
    }

    /// The number of matching quads, and whether it is exact.
    pub fn count(&self, graphs: &Graphs, pattern: [Id; 3]) -> Flow<(u64, bool)> {
        let (ranges, stride) = self.ranges(graphs, pattern, COUNTED)?;
        let count: u64 = ranges.iter().map(|(.., count)| count).sum();
        Ok(if stride == 1 { (count, true) } else { (count.max(1) * stride, false) })
    }

    pub(super) fn has_match(&self, graphs: &Graphs, pattern: [Id; 3]) -> Flow<bool> {
        Ok(!self.ranges(graphs, pattern, usize::MAX)?.0.is_empty())
    }

    /// Visits each matching quad. Unbound terms of the pattern match anything.
    #[inline]
    pub(super) fn quads(
        &self,
        graphs: &Graphs,
        pattern: [Id; 3],
        mut visit: impl FnMut(Slot, [Id; 3], &mut Repeats<'_>) -> Flow,
    ) -> Flow {
        let mut repeats = Repeats { context: self, graphs: None, strays: None };
        let mut scan = |slot: Slot, bounds: Bounds, repeats: &mut Repeats<'_>| {
            let graph = self.terms.graph(slot);
            let mut scan = graph.scan(bounds)?;
            while let Some((triple, _)) = scan.next(graph)? {
                self.tick()?;
                visit(slot, triple.map(|id| Id::stored(slot, id)), repeats)?;
            }
            Ok(())
        };
        if let Graphs::Listed(slots) = graphs
            && let [slot] = slots[..]
        {
            return self
                .bounds(slot, pattern, None)?
                .map_or(Ok(()), |bounds| scan(slot, bounds, &mut repeats));
        }
        let (ranges, _) = self.ranges(graphs, pattern, usize::MAX)?;
        repeats.graphs = Some(graphs).filter(|_| ranges.len() > 1);
        ranges.into_iter().try_for_each(|(slot, bounds, _)| scan(slot, bounds, &mut repeats))
    }

    /// Visits each matching triple once, however many of the graphs hold it.
    pub fn triples(
        &self,
        graphs: &Graphs,
        pattern: [Id; 3],
        mut visit: impl FnMut([Id; 3]) -> Flow,
    ) -> Flow {
        self.quads(graphs, pattern, |slot, triple, repeats| {
            if repeats.is_repeat(slot, triple)? { Ok(()) } else { visit(triple) }
        })
    }
}
