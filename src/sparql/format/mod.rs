//! Answers as bytes.

use std::fmt;
use std::io::{self, Read, Write};
use std::str::FromStr;

use oxrdf::{GraphName, Quad, Variable};
use sparesults::{
    QueryResultsFormat, QueryResultsParseError, QueryResultsParser, QueryResultsSerializer,
    ReaderQueryResultsParserOutput,
};

use super::key_rows::KeyRow;
use super::serialize::{Csv, Json, NTriples, Serializer, Spreadsheet, Tsv, Xml};
use super::{Answer, Solutions, Statements};
use crate::error::{Error, Result, SyntaxError};
use crate::io::format::essence;
use crate::io::{Dump, Format};

/// How much text is gathered before it is written.
const BUFFER: usize = 64 << 10;

/// A syntax for the answers of `SELECT` and `ASK`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ResultFormat {
    /// `tsv`: terms as in Turtle, between tabs.
    Tsv,
    /// `csv`: the text of each term, without its datatype or language.
    Csv,
    /// `json`.
    Json,
    /// `xml`.
    Xml,
    /// `spreadsheet`: CSV for Excel and its kin. It starts with a byte order mark, and an apostrophe
    /// keeps text such as `=1+2` from being taken for a formula.
    Spreadsheet,
}

impl ResultFormat {
    const ALL: [Self; 5] = [Self::Tsv, Self::Csv, Self::Json, Self::Xml, Self::Spreadsheet];

    /// The format of a `Content-Type`, whose parameters are ignored.
    pub fn from_media_type(media_type: &str) -> Option<Self> {
        let essence = essence(media_type);
        Self::ALL.into_iter().find(|format| format.media_type() == essence)
    }

    /// The registered media type. The text is always UTF-8.
    pub const fn media_type(self) -> &'static str {
        match self {
            Self::Tsv => "text/tab-separated-values",
            Self::Csv | Self::Spreadsheet => "text/csv",
            Self::Json => "application/sparql-results+json",
            Self::Xml => "application/sparql-results+xml",
        }
    }

    const fn syntax(self) -> QueryResultsFormat {
        match self {
            Self::Tsv => QueryResultsFormat::Tsv,
            Self::Csv | Self::Spreadsheet => QueryResultsFormat::Csv,
            Self::Json => QueryResultsFormat::Json,
            Self::Xml => QueryResultsFormat::Xml,
        }
    }
}

impl fmt::Display for ResultFormat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Tsv => "tsv",
            Self::Csv => "csv",
            Self::Json => "json",
            Self::Xml => "xml",
            Self::Spreadsheet => "spreadsheet",
        })
    }
}

impl FromStr for ResultFormat {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let found = Self::ALL.into_iter().find(|it| it.to_string().eq_ignore_ascii_case(name));
        found.ok_or_else(|| {
            Error::invalid(format!("the format `{name}`"), "use tsv, csv, spreadsheet, json or xml")
        })
    }
}

impl Answer {
    /// Writes rows as they come, or a truth value. Triples become rows of `subject`, `predicate`
    /// and `object`. To write them as RDF, use [`Statements::write`].
    ///
    /// # Errors
    ///
    /// [`Error::Output`] if `out` fails, [`Error::Invalid`] if the format is XML and cannot hold a
    /// character, or the error that ends the rows. JSON and XML are then left unclosed, so that
    /// they cannot be taken for a whole answer.
    pub fn write(self, out: impl Write, format: ResultFormat) -> Result<()> {
        match format {
            ResultFormat::Tsv => self.write_with(out, format, Tsv),
            ResultFormat::Csv => self.write_with(out, format, Csv),
            ResultFormat::Json => self.write_with(out, format, Json::default()),
            ResultFormat::Xml => self.write_with(out, format, Xml::default()),
            ResultFormat::Spreadsheet => self.write_with(out, format, Spreadsheet),
        }
    }

    fn write_with(
        self,
        mut out: impl Write,
        format: ResultFormat,
        serializer: impl Serializer,
    ) -> Result<()> {
        match self {
            Self::Boolean(truth) => QueryResultsSerializer::from_format(format.syntax())
                .serialize_boolean_to_writer(Vec::new(), truth)
                .and_then(|text| out.write_all(&[&text[..], b"\n"].concat()))
                .and_then(|()| out.flush())
                .map_err(Error::Output),
            Self::Solutions(rows) => {
                let mut writer = RowWriter::start(&mut out, serializer, rows.variables());
                let outcome = rows.visit_keys(|row| writer.row(row));
                writer.end(outcome)
            }
            Self::Graph(triples) => triples.write_with(&mut out, serializer),
        }
    }

    /// Reads the answer to a `SELECT` or an `ASK`. The rows are read as they are iterated, and
    /// errors call the input `name`.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] for CSV, which does not say what kind of term a value is. [`Error::Io`]
    /// if `input` fails, and [`Error::Syntax`] or [`Error::Invalid`] if the answer's start is
    /// malformed. A fault in a row is an item of the iterator.
    pub fn read(
        name: &str,
        input: impl Read + Send + 'static,
        format: ResultFormat,
    ) -> Result<Self> {
        if matches!(format, ResultFormat::Csv | ResultFormat::Spreadsheet) {
            let what = format!("the format `{format}`");
            return Err(Error::invalid(what, "it can be written, but not read"));
        }
        let name = name.to_owned();
        let failure = move |error| match error {
            QueryResultsParseError::Io(error) => Error::io("read", name.as_ref())(error),
            QueryResultsParseError::Syntax(error) => match error.location() {
                Some(at) => {
                    SyntaxError::new(&name, at.start.line + 1, at.start.column + 1, error).into()
                }
                None => Error::invalid(&name, error),
            },
        };
        let parser = QueryResultsParser::from_format(format.syntax());
        let input = TruncationCheck { input, tail: (format == ResultFormat::Xml).then(Vec::new) };
        Ok(match parser.for_reader(input).map_err(&failure)? {
            ReaderQueryResultsParserOutput::Boolean(truth) => Self::Boolean(truth),
            ReaderQueryResultsParserOutput::Solutions(rows) => {
                let variables = rows.variables().to_vec();
                let rows = rows.map(move |row| Ok(row.map_err(&failure)?.values().to_vec()));
                Self::Solutions(Solutions::new(variables, rows))
            }
        })
    }
}

/// Gathers the text of whole rows, and writes it in large pieces.
struct RowWriter<'a, S> {
    out: &'a mut dyn Write,
    serializer: S,
    text: String,
}

impl<'a, S: Serializer> RowWriter<'a, S> {
    fn start(out: &'a mut dyn Write, mut serializer: S, variables: &[Variable]) -> Self {
        let mut text = String::with_capacity(4 << 10);
        serializer.start(&mut text, variables);
        Self { out, serializer, text }
    }

    fn row(&mut self, row: KeyRow<'_>) -> Result<()> {
        let start = self.text.len();
        self.serializer.row(&mut self.text, row).inspect_err(|_| self.text.truncate(start))?;
        if self.text.len() >= BUFFER { self.write() } else { Ok(()) }
    }

    fn write(&mut self) -> Result<()> {
        let written = self.out.write_all(self.text.as_bytes());
        self.text.clear();
        written.map_err(Error::Output)
    }

    /// If the rows ended in an error, those before it are written but the text is left unclosed.
    fn end(mut self, outcome: Result<()>) -> Result<()> {
        if outcome.is_ok() {
            self.serializer.end(&mut self.text);
        }
        outcome.and(self.write())?;
        self.out.flush().map_err(Error::Output)
    }
}

/// Fails if XML ends before its last tag, which sparesults takes for the end of the rows.
struct TruncationCheck<R> {
    input: R,
    /// The last bytes, for as long as that tag is still to come.
    tail: Option<Vec<u8>>,
}

impl<R: Read> Read for TruncationCheck<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        const END: &[u8] = b"sparql>";
        let count = self.input.read(buffer)?;
        if let Some(tail) = &mut self.tail {
            if count == 0 && !buffer.is_empty() {
                return Err(io::Error::new(io::ErrorKind::UnexpectedEof, "it is cut short"));
            }
            tail.drain(..tail.len().saturating_sub(END.len()));
            tail.extend_from_slice(&buffer[..count]);
            self.tail.take_if(|tail| memchr::memmem::find(tail, END).is_some());
        }
        Ok(count)
    }
}

impl Statements {
    fn write_with(self, out: &mut dyn Write, serializer: impl Serializer) -> Result<()> {
        let columns = ["subject", "predicate", "object"].map(Variable::new_unchecked);
        let mut writer = RowWriter::start(out, serializer, &columns);
        let outcome = self.visit_keys(|row| writer.row(row));
        writer.end(outcome)
    }

    /// Writes the triples. N-Triples and N-Quads stream; the other formats group by subject, so they
    /// hold the triples in memory and write nothing if the query fails.
    ///
    /// # Errors
    ///
    /// [`Error::Output`] if `out` fails, [`Error::Inexpressible`] if the format cannot hold a
    /// triple, or the error that ends the query.
    pub fn write(self, mut out: impl Write, format: Format) -> Result<()> {
        if !matches!(format, Format::NTriples | Format::NQuads) {
            let quads = self.map(|triple| Ok(triple?.in_graph(GraphName::DefaultGraph)));
            let quads: Vec<Quad> = quads.collect::<Result<_>>()?;
            return Dump::new().format(format).write_quads(&quads, out).map(drop);
        }
        self.write_with(&mut out, NTriples)
    }
}

#[cfg(test)]
mod tests;
