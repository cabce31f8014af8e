//! The text of the query that `SERVICE` sends.

use spargebra::algebra::{
    AggregateExpression, Expression as E, GraphPattern as P, OrderExpression,
};

/// spargebra writes arithmetic without parentheses, so `(a + 1) * 2` would go out as `a + 1 * 2`.
/// Such operands are put in a `COALESCE`, which has the value of its one argument.
pub(super) fn query_text(pattern: &P) -> String {
    let mut pattern = pattern.clone();
    enclose_in_pattern(&mut pattern);
    spargebra::Query::Select { dataset: None, pattern, base_iri: None }.to_string()
}

fn enclose_in_pattern(pattern: &mut P) {
    match pattern {
        P::Filter { expr: expression, .. }
        | P::Extend { expression, .. }
        | P::LeftJoin { expression: Some(expression), .. } => enclose_operands(expression),
        P::OrderBy { expression: keys, .. } => {
            for OrderExpression::Asc(key) | OrderExpression::Desc(key) in keys {
                enclose_operands(key);
            }
        }
        P::Group { aggregates, .. } => {
            for (_, aggregate) in aggregates {
                if let AggregateExpression::FunctionCall { expr, .. } = aggregate {
                    enclose_operands(expr);
                }
            }
        }
        _ => {}
    }
    match pattern {
        P::Bgp { .. } | P::Path { .. } | P::Values { .. } => {}
        P::Join { left, right }
        | P::LeftJoin { left, right, .. }
        | P::Lateral { left, right }
        | P::Union { left, right }
        | P::Minus { left, right } => {
            [left, right].into_iter().for_each(|side| enclose_in_pattern(side))
        }
        P::Filter { inner, .. }
        | P::Graph { inner, .. }
        | P::Extend { inner, .. }
        | P::OrderBy { inner, .. }
        | P::Project { inner, .. }
        | P::Distinct { inner }
        | P::Reduced { inner }
        | P::Slice { inner, .. }
        | P::Group { inner, .. }
        | P::Service { inner, .. } => enclose_in_pattern(inner),
    }
}

fn enclose_operands(expression: &mut E) {
    match expression {
        E::NamedNode(_) | E::Literal(_) | E::Variable(_) | E::Bound(_) => {}
        E::Add(a, b) | E::Subtract(a, b) | E::Multiply(a, b) | E::Divide(a, b) => {
            [a, b].into_iter().for_each(|operand| enclose(operand));
        }
        E::UnaryPlus(a) | E::UnaryMinus(a) | E::Not(a) => enclose(a),
        E::Or(a, b)
        | E::And(a, b)
        | E::Equal(a, b)
        | E::SameTerm(a, b)
        | E::Greater(a, b)
        | E::GreaterOrEqual(a, b)
        | E::Less(a, b)
        | E::LessOrEqual(a, b) => [a, b].into_iter().for_each(|side| enclose_operands(side)),
        E::If(a, b, c) => [a, b, c].into_iter().for_each(|part| enclose_operands(part)),
        E::In(a, list) => list.iter_mut().chain([&mut **a]).for_each(enclose_operands),
        E::Coalesce(list) | E::FunctionCall(_, list) => list.iter_mut().for_each(enclose_operands),
        E::Exists(pattern) => enclose_in_pattern(pattern),
    }
}

fn enclose(operand: &mut E) {
    enclose_operands(operand);
    let is_binary =
        matches!(operand, E::Add(..) | E::Subtract(..) | E::Multiply(..) | E::Divide(..));
    if is_binary || matches!(operand, E::UnaryPlus(_) | E::UnaryMinus(_) | E::Not(_)) {
        *operand = E::Coalesce(vec![std::mem::replace(operand, E::Coalesce(Vec::new()))]);
    }
}
