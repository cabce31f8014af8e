//! `--on-error abort`, `skip` and `keep`.

use tripledger::Error;
use tripledger::io::{Dump, Format, Load, OnError, Source};

use super::{assert_says, canonical, dumped, load, says, values};
use crate::support::{Shell, set};

/// Four statements with an invalid term, one that cannot be read, and two good ones.
const DUMP: &str = r#"<a:s> <a:p> "first" .
<http://e/a#b#c> <a:p> "hashes" .
<http://e/100%> <a:p> "percent" .
<http://e/a b> <a:p> "space" .
<a:s> <a:p> "tag"@zh-classical .
<a:s> <a:p> "\xab" .
<a:s> <a:p> "last" .
"#;

#[test]
fn abort_names_the_place_and_the_other_modes_and_changes_nothing() {
    let shell = Shell::new();
    shell.write("good.nt", says("good", ""));
    shell.run(&["load", "db", "good.nt"]).ok();
    let before = shell.run(&["info", "db", "--json"]).ok();
    shell.write("more.nt", says("more", ""));
    for name in ["bad.nt", "bad.nq", "bad.ttl", "bad.trig"] {
        shell.write(name, DUMP);
        let message = shell.run(&["load", "db", "more.nt", name]).fails(1);
        assert_says(&message, &[&format!("{name}:2:1:"), "--on-error skip", "--on-error keep"]);
    }
    assert_eq!(shell.run(&["info", "db", "--json"]).ok(), before);
}

#[test]
fn the_first_error_of_a_large_file_is_found_by_any_number_of_threads() {
    let line = says(&"x".repeat(100), "").replace('\n', "\r\n");
    let text = [&*line.repeat(12_000), "<a:s> <a:p> \"é\" é .\r\n", &line.repeat(4_000), "bad\r\n"]
        .concat();
    for (name, threads) in [("a.nt", 1), ("a.nt", 4), ("a.ttl", 1), ("a.ttl", 4)] {
        let Err(Error::Syntax(error)) = load(name, &text, &Load::new().concurrency(threads)) else {
            panic!("{name} gives no syntax error")
        };
        assert_eq!((error.input(), error.line(), error.column()), (name, 12_001, 17));
    }
}

#[test]
fn skip_drops_and_counts_bad_statements() {
    for name in ["a.nt", "a.ttl"] {
        let (store, report) = load(name, DUMP, &Load::new().on_error(OnError::Skip)).unwrap();
        let source = &report.sources()[0];
        assert_eq!(values(&store), set(["first", "last"]));
        assert_eq!((source.triples(), source.skipped(), source.kept_invalid()), (2, 5, 0));
        let lines: Vec<_> = source.problems().iter().map(|problem| problem.line()).collect();
        assert_eq!(lines, [2, 3, 4, 5, 6]);
    }
    let run = Shell::new().pipe(&["load", "db", "-", "--on-error", "skip"], DUMP);
    assert_says(&run.stderr, &["standard input:6:14", "skipped 5 bad statements"]);
    assert_eq!(run.status, 0);
}

#[test]
fn what_keep_keeps_goes_through_every_format() {
    let keep = Load::new().on_error(OnError::Keep);
    let (store, report) = load("a.nt", DUMP, &keep).unwrap();
    assert_eq!((report.sources()[0].skipped(), report.sources()[0].kept_invalid()), (1, 4));
    assert_says(&canonical(&store), &["<http://e/a#b#c>", "100%>", r"a\u0020b", "@zh-classical"]);
    assert_eq!(canonical(&load("a.ttl", DUMP, &keep).unwrap().0), canonical(&store));
    for format in [Format::NQuads, Format::Turtle, Format::RdfXml, Format::JsonLd, Format::Trp] {
        let mut bytes = Vec::new();
        store.view().dump(&mut bytes, &Dump::new().format(format)).unwrap();
        assert_eq!(
            canonical(&load("dump", &bytes, &keep).unwrap().0),
            canonical(&store),
            "{format}"
        );
        let (rest, report) = load("dump", &bytes, &Load::new().on_error(OnError::Skip)).unwrap();
        assert_eq!(
            (values(&rest), report.sources()[0].skipped()),
            (set(["first", "last"]), 4),
            "{format}"
        );
        assert!(matches!(load("dump", &bytes, &Load::new()), Err(Error::Syntax(_))), "{format}");
    }
}

#[test]
fn keep_round_trips_tags_and_iris_that_only_n_quads_can_hold() {
    let keep = Load::new().on_error(OnError::Keep);
    let text = "<a:s> <a:p> \"x\"@en_us.utf-8 <a g> .\n<C:\\dir> <relative> \"y\" .\n";
    let (store, _) = load("a.nq", text, &keep).unwrap();
    let dump = dumped(&store.view(), &Dump::new());
    assert_eq!(
        dump,
        "<C:\\u005Cdir> <relative> \"y\" .\n<a:s> <a:p> \"x\"@en_us.utf-8 <a\\u0020g> .\n"
    );
    assert_eq!(canonical(&load("a.nq", dump, &keep).unwrap().0), canonical(&store));
    let refused = store.view().dump(Vec::new(), &Dump::new().format(Format::TriG));
    assert!(matches!(refused, Err(Error::Inexpressible(_))));
}

#[test]
fn a_bad_statement_in_trig_costs_no_other_and_invents_none() {
    let text = r#"@prefix e: <http://e/> .
        e:g {
            e:s e:p "before" .
            e:s e:p "dropped", ; e:not e:a e:triple .
            e:s e:p "unclosed .
            e:s e:p "after" ; e:p <a b>, "beside"
        }
        undeclared:g { e:s e:p "homeless" . }
        @prefix e: "no IRI" .
        e:s e:p "stale prefix" .
        <a:s> <a:p> "no dot"
        PREFIX f: <http://f/>
        f:s f:p "last" .
        <a:s> <a:p> "cut off"#;
    let (store, report) = load("a.trig", text, &Load::new().on_error(OnError::Skip)).unwrap();
    let in_graph = |value| format!("<http://e/s> <http://e/p> \"{value}\" <http://e/g> .\n");
    let expected = [
        "<http://f/s> <http://f/p> \"last\" .\n".to_owned(),
        in_graph("after"),
        in_graph("before"),
        in_graph("beside"),
    ];
    assert_eq!(canonical(&store), expected.concat());
    let lines: Vec<_> =
        report.sources()[0].problems().iter().map(|problem| problem.line()).collect();
    assert_eq!(lines, [4, 5, 6, 8, 8, 9, 10, 11, 14]);
}

#[test]
fn a_reader_that_fails_loads_nothing() {
    struct Broken;
    impl std::io::Read for Broken {
        fn read(&mut self, _: &mut [u8]) -> std::io::Result<usize> {
            Err(std::io::Error::other("the cable is cut"))
        }
    }
    let (store, _) = load("a.nt", says("old", ""), &Load::new()).unwrap();
    let text = says("new", "").repeat(50_000);
    let source = Source::reader("a.nt", std::io::Read::chain(text.as_bytes(), Broken));
    let error = store.load([source], &Load::new().on_error(OnError::Skip)).unwrap_err();
    assert_eq!(error.to_string(), "cannot read a.nt: the cable is cut");
    assert_eq!(values(&store), set(["old"]));
}
