//! The tokens of SPARQL, told apart just well enough to measure a request before it is parsed.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::sparql) enum Kind {
    /// A keyword, number, prefixed name, blank node or language tag.
    Word,
    Variable,
    Iri,
    String,
    /// A string that does not end, or has an unknown escape.
    BadString,
    /// One of `(`, `[`, `{` and `<<`.
    Open,
    Close,
    /// Any other character.
    Sign,
}

#[derive(Clone, Copy, Debug)]
pub(in crate::sparql) struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub start: usize,
}

impl Token<'_> {
    pub fn is(&self, text: &str) -> bool {
        self.text.eq_ignore_ascii_case(text)
    }

    pub fn end(&self) -> usize {
        self.start + self.text.len()
    }
}

/// The tokens from byte `at` on.
pub(in crate::sparql) fn tokens(text: &str, mut at: usize) -> impl Iterator<Item = Token<'_>> {
    let bytes = text.as_bytes();
    std::iter::from_fn(move || {
        loop {
            match bytes.get(at)? {
                b' ' | b'\t' | b'\n' | b'\r' => at += 1,
                b'#' => at += memchr::memchr2(b'\n', b'\r', &bytes[at..])?,
                _ => break,
            }
        }
        let (kind, length) = first_token(&bytes[at..]);
        let token = Token { kind, text: &text[at..at + length], start: at };
        at += length;
        Some(token)
    })
}

fn is_name(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || !byte.is_ascii()
}

fn first_token(bytes: &[u8]) -> (Kind, usize) {
    match *bytes {
        [b'<', b'<', ..] => (Kind::Open, 2),
        [b'>', b'>', ..] => (Kind::Close, 2),
        [b'(' | b'[' | b'{', ..] => (Kind::Open, 1),
        [b')' | b']' | b'}', ..] => (Kind::Close, 1),
        [b'<', ..] => iri(bytes).map_or((Kind::Sign, 1), |length| (Kind::Iri, length)),
        [b'"' | b'\'', ..] => {
            string(bytes).map_or((Kind::BadString, 1), |length| (Kind::String, length))
        }
        [b'?' | b'$', next, ..] if is_name(next) => {
            (Kind::Variable, 1 + bytes[1..].iter().take_while(|&&byte| is_name(byte)).count())
        }
        [first, ..] if is_name(first) || first == b':' || first == b'@' => {
            (Kind::Word, word(bytes))
        }
        _ => (Kind::Sign, 1),
    }
}

/// The length of the IRI that starts here, if one does.
pub(super) fn iri(bytes: &[u8]) -> Option<usize> {
    let end =
        1 + bytes[1..].iter().position(|byte| *byte <= b' ' || b"<>\"{}|^`".contains(byte))?;
    (bytes[end] == b'>').then_some(end + 1)
}

fn word(bytes: &[u8]) -> usize {
    let (mut at, mut end) = (1, 1);
    let takes_dots = !bytes[0].is_ascii_digit() && bytes[0] != b'@';
    loop {
        at += match bytes[at..] {
            [b'\\', escaped, ..] if escaped.is_ascii_punctuation() => 2,
            [b'.', ..] if takes_dots => {
                at += 1;
                continue;
            }
            [byte, ..] if is_name(byte) || b":-%".contains(&byte) => 1,
            _ => return end,
        };
        end = at;
    }
}

fn string(bytes: &[u8]) -> Option<usize> {
    let quotes = if bytes.starts_with(&[bytes[0]; 3]) { &bytes[..3] } else { &bytes[..1] };
    let character = |digits: Option<&[u8]>| {
        let digits = str::from_utf8(digits?).ok().filter(|digits| !digits.starts_with('+'))?;
        char::from_u32(u32::from_str_radix(digits, 16).ok()?).map(|_| 2 + digits.len())
    };
    let mut at = quotes.len();
    while !bytes[at..].starts_with(quotes) {
        at += match bytes[at..] {
            [b'\\', b'u', ..] => character(bytes.get(at + 2..at + 6))?,
            [b'\\', b'U', ..] => character(bytes.get(at + 2..at + 10))?,
            [b'\\', escaped, ..] if b"tbnrf\"'\\".contains(&escaped) => 2,
            [] | [b'\\', ..] => return None,
            [b'\n' | b'\r', ..] if quotes.len() == 1 => return None,
            _ => 1,
        };
    }
    Some(at + quotes.len())
}
