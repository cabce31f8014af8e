//! From spargebra's expressions to formulas.

use std::cell::OnceCell;

use oxrdf::Literal;
use spargebra::algebra::{Expression, Function as Name, GraphPattern};

use super::lower::Lowering;
use super::lower_condition::{guess, is_constant, narrowing, operands};
use super::lower_regex;
use super::node::{Condition, Equality, Kind, Node};
use crate::sparql::datatypes::Operator;
use crate::sparql::expression::{Among, Equals, Expr, Formula, Pattern};
use crate::sparql::functions::{self, Comparison, Function};
use crate::sparql::ground;
use crate::sparql::state::{Constant, Value, Var, Vars};
use crate::sparql::watch::Flow;
use crate::term::key;

/// A list of more constants than this is searched, and not gone through.
const SHORT_LIST: usize = 4;
/// The most conditions that are checked before an `EXISTS`.
const GUARDS: usize = 8;

impl Condition {
    fn new(formula: Formula, patterns: Vec<(Var, Node)>, used: Vars) -> Self {
        Self { formula, patterns, used, equality: None, guess: 1.0, share: OnceCell::new() }
    }

    pub(super) fn of_variable(var: Var, text: String) -> Self {
        Self::new(Formula::of_variable(var, text), Vec::new(), Vars::from_iter([var]))
    }
}

impl Lowering<'_> {
    pub(super) fn expression(&mut self, expression: &Expression) -> Flow<Condition> {
        let mut builder = Builder {
            lowering: self,
            patterns: Vec::new(),
            reads: Vars::default(),
            is_volatile: false,
            guards: Vec::new(),
        };
        let root = builder.expr(expression)?;
        let Builder { patterns, reads, is_volatile, .. } = builder;
        let marks: Vars = patterns.iter().map(|(mark, _)| *mark).collect();
        let used = patterns.iter().fold(reads.without(&marks), |all, (_, node)| all.or(&node.used));
        let text = match (expression, &patterns[..]) {
            (_, []) => expression.to_string(),
            (Expression::Exists(_), _) => "EXISTS".to_owned(),
            (Expression::Not(inner), _) if matches!(**inner, Expression::Exists(_)) => {
                "NOT EXISTS".to_owned()
            }
            _ => "with EXISTS".to_owned(),
        };
        Ok(Condition::new(Formula::new(root, reads, is_volatile, text), patterns, used))
    }

    /// An expression that is the condition of a filter.
    pub(super) fn condition(&mut self, expression: &Expression) -> Flow<Condition> {
        let mut condition = Condition { guess: guess(expression), ..self.expression(expression)? };
        let Condition { formula, patterns, equality, .. } = &mut condition;
        formula.narrowing = formula.only.and_then(|_| narrowing(expression));
        if let Expression::Equal(a, b) | Expression::SameTerm(a, b) = expression
            && formula.reads.len() > 1
            && !formula.is_volatile
            && patterns.is_empty()
        {
            let sides = [self.expression(a)?.formula, self.expression(b)?.formula];
            let by_identity = matches!(expression, Expression::SameTerm(..));
            *equality = Some(Box::new(Equality { sides, by_identity }));
        }
        Ok(condition)
    }
}

struct Builder<'b, 'a> {
    lowering: &'b mut Lowering<'a>,
    patterns: Vec<(Var, Node)>,
    reads: Vars,
    is_volatile: bool,
    /// Conditions that all hold wherever the value of the part that is being built matters.
    guards: Vec<Expression>,
}

impl Builder<'_, '_> {
    fn var(&mut self, variable: &oxrdf::Variable) -> Var {
        let var = self.lowering.variable(variable);
        self.reads.insert(var);
        var
    }

    fn list(&mut self, items: &[Expression]) -> Flow<Vec<Expr>> {
        items.iter().map(|item| self.expr(item)).collect()
    }

    fn pair(&mut self, a: &Expression, b: &Expression) -> Flow<Box<[Expr; 2]>> {
        Ok(Box::new([self.expr(a)?, self.expr(b)?]))
    }

    fn compare(&mut self, how: Comparison, left: &Expression, items: &[Expression]) -> Flow<Expr> {
        if how == Comparison::Equal {
            items.iter().for_each(|item| self.check_tag(left, item));
        }
        let left = Box::new(self.expr(left)?);
        if items.len() <= SHORT_LIST || !items.iter().all(is_constant) {
            return Ok(Expr::Compare(how, left, self.list(items)?));
        }
        let context = self.lowering.context;
        let (mut equals, mut constants, mut kinds) =
            (Equals::new(context, false), Vec::new(), Vec::new());
        for item in self.list(items)? {
            let Expr::Constant(constant) = item else { continue };
            let value = Value::Constant(&constant);
            let kind = std::mem::discriminant(&value.scalar(context)?);
            if kinds.iter().all(|(known, _)| *known != kind) {
                kinds.push((kind, constants.len() as u32));
            }
            equals.push(context, &value)?;
            constants.push(*constant);
        }
        let kinds = kinds.into_iter().map(|(_, item)| item).collect();
        Ok(Expr::Among(left, Box::new(Among { items: constants, equals: equals.finish(), kinds })))
    }

    fn connective(&mut self, chain: &Expression, is_and: bool) -> Flow<Expr> {
        let (outer, mut items) = (self.guards.len(), Vec::new());
        for operand in operands(chain, is_and) {
            items.push(self.guard(&operand, !is_and)?);
        }
        self.guards.truncate(outer);
        Ok(Expr::Connective(!is_and, items))
    }

    /// Builds a condition after which the next parts do not matter where it is `decisive`.
    fn guard(&mut self, condition: &Expression, decisive: bool) -> Flow<Expr> {
        let before = self.patterns.len();
        let built = self.expr(condition)?;
        if self.guards.len() < GUARDS && self.patterns.len() == before && !self.is_volatile {
            let not = |it| Expression::Not(Box::new(it));
            let is_open =
                if decisive { not(condition.clone()) } else { not(not(condition.clone())) };
            self.guards.push(Expression::Coalesce(vec![is_open, Literal::from(true).into()]));
        }
        Ok(built)
    }

    fn choice(
        &mut self,
        condition: &Expression,
        then: &Expression,
        otherwise: &Expression,
    ) -> Flow<Expr> {
        let outer = self.guards.len();
        let (built, then) = (self.guard(condition, false)?, self.expr(then)?);
        for guard in &mut self.guards[outer..] {
            *guard = Expression::Not(Box::new(condition.clone()));
        }
        let otherwise = self.expr(otherwise)?;
        self.guards.truncate(outer);
        Ok(Expr::If(Box::new([built, then, otherwise])))
    }

    /// All rows of a batch are tried at once, so those for which it does not matter are kept out.
    fn exists(&mut self, pattern: &GraphPattern) -> Flow<Expr> {
        let (mut node, mark) = (self.lowering.pattern(pattern)?, self.lowering.hidden());
        if !self.guards.is_empty() {
            let guards =
                self.guards.iter().map(|it| self.lowering.condition(it)).collect::<Flow<_>>()?;
            let open = Node::new(Kind::Filter(Box::new(Node::join([])), guards));
            node = Node::new(Kind::Lateral(Box::new(open), Box::new(node)));
        }
        self.reads.insert(mark);
        self.patterns.push((mark, node));
        Ok(Expr::Bound(mark))
    }

    /// Warns if `LANG` is compared with a tag that it can never give.
    fn check_tag(&self, a: &Expression, b: &Expression) {
        use Expression::{FunctionCall, Literal};
        if let (call @ FunctionCall(Name::Lang, _), Literal(tag))
        | (Literal(tag), call @ FunctionCall(Name::Lang, _)) = (a, b)
            && tag.value().contains(|it: char| it.is_ascii_uppercase())
        {
            let lower = tag.to_string().to_ascii_lowercase();
            self.lowering.context.warn(&format!(
                "{call} is never {tag}, because language tags are kept in lower case; \
                 compare it with {lower}, or use LANGMATCHES"
            ));
        }
    }

    fn expr(&mut self, expression: &Expression) -> Flow<Expr> {
        use Expression as E;
        use std::slice::from_ref as one;
        let context = self.lowering.context;
        let constant = |key| Constant::new(context, key).map(|it| Expr::Constant(Box::new(it)));
        context.tick()?;
        Ok(match expression {
            E::NamedNode(iri) => constant(key::of(&ground::to_node(iri.as_ref()))?)?,
            E::Literal(literal) => constant(key::of(literal)?)?,
            E::Variable(variable) => Expr::Variable(self.var(variable)),
            E::Bound(variable) => Expr::Bound(self.var(variable)),
            E::Or(..) => self.connective(expression, false)?,
            E::And(..) => self.connective(expression, true)?,
            E::Not(inner) => Expr::Not(Box::new(self.expr(inner)?)),
            E::If(a, b, c) => self.choice(a, b, c)?,
            E::Coalesce(items) => Expr::Coalesce(self.list(items)?),
            E::SameTerm(a, b) => {
                self.check_tag(a, b);
                Expr::SameTerm(self.pair(a, b)?)
            }
            // `IN` is a disjunction of comparisons, so with none the left side cannot fail it.
            E::In(_, items) if items.is_empty() => Expr::Connective(true, Vec::new()),
            E::In(a, items) => self.compare(Comparison::Equal, a, items)?,
            E::Equal(a, b) => self.compare(Comparison::Equal, a, one(b))?,
            E::Less(a, b) => self.compare(Comparison::Less, a, one(b))?,
            E::LessOrEqual(a, b) => self.compare(Comparison::LessOrEqual, a, one(b))?,
            E::Greater(a, b) => self.compare(Comparison::Greater, a, one(b))?,
            E::GreaterOrEqual(a, b) => self.compare(Comparison::GreaterOrEqual, a, one(b))?,
            E::Exists(pattern) => self.exists(pattern)?,
            E::Add(a, b) => Expr::Arithmetic(Operator::Add, self.pair(a, b)?),
            E::Subtract(a, b) => Expr::Arithmetic(Operator::Subtract, self.pair(a, b)?),
            E::Multiply(a, b) => Expr::Arithmetic(Operator::Multiply, self.pair(a, b)?),
            E::Divide(a, b) => Expr::Arithmetic(Operator::Divide, self.pair(a, b)?),
            E::UnaryPlus(a) => Expr::Call(Function::OfValue(functions::plus), self.list(one(a))?),
            E::UnaryMinus(a) => Expr::Call(Function::OfValue(functions::minus), self.list(one(a))?),
            E::FunctionCall(name, arguments) => self.call(name, arguments)?,
        })
    }

    fn call(&mut self, name: &Name, arguments: &[Expression]) -> Flow<Expr> {
        self.is_volatile |= matches!(name, Name::Rand | Name::Uuid | Name::StrUuid | Name::BNode);
        Ok(match (name, arguments) {
            (Name::BNode, [label]) => {
                Expr::Blank(Box::new(self.expr(label)?), self.lowering.salt.clone())
            }
            (Name::Now, []) => self.expr(&Literal::from(self.lowering.now).into())?,
            (Name::Regex, [text, pattern, flags @ ..]) => Expr::Matches(
                Box::new(self.expr(text)?),
                self.pattern(pattern, flags.first(), None)?,
            ),
            (Name::Replace, [text, pattern, replacement, flags @ ..]) => Expr::Replace(
                self.pair(text, replacement)?,
                self.pattern(pattern, flags.first(), Some(replacement))?,
            ),
            _ => Expr::Call(
                Function::named(name, arguments.len(), self.lowering.base)?,
                self.list(arguments)?,
            ),
        })
    }

    fn pattern(
        &mut self,
        pattern: &Expression,
        flags: Option<&Expression>,
        replacement: Option<&Expression>,
    ) -> Flow<Pattern> {
        match lower_regex::compile(self.lowering.context, pattern, flags, replacement)? {
            Some(constant) => Ok(constant),
            None => {
                let no_flags = Literal::from("").into();
                self.pair(pattern, flags.unwrap_or(&no_flags)).map(Pattern::Computed)
            }
        }
    }
}
