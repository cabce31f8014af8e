//! Triples and their abbreviations, in patterns, templates and data.

use oxrdf::vocab::rdf;
use oxrdf::{BlankNode, NamedNodeRef};
use spargebra::algebra::PropertyPathExpression as Path;
use spargebra::term::{GroundTermPattern, NamedNodePattern, TermPattern, TriplePattern};

use super::lexer::Kind;
use super::paths;
use super::reader::{Purpose, Reader, shown};
use crate::error::Result;

pub(super) enum Statement {
    Triple(TriplePattern),
    /// Only in a pattern.
    Path(TermPattern, Path, TermPattern),
}

#[derive(Clone)]
enum Verb {
    Simple(NamedNodePattern),
    Path(Path),
}

/// The triples that a node brings with it, such as those of a collection, are added to this.
type Out = Vec<Statement>;

impl Reader<'_> {
    /// Whether a subject or an object is next.
    pub(super) fn is_node(&self) -> bool {
        matches!(self.token.kind, Kind::Variable | Kind::Iri | Kind::PrefixedName | Kind::BlankNode)
            || self.is_literal()
            || self.is_any(&["[", "(", "<<", "<<("])
    }

    /// Reads a subject and all that is said about it.
    pub(super) fn same_subject(&mut self, out: &mut Out) -> Result<()> {
        let (start, is_reified, mut brought) = (self.token.start, self.is("<<"), Out::new());
        let subject = self.node(&mut brought, "a subject")?;
        self.check_subject(&subject, start)?;
        let may_stand_alone = !brought.is_empty();
        if !is_reified {
            out.append(&mut brought);
        }
        let own = if may_stand_alone && !self.is_verb() {
            Out::new()
        } else {
            self.properties(&subject, out)?
        };
        out.extend(brought.into_iter().chain(own));
        Ok(())
    }

    fn check_subject(&self, subject: &TermPattern, at: usize) -> Result<()> {
        if matches!(self.purpose, Purpose::InsertData | Purpose::DeleteData)
            && matches!(subject, TermPattern::Literal(_) | TermPattern::Triple(_))
        {
            return Err(self.error(at, "a literal or a triple term cannot be a subject"));
        }
        Ok(())
    }

    fn is_verb(&self) -> bool {
        let is_path = self.purpose == Purpose::Pattern && self.is_any(&["^", "!", "("]);
        self.is_variable() || self.is_property() || is_path
    }

    /// Reads predicates and objects, and returns the triples that link the subject to them.
    fn properties(&mut self, subject: &TermPattern, out: &mut Out) -> Result<Out> {
        let mut own = Out::new();
        loop {
            let verb = if self.purpose == Purpose::Pattern && !self.is_variable() {
                Verb::Path(self.path()?)
            } else {
                Verb::Simple(self.predicate()?)
            };
            let shared = size(subject)
                + match &verb {
                    Verb::Simple(predicate) => predicate_size(predicate),
                    Verb::Path(path) => paths::size(path),
                };
            loop {
                let object = self.node(out, "an object")?;
                let (at, reifiers) = (self.token.start, self.annotations(out)?);
                self.expand((shared + size(&object)).saturating_mul(1 + reifiers.len()))?;
                if !link(subject.clone(), verb.clone(), object, reifiers, &mut own) {
                    return Err(
                        self.error(at, "a property path cannot have a reifier or an annotation")
                    );
                }
                if !self.eat(",") {
                    break;
                }
            }
            let mut goes_on = false;
            while self.eat(";") {
                goes_on = true;
            }
            if !goes_on || !self.is_verb() {
                return Ok(own);
            }
        }
    }

    /// Reads what may follow an object, and returns the triple's reifiers.
    fn annotations(&mut self, out: &mut Out) -> Result<Vec<TermPattern>> {
        let mut reifiers = Vec::new();
        while self.is_any(&["~", "{|"]) {
            let reifier = self.reifier()?;
            if self.is("{|") {
                self.open("{|")?;
                let mut brought = Out::new();
                out.extend(self.properties(&reifier, &mut brought)?);
                out.append(&mut brought);
                self.close("`;`, `,` or ", "|}")?;
            }
            reifiers.push(reifier);
        }
        Ok(reifiers)
    }

    /// The reifier that `~` names, or else a new blank node.
    fn reifier(&mut self) -> Result<TermPattern> {
        let at = self.token.start;
        let is_named = self.eat("~")
            && (self.is_variable()
                || self.token.is_iri()
                || self.token.kind == Kind::BlankNode
                || self.is("["));
        if is_named { self.term("a reifier") } else { self.fresh(at) }
    }

    fn node(&mut self, out: &mut Out, role: &str) -> Result<TermPattern> {
        if self.token.kind != Kind::Sign {
            self.term(role)
        } else if self.is("(") {
            self.collection(out)
        } else if self.is("[") {
            let node = self.fresh(self.token.start)?;
            self.open("[")?;
            if !self.is("]") {
                let own = self.properties(&node, out)?;
                out.extend(own);
            }
            self.close("`;`, `,` or ", "]")?;
            Ok(node)
        } else {
            self.term_or_reified(out, role)
        }
    }

    fn collection(&mut self, out: &mut Out) -> Result<TermPattern> {
        let (at, mut items) = (self.token.start, Vec::new());
        self.open("(")?;
        while self.is_node() {
            let mut brought = Out::new();
            items.push((self.node(&mut brought, "an item")?, brought));
        }
        self.close("an item or ", ")")?;
        let mut rest = TermPattern::from(rdf::NIL.into_owned());
        for (item, brought) in items.into_iter().rev() {
            let cell = self.fresh(at)?;
            out.extend([
                triple(cell.clone(), rdf::FIRST, item),
                triple(cell.clone(), rdf::REST, rest),
            ]);
            out.extend(brought);
            rest = cell;
        }
        Ok(rest)
    }

    fn term_or_reified(&mut self, out: &mut Out, role: &str) -> Result<TermPattern> {
        if !self.is("<<") {
            return self.term(role);
        }
        self.open("<<")?;
        let (at, mut brought) = (self.token.start, Out::new());
        let subject = self.term_or_reified(&mut brought, "a subject")?;
        self.check_subject(&subject, at)?;
        let predicate = self.predicate()?;
        let object = self.term_or_reified(&mut brought, "an object")?;
        let reifier = self.reifier()?;
        self.close("", ">>")?;
        let reified = TriplePattern { subject, predicate, object };
        out.push(triple(reifier.clone(), rdf::REIFIES, reified.into()));
        out.append(&mut brought);
        Ok(reifier)
    }

    /// A node that brings no triples.
    fn term(&mut self, role: &str) -> Result<TermPattern> {
        if let Some(value) = self.parameter() {
            return Ok(GroundTermPattern::from(value.clone()).into());
        }
        match self.token.kind {
            Kind::Variable => Ok(self.variable()?.into()),
            Kind::Iri | Kind::PrefixedName => Ok(self.iri()?.into()),
            Kind::BlankNode => self.labelled(),
            _ if self.is_literal() => Ok(self.literal()?.into()),
            _ if self.is("[") => {
                let at = self.advance().start;
                self.expect("]")?;
                self.fresh(at)
            }
            _ if self.is("<<(") => {
                self.open("<<(")?;
                let (at, subject) = (self.token.start, self.term("a subject")?);
                self.check_subject(&subject, at)?;
                let (predicate, object) = (self.predicate()?, self.term("an object")?);
                self.close("", ")>>")?;
                Ok(TriplePattern { subject, predicate, object }.into())
            }
            _ => Err(self.expected(role)),
        }
    }

    fn check_blank_node(&self, at: usize) -> Result<()> {
        if matches!(self.purpose, Purpose::Delete | Purpose::DeleteData) {
            let problem = "DELETE cannot hold a blank node; match it with a variable in WHERE";
            return Err(self.error(at, problem));
        }
        Ok(())
    }

    fn fresh(&self, at: usize) -> Result<TermPattern> {
        self.check_blank_node(at).map(|()| BlankNode::default().into())
    }

    fn labelled(&mut self) -> Result<TermPattern> {
        let token = self.advance();
        self.check_blank_node(token.start)?;
        let (labels, problem) = match self.purpose {
            Purpose::Pattern => (&mut self.pattern_labels, "another group of triples has"),
            Purpose::InsertData => (&mut self.data_labels, "an earlier operation has"),
            _ => return Ok(BlankNode::new_unchecked(&token.text[2..]).into()),
        };
        if *labels.entry(token.text).or_insert(self.block) != self.block {
            let label = shown(token.text);
            return Err(self.error(token.start, format_args!("{problem} the blank node {label}")));
        }
        Ok(BlankNode::new_unchecked(&token.text[2..]).into())
    }
}

fn triple(subject: TermPattern, predicate: NamedNodeRef<'_>, object: TermPattern) -> Statement {
    Statement::Triple(TriplePattern { subject, predicate: predicate.into_owned().into(), object })
}

/// Adds what links subject and object. Inverses and sequences become plain triples. It returns
/// whether that could be done, which it cannot for a path with reifiers.
fn link(
    subject: TermPattern,
    verb: Verb,
    object: TermPattern,
    reifiers: Vec<TermPattern>,
    out: &mut Out,
) -> bool {
    let predicate = match verb {
        Verb::Simple(predicate) => predicate,
        Verb::Path(Path::NamedNode(iri)) => iri.into(),
        Verb::Path(Path::Reverse(path)) => {
            return link(object, Verb::Path(*path), subject, reifiers, out);
        }
        Verb::Path(_) if !reifiers.is_empty() => return false,
        Verb::Path(Path::Sequence(first, second)) => {
            let middle = TermPattern::from(BlankNode::default());
            return link(subject, Verb::Path(*first), middle.clone(), Vec::new(), out)
                && link(middle, Verb::Path(*second), object, Vec::new(), out);
        }
        Verb::Path(path) => {
            out.push(Statement::Path(subject, path, object));
            return true;
        }
    };
    let linked = TriplePattern { subject, predicate, object };
    out.extend(reifiers.into_iter().map(|it| triple(it, rdf::REIFIES, linked.clone().into())));
    out.push(Statement::Triple(linked));
    true
}

/// About how many bytes a copy takes.
fn size(term: &TermPattern) -> usize {
    match term {
        TermPattern::NamedNode(iri) => iri.as_str().len(),
        TermPattern::BlankNode(node) => node.as_str().len(),
        TermPattern::Variable(variable) => variable.as_str().len(),
        TermPattern::Literal(it) => {
            it.value().len() + it.language().unwrap_or(it.datatype().as_str()).len()
        }
        TermPattern::Triple(it) => {
            let parts = size(&it.subject) + predicate_size(&it.predicate) + size(&it.object);
            size_of::<TriplePattern>() + parts
        }
    }
}

pub(super) fn predicate_size(predicate: &NamedNodePattern) -> usize {
    match predicate {
        NamedNodePattern::NamedNode(iri) => iri.as_str().len(),
        NamedNodePattern::Variable(variable) => variable.as_str().len(),
    }
}

impl Reader<'_> {
    /// Reads triples with dots between them for as long as they come, outside a pattern.
    pub(super) fn template(
        &mut self,
        mut take: impl FnMut(&mut Self, TriplePattern) -> Result<()>,
    ) -> Result<()> {
        debug_assert!(self.purpose != Purpose::Pattern);
        let mut statements = Out::new();
        while self.is_node() {
            self.same_subject(&mut statements)?;
            for statement in statements.drain(..) {
                if let Statement::Triple(triple) = statement {
                    take(self, triple)?;
                }
            }
            if !self.eat(".") {
                break;
            }
        }
        Ok(())
    }
}
