//! A file in `cache/`, which is a header and blocks, each with a checksum.

use std::path::PathBuf;

use crate::edits::{edit, rewrap, varint, wrapped};

/// The size of a file's preamble, after which come the header's length and checksum.
const PREAMBLE: usize = 16;

pub struct CacheFile {
    path: PathBuf,
    bytes: Vec<u8>,
    /// The header without the table of blocks that ends it, and then each block.
    pieces: Vec<Vec<u8>>,
}

impl CacheFile {
    pub fn read(path: PathBuf) -> Self {
        let bytes = std::fs::read(&path).unwrap();
        Self { pieces: split(&bytes), path, bytes }
    }

    /// Writes the file as it was read, with edits. With `forges`, the checksums are made to fit.
    pub fn write_edited(&self, script: &[u8], forges: bool) {
        let mut pieces = if forges { self.pieces.clone() } else { vec![self.bytes.clone()] };
        edit(&mut pieces, script, true);
        if forges {
            let header = rewrap(&[pieces[0].clone(), table(&pieces[1..])].concat());
            pieces[0] = [&self.bytes[..PREAMBLE], &header].concat();
        }
        std::fs::write(&self.path, pieces.concat()).unwrap();
    }
}

fn push_varint(mut number: u64, out: &mut Vec<u8>) {
    while number >= 0x80 {
        out.push(number as u8 | 0x80);
        number >>= 7;
    }
    out.push(number as u8);
}

/// The number of blocks, and then the end and the checksum of each.
fn table(blocks: &[Vec<u8>]) -> Vec<u8> {
    let (mut bytes, mut end) = (Vec::new(), 0);
    push_varint(blocks.len() as u64, &mut bytes);
    for block in blocks {
        end += block.len() as u64;
        push_varint(end, &mut bytes);
        push_varint(crc32fast::hash(block).into(), &mut bytes);
    }
    bytes
}

/// Finds the table by trying each place in the header.
fn split(bytes: &[u8]) -> Vec<Vec<u8>> {
    let header = wrapped(&bytes[PREAMBLE..]);
    let body = &bytes[PREAMBLE + 8 + header.len()..];
    let pieces = |start: usize| {
        let numbers = header[start..].split_inclusive(|&byte| byte < 0x80).map(varint);
        let (mut pieces, mut from) = (vec![header[..start].to_vec()], 0);
        for end in numbers.skip(1).step_by(2).map(|end| end as usize) {
            pieces.push(body.get(from..end)?.to_vec());
            from = end;
        }
        (from == body.len() && table(&pieces[1..]) == header[start..]).then_some(pieces)
    };
    (0..header.len()).rev().find_map(pieces).unwrap()
}
