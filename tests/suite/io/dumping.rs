//! Writing RDF.

use std::os::unix::fs::PermissionsExt;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use tripledger::io::{Dump, Format, Load, OnError, Source};
use tripledger::{Pattern, Store};

use super::{assert_says, canonical, dumped, load, read, says};
use crate::support::{Shell, graph, iri, quad};

const PLEASANT: &str = r#"@prefix art: <http://example.org/art/> .
@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
@prefix xsd: <http://www.w3.org/2001/XMLSchema#> .

art:night-watch
    a art:Painting ;
    art:figures ( art:cocq art:ruytenburch ) ;
    art:finished "1642"^^xsd:gYear ;
    art:size [
        a art:Size ;
        art:height 3.63 ;
        art:trimmed true
    ] ;
    rdfs:comment """Two
\"lines\"""" ;
    rdfs:label "The Night Watch"@en, "De Nachtwacht"@nl .

[]
    art:about <http://example.org/art/a(b)> .
"#;

#[test]
fn turtle_has_prefixes_groups_inline_nodes_and_lists() {
    let (store, _) = load("a.ttl", PLEASANT, &Load::new()).unwrap();
    let turtle = Dump::new().format(Format::Turtle);
    assert_eq!(dumped(&store.view(), &turtle), PLEASANT);
    store.transaction(|tx| tx.register_prefix("arts", "http://example.org/art/")).unwrap();
    assert_eq!(dumped(&store.view(), &turtle), PLEASANT.replace("art:", "arts:"));
    assert_eq!(dumped(&store.view(), &turtle.canonical(true)), PLEASANT);
}

#[test]
fn iris_under_a_base_are_relative_where_that_means_the_same() {
    let objects =
        "<http://e/a/>, <http://e/a/../x>, <http://e/a//x>, <http://e/a/b/c>, <http://e/a/x:y>";
    let text = format!("<http://e/a/doc#s> <a:p> {objects} .");
    let (store, _) = load("a.ttl", &text, &Load::new()).unwrap();
    for (format, relative) in
        [(Format::Turtle, ["<#s>", "<b/c>"]), (Format::RdfXml, ["\"#s\"", "\"b/c\""])]
    {
        let dump = dumped(&store.view(), &Dump::new().format(format).base("http://e/a/doc"));
        assert_says(&dump, &relative);
        assert_eq!(read("dump", dump), canonical(&store));
    }
}

#[test]
fn chosen_subjects_come_with_their_blank_nodes() {
    let text = "<a:g> { <a:s> <a:p> [ <a:q> (1) ], <a:t> . <a:t> <a:p> 2 } <a:h> { <a:s> <a:p> 3 }";
    let view = load("a.trig", text, &Load::new()).unwrap().0.view();
    let chosen = Dump::new().subject(iri("<a:s>"));
    assert_eq!(
        read("a.nq", dumped(&view, &chosen)),
        read("a.trig", text.replace("<a:t> <a:p> 2", ""))
    );
    assert_eq!(
        dumped(&view, &chosen.graph(graph("<a:h>"))),
        read("a.trig", "<a:h> { <a:s> <a:p> 3 }")
    );
}

#[test]
fn graphs_that_a_format_cannot_express_are_said() {
    let shell = Shell::new();
    shell
        .pipe(
            &["load", "db", "-"],
            "<a:g> { <a:s> <a:p> '1', '2' } <a:h> { <a:s> <a:p> '1' } <a:empty> { }",
        )
        .ok();
    for graphs in [&[][..], &["-g", "<a:g>", "-g", "<a:h>"]] {
        let run = shell.run(&[&["dump", "db", "--format", "nt"], graphs].concat());
        assert_says(&run.stderr, &["warning", "graphs are written as one"]);
        assert_eq!(run.ok().lines().count(), 2);
    }
    assert_eq!(shell.run(&["dump", "db", "--format", "ttl", "-g", "<a:g>"]).stderr, "");
    assert_says(&shell.run(&["dump", "db"]).stderr, &["empty graph"]);
    assert_says(&shell.run(&["dump", "db", "--format", "trig"]).ok(), &["<a:empty> {\n}"]);
    assert_says(&shell.run(&["dump", "db", "--format", "trp"]).fails(1), &["one graph, not 3"]);
    assert_says(&shell.run(&["dump", "db", "-g", "<a:nowhere>"]).fails(1), &["no graph"]);
    assert_says(&shell.run(&["dump", "db", "--format", "rdfa"]).fails(1), &["not written"]);
    shell.run(&["dump", "missing"]).fails(1);
    assert!(!shell.path("missing").exists());
}

#[test]
fn a_triple_that_a_format_cannot_express_is_an_error_or_left_out_aloud() {
    for (format, triple, reason) in [
        ("rdfxml", "<a:s> <http://e/123> 'x' .", "XML name"),
        ("rdfxml", r"<a:s> <a:p> '\u0001' .", "characters"),
        (
            "rdfxml",
            "<a:s> <http://www.w3.org/1999/02/22-rdf-syntax-ns#li> 'x' .",
            "word of the syntax",
        ),
        ("jsonld", "<a:s> <a:p> <<( <a:s> <a:p> 1 )>> .", "triple terms"),
    ] {
        let shell = Shell::new();
        shell.pipe(&["load", "db", "-"], says("fine", "") + triple).ok();
        shell.write("out/old", "old");
        assert_says(
            &shell.run(&["dump", "db", "--format", format, "--output", "out/old"]).fails(1),
            &[reason, "--omit-inexpressible"],
        );
        assert_eq!(crate::support::files(&shell.path("out")), [shell.path("out/old")]);
        assert_eq!(std::fs::read(shell.path("out/old")).unwrap(), b"old");
        let run = shell.run(&["dump", "db", "--format", format, "--omit-inexpressible"]);
        assert_says(&run.stderr, &[reason, "left out: 1"]);
        assert_eq!(read("dump", run.ok()), "<a:s> <a:p> \"fine\" .\n");
    }
}

#[test]
fn a_file_gets_the_format_and_compression_of_its_name_and_keeps_its_permissions() {
    let shell = Shell::new();
    let (store, _) = load("a.ttl", PLEASANT, &Load::new()).unwrap();
    for (name, start) in [
        ("a.ttl", &b"@prefix"[..]),
        ("a.rdf.gz", b"\x1F\x8B"),
        ("a.nt.bz2", b"BZh"),
        ("a.trp.xz", b"\xFD7z"),
        ("a.zst", b"\x28\xB5"),
    ] {
        let target = shell.write(&format!("real/{name}"), "old");
        std::fs::set_permissions(&target, PermissionsExt::from_mode(0o640)).unwrap();
        std::os::unix::fs::symlink(&target, shell.path(name)).unwrap();
        store.view().dump_file(shell.path(name), &Dump::new()).unwrap();
        let bytes = std::fs::read(&target).unwrap();
        assert!(bytes.starts_with(start), "{name}");
        assert_eq!(read(name, bytes), canonical(&store));
        assert_eq!(target.metadata().unwrap().permissions().mode() & 0o777, 0o640);
    }
}

#[test]
fn a_snapshot_carries_one_graph_with_its_name_its_lines_and_its_later_edits() {
    for text in [PLEASANT, "\n\n\n\n<http://example.org/art/night-watch> <a:p> 1 ."] {
        let (store, _) = load("a.ttl", text, &Load::new().graph(graph("g")).lines(true)).unwrap();
        store.transaction(|tx| tx.assert(&quad("s p o g"))).unwrap();
        let mut bytes = Vec::new();
        store.view().dump(&mut bytes, &Dump::new().format(Format::Trp)).unwrap();
        let (copy, report) = load("a", &bytes, &Load::new()).unwrap();
        assert_eq!(canonical(&copy), canonical(&store));
        assert_eq!(report.sources()[0].triples(), store.view().count(Pattern::any()).unwrap());
        assert_eq!(
            copy.view().provenance(&iri("http://example.org/art/night-watch")).unwrap()[0].line(),
            Some(5)
        );
        copy.load([Source::reader("a", &*bytes).graph(graph("h"))], &Load::new()).unwrap();
        assert_eq!(copy.view().graph(&graph("h")).unwrap().len(), report.sources()[0].triples());
        bytes[40] ^= 1;
        let shell = Shell::new();
        assert_says(
            &shell.pipe(&["load", "db", "-"], bytes).fails(1),
            &["the snapshot is damaged"],
        );
    }
}

#[test]
fn quads_from_anywhere_can_be_written() {
    let mut text = Vec::new();
    let quads = [quad("<a:s> <a:p> 1 g"), quad("<a:s> <a:p> 1 h")];
    let report = Dump::new().format(Format::Turtle).write_quads(&quads, &mut text).unwrap();
    assert_eq!(
        (&*text, report.triples(), report.omissions().len()),
        (&b"<a:s>\n    <a:p> 1 .\n"[..], 1, 1)
    );
}

#[test]
fn a_closed_pipe_ends_a_dump_quietly() {
    let shell = Shell::new();
    shell
        .pipe(
            &["load", "db", "-"],
            (0..20_000).map(|n| says(&n.to_string(), "")).collect::<String>(),
        )
        .ok();
    for format in ["nq", "ttl", "rdfxml", "jsonld"] {
        let mut child = shell.command(&["dump", "db", "--format", format]).spawn().unwrap();
        drop(child.stdout.take());
        let output = child.wait_with_output().unwrap();
        assert_eq!((output.status.code(), &*output.stderr), (Some(0), &b""[..]), "{format}");
    }
}

const NODE: &str = r"_:[a-e]|_:1|<http://e/(a|a\.|1|a/\.\./b|é|-a|a%20b|\?a=&b|)>";
const PREDICATE: &str =
    r"<http://www\.w3\.org/1999/02/22-rdf-syntax-ns#(first|rest|type)>|<http://e/p>";
const OBJECT: &str = concat!(
    r#"<http://www\.w3\.org/1999/02/22-rdf-syntax-ns#nil>|"(\\"|\\\\|\\n|\\r|\\t| |\]\]>|&){0,3}"(@en|@ar--rtl|)|"#,
    r#""(\+01|1\.|\.5|1e0|1\.E5|true|TRUE|)"\^\^<http://www\.w3\.org/2001/XMLSchema#(integer|decimal|double|boolean)>"#,
);

proptest! {
    #![proptest_config(Config { cases: 120, rng_seed: RngSeed::Fixed(3), failure_persistence: None, ..Config::default() })]

    #[test]
    fn any_dataset_reads_back_the_same_from_every_format(
        quads in prop::collection::vec((NODE, PREDICATE, prop_oneof![NODE, OBJECT], "|||<a:g>|_:a"), 0..14),
    ) {
        let lines = |with_graphs: bool| quads.iter().map(|(s, p, o, g)| format!("{s} {p} {o} {} .\n", if with_graphs { g } else { "" })).collect::<String>();
        let store = Store::in_memory();
        store.load([Source::reader("a.nq", lines(true).as_bytes())], &Load::new().concurrency(1)).unwrap();
        for format in [Format::TriG, Format::JsonLd, Format::Turtle, Format::RdfXml] {
            let text = dumped(&store.view(), &Dump::new().format(format));
            let name = format!("a.{format}");
            prop_assert_eq!(read(&name, &text), read("a.nq", lines(format.has_graphs())), "{}", text);
            let canonical = Dump::new().format(format).canonical(true);
            let (again, _) = load(&name, &text, &Load::new()).unwrap();
            prop_assert_eq!(dumped(&again.view(), &canonical), dumped(&store.view(), &canonical));
        }
    }
}

#[test]
fn invalid_iris_that_were_kept_come_back_from_turtle() {
    let keep = Load::new().on_error(OnError::Keep);
    for start in [r"http://a\u0020b#", r"http://a\u0020b/", "http://a/\u{FFFD}", "http://a:"] {
        let lines = ["x", "y", "z", "w"].map(|name| format!("<a:s> <a:p> <{start}{name}> .\n"));
        let (store, _) = load("a.nt", lines.concat(), &keep).unwrap();
        let turtle = dumped(&store.view(), &Dump::new().format(Format::Turtle));
        let (again, _) = load("a.ttl", &turtle, &keep).unwrap();
        assert_eq!(again.view().count(Pattern::any()).unwrap(), 4, "{turtle}");
        assert_eq!(canonical(&again), canonical(&store), "{turtle}");
    }
}
