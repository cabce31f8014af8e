//! Crashes while a file is loaded, edited in the store and loaded again. Whatever commit survives, the
//! next reload must still tell the file's triples from the edits.

use std::collections::HashSet;

use tripledger::history::Patch;
use tripledger::io::{Dump, Load, LoadIf, Source};
use tripledger::oxrdf::NamedNode;
use tripledger::{Flush, Store};

use crate::simulation::{CrashPoint, Image, Loss, Rng, STORE, SimulatedDisk, Synced, Violation};

/// The file's versions. The second takes over one of the two edits, and the last drops that again.
const VERSIONS: [&str; 3] = [
    "<s> <p> 1, [ <q> 1; <r> 1 ] .",
    "<s> <p> 2, 7, [ <q> 2; <r> 1 ] .",
    "<s> <p> [ <q> 3; <r> 1 ] .",
];
const EDITS: &str = "A <s> <p> 7 <g> . A <s> <p> 8 <g> .";
/// What is left of the edits after the last version, if the crash has left so many commits.
const KEPT: [&str; 4] = ["", "", "<s> <p> 7, 8 .", "<s> <p> 8 ."];

fn options() -> Load {
    Load::new()
        .base("local:/")
        .graph(NamedNode::new_unchecked("local:/g"))
        .load_if(LoadIf::Always)
        .concurrency(1)
}

fn canonical(store: &Store) -> String {
    let mut text = Vec::new();
    store.view().dump(&mut text, &Dump::new().canonical(true)).unwrap();
    String::from_utf8(text).unwrap()
}

fn crash_everywhere(ignores: Option<Synced>) -> Result<(), Violation> {
    let folder = tempfile::tempdir().unwrap();
    let load = |store: &Store, version: usize| {
        let path = folder.path().join("a.ttl");
        std::fs::write(&path, VERSIONS[version]).unwrap();
        store.load([path], &options()).unwrap();
    };
    let expected = KEPT.map(|edits| {
        let (store, text) = (Store::in_memory(), [VERSIONS[2], edits].concat());
        store.load([Source::reader("a.ttl", text.as_bytes())], &options()).unwrap();
        canonical(&store)
    });
    let disk = SimulatedDisk::new(Image::default(), Rng::new(1));
    disk.machine().crash_points = Some(Vec::new());
    disk.machine().ignores = ignores;
    let store = disk.options().attach(STORE).unwrap();
    let acknowledge = || disk.machine().promise.durable = Some(store.view().commit().get());
    load(&store, 0);
    acknowledge();
    store.apply(&mut Patch::new(EDITS.as_bytes())).unwrap();
    acknowledge();
    store.flush(Flush::all()).unwrap();
    load(&store, 1);
    acknowledge();
    store.flush(Flush::all()).unwrap();
    drop(store);

    let crash_points = disk.machine().crash_points.take().unwrap();
    let (mut rng, mut seen, mut survivors) = (Rng::new(2), HashSet::new(), HashSet::new());
    for CrashPoint { image, promise, call, .. } in crash_points {
        let promised = promise.durable.unwrap_or(0);
        for loss in [Loss::None, Loss::All, Loss::Some] {
            let image = image.after_power_cut(loss, &mut rng);
            if seen.insert((image.fingerprint(), promised)) {
                let store = SimulatedDisk::new(image, Rng::new(3)).options().attach(STORE);
                let store = store.map_err(Violation::refused("an attach"))?;
                let found = store.view().commit().get();
                if found < promised {
                    return Err(Violation::Lost { promised, found });
                }
                load(&store, 2);
                assert_eq!(canonical(&store), expected[found as usize], "{loss:?} before {call}");
                survivors.insert(found as usize);
            }
        }
    }
    assert_eq!(survivors.len(), KEPT.len());
    Ok(())
}

#[test]
fn after_a_crash_at_any_moment_a_reload_still_keeps_the_edits_and_nothing_else() {
    crash_everywhere(None).unwrap();
}

#[test]
fn a_disk_that_ignores_one_kind_of_sync_loses_a_reload() {
    for kind in [Synced::Journal, Synced::State, Synced::Directory] {
        assert!(crash_everywhere(Some(kind)).is_err(), "{kind:?} syncs are not missed");
    }
}
