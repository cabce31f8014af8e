//! Turns a plain line of N-Quads straight into keys.
//!
//! It knows no errors: a line that it does not take goes to the full parser.

use std::borrow::Cow;

use memchr::memchr2;
use oxrdf::BaseDirection;

use super::labels::Labels;
use crate::io::keys::Keys;
use crate::term::key;

/// Reused from line to line.
#[derive(Default)]
pub(crate) struct PlainLine {
    keys: [Vec<u8>; 4],
    /// Takes whatever stands before the next space for a language tag, as a dump writes a tag
    /// that was kept although it is invalid.
    pub takes_any_tag: bool,
}

impl PlainLine {
    /// The terms of the line's one statement. IRIs and language tags are not checked.
    pub fn parse(&mut self, line: &str, labels: &Labels) -> Option<Keys<'_>> {
        self.keys.iter_mut().for_each(Vec::clear);
        let [subject, predicate, object, graph] = &mut self.keys;
        let rest = node(blanks_off(line), subject, labels)?;
        let (text, rest) = iri(rest)?;
        key::push_iri(predicate, &text);
        let mut rest = match blanks_off(rest) {
            rest if rest.starts_with('"') => literal(rest, object, self.takes_any_tag)?,
            rest => node(rest, object, labels)?,
        };
        if !rest.starts_with('.') {
            rest = node(rest, graph, labels)?;
        }
        let rest = blanks_off(rest.strip_prefix('.')?);
        (rest.is_empty() || rest.starts_with('#')).then_some([subject, predicate, object, graph])
    }
}

fn blanks_off(text: &str) -> &str {
    split_while(text, |byte| byte == b' ' || byte == b'\t').1
}

/// `is_in` must say the same of all bytes beyond ASCII.
fn split_while(text: &str, is_in: impl Fn(u8) -> bool) -> (&str, &str) {
    text.split_at(text.bytes().position(|byte| !is_in(byte)).unwrap_or(text.len()))
}

fn node<'a>(text: &'a str, out: &mut Vec<u8>, labels: &Labels) -> Option<&'a str> {
    let rest = if let Some(rest) = text.strip_prefix("_:") {
        let (run, _) =
            split_while(rest, |byte| byte.is_ascii_alphanumeric() || b"_-.".contains(&byte));
        let label = run.trim_end_matches('.');
        if label.is_empty() || label.starts_with(['-', '.']) {
            return None;
        }
        labels.push(out, label);
        &rest[label.len()..]
    } else {
        let (iri, rest) = iri(text)?;
        key::push_iri(out, &iri);
        rest
    };
    Some(blanks_off(rest))
}

fn iri(text: &str) -> Option<(Cow<'_, str>, &str)> {
    until(b'>', text.strip_prefix('<').filter(|rest| !rest.starts_with('<'))?)
}

fn literal<'a>(text: &'a str, out: &mut Vec<u8>, takes_any_tag: bool) -> Option<&'a str> {
    let (value, mut rest) = until(b'"', &text[1..])?;
    if let Some(tagged) = rest.strip_prefix('@') {
        let tag;
        (tag, rest) = if takes_any_tag {
            until(b' ', tagged)?
        } else {
            let (tag, rest) =
                split_while(tagged, |byte| byte.is_ascii_alphanumeric() || byte == b'-');
            (tag.into(), rest)
        };
        let (tag, direction) = match (tag.strip_suffix("--ltr"), tag.strip_suffix("--rtl")) {
            (Some(tag), _) => (tag, Some(BaseDirection::Ltr)),
            (_, Some(tag)) => (tag, Some(BaseDirection::Rtl)),
            _ => (&*tag, None),
        };
        key::push_language(out, &value, Some(tag).filter(|tag| !tag.is_empty())?, direction);
    } else if let Some(typed) = rest.strip_prefix("^^") {
        let datatype;
        (datatype, rest) = iri(typed)?;
        key::push_typed(out, &value, &datatype);
    } else {
        key::push_string(out, &value);
    }
    Some(blanks_off(rest))
}

/// The unescaped text in front of `end`, and what is behind it.
fn until(end: u8, mut rest: &str) -> Option<(Cow<'_, str>, &str)> {
    let mut unescaped = String::new();
    loop {
        let at = memchr2(end, b'\\', rest.as_bytes())?;
        let (run, behind) = (&rest[..at], &rest[at + 1..]);
        if rest.as_bytes()[at] == end {
            let text = if unescaped.is_empty() { run.into() } else { (unescaped + run).into() };
            return Some((text, behind));
        }
        let in_string = end == b'"';
        // A stray backslash makes an IRI invalid, and the caller knows what to do about that.
        let (c, length) = escape(behind, in_string).or((!in_string).then_some(('\\', 0)))?;
        unescaped.push_str(run);
        unescaped.push(c);
        rest = &behind[length..];
    }
}

/// The character that the text behind a backslash stands for, and the length of that text.
fn escape(text: &str, in_string: bool) -> Option<(char, usize)> {
    let code_point = |digits| {
        let mut digits_read = text.get(1..=digits)?.chars();
        let code = digits_read.try_fold(0, |code, digit| Some(code << 4 | digit.to_digit(16)?))?;
        Some((char::from_u32(code)?, digits + 1))
    };
    let c = match text.bytes().next()? {
        b'u' => return code_point(4),
        b'U' => return code_point(8),
        b't' => '\t',
        b'b' => '\u{8}',
        b'n' => '\n',
        b'r' => '\r',
        b'f' => '\u{C}',
        byte @ (b'"' | b'\'' | b'\\') => byte.into(),
        _ => return None,
    };
    in_string.then_some((c, 1))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    use super::*;
    use crate::io::keys;
    use crate::io::read::valid::is_valid;

    const NODE: &str = r"<http://e/(a|é|\\u00E9|\\n|%| |#){0,2}>|_:(a|1|\.|-|:|é){1,3}";
    const LITERAL: &str = r#""(a|é|\\"|\\\\|\\t|\\x|\\U0001F600|\\uD800|\\u+0E9){0,2}"(@en|@EN-gb|@en-|@1a|@ar--rtl|@ar--RTL|\^\^<a:t>|)"#;

    proptest! {
        #![proptest_config(Config { cases: 4000, rng_seed: RngSeed::Fixed(5), failure_persistence: None, ..Config::default() })]

        #[test]
        fn a_line_that_is_taken_means_what_it_means_to_oxttl(
            terms in (NODE, prop_oneof![NODE, LITERAL], prop_oneof![NODE, ""]),
            gap in "[ \t]?",
            end in r"\.|\. #x|\.\.|",
        ) {
            let line = [&terms.0, "<a:p>", &terms.1, &terms.2, &end].join(&gap);
            if let Some(quad) = PlainLine::default().parse(&line, &Labels::VERBATIM)
                && quad.into_iter().all(is_valid)
            {
                let expected: Result<Vec<_>, _> = oxttl::NQuadsParser::new().for_slice(&line).collect();
                prop_assert_eq!(expected.ok(), Some(vec![keys::decode(quad).unwrap()]));
            }
        }
    }
}
