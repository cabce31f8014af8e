//! Attaching, locking, flushing and detaching.

use std::fs;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, SystemTime};

use tripledger::oxrdf::{GraphName, NamedNode, Quad};
use tripledger::{Error, Flush, Options, Pattern, Store};

use crate::support::{Shell, commit, contents, file, files, graph, image, quad, set};

#[test]
fn a_second_writer_is_told_who_holds_the_lock() {
    let shell = Shell::new();
    let started = SystemTime::now() - Duration::from_secs(1);
    let store = Store::attach(shell.path("db")).unwrap();
    let Err(Error::Locked { holder, .. }) = Store::attach(shell.path("db")) else {
        panic!("attached twice")
    };
    assert_eq!(holder.pid(), Some(std::process::id()));
    assert!((started..SystemTime::now()).contains(&holder.since().unwrap()));
    let message = shell.run(&["flush", "db"]).fails(3);
    assert!(
        message.contains(&format!("process {} ", std::process::id()))
            && message.contains("since 20")
    );
    store.detach().unwrap();
    shell.run(&["flush", "db"]).ok();

    let _store = Store::attach(shell.path("db")).unwrap();
    fs::remove_file(shell.path("db/lock")).unwrap();
    shell.run(&["flush", "db"]).fails(3);
}

#[test]
fn a_detached_store_keeps_its_triples_and_leaves_the_disk_alone() {
    let dir = tempfile::tempdir().unwrap();
    let store = Store::attach(dir.path().join("new/parents")).unwrap();
    let db = store.directory().unwrap();
    commit(&store, &["+s p o g"]);
    store.flush(Flush::all()).unwrap();
    store.detach().unwrap();
    let before = image(&db);
    assert!(matches!(store.transaction(|tx| tx.assert(&quad("s p x g"))), Err(Error::Detached)));
    let in_memory = Store::from_view(&store.view());
    assert_eq!(commit(&in_memory, &["+s p later g"]), None);
    assert_eq!((store.directory(), image(&db)), (None, before));
    fs::remove_dir_all(&db).unwrap();
    assert_eq!(contents(&store.view()), set(["s p o g"]));
    assert_eq!(contents(&in_memory.view()), set(["s p later g", "s p o g"]));
    assert!(!in_memory.view().graph(&graph("g")).unwrap().is_persistent());
}

#[test]
fn a_writer_whose_directory_is_swapped_harms_neither_store() {
    let shell = Shell::new();
    commit(&Store::attach(shell.path("other")).unwrap(), &["+s p theirs g"]);
    let store = Store::attach(shell.path("db")).unwrap();
    commit(&store, &["+s p 1 g"]);
    fs::rename(shell.path("db"), shell.path("moved")).unwrap();
    fs::rename(shell.path("other"), shell.path("db")).unwrap();
    let before = image(&shell.path("db"));
    let error = store.transaction(|tx| tx.assert(&quad("s p o new"))).unwrap_err();
    assert!(error.to_string().contains("has been moved"), "{error}");
    commit(&store, &["+s p kept g"]);
    assert!(store.flush(Flush::all()).is_err() && store.detach().is_err());
    assert_eq!(image(&shell.path("db")), before);
    let moved = Store::attach(shell.path("moved")).unwrap().view();
    assert!(moved.contains(&quad("s p kept g")).unwrap() && moved.commit().get() == 2);
}

#[test]
fn a_journal_that_cannot_be_opened_does_not_stop_later_writes() {
    let dir = tempfile::tempdir().unwrap();
    let store = Store::attach(&dir).unwrap();
    let obstacle = store.graph_file(&graph("b")).unwrap().with_extension("jrn");
    fs::create_dir_all(&obstacle).unwrap();
    let both = store.transaction(|tx| tx.assert(&quad("s p o a")).and(tx.assert(&quad("s p o b"))));
    assert!(matches!(both, Err(Error::Io { .. })), "{both:?}");
    fs::remove_dir(obstacle).unwrap();
    assert_eq!(commit(&store, &["+s p o b"]), Some(1));
    drop(store);
    assert_eq!(Options::new().check(&dir).unwrap().problems(), []);
    assert_eq!(contents(&Store::attach(&dir).unwrap().view()), set(["s p o b"]));
}

#[test]
fn a_read_only_attach_creates_and_changes_nothing() {
    let dir = tempfile::tempdir().unwrap();
    let read_only = Options::new().read_only(true);
    assert!(matches!(read_only.attach(dir.path().join("db")), Err(Error::NotAStore { .. })));
    assert_eq!(fs::read_dir(&dir).unwrap().count(), 0);
    let writer = Store::attach(&dir).unwrap();
    commit(&writer, &["+s p o g"]);
    let (before, reader) = (image(dir.path()), read_only.attach(&dir).unwrap());
    assert!(matches!(reader.transaction(|_| Ok(())), Err(Error::ReadOnly)));
    assert!(matches!(reader.flush(Flush::all()), Err(Error::ReadOnly)));
    assert_eq!(contents(&reader.view()), set(["s p o g"]));
    reader.detach().unwrap();
    assert_eq!(image(dir.path()), before);
}

#[test]
fn somebody_elses_directory_is_refused_by_name_and_left_untouched() {
    for (name, text, cause) in [
        ("thesis.odt", "words", "`thesis.odt`"),
        ("state", "of the union", "`state`"),
        ("lock", "of my bicycle", "`lock`"),
        ("graphs/ab/plot.png", "pixels", "`graphs`"),
        ("ledger.jrn", "my accounts", "`ledger.jrn`"),
        ("7e/user.trp", "RDF-dump\n", "SWI-Prolog"),
        ("user.jrn", "start([time(1)]).\n", "SWI-Prolog"),
    ] {
        let shell = Shell::new();
        shell.write(&format!("db/{name}"), text);
        let before = image(&shell.path("db"));
        for command in ["flush", "info", "check", "log"] {
            let message = shell.run(&[command, "db"]).fails(1);
            assert!(
                message.contains("db is not a tripledger store") && message.contains(cause),
                "{message}"
            );
        }
        assert_eq!(image(&shell.path("db")), before);
        assert!(shell.run(&["flush", &format!("db/{name}")]).fails(1).contains("it is a file"));
    }
}

#[test]
fn a_newer_format_is_refused_by_its_version() {
    let shell = Shell::new();
    shell.pipe(&["apply", "db"], "A <s> <p> <o> .").ok();
    fs::remove_file(shell.path("db/lock")).unwrap();
    let mut state = fs::read(shell.path("db/state")).unwrap();
    state[8] = 2;
    let checksum = crc32fast::hash(&state[..12]);
    state[12..16].copy_from_slice(&checksum.to_le_bytes());
    shell.write("db/state", state);
    let before = image(&shell.path("db"));
    for command in ["flush", "info", "check"] {
        assert!(shell.run(&[command, "db"]).fails(1).contains("format version 2"));
    }
    assert_eq!(image(&shell.path("db")), before);
}

#[test]
fn graph_names_of_any_length_and_script_map_to_files_and_back() {
    let dir = tempfile::tempdir().unwrap();
    let long = format!("http://e/{}", "長".repeat(5000));
    let iris = [
        "http://e/a",
        "http://e/A",
        "http://e/ā",
        "http://e/ȁ",
        "http://e/../../x",
        "a:con",
        &long,
    ];
    let mut names: Vec<GraphName> = iris.map(|iri| NamedNode::new(iri).unwrap().into()).into();
    names.extend([
        graph("DEFAULT"),
        graph("default"),
        graph("ledger"),
        graph("_:b"),
        graph("my graph"),
    ]);
    let store = Store::attach(&dir).unwrap();
    let with = |name: &GraphName| Quad { graph_name: name.clone(), ..quad("s p o g") };
    store.transaction(|tx| names.iter().try_for_each(|it| tx.assert(&with(it)).map(drop))).unwrap();
    for name in &names {
        let journal = store.journal_file(name).unwrap();
        assert_eq!(journal, store.graph_file(name).unwrap().with_extension("jrn"));
        assert_eq!(store.graph_of_file(&journal).as_ref(), Some(name));
    }
    store.flush(Flush::graph(&names[6])).unwrap();
    assert_eq!(store.journal_file(&names[6]), None);
    drop(store);
    let view = Store::attach(&dir).unwrap().view();
    assert!(names.iter().all(|name| view.contains(&with(name)).unwrap()));
    assert_eq!(view.graphs().count(), names.len());
}

#[test]
fn thousands_of_graphs_need_few_descriptors() {
    let shell = Shell::new();
    shell
        .write("patch", (0..3000).map(|g| format!("A <s> <p> <o> <g{g}> .\n")).collect::<String>());
    let script = "ulimit -n 256 && for step in 'apply db patch' 'log db' 'flush db' 'check db' \
        'backup db copy' 'undo copy 1' 'check copy'; do \"$0\" $step >/dev/null || exit; done; \"$0\" match db -s s --count";
    let mut command = std::process::Command::new("sh");
    let output = command
        .args(["-c", script, env!("CARGO_BIN_EXE_tripledger")])
        .current_dir(shell.path(""))
        .output()
        .unwrap();
    assert_eq!(
        (output.stdout.as_slice(), String::from_utf8_lossy(&output.stderr).as_ref()),
        (&b"3000\n"[..], "")
    );
}

#[test]
fn a_flush_takes_only_the_journals_that_it_is_asked_for() {
    let dir = tempfile::tempdir().unwrap();
    let store = Store::attach(&dir).unwrap();
    commit(&store, &["+s p o small", &format!("+s p \"{}\" large", "x".repeat(2000))]);
    store.transaction(|tx| tx.create_graph(&graph("empty"))).unwrap();
    assert_eq!(store.flush(Flush::all().min_size(1024)).unwrap().graphs(), [graph("large")]);
    file(&dir.path().join("history"), "large-", ".1-1.jrn.zst");
    assert_eq!(store.flush(Flush::all()).unwrap().graphs(), [graph("empty"), graph("small")]);
    assert_eq!(store.flush(Flush::all()).unwrap().graphs(), []);
    drop(store);
    let store = Store::attach(&dir).unwrap();
    assert_eq!(store.attach_report().replayed_changes(), 0);
    assert!(store.view().graph(&graph("empty")).unwrap().is_empty());
}

#[test]
fn an_automatic_flush_keeps_journals_short() {
    let dir = tempfile::tempdir().unwrap();
    let store = Options::new().auto_flush(2000).attach(&dir).unwrap();
    (0..200).for_each(|n| _ = commit(&store, &[&format!("+s p {n} g")]));
    store.detach().unwrap();
    let store = Store::attach(&dir).unwrap();
    assert!(store.attach_report().replayed_changes() < 25);
    assert_eq!(store.view().count(Pattern::any()).unwrap(), 200);
}

#[test]
fn switching_persistency_off_takes_a_graph_off_the_disk_and_on_puts_it_back() {
    let dir = tempfile::tempdir().unwrap();
    let (store, graphs) = (Store::attach(&dir).unwrap(), dir.path().join("graphs"));
    commit(&store, &["+s p 1 g"]);
    store.transaction(|tx| tx.set_persistent(&graph("g"), false)).unwrap();
    assert_eq!(commit(&store, &["+s p 2 g"]), None);
    assert_eq!(files(&graphs).len(), 0);
    store.transaction(|tx| tx.set_persistent(&graph("g"), true)).unwrap();
    file(&graphs, "g-", ".trp");
    drop(store);
    assert_eq!(Store::attach(&dir).unwrap().view().count(Pattern::any()).unwrap(), 2);
}

#[test]
fn progress_is_told_of_every_graph() {
    let dir = tempfile::tempdir().unwrap();
    commit(&Store::attach(&dir).unwrap(), &["+s p o a", "+s p o b", "+s p o c"]);
    let sum = Arc::new(AtomicUsize::new(0));
    let told = sum.clone();
    let options = Options::new().concurrency(3).progress(move |done, total| {
        told.fetch_add(done * total, Ordering::Relaxed);
    });
    assert_eq!(options.attach(&dir).unwrap().attach_report().replayed_changes(), 3);
    assert_eq!(sum.load(Ordering::Relaxed), (1 + 2 + 3) * 3);
}

#[test]
fn prefixes_are_durable_and_survive_a_reset() {
    let dir = tempfile::tempdir().unwrap();
    let store = Store::attach(&dir).unwrap();
    store.transaction(|tx| tx.register_prefix("ex", "http://e/")).unwrap();
    store.flush(Flush::all()).unwrap();
    assert!(store.transaction(|tx| tx.register_prefix("dc", "http://d/")).is_err());
    store.transaction(|tx| tx.replace_prefix("dc", "http://d/")).unwrap();
    commit(&store, &["+s p o g"]);
    store.transaction(|tx| tx.reset()).unwrap();
    drop(store);
    let view = Store::attach(&dir).unwrap().view();
    let prefixes = view.prefixes().unwrap();
    assert_eq!((prefixes.get("ex"), prefixes.get("dc")), (Some("http://e/"), Some("http://d/")));
    assert_eq!((view.graphs().count(), view.count(Pattern::any()).unwrap()), (0, 0));
}

#[test]
fn fresh_blank_nodes_differ_across_attaches() {
    let dir = tempfile::tempdir().unwrap();
    for _ in 0..3 {
        let fresh = |tx: &mut tripledger::Transaction| {
            tx.assert(&Quad { subject: tx.blank_node().into(), ..quad("s p o g") })
        };
        assert!(Store::attach(&dir).unwrap().transaction(fresh).unwrap().into_value());
    }
}
