//! `tripledger serve`, as its clients meet it. Every server here is on loopback.

mod guards;
mod http;
mod limits;
mod peers;
mod protocols;
mod rules;
mod w3c;

use std::io::{BufRead, BufReader};
use std::process::{Child, Command};

use self::http::Request;
use crate::support::Shell;

/// A server of the store `db`.
struct Served {
    child: Child,
    address: String,
}

impl Served {
    fn new(shell: &Shell, flags: &[&str]) -> Self {
        let mut command = shell.command(&["serve", "db", "--bind", "127.0.0.1:0"]);
        command.args(flags).env_remove("TRIPLEDGER_TOKEN").env("NO_PROXY", "*");
        let (mut child, mut line) = (command.spawn().unwrap(), String::new());
        BufReader::new(child.stdout.take().unwrap()).read_line(&mut line).unwrap();
        match line.strip_prefix("listening on http://") {
            Some(rest) => Self { address: rest.trim_end_matches(['/', '\n']).to_owned(), child },
            None => panic!("{:?}", child.wait_with_output()),
        }
    }

    fn request(&self, method: &str, path: &str) -> Request {
        Request::new(&self.address, method, path)
    }

    fn get(&self, path: &str) -> Request {
        self.request("GET", path)
    }

    fn query(&self, text: &str) -> Request {
        self.request("POST", "/sparql").body("application/sparql-query", text)
    }

    fn update(&self, text: &str) -> Request {
        self.request("POST", "/sparql").body("application/sparql-update", text)
    }

    /// The rows of a query, as CSV without its header and with spaces between them.
    #[track_caller]
    fn rows(&self, text: &str) -> String {
        let csv = self.query(text).header("Accept", "text/csv").expect(200).body;
        csv.lines().skip(1).collect::<Vec<_>>().join(" ")
    }

    /// Sends SIGTERM, and returns the exit status.
    fn terminate(mut self) -> Option<i32> {
        let kill = format!("kill -TERM {}", self.child.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
        self.child.wait().unwrap().code()
    }
}

impl Drop for Served {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// A store of two commits: `<s> <p> 1` in the graph `a`, and then `<s> <p> 2` in `b`.
fn sample() -> Shell {
    let shell = Shell::new();
    shell.run(&["update", "db", "INSERT DATA { GRAPH <a> { <s> <p> 1 } }"]).ok();
    shell.run(&["update", "db", "INSERT DATA { GRAPH <b> { <s> <p> 2 } }"]).ok();
    shell
}

const OBJECTS: &str = "SELECT ?o { ?s ?p ?o } ORDER BY ?o";
