//! The library and the command line, as their users meet them. One binary keeps linking short.

mod io;
mod journal;
mod care;
mod commands;
mod history;
mod model;
mod monitors;
mod patch;
mod persistence;
mod support;
mod swi_export;
mod swi_import;
mod swipl;
mod transactions;
mod w3c_syntax;
mod io;
mod model;
mod support;
