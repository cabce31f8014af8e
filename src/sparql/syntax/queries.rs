//! The four forms of query.

use oxrdf::NamedNode;
use spargebra::Query;
use spargebra::algebra::{GraphPattern, QueryDataset};
use spargebra::term::TriplePattern;

use super::reader::{Purpose, Reader, hidden_variable};
use super::select::{Column, Selection};
use crate::error::Result;

/// Up to this many IRIs of a `DESCRIBE` each add a level to the algebra. The rest are one row.
const FEW_IRIS: usize = 32;

/// The dataset with this default graph, and with all named graphs.
pub(super) fn only(graph: NamedNode) -> QueryDataset {
    QueryDataset { default: vec![graph], named: None }
}

impl<'a> Reader<'a> {
    pub(super) fn query(&mut self) -> Result<Query> {
        self.prologue()?;
        let base_iri = Some(self.base.clone());
        if self.is("SELECT") {
            let (selection, dataset) = (self.select_clause(true)?, self.query_dataset()?);
            Ok(Query::Select { dataset, pattern: self.body(selection)?, base_iri })
        } else if self.eat("ASK") {
            let dataset = self.query_dataset()?;
            Ok(Query::Ask { dataset, pattern: self.body(Selection::default())?, base_iri })
        } else if self.eat("CONSTRUCT") {
            let template = self.is("{").then(|| self.construct_template()).transpose()?;
            let dataset = self.query_dataset()?;
            let (template, pattern) = match template {
                Some(template) => (template, self.body(Selection::default())?),
                None if self.eat("WHERE") => {
                    let template = self.construct_template()?;
                    let pattern = GraphPattern::Bgp { patterns: template.clone() };
                    (template, self.modifiers(Selection::default(), pattern, true)?)
                }
                None => return Err(self.expected("a template in `{ }`, or WHERE")),
            };
            Ok(Query::Construct { template, dataset, pattern, base_iri })
        } else if self.eat("DESCRIBE") {
            let (selection, dataset) = (self.described()?, self.query_dataset()?);
            let pattern = if self.is_any(&["WHERE", "{"]) {
                self.body(selection)?
            } else {
                self.modifiers(selection, GraphPattern::default(), true)?
            };
            Ok(Query::Describe { dataset, pattern, base_iri })
        } else {
            Err(self.expected("SELECT, ASK, CONSTRUCT or DESCRIBE"))
        }
    }

    fn body(&mut self, selection: Selection<'a>) -> Result<GraphPattern> {
        let pattern = self.where_clause()?;
        self.modifiers(selection, pattern, true)
    }

    fn query_dataset(&mut self) -> Result<Option<QueryDataset>> {
        Ok(self.dataset("FROM")?.or(self.given.graph.clone().map(only)))
    }

    /// Reads the clauses that start with `FROM`, or with `USING`.
    pub(super) fn dataset(&mut self, keyword: &str) -> Result<Option<QueryDataset>> {
        let (mut default, mut named, is_given) = (Vec::new(), Vec::new(), self.is(keyword));
        while self.eat(keyword) {
            let graphs = if self.eat("NAMED") { &mut named } else { &mut default };
            graphs.push(self.iri()?);
        }
        Ok(is_given.then_some(QueryDataset { default, named: Some(named) }))
    }

    fn construct_template(&mut self) -> Result<Vec<TriplePattern>> {
        let mut triples = Vec::new();
        self.open("{")?;
        self.purpose = Purpose::Template;
        self.template(|_, triple| {
            triples.push(triple);
            Ok(())
        })?;
        if triples.is_empty() {
            self.eat(".");
        }
        self.purpose = Purpose::Pattern;
        self.close("triples with `.` between them, or ", "}")?;
        Ok(triples)
    }

    fn described(&mut self) -> Result<Selection<'a>> {
        if self.is("*") {
            return Ok(Selection { star: Some(self.advance().start), ..Selection::default() });
        }
        let (mut columns, mut variables, mut row) = (Vec::new(), Vec::new(), Vec::new());
        while self.is_variable() || self.token.is_iri() {
            if self.is_variable() {
                columns.push(self.plain_column()?);
                continue;
            }
            let (at, iri, variable) = (self.token.start, self.iri()?, hidden_variable());
            let mut column = Column { variable, at, expression: None, needed: Vec::new() };
            if columns.len() < FEW_IRIS {
                column.expression = Some(iri.into());
            } else {
                variables.push(column.variable.clone());
                row.push(Some(iri.into()));
            }
            columns.push(column);
        }
        if columns.is_empty() {
            return Err(self.expected("an IRI, a variable or `*`"));
        }
        let mut selection = Selection { columns: Some(columns), ..Selection::default() };
        if !row.is_empty() {
            selection.constants = GraphPattern::Values { variables, bindings: vec![row] };
        }
        Ok(selection)
    }
}
