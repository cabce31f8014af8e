use super::http::Request;
use super::{Served, sample};

fn ask(served: &Served, fields: &[(&str, &str)]) -> Request {
    let encoded = |text: &str| String::from_iter(text.bytes().map(|it| format!("%{it:02X}")));
    let form =
        Vec::from_iter(fields.iter().map(|(name, value)| format!("{name}={}", encoded(value))));
    served.request("POST", "/rules").body("application/x-www-form-urlencoded", form.join("&"))
}

#[test]
fn a_goal_is_answered_with_its_program() {
    let shell = sample();
    let served = Served::new(&shell, &[]);
    let program = ("program", "n(X) :- rdf(s,p,X). n(Y) :- n(X), X < 3, Y is X + 1.");
    let csv = |fields: &[_]| ask(&served, fields).header("Accept", "text/csv").expect(200).body;
    assert_eq!(
        csv(&[program, ("goal", "n(X)"), ("order-by", "desc(X)"), ("limit", "2")]),
        "X\r\n3\r\n2\r\n"
    );
    assert_eq!(csv(&[("goal", "rdf(s,p,X)"), ("at", "1")]), "X\r\n1\r\n");
    assert_eq!(served.get("/rules?goal=rdf(s,p,2)").expect(200).json()["boolean"], true);
    let triples =
        ask(&served, &[("goal", "rdf(S,p,1)"), ("construct", "rdf(S,q,o)")]).expect(200).body;
    assert_eq!(triples, "<local:/s> <local:/q> <local:/o> .\n");
    let query =
        ask(&served, &[("goal", "rdf(s,p,X), X > 1"), ("compile", "true")]).expect(200).body;
    assert_eq!(served.rows(&query), "2");
}

#[test]
fn a_program_stays_within_what_the_server_allows() {
    let shell = sample();
    let file = shell.write("other.pl", "other(1).");
    let served = Served::new(&shell, &["--timeout", "1"]);
    let import = format!(":- use_module('{}').", file.display());
    let refusal = ask(&served, &[("program", &import), ("goal", "other(X)")]).expect(400).body;
    assert!(refusal.contains("program:1:15: this program cannot read files"), "{refusal}");
    let service = format!("service('http://{}/sparql', rdf(S,P,O))", served.address);
    ask(&served, &[("goal", &service)]).expect(403);
    ask(&served, &[("program", "n(0). n(Y) :- n(X), Y is X + 1."), ("goal", "n(X)")]).expect(504);
    served.get("/rules").expect(400);
}
