//! The quads of a dataset that match a pattern, as keys.

use std::sync::Arc;

use super::{Candidate, Dataset, Member, Slot};
use crate::engine::graph::{Graph, Scan};
use crate::engine::snapshot::Checked;
use crate::error::Result;
use crate::term::{Bounds, GraphKey, Line, Position, Row, TermId};

/// With this few graphs, asking each is as fast as the locator.
const FEW_GRAPHS: usize = 2;

/// A pattern whose terms are keys. `None` matches anything.
#[derive(Clone, Default)]
pub(crate) struct KeyPattern {
    pub terms: [Option<Vec<u8>>; 3],
    pub graph: Option<GraphKey>,
}

impl KeyPattern {
    pub fn in_graph(graph: GraphKey) -> Self {
        Self { graph: Some(graph), ..Self::default() }
    }

    /// Whether a subject, a predicate or an object is fixed.
    pub fn has_term(&self) -> bool {
        self.terms.iter().any(Option::is_some)
    }

    /// The fixed term that the fewest graphs are likely to have.
    fn anchor(&self) -> Option<(Position, &[u8])> {
        [Position::Subject, Position::Object, Position::Predicate]
            .into_iter()
            .find_map(|position| Some((position, self.terms[position as usize].as_deref()?)))
    }

    /// The range of a graph that matches, if the graph knows all the terms.
    fn bounds(
        &self,
        graph: &Graph,
        guess: TermId,
        scratch: &mut Vec<u8>,
    ) -> Checked<Option<Bounds>> {
        let anchor = self.anchor().map(|(position, _)| position as usize);
        let mut ids = [None; 3];
        for at in [0, 2, 1] {
            let Some(key) = &self.terms[at] else { continue };
            let guess = if anchor == Some(at) { guess } else { TermId::LIMIT };
            let known = if at == 1 { graph.known_predicate(key) } else { None };
            let found =
                known.map_or_else(|| graph.find_near(key, guess, scratch), |id| Ok(Some(id)))?;
            let Some(id) = found else { return Ok(None) };
            ids[at] = Some(id);
        }
        Ok(Some(Bounds::of(ids)))
    }
}

impl Dataset {
    fn candidates(&self, pattern: &KeyPattern) -> Vec<Candidate> {
        match (&pattern.graph, pattern.anchor()) {
            (Some(graph), _) => {
                self.slot(graph.as_bytes()).map(Candidate::new).into_iter().collect()
            }
            (None, anchor) => self.holders(anchor),
        }
    }

    /// Every graph that has the term at that position, and perhaps some more.
    pub fn holders(&self, term: Option<(Position, &[u8])>) -> Vec<Candidate> {
        match term.filter(|_| self.len() > FEW_GRAPHS) {
            Some((position, key)) => self.locator.candidates(&self.slots, position, key),
            None => self.names.values().copied().map(Candidate::new).collect(),
        }
    }

    /// The exact number of quads that match.
    pub fn count(&self, pattern: &KeyPattern) -> Checked<u64> {
        let (mut count, mut scratch) = (0, Vec::new());
        for Candidate { slot, guess } in self.candidates(pattern) {
            if let Some(member) = self.at(slot)
                && let Some(bounds) = pattern.bounds(&member.graph, guess, &mut scratch)?
            {
                count += member.graph.count(bounds)?;
            }
        }
        Ok(count)
    }

    /// The first `limit` graphs in which something matches.
    pub fn graphs_with(&self, pattern: &KeyPattern, limit: usize) -> Checked<Vec<Slot>> {
        let (mut slots, mut scratch) = (Vec::new(), Vec::new());
        for Candidate { slot, guess } in self.candidates(pattern) {
            if slots.len() < limit
                && let Some(member) = self.at(slot)
                && let Some(bounds) = pattern.bounds(&member.graph, guess, &mut scratch)?
                && member.graph.count(bounds)? > 0
            {
                slots.push(slot);
            }
        }
        Ok(slots)
    }

    /// Whether a graph in a slot below `slot` has the triple too.
    pub fn repeats(&self, triple: [&[u8]; 3], slot: Slot) -> Checked<bool> {
        for other in self.holders(Some((Position::Subject, triple[0]))) {
            if let Some(member) = self.at(other.slot).filter(|_| other.slot < slot)
                && member.graph.locate(triple)?.is_some()
            {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

/// One matching quad.
pub(crate) struct Match<'a> {
    pub member: &'a Member,
    pub keys: [&'a [u8]; 3],
    /// Right only for a pattern that fixes nothing, or the subject but not just subject and object.
    pub line: Line,
}

/// A lazy scan. It owns its dataset, so later writes do not change it.
///
/// Quads come graph by graph. Where the pattern fixes no term, graphs come in the order of their
/// keys, and the quads of a subject together.
pub(crate) struct Matches {
    dataset: Arc<Dataset>,
    pattern: KeyPattern,
    candidates: std::vec::IntoIter<Candidate>,
    current: Option<(Slot, Scan)>,
    /// The key last decoded for each position, with its id in the current graph.
    decoded: [Vec<u8>; 3],
    ids: [TermId; 3],
    distinct: bool,
}

impl Matches {
    pub fn new(dataset: Arc<Dataset>, pattern: KeyPattern) -> Self {
        let candidates = dataset.candidates(&pattern).into_iter();
        let (decoded, ids) =
            ([Vec::new(), Vec::new(), Vec::with_capacity(256)], [TermId::LIMIT; 3]);
        Self { dataset, pattern, candidates, current: None, decoded, ids, distinct: false }
    }

    /// Gives a triple that several graphs hold only once. This needs no memory.
    pub fn distinct(self) -> Self {
        Self { distinct: self.candidates.len() > 1, ..self }
    }

    /// After an error there are no more matches.
    pub fn next(&mut self) -> Result<Option<Match<'_>>> {
        let found = self.advance().inspect_err(|_| {
            (self.current, self.candidates) = (None, Vec::new().into_iter());
        })?;
        Ok(found.and_then(|(slot, line)| {
            Some(Match { member: self.dataset.at(slot)?, keys: self.keys(), line })
        }))
    }

    #[inline]
    fn keys(&self) -> [&[u8]; 3] {
        [0, 1, 2].map(|at| self.pattern.terms[at].as_deref().unwrap_or(&self.decoded[at]))
    }

    pub fn dataset(&self) -> &Dataset {
        &self.dataset
    }

    /// Whether it is to leave out repeats, and there can be some.
    pub fn is_distinct(&self) -> bool {
        self.distinct
    }

    fn advance(&mut self) -> Checked<Option<(Slot, Line)>> {
        while let Some((slot, triple, line)) = self.next_row()? {
            let Some(Member { graph, .. }) = self.dataset.at(slot) else { continue };
            for (at, id) in triple.into_iter().enumerate() {
                if self.pattern.terms[at].is_none() && self.ids[at] != id {
                    graph.key(id, &mut self.decoded[at])?;
                    self.ids[at] = id;
                }
            }
            if !(self.distinct && self.dataset.repeats(self.keys(), slot)?) {
                return Ok(Some((slot, line)));
            }
        }
        Ok(None)
    }

    /// The next match as ids of its graph, even if it is a repeat.
    #[inline]
    pub fn next_row(&mut self) -> Checked<Option<(Slot, Row, Line)>> {
        loop {
            if let Some((slot, scan)) = &mut self.current
                && let Some(Member { graph, .. }) = self.dataset.at(*slot)
                && let Some((triple, line)) = scan.next(graph)?
            {
                return Ok(Some((*slot, triple, line)));
            }
            self.current = None;
            let Some(Candidate { slot, guess }) = self.candidates.next() else { return Ok(None) };
            self.ids = [TermId::LIMIT; 3];
            let Some(Member { key, graph, .. }) = self.dataset.at(slot) else { continue };
            // A match needs the name, and the wait for it overlaps with those of the lookup.
            std::hint::black_box(key.as_bytes().last().copied());
            if let Some(bounds) = self.pattern.bounds(graph, guess, &mut self.decoded[2])? {
                self.current = Some((slot, graph.scan(bounds)?));
            }
        }
    }
}
