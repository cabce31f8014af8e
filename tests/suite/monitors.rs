//! Callbacks on commits.

use std::sync::{Arc, Mutex};
use std::thread;

use tripledger::io::Load;
use tripledger::{Error, Event, Events, MonitorId, Pattern, QuadPart, Store};

use crate::support::{Shell, commit, contents, graph, quad, set, term};

type Heard = Arc<Mutex<Vec<String>>>;

fn listen(store: &Store, events: Events) -> (MonitorId, Heard) {
    let heard = Heard::default();
    let list = heard.clone();
    let id = store.monitor(events, move |event| {
        let text = match event {
            Event::Begin { nesting, message, .. } => {
                format!("begin {nesting} {}", message.as_deref().unwrap_or("-"))
            }
            Event::End { nesting, .. } => format!("end {nesting}"),
            Event::Assert(quad) => format!("assert {}", quad.object),
            Event::Retract(quad) => format!("retract {}", quad.object),
            Event::Update { old, new, .. } => format!("update {} {}", old.object, new.object),
            Event::NewLiteral(literal) => format!("new {literal}"),
            Event::OldLiteral(literal) => format!("old {literal}"),
            Event::Load(graph) => format!("load {graph}"),
            Event::Unload(graph) => format!("unload {graph}"),
            other => format!("{other:?}"),
        };
        list.lock().unwrap().push(text.replace('"', ""));
    });
    (id, heard)
}

fn take(heard: &Heard) -> String {
    std::mem::take(&mut *heard.lock().unwrap()).join(", ")
}

#[test]
fn a_monitor_hears_real_committed_changes_in_their_order() {
    let store = Store::in_memory();
    commit(&store, &["+s p \"a\" g", "+s p \"shared\" g", "+s p \"shared\" h"]);
    let ((id, all), (_, few)) =
        (listen(&store, Events::ALL), listen(&store, Events::RETRACT | Events::OLD_LITERAL));
    let work = store.transaction(|tx| {
        tx.log("outer");
        tx.assert(&quad("s p \"shared\" h"))?;
        tx.retract(&quad("s p \"shared\" g"))?;
        let _ = tx.transaction(|tx| {
            tx.assert(&quad("s p \"no\" g")).and(Err::<(), _>(Error::abort("no")))
        });
        tx.transaction(|tx| {
            tx.log("inner");
            tx.update_all(Pattern::any().object(&term("\"a\"")), &QuadPart::Object(term("\"b\"")))
        })
    });
    work.unwrap();
    assert_eq!(
        take(&all),
        "begin 0 outer, retract shared, begin 1 inner, update a b, end 1, old a, new b, end 0"
    );
    assert_eq!(take(&few), "retract shared, old a");
    store.view().what_if(|tx| tx.assert(&quad("s p o g"))).unwrap();
    commit(&store, &["+s p o g", "-s p o g"]);
    assert!(store.remove_monitor(id) && !store.remove_monitor(id));
    commit(&store, &["+s p o g"]);
    assert_eq!(take(&all), "");
}

#[test]
fn a_load_and_a_drop_are_told_quad_by_quad_only_on_request() {
    let shell = Shell::new();
    let store = Store::attach(shell.path("db")).unwrap();
    let ((_, all), (_, brief)) = (
        listen(&store, Events::ALL - Events::TRANSACTION),
        listen(&store, Events::ALL - Events::BULK),
    );
    let file = shell.write("data.nt", "<a:s> <a:p> \"x\" .\n");
    store.load([file], &Load::new().graph(graph("g"))).unwrap();
    store.transaction(|tx| tx.drop_graph(&graph("g"))).unwrap();
    assert_eq!(take(&all), "load <local:/g>, assert x, new x, unload <local:/g>, retract x, old x");
    assert_eq!(
        take(&brief),
        "begin 0 -, load <local:/g>, end 0, begin 0 -, unload <local:/g>, end 0"
    );
}

#[test]
fn commits_of_many_threads_are_told_in_order_and_never_mixed() {
    let dir = tempfile::tempdir().unwrap();
    let store = Store::attach(&dir).unwrap();
    let (_, heard) = listen(&store, Events::TRANSACTION | Events::ASSERT);
    let next =
        || store.transaction(|tx| tx.assert(&quad(&format!("s p \"{}\" g", tx.commit())))).unwrap();
    thread::scope(|scope| {
        (0..8).for_each(|_| drop(scope.spawn(|| (0..25).for_each(|_| _ = next()))))
    });
    let expected: Vec<_> = (0..200).map(|n| format!("begin 0 -, assert {n}, end 0")).collect();
    assert_eq!(take(&heard), expected.join(", "));
}

#[test]
fn a_monitor_may_panic_or_write_without_harm() {
    let dir = tempfile::tempdir().unwrap();
    let store = Arc::new(Store::attach(&dir).unwrap());
    store.monitor(Events::ALL, |_| panic!("on purpose"));
    let same = Arc::downgrade(&store);
    store.monitor(Events::ASSERT, move |_| {
        _ = commit(&same.upgrade().unwrap(), &["+s p derived g"])
    });
    let (_, heard) = listen(&store, Events::ASSERT);
    assert_eq!(commit(&store, &["+s p o g"]), Some(1));
    assert_eq!(take(&heard), "assert <local:/o>, assert <local:/derived>");
    drop(store);
    assert_eq!(contents(&Store::attach(&dir).unwrap().view()), set(["s p derived g", "s p o g"]));
}
