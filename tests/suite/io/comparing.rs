//! Isomorphism and the canonical form.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use tripledger::io::{Comparison, Load, Source};

use super::{assert_says, read};
use crate::support::Shell;

type Edges = Vec<(usize, usize)>;

fn text(edges: &[(usize, usize)]) -> String {
    edges.iter().map(|(from, to)| format!("_:n{from} <a:p> _:n{to} .\n")).collect()
}

fn is_isomorphic(first: &str, second: &str) -> bool {
    let [a, b] = [first, second].map(|text| Source::reader("a.nt", text.as_bytes()));
    let verdict = Comparison::of_sources(a, b, &Load::new()).unwrap().is_isomorphic();
    assert_eq!(verdict, read("a.nt", first) == read("a.nt", second));
    verdict
}

fn both_ways(edges: impl Iterator<Item = (usize, usize)>) -> Edges {
    edges.flat_map(|(a, b)| [(a, b), (b, a)]).collect()
}

/// The same graph with other labels, in another order.
fn shuffled(edges: &[(usize, usize)]) -> Edges {
    let mut edges: Edges =
        edges.iter().map(|(a, b)| (a * 7919 % 100_003, b * 7919 % 100_003)).collect();
    edges.sort_unstable();
    edges
}

#[test]
fn compare_prints_the_mapping_or_the_difference() {
    let shell = Shell::new();
    shell.write("a.ttl", "<a:s> <a:p> _:x, 1 . _:x <a:q> _:y .");
    shell.write("b.nt", "_:j <a:q> _:k .\n<a:s> <a:p> _:j .\n<a:s> <a:p> \"1\"^^<http://www.w3.org/2001/XMLSchema#integer> .\n");
    shell.write("c.ttl", "<a:s> <a:p> [ <a:q> [] ], 'one' .");
    assert_eq!(
        shell.run(&["compare", "a.ttl", "b.nt"]).ok(),
        "the same graph\n_:x = _:j\n_:y = _:k\n"
    );
    let run = shell.run(&["compare", "a.ttl", "c.ttl"]);
    let difference = "- <a:s> <a:p> \"1\"^^<http://www.w3.org/2001/XMLSchema#integer> .\n+ <a:s> <a:p> \"one\" .\n";
    assert_eq!(
        (run.status, run.stdout),
        (1, format!("different: 1 triple only in A, 1 only in B\n{difference}"))
    );
    assert_says(&shell.run(&["compare", "a.ttl", "missing.ttl"]).fails(1), &["missing.ttl"]);
}

#[test]
fn graphs_that_look_alike_from_every_node_are_told_apart() {
    let ring =
        |start: usize, size: usize| (0..size).map(move |n| (start + n, start + (n + 1) % size));
    assert!(!is_isomorphic(
        &text(&both_ways(ring(0, 6))),
        &text(&both_ways(ring(0, 3).chain(ring(3, 3))))
    ));
    // The rook's graph and Shrikhande's are both strongly regular with parameters (16, 6, 2, 2).
    let torus = |steps: &[(usize, usize)]| {
        let neighbour = |n: usize, (x, y): (usize, usize)| (n, (n / 4 + y) % 4 * 4 + (n + x) % 4);
        both_ways((0..16).flat_map(|n| steps.iter().map(move |&step| neighbour(n, step))))
    };
    let (rook, shrikhande) =
        (torus(&[(1, 0), (2, 0), (0, 1), (0, 2)]), torus(&[(1, 0), (0, 1), (1, 1)]));
    assert!(!is_isomorphic(&text(&rook), &text(&shrikhande)));
    for graph in [rook, shrikhande] {
        assert!(is_isomorphic(&text(&graph), &text(&shuffled(&graph))));
    }
}

#[test]
fn large_symmetric_shapes_are_within_the_limit() {
    let shapes: [Edges; 5] = [
        (0..5000).map(|n| (n, n + 1)).collect(),
        (0..1000).map(|n| (n, (n + 1) % 1000)).collect(),
        (1..3000).map(|n| (0, n)).collect(),
        (1..2047).map(|n| ((n - 1) / 2, n)).collect(),
        (0..625).map(|n| (n / 25, n % 25)).collect(),
    ];
    for edges in shapes {
        assert!(is_isomorphic(&text(&edges), &text(&shuffled(&edges))));
    }
}

/// Tries every mapping.
fn some_mapping_fits(first: &Edges, second: &Edges, mapping: &mut Vec<usize>) -> bool {
    if mapping.len() == 6 {
        let mapped: Edges = first.iter().map(|&(a, b)| (mapping[a], mapping[b])).collect();
        return mapped.iter().all(|edge| second.contains(edge))
            && second.iter().all(|edge| mapped.contains(edge));
    }
    (0..6).any(|image| {
        !mapping.contains(&image) && {
            mapping.push(image);
            let fits = some_mapping_fits(first, second, mapping);
            mapping.pop();
            fits
        }
    })
}

/// Two permutations: every node has as many edges in as out, so that colours alone decide little.
fn regular() -> impl Strategy<Value = Edges> {
    let permutation = || Just(Vec::from_iter(0..6)).prop_shuffle();
    (permutation(), permutation())
        .prop_map(|(a, b)| a.into_iter().enumerate().chain(b.into_iter().enumerate()).collect())
}

proptest! {
    #![proptest_config(Config { cases: 300, rng_seed: RngSeed::Fixed(11), failure_persistence: None, ..Config::default() })]

    #[test]
    fn the_verdict_is_that_of_trying_every_mapping(first in regular(), second in regular()) {
        prop_assert!(is_isomorphic(&text(&first), &text(&shuffled(&first))));
        prop_assert_eq!(is_isomorphic(&text(&first), &text(&second)), some_mapping_fits(&first, &second, &mut Vec::new()));
    }
}
