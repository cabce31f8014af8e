//! The command `rules`.

use std::io::Write;
use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use tripledger::rules::{Program, Question};
use tripledger::sparql::{Answer, Options};
use tripledger::{Store, View};

use crate::attach::Viewed;
use crate::failure::{Failure, Outcome};
use crate::output;
use crate::sparql::{self, Printing};

/// Answer a sparqlprog goal, or print its SPARQL
///
/// The answer has a column for each named variable. The store's prefixes are known, and rdf/3 sees
/// the union of all graphs. DB may be the URL of an endpoint, or a name that a program gives one.
#[derive(Args)]
#[command(
    after_help = "Example:\n  tripledger rules db \"made_by(Work, Artist)\" --program museum.pl --limit 10"
)]
pub struct Rules {
    #[command(flatten)]
    store: Viewed,
    /// A goal, such as "rdf(Class, rdf:type, owl:'Class')"
    goal: String,
    /// Read rules from this file; may be repeated
    #[arg(short, long, value_name = "FILE")]
    program: Vec<PathBuf>,
    /// Print the SPARQL instead of the answer
    #[arg(long, conflicts_with = "format")]
    compile: bool,
    /// Give triples: these rdf/3 goals, filled in with each answer
    #[arg(long, value_name = "TEMPLATE")]
    construct: Option<String>,
    /// Give each row once
    #[arg(long)]
    distinct: bool,
    /// Sort by this variable or expression, or downwards by desc(KEY); may be repeated
    #[arg(long, value_name = "KEY")]
    order_by: Vec<String>,
    /// Give at most this many rows
    #[arg(long, value_name = "N")]
    limit: Option<usize>,
    /// Skip this many rows
    #[arg(long, value_name = "N", default_value_t = 0)]
    offset: usize,
    #[command(flatten)]
    printing: Printing,
    /// Let rdf/3 see only the default graph
    #[arg(long)]
    no_union: bool,
    /// Give up after this many seconds
    #[arg(long, value_name = "S", value_parser = sparql::seconds)]
    timeout: Option<Duration>,
    /// Give up beyond about this much memory [default: 2048 for recursive rules]
    #[arg(long, value_name = "MIB")]
    memory: Option<usize>,
}

impl Rules {
    pub fn run(self) -> Outcome {
        let program = self.program.iter().try_fold(Program::new(), Program::load)?;
        let question = Question::new(&self.goal).distinct(self.distinct).offset(self.offset);
        let question = self.order_by.iter().fold(question, Question::order_by);
        let question = self.construct.iter().fold(question, Question::construct);
        let question = self.limit.into_iter().fold(question, Question::limit);
        let options = Options::new().allow_service(true).union(!self.no_union);
        let options = self.timeout.into_iter().fold(options, Options::timeout);
        let options =
            self.memory.iter().fold(options, |it, mb| it.memory(mb.saturating_mul(1 << 20)));

        let name = self.store.db.to_str().filter(|_| !self.store.db.exists());
        let url = sparql::url(&self.store).or_else(|| program.endpoint(name?));
        if let Some(url) = url {
            if self.store.at.is_some() || self.no_union {
                return Err(sparql::usage("--at and --no-union are for a store, not an endpoint"));
            }
            let answer = || ask(&program, &question, url, &options);
            return self.show(&program, &question, &Store::in_memory().view(), answer);
        }
        let view = self.store.view()?;
        self.show(&program, &question, &view, || Ok(program.run(&question, &view, &options)?))
    }

    fn show(
        &self,
        program: &Program,
        question: &Question,
        view: &View,
        answer: impl FnOnce() -> Result<Answer, Failure>,
    ) -> Outcome {
        if !self.compile {
            return self.printing.print(answer()?, &view.portray()?);
        }
        let query = program.compile(question, &view.prefixes()?)?;
        output::with_stdout(|out| Ok(out.write_all(query.as_bytes())?))
    }
}

#[cfg(feature = "http")]
fn ask(
    program: &Program,
    question: &Question,
    url: &str,
    options: &Options,
) -> Result<Answer, Failure> {
    Ok(program.ask(question, &tripledger::sparql::Client::new(url), options)?)
}

#[cfg(not(feature = "http"))]
fn ask(_: &Program, _: &Question, _: &str, _: &Options) -> Result<Answer, Failure> {
    Err(Failure::new("this tripledger was built without the feature `http`"))
}
