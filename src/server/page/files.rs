//! The page's files, which are part of the binary.

use axum::body::Bytes;
use axum::http::header::{CONTENT_TYPE, ETAG, IF_NONE_MATCH};
use axum::http::{HeaderMap, StatusCode};
use axum::response::{IntoResponse, Response};

use super::bundle::bundle;
use crate::server::etag::hash;

/// The paths at which the page starts. Its script chooses the view.
const VIEWS: [&str; 8] =
    ["/", "/search", "/resource", "/triples", "/query", "/history", "/commit", "/compare"];

macro_rules! embed {
    ($($name:literal)*) => { &[$(($name, include_str!(concat!("web/", $name)))),*] };
}

const SCRIPTS: &[(&str, &str)] = embed! {
    "answers.js" "api.js" "author.js" "commits.js" "completion.js" "context.js" "diff-view.js"
    "diff.js" "dom.js" "downloads.js" "editor.js" "examples.js" "format.js" "header.js"
    "history-view.js" "icons.js" "log-filter.js" "main.js" "names.js" "neighbourhood.js"
    "overview.js" "owl.js" "plan.js" "preview.js" "query-output.js" "query-view.js"
    "resource-view.js" "results.js" "router.js" "rows.js" "search-box.js" "search-view.js"
    "sides.js" "sign-in.js" "start-view.js" "storage.js" "suggestions.js" "terms.js"
    "time-control.js" "timeline.js" "tokens.js" "trees.js" "triples-view.js" "undo.js" "urls.js"
    "vocabulary.js" "widgets.js" "words.js"
};
/// They are sent as one, in this order.
const STYLES: &[(&str, &str)] =
    embed! { "base.css" "layout.css" "widgets.css" "data.css" "history.css" "query.css" };

#[derive(Clone)]
pub(in crate::server) struct File {
    media_type: &'static str,
    tag: String,
    content: Bytes,
}

impl File {
    fn new(media_type: &'static str, content: impl Into<Bytes>) -> Self {
        let content = content.into();
        Self { media_type, tag: format!("\"{:x}\"", hash(&content)), content }
    }

    pub fn respond(self, request: &HeaderMap) -> Response {
        if request.get(IF_NONE_MATCH).is_some_and(|known| *known == self.tag) {
            return (StatusCode::NOT_MODIFIED, [(ETAG, self.tag)]).into_response();
        }
        ([(CONTENT_TYPE, self.media_type)], [(ETAG, self.tag)], self.content).into_response()
    }
}

/// Each file with its path.
pub(in crate::server) fn files() -> Vec<(&'static str, File)> {
    let html = File::new("text/html; charset=utf-8", include_str!("web/index.html"));
    let styles = String::from_iter(STYLES.iter().map(|(_, text)| *text));
    let others = [
        ("/page.js", File::new("text/javascript; charset=utf-8", bundle(SCRIPTS, "main.js"))),
        ("/page.css", File::new("text/css; charset=utf-8", styles)),
        ("/page/icon.svg", File::new("image/svg+xml", include_str!("web/icon.svg"))),
    ];
    VIEWS.map(|path| (path, html.clone())).into_iter().chain(others).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_script_and_style_sheet_is_served() {
        let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/src/server/page/web");
        for entry in std::fs::read_dir(folder).unwrap() {
            let name = entry.unwrap().file_name().into_string().unwrap();
            let is_listed = SCRIPTS.iter().chain(STYLES).any(|(listed, _)| *listed == name);
            assert_eq!(is_listed, name.ends_with(".js") || name.ends_with(".css"), "{name}");
        }
    }

    #[test]
    fn the_modules_have_no_cycle_and_only_forms_that_can_be_bundled() {
        let script = bundle(SCRIPTS, "main.js");
        for line in script.lines() {
            assert!(!line.starts_with("import ") && !line.starts_with("export "), "{line}");
        }
        for (name, _) in SCRIPTS {
            let made = script.find(&format!("\nmodules[\"{name}\"] = ")).expect(name);
            assert!(!script[..made].contains(&format!("modules[\"{name}\"]")), "{name}");
        }
    }
}
