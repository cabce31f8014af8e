//! A snapshot's dictionary.

use std::ops::Range;

use super::terms::Key;
use super::wire::Wire;

pub struct Dictionary {
    pub keys: Vec<Key>,
    /// For each group, whether it has a symbol table.
    pub packed: Vec<bool>,
}

impl Dictionary {
    pub fn read(pages: &[u8], terms: usize, heads: usize, directory: Range<usize>) -> Self {
        let entries: Vec<[usize; 3]> = Wire::whole(&pages[directory.clone()], |wire| {
            (0..=terms.div_ceil(1024)).map(|_| [(); 3].map(|()| wire.u64() as usize)).collect()
        });
        assert_eq!(entries.last(), Some(&[directory.start - heads, heads, 0]));

        let mut it = Self { keys: vec![], packed: vec![] };
        for (&[head, group, table], next) in entries.iter().zip(&entries[1..]) {
            let head = &pages[heads + head..heads + next[0]];
            let table = (table != 0).then(|| &pages[table..][..255 * 9]);
            let keys = group_keys(&pages[group..], (terms - it.keys.len()).min(1024), head, table);
            assert_eq!(keys[0], head);
            it.keys.extend(keys);
            it.packed.push(table.is_some());
        }
        assert!(it.keys.is_sorted_by(|a, b| a < b), "the order of the keys");
        it
    }
}

fn group_keys(group: &[u8], count: usize, head: &[u8], table: Option<&[u8]>) -> Vec<Key> {
    let mut wire = Wire(group);
    let width = usize::from(wire.byte());
    let starts: Vec<_> =
        (0..=count.div_ceil(16)).map(|_| wire.little_endian(width) as usize).collect();
    let mut keys = Vec::new();
    for (&start, &end) in starts.iter().zip(&starts[1..]) {
        Wire::whole(&group[start..end], |block| {
            let mut before = head.to_vec();
            for _ in 0..(count - keys.len()).min(16) {
                let (shared, rest) = (block.size(), block.bytes());
                let rest = table.map(|table| expand(&rest, table)).unwrap_or(rest);
                assert!(rest.is_empty() || rest.first() != before.get(shared), "more is shared");
                before = [&before[..shared], &rest].concat();
                keys.push(before.clone());
            }
        });
    }
    keys
}

fn expand(codes: &[u8], table: &[u8]) -> Vec<u8> {
    let (symbols, lengths) = table.split_at(255 * 8);
    let (mut codes, mut text) = (Wire(codes), Vec::new());
    while !codes.is_empty() {
        match usize::from(codes.byte()) {
            0xFF => text.push(codes.byte()),
            code => text.extend(&symbols[code * 8..][..usize::from(lengths[code])]),
        }
    }
    text
}
