//! The library and the command line, as their users meet them. One binary keeps linking short.

mod io;
mod journal;
mod model;
mod support;
mod swi_export;
mod swi_import;
mod swipl;
