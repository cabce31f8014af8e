//! The formats with a line for each row: CSV, TSV and N-Triples.

use oxrdf::Variable;

use super::Serializer;
use super::scan::{Brackets, Simple, Suffix, has, push_all, push_escaped, push_term};
use crate::error::Result;
use crate::sparql::key_rows::{KeyRow, no_term};
use crate::term::{key, ntriples};

const TRIPLE: Brackets = ["<<( ", " ", " ", " )>>"];

pub(in crate::sparql) struct Csv;

impl Serializer for Csv {
    fn start(&mut self, out: &mut String, variables: &[Variable]) {
        let names = Vec::from_iter(variables.iter().map(Variable::as_str));
        push_all(out, [&names.join(","), "\r\n"]);
    }

    fn row(&mut self, out: &mut String, row: KeyRow<'_>) -> Result<()> {
        push_cells(out, row, ',', push_csv)?;
        out.push_str("\r\n");
        Ok(())
    }
}

#[inline]
fn push_csv(out: &mut String, key: &[u8]) -> Result<()> {
    if let Some(Simple::Iri(text) | Simple::Literal(text, _)) = Simple::of(key) {
        push_field(out, text);
        return Ok(());
    }
    let start = out.len();
    push_text(out, key)?;
    if needs_quotes(&out[start..]) {
        let text = out.split_off(start);
        push_field(out, &text);
    }
    Ok(())
}

fn push_text(out: &mut String, key: &[u8]) -> Result<()> {
    push_term(out, key, &["", " ", " ", ""], |out, term| {
        match term {
            Simple::Blank(label) => push_all(out, ["_:", label]),
            Simple::Iri(text) | Simple::Literal(text, _) => out.push_str(text),
        }
        Ok(())
    })
}

#[inline(always)]
fn needs_quotes(text: &str) -> bool {
    has(text, |byte| (byte == b'"') | (byte == b',') | (byte == b'\n') | (byte == b'\r'))
}

#[inline]
fn push_field(out: &mut String, text: &str) {
    if !needs_quotes(text) {
        return out.push_str(text);
    }
    out.push('"');
    push_escaped(out, text, |byte| byte == b'"', |out, _| out.push_str("\"\""));
    out.push('"');
}

/// CSV in which no text can be taken for a formula.
pub(in crate::sparql) struct Spreadsheet;

impl Serializer for Spreadsheet {
    fn start(&mut self, out: &mut String, variables: &[Variable]) {
        // Without this mark, Excel reads the file in the system's old encoding.
        out.push('\u{FEFF}');
        Csv.start(out, variables);
    }

    fn row(&mut self, out: &mut String, row: KeyRow<'_>) -> Result<()> {
        push_cells(out, row, ',', push_inert)?;
        out.push_str("\r\n");
        Ok(())
    }
}

fn push_inert(out: &mut String, key: &[u8]) -> Result<()> {
    if let Some(Simple::Literal(text, Suffix::Datatype(key::XSD, _))) = Simple::of(key)
        && ["integer", "decimal", "double"].iter().any(|name| is_bare(text, name))
    {
        out.push_str(text);
        return Ok(());
    }
    let (mut text, mut may_start_cell) = (String::new(), true);
    push_text(&mut text, key)?;
    out.push('"');
    for c in text.chars() {
        match c {
            '=' | '+' | '-' | '@' | '＝' | '＋' | '－' | '＠' if may_start_cell => {
                out.push('\'')
            }
            '"' => out.push('"'),
            _ => {}
        }
        out.push(c);
        // A spreadsheet that expects semicolons or tabs between cells does not see our quotes.
        let is_skipped = c == '"' || c.is_whitespace() || c.is_control();
        may_start_cell = matches!(c, ';' | '\t' | '\r' | '\n') || may_start_cell && is_skipped;
    }
    out.push('"');
    Ok(())
}

pub(in crate::sparql) struct Tsv;

impl Serializer for Tsv {
    fn start(&mut self, out: &mut String, variables: &[Variable]) {
        let names = Vec::from_iter(variables.iter().map(Variable::to_string));
        push_all(out, [&names.join("\t"), "\n"]);
    }

    fn row(&mut self, out: &mut String, row: KeyRow<'_>) -> Result<()> {
        push_cells(out, row, '\t', |out, key| push_term(out, key, &TRIPLE, push_tsv))?;
        out.push('\n');
        Ok(())
    }
}

#[inline]
fn push_tsv(out: &mut String, term: Simple<'_>) -> Result<()> {
    match term {
        Simple::Iri(iri) => push_iri(out, iri),
        Simple::Blank(label) => ntriples::write_label(out, label, ntriples::Invalid::Escape),
        Simple::Literal(text, Suffix::Datatype(key::XSD, name)) if is_bare(text, name) => {
            out.push_str(text);
        }
        Simple::Literal(text, suffix) => {
            let is_special = |byte| b"\t\n\r\"\\".iter().fold(false, |any, &it| any | (byte == it));
            out.push('"');
            push_escaped(out, text, is_special, |out, byte| {
                out.push_str(match byte {
                    b'\t' => "\\t",
                    b'\n' => "\\n",
                    b'\r' => "\\r",
                    b'"' => "\\\"",
                    _ => "\\\\",
                });
            });
            out.push('"');
            push_escaped_suffix(out, suffix);
        }
    }
    Ok(())
}

/// Whether Turtle reads the text, without quotes, as a literal of the XSD type with this name.
fn is_bare(text: &str, name: &str) -> bool {
    fn unsigned(text: &str) -> &str {
        text.strip_prefix(['+', '-']).unwrap_or(text)
    }
    let are_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    let is_natural = |text: &str| !text.is_empty() && are_digits(text);
    match name {
        "integer" => is_natural(unsigned(text)),
        "boolean" => matches!(text, "true" | "false"),
        "decimal" => unsigned(text)
            .split_once('.')
            .is_some_and(|(whole, fraction)| are_digits(whole) && is_natural(fraction)),
        "double" => unsigned(text).split_once(['e', 'E']).is_some_and(|(mantissa, exponent)| {
            let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
            let has_digits = !whole.is_empty() || !fraction.is_empty();
            has_digits
                && are_digits(whole)
                && are_digits(fraction)
                && is_natural(unsigned(exponent))
        }),
        _ => false,
    }
}

#[inline(always)]
fn push_suffix(out: &mut String, suffix: Suffix<'_>) {
    match suffix {
        Suffix::None => {}
        Suffix::Language(tag, None) => push_all(out, ["@", tag]),
        Suffix::Language(tag, Some(direction)) => push_all(out, ["@", tag, "--", direction]),
        Suffix::Datatype(namespace, name) => push_all(out, ["^^<", namespace, name, ">"]),
    }
}

#[inline(always)]
fn push_cells(
    out: &mut String,
    row: KeyRow<'_>,
    separator: char,
    push_cell: impl Fn(&mut String, &[u8]) -> Result<()>,
) -> Result<()> {
    for (column, key) in row.keys().enumerate() {
        if column > 0 {
            out.push(separator);
        }
        if !key.is_empty() {
            push_cell(out, key)?;
        }
    }
    Ok(())
}

/// For rows of three columns.
pub(in crate::sparql) struct NTriples;

impl Serializer for NTriples {
    fn row(&mut self, out: &mut String, row: KeyRow<'_>) -> Result<()> {
        let [subject, predicate, object] = row.triple();
        if !(key::is_iri(subject) || key::is_blank(subject)) || !key::is_iri(predicate) {
            return Err(no_term(object));
        }
        for key in [subject, predicate, object] {
            push_term(out, key, &TRIPLE, push_ntriples)?;
            out.push(' ');
        }
        out.push_str(".\n");
        Ok(())
    }
}

#[inline]
fn push_ntriples(out: &mut String, term: Simple<'_>) -> Result<()> {
    // Each byte that starts a character which N-Triples escapes.
    let may_be_special =
        |byte| (byte < b' ') | (byte == b'"') | (byte == b'\\') | (byte == 0x7F) | (byte == 0xEF);
    match term {
        Simple::Iri(iri) => push_iri(out, iri),
        Simple::Blank(label) => ntriples::write_label(out, label, ntriples::Invalid::Escape),
        Simple::Literal(text, suffix) => {
            if has(text, may_be_special) {
                ntriples::write_string(out, text);
            } else {
                push_all(out, ["\"", text, "\""]);
            }
            push_escaped_suffix(out, suffix);
        }
    }
    Ok(())
}

#[inline(always)]
fn ends_iri(byte: u8) -> bool {
    b"<>\"{}|^`\\".iter().fold(byte <= b' ', |any, &it| any | (byte == it))
}

#[inline]
fn push_iri(out: &mut String, iri: &str) {
    if has(iri, ends_iri) { ntriples::write_iri(out, iri) } else { push_all(out, ["<", iri, ">"]) }
}

#[inline]
fn push_escaped_suffix(out: &mut String, suffix: Suffix<'_>) {
    match suffix {
        Suffix::Datatype(namespace, name) if has(name, ends_iri) => {
            out.push_str("^^");
            ntriples::write_iri(out, &[namespace, name].concat());
        }
        Suffix::Language(tag, direction)
            if has(tag, |b| !b.is_ascii_alphanumeric() & (b != b'-')) =>
        {
            let mut escaped = String::new();
            ntriples::write_name(&mut escaped, tag);
            push_suffix(out, Suffix::Language(&escaped, direction));
        }
        _ => push_suffix(out, suffix),
    }
}
