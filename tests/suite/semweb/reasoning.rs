use std::collections::BTreeMap;

use proptest::prelude::*;
use tripledger::oxrdf::Term;
use tripledger::{Error, Flush, Pattern, Store, View};

use super::{all, assert_all, check, listed, short, store_of};
use crate::support::{graph, iri, quad, term};

/// `s p o` with `?` for what is open, and perhaps a graph.
fn with_pattern<T>(text: &str, work: impl FnOnce(Pattern) -> T) -> T {
    let words: Vec<_> = text.split(' ').collect();
    let [s, p, o] = [0, 1, 2].map(|at| (words[at] != "?").then(|| term(words[at])));
    let name = words.get(3).map(|name| graph(name));
    let pattern = s.iter().fold(Pattern::any(), Pattern::subject);
    let pattern = o.iter().fold(p.iter().fold(pattern, Pattern::predicate), Pattern::object);
    work(name.iter().fold(pattern, Pattern::graph))
}

fn has(view: &View, pattern: &str) -> Vec<String> {
    let facts = with_pattern(pattern, |it| all(view.has(it).unwrap()));
    let show = |it: &tripledger::rdfs::Fact| {
        let mark = if it.is_inverse() { "^" } else { "" };
        format!(
            "{} {mark}{} {}",
            short(it.subject()),
            short(&it.quad().predicate),
            short(it.object())
        )
    };
    let mut facts: Vec<_> = facts.iter().map(show).collect();
    facts.sort();
    facts
}

fn reachable(view: &View, pattern: &str, limit: u32) -> String {
    let found = with_pattern(pattern, |it| all(view.reachable(it).unwrap().max_distance(limit)));
    found
        .iter()
        .map(|(term, distance)| format!("{}:{distance}", short(term)))
        .collect::<Vec<_>>()
        .join(" ")
}

fn set_inverse(store: &Store, predicate: &str, inverse: Option<&str>) {
    let inverse = inverse.map(iri);
    store
        .transaction(|tx| tx.set_inverse(&iri(predicate), inverse.as_ref().map(Into::into)))
        .unwrap();
}

#[test]
fn has_follows_subproperties_and_inverses_and_gives_the_real_predicate() {
    let store = store_of(&[
        "father rdfs:subPropertyOf parent schema",
        "parent rdfs:subPropertyOf kin schema",
        "kin rdfs:subPropertyOf kin schema",
        "son rdfs:subPropertyOf child schema",
        "titus father rembrandt g",
        "saskia son titus g",
        "saskia child 'unknown' g",
    ]);
    assert_eq!(has(&store.view(), "titus kin ?"), ["titus father rembrandt"]);
    set_inverse(&store, "child", Some("parent"));
    assert_eq!(has(&store.view(), "? kin ? g"), ["titus ^son saskia", "titus father rembrandt"]);
    assert_eq!(has(&store.view(), "rembrandt child ?"), ["rembrandt ^father titus"]);
    assert_eq!(has(&store.view(), "? parent saskia"), ["titus ^son saskia"]);
    assert_eq!(has(&store.view(), "? father ?"), ["titus father rembrandt"]);
    assert_eq!(has(&store.view(), "titus ? ?"), ["titus father rembrandt"]);
}

#[test]
fn a_symmetric_predicate_holds_both_ways_and_a_loop_once() {
    let store = store_of(&["a knows b g", "c knows c g"]);
    set_inverse(&store, "knows", Some("knows"));
    assert_eq!(has(&store.view(), "? knows ?"), ["a knows b", "b ^knows a", "c knows c"]);
    assert_eq!(reachable(&store.view(), "b knows ?", 9), "b:0 a:1");
}

#[test]
fn a_subproperty_of_subproperty_of_declares_subproperties() {
    let store = store_of(&[
        "same rdfs:subPropertyOf rdfs:subPropertyOf g",
        "alike same same g",
        "p alike q g",
        "q alike p g",
        "a p b g",
    ]);
    assert_eq!(has(&store.view(), "a q ?"), ["a p b"]);
    assert_eq!(listed(&store.view().schema().subproperties(&iri("q")).unwrap()), "q p");
    assert_eq!(
        listed(&store.view().schema().superproperties(&iri("alike")).unwrap()),
        "alike same rdfs:subPropertyOf"
    );
}

#[test]
fn predicate_properties_are_durable_and_transactional() {
    let dir = tempfile::tempdir().unwrap();
    let store = Store::attach(&dir).unwrap();
    set_inverse(&store, "p", Some("q"));
    store.flush(Flush::all()).unwrap();
    let before = store.view();
    set_inverse(&store, "r", Some("q"));
    set_inverse(&store, "s", Some("s"));
    store.transaction(|tx| tx.set_transitive(&iri("p"), true)).unwrap();
    let undone = store.transaction(|tx| {
        tx.set_inverse(&iri("s"), None)?;
        tx.set_transitive(&iri("p"), false)?;
        assert!(
            !tx.predicate(&iri("s"))?.is_symmetric() && !tx.predicate(&iri("p"))?.is_transitive()
        );
        Err::<(), _>(Error::abort("rolled back"))
    });
    assert!(undone.is_err());
    store.detach().unwrap();

    let view = Store::attach(&dir).unwrap().view();
    let inverse = |view: &View, name| view.predicate(&iri(name)).unwrap().inverse().map(short);
    assert_eq!(
        ["p", "q", "r"].map(|it| inverse(&view, it)),
        [None, Some("r".into()), Some("q".into())]
    );
    assert_eq!(inverse(&before, "q").as_deref(), Some("p"));
    assert!(view.predicate(&iri("s")).unwrap().is_symmetric());
    assert!(view.predicate(&iri("p")).unwrap().is_transitive());
    assert_eq!((view.count(Pattern::any()).unwrap(), view.graphs().count()), (0, 0));
}

#[test]
fn a_transaction_reasons_over_its_own_writes_and_a_rollback_leaves_nothing() {
    let view = store_of(&["a p b g"]).view();
    assert_eq!(has(&view, "a q ?"), [""; 0]);
    let what_if = view.what_if(|tx| {
        tx.assert(&quad("p rdfs:subPropertyOf q g"))?;
        tx.assert(&quad("b q c h"))?;
        Ok(reachable(tx, "a q ?", 9))
    });
    assert_eq!(what_if.unwrap(), "a:0 b:1 c:2");
    assert_eq!(reachable(&view, "a q ?", 9), "a:0");
}

#[test]
fn reachable_goes_breadth_first_in_either_direction() {
    for other in ["g", "h"] {
        let last = format!("c p a {other}");
        let view =
            store_of(&["a p b g", "b p c g", "a p d g", "d p c g", "c p 'x' g", &last]).view();
        assert_eq!(reachable(&view, "a p ?", 9), r#"a:0 b:1 d:1 c:2 "x":3"#);
        assert_eq!(reachable(&view, "a p ?", 1), "a:0 b:1 d:1");
        assert_eq!(reachable(&view, "? p 'x'", 9), r#""x":0 c:1 b:2 d:2 a:3"#);
        assert_eq!(reachable(&view, "d p b", 9), "b:3");
        assert_eq!(reachable(&view, "d p b", 2), "");
        assert_eq!(reachable(&view, "d p b g", 9), if other == "g" { "b:3" } else { "" });
        assert_eq!(reachable(&view, "absent p absent nowhere", 0), "absent:0");
        assert!(with_pattern("? p ?", |it| view.reachable(it).is_err()));
        assert!(with_pattern("a ? ?", |it| view.reachable(it).is_err()));
    }
}

#[test]
fn distances_are_the_shortest_in_random_graphs() {
    let edges = prop::collection::vec((0_usize..8, 0_usize..3, 0_usize..8, 0_usize..4), 0..20);
    check(200, (edges, 1_usize..5, any::<bool>()), |(edges, graphs, flush)| {
        let store = store_of(&["p1 rdfs:subPropertyOf p0 schema"]);
        set_inverse(&store, "p2", Some("p0"));
        assert_all(
            &store,
            edges.iter().map(|(s, p, o, g)| quad(&format!("n{s} p{p} n{o} g{}", g % graphs))),
        );
        if flush {
            store.flush(Flush::all()).unwrap();
        }
        let mut distances = BTreeMap::from([("n0".to_owned(), 0)]);
        for distance in 0..8 {
            for (from, to) in edges.iter().map(|&(s, p, o, _)| if p == 2 { (o, s) } else { (s, o) })
            {
                if distances.get(&format!("n{from}")) == Some(&distance) {
                    distances.entry(format!("n{to}")).or_insert(distance + 1);
                }
            }
        }
        for pattern in ["n0 p0 ?", "? p2 n0"] {
            let found = with_pattern(pattern, |it| all(store.view().reachable(it).unwrap()));
            assert!(found.len() == distances.len() && found.is_sorted_by_key(|it| it.1));
            assert_eq!(
                found.iter().map(|(it, far)| (short(it), *far)).collect::<BTreeMap<_, _>>(),
                distances
            );
        }
    });
}

#[test]
fn classes_properties_and_individuals_are_found_in_both_directions() {
    let view = store_of(&[
        "Painter rdfs:subClassOf Artist s",
        "Artist rdfs:subClassOf Person s",
        "Person rdfs:subClassOf Human s",
        "Human rdfs:subClassOf Person s",
        "name rdfs:domain Person s",
        "style rdfs:domain Painter s",
        "job rdfs:subPropertyOf rdf:type s",
        "rembrandt job Painter g",
        "rembrandt rdf:type Artist g",
        "saskia rdf:type Human g",
        "Work rdf:type rdfs:Class s",
        "Etching rdfs:subClassOf Work s",
        "Year rdf:type rdfs:Datatype s",
    ])
    .view();
    let schema = view.schema();
    let is = |found: tripledger::Result<Vec<Term>>, expected| {
        assert_eq!(listed(&found.unwrap()), expected)
    };
    is(schema.superclasses(&iri("Painter")), "Painter Artist Person Human");
    is(schema.subclasses(&iri("Human")), "Human Person Artist Painter");
    is(schema.individuals(&iri("Person")), "rembrandt saskia");
    is(schema.individuals(&iri("Artist")), "rembrandt");
    is(schema.classes(&iri("saskia")), "Human Person rdfs:Resource");
    is(schema.classes(&term("1")), "rdfs:Literal rdfs:Resource");
    is(schema.class_properties(&iri("Painter")), "style name");
    is(schema.class_properties(&iri("Artist")), "name");
    is(schema.property_classes(&iri("style")), "Painter");
    is(schema.subclasses(&iri("rdfs:Resource")), "rdfs:Resource Work Etching");
    is(schema.superclasses(&iri("Etching")), "Etching Work rdfs:Resource");
    is(schema.subclasses(&iri("rdfs:Literal")), "rdfs:Literal Year");
    is(schema.superclasses(&iri("Year")), "Year rdfs:Literal");
    assert_eq!(schema.individuals(&iri("rdfs:Resource")).unwrap().len(), 12);
}

#[test]
fn branch_factors_are_averages_over_subjects_and_objects() {
    let view =
        store_of(&["a p x g", "a p y g", "b p x g", "c q x g", "q rdfs:subPropertyOf p g"]).view();
    let predicate = view.predicate(&iri("p")).unwrap();
    assert_eq!(predicate.quads().unwrap(), 3);
    assert_eq!(predicate.branch_factors().unwrap(), (1.5, 1.5));
    assert_eq!(predicate.rdfs_branch_factors().unwrap(), (4.0 / 3.0, 2.0));
    assert_eq!(view.predicate(&iri("absent")).unwrap().branch_factors().unwrap(), (0.0, 0.0));
}

#[test]
fn all_the_types_of_an_individual_come_before_their_superclasses() {
    let view = store_of(&[
        "x rdf:type A g",
        "x rdf:type B g",
        "A rdfs:subClassOf Top g",
        "B rdfs:subClassOf Top g",
    ])
    .view();
    let classes = view.schema().classes(&iri("x")).unwrap();
    assert_eq!(listed(&classes[2..]), "Top rdfs:Resource");
}
