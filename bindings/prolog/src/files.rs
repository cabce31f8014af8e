//! Loading and saving.

use std::fs::File;
use std::io::BufWriter;
use std::path::Path;

use tripledger::io::{Dump, Format, Load, LoadIf, OnError, Source, SourceReport, SourceStatus};
use tripledger::oxrdf::GraphName;
use tripledger::unstable::prolog;
use tripledger::{Error, Transaction};

use crate::ffi::{Result, Term};
use crate::value::{self, Value, compound};
use crate::{session, terms};

/// One source to load.
pub struct Job {
    source: Source<'static>,
    load: Load,
}

impl Job {
    pub fn new(source: Term, options: Term) -> Result<Self> {
        let (kind, arguments) = source.parts()?;
        let source = match (kind.as_str(), arguments.as_slice()) {
            ("file", [path]) => Source::path(path.text()?),
            ("url", [url]) => Source::url(&url.text()?),
            ("copy", [name, path]) => {
                Source::reader(name.text()?, File::open(path.text()?).map_err(Error::abort)?)
            }
            _ => return Err(source.domain_error(c"rdf_source")),
        };
        let mut load = Load::new().on_error(OnError::Keep);
        for (name, value) in value::options(options)? {
            load = match name.as_str() {
                "graph" => load.graph(terms::graph(value)?),
                "base" => load.base(terms::iri(value)?.into_string()),
                "format" => load.format(value.text()?.parse()?),
                "encoding" => load.encoding(value.text()?),
                "lines" => load.lines(value::flag(value)?),
                "share" => load.share_blank_nodes(value::flag(value)?),
                "threads" => load.concurrency(value::count(value)?),
                _ => match (name.as_str(), value.text()?.as_str()) {
                    ("on_error", "error") => load.on_error(OnError::Abort),
                    ("if", "true") => load.load_if(LoadIf::Always),
                    ("if", "not_loaded") => load.load_if(LoadIf::NotLoaded),
                    ("mode", "replace") => load.replace(),
                    ("mode", "append") => load.append(),
                    _ => load,
                },
            };
        }
        Ok(Self { source, load })
    }

    /// Returns a report on each file, and the graphs that were written.
    pub fn run(self, tx: &mut Transaction<'_>) -> tripledger::Result<(Value, Vec<GraphName>)> {
        let report = tx.load([self.source], &self.load)?;
        if let [source, ..] = report.sources() {
            tx.log(format!("load {}", source.name()));
        }
        let graphs = report.graphs().iter().map(|graph| graph.name().clone()).collect();
        Ok((Value::list(report.sources().iter().map(source_report)), graphs))
    }
}

/// `source(Name, Status, Triples, Skipped, Problems, Prefixes)`
pub fn source_report(report: &SourceReport) -> Value {
    let status = match report.status() {
        SourceStatus::Skipped => "unchanged".into(),
        SourceStatus::Unavailable(why) => compound!("unavailable", why.as_str()),
        _ => "read".into(),
    };
    let problems = Value::list(report.problems().iter().map(ToString::to_string));
    let prefixes = Value::list(report.prefixes().map(|(alias, iri)| compound!("-", alias, iri)));
    compound!(
        "source",
        report.name(),
        status,
        report.triples(),
        report.skipped(),
        problems,
        prefixes
    )
}

pub fn format([name, format]: [Term; 2]) -> Result<bool> {
    let found = Format::from_path(name.text()?);
    found.map_or(Ok(false), |found| Value::from(found.to_string()).unify(format))
}

pub fn save_db([file, graph]: [Term; 2]) -> Result<bool> {
    let graph = (!graph.is_variable()).then(|| terms::graph(graph)).transpose()?;
    let (view, out) = (session::view()?, File::create(file.text()?).map_err(Error::Output)?);
    prolog::write_saved(&view, graph.as_ref().map(GraphName::as_ref), BufWriter::new(&out))?;
    out.sync_all().map_err(Error::Output)?;
    Ok(true)
}

pub fn dump([file, options, omissions]: [Term; 3]) -> Result<bool> {
    let mut dump = Dump::new();
    for (name, value) in value::options(options)? {
        dump = match name.as_str() {
            "graph" => dump.graph(terms::graph(value)?),
            "format" => dump.format(value.text()?.parse()?),
            "canonical" => dump.canonical(value::flag(value)?),
            _ => dump.prefix(value.argument(1)?.text()?, value.argument(2)?.text()?),
        };
    }
    let report = session::view()?.dump_file(Path::new(&file.text()?), &dump)?;
    Value::list(report.omissions().iter().map(ToString::to_string)).unify(omissions)
}
