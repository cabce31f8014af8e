//! The files of `rdf_save_db/1,2`, with their blank nodes as they are.

use std::io::Write;
use std::path::Path;

use oxrdf::{GraphNameRef, Quad};

use super::terms;
use crate::engine::View;
use crate::engine::read::{KeyPattern, Matches};
use crate::error::{Error, Result};
use crate::swi::export::{atom, cannot_hold};
use crate::syntax::swi::literal;
use crate::syntax::swi::resource::Role;
use crate::syntax::swi::snapshot::{self, Flaw, Snapshot};
use crate::syntax::swi::snapshot_writer::{Object, SnapshotWriter};
use crate::term::GraphKey;

/// Writes one graph or all of them.
///
/// # Errors
///
/// [`Error::Invalid`] for a triple term, and [`Error::Output`] if `out` fails.
pub fn write_saved(view: &View, graph: Option<GraphNameRef<'_>>, out: impl Write) -> Result<()> {
    let name = graph.map(terms::graph_atom);
    let mut snapshot = SnapshotWriter::new(out, name.as_deref(), None).map_err(Error::Output)?;
    let pattern = KeyPattern { graph: graph.map(GraphKey::new), ..KeyPattern::default() };
    let mut matches = Matches::new(view.dataset.clone(), pattern);
    while let Some(found) = matches.next()? {
        let atom = |key, role| atom(key, role).map_err(|why| cannot_hold(&found, why));
        let [subject, predicate, object] = found.keys;
        let object = match literal::atoms(object) {
            Some((qualifier, text)) => Object::Literal(qualifier, text),
            None => Object::Resource(atom(object, Role::Node)?),
        };
        let (subject, predicate) = (atom(subject, Role::Node)?, atom(predicate, Role::Iri)?);
        let graph = atom(found.member.key.as_bytes(), Role::Graph)?;
        snapshot.triple(&subject, &predicate, object, &graph, found.line).map_err(Error::Output)?;
    }
    snapshot.finish().and_then(|mut out| out.flush()).map_err(Error::Output)
}

/// The quads of a file, each with its source line or 0.
///
/// # Errors
///
/// [`Error::Io`] if the file cannot be read, and [`Error::Invalid`] if it is no such file.
pub fn read_saved(path: &Path) -> Result<Vec<(Quad, u32)>> {
    let bytes = std::fs::read(path).map_err(Error::io("read", path))?;
    let in_file = |flaw: Flaw| flaw.in_file(path);
    let (mut saved, mut quads) = (Snapshot::new(&bytes).map_err(in_file)?, Vec::new());
    while let Some(triple) = saved.next_triple().map_err(in_file)? {
        let object = match triple.object {
            snapshot::Object::Resource(atom) => terms::node(saved.atom(atom)).into(),
            snapshot::Object::Literal(id) => {
                let literal = saved.literal(id).map_err(in_file)?;
                match (&literal.qualifier, &literal.value) {
                    (literal::Qualifier::Language(tag), literal::Value::Atom(text)) => {
                        terms::language(tag, text)?.into()
                    }
                    _ => terms::to_rdf(&literal)?.into(),
                }
            }
        };
        let quad = Quad {
            subject: terms::node(saved.atom(triple.subject)),
            predicate: terms::iri(saved.atom(triple.predicate)),
            object,
            graph_name: terms::graph(saved.atom(triple.graph)),
        };
        quads.push((quad, triple.line.map_or(0, Into::into)));
    }
    Ok(quads)
}
