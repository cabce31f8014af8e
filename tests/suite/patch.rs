//! Reading and writing RDF Patch.

use tripledger::history::Patch;
use tripledger::oxrdf::{BlankNode, Literal, NamedNode, Quad, Triple};
use tripledger::{Pattern, Store};

use crate::support::{Shell, contents, iri, quad, set};

fn applied(patch: impl AsRef<[u8]>) -> tripledger::Result<Store> {
    let (store, mut patch) = (Store::in_memory(), Patch::new(patch.as_ref()));
    while store.apply(&mut patch)?.is_some() {}
    Ok(store)
}

#[test]
fn each_transaction_is_acknowledged_and_an_aborted_one_is_not() {
    let shell = Shell::new();
    let patch = "A <s> <p> <loose> .\nA <s> <p> <too> .\nTX .\nA <s> <p> <aborted> .\nTA .\n\
        TX .\nA <s> <p> <loose> .\nTC .\nTX . D <s> <p> <too> . A <_:b> <p> _:c <g>. TC .\n";
    assert_eq!(shell.pipe(&["apply", "db"], patch).ok(), "committed 1\nunchanged\ncommitted 2\n");
    let expected = "<local:/s> <local:/p> <local:/loose> .\n_:b <local:/p> _:c <local:/g> .\n";
    assert_eq!(shell.run(&["match", "db"]).ok(), expected);
}

#[test]
fn a_bad_row_names_its_place_and_keeps_only_the_commits_before_it() {
    let shell = Shell::new();
    let run = shell.pipe(
        &["apply", "db"],
        "TX .\nA <s> <p> <1> .\nTC .\nTX .\nA <s> <p> <2> .\nA <é> \"p\" <o> .\nTC .\n",
    );
    assert_eq!(run.stdout, "committed 1\n");
    assert_eq!(run.fails(1), "error: standard input:6:7: expected a predicate: an <IRI>\n");
    assert_eq!(shell.run(&["match", "db", "--count"]).ok(), "1\n");
}

#[test]
fn what_is_no_patch_is_refused_with_its_cause() {
    let deep = format!("A <s> <p> {} .", "<<( <s> <p> ".repeat(100_000));
    for (patch, cause) in [
        (&b"TX .\nA <s> <p> <o> .\n"[..], "patch:1:1: the input ends before this TX has its TC"),
        (b"A <s> <p> <o>", "must end with a dot"),
        (b"TC .", "no TX is open"),
        (b"TX . TX .", "TX inside a TX"),
        (b"<s> <p> <o> .", "a row starts with"),
        (b"A <s> <p> \"caf\xE9\" .", "patch:1:15: this is not UTF-8"),
        (b"A <s> <p> \"a\\x\" .", "no valid escape"),
        (b"A <s> <p> \"a\\", "before the closing"),
        (b"A <s> <p> <http://e/a b> .", "no valid IRI"),
        (b"A <s> <p> \"a\"@en_US .", "no valid language tag"),
        (b"A <s> <p> <o> \"g\" .", "a graph is named by"),
        (b"A <s> <p> rdfs:label .", "as in N-Triples"),
        (b"PA \"1x\" <http://e/> .", "an alias starts with a letter"),
        (deep.as_bytes(), "nest at most 256 deep"),
    ] {
        let message = applied(patch).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn a_patch_reads_the_same_however_it_was_saved() {
    let text = "# a comment\nH id <uuid:1> .\nPA ex: <http://e/> .\nA <s> <p> \"é\\t\"@FR <g> . # more\nA <s> <p> -1.5 <g>.\n";
    let utf16: Vec<u8> =
        format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let variants = [
        text.into(),
        format!("\u{FEFF}{text}").into(),
        text.replace('\n', "\r\n").into(),
        text.replace('\n', "\r").into(),
        utf16,
    ];
    for patch in variants {
        let view = applied(patch).unwrap().view();
        let decimal = "s p \"-1.5\"^^<http://www.w3.org/2001/XMLSchema#decimal> g";
        assert_eq!(contents(&view), set(["s p \"é\\t\"@fr g", decimal]));
        assert_eq!(view.prefixes().unwrap().get("ex"), Some("http://e/"));
    }
}

#[test]
fn invalid_terms_that_a_store_holds_come_through_a_patch_unchanged() {
    let (odd, relative) =
        (NamedNode::new_unchecked("http://e/a b#c#> .\nTC ."), NamedNode::new_unchecked("rel"));
    let objects = [
        Literal::new_language_tagged_literal_unchecked("x", "en_us .").into(),
        Literal::new_typed_literal("\"\n", odd.clone()).into(),
        BlankNode::new_unchecked("a b").into(),
        Triple::new(odd.clone(), relative.clone(), iri("o")).into(),
    ];
    let quads = objects.map(|object| Quad {
        object,
        graph_name: relative.clone().into(),
        ..quad("s p o g")
    });
    let store = Store::in_memory();
    let empty = store.view();
    store.transaction(|tx| quads.iter().try_for_each(|quad| tx.assert(quad).map(drop))).unwrap();
    let mut patch = Vec::new();
    empty.diff(&store.view()).write_patch(&mut patch).unwrap();
    let copy = applied(patch).unwrap().view();
    assert!(quads.iter().all(|quad| copy.contains(quad).unwrap()));
    assert_eq!(copy.count(Pattern::any()).unwrap(), 4);
}
