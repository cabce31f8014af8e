use tripledger::rules::Question;
use tripledger::term::Prefixes;

use super::{PEOPLE, check, compiled, native, program, rows, sorted, view};

#[test]
fn the_examples_of_the_specification_have_their_answers() {
    let (view, none) = (view(PEOPLE), program(""));
    let all = sorted(view.query("SELECT * WHERE { ?x ?p ?o }").unwrap());
    assert_eq!(sorted(native(&view, &none, &Question::new("rdf(S,P,O)"))), all);
    check(
        "",
        &[
            ("rdf(Cls,rdf:type,owl:'Class')", "Painter"),
            ("rdf(Cls,rdf:type,owl:'Class'),rdf(Cls,rdfs:subClassOf,Super)", "Painter Artist"),
            (
                "rdf(Obj,rdf:type,owl:'ObjectProperty');rdf(Obj,rdf:type,owl:'DataProperty')",
                "age, child",
            ),
            ("rdf(S,P,O,G)", "cat likes ann news"),
            ("rdfs_subclass_of('Painter',C)", "Artist, Painter, Person"),
            ("rdfs_individual_of(X,'Person')", "ann, bob"),
            (r#"rdf(_,name,A), A @<= "Bob""#, "Ann, Bob"),
            ("rdf(_,age,A), A <= 31", "31, 4"),
            ("rdf(_,age,A), between(31,35,A)", "31, 35"),
            (r#"str_starts("abc",a,X), str_ends("abc",a,Y)"#, "true false"),
            (r#"bind(concat(ucase("a"),"b"),X)"#, "Ab"),
        ],
    );
    let first = "is_a(A,B) :- rdf(A,rdfs:subClassOf,B).";
    check(first, &[("is_a(A,B)", "Artist Person, Painter Artist")]);
    check(
        &format!("{first} is_a(A,B) :- rdf(A,rdf:type,B)."),
        &[("is_a(A,'Person')", "Artist, bob")],
    );
    let recursive = program(&format!("{first} is_a(A,B) :- is_a(A,Z),is_a(Z,B)."));
    let found = sorted(native(&view, &recursive, &Question::new("is_a(A,B)")));
    assert_eq!(found, ["Artist Person", "Painter Artist", "Painter Person"]);
}

#[test]
fn goals_combine() {
    check(
        "",
        &[
            (r"rdf(X,age,_), \+ rdf(X,child,Y)", "cat, dan"),
            (r"\+ rdf(X,child,_), rdf(X,age,_)", "cat, dan"),
            ("rdf(X,age,_), exists(rdf(X,child,_))", "ann, bob"),
            ("rdf(X,town,_), optional(rdf(X,child,Y))", "ann bob, ann cat, bob dan, cat -"),
            (r"rdf(X,town,_), optional(rdf(X,child,Y)), \+ bound(Y)", "cat -"),
            (r"rdf(X,town,_), optional(rdf(X,child,_Y)), \+ bound(_Y), rdf(X,likes,_Y)", "cat"),
            (
                "rdf(X,age,_A), optional((rdf(X,child,Y), _A > 50))",
                "ann bob, ann cat, bob -, cat -, dan -",
            ),
            ("rdf(X,age,_A), optional((_A > 50, B is _A + 1))", "ann 61, bob -, cat -, dan -"),
            ("rdf(X,age,_A), (_A > 50, K = old ; _A < 9, K = young)", "ann old, dan young"),
            ("rdf(X,age,_A), (_A > 50 ; rdf(X,pet,_))", "ann, dan"),
            ("rdf(X,town,_), optional(rdf(X,likes,Y)), bind(bob,Y)", "ann bob, bob bob"),
            ("member(X,[ann,dan,eve]), rdf(X,age,A)", "ann 60, dan 4"),
            ("values([X,Y],[[a,1],[b,2]]), member(2,[Y,3])", "b 2"),
            ("member(X,[])", ""),
            (r"(X = ann ; Y = dan), \+ X = bob, rdf(X,child,Y)", "ann bob, ann cat"),
            (
                "(_X = bob ; _Y = dan), Z is coalesce(_X,_Y), optional(rdf(Z,child,C))",
                "bob dan, dan -",
            ),
            ("rdf_graph(G)", "news"),
            ("rdf_has(bob,relative,Y)", "dan"),
            ("rdf_has(bob,P,dan)", "child, relative"),
            ("rdf(ann,child,bob)", "true"),
            ("rdf(_,child,ann).", "false"),
        ],
    );
}

#[test]
fn terms_are_written_as_in_prolog() {
    check(
        ":- rdf_register_prefix(my, 'local:/').",
        &[
            (r#"rdf(X,my:name,"Ann"@en)"#, "ann"),
            (r#"rdf(X,'':age,"35"^^xsd:int)"#, "bob"),
            ("rdf(X,'local:/age',60)", "ann"),
            ("rdf(X,name,literal(lang(en,'Ann')))", "ann"),
            (
                "member(X,[-1,2.5,1.0e20,123456789012345678901,true])",
                "-1, 100000000000000000000, 123456789012345678901, 2.5, true",
            ),
            (r#"X = "a\"} \\u0041 .\n#""#, "a\"} \\u0041 .\n#"),
        ],
    );
}

#[test]
fn tests_compare_values_and_text() {
    check(
        "",
        &[
            ("rdf(X,age,_A), _A = 35", "bob"),
            ("_A = 35, rdf(X,age,_A)", "bob"),
            (r"rdf(X,age,_A), _A \= 35, _A >= 31, _A =< 59", "cat"),
            ("rdf(X,town,_T), _T == gouda", "cat"),
            ("rdf(_,name,N), N @> 'Ann', N @< 'C', N @>= 'Bob', N @=< 'Bob'", "Bob"),
            (
                r#"rdf(_,name,N), (str_starts(N,"A") ; str_ends(N,b) ; contains(N,'1.'))"#,
                "Ann, Bob, Cat (1.0)",
            ),
            ("rdf(_,name,N), regex(N,'^b',i)", "Bob"),
            ("rdf(_,name,N), lang_matches(lang(N),en), lang_matches(N,en), lang(N) = en", "Ann"),
            ("{like(N,'cat (1.*')}, rdf(_,name,N)", "Cat (1.0)"),
            ("rdf(_,name,N), {like(N,'B.b')}", ""),
            ("rdf(_,name,N), {icase(N,bob) ; prefix(N,'A'), substring(N,n)}", "Ann, Bob"),
            ("rdf(dan,P,_O), rdf_is_bnode(_O)", "pet"),
            ("rdf(dan,P,_O), rdf_is_literal(_O)", "age"),
            ("rdf(cat,P,_O), rdf_is_iri(_O)", "likes, town"),
            (r"rdf(dan,P,_O), \+ _O > 3", "pet"),
        ],
    );
}

#[test]
fn functions_compute() {
    check(
        "double(X,Y) :- bind(2 * X, Y).",
        &[
            ("X is (1 + 2) * 3 - (4 - 2), Y is -X, Z is 10 - 2 - 3, W is 2 - -1", "7 -7 5 3"),
            ("Y is X + 1, X = 1", "2 1"),
            ("3 is 1 + 2", "true"),
            ("rdf(dan,age,A), double(A,B), C is double(double(B + 1))", "4 8 36"),
            (
                r#"lcase("AB",X), Y is strlen(str_before("ab-c",-)), Z is xsd:integer("7") + xsd:byte("1")"#,
                "ab 2 8",
            ),
            ("X is if(1 < 2, yes, no), Y is coalesce(1 / 0, 5)", "yes 5"),
            (r#"X is "a" + 1"#, "-"),
        ],
    );
}

#[test]
fn paths_are_predicates() {
    check(
        "along(P,X,Y) :- rdf(X,P,Y).",
        &[
            ("rdf(ann,oneOrMore(child),X)", "bob, cat, dan"),
            ("rdf_path(bob,zeroOrMore(child),X)", "bob, dan"),
            ("rdf(ann,zeroOrOne(child),X)", "ann, bob, cat"),
            ("rdf(dan,inverse(child/child),X)", "ann"),
            ("rdf(ann,rdf:type/rdfs:subClassOf,X)", "Artist"),
            ("rdf(cat,town|likes/town,X)", "delft, gouda"),
            ("rdf(cat,inverse(oneOrMore(child))/(town|age),X)", "60, delft"),
            ("along(oneOrMore(child),X,dan)", "ann, bob"),
        ],
    );
}

#[test]
fn aggregates_count_and_group() {
    check(
        "children(X,N) :- aggregate_group(count(Y),[X],rdf(X,child,Y),N).",
        &[
            (
                "aggregate(count(T),rdf(_,town,T),N), aggregate(count(distinct(T)),rdf(_,town,T),M)",
                "3 2",
            ),
            ("aggregate(sum(A),rdf(_,age,A),S), aggregate(avg(A),rdf(_,age,A),M)", "130 32.5"),
            ("aggregate(max(A) - min(A),rdf(_,age,A),Span)", "56"),
            ("aggregate(max(A),rdf(X,age,A),M), rdf(X,age,M)", "ann 60"),
            ("aggregate(sample(T),rdf(cat,town,T),S)", "gouda"),
            (r#"aggregate(group_concat(S,"+"),member(S,["a","a"]),All)"#, "a+a"),
            ("aggregate(count(X),rdf(X,none,_),N)", "0"),
            ("aggregate_group(count(X),[T],rdf(X,town,T),N)", "delft 2, gouda 1"),
            ("aggregate_group(max(A),[T],(rdf(X,town,T),rdf(X,age,A)),count(X) > 1,M)", "delft 60"),
            ("rdf(X,town,_), aggregate(count(Y),rdf(X,child,Y),N)", "ann 2, bob 1, cat 0"),
            ("member(Low,[30,70]), aggregate(count(X),(rdf(X,age,A),A > Low),N)", "30 3, 70 0"),
            ("children(ann,N) ; children(dan,N)", "2"),
        ],
    );
}

#[test]
fn heads_unify_and_locals_are_fresh() {
    let rules = "
        size(small,1). size(large,9).
        same(X,X).
        link(X,Y,down) :- rdf(X,child,Y).
        link(X,Y,up) :- rdf(Y,child,X).
        parent(X) :- rdf(X,child,Y), rdf(Y,age,_).
        older(A,B) :- A > B.";
    check(
        rules,
        &[
            ("size(S,N)", "large 9, small 1"),
            ("size(S,9)", "large"),
            ("size(huge,N), N > 1", ""),
            ("size(small,1)", "true"),
            ("same(X,Y), rdf(Y,pet,_)", "dan dan"),
            ("same(a,b)", "false"),
            ("link(bob,Y,Way)", "ann up, dan down"),
            ("link(X,X,_)", ""),
            ("parent(bob), parent(Y)", "ann, ann, bob"),
            ("older(_A,50), rdf(X,age,_A)", "ann"),
        ],
    );
}

#[test]
fn goals_and_structures_are_passed_as_arguments() {
    let rules = "
        both(A,B) :- A, B.
        twice(P,X,Z) :- call(P,X,Y), call(P,Y,Z).
        kid(X,Y) :- rdf(X,child,Y).
        is(X,some(P,C),yes) :- rdf(X,P,Y), rdf(Y,rdf:type,C).";
    check(
        rules,
        &[
            ("both(kid(X,dan), rdf(X,age,A))", "bob 35"),
            ("twice(kid,X,Z)", "ann dan"),
            ("is(X,some(child,'Person'),yes)", "ann"),
            ("is(X,all(child,'Person'),yes)", ""),
            ("rdf(X,town,_), forall(kid(X,Y), rdf(Y,town,_))", "ann, cat"),
            ("kid(X,dan) join rdf(X,age,A), A > 9", "bob 35"),
            ("rdf_graph_goals(G, rdf(X,_,ann))", "news cat"),
        ],
    );
}

#[test]
fn options_shape_the_answer() {
    let (view, program) = (view(PEOPLE), program("under(X,Y) :- rdf(Y,below,X)."));
    let ages = Question::new("rdf(X,age,_A)").order_by("desc(_A)").offset(1).limit(2);
    let towns = Question::new("rdf(_,town,T)").distinct(true).order_by("str(T)");
    let triples = Question::new("rdf(bob,child,Y)").construct("under(bob,Y)");
    let some = Question::new("rdf(X,child,Y), rdf(X,town,T)").select("row(T,X)").distinct(true);
    for run in [native, compiled] {
        assert_eq!(sorted(run(&view, &program, &some)), ["delft ann", "delft bob"]);
        assert_eq!(rows(run(&view, &program, &ages)), ["bob", "cat"]);
        assert_eq!(rows(run(&view, &program, &towns)), ["delft", "gouda"]);
        assert_eq!(
            rows(run(&view, &program, &triples)),
            ["<local:/dan> <local:/below> <local:/bob>"]
        );
    }
}

#[test]
fn the_sparql_is_laid_out_for_people() {
    let question =
        Question::new(r"rdf(C,rdf:type,owl:'Class'), \+ rdf(C,rdfs:label,_), optional(rdf(C,p,N))");
    let text = program("").compile(&question.limit(5), &Prefixes::default()).unwrap();
    let expected = "\
PREFIX owl: <http://www.w3.org/2002/07/owl#>
PREFIX rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#>
PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>
SELECT ?C ?N WHERE {
  ?C rdf:type owl:Class .
  OPTIONAL {
    ?C <local:/p> ?N .
  }
  FILTER NOT EXISTS {
    ?C rdfs:label ?any .
  }
}
LIMIT 5
";
    assert_eq!(text, expected);
}
