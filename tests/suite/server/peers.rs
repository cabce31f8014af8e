//! Clients that others wrote: SWI-Prolog and SPARQLWrapper.

use std::process::Command;

use super::{OBJECTS, Served, sample};
use crate::manifest::has;
use crate::swipl::Swipl;

#[track_caller]
fn python(script: &str, served: &Served) {
    let output = Command::new("python3")
        .arg(format!("{}/tests/suite/server/{script}", env!("CARGO_MANIFEST_DIR")))
        .arg(format!("http://{}/", served.address))
        .env("no_proxy", "*")
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}

#[test]
fn swi_prolog_asks_with_sparql_query() {
    let shell = sample();
    let Some(swipl) = Swipl::of(&shell) else { return };
    shell.run(&["update", "db", "INSERT DATA { <t> <name> 'Zoë <&>'@nl }"]).ok();
    let served = Served::new(&shell, &[]);
    let (host, port) = served.address.split_once(':').unwrap();
    let ask = |query: &str, more: &str| {
        swipl.run(&format!(
            "use_module(library(semweb/sparql_client)), use_module(library(semweb/turtle)), \
             use_module(library(semweb/rdf_ntriples)), \
             forall(sparql_query('{query}', Row, \
                 [scheme(http), host('{host}'), port({port}), bypass_proxy(true){more}]), \
             (writeq(Row), nl))"
        ))
    };
    let number =
        |n| format!("row(literal(type('http://www.w3.org/2001/XMLSchema#integer','{n}')))\n");
    assert_eq!(ask("SELECT ?o { <s> ?p ?o } ORDER BY ?o", ""), number(1) + &number(2));
    assert_eq!(ask(OBJECTS, ", search([at=1])"), number(1));
    let name = "literal(lang(nl,'Zoë <&>'))";
    assert_eq!(ask("SELECT * { ?s <name> ?o }", ""), format!("row('local:/t',{name})\n"));
    assert_eq!(ask("ASK { <s> <p> 2 }", ""), "true\n");
    assert_eq!(ask("DESCRIBE <t>", ""), format!("rdf('local:/t','local:/name',{name})\n"));
}

#[test]
fn sparqlwrapper_asks_and_updates() {
    if has("SPARQLWrapper", &["python3", "-c", "import SPARQLWrapper"]) {
        let shell = sample();
        shell.write("token", "sesame");
        python("wrapper.py", &Served::new(&shell, &["--writable", "--token-file", "token"]));
    }
}
