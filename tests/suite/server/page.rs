//! The routes behind the web page. `tests/page/` uses the page itself, in a browser.

use serde::Deserialize;
use serde_json::{Value, json};

use super::{Served, sample};
use crate::support::{Shell, files};

const FORM: &str = "application/x-www-form-urlencoded";
const READS: [&str; 10] = [
    "state",
    "overview",
    "search?q=a",
    "names?iri=local:/s",
    "resource?iri=local:/s&blame=true",
    "triples",
    "log",
    "activity",
    "diff?to=2",
    "plan?query=ASK%7B%7D",
];

fn ask(served: &Served, route: &str) -> Value {
    served.get(&format!("/page/{route}")).expect(200).json()
}

fn each(list: &Value, pointer: &str) -> Value {
    list.as_array().unwrap().iter().map(|it| it.pointer(pointer).cloned()).collect()
}

#[test]
fn the_first_releases_paths_and_every_view_are_served_under_a_strict_policy() {
    let shell = sample();
    let served = Served::new(&shell, &[]);
    for path in ["/", "/resource?iri=a:b", "/query", "/page.js", "/page.css"] {
        let file = served.get(path).expect(200);
        let policy = file.header("content-security-policy").unwrap();
        assert!(policy.starts_with("default-src 'none'") && !policy.contains("unsafe"), "{policy}");
        served.get(path).header("If-None-Match", &file.etag()).expect(304);
    }
    served.get("/page/types.d.ts").expect(404);
}

#[test]
fn the_pages_routes_obey_tokens_and_origins() {
    let shell = sample();
    shell.write("tokens", "reader read r\nJan write w\n");
    let served = Served::new(&shell, &["--writable", "--tokens", "tokens"]);
    for route in READS {
        let read = served.get(&format!("/page/{route}"));
        read.clone().expect(401);
        let read = read.header("Authorization", "Bearer r");
        read.clone().header("Origin", "http://other.example").expect(403);
        read.expect(200);
    }
    assert_eq!(ask(&served, "access")["mayRead"], false);
    for (route, body) in [("/page/preview", "update=DROP ALL"), ("/page/undo", "commit=2")] {
        let write = served.request("POST", route).body(FORM, body);
        write.clone().expect(401);
        write.clone().header("Authorization", "Bearer r").expect(403);
        let write = write.header("Authorization", "Bearer w");
        write.clone().header("Origin", "http://other.example").expect(403);
        served.get(&format!("{route}?commit=2")).header("Authorization", "Bearer w").expect(405);
        write.expect(200);
    }
    let log = served.get("/page/log").header("Authorization", "Bearer r").expect(200).json();
    assert_eq!(each(&log["commits"], "/author"), json!(["Jan", null, null]));
    drop(served);
    Served::new(&shell, &[]).request("POST", "/page/undo").body(FORM, "commit=1").expect(403);
}

#[test]
fn the_pages_routes_keep_to_the_limits_on_time_and_memory() {
    let shell = Shell::new();
    let text = "word ".repeat(2000);
    shell.write(
        "a.nt",
        String::from_iter((0..300).map(|n| format!("<a:s> <a:p{n}> \"{text}{n}\" .\n"))),
    );
    shell.run(&["load", "db", "a.nt"]).ok();
    let served = Served::new(&shell, &["--writable", "--memory", "1", "--timeout", "1"]);
    for route in ["resource?iri=a:s", "triples?limit=300", "diff?to=1"] {
        served.get(&format!("/page/{route}")).expect(422);
    }
    let product = String::from_iter((0..6).map(|n| format!("?s ?p{n} ?o{n} . ")));
    let never = "FILTER(CONCAT(?o0, ?o1, ?o2, ?o3, ?o4, ?o5) = '')";
    let update =
        format!("update=INSERT {{ ?s ?s ?s }} WHERE {{ GRAPH ?g {{ {product} }} {never} }}");
    let status = served.request("POST", "/page/preview").body(FORM, update).send().status;
    assert!(matches!(status, 422 | 504), "{status}");
}

#[test]
fn counts_and_pages_of_links_agree_with_the_triples_before_and_after_a_flush() {
    let shell = Shell::new();
    let link =
        |n: usize| format!("<a:s{n}> <a:p{}> <a:hub> <a:g{}> .\n", n % 3, usize::from(n < 100));
    shell.write("a.nq", String::from_iter((0..2400).map(link)));
    shell.run(&["load", "db", "a.nq"]).ok();
    let patch = format!("D {}D {}A <a:new> <a:q> <a:hub> <a:g0> .\n", link(0), link(300));
    shell.pipe(&["apply", "db"], patch).ok();
    for _ in 0..2 {
        let served = Served::new(&shell, &[]);
        let links = &ask(&served, "resource?iri=a:hub")["links"];
        assert_eq!(each(&links["groups"], "/count"), json!([798, 800, 800, 1]));
        let predicates = &ask(&served, "overview?graph=a:g1")["predicates"];
        assert_eq!(each(&predicates["top"], "/count"), json!([33, 33, 33]));
        let mut subjects = Vec::new();
        for offset in (0..900).step_by(300) {
            let page = ask(
                &served,
                &format!("triples?predicate=a:p0&object=a:hub&limit=300&offset={offset}"),
            );
            subjects.extend(
                page["rows"].as_array().unwrap().iter().map(|it| it["subject"]["iri"].to_string()),
            );
        }
        let mut expected = Vec::from_iter(
            (3..2400).step_by(3).filter(|&n| n != 300).map(|n| format!("\"a:s{n}\"")),
        );
        subjects.sort();
        expected.sort();
        assert_eq!(subjects, expected);
        shell.run(&["flush", "db"]).ok();
    }
}

#[test]
fn the_pages_of_a_difference_have_each_subject_once() {
    let shell = Shell::new();
    let classes =
        String::from_iter((0..7).map(|n| format!("<a:c{n}> <a:p> [ <a:q> ( {n} 1 ) ] .\n")));
    let loose = "[] <a:p> 1 . [] <a:p> 2 . _:x <a:p> _:y . _:y <a:p> _:x . <a:c1> <a:r> _:z . <a:c2> <a:r> _:z . _:z <a:p> 3 .";
    shell.write("a.trig", format!("<a:g> {{ {classes} {loose} }} <a:h> {{ <a:s> <a:p> 1 }}"));
    shell.run(&["load", "db", "a.trig"]).ok();
    shell.run(&["update", "db", "DELETE WHERE { GRAPH ?g { ?s <a:p> ?o } }"]).ok();
    let served = Served::new(&shell, &[]);
    for states in ["to=1", "to=2", "from=1&to=0"] {
        let whole = ask(&served, &format!("diff?{states}"))["subjects"].clone();
        assert!(whole.as_array().unwrap().len() > 10, "{whole}");
        let (mut paged, mut start) = (Vec::new(), String::new());
        loop {
            let page = ask(&served, &format!("diff?{states}&limit=2{start}"));
            paged.extend(page["subjects"].as_array().unwrap().iter().cloned());
            let Some(graph) = page["next"]["graph"]["iri"].as_str() else { break };
            start = format!("&start={graph}&position={}", page["next"]["position"]);
        }
        assert_eq!(Value::from(paged), whole, "{states}");
    }
}

#[test]
fn a_subject_with_very_many_values_shows_those_that_differ_and_counts_the_rest() {
    let shell = Shell::new();
    shell.write("a.nt", String::from_iter((0..700).map(|n| format!("<a:s> <a:p> <a:o{n}> .\n"))));
    shell.run(&["load", "db", "a.nt", "-g", "g"]).ok();
    shell.pipe(&["apply", "db"], "D <a:s> <a:p> <a:o699> <g> .").ok();
    let served = Served::new(&shell, &[]);
    let loaded = &ask(&served, "diff?to=1")["subjects"][0];
    assert_eq!(
        (loaded["node"]["children"].as_array().unwrap().len(), &loaded["leftOut"]),
        (500, &json!(200))
    );
    let edited = &ask(&served, "diff?to=2")["subjects"][0];
    assert_eq!((&edited["node"]["status"], &edited["leftOut"]), (&json!("changed"), &json!(0)));
    assert_eq!(each(&edited["node"]["children"], "/term/iri"), json!(["a:o699"]));
}

#[test]
fn a_change_inside_a_blank_node_is_in_the_history_and_the_blame_of_its_resource() {
    let shell = Shell::new();
    for update in [
        "INSERT DATA { <s> <name> 'a' ; <parts> ( <x> <y> ) }",
        "INSERT DATA { <t> <name> 'b' }",
        "DELETE { ?cell rdf:first <y> } INSERT { ?cell rdf:first <z> } WHERE { ?cell rdf:first <y> }",
        "DELETE DATA { <s> <name> 'a' }",
        "INSERT DATA { <s> <name> 'a' }",
    ] {
        shell.run(&["update", "db", update]).ok();
    }
    let served = Served::new(&shell, &[]);
    assert_eq!(
        each(&ask(&served, "log?subject=local:/s")["commits"], "/number"),
        json!([5, 4, 3, 1])
    );
    let older = ask(&served, "log?subject=local:/s&from=4&limit=2");
    assert_eq!((each(&older["commits"], "/number"), &older["next"]), (json!([4, 3]), &json!(1)));
    for (at, commits) in [(5, [5, 3]), (3, [1, 3]), (2, [1, 1])] {
        let values = &ask(&served, &format!("resource?iri=local:/s&blame=true&at={at}"))["values"];
        assert_eq!(each(&values["groups"], "/rows/0/commit/number"), json!(commits));
    }
}

#[test]
fn filters_and_counts_of_the_log_are_the_same_with_a_sound_index_a_damaged_one_and_none() {
    let shell = Shell::new();
    // Commit `n` is made `n` minutes after the start of 1970.
    let authors = ["H author \"Jan Vermeer\" .\n", "H author \"Judith\" .\n", ""];
    let commit = |n: usize| {
        let time = format!("1970-01-{:02}T{:02}:{:02}:00Z", n / 1440 + 1, n / 60 % 24, n % 60);
        let (author, graph) = (authors[n % 3], if n % 700 < 2 { 7 } else { n % 7 });
        format!("H time \"{time}\" .\n{author}TX .\nA <a:s{n}> <a:p> <a:o> <a:g{graph}> .\nTC .\n")
    };
    shell
        .pipe(
            &["apply", "db", "--durability", "relaxed"],
            String::from_iter((1..=1500).map(commit)),
        )
        .ok();
    shell.run(&["update", "db", "DROP GRAPH <a:g2>", "--author", "Rachel"]).ok();
    let cases: [(&str, &dyn Fn(usize) -> bool); 7] = [
        ("author=VERMEER", &|n| n % 3 == 0),
        ("author=ju&graph=a:g2", &|n| n % 3 == 1 && n % 7 == 2),
        ("graph=a:g7", &|n| n % 700 < 2),
        ("graph=a:g2", &|n| n % 7 == 2 || n == 1501),
        ("since=6000000&until=9000000", &|n| (100..150).contains(&n)),
        ("author=nobody", &|_| false),
        ("since=84000000", &|n| n >= 1400),
    ];
    let check = || {
        let served = Served::new(&shell, &[]);
        let pages = |route: &str| {
            let after = |page: &Value| {
                page["next"].as_u64().map(|next| ask(&served, &format!("{route}&from={next}")))
            };
            Vec::from_iter(std::iter::successors(Some(ask(&served, route)), after))
        };
        let items = |route: &str, list: &str| {
            let lists = pages(route).into_iter().map(|it| it[list].as_array().unwrap().clone());
            Value::from_iter(lists.flatten())
        };
        for at in [1, 700, 1501] {
            let page = ask(&served, &format!("log?from={at}&limit=1"));
            assert_eq!(
                (&page["commits"][0]["number"], &page["next"]),
                (&json!(at), &json!((at > 1).then(|| at - 1)))
            );
            assert_eq!(ask(&served, &format!("state?at={at}"))["commit"], page["commits"][0]);
        }
        let logged = |flags: &[&str]| {
            let lines = shell.run(&[&["log", "db", "--json", "-g", "<a:g7>"], flags].concat()).ok();
            let commits = lines.lines().map(|it| serde_json::from_str::<Value>(it).unwrap());
            each(&commits.collect(), "/commit")
        };
        assert_eq!(logged(&[]), json!([1401, 1400, 701, 700, 1]));
        assert_eq!(logged(&["--since", "701"]), json!([1401, 1400, 701]));
        assert_eq!(logged(&["--author", "judith", "--until", "1400"]), json!([700, 1]));
        for (filter, passes) in cases {
            let expected = Vec::from_iter((1..=1501).rev().filter(|&n| passes(n)));
            let commits = items(&format!("log?{filter}&limit=200"), "commits");
            assert_eq!(each(&commits, "/number"), json!(expected), "{filter}");
            let counts = items(&format!("activity?{filter}"), "counts");
            let mut counts = Vec::<(usize, usize)>::deserialize(counts).unwrap();
            counts.sort_by(|a, b| b.cmp(a));
            let dropped = usize::from(passes(1501));
            let minutes = expected[dropped..].iter().map(|n| (n * 60_000, 1));
            assert_eq!(counts[dropped..], Vec::from_iter(minutes), "{filter}");
        }
    };
    check();
    shell.run(&["flush", "db"]).ok();
    check();
    let segments = files(&shell.path("db/cache"));
    assert!(!segments.is_empty());
    for segment in segments {
        // The log is a segment's last block.
        let mut bytes = std::fs::read(&segment).unwrap();
        *bytes.last_mut().unwrap() ^= 1;
        std::fs::write(segment, bytes).unwrap();
    }
    check();
    std::fs::remove_dir_all(shell.path("db/cache")).unwrap();
    shell.write("db/cache", "A file takes the folder's place.");
    check();
}

#[test]
fn query_and_the_server_write_csv_for_spreadsheets_beside_the_standard_one() {
    let shell = sample();
    let (query, safe) = ("SELECT ('=1+2' AS ?x) {}", "\u{FEFF}x\r\n\"'=1+2\"\r\n");
    assert_eq!(shell.run(&["query", "db", query, "--format", "spreadsheet"]).ok(), safe);
    assert_eq!(shell.run(&["query", "db", query, "--format", "csv"]).ok(), "x\r\n=1+2\r\n");
    let served = Served::new(&shell, &[]);
    let answer = |format: &str| {
        let request = served.request("POST", &format!("/sparql?format={format}"));
        request.body("application/sparql-query", query).expect(200)
    };
    let (ours, standard) = (answer("spreadsheet"), answer("text/csv"));
    assert_eq!((&*ours.body, &*standard.body), (safe, "x\r\n=1+2\r\n"));
    assert_ne!(ours.etag(), standard.etag());
}
