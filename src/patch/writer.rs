//! Writes a patch's rows. Each function appends whole lines; `None` means that a key is malformed.

use std::fmt::Write;

use crate::commit::{CommitId, Timestamp};
use crate::store::prefix_of;
use crate::term::ntriples::{self, Invalid};
use crate::term::{GraphKey, key};

pub(crate) const BEGIN: &str = "TX .\n";
pub(crate) const COMMIT: &str = "TC .\n";

/// The headers that say which commit the next transaction is.
pub(crate) fn commit_headers(
    out: &mut String,
    commit: CommitId,
    time: Timestamp,
    message: Option<&str>,
) {
    let xsd = key::XSD;
    let _ = writeln!(out, "H commit \"{commit}\"^^<{xsd}integer> .");
    let _ = writeln!(out, "H time \"{time}\"^^<{xsd}dateTime> .");
    if let Some(message) = message {
        out.push_str("H message ");
        ntriples::write_string(out, message);
        out.push_str(" .\n");
    }
}

/// The header that says that the transaction creates a graph, or drops it.
pub(crate) fn graph_header(out: &mut String, graph: &GraphKey, creates: bool) -> Option<()> {
    out.push_str(if creates { "H create " } else { "H drop " });
    match graph.as_bytes() {
        [] => out.push_str("\"DEFAULT\""),
        name => ntriples::write_term_with(out, name, Invalid::Mark)?,
    }
    out.push_str(" .\n");
    Some(())
}

/// An `A` or `D` row; for the ledger's prefixes, a `PA` or `PD` row.
pub(crate) fn change(
    out: &mut String,
    adds: bool,
    keys: [&[u8]; 3],
    graph: &GraphKey,
) -> Option<()> {
    if graph.is_ledger() {
        let Some((alias, namespace)) = prefix_of(keys) else { return Some(()) };
        out.push_str(if adds { "PA " } else { "PD " });
        ntriples::write_string(out, alias);
        if adds {
            out.push(' ');
            ntriples::write_iri(out, namespace);
        }
    } else {
        out.push(if adds { 'A' } else { 'D' });
        for key in keys.into_iter().chain([graph.as_bytes()]).filter(|key| !key.is_empty()) {
            out.push(' ');
            ntriples::write_term_with(out, key, Invalid::Mark)?;
        }
    }
    out.push_str(" .\n");
    Some(())
}
