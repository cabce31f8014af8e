//! JSON-LD: oxjsonld, with limits on what it would follow by recursion.

use std::collections::BTreeMap;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::thread;

use memchr::{memchr2, memmem};
use oxjsonld::{JsonLdParser, JsonLdRemoteDocument, JsonLdSyntaxError};
use oxrdf::Quad;

use super::emitter::Emitter;
use crate::error::{Error, Result};
use crate::io::encoding::check_utf8;
use crate::io::input::Input;
use crate::io::limits::{CONTEXT_KEYS, DOCUMENT_BYTES, JSON_DEPTH};
use crate::io::place::{Place, abridged};
use crate::term::local;

/// Room for a context in which each term is defined by the next. Untouched pages cost nothing.
const STACK_BYTES: usize = 256 << 20;
const BATCH: usize = 1024;

/// Gives the text of a remote context, and its URL after redirects.
pub(crate) type FetchContext = Arc<dyn Fn(&str) -> Result<(Vec<u8>, String)> + Send + Sync>;

pub(crate) fn read(input: Input<'_>, fetch: FetchContext, emitter: &mut Emitter<'_>) -> Result<()> {
    let context = emitter.context;
    let name = &*context.name;
    // JSON-LD lets a context follow what it applies to, so there is no streaming it.
    let text = input.into_bytes(DOCUMENT_BYTES)?;
    check_limits(name, &text)?;
    // Lenient, because it would otherwise drop a triple with an invalid IRI without a word.
    let parser = JsonLdParser::new().lenient().with_base_iri(&context.base);
    let parser =
        parser.map_err(|why| Error::invalid(format!("the base IRI `{}`", context.base), why))?;
    let find =
        |part: &str| Place::START.after(&text[..memmem::find(&text, part.as_bytes()).unwrap_or(0)]);
    thread::scope(|scope| {
        let (batches, parsed) = crossbeam_channel::bounded(4);
        let text = &text;
        let parsing = thread::Builder::new()
            .stack_size(STACK_BYTES)
            .spawn_scoped(scope, move || parse(parser, text, fetch, &batches))
            .map_err(Error::io("start a thread for", name.as_ref()))?;
        for item in parsed.into_iter().flatten() {
            match item {
                // A key that the context does not map is no property.
                Ok(quad) if !local::has_scheme(quad.predicate.as_str()) => {}
                Ok(mut quad) => {
                    super::drop_empty_language(&mut quad.object);
                    emitter.quad(&quad, 0, find)?;
                }
                // What follows a mistake in the structure cannot be trusted to mean what was meant.
                Err(error) => {
                    let message = error.to_string();
                    let Some(at) = error.location() else {
                        return Err(Error::invalid(name, abridged(&message)));
                    };
                    let place = Place { line: at.start.line + 1, column: at.start.column + 1 };
                    let reason =
                        message.strip_prefix("Parser error").and_then(|rest| rest.split_once(": "));
                    return Err(place
                        .error(name, reason.map_or(&*message, |(_, reason)| reason))
                        .into());
                }
            }
        }
        let failed = |_| Error::invalid(name, "the JSON-LD parser failed on this document");
        emitter.tally.prefixes = parsing.join().map_err(failed)?;
        Ok(())
    })
}

/// Sends the quads in batches, and returns the prefixes.
fn parse(
    parser: JsonLdParser,
    text: &[u8],
    fetch: FetchContext,
    batches: &crossbeam_channel::Sender<Vec<Result<Quad, JsonLdSyntaxError>>>,
) -> BTreeMap<String, String> {
    let fetch = AssertUnwindSafe(fetch);
    let mut quads = parser.for_slice(text).with_load_document_callback(move |url, _| {
        let (document, document_url) = (*fetch)(url)?;
        check_limits(url, &document)?;
        Ok(JsonLdRemoteDocument { document, document_url })
    });
    let mut prefixes = BTreeMap::new();
    let mut batch = Vec::new();
    while let Some(quad) = quads.next() {
        if prefixes.is_empty() && batch.is_empty() {
            prefixes
                .extend(quads.prefixes().map(|(alias, iri)| (alias.to_owned(), iri.to_owned())));
        }
        let failed = quad.is_err();
        batch.push(quad);
        if failed || batch.len() == BATCH && batches.send(std::mem::take(&mut batch)).is_err() {
            break;
        }
    }
    // The receiver is gone only if the load has failed already.
    let _ = batches.send(batch);
    prefixes
}

fn check_limits(name: &str, text: &[u8]) -> Result<()> {
    let place = |at: usize| Place::START.after(&text[..at]);
    check_utf8(text).map_err(|(at, why)| place(at).error(name, why))?;
    let (mut at, mut depth) = (0, 0);
    // The depth of the object that holds the outermost `@context`, and the keys inside that.
    let mut context: Option<(usize, usize)> = None;
    while let Some(&byte) = text.get(at) {
        match (byte, &mut context) {
            (b'"', _) => {
                let length = string_length(&text[at..]);
                if context.is_none() && is_context_key(&text[at..at + length]) {
                    context = Some((depth, 0));
                }
                at += length - 1;
            }
            (b'{' | b'[', _) if depth == JSON_DEPTH => {
                return Err(place(at).limit(name, "the nesting of objects and arrays", JSON_DEPTH));
            }
            (b'{' | b'[', _) => depth += 1,
            (b':', Some((_, keys))) if *keys > CONTEXT_KEYS => {
                return Err(place(at).limit(name, "the number of keys in a context", CONTEXT_KEYS));
            }
            (b':', Some((_, keys))) => *keys += 1,
            (b',' | b'}' | b']', _) => {
                context = context.filter(|&(holder, _)| holder < depth);
                depth = depth.saturating_sub(usize::from(byte != b','));
            }
            _ => {}
        }
        at += 1;
    }
    Ok(())
}

fn is_context_key(string: &[u8]) -> bool {
    let is_escaped = string.len() <= 50 && string.contains(&b'\\');
    string == b"\"@context\""
        || is_escaped && serde_json::from_slice::<String>(string).is_ok_and(|key| key == "@context")
}

/// With its quotes.
fn string_length(text: &[u8]) -> usize {
    let mut at = 1;
    while let Some(found) = text.get(at..).and_then(|rest| memchr2(b'"', b'\\', rest)) {
        if text[at + found] == b'"' {
            return at + found + 1;
        }
        at += found + 2;
    }
    text.len()
}
