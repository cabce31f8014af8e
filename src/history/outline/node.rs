//! The tree of one subject.

use std::hash::{DefaultHasher, Hash, Hasher};

use oxrdf::vocab::{rdf, rdfs};
use oxrdf::{NamedNode, Term};

/// A subject or one of its values in an [`Outline`](super::Outline).
#[derive(Clone, Debug)]
pub struct OutlineNode {
    pub(super) status: NodeStatus,
    pub(super) shape: NodeShape,
    pub(super) predicate: Option<NamedNode>,
    pub(super) term: Term,
    pub(super) children: Vec<OutlineNode>,
    /// Equal for trees that say the same, whatever the labels of their nested blank nodes.
    pub(super) digest: u128,
}

/// What has happened to an [`OutlineNode`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum NodeStatus {
    /// It is in both views, with the same children.
    Unchanged,
    /// It is in both views, and something below it differs.
    Changed,
    /// It is only in the second view, and so are its children.
    Added,
    /// It is only in the first view, and so are its children.
    Removed,
}

/// What an [`OutlineNode`] stands for. A value of any shape may have annotations as its last children.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum NodeShape {
    /// A term that is known by its name or label. The children of a subject are its values.
    Term,
    /// A blank node that nothing else refers to. Its children are its values.
    Nested,
    /// An RDF list. Its children are its members in order, after the type of its cells if they have one.
    List,
    /// An `owl:Axiom` that annotates the triple of its parent. Its children are the annotations.
    Annotation,
}

impl OutlineNode {
    pub(super) fn new(
        shape: NodeShape,
        predicate: Option<NamedNode>,
        term: Term,
        mut children: Vec<Self>,
    ) -> Self {
        if shape != NodeShape::List {
            children.sort_by(|a, b| a.rank().cmp(&b.rank()));
        }
        let mut parts: Vec<u128> = children.iter().map(|child| child.digest).collect();
        let is_ordered = |it: &&Self| shape == NodeShape::List && it.shape != NodeShape::Annotation;
        parts[children.iter().take_while(is_ordered).count()..].sort_unstable();
        let [high, low] = [0_u8, 1].map(|half| {
            let mut hasher = DefaultHasher::new();
            let name = (shape == NodeShape::Term).then_some(&term);
            (half, shape, &predicate, name, &parts).hash(&mut hasher);
            u128::from(hasher.finish())
        });
        let (status, digest) = (NodeStatus::Unchanged, high << 64 | low);
        Self { status, shape, predicate, term, children, digest }
    }

    /// Its place among its siblings. People look for the type and the label first.
    pub(super) fn rank(&self) -> impl Ord + use<'_> {
        let is_not = |first| self.predicate().is_none_or(|it| it.as_ref() != first);
        let is_annotation = self.shape == NodeShape::Annotation;
        let is_added = self.status == NodeStatus::Added;
        // The order of nested blank nodes must not depend on their labels.
        let contents = (self.shape != NodeShape::Term).then_some(self.digest);
        (
            is_annotation,
            is_not(rdf::TYPE),
            is_not(rdfs::LABEL),
            self.predicate(),
            is_added,
            contents,
        )
    }

    /// Gives the whole tree one status.
    pub(super) fn marked(self, status: NodeStatus) -> Self {
        let children = self.children.into_iter().map(|child| child.marked(status)).collect();
        Self { status, children, ..self }
    }

    /// What has happened to it.
    pub fn status(&self) -> NodeStatus {
        self.status
    }

    /// What it stands for.
    pub fn shape(&self) -> NodeShape {
        self.shape
    }

    /// The predicate that leads to it. A subject, a member of a list and an annotation have none.
    pub fn predicate(&self) -> Option<&NamedNode> {
        self.predicate.as_ref()
    }

    /// The term, which is a blank node unless the shape is [`NodeShape::Term`].
    pub fn term(&self) -> &Term {
        &self.term
    }

    /// The nodes below it, at most 64 levels deep. Values are ordered by predicate, starting with
    /// the types and labels, and the removed ones come before the added ones.
    pub fn children(&self) -> &[Self] {
        &self.children
    }
}
