//! Any edits to the merged dictionary in `cache/`. They change no answer; and when the checksums are
//! made to fit them, so that the reader gets further, there is still no panic.

#![no_main]

use std::path::Path;
use std::sync::LazyLock;

use tripledger::io::{Load, Source};
use tripledger::sparql::ResultFormat;
use tripledger::{Options, Result, Store};
use tripledger_fuzz::CacheFile;

/// It joins across the graphs, and has enough rows for the dictionary to be worth reading.
const QUERY: &str = "SELECT (COUNT(*) AS ?n) (MAX(?c) AS ?last) { ?a <p> ?b . ?b <p> ?c }";

struct Fixture {
    dir: tempfile::TempDir,
    file: CacheFile,
    answer: Vec<u8>,
}

fn answer(store: &Store) -> Result<Vec<u8>> {
    let mut text = Vec::new();
    store.view().query(QUERY)?.write(&mut text, ResultFormat::Tsv)?;
    Ok(text)
}

fn reader(dir: &Path) -> Store {
    Options::new().read_only(true).concurrency(1).attach(dir).unwrap()
}

fn fixture(graphs: usize) -> Fixture {
    let dir = tempfile::tempdir().unwrap();
    let quad = |n: usize| format!("<g{}> {{ <{n}> <p> <{}> }}\n", n % graphs, n + 1);
    let text: String = (0..11_000).map(quad).collect();
    let sources = [Source::reader("chain.trig", text.as_bytes())];
    Store::attach(&dir).unwrap().load(sources, &Load::new().base("local:/")).unwrap();
    let store = reader(dir.path());
    let answer = answer(&store).unwrap();
    let mut paths = dir.path().join("cache").read_dir().unwrap().map(|it| it.unwrap().path());
    let path = paths.find(|it| it.file_stem().is_some_and(|stem| stem == "terms")).unwrap();
    Fixture { file: CacheFile::read(path), dir, answer }
}

/// The file has one form for a few graphs, and another for many.
static FIXTURES: LazyLock<[Fixture; 2]> = LazyLock::new(|| [fixture(3), fixture(33)]);

libfuzzer_sys::fuzz_target!(|input: (bool, bool, &[u8])| {
    let (has_many_graphs, forges, script) = input;
    let fixture = &FIXTURES[usize::from(has_many_graphs)];
    fixture.file.write_edited(script, forges);
    let found = answer(&reader(fixture.dir.path()));
    assert!(forges || found.unwrap() == fixture.answer);
});
