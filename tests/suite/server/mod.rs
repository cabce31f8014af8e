//! `tripledger serve`, as its clients meet it. Every server here is on loopback.

mod access;
mod clients;
mod commands;
mod conditions;
mod guards;
mod http;
mod limits;
mod operations;
mod page;
mod peers;
mod protocols;
mod rules;
mod w3c;

use std::io::{BufRead, BufReader};
use std::process::{Child, Command};
use std::time::Duration;

use self::http::Request;
use crate::support::Shell;

/// A server of the store `db`. Nobody reads its log, unless a test asks for it.
struct Served {
    child: Child,
    address: String,
}

impl Served {
    fn new(shell: &Shell, flags: &[&str]) -> Self {
        let mut command = shell.command(&["serve", "db", "--bind", "127.0.0.1:0"]);
        command.args(flags);
        Self::start(command)
    }

    fn start(mut command: Command) -> Self {
        command.env_remove("TRIPLEDGER_TOKEN").env("NO_PROXY", "*");
        let (mut child, mut line) = (command.spawn().unwrap(), String::new());
        BufReader::new(child.stdout.take().unwrap()).read_line(&mut line).unwrap();
        match line.strip_prefix("listening on http").and_then(|rest| rest.split_once("://")) {
            Some((_, rest)) => {
                Self { address: rest.trim_end_matches(['/', '\n']).to_owned(), child }
            }
            None => panic!("{:?}", child.wait_with_output()),
        }
    }

    fn signal(&self, name: &str) {
        let kill = format!("kill -{name} {}", self.child.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    }

    /// The value of a metric, with its labels.
    #[track_caller]
    fn metric(&self, name: &str) -> f64 {
        let page = self.get("/metrics").expect(200).body;
        let value = page.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(' '));
        value.map_or(0.0, |value| value.parse().unwrap())
    }

    /// Stops the server, and returns its log.
    fn log(mut self) -> String {
        self.signal("TERM");
        std::io::read_to_string(self.child.stderr.take().unwrap()).unwrap()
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
        self.signal("TERM");
        self.child.wait().unwrap().code()
    }
}

impl Drop for Served {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// Waits for something that the server does by itself.
#[track_caller]
fn eventually(mut holds: impl FnMut() -> bool) {
    let look = |_| holds() || (std::thread::sleep(Duration::from_millis(20)), false).1;
    assert!((0..3000).any(look), "it did not happen within a minute");
}

/// A store of two commits: `<s> <p> 1` in the graph `a`, and then `<s> <p> 2` in `b`.
fn sample() -> Shell {
    let shell = Shell::new();
    shell.run(&["update", "db", "INSERT DATA { GRAPH <a> { <s> <p> 1 } }"]).ok();
    shell.run(&["update", "db", "INSERT DATA { GRAPH <b> { <s> <p> 2 } }"]).ok();
    shell
}

const OBJECTS: &str = "SELECT ?o { ?s ?p ?o } ORDER BY ?o";
