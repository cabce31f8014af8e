//! The commands that write or compare RDF: `dump` and `compare`.

use std::io::{self, Write};
use std::path::PathBuf;

use clap::Args;
use tripledger::{Comparison, Dump, Format};

use crate::attach::Viewed;
use crate::failure::{FAILED, Failure, Outcome};
use crate::reading::{self, Fetching, Parsing};
use crate::{load, output};

/// Write RDF; N-Quads by default
#[derive(Args)]
#[command(
    after_help = "Examples:\n  tripledger dump db -g mydb --format ttl\n  tripledger dump db --canonical --output all.nq.gz"
)]
pub struct DumpGraphs {
    #[command(flatten)]
    store: Viewed,
    /// Only this graph; may be repeated
    #[arg(short, long)]
    graph: Vec<String>,
    /// Only this subject, with the blank nodes that it leads to; may be repeated
    #[arg(short, long, value_name = "TERM")]
    subject: Vec<String>,
    /// nt, nq, ttl, trig, rdfxml, jsonld or trp; else told by the extension of --output
    #[arg(long, value_name = "F")]
    format: Option<Format>,
    /// In ttl, trig and rdfxml, write the IRIs under this base as relative
    #[arg(long, value_name = "IRI")]
    base: Option<String>,
    /// Write the same bytes for all data that differs only in the labels of blank nodes
    #[arg(long)]
    canonical: bool,
    /// Replace this file atomically; .gz, .bz2, .xz and .zst compress
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Leave out, with a warning, the triples that the format cannot express
    #[arg(long)]
    omit_inexpressible: bool,
}

impl DumpGraphs {
    pub fn run(self) -> Outcome {
        let view = self.store.view()?;
        let prefixes = view.prefixes()?;
        let mut dump =
            Dump::new().canonical(self.canonical).omit_inexpressible(self.omit_inexpressible);
        dump = self.format.into_iter().fold(dump, Dump::format);
        dump = self.base.into_iter().fold(dump, Dump::base);
        for text in &self.graph {
            dump = dump.graph(prefixes.parse_graph(text)?);
        }
        for text in &self.subject {
            dump = dump.subject(load::subject(&prefixes, text)?);
        }
        let report = match self.output.filter(|path| path.as_os_str() != "-") {
            Some(path) => view.dump_file(path, &dump)?,
            None => view.dump(io::stdout().lock(), &dump)?,
        };
        report.losses().iter().for_each(|loss| output::note("warning", loss));
        Ok(())
    }
}

/// Say whether two RDF files are the same graph (exit 0) or not (exit 1), and what differs
///
/// If they are the same, it prints which blank node is which. If not, it prints what only A has
/// behind `-`, and what only B has behind `+`.
#[derive(Args)]
#[command(after_help = "Example:\n  tripledger compare works.ttl works.rdf")]
pub struct Compare {
    /// A file, a URL, or `-` for standard input
    a: PathBuf,
    /// Another
    b: PathBuf,
    #[command(flatten)]
    parsing: Parsing,
    #[command(flatten)]
    fetching: Fetching,
}

impl Compare {
    pub fn run(self) -> Outcome {
        let load = self.parsing.apply(self.fetching.options()?);
        let comparison =
            Comparison::of_sources(reading::source(&self.a), reading::source(&self.b), &load)?;
        reading::warn(comparison.sources());
        let (only_a, only_b) = (comparison.only_in_first(), comparison.only_in_second());
        let printed = output::with_stdout(|out| {
            if comparison.is_isomorphic() {
                writeln!(out, "the same graph")?;
                for (a, b) in comparison.mapping() {
                    writeln!(out, "{} = {}", output::graph(a)?, output::graph(b)?)?;
                }
                return Ok(());
            }
            writeln!(
                out,
                "different: {} only in A, {} only in B",
                output::count(only_a.len() as u64, "triple"),
                only_b.len()
            )?;
            for (sign, quad) in
                only_a.iter().map(|quad| ('-', quad)).chain(only_b.iter().map(|quad| ('+', quad)))
            {
                writeln!(out, "{sign} {}", output::quad(quad)?)?;
            }
            Ok(())
        });
        // The status is the answer, also when the reader has closed the pipe.
        if comparison.is_isomorphic() { printed } else { Err(Failure::Status(FAILED, None)) }
    }
}
