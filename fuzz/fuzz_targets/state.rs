//! Edits to `state`, mostly with its checksum made right again.

#![no_main]

use std::sync::LazyLock;

use tripledger_fuzz::{Specimen, edit, exercise, rewrap, wrapped};

/// The killed writer's `state` still lists moves.
static SPECIMENS: LazyLock<[Specimen; 2]> =
    LazyLock::new(|| [false, true].map(|is_killed| Specimen::new(2, 1, is_killed, ["/state"; 2])));

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let [which, forges, choice, script @ ..] = input else { return };
    let (specimen, forges) = (&SPECIMENS[usize::from(which % 2)], forges % 8 != 0);
    let (preamble, rest) = specimen.bytes.split_at(16);
    let mut pieces = [if forges { wrapped(rest) } else { &specimen.bytes }.to_vec()];
    edit(&mut pieces, script, true);
    let [edited] = pieces;
    let bytes = if forges { [preamble, &rewrap(&edited)].concat() } else { edited };
    exercise(specimen, bytes, forges, *choice);
});
