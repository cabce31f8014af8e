//! Terms as people like to read them.

use std::fmt::Write;

use oxrdf::vocab::{rdfs, xsd};
use oxrdf::{Literal, LiteralRef, NamedNodeRef, TermRef};

use crate::engine::{Pattern, View};
use crate::error::Result;
use crate::term::{Prefixes, compare_terms, key, language_matches, ntriples};

/// How [`Portray`] writes an IRI.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum PortrayStyle {
    /// `rdfs:Class`, where a prefix fits. The commands take this as a term.
    #[default]
    PrefixId,
    /// `<http://www.w3.org/2000/01/rdf-schema#Class>`, and every term as in N-Triples.
    Full,
    /// `wd:Douglas Adams`, for resources whose names mean nothing.
    PrefixLabel,
    /// `wd:Q42/*"Douglas Adams"@en*/`, unless the label only repeats the name.
    PrefixIdLabel,
}

/// Writes terms for people, with a view's prefixes and labels. Control characters are escaped, so
/// the text is safe on a terminal.
///
/// ```
/// use tripledger::oxrdf::vocab::rdfs;
///
/// let portray = tripledger::Store::in_memory().view().portray()?.languages(["nl", "en"]);
/// assert_eq!(portray.term(rdfs::CLASS)?, "rdfs:Class");
/// # Ok::<(), tripledger::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Portray {
    view: View,
    prefixes: Prefixes,
    style: PortrayStyle,
    languages: Vec<String>,
}

impl View {
    /// Returns a [`Portray`], which writes terms for people to read. It starts in the style
    /// [`PrefixId`](PortrayStyle::PrefixId).
    ///
    /// # Errors
    ///
    /// [`Error::Damaged`](crate::Error::Damaged) if the store's prefixes cannot be read.
    pub fn portray(&self) -> Result<Portray> {
        let (view, prefixes) = (self.clone(), self.prefixes()?);
        Ok(Portray { view, prefixes, style: PortrayStyle::default(), languages: Vec::new() })
    }
}

impl Portray {
    /// Sets the style.
    pub fn style(self, style: PortrayStyle) -> Self {
        Self { style, ..self }
    }

    /// Sets the languages or ranges in which labels are preferred, the best first.
    pub fn languages(self, languages: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { languages: languages.into_iter().map(Into::into).collect(), ..self }
    }

    /// Returns the `rdfs:label` of a resource, or the value of a subproperty of `rdfs:label`. A
    /// label in the most preferred language wins, then one without a language, and then any other.
    ///
    /// # Errors
    ///
    /// [`Error::Damaged`](crate::Error::Damaged) if a snapshot is damaged where the labels lie.
    pub fn label<'t>(&self, resource: impl Into<TermRef<'t>>) -> Result<Option<Literal>> {
        self.text(resource.into(), rdfs::LABEL)
    }

    /// As [`label`](Self::label), for any predicate.
    pub(crate) fn text(
        &self,
        resource: TermRef,
        predicate: NamedNodeRef,
    ) -> Result<Option<Literal>> {
        let mut labels = Vec::new();
        for fact in self.view.has(Pattern::any().subject(resource).predicate(predicate))? {
            let fact = fact?;
            if let TermRef::Literal(label) = fact.object() {
                let tag = label.language().unwrap_or_default();
                let place = self.languages.iter().position(|range| language_matches(tag, range));
                let is_exact = place.is_some_and(|at| self.languages[at].eq_ignore_ascii_case(tag));
                let is_indirect = fact.quad().predicate != predicate;
                let preference =
                    (place.unwrap_or(usize::MAX), !is_exact, !tag.is_empty(), is_indirect);
                labels.push((preference, label.into_owned()));
            }
        }
        let best =
            labels.into_iter().min_by(|a, b| a.0.cmp(&b.0).then_with(|| compare_terms(&a.1, &b.1)));
        Ok(best.map(|(_, label)| label))
    }

    /// Writes a term in the chosen style.
    ///
    /// # Errors
    ///
    /// [`Error::Limit`](crate::Error::Limit) if the term is too large or too deeply nested, and
    /// [`Error::Damaged`](crate::Error::Damaged) if the style needs triples that lie in a damaged
    /// snapshot.
    pub fn term<'t>(&self, term: impl Into<TermRef<'t>>) -> Result<String> {
        let (term, mut text) = (term.into(), String::new());
        // Within the limits of a key, triple terms are shallow enough to recurse into.
        key::of(term)?;
        self.write(&mut text, term)?;
        let mut printable = String::with_capacity(text.len());
        for c in text.chars() {
            // Bidirectional overrides would reorder the rest of a table's row.
            if c.is_control() || matches!(c, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}') {
                let _ = write!(printable, "\\u{:04X}", u32::from(c));
            } else {
                printable.push(c);
            }
        }
        Ok(printable)
    }

    fn write(&self, out: &mut String, term: TermRef<'_>) -> Result<()> {
        match term {
            _ if self.style == PortrayStyle::Full => out.push_str(&ntriples::to_ntriples(term)?),
            TermRef::BlankNode(_) => out.push_str(&ntriples::to_ntriples(term)?),
            TermRef::NamedNode(iri) => self.write_resource(out, iri)?,
            TermRef::Literal(literal) => self.write_literal(out, literal)?,
            TermRef::Triple(triple) => {
                out.push_str("<<( ");
                for part in
                    [(&triple.subject).into(), (&triple.predicate).into(), triple.object.as_ref()]
                {
                    self.write(out, part)?;
                    out.push(' ');
                }
                out.push_str(")>>");
            }
        }
        Ok(())
    }

    /// An IRI is abbreviated only if that reads back as the same IRI.
    fn write_id(&self, out: &mut String, iri: NamedNodeRef<'_>) {
        let is_plain = |name: &str| {
            name.chars().all(|c| c.is_alphanumeric() || "_-.:/%".contains(c))
                && !name.starts_with("//")
                && !name.ends_with('.')
        };
        match self.prefixes.abbreviate(iri.as_str()).filter(|(_, name)| is_plain(name)) {
            Some((alias, name)) => out.extend([alias, ":", name]),
            None => ntriples::write_iri(out, iri.as_str()),
        }
    }

    fn write_resource(&self, out: &mut String, iri: NamedNodeRef<'_>) -> Result<()> {
        let label = if self.style == PortrayStyle::PrefixId { None } else { self.label(iri)? };
        let text = iri.as_str();
        let ((namespace, name), colon) = match self.prefixes.abbreviate(text) {
            Some(abbreviated) => (abbreviated, ":"),
            None => (text.split_at(text.rfind(['#', '/']).map_or(0, |at| at + 1)), ""),
        };
        match label.filter(|label| !label.value().is_empty()) {
            Some(label) if self.style == PortrayStyle::PrefixLabel => {
                out.extend([namespace, colon, label.value()]);
            }
            Some(label) if label.value().to_lowercase() != name.to_lowercase() => {
                self.write_id(out, iri);
                out.push_str("/*");
                self.write_literal(out, label.as_ref())?;
                out.push_str("*/");
            }
            _ => self.write_id(out, iri),
        }
        Ok(())
    }

    fn write_literal(&self, out: &mut String, literal: LiteralRef<'_>) -> Result<()> {
        let (text, datatype) = (literal.value(), literal.datatype());
        let are_digits =
            |text: &str| !text.is_empty() && text.bytes().all(|it| it.is_ascii_digit());
        let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
        let is_bare = match datatype {
            xsd::INTEGER => are_digits(unsigned),
            xsd::DECIMAL => {
                unsigned.split_once('.').is_some_and(|(a, b)| are_digits(a) && are_digits(b))
            }
            xsd::BOOLEAN => matches!(text, "true" | "false"),
            _ => false,
        };
        if is_bare {
            out.push_str(text);
        } else if literal.language().is_some() || datatype == xsd::STRING {
            out.push_str(&ntriples::to_ntriples(literal)?);
        } else {
            ntriples::write_string(out, text);
            out.push_str("^^");
            self.write_id(out, datatype);
        }
        Ok(())
    }
}
