//! Finds where the statements of Turtle and TriG end, without parsing them.

use std::ops::Range;

use memchr::{memchr2, memchr3};

use crate::term::key;

/// A statement, or a part of TriG's frame around statements.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Piece {
    /// From its first token to the end of its last.
    pub span: Range<usize>,
    pub kind: Kind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Statement,
    /// The last statement of a graph, which needs no dot.
    Undotted,
    Directive,
    /// A graph's name and its `{`.
    Open,
    Close,
    /// No statement, for a reason that shows at this offset into the piece.
    Broken(usize, &'static str),
    /// Triple terms nest beyond the limit.
    TooDeep,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Token {
    Iri,
    String,
    /// An IRI or a short string up to the end of its line, or a long string up to the end of the text.
    Unclosed,
    Word,
    Dot,
    Open,
    Close,
    TripleOpen,
    TripleClose,
    Other,
}

const ENDS_NAME: [bool; 256] = {
    let mut table = [false; 256];
    let mut bytes: &[u8] = b" \t\r\n<>\"'#()[]{},;^|~@\\";
    while let [byte, rest @ ..] = bytes {
        table[*byte as usize] = true;
        bytes = rest;
    }
    table
};

fn run(text: &[u8], is_in: impl Fn(u8) -> bool) -> usize {
    text.iter().position(|&byte| !is_in(byte)).unwrap_or(text.len())
}

/// The length of the white space and comments at the start.
pub(crate) fn gap(text: &[u8]) -> usize {
    let mut at = 0;
    loop {
        match &text[at..] {
            [b' ' | b'\t' | b'\r' | b'\n', ..] => at += 1,
            rest @ [b'#', ..] => at += memchr2(b'\n', b'\r', rest).unwrap_or(rest.len()),
            _ => return at,
        }
    }
}

fn long_string(text: &[u8]) -> (Token, usize) {
    let mut at = 3;
    while let Some(found) = text.get(at..).and_then(|rest| memchr2(text[0], b'\\', rest)) {
        at += found;
        if text[at..].starts_with(&text[..3]) {
            return (Token::String, at + 3);
        }
        at += if text[at] == b'\\' { 2 } else { 1 };
    }
    (Token::Unclosed, text.len())
}

fn short_string(text: &[u8]) -> (Token, usize) {
    let mut at = 1;
    while let Some(found) = memchr3(text[0], b'\n', b'\r', &text[at..]) {
        at += found;
        if text[at] != text[0] {
            return (Token::Unclosed, at);
        }
        let backslashes = text[..at].iter().rev().take_while(|&&byte| byte == b'\\').count();
        at += 1;
        if backslashes % 2 == 0 {
            return (Token::String, at);
        }
    }
    (Token::Unclosed, text.len())
}

fn number(text: &[u8]) -> usize {
    let digits = |at: usize| at + run(&text[at..], |byte| byte.is_ascii_digit());
    let exponent = |at: usize| match &text[at..] {
        [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => digits(at + 2),
        [b'e' | b'E', b'0'..=b'9', ..] => digits(at + 1),
        _ => at,
    };
    let whole = digits(usize::from(matches!(text[0], b'+' | b'-')));
    if text.get(whole) != Some(&b'.') {
        return exponent(whole);
    }
    let end = exponent(digits(whole + 1));
    if end == whole + 1 { whole } else { end }
}

fn name(text: &[u8]) -> usize {
    let mut at = 0;
    let mut escaped = 0;
    loop {
        at += run(&text[at..], |byte| !ENDS_NAME[usize::from(byte)]);
        if text.get(at) != Some(&b'\\') {
            break;
        }
        at = text.len().min(at + 2);
        escaped = at;
    }
    // Dots may stand inside a local name, but at neither end of it.
    let label = if text.starts_with(b"_:") { 2 } else { 0 };
    let colon = label + run(&text[label..at], |byte| byte != b':');
    if text[colon..at].starts_with(b":.") {
        return colon + 1;
    }
    at - text[escaped..at].iter().rev().take_while(|&&byte| byte == b'.').count()
}

fn token(text: &[u8]) -> (Token, usize) {
    match text {
        [b'<', b'<', b'(', ..] => (Token::TripleOpen, 3),
        [b')', b'>', b'>', ..] => (Token::TripleClose, 3),
        [b'<', b'<', ..] | [b'{', b'|', ..] | [b'|', b'}', ..] => (Token::Other, 2),
        [b'<', ..] => match memchr3(b'>', b'\n', b'\r', text) {
            Some(at) if text[at] == b'>' => (Token::Iri, at + 1),
            end => (Token::Unclosed, end.unwrap_or(text.len())),
        },
        [b'"', b'"', b'"', ..] | [b'\'', b'\'', b'\'', ..] => long_string(text),
        [b'"' | b'\'', ..] => short_string(text),
        [b'0'..=b'9' | b'+' | b'-', ..] | [b'.', b'0'..=b'9', ..] => (Token::Other, number(text)),
        [b'.', ..] => (Token::Dot, 1),
        [b'{', ..] => (Token::Open, 1),
        [b'}', ..] => (Token::Close, 1),
        [b'@', rest @ ..] => {
            (Token::Word, 1 + run(rest, |byte| byte.is_ascii_alphanumeric() || byte == b'-'))
        }
        _ => (Token::Word, name(text).max(1)),
    }
}

/// For a word that starts a directive, whether that ends with a dot.
fn directive(word: &[u8]) -> Option<bool> {
    let bare = word.strip_prefix(b"@");
    let is = |keyword: &[u8]| {
        bare.map_or_else(|| word.eq_ignore_ascii_case(keyword), |bare| bare == keyword)
    };
    (is(b"prefix") || is(b"base") || is(b"version")).then_some(bare.is_some())
}

/// The first piece at or behind `from`. `None` if there is none, or if it could go on behind the
/// text and the text is not `complete`.
pub(crate) fn next(text: &[u8], from: usize, complete: bool) -> Option<Piece> {
    /// The longest text that decides what the token in front of it is: `e+1` behind `1.`.
    const LOOKAHEAD: usize = 4;
    let mut start = from + gap(&text[from..]);
    // Files that were joined with `cat` keep their byte-order marks.
    while let Some(rest) = text[start..].strip_prefix("\u{FEFF}".as_bytes()) {
        start = text.len() - rest.len() + gap(rest);
    }
    let mut at = start;
    let mut end = start;
    let mut previous = Token::Other;
    let mut dotted_directive = None;
    let mut broken = None;
    let mut depth = 0usize;
    let kind = loop {
        if at == text.len() {
            let why = "the text ends inside a statement";
            break Some(Kind::Broken(end - start, why)).filter(|_| complete && end > start)?;
        }
        let (token, length) = token(&text[at..]);
        let word = &text[at..at + length];
        if !complete && text.len() - (at + length) < LOOKAHEAD {
            return None;
        }
        if token == Token::Word && (previous != Token::String || word[0] != b'@') {
            match directive(word) {
                Some(_) if at > start => break Kind::Broken(end - start, "a dot is missing"),
                found @ Some(_) => dotted_directive = found,
                None => {}
            }
        }
        if token == Token::Close && at > start {
            break if dotted_directive.is_some() {
                Kind::Broken(end - start, "a dot is missing")
            } else {
                Kind::Undotted
            };
        }
        end = at + length;
        match token {
            Token::Dot if dotted_directive.is_some() => break Kind::Directive,
            Token::Iri | Token::String if dotted_directive == Some(false) => break Kind::Directive,
            Token::Dot => break Kind::Statement,
            Token::Open => break Kind::Open,
            Token::Close => break Kind::Close,
            Token::TripleOpen if depth == key::MAX_NESTING => break Kind::TooDeep,
            Token::TripleOpen => depth += 1,
            Token::TripleClose => depth = depth.saturating_sub(1),
            Token::Unclosed => {
                let why = if word[0] == b'<' {
                    "this IRI is not closed"
                } else {
                    "this string is not closed"
                };
                broken.get_or_insert(Kind::Broken(at - start, why));
                // The statement's dot is most likely inside it.
                if word.trim_ascii_end().ends_with(b".") {
                    break Kind::Statement;
                }
            }
            _ => {}
        }
        previous = token;
        at = end + gap(&text[end..]);
    };
    let is_frame = matches!(kind, Kind::Open | Kind::TooDeep);
    Some(Piece { span: start..end, kind: broken.filter(|_| !is_frame).unwrap_or(kind) })
}

/// Whether the triple terms on a line nest no deeper than the limit.
pub(crate) fn nests_within_limit(line: &[u8]) -> bool {
    let pieces =
        std::iter::successors(next(line, 0, true), |piece| next(line, piece.span.end, true));
    memchr::memmem::find_iter(line, b"<<(").nth(key::MAX_NESTING).is_none()
        || pieces.into_iter().all(|piece| piece.kind != Kind::TooDeep)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pieces(text: &str) -> Vec<&str> {
        let next = |from| next(text.as_bytes(), from, true);
        let pieces = std::iter::successors(next(0), |piece| next(piece.span.end));
        pieces.map(|piece| &text[piece.span]).collect()
    }

    #[test]
    fn only_a_dot_outside_every_token_ends_a_statement() {
        let statements = [
            "PREFIX e: <a.b#>",
            "@base <c> .",
            r"e:a.b e:c\. 1.5, .5, 1.e3, 1.",
            "e:s e:p \"\"\"a .\n\\\"\"\" \"\" .\"\"\" # .\n, '.\\\\', \"x\"@base.",
            "prefix f: <d>",
            "e:s e:p e:.",
            "e:g {",
            "_:a.b e:p e:o {| e:p e:o |}",
            "}",
        ];
        assert_eq!(pieces(&statements.concat()), statements);
        assert_eq!(pieces(&statements.join(" # \" .\n")), statements);
    }

    #[test]
    fn a_piece_is_the_same_wherever_the_text_is_cut() {
        let text = br#"e:s e:p 1.e+3, e:a..b, """x"" .""", "" . {| |} . "#;
        let whole = next(text, 0, true);
        for cut in 0..text.len() {
            let early = next(&text[..cut], 0, false);
            assert!(early.is_none() || early == whole, "cut at {cut}");
        }
    }
}
