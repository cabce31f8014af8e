//! Texts that are parsed in memory, and that have no option to name an encoding.

use std::borrow::Cow;
use std::io::{BufReader, Read};

use encoding_rs::UTF_8;

use super::decoder::{Decoder, cause};
use super::line_ends::LineEnds;
use super::place::Place;
use crate::error::{Error, Result};

const MAX_BYTES: usize = 1 << 30;

/// Reads a text file, such as a SPARQL query, as a load reads Turtle. Errors call it `name`.
///
/// The file is in UTF-8 or UTF-16, with or without a byte-order mark. If its lines all end with
/// CRLF, or all with CR, those of the result end with LF.
///
/// ```
/// let file = b"\xEF\xBB\xBFASK {\r\n}\r\n";
/// assert_eq!(tripledger::unstable::read_text("ask.rq", &file[..])?, "ASK {\n}\n");
/// # Ok::<(), tripledger::Error>(())
/// ```
///
/// # Errors
///
/// [`Error::Syntax`] gives the place of the first bytes that are no character. It fails with
/// [`Error::Limit`] beyond 1 GiB, and with [`Error::Io`] if `input` does.
pub fn read_text(name: &str, input: impl Read) -> Result<String> {
    read_text_within(name, input, MAX_BYTES)
}

/// As [`read_text`], for at most `limit` bytes.
pub(crate) fn read_text_within(name: &str, input: impl Read, limit: usize) -> Result<String> {
    let mut bytes = Vec::new();
    let mut decoded = Decoder::new(BufReader::new(input), UTF_8).take(limit as u64 + 1);
    decoded.read_to_end(&mut bytes).map_err(|error| cause(name, error))?;
    if bytes.len() > limit {
        return Err(Error::limit(format!("the size of {name}, in bytes,"), limit as u64));
    }
    let mut text = into_string(name, Place::START, bytes)?;
    // Converting a marked file often marks it again.
    text.drain(..text.len() - text.trim_start_matches('\u{FEFF}').len());
    Ok(match LineEnds::of_file(text.as_bytes()).to_line_feeds(&text) {
        Cow::Owned(changed) => changed,
        Cow::Borrowed(_) => text,
    })
}

/// Checks what a [`Decoder`] gave, which stands at `start` in the text that is called `name`.
pub(crate) fn into_string(name: &str, start: Place, bytes: Vec<u8>) -> Result<String> {
    String::from_utf8(bytes).map_err(|error| {
        let (valid, rest) = error.as_bytes().split_at(error.utf8_error().valid_up_to());
        let message = format!(
            "the byte 0x{:02X} is not UTF-8; if the text is in Latin-1 or another encoding, save it \
             as UTF-8",
            rest[0]
        );
        start.after(valid).error(name, message).into()
    })
}
