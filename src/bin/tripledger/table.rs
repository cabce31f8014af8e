//! Rows in aligned columns, for a terminal.

use std::io::Write;

use tripledger::rdfs::Portray;
use tripledger::sparql::{Solution, Solutions};

use crate::failure::{Failure, Outcome};
use crate::output;

/// The widths come from this many rows, so that the rest can stream.
const MEASURED: usize = 200;
/// A longer value is shown whole, but does not widen its column.
const WIDEST: usize = 72;

pub fn print(out: &mut impl Write, mut rows: Solutions, portray: &Portray) -> Outcome {
    let cells = |row: tripledger::Result<Solution>| -> Result<Vec<String>, Failure> {
        let cell =
            |value: Option<_>| value.map_or(Ok(String::new()), |term| Ok(portray.term(&term)?));
        row?.into_values().into_iter().map(cell).collect()
    };
    let names: Vec<String> = rows.variables().iter().map(ToString::to_string).collect();
    let first: Vec<_> = rows.by_ref().take(MEASURED).map(cells).collect();
    let widest = |column: usize| {
        let values = first.iter().flatten().map(|row| width(&row[column]).min(WIDEST));
        values.fold(width(&names[column]), usize::max)
    };
    let widths: Vec<usize> = (0..names.len()).map(widest).collect();
    let mut line = |cells: &[String]| {
        let padded = |(cell, wide): (&String, &usize)| {
            format!("{cell}{}", " ".repeat(wide.saturating_sub(width(cell)) + 2))
        };
        writeln!(out, "{}", cells.iter().zip(&widths).map(padded).collect::<String>().trim_end())
    };
    line(&names)?;
    line(&widths.iter().map(|&wide| "-".repeat(wide)).collect::<Vec<_>>())?;
    let mut count = 0;
    for row in first.into_iter().chain(rows.map(cells)) {
        line(&row?)?;
        count += 1;
    }
    Ok(writeln!(out, "({})", output::count(count, "row"))?)
}

fn width(text: &str) -> usize {
    unicode_width::UnicodeWidthStr::width(text)
}
