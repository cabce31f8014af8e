//! The operations of an update.

use oxrdf::{NamedNode, Variable};
use spargebra::GraphUpdateOperation as Step;
use spargebra::algebra::{GraphPattern, GraphTarget};
use spargebra::term::{
    GraphName, GraphNamePattern, GroundQuad, GroundQuadPattern, NamedNodePattern, Quad,
    QuadPattern, TriplePattern,
};

use super::lexer::Kind;
use super::patterns::join;
use super::queries::only;
use super::reader::{Purpose, Reader};
use super::triples::predicate_size;
use crate::error::Result;
use crate::sparql::tree::Tree;
use crate::sparql::update::Operation;

impl Reader<'_> {
    /// Returns the operations, and the place of the first.
    pub(super) fn update(&mut self) -> Result<(Vec<Operation>, usize)> {
        self.prologue()?;
        let (mut operations, first) = (Vec::new(), self.token.start);
        while self.token.kind != Kind::End {
            self.start_operation();
            let is_transfer = self.is_any(&["ADD", "COPY", "MOVE"]);
            let (steps, is_silent) = self.operation()?;
            self.expand(self.base.len())?;
            let algebra =
                spargebra::Update { base_iri: Some(self.base.clone()), operations: steps };
            operations.push(Operation {
                tree: Tree::new(algebra, !self.is_deep),
                is_transfer,
                is_silent,
            });
            if self.token.kind != Kind::End && !self.eat(";") {
                return Err(self.expected("`;` or the end of the update"));
            }
            self.prologue()?;
        }
        Ok((operations, first))
    }

    /// The steps of an operation, and whether it is `SILENT`.
    fn operation(&mut self) -> Result<(Vec<Step>, bool)> {
        if self.is_any(&["INSERT", "DELETE", "WITH"]) {
            return Ok((vec![self.change()?], false));
        }
        if !self.is_any(&["LOAD", "CLEAR", "DROP", "CREATE", "ADD", "COPY", "MOVE"]) {
            return Err(self.expected("an operation such as INSERT, DELETE, LOAD or DROP"));
        }
        let (verb, silent) = (self.advance(), self.eat("SILENT"));
        // The default graph always exists, and so does a graph that stands for it.
        let may_be_missing = silent || (self.given.graph.is_some() && self.is("DEFAULT"));
        let steps = if verb.is("LOAD") {
            let source = self.iri()?;
            let destination =
                if self.eat("INTO") { self.graph()?.into() } else { self.default_graph() };
            vec![Step::Load { silent, source, destination }]
        } else if verb.is("CLEAR") {
            vec![Step::Clear { silent: may_be_missing, graph: self.target()? }]
        } else if verb.is("DROP") {
            vec![Step::Drop { silent: may_be_missing, graph: self.target()? }]
        } else if verb.is("CREATE") {
            vec![Step::Create { silent, graph: self.graph()? }]
        } else {
            let from = self.graph_or_default()?;
            self.expect("TO")?;
            let (to, mut steps) = (self.graph_or_default()?, Vec::new());
            if from != to {
                let empty_target = Step::Drop { silent: true, graph: to.clone().into() };
                steps.extend((!verb.is("ADD")).then_some(empty_target));
                steps.push(add_all(from.clone(), to));
                steps.extend(verb.is("MOVE").then(|| Step::Drop { silent, graph: from.into() }));
            }
            steps
        };
        Ok((steps, silent))
    }

    fn graph(&mut self) -> Result<NamedNode> {
        self.expect("GRAPH")?;
        self.iri()
    }

    fn default_graph(&self) -> GraphName {
        self.given.graph.clone().map_or(GraphName::DefaultGraph, Into::into)
    }

    fn graph_or_default(&mut self) -> Result<GraphName> {
        if self.eat("DEFAULT") {
            Ok(self.default_graph())
        } else if self.eat("GRAPH") || self.token.is_iri() {
            Ok(self.iri()?.into())
        } else {
            Err(self.expected("an IRI or DEFAULT"))
        }
    }

    fn target(&mut self) -> Result<GraphTarget> {
        if self.eat("DEFAULT") {
            Ok(self.default_graph().into())
        } else if self.eat("NAMED") {
            Ok(GraphTarget::NamedGraphs)
        } else if self.eat("ALL") {
            Ok(GraphTarget::AllGraphs)
        } else if self.eat("GRAPH") {
            Ok(self.iri()?.into())
        } else {
            Err(self.expected("GRAPH, DEFAULT, NAMED or ALL"))
        }
    }

    /// Any form of `INSERT` or `DELETE`.
    fn change(&mut self) -> Result<Step> {
        let with = self.eat("WITH").then(|| self.iri()).transpose()?;
        let default = with.clone().or_else(|| self.given.graph.clone());
        let graph = default.clone().map(NamedNodePattern::from);
        if !self.is_any(&["INSERT", "DELETE"]) {
            return Err(self.expected("INSERT or DELETE"));
        }
        let deletes = self.advance().is("DELETE");
        if with.is_none() && self.eat("DATA") {
            let quad = |it| Quad::try_from(it).ok();
            return Ok(if deletes {
                let ground = |it| GroundQuad::try_from(quad(it)?).ok();
                Step::DeleteData { data: self.quads(Purpose::DeleteData, graph.as_ref(), ground)? }
            } else {
                Step::InsertData { data: self.quads(Purpose::InsertData, graph.as_ref(), quad)? }
            });
        }
        if with.is_none() && deletes && self.eat("WHERE") {
            return self.delete_where(graph.as_ref());
        }
        if with.is_none() && !self.is("{") {
            return Err(self.expected(if deletes { "DATA, WHERE or `{`" } else { "DATA or `{`" }));
        }
        let (mut delete, mut insert) = (Vec::new(), Vec::new());
        if deletes {
            delete = self.quads(Purpose::Delete, graph.as_ref(), |it| it.try_into().ok())?;
        }
        if !deletes || self.eat("INSERT") {
            insert = self.quads(Purpose::Template, graph.as_ref(), Some)?;
        }
        let using = self.dataset("USING")?.or(default.map(only));
        self.expect("WHERE")?;
        Ok(Step::DeleteInsert { delete, insert, using, pattern: self.group()?.into() })
    }

    fn delete_where(&mut self, graph: Option<&NamedNodePattern>) -> Result<Step> {
        let both = |quad: QuadPattern| {
            Some((GroundQuadPattern::try_from(quad.clone()).ok()?, matching(quad)))
        };
        let (delete, patterns) = self.quads(Purpose::Delete, graph, both)?.into_iter().unzip();
        let pattern = self.chain(patterns, join)?.unwrap_or_default().into();
        Ok(Step::DeleteInsert { delete, insert: Vec::new(), using: None, pattern })
    }

    /// Reads quads in braces. Those outside `GRAPH` are in the graph `outer`, or the default graph.
    fn quads<T>(
        &mut self,
        purpose: Purpose,
        outer: Option<&NamedNodePattern>,
        convert: impl Fn(QuadPattern) -> Option<T>,
    ) -> Result<Vec<T>> {
        let mut quads = Vec::new();
        let mut read = |reader: &mut Self, graph: Option<&NamedNodePattern>| {
            reader.template(|reader, TriplePattern { subject, predicate, object }| {
                reader.expand(graph.map_or(0, predicate_size))?;
                let graph_name = graph.cloned().map_or(GraphNamePattern::DefaultGraph, Into::into);
                let quad = convert(QuadPattern { subject, predicate, object, graph_name });
                quads.push(quad.expect("the terms were checked for their purpose"));
                Ok(())
            })
        };
        self.open("{")?;
        self.purpose = purpose;
        loop {
            if self.eat("GRAPH") {
                let graph = self.variable_or_iri()?;
                self.open("{")?;
                read(self, Some(&graph))?;
                self.close("triples with `.` between them, or ", "}")?;
                self.eat(".");
            } else if self.is_node() {
                read(self, outer)?;
            } else {
                break;
            }
        }
        self.purpose = Purpose::Pattern;
        self.close("a triple, GRAPH or ", "}")?;
        Ok(quads)
    }
}

fn matching(QuadPattern { subject, predicate, object, graph_name }: QuadPattern) -> GraphPattern {
    let triple = GraphPattern::Bgp { patterns: vec![TriplePattern { subject, predicate, object }] };
    let name = match graph_name {
        GraphNamePattern::NamedNode(iri) => iri.into(),
        GraphNamePattern::Variable(variable) => variable.into(),
        GraphNamePattern::DefaultGraph => return triple,
    };
    GraphPattern::Graph { name, inner: triple.into() }
}

/// `INSERT { GRAPH to { ?s ?p ?o } } WHERE { GRAPH from { ?s ?p ?o } }`
fn add_all(from: GraphName, to: GraphName) -> Step {
    let all = |graph: GraphName| {
        let [s, p, o] = ["s", "p", "o"].map(Variable::new_unchecked);
        QuadPattern {
            subject: s.into(),
            predicate: p.into(),
            object: o.into(),
            graph_name: graph.into(),
        }
    };
    let pattern = matching(all(from)).into();
    Step::DeleteInsert { delete: Vec::new(), insert: vec![all(to)], using: None, pattern }
}
