//! The arguments of a goal such as `rdf/4`: what to look up, and how to bind what is found.

use std::sync::LazyLock;

use tripledger::Pattern;
use tripledger::oxrdf::vocab::xsd;
use tripledger::oxrdf::{self, GraphName, Literal};
use tripledger::text::Condition;

use crate::atoms::Atoms;
use crate::ffi::{Atom, Kind, Result, Term};
use crate::terms::{self, COLON, LANG, LITERAL, SEARCH, TRIPLE, TYPE};

static STRING: LazyLock<Atom> = LazyLock::new(|| Atom::new(xsd::STRING.as_str()));

/// The form that the value in `literal(Value)` asks for. Without a name, any language or type will do.
enum Qualifier {
    Any,
    Language(Option<Atom>),
    Type(Option<Atom>),
    /// Some other term, which only a literal that holds a Prolog term can be.
    Term,
}

/// An object `literal(Value)` or `literal(Query, Value)` that can match more than one literal.
pub struct Literals {
    qualifier: Qualifier,
    text: Option<Atom>,
    pub condition: Option<Condition>,
    /// Which argument `Value` is.
    position: usize,
    /// The query compares with a Prolog number, so the program expects such numbers back.
    gives_numbers: bool,
}

#[derive(Default)]
pub struct Goal {
    /// Subject, predicate and object, where the goal fixes them.
    pub terms: [Option<oxrdf::Term>; 3],
    pub graph: Option<GraphName>,
    pub literals: Option<Literals>,
    /// Whether the graph is still to be unified, or its line.
    pub binds_graph: bool,
}

impl Goal {
    pub fn new([subject, predicate, object]: [Term; 3], graph: Option<Term>) -> Result<Self> {
        let mut goal = Self::default();
        for (at, term) in [subject, predicate].into_iter().enumerate() {
            goal.terms[at] = match term.kind() {
                Kind::Variable => None,
                // A join may bring an object here. Any literal will do, as none can match.
                Kind::Compound if term.has_functor(*LITERAL) || term.has_functor(*TRIPLE) => {
                    Some(Literal::from(false).into())
                }
                _ if at == 0 => Some(terms::node(term)?.into()),
                _ => Some(terms::iri(term)?.into()),
            };
        }
        goal.set_object(object)?;
        if let Some(mut graph) = graph {
            let has_line = graph.has_functor(*COLON) && !terms::is_prefixed(graph)?;
            if has_line {
                graph = graph.argument(1)?;
            }
            goal.graph = (!graph.is_variable()).then(|| terms::graph(graph)).transpose()?;
            goal.binds_graph = has_line || goal.graph.is_none();
        }
        Ok(goal)
    }

    fn set_object(&mut self, object: Term) -> Result<()> {
        if object.is_variable() || object.has_functor(*TRIPLE) && !object.is_ground() {
            return Ok(());
        } else if object.has_functor(*SEARCH) {
            let (condition, gives_numbers) = condition(object.argument(1)?)?;
            let literals = Literals::new(object.argument(2)?)?;
            let condition = Some(condition);
            self.literals = Some(Literals { condition, position: 2, gives_numbers, ..literals });
            return Ok(());
        } else if object.has_functor(*LITERAL) {
            let value = object.argument(1)?;
            // A bare text matches in any language and of any type.
            if value.kind() == Kind::Atom || !value.is_ground() {
                let mut literals = Literals::new(value)?;
                if literals.text.is_some() && self.terms[0].is_none() {
                    let text =
                        if value.kind() == Kind::Atom { value } else { value.argument(2)? };
                    literals.condition = Some(Condition::icase(&text.text()?));
                }
                self.literals = Some(literals);
                return Ok(());
            }
        }
        self.terms[2] = Some(terms::object(object)?);
        Ok(())
    }

    pub fn pattern(&self) -> Pattern<'_> {
        let [subject, predicate, object] = &self.terms;
        let mut pattern = Pattern::any();
        pattern = subject.iter().fold(pattern, Pattern::subject);
        pattern = predicate.iter().fold(pattern, Pattern::predicate);
        pattern = object.iter().fold(pattern, Pattern::object);
        self.graph.iter().fold(pattern, Pattern::graph)
    }

    pub fn condition(&self) -> Option<&Condition> {
        self.literals.as_ref()?.condition.as_ref()
    }

    /// Binds the argument at a position that the goal does not fix.
    #[inline]
    pub fn unify(&self, position: usize, argument: Term, atoms: &Atoms) -> Result<bool> {
        match &self.literals {
            Some(literals) if position == 2 => literals.unify(argument, atoms),
            _ => terms::unify(argument, atoms),
        }
    }

    /// Binds `Graph` or `Graph:Line`. A quad without a line leaves `Line` unbound.
    pub fn unify_graph(&self, argument: Term, graph: &Atom, line: u32) -> Result<bool> {
        if line == 0 && argument.is_variable() {
            return argument.unify_atom(graph);
        } else if !argument.unify_functor(*COLON)?
            || self.graph.is_none() && !argument.argument(1)?.unify_atom(graph)?
        {
            return Ok(false);
        }
        let wanted = argument.argument(2)?;
        if line == 0 { Ok(wanted.is_variable()) } else { wanted.unify_integer(line.into()) }
    }
}

impl Literals {
    fn new(value: Term) -> Result<Self> {
        let name = || {
            let name = value.argument(1)?;
            (!name.is_variable()).then(|| terms::name(name, c"atom")).transpose()
        };
        let (qualifier, text) = if matches!(value.kind(), Kind::Variable | Kind::Atom) {
            (Qualifier::Any, value)
        } else if value.has_functor(*LANG) {
            let tag = name()?.map(|tag| Atom::new(&tag.to_ascii_lowercase()));
            (Qualifier::Language(tag), value.argument(2)?)
        } else if value.has_functor(*TYPE) {
            (Qualifier::Type(name()?.as_deref().map(Atom::new)), value.argument(2)?)
        } else {
            (Qualifier::Term, value)
        };
        let text = (text.kind() == Kind::Atom).then(|| text.text()).transpose()?;
        let text = text.as_deref().map(Atom::new);
        Ok(Self { qualifier, text, condition: None, position: 1, gives_numbers: false })
    }

    /// Whether an object has the right form and text. The condition is tested apart.
    #[inline]
    pub fn admits(&self, object: &Atoms) -> bool {
        let is = |wanted: &Option<Atom>, atom: &Atom| {
            wanted.as_ref().is_none_or(|wanted| wanted == atom)
        };
        let text = match (object, &self.qualifier) {
            (Atoms::Written(_), _) => return true,
            (Atoms::Typed(..), Qualifier::Term) => return self.gives_numbers,
            (Atoms::Text(text), Qualifier::Any | Qualifier::Language(None))
            | (Atoms::Language(_, text) | Atoms::Typed(_, text), Qualifier::Any) => text,
            (Atoms::Text(text), Qualifier::Type(wanted)) if is(wanted, &STRING) => text,
            (Atoms::Language(name, text), Qualifier::Language(wanted))
            | (Atoms::Typed(name, text), Qualifier::Type(wanted))
                if is(wanted, name) =>
            {
                text
            }
            _ => return false,
        };
        is(&self.text, text)
    }

    /// Binds what is unbound in the value, given an object that it [admits](Self::admits).
    fn unify(&self, argument: Term, object: &Atoms) -> Result<bool> {
        let value = argument.argument(self.position)?;
        let (name, text) = match (object, &self.qualifier) {
            (Atoms::Resource(_) | Atoms::Written(_), _) => {
                return terms::unify_value(value, object);
            }
            (_, Qualifier::Any) if self.text.is_some() => return Ok(true),
            (Atoms::Typed(name, text), Qualifier::Any | Qualifier::Term) if self.gives_numbers => {
                return terms::unify_number(value, name, text);
            }
            (_, Qualifier::Any | Qualifier::Term) => return terms::unify_value(value, object),
            (Atoms::Text(text), Qualifier::Type(None)) => (Some(&*STRING), text),
            (Atoms::Text(text), _) => (None, text),
            (Atoms::Language(name, text), Qualifier::Language(None))
            | (Atoms::Typed(name, text), Qualifier::Type(None)) => (Some(name), text),
            (Atoms::Language(_, text) | Atoms::Typed(_, text), _) => (None, text),
        };
        Ok(name.map_or(Ok(true), |name| value.argument(1)?.unify_atom(name))?
            && value.argument(2)?.unify_atom(text)?)
    }
}

/// The condition for the query of `literal(Query, Value)`, and whether it has a Prolog number.
pub fn condition(query: Term) -> Result<(Condition, bool)> {
    let (name, arguments) = query.parts()?;
    let bound = terms::literal;
    let condition = match (name.as_str(), arguments.as_slice()) {
        ("plain", &[value]) => Condition::plain(bound(value)?),
        ("exact" | "icase", [text]) => Condition::icase(&text.text()?),
        ("prefix", [text]) => Condition::prefix(&text.text()?),
        ("substring", [text]) => Condition::substring(&text.text()?),
        ("word", [text]) => Condition::word(&text.text()?),
        ("like", [text]) => Condition::like(&text.text()?),
        ("lt", &[value]) => Condition::less_than(bound(value)?),
        ("le", &[value]) => Condition::at_most(bound(value)?),
        ("eq", &[value]) => Condition::equal_to(bound(value)?),
        ("ge", &[value]) => Condition::at_least(bound(value)?),
        ("gt", &[value]) => Condition::greater_than(bound(value)?),
        ("between", &[low, high]) => Condition::between(bound(low)?, bound(high)?),
        _ => return Err(query.domain_error(c"match_type")),
    };
    let has_number = arguments.iter().any(|it| matches!(it.kind(), Kind::Integer | Kind::Float));
    Ok((condition, has_number))
}
