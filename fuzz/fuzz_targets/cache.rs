//! Any edits to the files in `cache/`. They change no answer; and when the header's checksum is
//! made to fit them, so that the reader gets further, there is still no panic and no error.

#![no_main]

use std::path::PathBuf;
use std::sync::LazyLock;

use tripledger::oxrdf::vocab::rdfs;
use tripledger::oxrdf::{GraphName, Literal, Quad};
use tripledger::text::Condition;
use tripledger::{Flush, Options, Pattern, Store};

/// The size of a file's preamble, after which come the header's length and checksum.
const PREAMBLE: usize = 16;

struct Fixture {
    dir: tempfile::TempDir,
    files: Vec<(PathBuf, Vec<u8>)>,
    answers: [usize; 2],
}

fn answers(dir: &tempfile::TempDir) -> [usize; 2] {
    let view = Options::new().read_only(true).attach(dir).unwrap().view();
    let spec = "or(stem(cat), sounds(wort), prefix(word1), ge(100))".parse().unwrap();
    view.token_expansions(&spec).unwrap();
    let quads = view.quads_where(Pattern::any(), &Condition::prefix("word")).unwrap();
    [view.find_literals(&spec).unwrap().len(), quads.map(Result::unwrap).count()]
}

static FIXTURE: LazyLock<Fixture> = LazyLock::new(|| {
    let dir = tempfile::tempdir().unwrap();
    let store = Store::attach(&dir).unwrap();
    let label = |number| Literal::from(format!("word{number} cats {number}"));
    let quad = |number| Quad::new(rdfs::LABEL, rdfs::LABEL, label(number), GraphName::DefaultGraph);
    store.transaction(|tx| (0..150).try_for_each(|it| tx.assert(&quad(it)).map(drop))).unwrap();
    store.flush(Flush::all()).unwrap();
    let answers = answers(&dir);
    let paths = std::fs::read_dir(dir.path().join("cache")).unwrap().map(|it| it.unwrap().path());
    let files = paths.map(|path| (path.clone(), std::fs::read(path).unwrap())).collect();
    Fixture { dir, files, answers }
});

fn reseal(bytes: &mut [u8]) -> Option<()> {
    let (wrapping, rest) = bytes.get_mut(PREAMBLE..)?.split_at_mut_checked(8)?;
    let header = rest.get(..u32::from_le_bytes(*wrapping.first_chunk()?) as usize)?;
    wrapping[4..].copy_from_slice(&crc32fast::hash(header).to_le_bytes());
    Some(())
}

libfuzzer_sys::fuzz_target!(|input: (bool, Vec<(u8, u16, Option<u8>)>)| {
    let ((forge, edits), mut files) = (input, FIXTURE.files.clone());
    for (file, at, byte) in edits {
        let bytes = &mut files[usize::from(file) % FIXTURE.files.len()].1;
        match (bytes.get_mut(usize::from(at)), byte) {
            (Some(old), Some(new)) => *old = new,
            _ => bytes.truncate(at.into()),
        }
    }
    for (path, mut bytes) in files {
        forge.then(|| reseal(&mut bytes));
        std::fs::write(path, bytes).unwrap();
    }
    let found = answers(&FIXTURE.dir);
    assert!(forge || found == FIXTURE.answers);
});
