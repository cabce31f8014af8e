//! Declarations, IRIs, literals and variables.

use oxilangtag::LanguageTag;
use oxiri::Iri;
use oxrdf::vocab::{rdf, xsd};
use oxrdf::{BaseDirection, Literal, NamedNode, Variable};
use spargebra::term::NamedNodePattern;

use super::lexer::{self, Kind};
use super::reader::{Purpose, Reader, shown};
use crate::error::Result;
use crate::term::base;

impl Reader<'_> {
    pub(super) fn prologue(&mut self) -> Result<()> {
        loop {
            let start = self.token.text.get(..6).unwrap_or_default();
            if self.token.kind == Kind::PrefixedName && start.eq_ignore_ascii_case("PREFIX") {
                self.shorten(6, Kind::Word);
            }
            // A declaration holds from the token that follows it, so that is read last.
            if self.eat("PREFIX") {
                let (Kind::PrefixedName, Some((alias, ""))) =
                    (self.token.kind, self.token.text.split_once(':'))
                else {
                    return Err(self.expected("a prefix that ends in `:`"));
                };
                self.advance();
                let namespace = self.resolved()?;
                self.prefixes.insert(alias, namespace);
            } else if self.eat("BASE") {
                self.base = base::parse(&self.resolved()?);
            } else if self.eat("VERSION") {
                let is_long = ["'''", "\"\"\""].iter().any(|it| self.token.text.starts_with(it));
                if self.token.kind != Kind::String || is_long {
                    return Err(self.expected("a version such as \"1.2\""));
                }
            } else {
                return Ok(());
            }
            self.advance();
        }
    }

    /// The IRI in angle brackets that is next, which stays next.
    fn resolved(&mut self) -> Result<String> {
        if self.token.kind != Kind::Iri {
            return Err(self.expected("an IRI in angle brackets"));
        }
        let text = lexer::content(self.token).ok_or_else(|| self.no_iri("it has a bad escape"))?;
        if is_plain_iri(&text) {
            return Ok(text.into_owned());
        }
        let iri = self.base.resolve(&text).map_err(|error| self.no_iri(error))?.into_inner();
        self.expand(iri.len())?;
        Ok(iri)
    }

    fn expanded(&mut self) -> Result<String> {
        let (alias, local) = self.token.text.split_once(':').unwrap_or_default();
        let namespace = self.namespace(alias).ok_or_else(|| self.undeclared(self.token))?;
        let mut iri = String::with_capacity(namespace.len() + local.len());
        iri.push_str(namespace);
        iri.extend(local.split('\\'));
        if !is_plain_iri(&iri) {
            Iri::parse(iri.as_str()).map_err(|error| self.no_iri(error))?;
        }
        self.expand(iri.len())?;
        Ok(iri)
    }

    fn no_iri(&self, reason: impl std::fmt::Display) -> crate::error::Error {
        let (text, reason) = (shown(self.token.text), reason.to_string());
        self.error(
            self.token.start,
            format_args!("{text} is no IRI: {}", reason.replace(char::is_control, " ")),
        )
    }

    pub(super) fn iri(&mut self) -> Result<NamedNode> {
        let iri = match self.token.kind {
            Kind::Iri => self.resolved()?,
            Kind::PrefixedName => self.expanded()?,
            _ => return Err(self.expected("an IRI")),
        };
        self.advance();
        Ok(NamedNode::new_unchecked(iri))
    }

    /// Whether an IRI or `a` is next.
    pub(super) fn is_property(&self) -> bool {
        self.token.is_iri() || self.token.text == "a"
    }

    pub(super) fn property(&mut self) -> Result<NamedNode> {
        if !self.is_property() {
            return Err(self.expected("a predicate"));
        }
        if self.eat("a") { Ok(rdf::TYPE.into_owned()) } else { self.iri() }
    }

    pub(super) fn predicate(&mut self) -> Result<NamedNodePattern> {
        if let Some(iri) = self.name_parameter(false)? {
            return Ok(iri.into());
        }
        Ok(if self.is_variable() { self.variable()?.into() } else { self.property()?.into() })
    }

    pub(super) fn variable_or_iri(&mut self) -> Result<NamedNodePattern> {
        if let Some(iri) = self.name_parameter(true)? {
            return Ok(iri.into());
        }
        match self.token.kind {
            Kind::Variable => Ok(self.variable()?.into()),
            Kind::Iri | Kind::PrefixedName => Ok(self.iri()?.into()),
            _ => Err(self.expected("an IRI or a variable")),
        }
    }

    pub(super) fn is_variable(&self) -> bool {
        self.token.kind == Kind::Variable
    }

    pub(super) fn variable(&mut self) -> Result<Variable> {
        if !self.is_variable() {
            return Err(self.expected("a variable"));
        }
        self.keep_as_variable();
        let token = self.advance();
        if matches!(self.purpose, Purpose::InsertData | Purpose::DeleteData) {
            let name = shown(token.text);
            let problem = format_args!("DATA cannot hold the variable {name}; use WHERE instead");
            return Err(self.error(token.start, problem));
        }
        if let Some(places) = &mut self.places {
            places.entry(&token.text[1..]).or_insert(token.start);
        }
        Ok(Variable::new_unchecked(&token.text[1..]))
    }

    /// A variable that gets its value here, and its place.
    pub(super) fn assigned_variable(&mut self) -> Result<(Variable, usize)> {
        self.refuse_assigning_parameter()?;
        let token = self.token;
        self.assigned.push(token);
        Ok((self.variable()?, token.start))
    }

    pub(super) fn string(&mut self) -> Result<String> {
        let text = (self.token.kind == Kind::String).then(|| lexer::content(self.token));
        let text = text.flatten().ok_or_else(|| self.expected("a string"))?;
        self.advance();
        Ok(text.into_owned())
    }

    pub(super) fn is_literal(&self) -> bool {
        let is_quoted = self.token.kind == Kind::String;
        is_quoted || self.token.is_number() || self.is_any(&["true", "false", "+", "-"])
    }

    pub(super) fn literal(&mut self) -> Result<Literal> {
        if self.is_any(&["true", "false"]) {
            return Ok(self.advance().is("true").into());
        }
        if self.token.kind != Kind::String {
            return self.number();
        }
        let text = self.string()?;
        if self.eat("^^") {
            return Ok(Literal::new_typed_literal(text, self.iri()?));
        }
        if self.token.kind != Kind::Language {
            return Ok(Literal::new_simple_literal(text));
        }
        let token = self.advance();
        let bad = |reason: &dyn std::fmt::Display| {
            let tag = shown(token.text);
            self.error(token.start, format_args!("{tag} is no language tag: {reason}"))
        };
        let (tag, direction) = token.text[1..].split_once("--").unwrap_or((&token.text[1..], ""));
        let tag = LanguageTag::parse(tag.to_ascii_lowercase()).map_err(|it| bad(&it))?.into_inner();
        let direction = match direction {
            "" => return Ok(Literal::new_language_tagged_literal_unchecked(text, tag)),
            "ltr" => BaseDirection::Ltr,
            "rtl" => BaseDirection::Rtl,
            _ => return Err(bad(&"the direction must be `ltr` or `rtl`")),
        };
        Ok(Literal::new_directional_language_tagged_literal_unchecked(text, tag, direction))
    }

    /// A sign may stand apart from its number.
    fn number(&mut self) -> Result<Literal> {
        let sign = if self.is_any(&["+", "-"]) { self.advance().text } else { "" };
        let datatype = match self.token.kind {
            _ if !sign.is_empty() && self.token.text.starts_with(['+', '-']) => None,
            Kind::Integer => Some(xsd::INTEGER),
            Kind::Decimal => Some(xsd::DECIMAL),
            Kind::Double => Some(xsd::DOUBLE),
            _ => None,
        };
        let datatype = datatype.ok_or_else(|| self.expected("a number"))?;
        Ok(Literal::new_typed_literal([sign, self.advance().text].concat(), datatype))
    }
}

/// Whether it is an absolute IRI of the most usual kind, which needs no closer look.
fn is_plain_iri(text: &str) -> bool {
    let Some(rest) = text.strip_prefix("http://").or_else(|| text.strip_prefix("https://")) else {
        return false;
    };
    let (mut has_fragment, mut previous) = (false, b'/');
    rest.bytes().all(|byte| {
        let before = std::mem::replace(&mut previous, byte);
        match byte {
            b'a'..=b'z' | b'A'..=b'Z' | b'0'..=b'9' | b'/' | b'-' | b'_' => true,
            b'.' => before != b'/',
            b'#' => !std::mem::replace(&mut has_fragment, true),
            _ => false,
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_plain_iri_is_valid_and_resolves_to_itself() {
        let (mut rng, base) = (fastrand::Rng::with_seed(1), base::parse("http://e/a/b"));
        let character = |_| char::from(b"aa//..#-_0:%[?"[rng.usize(..14)]);
        let text = String::from_iter((0..200_000).map(character));
        let iris = (0..199_990).map(|at| format!("http://{}", &text[at..at + at % 9]));
        let plain = Vec::from_iter(iris.filter(|iri| is_plain_iri(iri)));
        assert!(plain.len() > 10_000);
        plain.iter().for_each(|iri| assert_eq!(base.resolve(iri).unwrap().as_str(), iri));
    }
}
