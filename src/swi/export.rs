//! Writes a view as a directory that SWI-Prolog attaches.

use std::borrow::Cow;
use std::io::{BufWriter, Write};
use std::path::Path;

use foldhash::HashMap;

use super::directory::PREFIXES;
use super::numbers::Numbers;
use super::report::excerpt;
use super::target::Target;
use crate::engine::View;
use crate::engine::read::{KeyPattern, Match, Matches, Member};
use crate::error::{Error, Result};
use crate::hint::{Hint, Reason};
use crate::syntax::prolog::{self, Spacing, Term};
use crate::syntax::swi::file_name;
use crate::syntax::swi::literal;
use crate::syntax::swi::resource::{self, Role};
use crate::syntax::swi::snapshot_writer::{Object, SnapshotWriter};
use crate::term::key::{self, Parts};
use crate::term::{local, ntriples};

/// SWI-Prolog's own flush appends `.trp.new`, and file systems stop at 255 bytes.
const LONGEST_NAME: usize = 255 - ".trp.new".len();

/// The options of [`View::export_swi`].
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Export {
    merge_numbers: bool,
}

impl Export {
    /// The options under which SWI-Prolog gets exactly the same triples.
    pub fn new() -> Self {
        Self::default()
    }

    /// Allows numbers of one datatype that SWI-Prolog takes for equal, such as `1.0` and `1.00`.
    /// It then gives back one of them in place of both.
    pub fn merge_numbers(self, merge_numbers: bool) -> Self {
        Self { merge_numbers }
    }
}

impl View {
    /// Writes every graph and prefix into a new or empty directory, which SWI-Prolog's
    /// `rdf_attach_db/2` then attaches with the same triples, lines and sources.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] if the directory is not empty, or for what SWI-Prolog cannot hold: a
    /// triple term, a base direction, two spellings of one number, or a graph for which it has no
    /// file name of its own. [`Error::Io`] if a file cannot be written, and [`Error::Damaged`] if a
    /// snapshot is damaged. The files that were written are then removed.
    pub fn export_swi(&self, directory: impl AsRef<Path>, options: &Export) -> Result<()> {
        let graphs = self.swi_names()?;
        let mut target = Target::create(directory.as_ref())?;
        let mut numbers = (!options.merge_numbers).then(Numbers::default);
        for (member, atom, base) in graphs {
            self.export_graph(member, &atom, &base, &mut numbers, &mut target)?;
        }
        let mut prefixes = String::new();
        for (alias, namespace) in self.prefixes()?.iter() {
            push_clause(&mut prefixes, "prefix", vec![Term::atom(alias), Term::atom(namespace)]);
        }
        target.write(PREFIXES, prefixes.as_bytes())?;
        target.finish()
    }

    /// Each graph with its atom and its file name.
    fn swi_names(&self) -> Result<Vec<(&Member, String, String)>> {
        let (mut graphs, mut taken) = (Vec::new(), HashMap::default());
        for member in self.dataset.members() {
            let name = member.key.name().unwrap_or_default();
            let refuse = |why: String| {
                let what = format!("the graph {}", excerpt(&name.to_string()));
                Error::invalid(what, format!("SWI-Prolog cannot hold it: {why}; rename it first"))
            };
            let atom =
                atom(member.key.as_bytes(), Role::Graph).map_err(|why| refuse(why.into()))?;
            let base = file_name::of(&atom);
            if base.len() > LONGEST_NAME {
                let length = base.len();
                return Err(refuse(format!(
                    "its file name would have {length} bytes, and {LONGEST_NAME} fit"
                )));
            } else if let Some(other) = taken.insert(base.clone(), name.clone()) {
                return Err(refuse(format!("it would share the file {base}.trp with {other}")));
            }
            graphs.push((member, atom.into_owned(), base));
        }
        Ok(graphs)
    }

    fn export_graph(
        &self,
        member: &Member,
        graph: &str,
        base: &str,
        numbers: &mut Option<Numbers>,
        target: &mut Target,
    ) -> Result<()> {
        let (file, path) = target.file(&format!("{base}.trp"))?;
        let failed = |error| Error::io("write", &path)(error);
        let source = member.graph.properties.sources.last();
        let source =
            source.map(|it| (it.url.as_str(), it.time.map_or(0.0, |time| time.0 as f64 / 1e6)));
        let mut snapshot =
            SnapshotWriter::new(BufWriter::new(file), Some(graph), source).map_err(failed)?;
        // A compound literal's binary form depends on the Prolog that reads it, and its text does
        // not. SWI-Prolog gives a journal to the right graph only if the name is plain.
        let mut journal = (file_name::is_faithful(base) && !base.contains('+')).then(String::new);
        let mut matches =
            Matches::new(self.dataset.clone(), KeyPattern::in_graph(member.key.clone()));
        while let Some(found) = matches.next()? {
            let [subject, predicate, object] = found.keys;
            let refuse = |why| cannot_hold(&found, why);
            let subject = atom(subject, Role::Node).map_err(refuse)?;
            let predicate = atom(predicate, Role::Iri).map_err(refuse)?;
            if let Some(earlier_spelling) =
                numbers.as_mut().and_then(|numbers| numbers.earlier_spelling(object))
            {
                let why =
                    format!("it would take this number and {} for one", excerpt(earlier_spelling));
                return Err(cannot_hold(&found, Reason::new(why, Hint::MergeNumbers)));
            }
            if let Some(journal) = &mut journal
                && let Some(term) = literal::kept_term(object)
            {
                let object = Term::compound("literal", [term]);
                let mut arguments = vec![Term::atom(subject), Term::atom(predicate), object];
                arguments.extend(found.line.map(|line| Term::Integer(line.get().into())));
                push_clause(journal, "assert", arguments);
                continue;
            }
            let object = match key::parts(object) {
                Some(Parts::Language { direction: Some(_), .. }) => {
                    Err("it has no base directions")
                }
                _ => match literal::atoms(object) {
                    Some((qualifier, text)) => Ok(Object::Literal(qualifier, text)),
                    None => atom(object, Role::Node).map(Object::Resource),
                },
            };
            let object = object.map_err(refuse)?;
            snapshot.triple(&subject, &predicate, object, graph, found.line).map_err(failed)?;
        }
        snapshot.finish().and_then(|mut out| out.flush()).map_err(failed)?;
        match journal.filter(|text| !text.is_empty()) {
            Some(text) => target.write(&format!("{base}.jrn"), text.as_bytes()),
            None => Ok(()),
        }
    }
}

/// The atom for a key, or why there is none.
pub(super) fn atom(key: &[u8], role: Role) -> Result<Cow<'_, str>, &'static str> {
    match key::parts(key) {
        Some(Parts::Triple(_)) => Err("it has no triple terms"),
        Some(Parts::Iri(iri)) if !local::has_scheme(iri) => {
            Err("it would take an IRI without a scheme for a bare name")
        }
        _ => resource::atom(key, role).ok_or("this is no RDF term"),
    }
}

pub(super) fn cannot_hold(found: &Match<'_>, why: impl Into<Reason>) -> Error {
    let Reason { text: why, hint } = why.into();
    let mut quad = String::new();
    ntriples::write_quad(&mut quad, found.keys, found.member.key.as_bytes());
    let what = format!("the quad {}", excerpt(quad.trim_end()));
    Error::invalid(what, Reason { text: format!("SWI-Prolog cannot hold it: {why}"), hint })
}

fn push_clause(out: &mut String, name: &str, arguments: Vec<Term>) {
    prolog::write_argument(out, &Term::compound(name, arguments), Spacing::Wide);
    out.push_str(".\n");
}
