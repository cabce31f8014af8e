//! Where a graph's files lie, and what their names say.

use std::fs;
use std::path::{Path, PathBuf};

use sha2::{Digest, Sha256};

use super::terms::{LEDGER, text};

fn readable(graph: &[u8]) -> String {
    let Some(name) = graph.get(1..) else { return "default".into() };
    let part = text(name).rsplit(['/', '#', ':']).find(|part| !part.is_empty()).unwrap_or("");
    let runs = part.split(|it: char| !it.is_ascii_alphanumeric()).filter(|run| !run.is_empty());
    let mut joined = runs.collect::<Vec<_>>().join("_").to_ascii_lowercase();
    joined.truncate(40);
    if joined.is_empty() { "graph".into() } else { joined }
}

/// The path from the store to a graph's file, in `graphs` or in `history`.
pub fn path(area: &str, graph: &[u8], ending: &str) -> PathBuf {
    if graph == LEDGER {
        return Path::new(if area == "graphs" { "" } else { area })
            .join(format!("ledger.{ending}"));
    }
    let hash: String = Sha256::digest(graph)[..16].iter().map(|it| format!("{it:02x}")).collect();
    format!("{area}/{}/{}-{hash}.{ending}", &hash[..2], readable(graph)).into()
}

/// What follows the stem in a file's name.
pub fn ending(path: &Path) -> &str {
    path.file_name().unwrap().to_str().unwrap().split_once('.').map_or("", |(_, ending)| ending)
}

/// The files of the ledger and of all graphs in an area, as paths from the store.
pub fn list(store: &Path, area: &str) -> Vec<PathBuf> {
    let entries = |dir: &Path| -> Vec<PathBuf> {
        let found = fs::read_dir(store.join(dir)).into_iter().flatten();
        found.map(|entry| dir.join(entry.unwrap().file_name())).collect()
    };
    let mut found = entries(path(area, LEDGER, "").parent().unwrap());
    found.retain(|it| *it == path(area, LEDGER, ending(it)));
    found.extend(entries(Path::new(area)).iter().flat_map(|dir| entries(dir)));
    found
}
