//! The flags that make a pattern.

use clap::Args;
use tripledger::oxrdf::{GraphName, Term};
use tripledger::{Pattern, Prefixes};

use crate::failure::Failure;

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
