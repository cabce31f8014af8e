//! Our serializers beside those of sparesults.

use fastrand::Rng;
use oxrdf::{BaseDirection, BlankNode, Literal, NamedNode, Term, Triple};

use super::*;
use crate::sparql::key_rows::KeyRows;
use crate::term::key::{self, XSD};
use crate::term::{markup, to_ntriples};

const ODD: &str = " \t\n\r\"'\\,<>&{|^`.-\0\u{8}\u{C}\u{1F}\u{7F}é日\u{FFFD}\u{FFFE}😀";

/// Mostly plain, and of any length around the size of a block of the scanner.
fn text(rng: &mut Rng, odd: &str) -> String {
    let (odd, rarity) = (Vec::from_iter(odd.chars()), [2, 30][rng.usize(..2)]);
    let length = [rng.usize(..4), rng.usize(..50)][rng.usize(..2)];
    let character = |_| if rng.u8(..rarity) == 0 { odd[rng.usize(..odd.len())] } else { 'a' };
    (0..length).map(character).collect()
}

fn iri(rng: &mut Rng, odd: &str) -> NamedNode {
    NamedNode::new_unchecked(format!("a:{}", text(rng, odd)))
}

fn triple(rng: &mut Rng, odd: [&str; 2]) -> Triple {
    Triple::new(iri(rng, odd[0]), iri(rng, odd[0]), term(rng, odd))
}

/// `odd` has the odd characters of names and of the text of literals.
fn term(rng: &mut Rng, odd: [&str; 2]) -> Term {
    let (name, value) = (text(rng, odd[0]), text(rng, odd[1]));
    match rng.u8(..10) {
        0 => iri(rng, odd[0]).into(),
        1 => BlankNode::new_unchecked(format!("x{name}")).into(),
        2 => Literal::from(value).into(),
        3 => Literal::new_language_tagged_literal_unchecked(value, name).into(),
        4 => {
            let direction = if rng.bool() { BaseDirection::Ltr } else { BaseDirection::Rtl };
            Literal::new_directional_language_tagged_literal_unchecked(value, name, direction)
                .into()
        }
        5 => Literal::new_typed_literal(value, iri(rng, odd[0])).into(),
        6 => triple(rng, odd).into(),
        _ => {
            let pieces = ["1", "20", "3", ".", "e", "E", "+", "-", "true"];
            let value = String::from_iter((0..rng.u8(..6)).map(|_| pieces[rng.usize(..9)]));
            let name = ["integer", "decimal", "double", "boolean", "int"][rng.usize(..5)];
            Literal::new_typed_literal(value, NamedNode::new_unchecked([XSD, name].concat())).into()
        }
    }
}

fn chunks(rows: &[Vec<Option<Term>>], columns: usize) -> std::vec::IntoIter<Result<KeyRows>> {
    let chunk = |rows: &[Vec<Option<Term>>]| {
        let mut keys = KeyRows::new(columns);
        for row in rows {
            row.iter().for_each(|term| {
                keys.push(&term.iter().flat_map(|it| key::of(it).unwrap()).collect::<Vec<_>>())
            });
            keys.end_row();
        }
        Ok(keys)
    };
    Vec::from_iter(rows.chunks(7).map(chunk)).into_iter()
}

fn written(answer: Answer, format: ResultFormat) -> (String, Result<()>) {
    let mut out = Vec::new();
    let outcome = answer.write(&mut out, format);
    (String::from_utf8(out).unwrap(), outcome)
}

fn by_sparesults(
    variables: &[Variable],
    rows: &[Vec<Option<Term>>],
    format: ResultFormat,
) -> String {
    let serializer = QueryResultsSerializer::from_format(format.syntax());
    let mut writer =
        serializer.serialize_solutions_to_writer(Vec::new(), variables.into()).unwrap();
    for row in rows {
        let pairs = variables.iter().zip(row);
        writer.serialize(pairs.filter_map(|(name, term)| Some((name, term.as_ref()?)))).unwrap();
    }
    let text = String::from_utf8(writer.finish().unwrap()).unwrap();
    match format {
        ResultFormat::Xml => text.replace('\r', "&#13;") + "\n",
        ResultFormat::Json => text + "\n",
        _ => text,
    }
}

#[test]
fn rows_are_written_as_sparesults_writes_them() {
    let in_xml = ODD.replace(markup::is_forbidden, "");
    let standard = ResultFormat::ALL.into_iter().filter(|&it| it != ResultFormat::Spreadsheet);
    for (seed, format) in (0..200).flat_map(|seed| standard.clone().map(move |it| (seed, it))) {
        let rng = &mut Rng::with_seed(seed);
        let odd = match format {
            ResultFormat::Json => [ODD, ODD],
            ResultFormat::Xml => [ODD, &in_xml],
            // Where sparesults would break the table, the next test takes over.
            _ => ["-é日", ODD],
        };
        let variables = &["a", "é", "c"].map(Variable::new_unchecked)[..rng.usize(..4)];
        let count = if seed < 4 { 2000 } else { rng.usize(..30) };
        let is_alike = |term: &Term| {
            format != ResultFormat::Csv
                || !term.is_triple()
                || !term.to_string().contains([',', '\\'])
        };
        let mut cell = |_| (rng.u8(..5) > 0).then(|| term(rng, odd)).filter(is_alike);
        let rows = Vec::from_iter((0..count).map(|_| variables.iter().map(&mut cell).collect()));
        let mut keys = Solutions::of_keys(variables, chunks(&rows, variables.len()));
        // The rows that were iterated are not written.
        let (read, rest) = rows.split_at(rng.usize(..=count.min(9)));
        read.iter().for_each(|row| assert_eq!(keys.next().unwrap().unwrap().values(), row));
        let terms = Solutions::new(variables, Vec::from(rest).into_iter().map(Ok));
        for solutions in [keys, terms] {
            let (text, outcome) = written(Answer::Solutions(solutions), format);
            outcome.unwrap();
            assert_eq!(text, by_sparesults(variables, rest, format), "seed {seed}");
        }
    }
}

#[test]
fn a_spreadsheet_takes_no_text_for_a_formula() {
    let typed = |text, name| {
        Literal::new_typed_literal(
            text,
            NamedNode::new_unchecked(format!("{}{name}", crate::term::key::XSD)),
        )
    };
    for (term, cell) in [
        (Term::from(Literal::from("=1+2")), r#""'=1+2""#),
        (Literal::from(" \t@SUM(A1)").into(), "\" \t'@SUM(A1)\""),
        (Literal::from("＋1").into(), "\"'＋1\""),
        (Literal::from("a;\"=b\n-c").into(), "\"a;\"\"'=b\n'-c\""),
        (Literal::from("a = b, c-d").into(), r#""a = b, c-d""#),
        (Literal::from("-1").into(), r#""'-1""#),
        (typed("-1", "integer").into(), "-1"),
        (typed("-1.5E3", "double").into(), "-1.5E3"),
        (typed("-1+2", "integer").into(), r#""'-1+2""#),
        (NamedNode::new_unchecked("=a:b").into(), r#""'=a:b""#),
    ] {
        let rows = Solutions::new(
            ["a", "b"].map(Variable::new_unchecked),
            [Ok(vec![Some(term), None])].into_iter(),
        );
        let (text, outcome) = written(Answer::Solutions(rows), ResultFormat::Spreadsheet);
        outcome.unwrap();
        assert_eq!(text, format!("\u{FEFF}a,b\r\n{cell},\r\n"));
    }
}

#[test]
fn no_term_breaks_out_of_its_cell() {
    let iri = |text| NamedNode::new_unchecked(text);
    let row = [
        iri("a:Washington,_D.C.").into(),
        Triple::new(iri("a:s"), iri("a:p"), Literal::from("x,\"y")).into(),
        Literal::new_typed_literal("1", iri("a:\t")).into(),
        iri("a:\n>").into(),
    ];
    let line = |format| {
        let rows = [Ok(row.clone().map(Some).to_vec())].into_iter();
        let solutions = Solutions::new(["a", "b", "c", "d"].map(Variable::new_unchecked), rows);
        written(Answer::Solutions(solutions), format).0.split_once('\n').unwrap().1.to_owned()
    };
    let csv = "\"a:Washington,_D.C.\",\"a:s a:p x,\"\"y\",1,\"a:\n>\"\r\n";
    assert_eq!(line(ResultFormat::Csv), csv);
    assert_eq!(
        line(ResultFormat::Tsv),
        row.each_ref().map(|it| to_ntriples(it).unwrap()).join("\t") + "\n"
    );
}

#[test]
fn triples_are_written_as_their_terms_print() {
    let rng = &mut Rng::with_seed(1);
    let triples = Vec::from_iter((0..3000).map(|_| triple(rng, [ODD; 2])));
    let terms = |it: Triple| [it.subject.into(), it.predicate.into(), it.object];
    let rows = Vec::from_iter(triples.iter().map(|it| terms(it.clone()).map(Some).to_vec()));
    let line =
        |it: &Triple| terms(it.clone()).map(|it| to_ntriples(&it).unwrap()).join(" ") + " .\n";
    let expected = String::from_iter(triples.iter().map(line));
    let keys = || Statements::of_keys(chunks(&rows, 3));
    assert_eq!(keys().collect::<Result<Vec<_>>>().unwrap(), triples);
    for statements in [keys(), Statements::new(triples.into_iter().map(Ok))] {
        let mut out = Vec::new();
        statements.write(&mut out, Format::NTriples).unwrap();
        assert_eq!(String::from_utf8(out).unwrap(), expected);
    }
}

#[test]
fn a_key_that_is_no_term_ends_the_answer_after_the_whole_rows() {
    let mut too_deep = Vec::new();
    (0..=key::MAX_NESTING).for_each(|_| key::open_triple(&mut too_deep, b"\x01s", b"\x01p"));
    key::push_iri(&mut too_deep, "o");
    for (bad, message) in [(&b"\x01\xC3"[..], "malformed"), (&too_deep, "nesting")] {
        let solutions = || {
            let mut keys = KeyRows::new(1);
            for key in [b"\x04x", bad, b"\x04y"] {
                keys.push(key);
                keys.end_row();
            }
            Solutions::of_keys([Variable::new_unchecked("a")], [Ok(keys)].into_iter())
        };
        assert_eq!(Vec::from_iter(solutions().map(|row| row.is_ok())), [true, false]);
        let (text, outcome) = written(Answer::Solutions(solutions()), ResultFormat::Json);
        assert!(text.ends_with(r#"[{"a":{"type":"literal","value":"x"}}"#), "{text}");
        assert!(outcome.unwrap_err().to_string().contains(message));
    }
}
