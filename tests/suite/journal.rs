//! The offline inspection tool.

use std::fs;
use std::path::Path;

use serde_json::Value;
use tripledger::inspect::{Inspection, JournalFormat};
use tripledger::{Durability, Flush, Options, Store};

use crate::support::{Shell, contents, files, graph, quad};
use crate::swipl::{Swipl, find, fixture};

/// Four commits over the graphs `g` and `h`, in 2020, 2021, 2022 and 2023.
const PATCH: &str = r#"
H time "2020-01-01T12:00:00Z" . H message "by(jan)" .
TX . A <local:/a> <local:/p> "1" <local:/g> . PA "ex" <http://e/> . TC .
H time "2021-01-01T12:00:00Z" . H message "Both graphs" .
TX . A <http://e/b> <local:/p> "2" <local:/g> . A <local:/c> <local:/p> "2" <local:/h> . TC .
H time "2022-01-01T12:00:00Z" .
TX . D <local:/a> <local:/p> "1" <local:/g> . A <local:/d> <local:/p> "3" <local:/g> . TC .
H time "2023-01-01T12:00:00Z" . H message "by(ann)" .
TX . A <local:/e> <local:/p> "4" <local:/h> . TC .
"#;

fn store() -> Shell {
    let shell = Shell::new();
    shell.pipe(&["apply", "db"], PATCH).ok();
    shell
}

fn parse(lines: &str) -> Vec<Value> {
    lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn json(shell: &Shell, path: impl AsRef<Path>, flags: &[&str]) -> Vec<Value> {
    let start = ["journal", path.as_ref().to_str().unwrap(), "--format", "json"];
    parse(&shell.run(&[&start, flags].concat()).ok())
}

/// Each change as its commit, its sign, and the last letter of its subject.
fn changes(records: &[Value]) -> String {
    let change = |record: &Value| {
        let sign = match record["record"].as_str()? {
            "assert" => '+',
            "retract" => '-',
            "update" => '~',
            _ => return None,
        };
        let letter = record["subject"].as_str()?.chars().nth_back(1)?;
        Some(format!("{}{sign}{letter}", record["commit"].as_u64().unwrap_or(0)))
    };
    records.iter().filter_map(change).collect::<Vec<_>>().join(" ")
}

fn of_kind<'a>(records: &'a [Value], kind: &str) -> Vec<&'a Value> {
    records.iter().filter(|record| record["record"] == kind).collect()
}

const ALL: &str = "1+a 2+b 2+c 3-a 3+d 4+e";

#[test]
fn a_logged_assert_prints_as_the_manual_shows() {
    let shell = Shell::new();
    let patch =
        r#"H time "2007-07-04T09:16:10.36Z" . A <local:/s> <local:/p> <local:/o> <local:/mydb> ."#;
    shell.pipe(&["apply", "db", "-m", "by(jan)"], patch).ok();
    let file = find(shell.path("db"), "mydb", ".jrn");
    for arguments in [&["db"][..], &["db", "-g", "mydb"], &[file.to_str().unwrap()]] {
        let text = shell.run(&[&["journal"], arguments].concat()).ok();
        let [start, begin, assert, end, close] =
            text.lines().collect::<Vec<_>>().try_into().unwrap();
        assert_eq!(
            [begin, assert, end],
            ["begin(1, 0, 1183540570.36, by(jan)).", "assert(s, p, o).", "end(1, 0, [])."]
        );
        let clockless = [start, close].map(|line| line.replace(|c: char| c.is_ascii_digit(), ""));
        assert_eq!(clockless, ["start([time()]).", "end([time()])."]);
    }
}

#[test]
fn each_filter_picks_its_records_before_and_after_a_flush() {
    let shell = store();
    for _ in 0..2 {
        for (flags, expected) in [
            (&[][..], ALL),
            (&["-g", "h"], "2+c 4+e"),
            (&["-g", "h", "-g", "g"], ALL),
            (&["-g", "nothing"], ""),
            (&["--from", "2", "--to", "3"], "2+b 2+c 3-a 3+d"),
            (&["--from", "2021-06-01"], "3-a 3+d 4+e"),
            (&["--from", "2021-01-01T13:00+01:00", "--to", "2022-01-02"], "2+b 2+c 3-a 3+d"),
            (&["--from", "2", "--to", "2022-01-01"], "2+b 2+c"),
            (&["-m", "by("], "1+a 4+e"),
            (&["-s", "a"], "1+a 3-a"),
            (&["-s", "ex:b"], "2+b"),
            (&["-s", "d", "--whole-commits"], "3-a 3+d"),
            (&["-g", "h", "--whole-commits"], "2+c 2+b 4+e"),
        ] {
            assert_eq!(changes(&json(&shell, "db", flags)), expected, "{flags:?}");
        }
        shell.run(&["flush", "db"]).ok();
    }
}

#[test]
fn a_filter_knows_the_prefixes_of_a_store_whose_state_is_damaged() {
    let shell = store();
    let mut state = fs::read(shell.path("db/state")).unwrap();
    *state.last_mut().unwrap() ^= 1;
    shell.write("db/state", state);
    shell.run(&["info", "db"]).fails(4);
    assert_eq!(changes(&json(&shell, "db", &["-s", "ex:b"])), "2+b");
}

#[test]
fn one_archive_reads_alone_and_leads_to_the_rest_of_its_commits() {
    let shell = store();
    shell.run(&["flush", "db", "-g", "h"]).ok();
    let archive = find(shell.path("db"), "h-", ".jrn.zst");
    assert_eq!(changes(&json(&shell, &archive, &["--whole-commits"])), "2+c 2+b 4+e");
    fs::copy(archive, shell.path("copy")).unwrap();
    assert_eq!(changes(&json(&shell, "copy", &[])), "2+c 4+e");
    assert!(shell.run(&["journal", "copy", "--whole-commits"]).fails(1).contains("other journals"));
}

#[test]
fn the_patch_rebuilds_the_store_with_its_messages_times_and_prefixes() {
    let shell = store();
    Store::attach(shell.path("db"))
        .unwrap()
        .transaction(|tx| tx.create_graph(&graph("empty")))
        .unwrap();
    let patch = shell.run(&["journal", "db", "--format", "patch"]).ok();
    shell.pipe(&["apply", "copy"], &patch).ok();
    assert_eq!(shell.run(&["journal", "copy", "--format", "patch"]).ok(), patch);
    let [old, new] = ["db", "copy"].map(|db| Store::attach(shell.path(db)).unwrap().view());
    assert_eq!(contents(&new), contents(&old));
    assert_eq!(new.prefixes().unwrap().get("ex"), Some("http://e/"));
    assert!(new.graph(&graph("empty")).is_some());
}

#[test]
fn a_drop_is_a_record_and_a_patch_says_that_it_lacks_the_triples() {
    let shell = store();
    shell.run(&["drop", "db", "h"]).ok();
    let text = shell.run(&["journal", "db", "-g", "h", "--from", "4"]).ok();
    assert!(
        text.contains("assert(e, p, literal('4')).\n")
            && text.contains("drop([graph(h), before(2)]).\n"),
        "{text}"
    );
    assert!(!shell.run(&["journal", "db", "-g", "g"]).ok().contains("drop"));
    assert!(
        shell.run(&["journal", "db", "--format", "patch"]).stderr.contains("lacks the triples")
    );
}

#[test]
fn frames_tile_the_file_and_statistics_count_the_records() {
    let shell = store();
    let file = find(shell.path("db"), "g-", ".jrn");
    let records = json(&shell, &file, &["--frames"]);
    let span = |it: &&Value| [&it["offset"], &it["size"]].map(|number| number.as_u64().unwrap());
    let spans: Vec<_> = of_kind(&records, "frame").iter().map(span).collect();
    assert_eq!(spans.len(), 5);
    let end = spans
        .iter()
        .try_fold(spans[0][0], |at, [offset, size]| (at == *offset).then_some(at + size));
    assert_eq!(end, Some(file.metadata().unwrap().len()));

    let [summary] = json(&shell, "db", &["--stats"]).try_into().unwrap();
    let counts = ["files", "commits", "asserts", "retracts", "first_commit", "last_commit"];
    assert_eq!(counts.map(|name| summary[name].as_u64().unwrap()), [3, 4, 5, 1, 1, 4]);
    assert_eq!(summary["last_time"], "2023-01-01T12:00:00Z");
}

#[test]
fn a_snapshot_gives_its_header_and_sections_that_add_up() {
    let shell = store();
    shell.run(&["flush", "db"]).ok();
    for (file, name, triples) in [
        (find(shell.path("db"), "h-", ".trp"), "local:/h", 2),
        (find(fixture("edited"), "art", ".trp"), "local:/art", 4),
    ] {
        let records = json(&shell, &file, &[]);
        assert_eq!((&records[0]["graph"], &records[0]["triples"]), (&name.into(), &triples.into()));
        let sizes = of_kind(&records, "section").into_iter().map(|it| it["size"].as_u64().unwrap());
        assert_eq!(sizes.sum::<u64>(), file.metadata().unwrap().len());
    }
}

#[test]
fn any_changed_byte_is_marked_and_costs_only_its_frame() {
    let shell = store();
    let file = find(shell.path("db"), "g-", ".jrn");
    let (bytes, intact) = (fs::read(&file).unwrap(), json(&shell, &file, &[]));
    for at in 0..bytes.len() {
        let mut changed = bytes.clone();
        changed[at] ^= 0x10;
        fs::write(&file, changed).unwrap();
        let mut text = Vec::new();
        let summary = Inspection::new(&file).format(JournalFormat::Json).write(&mut text).unwrap();
        let records = parse(str::from_utf8(&text).unwrap());
        let [bad] = of_kind(&records, "bad_bytes").try_into().unwrap();
        let (offset, size) = (bad["offset"].as_u64().unwrap(), bad["size"].as_u64().unwrap());
        assert!((offset..offset + size).contains(&(at as u64)) || bytes[at] == 0x10, "{at}: {bad}");
        assert!(summary.damage().is_some() || summary.torn_end().is_some());
        let kept = changes(&records);
        assert!(
            [changes(&intact).as_str(), "2+b 3-a 3+d", "1+a 3-a 3+d", "1+a 2+b"]
                .contains(&kept.as_str()),
            "{at}: {kept}"
        );
    }
}

#[test]
fn damage_exits_with_4_after_all_that_is_readable_and_aborts_its_commit_in_a_patch() {
    let shell = store();
    let file = find(shell.path("db"), "h-", ".jrn");
    let mut bytes = fs::read(&file).unwrap();
    let at = bytes.windows(8).position(|window| window == b"local:/c").unwrap();
    bytes[at] = b'L';
    fs::write(&file, bytes).unwrap();
    let run = shell.run(&["journal", "db", "--format", "patch"]);
    shell.pipe(&["apply", "copy"], &run.stdout).ok();
    assert_eq!(changes(&json(&shell, "copy", &[])), "1+a 2-a 2+d 3+e");
    let error = run.fails(4);
    assert!(error.contains(file.to_str().unwrap()) && error.contains("commit 2"), "{error}");
}

#[test]
fn a_cut_journal_is_torn_unless_the_store_says_that_it_was_longer() {
    let shell = store();
    let file = find(shell.path("db"), "g-", ".jrn");
    let bytes = fs::read(&file).unwrap();
    shell.write("cut.jrn", &bytes[..bytes.len() - 60]);
    let run = shell.run(&["journal", "cut.jrn", "--format", "json"]);
    assert!(run.stderr.contains("torn end"), "{run:?}");
    let records = parse(&run.ok());
    assert_eq!(changes(&records), "1+a 2+b");
    assert_eq!(of_kind(&records, "bad_bytes")[0]["torn"], true);

    fs::write(&file, &bytes[..bytes.len() - 60]).unwrap();
    shell.run(&["journal", "db"]).fails(4);
    fs::remove_file(file).unwrap();
    let records = json(&shell, "db", &[]);
    assert_eq!(
        of_kind(&records, "incomplete").iter().map(|it| &it["commit"]).collect::<Vec<_>>(),
        [1, 2]
    );
}

#[test]
fn more_journals_than_descriptors_come_in_commit_order() {
    let shell = Shell::new();
    let store = Options::new().durability(Durability::Relaxed).attach(shell.path("db")).unwrap();
    for number in 0..300 {
        store
            .transaction(|tx| tx.assert(&quad(&format!("s p o{number} g{}", number % 100))))
            .unwrap();
    }
    let binary = env!("CARGO_BIN_EXE_tripledger");
    let mut command = std::process::Command::new("sh");
    command.args(["-c", r#"ulimit -n 64; exec "$0" journal db --format json"#, binary]);
    let output = command.current_dir(shell.path("")).output().unwrap();
    let expected: Vec<_> = (1..=300).map(|commit| format!("{commit}+s")).collect();
    assert_eq!(changes(&parse(str::from_utf8(&output.stdout).unwrap())), expected.join(" "));
}

#[test]
fn beside_a_writer_that_flushes_every_commit_is_whole_and_none_is_missed() {
    let shell = Shell::new();
    let store = Options::new().durability(Durability::Relaxed).attach(shell.path("db")).unwrap();
    std::thread::scope(|scope| {
        let writer = scope.spawn(|| {
            for number in 0..200 {
                let quads = [number % 40, 40].map(|graph| quad(&format!("s p o{number} g{graph}")));
                store
                    .transaction(|tx| quads.iter().try_for_each(|it| tx.assert(it).map(drop)))
                    .unwrap();
                if number % 50 == 49 {
                    store.flush(Flush::all()).unwrap();
                }
            }
        });
        while !writer.is_finished() {
            let before = store.view().commit().get();
            let summary = Inspection::new(shell.path("db")).write(std::io::sink()).unwrap();
            assert!(
                summary.commits() >= before && summary.changes() == 2 * summary.commits(),
                "{summary:?}"
            );
            assert_eq!(
                (summary.incomplete_commits(), summary.damage(), summary.torn_end()),
                (0, None, None)
            );
        }
    });
}

#[test]
fn it_creates_nothing_and_names_what_it_cannot_read() {
    let shell = store();
    let before = files(&shell.path(""));
    assert!(shell.run(&["journal", "missing"]).fails(1).contains("missing"));
    assert!(shell.run(&["journal", "db/state"]).fails(1).contains("no store, journal or snapshot"));
    shell.run(&["journal", "db", "--from", "yesterday"]).fails(2);
    assert_eq!(files(&shell.path("")), before);
}

#[test]
fn a_text_journal_of_swi_prolog_is_printed_and_filtered() {
    let (shell, file) = (Shell::new(), find(fixture("edited"), "art", ".jrn"));
    let text = shell.run(&["journal", file.to_str().unwrap()]).ok();
    assert_eq!(text.replace(' ', ""), fs::read_to_string(&file).unwrap().replace(' ', ""));
    for (flags, expected) in [
        (&["-m", "by(jan)"][..], "1-t 1+t"),
        (&["--from", "2"], "2-r"),
        (&["-s", "frans_hals"], "0~s 0~s"),
        (&["-g", "other"], ""),
    ] {
        assert_eq!(changes(&json(&shell, &file, flags)), expected, "{flags:?}");
    }
    let kinds = json(&shell, &file, &["-s", "vermeer"]).into_iter().map(|it| it["record"].clone());
    assert_eq!(kinds.collect::<Vec<_>>(), ["begin", "retract", "end"]);
}

#[test]
fn a_text_journal_is_read_past_a_bad_line_and_up_to_a_torn_one() {
    let shell = Shell::new();
    shell.write(
        "g.jrn",
        "assert(a,p,o).\nassert(b,'p,o).\nbegin(1,0,5.0,m).\nassert(c,p,o).\nend(1, 0",
    );
    let run = shell.run(&["journal", "g.jrn", "--format", "json"]);
    let records = parse(&run.stdout);
    assert_eq!(changes(&records), "0+a 1+c");
    let marks = of_kind(&records, "bad_bytes")
        .into_iter()
        .map(|it| format!("{} {} {}", it["offset"], it["size"], it["torn"]));
    assert_eq!(marks.collect::<Vec<_>>(), ["15 16 false", "64 8 true"]);
    run.fails(4);
    assert!(shell.run(&["journal", "g.jrn", "--format", "patch"]).stdout.ends_with("TA .\n"));
}

#[test]
fn swipl_reads_every_record_and_gets_the_text_that_was_stored() {
    let shell = Shell::new();
    let Some(swipl) = Swipl::of(&shell) else { return };
    let texts = [
        "it's \"x\"\\",
        "a\n). halt. %",
        "\0\u{1B}\u{85}\u{2028}日本😀",
        "-",
        "[]",
        "X",
        "a:-b",
        "/*",
        "é",
        "",
    ];
    let store = Store::attach(shell.path("db")).unwrap();
    for text in texts {
        let mut quad = quad("_:b rdfs:label o g");
        quad.object = tripledger::oxrdf::Literal::from(text).into();
        store
            .transaction(|tx| {
                tx.log(text);
                tx.assert(&quad)
            })
            .unwrap();
    }
    store.detach().unwrap();
    let patch = r#"PA "ex" <http://e/> . A <a:s> <a:p> <<( <a:s> <a:p> "x"@ar--rtl )>> <local:/new%0Aline> ."#;
    shell.pipe(&["apply", "db"], patch).ok();
    shell.run(&["drop", "db", "g"]).ok();
    shell.write("all.pl", shell.run(&["journal", "db", "--frames"]).ok());
    let read = swipl.run(
        "read_file_to_terms('all.pl', Terms, []), ground(Terms),
         forall(nextto(begin(_, _, _, Message), assert(_, _, literal(Text)), Terms),
                (format(atom(Text), '~w', [Message]), atom_codes(Text, Codes), writeln(Codes)))",
    );
    let codes = |text: &str| format!("{:?}\n", text.chars().map(u32::from).collect::<Vec<_>>());
    assert_eq!(read, texts.map(codes).concat().replace(' ', ""));
}
