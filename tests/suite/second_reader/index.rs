//! One of a snapshot's three indexes.

use std::ops::Range;

use super::wire::Wire;

/// Each row with its source line, or 0.
pub fn read(
    pages: &[u8],
    blocks: usize,
    directory: Range<usize>,
    count: usize,
    has_lines: bool,
) -> Vec<([u32; 3], u32)> {
    let entries: Vec<_> = Wire::whole(&pages[directory.clone()], |wire| {
        let entry = |_| ([(); 3].map(|()| wire.u32()), wire.u64() as usize);
        (0..=count.div_ceil(128)).map(entry).collect()
    });
    assert_eq!((entries[0].1, entries.last()), (blocks, Some(&([0; 3], directory.start))));

    let mut rows = Vec::new();
    for (&(first, start), &(_, end)) in entries.iter().zip(&entries[1..]) {
        let size = (count - rows.len()).min(128);
        Wire::whole(&pages[start..end], |block| {
            let [a, b, c] = [(); 3].map(|()| column(block, size));
            let lines = if has_lines { column(block, size) } else { vec![0; size] };
            assert_eq!([a[0], b[0], c[0]], first, "a block's first row");
            rows.extend((0..size).map(|row| ([a[row], b[row], c[row]], lines[row])));
        });
    }
    assert!(rows.is_sorted_by(|a, b| a.0 < b.0), "the order of the rows");
    rows
}

fn column(block: &mut Wire, rows: usize) -> Vec<u32> {
    let bit = |bytes: &[u8], at: usize| u32::from(bytes[at / 8] >> (at % 8) & 1);
    let (first, lowest) = (block.byte(), block.u32());
    let width = usize::from(first & 0x7F);
    let starts = if first >= 0x80 { block.take(16) } else { &[0xFF; 16] };
    let mut stored = 0;
    let place = |row| {
        stored += bit(starts, row) as usize;
        stored - 1
    };
    let places: Vec<usize> = (0..rows).map(place).collect();
    let values = block.take((stored * width).div_ceil(8));
    let value = |place| (0..width).map(|it| bit(values, place * width + it) << it).sum::<u32>();
    places.into_iter().map(|place| lowest + value(place)).collect()
}
