//! The syntax of rule files: Prolog with the operators of sparqlprog.

use std::collections::BTreeMap;

use super::Term;
use super::lexer::{Lexer, Parsed, Token};
use super::operators::{self, CLAUSE, Fixity, Operator, xfx, xfy, yfx};
use super::parser::Parser;
pub(crate) use super::parser::{DICT, QUOTATION};

/// A value, or the byte at which the text goes wrong and why.
type Read<T> = Result<T, (usize, String)>;

/// Those that rules have without declaring them.
fn built_in(fixity: Fixity, name: &str) -> Option<Operator> {
    match (fixity, name) {
        // These bind tightest, so that `ex:a/ex:b` and `"1"^^xsd:int + 1` need no parentheses.
        (Fixity::Infix, ":") => Some(xfy(150)),
        (Fixity::Infix, "^^") => Some(xfx(160)),
        (Fixity::Infix, "<=" | "@<=") => Some(xfx(700)),
        (Fixity::Infix, "??") => Some(xfx(950)),
        (Fixity::Infix, "join") => Some(xfy(1150)),
        (Fixity::Prefix, "rdf_meta") => Some(xfx(1150)),
        _ => operators::standard(fixity, name),
    }
}

/// What `op/3` says of one name.
#[derive(Clone)]
pub(crate) struct Declaration {
    pub name: String,
    fixity: Fixity,
    /// `None` takes the operator away.
    operator: Option<Operator>,
}

impl Declaration {
    /// `None` if Prolog has no such operator. `kind` is a type such as `xfy`.
    pub fn new(priority: i64, kind: &str, name: &str) -> Option<Self> {
        let priority = u16::try_from(priority).ok().filter(|it| *it <= CLAUSE)?;
        let (fixity, shape): (_, fn(u16) -> Operator) = match kind {
            "xfx" => (Fixity::Infix, xfx),
            "xfy" => (Fixity::Infix, xfy),
            "yfx" => (Fixity::Infix, yfx),
            "fx" => (Fixity::Prefix, xfx),
            "fy" => (Fixity::Prefix, xfy),
            "xf" => (Fixity::Postfix, xfx),
            "yf" => (Fixity::Postfix, yfx),
            _ => return None,
        };
        let operator = (priority > 0).then(|| shape(priority));
        (name != ",").then(|| Self { name: name.to_owned(), fixity, operator })
    }

    /// sparqlprog's own `??`, which takes all the goals after it. Those before it stay outside.
    pub fn service() -> Self {
        let operator = Some(Operator { right: 1150, ..xfx(950) });
        Self { name: "??".to_owned(), fixity: Fixity::Infix, operator }
    }
}

/// The operators that one module has declared or imported.
#[derive(Clone, Default)]
pub(crate) struct Operators([BTreeMap<String, Option<Operator>>; 3]);

impl Operators {
    pub fn declare(&mut self, declaration: &Declaration) {
        self.0[declaration.fixity as usize].insert(declaration.name.clone(), declaration.operator);
    }
}

fn parse<T>(
    text: &str,
    at: usize,
    scopes: &[&Operators],
    work: impl FnOnce(&mut Parser<'_>) -> Parsed<T>,
) -> Read<T> {
    let table = |fixity: Fixity, name: &str| {
        let declared = scopes.iter().find_map(|it| it.0[fixity as usize].get(name));
        declared.copied().unwrap_or_else(|| built_in(fixity, name))
    };
    let mut parser = Parser::new(text);
    parser.program = Some(&table);
    parser.lexer.at = at;
    work(&mut parser).map_err(|fault| (fault.at, fault.message))
}

/// A text that is one term, with or without a full stop. The first scope that has a name counts.
pub(crate) fn term(text: &str, scopes: &[&Operators]) -> Read<Term> {
    parse(text, 0, scopes, |it| it.whole())
}

/// Whether a text would be another term with [`Declaration::service`] as a last scope.
pub(crate) fn depends_on_service(text: &str, read: &Term, scopes: &[&Operators]) -> bool {
    let mut wide = Operators::default();
    wide.declare(&Declaration::service());
    term(text, &[scopes, &[&wide]].concat()).is_ok_and(|it| it != *read)
}

/// The byte at which the first clause after `at` starts, if there is one.
pub(crate) fn next_start(text: &str, at: usize) -> Read<Option<usize>> {
    let is_script = at == 0 && text.starts_with("#!");
    let at = if is_script { text.find('\n').unwrap_or(text.len()) } else { at };
    let start = parse(text, at, &[], |it| it.lexer.skip_layout().map(|()| it.lexer.at))?;
    Ok((start < text.len()).then_some(start))
}

/// The clause that starts at a byte, and the byte after it.
pub(crate) fn clause(text: &str, start: usize, scopes: &[&Operators]) -> Read<(Term, usize)> {
    parse(text, start, scopes, |it| Ok((it.clause()?, it.lexer.at)))
}

/// The byte after the next full stop.
pub(crate) fn skip(text: &str, start: usize) -> Option<usize> {
    let end = parse(text, start, &[], |parser| {
        loop {
            match parser.next(false)?.1 {
                Token::FullStop => return Ok(Some(parser.lexer.at)),
                Token::EndOfText => return Ok(None),
                _ => {}
            }
        }
    });
    end.ok().flatten()
}

/// For a rule or directive that goes wrong at the byte `fault`, perhaps for want of an operator: the
/// same with `true` as its body, and the byte after it. `None` if the text might be two clauses
/// without the full stop between them.
pub(crate) fn outline(
    text: &str,
    start: usize,
    fault: usize,
    scopes: &[&Operators],
) -> Option<(Term, usize)> {
    let is_neck = |name: &str| matches!(name, ":-" | "-->" | "=>");
    let found = parse(text, start, scopes, |parser| {
        let head = if text[start..].starts_with(":-") { None } else { Some(parser.head()?) };
        let neck = match parser.next(false)? {
            (at, Token::Name(neck)) if is_neck(&neck) && at < fault => neck,
            _ => return Ok(None),
        };
        let mut is_after_fault = false;
        loop {
            let (at, token) = parser.next(false)?;
            match &token {
                Token::EndOfText => return Ok(None),
                Token::FullStop if is_after_fault => return Ok(None),
                Token::FullStop => break,
                Token::Name(name) if is_neck(name) || is_after_fault && name == ":" => {
                    return Ok(None);
                }
                _ if at == fault && parser.lexer.peek(0) == Some('(') => return Ok(None),
                _ => is_after_fault = at == fault,
            }
        }
        let parts = head.into_iter().chain([Term::atom("true")]).collect();
        Ok(Some((Term::Compound(neck, parts), parser.lexer.at)))
    });
    found.ok().flatten()
}

/// The byte at which the first clause of `text` has an atom or variable, after `skip` of that name.
pub(crate) fn find(text: &str, name: &str, skip: usize) -> Option<usize> {
    let (mut lexer, mut seen) = (Lexer::new(text), 0);
    loop {
        lexer.skip_layout().ok()?;
        let at = lexer.at;
        match lexer.token(false).ok()? {
            Token::FullStop | Token::EndOfText => return None,
            Token::Name(it) | Token::Quoted(it) | Token::Value(Term::Variable(it))
                if it == name =>
            {
                if seen == skip {
                    return Some(at);
                }
                seen += 1;
            }
            _ => {}
        }
    }
}

/// Calls `visit` for each part of a term, in the order in which their names are usually written.
pub(crate) fn in_text_order<'a>(term: &'a Term, visit: &mut impl FnMut(&'a Term)) {
    match term {
        Term::Compound(name, operands)
            if operands.len() == 2 && built_in(Fixity::Infix, name).is_some() =>
        {
            in_text_order(&operands[0], visit);
            visit(term);
            in_text_order(&operands[1], visit);
        }
        Term::Compound(_, arguments) => {
            visit(term);
            arguments.iter().for_each(|it| in_text_order(it, visit));
        }
        Term::List(items, tail) => {
            visit(term);
            items.iter().chain(tail.as_deref()).for_each(|it| in_text_order(it, visit));
        }
        _ => visit(term),
    }
}
