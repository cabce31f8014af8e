//! Tags and `HEAD` as names of states.

use serde_json::{Value, json};
use tripledger::history::{TagName, When};
use tripledger::{CommitId, Error, Options, Store};

use crate::support::{Shell, file};

/// Commits 1 to 3 each add a number, and commit 4 tags commit 2 as `v1`.
fn tagged() -> Shell {
    let shell = Shell::new();
    for number in 1..=3 {
        shell.pipe(&["apply", "db"], format!("A <s> <p> {number} <g> .")).ok();
    }
    assert_eq!(shell.run(&["tag", "db", "v1", "HEAD~1"]).ok(), "committed 4\n");
    shell
}

fn size(shell: &Shell, db: &str, when: &str) -> usize {
    shell.run(&["match", db, "--at", when]).ok().lines().count()
}

#[test]
fn a_name_that_could_be_read_as_something_else_is_refused() {
    let long = "x".repeat(101);
    let numbers = ["12", "99999999999999999999999", "+1", "2024-05-31", "2024-13-45", "2024-05"];
    for name in numbers.into_iter().chain(["HEAD", "head", "a~1", "a b", "-a", "", "a\n", &long]) {
        assert!(name.parse::<TagName>().is_err(), "{name}");
    }
    for name in ["v1", "29.3", "release/2024-05-31", "2024-05-rc", "übergabe", &long[1..]] {
        let tag: TagName = name.parse().unwrap();
        assert_eq!((tag.as_str(), name.parse::<When>().unwrap()), (name, tag.into()));
    }
    assert!(["HEAD~x", "HEAD~1~1", "~1", "3~1"].iter().all(|it| it.parse::<When>().is_err()));
}

#[test]
fn tags_and_head_stand_wherever_a_commit_number_can() {
    let shell = tagged();
    let sizes = ["v1", "v1~1", "v1~", "v1~2", "HEAD", "HEAD~2"].map(|it| size(&shell, "db", it));
    assert_eq!(sizes, [2, 1, 1, 0, 3, 2]);
    assert!(shell.run(&["match", "db", "--at", "v1~3"]).fails(1).contains("v1 is commit 2"));
    assert!(shell.run(&["match", "db", "--at", "v2"]).fails(2).contains("no tag `v2`"));
    let journal = file(&shell.path("db"), "g-", ".jrn");
    let pairs: [(&[&str], &[&str]); 4] = [
        (&["diff", "db"], &[]),
        (&["follow", "db", "--no-wait", "--after"], &[]),
        (&["journal", "db", "--from"], &["--to", "HEAD~1"]),
        (&["journal", journal.to_str().unwrap(), "--to"], &[]),
    ];
    for (start, end) in pairs {
        let run = |when| shell.run(&[start, &[when], end].concat()).ok();
        assert!(run("v1") == run("2") && run("v1") != run("1"), "{start:?}");
    }
    shell.run(&["undo", "db", "v1"]).ok();
    assert!(shell.run(&["log", "db", "--limit", "1"]).ok().contains("undo(2)"));
}

#[test]
fn the_log_and_the_journal_say_what_happened_to_tags() {
    let shell = tagged();
    assert!(shell.run(&["tag", "db", "v1"]).fails(1).contains("already names commit 2"));
    assert_eq!(shell.run(&["tag", "db", "v1", "2"]).ok(), "unchanged\n");
    shell.run(&["tag", "db", "v1", "3", "--force"]).ok();
    shell.run(&["tag", "db", "old", "1"]).ok();
    shell.run(&["tag", "db", "--remove", "old"]).ok();
    shell.run(&["tag", "db", "--remove", "old"]).fails(1);
    shell.run(&["tag", "db", "late", "99"]).fails(1);
    shell.run(&["flush", "db"]).ok();
    assert_eq!(shell.run(&["tag", "db"]).ok(), "v1\t3\n");
    let log = shell.run(&["log", "db"]).ok();
    assert!(log.contains("    removed the tag old\n") && log.contains("tagged commit 3 as v1\n"));
    assert!(log.lines().any(|it| it.starts_with("commit 3 ") && it.ends_with("  (tag: v1)")));
    let log = shell.run(&["log", "db", "--json"]).ok();
    let log: Vec<Value> = log.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert_eq!([&log[0]["tag_changes"], &log[4]["tags"]], [&json!({"old": null}), &json!(["v1"])]);
    assert!(shell.run(&["journal", "db"]).ok().contains("retract_tag([name(old), target(1)])."));
}

#[test]
fn undoing_a_removal_never_gives_a_tag_two_commits() {
    let shell = tagged();
    shell.run(&["tag", "db", "--remove", "v1"]).ok();
    shell.run(&["tag", "db", "v1", "3"]).ok();
    assert!(shell.run(&["undo", "db", "5", "--force"]).fails(1).contains("names commit 3"));
    shell.run(&["undo", "db", "HEAD"]).ok();
    shell.run(&["undo", "db", "5"]).ok();
    assert_eq!(shell.run(&["tag", "db"]).ok(), "v1\t2\n");
}

#[test]
fn pruning_keeps_tagged_states_unless_it_is_forced() {
    let shell = tagged();
    let run = shell.command(&["prune", "db", "--all"]).output().unwrap();
    assert!(String::from_utf8_lossy(&run.stderr).contains("the tag `v1` keeps"));
    assert_eq!(size(&shell, "db", "v1"), 2);
    shell.run(&["match", "db", "--at", "1"]).fails(1);
    shell.run(&["tag", "db", "gone", "1"]).fails(1);
    assert!(shell.run(&["prune", "db", "--keep-history", "false"]).fails(1).contains("`v1`"));
    shell.run(&["tag", "db", "v2", "3"]).ok();
    let said = shell.run(&["prune", "db", "--before", "4", "--force"]).ok();
    assert!(said.starts_with("removed the tag v1 of commit 2\n") && said.ends_with("commit 3\n"));
    assert_eq!(shell.run(&["tag", "db"]).ok(), "v2\t3\n");
    shell.run(&["prune", "db", "--keep-history", "false", "--force"]).ok();
    assert_eq!(shell.run(&["tag", "db"]).ok() + &shell.run(&["log", "db"]).ok(), "");
    assert!(shell.run(&["tag", "db", "v3"]).fails(1).contains("keeps no history"));
}

#[test]
fn a_backup_keeps_tags_and_a_repair_that_renumbers_reports_them_lost() {
    let shell = tagged();
    shell.run(&["backup", "db", "copy"]).ok();
    shell.run(&["repair", "db", "--output", "whole"]).ok();
    assert_eq!([size(&shell, "copy", "v1"), size(&shell, "whole", "v1")], [2, 2]);
    std::fs::remove_file(file(&shell.path("db"), "g-", ".jrn")).unwrap();
    let report = Options::new().repair(shell.path("db"), shell.path("saved")).unwrap();
    assert!(report.losses().iter().any(|it| it.to_string() == "the tag `v1` of commit 2"));
    assert_eq!(shell.run(&["tag", "saved"]).ok(), "");
}

#[test]
fn a_store_in_memory_has_no_state_to_tag() {
    let refused = Store::in_memory().transaction(|tx| tx.tag("v1", CommitId::new(0)));
    assert!(matches!(refused, Err(Error::NotAttached)));
}
