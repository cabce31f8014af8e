//! Log, past views, diff, blame, undo, prune and follow.

use std::fs;
use std::io::Write;
use std::time::{Duration, Instant};

use serde_json::{Value, json};
use tripledger::history::{Change, History, Undo};
use tripledger::{CommitId, Error, Flush, Store};

use crate::support::{Shell, commit, contents, file, files, quad, set};

/// Six commits: a load, an edit, a reload, an edit in two graphs, a drop and an edit.
fn eventful() -> Shell {
    let shell = Shell::new();
    shell.write("data.nt", "<local:/s> <local:/p> \"1\" .\n<local:/s> <local:/p> \"2\" .\n");
    shell.run(&["load", "db", "data.nt", "-g", "g", "--lines", "-m", "first"]).ok();
    shell.pipe(&["apply", "db", "-m", "edit"], "A <s> <p> \"secret\" <g> .").ok();
    // A triple moves to another line, so this load replaces the snapshot.
    shell.write("data.nt", "<local:/s> <local:/p> \"2\" .\n<local:/s> <local:/p> \"3\" .\n");
    shell.run(&["load", "db", "data.nt", "-g", "g", "--lines", "--replace", "-m", "again"]).ok();
    shell
        .pipe(&["apply", "db", "-m", "two\nlines"], "A <s> <p> \"4\" <g> .\nA <s> <p> \"5\" <h> .")
        .ok();
    shell.run(&["flush", "db"]).ok();
    shell.run(&["drop", "db", "h"]).ok();
    shell.pipe(&["apply", "db"], "A <s> <p> \"6\" <g> .").ok();
    shell
}

const STATES: [&str; 7] = ["", "1 2", "1 2 secret", "2 3", "2 3 4 5", "2 3 4", "2 3 4 6"];

fn objects(shell: &Shell, arguments: &[&str]) -> String {
    let output = shell.run(&[&["match"], arguments].concat()).ok();
    let mut objects: Vec<_> = output.lines().map(|line| line.split('"').nth(1).unwrap()).collect();
    objects.sort_unstable();
    objects.join(" ")
}

fn log(shell: &Shell, arguments: &[&str]) -> Vec<Value> {
    let output = shell.run(&[&["log", "db", "--json"], arguments].concat()).ok();
    output.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[test]
fn the_log_lists_loads_edits_and_drops_newest_first() {
    let shell = eventful();
    let brief = |it: &Value| {
        json!([
            it["commit"],
            it["message"],
            it["asserted"],
            it["retracted"],
            it["graphs"][0]["action"]
        ])
    };
    let expected = json!([
        [6, null, 1, 0, "changed"],
        [5, null, 0, 1, "dropped"],
        [4, "two\nlines", 2, 0, "changed"],
        [3, "again", 1, 2, "loaded"],
        [2, "edit", 1, 0, "changed"],
        [1, "first", 2, 0, "loaded"],
    ]);
    assert_eq!(log(&shell, &[]).iter().map(brief).collect::<Value>(), expected);
    shell.run(&["prefix", "db", "l", "local:/"]).ok();
    let commits: Value =
        log(&shell, &["-g", "l:h", "--limit", "5"]).iter().map(|it| it["commit"].clone()).collect();
    assert_eq!(commits, json!([5, 4]));
    assert!(
        shell.run(&["log", "db"]).ok().contains("Z  two\\nlines\n    changed <local:/g>  +1 -0\n")
    );
}

#[test]
fn every_past_state_can_be_read_by_number_and_by_time() {
    let shell = eventful();
    for commit in log(&shell, &[]) {
        let number = commit["commit"].as_u64().unwrap();
        for when in [&number.to_string(), commit["time"].as_str().unwrap()] {
            assert_eq!(
                objects(&shell, &["db", "--at", when]),
                STATES[number as usize],
                "at {when}"
            );
        }
    }
    for (when, state) in
        [("0", 0), ("1999-12-31", 0), ("2999-01-01 12:00", 6), ("2999-01-01T12:00:00+02:00", 6)]
    {
        assert_eq!(objects(&shell, &["db", "--at", when]), STATES[state]);
    }
    assert!(shell.run(&["match", "db", "--at", "7"]).fails(1).contains("the last one is 6"));
    shell.run(&["prefix", "db", "today", "local:/"]).ok();
    assert_eq!(objects(&shell, &["db", "-s", "today:s", "--at", "1"]), STATES[1]);
    shell.run(&["match", "db", "--at", "yesterday"]).fails(2);
}

#[test]
fn a_diff_between_any_two_states_replays() {
    let shell = eventful();
    let mut from = 0;
    for to in [4, 1, 6, 2, 3, 5, 0] {
        let patch = shell.run(&["diff", "db", &from.to_string(), &to.to_string()]).ok();
        shell.pipe(&["apply", "copy"], patch).ok();
        assert_eq!(objects(&shell, &["copy"]), STATES[to]);
        from = to;
    }
    assert!(shell.run(&["info", "copy"]).ok().contains("graphs  0"));
    assert_eq!(
        shell.run(&["diff", "db", "5"]).ok(),
        "TX .\nA <local:/s> <local:/p> \"6\" <local:/g> .\nTC .\n"
    );
}

#[test]
fn views_on_two_snapshots_differ_by_just_their_triples_whatever_lies_on_each_snapshot() {
    let dir = tempfile::tempdir().unwrap();
    let store = Store::attach(&dir).unwrap();
    // The bits of a number say in which of four states its triple is. Two of those are flushed.
    let text = |n: u32| format!("s{} p o{n} g", n % 3);
    let views = [0, 1, 2, 3].map(|bit| {
        let change = |n: u32| format!("{}{}", if n >> bit & 1 == 1 { '+' } else { '-' }, text(n));
        let changes = Vec::from_iter((0..16).map(change));
        commit(&store, &Vec::from_iter(changes.iter().map(String::as_str)));
        if bit % 2 == 0 {
            store.flush(Flush::all()).unwrap();
        }
        store.view()
    });
    for (from, to) in (0..4).flat_map(|from| (0..4).map(move |to| (from, to))) {
        let mut changes = Vec::new();
        let note = |change| {
            changes.push(change);
            Ok(())
        };
        views[from].diff(&views[to]).for_each_change(note).unwrap();
        assert_eq!(changes.len(), if from == to { 0 } else { 8 }, "{from} {to}");
        for n in 0..16 {
            match (n >> from & 1, n >> to & 1) {
                (1, 0) => assert!(changes.contains(&Change::Retract(quad(&text(n))))),
                (0, 1) => assert!(changes.contains(&Change::Assert(quad(&text(n))))),
                _ => {}
            }
        }
    }
}

#[test]
fn blame_looks_through_flushes_and_reloads() {
    let shell = eventful();
    let blame = || {
        let output = shell.run(&["blame", "db", "-s", "s"]).ok();
        let origin = |line: &str| line.split("  ").nth(1).unwrap().to_owned();
        output
            .lines()
            .map(|line| format!("{} {}", line.split('"').nth(1).unwrap(), origin(line)))
            .collect::<Vec<_>>()
    };
    assert_eq!(blame(), ["2 # commit 1", "3 # commit 3", "4 # commit 4", "6 # commit 6"]);
    shell.run(&["prune", "db", "--before", "3"]).ok();
    assert_eq!(blame()[..2], ["2 # its commit has been pruned", "3 # commit 3"]);
}

#[test]
fn undoing_commits_from_the_last_to_the_first_visits_every_state() {
    let shell = eventful();
    for commit in (1..=6).rev() {
        shell.run(&["undo", "db", &commit.to_string(), "--force"]).ok();
        assert_eq!(objects(&shell, &["db"]), STATES[commit - 1]);
    }
    assert!(shell.run(&["info", "db"]).ok().contains("graphs  0"));
    assert_eq!(shell.run(&["undo", "db", "12"]).ok(), "committed 13\n");
    assert_eq!(log(&shell, &[])[0]["message"], "undo(12)");
    shell.run(&["check", "db"]).ok();
}

#[test]
fn undo_refuses_where_later_commits_changed_the_same_quads() {
    let shell = eventful();
    let message = shell.run(&["undo", "db", "2"]).fails(1);
    assert!(
        message.contains("commit 3 changed <local:/s> <local:/p> \"secret\" <local:/g> ."),
        "{message}"
    );
    // The reload is undone around the edits that came after it.
    shell.run(&["undo", "db", "3"]).ok();
    assert_eq!(objects(&shell, &["db"]), "1 2 4 6 secret");

    let store = Store::attach(shell.path("other")).unwrap();
    for change in ["+s p o g", "-s p o g", "+s p o g"] {
        commit(&store, &[change]);
    }
    let Err(Error::Conflict { changes, total: 2, .. }) = store.undo(Undo::commit(CommitId::new(1)))
    else {
        panic!("no conflict");
    };
    assert_eq!(changes, [2, 3].map(|commit| (quad("s p o g"), CommitId::new(commit))));
}

/// Whether any file holds the text, archives unpacked.
fn is_on_disk(db: &std::path::Path, text: &str) -> bool {
    files(db).iter().any(|path| {
        let bytes = fs::read(path).unwrap();
        let bytes = zstd::decode_all(bytes.as_slice()).unwrap_or(bytes);
        bytes.windows(text.len()).any(|window| window == text.as_bytes())
    })
}

#[test]
fn pruning_erases_retracted_data_and_keeps_the_later_commits() {
    let dir = tempfile::tempdir().unwrap();
    let store = Store::attach(&dir).unwrap();
    for change in ["+s p \"hush-hush\" g", "-s p \"hush-hush\" g", "+s p a g", "+s p b g"] {
        commit(&store, &[change]);
    }
    assert!(is_on_disk(dir.path(), "hush-hush"));
    let third = store.history().unwrap().commit(CommitId::new(3)).unwrap();
    assert_eq!(store.prune(third.time()).unwrap().get(), 2);
    assert!(!is_on_disk(dir.path(), "hush-hush"));
    assert_eq!(contents(&store.view_at(CommitId::new(3)).unwrap()), set(["s p a g"]));
    assert_eq!(store.history().unwrap().log().count(), 2);
    for when in [CommitId::new(1).into(), tripledger::history::When::Time(std::time::UNIX_EPOCH)] {
        assert!(
            matches!(store.view_at(when), Err(Error::Pruned { oldest, .. }) if oldest.get() == 2)
        );
    }
    assert!(matches!(store.undo(Undo::commit(CommitId::new(2))), Err(Error::Pruned { .. })));
}

#[test]
fn an_undo_sees_the_commits_that_other_threads_have_under_way() {
    let dir = tempfile::tempdir().unwrap();
    let store = &Store::attach(&dir).unwrap();
    std::thread::scope(|scope| {
        for thread in 0..6 {
            scope.spawn(move || {
                for _ in 0..20 {
                    let number = commit(store, &[&format!("+s p {thread} g")]).unwrap();
                    store.undo(Undo::commit(CommitId::new(number))).unwrap();
                }
            });
        }
    });
    assert_eq!((store.view().commit().get(), contents(&store.view())), (240, set([])));
}

#[test]
fn a_commit_dated_in_the_future_does_not_hide_the_later_ones() {
    let shell = Shell::new();
    shell.pipe(&["apply", "db"], "H time \"2999-01-01T00:00:00Z\" .\nA <s> <p> <a> <g> .").ok();
    let store = Store::attach(shell.path("db")).unwrap();
    commit(&store, &["+s p b g"]);
    assert_eq!(store.view_at(std::time::SystemTime::now()).unwrap().commit().get(), 2);
    assert!(shell.run(&["log", "db"]).ok().contains("commit 1  2999-01-01"));
}

#[test]
fn a_follower_notices_that_a_backup_has_been_restored() {
    let shell = Shell::new();
    let edit = |changes: &[&str]| {
        let store = Store::attach(shell.path("db")).unwrap();
        changes.iter().for_each(|change| _ = commit(&store, &[change]));
    };
    edit(&["+s p a g"]);
    shell.run(&["backup", "db", "copy"]).ok();
    edit(&["+s p b g"]);
    let mut follow = History::open(shell.path("db")).unwrap().follow(CommitId::new(1)).unwrap();
    assert_eq!(follow.next_commit(Duration::ZERO).unwrap().unwrap().number().get(), 2);
    std::fs::remove_dir_all(shell.path("db")).unwrap();
    std::fs::rename(shell.path("copy"), shell.path("db")).unwrap();
    edit(&["+s p c g", "+s p d g"]);
    let error = follow.next_commit(Duration::ZERO).unwrap_err();
    assert!(error.to_string().contains("has been replaced"), "{error}");
}

#[test]
fn a_store_that_keeps_no_history_archives_nothing() {
    let shell = eventful();
    shell.run(&["prune", "db", "--keep-history", "false"]).ok();
    shell.pipe(&["apply", "db"], "A <s> <p> \"7\" <h> .").ok();
    assert_eq!(log(&shell, &[]).len(), 1);
    shell.run(&["flush", "db"]).ok();
    shell.run(&["drop", "db", "g"]).ok();
    assert_eq!((files(&shell.path("db/history")).len(), log(&shell, &[]).len()), (0, 0));
    assert!(shell.run(&["match", "db", "--at", "7"]).fails(1).contains("pruned"));
    shell.run(&["check", "db"]).ok();
    shell.pipe(&["apply", "copy"], shell.run(&["follow", "db", "--no-wait"]).ok()).ok();
    assert_eq!(objects(&shell, &["copy"]), "7");
}

#[test]
fn a_lost_archive_is_damage_and_never_a_shorter_history() {
    let shell = eventful();
    fs::remove_file(file(&shell.path("db/history"), "g-", ".4-4.jrn.zst")).unwrap();
    let run = shell.run(&["log", "db"]);
    assert_eq!(run.stdout.matches("commit ").count(), 2);
    assert!(run.fails(4).contains("commit 4"));
    shell.run(&["match", "db", "--at", "3"]).fails(4);
    assert_eq!(objects(&shell, &["db", "--at", "4"]), STATES[4]);
}

#[test]
fn a_long_log_is_read_from_its_end() {
    let dir = tempfile::tempdir().unwrap();
    let store = tripledger::Options::new()
        .durability(tripledger::Durability::Relaxed)
        .attach(&dir)
        .unwrap();
    for n in 1..=6000 {
        commit(&store, &[&format!("+s p {n} g{}", n % 3)]);
        if n % 2500 == 0 {
            store.flush(Flush::all()).unwrap();
        }
    }
    let history = History::open(&dir).unwrap();
    assert!(history.log().map(|commit| commit.unwrap().number().get()).eq((1..=6000).rev()));
    for number in [1, 2499, 2500, 2501, 4321, 6000].map(CommitId::new) {
        assert_eq!(history.resolve(history.commit(number).unwrap().time()).unwrap(), number);
    }
}

#[test]
fn follow_and_apply_keep_a_replica_across_flushes_and_writers() {
    let shell = eventful();
    let mut follow = shell.command(&["follow", "db"]).spawn().unwrap();
    let mut apply =
        shell.command(&["apply", "replica"]).stdin(follow.stdout.take().unwrap()).spawn().unwrap();
    let mut writer = shell.command(&["apply", "db", "--auto-flush", "1"]).spawn().unwrap();
    let patch: String = (0..150)
        .map(|n| format!("TX .\nD <s> <p> \"{}\" <g> .\nA <s> <q> \"{n}\" <g> .\nTC .\n", n))
        .collect();
    writer.stdin.take().unwrap().write_all(patch.as_bytes()).unwrap();
    assert!(writer.wait_with_output().unwrap().status.success());
    shell.run(&["load", "db", "data.nt", "-g", "late"]).ok();
    let (expected, deadline) = (objects(&shell, &["db"]), Instant::now() + Duration::from_secs(60));
    while !shell.run(&["info", "replica"]).stdout.starts_with("commit  157")
        && Instant::now() < deadline
    {
        std::thread::sleep(Duration::from_millis(20));
    }
    follow.kill().unwrap();
    follow.wait().unwrap();
    assert!(apply.wait().unwrap().success());
    assert_eq!(objects(&shell, &["replica"]), expected);
    let story = |db| {
        let commits = History::open(shell.path(db)).unwrap().log().map(Result::unwrap);
        commits
            .map(|it| (it.number(), it.time(), it.message().map(str::to_owned)))
            .collect::<Vec<_>>()
    };
    assert_eq!(story("replica"), story("db"));
    let resumed = shell.run(&["follow", "db", "--after", "155", "--no-wait"]).ok();
    assert!(resumed.starts_with("H commit \"156\"") && resumed.matches("TC .").count() == 2);
}
