//! What scripts rely on: output, exit status, and an acknowledged commit after a kill.

use std::io::{BufRead, BufReader, Write};

use serde_json::{Value, json};

use crate::support::Shell;

fn filled() -> Shell {
    let shell = Shell::new();
    let patch = "A <s> <http://www.w3.org/2000/01/rdf-schema#label> \"x\"@en <g> .\nA <s> <p> -42 .\nA <t> <p> <s> <g> .";
    shell.pipe(&["apply", "db", "-m", "by(jan)"], patch).ok();
    shell
}

#[test]
fn a_killed_writer_leaves_every_acknowledged_commit_and_no_lock() {
    let shell = Shell::new();
    let mut writer = shell.command(&["apply", "db"]).spawn().unwrap();
    let (mut input, mut output) =
        (writer.stdin.take().unwrap(), BufReader::new(writer.stdout.take().unwrap()).lines());
    for n in 1..=20 {
        writeln!(input, "TX .\nA <s> <p> {n} <a> .\nA <s> <p> {n} <b> .\nTC .").unwrap();
        assert_eq!(output.next().unwrap().unwrap(), format!("committed {n}"));
    }
    writeln!(input, "TX .\nA <s> <p> <unfinished> .").unwrap();
    assert!(shell.run(&["flush", "db"]).fails(3).contains(&format!("process {} ", writer.id())));
    writer.kill().unwrap();
    writer.wait().unwrap();
    assert_eq!(shell.run(&["match", "db", "--count"]).ok(), "40\n");
    assert!(shell.run(&["log", "db", "--limit", "1"]).ok().starts_with("commit 20 "));
    assert_eq!(shell.pipe(&["apply", "db"], "A <s> <p> <o> .").ok(), "committed 21\n");
}

#[test]
fn match_takes_terms_as_people_type_them() {
    let shell = filled();
    let count =
        |arguments: &[&str]| shell.run(&[&["match", "db", "--count"], arguments].concat()).ok();
    assert_eq!(count(&[]), "3\n");
    assert_eq!(count(&["-s", "s", "-g", "DEFAULT"]), "1\n");
    assert_eq!(count(&["-p", "rdfs:label", "-o", "\"x\"@EN"]), "1\n");
    assert_eq!(count(&["-o", "-42"]), "1\n");
    assert_eq!(count(&["-g", "local:/g", "--limit", "1"]), "1\n");
    assert_eq!(shell.run(&["match", "db", "-s", "nobody"]).ok(), "");
    assert_eq!(
        shell.run(&["match", "db", "-o", "s"]).ok(),
        "<local:/t> <local:/p> <local:/s> <local:/g> .\n"
    );
    assert!(shell.run(&["match", "db", "-o", "\"open"]).fails(1).contains("the term `\"open`"));
    shell.run(&["match", "db", "--no-such-flag"]).fails(2);
}

#[test]
fn info_drop_and_prefix_do_what_they_say() {
    let shell = filled();
    assert_eq!(shell.run(&["prefix", "db", "l:", "<local:/>"]).ok(), "committed 2\n");
    assert!(shell.run(&["prefix", "db"]).ok().contains("\nl\tlocal:/\n"));
    assert!(shell.run(&["prefix", "db", "l", "http://e/"]).fails(1).contains("--force"));
    assert_eq!(shell.run(&["drop", "db", "DEFAULT"]).ok(), "committed 3\n");
    let missing = shell.run(&["drop", "db", "l:nothing"]);
    assert_eq!(missing.stderr, "warning: there is no graph <local:/nothing>\n");
    assert_eq!(missing.ok(), "unchanged\n");
    let info: Value = serde_json::from_str(&shell.run(&["info", "db", "--json"]).ok()).unwrap();
    let graph = &info["graphs"][0];
    assert_eq!(
        json!([info["commit"], info["quads"], graph["name"], graph["quads"]]),
        json!([3, 2, "local:/g", 2])
    );
}

#[test]
fn a_command_that_only_reads_never_creates_a_store() {
    let shell = Shell::new();
    for command in ["match", "info", "prefix", "check", "log", "follow"] {
        assert!(shell.run(&[command, "db"]).fails(1).contains("there is no such directory"));
    }
    assert!(!shell.path("db").exists());
}

#[test]
fn a_closed_pipe_ends_a_reader_quietly_and_does_not_stop_a_patch() {
    let shell = Shell::new();
    shell.write(
        "patch",
        (0..3000).map(|n| format!("TX .\nA <s> <p> {n} .\nTC .\n")).collect::<String>(),
    );
    for arguments in
        [&["apply", "db", "patch", "--durability", "relaxed"][..], &["match", "db"], &["log", "db"]]
    {
        let mut child = shell.command(arguments).spawn().unwrap();
        drop(child.stdout.take());
        let output = child.wait_with_output().unwrap();
        assert_eq!((output.status.code(), output.stderr), (Some(0), Vec::new()));
    }
    assert_eq!(shell.run(&["match", "db", "--count"]).ok(), "3000\n");
}

#[test]
fn an_unknown_prefix_gets_a_warning_where_nothing_matches() {
    let shell = filled();
    for [command, flag] in [
        ["match", "-p"],
        ["match", "-g"],
        ["blame", "-o"],
        ["dump", "-s"],
        ["sources", "-s"],
        ["log", "-g"],
        ["journal", "-s"],
    ] {
        let run = shell.run(&[command, "db", flag, "rdsf:label"]);
        assert!(run.stderr.starts_with("warning: `rdsf:` is no known prefix"), "{command} {run:?}");
        assert_eq!(run.ok(), "");
    }
    shell.pipe(&["apply", "db"], "A <isbn:1> <p> <o> .").ok();
    for term in ["isbn:1", "<rdsf:label>", "rdfs:no", "http://e/", "urn:a:b", "_:b", "\"a:b\""] {
        assert_eq!(shell.run(&["match", "db", "-s", term, "--count"]).stderr, "", "{term}");
    }
}

#[test]
fn a_url_is_not_taken_for_the_directory_of_a_new_store() {
    let shell = Shell::new();
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}/sparql", listener.local_addr().unwrap());
    assert!(shell.run(&["unload", &url, "a.ttl"]).fails(2).contains("URL"));
    // `apply` takes a URL. This server hangs up on it.
    std::thread::spawn(move || drop(listener.accept()));
    let output = shell.command(&["apply", &url]).env("NO_PROXY", "*").output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(!shell.path("http:").exists());
}

#[test]
fn the_flag_for_an_object_never_names_a_file_to_replace() {
    let shell = filled();
    shell.run(&["dump", "db", "-s", "t", "-o", "s"]).fails(2);
    assert!(!shell.path("s").exists());
}

#[test]
fn standard_input_is_not_compared_with_what_is_left_of_it() {
    Shell::new().pipe(&["compare", "-", "-"], "<a:s> <a:p> <a:o> .").fails(2);
}
