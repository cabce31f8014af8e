//! Random programs, beside an evaluator that tries every value for every variable.

use std::collections::BTreeSet;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use tripledger::rules::Question;

use super::{compiled, native, program, rows, view};

/// Three variables, then the four nodes.
const TERMS: [&str; 7] = ["X", "Y", "Z", "a", "b", "c", "d"];
const VARIABLES: usize = 3;
const NODES: usize = 4;
/// Relations below this are predicates of triples, and the others have rules.
const STORED: usize = 2;

type Pair = [usize; 2];
type Relation = BTreeSet<Pair>;

#[derive(Clone, Debug)]
enum Goal {
    Holds(usize, Pair),
    Same(Pair),
    Not(Box<Goal>),
    And(Vec<Goal>),
    Or(Vec<Goal>),
}

impl Goal {
    fn text(&self) -> String {
        let all = |goals: &[Self], sign| {
            format!("({})", Vec::from_iter(goals.iter().map(Self::text)).join(sign))
        };
        match self {
            &Self::Holds(name, [a, b]) if name < STORED => {
                format!("rdf({}, r{name}, {})", TERMS[a], TERMS[b])
            }
            &Self::Holds(name, [a, b]) => format!("r{name}({}, {})", TERMS[a], TERMS[b]),
            &Self::Same([a, b]) => format!("{} = {}", TERMS[a], TERMS[b]),
            Self::Not(goal) => format!("\\+ {}", goal.text()),
            Self::And(goals) => all(goals, ", "),
            Self::Or(goals) => all(goals, " ; "),
        }
    }

    fn holds(&self, values: &[usize], relations: &[Relation]) -> bool {
        match self {
            Self::Holds(name, pair) => relations[*name].contains(&pair.map(|it| values[it])),
            Self::Same([a, b]) => values[*a] == values[*b],
            Self::Not(goal) => !goal.holds(values, relations),
            Self::And(goals) => goals.iter().all(|it| it.holds(values, relations)),
            Self::Or(goals) => goals.iter().any(|it| it.holds(values, relations)),
        }
    }

    /// The values of `wanted` for which it holds.
    fn answers(&self, wanted: Pair, relations: &[Relation]) -> Relation {
        let choices = (0..NODES.pow(3))
            .map(|n| [n % NODES, n / NODES % NODES, n / NODES / NODES, 0, 1, 2, 3]);
        choices
            .filter(|it| self.holds(it, relations))
            .map(|values| wanted.map(|it| values[it]))
            .collect()
    }
}

fn pair() -> impl Strategy<Value = Pair> {
    let term = || prop_oneof![5 => 0..VARIABLES, 1 => VARIABLES..TERMS.len()];
    [term(), term()]
}

/// The head and body of a safe clause, which negates only relations below its own.
fn clause(own: usize, may_recurse: bool) -> impl Strategy<Value = (Pair, Goal)> {
    let usable = own + usize::from(may_recurse);
    let atom = |below: usize| (0..below, pair()).prop_map(|(name, pair)| Goal::Holds(name, pair));
    let simple = move |below| {
        let negated =
            prop_oneof![atom(own), pair().prop_map(Goal::Same)].prop_map(|it| Goal::Not(it.into()));
        prop_oneof![2 => atom(below), 2 => negated, 1 => pair().prop_map(Goal::Same)]
    };
    let either =
        move |below| vec(vec(simple(below), 1..3).prop_map(Goal::And), 2).prop_map(Goal::Or);
    let extra = prop_oneof![2 => simple(usable), 2 => either(usable), 1 => either(own).prop_map(|it| Goal::Not(it.into()))];
    let body = (0..usable, 0..usable, vec(extra, 0..3)).prop_map(|(first, second, mut goals)| {
        goals.extend([Goal::Holds(first, [0, 2]), Goal::Holds(second, [2, 1])]);
        goals
    });
    let head = prop_oneof![3 => Just([0, 1]), 1 => pair()];
    (head, body.prop_shuffle().prop_map(Goal::And))
}

fn programs() -> impl Strategy<Value = (bool, Vec<Vec<(Pair, Goal)>>)> {
    any::<bool>().prop_flat_map(|may_recurse| {
        let rules =
            Vec::from_iter((STORED..STORED + 2).map(|own| vec(clause(own, may_recurse), 1..4)));
        (Just(may_recurse), rules)
    })
}

proptest! {
    #![proptest_config(Config { cases: 200, rng_seed: RngSeed::Fixed(8), failure_persistence: None, max_shrink_iters: 200, ..Config::default() })]

    #[test]
    fn compiled_and_native_answers_agree_with_a_naive_evaluator(
        stored in vec(proptest::collection::btree_set([0..NODES, 0..NODES], 3..9), STORED),
        (may_recurse, rules) in programs(),
    ) {
        let node = |it: usize| TERMS[VARIABLES + it];
        let (mut relations, mut triples, mut text) = (stored, String::new(), String::new());
        for (name, relation) in relations.iter().enumerate() {
            triples.extend(relation.iter().map(|&[a, b]| format!("<{}> <r{name}> <{}> . ", node(a), node(b))));
        }
        for clauses in &rules {
            let own = relations.len();
            text.extend(clauses.iter().map(|(head, body)| format!("{} :- {}.\n", Goal::Holds(own, *head).text(), body.text())));
            relations.push(Relation::new());
            loop {
                let next = clauses.iter().flat_map(|(head, body)| body.answers(*head, &relations)).collect();
                if std::mem::replace(&mut relations[own], next) == relations[own] {
                    break;
                }
            }
        }
        let (view, program) = (view(&triples), program(&text));
        for pair in [[0, 1], [3, 1], [0, 4], [0, 0]] {
            let goal = Goal::Holds(relations.len() - 1, pair);
            let row = |[a, b]: Pair| match pair {
                [0, 1] => format!("{} {}", node(a), node(b)),
                [0, _] => node(a).to_owned(),
                _ => node(b).to_owned(),
            };
            let expected = BTreeSet::from_iter(goal.answers(pair, &relations).into_iter().map(row));
            let question = Question::new(goal.text()).distinct(true);
            prop_assert_eq!(&BTreeSet::from_iter(rows(native(&view, &program, &question))), &expected, "{}{}", text, goal.text());
            if !may_recurse {
                prop_assert_eq!(&BTreeSet::from_iter(rows(compiled(&view, &program, &question))), &expected, "{}{}", text, goal.text());
            }
        }
    }
}
