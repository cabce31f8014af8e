//! What all steps of one evaluation share, and what each of its threads has for itself.

use std::borrow::Cow;
use std::cell::{Cell, RefCell};
use std::ops::Deref;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use foldhash::HashMap;
use parking_lot::Mutex;
use spargebra::algebra::QueryDataset;

use super::id::Id;
use super::terms::Terms;
use crate::engine::View;
use crate::engine::read::Slot;
use crate::history::{Budget, History, When};
use crate::sparql::datatypes::Scalar;
use crate::sparql::index::{Debt, Graphs, Indexes};
use crate::sparql::memory::{Memory, Reservation};
use crate::sparql::regex::{Regex, Regexes};
use crate::sparql::temporary::TemporaryFile;
use crate::sparql::warning::Listener;
use crate::sparql::watch::{Flow, Watch};
use crate::sparql::{Entailment, Options};
use crate::term::TermId;

/// How many small pieces of work pass between two looks at the clock.
const TICKS: u32 = 1024;
/// The entries of a thread's two caches, and how often one is asked before it is made.
const CACHED: usize = 4096;
const UNCACHED: u32 = 256;

/// How a plan wants to be run.
#[derive(Clone, Copy)]
pub(in crate::sparql) struct Pace {
    /// The most rows in a batch.
    pub batch: usize,
    /// Whether somebody will stop taking rows early, so that batches should start small.
    pub wants_few: bool,
    /// Whether it cuts rows off in no defined order. The pages that a client takes of such a query
    /// must fit together, so the order of its rows must not depend on which indexes are at hand.
    pub is_paged: bool,
    /// Whether it asks other endpoints, which should get few requests and one at a time.
    pub is_serial: bool,
}

/// What a request's own evaluation shares with those in which it reads the history.
struct Request {
    view: View,
    dataset: Option<QueryDataset>,
    is_union: bool,
    entailment: Entailment,
    skips_unbound: bool,
    allows_service: bool,
    /// Read once, so that `HEAD` is one commit throughout.
    history: OnceLock<History>,
    regexes: Mutex<(Regexes, Reservation)>,
    listener: Mutex<Option<Listener>>,
    memory: Arc<Memory>,
    temporary: TemporaryFile,
    serials: AtomicU64,
    is_profiled: AtomicBool,
}

/// An evaluation on one view.
pub(in crate::sparql) struct Shared {
    pub terms: Terms,
    /// The graphs that make up the default graph, and those that `GRAPH` can name.
    pub default: Graphs,
    pub named: Graphs,
    pub entailment: Entailment,
    pub(super) indexes: Arc<Indexes>,
    pace: OnceLock<Pace>,
    /// Where to note the work that a space over all its graphs would have saved, if it has none.
    pub(super) debt: OnceLock<Arc<Debt>>,
    request: Arc<Request>,
    /// The memory of a view that was made for this evaluation alone.
    _view: Option<Reservation>,
}

/// One thread's part in an evaluation.
pub(in crate::sparql) struct Context {
    pub shared: Arc<Shared>,
    pub watch: Watch,
    ticks: Cell<u32>,
    scalars: Cache<Id, Scalar>,
    results: Cache<(u64, Id), Id>,
    /// What the request's own terms are called in the graphs that have been asked.
    pub(super) translations: RefCell<HashMap<(Id, Slot), Option<TermId>>>,
}

/// Keeps the last entry for each hash.
struct Cache<K, V> {
    entries: RefCell<Vec<Option<(K, V)>>>,
    uses: Cell<u32>,
}

impl<K: Copy + Eq, V: Clone> Cache<K, V> {
    fn new() -> Self {
        Self { entries: RefCell::default(), uses: Cell::new(0) }
    }

    #[inline]
    fn get(&self, key: K, hash: u64, compute: impl FnOnce() -> Flow<V>) -> Flow<V> {
        let at = hash as usize % CACHED;
        if let Some(Some((known, value))) = self.entries.borrow().get(at)
            && *known == key
        {
            return Ok(value.clone());
        }
        let (value, mut entries) = (compute()?, self.entries.borrow_mut());
        match entries.get_mut(at) {
            Some(entry) => *entry = Some((key, value.clone())),
            None if self.uses.replace(self.uses.get() + 1) == UNCACHED => {
                entries.resize(CACHED, None)
            }
            None => {}
        }
        Ok(value)
    }
}

impl Deref for Context {
    type Target = Shared;

    #[inline]
    fn deref(&self) -> &Shared {
        &self.shared
    }
}

impl Shared {
    fn new(
        request: &Arc<Request>,
        view: &View,
        dataset: Option<&QueryDataset>,
        is_union: bool,
    ) -> Self {
        let stored = &view.dataset;
        let default = match dataset {
            Some(dataset) => Graphs::listed(stored, &dataset.default),
            None if is_union => Graphs::all(stored, None),
            None => Graphs::Listed(stored.slot(&[]).into_iter().collect()),
        };
        let named = match dataset.and_then(|dataset| dataset.named.as_ref()) {
            Some(names) => Graphs::listed(stored, names),
            None => Graphs::all(stored, stored.slot(&[])),
        };
        Self {
            terms: Terms::new(stored.clone(), request.memory.hold()),
            default,
            named,
            entailment: request.entailment,
            indexes: stored.derived(),
            pace: OnceLock::new(),
            debt: OnceLock::new(),
            request: request.clone(),
            _view: None,
        }
    }

    #[inline]
    pub fn memory(&self) -> &Arc<Memory> {
        &self.request.memory
    }

    pub fn hold(&self) -> Reservation {
        self.request.memory.hold()
    }

    pub fn temporary(&self) -> &TemporaryFile {
        &self.request.temporary
    }

    pub fn skips_unbound(&self) -> bool {
        self.request.skips_unbound
    }

    pub fn allows_service(&self) -> bool {
        self.request.allows_service
    }

    #[inline]
    pub fn pace(&self) -> Pace {
        let planning = Pace { batch: 1024, wants_few: false, is_paged: false, is_serial: true };
        self.pace.get().copied().unwrap_or(planning)
    }

    /// Whether the dense ids have been chosen, so that terms have canonical ids.
    #[inline]
    pub fn is_prepared(&self) -> bool {
        self.terms.space.get().is_some()
    }

    /// Makes each step count its rows and its time from now on.
    pub fn profile(&self) {
        self.request.is_profiled.store(true, Relaxed);
    }

    #[inline]
    pub fn is_profiled(&self) -> bool {
        self.request.is_profiled.load(Relaxed)
    }

    /// The first of so many numbers that no other solution of the request has.
    pub fn serials(&self, count: usize) -> u64 {
        self.request.serials.fetch_add(count as u64, Relaxed)
    }

    /// Passes on only the first warning, since a pattern is planned anew for each past state.
    pub fn warn(&self, message: &str) {
        let listener = self.request.listener.lock().take();
        listener.inspect(|listener| listener.warn(message));
    }

    /// The history of the store that the request was made to.
    pub fn history(&self) -> Flow<&History> {
        let Request { view, history, .. } = &*self.request;
        if let Some(history) = history.get() {
            return Ok(history);
        }
        let read = History::of(view)?;
        Ok(history.get_or_init(|| read))
    }

    /// An evaluation on the default graph of a view that takes the memory of `held`. It entails nothing.
    pub fn over(&self, view: &View, held: Reservation) -> Self {
        let entailment = Entailment::None;
        Self { _view: Some(held), entailment, ..Self::new(&self.request, view, None, false) }
    }
}

impl Context {
    pub fn new(
        view: &View,
        dataset: Option<&QueryDataset>,
        is_union: bool,
        options: &Options,
        watch: Watch,
    ) -> Self {
        let memory = Memory::new(options.memory);
        let request = Arc::new(Request {
            view: view.clone(),
            dataset: dataset.cloned(),
            is_union,
            entailment: options.entailment,
            skips_unbound: options.skips_unbound,
            allows_service: options.allows_service,
            history: OnceLock::new(),
            regexes: Mutex::new((Regexes::new(memory.limit()), memory.hold())),
            listener: Mutex::new(options.listener.clone()),
            temporary: TemporaryFile::new(memory.limit()),
            memory,
            serials: AtomicU64::new(0),
            is_profiled: AtomicBool::new(false),
        });
        Self::of(Arc::new(Shared::new(&request, view, dataset, is_union)), watch)
    }

    pub fn of(shared: Arc<Shared>, watch: Watch) -> Self {
        let (ticks, translations) = Default::default();
        Self { shared, watch, ticks, scalars: Cache::new(), results: Cache::new(), translations }
    }

    /// An evaluation on a past state, with the request's own dataset and what is left of its limits.
    pub fn at(&self, when: When) -> Flow<Shared> {
        let Request { view, dataset, is_union, memory, .. } = &*self.request;
        let budget = Budget { check: &|| self.watch.check(), memory: memory.left() };
        let past = view.at(self.history()?.resolve(when)?, budget)?;
        Ok(Shared::new(&self.request, &past, dataset.as_ref(), *is_union))
    }

    /// Chooses the dense ids, once the plan says which graphs it reads and about how many rows.
    /// Only the first call counts.
    pub fn prepare(&self, graphs: &Graphs, rows: f64, pace: Pace) -> Flow {
        if self.pace.set(pace).is_err() {
            return Ok(());
        }
        let dataset = &self.terms.dataset;
        // Without dense ids a term is looked up by its key, in each of up to 16 graphs.
        let expected = rows * (500 + 500 * graphs.len(dataset).min(16)) as f64;
        let space = |graphs: &Graphs| {
            self.indexes.space(dataset, graphs, expected as u64, self.memory(), &self.watch)
        };
        let chosen = match space(graphs)? {
            Ok(space) => Some(space),
            Err(debt) => {
                self.debt.get_or_init(|| debt);
                // The order of a scan can depend on whether its graph has a space to itself.
                let dominant = graphs
                    .dominant(dataset)
                    .filter(|_| !pace.is_paged)
                    .map(|it| space(&Graphs::Listed(vec![it])));
                dominant.transpose()?.and_then(Result::ok)
            }
        };
        self.terms.space.get_or_init(|| chosen);
        Ok(())
    }

    /// Compiles a pattern that came from the data. It is `None` if the pattern is invalid.
    pub fn regex(&self, pattern: &str, flags: &str) -> Flow<Option<Arc<Regex>>> {
        let (regexes, held) = &mut *self.request.regexes.lock();
        let regex = regexes.get(pattern, flags, &self.watch)?;
        held.set(regexes.memory()).map(|()| regex)
    }

    /// Every loop calls this or [`check`](Self::check), so that any evaluation can be stopped.
    #[inline]
    pub fn tick(&self) -> Flow {
        self.ticks.set(self.ticks.get().wrapping_add(1));
        if self.ticks.get().is_multiple_of(TICKS) { self.check() } else { Ok(()) }
    }

    pub fn check(&self) -> Flow {
        Ok(self.watch.check()?)
    }

    #[inline]
    pub fn scalar(&self, id: Id) -> Flow<Scalar> {
        match id.as_number() {
            Some(number) => Ok(Scalar::Number(number)),
            None => self.scalars.get(id, id.0, || self.terms.with_key(id, Scalar::of)?),
        }
    }

    /// The result for a term of the function with this number, which is computed unless it was lately.
    #[inline]
    pub fn remembered(
        &self,
        function: u64,
        id: Id,
        compute: impl FnOnce() -> Flow<Id>,
    ) -> Flow<Id> {
        self.results.get((function, id), id.0.wrapping_add(function.wrapping_mul(797)), compute)
    }

    #[inline]
    pub fn canonical(&self, id: Id) -> Flow<Id> {
        if id.is_canonical() { Ok(id) } else { self.remembered(0, id, || self.terms.canonical(id)) }
    }

    pub fn canonical_ids<'a>(&self, ids: impl Into<Cow<'a, [Id]>>) -> Flow<Cow<'a, [Id]>> {
        let mut ids = ids.into();
        if !Id::are_dense(&ids) {
            for id in ids.to_mut() {
                *id = self.canonical(*id)?;
            }
        }
        Ok(ids)
    }
}
