//! A goal, and what is wanted of its answers.

use oxrdf::Variable;
use spargebra::Query;
use spargebra::algebra::{GraphPattern, OrderExpression};
use spargebra::term::TriplePattern;

use super::atoms::atoms_as_texts;
use super::clause::{At, Clause, USER};
use super::expand::{Expander, Part};
use super::goal::{Definitions, Goal, Vars, variables};
use super::order::unsafe_variable;
use crate::error::Result;
use crate::syntax::prolog::{Term, sparqlprog};

/// A goal such as `rdf(Class, rdf:type, owl:'Class')`, with options for its answer.
///
/// The answer has a column for each variable, in the order of the text, except those that start
/// with `_` or are local to a negation or an aggregate. Without variables it is true or false.
#[derive(Clone, Debug)]
#[must_use]
pub struct Question {
    goal: String,
    selection: Option<String>,
    order: Vec<String>,
    template: Option<String>,
    pub(super) is_distinct: bool,
    pub(super) offset: usize,
    pub(super) limit: Option<usize>,
}

impl Question {
    /// The text is read when a [`Program`](super::Program) takes the question. Its full stop may be left out.
    pub fn new(goal: impl Into<String>) -> Self {
        let goal = goal.into();
        Self {
            goal,
            selection: None,
            order: Vec::new(),
            template: None,
            is_distinct: false,
            offset: 0,
            limit: None,
        }
    }

    /// Keeps only the columns of the variables in a term, such as `Name` or `row(Name, Age)`.
    pub fn select(self, term: impl Into<String>) -> Self {
        Self { selection: Some(term.into()), ..self }
    }

    /// Gives each row once.
    pub fn distinct(self, is_distinct: bool) -> Self {
        Self { is_distinct, ..self }
    }

    /// Adds a key to sort by: an expression such as `Name` or `lcase(Name)`, or `desc(Age)`.
    pub fn order_by(mut self, key: impl Into<String>) -> Self {
        self.order.push(key.into());
        self
    }

    /// Skips this many rows.
    pub fn offset(self, offset: usize) -> Self {
        Self { offset, ..self }
    }

    /// Gives at most this many rows.
    pub fn limit(self, limit: usize) -> Self {
        Self { limit: Some(limit), ..self }
    }

    /// Asks for triples: those of a conjunction of `rdf/3` goals, filled in with each answer.
    pub fn construct(self, template: impl Into<String>) -> Self {
        Self { template: Some(template.into()), ..self }
    }

    /// Reads the question, replaces its rules, and hands the result to `work`.
    pub(super) fn expand<T>(
        &self,
        expander: Expander<'_>,
        work: impl FnOnce(&Goal<'_>, &Definitions<'_>, &Shape<'_>) -> Result<T>,
    ) -> Result<T> {
        let program = expander.program;
        let operators = program.modules.operators(USER);
        let parse = |name, text: &String| Clause::parse(name, text, &operators);
        let clause = parse("goal", &self.goal)?;
        let keys = self.order.iter().map(|it| parse("order", it)).collect::<Result<Vec<_>>>()?;
        let template = self.template.as_ref().map(|it| parse("template", it)).transpose()?;
        let selection = self.selection.as_ref().map(|it| parse("select", it)).transpose()?;
        // The expander must not outlive the clauses that it will refer to.
        let (mut expander, whole): (Expander<'_>, _) = (expander, Part::new(&clause));
        let misreading = program.misreading(&clause.source.text, &clause);
        expander.notes.extend(misreading.map(|why| whole.at().error(why).to_string()));
        // These come first, so that they keep their names.
        let mut named = variables_of(&mut expander, &whole);
        named.retain(|(_, at)| !matches!(at.term, Term::Variable(name) if name.starts_with('_')));
        let selected = selection.as_ref().map(|it| variables_of(&mut expander, &whole.beside(it)));
        let mut goals = vec![expander.goal(&whole)?];
        let visible = goals[0].visible();
        if let Some((variable, at)) =
            selected.iter().flatten().find(|(it, _)| !visible.contains(it))
        {
            return Err(unsafe_variable(variable, *at));
        }
        let named = selected.unwrap_or(named);
        let columns = Vec::from_iter(
            named.iter().map(|(it, _)| it.clone()).filter(|it| visible.contains(it)),
        );
        if let Some((variable, at)) = named.first().filter(|_| columns.is_empty()) {
            return Err(unsafe_variable(variable, *at));
        }
        let mut shape =
            Shape { question: self, columns, order: Vec::new(), template: None, notes: Vec::new() };
        for key in &keys {
            let part = whole.beside(key);
            let (part, is_descending) = match key.term.as_callable() {
                Some((way @ ("asc" | "desc"), [inner])) => (part.with(inner), way == "desc"),
                _ => (part, false),
            };
            let value = expander.expression(&part)?;
            goals.extend(expander.take_hoisted());
            goals.extend(variables(&value).into_iter().map(|it| Goal::Need(it, part.at())));
            shape.order.push(if is_descending {
                OrderExpression::Desc(value)
            } else {
                OrderExpression::Asc(value)
            });
        }
        if let Some(template) = &template {
            let (part, mut triples) = (whole.beside(template), Vec::new());
            expander.is_in_template = true;
            let (goal, mut bindings) = (expander.goal(&part)?, Vec::new());
            expander.is_in_template = false;
            if !collect_triples(&goal, &mut triples, &mut bindings) {
                return Err(part
                    .at()
                    .error("a template is a conjunction of rdf/3 goals, or of rules that are"));
            }
            goals.extend(goal.visible().into_iter().map(|it| Goal::Need(it, part.at())));
            goals.extend(bindings);
            shape.template = Some(triples);
        }
        let (mut goal, mut definitions) = (Goal::all(goals), expander.definitions()?);
        atoms_as_texts(&mut goal, &mut definitions);
        shape.notes = expander.notes.iter().cloned().collect();
        work(&goal, &definitions, &shape)
    }
}

/// The named variables of a term, each where it first stands.
fn variables_of<'a>(expander: &mut Expander<'a>, part: &Part<'a>) -> Vec<(Variable, At<'a>)> {
    let (mut named, mut seen) = (Vec::new(), Vars::new());
    sparqlprog::in_text_order(part.at().term, &mut |term| {
        if matches!(term, Term::Variable(name) if name != "_")
            && let Some(variable) = expander.variable(&part.with(term))
            && seen.insert(variable.clone())
        {
            named.push((variable, part.with(term).at()));
        }
    });
    named
}

/// `bindings` gets the goals that put the template's literals together.
fn collect_triples<'a>(
    goal: &Goal<'a>,
    triples: &mut Vec<TriplePattern>,
    bindings: &mut Vec<Goal<'a>>,
) -> bool {
    match goal {
        Goal::Match(GraphPattern::Bgp { patterns }) => triples.extend_from_slice(patterns),
        Goal::Bind(..) => bindings.push(goal.clone()),
        Goal::And(parts) => return parts.iter().all(|it| collect_triples(it, triples, bindings)),
        _ => return matches!(goal, Goal::Need(..)),
    }
    true
}

/// What makes an answer of a goal's rows.
pub(super) struct Shape<'a> {
    pub question: &'a Question,
    pub columns: Vec<Variable>,
    order: Vec<OrderExpression>,
    template: Option<Vec<TriplePattern>>,
    /// What the user should know about the answer.
    pub notes: Vec<String>,
}

impl Shape<'_> {
    /// Whether the answer is some of the rows as they come.
    pub fn is_plain(&self) -> bool {
        self.order.is_empty() && self.template.is_none() && !self.columns.is_empty()
    }

    pub fn query(&self, mut pattern: GraphPattern) -> Query {
        let Question { is_distinct, offset, limit, .. } = *self.question;
        if !self.order.is_empty() {
            pattern =
                GraphPattern::OrderBy { inner: pattern.into(), expression: self.order.clone() };
        }
        if self.template.is_none() && !self.columns.is_empty() {
            pattern =
                GraphPattern::Project { inner: pattern.into(), variables: self.columns.clone() };
            if is_distinct {
                pattern = GraphPattern::Distinct { inner: pattern.into() };
            }
        }
        if offset > 0 || limit.is_some() {
            pattern = GraphPattern::Slice { inner: pattern.into(), start: offset, length: limit };
        }
        match self.template.clone() {
            Some(template) => Query::Construct { template, dataset: None, pattern, base_iri: None },
            None if self.columns.is_empty() => {
                Query::Ask { dataset: None, pattern, base_iri: None }
            }
            None => Query::Select { dataset: None, pattern, base_iri: None },
        }
    }
}
