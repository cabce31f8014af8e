//! The indexes, compared with a full scan after random histories.

use std::collections::BTreeSet;

use proptest::prelude::*;
use tripledger::oxrdf::vocab::xsd;
use tripledger::oxrdf::{Literal, Quad, Term};
use tripledger::term::compare_terms;
use tripledger::text::{Condition, Spec, Token, WordIndex};
use tripledger::{Durability, Error, Flush, Options, Pattern, Transaction, View};

use super::{all, check};
use crate::support::{files, graph, iri};

const WORDS: [&str; 6] = ["cat", "Cats", "kat", "dog", "CAT", "dogs"];

/// A subject, an object and a graph, as numbers.
type Ids = (u8, u16, u8);

fn quad((subject, object, name): Ids) -> Quad {
    let word = |place: u16| WORDS[usize::from(place % 6)];
    let text = format!("{} {} {}", word(object), word(object / 6), object / 4);
    let object = match object % 4 {
        0 => Literal::new_typed_literal(format!("0{}", object / 8), xsd::INT),
        1 => Literal::new_language_tagged_literal_unchecked(text, "en"),
        2 => Literal::from(f64::from(object) / 4.0),
        _ => Literal::from(text),
    };
    Quad::new(iri(&format!("s{subject}")), iri("p"), object, graph(&format!("g{name}")))
}

#[derive(Clone, Debug)]
enum Write {
    Assert(Ids),
    /// Enough to fill layers and to make them merge.
    AssertMany(Ids),
    Retract(Ids),
    RetractSubject(u8),
    Drop(u8),
    Persist(u8, bool),
    Search,
}

#[derive(Clone, Debug)]
enum Step {
    Transaction(Vec<Write>, bool),
    Flush(Option<u8>),
    Reattach,
    /// Changes a byte of each file in the cache, or removes the files.
    Spoil(Option<usize>),
}

fn steps() -> impl Strategy<Value = Vec<Step>> {
    let ids = || (0_u8..3, 0_u16..40, 0_u8..4);
    let write = prop_oneof![
        6 => ids().prop_map(Write::Assert),
        2 => ids().prop_map(Write::AssertMany),
        4 => ids().prop_map(Write::Retract),
        1 => (0_u8..3).prop_map(Write::RetractSubject),
        1 => (0_u8..4).prop_map(Write::Drop),
        1 => (0_u8..4, any::<bool>()).prop_map(|(name, on)| Write::Persist(name, on)),
        1 => Just(Write::Search),
    ];
    let step = prop_oneof![
        5 => (prop::collection::vec(write, 1..6), prop::bool::weighted(0.75))
            .prop_map(|(writes, commits)| Step::Transaction(writes, commits)),
        3 => prop::option::of(0_u8..4).prop_map(Step::Flush),
        2 => Just(Step::Reattach),
        1 => prop::option::of(any::<usize>()).prop_map(Step::Spoil),
    ];
    prop::collection::vec(step, 4..16)
}

fn write(tx: &mut Transaction, write: &Write) -> tripledger::Result<()> {
    match *write {
        Write::Assert(ids) => tx.assert(&quad(ids)).map(drop),
        Write::AssertMany((subject, first, name)) => (first * 5..first * 5 + 70)
            .try_for_each(|it| tx.assert(&quad((subject, it, name))).map(drop)),
        Write::Retract(ids) => tx.retract(&quad(ids)).map(drop),
        Write::RetractSubject(it) => {
            tx.retract_all(Pattern::any().subject(&quad((it, 0, 0)).subject)).map(drop)
        }
        Write::Drop(name) => tx.drop_graph(&graph(&format!("g{name}"))).map(drop),
        Write::Persist(name, on) => tx.set_persistent(&graph(&format!("g{name}")), on),
        Write::Search => {
            compare(tx);
            Ok(())
        }
    }
}

fn compare(view: &View) {
    let quads = all(view.quads(Pattern::any()));
    let those = |test: &dyn Fn(&Literal) -> bool| -> BTreeSet<String> {
        let passes = |quad: &&Quad| matches!(&quad.object, Term::Literal(it) if test(it));
        quads.iter().filter(passes).map(Quad::to_string).collect()
    };
    let has =
        |tokens: &[Token], words: &[&str]| words.iter().any(|&it| tokens.contains(&it.into()));
    let is_small = |token: &Token| matches!(token, Token::Integer(3..=20));
    type Test<'a> = &'a dyn Fn(&[Token]) -> bool;
    let specs: [(&str, Test); 4] = [
        ("cat", &|it| has(it, &["cat", "CAT"])),
        ("and(stem(cats), not(prefix(do)))", &|it| {
            has(it, &["cat", "CAT", "Cats"]) && !has(it, &["dog", "dogs"])
        }),
        ("or(and(sounds(cat), dogs), between(3, 20))", &|it| {
            has(it, &["cat", "CAT", "kat"]) && has(it, &["dogs"]) || it.iter().any(is_small)
        }),
        ("and(kat, or(not(dog), 'Cats'))", &|it| {
            has(it, &["kat"]) && (!has(it, &["dog"]) || has(it, &["Cats"]))
        }),
    ];
    let index = WordIndex::new();
    for (spec, test) in specs {
        let spec: Spec = spec.parse().unwrap();
        let (found, expected) = (
            all(view.find_quads(Pattern::any(), &spec).unwrap()),
            those(&|it| test(&index.tokens(it))),
        );
        assert_eq!(found.len(), expected.len(), "{spec}");
        assert_eq!(found.iter().map(Quad::to_string).collect::<BTreeSet<_>>(), expected, "{spec}");
        let objects: BTreeSet<_> = found.iter().map(|quad| quad.object.to_string()).collect();
        let mut literals: Vec<_> =
            view.find_literals(&spec).unwrap().iter().map(Literal::to_string).collect();
        literals.sort();
        assert_eq!(literals, Vec::from_iter(objects), "{spec}");
    }
    for condition in
        [Condition::prefix("cat"), Condition::between(2, 12.5), Condition::greater_than("dog")]
    {
        let (found, expected) = (
            all(view.quads_where(Pattern::any(), &condition).unwrap()),
            those(&|it| condition.matches(it)),
        );
        assert!(
            found.is_sorted_by(|a, b| compare_terms(&a.object, &b.object).is_le()),
            "{condition:?}"
        );
        assert_eq!(found.len(), expected.len(), "{condition:?}");
        assert_eq!(found.iter().map(Quad::to_string).collect::<BTreeSet<_>>(), expected);
    }
}

#[test]
fn indexes_agree_with_a_full_scan_after_any_history() {
    check(60, steps(), |steps| {
        let dir = tempfile::tempdir().unwrap();
        let options = Options::new().durability(Durability::Relaxed);
        let (mut store, mut past) = (options.attach(&dir).unwrap(), Vec::new());
        for step in &steps {
            match step {
                Step::Transaction(writes, commits) => {
                    let result = store.transaction(|tx| {
                        writes.iter().try_for_each(|it| write(tx, it))?;
                        if *commits { Ok(()) } else { Err(Error::abort("rolled back")) }
                    });
                    assert_eq!(result.is_ok(), *commits);
                }
                Step::Flush(name) => {
                    let name = name
                        .map(|it| graph(&format!("g{it}")))
                        .filter(|it| store.view().graph(it).is_some());
                    store.flush(name.as_ref().map_or(Flush::all(), Flush::graph)).unwrap();
                }
                Step::Reattach => {
                    compare(&Options::new().read_only(true).attach(&dir).unwrap().view());
                    store.detach().unwrap();
                    store = options.attach(&dir).unwrap();
                }
                Step::Spoil(at) => {
                    for file in files(dir.path())
                        .iter()
                        .filter(|it| it.parent().unwrap().ends_with("cache"))
                    {
                        let mut bytes = std::fs::read(file).unwrap();
                        std::fs::remove_file(file).unwrap();
                        if let Some(at) = at.map(|at| at % bytes.len()) {
                            bytes[at] ^= 1;
                            std::fs::write(file, bytes).unwrap();
                        }
                    }
                }
            }
            compare(&store.view());
            past.push(store.view());
        }
        past.iter().step_by(3).for_each(compare);
    });
}
