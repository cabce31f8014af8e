//! Any bytes as an RDF Patch: a transaction is applied or refused whole, and its terms read back.

#![no_main]

use tripledger::history::Patch;
use tripledger::oxrdf::Quad;
use tripledger::{Error, Pattern, Store};

fn quads(store: &Store) -> Vec<Quad> {
    store.view().quads(Pattern::any()).collect::<Result<_, _>>().unwrap()
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let (store, mut patch) = (Store::in_memory(), Patch::new(input));
    loop {
        let before = quads(&store);
        match store.apply(&mut patch) {
            Ok(Some(_)) => {}
            Ok(None) => break,
            Err(error) => {
                assert!(!matches!(error, Error::Damaged(_)), "{error}");
                assert_eq!(quads(&store), before, "{error}");
                break;
            }
        }
    }
    for quad in quads(&store) {
        assert!(store.view().contains(&quad).unwrap(), "{quad} did not come back as it went in");
    }
});
