//! The parser beside that of spargebra, which the first release used.

use std::path::{Path, PathBuf};

use spargebra::SparqlParser;
use spargebra::algebra::GraphPattern as P;

use super::*;

const BASE: &str = "http://example.org/base/";

/// What the parser refuses on purpose and spargebra does not, by a part of the message.
const REFUSALS: [&str; 5] = [
    "inside another aggregate",
    "only in SELECT, HAVING and ORDER BY",
    "an IRI or a variable as the subject",
    "is an IRI; to compare",
    "this string does not end",
];

fn ours(text: &str, is_update: bool) -> Result<String> {
    let given = Given::default();
    let mut reader = Reader::new("text", text, base::parse(BASE), &given, true);
    if is_update {
        let (operations, _) = reader.update()?;
        let operations = operations.iter().flat_map(|it| it.tree.operations.clone()).collect();
        return Ok(spargebra::Update { base_iri: Some(reader.base), operations }.to_sse());
    }
    let mut query = reader.query()?;
    // spargebra sorts the columns of `SELECT *` by name.
    if let (spargebra::Query::Select { pattern, .. }, Some(_)) = (&mut query, reader.places) {
        let mut pattern = pattern;
        while let P::Distinct { inner } | P::Reduced { inner } | P::Slice { inner, .. } = pattern {
            pattern = inner;
        }
        let P::Project { variables, .. } = pattern else { panic!("{text} has no projection") };
        variables.sort();
    }
    Ok(query.to_sse())
}

fn theirs(text: &str, is_update: bool) -> Option<String> {
    let parser = SparqlParser::new().with_base_iri(BASE).unwrap();
    match is_update {
        true => parser.parse_update(text).ok().map(|update| update.to_sse()),
        false => parser.parse_query(text).ok().map(|query| query.to_sse()),
    }
}

/// Numbers the random names, and moves the sign of a number into its literal.
fn normalized(sse: &str) -> String {
    let (mut text, mut names) = (String::new(), Vec::new());
    for piece in sse.split_inclusive(|c: char| !c.is_ascii_hexdigit()) {
        let name = piece.trim_end_matches(|c: char| !c.is_ascii_hexdigit());
        if name.len() < 24 {
            text += piece;
            continue;
        }
        names.extend((!names.contains(&name)).then_some(name));
        text += &format!("#{:?}{}", names.iter().position(|it| *it == name), &piece[name.len()..]);
    }
    let signed = r#"\(([-+]) "([0-9.][^"]*"\^\^<[^>]*>)\)"#;
    let signed = regex_automata::meta::Regex::new(signed).unwrap();
    let (mut result, mut end) = (String::new(), 0);
    for found in signed.captures_iter(&text) {
        let [whole, sign, rest] = [0, 1, 2].map(|group| found.get_group(group).unwrap());
        result.extend([&text[end..whole.start], "\"", &text[sign.range()], &text[rest.range()]]);
        end = whole.end;
    }
    result + &text[end..]
}

/// spargebra reads `:p +1` as the path `:p+`, and keeps the space of `- 1` in the literal.
fn misreads_a_sign(text: &str, ours: &str, theirs: &str) -> bool {
    let is_signed = |after: &str| after.starts_with(|c: char| c.is_ascii_digit());
    let has_more = |part| theirs.matches(part).count() > ours.matches(part).count();
    let has_plus = text.split('+').skip(1).any(is_signed);
    (has_plus && has_more("(path+ ")) || has_more("\"- ") || has_more("\"+ ")
}

/// Whether spargebra accepts the text, or else how we differ from it.
fn compare(text: &str, is_update: bool) -> Result<bool, String> {
    match (ours(text, is_update), theirs(text, is_update)) {
        (Ok(ours), Some(theirs)) if ours == theirs || normalized(&ours) == normalized(&theirs) => {
            Ok(true)
        }
        (Ok(ours), Some(theirs)) if misreads_a_sign(text, &ours, &theirs) => Ok(true),
        (Ok(ours), Some(theirs)) => Err(format!("{text}\n gives {ours}\n   not {theirs}")),
        (Err(error), Some(_)) if !REFUSALS.iter().any(|it| error.to_string().contains(it)) => {
            Err(format!("{text}\n gives {error}"))
        }
        (_, theirs) => Ok(theirs.is_some()),
    }
}

fn add_requests(folder: &Path, found: &mut Vec<PathBuf>) {
    for path in folder.read_dir().into_iter().flatten().map(|entry| entry.unwrap().path()) {
        match path.extension().and_then(|it| it.to_str()) {
            Some("rq" | "ru") => found.push(path),
            _ => add_requests(&path, found),
        }
    }
}

#[test]
fn the_requests_of_the_suites_and_workloads_mean_what_they_mean_to_spargebra() {
    let (project, mut files) = (Path::new(env!("CARGO_MANIFEST_DIR")), Vec::new());
    let shared =
        std::env::var_os("TRIPLEDGER_SHARED").map_or(project.join("../shared"), Into::into);
    let folders = ["w3c/sparql", "workloads"].map(|it| shared.join(it));
    for folder in folders.into_iter().chain(["benches", "fuzz/seeds"].map(|it| project.join(it))) {
        add_requests(&folder, &mut files);
    }
    let (mut accepted, mut differences) = (0, Vec::new());
    for path in &files {
        let text = std::fs::read_to_string(path).unwrap();
        match compare(&text, path.extension().is_some_and(|it| it == "ru")) {
            Ok(is_accepted) => accepted += usize::from(is_accepted),
            Err(difference) => differences.push(format!("{}: {difference}", path.display())),
        }
    }
    println!("spargebra accepts {accepted} of {} requests", files.len());
    assert!(accepted > 0 && differences.is_empty(), "{}", differences.join("\n\n"));
}

/// Requests that use all of the grammar, with a space between any two tokens.
const SAMPLES: [&str; 8] = [
    "BASE <b/> VERSION '1.2' SELECT DISTINCT ?s ( COUNT ( DISTINCT * ) AS ?n ) \
     ( GROUP_CONCAT ( ?o ; SEPARATOR = 'x' ) AS ?all ) FROM :g FROM NAMED <h> WHERE { ?s a e:C ; \
     e:p ?o , 1.5 , true ; . } GROUP BY ?s ( STR ( ?o ) AS ?t ) LANG ( ?o ) HAVING ( SUM ( ?o ) > 1 ) \
     ORDER BY DESC ( ?n ) ?s e:f ( ?s ) LIMIT 10 OFFSET 5 VALUES ?s { :a UNDEF }",
    "SELECT * { { ?s :p ?o } UNION { SELECT REDUCED ?o { } } OPTIONAL { ?o :q _:b FILTER ( ?s ) } . \
     MINUS { ?s :r [ ] } GRAPH ?g { } SERVICE SILENT :e { } BIND ( 1 AS ?n ) LATERAL { ?s :p ?l } \
     VALUES ( ?a ?b ) { ( 'x' @en--ltr <<( :s a 'y' ^^ e:t )>> ) } FILTER NOT EXISTS { ?a ?b false } }",
    "ASK { FILTER ( ! ?a || ?b && ?c != - ?d * 2 / 3 + 4 - 5e0 || ?e NOT IN ( 1 , :a ) ) \
     FILTER IF ( BOUND ( ?a ) , COALESCE( ) , sameTerm ( ?a , <<( ?s a 1 )>> ) ) \
     FILTER REGEX ( '''a'b''' , \"\\u00e9\\n\" ) FILTER ( ?a <= NOW ( ) ) }",
    "ASK { ?s ^ :p / ( :q | a ) * / ! ( :r | ^ :s ) ? ?o ; :p + [ ! :q ( 1 [ :p ( ) ] ) ] ; ^ :p ?o }",
    "CONSTRUCT { << ?s :p << :a :b 1 >> ~ :r >> :q [ :p ?o ] ~ _:r {| :p ( ?o ) {| :q 1 |} |} ~ . \
     ( 1 ) . _:r :p <<( ?s ?p [ ] )>> } WHERE { << _:r ?p ?o >> }",
    "DESCRIBE :a ?s e:b.c\\-d%20 FROM :g { ?s ?p ?o } OFFSET 1 LIMIT 2",
    "INSERT DATA { :a :p _:b . GRAPH :g { :a :p [ :q 1 ] } . :b :p -2 } ; DELETE DATA { :a :p 'x' } ; \
     DELETE WHERE { ?s :p ?o GRAPH ?g { ?s :q ?o . ?o :r ?s } } ; \
     WITH :g DELETE { ?s :p ?o } INSERT { GRAPH :h { ?s :p [ ] } } USING NAMED :n WHERE { ?s :p ?o } ;",
    "LOAD SILENT :d INTO GRAPH :g ; CLEAR ALL ; DROP SILENT GRAPH :g ; CREATE GRAPH :g ; \
     ADD DEFAULT TO :g ; MOVE SILENT GRAPH :g TO DEFAULT ; COPY :g TO :h ; DROP NAMED",
];

#[test]
fn a_mangled_request_that_spargebra_accepts_keeps_its_meaning() {
    let (mut rng, mut accepted, mut differences) = (fastrand::Rng::with_seed(1), 0, Vec::new());
    let all = Vec::from_iter(SAMPLES.iter().flat_map(|sample| sample.split(' ')));
    let rounds = 400;
    for (round, (number, sample)) in
        (0..rounds).flat_map(|it| [it; 8].into_iter().zip(SAMPLES.iter().enumerate()))
    {
        let mut tokens = Vec::from_iter(sample.split(' ').map(|it| format!("{it} ")));
        for _ in 0..round.min(rng.usize(1..4)) {
            let (at, other) = (rng.usize(..tokens.len()), all[rng.usize(..all.len())]);
            match rng.u8(..6) {
                0 => tokens[at].clear(),
                1 => tokens[at] = format!("{other} "),
                2 => tokens.insert(at, format!("{other} ")),
                _ => {
                    tokens[at..].iter_mut().take(3).for_each(|it| it.truncate(it.trim_end().len()))
                }
            }
        }
        let text = format!("PREFIX : <a:> PREFIX e: <e:> {}", tokens.concat());
        match compare(&text, number >= 6) {
            Ok(is_accepted) => {
                assert!(is_accepted || round > 0, "{text}");
                accepted += usize::from(is_accepted);
            }
            Err(difference) => differences.push(difference),
        }
    }
    assert!(accepted > rounds && differences.is_empty(), "{}", differences.join("\n\n"));
}
