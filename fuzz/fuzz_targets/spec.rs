//! Any text as a spec and as a literal: a spec prints as it parses, and a literal has its tokens.

#![no_main]

use tripledger::oxrdf::vocab::rdfs;
use tripledger::oxrdf::{GraphName, Literal, Quad};
use tripledger::text::{Spec, Token, WordIndex};
use tripledger::{Error, Store};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let (store, literal) = (Store::in_memory(), Literal::from(text));
    let quad = Quad::new(rdfs::LABEL, rdfs::LABEL, literal.clone(), GraphName::DefaultGraph);
    store.transaction(|tx| tx.assert(&quad)).unwrap();
    let view = store.view();
    for token in WordIndex::new().tokens(&literal).into_iter().take(8) {
        let spec = match &token {
            Token::Word(word) => [Spec::case, Spec::prefix, Spec::stem, Spec::sounds]
                .into_iter()
                .fold(Spec::token(token.clone()), |spec, test| spec.and(test(word))),
            _ => Spec::token(token),
        };
        assert_eq!(view.find_literals(&spec).unwrap(), std::slice::from_ref(&literal), "{spec}");
    }
    let Ok(spec) = text.parse::<Spec>() else { return };
    let printed = spec.to_string();
    // A lone token prints as a bare word, which reads as plain words.
    assert_eq!(format!("and({printed})").parse::<Spec>().ok().as_ref().unwrap_or(&spec), &spec);
    match view.find_literals(&spec) {
        Ok(found) => assert!(!found.is_empty() || view.token_expansions(&spec).unwrap().is_empty()),
        Err(error) => assert!(matches!(error, Error::Invalid { .. }), "{error}"),
    }
});
