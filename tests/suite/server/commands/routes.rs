//! The routes of the commands as any client meets them, and what they refuse.

use std::process::Command;

use super::super::sample;
use super::{Remote, run};
use crate::manifest::has;
use crate::support::{Run, Shell};

#[test]
fn curl_runs_the_examples_of_the_manual() {
    if !has("curl", &["curl", "--version"]) {
        return;
    }
    let remote = Remote::new(sample(), &["--writable"]);
    remote.run(&["tag", "v1.0"]).ok();
    remote.client.write("a.ttl", "<a:s> <a:p> 1 .");
    remote.client.write("b.nq", "<a:s> <a:p> <a:o> <a:g> .");
    remote.client.write("changes.rdfp", "TX . A <s> <p> 3 . TC . TX . A <s> <p> 4 . TC .");
    remote.run(&["dump", "--output", "works.ttl.gz"]).ok();
    let log = remote.server.run(&["log", "db", "--json"]).ok();
    let page = include_str!("../../../../docs/remote.md");
    let examples: Vec<_> = page.lines().filter(|line| line.starts_with("curl ")).collect();
    let script =
        format!("curl() {{ command curl -sS --fail-with-body \"$@\"; }}\n{}", examples.join("\n"));
    let mut bash = Command::new("bash");
    bash.args(["-ec", &script]).env("db", &remote.url).env("no_proxy", "*");
    let output = Run::from(bash.current_dir(remote.client.path("")).output().unwrap()).ok();
    assert!(output.starts_with(&log), "{output}");
    for part in [
        "committed 4\n",
        "<local:/works>: 2 triples",
        "read b.nq as nq",
        "committed 7\ncommitted 8\n",
    ] {
        assert!(output.contains(part), "{part}: {output}");
    }
}

#[test]
fn a_plain_answer_has_a_status_a_type_and_its_warnings() {
    let Remote { served, server: _server, .. } = Remote::new(sample(), &["--writable"]);
    let post = |path: &str| served.request("POST", &format!("/commands/{path}"));
    let get = |path: &str| served.get(&format!("/commands/{path}"));
    let turtle = get("dump?format=ttl").expect(200);
    assert_eq!(turtle.header("content-type"), Some("text/turtle; charset=utf-8"));
    assert!(turtle.header("tripledger-warning").unwrap().contains("2 graphs are written as one"));
    assert_eq!(post("tag?name=v1&when=1").expect(200).header("tripledger-commit"), Some("3"));
    assert!(get("diff?from=1&terminal=color").expect(200).body.contains("\x1B["));
    let half = post("apply").body("text/plain", "TX . A <s> <p> 5 . TC . A <s>").expect(400).body;
    assert!(half.ends_with("the command had committed 4\n"), "{half}");
    for (request, status, reason) in [
        (get("show?when=9"), 404, "there is no commit 9"),
        (get("log?limit=many"), 400, "invalid value 'many'"),
        (get("log?limits=1"), 400, "is not one of `log`"),
        (get("log?json=perhaps"), 400, "true or false"),
        (get("diff"), 400, "<FROM>"),
        (get("diff?to=1"), 400, "needs `from` too"),
        (get("match?between=1"), 400, "must be given 2 times"),
        (get("dump?format=parquet&max-file-size=1"), 400, "needs a directory"),
        (get("tag?name=v2"), 400, "send it with POST"),
        (get("prefix?remove=x"), 400, "send it with POST"),
        (get("declare?predicate=p&symmetric"), 400, "send it with POST"),
        (get("undo?when=1"), 405, ""),
        (post("tag?name=v1"), 409, "already names commit 1"),
        (post("backup"), 404, ""),
    ] {
        let body = request.expect(status).body;
        assert!(body.contains(reason), "{body}");
    }
    assert_eq!(get("tag").expect(200).body, "v1\t1\n");
}

#[test]
fn no_request_reaches_a_file_of_the_server() {
    let remote = Remote::writable();
    let (server, served) = (&remote.server, &remote.served);
    let secret = server.write("secret.ttl", "<a:s> <a:p> 'secret' .");
    let context = server.write("context.jsonld", r#"{"@context": {"@vocab": "a:secret"}}"#);
    for (method, path) in [
        ("GET", "dump?output=out.nq"),
        ("GET", "log?db=other"),
        ("POST", "load?sources=secret.ttl"),
        ("POST", "load?cache=out"),
        ("POST", "apply?patch=secret.ttl"),
        ("POST", "update?file=secret.ttl"),
        ("GET", "log?token-file=secret.ttl"),
        ("GET", "dump?graph%3Da%26--output=out.nq"),
    ] {
        let body = served.request(method, &format!("/commands/{path}")).expect(400).body;
        assert!(body.starts_with("the parameter"), "{body}");
    }
    served.get("/commands/dump?graph=--output%3Dout.nq").expect(404);
    served.get("/commands/match?between=1&between=--at").expect(200);
    assert!(!server.path("out.nq").exists() && !server.path("out").exists());

    let load = format!("LOAD <file://{}>", secret.display());
    assert!(remote.run(&["update", &load]).fails(1).contains("not allowed"));
    let loading = Remote::new(Shell::new(), &["--writable", "--allow-load"]);
    let json = format!(r#"{{"@context": "file://{}", "@id": "a:s", "p": 1}}"#, context.display());
    loading.client.write("a.jsonld", &json);
    for source in ["a.jsonld", "-"] {
        let run = run(&loading.client, &loading.url, &["load", source], json.as_bytes(), &[]);
        assert!(run.fails(1).contains("may not fetch the context"));
    }
    assert!(loading.run(&["update", &load]).fails(1).contains("not allowed"));

    // An upload may claim any URL, so a later `make` must not open it.
    let form = format!(
        "--b\r\nContent-Disposition: form-data; name=\"sources\"\r\n\r\n\
         [{{\"name\": \"a.ttl\", \"url\": \"file://{}\"}}]\r\n\
         --b\r\nContent-Disposition: form-data; name=\"file\"\r\n\r\n<a:s> <a:p> 'sent' .\r\n--b--\r\n",
        secret.display()
    );
    served
        .request("POST", "/commands/load")
        .body("multipart/form-data; boundary=b", form)
        .expect(200);
    let Remote { server, served, .. } = remote;
    served.terminate();
    assert!(server.run(&["make", "db"]).stderr.contains("it came through a server"));
    assert!(!server.run(&["dump", "db"]).ok().contains("\"secret\""));
}

#[test]
fn a_token_decides_what_a_command_may_do_and_who_its_author_is() {
    let server = sample();
    server.write("tokens", "Rita read r1\nWim write w1\nAda admin a1\n");
    let remote = Remote::new(server, &["--writable", "--tokens", "tokens"]);
    let with = |token, words: &[&str], input: &str| {
        run(&remote.client, &remote.url, words, input.as_bytes(), &[("TRIPLEDGER_TOKEN", token)])
    };
    assert!(remote.run(&["log"]).fails(1).contains("give it in TRIPLEDGER_TOKEN"));
    with("r1", &["tag"], "").ok();
    let large = "<a:s> <a:p> 1 .\n".repeat(500_000);
    assert!(with("r1", &["load", "-"], &large).fails(1).ends_with("this token may not write\n"));
    assert!(with("r1", &["tag", "v1"], "").fails(1).contains("may not write"));
    assert!(with("w1", &["flush"], "").fails(1).contains("may not administer"));
    with("a1", &["flush"], "").ok();

    with("w1", &["apply"], "H author \"Ada\" . TX . A <s> <p> 3 . TC .").ok();
    remote.client.write("token", "w1\n");
    let claimed = with("r1", &["undo", "1", "--author", "Ada", "--token-file", "token"], "");
    assert!(claimed.stderr.contains("the token makes Wim the author"), "{claimed:?}");
    let in_url = remote.url.replace("//", "//me:w1@") + "/sparql";
    run(&remote.client, &in_url, &["load", "-"], b"<a:s> <a:p> 1 .", &[]).ok();
    assert!(!run(&remote.client, &in_url, &["flush"], b"", &[]).fails(1).contains("w1"));
    assert_eq!(with("r1", &["log", "--json", "--author", "Wim"], "").ok().lines().count(), 3);
}

#[test]
fn what_cannot_work_with_a_server_is_refused_with_a_reason() {
    let remote = Remote::new(sample(), &["--memory", "1"]);
    for (words, status, reason) in [
        (&["load", "-", "--cache", "c"][..], 2, "--cache needs a directory: the server parses"),
        (&["apply", "--durability", "relaxed"], 2, "makes every commit durable"),
        (&["sources"], 2, "needs the store's directory"),
        (&["check"], 2, "needs the store's directory"),
        (&["backup", "new"], 2, "needs the store's directory"),
        (&["repair", "--output", "new"], 2, "needs the store's directory"),
        (&["branch", "new"], 2, "needs the store's directory"),
        (&["promote"], 2, "needs the store's directory"),
        (&["query", "ASK {}"], 1, "most servers answer queries at /sparql"),
        (&["follow"], 2, "needs the store's directory"),
        (&["undo", "1"], 1, "this server is read-only; start it with --writable"),
    ] {
        let error = remote.run(words).fails(status);
        assert!(error.contains(reason), "{error}");
    }
    let elsewhere = run(&remote.client, &format!("{}/store/x", remote.url), &["log"], b"", &[]);
    assert_eq!(elsewhere.status, 1);

    // A read-only server sees what others commit, and keeps to its memory.
    let many: String = (0..20_000).map(|n| format!("A <s{n}> <p> {n} .\n")).collect();
    remote.server.pipe(&["apply", "db"], &many).ok();
    remote.server.pipe(&["apply", "db"], many.replace("<p>", "<q>")).ok();
    assert_eq!(remote.run(&["match", "--count"]).ok(), "40002\n");
    for words in [&["dump", "--canonical"][..], &["blame", "-p", "p"], &["dump", "--at", "3"]] {
        assert!(remote.run(words).fails(1).contains("memory"), "{words:?}");
    }
}

#[test]
fn a_locked_store_names_its_server() {
    let remote = Remote::writable();
    let error = remote.server.run(&["flush", "db"]).fails(3);
    assert!(error.contains(&format!("which serves it at {}/ ", remote.url)), "{error}");
}

#[test]
fn a_private_certificate_is_trusted_only_when_it_is_named() {
    if !has("openssl", &["openssl", "version"]) {
        return;
    }
    let server = sample();
    let request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test \
        -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE -keyout key -out pem";
    let made =
        Command::new("openssl").args(request.split(' ')).current_dir(server.path("")).output();
    assert!(made.unwrap().status.success());
    let remote = Remote::new(server, &["--writable", "--tls-cert", "pem", "--tls-key", "key"]);
    let (url, pem) = (remote.url.replace("http", "https"), remote.server.path("pem"));
    let load = |trusted| {
        run(&remote.client, &url, &["load", "-"], b"<a:s> <a:p> 1 .", &[("SSL_CERT_FILE", trusted)])
    };
    let error = load("").fails(1);
    assert!(error.contains("SSL_CERT_FILE") && !error.contains("outcome"), "{error}");
    assert!(load(pem.to_str().unwrap()).ok().ends_with("committed 3\n"));
}
