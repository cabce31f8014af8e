//! A journal's header and frames.

use std::ops::Range;

use super::records::Record;
use super::terms::Key;
use super::wire::{Wire, checksum};

pub const COMMIT: u8 = 3;
pub const REPLACE: u8 = 4;
const MARKER: &[u8] = &[0xF5, 0x4A, 0xC1];

#[derive(Clone)]
pub struct Frame {
    pub graph: Key,
    pub kind: u8,
    pub compressed: bool,
    /// How many frames its commit has.
    pub frames: usize,
    pub commit: u64,
    pub time: i64,
    pub records: Vec<Record>,
    /// Where it lies in its journal.
    pub place: Range<usize>,
    synced: u64,
}

pub struct Journal {
    pub id: u64,
    pub graph: Key,
    /// The frames of commits in the unbroken run from the start.
    pub frames: Vec<Frame>,
    /// Where that run ends.
    pub end: usize,
    /// Whether anything but zeros follows it.
    pub torn: bool,
    /// The highest commit that a frame anywhere in the file shows to be synced.
    pub synced: u64,
}

impl Journal {
    /// None if the file has no whole header.
    pub fn read(file: &[u8], store: u64) -> Option<Self> {
        let mut sizes = Wire(file.get(16..24)?);
        let (size, expected) = (sizes.u32() as usize, sizes.u32());
        if size == 0 || checksum(&[file[24..].get(..size)?]) != expected {
            return None;
        }
        let (owner, id, graph) = Wire::after_preamble(file, b"TLjrnl\r\n")
            .wrapped(|wire| (wire.uint(), wire.uint(), wire.bytes()));
        assert_eq!(owner, store, "the journal's store");

        let mut it = Self { id, graph, frames: vec![], end: 24 + size, torn: false, synced: 0 };
        let mut at = it.end;
        while at < file.len() {
            let Some(frame) = it.frame(file, at, store) else {
                it.torn |= file[at] != 0;
                at += 1;
                continue;
            };
            let unbroken = at == it.end;
            (at, it.synced) = (frame.place.end, it.synced.max(frame.synced));
            if unbroken {
                it.end = frame.place.end;
                it.frames.extend((frame.kind >= COMMIT).then_some(frame));
            } else {
                it.torn = true;
            }
        }
        Some(it)
    }

    fn frame(&self, file: &[u8], at: usize, store: u64) -> Option<Frame> {
        let sum = |bytes| checksum(&[&store.to_le_bytes(), &(at as u64).to_le_bytes(), bytes]);
        let head = file.get(at..at + 48)?;
        let mut wire = Wire(head.strip_prefix(MARKER)?);
        let (kind, size, journal, frames) = (wire.byte(), wire.u32(), wire.u32(), wire.u32());
        let (commit, synced, time) = (wire.u64(), wire.u64(), wire.u64() as i64);
        let (body_sum, head_sum) = (wire.u32(), wire.u32());
        let end = at + 48 + size as usize;
        let body = file.get(at + 48..end)?;
        if head_sum != sum(&head[..44]) || body_sum != sum(body) || journal != self.id as u32 {
            return None;
        }
        let (compressed, kind, frames) = (kind >= 0x80, kind & 0x7F, frames as usize);
        match kind {
            1 | 2 => assert_eq!((size, frames), (0, 0), "an opening or closing frame"),
            COMMIT | REPLACE => {}
            _ => panic!("no frame has the kind {kind}"),
        }
        let records = match compressed {
            true => Record::read_all(&zstd::decode_all(body).unwrap()),
            false => Record::read_all(body),
        };
        let graph = self.graph.clone();
        Some(Frame {
            graph,
            kind,
            compressed,
            frames,
            commit,
            time,
            records,
            place: at..end,
            synced,
        })
    }

    /// Its first and last commit.
    pub fn span(&self) -> (u64, u64) {
        (self.frames[0].commit, self.frames[self.frames.len() - 1].commit)
    }
}
