//! Writing RDF: the options, the calls and the report.

use std::fmt;
use std::io::Write;
use std::path::Path;

use oxiri::Iri;
use oxrdf::{GraphName, GraphNameRef, NamedOrBlankNode, QuadRef};

use super::compression::Compression;
use super::output::{Cancellable, OneFile, Output};
#[cfg(feature = "parquet")]
use super::parquet::Contents;
use super::quad_set::QuadSet;
use super::write::Style;
use super::write::quads::{Quads, Sorted, Stored, Union, collect};
use super::{Format, write};
use crate::cancel::Cancel;
use crate::commit::CommitId;
use crate::engine::View;
use crate::error::{Error, Result};
use crate::term::{GraphKey, Prefixes, key};

/// The bound on the files of a directory, unless another is chosen.
const MAX_FILE_SIZE: u64 = 256 << 20;
/// A lower bound would leave no room beside the footer.
const LEAST_FILE_SIZE: u64 = 64 << 10;

/// What to write, and how. The default is all graphs as N-Quads.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Dump {
    format: Option<Format>,
    graphs: Vec<GraphName>,
    subjects: Vec<NamedOrBlankNode>,
    prefixes: Vec<(String, String)>,
    base: Option<String>,
    is_canonical: bool,
    omits: bool,
    /// Whether the names of the graphs are left out even of a format that has a place for them.
    pub(crate) merges_graphs: bool,
    max_file_size: Option<u64>,
    cancel: Cancel,
}

/// What a dump wrote, and what its format had no place for.
#[derive(Clone, Debug)]
pub struct DumpReport {
    pub(crate) triples: u64,
    pub(crate) omissions: Vec<Omission>,
}

/// Something that is not in a dump because its format cannot express it. It displays as a sentence.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Omission {
    /// The triples of several graphs, or of a named one that was not asked for, lost their graph.
    #[non_exhaustive]
    GraphNames {
        /// How many graphs were written as one.
        count: usize,
    },
    /// Graphs without triples left no trace.
    #[non_exhaustive]
    EmptyGraphs {
        /// How many.
        count: usize,
    },
    /// Triples were left out, as [`Dump::omit_inexpressible`] allows.
    #[non_exhaustive]
    Triples {
        /// How many.
        count: u64,
        /// The first of them, and why.
        first: String,
    },
}

impl DumpReport {
    /// The number of triples or quads written.
    pub fn triples(&self) -> u64 {
        self.triples
    }

    /// What was lost on the way.
    pub fn omissions(&self) -> &[Omission] {
        &self.omissions
    }
}

impl fmt::Display for Omission {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::GraphNames { count: 1 } => {
                f.write_str("this format has no graphs, so the graph's name is not written; trig and nq keep it")
            }
            Self::GraphNames { count } => {
                write!(f, "this format has no graphs, so {count} graphs are written as one; trig and nq keep them apart")
            }
            Self::EmptyGraphs { count } => {
                write!(f, "this format cannot name an empty graph, and trig can; left out: {count}")
            }
            Self::Triples { count, first } => write!(f, "{first}; triples left out: {count}"),
        }
    }
}

impl Dump {
    /// The default options.
    pub fn new() -> Self {
        Self::default()
    }

    /// The syntax. [`Format::Trp`] holds exactly one graph, and [`Format::Rdfa`] is refused.
    pub fn format(self, format: Format) -> Self {
        Self { format: Some(format), ..self }
    }

    /// Writes this graph, which must exist, and any others so chosen, instead of all.
    pub fn graph(mut self, graph: impl Into<GraphName>) -> Self {
        self.graphs.push(graph.into());
        self
    }

    /// Writes this subject, and any others so chosen, with the blank nodes that they lead to.
    pub fn subject(mut self, subject: impl Into<NamedOrBlankNode>) -> Self {
        self.subjects.push(subject.into());
        self
    }

    /// A prefix to use beside the store's.
    pub fn prefix(mut self, alias: impl Into<String>, namespace: impl Into<String>) -> Self {
        self.prefixes.push((alias.into(), namespace.into()));
        self
    }

    /// Declares this base in Turtle, TriG and RDF/XML, and writes the IRIs under it as relative.
    pub fn base(self, iri: impl Into<String>) -> Self {
        Self { base: Some(iri.into()), ..self }
    }

    /// Gives the same bytes for all data that differs only in the labels of blank nodes. It sorts in
    /// memory, and ignores the prefixes that were registered in the store.
    pub fn canonical(self, is_canonical: bool) -> Self {
        Self { is_canonical, ..self }
    }

    /// Leaves out and reports the triples that the format cannot express. Without this they are an
    /// [`Error::Inexpressible`], before anything is written.
    pub fn omit_inexpressible(self, omits: bool) -> Self {
        Self { omits, ..self }
    }

    /// Makes [`View::dump_file`] write Parquet as a directory of files that have at most this many
    /// bytes, which must be 64 KiB or more. Only a file of one huge row can be larger.
    pub fn max_file_size(self, bytes: u64) -> Self {
        Self { max_file_size: Some(bytes), ..self }
    }

    /// Ends the dump with [`Error::Cancelled`] once `cancel` is used. [`View::dump_file`] then leaves
    /// the file as it was.
    pub fn cancel(self, cancel: &Cancel) -> Self {
        Self { cancel: cancel.clone(), ..self }
    }

    /// Writes quads that are in no store, such as the answer to a query. They are held in memory.
    ///
    /// # Errors
    ///
    /// [`Error::Limit`] if a term is too large, and the errors of [`View::dump`] that concern the
    /// format and the output.
    pub fn write_quads<'a>(
        &self,
        quads: impl IntoIterator<Item = impl Into<QuadRef<'a>>>,
        out: impl Write,
    ) -> Result<DumpReport> {
        self.check_one_file()?;
        let mut set = QuadSet::from_quads(quads)?;
        let chosen: Vec<_> = self.graphs.iter().map(GraphKey::new).collect();
        let QuadSet { terms, quads, .. } = &mut set;
        quads.retain(|(ids, _)| {
            chosen.is_empty() || chosen.iter().any(|graph| graph.as_bytes() == terms.get(ids[3]))
        });
        let mut graphs: Vec<_> = quads.iter().map(|(ids, _)| ids[3]).collect();
        graphs.sort_unstable();
        graphs.dedup();
        let omission = self.omitted_names(graphs.iter().map(|&graph| terms.get(graph)));
        if !self.chosen_format().has_graphs() {
            let default = terms.intern(&[]);
            quads.iter_mut().for_each(|(ids, _)| ids[3] = default);
        }
        let quads = Sorted::new(set, false)?;
        self.write(&quads, None, Prefixes::default(), omission, &mut OneFile(out))
    }

    /// The same options, with this format unless they have one.
    pub(crate) fn or_format(&self, format: Format) -> Self {
        Self { format: self.format.or(Some(format)), ..self.clone() }
    }

    fn check_one_file(&self) -> Result<()> {
        match self.max_file_size {
            Some(_) => Err(Error::invalid("a size for the files", "it needs a directory to write")),
            None => Ok(()),
        }
    }

    /// The format and the size of the files that a dump to `path` has. It is a directory if they
    /// have a size.
    #[doc(hidden)]
    pub fn layout(&self, path: &Path) -> (Format, Option<u64>) {
        let named = Format::from_path(path);
        let format = self.format.or(named).unwrap_or(Format::NQuads);
        let is_file = path.metadata().map_or(named == Some(format), |found| !found.is_dir());
        let usual = (format == Format::Parquet && !is_file).then_some(MAX_FILE_SIZE);
        (format, self.max_file_size.or(usual))
    }

    /// Replaces a file or a directory with what `write` writes, given the options that fit the path.
    #[doc(hidden)]
    pub fn to_path<T>(
        &self,
        path: &Path,
        write: impl FnOnce(&mut dyn Output, &Self) -> Result<T>,
    ) -> Result<T> {
        let (format, max_file_size) = self.layout(path);
        let options = Self { format: Some(format), max_file_size, ..self.clone() };
        if max_file_size.is_some() {
            return write::directory::replace(path, |out| write(out, &options));
        }
        let write = |out: &mut dyn Write| write(&mut OneFile(out), &options);
        write::file::replace(path, |out| match Compression::from_name(&path.to_string_lossy()) {
            Some(compression) => compression.encode(out, write),
            None => write(out),
        })
    }

    /// The chosen graphs, if the other options suit a dump of the history.
    pub(crate) fn graphs_of_history(&self) -> Result<Vec<GraphKey>> {
        if self.format.is_some_and(|format| format != Format::Parquet) {
            return Err(Error::invalid("a history", "only Parquet can hold it"));
        }
        if self.is_canonical || !self.subjects.is_empty() {
            let reason = "it has no canonical form, and cannot be limited to subjects";
            return Err(Error::invalid("a history", reason));
        }
        self.check_file_size(Format::Parquet)?;
        Ok(self.graphs.iter().map(GraphKey::new).collect())
    }

    fn check_file_size(&self, format: Format) -> Result<()> {
        let reason = match self.max_file_size {
            Some(_) if format != Format::Parquet => "only Parquet is split into files",
            Some(..LEAST_FILE_SIZE) => "it must be at least 64 KiB",
            _ => return Ok(()),
        };
        Err(Error::invalid("a size for the files", reason))
    }

    #[cfg(feature = "parquet")]
    pub(crate) fn rows<'a>(
        &self,
        out: &'a mut dyn Output,
        contents: Contents,
    ) -> Result<write::table::Rows<'a>> {
        write::table::Rows::new(out, self.max_file_size, self.omits, contents)
    }

    #[cfg(feature = "parquet")]
    fn write_table(
        &self,
        quads: &dyn Quads,
        commit: Option<CommitId>,
        out: &mut dyn Output,
    ) -> Result<DumpReport> {
        let contents = match self.is_canonical {
            true => Contents { id: write::table::id_of(quads)?, commit: None, has_history: false },
            false => Contents::new(commit, false)?,
        };
        self.rows(out, contents)?.push_all(quads)
    }

    #[cfg(not(feature = "parquet"))]
    fn write_table(
        &self,
        _: &dyn Quads,
        _: Option<CommitId>,
        _: &mut dyn Output,
    ) -> Result<DumpReport> {
        Err(Format::lacks_parquet("the format `parquet`"))
    }

    fn chosen_format(&self) -> Format {
        self.format.unwrap_or(Format::NQuads)
    }

    fn omitted_names<'a>(&self, graphs: impl Iterator<Item = &'a [u8]>) -> Option<Omission> {
        let (count, is_named) = graphs.fold((0, false), |(count, is_named), graph| {
            (count + 1, is_named || !graph.is_empty())
        });
        let is_lost =
            !self.chosen_format().has_graphs() && is_named && (count > 1 || self.graphs.is_empty());
        is_lost.then_some(Omission::GraphNames { count })
    }

    fn write(
        &self,
        quads: &dyn Quads,
        commit: Option<CommitId>,
        mut prefixes: Prefixes,
        omission: Option<Omission>,
        out: &mut dyn Output,
    ) -> Result<DumpReport> {
        self.check_file_size(self.chosen_format())?;
        for (alias, namespace) in &self.prefixes {
            Prefixes::check(alias, namespace)?;
            prefixes.insert(alias, namespace);
        }
        let parse = |base: &String| {
            Iri::parse(crate::term::base::normalized(base).into_owned())
                .map_err(|why| Error::invalid(format!("the base IRI `{base}`"), why))
        };
        let style = Style { prefixes, base: self.base.as_ref().map(parse).transpose()? };
        let subjects: Vec<_> = self.subjects.iter().map(key::of).collect::<Result<_>>()?;
        let mut sorted = None;
        if self.is_canonical || !subjects.is_empty() {
            let mut set = collect(quads, &subjects)?;
            if self.is_canonical {
                set.quads.iter_mut().for_each(|(_, line)| *line = None);
            }
            sorted = Some(Sorted::new(set, self.is_canonical)?);
        }
        let quads = sorted.as_ref().map_or(quads, |sorted| sorted);
        let out = &mut Cancellable(out, &self.cancel);
        let written = match self.chosen_format() {
            Format::Parquet => self.write_table(quads, commit, out),
            format => write::write(quads, format, &style, self.omits, out),
        };
        let mut report = self.cancel.check().and(written)?;
        report.omissions.extend(omission);
        out.flush().map(|()| report).map_err(Error::Output)
    }
}

impl View {
    /// Writes RDF as a stream. The writer needs no buffer.
    ///
    /// ```
    /// use tripledger::io::{Dump, Format, Load, Source};
    /// use tripledger::Store;
    ///
    /// let store = Store::in_memory();
    /// store.load([Source::reader("text", &b"<a:s> a [ <a:p> (1 2) ] ."[..])], &Load::new())?;
    /// let mut turtle = Vec::new();
    /// store.view().dump(&mut turtle, &Dump::new().format(Format::Turtle))?;
    /// assert_eq!(turtle, b"<a:s>\n    a [\n        <a:p> ( 1 2 )\n    ] .\n");
    /// # Ok::<(), tripledger::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::NoSuchGraph`] if a chosen graph does not exist, [`Error::Invalid`] if the options
    /// cannot be used, and [`Error::Inexpressible`] if the format cannot hold a triple.
    /// [`Error::Limit`] if a canonical dump takes too much work, [`Error::Damaged`] if a snapshot
    /// is damaged, and [`Error::Output`] if `out` fails.
    pub fn dump(&self, out: impl Write, options: &Dump) -> Result<DumpReport> {
        options.check_one_file()?;
        self.dump_to(&mut OneFile(out), options)
    }

    #[doc(hidden)]
    pub fn dump_to(&self, out: &mut dyn Output, options: &Dump) -> Result<DumpReport> {
        let dataset = self.dataset.clone();
        let mut graphs: Vec<_> = options.graphs.iter().map(GraphKey::new).collect();
        let is_missing = |name: &&GraphName| {
            !name.is_default_graph() && dataset.get(&GraphKey::new(*name)).is_none()
        };
        if let Some(missing) = options.graphs.iter().find(is_missing) {
            return Err(Error::NoSuchGraph(missing.clone()));
        }
        graphs.retain(|graph| dataset.get(graph).is_some());
        if options.graphs.is_empty() {
            graphs.extend(dataset.members().map(|member| member.key.clone()));
        }
        graphs.sort_unstable();
        graphs.dedup();
        let omission = options.omitted_names(graphs.iter().map(GraphKey::as_bytes));
        let prefixes = if options.is_canonical { Prefixes::default() } else { self.prefixes()? };
        let stored = Stored { dataset, graphs };
        if options.chosen_format().has_graphs() && !options.merges_graphs {
            return options.write(&stored, Some(self.commit()), prefixes, omission, out);
        }
        let union = Union { stored, default: [GraphKey::new(GraphNameRef::DefaultGraph)] };
        options.write(&union, Some(self.commit()), prefixes, omission, out)
    }

    /// Writes a file, which is replaced whole or not at all. If no format was chosen, the file's
    /// extension gives it. A further extension `.gz`, `.bz2`, `.xz` or `.zst` compresses the file.
    ///
    /// Parquet goes to one file if the name ends in `.parquet`. With any other name, or with
    /// [`Dump::max_file_size`], it goes to a directory of files, which is also replaced whole.
    ///
    /// # Errors
    ///
    /// [`Error::Io`] if the file cannot be written, and the other errors of [`dump`](Self::dump).
    pub fn dump_file(&self, path: impl AsRef<Path>, options: &Dump) -> Result<DumpReport> {
        options.to_path(path.as_ref(), |out, options| self.dump_to(out, options))
    }
}
