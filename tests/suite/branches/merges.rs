//! Which changes a merge brings, between which stores, and what it says of the graphs.

use std::fs;

use tripledger::history::{ConflictKind, Side, Undo};
use tripledger::io::{Load, Source};
use tripledger::oxrdf::{Literal, Quad};
use tripledger::{CommitId, Error, Flush, Options, Store};

use super::{Stores, conflicts, from, merge, quads};
use crate::support::{commit, graph, iri, set};

fn forked(stores: &Stores) -> (Store, Store) {
    let db = stores.attach("db");
    commit(&db, &["+s p base g"]);
    let draft = stores.branch(&db, "draft");
    (db, draft)
}

#[track_caller]
fn refusal(store: &Store, other: &Store) -> String {
    match merge(store, other) {
        Err(error @ Error::Unmergeable { .. }) => error.to_string(),
        merged => panic!("{merged:?}"),
    }
}

#[test]
fn merges_back_and_forth_bring_each_change_once() {
    let stores = Stores::new();
    let (db, draft) = forked(&stores);
    assert_eq!(merge(&db, &draft).unwrap(), None);
    commit(&db, &["+s p ours g"]);
    commit(&draft, &["+s p theirs g"]);
    commit(&draft, &["-s p base g"]);
    assert_eq!(merge(&db, &draft).unwrap(), Some(3));
    assert_eq!(merge(&db, &draft).unwrap(), None);
    assert_eq!(merge(&draft, &db).unwrap(), Some(4));
    assert_eq!([merge(&db, &draft).unwrap(), merge(&draft, &db).unwrap()], [None, None]);
    assert_eq!([quads(&db), quads(&draft)], [0, 1].map(|_| set(["s p ours g", "s p theirs g"])));

    commit(&db, &["-s p theirs g"]);
    commit(&draft, &["+t p new g"]);
    merge(&db, &draft).unwrap();
    assert_eq!(quads(&db), set(["s p ours g", "t p new g"]));
}

#[test]
fn a_dry_run_of_a_reader_gives_the_changes_and_makes_none() {
    let stores = Stores::new();
    let (db, draft) = forked(&stores);
    commit(&draft, &["+s p theirs g"]);
    let reader = Options::new().read_only(true).attach(stores.path("db")).unwrap();
    let (report, mut patch) = (reader.merge(from(&draft).dry_run(true)).unwrap(), Vec::new());
    report.before().diff(report.after()).write_patch(&mut patch).unwrap();
    let expected = "TX .\nA <local:/s> <local:/p> <local:/theirs> <local:/g> .\nTC .\n";
    assert_eq!((report.commit(), &*String::from_utf8(patch).unwrap()), (None, expected));
    assert_eq!(merge(&db, &draft).unwrap(), Some(2));
}

#[test]
fn a_merge_that_was_undone_can_be_made_again() {
    let stores = Stores::new();
    let (db, draft) = forked(&stores);
    commit(&draft, &["+s p theirs g"]);
    merge(&db, &draft).unwrap();
    db.undo(Undo::commit(CommitId::new(2))).unwrap();
    assert_eq!(merge(&db, &draft).unwrap(), Some(4));
    assert_eq!(quads(&db), quads(&draft));
}

#[test]
fn a_branch_of_a_branch_merges_with_the_first_store_also_from_before_its_parents_fork() {
    let stores = Stores::new();
    let db = stores.attach("db");
    commit(&db, &["+s p one g"]);
    commit(&db, &["+s p two g"]);
    let draft = stores.branch(&db, "draft");
    commit(&draft, &["+s p three g"]);
    draft.transaction(|tx| tx.register_prefix("ex", "http://example.org/")).unwrap();
    draft.flush(Flush::all()).unwrap();
    let (late, early) = (stores.branch_at(&draft, "late", 3), stores.branch_at(&draft, "early", 1));
    commit(&late, &["-s p three g", "+s p four g"]);
    commit(&early, &["-s p one g", "+s q five g"]);
    for other in [&draft, &late, &early] {
        merge(&db, other).unwrap();
    }
    assert_eq!(quads(&db), set(["s p two g", "s p four g", "s q five g"]));
}

#[test]
fn two_branches_that_both_merged_a_third_need_it_no_longer() {
    let stores = Stores::new();
    let (db, left) = forked(&stores);
    let right = stores.branch(&db, "right");
    commit(&left, &["+left p o g"]);
    commit(&right, &["+right p o g"]);
    commit(&db, &["+s p one g", "+s q two g"]);
    merge(&left, &db).unwrap();
    commit(&db, &["+s r three g"]);
    merge(&right, &db).unwrap();
    drop(db);
    fs::remove_dir_all(stores.path("db")).unwrap();
    commit(&left, &["-s p one g"]);
    commit(&right, &["-s q two g"]);
    merge(&left, &right).unwrap();
    assert_eq!(quads(&left), set(["left p o g", "right p o g", "s p base g", "s r three g"]));
}

#[test]
fn a_change_that_a_rebuilt_base_cannot_place_is_a_conflict() {
    let stores = Stores::new();
    let (db, left) = forked(&stores);
    let right = stores.branch(&db, "right");
    for store in [&db, &left, &right] {
        commit(store, &["+s p same g"]);
    }
    merge(&left, &db).unwrap();
    merge(&right, &db).unwrap();
    commit(&right, &["-s p same g"]);
    assert_eq!(conflicts(&left, &right), [ConflictKind::Reverted(Side::Theirs)]);
}

#[test]
fn unrelated_stores_and_mere_copies_are_refused() {
    let stores = Stores::new();
    let (db, _) = forked(&stores);
    Options::new().backup(stores.path("db"), stores.path("copy")).unwrap();
    assert!(refusal(&db, &stores.attach("new")).contains("unrelated"));
    assert!(refusal(&db, &stores.attach("copy")).contains("a copy"));
    assert!(refusal(&db, &db).contains("itself"));
}

#[test]
fn a_store_that_was_restored_to_before_the_merge_point_is_refused() {
    let stores = Stores::new();
    let (db, draft) = forked(&stores);
    Options::new().backup(stores.path("draft"), stores.path("restored")).unwrap();
    commit(&draft, &["+s p lost g"]);
    merge(&db, &draft).unwrap();
    let restored = stores.attach("restored");
    for change in ["+s p other g", "+s p more g", "+s p last g"] {
        assert!(refusal(&db, &restored).contains("restored from an older copy"));
        assert!(refusal(&restored, &db).contains("commit 2"));
        commit(&restored, &[change]);
    }
    let again = stores.branch_at(&restored, "again", 1);
    merge(&again, &db).unwrap();
    assert_eq!(quads(&again), quads(&db));
}

#[test]
fn the_base_may_be_pruned_on_one_side_but_not_on_both() {
    let stores = Stores::new();
    let (db, draft) = forked(&stores);
    commit(&db, &["+s p ours g"]);
    commit(&draft, &["+s p theirs g"]);
    draft.prune(CommitId::new(3)).unwrap();
    db.merge(from(&draft).dry_run(true)).unwrap();
    db.prune(CommitId::new(3)).unwrap();
    let message = refusal(&db, &draft);
    assert!(message.contains("commit 1 of") && message.contains("pruned"), "{message}");
}

#[test]
fn a_graph_is_unmodified_after_a_merge_only_if_it_holds_just_what_its_source_said() {
    let stores = Stores::new();
    let load = |store: &Store, name: &str, text: &str| {
        fs::write(stores.path(name), text).unwrap();
        store.load([Source::path(stores.path(name))], &Load::new().graph(graph("g"))).unwrap();
    };
    let properties = |store: &Store| {
        let info = store.view().graph(&graph("g")).unwrap();
        (info.source().unwrap().rsplit('/').next().unwrap().to_owned(), info.is_modified())
    };
    let db = stores.attach("db");
    load(&db, "one.nt", "<a:s> <a:p> <a:one> .");
    let (draft, edited) = (stores.branch(&db, "draft"), stores.branch(&db, "edited"));
    load(&draft, "two.nt", "<a:s> <a:p> <a:two> .");
    commit(&edited, &["+mine p o g"]);
    merge(&db, &draft).unwrap();
    assert_eq!(properties(&db), ("two.nt".into(), false));
    merge(&edited, &draft).unwrap();
    assert_eq!(properties(&edited), ("two.nt".into(), true));
    merge(&draft, &edited).unwrap();
    assert_eq!(properties(&draft), ("two.nt".into(), true));
}

#[test]
fn a_reload_after_a_merge_of_one_still_tells_the_edits_from_the_source() {
    let stores = Stores::new();
    let load = |store: &Store, text: &str| {
        fs::write(stores.path("data.ttl"), format!("@prefix : <local:/> . {text}")).unwrap();
        store
            .load([Source::path(stores.path("data.ttl"))], &Load::new().graph(graph("g")))
            .unwrap();
    };
    let db = stores.attach("db");
    load(&db, ":s :p :one . :s :q :kept .");
    let draft = stores.branch(&db, "draft");
    commit(&draft, &["+mine p o g", "+s r early g"]);
    load(&db, ":s :p :second . :s :q :kept . :s :r :early .");
    merge(&draft, &db).unwrap();
    load(&draft, ":s :p :third . :s :q :kept .");
    assert_eq!(quads(&draft), set(["mine p o g", "s p third g", "s q kept g"]));

    merge(&db, &draft).unwrap();
    load(&db, ":s :p :fourth .");
    assert_eq!(quads(&db), set(["mine p o g", "s p fourth g"]));
}

#[test]
fn tags_stay_with_their_store() {
    let stores = Stores::new();
    let (db, draft) = forked(&stores);
    draft.transaction(|tx| tx.tag("theirs", CommitId::new(1))).unwrap();
    assert_eq!(merge(&db, &draft).unwrap(), None);
    commit(&draft, &["+s p theirs g"]);
    merge(&db, &draft).unwrap();
    assert!(db.view().tags().unwrap().is_empty());
}

#[test]
fn a_large_new_graph_arrives_as_a_snapshot() {
    let stores = Stores::new();
    let (db, draft) = forked(&stores);
    let quad = |number: i32| Quad::new(iri("s"), iri("p"), Literal::from(number), graph("large"));
    draft.transaction(|tx| (0..20_001).try_for_each(|it| tx.assert(&quad(it)).map(drop))).unwrap();
    merge(&db, &draft).unwrap();
    assert_eq!(db.journal_file(&graph("large")), None);
    drop(db);
    assert_eq!(quads(&stores.attach("db")), quads(&draft));
    assert_eq!(Options::new().check(stores.path("db")).unwrap().problems(), []);
}
