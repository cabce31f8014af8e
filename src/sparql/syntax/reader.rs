//! The state of a parse: the next token, the declarations and the limits.
//!
//! The files beside this one add the rules of the grammar to [`Reader`]. Each rule decides by the
//! next token alone, so nothing is read twice.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;

use foldhash::HashMap;
use oxiri::Iri;
use oxrdf::{NamedNode, Variable};
use spargebra::algebra::AggregateExpression;
use spargebra::term::GroundTerm;

use super::keywords;
use super::lexer::{Kind, Lexer, Token};
use crate::error::{Error, Result, SyntaxError};

/// How deep brackets may nest.
const MAX_NESTING: usize = 128;
/// How many operators and parts of groups a query or an operation may have. This bounds the depth
/// of all later recursion. Of alternatives, only the one with the most counts.
const MAX_OPERATORS: usize = 10_000;
/// Up to these, a request is parsed and dropped on any thread's stack.
const SHALLOW_NESTING: usize = 10;
const SHALLOW_OPERATORS: usize = 200;
/// Prefixes and lists repeat terms. Their bytes may be this many, and some for each byte of text.
const EXPANSION: usize = 64 << 20;
const EXPANSION_PER_BYTE: usize = 256;
/// A chain of up to this many operands leans left, as the standard has it.
const LONGEST_CHAIN: usize = 32;

/// The aggregates of one `SELECT`.
#[derive(Default)]
pub(super) struct Aggregates {
    /// The variable that stands for each, and the order in which they came.
    pub found: HashMap<AggregateExpression, (usize, Variable)>,
    pub are_allowed: bool,
    pub is_inside_one: bool,
}

/// What the triples that are being read are for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    Pattern,
    /// Of `CONSTRUCT` or `INSERT`.
    Template,
    Delete,
    InsertData,
    DeleteData,
}

/// What a [`Parser`](super::Parser) has been told besides the text.
#[derive(Clone, Debug, Default)]
pub(super) struct Given {
    pub prefixes: BTreeMap<String, String>,
    pub values: BTreeMap<String, GroundTerm>,
    /// The graph that stands for the default graph.
    pub graph: Option<NamedNode>,
}

/// Where the text has used its parameters so far.
#[derive(Default)]
pub(super) struct Uses<'a> {
    /// The place at which each was last read.
    pub last: BTreeMap<&'a str, usize>,
    /// Those that have stayed variables somewhere.
    pub as_variables: BTreeSet<&'a str>,
}

pub(super) struct Reader<'a> {
    name: &'a str,
    lexer: Lexer<'a>,
    /// The next token.
    pub token: Token<'a>,
    /// The last token that was taken for several, which errors show whole.
    split: Option<Token<'a>>,

    pub base: Iri<String>,
    pub prefixes: HashMap<&'a str, String>,
    pub given: &'a Given,
    pub uses: Uses<'a>,

    nesting: usize,
    operators: usize,
    expanded: usize,
    has_deep_stack: bool,
    /// Whether the query or operation needs a deep stack. Without one, the parse has then failed.
    pub is_deep: bool,

    pub purpose: Purpose,
    /// Where the basic graph pattern that is being read starts, or the operation if it is data.
    pub block: usize,
    /// The block of each blank node's label, in patterns and in `INSERT DATA`.
    pub pattern_labels: HashMap<&'a str, usize>,
    pub data_labels: HashMap<&'a str, usize>,
    pub aggregates: Aggregates,
    /// While a column of `SELECT` is read: the variables that it needs a group's value of.
    pub needed: Option<Vec<Token<'a>>>,
    /// The variables after `AS` and `VALUES`.
    pub assigned: Vec<Token<'a>>,
    /// In `SELECT *`: where each variable first occurs.
    pub places: Option<HashMap<&'a str, usize>>,
}

impl<'a> Reader<'a> {
    pub fn new(
        name: &'a str,
        text: &'a str,
        base: Iri<String>,
        given: &'a Given,
        has_deep_stack: bool,
    ) -> Self {
        let mut reader = Self {
            name,
            lexer: Lexer::new(text),
            token: Token { kind: Kind::End, text: "", start: 0 },
            split: None,
            base,
            prefixes: HashMap::default(),
            given,
            uses: Uses::default(),
            nesting: 0,
            operators: 0,
            expanded: 0,
            has_deep_stack,
            is_deep: false,
            purpose: Purpose::Pattern,
            block: 0,
            pattern_labels: HashMap::default(),
            data_labels: HashMap::default(),
            aggregates: Aggregates::default(),
            needed: None,
            assigned: Vec::new(),
            places: None,
        };
        reader.advance();
        reader
    }

    /// Forgets what holds for one operation of an update only.
    pub fn start_operation(&mut self) {
        (self.operators, self.is_deep, self.block) = (0, false, self.token.start);
        self.pattern_labels = HashMap::default();
    }

    pub fn namespace(&self, alias: &str) -> Option<&str> {
        self.prefixes.get(alias).or_else(|| self.given.prefixes.get(alias)).map(String::as_str)
    }

    /// Moves on, and returns the token that was next.
    pub fn advance(&mut self) -> Token<'a> {
        let token = std::mem::replace(&mut self.token, self.lexer.token());
        if matches!(self.token.kind, Kind::Word | Kind::PrefixedName)
            && !token.is("PREFIX")
            && let Some(length) = self.leading_keyword()
        {
            self.split = self.split.filter(|it| it.end() > self.token.start).or(Some(self.token));
            self.shorten(length, Kind::Word);
        }
        token
    }

    /// The length of a keyword that the next token starts with, if the token means nothing whole.
    fn leading_keyword(&self) -> Option<usize> {
        let is_number = |rest: &str| rest.starts_with(|c: char| c.is_ascii_digit());
        match self.token.text.split_once(':') {
            None if keywords::is_keyword(self.token.text) => None,
            None => {
                keywords::first_of_several(self.token.text, &|it| it.is_empty() || is_number(it))
            }
            Some((alias, _)) if self.namespace(alias).is_some() => None,
            Some((alias, _)) => keywords::first_of_several(alias, &|rest| {
                let ends_word = is_number(rest) || rest.starts_with(['.', '-']);
                ends_word || rest == "_" || self.namespace(rest).is_some()
            }),
        }
    }

    /// Takes only the start of the next token as a token.
    pub fn shorten(&mut self, length: usize, kind: Kind) {
        self.token = Token { kind, text: &self.token.text[..length], ..self.token };
        self.lexer.at = self.token.end();
    }

    #[inline]
    pub fn is(&self, text: &str) -> bool {
        self.token.is(text)
    }

    #[inline]
    pub fn is_any(&self, texts: &[&str]) -> bool {
        texts.iter().any(|text| self.is(text))
    }

    /// Moves on if this sign or keyword is next.
    #[inline]
    pub fn eat(&mut self, text: &str) -> bool {
        self.is(text).then(|| self.advance()).is_some()
    }

    pub fn expect(&mut self, text: &str) -> Result<()> {
        if self.eat(text) { Ok(()) } else { Err(self.expected(format_args!("`{text}`"))) }
    }

    pub fn open(&mut self, bracket: &str) -> Result<()> {
        self.expect(bracket)?;
        self.nesting += 1;
        self.check_limits()
    }

    /// `instead` is what else could have come, such as "`,` or ", for the error.
    pub fn close(&mut self, instead: &str, bracket: &str) -> Result<()> {
        if !self.eat(bracket) {
            return Err(self.expected(format_args!("{instead}`{bracket}`")));
        }
        self.nesting -= 1;
        Ok(())
    }

    /// Counts an operator, or anything else that makes the algebra one level deeper.
    pub fn count(&mut self) -> Result<()> {
        self.operators += 1;
        self.check_limits()
    }

    fn check_limits(&mut self) -> Result<()> {
        self.is_deep |= self.nesting > SHALLOW_NESTING || self.operators > SHALLOW_OPERATORS;
        if self.nesting > MAX_NESTING || (self.is_deep && !self.has_deep_stack) {
            return Err(Error::limit("the nesting of brackets", MAX_NESTING as u64));
        }
        if self.operators > MAX_OPERATORS {
            let what = "the number of groups and operators outside VALUES and DATA";
            return Err(Error::limit(what, MAX_OPERATORS as u64));
        }
        Ok(())
    }

    /// Counts bytes of terms that the text does not spell out each time.
    pub fn expand(&mut self, bytes: usize) -> Result<()> {
        let limit =
            self.lexer.text.len().saturating_mul(EXPANSION_PER_BYTE).saturating_add(EXPANSION);
        self.expanded = self.expanded.saturating_add(bytes);
        if self.expanded > limit {
            let what = "the size in bytes of the request with its prefixes and lists written out";
            return Err(Error::limit(what, limit as u64));
        }
        Ok(())
    }

    /// Reads one or more items that do not build on each other, so that only the largest counts.
    pub fn alternatives<T>(
        &mut self,
        separator: &str,
        item: impl Fn(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let (before, mut most, mut items) = (self.operators, 0, Vec::with_capacity(1));
        while items.is_empty() || self.eat(separator) {
            self.operators = before;
            items.push(item(self)?);
            most = most.max(self.operators);
        }
        self.operators = most;
        Ok(items)
    }

    /// Combines operands in their order with an associative operator. A long chain becomes a tree
    /// of short ones, which is about a hundred deep at most.
    pub fn chain<T>(&mut self, mut operands: Vec<T>, combine: fn(T, T) -> T) -> Result<Option<T>> {
        while operands.len() > LONGEST_CHAIN {
            self.operators += LONGEST_CHAIN;
            let mut rest = operands.into_iter();
            let link = || rest.by_ref().take(LONGEST_CHAIN).reduce(combine);
            operands = std::iter::from_fn(link).collect();
        }
        self.check_limits()?;
        Ok(operands.into_iter().reduce(combine))
    }

    pub fn error(&self, at: usize, message: impl Display) -> Error {
        SyntaxError::in_text(self.name, self.lexer.text, at, message).into()
    }

    /// The error for a next token that does not fit.
    #[cold]
    pub fn expected(&self, what: impl Display) -> Error {
        let token = self.split.filter(|it| it.end() > self.token.start).unwrap_or(self.token);
        let found = match token.kind {
            Kind::BadString => {
                return self
                    .error(token.start, "this string does not end, or has an unknown escape");
            }
            Kind::PrefixedName
                if token.start != self.token.start || self.token.kind == Kind::Word =>
            {
                return self.undeclared(token);
            }
            Kind::End => "the end".to_owned(),
            _ => shown(token.text),
        };
        self.error(token.start, format_args!("expected {what}, but found {found}"))
    }

    #[cold]
    pub fn undeclared(&self, name: Token<'_>) -> Error {
        let name = self.split.filter(|it| it.end() > name.start).unwrap_or(name);
        let alias = shown(name.text.split_inclusive(':').next().unwrap_or_default());
        self.error(name.start, format_args!("the prefix {alias} is not declared"))
    }
}

/// The start of a user's text, for a message of one line.
pub(super) fn shown(text: &str) -> String {
    let mut shown = String::from('`');
    let mut rest = text.chars();
    for c in rest.by_ref().take(60) {
        match c {
            '"' | '\'' | '\\' => shown.push(c),
            _ => shown.extend(c.escape_debug()),
        }
    }
    shown + if rest.next().is_some() { "…`" } else { "`" }
}

/// A variable that the text cannot name, and that another endpoint can read.
pub(super) fn hidden_variable() -> Variable {
    Variable::new_unchecked(format!("{:032x}", fastrand::u128(..)))
}
