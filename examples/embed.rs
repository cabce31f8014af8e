//! Keeps a small knowledge graph in a directory: load, edit, attach again, look back, undo.
//!
//! Run it with `cargo run --example embed`.

use tripledger::history::Undo;
use tripledger::io::{Load, Source};
use tripledger::oxrdf::{Literal, NamedNode};
use tripledger::{Pattern, QuadPart, Store, View};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let directory = tempfile::tempdir()?;
    let museum = |name| NamedNode::new(format!("http://example.org/museum/{name}"));
    let (painting, room) = (museum("night-watch")?, museum("room")?);
    let its_room = Pattern::any().subject(&painting).predicate(&room);
    let show = |when: &str, view: &View| -> tripledger::Result<()> {
        view.quads(its_room)
            .try_for_each(|quad| quad.map(|quad| println!("{when}: room {}", quad.object)))
    };

    let store = Store::attach(&directory)?;
    let turtle = include_str!("museum.ttl").as_bytes();
    store
        .load([Source::reader("museum.ttl", turtle)], &Load::new().graph(museum("collection")?))?;
    let loaded = store.view().commit();

    // When this returns, the change survives a power cut.
    store.transaction(|tx| {
        tx.log("moved(by(jan))");
        tx.update_all(its_room, &QuadPart::Object(Literal::from(3).into()))
    })?;
    store.detach()?;

    let store = Store::attach(&directory)?;
    show("now", &store.view())?;
    show("after the load", &store.view_at(loaded)?)?;

    store.undo(Undo::commit(store.view().commit()))?;
    show("after the undo", &store.view())?;
    for commit in store.history()?.log() {
        let commit = commit?;
        println!("commit {}: {}", commit.number(), commit.message().unwrap_or("(no message)"));
    }
    Ok(store.detach()?)
}
