use tripledger::oxrdf::Literal;
use tripledger::text::Condition;
use tripledger::{Error, Pattern, Store, View};

use super::{all, assert_all, labelled, listed, literal, view_of};
use crate::support::{graph, iri};

/// The objects that are found through the index. Reading and sorting the quads must give the same.
fn found(view: &View, condition: Condition) -> String {
    let objects = |pattern| {
        let quads = all(view.quads_where(pattern, &condition).unwrap());
        listed(quads.iter().map(|quad| &quad.object))
    };
    let subject = iri("s");
    assert_eq!(objects(Pattern::any()), objects(Pattern::any().subject(&subject)));
    objects(Pattern::any())
}

#[test]
fn text_is_matched_without_case_and_diacritics_and_comes_in_order() {
    let view = view_of(&[
        "'cafeteria'",
        "'Café'@fr",
        "'cafe'",
        "'CAFE au lait'",
        "'decaf'",
        "'cab'^^<e:t>",
        "12",
        "cafe",
    ]);
    let found = |condition| found(&view, condition);
    assert_eq!(found(Condition::icase("CAFÈ")), r#""Café"@fr "cafe""#);
    assert_eq!(
        found(Condition::prefix("ca")),
        r#""cab"^^<e:t> "Café"@fr "cafe" "CAFE au lait" "cafeteria""#
    );
    assert_eq!(found(Condition::prefix("1")), "12");
    assert_eq!(found(Condition::like("caf*a*")), r#""CAFE au lait" "cafeteria""#);
    assert_eq!(found(Condition::like("*caf")), r#""decaf""#);
    assert_eq!(found(Condition::substring("TER")), r#""cafeteria""#);
    assert_eq!(found(Condition::word("Au lait")), r#""CAFE au lait""#);
    assert_eq!(found(Condition::plain("cafe")), r#""cafe""#);
    assert_eq!(found(Condition::plain("Café")), "");
    assert_eq!(found(Condition::prefix("caf").and(Condition::language("fr"))), r#""Café"@fr"#);
}

#[test]
fn words_and_patterns_match_whole() {
    let holds = |condition: Condition, text: &str| condition.matches(text);
    assert!(holds(Condition::word("aa"), "aaa aa") && holds(Condition::word("a a"), "ba a a"));
    assert!(!holds(Condition::word("aa"), "aaa aa1") && !holds(Condition::word("é"), "ée"));
    assert!(holds(Condition::like("a*c"), "abcbc") && holds(Condition::like("**"), ""));
    assert!(!holds(Condition::like("ab*ba"), "aba") && !holds(Condition::like("a?"), "ab"));
    // This would take for ever by backtracking.
    assert!(!holds(Condition::like(&("*a".repeat(200) + "*b*")), &"a".repeat(100_000)));
}

#[test]
fn numbers_of_all_types_compare_by_value() {
    let view = view_of(&[
        "10",
        "9.5",
        "'+09'^^xsd:byte",
        "1e1",
        "-3",
        "'NaN'^^xsd:double",
        "'INF'^^xsd:float",
        "'9'",
        "'nine'^^xsd:int",
        "true",
        "'0009'^^xsd:gYear",
    ]);
    let found = |condition| found(&view, condition);
    assert_eq!(found(Condition::less_than(10)), r#"-3 "+09"^^xsd:byte 9.5"#);
    assert_eq!(found(Condition::at_most(9.0)), r#"-3 "+09"^^xsd:byte"#);
    assert_eq!(found(Condition::equal_to(10)), r#""1e1"^^xsd:double 10"#);
    assert_eq!(found(Condition::greater_than(10)), r#""INF"^^xsd:float"#);
    assert_eq!(found(Condition::between(9.25, 10)), r#"9.5 "1e1"^^xsd:double 10"#);
    assert_eq!(found(Condition::between(10, 9)), "");
    assert_eq!(found(Condition::at_least(false)), "true");
}

#[test]
fn dates_compare_by_when_they_start() {
    let view = view_of(&[
        "'2000-01-01T00:30:00+01:00'^^xsd:dateTime",
        "'2000-01-01'^^xsd:date",
        "'2001'^^xsd:gYear",
        "'12:00:00'^^xsd:time",
        "'2000-06-01'",
        "2000",
    ]);
    let day = || literal("'2000-01-01'^^xsd:date");
    assert_eq!(
        found(&view, Condition::at_least(day())),
        r#""2000-01-01"^^xsd:date "2001"^^xsd:gYear"#
    );
    assert_eq!(
        found(&view, Condition::less_than(day())),
        r#""2000-01-01T00:30:00+01:00"^^xsd:dateTime"#
    );
    assert_eq!(
        found(&view, Condition::equal_to(literal("'13:00:00+01:00'^^xsd:time"))),
        r#""12:00:00"^^xsd:time"#
    );
}

#[test]
fn text_compares_only_with_its_like() {
    let view = view_of(&["'b'", "'B'@en", "'c'@nl", "'d'^^<e:t>", "'a'", "5"]);
    assert_eq!(found(&view, Condition::greater_than("A")), r#""B"@en "b" "c"@nl"#);
    assert_eq!(found(&view, Condition::at_least(literal("'a'@nl"))), r#""c"@nl"#);
    assert_eq!(found(&view, Condition::less_than(literal("'z'^^<e:t>"))), r#""d"^^<e:t>"#);
}

#[test]
fn an_ill_typed_bound_is_refused() {
    let condition = Condition::at_least(literal("'2023-02-29'^^xsd:date"));
    let error = view_of(&[]).quads_where(Pattern::any(), &condition).err().unwrap();
    assert!(matches!(error, Error::Invalid { .. }));
    assert_eq!(error.to_string(), "the bound `2023-02-29`: it is no xsd:date");
}

#[test]
fn texts_with_a_long_common_start_come_in_order_from_many_graphs() {
    let (store, start) = (Store::in_memory(), "x".repeat(100));
    let text = |number: u32| Literal::from(format!("{start}{number:04}"));
    assert_all(
        &store,
        (0..2000).rev().map(|number| labelled(text(number), &format!("g{}", number % 3))),
    );
    let (view, only) = (store.view(), graph("g1"));
    let quads = all(view
        .quads_where(Pattern::any().graph(&only), &Condition::at_least(text(1000)))
        .unwrap());
    let expected: Vec<_> =
        (1000..2000).step_by(3).map(|number| labelled(text(number), "g1")).collect();
    assert_eq!(quads, expected);
}
