//! The text of an answer, made straight from the keys of its terms.

mod json;
mod lines;
mod scan;
mod xml;

pub(super) use json::Json;
pub(super) use lines::{Csv, NTriples, Spreadsheet, Tsv};
pub(super) use xml::Xml;

use super::key_rows::KeyRow;
use crate::error::Result;

/// A format for rows. Each method appends to `out`.
pub(super) trait Serializer {
    fn start(&mut self, _out: &mut String, _variables: &[oxrdf::Variable]) {}

    /// After an error, `out` may end in a part of the row.
    fn row(&mut self, out: &mut String, row: KeyRow<'_>) -> Result<()>;

    fn end(&mut self, _out: &mut String) {}
}
