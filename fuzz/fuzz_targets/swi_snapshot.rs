//! Any bytes as a snapshot of SWI-Prolog's: it is imported or refused whole, and what is imported
//! comes back from an export.

#![no_main]

use std::collections::HashSet;

use tripledger::inspect::Inspection;
use tripledger::oxrdf::Quad;
use tripledger::swi::Export;
use tripledger::{Pattern, Store};

fn quads(store: &Store) -> HashSet<Quad> {
    store.view().quads(Pattern::any()).collect::<Result<_, _>>().unwrap()
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let [source, export] = [(); 2].map(|()| tempfile::tempdir().unwrap());
    let file = source.path().join("g.trp");
    std::fs::write(&file, input).unwrap();
    let _ = Inspection::new(&file).write(std::io::sink());

    let [store, copy] = [(); 2].map(|()| Store::in_memory());
    if store.import_swi(source.path()).is_err() {
        assert_eq!(store.view().graphs().count(), 0);
    } else if store.view().export_swi(export.path(), &Export::new()).is_ok() {
        copy.import_swi(export.path()).unwrap();
        assert_eq!(quads(&copy), quads(&store));
    }
});
