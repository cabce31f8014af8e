//! Rules in sparqlprog, a subset of Prolog: named, reusable parts of queries.
//!
//! A [`Program`] holds rules, and answers a [`Question`] or compiles it to SPARQL. Recursive rules
//! can be answered, but not compiled.
//!
//! ```
//! use tripledger::Store;
//! use tripledger::rules::{Program, Question};
//! use tripledger::sparql::Options;
//!
//! let store = Store::in_memory();
//! store.update("INSERT DATA { <dou> <pupil_of> <rembrandt> . <rembrandt> <pupil_of> <lastman> }")?;
//! let program = Program::new().read(
//!     "school.pl",
//!     "follows(A, B) :- rdf(A, pupil_of, B).
//!      follows(A, C) :- follows(A, B), rdf(B, pupil_of, C).",
//! )?;
//! let answer = program.run(&Question::new("follows(dou, Master)"), &store.view(), &Options::new())?;
//! assert_eq!(answer.into_solutions()?.count(), 2);
//! # Ok::<(), tripledger::Error>(())
//! ```

mod answer;
mod atoms;
mod clause;
mod derive;
mod expand;
mod functions;
mod gaps;
mod goal;
mod load;
mod lower;
mod modules;
mod order;
mod print;
mod program;
mod question;
mod recursion;
mod search_path;
mod swipl;

pub use program::Program;
pub use question::Question;
