//! RDF terms, lists and paths, as Prolog writes them.

use oxrdf::vocab::xsd;
use oxrdf::{Literal, NamedNode, Variable};
use spargebra::algebra::PropertyPathExpression as Path;
use spargebra::term::GroundTerm;

use super::{Expander, Part, Value};
use crate::error::Result;
use crate::rules::clause::suggestion;
use crate::syntax::prolog::Term;
use crate::term::local;

/// An `xsd:decimal` holds any float of this size, written in full.
const DECIMALS: std::ops::Range<f64> = 1e-6..1e15;

impl<'a> Expander<'a> {
    /// What a part stands for, which must be known before the goal runs.
    pub(super) fn known(&mut self, part: &Part<'a>, wanted: &str) -> Result<Part<'a>> {
        match self.resolve(part) {
            Value::Term(part) => Ok(part),
            Value::Variable(_) => {
                Err(part.at().error(format!("expected {wanted}, not a variable")))
            }
        }
    }

    pub(super) fn text(&mut self, part: &Part<'a>) -> Result<String> {
        let part = self.known(part, "a text")?;
        let text = match part.term {
            Term::Atom(text) | Term::String(text) | Term::BigInteger(text) => text.clone(),
            Term::Integer(number) => number.to_string(),
            Term::Float(number) => format!("{number:?}"),
            _ => return Err(part.at().error("expected a text")),
        };
        self.bytes.spend(text.len())?;
        Ok(text)
    }

    pub(super) fn list(&mut self, part: &Part<'a>) -> Result<Vec<Part<'a>>> {
        let part = self.known(part, "a list")?;
        let items = part.term.as_list().ok_or_else(|| part.at().error("expected a list"))?;
        self.constants.spend(items.len())?;
        Ok(items.iter().map(|it| part.with(it)).collect())
    }

    fn namespace(&self, part: &Part<'a>, alias: &str) -> Option<&'a str> {
        let own = self.program.namespace_in(&part.clause.module, alias);
        own.or_else(|| self.prefixes.get(alias)).or(alias.is_empty().then_some(local::BASE))
    }

    /// The namespace and the variable of `alias:Name`.
    pub(super) fn open_name(&mut self, part: &Part<'a>) -> Result<Option<(&'a str, Variable)>> {
        let Value::Term(part) = self.resolve(part) else { return Ok(None) };
        let Some((":", [alias, name])) = part.term.as_callable() else { return Ok(None) };
        let alias = self.text(&part.with(alias))?;
        Ok(self.namespace(&part, &alias).zip(self.variable(&part.with(name))))
    }

    /// A term with what its variables stand for. The free ones are added to `free`, and get their
    /// places there as names.
    pub(super) fn substituted(
        &mut self,
        part: &Part<'a>,
        free: &mut Vec<(Variable, Part<'a>)>,
    ) -> Result<Term> {
        self.parts.spend(1)?;
        let part = match self.resolve(part) {
            Value::Term(part) => part,
            Value::Variable(variable) => {
                let place = free.iter().position(|(it, _)| *it == variable).unwrap_or(free.len());
                free.extend((place == free.len()).then(|| (variable, part.clone())));
                return Ok(Term::Variable(format!("V{place}")));
            }
        };
        let mut inner = |term: &'a Term| self.substituted(&part.with(term), free);
        Ok(match part.term {
            Term::Compound(name, terms) => {
                Term::Compound(name.clone(), terms.iter().map(inner).collect::<Result<_>>()?)
            }
            Term::List(items, tail) => {
                let items = items.iter().map(&mut inner).collect::<Result<_>>()?;
                Term::list(items, tail.as_deref().map(inner).transpose()?)
            }
            term => self.text(&part).map(|_| term.clone())?,
        })
    }

    pub(super) fn iri(&mut self, part: &Part<'a>) -> Result<NamedNode> {
        let part = self.known(part, "an IRI")?;
        let iri = match part.term.as_callable() {
            Some((":", [alias, name])) => {
                let (at, alias) = (part.with(alias).at(), self.text(&part.with(alias))?);
                let namespace = self.namespace(&part, &alias);
                let namespace = namespace.ok_or_else(|| {
                    let known = self.prefixes.iter().map(|(alias, _)| format!("`{alias}`"));
                    let hint = suggestion(&format!("`{alias}`"), known);
                    let error = at.error(format!(
                        "unknown prefix `{alias}`, which `:- rdf_register_prefix` can declare{hint}"
                    ));
                    self.program.gaps.explain(error, part.module, None)
                })?;
                self.bytes.spend(namespace.len())?;
                if let Term::Variable(_) = name
                    && self.variable(&part.with(name)).is_some()
                {
                    let why = "a name that starts with a capital needs quotes, as in owl:'Class'";
                    return Err(part.with(name).at().error(why));
                }
                format!("{namespace}{}", self.text(&part.with(name))?)
            }
            Some((name, [])) if local::has_scheme(name) => self.text(&part)?,
            Some((_, [])) => return Ok(local::iri(&self.text(&part)?)),
            _ => return Err(part.at().error("expected an IRI")),
        };
        NamedNode::new(&iri).map_err(|error| part.at().error(format!("<{iri}> is no IRI: {error}")))
    }

    pub(super) fn constant(&mut self, part: &Part<'a>) -> Result<GroundTerm> {
        let part = self.known(part, "a constant")?;
        let literal = match (part.term, part.term.as_callable()) {
            (Term::Integer(_) | Term::BigInteger(_), _) => {
                Literal::new_typed_literal(self.text(&part)?, xsd::INTEGER)
            }
            (&Term::Float(number), _) if number == 0.0 || DECIMALS.contains(&number.abs()) => {
                let point = if number.fract() == 0.0 { ".0" } else { "" };
                Literal::new_typed_literal(format!("{number}{point}"), xsd::DECIMAL)
            }
            (&Term::Float(number), _) => number.into(),
            (Term::String(_), _) => self.text(&part)?.into(),
            (_, Some((truth @ ("true" | "false"), []))) => (truth == "true").into(),
            (_, Some((_, []) | (":", [_, _]))) => return Ok(self.iri(&part)?.into()),
            (_, Some(("@", [text, tag]))) => self.tagged(&part.with(text), &part.with(tag))?,
            (_, Some(("^^", [text, datatype]))) => {
                self.typed(&part.with(text), &part.with(datatype))?
            }
            (_, Some(("literal", [value]))) => {
                let part = self.known(&part.with(value), "a text")?;
                match part.term.as_callable() {
                    Some(("lang", [tag, text])) => {
                        self.tagged(&part.with(text), &part.with(tag))?
                    }
                    Some(("type", [datatype, text])) => {
                        self.typed(&part.with(text), &part.with(datatype))?
                    }
                    _ => self.text(&part)?.into(),
                }
            }
            _ => {
                let why = "expected an IRI, a literal or a variable; other Prolog terms are not supported";
                return Err(part.at().error(why));
            }
        };
        Ok(literal.into())
    }

    fn tagged(&mut self, text: &Part<'a>, tag: &Part<'a>) -> Result<Literal> {
        Literal::new_language_tagged_literal(self.text(text)?, self.text(tag)?)
            .map_err(|error| tag.at().error(format!("no language tag: {error}")))
    }

    fn typed(&mut self, text: &Part<'a>, datatype: &Part<'a>) -> Result<Literal> {
        Ok(Literal::new_typed_literal(self.text(text)?, self.iri(datatype)?))
    }

    pub(super) fn path(&mut self, part: &Part<'a>) -> Result<Path> {
        self.parts.spend(1)?;
        let part = self.known(part, "an IRI in this path")?;
        let mut inner = |term: &'a Term| self.path(&part.with(term)).map(Box::new);
        Ok(match part.term.as_callable() {
            Some(("zeroOrMore", [a])) => Path::ZeroOrMore(inner(a)?),
            Some(("oneOrMore", [a])) => Path::OneOrMore(inner(a)?),
            Some(("zeroOrOne", [a])) => Path::ZeroOrOne(inner(a)?),
            Some(("inverse" | "inverseOf" | "\\", [a])) => Path::Reverse(inner(a)?),
            Some(("/", [a, b])) => Path::Sequence(inner(a)?, inner(b)?),
            Some(("|" | ";", [a, b])) => Path::Alternative(inner(a)?, inner(b)?),
            Some(("\\+", [a])) => {
                let (mut rest, mut excluded) = (vec![*inner(a)?], Vec::new());
                while let Some(path) = rest.pop() {
                    match path {
                        Path::NamedNode(iri) => excluded.push(iri),
                        Path::Alternative(a, b) => rest.extend([*b, *a]),
                        _ => {
                            return Err(part
                                .at()
                                .error("expected an IRI, or IRIs with `|` between them"));
                        }
                    }
                }
                Path::NegatedPropertySet(excluded)
            }
            Some((name, [_])) => {
                let known = ["zeroOrMore", "oneOrMore", "zeroOrOne", "inverse"].map(String::from);
                let hint = suggestion(name, known.into_iter());
                return Err(part.at().error(format!("unknown path {name}{hint}")));
            }
            _ => Path::NamedNode(self.iri(&part)?),
        })
    }
}
