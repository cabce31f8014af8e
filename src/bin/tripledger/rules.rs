//! The command `rules`.

use std::collections::HashSet;
use std::io::Write;
use std::path::PathBuf;
use std::sync::Mutex;

use clap::Args;
use tripledger::View;
use tripledger::rules::{Program, Question};
use tripledger::sparql::Answer;

use crate::attach::StoreFlags;
use crate::failure::{Failure, Outcome};
use crate::output;
use crate::query_flags::QueryFlags;

/// Where rules come from.
#[derive(Args)]
pub struct ProgramFlags {
    /// Read rules from this file; may be repeated
    #[arg(long, value_name = "FILE")]
    program: Vec<PathBuf>,
    /// Read rules from this library, such as sparqlprog/owl_util; may be repeated
    #[arg(long = "use", value_name = "LIBRARY")]
    libraries: Vec<String>,
    /// Look for libraries of rules in this directory; may be repeated
    #[arg(long, value_name = "DIR")]
    rules_path: Vec<PathBuf>,
    /// Let swipl run the rules' term_expansion and pre/1, so trust those files
    #[arg(long)]
    expand: bool,
}

impl ProgramFlags {
    /// With `has_defaults`, the usual directories are searched after those of the flags.
    pub fn read(&self, has_defaults: bool) -> Result<Program, Failure> {
        if let Some(wrong) = self.rules_path.iter().find(|it| !it.is_dir()) {
            return Err(Failure::usage(&format!(
                "--rules-path: {} is no directory",
                wrong.display()
            )));
        }
        let program = Program::new().expand_terms(self.expand);
        let program = self.rules_path.iter().fold(program, Program::search_path);
        let program = if has_defaults { program.search_defaults() } else { program };
        let program = self.libraries.iter().try_fold(program, |it, name| it.use_library(name))?;
        Ok(self.program.iter().try_fold(program, Program::load)?)
    }
}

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
    store: StoreFlags,
    /// A goal, such as "rdf(Class, rdf:type, owl:'Class')"
    goal: String,
    #[command(flatten)]
    program: ProgramFlags,
    /// Print the SPARQL instead of the answer
    #[arg(long, conflicts_with = "format")]
    compile: bool,
    /// Give triples: these rdf/3 goals, filled in with each answer
    #[arg(long, value_name = "TEMPLATE")]
    construct: Option<String>,
    /// Give only the columns of the variables in this term, such as "row(Name, Age)"
    #[arg(long, value_name = "TERM", conflicts_with = "construct")]
    select: Option<String>,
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
    query_flags: QueryFlags,
}

impl Rules {
    pub fn run(self) -> Outcome {
        let program = self.program.read(true)?;
        let question = Question::new(&self.goal).distinct(self.distinct).offset(self.offset);
        let question = self.order_by.iter().fold(question, Question::order_by);
        let question = self.select.iter().fold(question, Question::select);
        let question = self.construct.iter().fold(question, Question::construct);
        let question = self.limit.into_iter().fold(question, Question::limit);
        // A recursive rule runs its queries in each round, and each time they give their warnings.
        let given = Mutex::new(HashSet::new());
        let options = self.query_flags.options().on_warning(move |message| {
            if given.lock().is_ok_and(|mut given| given.insert(message.to_owned())) {
                output::note("warning", message);
            }
        });
        #[cfg(feature = "http")]
        if let Some(url) = self.endpoint(&program) {
            let client = self.query_flags.client(&self.store, url)?;
            let answer = || program.ask(&question, &client, &options);
            return self.show(&program, &question, &tripledger::Store::in_memory().view(), answer);
        }
        let view = self.query_flags.view(&self.store)?;
        self.show(&program, &question, &view, || program.run(&question, &view, &options))
    }

    /// A directory goes before an endpoint of the same name.
    #[cfg(feature = "http")]
    fn endpoint<'a>(&'a self, program: &'a Program) -> Option<&'a str> {
        let db = &self.store.db;
        crate::attach::url(db).or_else(|| program.endpoint(db.to_str().filter(|_| !db.exists())?))
    }

    fn show(
        &self,
        program: &Program,
        question: &Question,
        view: &View,
        answer: impl FnOnce() -> tripledger::Result<Answer>,
    ) -> Outcome {
        if !self.compile {
            return self.query_flags.printing.print(answer()?, view);
        }
        program.warnings().iter().for_each(|it| output::note("warning", it));
        let query = program.compile(question, &view.prefixes()?)?;
        output::with_stdout(|out| Ok(out.write_all(query.as_bytes())?))
    }
}
