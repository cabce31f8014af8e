//! Numbers keys in the order in which they first appear.

use std::hash::BuildHasher;
use std::sync::LazyLock;

use hashbrown::HashTable;

use super::TermId;

/// Seeded once a process, so that a hash made for one table serves all of them.
static HASHER: LazyLock<foldhash::fast::RandomState> = LazyLock::new(Default::default);

/// A set of keys with ids 0, 1, 2, …
#[derive(Default)]
pub(crate) struct TermTable {
    bytes: Vec<u8>,
    ends: Vec<usize>,
    /// Each id with its key's hash, so that growing never reads the keys.
    ids: HashTable<(TermId, u32)>,
}

impl Clone for TermTable {
    /// A copy is made in order to add to it, so it has room.
    fn clone(&self) -> Self {
        let (mut bytes, mut ends) =
            (Vec::with_capacity(self.bytes.len() + 256), Vec::with_capacity(self.ends.len() + 8));
        bytes.extend_from_slice(&self.bytes);
        ends.extend_from_slice(&self.ends);
        Self { bytes, ends, ids: self.ids.clone() }
    }
}

/// Hashbrown takes its bucket from the low bits and its tag from the high ones.
fn spread(hash: u32) -> u64 {
    u64::from(hash).wrapping_mul(0x9E37_79B9_7F4A_7C15)
}

impl TermTable {
    /// A key's hash within this process. It is never stored in a file.
    pub fn hash(key: &[u8]) -> u32 {
        (HASHER.hash_one(key) >> 32) as u32
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// The bytes of all keys.
    pub fn text_len(&self) -> usize {
        self.bytes.len()
    }

    /// The bytes of memory in use. Spare capacity is not resident, so it does not count.
    pub fn memory(&self) -> usize {
        self.bytes.len() + self.ends.len() * 8 + self.ids.allocation_size()
    }

    pub fn get(&self, id: TermId) -> &[u8] {
        let start = id.index().checked_sub(1).map_or(0, |previous| self.ends[previous]);
        &self.bytes[start..self.ends[id.index()]]
    }

    pub fn ids(&self) -> impl Iterator<Item = TermId> + use<> {
        (0..self.len() as u32).map(TermId)
    }

    pub fn find(&self, key: &[u8], hash: u32) -> Option<TermId> {
        let same = |&(id, other): &(TermId, u32)| other == hash && self.get(id) == key;
        self.ids.find(spread(hash), same).map(|&(id, _)| id)
    }

    /// Adds a key that [`find`](Self::find) did not find.
    pub fn push(&mut self, key: &[u8], hash: u32) -> TermId {
        let id = TermId(self.len() as u32);
        self.bytes.extend_from_slice(key);
        self.ends.push(self.bytes.len());
        self.ids.insert_unique(spread(hash), (id, hash), |&(_, hash)| spread(hash));
        id
    }

    pub fn intern(&mut self, key: &[u8]) -> TermId {
        let hash = Self::hash(key);
        self.find(key, hash).unwrap_or_else(|| self.push(key, hash))
    }

    /// An empty table that takes this many keys without rehashing.
    pub fn with_capacity(keys: usize, text: usize) -> Self {
        let (bytes, ends) = (Vec::with_capacity(text), Vec::with_capacity(keys));
        Self { bytes, ends, ids: HashTable::with_capacity(keys) }
    }

    /// A table of the keys that have these ids, numbered as they first appear. The ids are changed to
    /// match. No key is hashed or sought again.
    pub fn renumber<'a>(&self, ids: impl Iterator<Item = &'a mut TermId>) -> Self {
        let (mut table, mut new_ids) = (Self::default(), vec![None; self.len()]);
        for id in ids {
            *id = *new_ids[id.index()].get_or_insert_with(|| {
                table.bytes.extend_from_slice(self.get(*id));
                table.ends.push(table.bytes.len());
                TermId(table.len() as u32 - 1)
            });
        }
        table.ids = HashTable::with_capacity(table.len());
        for &(id, hash) in &self.ids {
            if let Some(id) = new_ids[id.index()] {
                table.ids.insert_unique(spread(hash), (id, hash), |&(_, hash)| spread(hash));
            }
        }
        table
    }

    /// The keys of tables that share none, one table after the other.
    pub fn concat<'a>(tables: impl Iterator<Item = &'a Self> + Clone) -> Self {
        let (keys, text) = (tables.clone().map(Self::len), tables.clone().map(Self::text_len));
        let mut all = Self::with_capacity(keys.sum(), text.sum());
        for table in tables {
            let (first, start) = (all.len() as u32, all.bytes.len());
            all.bytes.extend_from_slice(&table.bytes);
            all.ends.extend(table.ends.iter().map(|end| start + end));
            for &(id, hash) in &table.ids {
                let entry = (TermId(first + id.0), hash);
                all.ids.insert_unique(spread(hash), entry, |&(_, hash)| spread(hash));
            }
        }
        all
    }
}
