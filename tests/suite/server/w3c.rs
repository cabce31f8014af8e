//! The W3C's manifests for the two protocols, played against the server.

use tripledger::oxrdf::TermRef;
use tripledger::oxrdf::vocab::{rdf, rdfs};

use super::Served;
use super::http::{Request, Response};
use crate::manifest::{MF, Manifest, suites, text};
use crate::support::Shell;

const HT: &str = "http://www.w3.org/2011/http#";
const CNT: &str = "http://www.w3.org/2011/content#";
const UT: &str = "http://www.w3.org/2009/sparql/tests/test-update#";
const HOST: &str = "www.example";

/// A request or a response in a manifest.
#[derive(Clone, Copy)]
struct Message<'a>(&'a Manifest, TermRef<'a>);

impl Message<'_> {
    fn get(self, namespace: &str, name: &str) -> Option<Self> {
        Some(Self(self.0, self.0.value(self.1, &format!("{namespace}{name}"))?))
    }

    /// The manifests' graph store is at `/gsp`.
    fn text(self, namespace: &str, name: &str) -> Option<String> {
        let given = text(self.get(namespace, name)?.1);
        Some(given.replace("/gsp", "/store").replace("%2Fgsp", "%2Fstore"))
    }

    fn list(self, name: &str) -> Vec<Self> {
        let cells = std::iter::successors(self.get(HT, name), |it| it.get(rdf::REST.as_str(), ""));
        cells.filter_map(|cell| cell.get(rdf::FIRST.as_str(), "")).collect()
    }

    fn headers(self) -> Vec<[String; 2]> {
        let parts =
            |header: Self| ["fieldName", "fieldValue"].map(|it| header.text(HT, it).unwrap());
        self.list("headers").into_iter().map(parts).collect()
    }

    fn request(self, served: &Served, location: &str) -> Request {
        let path = self.text(HT, "absolutePath").unwrap().replace("$LOCATION$", location);
        let mut request = served.request(&self.text(HT, "methodName").unwrap(), &path);
        if let Some(body) = self.get(HT, "body") {
            let chars = body.text(CNT, "chars").unwrap();
            let bytes = match body.text(CNT, "characterEncoding").as_deref() {
                Some("UTF-16") => chars.encode_utf16().flat_map(u16::to_be_bytes).collect(),
                _ => chars.into_bytes(),
            };
            request = request.header("Content-Length", &bytes.len().to_string()).bytes(bytes);
        }
        let request = request.header("Host", HOST);
        self.headers().iter().fold(request, |request, [name, value]| request.header(name, value))
    }

    fn check(self, shell: &Shell, response: &Response, test: &str) {
        let is_expected = |status: &TermRef<'_>| match text(*status).rsplit('#').next().unwrap() {
            "OK" => response.status == 200,
            "Created" => response.status == 201,
            "NoContent" => response.status == 204,
            "NotFound" => response.status == 404,
            class => class == format!("StatusCode{}xx", response.status / 100),
        };
        let statuses = self.0.values(self.1, &format!("{MF}expectedStatus"));
        assert!(statuses.iter().any(is_expected), "{test}: {response:?}");
        for [name, value] in self.headers() {
            assert_eq!(response.header(&name), Some(&*value), "{test}");
        }
        if let Some(truth) = self.text(MF, "expectedBoolean") {
            assert_eq!(response.json()["boolean"].to_string(), truth, "{test}");
        }
        if let Some(kind) = self.text(MF, "expectedFormat") {
            let expected = if kind == "RDF" { "text/turtle" } else { "application/sparql-results" };
            assert!(response.header("content-type").unwrap().starts_with(expected), "{test}");
        }
        if let Some(body) = self.get(HT, "body") {
            shell.write("expected.ttl", body.text(CNT, "chars").unwrap());
            shell.write("found.ttl", &response.body);
            let compared = shell.run(&["compare", "expected.ttl", "found.ttl"]);
            assert_eq!(compared.status, 0, "{test}: {compared:?}");
        }
    }
}

/// Returns the number of tests.
fn play(manifest: &Manifest) -> usize {
    let shell = Shell::new();
    let served = Served::new(&shell, &["--writable", "--allow-host", HOST]);
    for test in manifest.tests() {
        served.update("DROP ALL").expect(204);
        for data in manifest.values(test, &format!("{UT}graphData")) {
            let file = manifest.file(manifest.value(data, &format!("{UT}graph")).unwrap());
            let name = text(manifest.value(data, rdfs::LABEL.as_str()).unwrap());
            let put = served.request("PUT", &format!("/store?graph={name}"));
            put.body("application/n-triples", std::fs::read(file).unwrap()).expect(201);
        }
        let requests = Message(manifest, test).get(MF, "action").unwrap().list("requests");
        assert!(!requests.is_empty());
        let mut location = String::new();
        for request in requests {
            let response = request.request(&served, &location).send();
            request.get(HT, "resp").unwrap().check(&shell, &response, &text(test));
            location = response.header("location").unwrap_or_default().to_owned();
        }
    }
    manifest.tests().len()
}

#[test]
fn the_manifests_of_both_protocols_pass() {
    let Some(suites) = suites() else { return };
    let (folder, base) = (suites.join("sparql/sparql11"), "http://w3c.example/");
    assert_eq!(play(&Manifest::read(&folder.join("protocol"), base)), 34);
    for (name, tests) in [("manifest-direct.ttl", 4), ("manifest-indirect.ttl", 9)] {
        let copy = Shell::new();
        let turtle = std::fs::read(folder.join("graph-store-protocol").join(name)).unwrap();
        copy.write("manifest.ttl", turtle);
        assert_eq!(play(&Manifest::read(&copy.path(""), base)), tests);
    }
}
