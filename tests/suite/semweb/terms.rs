use tripledger::Flush;
use tripledger::rdfs::{PortrayStyle, Role};

use super::{all, assert_all, labelled, short, store_of};
use crate::support::{iri, quad, term};

#[test]
fn the_terms_of_each_role_come_once_and_only_while_a_triple_has_them() {
    let store = store_of(&["a p _:b g", "a p 1 g", "gone q 2 g", "_:b p 1 h", "p r c h"]);
    store.flush(Flush::all()).unwrap();
    store.transaction(|tx| tx.retract(&quad("gone q 2 g"))).unwrap();
    assert_all(&store, [quad("a r 'x' g")]);
    let view = store.view();
    for (role, expected) in [
        (Role::Subject, "_:b a p"),
        (Role::Predicate, "p r"),
        (Role::Object, "\"x\" 1 _:b c"),
        (Role::Node, "\"x\" 1 _:b a c p"),
        (Role::Resource, "_:b a c p"),
        (Role::Literal, "\"x\" 1"),
        (Role::Iri, "a c p r"),
        (Role::BlankNode, "_:b"),
        (Role::Name, "\"x\" 1 a c p r"),
        (Role::Any, "\"x\" 1 _:b a c p r"),
    ] {
        let mut terms: Vec<_> = all(view.terms(role)).iter().map(short).collect();
        terms.sort();
        assert_eq!(terms.join(" "), expected, "{role:?}");
        for text in ["\"x\"", "1", "2", "_:b", "a", "c", "gone", "p", "q", "r"] {
            assert_eq!(
                view.has_term(role, &term(text)).unwrap(),
                terms.iter().any(|it| it == text)
            );
        }
    }
    let counts = view.statistics().unwrap();
    assert_eq!(
        [
            counts.graphs(),
            counts.quads(),
            counts.resources(),
            counts.predicates(),
            counts.literals()
        ],
        [2, 5, 4, 2, 2]
    );
}

#[test]
fn the_generation_grows_with_every_change() {
    let store = store_of(&["a p b g"]);
    let before = store.view().generation();
    assert_eq!(store.view().generation(), before);
    let inside =
        store.view().what_if(|tx| tx.assert(&quad("a p c g")).map(|_| tx.generation())).unwrap();
    assert_eq!(store.view().generation(), before);
    assert_all(&store, [quad("a p d g")]);
    assert!(before < inside && inside < store.view().generation());
}

#[test]
fn the_four_styles_portray_a_resource() {
    let store = store_of(&[
        "foaf:q1 rdfs:label 'Nachtwacht'@nl g",
        "foaf:q1 skos:prefLabel 'Watch'@en-gb g",
        "foaf:q1 rdfs:label 'Ronde'@fr g",
        "skos:prefLabel rdfs:subPropertyOf rdfs:label g",
        "foaf:Agent rdfs:label 'agent' g",
        "http://e/a#b rdfs:label 'c' g",
    ]);
    let portray = store.view().portray().unwrap().languages(["de", "en", "nl"]);
    let styled = |style, text| portray.clone().style(style).term(&term(text)).unwrap();
    assert_eq!(styled(PortrayStyle::PrefixId, "foaf:q1"), "foaf:q1");
    assert_eq!(styled(PortrayStyle::Full, "foaf:q1"), "<http://xmlns.com/foaf/0.1/q1>");
    assert_eq!(styled(PortrayStyle::PrefixLabel, "foaf:q1"), "foaf:Watch");
    assert_eq!(styled(PortrayStyle::PrefixLabel, "foaf:unlabelled"), "foaf:unlabelled");
    assert_eq!(styled(PortrayStyle::PrefixLabel, "http://e/a#b"), "http://e/a#c");
    assert_eq!(styled(PortrayStyle::PrefixIdLabel, "foaf:q1"), "foaf:q1/*\"Watch\"@en-gb*/");
    assert_eq!(styled(PortrayStyle::PrefixIdLabel, "foaf:Agent"), "foaf:Agent");
    assert_eq!(portray.languages(["fr"]).label(&iri("foaf:q1")).unwrap().unwrap().value(), "Ronde");
}

#[test]
fn a_portrayed_term_reads_back_and_cannot_steer_a_terminal() {
    let store = store_of(&[]);
    let portray = store.view().portray().unwrap();
    for text in [
        "rdf:_1",
        "dc:a/b",
        "<http://xmlns.com/foaf/0.1/a#b>",
        "-01",
        "1.50",
        "true",
        "\"1\"^^xsd:decimal",
        "\"a\"@en--rtl",
        "<<( _:b rdf:type 1 )>>",
    ] {
        assert_eq!(portray.term(&term(text)).unwrap(), text);
    }
    let mut label = labelled(term(r#""\u001B[2J\u009B\u202E\n""#), "g");
    (label.subject, label.predicate) = (iri("foaf:x").into(), iri("rdfs:label"));
    assert_all(&store, [label.clone()]);
    let portray = store.view().portray().unwrap().style(PortrayStyle::PrefixLabel);
    assert_eq!(portray.term(&label.subject).unwrap(), r"foaf:\u001B[2J\u009B\u202E\u000A");
    assert_eq!(portray.term(&label.object).unwrap(), r#""\u001B[2J\u009B\u202E\n""#);
}
