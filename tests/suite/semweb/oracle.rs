//! The same questions, put to SWI-Prolog and to the store.

use std::cell::RefCell;
use std::collections::BTreeSet;

use proptest::prelude::*;
use tripledger::oxrdf::{Literal, Term};
use tripledger::term::{compare_terms, language_matches};
use tripledger::text::{Condition, Spec, Token, WordIndex};
use tripledger::{Pattern, Store};

use super::{all, assert_all, check, labelled, short};
use crate::support::{Shell, iri, quad};
use crate::swipl::Swipl;

const WORDS: [&str; 24] = [
    "Rembrandt",
    "rembrant",
    "Rijn",
    "rain",
    "raining",
    "rains",
    "Smith",
    "Schmidt",
    "café",
    "CAFE",
    "cafes",
    "night",
    "Knight",
    "nights",
    "generous",
    "generously",
    "Philip",
    "Filip",
    "x2",
    "1606",
    "1642",
    "-7",
    "3.5",
    "the",
];

/// The values of a seeded strategy.
fn sample<S: Strategy>(count: u32, strategy: S) -> Vec<S::Value> {
    let values = RefCell::new(Vec::new());
    check(count, strategy, |value| values.borrow_mut().push(value));
    values.into_inner()
}

fn word() -> impl Strategy<Value = &'static str> {
    prop::sample::select(&WORDS[..])
}

fn texts(count: u32) -> BTreeSet<String> {
    let piece = (word(), prop::sample::select(&[" ", " ", ", ", "-", "_"][..]));
    let text =
        |pieces: Vec<(&str, &str)>| pieces.iter().flat_map(|(a, b)| [*a, *b]).collect::<String>();
    sample(count, prop::collection::vec(piece, 1..5).prop_map(text))
        .iter()
        .map(|it| it.trim().to_owned())
        .collect()
}

fn atom(text: &str) -> String {
    Token::from(text).to_string()
}

/// Each question is a goal that binds `L` to a list, with our answer.
fn compare(facts: &str, questions: impl IntoIterator<Item = (String, Vec<String>)>) {
    let shell = Shell::new();
    let Some(swipl) = Swipl::of(&shell) else { return };
    let (goals, ours): (Vec<_>, Vec<_>) = questions.into_iter().unzip();
    let libraries = "use_module([library(semweb/rdf_litindex), library(semweb/rdfs)])";
    let output = swipl.run(&format!(
        "{libraries}, {facts}, forall(member(G, [{}]), \
         ((G -> true ; L = []), atomic_list_concat(L, '|', Line), writeln(Line)))",
        goals.iter().map(|goal| format!("({goal})")).collect::<Vec<_>>().join(",\n")
    ));
    assert_eq!(output.lines().count(), goals.len());
    for ((goal, ours), theirs) in goals.iter().zip(&ours).zip(output.lines()) {
        assert_eq!(ours.join("|"), theirs, "{goal}");
    }
    assert!(ours.iter().filter(|it| !it.is_empty()).count() * 4 > ours.len(), "few have answers");
}

fn sorted(answers: impl IntoIterator<Item = String>) -> Vec<String> {
    Vec::from_iter(BTreeSet::from_iter(answers))
}

fn with_texts(texts: &BTreeSet<String>) -> (String, Store) {
    let store = Store::in_memory();
    assert_all(&store, texts.iter().map(|text| labelled(Literal::from(text.as_str()), "g")));
    let facts: Vec<_> =
        texts.iter().map(|text| format!("rdf_assert(s, p, literal({}))", atom(text))).collect();
    (facts.join(", "), store)
}

#[test]
fn literals_have_the_tokens_that_swipl_gives_them() {
    let question = |text: String| {
        let tokens = WordIndex::new().tokens(text.as_str()).into_iter().map(|token| match token {
            Token::Word(word) => word,
            number => number.to_string(),
        });
        (format!("rdf_tokenize_literal({}, L)", atom(&text)), tokens.collect())
    };
    let random = sample(400, "(e|E|é|ab|[0-9]|the|[-+._ ]|[ ]){1,9}");
    // It fails on a float that is out of range.
    let is_plain =
        |text: &String| !text.as_bytes().windows(3).any(|it| it.iter().all(u8::is_ascii_digit));
    compare("true", texts(50).into_iter().chain(random.into_iter().filter(is_plain)).map(question));
}

#[test]
fn word_searches_find_what_swipl_finds() {
    let (facts, store) = with_texts(&texts(150));
    // Its stems keep their diacritics.
    let plain =
        || word().prop_filter("a word", |it| it.starts_with(char::is_alphabetic) && *it != "the");
    let leaf = prop_oneof![
        plain().prop_map(atom),
        plain().prop_map(|it| format!("case({})", atom(it))),
        plain()
            .prop_filter("no café", |it| !it.to_lowercase().starts_with("caf"))
            .prop_map(|it| format!("stem({})", atom(it))),
        plain().prop_map(|it| format!("sounds({})", atom(it))),
        plain().prop_map(|it| format!("prefix({})", atom(&it[..2]))),
        prop::sample::select(&["1606", "ge(1610)", "le(0)", "between(-2000, -1000)"][..])
            .prop_map(str::to_owned),
    ];
    let spec = leaf.prop_recursive(2, 4, 2, move |inner| {
        prop_oneof![
            (inner.clone(), inner.clone()).prop_map(|(a, b)| format!("and({a}, {b})")),
            (inner.clone(), inner.clone()).prop_map(|(a, b)| format!("or({a}, {b})")),
            (inner, plain()).prop_map(|(a, b)| format!("and({a}, not({}))", atom(b))),
        ]
    });
    let question = |spec: String| {
        let found = store.view().find_literals(&spec.parse().unwrap()).unwrap();
        (
            format!("rdf_find_literals({spec}, L)"),
            sorted(found.iter().map(|it| it.value().to_owned())),
        )
    };
    let expansion = |word: &str| {
        let spec = Spec::token("Rijn").and(Spec::sounds(word));
        let found = store.view().token_expansions(&spec).unwrap();
        let words = found[0].tokens().iter().map(|it| it.to_string().replace('\'', ""));
        (format!("rdf_token_expansions({spec}, [sounds(_, L)])"), sorted(words))
    };
    compare(
        &facts,
        sample(300, spec)
            .into_iter()
            .map(question)
            .chain(["rembrandt", "smith", "night"].map(expansion)),
    );
}

#[test]
fn conditions_on_text_find_what_swipl_finds() {
    let (facts, store) = with_texts(&texts(150));
    let mut questions = Vec::new();
    for word in WORDS.iter().filter(|word| word.starts_with(char::is_alphabetic)) {
        for (name, text, condition) in [
            ("icase", word.to_uppercase(), Condition::icase as fn(&str) -> Condition),
            ("prefix", word[..2].to_owned(), Condition::prefix),
            ("substring", word[1..].to_owned(), Condition::substring),
            ("word", word.to_lowercase(), Condition::word),
            ("like", format!("{word}*i*"), Condition::like),
            ("like", format!("*n*{word}"), Condition::like),
            ("ge", format!("{word} z"), |text| Condition::at_least(text)),
            ("lt", format!("{word} z"), |text| Condition::less_than(text)),
        ] {
            let found = all(store.view().quads_where(Pattern::any(), &condition(&text)).unwrap());
            let found = found
                .into_iter()
                .map(|quad| Literal::try_from(quad.object).unwrap().value().to_owned());
            let goal = format!("setof(T, rdf(s, p, literal({name}({}), T)), L)", atom(&text));
            questions.push((goal, sorted(found)));
        }
    }
    compare(&facts, questions);
}

#[test]
fn terms_and_languages_compare_as_in_swipl() {
    let texts = Vec::from_iter(
        texts(60)
            .into_iter()
            .filter(|it| it.is_ascii())
            .chain(["a", "A", "á", "b"].map(String::from)),
    );
    let order = texts.iter().zip(texts.iter().cycle().skip(1)).map(|(a, b)| {
        let order = compare_terms(&Literal::from(a.as_str()), &Literal::from(b.as_str()));
        let goal =
            format!("rdf_db:rdf_compare(O, literal({}), literal({})), L = [O]", atom(a), atom(b));
        (goal, vec![["<", "=", ">"][(order as i8 + 1) as usize].to_owned()])
    });
    let languages = ["en", "en-GB", "nl", "de-Latn-CH"].into_iter().flat_map(|tag| {
        ["en", "EN-gb", "*", "*-gb", "de-*-ch"].map(|range| {
            let goal = format!("lang_matches({}, {}), L = [yes]", atom(tag), atom(range));
            (goal, Vec::from_iter(language_matches(tag, range).then(|| "yes".to_owned())))
        })
    });
    compare("true", order.chain(languages));
}

#[test]
fn reasoning_gives_what_swipl_gives() {
    const RDFS: &str = "http://www.w3.org/2000/01/rdf-schema#";
    let (sub_property, sub_class, domain) =
        (format!("{RDFS}subPropertyOf"), format!("{RDFS}subClassOf"), format!("{RDFS}domain"));
    let (a, property) = (
        tripledger::oxrdf::vocab::rdf::TYPE.as_str(),
        tripledger::oxrdf::vocab::rdf::PROPERTY.as_str(),
    );
    let mut triples: Vec<[String; 3]> = [["p1", &sub_property, "p0"], ["p2", &sub_property, "p1"]]
        .map(|it| it.map(String::from))
        .into();
    for (at, (s, p, o)) in sample(30, (0..12, 0..5, 0..12)).into_iter().enumerate() {
        triples.push([format!("n{s}"), format!("p{p}"), format!("n{o}")]);
        match at % 3 {
            0 => triples.push([format!("c{s}"), sub_class.clone(), format!("c{o}")]),
            1 => triples.push([format!("n{s}"), a.to_owned(), format!("c{o}")]),
            _ => triples.extend([
                [format!("p{p}"), domain.clone(), format!("c{o}")],
                [format!("p{p}"), a.into(), property.into()],
            ]),
        }
    }
    let store = Store::in_memory();
    assert_all(&store, triples.iter().map(|it| quad(&format!("{} g", it.join(" ")))));
    let declare = |tx: &mut tripledger::Transaction| {
        tx.set_inverse(&iri("p3"), Some(iri("p0").as_ref()))?;
        tx.set_inverse(&iri("p4"), Some(iri("p4").as_ref()))
    };
    store.transaction(declare).unwrap();
    let facts: Vec<_> = triples
        .iter()
        .map(|it| format!("rdf_assert({})", it.each_ref().map(|it| atom(it)).join(", ")))
        .collect();
    let facts = facts.join(", ")
        + ", rdf_set_predicate(p3, inverse_of(p0)), rdf_set_predicate(p4, symmetric(true))";

    let (view, mut questions) = (store.view(), Vec::new());
    let mut ask = |goal: String, ours: Vec<String>| {
        questions.push((format!("setof(X, {goal}, L)"), sorted(ours)))
    };
    let names =
        |terms: tripledger::Result<Vec<Term>>| terms.unwrap().iter().map(short).collect::<Vec<_>>();
    for (node, class) in (0..12).map(|it| (format!("n{it}"), format!("c{it}"))) {
        for predicate in (0..5).map(|it| format!("p{it}")) {
            let (node_iri, predicate_iri) = (iri(&node), iri(&predicate));
            let open = Pattern::any().predicate(&predicate_iri);
            let facts = all(view.has(open.subject(&node_iri)).unwrap());
            ask(
                format!("rdf_has({node}, {predicate}, X)"),
                facts.iter().map(|it| short(it.object())).collect(),
            );
            for (ends, pattern) in [
                (format!("{node}, {predicate}, N"), open.subject(&node_iri)),
                (format!("N, {predicate}, {node}"), open.object(&node_iri)),
            ] {
                let found = all(view.reachable(pattern).unwrap().max_distance(3));
                let goal =
                    format!("N^D^(rdf_reachable({ends}, 3, D), atomic_list_concat([N, D], :, X))");
                ask(
                    goal,
                    found
                        .iter()
                        .map(|(it, distance)| format!("{}:{distance}", short(it)))
                        .collect(),
                );
            }
        }
        let schema = view.schema();
        ask(format!("rdfs_subclass_of(X, {class})"), names(schema.subclasses(&iri(&class))));
        ask(format!("rdfs_subclass_of({class}, X)"), names(schema.superclasses(&iri(&class))));
        ask(format!("rdfs_individual_of(X, {class})"), names(schema.individuals(&iri(&class))));
        ask(
            format!("rdfs_class_property({class}, X)"),
            names(schema.class_properties(&iri(&class))),
        );
    }
    compare(&facts, questions);
}
