//! What updates do, beyond what the W3C's suites ask.

use tripledger::sparql::{Options, Parser};
use tripledger::{Error, Store};

use super::endpoint::{Endpoint, response};
use super::{rows, store};
use crate::support::{Shell, contents, iri, set};

fn update(store: &Store, text: &str, options: &Options) -> Result<(), Error> {
    let update = Parser::new().update(text)?;
    store.transaction(|tx| update.run(tx, options)).map(drop)
}

#[test]
fn a_request_is_one_commit_or_none() {
    let directory = tempfile::tempdir().unwrap();
    let store = Store::attach(&directory).unwrap();
    let before = store.view().commit();
    let failing = store.update("INSERT DATA { <a> <p> <b> } ; DROP GRAPH <missing>");
    assert!(matches!(failing, Err(Error::NoSuchGraph(_))));
    assert_eq!((store.view().commit(), contents(&store.view())), (before, set([])));
    let committed = store
        .update("INSERT DATA { <a> <p> <b> } ; MOVE DEFAULT TO <g> ; COPY <g> TO <h>")
        .unwrap();
    assert_eq!(committed.number().unwrap().to_string(), "1");
    assert_eq!(contents(&store.view()), set(["a p b g", "a p b h"]));
}

#[test]
fn declarations_may_stand_before_any_operation() {
    let store = Store::in_memory();
    let text = "\u{FEFF}PREFIX a: <one/> INSERT DATA { a:s <p> ';' } ; BASE <two/> PREFIX b: <> INSERT DATA { a:s b:p <o> } ;";
    store.update(text).unwrap();
    assert_eq!(
        contents(&store.view()),
        set([r#"one/s p ";" DEFAULT"#, "one/s two/p two/o DEFAULT"])
    );
    assert_eq!(Parser::new().update("PREFIX a: <a>\nCLEAR\n  ALL").unwrap().summary(), "CLEAR ALL");
}

#[test]
fn copying_a_missing_graph_leaves_the_target_alone() {
    let store = store("<g> { <a> <p> <b> }");
    for verb in ["COPY", "MOVE", "ADD"] {
        assert!(matches!(
            store.update(&format!("{verb} <misspelt> TO <g>")),
            Err(Error::NoSuchGraph(_))
        ));
        store.update(&format!("{verb} SILENT <misspelt> TO <g>")).unwrap();
    }
    assert_eq!(contents(&store.view()), set(["a p b g"]));
}

#[test]
fn where_sees_the_union_only_when_asked_and_a_transfer_never() {
    let (store, union) = (store("<g> { <a> <p> <b> }"), Options::new().union(true));
    update(&store, "INSERT { ?s <q> ?o } WHERE { ?s <p> ?o }", &Options::new()).unwrap();
    update(&store, "ADD DEFAULT TO <h> ; INSERT { ?s <r> ?o } WHERE { ?s <p> ?o }", &union)
        .unwrap();
    assert_eq!(contents(&store.view()), set(["a p b g", "a r b DEFAULT"]));
    let using = Options::new().default_graph(iri("g"));
    update(&store, "INSERT { ?s <u> ?o } WHERE { ?s ?p ?o FILTER(?p = <p>) }", &using).unwrap();
    assert!(contents(&store.view()).contains("a u b DEFAULT"));
    assert!(matches!(
        update(&store, "WITH <g> DELETE { ?s ?p ?o } WHERE { ?s ?p ?o }", &using),
        Err(Error::Invalid { .. })
    ));
}

#[test]
fn all_deletions_come_before_all_insertions() {
    let store = store("<a> <p> <b> . <b> <p> <a> .");
    store.update("DELETE { ?s <p> ?o } INSERT { ?o <p> ?s } WHERE { ?s <p> ?o }").unwrap();
    assert_eq!(contents(&store.view()), set(["a p b DEFAULT", "b p a DEFAULT"]));
}

#[test]
fn inserted_blank_nodes_are_new_each_time() {
    let store = Store::in_memory();
    for _ in 0..2 {
        store.update("INSERT DATA { _:x <p> _:x }").unwrap();
    }
    assert_eq!(rows(&store.view(), "SELECT (COUNT(*) AS ?n) { ?x <p> ?x }"), "2");
}

#[test]
fn load_needs_permission_and_is_whole_or_absent() {
    let endpoint = Endpoint::start(|request| match request.path() {
        "/good" => response("200 OK", "text/turtle", "<local:/a> <local:/p> <local:/web> ."),
        _ => response("200 OK", "text/turtle", "<local:/a> <local:/p> <local:/half> . oops"),
    });
    let (store, shell) = (Store::in_memory(), Shell::new());
    let file = format!(
        "LOAD <file://{}>",
        shell.write("a.nt", "<local:/a> <local:/p> <local:/file> .").display()
    );
    let (web, url) = (Options::new().allow_load(true), &endpoint.url);
    assert!(matches!(
        update(&store, &format!("LOAD SILENT <{url}/good>"), &Options::new()),
        Err(Error::Forbidden { .. })
    ));
    assert!(matches!(update(&store, &file, &web), Err(Error::Forbidden { .. })));
    assert!(matches!(update(&store, &format!("LOAD <{url}/bad>"), &web), Err(Error::Syntax(_))));
    update(&store, &format!("LOAD SILENT <{url}/bad> ; LOAD <{url}/good> INTO GRAPH <g>"), &web)
        .unwrap();
    update(&store, &file, &Options::new().allow_load_files(true)).unwrap();
    assert_eq!(contents(&store.view()), set(["a p web g", "a p file DEFAULT"]));
}

#[test]
fn a_timeout_ends_a_load_that_waits_for_its_server() {
    let endpoint = Endpoint::start(|_| String::new());
    let options = Options::new().allow_load(true).timeout(std::time::Duration::from_millis(50));
    let result = update(&Store::in_memory(), &format!("LOAD SILENT <{}/>", endpoint.url), &options);
    assert!(matches!(result, Err(Error::TimedOut { .. })), "{result:?}");
}

#[test]
fn the_password_of_a_load_stays_out_of_the_commits_message() {
    let request = "LOAD <https://jan:secret@example.org/a@b>  INTO GRAPH <mailto:jan@example.org>";
    let update = tripledger::sparql::Parser::new().update(request).unwrap();
    assert_eq!(
        update.summary(),
        "LOAD <https://example.org/a@b> INTO GRAPH <mailto:jan@example.org>"
    );
    let request = "LOAD<https://example.org/a>;LOAD<https://jan:secret@example.org/b>";
    let update = tripledger::sparql::Parser::new().update(request).unwrap();
    assert_eq!(update.summary(), "LOAD<https://example.org/a>;LOAD<https://example.org/b>");
}
