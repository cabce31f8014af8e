//! What is large but real loads; what is beyond a limit is refused, and never overflows the stack.

use tripledger::io::{Dump, Format, Load, OnError};
use tripledger::oxrdf::Term;
use tripledger::{Error, Pattern};

use super::markup::rdf_xml;
use super::{canonical, dumped, load, read};

#[track_caller]
fn assert_over_limit(name: &str, text: &str, what: &str) {
    for mode in [OnError::Abort, OnError::Keep] {
        match load(name, text, &Load::new().on_error(mode)) {
            Err(error @ Error::Limit { .. }) => {
                super::assert_says(&error.to_string(), &[name, what])
            }
            other => panic!("{name}: {:?}", other.map(|(_, report)| report)),
        }
    }
}

fn nested(open: &str, inside: &str, close: &str, depth: usize) -> String {
    [&open.repeat(depth), inside, &close.repeat(depth)].concat()
}

#[test]
fn a_literal_of_50_megabytes_loads() {
    let value = "0123456789 ".repeat(50_000_000 / 11);
    for (name, text) in [
        ("a.nt", format!("<a:s> <a:p> \"{value}\" .")),
        ("a.ttl", format!("<a:s> <a:p> '''{value}''' .")),
        ("a.rdf", rdf_xml("", &format!("<p>{value}</p>"))),
        ("a.jsonld", format!(r#"{{"@id": "a:s", "a:p": "{value}"}}"#)),
    ] {
        let (store, _) = load(name, text, &Load::new()).unwrap();
        let object = store.view().quads(Pattern::any()).next().unwrap().unwrap().object;
        assert!(matches!(object, Term::Literal(literal) if literal.value() == value), "{name}");
    }
}

#[test]
fn triple_terms_nest_up_to_the_limit() {
    let text =
        |depth| format!("<a:s> <a:p> {} .", nested("<<( _:s <a:p> ", "\"x\"", " )>>", depth));
    let (store, _) = load("a.nt", text(256), &Load::new()).unwrap();
    for format in [Format::Turtle, Format::RdfXml] {
        assert_eq!(
            read("dump", dumped(&store.view(), &Dump::new().format(format))),
            canonical(&store)
        );
    }
    for name in ["a.nt", "a.ttl", "unnamed"] {
        assert_over_limit(name, &text(257), "triple term");
        assert_over_limit(name, &text(200_000), "triple term");
    }
    let xml = nested(
        "<p r:version='1.2' r:parseType='Triple'><r:Description>",
        "<p/>",
        "</r:Description></p>",
        1000,
    );
    assert_over_limit("a.rdf", &rdf_xml("", &xml), "triple term");
}

#[test]
fn brackets_in_turtle_nest_without_a_limit() {
    for (open, close) in [("[ <a:p> ", " ]"), ("( ", " )"), ("<< <a:s> <a:p> ", " >>")] {
        let (store, _) = load(
            "a.ttl",
            format!("<a:s> <a:p> {} .", nested(open, "1", close, 10_000)),
            &Load::new(),
        )
        .unwrap();
        assert_eq!(
            read("a.ttl", dumped(&store.view(), &Dump::new().format(Format::Turtle))),
            canonical(&store)
        );
    }
}

#[test]
fn elements_nest_up_to_the_limit() {
    let xml = |depth| rdf_xml("", &nested("<p r:parseType='Resource'>", "", "</p>", depth));
    assert_eq!(read("a.rdf", xml(4094)).lines().count(), 4094);
    assert_over_limit("a.rdf", &xml(100_000), "nesting of elements");
    if cfg!(feature = "rdfa") {
        let html = |depth| nested("<span>", "<i property='a:p'>x</i>", "</span>", depth);
        assert_eq!(read("a.html", html(4000)).lines().count(), 1);
        assert_over_limit("a.html", &html(100_000), "nesting of elements");
    }
}

#[test]
fn entities_expand_up_to_the_limit() {
    let tower = |levels, width| {
        let level =
            |n: usize| format!("<!ENTITY e{} '{}'>", n + 1, format!("&e{n};").repeat(width));
        rdf_xml(
            &format!("<!ENTITY e0 'ha'>{}", (0..levels).map(level).collect::<String>()),
            &format!("<p>&e{levels};</p>"),
        )
    };
    assert_eq!(read("a.rdf", tower(3, 10)).matches("ha").count(), 1000);
    assert_over_limit("a.rdf", &tower(10, 100), "expansion of entities");
    assert_over_limit("a.rdf", &tower(100, 1), "nesting of entities");
    assert_over_limit("a.rdf", &rdf_xml("<!ENTITY a '&a;'>", "<p>&a;</p>"), "nesting of entities");
}

#[test]
#[cfg(feature = "rdfa")]
fn a_page_cannot_multiply_itself_without_bound() {
    let text = nested("<span property='a:p'>", &"x".repeat(100_000), "</span>", 4000);
    assert_over_limit("a.html", &text, "size of its triples");
    let pattern = format!(
        "<p resource=#p typeof=rdfa:Pattern><i property='{}'>{}</i></p>",
        "a:p ".repeat(10),
        "x".repeat(100_000)
    );
    let copies = "<p typeof><link property=rdfa:copy href=#p></p>".repeat(2000);
    assert_over_limit("a.html", &(pattern + &copies), "size of its triples");
}

#[test]
fn json_nests_and_defines_terms_up_to_the_limits() {
    let objects = |depth| nested(r#"{"a:p": "#, "1", "}", depth);
    assert_eq!(read("a.jsonld", objects(512)).lines().count(), 512);
    assert_over_limit("a.jsonld", &objects(100_000), "nesting");
    let chain = |terms: usize| {
        let definitions: String =
            (0..terms).map(|n| format!(r#""t{n}": "t{}", "#, n + 1)).collect();
        format!(r#"{{"@context": {{{definitions} "t{terms}": "a:p"}}, "@id": "a:s", "t0": "x"}}"#)
    };
    assert_eq!(read("a.jsonld", chain(49_999)), "<a:s> <a:p> \"x\" .\n");
    assert_over_limit("a.jsonld", &chain(50_001), "keys in a context");
}
