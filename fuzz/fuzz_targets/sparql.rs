//! Any text as a query and as an update: it is refused or it runs, and it stops when told to.

#![no_main]

use std::time::Duration;

use tripledger::io::Format;
use tripledger::sparql::{Answer, Options, Parser, ResultFormat};
use tripledger::{Error, Pattern, Store};

const DATA: &str =
    "INSERT DATA { <a> <p> <b>, 1, 'x'@en . GRAPH <g> { <a> <p> <b> . <b> <p> [ <q> 2.5 ] } }";

libfuzzer_sys::fuzz_target!(|text: &str| {
    let (query, update) = (Parser::new().query(text), Parser::new().update(text));
    for error in [query.as_ref().err(), update.as_ref().err()].into_iter().flatten() {
        assert!(matches!(error, Error::Syntax(_) | Error::Limit { .. }), "{error}");
    }
    if query.is_err() && update.is_err() {
        return;
    }
    let store = Store::in_memory();
    store.update(DATA).unwrap();
    // These options allow neither LOAD nor SERVICE, so no input reaches a file or the network.
    let options = Options::new().timeout(Duration::from_millis(100)).memory(32 << 20);
    if let Ok(query) = query {
        let written = query.run(&store.view(), &options).and_then(|answer| match answer {
            Answer::Graph(triples) => triples.write(std::io::sink(), Format::NTriples),
            answer => answer.write(std::io::sink(), ResultFormat::Json),
        });
        assert!(!matches!(written, Err(Error::Damaged(_))), "{written:?}");
    }
    if let Ok(update) = update {
        let _ = store.transaction(|tx| update.run(tx, &options));
        store.view().quads(Pattern::any()).for_each(|quad| drop(quad.unwrap()));
    }
});
