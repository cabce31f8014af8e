//! An HTTP server on loopback, for the client to talk to.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use tripledger::View;
use tripledger::sparql::{Options, Parser, ResultFormat};

#[derive(Clone, Debug)]
pub struct Request {
    /// The request line and the headers.
    pub head: String,
    pub body: String,
}

impl Request {
    pub fn path(&self) -> &str {
        self.head.split([' ', '?']).nth(1).unwrap()
    }

    /// From the URL or from the form in the body.
    pub fn parameter(&self, name: &str) -> Option<String> {
        let in_url = self.head.split(' ').nth(1)?.split_once('?').unwrap_or_default().1;
        let mut pairs = in_url.split('&').chain(self.body.split('&'));
        let mut pieces =
            pairs.find_map(|pair| pair.strip_prefix(name)?.strip_prefix('='))?.split('%');
        let mut bytes = pieces.next()?.as_bytes().to_vec();
        for piece in pieces {
            bytes.push(u8::from_str_radix(&piece[..2], 16).unwrap());
            bytes.extend(piece[2..].bytes());
        }
        String::from_utf8(bytes).ok()
    }

    /// The response of an endpoint that has this view.
    pub fn answer(&self, view: &View) -> String {
        let query = Parser::new().query(&self.parameter("query").unwrap()).unwrap();
        let mut body = Vec::new();
        query
            .run(view, &Options::new().allow_service(true))
            .unwrap()
            .write(&mut body, ResultFormat::Json)
            .unwrap();
        response("200 OK", ResultFormat::Json.media_type(), str::from_utf8(&body).unwrap())
    }
}

pub fn response(status: &str, media_type: &str, body: &str) -> String {
    let length = body.len();
    format!(
        "HTTP/1.1 {status}\r\ncontent-type: {media_type}\r\ncontent-length: {length}\r\nconnection: close\r\n\r\n{body}"
    )
}

pub struct Endpoint {
    /// Without a path.
    pub url: String,
    is_stopped: Arc<AtomicBool>,
}

impl Endpoint {
    /// A connection stays open, and silent, after what `respond` gives, until the client closes it.
    pub fn start(respond: impl Fn(Request) -> String + Send + Sync + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let (is_stopped, respond) = (Arc::new(AtomicBool::new(false)), Arc::new(respond));
        let stopped = is_stopped.clone();
        std::thread::spawn(move || {
            for stream in listener.incoming().take_while(|_| !stopped.load(Ordering::SeqCst)) {
                let respond = respond.clone();
                std::thread::spawn(move || serve(&stream?, &*respond));
            }
        });
        Self { url, is_stopped }
    }
}

fn serve(mut stream: &TcpStream, respond: &dyn Fn(Request) -> String) -> std::io::Result<u64> {
    let (mut reader, mut head) = (BufReader::new(stream), String::new());
    while reader.read_line(&mut head)? > 2 {}
    let length = head.lines().find_map(|line| line.strip_prefix("content-length: ")?.parse().ok());
    let body = std::io::read_to_string(reader.by_ref().take(length.unwrap_or(0)))?;
    stream.write_all(respond(Request { head, body }).as_bytes())?;
    std::io::copy(&mut reader, &mut std::io::sink())
}

impl Drop for Endpoint {
    fn drop(&mut self) {
        self.is_stopped.store(true, Ordering::SeqCst);
        let _ = TcpStream::connect(&self.url["http://".len()..]);
    }
}
