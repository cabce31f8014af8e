use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use tripledger::oxrdf::Literal;
use tripledger::text::{Condition, Spec, WordIndex};
use tripledger::{Flush, Options, Pattern, Store, View};

use super::{assert_all, labelled};
use crate::support::{files, graph};

/// A flushed store with enough words for several blocks.
fn store(dir: &Path) -> Store {
    let store = Store::attach(dir).unwrap();
    assert_all(&store, (0..600).map(|it| labelled(Literal::from(format!("word{it} cats")), "g")));
    store.flush(Flush::all()).unwrap();
    store
}

fn reader(dir: &Path) -> View {
    Options::new().read_only(true).attach(dir).unwrap().view()
}

fn answers(view: &View) -> [usize; 3] {
    let found = |spec| view.find_literals(&spec).unwrap().len();
    let prefixed = view.quads_where(Pattern::any(), &Condition::prefix("word5")).unwrap();
    [found(Spec::prefix("word")), found(Spec::stem("cat")), prefixed.map(Result::unwrap).count()]
}

const ANSWERS: [usize; 3] = [600, 600, 111];

/// The files of the cache, and their inodes, which change when they are written again.
fn cached(dir: &Path) -> Vec<(PathBuf, u64)> {
    files(&dir.join("cache"))
        .into_iter()
        .map(|it| (it.clone(), it.metadata().unwrap().ino()))
        .collect()
}

#[test]
fn a_later_reader_uses_what_an_earlier_one_built() {
    let dir = tempfile::tempdir().unwrap();
    let (store, dir) = (store(dir.path()), dir.path());
    assert!(!dir.join("cache").exists());
    assert_eq!(answers(&reader(dir)), ANSWERS);
    let before = cached(dir);
    assert_eq!(before.len(), 3);
    assert_all(&store, [labelled(Literal::from("word5 more"), "g")]);
    assert_eq!(answers(&reader(dir)), [601, 600, 112]);
    assert_eq!(cached(dir), before);
}

#[test]
fn a_damaged_cache_changes_no_answer_and_is_mended() {
    let dir = tempfile::tempdir().unwrap();
    let (_store, dir) = (store(dir.path()), dir.path());
    answers(&reader(dir));
    let intact: Vec<_> =
        cached(dir).into_iter().map(|(it, _)| (fs::read(&it).unwrap(), it)).collect();
    for (bytes, file) in &intact {
        for at in (0..bytes.len()).step_by(bytes.len() / 25) {
            let mut changed = bytes.clone();
            changed[at] ^= 0x10;
            for spoiled in [&changed, &bytes[..at], &intact[0].0, &intact[2].0] {
                fs::write(file, spoiled).unwrap();
                assert_eq!(answers(&reader(dir)), ANSWERS, "{file:?} at {at}");
            }
        }
        fs::write(file, "rubbish").unwrap();
        answers(&reader(dir));
        assert_eq!(fs::read(file).unwrap(), *bytes);
    }
}

#[test]
fn the_cache_may_be_removed_under_a_reader() {
    let dir = tempfile::tempdir().unwrap();
    let (_store, dir) = (store(dir.path()), dir.path());
    answers(&reader(dir));
    let view = reader(dir);
    assert_eq!(view.find_literals(&Spec::token("word1")).unwrap().len(), 1);
    fs::remove_dir_all(dir.join("cache")).unwrap();
    assert_eq!(answers(&view), ANSWERS);
}

#[test]
fn a_cache_that_cannot_be_written_changes_no_answer() {
    let dir = tempfile::tempdir().unwrap();
    drop(store(dir.path()));
    fs::write(dir.path().join("cache"), "a file is in the way").unwrap();
    assert_eq!(answers(&reader(dir.path())), ANSWERS);
    assert_eq!(answers(&Store::attach(&dir).unwrap().view()), ANSWERS);
}

#[test]
fn stale_files_are_removed_and_foreign_ones_are_left() {
    let dir = tempfile::tempdir().unwrap();
    let (store, dir) = (store(dir.path()), dir.path());
    answers(&store.view());
    let (old, old_files) = (store.view(), cached(dir));
    fs::write(old_files[0].0.with_extension("index.abc.tmp"), "unfinished").unwrap();
    fs::write(dir.join("cache/notes"), "not ours").unwrap();
    assert_all(&store, [labelled(Literal::from("more"), "g")]);
    store.flush(Flush::all()).unwrap();
    store.view().find_literals(&Spec::token("more")).unwrap();
    assert_eq!(cached(dir).len(), 2);
    assert!(old_files.iter().all(|(file, _)| !file.exists()));
    assert_eq!(answers(&old), ANSWERS);

    store.transaction(|tx| tx.drop_graph(&graph("g"))).unwrap();
    assert_eq!(answers(&store.view()), [0; 3]);
    assert_eq!(files(&dir.join("cache")), [dir.join("cache/notes")]);
}

#[test]
fn many_small_graphs_share_a_few_files() {
    let dir = tempfile::tempdir().unwrap();
    let store = Store::attach(&dir).unwrap();
    let quad =
        |number: u32| labelled(Literal::from(format!("shared {number}")), &format!("g{number}"));
    assert_all(&store, (0..100).map(quad));
    for number in 100..120 {
        assert_all(&store, [quad(number)]);
        store.flush(Flush::all()).unwrap();
        let found = reader(dir.path()).find_literals(&Spec::token("shared")).unwrap();
        assert_eq!(found.len(), number as usize + 1);
        assert!(cached(dir.path()).len() <= 4);
    }
}

#[test]
fn only_what_is_on_disk_and_has_a_name_goes_to_the_cache() {
    let dir = tempfile::tempdir().unwrap();
    let (store, dir) = (store(dir.path()), dir.path());
    store.transaction(|tx| tx.set_persistent(&graph("secrets"), false)).unwrap();
    assert_all(&store, [labelled(Literal::from("classified"), "secrets")]);
    store.flush(Flush::all()).unwrap();
    let (own, spec) = (|| WordIndex::new().stop_words(|_| false), Spec::token("classified"));
    assert_eq!(own().find_literals(&store.view(), &spec).unwrap().len(), 1);
    assert!(!dir.join("cache").exists());
    assert_eq!(own().cached_as("all").find_literals(&store.view(), &spec).unwrap().len(), 1);
    let [(file, _)] = cached(dir).try_into().unwrap();
    assert!(!String::from_utf8_lossy(&fs::read(file).unwrap()).contains("classified"));
}

#[test]
fn threads_search_while_others_commit_and_flush() {
    let dir = tempfile::tempdir().unwrap();
    let store = store(dir.path());
    std::thread::scope(|scope| {
        for _ in 0..3 {
            scope.spawn(|| {
                for view in (0..30).map(|_| store.view()) {
                    let quads = view.count(Pattern::any()).unwrap() as usize;
                    assert_eq!(answers(&view), [quads, quads, 111]);
                }
            });
        }
        for number in 0..15 {
            assert_all(&store, [labelled(Literal::from(format!("wordy{number} cat")), "g")]);
            store.flush(Flush::all()).unwrap();
        }
    });
}
