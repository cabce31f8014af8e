//! Exporting to SWI-Prolog, and both directions against the real program.

use std::collections::BTreeSet;

use tripledger::oxrdf::{Literal, NamedNode, Quad};
use tripledger::swi::Export;
use tripledger::{Pattern, Store, View};

use crate::support::{Shell, contents, files, graph, quad};
use crate::swi_import::{copy_fixture, edited, expected_terms, sorted_quads};
use crate::swipl::{Swipl, fixture};

const LIST: &str = "findall(rdf(S, P, O, G), rdf(S, P, O, G), All), msort(All, Sorted), \
                    forall(member(Quad, Sorted), (writeq(Quad), nl))";

fn view_of(quads: impl IntoIterator<Item = Quad>) -> View {
    let store = Store::in_memory();
    store.transaction(|tx| quads.into_iter().try_for_each(|it| tx.assert(&it).map(drop))).unwrap();
    store.view()
}

/// Terms that are easy to confuse or to mangle, in graphs whose file names lose something.
fn awkward() -> Vec<Quad> {
    let texts =
        ["", "a", "A", "[]", "é", "日本😀", "z\0\n'\\b", "1", "1.0", " 1", &"long ".repeat(3000)];
    let mut quads = Vec::new();
    for name in ["DEFAULT", "user", "<local:/my%20graph>", "<http://e/日本>", "_:g", "<local:/>"]
    {
        let objects =
            ["_:b", "_:__b", "<local:/_:b>", "<local:/a:b>", "<a:b>", "<local:/%61>", "a"];
        quads.extend(objects.map(|object| quad(&format!("s p {object} {name}"))));
        for text in texts {
            let datatypes = [
                "http://www.w3.org/2001/XMLSchema#integer",
                "local:/t",
                "urn:tripledger:prolog-term",
            ];
            let typed =
                datatypes.map(|it| Literal::new_typed_literal(text, NamedNode::new(it).unwrap()));
            let plain = [text.into(), Literal::new_language_tagged_literal(text, "en").unwrap()];
            let base = quad(&format!("_:b <local:/__p> o {name}"));
            quads.extend(
                plain.into_iter().chain(typed).map(|it| Quad { object: it.into(), ..base.clone() }),
            );
        }
        quads.push(quad(&format!("s p \"f(x)\"^^<urn:tripledger:prolog-term> {name}")));
    }
    quads
}

/// In full, as the short form of [`contents`] confuses some of the awkward terms.
fn quads(view: &View) -> BTreeSet<String> {
    view.quads(Pattern::any()).map(|quad| quad.unwrap().to_string()).collect()
}

fn reimported(shell: &Shell, dir: &str) -> View {
    let store = Store::in_memory();
    store.import_swi(shell.path(dir)).unwrap();
    store.view()
}

#[test]
fn an_export_imports_as_the_same_quads() {
    let (shell, view) = (Shell::new(), view_of(awkward()));
    view.export_swi(shell.path("swi"), &Export::new()).unwrap();
    assert_eq!(quads(&reimported(&shell, "swi")), quads(&view));
}

#[test]
fn what_swi_prolog_cannot_hold_is_named_and_nothing_is_written() {
    let long = format!("<http://e/{}>", "x".repeat(250));
    let mut triple_term = quad("s p o z");
    triple_term.object = tripledger::oxrdf::Triple::from(quad("s p o z")).into();
    for (quads, expected) in [
        (vec![quad("s p 1.0 y"), quad("t q 1.00 z")], "this number and `1.0`"),
        (vec![triple_term], "no triple terms"),
        (vec![quad("s p \"x\"@ar--rtl z")], "no base directions"),
        (vec![quad("s p o ā"), quad("s p o ȁ")], "share the file %01.trp"),
        (vec![quad(&format!("s p o {long}"))], "its file name would have"),
    ] {
        let shell = Shell::new();
        let view = view_of(quads.into_iter().chain([quad("s p o a")]));
        let error = view.export_swi(shell.path("swi"), &Export::new()).unwrap_err().to_string();
        assert!(error.contains("SWI-Prolog cannot hold it") && error.contains(expected), "{error}");
        assert!(!shell.path("swi").exists());
    }
}

#[test]
fn a_directory_that_holds_files_is_left_alone() {
    let shell = Shell::new();
    shell.run(&["import-swi", "db", &fixture("edited")]).ok();
    let letter = shell.write("swi/letter.txt", "Dear");
    assert!(shell.run(&["export-swi", "db", "swi"]).fails(1).contains("new or empty directory"));
    assert_eq!(files(&shell.path("swi")), [letter]);
}

#[test]
fn stores_that_the_installed_swipl_writes_import_like_the_fixtures() {
    let shell = Shell::new();
    let Some(swipl) = Swipl::of(&shell) else { return };
    swipl.run(&format!("consult('{}'), make_stores", fixture("make.pl")));
    for name in ["terms-journal", "terms-v2", "terms-v3"] {
        let db = format!("{name}.db");
        shell.run(&["import-swi", &db, name]).ok();
        assert_eq!(sorted_quads(&shell, &db), expected_terms(), "{name}");
    }
    assert_eq!(contents(&reimported(&shell, "edited")), edited());
}

#[test]
fn swipl_attaches_an_export_with_its_triples_lines_sources_and_prefixes() {
    let shell = Shell::new();
    let Some(swipl) = Swipl::of(&shell) else { return };
    shell.run(&["import-swi", "db", &fixture("edited")]).ok();
    assert_eq!(shell.run(&["export-swi", "db", "out"]).ok(), "exported 7 quads in 7 graphs\n");
    let facts = "rdf_graph(empty), rdf_current_prefix(ex, 'http://example.org/'), \
                 rdf_graph_property(art, source('http://example.org/art.ttl')), \
                 rdf_graph_property(art, source_last_modified(1183540570.5))";
    assert_eq!(
        swipl.attached("out", &format!("{facts}, {LIST}")),
        "rdf(a,b,c,user)\n\
         rdf(ann,fixed,hals,'http://example.org/日本')\n\
         rdf(frans_hals,painted,laughing_cavalier,art)\n\
         rdf(jan,fixed,rembrandt,'my notes')\n\
         rdf(rembrandt,born,literal(type('http://www.w3.org/2001/XMLSchema#integer','1606')),art:3)\n\
         rdf(rembrandt,painted,nightwatch,art:4)\n\
         rdf(vermeer,painted,milkmaid,delft)\n"
    );
}

#[test]
fn swipl_gets_its_own_terms_back_but_for_numbers_xml_and_the_case_of_tags() {
    let shell = Shell::new();
    let Some(swipl) = Swipl::of(&shell) else { return };
    copy_fixture(&shell, "terms-v3");
    reimported(&shell, "swi").export_swi(shell.path("out"), &Export::new()).unwrap();
    let [before, after] = ["swi", "out"].map(|dir| swipl.attached(dir, LIST));
    assert_eq!(before.lines().count(), after.lines().count());
    let changed = before.lines().zip(after.lines()).filter(|(old, new)| old != new);
    let subjects: Vec<_> = changed.map(|(old, _)| &old[4..old.find(',').unwrap()]).collect();
    assert_eq!(subjects, ["float", "integer", "language", "typed_number", "untyped_xml", "xml"]);
}

#[test]
fn awkward_quads_in_many_graphs_survive_being_edited_and_saved_by_swipl() {
    let shell = Shell::new();
    let Some(swipl) = Swipl::of(&shell) else { return };
    // With this many graphs SWI-Prolog moves the files into folders.
    let many = (0..300).map(|number| quad(&format!("s p o g{number}")));
    let view = view_of(awkward().into_iter().chain(many));
    view.export_swi(shell.path("swi"), &Export::new()).unwrap();
    let count = swipl.attached(
        "swi",
        "aggregate_all(count, rdf(_, _, _, _), Count), writeln(Count),
         findall(G, rdf(s, p, _, G), All), sort(All, Graphs),
         rdf_transaction(forall(member(G, Graphs), rdf_assert(x, y, z, G)), log(everywhere)),
         rdf_flush_journals([]),
         rdf_transaction(rdf_retractall(x, y, z), log(nowhere))",
    );
    assert_eq!(count.trim(), quads(&view).len().to_string());
    let store = Store::attach(shell.path("db")).unwrap();
    let import = store.import_swi(shell.path("swi")).unwrap();
    assert_eq!(
        quads(&store.view()).symmetric_difference(&quads(&view)).collect::<Vec<_>>(),
        [""; 0]
    );
    assert_eq!(import.commits(), 2, "the snapshots, and one transaction over all graphs");
    assert!(store.view().graph(&graph("g299")).is_some());
}

#[test]
fn two_numbers_are_refused_exactly_when_swipl_would_merge_them() {
    let shell = Shell::new();
    let Some(swipl) = Swipl::of(&shell) else { return };
    let pairs = [
        ("1", "+01"),
        ("0", "-0"),
        ("1", "1.0"),
        ("1", "-1"),
        ("2", "NaN"),
        ("NaN", "2"),
        ("INF", "1e999"),
    ];
    let (mut refused, mut goals) = (String::new(), Vec::new());
    for datatype in ["integer", "unsignedByte", "nonNegativeInteger", "decimal", "double", "float"]
    {
        for (first, second) in pairs {
            let view =
                view_of([first, second].map(|it| quad(&format!("s p \"{it}\"^^xsd:{datatype} g"))));
            let is_refused = view
                .export_swi(shell.path(&format!("exact{}", goals.len())), &Export::new())
                .is_err();
            refused += if is_refused { "1\n" } else { "2\n" };
            let dir = format!("merged{}", goals.len());
            view.export_swi(shell.path(&dir), &Export::new().merge_numbers(true)).unwrap();
            goals.push(format!("'{dir}/g.trp'"));
        }
    }
    let count =
        "rdf_reset_db, rdf_load_db(File), aggregate_all(count, rdf(_, _, _), N), writeln(N)";
    assert_eq!(
        swipl.run(&format!("forall(member(File, [{}]), ({count}))", goals.join(","))),
        refused
    );
}

#[test]
fn a_random_history_imports_as_the_triples_that_swipl_ended_with() {
    for seed in 1..=3 {
        let shell = Shell::new();
        let Some(swipl) = Swipl::of(&shell) else { return };
        let goal = format!("consult('{}'), random_history({seed})", fixture("random.pl"));
        let expected: BTreeSet<_> = swipl.attached("swi", &goal).lines().map(Into::into).collect();
        assert!(expected.len() > 50, "seed {seed}");
        shell.run(&["import-swi", "db", "swi"]).ok();
        assert_eq!(sorted_quads(&shell, "db"), expected, "seed {seed}");
    }
}
