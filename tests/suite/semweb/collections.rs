use tripledger::oxrdf::vocab::rdf;
use tripledger::oxrdf::{Literal, Term};
use tripledger::rdfs::{ContainerKind, membership_number, membership_property};
use tripledger::{Pattern, Store};

use super::{assert_all, listed, store_of};
use crate::support::{contents, graph, iri, quad, set, term};

#[test]
fn a_list_is_built_read_indexed_and_retracted() {
    let (store, items, name) = (Store::in_memory(), ["a", "1", "a"].map(term), graph("g"));
    let head = iri("list");
    store.transaction(|tx| tx.assert_list(Some(head.as_ref().into()), &items, &name)).unwrap();
    assert_all(
        &store,
        ["list rdfs:label 'kept' g", "list rdf:type rdf:List g", "list rdf:first a h"].map(quad),
    );
    let view = store.view();
    assert_eq!(view.list(&head).unwrap(), items);
    assert_eq!(view.members(&head).unwrap(), items);
    assert_eq!([1, 3].map(|at| view.list_item(&head, at).unwrap()), [Some(term("1")), None]);
    assert_eq!(listed(&view.lists().unwrap()), "list");
    assert!(view.is_list(&head).unwrap() && view.is_list(rdf::NIL).unwrap());

    let checks = store.transaction(|tx| {
        assert!(tx.assert_list(Some(head.as_ref().into()), &items, &name).is_err());
        assert!(tx.assert_list(Some(iri("empty").as_ref().into()), &items[..0], &name).is_err());
        assert_eq!(tx.assert_list(None, &items[..0], &name)?, rdf::NIL.into());
        assert_eq!(tx.retract_list(&head)?, 8);
        Ok(())
    });
    checks.unwrap();
    assert_eq!(
        contents(&store.view()),
        set(["list <http://www.w3.org/2000/01/rdf-schema#label> \"kept\" g"])
    );
}

#[test]
fn a_malformed_list_is_refused_with_its_cell_and_can_be_retracted() {
    for (tail, flaw) in [
        (&["b rdf:first 2 g", "b rdf:rest a g"][..], "<local:/a> is reached twice"),
        (&["b rdf:first 2 g"], "<local:/b> has no rdf:rest"),
        (&["b rdf:rest rdf:nil g"], "<local:/b> has no rdf:first"),
        (
            &["b rdf:first 2 g", "b rdf:first 3 h", "b rdf:rest rdf:nil g"],
            "<local:/b> has several rdf:first",
        ),
        (
            &["b rdf:first 2 g", "b rdf:rest rdf:nil g", "b rdf:rest b g"],
            "<local:/b> has several rdf:rest",
        ),
    ] {
        let store = store_of(&[&["a rdf:first 1 g", "a rdf:rest b g"], tail].concat());
        let (view, head) = (store.view(), iri("a"));
        assert_eq!(
            view.list(&head).unwrap_err().to_string(),
            format!("the list <local:/a>: its cell {flaw}")
        );
        assert_eq!(view.list_item(&head, 0).unwrap(), Some(term("1")));
        assert!(!view.is_list(&head).unwrap() && view.lists().unwrap().is_empty());
        store.transaction(|tx| tx.retract_list(&head)).unwrap();
        assert_eq!(store.view().count(Pattern::any()).unwrap(), 0);
    }
}

#[test]
fn lists_that_share_a_tail_are_judged_by_it() {
    let view = store_of(&[
        "a rdf:first 1 g",
        "a rdf:rest t g",
        "b rdf:first 2 g",
        "b rdf:rest t g",
        "t rdf:first 3 g",
        "t rdf:rest rdf:nil g",
        "c rdf:first 4 g",
        "c rdf:rest u g",
        "d rdf:first 5 g",
        "d rdf:rest u g",
        "u rdf:first 6 g",
        "u rdf:rest u g",
    ]);
    assert_eq!(listed(&view.view().lists().unwrap()), "a b");
}

#[test]
fn a_list_of_a_million_items_needs_no_stack() {
    let (items, name) = ([Literal::from(1)], graph("g"));
    let result = Store::in_memory().view().what_if(|tx| {
        let head = tx.assert_list(None, items.iter().cycle().take(1_000_000), &name)?;
        Ok((tx.list(&head)?.len(), tx.retract_list(&head)?))
    });
    assert_eq!(result.unwrap(), (1_000_000, 2_000_000));
}

#[test]
fn a_container_is_built_read_indexed_and_retracted() {
    let members: Vec<Term> = (1..=11).map(|number| Literal::from(number % 10).into()).collect();
    for kind in [ContainerKind::Alt, ContainerKind::Bag, ContainerKind::Seq] {
        let result = Store::in_memory().transaction(|tx| {
            let node = tx.assert_container(kind, None, &members, &graph("g"))?;
            let container = tx.container(&node)?.unwrap();
            assert_eq!(
                (container.kind(), container.get(10), container.get(12)),
                (Some(kind), Some(&members[9]), None)
            );
            assert_eq!(tx.members(&node)?, members);
            assert_eq!(tx.containers_with(&members[0])?, [node.clone().into()]);
            assert!(tx.assert_container(kind, Some(node.as_ref()), &members, &graph("g")).is_err());
            assert_eq!(tx.retract_container(&node)?, 12);
            assert_eq!(tx.container(&node)?, None);
            Ok(())
        });
        result.unwrap();
    }
}

#[test]
fn a_container_may_have_gaps_and_repeats_and_hold_itself() {
    let view = store_of(&[
        "c rdf:_99999999999 c g",
        "c rdf:_2 b g",
        "c rdf:_2 a g",
        "c rdf:_2 a h",
        "c rdf:_02 x g",
        "c rdf:_x x g",
        "c rdf:type Playlist g",
        "Playlist rdfs:subClassOf rdf:Seq g",
    ]);
    let container = view.view().container(&iri("c")).unwrap().unwrap();
    assert_eq!(container.kind(), Some(ContainerKind::Seq));
    assert_eq!(
        container.members().map(|(number, _)| number).collect::<Vec<_>>(),
        [2, 2, 99_999_999_999]
    );
    assert_eq!(listed(container.members().map(|(_, member)| member)), "a b c");
    assert_eq!(membership_number(&membership_property(7)), Some(7));
}
