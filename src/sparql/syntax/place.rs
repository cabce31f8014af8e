//! From spargebra's complaint to a place in the request and a short message.

use super::guard::Guarded;
use super::lexer::{self, Kind};
use crate::error::{Error, SyntaxError};

/// Takes apart `error at LINE:COLUMN: expected …`, and gives the place as a byte of `text`.
fn parts<'a>(complaint: &'a str, text: &str) -> Option<(usize, &'a str)> {
    let (place, expected) = complaint.strip_prefix("error at ")?.split_once(": expected ")?;
    let (line, column) = place.split_once(':')?;
    let (line, column) = (line.parse::<usize>().ok()?, column.parse::<usize>().ok()?);
    let start: usize = text.split_inclusive('\n').take(line.checked_sub(1)?).map(str::len).sum();
    let within: usize =
        text[start..].chars().take(column.checked_sub(1)?).map(char::len_utf8).sum();
    Some((start + within, expected.strip_prefix("one of ").unwrap_or(expected)))
}

/// `is_declared` tells whether an alias is known from outside the guarded text.
pub(super) fn diagnose(
    name: &str,
    request: &str,
    guarded: &Guarded,
    complaint: &str,
    is_declared: impl Fn(&str) -> bool,
) -> Error {
    let error = |at, message: &str| SyntaxError::in_text(name, request, at, message).into();
    let Some((mut at, expected)) = parts(complaint, &guarded.text) else {
        return error(guarded.start, complaint);
    };
    let tokens = || lexer::tokens(&request[..guarded.end], guarded.start);
    let (mut declared, mut declares) = (foldhash::HashSet::default(), false);
    for token in tokens().take_while(|token| token.start <= guarded.origin(at)) {
        if let (Kind::Word, Some((alias, _))) = (token.kind, token.text.split_once(':')) {
            if declares {
                declared.insert(alias);
            } else if alias != "_" && !declared.contains(alias) && !is_declared(alias) {
                return error(token.start, &format!("the prefix `{alias}:` is not declared"));
            }
        }
        declares = token.is("PREFIX");
    }
    // Among the tokens that could have followed are sentences about rules beyond the grammar.
    let is_sentence = |item: &&str| item.starts_with(char::is_alphabetic) && item.contains(' ');
    if let Some(sentence) = expected.split(", ").find(is_sentence) {
        return error(guarded.origin(at), sentence);
    }
    // A keyword is reported where it would have ended.
    let is_keyword = |item: &&str| item.starts_with(char::is_alphabetic) && *item != "EOF";
    if let Some(keyword) =
        expected.split(", ").find(is_keyword).filter(|_| !expected.contains("[_]"))
    {
        let back = guarded.text[..at].char_indices().rev().take(keyword.len()).last();
        at = back.map_or(at, |(start, _)| start);
    }
    match tokens().find(|token| token.end() > guarded.origin(at)) {
        Some(token) => {
            let shown: String = token.text.chars().take(40).collect();
            error(token.start, &format!("`{shown}` is not expected here"))
        }
        None => {
            error(guarded.end, "something is missing or misplaced at the end, or just before it")
        }
    }
}
