//! A made-up library catalogue as N-Quads, the same for the same arguments.

use std::io::{self, BufWriter, Write};

use crate::{Outcome, Random};

const BASE: &str = "http://example.org/library/";
/// The commits of the other measures go to its graph 0.
const GRAPH: &str = "http://example.org/bench/g";
const DC: &str = "http://purl.org/dc/terms/";
const RDF_TYPE: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#type";
const XSD: &str = "http://www.w3.org/2001/XMLSchema#";

fn word(random: &mut Random) -> String {
    let letter = |random: &mut Random, from: &[u8]| {
        char::from(from[random.below(from.len() as u64) as usize])
    };
    let length = 3 + random.below(8);
    (0..length)
        .map(|at| letter(random, if at % 2 == 0 { b"tnsrhldcmpgwb" } else { b"eaoiu" }))
        .collect()
}

/// Each book has ten quads, lies in one graph, is part of an earlier book, and cites any book.
pub fn catalog(quads: u64, graphs: u64) -> Outcome {
    let (mut random, books) = (Random(1), quads / 10);
    let words: Vec<String> = (0..60_000).map(|_| word(&mut random)).collect();
    let text = |random: &mut Random, length: u64| {
        let picked =
            (0..length).map(|_| words[random.popular(words.len() as u64) as usize].as_str());
        picked.collect::<Vec<_>>().join(" ")
    };
    let mut out = BufWriter::with_capacity(1 << 20, io::stdout().lock());
    for book in 0..books {
        let (subject, graph) =
            (format!("<{BASE}book/{book}>"), format!("<{GRAPH}{}>", book * graphs / books));
        let mut put = |namespace: &str, name: &str, object: std::fmt::Arguments| {
            writeln!(out, "{subject} <{namespace}{name}> {object} {graph} .")
        };
        let (length, keyword) = (5 + random.below(12), random.popular(4000));
        let (year, month, day) =
            (1600 + random.below(420), 1 + random.below(12), 1 + random.below(28));
        put(RDF_TYPE, "", format_args!("<{BASE}genre/{}>", random.popular(150)))?;
        put(DC, "title", format_args!("\"{}\"@en", text(&mut random, 3)))?;
        put(DC, "abstract", format_args!("\"{}\"", text(&mut random, length)))?;
        put(DC, "creator", format_args!("<{BASE}author/{}>", random.popular(books / 8 + 1)))?;
        put(DC, "issued", format_args!("\"{year}-{month:02}-{day:02}\"^^<{XSD}date>"))?;
        put(DC, "subject", format_args!("<{BASE}keyword/{keyword}>"))?;
        put(BASE, "partOf", format_args!("<{BASE}book/{}>", random.below(book / 8 + 1)))?;
        put(BASE, "cites", format_args!("<{BASE}book/{}>", random.below(books)))?;
        put(BASE, "pages", format_args!("\"{}\"^^<{XSD}integer>", 20 + random.below(900)))?;
        put(
            BASE,
            "value",
            format_args!("\"{}.{}0\"^^<{XSD}decimal>", random.below(90_000), random.below(10)),
        )?;
    }
    Ok(out.flush()?)
}
