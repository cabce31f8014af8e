//! The one store of the process, which is in memory until a directory is attached.

use std::path::PathBuf;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use foldhash::HashSet;
use parking_lot::{Mutex, RwLock};
use tripledger::oxrdf::GraphName;
use tripledger::{Error, Options, Result, Store, Transaction, View};

use crate::change::{self, Change, Effects};

struct Database {
    /// What goals read and write.
    store: Store,
    /// A directory that is attached read-only. Then `store` is a copy of it in memory.
    followed: Option<Store>,
    /// The directory that `store` is a copy of, and what that held when the copy was made.
    origin: Option<(PathBuf, View)>,
    /// Graphs from before the attach. They stay in memory until they are changed.
    carried: Mutex<HashSet<GraphName>>,
}

/// A writer holds this shared while it commits, so that no commit goes to a store that was replaced.
static DATABASE: LazyLock<RwLock<Database>> =
    LazyLock::new(|| Database::new(Store::in_memory()).into());
/// Prefixes of the program that the attached store lacks. They go along with the next commit.
static PREFIXES: Mutex<Vec<(String, String)>> = Mutex::new(Vec::new());
/// The graphs for which the program has switched persistency off.
static IN_MEMORY_ONLY: Mutex<Vec<GraphName>> = Mutex::new(Vec::new());
static GENERATION: AtomicU64 = AtomicU64::new(0);

impl Database {
    fn new(store: Store) -> Self {
        Self { store, followed: None, origin: None, carried: Mutex::default() }
    }

    /// Adds to `to` what the program has asserted in memory, and returns the graphs that this makes.
    fn carry_over(&self, directory: Option<PathBuf>, to: &Store) -> Result<HashSet<GraphName>> {
        let (ours, theirs) = (self.store.view(), to.view());
        let base = match &self.origin {
            Some((origin, view)) if Some(origin) == directory.as_ref() => view.clone(),
            _ => Store::in_memory().view(),
        };
        let (mut setup, mut sources) = (Vec::new(), Vec::new());
        let (mut new, mut loaded) = (HashSet::default(), HashSet::default());
        for graph in ours.graphs() {
            let name = graph.name().clone();
            match theirs.graph(&name) {
                None if base.graph(&name).is_none() => {
                    setup.push(Change::InMemory(name.clone()));
                    sources.push(Change::Sources(name.clone(), ours.clone()));
                    new.insert(name);
                }
                // A second copy of a file would double its blank nodes.
                Some(stored) if !graph.is_modified() && stored.source().is_some() => {
                    loaded.extend((stored.source() == graph.source()).then_some(name));
                }
                _ => {}
            }
        }
        let mut changes = change::between(&base, &ours)?;
        changes.retain(
            |it| matches!(it, Change::Assert(quad, _) if !loaded.contains(&quad.graph_name)),
        );
        to.transaction(|tx| {
            tx.log("triples from before rdf_attach_db/2");
            [setup, changes, sources]
                .iter()
                .try_for_each(|changes| change::apply(tx, changes, &mut Effects::default()))
        })?;
        Ok(new)
    }
}

pub fn view() -> View {
    DATABASE.read_recursive().store.view()
}

/// Grows by one with each commit, and whenever the store is replaced.
pub fn generation() -> u64 {
    GENERATION.load(Relaxed)
}

/// Runs `work` as one transaction of the store.
pub fn commit<T>(work: impl FnOnce(&mut Transaction<'_>) -> Result<T>) -> Result<T> {
    let database = DATABASE.read();
    let (mut stored, mut prefixes) = (Vec::new(), 0);
    let committed = database.store.transaction(|tx| {
        let carried = database.carried.lock();
        let has_prefixes = !PREFIXES.lock().is_empty() && database.store.directory().is_some();
        let before = (has_prefixes || !carried.is_empty()).then(|| View::clone(tx));
        let value = work(tx)?;
        if let Some(before) = before {
            let changed = before.diff(tx).graph_summaries()?;
            for graph in changed.iter().filter(|graph| carried.contains(graph.name())) {
                if !graph.is_dropped() {
                    tx.set_persistent(graph.name(), true)?;
                }
                stored.push(graph.name().clone());
            }
            if has_prefixes && !changed.is_empty() {
                prefixes = register_prefixes(tx);
            }
        }
        for graph in IN_MEMORY_ONLY.lock().iter() {
            if tx.graph(graph).is_some_and(|graph| graph.is_persistent()) {
                tx.set_persistent(graph, false)?;
            }
        }
        Ok(value)
    })?;
    GENERATION.fetch_add(1, Relaxed);
    stored.iter().for_each(|graph| _ = database.carried.lock().remove(graph));
    if prefixes > 0 {
        let view = database.store.view().prefixes()?;
        PREFIXES.lock().retain(|(alias, _)| view.get(alias).is_none());
    }
    Ok(committed.into_value())
}

/// Returns how many prefixes were waiting. One that the store refuses is not offered again.
fn register_prefixes(tx: &mut Transaction<'_>) -> usize {
    let mut prefixes = PREFIXES.lock();
    prefixes.retain(|(alias, namespace)| tx.register_prefix(alias, namespace).is_ok());
    prefixes.len()
}

pub fn offer_prefix(alias: String, namespace: String) {
    PREFIXES.lock().push((alias, namespace));
}

/// The choice holds for the rest of the process, even while the graph does not exist.
pub fn set_persistent(graph: &GraphName, is_persistent: bool) -> Result<()> {
    DATABASE.read().carried.lock().remove(graph);
    IN_MEMORY_ONLY.lock().retain(|other| other != graph);
    if !is_persistent {
        IN_MEMORY_ONLY.lock().push(graph.clone());
    }
    commit(|tx| match tx.graph(graph) {
        Some(_) => tx.set_persistent(graph, is_persistent),
        None => Ok(()),
    })
}

/// For work that makes its own commits, or none.
pub fn with_store<T>(work: impl FnOnce(&Store) -> Result<T>) -> Result<T> {
    let database = DATABASE.read();
    let before = database.store.view().generation();
    let result = work(&database.store);
    GENERATION.fetch_add((database.store.view().generation() != before).into(), Relaxed);
    result
}

/// For work that reads the files of the attached directory.
pub fn with_files<T>(work: impl FnOnce(&Store) -> T) -> T {
    let database = DATABASE.read();
    work(database.followed.as_ref().unwrap_or(&database.store))
}

pub fn is_read_only() -> bool {
    DATABASE.read().followed.is_some()
}

pub fn attach(directory: &str, options: Options, is_read_only: bool) -> Result<()> {
    let attached = options.read_only(is_read_only).attach(directory)?;
    let mut database = DATABASE.write();
    *database = if is_read_only {
        let copy = copy_of(&database, &attached)?;
        Database { followed: Some(attached), ..copy }
    } else {
        let carried = database.carry_over(attached.directory(), &attached)?.into();
        Database { carried, ..Database::new(attached) }
    };
    PREFIXES.lock().clear();
    GENERATION.fetch_add(1, Relaxed);
    Ok(())
}

/// A copy in memory of a read-only store, with what the program has added to the present one.
fn copy_of(present: &Database, followed: &Store) -> Result<Database> {
    let (view, directory) = (followed.view(), followed.directory());
    let copy = Store::from_view(&view);
    present.carry_over(directory.clone(), &copy)?;
    Ok(Database { origin: directory.map(|directory| (directory, view)), ..Database::new(copy) })
}

/// Moves a read-only store on to the newest commit.
pub fn refresh() -> Result<()> {
    let mut database = DATABASE.write();
    let Some(followed) = &database.followed else { return Ok(()) };
    let last = database.origin.as_ref().map(|(_, view)| view.commit());
    if Some(followed.refresh()?) != last {
        let copy = copy_of(&database, followed)?;
        *database = Database { followed: database.followed.take(), ..copy };
        GENERATION.fetch_add(1, Relaxed);
    }
    Ok(())
}

fn close(store: &Store) -> Result<()> {
    let is_waiting = !PREFIXES.lock().is_empty();
    let saved = is_waiting.then(|| store.transaction(|tx| Ok(register_prefixes(tx))));
    PREFIXES.lock().clear();
    store.detach().and(saved.transpose().map(drop))
}

/// Releases the directory. The triples stay, in memory.
pub fn detach() -> Result<()> {
    let mut database = DATABASE.write();
    database.followed = None;
    let Some(directory) = database.store.directory() else { return Ok(()) };
    let closed = close(&database.store);
    let view = database.store.view();
    let copy = Store::from_view(&view);
    // What was never on the disk must count as added, if the directory is attached again.
    let stored = view.what_if(|tx| {
        let mut in_memory = view.graphs().filter(|graph| !graph.is_persistent());
        in_memory.try_for_each(|graph| tx.drop_graph(graph.name()).map(drop))?;
        Ok(View::clone(tx))
    });
    *database = Database { origin: stored.ok().map(|it| (directory, it)), ..Database::new(copy) };
    closed
}

/// Empties the store. One that is attached keeps its history.
pub fn reset() -> Result<()> {
    {
        let mut database = DATABASE.write();
        if database.store.directory().is_none() && database.followed.is_none() {
            *database = Database::new(Store::in_memory());
            GENERATION.fetch_add(1, Relaxed);
            return Ok(());
        }
    }
    commit(|tx| {
        tx.log("reset");
        tx.reset()
    })
}

/// Closes the directory as the process ends. A thread that writes after this gets an error.
pub fn halt() {
    let database = DATABASE.read_recursive();
    if database.store.directory().is_some()
        && let Err(error) = close(&database.store)
        && !matches!(error, Error::Detached)
    {
        use std::io::Write;
        _ = writeln!(std::io::stderr(), "tripledger: cannot detach the store: {error}");
    }
}
