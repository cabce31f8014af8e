use tripledger::oxrdf::Literal;
use tripledger::text::{LiteralMap, Spec, Token, WordIndex};
use tripledger::{Error, Pattern, Store, View};

use super::{all, assert_all, labelled, literal, view_of};
use crate::support::{graph, term};

fn texts(literals: Vec<Literal>) -> String {
    let mut texts: Vec<_> = literals.iter().map(Literal::value).collect();
    texts.sort_unstable();
    texts.join("|")
}

fn found(view: &View, spec: &str) -> String {
    texts(view.find_literals(&spec.parse().unwrap()).unwrap())
}

fn painters() -> View {
    view_of(&[
        "'Rembrandt van Rijn 1606'",
        "'Rembrant, Rijn'@nl",
        "'Rambrandt'",
        "'Titus van Rijn, 1641'",
        "'The Night Watch'@en",
        "'the night café'",
        "'Cafe'^^<e:type>",
        "1888",
        "rijn",
    ])
}

#[test]
fn each_form_of_a_spec_finds_its_literals() {
    let view = painters();
    for (spec, expected) in [
        ("'Titus'", "Titus van Rijn, 1641"),
        ("or(titus, 'Watch')", "The Night Watch"),
        ("case(cafe)", "Cafe|the night café"),
        ("prefix('REMB')", "Rembrandt van Rijn 1606|Rembrant, Rijn"),
        ("stem(watches)", "The Night Watch"),
        ("and('Rijn', sounds(rembrandt))", "Rembrandt van Rijn 1606|Rembrant, Rijn"),
        ("and(case(rijn), not(case('VAN')))", "Rembrant, Rijn"),
        ("and(van, not(and('Rijn', not(1641))))", "Titus van Rijn, 1641"),
        ("not(or(not(van), 1641))", "Rembrandt van Rijn 1606"),
        ("between(1606, 1640)", "Rembrandt van Rijn 1606"),
        ("ge(1641)", "1888|Titus van Rijn, 1641"),
        ("le(99999999999999999999)", "1888|Rembrandt van Rijn 1606|Titus van Rijn, 1641"),
        ("and(the, night)", "the night café"),
        ("and(absent, not(van))", ""),
    ] {
        assert_eq!(found(&view, spec), expected, "{spec}");
    }
}

#[test]
fn plain_words_mean_all_of_them_in_any_case() {
    let view = painters();
    assert_eq!(found(&view, "The NIGHT"), "The Night Watch|the night café");
    assert_eq!(found(&view, "cafe, night!"), "the night café");
    assert_eq!(found(&view, "rijn (1641)"), "Titus van Rijn, 1641");
    assert_eq!(found(&view, "rijn and night"), "");
    assert_eq!(found(&view, ""), "");
}

#[test]
fn a_word_is_stemmed_in_the_language_of_its_literal() {
    let view = view_of(&[
        "'Häuser'@de-AT",
        "'Häuser 2'@en",
        "'running'",
        "'running 2'@ja",
        "'chevaux'@fr",
    ]);
    assert_eq!(found(&view, "stem(haus)"), "Häuser");
    assert_eq!(found(&view, "stem(runs)"), "running");
    assert_eq!(found(&view, "stem(running)"), "running|running 2");
    assert_eq!(found(&view, "stem(running, en)"), "running");
    assert_eq!(found(&view, "stem(cheval)"), "chevaux");
}

#[test]
fn a_word_without_a_sound_code_sounds_only_like_itself() {
    let view = view_of(&["'Москва'", "'東京'", "'Straße'", &format!("'{}'", "ß".repeat(5000))]);
    assert_eq!(found(&view, "sounds(москва)"), "Москва");
    assert_eq!(found(&view, "sounds(strasse)"), "Straße");
}

#[test]
fn a_negation_needs_a_positive_term() {
    for spec in
        ["not(van)", "or(van, not(night))", "and(not(van), not(night))", "and(the, not(van))"]
    {
        let error = view_of(&[]).find_literals(&spec.parse().unwrap()).unwrap_err();
        assert!(matches!(error, Error::Invalid { .. }), "{spec}");
        assert!(error.to_string().contains("needs a positive term"), "{error}");
    }
}

#[test]
fn a_spec_that_would_explode_as_a_normal_form_is_answered() {
    let words: Vec<_> = (0..500).map(|number| format!("w{number}")).collect();
    let view = view_of(&[&format!("'{}'", words.join(" ")), "'w1 w2'"]);
    let either = |word: &String| Spec::token(word.as_str()).or(Spec::prefix("w49"));
    let spec = words.iter().map(either).reduce(Spec::and).unwrap();
    assert_eq!(view.find_literals(&spec).unwrap().len(), 1);
    assert_eq!(view.token_expansions(&spec).unwrap()[0].tokens().len(), 11);

    let deep = (0..50_000)
        .fold(Spec::token("w1"), |spec, _| (!!spec.or(Spec::token("zz"))).and(Spec::token("w2")));
    assert_eq!(view.find_literals(&deep).unwrap().len(), 2);
    assert_eq!(deep.to_string().matches("not(not(or(").count(), 50_000);
}

#[test]
fn expansions_are_the_tokens_that_lead_to_a_literal() {
    let store = Store::in_memory();
    assert_all(&store, all(painters().quads(Pattern::any())));
    let expansions = |spec: &str| -> Vec<_> {
        let found = store.view().token_expansions(&spec.parse().unwrap()).unwrap();
        found.iter().map(ToString::to_string).collect()
    };
    assert_eq!(
        expansions("sounds(rembrandt)"),
        ["sounds(rembrandt, ['Rambrandt', 'Rembrandt', 'Rembrant'])"]
    );
    assert_eq!(
        expansions("and('Rijn', sounds(rembrandt))"),
        ["sounds(rembrandt, ['Rembrandt', 'Rembrant'])"]
    );
    assert_eq!(expansions("cafe"), ["case(cafe, ['Cafe', café])"]);
    assert_eq!(
        expansions("or(and(prefix(r), ge(1641)), and(stem(watching), not(case(night))))"),
        ["prefix(r, ['Rijn'])", "ge(1641, [1641])"]
    );
    store.transaction(|tx| tx.retract(&labelled(term("'the night café'"), "g"))).unwrap();
    assert_eq!(expansions("case(cafe)"), ["case(cafe, ['Cafe'])"]);
}

#[test]
fn a_spec_prints_as_it_is_parsed() {
    for text in [
        "and('Rijn', or(sounds(a), not(not(-5)), stem('B c', de)), between(-1, 2), ge(3), le(4))",
        "not(and(or(a, b), case('it\\'s'), prefix(''), words('two words')))",
    ] {
        assert_eq!(text.parse::<Spec>().unwrap().to_string(), text);
    }
}

#[test]
fn a_wrong_spec_is_refused_with_its_cause() {
    for (spec, cause) in [
        ("and(Rijn, van)", "write 'Rijn' in quotes"),
        ("soundz(x)", "`soundz(x)` in the spec: the forms are"),
        ("between(a, 2)", "a bound is an integer"),
        ("case(1.5)", "a token is a word or an integer"),
        ("and(a, ", "the spec:1:"),
    ] {
        let error = spec.parse::<Spec>().unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn found_literals_lead_to_their_quads() {
    let store = Store::in_memory();
    let quads = ["a", "b"].map(|name| labelled(term("'night watch'"), name));
    assert_all(&store, quads.clone().into_iter().chain([labelled(term("'day'"), "b")]));
    let (view, spec, only) = (store.view(), Spec::words("watch"), graph("b"));
    assert_eq!(view.find_literals(&spec).unwrap(), [literal("'night watch'")]);
    assert_eq!(all(view.find_quads(Pattern::any(), &spec).unwrap()), quads);
    assert_eq!(all(view.find_quads(Pattern::any().graph(&only), &spec).unwrap()), quads[1..]);
}

#[test]
fn hooks_replace_the_tokenizer_and_the_stop_words() {
    let view = view_of(&["'C++ and C'@x-code", "'vitamin C van the shop'"]);
    let index = WordIndex::new()
        .tokenizer(|it| it.language().map(|_| it.value().split(' ').map(Token::from).collect()))
        .stop_words(|token| *token == "van".into());
    let found = |spec: Spec| texts(index.find_literals(&view, &spec).unwrap());
    assert_eq!(found(Spec::token("C++")), "C++ and C");
    assert_eq!(found(Spec::words("c")), "C++ and C|vitamin C van the shop");
    assert_eq!(found(Spec::token("the").and(Spec::token("van"))), "vitamin C van the shop");
    assert_eq!(found(Spec::case("van")), "");
    assert_eq!(self::found(&view, "c"), "", "the usual index is not affected");
}

#[test]
fn a_literal_map_has_every_operation() {
    let map = LiteralMap::<Token>::new();
    assert_eq!(map.insert("café", "b".into()), Some(1));
    assert_eq!(map.insert("café", "A".into()), None);
    assert_eq!(map.insert("café", "A".into()), None);
    for key in [Token::from("Cab"), "dog".into(), 7.into(), (-2).into(), 30.into()] {
        map.insert(key, "b".into());
    }
    let keys =
        |keys: Vec<Token>| keys.iter().map(ToString::to_string).collect::<Vec<_>>().join(" ");
    assert_eq!(keys(map.keys()), "-2 7 30 'Cab' café dog");
    assert_eq!(keys(map.keys_with_prefix("ca")), "'Cab' café");
    assert_eq!(keys(map.keys_within(7..)), "7 30");
    assert_eq!(keys(map.keys_within(..=7)), "-2 7");
    assert_eq!(keys(map.keys_within(0..=29)), "7");
    assert_eq!((map.count("café"), map.count("cafe"), map.size()), (2, 0, (6, 7)));
    assert_eq!(keys(map.find(&["café".into()], &[]).unwrap()), "'A' b");
    assert_eq!(keys(map.find(&["café".into(), 7.into()], &["absent".into()]).unwrap()), "b");
    assert_eq!(keys(map.find(&["café".into()], &["dog".into()]).unwrap()), "'A'");
    assert!(map.find(&[], &["dog".into()]).is_err());
    assert!(map.remove("dog", &"b".into()) && !map.remove("dog", &"b".into()));
    assert!(map.remove_key("café") && !map.remove_key("café"));
    assert_eq!(map.size(), (4, 4));
    map.clear();
    assert_eq!(map.size(), (0, 0));
}

#[test]
fn threads_read_a_literal_map_beside_a_writer() {
    let map = LiteralMap::new();
    std::thread::scope(|scope| {
        scope.spawn(|| (0..500).for_each(|value| _ = map.insert("key", value)));
        for _ in 0..3 {
            scope.spawn(|| {
                for _ in 0..100 {
                    let values = map.find(&["key".into()], &[]).unwrap();
                    assert!(values.iter().copied().eq(0..values.len()));
                }
            });
        }
    });
    assert_eq!(map.size(), (1, 500));
}
