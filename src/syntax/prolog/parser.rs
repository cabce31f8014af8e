//! Builds a term from tokens, by operator priority.

use super::lexer::{Lexer, Parsed, Token, fault};
use super::operators::{self, CLAUSE, Fixity, Operator};
use super::{MAX_DEPTH, Term};

/// The name of the term that stands for a dict, or for an access to one.
pub(crate) const DICT: &str = "_{}";
/// The name of the term that stands for a quasi quotation.
pub(crate) const QUOTATION: &str = "{||}";

/// The operators of a program's text.
type Table<'a> = &'a dyn Fn(Fixity, &str) -> Option<Operator>;

/// A term, with what the enclosing term needs to know about it. It travels in a box, as faults do,
/// so that the deepest term fits a thread's stack in an unoptimised build too.
struct Node {
    term: Term,
    priority: u16,
    depth: usize,
}

impl Node {
    fn leaf(term: Term) -> Box<Self> {
        Box::new(Self { term, priority: 0, depth: 1 })
    }
}

/// Which of `,` and `|` end a term and are no operators. Within that rule SWI-Prolog lets an
/// argument have any priority.
#[derive(Clone, Copy, PartialEq)]
enum Within {
    Parentheses,
    Arguments,
    List,
}

pub(super) struct Parser<'a> {
    pub lexer: Lexer<'a>,
    /// Calls of `term` under way.
    nesting: usize,
    /// How many of those are for parentheses. They make no level, and the writer may put a pair around each.
    parentheses: usize,
    /// Only a program has its own operators, dicts and quasi quotations. Data is read without.
    pub program: Option<Table<'a>>,
}

impl<'a> Parser<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { lexer: Lexer::new(text), nesting: 0, parentheses: 0, program: None }
    }

    fn operator(&self, fixity: Fixity, name: &str) -> Option<Operator> {
        self.program.unwrap_or(&operators::standard)(fixity, name)
    }

    /// What stands before the `:-` of a clause.
    #[cfg(feature = "sparql")]
    pub fn head(&mut self) -> Parsed<Term> {
        self.term(CLAUSE - 1, Within::Parentheses).map(|node| node.term)
    }

    /// A term and its full stop.
    pub fn clause(&mut self) -> Parsed<Term> {
        let node = self.term(CLAUSE, Within::Parentheses)?;
        match self.next(false)? {
            (_, Token::FullStop) => Ok(node.term),
            (at, found) => unexpected(at, "an operator or a full stop", &found),
        }
    }

    /// A term that is all of the text, with or without a full stop.
    pub fn whole(&mut self) -> Parsed<Term> {
        let node = self.term(CLAUSE, Within::Parentheses)?;
        let mut last = self.next(false)?;
        if last.1 == Token::FullStop {
            last = self.next(false)?;
        }
        match last {
            (_, Token::EndOfText) => Ok(node.term),
            (at, found) => unexpected(at, "an operator or the end", &found),
        }
    }

    pub fn next(&mut self, operand: bool) -> Parsed<(usize, Token)> {
        self.lexer.skip_layout()?;
        Ok((self.lexer.at, self.lexer.token(operand)?))
    }

    fn eat(&mut self, mark: char) -> Parsed<bool> {
        self.lexer.skip_layout()?;
        let found = self.lexer.peek(0) == Some(mark);
        self.lexer.at += usize::from(found);
        Ok(found)
    }

    fn close(&mut self, mark: char, expected: &str) -> Parsed<()> {
        match self.next(false)? {
            (_, Token::Punctuation(found)) if found == mark => Ok(()),
            (at, found) => unexpected(at, expected, &found),
        }
    }

    fn too_deep<T>(&self) -> Parsed<T> {
        fault(self.lexer.at, format!("the term nests more than {MAX_DEPTH} deep"))
    }

    /// A node above children of which the deepest has `depth`.
    fn parent(&self, term: Term, priority: u16, depth: usize) -> Parsed<Box<Node>> {
        if depth >= MAX_DEPTH {
            return self.too_deep();
        }
        Ok(Box::new(Node { term, priority, depth: depth + 1 }))
    }

    fn term(&mut self, highest: u16, within: Within) -> Parsed<Box<Node>> {
        if self.nesting >= MAX_DEPTH + self.parentheses || self.parentheses > MAX_DEPTH {
            return self.too_deep();
        }
        self.nesting += 1;
        let mut left = self.operand(highest, within)?;
        while let Some(operator) = self.infix(highest, &mut left, within)? {
            left = self.operation(left, operator, within)?;
        }
        self.nesting -= 1;
        Ok(left)
    }

    #[expect(
        clippy::boxed_local,
        reason = "a node by value would grow the caller's recursive frame"
    )]
    fn operation(
        &mut self,
        left: Box<Node>,
        (name, operator): (String, Operator),
        within: Within,
    ) -> Parsed<Box<Node>> {
        let right = self.term(operator.right, within)?;
        let depth = left.depth.max(right.depth);
        self.parent(Term::Compound(name, vec![left.term, right.term]), operator.priority, depth)
    }

    /// Applies the next token to `left` if it is a postfix operator that fits here.
    fn postfix(&mut self, highest: u16, left: &mut Node) -> Parsed<bool> {
        let (at, token) = self.next(false)?;
        if let Token::Name(name) = token
            && let Some(operator) = self.operator(Fixity::Postfix, &name)
            && (operator.priority <= highest && left.priority <= operator.left)
            && (self.operator(Fixity::Infix, &name).is_none() || !self.operand_follows()?)
        {
            let operand = std::mem::replace(&mut left.term, Term::Integer(0));
            *left =
                *self.parent(Term::Compound(name, vec![operand]), operator.priority, left.depth)?;
            return Ok(true);
        }
        self.lexer.at = at;
        Ok(false)
    }

    /// Takes any postfix operators, and then the next token if it is an infix operator that fits.
    fn infix(
        &mut self,
        highest: u16,
        left: &mut Node,
        within: Within,
    ) -> Parsed<Option<(String, Operator)>> {
        while self.program.is_some() && self.postfix(highest, left)? {}
        let (at, token) = self.next(false)?;
        let name = match token {
            Token::Name(name) => Some(name),
            Token::Punctuation(',') if within == Within::Parentheses => Some(",".into()),
            Token::Punctuation('|') if within != Within::List => Some("|".into()),
            _ => None,
        };
        let found = name
            .and_then(|name| self.operator(Fixity::Infix, &name).map(|operator| (name, operator)))
            .filter(|(_, operator)| operator.priority <= highest);
        match &found {
            None => self.lexer.at = at,
            Some((name, operator)) if left.priority > operator.left => {
                return fault(at, format!("the left side of `{name}` needs parentheses"));
            }
            Some(_) => {}
        }
        Ok(found)
    }

    fn operand(&mut self, highest: u16, within: Within) -> Parsed<Box<Node>> {
        match self.next(true)? {
            (_, Token::Value(term)) => self.value(term),
            (_, Token::Name(name) | Token::Quoted(name)) if self.lexer.peek(0) == Some('(') => {
                self.arguments(name)
            }
            (_, Token::Quoted(name)) => Ok(Node::leaf(Term::Atom(name))),
            (at, Token::Name(name)) => self.name(at, name, highest, within),
            (_, Token::Punctuation('(')) => self.enclosed(),
            (_, Token::Punctuation('[')) => self.list(),
            (_, Token::Punctuation('{')) => self.braces(),
            (at, found) => unexpected(at, "a term", &found),
        }
    }

    fn enclosed(&mut self) -> Parsed<Box<Node>> {
        self.parentheses += 1;
        let mut inner = self.term(CLAUSE, Within::Parentheses)?;
        self.parentheses -= 1;
        self.close(')', "an operator or `)`")?;
        inner.priority = 0;
        Ok(inner)
    }

    fn value(&mut self, term: Term) -> Parsed<Box<Node>> {
        match term {
            Term::Variable(_) if self.program.is_some() => self.dict(term),
            _ => Ok(Node::leaf(term)),
        }
    }

    /// A tag, with the `{…}` and each `.key` that follow it at once.
    fn dict(&mut self, tag: Term) -> Parsed<Box<Node>> {
        let mut node = Node::leaf(tag);
        loop {
            let mark = self.lexer.peek(0);
            let has_key = self.lexer.peek(1).is_some_and(|it| it.is_alphabetic() || it == '_');
            let part = match mark {
                Some('{') if self.eat('{')? => self.braces()?,
                Some('.') if has_key && self.eat('.')? => match self.next(false)? {
                    (_, Token::Name(name)) if self.lexer.peek(0) == Some('(') => {
                        self.arguments(name)?
                    }
                    (_, Token::Name(name)) => Node::leaf(Term::Atom(name)),
                    (_, Token::Value(key)) => Node::leaf(key),
                    (at, found) => return unexpected(at, "a key", &found),
                },
                _ => return Ok(node),
            };
            let depth = node.depth.max(part.depth);
            node = self.parent(Term::compound(DICT, [node.term, part.term]), 0, depth)?;
        }
    }

    /// An atom, or a prefix operator and its operand.
    fn name(&mut self, at: usize, name: String, highest: u16, within: Within) -> Parsed<Box<Node>> {
        match self.operator(Fixity::Prefix, &name) {
            Some(operator) if self.takes_operand(at, &name, operator, highest)? => {
                let operand = self.term(operator.right.min(highest), within)?;
                let term = Term::Compound(name, vec![operand.term]);
                self.parent(term, operator.priority.min(highest), operand.depth)
            }
            None if self.program.is_some() && self.lexer.peek(0) == Some('{') => {
                self.dict(Term::Atom(name))
            }
            _ => Ok(Node::leaf(Term::Atom(name))),
        }
    }

    /// In a program, an operator whose priority is too high for its place is an atom before an
    /// infix operator, as in `rdf:type/(a|b)`, and otherwise takes what fits, as in `X = \+ a`.
    fn takes_operand(
        &mut self,
        at: usize,
        name: &str,
        operator: Operator,
        highest: u16,
    ) -> Parsed<bool> {
        if !self.operand_follows()? {
            return Ok(false);
        } else if operator.priority <= highest {
            return Ok(true);
        } else if self.program.is_none() {
            return fault(at, format!("`{name}` and its operand need parentheses"));
        }
        let (next, token) = self.next(true)?;
        self.lexer.at = next;
        Ok(!matches!(token, Token::Name(it) if self.operator(Fixity::Infix, &it).is_some()))
    }

    fn operand_follows(&mut self) -> Parsed<bool> {
        let (at, token) = self.next(true)?;
        let follows = match token {
            Token::Name(name) => {
                self.operator(Fixity::Infix, &name).is_none()
                    || self.operator(Fixity::Prefix, &name).is_some()
                    || self.lexer.peek(0) == Some('(')
            }
            Token::Punctuation(mark) => "([{".contains(mark),
            Token::Quoted(_) | Token::Value(_) => true,
            Token::FullStop | Token::EndOfText => false,
        };
        self.lexer.at = at;
        Ok(follows)
    }

    /// Terms between commas, and the depth of the deepest.
    fn sequence(&mut self, within: Within) -> Parsed<(Vec<Term>, usize)> {
        let (mut terms, mut depth) = (Vec::new(), 0);
        loop {
            let node = self.term(CLAUSE, within)?;
            depth = depth.max(node.depth);
            terms.push(node.term);
            if !self.eat(',')? {
                return Ok((terms, depth));
            }
        }
    }

    fn arguments(&mut self, name: String) -> Parsed<Box<Node>> {
        self.eat('(')?;
        if self.eat(')')? {
            return Ok(Node::leaf(Term::Compound(name, Vec::new())));
        }
        let (arguments, depth) = self.sequence(Within::Arguments)?;
        self.close(')', "`,` or `)`")?;
        self.parent(Term::compound(name, arguments), 0, depth)
    }

    fn list(&mut self) -> Parsed<Box<Node>> {
        if self.eat(']')? {
            return Ok(Node::leaf(Term::List(Vec::new(), None)));
        }
        let (items, depth) = self.sequence(Within::List)?;
        let tail = if self.eat('|')? { Some(self.term(CLAUSE, Within::List)?) } else { None };
        self.close_list(items, depth, tail)
    }

    fn close_list(
        &mut self,
        items: Vec<Term>,
        depth: usize,
        tail: Option<Box<Node>>,
    ) -> Parsed<Box<Node>> {
        self.close(']', "`,`, `|` or `]`")?;
        let depth = depth.max(tail.as_ref().map_or(0, |tail| tail.depth));
        self.parent(Term::list(items, tail.map(|tail| tail.term)), 0, depth)
    }

    fn braces(&mut self) -> Parsed<Box<Node>> {
        if self.program.is_some() && self.lexer.peek(0) == Some('|') {
            self.lexer.skip_past("|}")?;
            return Ok(Node::leaf(Term::Compound(QUOTATION.into(), Vec::new())));
        }
        if self.eat('}')? {
            return match self.lexer.peek(0) {
                Some('(') => self.arguments("{}".into()),
                _ => Ok(Node::leaf(Term::atom("{}"))),
            };
        }
        let inner = self.term(CLAUSE, Within::Parentheses)?;
        self.close('}', "an operator or `}`")?;
        self.parent(Term::compound("{}", [inner.term]), 0, inner.depth)
    }
}

fn unexpected<T>(at: usize, expected: &str, found: &Token) -> Parsed<T> {
    let found = match found {
        Token::Name(name) => format!("`{}`", name.chars().take(40).collect::<String>()),
        Token::Punctuation(mark) => format!("`{mark}`"),
        Token::Quoted(_) => "a quoted atom".into(),
        Token::Value(Term::Variable(_)) => "a variable".into(),
        Token::Value(Term::String(_) | Term::List(..)) => "a string".into(),
        Token::Value(_) => "a number".into(),
        Token::FullStop => "a full stop".into(),
        Token::EndOfText => "the end of the text".into(),
    };
    fault(at, format!("expected {expected}, found {found}"))
}
