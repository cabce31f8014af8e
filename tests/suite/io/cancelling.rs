//! Loads and dumps that are stopped from outside.

use std::fs;

use tripledger::io::{Dump, Load, LoadProgress, OnError, Source};
use tripledger::{Cancel, Error, Store};

const TEXT: &[u8] = b"<a:s> <a:p> <a:o> .\n";

#[test]
fn a_load_that_is_cancelled_in_any_stage_changes_nothing() {
    for is_writing in [false, true] {
        let (store, cancel) = (Store::in_memory(), Cancel::new());
        let options = Load::new().on_error(OnError::Skip).cancel(&cancel).progress(move |stage| {
            if (stage == LoadProgress::Writing) == is_writing {
                cancel.cancel();
            }
        });
        let outcome = store.load([Source::reader("data.nt", TEXT)], &options);
        assert!(matches!(outcome, Err(Error::Cancelled)), "{outcome:?}");
        assert_eq!(store.view().graphs().count(), 0);
        let streamed = options.stream(Source::reader("data.nt", TEXT), |_, _| Ok(()));
        assert!(matches!(streamed, Err(Error::Cancelled)), "{streamed:?}");
    }
}

#[test]
fn a_cancelled_dump_leaves_the_file_as_it_was() {
    let (store, _) = super::load("data.nt", TEXT, &Load::new()).unwrap();
    let (directory, cancel) = (tempfile::tempdir().unwrap(), Cancel::new());
    let path = directory.path().join("out.ttl");
    fs::write(&path, "old").unwrap();
    cancel.cancel();
    let outcome = store.view().dump_file(&path, &Dump::new().cancel(&cancel));
    assert!(matches!(outcome, Err(Error::Cancelled)), "{outcome:?}");
    assert_eq!(fs::read_to_string(&path).unwrap(), "old");
}
