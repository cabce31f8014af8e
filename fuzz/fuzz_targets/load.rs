//! Any bytes as RDF: a load fails and leaves nothing, or every writer's output reads back the same.
//! Plain ASCII in N-Quads and TriG must also mean what it means to oxttl.
//!
//! The first byte chooses the format and the second what is done on an error.

#![no_main]

use tripledger::io::{Comparison, Dump, Format, Load, OnError, Source};
use tripledger::oxrdf::Quad;
use tripledger::{Error, Pattern, Store};

const FORMATS: [Format; 8] = [
    Format::NTriples,
    Format::NQuads,
    Format::Turtle,
    Format::TriG,
    Format::RdfXml,
    Format::JsonLd,
    Format::Rdfa,
    Format::Trp,
];

fn load(text: &[u8], format: Option<Format>, mode: OnError) -> Result<(Store, Vec<Quad>), Error> {
    let store = Store::in_memory();
    let options = format.into_iter().fold(Load::new().concurrency(1).on_error(mode), Load::format);
    if let Err(error) = store.load([Source::reader("input", text)], &options) {
        assert!(!matches!(error, Error::Damaged(_)), "{error}");
        assert_eq!(store.view().graphs().count(), 0, "{error}");
        return Err(error);
    }
    let quads = store.view().quads(Pattern::any()).map(Result::unwrap).collect();
    Ok((store, quads))
}

fn are_same(first: &[Quad], second: &[Quad]) -> bool {
    match Comparison::of_quads(first, second) {
        Err(Error::Limit { .. }) => true,
        comparison => comparison.unwrap().is_isomorphic(),
    }
}

fn by_oxttl(text: &[u8], format: Format) -> Option<Option<Vec<Quad>>> {
    let trig = oxttl::TriGParser::new().with_base_iri("local:/").unwrap();
    // oxttl can be made to recurse, and needs a line end behind some last tokens.
    let is_plain = text.len() < 2000
        && text.ends_with(b"\n")
        && text.iter().all(|byte| matches!(byte, b'\n' | b' '..=b'~'));
    match format {
        Format::NQuads if is_plain => {
            Some(oxttl::NQuadsParser::new().for_slice(text).map(Result::ok).collect())
        }
        Format::TriG if is_plain => Some(trig.for_slice(text).map(Result::ok).collect()),
        _ => None,
    }
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let [format, mode, text @ ..] = input else { return };
    let format = FORMATS.get(usize::from(format.wrapping_sub(b'0'))).copied();
    let mode = [OnError::Abort, OnError::Skip, OnError::Keep][usize::from(mode % 3)];
    let Ok((store, quads)) = load(text, format, mode) else { return };
    if let Some(expected) =
        format.filter(|_| mode == OnError::Abort).and_then(|it| by_oxttl(text, it))
    {
        assert!(are_same(&quads, &expected.expect("oxttl refuses it")));
    }
    let has_graphs = quads.iter().any(|quad| !quad.graph_name.is_default_graph());
    for format in [Format::NQuads, Format::TriG, Format::RdfXml] {
        let mut dump = Vec::new();
        match store.view().dump(&mut dump, &Dump::new().format(format)) {
            Err(Error::Inexpressible(_)) => continue,
            Ok(_) if has_graphs && !format.has_graphs() => continue,
            written => drop(written.unwrap()),
        }
        let shown = String::from_utf8_lossy(&dump);
        let (_, again) = load(&dump, Some(format), OnError::Keep).expect(&shown);
        assert!(are_same(&quads, &again), "{shown}");
    }
});
