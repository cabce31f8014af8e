//! Versions of a file that is full of blank nodes. A reload gives the file's graphs; and the same file
//! with other labels, in another order, changes nothing.

#![no_main]

use std::collections::BTreeSet;

use tripledger::io::{Comparison, Format, Load, LoadIf, Source};
use tripledger::oxrdf::Quad;
use tripledger::{Error, Pattern, Store};
use tripledger_fuzz::simulation::{Image, Rng, STORE, SimulatedDisk};

/// A subject, a predicate and an object. The predicate's number also chooses the graph and the quoting.
type Statement = (u8, u8, u8);

const BLANK_NODES: u8 = 12;

fn node(number: u8, shift: u8) -> String {
    match number % 16 {
        blank @ ..BLANK_NODES => format!("_:b{}", (blank + shift % BLANK_NODES) % BLANK_NODES),
        iri => format!("<local:/{iri}>"),
    }
}

fn text(statements: &BTreeSet<Statement>, shift: u8) -> String {
    let line = |&(subject, how, object): &Statement| {
        let (subject, mut object) = (node(subject, shift), node(object, shift));
        if how >= 240 {
            object = format!("<<( {subject} <local:/p> {object} )>>");
        }
        format!("{subject} <local:/p{}> {object} <local:/g{}> .\n", how % 3, u8::from(how % 8 == 7))
    };
    // Both graphs are always in the file, so that each reload replaces both.
    let anchors = (0..2).map(|it| format!("<local:/s> <local:/p> <local:/o> <local:/g{it}> .\n"));
    let mut lines: Vec<_> = statements.iter().map(line).chain(anchors).collect();
    lines.sort();
    lines.concat()
}

fn load(store: &Store, text: &str, options: Load) {
    let options = options.format(Format::NQuads).load_if(LoadIf::Always).concurrency(1);
    store.load([Source::reader("file", text.as_bytes())], &options).unwrap();
}

fn quads(store: &Store) -> Vec<Quad> {
    store.view().quads(Pattern::any()).map(Result::unwrap).collect()
}

libfuzzer_sys::fuzz_target!(|versions: Vec<(Vec<Statement>, u8)>| {
    let disk = SimulatedDisk::new(Image::default(), Rng::default());
    let store = disk.options().attach(STORE).unwrap();
    let mut statements = BTreeSet::new();
    for (changes, shift) in versions.into_iter().take(6) {
        for (subject, how, object) in changes.into_iter().take(40) {
            let statement = (subject % 16, how, object % 16);
            if !statements.remove(&statement) {
                statements.insert(statement);
            }
        }
        let (file, fresh) = (text(&statements, 0), Store::in_memory());
        load(&store, &file, Load::new().replace());
        load(&fresh, &file, Load::new());
        let found = quads(&store);
        match Comparison::of_quads(&found, &quads(&fresh)) {
            Err(Error::Limit { .. }) => return,
            comparison => assert!(comparison.unwrap().is_isomorphic(), "{file}"),
        }
        load(&store, &text(&statements, shift), Load::new().replace());
        let (again, found) =
            (quads(&store), BTreeSet::from_iter(found.iter().map(Quad::to_string)));
        assert_eq!(BTreeSet::from_iter(again.iter().map(Quad::to_string)), found, "{file}");
    }
});
