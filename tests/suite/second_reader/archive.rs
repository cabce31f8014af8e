//! zstd's seekable format.

use super::wire::Wire;

const PIECE: usize = 256 << 10;

/// The journal in an archive, by way of its table.
pub fn unpack(file: &[u8]) -> Vec<u8> {
    if file.starts_with(b"TLjrnl\r\n") {
        return file.to_vec();
    }
    let mut last = Wire(&file[file.len() - 9..]);
    let count = last.u32() as usize;
    assert_eq!((last.byte(), last.u32()), (0, 0x8F92_EAB1), "an archive's last bytes");
    let size = 8 * count + 9;
    let (frames, table) = file.split_at(file.len() - size - 8);
    let mut table = Wire(table);
    assert_eq!((table.u32(), table.u32()), (0x184D_2A5E, size as u32), "the skippable frame");

    Wire::whole(frames, |frames| {
        let mut journal = Vec::new();
        for number in 0..count {
            assert_eq!(journal.len(), number * PIECE);
            let piece = zstd::bulk::decompress(frames.take(table.u32() as usize), PIECE).unwrap();
            assert_eq!(piece.len(), table.u32() as usize);
            journal.extend(piece);
        }
        journal
    })
}
