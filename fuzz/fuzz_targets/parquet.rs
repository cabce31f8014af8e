//! Edits to a dump in Parquet: it is refused whole, or it gives the quads that were written. With the
//! writer's name changed, so that no checksum is asked for, there is still no crash.

#![no_main]

use std::sync::LazyLock;

use tripledger::io::{Comparison, Dump, Format, Load, Source};
use tripledger::oxrdf::Quad;
use tripledger::unstable::is_decoding_parquet;
use tripledger::{Error, Pattern, Store};
use tripledger_fuzz::edit;

const DATA: &str = "INSERT DATA { <a> <p> <b>, 1, 'x'@en, 'y'@ar--rtl, <<( <a> <p> 2 )>> . \
    GRAPH <g> { <a> <p> <b> . <b> <p> [ <q> 2.5 ] } }";
const WRITER: &[u8] = b"tripledger version";

fn quads(store: &Store) -> Vec<Quad> {
    store.view().quads(Pattern::any()).map(Result::unwrap).collect()
}

static FIXTURE: LazyLock<(Vec<u8>, Vec<Quad>)> = LazyLock::new(|| {
    // The reader turns a panic of the crate `parquet` into an error, so that one is no find.
    let abort = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !is_decoding_parquet() {
            abort(panic);
        }
    }));
    let (store, mut bytes) = (Store::in_memory(), Vec::new());
    store.update(DATA).unwrap();
    store.view().dump(&mut bytes, &Dump::new().format(Format::Parquet)).unwrap();
    (bytes, quads(&store))
});

libfuzzer_sys::fuzz_target!(|input: (bool, &[u8])| {
    let ((is_foreign, script), (written, expected)) = (input, &*FIXTURE);
    let mut file = [written.clone()];
    if is_foreign {
        file[0][written.windows(WRITER.len()).position(|it| it == WRITER).unwrap()] = b'T';
    }
    edit(&mut file, script, true);
    let (store, options) = (Store::in_memory(), Load::new().format(Format::Parquet).concurrency(1));
    match store.load([Source::reader("input", &file[0][..])], &options) {
        Err(error) => {
            assert!(!matches!(error, Error::Damaged(_)), "{error}");
            assert_eq!(store.view().graphs().count(), 0, "{error}");
        }
        // Only a file that names tripledger as its writer has checksums.
        Ok(_) if !file[0].windows(WRITER.len()).any(|it| it == WRITER) => drop(quads(&store)),
        Ok(_) => assert!(Comparison::of_quads(expected, &quads(&store)).unwrap().is_isomorphic()),
    }
});
