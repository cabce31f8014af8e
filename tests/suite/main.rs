//! The library and the command line, as their users meet them. One binary keeps linking short.

mod model;
mod support;
mod w3c_syntax;
