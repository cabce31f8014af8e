//! For operators: check, repair and backup. None of them takes the lock or changes the store.

mod backup;
mod check;
mod destination;
mod repair;
mod salvage;

pub use check::Checked;
pub use repair::{Lost, Repaired};
