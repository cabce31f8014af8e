//! Reads a subject and its blank nodes as a tree, from each of two versions of a graph.

use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};
use oxrdf::{NamedNode, Term};

use super::node::{NodeShape, OutlineNode};
use super::state::State;
use crate::engine::read::{KeyPattern, Matches};
use crate::error::{Error, Result};
use crate::history::Budget;
use crate::term::{GraphKey, key};

/// A blank node below this depth is given by its label, which bounds the recursion.
const MAX_DEPTH: usize = 30;

const TYPE: &[u8] = b"\x01http://www.w3.org/1999/02/22-rdf-syntax-ns#type";
const FIRST: &[u8] = b"\x01http://www.w3.org/1999/02/22-rdf-syntax-ns#first";
const REST: &[u8] = b"\x01http://www.w3.org/1999/02/22-rdf-syntax-ns#rest";
const NIL: &[u8] = b"\x01http://www.w3.org/1999/02/22-rdf-syntax-ns#nil";
const AXIOM: &[u8] = b"\x01http://www.w3.org/2002/07/owl#Axiom";
const SOURCE: &[u8] = b"\x01http://www.w3.org/2002/07/owl#annotatedSource";
const PROPERTY: &[u8] = b"\x01http://www.w3.org/2002/07/owl#annotatedProperty";
const TARGET: &[u8] = b"\x01http://www.w3.org/2002/07/owl#annotatedTarget";

type Key = Vec<u8>;
/// A predicate and an object.
pub(super) type Value = (Key, Key);
/// The axioms that annotate each value of a subject.
type Axioms = HashMap<Value, Vec<Key>>;

/// The old version of a graph and the new one, which are the sides 0 and 1.
pub(super) struct Versions<'a> {
    states: &'a [State; 2],
    graph: &'a GraphKey,
    /// The blank nodes whose triples are in some tree already.
    unfolded: [HashSet<Key>; 2],
    budget: Budget<'a>,
    /// How many plain values of an IRI are unfolded on each side. They have no blank node or axiom.
    pub most_values: usize,
    /// How many plain values that differ have been left out for that reason.
    pub left_out: usize,
}

/// How a blank node hangs in one version of the graph.
#[derive(PartialEq)]
enum Place {
    Absent,
    /// Nothing refers to it.
    Top,
    /// It is the object of one triple, which has this subject.
    Below(Key),
    /// It annotates a triple of this IRI.
    Annotates(Key, Value),
    Shared,
}

fn only<'a>(values: &'a [Value], predicate: &[u8]) -> Option<&'a Key> {
    let mut objects = values.iter().filter(|it| it.0 == predicate).map(|it| &it.1);
    objects.next().filter(|_| objects.next().is_none())
}

fn term(key: &[u8]) -> Result<Term> {
    key::decode(key).ok_or_else(Error::malformed_term)
}

fn iri(key: &[u8]) -> Result<NamedNode> {
    term(key)?.try_into().map_err(|_| Error::malformed_term())
}

impl<'a> Versions<'a> {
    pub fn new(states: &'a [State; 2], graph: &'a GraphKey, budget: Budget<'a>) -> Self {
        let unfolded = Default::default();
        Self { states, graph, unfolded, budget, most_values: usize::MAX, left_out: 0 }
    }

    fn matches(&self, side: usize, terms: [Option<&[u8]>; 3]) -> Result<Matches> {
        let (terms, graph) = (terms.map(|it| it.map(<[u8]>::to_vec)), Some(self.graph.clone()));
        (self.budget.check)()?;
        self.states[side].matches(KeyPattern { terms, graph }, self.budget)
    }

    fn has(&self, side: usize, terms: [Option<&[u8]>; 3]) -> Result<bool> {
        Ok(self.matches(side, terms)?.next()?.is_some())
    }

    fn values(&self, side: usize, subject: &[u8]) -> Result<Vec<Value>> {
        let (mut matches, mut values) = (self.matches(side, [Some(subject), None, None])?, vec![]);
        while let Some(found) = matches.next()? {
            values.push((found.keys[1].to_vec(), found.keys[2].to_vec()));
        }
        values.sort_unstable();
        Ok(values)
    }

    /// The triple that a node annotates, if it is an axiom about an IRI and that triple is there.
    fn annotated(&self, side: usize, node: &[u8]) -> Result<Option<(Key, Value)>> {
        if !key::is_blank(node)
            || !self.has(side, [Some(node), Some(TYPE), Some(AXIOM)])?
            || self.has(side, [None, None, Some(node)])?
        {
            return Ok(None);
        }
        let values = self.values(side, node)?;
        let [Some(s), Some(p), Some(o)] = [SOURCE, PROPERTY, TARGET].map(|it| only(&values, it))
        else {
            return Ok(None);
        };
        let is_there = key::is_iri(s) && self.has(side, [Some(s), Some(p), Some(o)])?;
        Ok(is_there.then(|| (s.clone(), (p.clone(), o.clone()))))
    }

    fn place(&self, side: usize, node: &[u8]) -> Result<Place> {
        let (mut references, mut parent) = (self.matches(side, [None, None, Some(node)])?, None);
        while let Some(found) = references.next()? {
            let [subject, predicate, _] = found.keys;
            // An axiom only repeats the triple that it annotates.
            if predicate == TARGET && self.annotated(side, subject)?.is_some() {
                continue;
            }
            if parent.replace(subject.to_vec()).is_some() {
                return Ok(Place::Shared);
            }
        }
        Ok(match (parent, self.annotated(side, node)?) {
            (Some(parent), _) => Place::Below(parent),
            (_, Some((subject, value))) => Place::Annotates(subject, value),
            _ if self.has(side, [Some(node), None, None])? => Place::Top,
            _ => Place::Absent,
        })
    }

    /// A node that is nested in one version and not in the other would seem to have lost or gained
    /// all its triples, so it counts as shared in both.
    fn places(&self, node: &[u8]) -> Result<[Place; 2]> {
        let places = [self.place(0, node)?, self.place(1, node)?];
        let [old, new] = places.each_ref().map(std::mem::discriminant);
        let is_alike = old == new || places.contains(&Place::Absent);
        Ok(if is_alike { places } else { [Place::Shared, Place::Shared] })
    }

    /// The subjects in whose trees these blank nodes are.
    pub fn owners(&self, nodes: &[&[u8]]) -> Result<BTreeSet<Key>> {
        let mut pending = Vec::from_iter(nodes.iter().map(|it| it.to_vec()));
        let (mut owners, mut seen) = (BTreeSet::new(), HashSet::default());
        while let Some(node) = pending.pop() {
            if !key::is_blank(&node) {
                owners.insert(node);
            } else if seen.insert(node.clone()) {
                for place in self.places(&node)? {
                    match place {
                        Place::Below(parent) | Place::Annotates(parent, _) => pending.push(parent),
                        Place::Top | Place::Shared => drop(owners.insert(node.clone())),
                        Place::Absent => {}
                    }
                }
            }
        }
        Ok(owners)
    }

    /// The subject's tree on each side where it has triples that are in no tree yet.
    pub fn unfold(&mut self, subject: &[u8]) -> Result<[Option<OutlineNode>; 2]> {
        let is_blank = key::is_blank(subject);
        let is_anonymous = is_blank && self.places(subject)?.contains(&Place::Top);
        let shape = if is_anonymous { NodeShape::Nested } else { NodeShape::Term };
        let (mut values, mut axioms) = <([Vec<Value>; 2], [Axioms; 2])>::default();
        for side in 0..2 {
            if !is_blank || self.unfolded[side].insert(subject.to_vec()) {
                (values[side], axioms[side]) =
                    (self.values(side, subject)?, self.axioms(side, subject)?);
            }
        }
        if !is_blank && values.iter().any(|it| it.len() > self.most_values) {
            self.thin_out(&mut values, &axioms);
        }
        let mut trees = [None, None];
        for (side, tree) in trees.iter_mut().enumerate() {
            let children = self.trees(side, &values[side], &axioms[side])?;
            if !children.is_empty() {
                *tree = Some(OutlineNode::new(shape, None, term(subject)?, children));
            }
        }
        Ok(trees)
    }

    /// Leaves out the plain values that are on both sides, and the others beyond the limit. The first
    /// value of each kind stays, so that a side which has values keeps some.
    fn thin_out(&mut self, values: &mut [Vec<Value>; 2], axioms: &[Axioms; 2]) {
        let kept = [0, 1].map(|side| {
            let (mut others, mut counts) = (values[1 - side].iter().peekable(), [0; 2]);
            Vec::from_iter(values[side].iter().map(|value| {
                while others.next_if(|other| *other < value).is_some() {}
                if key::is_blank(&value.1) || axioms.iter().any(|it| it.contains_key(value)) {
                    return true;
                }
                let is_common = others.peek() == Some(&value);
                let count = &mut counts[usize::from(is_common)];
                *count += 1;
                let is_kept = *count <= if is_common { 1 } else { self.most_values };
                self.left_out += usize::from(!is_kept && !is_common);
                is_kept
            }))
        });
        for (values, kept) in values.iter_mut().zip(kept) {
            let mut kept = kept.into_iter();
            values.retain(|_| kept.next() == Some(true));
        }
    }

    /// The trees of some values of a subject, on the old side.
    #[cfg(feature = "server")]
    pub fn unfold_values(&mut self, subject: &[u8], values: &[Value]) -> Result<Vec<OutlineNode>> {
        self.unfolded[0].insert(subject.to_vec());
        let axioms = self.axioms(0, subject)?;
        self.trees(0, values, &axioms)
    }

    fn trees(
        &mut self,
        side: usize,
        values: &[Value],
        axioms: &Axioms,
    ) -> Result<Vec<OutlineNode>> {
        let tree = |value: &Value| {
            let axioms = axioms.get(value).map_or(&[][..], Vec::as_slice);
            self.value(side, Some(&value.0), &value.1, axioms, 1)
        };
        values.iter().map(tree).collect()
    }

    fn axioms(&self, side: usize, subject: &[u8]) -> Result<Axioms> {
        let mut axioms = Axioms::default();
        let mut matches = self.matches(side, [None, Some(SOURCE), Some(subject)])?;
        while let Some(found) = matches.next()? {
            if let Place::Annotates(_, value) = &self.places(found.keys[0])?[side] {
                axioms.entry(value.clone()).or_default().push(found.keys[0].to_vec());
            }
        }
        Ok(axioms)
    }

    fn can_nest(&self, side: usize, node: &[u8]) -> Result<bool> {
        Ok(key::is_blank(node)
            && !self.unfolded[side].contains(node)
            && matches!(self.places(node)?[side], Place::Below(_)))
    }

    fn value(
        &mut self,
        side: usize,
        predicate: Option<&[u8]>,
        object: &[u8],
        axioms: &[Key],
        depth: usize,
    ) -> Result<OutlineNode> {
        let (shape, mut children) = if depth >= MAX_DEPTH || !self.can_nest(side, object)? {
            (NodeShape::Term, Vec::new())
        } else if let Some(members) = self.list(side, object, depth)? {
            (NodeShape::List, members)
        } else {
            (NodeShape::Nested, self.nested(side, object, depth, |_| true)?)
        };
        for axiom in axioms {
            let is_said = |(predicate, object): &Value| {
                ![SOURCE, PROPERTY, TARGET].contains(&&predicate[..])
                    && (predicate != TYPE || object != AXIOM)
            };
            let values = self.nested(side, axiom, depth + 1, is_said)?;
            children.push(OutlineNode::new(NodeShape::Annotation, None, term(axiom)?, values));
        }
        Ok(OutlineNode::new(shape, predicate.map(iri).transpose()?, term(object)?, children))
    }

    fn nested(
        &mut self,
        side: usize,
        node: &[u8],
        depth: usize,
        is_wanted: fn(&Value) -> bool,
    ) -> Result<Vec<OutlineNode>> {
        self.unfolded[side].insert(node.to_vec());
        let values = self.values(side, node)?.into_iter().filter(is_wanted);
        values.map(|(p, o)| self.value(side, Some(&p), &o, &[], depth + 1)).collect()
    }

    /// The children of a list, if `head` starts one whose cells say nothing else than one type.
    fn list(&mut self, side: usize, head: &[u8], depth: usize) -> Result<Option<Vec<OutlineNode>>> {
        let (mut cells, mut members, mut cell) = (HashSet::default(), Vec::new(), head.to_vec());
        let class = only(&self.values(side, head)?, TYPE).cloned();
        while cell != NIL {
            if !self.can_nest(side, &cell)? || !cells.insert(cell.clone()) {
                return Ok(None);
            }
            let values = self.values(side, &cell)?;
            let is_plain = only(&values, TYPE) == class.as_ref()
                && values.len() == 2 + usize::from(class.is_some());
            let (Some(first), Some(rest), true) =
                (only(&values, FIRST), only(&values, REST), is_plain)
            else {
                return Ok(None);
            };
            members.push(first.clone());
            cell = rest.clone();
        }
        self.unfolded[side].extend(cells);
        let class = class.iter().map(|class| (Some(TYPE), class));
        let children = class.chain(members.iter().map(|member| (None, member)));
        let children = children.map(|(p, o)| self.value(side, p, o, &[], depth + 1));
        children.collect::<Result<_>>().map(Some)
    }
}
