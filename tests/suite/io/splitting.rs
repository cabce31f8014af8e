//! Turtle and TriG are split for many threads, and must mean what they mean to oxttl in one piece.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use tripledger::Pattern;
use tripledger::io::{Comparison, Format, Load};
use tripledger::oxrdf::Quad;

use super::load;

/// Asserts that both refuse the text, or that both read the same quads.
fn agrees_with_oxttl(text: &str, threads: usize) -> bool {
    let parser = oxttl::TriGParser::new().with_base_iri("local:/").unwrap();
    let expected: Result<Vec<Quad>, _> = parser.for_slice(text).collect();
    match (load("text", text, &Load::new().format(Format::TriG).concurrency(threads)), expected) {
        (Ok((store, _)), Ok(expected)) => {
            let quads: Vec<_> = store.view().quads(Pattern::any()).map(Result::unwrap).collect();
            let comparison = Comparison::of_quads(&quads, &expected).unwrap();
            assert!(comparison.is_isomorphic(), "{:?}", comparison.only_in_first().first());
            true
        }
        (Err(_), Err(_)) => false,
        (ours, theirs) => panic!("{text}\nours: {:?}\ntheirs: {:?}", ours.err(), theirs.err()),
    }
}

#[test]
fn prefixes_graphs_and_blank_nodes_carry_over_from_chunk_to_chunk() {
    let mut text = String::new();
    for round in 0..6 {
        text += &format!(
            "PREFIX e: <http://e/{round}/> @base <{round}/> . {} {{\n",
            ["[]", "GRAPH e:g", ""][round % 3]
        );
        for n in 0..1200 {
            let decoy =
                format!(" .\n}} @prefix e: <wrong:> .\n<a:s> <a:p> <a:o> .{}\n", " ".repeat(250));
            text += &format!("e:s.{n} <p> '''{decoy}''', _:shared, {n}.5, [ e:q {n} ]. # ' .\n");
        }
        text += "}\n";
    }
    assert!(agrees_with_oxttl(&text, 3));
}

fn statement() -> impl Strategy<Value = String> {
    let node = r"<a\.b#>|e:a\.b|e:a\\\.|e:|_:b\.c|\[\]";
    let object = r#"1|1\.5|\.5|1\.e1|true|"\."|'#'@en|""|"""a"\."""|"\\\\"\^\^e:t|\(1 e:a\)|<<\( e:a a 1 \)>>|e:o \{\| a 1 \|\}"#;
    (node, prop_oneof![node, object], r"( ?\.){1}| ;\.")
        .prop_map(|(subject, object, end)| format!("{subject} a {object}{end}"))
}

proptest! {
    #![proptest_config(Config { cases: 600, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Config::default() })]

    #[test]
    fn any_run_of_statements_means_what_it_means_to_oxttl(
        parts in prop::collection::vec(prop_oneof![
            6 => statement(),
            2 => (r"(GRAPH )?(e:g|<g>|_:g|\[ \])|", statement(), any::<bool>())
                .prop_map(|(name, inside, bare)| format!("{name}{{{}}}", if bare { inside.trim_end_matches('.') } else { &inside })),
            2 => r"PREFIX e: <f:>|@prefix e: <g:>\.|base <x/>|VERSION '1\.2'",
            1 => r"\{|\}|\.|e:a|GRAPH",
        ], 1..5),
        gap in "| |\n| #\\.\n",
    ) {
        agrees_with_oxttl(&format!("PREFIX e: <http://e/>{}\n", parts.join(&gap)), 1);
    }
}
