//! Cuts text into tokens.

use super::Term;
use super::number::{decimal, integer_from_digits};

/// As in SWI-Prolog, so that a stray quote is found near where it stands.
const MAX_LINE_BREAKS_IN_QUOTES: usize = 5;

#[derive(Debug, PartialEq)]
pub(super) enum Token {
    /// An unquoted atom, which may be an operator.
    Name(String),
    Quoted(String),
    /// A number, string, code list or variable.
    Value(Term),
    /// One of `()[]{},|`.
    Punctuation(char),
    FullStop,
    EndOfText,
}

/// What is wrong, and at which byte of the text.
#[derive(Debug)]
pub(super) struct Fault {
    pub at: usize,
    pub message: String,
}

pub(super) type Parsed<T> = Result<T, Box<Fault>>;

pub(super) fn fault<T>(at: usize, message: impl Into<String>) -> Parsed<T> {
    Err(Box::new(Fault { at, message: message.into() }))
}

pub(super) fn is_symbol(c: char) -> bool {
    match c {
        '#' | '$' | '&' | '*' | '+' | '-' | '.' | '/' | ':' | '<' | '=' | '>' | '?' | '@' | '^'
        | '~' | '\\' => true,
        // Letters in circles and squares are alphabetic, yet Unicode files them under symbols.
        '\u{24B6}'..='\u{24E9}' | '\u{1F130}'..='\u{1F189}' => true,
        _ => !c.is_ascii() && !c.is_alphanumeric() && !c.is_whitespace(),
    }
}

/// Beyond ASCII this is wider than SWI-Prolog's rule, to take in combining marks.
pub(super) fn continues_name(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_' || !c.is_ascii() && !c.is_whitespace()
}

pub(super) struct Lexer<'a> {
    text: &'a str,
    pub at: usize,
    /// Whether the lexer has looked past the text, so that more text could change its answers.
    pub needs_more_input: bool,
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, at: 0, needs_more_input: false }
    }

    fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    /// The character after `skip` others.
    pub fn peek(&mut self, skip: usize) -> Option<char> {
        let found = self.rest().chars().nth(skip);
        self.needs_more_input |= found.is_none();
        found
    }

    fn bump(&mut self) -> Option<char> {
        self.peek(0).inspect(|c| self.at += c.len_utf8())
    }

    fn eat(&mut self, word: &str) -> bool {
        let found = word.chars().enumerate().all(|(skip, c)| self.peek(skip) == Some(c));
        self.at += if found { word.len() } else { 0 };
        found
    }

    fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        let rest = self.rest();
        let length = rest.find(|c| !wanted(c)).unwrap_or(rest.len());
        self.needs_more_input |= length == rest.len();
        self.at += length;
        &rest[..length]
    }

    /// Goes to the end of the next `mark`.
    pub fn skip_past(&mut self, mark: &str) -> Parsed<()> {
        let Some(length) = self.rest().find(mark) else {
            let end = self.at + self.rest().len();
            return fault(end, format!("expected `{mark}`, found the end of the text"));
        };
        self.at += length + mark.len();
        Ok(())
    }

    /// Skips white space and comments.
    pub fn skip_layout(&mut self) -> Parsed<()> {
        loop {
            self.take_while(|c| c.is_whitespace() || c == '\u{FEFF}');
            let start = self.at;
            if self.eat("%") {
                self.take_while(|c| c != '\n' && c != '\r');
            } else if self.eat("/*") {
                let Some(length) = self.rest().find("*/") else {
                    self.needs_more_input = true;
                    return fault(start, "this comment is never closed");
                };
                self.at += length + 2;
            } else {
                return Ok(());
            }
        }
    }

    /// The token that starts here. With `operand`, a minus sign belongs to the digits after it.
    pub fn token(&mut self, operand: bool) -> Parsed<Token> {
        let start = self.at;
        let Some(first) = self.peek(0) else { return Ok(Token::EndOfText) };
        Ok(match first {
            '(' | ')' | '[' | ']' | '{' | '}' | ',' | '|' => {
                self.at += 1;
                Token::Punctuation(first)
            }
            '!' | ';' => {
                self.at += 1;
                Token::Name(first.into())
            }
            '\'' => Token::Quoted(self.quoted(b'\'')?),
            '"' => Token::Value(Term::String(self.quoted(b'"')?)),
            '`' => {
                let text = self.quoted(b'`')?;
                Token::Value(Term::List(text.chars().map(|c| code(c, false)).collect(), None))
            }
            '0'..='9' => Token::Value(self.number(false)?),
            '-' if operand && self.is_digit(1, 10) => {
                self.at += 1;
                Token::Value(self.number(true)?)
            }
            '.' if self.peek(1).is_none_or(|c| c.is_whitespace() || c == '%') => {
                self.at += 1;
                Token::FullStop
            }
            _ if is_symbol(first) => {
                // Beyond ASCII, what starts as a symbol may go on as a name: `℘x`.
                self.take_while(is_symbol);
                if !first.is_ascii() {
                    self.take_while(continues_name);
                }
                Token::Name(self.text[start..self.at].to_owned())
            }
            _ if first == '_' || first.is_uppercase() => {
                Token::Value(Term::Variable(self.take_while(continues_name).to_owned()))
            }
            _ if continues_name(first) => Token::Name(self.take_while(continues_name).to_owned()),
            _ => return fault(start, format!("the character {first:?} cannot stand here")),
        })
    }

    fn quoted(&mut self, quote: u8) -> Parsed<String> {
        let start = self.at;
        self.at += 1;
        let (mut text, mut line_breaks) = (String::new(), 0);
        while line_breaks <= MAX_LINE_BREAKS_IN_QUOTES {
            let rest = self.rest();
            let Some(length) = memchr::memchr3(quote, b'\\', b'\n', rest.as_bytes()) else {
                self.needs_more_input = true;
                break;
            };
            text.push_str(&rest[..length]);
            self.at += length + 1;
            match rest.as_bytes()[length] {
                b'\\' => text.extend(self.escape()?),
                b'\n' => {
                    line_breaks += 1;
                    text.push('\n');
                }
                _ if self.peek(0) == Some(quote.into()) => text.extend(self.bump()),
                _ => return Ok(text),
            }
        }
        fault(start, "this quote is never closed")
    }

    /// What the escape after a backslash stands for, if anything.
    fn escape(&mut self) -> Parsed<Option<char>> {
        let start = self.at - 1;
        let Some(letter) = self.bump() else { return fault(start, "the text ends in an escape") };
        let code = match letter {
            'a' => Some(7),
            'b' => Some(8),
            't' => Some(9),
            'n' => Some(10),
            'v' => Some(11),
            'f' => Some(12),
            'r' => Some(13),
            'e' => Some(27),
            's' => Some(32),
            '\\' | '\'' | '"' | '`' => Some(letter.into()),
            '\n' => return Ok(None),
            '\r' if self.eat("\n") => return Ok(None),
            'c' => {
                self.take_while(char::is_whitespace);
                return Ok(None);
            }
            'x' | '0'..='7' => {
                let radix = if letter == 'x' { 16 } else { 8 };
                self.at -= usize::from(radix == 8);
                let digits = self.take_while(|c| c.is_digit(radix));
                self.eat("\\");
                u32::from_str_radix(digits, radix).ok()
            }
            'u' | 'U' => (0..if letter == 'u' { 4 } else { 8 })
                .try_fold(0, |code, _| Some(code << 4 | self.bump()?.to_digit(16)?)),
            _ => return fault(start, format!("`\\{}` is no escape", letter.escape_debug())),
        };
        match code.and_then(char::from_u32) {
            None => fault(start, "this escape names no Unicode character"),
            found => Ok(found),
        }
    }

    fn is_digit(&mut self, skip: usize, radix: u32) -> bool {
        self.peek(skip).is_some_and(|c| c.is_digit(radix))
    }

    /// Digits, which `_` may set apart in groups.
    fn digits(&mut self, radix: u32) -> String {
        let mut digits = self.take_while(|c| c.is_digit(radix)).to_owned();
        while self.peek(0) == Some('_') && self.is_digit(1, radix) {
            self.at += 1;
            digits.push_str(self.take_while(|c| c.is_digit(radix)));
        }
        digits
    }

    fn number(&mut self, negative: bool) -> Parsed<Term> {
        let start = self.at;
        if self.eat("0'") {
            return match self.bump() {
                Some('\\') => self.escape()?,
                Some('\'') => self.eat("'").then_some('\''),
                other => other,
            }
            .map_or_else(|| fault(start, "`0'` needs a character"), |c| Ok(code(c, negative)));
        }
        let whole = self.digits(10);
        let radix = match (whole.as_str(), self.peek(0)) {
            ("0", Some('x')) => Some(16),
            ("0", Some('o')) => Some(8),
            ("0", Some('b')) => Some(2),
            (_, Some('\'')) => whole.parse().ok().filter(|radix| (2..=36).contains(radix)),
            _ => None,
        };
        if let Some(radix) = radix
            && self.is_digit(1, radix)
        {
            self.at += 1;
            let digits = self.digits(radix);
            let values: Vec<_> =
                digits.chars().filter_map(|c| Some(c.to_digit(radix)? as u8)).collect();
            return integer_from_digits(&values, radix, negative)
                .map_or_else(|| fault(start, "this number has too many digits"), Ok);
        }
        if self.peek(0) == Some('r') && self.is_digit(1, 10) {
            self.at += 1;
            let (sign, denominator) = (if negative { "-" } else { "" }, self.digits(10));
            if denominator.bytes().all(|digit| digit == b'0') {
                return fault(start, "this fraction divides by zero");
            }
            return Ok(Term::Rational(format!("{sign}{whole}r{denominator}")));
        }
        Ok(match self.float(start, &whole)? {
            Some(value) => Term::Float(if negative { -value } else { value }),
            None => decimal(&whole, negative),
        })
    }

    /// The float that starts with the digits `whole`, if a fraction or exponent follows them.
    fn float(&mut self, start: usize, whole: &str) -> Parsed<Option<f64>> {
        let after_whole = self.at;
        if self.peek(0) == Some('.') && self.is_digit(1, 10) {
            self.at += 1;
            self.take_while(|c| c.is_ascii_digit());
            if self.eat("Inf") {
                return Ok(Some(f64::INFINITY));
            } else if self.eat("NaN") {
                return Ok(Some(f64::NAN));
            }
        }
        if matches!(self.peek(0), Some('e' | 'E')) {
            let marks = 1 + usize::from(matches!(self.peek(1), Some('+' | '-')));
            if self.is_digit(marks, 10) {
                self.at += marks;
                self.take_while(|c| c.is_ascii_digit());
            }
        }
        if self.at == after_whole {
            return Ok(None);
        }
        match [whole, &self.text[after_whole..self.at]].concat().parse::<f64>() {
            Ok(value) if value.is_finite() => Ok(Some(value)),
            _ => fault(start, "this number is too large for a float"),
        }
    }
}

fn code(c: char, negative: bool) -> Term {
    let code = i64::from(u32::from(c));
    Term::Integer(if negative { -code } else { code })
}
