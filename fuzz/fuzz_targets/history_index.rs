//! Any edits to a segment of the history index. They change no answer; and when the checksums are
//! made to fit them, so that the reader gets further, there is still no panic.

#![no_main]

use std::path::Path;
use std::sync::LazyLock;

use tripledger::oxrdf::vocab::rdfs;
use tripledger::oxrdf::{Literal, NamedNode, Quad};
use tripledger::{CommitId, Durability, Flush, Options, Pattern, Result};
use tripledger_fuzz::CacheFile;

struct Fixture {
    dir: tempfile::TempDir,
    file: CacheFile,
    answers: Vec<usize>,
}

fn iri(number: u64) -> NamedNode {
    NamedNode::new_unchecked(format!("local:/{number}"))
}

fn answers(dir: &Path) -> Result<Vec<usize>> {
    let store = Options::new().read_only(true).concurrency(1).attach(dir)?;
    let (history, subject, graph) = (store.history()?, iri(3), iri(1));
    let mut found = Vec::new();
    for pattern in [Pattern::any(), Pattern::any().subject(&subject), Pattern::any().graph(&graph)]
    {
        for at in [0, 50, 400].map(CommitId::new) {
            found.push(store.quads_at(at, pattern)?.collect::<Result<Vec<_>>>()?.len());
        }
        found.push(store.blame(pattern)?.iter().filter(|it| it.1.is_some()).count());
    }
    found.push(history.log().subject(&subject).collect::<Result<Vec<_>>>()?.len());
    found.push(
        history
            .log()
            .search(CommitId::new(1), Some(&iri(2).into()), None)
            .collect::<Result<Vec<_>>>()?
            .len(),
    );
    let mut patch = Vec::new();
    history.diff(CommitId::new(20), CommitId::new(450))?.write_patch(&mut patch)?;
    found.push(patch.len());
    Ok(found)
}

static FIXTURE: LazyLock<Fixture> = LazyLock::new(|| {
    let dir = tempfile::tempdir().unwrap();
    let store = Options::new().durability(Durability::Relaxed).attach(&dir).unwrap();
    for n in 0..500 {
        let quad = Quad::new(iri(n % 7), rdfs::LABEL, Literal::from(n % 11), iri(n % 2));
        let change = store.transaction(|tx| match n {
            100 => tx.drop_graph(&iri(1)),
            _ => Ok(tx.retract(&quad)? || tx.assert(&quad)?),
        });
        change.unwrap();
    }
    store.flush(Flush::all()).unwrap();
    let answers = answers(dir.path()).unwrap();
    Fixture { file: CacheFile::read(dir.path().join("cache/history.1-500")), dir, answers }
});

libfuzzer_sys::fuzz_target!(|input: (bool, &[u8])| {
    let (forges, script) = input;
    FIXTURE.file.write_edited(script, forges);
    let found = answers(FIXTURE.dir.path());
    assert!(forges || found.unwrap() == FIXTURE.answers);
});
