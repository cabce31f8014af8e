//! An embedded RDF database that does not lose a commit and remembers every change.

mod commit;
mod error;
mod parallel;
mod term;

pub use commit::CommitId;
pub use error::{Damage, Error, Holder, Result, SyntaxError};
pub use oxrdf;
pub use term::Prefixes;
