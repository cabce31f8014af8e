//! Tests, arithmetic and functions.

use oxrdf::Literal;
use oxrdf::vocab::xsd;
use spargebra::algebra::{AggregateExpression, AggregateFunction, Expression as E, Function as F};
use spargebra::term::GroundTerm;

use super::{Expander, Part, Value};
use crate::error::Result;
use crate::rules::functions;
use crate::rules::goal::{Equality, Goal};
use crate::syntax::prolog::Term;
use crate::text::UNSPACED_BLOCKS;

/// A test that fails with an error has failed, so its negation holds.
pub(super) fn negated(test: E) -> E {
    E::Not(Box::new(match test {
        E::Bound(_) => test,
        _ => E::Coalesce(vec![test, Literal::from(false).into()]),
    }))
}

/// The characters that have a meaning in a regular expression.
const MARKS: &str = r"\.?*+{}()[]^$|";

/// A text with a backslash before each of the marks.
fn escape(text: &str, marks: &str) -> String {
    text.chars().flat_map(|c| marks.contains(c).then_some('\\').into_iter().chain([c])).collect()
}

/// As [`escape`], for a text that may be known only when the goal runs.
fn escaping(text: E, marks: &str) -> E {
    match text {
        E::Literal(text) => string(escape(text.value(), marks)),
        _ => {
            let class = format!("[{}]", escape(marks, r"\[]^"));
            call(F::Replace, [text, string(class), string(r"\\$0")])
        }
    }
}

/// A regular expression for the characters that can stand beside this end of a word. In a script
/// without spaces, such as Chinese, a word can end anywhere.
fn beside(end: Option<char>) -> String {
    if end.is_some_and(|c| UNSPACED_BLOCKS.iter().any(|it| it.contains(&c))) {
        return ".".to_owned();
    }
    let blocks = UNSPACED_BLOCKS.map(|it| format!("{}-{}", it.start(), it.end()));
    format!(r"[^\p{{L}}\p{{N}}\p{{M}}]|[{}]", blocks.concat())
}

pub(super) fn call<const N: usize>(function: F, arguments: [E; N]) -> E {
    E::FunctionCall(function, arguments.into())
}

pub(super) fn string(text: impl Into<String>) -> E {
    Literal::new_simple_literal(text).into()
}

impl<'a> Expander<'a> {
    pub fn expression(&mut self, part: &Part<'a>) -> Result<E> {
        self.parts.spend(1)?;
        let part = match self.resolve(part) {
            Value::Variable(variable) => return Ok(variable.into()),
            Value::Term(part) => part,
        };
        if let Some(open) = self.open_literal(&part)? {
            return self.composed(&open);
        }
        let (name, terms) = match (part.term, part.term.as_callable()) {
            (_, Some((":", [Term::Atom(module), inner @ Term::Compound(name, inputs)])))
                if module != "xsd"
                    && self.program.modules.local(module, name, inputs.len() + 1).is_some() =>
            {
                return self.expression(&Part { module, ..part.with(inner) });
            }
            (_, Some((":", [alias, Term::Compound(name, inputs)]))) if inputs.len() == 1 => {
                let datatype = format!("http://www.w3.org/2001/XMLSchema#{name}");
                if alias.as_atom() != Some("xsd") || !crate::sparql::is_cast(name) {
                    return Err(part.at().error(
                        "the only functions with a prefix are casts such as xsd:integer(X)",
                    ));
                }
                let cast = F::Custom(oxrdf::NamedNode::new_unchecked(datatype));
                return Ok(call(cast, [self.expression(&part.with(&inputs[0]))?]));
            }
            (_, Some((name @ ("rand" | "now" | "uuid" | "struuid" | "bnode"), []))) => {
                (name, &[][..])
            }
            (_, Some(("count", []))) if self.aggregates.is_some() => ("count", &[][..]),
            (Term::Compound(name, terms), _)
                if !matches!(&**name, ":" | "@" | "^^" | "literal") =>
            {
                (name.as_str(), &terms[..])
            }
            _ => {
                return Ok(match self.constant(&part)? {
                    GroundTerm::NamedNode(iri) => iri.into(),
                    GroundTerm::Literal(literal) => literal.into(),
                    GroundTerm::Triple(_) => return Err(part.at().error("expected a value")),
                });
            }
        };
        let arguments: Vec<_> = terms.iter().map(|it| part.with(it)).collect();
        self.apply(name, &arguments, &part)
    }

    /// An expression in which an atom is a string, and no IRI.
    pub(super) fn textual(&mut self, part: &Part<'a>) -> Result<E> {
        match self.resolve(part) {
            Value::Term(atom) if atom.term.as_atom().is_some() => Ok(string(self.text(&atom)?)),
            _ => self.expression(part),
        }
    }

    /// The string of any term.
    pub(super) fn lexical(&mut self, part: &Part<'a>) -> Result<E> {
        Ok(match self.textual(part)? {
            E::Literal(text) if text.datatype() == xsd::STRING => text.into(),
            other => call(F::Str, [other]),
        })
    }

    /// Beside a function that gives no IRI, an atom is a string, as in `lang(Label) = en`.
    pub(super) fn sides(&mut self, a: &Part<'a>, b: &Part<'a>) -> Result<[E; 2]> {
        let gives_text = |value: Value<'a>| match value {
            Value::Term(Part { term: Term::Compound(name, inputs), .. }) => {
                !functions::is_test(name, inputs.len())
                    && functions::function(name, inputs.len())
                        .is_some_and(|it| !matches!(it, F::Iri | F::Datatype))
            }
            _ => false,
        };
        if gives_text(self.resolve(a)) || gives_text(self.resolve(b)) {
            return Ok([self.textual(a)?, self.textual(b)?]);
        }
        Ok([self.expression(a)?, self.expression(b)?])
    }

    fn operand(&mut self, part: &Part<'a>) -> Result<Box<E>> {
        self.expression(part).map(Box::new)
    }

    pub(super) fn apply(
        &mut self,
        name: &str,
        arguments: &[Part<'a>],
        whole: &Part<'a>,
    ) -> Result<E> {
        let compare = |[a, b]: [E; 2]| {
            let (a, b) = (Box::new(a), Box::new(b));
            match name.trim_start_matches('@') {
                "<" => E::Less(a, b),
                ">" => E::Greater(a, b),
                "=<" | "<=" => E::LessOrEqual(a, b),
                ">=" => E::GreaterOrEqual(a, b),
                "\\=" | "\\==" | "=\\=" => E::Not(E::Equal(a, b).into()),
                "same_term" => E::SameTerm(a, b),
                _ => E::Equal(a, b),
            }
        };
        Ok(match (name, arguments) {
            ("=" | "==" | "=:=" | "\\=" | "\\==" | "=\\=" | "same_term", [a, b])
            | ("<" | ">" | "=<" | "<=" | ">=", [a, b]) => compare(self.sides(a, b)?),
            ("@<" | "@>" | "@=<" | "@<=" | "@>=", [a, b]) => {
                compare([self.lexical(a)?, self.lexical(b)?])
            }
            (",", [a, b]) => E::And(self.operand(a)?, self.operand(b)?),
            (";", [a, b]) => E::Or(self.operand(a)?, self.operand(b)?),
            ("\\+" | "not", [a]) => negated(self.expression(a)?),
            ("+", [a, b]) => E::Add(self.operand(a)?, self.operand(b)?),
            ("-", [a, b]) => E::Subtract(self.operand(a)?, self.operand(b)?),
            ("*", [a, b]) => E::Multiply(self.operand(a)?, self.operand(b)?),
            ("/", [a, b]) => E::Divide(self.operand(a)?, self.operand(b)?),
            ("+", [a]) => E::UnaryPlus(self.operand(a)?),
            ("-", [a]) => E::UnaryMinus(self.operand(a)?),
            ("if", [a, b, c]) => E::If(self.operand(a)?, self.operand(b)?, self.operand(c)?),
            ("coalesce", [list @ Part { term: Term::List(..), .. }]) => {
                let items = self.list(list)?;
                E::Coalesce(self.expressions(&items)?)
            }
            ("coalesce", _) => E::Coalesce(self.expressions(arguments)?),
            ("in", [a, list]) => {
                let items = self.list(list)?;
                E::In(self.operand(a)?, self.expressions(&items)?)
            }
            ("between", [low, high, value]) => E::And(
                E::LessOrEqual(self.operand(low)?, self.operand(value)?).into(),
                E::LessOrEqual(self.operand(value)?, self.operand(high)?).into(),
            ),
            ("bound", [a]) => self.variable(a).map_or(Literal::from(true).into(), E::Bound),
            ("like", [a, pattern]) => {
                self.textual(a).and_then(|a| self.matches(name, a, pattern))?
            }
            ("icase", [a, b]) => {
                compare([call(F::LCase, [self.lexical(a)?]), call(F::LCase, [self.lexical(b)?])])
            }
            ("regex_str", [a, rest @ ..]) if matches!(rest.len(), 1 | 2) => {
                let mut inputs = vec![self.lexical(a)?];
                for input in rest {
                    inputs.push(self.textual(input)?);
                }
                E::FunctionCall(F::Regex, inputs)
            }
            _ => self.function(name, arguments, whole)?,
        })
    }

    /// One of semweb's ways to match a text, all of which ignore case.
    pub(super) fn matches(&mut self, way: &str, text: E, pattern: &Part<'a>) -> Result<E> {
        let (pattern, escaped) = (self.text(pattern)?, |text: &str| escape(text, MARKS));
        let regex = match way {
            "like" => format!("^{}$", Vec::from_iter(pattern.split('*').map(escaped)).join(".*")),
            "word" => {
                let (before, after) =
                    (beside(pattern.chars().next()), beside(pattern.chars().next_back()));
                format!("(^|{before}){}({after}|$)", escaped(&pattern))
            }
            "prefix" => format!("^{}", escaped(&pattern)),
            "substring" => escaped(&pattern),
            _ => format!("^{}$", escaped(&pattern)),
        };
        Ok(call(F::Regex, [text, string(regex), string("is")]))
    }

    /// The functions that give way to a program's rule of the same name.
    pub(super) fn replaceable(&mut self, name: &str, arguments: &[Part<'a>]) -> Result<Option<E>> {
        Ok(Some(match (name, arguments) {
            ("word", [a, word]) => self.textual(a).and_then(|a| self.matches(name, a, word))?,
            ("number", [a]) => call(F::IsNumeric, [self.expression(a)?]),
            ("quote", [a]) => self.lexical(a)?,
            ("dif", [a, b]) => E::Not(E::SameTerm(self.operand(a)?, self.operand(b)?).into()),
            // Unlike SPARQL's `replace`, it takes both texts as they are.
            ("str_replace", [text, old, new]) => {
                let (old, new) =
                    (escaping(self.lexical(old)?, MARKS), escaping(self.lexical(new)?, r"\$"));
                call(F::Replace, [self.lexical(text)?, old, new])
            }
            _ => return Ok(None),
        }))
    }

    fn expressions(&mut self, parts: &[Part<'a>]) -> Result<Vec<E>> {
        parts.iter().map(|it| self.expression(it)).collect()
    }

    fn function(&mut self, name: &str, arguments: &[Part<'a>], whole: &Part<'a>) -> Result<E> {
        let arity = arguments.len();
        if let Some(function) = functions::function(name, arity) {
            let mut inputs = Vec::new();
            for (at, argument) in arguments.iter().enumerate() {
                inputs.push(match (&function, at) {
                    (F::Str | F::Datatype | F::IsIri | F::IsBlank | F::IsLiteral, _)
                    | (F::StrDt, 1) => self.expression(argument)?,
                    _ => self.textual(argument)?,
                });
            }
            // A literal with a language stands for that language.
            if let (F::LangMatches, [tag @ (E::Variable(_) | E::Literal(_)), _]) =
                (&function, &mut inputs[..])
            {
                let language = call(F::Lang, [tag.clone()]);
                let has_none = E::Equal(language.clone().into(), string("").into());
                *tag = E::If(has_none.into(), tag.clone().into(), language.into());
            }
            return Ok(E::FunctionCall(function, inputs));
        }
        if let Some(aggregate) = self.aggregate_function(name, arguments)? {
            return Ok(aggregate);
        }
        if let Some(predicate) = self.find(whole, name, arity + 1)? {
            let result = self.fresh("result");
            let mut values: Vec<_> = Vec::new();
            for argument in arguments {
                values.push(self.evaluated(argument)?);
            }
            values.push(Value::Variable(result.clone()));
            let goal = self.call(predicate, values, whole.at())?;
            self.hoisted.push(goal);
            return Ok(result.into());
        }
        self.replaceable(name, arguments)?.ok_or_else(|| self.unknown_function(name, arity, whole))
    }

    /// An argument of the user's function, which gets the value and not the expression.
    fn evaluated(&mut self, part: &Part<'a>) -> Result<Value<'a>> {
        Ok(match self.expression(part)? {
            E::NamedNode(_) | E::Literal(_) => self.resolve(part),
            E::Variable(variable) => Value::Variable(variable),
            computed => {
                let variable = self.fresh("value");
                self.hoisted.push(Goal::Bind(
                    computed,
                    variable.clone(),
                    Equality::Value,
                    part.at(),
                ));
                Value::Variable(variable)
            }
        })
    }

    /// The variable that holds an aggregate, if this is one and may stand here.
    fn aggregate_function(&mut self, name: &str, arguments: &[Part<'a>]) -> Result<Option<E>> {
        let arity = if name == "count" { arguments.len().max(1) } else { arguments.len() };
        let Some(mut function) = functions::aggregate(name, arity) else { return Ok(None) };
        let Some(mut found) = self.aggregates.take() else { return Ok(None) };
        if let [_, separator] = arguments {
            function = AggregateFunction::GroupConcat { separator: Some(self.text(separator)?) };
        }
        let (input, distinct) = match arguments.first().map(|it| (it, it.term.as_callable())) {
            Some((input, Some(("distinct", [inner])))) => (Some(input.with(inner)), true),
            other => (other.map(|(input, _)| input.clone()), false),
        };
        let aggregate = match input.filter(|it| name != "count" || it.term.as_atom() != Some("*")) {
            Some(input) => AggregateExpression::FunctionCall {
                name: function,
                expr: self.expression(&input)?,
                distinct,
            },
            None => AggregateExpression::CountSolutions { distinct },
        };
        let result = self.fresh(name);
        found.push((result.clone(), aggregate));
        self.aggregates = Some(found);
        Ok(Some(result.into()))
    }
}
