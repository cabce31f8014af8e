//! The built-in predicates that match triples.

use oxrdf::vocab::{rdf, rdfs};
use oxrdf::{Literal, NamedNode, NamedNodeRef, Variable};
use spargebra::algebra::{Expression, Function, GraphPattern, PropertyPathExpression as Path};
use spargebra::term::{NamedNodePattern, TermPattern, TriplePattern};

use super::expressions::{call, string};
use super::{Expander, Part};
use crate::error::Result;
use crate::rules::goal::{Equality, Goal};
use crate::syntax::prolog::{Spacing, Term, write_argument};
use crate::text::Spec;

const SEARCH: NamedNodeRef<'_> = NamedNodeRef::new_unchecked("urn:tripledger:search");
/// What the predicates of a container's members start with.
const MEMBER: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#_";

/// The stored predicates whose triples make a predicate hold.
pub(in crate::rules) struct Relation {
    /// Each with whether its triples count from object to subject.
    pub edges: Vec<(NamedNode, bool)>,
    /// How many of those, at the start, follow from `rdfs:subPropertyOf` alone. The others come
    /// from the store's declarations, which SPARQL cannot read.
    pub stated: usize,
    /// The places of the edges that a declaration names. Their subproperties follow them.
    pub declared: Vec<usize>,
}

pub(in crate::rules) type Hierarchy<'a> = &'a (dyn Fn(&NamedNode) -> Result<Relation> + Sync);

fn triple(subject: TermPattern, predicate: NamedNodePattern, object: TermPattern) -> GraphPattern {
    GraphPattern::Bgp { patterns: vec![TriplePattern { subject, predicate, object }] }
}

pub(super) fn along(subject: TermPattern, path: Path, object: TermPattern) -> GraphPattern {
    match path {
        Path::NamedNode(iri) => triple(subject, iri.into(), object),
        path => GraphPattern::Path { subject, path, object },
    }
}

fn link(iri: NamedNodeRef<'_>) -> Box<Path> {
    Box::new(Path::NamedNode(iri.into_owned()))
}

fn list_member() -> Path {
    Path::Sequence(Path::ZeroOrMore(link(rdf::REST)).into(), link(rdf::FIRST))
}

impl<'a> Expander<'a> {
    /// `None` if the goal is no such predicate.
    pub(super) fn triples(
        &mut self,
        name: &str,
        arguments: &[Part<'a>],
        whole: &Part<'a>,
    ) -> Result<Option<Goal<'a>>> {
        let upwards = |iri| Path::ZeroOrMore(link(iri));
        Ok(Some(match (name, arguments) {
            ("rdf" | "rdf_path", [s, p, o]) => Goal::Match(self.edge(s, p, o)?),
            ("rdf" | "rdf_path", [s, p, o, graph]) => {
                let inner = self.edge(s, p, o)?.into();
                Goal::Match(GraphPattern::Graph { name: self.name(graph)?, inner })
            }
            ("rdf_graph", [graph]) => {
                Goal::Match(GraphPattern::Graph { name: self.name(graph)?, inner: Box::default() })
            }
            ("rdf_graph_goals", [graph, inner]) => self.within(graph, inner)?,
            ("rdf_has", [s, p, o]) if self.is_in_template => Goal::Match(self.edge(s, p, o)?),
            ("rdf_has", [s, p, o, real @ ..]) if real.len() < 2 => {
                self.has(s, p, o, real.first())?
            }
            ("a", [a, b]) => self.between(a, *link(rdf::TYPE), b)?,
            ("rdfs_subclass_of", [a, b]) => self.between(a, upwards(rdfs::SUB_CLASS_OF), b)?,
            ("rdfs_subproperty_of", [a, b]) => {
                self.between(a, upwards(rdfs::SUB_PROPERTY_OF), b)?
            }
            ("rdfs_individual_of", [a, b]) => self.between(
                a,
                Path::Sequence(link(rdf::TYPE), upwards(rdfs::SUB_CLASS_OF).into()),
                b,
            )?,
            ("rdf_member", [member, list]) => self.between(list, list_member(), member)?,
            ("rdfs_member", [member, set]) => {
                let (set, place, member) =
                    (self.argument(set)?, self.fresh("place"), self.argument(member)?);
                let inputs = [call(Function::Str, [place.clone().into()]), string(MEMBER)];
                let contained = [
                    Goal::Match(triple(set.clone(), place.into(), member.clone())),
                    Goal::Test(call(Function::StrStarts, inputs), whole.at()),
                ];
                Goal::any([Goal::Match(along(set, list_member(), member)), Goal::all(contained)])
            }
            ("rdf_find_literal", [spec, literal]) => self.search(spec, literal)?,
            (_, [term]) => return self.terms(name, term),
            _ => return Ok(None),
        }))
    }

    pub(super) fn name(&mut self, part: &Part<'a>) -> Result<NamedNodePattern> {
        Ok(match self.variable(part) {
            Some(variable) => variable.into(),
            None => self.iri(part)?.into(),
        })
    }

    pub(super) fn between(
        &mut self,
        subject: &Part<'a>,
        path: Path,
        object: &Part<'a>,
    ) -> Result<Goal<'a>> {
        Ok(Goal::Match(along(self.argument(subject)?, path, self.argument(object)?)))
    }

    fn edge(&mut self, s: &Part<'a>, p: &Part<'a>, o: &Part<'a>) -> Result<GraphPattern> {
        Ok(match self.variable(p) {
            Some(predicate) => triple(self.argument(s)?, predicate.into(), self.argument(o)?),
            None => along(self.argument(s)?, self.path(p)?, self.argument(o)?),
        })
    }

    /// A goal whose triples are all in one graph.
    fn within(&mut self, graph: &Part<'a>, inner: &Part<'a>) -> Result<Goal<'a>> {
        let (name, mut goal) = (self.name(graph)?, self.goal(inner)?);
        if let Some((_, at)) = goal.call() {
            return Err(at.error(
                "a recursive rule cannot stand in rdf_graph_goals/2; use rdf/4 in the rule",
            ));
        }
        goal.visit_mut(&mut |goal| match goal {
            Goal::Match(GraphPattern::Values { .. } | GraphPattern::Graph { .. }) => {}
            Goal::Match(pattern) => {
                *pattern = GraphPattern::Graph {
                    name: name.clone(),
                    inner: std::mem::take(pattern).into(),
                }
            }
            _ => {}
        });
        Ok(goal)
    }

    pub(super) fn relation(&mut self, predicate: &NamedNode) -> Result<Option<Relation>> {
        let hierarchy = self.hierarchy.filter(|_| !self.is_in_service);
        let relation = hierarchy.map(|it| it(predicate)).transpose()?;
        self.constants.spend(relation.as_ref().map_or(0, |it| it.edges.len()))?;
        Ok(relation)
    }

    /// A triple whose predicate is `p` or one of its subproperties, once for each such triple.
    fn has(
        &mut self,
        s: &Part<'a>,
        p: &Part<'a>,
        o: &Part<'a>,
        real: Option<&Part<'a>>,
    ) -> Result<Goal<'a>> {
        let (subject, wanted, object) = (self.argument(s)?, self.name(p)?, self.argument(o)?);
        let relation = match &wanted {
            NamedNodePattern::NamedNode(iri) => self.relation(iri)?,
            NamedNodePattern::Variable(_) => None,
        };
        let mut ways = vec![(wanted.clone(), false, Vec::new())];
        // With entailment a predicate already matches the triples of its subproperties.
        let has_below = self.is_entailed && !self.is_in_service && real.is_none();
        if !has_below && relation.as_ref().is_none_or(|it| it.stated > 1) {
            let stated = self.fresh("property");
            let path = Path::OneOrMore(link(rdfs::SUB_PROPERTY_OF));
            let below = Goal::Match(along(stated.clone().into(), path, wanted.clone().into()));
            let is_same = Equality::Term.of(stated.clone().into(), wanted.into());
            ways.push((
                stated.into(),
                false,
                vec![below, Goal::Test(Expression::Not(is_same.into()), p.at())],
            ));
        }
        let others = relation.iter().flat_map(|it| {
            let places =
                (it.stated..it.edges.len()).filter(|at| !has_below || it.declared.contains(at));
            places.map(|at| &it.edges[at])
        });
        for (predicate, is_inverse) in others {
            self.parts.spend(1)?;
            // A literal has no inverse.
            let is_literal = match &subject {
                TermPattern::Variable(it) => call(Function::IsLiteral, [it.clone().into()]),
                other => Literal::from(matches!(other, TermPattern::Literal(_))).into(),
            };
            let test = is_inverse.then(|| Goal::Test(Expression::Not(is_literal.into()), s.at()));
            ways.push((predicate.clone().into(), *is_inverse, Vec::from_iter(test)));
        }
        let mut branches = Vec::new();
        for (predicate, is_inverse, mut goals) in ways {
            let (from, to) = if is_inverse { (&object, &subject) } else { (&subject, &object) };
            goals.push(Goal::Match(triple(from.clone(), predicate.clone(), to.clone())));
            if let Some(real) = real {
                let given = self.name(real)?.into();
                goals.push(Goal::Equal(given, predicate.into(), Equality::Term, real.at()));
            }
            branches.push(Goal::all(goals));
        }
        Ok(Goal::any(branches))
    }

    /// The literals that the store's word index finds.
    fn search(&mut self, spec: &Part<'a>, literal: &Part<'a>) -> Result<Goal<'a>> {
        let (mut text, mut free) = (String::new(), Vec::new());
        let words = self.substituted(spec, &mut free)?;
        if let Some((_, variable)) = free.first() {
            return Err(variable.at().error("expected a word, not a variable"));
        }
        // Within a form, a lone atom is one token as in semweb, and not plain words.
        write_argument(&mut text, &Term::compound("and", [words]), Spacing::Wide);
        let _valid: Spec = text.parse().map_err(|error| spec.at().error(error))?;
        if self.hierarchy.is_none() || self.is_in_service {
            self.notes.insert("only a tripledger store can answer rdf_find_literal".to_owned());
        }
        let find = |found: &Variable| {
            Goal::Match(triple(
                found.clone().into(),
                SEARCH.into_owned().into(),
                Literal::from(&*text).into(),
            ))
        };
        if let TermPattern::Variable(found) = self.argument(literal)? {
            return Ok(find(&found));
        }
        let found = self.fresh("literal");
        let is_it = Equality::Term.of(found.clone().into(), self.textual(literal)?);
        Ok(Goal::all([find(&found), Goal::Test(is_it, literal.at())]))
    }

    /// `rdf_subject/1` and the like, which give each term once.
    fn terms(&mut self, name: &str, term: &Part<'a>) -> Result<Option<Goal<'a>>> {
        let (places, kind): (&[usize], _) = match name {
            "rdf_subject" => (&[0], None),
            "rdf_predicate" | "rdf_current_predicate" => (&[1], None),
            "rdf_object" => (&[2], None),
            "rdf_node" => (&[0, 2], None),
            "rdf_term" => (&[0, 1, 2], None),
            "rdf_resource" => (&[0, 2], Some((Function::IsLiteral, false))),
            "rdf_literal" => (&[2], Some((Function::IsLiteral, true))),
            "rdf_iri" => (&[0, 1, 2], Some((Function::IsIri, true))),
            "rdf_name" => (&[0, 1, 2], Some((Function::IsBlank, false))),
            _ => return Ok(None),
        };
        let (variable, constant) = match self.argument(term)? {
            TermPattern::Variable(variable) => (variable, None),
            _ => (self.fresh("term"), Some(self.constant(term)?)),
        };
        let patterns = places.iter().map(|&place| {
            let mut terms = ["s", "p", "o"].map(|it| self.fresh(it));
            terms[place] = variable.clone();
            let [s, p, o] = terms;
            triple(s.into(), p.into(), o.into())
        });
        let union = |left: GraphPattern, right: GraphPattern| GraphPattern::Union {
            left: left.into(),
            right: right.into(),
        };
        let mut pattern = patterns.reduce(union).unwrap_or_default();
        if let Some(constant) = constant {
            let left = GraphPattern::Values {
                variables: vec![variable.clone()],
                bindings: vec![vec![Some(constant)]],
            };
            pattern = GraphPattern::Join { left: left.into(), right: pattern.into() };
        }
        let inner =
            GraphPattern::Project { inner: pattern.into(), variables: vec![variable.clone()] };
        let test = kind.map(|(function, is_wanted)| {
            let test = call(function, [variable.into()]);
            Goal::Test(if is_wanted { test } else { Expression::Not(test.into()) }, term.at())
        });
        Ok(Some(Goal::all(
            [Goal::Match(GraphPattern::Distinct { inner: inner.into() })].into_iter().chain(test),
        )))
    }
}
