//! Literals with variables, and the predicates that come from semweb and sparqlprog.

use tripledger::Store;
use tripledger::rules::Question;
use tripledger::sparql::{Entailment, Options};

use super::{check, check_on, native, program, rows, sorted, view};
use crate::support::iri;

const NAMES: &str =
    r#"<a> <name> "Ann Lee"@en-GB, "Anna"@nl, "ann", 5, "07"^^xsd:int, "x"^^<code>, <ann> ."#;

#[test]
fn a_literal_with_variables_is_taken_apart() {
    check_on(
        &view(NAMES),
        &program("tagged(T@L) :- rdf(a,name,T@L). wanted(nl). wanted('en-GB')."),
        &[
            ("rdf(a,name,T@L)", "Ann Lee en-gb, Anna nl"),
            ("rdf(a,name,T@'en-GB')", "Ann Lee"),
            (r#"rdf(a,name,"Anna"@L)"#, "nl"),
            ("rdf(a,name,V^^T)", "07 int, 5 integer, ann string, x code"),
            ("rdf(a,name,7^^T)", "int"),
            ("rdf(a,name,V^^xsd:int), V > 6", "07"),
            ("rdf(a,name,literal(L))", "07, 5, Ann Lee, Anna, ann, x"),
            ("rdf(a,name,literal(lang(L,T)))", "en-gb Ann Lee, nl Anna"),
            ("rdf(a,name,literal(type(xsd:int,T))), strlen(T,N)", "07 2"),
            ("rdf(a,name,_X), _X = T@nl", "Anna"),
            (r"rdf(a,name,X), X \= _@_, X \= _^^_", "ann"),
            (r"\+ rdf(a,name,_@fr)", "true"),
            ("tagged(T@nl)", "Anna"),
            ("tagged(X), lang(X,L)", "Ann Lee en-gb, Anna nl"),
            (r#"_T = "new", _L = "de", _X = _T@_L, lang(_X,L)"#, "de"),
            ("wanted(_L), rdf(a,name,T@_L)", "Ann Lee, Anna"),
        ],
    );
    let question = Question::new("rdf(a,name,T@nl)").construct("rdf(a,alias,T@de)");
    let made = rows(native(&view(NAMES), &program(""), &question));
    assert_eq!(made, [r#"<local:/a> <local:/alias> "Anna"@de"#]);
}

#[test]
fn an_atom_is_a_text_only_beside_what_must_be_a_literal() {
    check_on(
        &view(NAMES),
        &program(""),
        &[
            ("rdf(a,name,T@_), T == 'Ann Lee'", "Ann Lee"),
            ("rdf(a,name,literal(_L)), member(_L,[ann,bob]), datatype(_L,T)", "string"),
            ("(rdf(a,name,literal(X)) ; rdf(a,name,X)), X = ann, rdf_is_iri(X)", "ann"),
        ],
    );
}

#[test]
fn literals_are_matched_and_words_are_found() {
    check_on(
        &view(NAMES),
        &program(""),
        &[
            ("rdf(a,name,literal(prefix(an),L))", "Ann Lee, Anna, ann"),
            ("rdf(a,name,literal(exact(anna),L))", "Anna"),
            ("rdf(a,name,literal(word(ann),L))", "Ann Lee, ann"),
            ("rdf(a,name,literal(substring('n l'),lang(L,_)))", "en-gb"),
            ("rdf(a,name,literal(like('a*a'),L))", "Anna"),
            ("rdf(a,name,literal(between(6,9),L))", "07"),
            ("rdf_find_literal(case(lee),L), rdf(S,name,L)", "Ann Lee a"),
            ("rdf_find_literal(and(prefix(ann),not('Lee')),L)", "Anna, ann"),
            ("rdf_find_literal(case(ann),T@_)", "Ann Lee"),
        ],
    );
}

#[test]
fn a_word_is_found_in_a_script_without_spaces() {
    check_on(
        &view(r#"<a> <text> "私は東京に住む", "新しいiPhoneを", "iPhones", "北京大学" ."#),
        &program(""),
        &[
            ("rdf(a,text,literal(word('東京'),L))", "私は東京に住む"),
            ("rdf(a,text,L), word(L,iphone)", "新しいiPhoneを"),
            ("rdf_find_literal('大学',L)", "北京大学"),
        ],
    );
}

#[test]
fn the_other_predicates_have_their_answers() {
    check(
        "",
        &[
            ("rdf_subject(X), rdf(X,town,_)", "ann, bob, cat"),
            ("rdf_subject(dan), \\+ rdf_subject(delft), rdf_object(delft)", "true"),
            ("rdf_predicate(P), rdf(P,rdf:type,_)", "age, child"),
            ("aggregate(count(P),rdf_predicate(P),N)", "9"),
            ("rdfs_subproperty_of(P,relative)", "child, relative"),
            ("rdf(dan,inverseOf(child),X)", "bob"),
            ("rdf_has(bob,relative,Y,P)", "dan child"),
            ("rdf_has(bob,P,dan,child)", "child, relative"),
            (r#"str_replace("a.b.c",".","$1\\",X)"#, r"a$1\b$1\c"),
            (r#"member(_O,["(1."]), rdf(cat,name,_N), X is str_replace(_N,_O,"$")"#, "Cat $0)"),
            ("rdf(dan,_P,4), rdf_global_id('':Name,_P)", "age"),
        ],
    );
    check_on(
        &view("<a> <list> (1 2 <z>) . <bag> rdf:_1 <q> ; rdf:_2 <r> ; <size> 2 ."),
        &program(""),
        &[("rdf(a,list,_L), rdf_member(X,_L)", "1, 2, z"), ("rdfs_member(X,bag)", "q, r")],
    );
}

#[test]
fn reaching_follows_subproperties_and_declared_inverses() {
    let store = Store::in_memory();
    let triples =
        "<a> <above> <b> . <b> <on> <c> . <d> <below> <c> . <on> rdfs:subPropertyOf <above>";
    store.update(&format!("INSERT DATA {{ {triples} }}")).unwrap();
    let (above, below) = (iri("above"), iri("below"));
    store.transaction(|tx| tx.set_inverse(&above, Some(below.as_ref()))).unwrap();
    let ask = |goal| sorted(native(&store.view(), &program(""), &Question::new(goal))).join(", ");
    assert_eq!(ask("rdf_reachable(b,above,X)"), "b, c, d");
    assert_eq!(ask("rdf_reachable(X,above,d,2,N)"), "b 2, c 1, d 0");
    assert_eq!(ask("rdf_has(X,above,Y,P)"), "a b above, b c on, c d below");
    let options = Options::new().entailment(Entailment::Rdfs);
    for (goal, expected) in [
        ("rdf_has(X,above,Y)", "a b, b c, c d"),
        ("rdf_has(X,below,Y)", "b a, c b, d c"),
        ("rdf_has(b,P,c)", "above, on"),
    ] {
        let entailed = program("").run(&Question::new(goal), &store.view(), &options).unwrap();
        assert_eq!([ask(goal), sorted(entailed).join(", ")], [expected; 2], "{goal}");
    }
    let compiled =
        program("").compile(&Question::new("rdf_reachable(b,above,X)"), &Default::default());
    assert!(compiled.unwrap().starts_with("# rdf_reachable follows only <local:/above>"));
}

#[test]
fn a_distance_is_the_shortest_and_is_found_without_trying_every_way() {
    check(
        "",
        &[
            ("rdf_reachable(ann,child,X,1,N)", "ann 0, bob 1, cat 1"),
            ("rdf(X,town,delft), rdf_reachable(X,child,dan,5,N)", "ann 2, bob 1"),
            ("rdf(Y,pet,_), rdf_reachable(X,child,Y,5,N)", "dan ann 2, dan bob 1, dan dan 0"),
            ("rdf(X,age,_), rdf(Y,pet,_), rdf_reachable(X,child,Y,3,2)", "ann dan"),
            (r"rdf(X,age,_), \+ rdf_reachable(X,child,dan,1,_)", "ann, cat"),
        ],
    );
    // There are 6 to the power of 20 ways through these layers.
    let edges = (0..20 * 36).map(|n| (n / 36, n / 6 % 6, n % 6));
    let edges = edges.map(|(at, from, to)| format!("<n{at}_{from}> <p> <n{}_{to}> . ", at + 1));
    let cases = [("rdf_reachable(n0_0,p,n20_0,32,N)", "20")];
    check_on(&view(&String::from_iter(edges)), &program(""), &cases);
}
