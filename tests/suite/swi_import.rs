//! Importing stores that SWI-Prolog wrote. None of these tests needs it installed.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;
use std::time::{Duration, UNIX_EPOCH};

use tripledger::{Error, Pattern, Store};

use crate::support::{Shell, contents, files, graph, quad, set};
use crate::swipl::{find, fixture};

/// What the fixture `edited` holds, as [`contents`] writes it.
pub fn edited() -> BTreeSet<String> {
    set([
        "a b c DEFAULT",
        "ann fixed hals <http://example.org/日本>",
        "frans_hals painted laughing_cavalier art",
        "jan fixed rembrandt my%20notes",
        "rembrandt born \"1606\"^^<http://www.w3.org/2001/XMLSchema#integer> art",
        "rembrandt painted nightwatch art",
        "vermeer painted milkmaid delft",
    ])
}

pub fn sorted_quads(shell: &Shell, db: &str) -> BTreeSet<String> {
    shell.run(&["match", db]).ok().lines().map(str::to_owned).collect()
}

pub fn expected_terms() -> BTreeSet<String> {
    fs::read_to_string(fixture("terms.nq")).unwrap().lines().map(str::to_owned).collect()
}

pub fn copy_fixture(shell: &Shell, name: &str) {
    let root = fixture(name);
    for file in files(root.as_ref()) {
        let name = Path::new("swi").join(file.strip_prefix(&root).unwrap());
        shell.write(name.to_str().unwrap(), fs::read(&file).unwrap());
    }
}

/// The quads and the notes of an import of `swi` into memory.
fn import(shell: &Shell) -> (BTreeSet<String>, String) {
    let store = Store::in_memory();
    let import = store.import_swi(shell.path("swi")).unwrap();
    (contents(&store.view()), import.notes().iter().map(|note| format!("{note}\n")).collect())
}

fn journals(journals: &[(&str, &str)]) -> Shell {
    let shell = Shell::new();
    journals.iter().for_each(|(name, text)| drop(shell.write(&format!("swi/{name}.jrn"), text)));
    shell
}

/// The history of a new store after an import of `swi`, without opens, closes and comments.
fn history(shell: &Shell, flags: &[&str]) -> Vec<String> {
    if !shell.path("db").exists() {
        shell.run(&["import-swi", "db", "swi"]).ok();
    }
    let text = shell.run(&[&["journal", "db"], flags].concat()).ok();
    let is_record = |line: &&str| !["%", "start(", "end(["].iter().any(|it| line.starts_with(it));
    text.lines().filter(is_record).map(str::to_owned).collect()
}

#[test]
fn every_kind_of_term_is_the_same_from_a_journal_and_from_both_snapshot_versions() {
    for name in ["terms-journal", "terms-v2", "terms-v3"] {
        let shell = Shell::new();
        let run = shell.run(&["import-swi", "db", &fixture(name)]);
        assert!(
            run.stderr.contains("no valid IRIs") && run.stderr.contains("kept as Prolog text"),
            "{run:?}"
        );
        assert_eq!(run.ok(), "imported 19 quads in 1 graph as 1 commit\n");
        assert_eq!(sorted_quads(&shell, "db"), expected_terms(), "{name}");
        let view = Store::attach(shell.path("db")).unwrap().view();
        let odd =
            view.quads(Pattern::any().subject(&crate::support::term("_:genid1"))).next().unwrap();
        assert_eq!(view.line(&odd.unwrap()).unwrap(), Some(70_000));
    }
}

#[test]
fn an_edited_store_keeps_its_triples_lines_sources_prefixes_and_empty_graphs() {
    let shell = Shell::new();
    copy_fixture(&shell, "edited");
    let source = || {
        files(&shell.path("swi"))
            .into_iter()
            .map(|it| (fs::read(&it).unwrap(), it))
            .collect::<Vec<_>>()
    };
    let before = source();
    let import = Store::attach(shell.path("db")).unwrap().import_swi(shell.path("swi")).unwrap();
    assert_eq!((import.graphs(), import.quads(), import.notes()), (7, 7, &[][..]));
    assert_eq!(source(), before);

    let view = Store::attach(shell.path("db")).unwrap().view();
    assert_eq!(contents(&view), edited());
    assert_eq!(view.line(&quad("rembrandt born 1606 art")).unwrap(), Some(3));
    let art = view.graph(&graph("art")).unwrap();
    assert_eq!(art.source(), Some("http://example.org/art.ttl"));
    assert_eq!(art.source_time(), Some(UNIX_EPOCH + Duration::from_millis(1_183_540_570_500)));
    assert!(view.graph(&graph("empty")).unwrap().is_empty());
    assert_eq!(view.prefixes().unwrap().get("ex"), Some("http://example.org/"));
}

#[test]
fn a_transaction_over_several_graphs_is_one_commit_with_its_time_and_message() {
    let shell = Shell::new();
    copy_fixture(&shell, "edited");
    let original = fs::read_to_string(find(shell.path("swi"), "ann", ".jrn")).unwrap();
    let time: f64 = original.split(',').nth(2).unwrap().parse().unwrap();
    let records = history(&shell, &["-m", "moved"]);
    let begins: BTreeSet<_> = records.iter().filter(|it| it.starts_with("begin")).collect();
    assert_eq!(begins.len(), 1);
    assert!(records[0].ends_with(&format!(", 0, {time:.2}, moved).")), "{records:?}");
    assert_eq!(records.len(), 3 * 2 + 2, "three graphs, one of them only a witness: {records:?}");
}

#[test]
fn old_and_nested_markers_and_updates_of_the_graph_are_understood() {
    let shell = journals(&[(
        "g",
        "start([time(100)]).\nbegin(old(way)).\nassert(a,p,o,7).\nend.\n\
         begin(1,0,200.5,outer).\nupdate(a,p,o,graph(h:9)).\n\
         begin(2,1,200.6,\"inner text\").\nassert(b,p,o).\nend(2,1,[]).\n\
         end([time(201)]).\nstart([time(201)]).\nend(1,0,[]).\n",
    )]);
    assert_eq!(
        history(&shell, &["-g", "g"]),
        [
            "begin(1, 0, 100.00, old(way)).",
            "assert(a, p, o, 7).",
            "end(1, 0, []).",
            "begin(2, 0, 200.50, outer).",
            "retract(a, p, o, 7).",
            "begin(2, 1, 200.50, 'inner text').",
            "assert(b, p, o).",
            "end(2, 1, []).",
            "end(2, 0, [h:2])."
        ]
    );
    assert_eq!(history(&shell, &["-g", "h"])[1], "assert(a, p, o, 9).");
}

#[test]
fn a_journal_cut_at_any_byte_gives_all_of_a_transaction_or_none_and_says_so() {
    let first = "start([time(100)]).\nbegin(1,0,100.1,m).\nassert(a,p,o).\nend(1, 0, [h:1]).\n";
    let second = "start([time(100)]).\nbegin(1,0,100.1,m).\nassert(é,p,'日本').\nend(1, 0, [g:1]).";
    let shell = journals(&[("g", first), ("h", second)]);
    assert_eq!(import(&shell), (set(["a p o g", "é p 日本 h"]), String::new()));
    for length in 0..second.len() {
        for zeros in [0, 100] {
            shell.write("swi/h.jrn", [&second.as_bytes()[..length], &vec![0; zeros]].concat());
            let (quads, notes) = import(&shell);
            assert_eq!(quads, set([]), "{length}");
            assert!(
                notes.contains("g.jrn:2: the transaction `m` is unfinished"),
                "{length}: {notes}"
            );
            let is_torn = zeros > 0
                || !matches!(second.as_bytes()[..length].last(), None | Some(b'\n' | b'.'));
            assert!(!is_torn || notes.contains("torn last record"), "{length}: {notes}");
        }
    }
}

#[test]
fn a_transaction_that_a_crash_interrupted_is_left_out_and_later_changes_are_kept() {
    let text = "start([time(1)]).\nassert(a,p,o).\nbegin(1,0,2.0,half).\nretract(a,p,o).\n\
                start([time(9)]).\nassert(b,p,o).\n";
    let (quads, notes) = import(&journals(&[("g", text)]));
    assert_eq!(quads, set(["a p o g", "b p o g"]));
    assert!(notes.contains("g.jrn:3: the transaction `half` is unfinished"), "{notes}");
}

#[test]
fn a_transaction_whose_other_part_was_flushed_is_kept() {
    let first =
        "start([time(100)]).\nbegin(1,0,100.1,m).\nassert(a,p,o).\nend(1, 0, [art:1,gone:1]).\n";
    for later in ["", "start([time(100)]).\nassert(b,p,o).\n", "start([time(200)]).\n"] {
        let shell = journals(&[("g", first), ("art", later)]);
        fs::copy(find(fixture("edited"), "art", ".trp"), shell.path("swi/art.trp")).unwrap();
        let (quads, notes) = import(&shell);
        assert!(quads.contains("a p o g") && notes.is_empty(), "{later}: {notes}");
    }
}

#[test]
fn each_graph_keeps_its_order_when_clocks_or_journals_disagree() {
    let add = |other| format!("begin(1,0,9.0,add).\nassert(a,p,o).\nend(1,0,[{other}]).\n");
    let remove = |other| format!("begin(2,0,5.0,remove).\nretract(a,p,o).\nend(2,0,[{other}]).\n");
    let shell = journals(&[("g", &(add("") + &remove("")))]);
    assert_eq!(history(&shell, &[])[3..5], ["begin(2, 0, 5.00, remove).", "retract(a, p, o)."]);

    let shell =
        journals(&[("g", &(add("h:1") + &remove("h:2"))), ("h", &(remove("g:2") + &add("g:1")))]);
    let (quads, notes) = import(&shell);
    assert_eq!(quads, set(["a p o h"]));
    assert!(notes.contains("disagree about its order"), "{notes}");
}

#[test]
fn a_new_snapshot_is_used_only_if_it_is_complete_and_has_no_journal() {
    let new = fs::read(find(fixture("edited"), "art", ".trp")).unwrap();
    let shell = Shell::new();
    shell.write("swi/art.trp", b"RDF-dump\n\x03SA\x03artTA\x03oldPX\x01RX\x01X\x00\x00E");
    shell.write("swi/art.trp.new", &new);
    let (quads, notes) = import(&shell);
    assert!(
        quads.len() == 3 && notes.contains("used as the graph's snapshot"),
        "{quads:?} {notes}"
    );

    shell.write("swi/art.trp.new", &new[..new.len() - 1]);
    let (quads, notes) = import(&shell);
    assert!(quads == set(["old old old art"]) && notes.contains("incomplete"), "{quads:?} {notes}");

    shell.write("swi/art.trp.new", &new);
    shell.write("swi/art.jrn", "assert(a,p,o).\n");
    let (quads, notes) = import(&shell);
    assert!(quads == set(["a p o art", "old old old art"]) && notes.contains("ignored"), "{notes}");
}

#[test]
fn a_graph_name_that_its_file_name_may_have_lost_is_reported() {
    let (quads, notes) = import(&journals(&[("a/b/c/caf%e9", "assert(a,p,o).\n")]));
    assert_eq!(quads, set(["a p o café"]));
    assert!(notes.contains("imported as the graph `café`"), "{notes}");
}

#[test]
fn a_bad_source_is_named_and_nothing_is_committed() {
    let snapshot = fs::read(find(fixture("terms-v3"), "terms", ".trp")).unwrap();
    let deep = format!("assert(a,p,literal({}x{})).\n", "f(".repeat(9999), ")".repeat(9999));
    for (name, bytes, expected) in [
        ("z.jrn", &b"assert(a,p,o).\nassert(a p,o).\nassert(b,p,o).\n"[..], "z.jrn:2:10: expected"),
        ("z.jrn", b"assert(a,'p,o).\nassert(b,p,o).\n", "z.jrn:1:10: this quote is never closed"),
        ("z.jrn", b"assert(a,p,f(x)).\n", "z.jrn:1:1: this is no journal record"),
        ("z.jrn", deep.as_bytes(), "nests more than 500 deep"),
        ("z.trp", &snapshot[..500], "z.trp, offset"),
        ("z.trp", b"", "no snapshot of SWI-Prolog"),
        ("copy/art.jrn", b"", "is for the same graph"),
        ("prefixes.db", b"alias(a, b).\n", "prefixes.db:1:1: expected prefix"),
    ] {
        let shell = Shell::new();
        copy_fixture(&shell, "edited");
        shell.write(&format!("swi/{name}"), bytes);
        let error = shell.run(&["import-swi", "db", "swi"]).fails(1);
        assert!(error.contains(expected), "{error}");
        assert_eq!(Store::attach(shell.path("db")).unwrap().view().commit().get(), 0);
    }
}

#[test]
fn a_snapshot_cut_anywhere_is_an_error() {
    let (shell, store) = (Shell::new(), Store::in_memory());
    let bytes = fs::read(find(fixture("terms-v3"), "terms", ".trp")).unwrap();
    for length in 0..bytes.len() {
        shell.write("swi/terms.trp", &bytes[..length]);
        assert!(
            matches!(store.import_swi(shell.path("swi")), Err(Error::Invalid { .. })),
            "{length}"
        );
    }
    assert_eq!(store.view().graphs().count(), 0);
}

#[test]
fn what_is_no_swi_store_is_refused_and_the_source_is_never_the_target() {
    let shell = Shell::new();
    copy_fixture(&shell, "edited");
    let before = files(&shell.path(""));
    assert!(shell.run(&["import-swi", "db", "missing"]).fails(1).contains("missing"));
    assert!(shell.run(&["import-swi", "swi/new/db", "swi"]).fails(1).contains("outside"));
    assert_eq!(files(&shell.path("")), before);
    shell.write("documents/letter.txt", "Dear");
    assert!(shell.run(&["import-swi", "db", "documents"]).fails(1).contains("no SWI-Prolog store"));
    assert!(shell.run(&["import-swi", "other", "db"]).fails(1).contains("a tripledger store"));
}

#[test]
fn an_import_does_not_mix_with_the_graphs_or_blank_nodes_that_are_there() {
    let store = Store::in_memory();
    store.transaction(|tx| tx.assert(&quad("_:genid1 p o mine"))).unwrap();
    let text = "assert('_:genid1',p,'_:genid2').\n";
    store.import_swi(journals(&[("g", text)]).path("swi")).unwrap();
    let merged = set(["_:genid1 p o mine", "_:_-3Agenid1-002 p _:genid2 g"]);
    assert_eq!(contents(&store.view()), merged);

    let error = store.import_swi(journals(&[("a", text), ("g", text)]).path("swi")).unwrap_err();
    assert!(error.to_string().starts_with("the graph <local:/g>: it has triples"), "{error}");
    assert_eq!(contents(&store.view()), merged);
    store.import_swi(fixture("terms-v3")).unwrap();
    assert!(matches!(store.import_swi(fixture("terms-v2")), Err(Error::Invalid { .. })));
}
