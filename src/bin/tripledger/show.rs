//! The commands that show what a store holds: `match` and `info`.

use std::io::Write;

use clap::Args;
use serde_json::json;
use tripledger::oxrdf::{GraphName, Term};
use tripledger::{GraphInfo, Pattern, Prefixes, View};

use crate::attach::Viewed;
use crate::failure::{Failure, Outcome};
use crate::output;

/// The parts of a pattern, as they are typed.
#[derive(Args)]
pub struct PatternText {
    /// Only this subject
    #[arg(short, long, value_name = "TERM")]
    subject: Option<String>,
    /// Only this predicate
    #[arg(short, long, value_name = "TERM")]
    predicate: Option<String>,
    /// Only this object
    #[arg(short, long, value_name = "TERM", allow_negative_numbers = true)]
    object: Option<String>,
    /// Only this graph; all graphs if it is left out
    #[arg(short, long)]
    graph: Option<String>,
}

pub struct PatternTerms {
    terms: [Option<Term>; 3],
    graph: Option<GraphName>,
}

impl PatternText {
    pub fn parse(&self, prefixes: &Prefixes) -> Result<PatternTerms, Failure> {
        let term =
            |text: &Option<String>| text.as_ref().map(|text| prefixes.parse_term(text)).transpose();
        // Turtle's word for `rdf:type`.
        let predicate =
            self.predicate.as_ref().map(|text| if text == "a" { "rdf:type" } else { text });
        Ok(PatternTerms {
            terms: [
                term(&self.subject)?,
                term(&predicate.map(str::to_owned))?,
                term(&self.object)?,
            ],
            graph: self.graph.as_ref().map(|text| prefixes.parse_graph(text)).transpose()?,
        })
    }
}

impl PatternTerms {
    pub fn pattern(&self) -> Pattern<'_> {
        let [subject, predicate, object] = &self.terms;
        let pattern = subject.iter().fold(Pattern::any(), Pattern::subject);
        let pattern = predicate.iter().fold(pattern, Pattern::predicate);
        let pattern = object.iter().fold(pattern, Pattern::object);
        self.graph.iter().fold(pattern, Pattern::graph)
    }
}

/// Print the quads that match, as N-Quads
#[derive(Args)]
#[command(after_help = "Example:\n  tripledger match db -p rdfs:label -o '\"Rembrandt\"@nl'")]
pub struct Match {
    #[command(flatten)]
    store: Viewed,
    #[command(flatten)]
    pattern: PatternText,
    /// Print only their number
    #[arg(long)]
    count: bool,
    /// Stop after this many
    #[arg(long, value_name = "N")]
    limit: Option<usize>,
}

impl Match {
    pub fn run(self) -> Outcome {
        let view = self.store.view()?;
        let (terms, limit) =
            (self.pattern.parse(&view.prefixes()?)?, self.limit.unwrap_or(usize::MAX));
        output::with_stdout(|out| {
            if self.count {
                return Ok(writeln!(out, "{}", view.count(terms.pattern())?.min(limit as u64))?);
            }
            for quad in view.quads(terms.pattern()).take(limit) {
                writeln!(out, "{}", output::quad(&quad?)?)?;
            }
            Ok(())
        })
    }
}

/// Show the last commit and the graphs
#[derive(Args)]
#[command(after_help = "Example:\n  tripledger info db --json")]
pub struct Info {
    #[command(flatten)]
    store: Viewed,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    /// Also show each graph's content hash, which reads all its triples
    #[arg(long)]
    hash: bool,
}

impl Info {
    pub fn run(self) -> Outcome {
        let view = self.store.view()?;
        output::with_stdout(|out| {
            if self.json { self.as_json(&view, out) } else { self.as_text(&view, out) }
        })
    }

    fn hash(&self, graph: &GraphInfo) -> Result<Option<String>, Failure> {
        Ok(self.hash.then(|| graph.hash()).transpose()?.map(|hash| format!("{hash:032x}")))
    }

    fn as_json(&self, view: &View, out: &mut impl Write) -> Outcome {
        let mut graphs = Vec::new();
        for graph in view.graphs() {
            let mut fields = json!({
                "name": output::json_graph(graph.name()),
                "quads": graph.len(),
                "modified": graph.is_modified(),
                "source": graph.source(),
                "source_time": graph.source_time().map(output::time),
            });
            self.hash(&graph)?.into_iter().for_each(|hash| fields["hash"] = hash.into());
            graphs.push(fields);
        }
        let (commit, quads) = (view.commit().get(), view.count(Pattern::any())?);
        Ok(writeln!(out, "{}", json!({ "commit": commit, "quads": quads, "graphs": graphs }))?)
    }

    fn as_text(&self, view: &View, out: &mut impl Write) -> Outcome {
        let quads = view.count(Pattern::any())?.to_string();
        writeln!(
            out,
            "commit  {}\nquads   {quads}\ngraphs  {}",
            view.commit(),
            view.graphs().count()
        )?;
        for graph in view.graphs() {
            write!(out, "  {:>1$}  ", graph.len(), quads.len())?;
            self.hash(&graph)?.into_iter().try_for_each(|hash| write!(out, "{hash}  "))?;
            write!(out, "{}", output::graph(graph.name())?)?;
            if let Some(source) = graph.source() {
                if source != output::json_graph(graph.name()) {
                    write!(out, "  from {}", output::printable(source))?;
                }
                write!(out, "{}", if graph.is_modified() { "  (modified)" } else { "" })?;
            }
            writeln!(out)?;
        }
        Ok(())
    }
}
