//! What the pack for SWI-Prolog in `bindings/prolog` needs beyond the public interface.

mod saved;
mod scan;
mod sources;
mod terms;

pub use saved::{read_saved, write_saved};
pub use scan::{Dictionary, Scan};
pub use sources::{copy_sources, set_source};
pub use terms::{Shape, graph, graph_atom, iri, language, literal, node, shape, typed};

pub use crate::syntax::swi::resource::Role;
