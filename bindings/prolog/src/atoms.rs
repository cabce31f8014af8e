//! Terms of the store as atoms, and the tables that remember those by their ids.
//!
//! Decoding a term and finding its atom takes several times as long as finding the triple does.

use std::any::Any;
use std::borrow::Cow;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, LazyLock, OnceLock, Weak};

use foldhash::HashMap;
use parking_lot::RwLock;
use tripledger::unstable::prolog::{Dictionary, Scan, Shape};

use crate::ffi::{Atom, Result, Term};

const PAGE: usize = 64;
/// All tables together remember at most 8 million terms.
const MOST_PAGES: usize = (8 << 20) / PAGE;
/// A smaller dictionary is likely to be replaced by the next few commits.
const FEWEST_TERMS: usize = 256;

/// A [`Shape`] whose texts are atoms.
#[derive(Clone)]
pub enum Atoms {
    Resource(Atom),
    Text(Atom),
    Language(Atom, Atom),
    Typed(Atom, Atom),
    Written(Atom),
}

impl From<Shape<'_>> for Atoms {
    fn from(shape: Shape<'_>) -> Self {
        match shape {
            Shape::Atom(text) => Self::Resource(Atom::new(&text)),
            Shape::Text(text) => Self::Text(Atom::new(text)),
            Shape::Language(tag, text) => Self::Language(Atom::new(&tag), Atom::new(text)),
            Shape::Typed(name, text) => Self::Typed(Atom::new(&name), Atom::new(text)),
            Shape::Written(text) => Self::Written(Atom::new(&text)),
        }
    }
}

type Page = Box<[OnceLock<Atoms>; PAGE]>;

/// The atoms of one dictionary.
struct Table {
    /// Also keeps the address, by which the table is found, from being used again.
    owner: Weak<dyn Any + Send + Sync>,
    pages: Box<[OnceLock<Page>]>,
}

static TABLES: LazyLock<RwLock<HashMap<usize, Arc<Table>>>> = LazyLock::new(Default::default);
static PAGES: AtomicUsize = AtomicUsize::new(0);

impl Table {
    fn of(Dictionary { ids, owner }: Dictionary) -> Arc<Self> {
        let address = owner.as_ptr().addr();
        if let Some(table) = TABLES.read().get(&address) {
            return table.clone();
        }
        let mut tables = TABLES.write();
        // A store of very many graphs is not searched for each of them.
        if tables.len() < 64 || tables.len().is_multiple_of(64) {
            tables.retain(|_, table| table.owner.strong_count() > 0);
        }
        let pages = (0..ids.len().div_ceil(PAGE)).map(|_| OnceLock::new()).collect();
        tables.entry(address).or_insert_with(|| Arc::new(Self { owner, pages })).clone()
    }

    /// `None` if there is no room for it.
    #[inline]
    fn cell(&self, index: usize) -> Option<&OnceLock<Atoms>> {
        let place = &self.pages[index / PAGE];
        let page = place.get().or_else(|| {
            (PAGES.load(Relaxed) < MOST_PAGES).then(|| {
                place.get_or_init(|| {
                    PAGES.fetch_add(1, Relaxed);
                    Box::new([const { OnceLock::new() }; PAGE])
                })
            })
        });
        Some(&page?[index % PAGE])
    }
}

impl Drop for Table {
    fn drop(&mut self) {
        PAGES.fetch_sub(self.pages.iter().filter(|page| page.get().is_some()).count(), Relaxed);
    }
}

/// Forgets all atoms, so that Prolog can collect them.
pub fn release([]: [Term; 0]) -> Result<bool> {
    let tables = std::mem::take(&mut *TABLES.write());
    drop(tables);
    Ok(true)
}

/// The tables that one scan has needed in its current graph.
#[derive(Default)]
pub struct Tables {
    graph: u32,
    known: Vec<(Range<u32>, Option<Arc<Table>>)>,
}

impl Tables {
    /// The term at a position of the scan's current match.
    #[inline]
    pub fn get(&mut self, scan: &mut Scan, position: usize) -> Result<Cow<'_, Atoms>> {
        if self.graph != scan.graph_number() {
            self.graph = scan.graph_number();
            self.known.clear();
        }
        let id = scan.id(position);
        let at = self.known.iter().position(|(ids, _)| ids.contains(&id)).or_else(|| {
            let dictionary = scan.dictionary(position)?;
            let ids = dictionary.ids.clone();
            self.known
                .push((ids.clone(), (ids.len() >= FEWEST_TERMS).then(|| Table::of(dictionary))));
            Some(self.known.len() - 1)
        });
        let cell = at.and_then(|at| {
            let (ids, table) = &self.known[at];
            table.as_ref()?.cell((id - ids.start) as usize)
        });
        if let Some(atoms) = cell.and_then(OnceLock::get) {
            return Ok(Cow::Borrowed(atoms));
        }
        let shape = scan.shape(position)?;
        // `<local:/__a>` is the atom `'__a'` as a predicate, but elsewhere that is a blank node.
        let depends_on_position = matches!(&shape, Shape::Atom(text)
            if text.starts_with(if position == 1 { "_" } else { "local:/_" }));
        let atoms = Atoms::from(shape);
        Ok(match cell.filter(|_| !depends_on_position) {
            Some(cell) => Cow::Borrowed(cell.get_or_init(|| atoms)),
            None => Cow::Owned(atoms),
        })
    }
}
