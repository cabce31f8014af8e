//! The predicates that find triples and terms.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use foldhash::HashSet;
use tripledger::oxrdf::{self, Quad, TermRef, Triple};
use tripledger::rdfs;
use tripledger::unstable::prolog::{self, Role, Scan};
use tripledger::{Pattern, View};

use crate::atoms::{Atoms, Tables};
use crate::ffi::{self, Answers, Atom, ROUNDS_PER_SIGNAL_CHECK, Result, Term};
use crate::goal::Goal;
use crate::value::{self, Value, Values, compound};
use crate::{session, terms};

/// For `rdf_statistics(searched_nodes(Count))`.
static REACHED: AtomicU64 = AtomicU64::new(0);

/// Counts a candidate that was passed over, and now and then lets Prolog handle its signals.
fn pass_over(count: &mut u32) -> Result<()> {
    *count = count.wrapping_add(1);
    if count.is_multiple_of(ROUNDS_PER_SIGNAL_CHECK) { ffi::handle_signals() } else { Ok(()) }
}

/// The answers to a goal that the indexes of the graphs give directly.
pub struct Scanned {
    goal: Goal,
    scan: Scan,
    tables: Tables,
    graph: Option<(u32, Atom)>,
    /// For the fourth argument of `rdf_has/4`.
    real_predicate: Option<Atoms>,
}

impl Scanned {
    fn new(view: &View, goal: Goal, is_distinct: bool) -> Self {
        let scan = Scan::new(view, goal.pattern(), is_distinct);
        Self { goal, scan, tables: Tables::default(), graph: None, real_predicate: None }
    }
}

impl Answers for Scanned {
    #[inline]
    fn advance(&mut self) -> Result<bool> {
        let mut passed = 0;
        while self.scan.advance()? {
            let Some(literals) = &self.goal.literals else { return Ok(true) };
            if literals.admits(&*self.tables.get(&mut self.scan, 2)?) {
                return Ok(true);
            }
            pass_over(&mut passed)?;
        }
        Ok(false)
    }

    #[inline]
    fn unify(&mut self, arguments: &[Term]) -> Result<bool> {
        for (at, &argument) in arguments[..3].iter().enumerate() {
            if self.goal.terms[at].is_none()
                && !self.goal.unify(at, argument, &*self.tables.get(&mut self.scan, at)?)?
            {
                return Ok(false);
            }
        }
        if let Some(predicate) = &self.real_predicate {
            return terms::unify(arguments[3], predicate);
        } else if !self.goal.binds_graph {
            return Ok(true);
        }
        let number = self.scan.graph_number();
        let graph = match self.graph.take().filter(|(known, _)| *known == number) {
            Some(known) => known,
            None => (number, Atom::new(&self.scan.graph()?)),
        };
        self.goal.unify_graph(arguments[3], &self.graph.insert(graph).1, self.scan.line()?)
    }
}

/// Quads, each with whether it matches with its subject and its object swapped.
type Candidates = Box<dyn Iterator<Item = tripledger::Result<(Quad, bool)>> + Send>;

/// The answers to a goal that a search or the schema gives.
pub struct Found {
    goal: Goal,
    view: View,
    candidates: Candidates,
    /// The triples so far, unless one may come once for each of its graphs.
    seen: Option<HashSet<(Triple, bool)>>,
    /// With the atoms of its object, if those were needed to test it.
    current: Option<(Quad, bool, Option<Atoms>)>,
    /// Whether the fourth argument is the predicate of the stored triple.
    binds_real_predicate: bool,
}

fn candidates(view: &View, pattern: Pattern<'_>, goal: &Goal) -> tripledger::Result<Candidates> {
    let forward = |quad: tripledger::Result<Quad>| Ok((quad?, false));
    Ok(match goal.condition() {
        Some(condition) => Box::new(view.quads_where(pattern, condition)?.map(forward)),
        None => Box::new(view.quads(pattern).map(forward)),
    })
}

fn ends(quad: &Quad, is_inverse: bool) -> [TermRef<'_>; 2] {
    let (subject, object) = (quad.subject.as_ref().into(), quad.object.as_ref());
    if is_inverse { [object, subject] } else { [subject, object] }
}

impl Found {
    fn new(view: View, goal: Goal, candidates: Candidates, is_distinct: bool) -> Self {
        let seen = is_distinct.then(HashSet::default);
        Self { goal, view, candidates, seen, current: None, binds_real_predicate: false }
    }
}

impl Answers for Found {
    fn advance(&mut self) -> Result<bool> {
        let mut passed = 0;
        while let Some((quad, is_inverse)) = self.candidates.next().transpose()? {
            let literals = self.goal.literals.as_ref();
            let object = literals.map(|_| terms::atoms(ends(&quad, is_inverse)[1], Role::Node));
            let object = object.transpose()?;
            if literals.zip(object.as_ref()).is_none_or(|(literals, it)| literals.admits(it))
                && self.seen.as_mut().is_none_or(|it| it.insert((quad.clone().into(), is_inverse)))
            {
                self.current = Some((quad, is_inverse, object));
                return Ok(true);
            }
            pass_over(&mut passed)?;
        }
        Ok(false)
    }

    fn unify(&mut self, arguments: &[Term]) -> Result<bool> {
        let Some((quad, is_inverse, known)) = &mut self.current else { return Ok(false) };
        let [subject, object] = ends(quad, *is_inverse);
        let parts = [subject, quad.predicate.as_ref().into(), object];
        for (at, part) in parts.into_iter().enumerate() {
            if self.goal.terms[at].is_none() {
                let role = if at == 1 { Role::Iri } else { Role::Node };
                let atoms = known.take_if(|_| at == 2).map_or_else(|| terms::atoms(part, role), Ok);
                if !self.goal.unify(at, arguments[at], &atoms?)? {
                    return Ok(false);
                }
            }
        }
        if self.binds_real_predicate {
            let real = Value::Predicate(quad.predicate.clone());
            (if *is_inverse { compound!("inverse_of", real) } else { real }).unify(arguments[3])
        } else if self.goal.binds_graph {
            let graph = Atom::new(&prolog::graph_atom(quad.graph_name.as_ref()));
            self.goal.unify_graph(arguments[3], &graph, self.view.line(&*quad)?.unwrap_or(0))
        } else {
            Ok(true)
        }
    }
}

#[expect(clippy::large_enum_variant, reason = "there is one for each goal, and it is boxed")]
pub enum Matches {
    Scanned(Scanned),
    Found(Found),
}

impl Matches {
    fn new(goal: Goal, is_distinct: bool) -> Result<Self> {
        let view = session::view()?;
        if goal.condition().is_some() {
            let candidates = candidates(&view, goal.pattern(), &goal)?;
            return Ok(Self::Found(Found::new(view, goal, candidates, is_distinct)));
        }
        Ok(Self::Scanned(Scanned::new(&view, goal, is_distinct)))
    }
}

impl Answers for Matches {
    #[inline]
    fn advance(&mut self) -> Result<bool> {
        match self {
            Self::Scanned(it) => it.advance(),
            Self::Found(it) => it.advance(),
        }
    }

    #[inline]
    fn unify(&mut self, arguments: &[Term]) -> Result<bool> {
        match self {
            Self::Scanned(it) => it.unify(arguments),
            Self::Found(it) => it.unify(arguments),
        }
    }
}

pub fn triples(triple: [Term; 3]) -> Result<Matches> {
    Matches::new(Goal::new(triple, None)?, true)
}

pub fn quads([subject, predicate, object, graph]: [Term; 4]) -> Result<Matches> {
    Matches::new(Goal::new([subject, predicate, object], Some(graph))?, false)
}

/// The quads for which `rdf/4` succeeds. Nothing is bound.
pub fn matching(arguments @ [subject, predicate, object, graph]: [Term; 4]) -> Result<Vec<Quad>> {
    let (goal, view) = (Goal::new([subject, predicate, object], Some(graph))?, session::view()?);
    let candidates = candidates(&view, goal.pattern(), &goal)?;
    let (mut found, mut quads, mut count) = (Found::new(view, goal, candidates, false), vec![], 0);
    while found.advance()? {
        if ffi::attempt(false, || found.unify(&arguments))? {
            quads.extend(found.current.take().map(|(quad, ..)| quad));
        }
        pass_over(&mut count)?;
    }
    Ok(quads)
}

pub fn has([subject, predicate, object, _]: [Term; 4]) -> Result<Matches> {
    let (goal, view) = (Goal::new([subject, predicate, object], None)?, session::view()?);
    let all: Candidates = match &goal.terms[1] {
        // Only a subject can be the object of an inverse, and that is never a literal.
        Some(predicate) if goal.condition().is_some() => {
            let predicates = view.schema().subproperties(predicate)?;
            let each =
                predicates.iter().map(|it| candidates(&view, goal.pattern().predicate(it), &goal));
            Box::new(each.collect::<tripledger::Result<Vec<_>>>()?.into_iter().flatten())
        }
        // There may be very many answers, and a scan need not remember them to give each once.
        Some(predicate) if goal.terms[0].is_none() && stands_alone(&view, predicate)? => {
            let real_predicate = Some(terms::atoms(predicate, Role::Iri)?);
            return Ok(Matches::Scanned(Scanned {
                real_predicate,
                ..Scanned::new(&view, goal, true)
            }));
        }
        _ => {
            let facts = view.has(goal.pattern())?;
            Box::new(facts.map(|fact| fact.map(|it| (it.quad().clone(), it.is_inverse()))))
        }
    };
    Ok(Matches::Found(Found { binds_real_predicate: true, ..Found::new(view, goal, all, true) }))
}

/// Whether the predicate has neither subproperties nor an inverse.
fn stands_alone(view: &View, predicate: &oxrdf::Term) -> tripledger::Result<bool> {
    let oxrdf::Term::NamedNode(iri) = predicate else { return Ok(false) };
    Ok(view.schema().subproperties(iri)?.len() == 1 && view.predicate(iri)?.inverse().is_none())
}

pub fn reachable([subject, predicate, object, most, _]: [Term; 5]) -> Result<Values> {
    let goal = Goal::new([subject, predicate, object], None)?;
    let steps = value::count::<u64>(most)?.try_into().unwrap_or(u32::MAX);
    let reached = session::view()?.reachable(goal.pattern())?.max_distance(steps);
    Ok(Values::new(reached.filter(|it| !matches!(it, Ok((oxrdf::Term::Literal(_), _)))).map(
        |it| {
            let (term, distance) = it?;
            REACHED.fetch_add(1, Relaxed);
            Ok(compound!("-", term, u64::from(distance)))
        },
    )))
}

pub fn reached([count]: [Term; 1]) -> Result<bool> {
    Value::from(REACHED.load(Relaxed)).unify(count)
}

fn role(name: Term) -> Result<rdfs::Role> {
    Ok(match name.text()?.as_str() {
        "subject" => rdfs::Role::Subject,
        "predicate" => rdfs::Role::Predicate,
        "object" => rdfs::Role::Object,
        "node" => rdfs::Role::Node,
        "resource" => rdfs::Role::Resource,
        "literal" => rdfs::Role::Literal,
        "iri" => rdfs::Role::Iri,
        "bnode" => rdfs::Role::BlankNode,
        "name" => rdfs::Role::Name,
        "term" => rdfs::Role::Any,
        _ => return Err(name.domain_error(c"role")),
    })
}

pub fn terms([name, _]: [Term; 2]) -> Result<Values> {
    let role = role(name)?;
    Ok(Values::new(session::view()?.terms(role).map(move |term| match term? {
        oxrdf::Term::NamedNode(iri) if role == rdfs::Role::Predicate => Ok(Value::Predicate(iri)),
        term => Ok(term.into()),
    })))
}

pub fn is_term([name, term]: [Term; 2]) -> Result<bool> {
    let role = role(name)?;
    let is_predicate = role == rdfs::Role::Predicate && !term.has_functor(*terms::LITERAL);
    let term = if is_predicate { terms::iri(term)?.into() } else { terms::object(term)? };
    Ok(session::view()?.has_term(role, &term)?)
}

pub fn count([subject, predicate, object, count]: [Term; 4]) -> Result<bool> {
    let (goal, view) = (Goal::new([subject, predicate, object], None)?, session::view()?);
    let predicates = match &goal.terms[1] {
        Some(predicate) => view.schema().subproperties(predicate)?,
        None => Vec::new(),
    };
    let mut patterns: Vec<_> = predicates.iter().map(|it| goal.pattern().predicate(it)).collect();
    if patterns.is_empty() {
        patterns.push(goal.pattern());
    }
    let mut total = 0;
    for pattern in patterns {
        // A search is followed only so far. Beyond that it counts as matching every literal.
        const MOST: usize = 1000;
        let found = goal.condition().map(|it| view.quads_where(pattern, it)).transpose()?;
        let found = found.map(|quads| quads.take(MOST).count()).filter(|&count| count < MOST);
        total += found.map_or_else(|| view.count(pattern), |count| Ok(count as u64))?;
    }
    Value::from(total).unify(count)
}
