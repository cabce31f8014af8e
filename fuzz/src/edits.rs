//! The input as edits to a real file, which gets much further than the input as the file itself.

/// Each four bytes of `script` are one edit: where, how, and a value. `pieces` are laid end to end
/// for finding the place. With `resizes`, bytes are also put in and taken out.
pub fn edit(pieces: &mut [Vec<u8>], script: &[u8], resizes: bool) {
    for &[low, high, how, value] in script.as_chunks().0 {
        let size: usize = pieces.iter().map(Vec::len).sum();
        let Some(mut at) = usize::from(u16::from_le_bytes([low, high])).checked_rem(size) else {
            return;
        };
        // Directories and footers lie at the end.
        if how & 0x80 != 0 {
            at = size - 1 - at;
        }
        let mut pieces = pieces.iter_mut();
        let bytes = loop {
            match pieces.next().unwrap() {
                piece if at < piece.len() => break piece,
                piece => at -= piece.len(),
            }
        };
        let run = at..bytes.len().min(at + usize::from(value % 16));
        match how % if resizes { 8 } else { 4 } {
            0 => bytes[at] = value,
            1 => bytes[at] = bytes[at].wrapping_add(value),
            2 => bytes[run].fill(0xFF),
            3 => bytes[run].fill(0),
            4 => bytes.insert(at, value),
            5 => drop(bytes.drain(run)),
            // Makes a varint huge.
            6 => drop(bytes.splice(at..at, vec![0xFF; usize::from(value % 10)])),
            _ => {
                let copy = bytes[at..bytes.len().min(at + usize::from(value))].to_vec();
                bytes.splice(at..at, copy);
            }
        }
    }
}

pub fn u32_at(bytes: &[u8], at: usize) -> usize {
    u32::from_le_bytes(*bytes[at..].first_chunk().unwrap()) as usize
}

/// The number that a record starts with.
pub fn varint(bytes: &[u8]) -> u64 {
    let size = 1 + bytes.iter().take_while(|&&byte| byte >= 0x80).count();
    bytes[..size].iter().rev().fold(0, |sum, &byte| sum << 7 | u64::from(byte & 0x7F))
}

/// The record behind the length and checksum that `bytes` start with.
pub fn wrapped(bytes: &[u8]) -> &[u8] {
    &bytes[8..8 + u32_at(bytes, 0)]
}

/// A record behind its right length and checksum.
pub fn rewrap(record: &[u8]) -> Vec<u8> {
    let (length, checksum) = (record.len() as u32, crc32fast::hash(record));
    [&length.to_le_bytes()[..], &checksum.to_le_bytes(), record].concat()
}
