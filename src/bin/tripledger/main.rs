//! The command line: arguments and printing. The library does the work.
//!
//! `bindings/python/command` also compiles these files as a library, whose `run` the wheel calls.

#[cfg(feature = "sparql")]
mod answer;
mod attach;
mod branch;
mod care;
mod change;
mod compare;
mod completions;
mod condition;
mod declare;
mod dump;
mod failure;
mod find;
mod help;
mod hint;
mod history;
mod info;
mod journal;
mod library;
mod load;
mod load_flags;
mod logging;
mod make;
mod output;
mod pattern;
mod progress;
#[cfg(feature = "sparql")]
mod query_flags;
#[cfg(any(feature = "http", feature = "server"))]
mod remote;
mod replicate;
#[cfg(feature = "sparql")]
mod rules;
#[cfg(feature = "server")]
mod serve;
mod session;
#[cfg(feature = "sparql")]
mod sparql;
mod stats;
mod summary;
mod swi;
#[cfg(feature = "sparql")]
mod table;
mod token;
mod units;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

/// An embedded RDF database that does not lose a commit and remembers every change.
#[derive(Parser)]
#[command(name = "tripledger", version, max_term_width = help::WIDTH, after_help = AFTER_HELP)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    /// Log attaching, recovery, flushing and their errors to standard error
    #[arg(short, long, global = true, display_order = 900)]
    verbose: bool,
}

const AFTER_HELP: &str = "\
A TERM or GRAPH is written as in Turtle (<iri>, rdfs:label, \"text\"@en, 42, _:b), as an IRI without
brackets, or as a bare name (mydb). The default graph is DEFAULT. WHEN is a commit number, a tag,
HEAD, HEAD~N, or an ISO 8601 date or time. KB and MB count in 1024s.

Exit status: 0 done, 1 failed, 2 wrong usage, 3 the store is locked, 4 the store is damaged.";

// A new command also needs a place in `help::GROUPS`.
#[derive(Subcommand)]
enum Command {
    Load(load::LoadSources),
    Apply(change::Apply),
    Dump(dump::DumpGraphs),
    Match(Box<find::Match>),
    Search(find::Search),
    Drop(change::DropGraphs),
    Info(info::Info),
    Stats(stats::Stats),
    Prefix(change::Prefix),
    Declare(declare::Declare),
    Make(make::Make),
    Unload(load::Unload),
    Sources(load::Sources),
    Library(library::LibraryCommand),
    Compare(compare::Compare),
    Flush(care::FlushJournals),
    Journal(journal::Journal),
    ImportSwi(swi::ImportSwi),
    ExportSwi(swi::ExportSwi),
    Check(care::Check),
    Repair(care::Repair),
    Backup(care::Backup),
    Replicate(replicate::Replicate),
    Promote(replicate::Promote),
    Log(history::Log),
    Show(history::Show),
    Diff(history::Diff),
    Blame(history::Blame),
    Undo(history::Undo),
    Restore(history::Restore),
    Tag(history::Tag),
    Follow(history::Follow),
    Prune(history::Prune),
    Branch(branch::Branch),
    Merge(branch::MergeBranch),
    #[cfg(feature = "sparql")]
    Query(sparql::Ask),
    #[cfg(feature = "sparql")]
    Update(sparql::Change),
    #[cfg(feature = "server")]
    Serve(serve::Serve),
    #[cfg(feature = "sparql")]
    Rules(rules::Rules),
    Completions(completions::Completions),
}

/// Runs the command line of this process.
pub fn main() -> ExitCode {
    run(std::env::args_os().collect()).into()
}

/// Runs a command line that starts with the program's name, and returns its exit status.
pub fn run(words: Vec<OsString>) -> u8 {
    #[cfg(feature = "parquet")]
    failure::hide_caught_panics();
    let mut parser = help::grouped(parser());
    let matches = parser.try_get_matches_from_mut(words).unwrap_or_else(|error| error.exit());
    let arguments = Arguments::from_arg_matches(&matches)
        .unwrap_or_else(|error| error.format(&mut parser).exit());
    if arguments.verbose {
        logging::start();
    }
    #[cfg(feature = "http")]
    let result = match remote::Remote::of(&self::parser(), &matches) {
        Ok(Some(mut remote)) => {
            arguments.command.send(&mut remote).map_err(|it| remote.explain(it))
        }
        Ok(None) => arguments.command.run(),
        Err(failure) => Err(failure),
    };
    #[cfg(not(feature = "http"))]
    let result = arguments.command.run();
    result.map_or_else(output::report_failure, |()| 0)
}

fn parser() -> clap::Command {
    let parser = Arguments::command();
    #[cfg(feature = "http")]
    let parser = remote::with_flags(parser);
    parser
}

impl Command {
    /// Runs it on a server. A command that reads or writes files does that part here.
    #[cfg(feature = "http")]
    fn send(self, remote: &mut remote::Remote) -> failure::Outcome {
        match self {
            Command::Load(command) => command.send(remote),
            Command::Apply(command) => command.send(remote),
            Command::Dump(command) => command.send(remote),
            #[cfg(feature = "sparql")]
            Command::Update(command) => command.send(remote),
            _ => remote.run(),
        }
    }

    fn run(self) -> failure::Outcome {
        match self {
            Command::Load(command) => command.run(),
            Command::Apply(command) => command.run(),
            Command::Dump(command) => command.run(),
            Command::Match(command) => command.run(),
            Command::Search(command) => command.run(),
            Command::Drop(command) => command.run(),
            Command::Info(command) => command.run(),
            Command::Stats(command) => command.run(),
            Command::Prefix(command) => command.run(),
            Command::Declare(command) => command.run(),
            Command::Make(command) => command.run(),
            Command::Unload(command) => command.run(),
            Command::Sources(command) => command.run(),
            Command::Library(command) => command.run(),
            Command::Compare(command) => command.run(),
            Command::Flush(command) => command.run(),
            Command::Journal(command) => command.run(),
            Command::ImportSwi(command) => command.run(),
            Command::ExportSwi(command) => command.run(),
            Command::Check(command) => command.run(),
            Command::Repair(command) => command.run(),
            Command::Backup(command) => command.run(),
            Command::Replicate(command) => command.run(),
            Command::Promote(command) => command.run(),
            Command::Log(command) => command.run(),
            Command::Show(command) => command.run(),
            Command::Diff(command) => command.run(),
            Command::Blame(command) => command.run(),
            Command::Undo(command) => command.run(),
            Command::Restore(command) => command.run(),
            Command::Tag(command) => command.run(),
            Command::Follow(command) => command.run(),
            Command::Prune(command) => command.run(),
            Command::Branch(command) => command.run(),
            Command::Merge(command) => command.run(),
            #[cfg(feature = "sparql")]
            Command::Query(command) => command.run(),
            #[cfg(feature = "sparql")]
            Command::Update(command) => command.run(),
            #[cfg(feature = "server")]
            Command::Serve(command) => command.run(),
            #[cfg(feature = "sparql")]
            Command::Rules(command) => command.run(),
            Command::Completions(command) => command.run(parser()),
        }
    }
}
