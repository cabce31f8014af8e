//! A snapshot's footer and checksums, and the graph that its parts make.

use super::dictionary::Dictionary;
use super::graph::Graph;
use super::index;
use super::records::Properties;
use super::terms::Key;
use super::wire::{Wire, checksum};

pub struct Snapshot {
    pub id: u64,
    pub name: Key,
    pub commit: u64,
    pub graph: Graph,
    pub has_spare_footer: bool,
    /// For each group of its dictionary, whether it has a symbol table.
    pub packed: Vec<bool>,
}

struct Footer {
    id: u64,
    graph: Key,
    commit: u64,
    properties: Properties,
    terms: usize,
    triples: usize,
    has_lines: bool,
    heads: usize,
    groups: usize,
    predicates: usize,
    /// The blocks and the directory of each index, then the end of the pages.
    offsets: [usize; 7],
}

impl Footer {
    fn read(wire: &mut Wire) -> Self {
        assert_eq!(wire.take(8), b"\xFEfooter\xFE");
        wire.wrapped(|wire| Self {
            id: wire.uint(),
            graph: wire.bytes(),
            commit: wire.uint(),
            properties: Properties::read(wire),
            terms: wire.size(),
            triples: wire.size(),
            has_lines: wire.bool(),
            heads: wire.size(),
            groups: wire.size(),
            predicates: wire.size(),
            offsets: [(); 7].map(|()| wire.size()),
        })
    }

    /// The triples of an index, as ids in the order subject, predicate, object, with their lines.
    fn triples(&self, pages: &[u8], number: usize) -> Vec<([u32; 3], u32)> {
        let (predicates, rest) = pages[self.predicates..self.offsets[0]].as_chunks();
        let predicates: Vec<_> = predicates.iter().map(|it| u32::from_le_bytes(*it)).collect();
        assert!(rest.is_empty() && predicates.is_sorted_by(|a, b| a < b), "the predicates");

        let [blocks, directory, end] = [0, 1, 2].map(|it| self.offsets[2 * number + it]);
        let has_lines = self.has_lines && number == 0;
        let mut rows = index::read(pages, blocks, directory..end, self.triples, has_lines);
        for (row, _) in &mut rows {
            row.rotate_right(number);
            row[1] = predicates[row[1] as usize];
        }
        rows.sort();
        rows
    }
}

impl Snapshot {
    pub fn read(file: &[u8]) -> Self {
        Wire::after_preamble(file, b"TLsnap\r\n");
        let (rest, size) = file.split_last_chunk().unwrap();
        let (rest, footer_bytes) = rest.split_at(rest.len() - u32::from_le_bytes(*size) as usize);
        let footer = Wire::whole(footer_bytes, Footer::read);

        let (pages, rest) = rest.split_at(footer.offsets[6]);
        let has_spare_footer = pages.len() > 65_536;
        Wire::whole(rest, |wire| {
            if has_spare_footer {
                assert_eq!(wire.take(footer_bytes.len()), footer_bytes, "the spare footer");
            }
            for (number, page) in (0u64..).zip(pages.chunks(4096)) {
                let sum = checksum(&[&footer.id.to_le_bytes(), &number.to_le_bytes(), page]);
                assert_eq!(wire.u32(), sum, "the checksum of page {number}");
            }
        });

        let Dictionary { keys, packed } =
            Dictionary::read(pages, footer.terms, footer.heads, footer.groups..footer.predicates);
        let rows = footer.triples(pages, 0);
        for other in [1, 2] {
            let others = footer.triples(pages, other);
            assert!(others.iter().map(|it| it.0).eq(rows.iter().map(|it| it.0)), "index {other}");
        }
        let triple = |(ids, line): ([u32; 3], u32)| {
            (ids.map(|id| keys[id as usize].clone()), (line != 0).then_some(line.into()))
        };
        let Footer { id, graph: name, commit, properties, .. } = footer;
        let graph = Graph { triples: rows.into_iter().map(triple).collect(), properties };
        Self { id, name, commit, graph, has_spare_footer, packed }
    }
}
