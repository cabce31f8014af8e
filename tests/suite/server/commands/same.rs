//! Each command does on a server what it does on a directory.

use std::fs;

use super::{Remote, run};
use crate::support::{Run, Shell};

/// A server, and the client's own store `local`, which start as copies.
struct Twins {
    remote: Remote,
    /// Later commits have other times in the two stores.
    is_exact: bool,
}

impl Twins {
    fn new() -> Self {
        let server = Shell::new();
        let museum = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/museum.ttl");
        let patch = "TX . A <s> <p> 1 <g> . A <s> <p> _:b <g> . A _:b <q> \"x\\u001B\" <g> . TC .\n\
                     H author \"Jan\" . TX . D <s> <p> 1 <g> . A <s> <p> 2 <g> . TC .\n\
                     TX . D <s> <p> 2 <g> . A <s> <p> 3 <h> . TC .";
        server.run(&["load", "db", museum, "-g", "museum", "--register-prefixes"]).ok();
        server.run(&["prefix", "db", "m", "http://example.org/museum/"]).ok();
        server.pipe(&["apply", "db", "-m", "edit"], patch).ok();
        server.run(&["tag", "db", "v1", "3"]).ok();
        let remote = Remote::new(server, &["--writable", "--no-auto-flush"]);
        let copy = remote.client.path("local");
        remote.server.run(&["backup", "db", copy.to_str().unwrap()]).ok();
        Self { remote, is_exact: true }
    }

    #[track_caller]
    fn with(&self, words: &[&str], input: &[u8], variables: &[(&str, &str)]) -> Run {
        let Remote { client, url, .. } = &self.remote;
        let [local, remote] = ["local", url].map(|db| run(client, db, words, input, variables));
        let text = |run: &Run| {
            let is_time = |word: &&str| word.starts_with("20") && word.contains('T');
            let words = run.stdout.split([' ', '"']).filter(|it| self.is_exact || !is_time(it));
            (run.status, words.collect::<Vec<_>>().join(" "), run.stderr.clone())
        };
        assert_eq!(text(&remote), text(&local), "{words:?}");
        remote
    }

    /// Each line is an exit status and the words of a command.
    #[track_caller]
    fn script(&self, lines: &str) {
        for line in lines.lines().map(str::trim) {
            let words: Vec<_> = line.split(' ').collect();
            let run = self.with(&words[1..], b"", &[]);
            assert_eq!(run.status.to_string(), words[0], "{line}: {run:?}");
            assert!(!(run.stdout + &run.stderr).is_empty(), "{line} printed nothing");
        }
    }

    #[track_caller]
    fn assert_same_stores(&self) {
        self.script("0 dump --canonical --format trig\n0 log\n0 prefix");
    }

    fn changing() -> Self {
        Self { is_exact: false, ..Self::new() }
    }
}

#[test]
fn commands_that_read_print_the_same() {
    let twins = Twins::new();
    twins.script(
        "0 match
         0 match -p rdfs:label --prefix het
         0 match -p m:room --between -1 13 --count
         0 match -p rdfs:subClassOf -s m:Portrait --reachable
         0 match -s s --at v1 --limit 1
         0 match -s nope:x
         1 match --at 99
         2 match --at nope
         1 match -o \"open
         0 dump
         0 dump --format ttl
         0 dump --format jsonld -g g --at HEAD~2
         0 dump -s m:milkmaid -s s --canonical
         1 dump -g nowhere
         1 dump --format rdfxml
         0 dump --format rdfxml --omit-inexpressible
         0 log
         0 log --json --limit 2
         0 log -s s --author jan --since 2 --until HEAD
         0 log --since 2000-01-01T00:00:00+02:00
         0 show
         0 show 1 --color always
         0 show v1 --format patch --bracket-blank-nodes
         2 show --stat --bracket-blank-nodes
         0 diff 0
         0 diff 5 v1 --format text -g g
         0 diff 1 --stat
         1 diff 1 77
         0 blame -s s
         0 blame -p nope:x
         0 tag
         0 prefix",
    );
    let dutch = twins.with(&["show", "1"], b"", &[("LANG", "nl_NL.UTF-8")]).ok();
    assert_ne!(dutch, twins.with(&["show", "1"], b"", &[("LANG", "C")]).ok());
}

#[test]
fn commands_that_write_print_and_do_the_same() {
    let twins = Twins::changing();
    twins.script(
        "1 undo 4
         0 undo 4 --force -m -a&b=c+é --author Els
         0 restore v1 -g g -g h
         0 restore v1 -g g
         1 restore 99
         1 tag v1
         0 tag v1 --force
         0 tag a/b 2
         1 tag --remove v9
         0 tag
         1 prefix m http://example.org/other/
         0 prefix m: <http://example.org/other/> --force
         0 prefix --remove nope
         0 declare m:painted --inverse m:creator --transitive
         1 declare m:painted --symmetric
         0 declare m:painted --transitive --remove
         0 declare m:nothing --remove
         0 declare
         0 declare m:creator --at HEAD~1
         0 stats --at 2
         0 stats --predicates
         0 stats -p rdfs:label -p a --json
         0 info --hash --at 2
         0 flush -g g
         0 flush --min-size 1000
         0 flush
         1 flush -g nowhere
         0 update INSERT{?s?p?o}WHERE{?s?p?o} --union --timeout 30
         1 update INSERT{
         0 drop g nowhere -m gone
         0 prune --before 5
         1 prune --keep-history false
         0 prune --before 4 --force
         1 show 1",
    );
    twins.remote.client.write("edit.ru", "INSERT DATA { <a> <b> 1 };\nDROP GRAPH <nowhere>");
    twins.script("1 update -f edit.ru\n1 update -f missing.ru");
    let author = [("TRIPLEDGER_AUTHOR", "Piet")];
    twins.with(&["update", "-", "--base", "a:/"], b"INSERT DATA { <a> <b> 1 }", &author).ok();
    assert!(twins.with(&["log", "--limit", "1"], b"", &[]).ok().contains("Piet"));
    twins.assert_same_stores();
}

#[test]
fn a_patch_gives_the_same_commits_and_the_same_errors() {
    let twins = Twins::changing();
    let whole = "TX .\nA <n> <p> 1 .\nTC . # one\n\nH author \"Jan\" .\nTX . A <n> <p> 2 . TC . TX .\n\
                 A <n> <p> \"TC .\" .\nTA .\nTX .\nTC .\nA <n> <p> 3 .\n";
    let utf16: Vec<u8> =
        whole.replace("<n>", "<w>").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for (status, patch) in [
        (0, whole.as_bytes()),
        (0, &utf16),
        (0, b""),
        (1, b"TX .\nA <a> <p> 1 .\nTC .\nTX .\nA <a> <p> 2 .\nTC .\nA <a> <p> 3 .\nA <a> 4 .\n"),
        (1, b"TX .\nA <b> <p> 1 .\nTC .\n\nTX .\nA <b> <p> 2 .\n"),
        (1, b"A <c> <p> 1 .\nA <c> <p> \"\xFF\" .\n"),
        (
            1,
            &[&utf16[..], &[0x00, 0xD8, 0x20, 0x00]]
                .concat()
                .iter()
                .map(|&it| if it == b'w' { b'v' } else { it })
                .collect::<Vec<_>>(),
        ),
    ] {
        assert_eq!(twins.with(&["apply"], patch, &[("TRIPLEDGER_AUTHOR", "Piet")]).status, status);
    }
    twins.remote.client.write("a.rdfp", whole.replace("<n>", "<f>"));
    twins.script("0 apply a.rdfp --author Els -m why\n1 apply missing.rdfp");
    twins.assert_same_stores();
}

#[test]
fn a_load_reports_and_remembers_its_sources_in_the_same_way() {
    let twins = Twins::changing();
    let client = &twins.remote.client;
    let many: String = (0..40_000).map(|n| format!("<a:s{n}> <a:p> \"{n}\" .\n")).collect();
    client.write("data/big.nt", &many);
    client.write("data/é \"b\".ttl", "@prefix x: <x:> . <rel> x:p [ x:q 1 ] .");
    client.write("data/c.nq", "<a:s> <a:p> <a:o> <a:g> .");
    client.write("bad.nt", format!("<a:s> <a:p> .\n{many}"));
    client.write("one.ttl", "<a:s> <a:p> 1 .");
    client.write("two.ttl", "<a:s> <a:p> 2 .");
    twins.script(
        "0 load one.ttl --dry-run
         0 load data --register-prefixes --lines -m data
         0 load data --lines
         1 load one.ttl bad.nt
         0 load bad.nt --on-error skip -g lenient
         1 load one.ttl missing.ttl
         1 load one.ttl --format rdfxml
         0 load one.ttl two.ttl one.ttl -g both
         0 load one.ttl --if not-loaded -g both",
    );
    // The first file is passed over, and then needed to rebuild the graph that it shares.
    client.write("two.ttl", "<a:s> <a:p> 22 .");
    let reload = twins.with(&["load", "one.ttl", "two.ttl", "-g", "both"], b"", &[]).ok();
    assert!(reload.contains("read one.ttl") && reload.contains("replaced"), "{reload}");
    client.write("data/c.nq", "");
    twins.script("0 load data --lines");
    twins.with(&["load", "-", "one.ttl", "--append"], b"<a:s> <a:p> 3 .", &[]).ok();
    // The client fetches a URL, which here is that of a server's graph.
    let other = Remote::new(super::super::sample(), &[]);
    twins.script(&format!("0 load {0}/store?graph=local:/a\n1 load {0}/nothing", other.url));
    twins.assert_same_stores();
    let sources = |shell: &Shell, db| shell.run(&["sources", db]).ok();
    assert_eq!(sources(&twins.remote.server, "db"), sources(client, "local"));
}

#[test]
fn a_dump_writes_the_same_files_on_the_clients_machine() {
    let twins = Twins::new();
    let Remote { client, server, url, .. } = &twins.remote;
    for name in ["all.nq", "all.trig.gz", "all"] {
        let [local, remote] = ["local", url].map(|db| {
            run(client, db, &["dump", "--output", name], b"", &[]).ok();
            fs::read(client.path(name)).inspect(|_| drop(client.write(name, "old"))).unwrap()
        });
        assert_eq!(remote, local);
        assert!(!server.path(name).exists());
    }
    twins.script("1 dump -g nowhere --output all\n1 dump --output no/such.nq");
    assert_eq!(fs::read(client.path("all")).unwrap(), b"old");
}

#[cfg(feature = "parquet")]
#[test]
fn parquet_files_come_from_a_server_and_go_to_one() {
    let (from, to) = (Remote::writable(), Remote::writable());
    from.client.write("chain.trig", crate::analytics::sample::chain(40_000));
    from.run(&["load", "chain.trig"]).ok();
    from.run(&["dump", "--history", "--max-file-size", "1", "--output", "out"]).ok();
    assert!(from.client.path("out/part-00001.parquet").exists());
    to.run(&["load", from.client.path("out").to_str().unwrap()]).ok();
    // All links but the last lead to a node that has a link of its own.
    let linked = "SELECT (COUNT(*) AS ?n) { ?a <a:next> ?b . ?b <a:next> ?c }";
    assert_eq!(to.served.rows(linked), "39999");
}
