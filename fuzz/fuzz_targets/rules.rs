//! Any text as a program: it is read or refused, and what it compiles to is SPARQL.

#![no_main]

use std::time::Duration;

use tripledger::rules::{Program, Question};
use tripledger::sparql::{Options, Parser};
use tripledger::term::Prefixes;
use tripledger::{Error, Store};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let Ok(program) = Program::new().read("program", text) else { return };
    let options = Options::new().timeout(Duration::from_secs(1)).memory(64 << 20);
    for question in ["main(X, Y)", "path(a, Y)"].map(Question::new) {
        if let Ok(query) = program.compile(&question, &Prefixes::default())
            && let Err(Error::Syntax(error)) = Parser::new().query(&query)
        {
            panic!("{error} in {query}");
        }
        let _ = program.run(&question, &Store::in_memory().view(), &options);
    }
});
