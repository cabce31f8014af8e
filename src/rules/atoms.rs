//! Reads an atom as a text where it meets a variable that cannot hold an IRI, as in
//! `rdf(X, rdfs:label, Text@Language), member(Language, [en, de]), Text = 'Delft'`.

use foldhash::HashMap;
use oxrdf::{Literal, NamedNode, Variable};
use spargebra::algebra::{Expression as E, Function, GraphPattern};
use spargebra::term::GroundTerm;

use super::goal::{Definitions, Goal, Vars};
use crate::term::local;

/// The variables that hold literals, and how to make the text of one from an atom.
struct Texts {
    variables: Vars,
    spell: fn(String) -> String,
}

pub(super) fn atoms_as_texts<'a>(goal: &mut Goal<'a>, definitions: &mut Definitions<'a>) {
    as_tags(goal, definitions);
    definitions.values_mut().map(|it| &mut it.1).chain([goal]).for_each(|it| _ = as_texts(it));
}

/// Returns the variables that hold a literal in each of the goal's answers.
fn as_texts(goal: &mut Goal<'_>) -> Vars {
    match goal {
        Goal::Bind(E::FunctionCall(Function::Str, _), text, ..) => [text.clone()].into(),
        Goal::Test(E::FunctionCall(Function::IsLiteral, inputs), _) => match &inputs[..] {
            [E::Variable(literal)] => [literal.clone()].into(),
            _ => Vars::new(),
        },
        Goal::And(parts) => {
            let variables = parts.iter_mut().flat_map(as_texts).collect();
            let texts = Texts { variables, spell: std::convert::identity };
            if !texts.variables.is_empty() {
                goal.visit_mut(&mut |goal| in_goal(goal, &texts));
            }
            texts.variables
        }
        Goal::Or(branches) => {
            branches.iter_mut().map(as_texts).reduce(|a, b| &a & &b).unwrap_or_default()
        }
        Goal::Either(ways) => as_texts(&mut ways[0]),
        Goal::Service(_, inner, _) => as_texts(inner),
        Goal::Exists(inner, ..) | Goal::Optional(inner) | Goal::Aggregate(inner, ..) => {
            as_texts(inner);
            Vars::new()
        }
        _ => Vars::new(),
    }
}

/// A variable that holds a language tag anywhere is taken to hold one everywhere.
fn as_tags<'a>(goal: &mut Goal<'a>, definitions: &mut Definitions<'a>) {
    let parameters = HashMap::from_iter(definitions.iter().map(|(id, it)| (*id, it.0.clone())));
    let mut goals = Vec::from_iter(definitions.values_mut().map(|it| &mut it.1).chain([goal]));
    let (mut open, mut same) = (Vec::new(), HashMap::<Variable, Vec<Variable>>::default());
    let mut link = |a: &Variable, b: &Variable| {
        same.entry(a.clone()).or_default().push(b.clone());
        same.entry(b.clone()).or_default().push(a.clone());
    };
    for goal in &mut goals {
        goal.visit_mut(&mut |goal| match goal {
            Goal::Bind(E::FunctionCall(Function::Lang, _), tag, ..) => open.push(tag.clone()),
            Goal::Equal(E::Variable(a), E::Variable(b), ..) | Goal::Bind(E::Variable(a), b, ..) => {
                link(a, b)
            }
            Goal::Call(id, arguments, _) => {
                arguments.iter().zip(&parameters[id]).for_each(|(a, b)| link(a, b))
            }
            _ => {}
        });
    }
    let mut tags = Vars::new();
    while let Some(variable) = open.pop() {
        open.extend(same.remove(&variable).into_iter().flatten());
        tags.insert(variable);
    }
    if !tags.is_empty() {
        let tags = Texts { variables: tags, spell: |it| it.to_ascii_lowercase() };
        goals.into_iter().for_each(|it| it.visit_mut(&mut |goal| in_goal(goal, &tags)));
    }
}

impl Texts {
    fn contains(&self, variable: &Variable) -> bool {
        self.variables.contains(variable)
    }

    /// `None` unless the IRI is that of a bare name.
    fn of(&self, iri: &NamedNode) -> Option<Literal> {
        local::name(iri.as_str()).map(|it| (self.spell)(it).into())
    }
}

fn in_goal(goal: &mut Goal<'_>, texts: &Texts) {
    match goal {
        Goal::Match(GraphPattern::Values { variables, bindings }) => {
            let cells = bindings.iter_mut().flat_map(|row| row.iter_mut().zip(&*variables));
            for (cell, _) in cells.filter(|(_, variable)| texts.contains(variable)) {
                if let Some(GroundTerm::NamedNode(iri)) = cell
                    && let Some(text) = texts.of(iri)
                {
                    *cell = Some(text.into());
                }
            }
        }
        Goal::Equal(a, b, ..) => in_pair(a, b, texts),
        Goal::Test(test, _) => in_expression(test, texts),
        Goal::Bind(value, target, ..) => in_pair(&mut target.clone().into(), value, texts),
        _ => {}
    }
}

fn in_pair(a: &mut E, b: &mut E, texts: &Texts) {
    match (&mut *a, &mut *b) {
        (E::Variable(variable), other) | (other, E::Variable(variable))
            if texts.contains(variable) =>
        {
            if let E::NamedNode(iri) = other
                && let Some(text) = texts.of(iri)
            {
                *other = text.into();
            }
        }
        _ => {}
    }
    in_expression(a, texts);
    in_expression(b, texts);
}

fn in_expression(expression: &mut E, texts: &Texts) {
    match expression {
        E::Equal(a, b) | E::SameTerm(a, b) => in_pair(a, b, texts),
        E::In(a, items) if matches!(**a, E::Variable(_)) => {
            items.iter_mut().for_each(|it| in_pair(a, it, texts))
        }
        E::Or(a, b) | E::And(a, b) => [a, b].into_iter().for_each(|it| in_expression(it, texts)),
        E::If(a, b, c) => [a, b, c].into_iter().for_each(|it| in_expression(it, texts)),
        E::Not(a) => in_expression(a, texts),
        E::Coalesce(items) => items.iter_mut().for_each(|it| in_expression(it, texts)),
        _ => {}
    }
}
