//! A store's prefixes, from its ledger's files alone.
//!
//! Recovery's way to read the ledger needs `state` and refuses damage, which would keep a filter
//! such as `ex:b` from working on just the stores that need inspecting.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::disk::Directory;
use crate::error::Result;
use crate::files::layout::Stem;
use crate::files::listing::Listing;
use crate::graph::Graph;
use crate::journal::{Item, Reader};
use crate::snapshot::Snapshot;
use crate::store::prefix_of;
use crate::term::{Bounds, GraphKey, Order};

/// Adds the registered aliases with their namespaces, as far as the files can be read.
pub(super) fn read(dir: &Directory, registered: &mut BTreeMap<String, String>) -> Result<()> {
    let mut change = |keys: [&[u8]; 3], adds: bool| match prefix_of(keys) {
        Some((alias, namespace)) if adds => drop(registered.insert(alias.into(), namespace.into())),
        Some((alias, _)) => drop(registered.remove(alias)),
        None => {}
    };
    let stem = Stem::of(&GraphKey::ledger());
    if let Some(file) = dir.find(&stem.snapshot())? {
        let graph = Graph::new(Arc::new(Snapshot::open(file.contents()?, file.path().into())?));
        let (mut scan, mut room) = (graph.scan(Bounds::all(Order::Spo))?, Default::default());
        while let Some((triple, _)) = scan.next(&graph)? {
            change(graph.keys(triple, &mut room)?, true);
        }
    }
    let present = Listing::read(dir)?.graphs.remove(&stem).unwrap_or_default();
    for (name, _) in present.journals(&stem) {
        let Some(file) = dir.find(&name)? else { continue };
        let mut reader = Reader::open(file, None)?;
        while let Some(item) = reader.next()? {
            let Item::Frame(frame) = item else { continue };
            for record in reader.records(&frame)? {
                let (removed, added) = record?.effect();
                removed.into_iter().for_each(|it| change(it.keys, false));
                added.into_iter().for_each(|it| change(it.keys, true));
            }
        }
    }
    Ok(())
}
