//! One side of an outline. A past state is read a pattern at a time, until building all of it would
//! have been cheaper.

use std::collections::BTreeSet;
use std::fmt;
use std::sync::Arc;

use foldhash::HashMap;
use oxrdf::vocab::rdfs;
use parking_lot::Mutex;

use crate::commit::CommitId;
use crate::engine::View;
use crate::engine::read::{Dataset, KeyPattern, Matches};
use crate::engine::store_files::Timeline;
use crate::error::Result;
use crate::history::Budget;
use crate::history::recent::RecentStates;
use crate::history::rewind::build;
use crate::term::ledger::INVERSE;
use crate::term::{GraphKey, key};

/// A question takes about as long as replaying this many bytes of commits,
const QUESTION: u64 = 16 << 10;
/// and as replaying this part of the blocks that it searches.
const SEARCHED: u64 = 32;

type Terms = [Option<Vec<u8>>; 3];

#[derive(Clone)]
pub(super) enum State {
    Whole(View),
    Past(Arc<Mutex<Past>>),
}

pub(super) struct Past {
    timeline: Timeline,
    present: Arc<Dataset>,
    commit: CommitId,
    /// What building the whole state would cost, less what the questions have cost so far.
    credit: u64,
    whole: Option<Arc<Dataset>>,
    parts: HashMap<(Terms, Option<GraphKey>), Arc<Dataset>>,
    hierarchy: Option<View>,
}

impl fmt::Debug for State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("State").finish_non_exhaustive()
    }
}

impl State {
    pub fn past(mut timeline: Timeline, present: Arc<Dataset>, commit: CommitId) -> Result<Self> {
        let credit = timeline.weight_of_state(commit, &present, &KeyPattern::default())?;
        let (whole, parts, hierarchy) = Default::default();
        let past = Past { timeline, present, commit, credit, whole, parts, hierarchy };
        Ok(Self::Past(Arc::new(Mutex::new(past))))
    }

    pub fn matches(&self, pattern: KeyPattern, budget: Budget) -> Result<Matches> {
        match self {
            Self::Whole(view) => Ok(Matches::new(view.dataset.clone(), pattern)),
            Self::Past(past) => past.lock().matches(pattern, budget),
        }
    }

    /// A view that is right for the triples of this subject, and for the hierarchy of predicates.
    pub fn about(&self, subject: Vec<u8>, budget: Budget) -> Result<View> {
        let mut past = match self {
            Self::Whole(view) => return Ok(view.clone()),
            Self::Past(past) => past.lock(),
        };
        let triples =
            past.matches(KeyPattern { terms: [Some(subject), None, None], graph: None }, budget)?;
        match &past.whole {
            Some(whole) => Ok(View::new(whole.clone())),
            None => with(&past.hierarchy(budget)?, triples, |_| {}),
        }
    }
}

impl Past {
    fn matches(&mut self, pattern: KeyPattern, budget: Budget) -> Result<Matches> {
        // All questions about one subject share an answer.
        let mut asked = pattern.clone();
        if asked.terms[0].is_some() {
            asked.terms[1..].fill(None);
        }
        Ok(Matches::new(self.part(asked, budget)?, pattern))
    }

    /// A dataset that is right for the quads that match.
    fn part(&mut self, pattern: KeyPattern, budget: Budget) -> Result<Arc<Dataset>> {
        let name = (pattern.terms.clone(), pattern.graph.clone());
        if let Some(known) = self.whole.as_ref().or_else(|| self.parts.get(&name)) {
            return Ok(known.clone());
        }
        let Self { timeline, present, commit, .. } = self;
        if self.credit < QUESTION {
            let all = KeyPattern::default();
            let whole = Arc::new(build(timeline, *commit, present, &all, budget)?);
            // The other side can be built from this one.
            present.derived::<RecentStates>().lend(&whole);
            self.parts.clear();
            return Ok(self.whole.insert(whole).clone());
        }
        let part = Arc::new(build(timeline, *commit, present, &pattern, budget)?);
        let searched = timeline.weight_of_state(*commit, present, &pattern)?;
        self.credit = self.credit.saturating_sub(QUESTION + searched / SEARCHED);
        self.parts.insert(name, part.clone());
        Ok(part)
    }

    /// The ledger, which declares inverses, and the triples of `rdfs:subPropertyOf`. That may have
    /// subproperties and inverses itself, so it also has those of every predicate linked to it.
    fn hierarchy(&mut self, budget: Budget) -> Result<View> {
        if let Some(view) = &self.hierarchy {
            return Ok(view.clone());
        }
        let (mut links, mut linked) = (Vec::new(), BTreeSet::new());
        let ledger = self.matches(KeyPattern::in_graph(GraphKey::ledger()), budget)?;
        let mut view = with(&View::new(Arc::default()), ledger, |[s, p, o]| {
            links.extend((p == INVERSE).then(|| [s.to_vec(), o.to_vec()]));
        })?;
        let mut next = Some(key::of(rdfs::SUB_PROPERTY_OF)?);
        while let Some(predicate) = next {
            linked.insert(predicate.clone());
            let pattern = KeyPattern { terms: [None, Some(predicate), None], graph: None };
            view = with(&view, self.matches(pattern, budget)?, |[s, _, o]| {
                links.push([s.to_vec(), o.to_vec()]);
            })?;
            let touching = links.iter().filter(|ends| ends.iter().any(|it| linked.contains(it)));
            next = touching.flatten().find(|it| !linked.contains(*it)).cloned();
        }
        Ok(self.hierarchy.insert(view).clone())
    }
}

/// The view with these quads added. `visit` sees each of their triples.
fn with(view: &View, mut quads: Matches, mut visit: impl FnMut([&[u8]; 3])) -> Result<View> {
    view.what_if(|tx| {
        while let Some(found) = quads.next()? {
            visit(found.keys);
            tx.assert_keys(found.member.key.as_bytes(), found.keys, None)?;
        }
        Ok(View::clone(tx))
    })
}
