//! Chooses the prefixes of a document.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashMapExt};
use oxiri::Iri;

use crate::term::Prefixes;
use crate::term::markup::{continues_name, is_name, starts_name};

/// Bounds the memory for data in which nearly every IRI has a namespace of its own.
const MAX_COUNTED: usize = 10_000;
const MAX_GENERATED: usize = 40;
/// A namespace that is used less often is not worth a line.
const MIN_USES: u64 = 3;

/// Counts how often each namespace is used.
pub(crate) struct NamespaceCounts<'a> {
    known: &'a Prefixes,
    /// Known namespaces that end inside a segment, such as `…/obo/GO_`, by their whole segments.
    longer: HashMap<&'a str, Vec<&'a str>>,
    uses: HashMap<String, u64>,
}

fn stem(iri: &str) -> &str {
    &iri[..iri.rfind(['/', '#']).or_else(|| iri.rfind(':')).map_or(0, |at| at + 1)]
}

impl<'a> NamespaceCounts<'a> {
    pub fn new(known: &'a Prefixes) -> Self {
        let mut longer: HashMap<_, Vec<_>> = HashMap::new();
        for (_, namespace) in known.iter().filter(|(_, namespace)| stem(namespace) != *namespace) {
            longer.entry(stem(namespace)).or_default().push(namespace);
        }
        let uses = known.iter().map(|(_, namespace)| (namespace.to_owned(), 0)).collect();
        Self { known, longer, uses }
    }

    /// Splits an IRI into a namespace and a name that Turtle takes without escapes.
    pub fn split<'i>(&self, iri: &'i str) -> Option<(&'i str, &'i str)> {
        let stem = stem(iri);
        let longer =
            self.longer.get(stem).into_iter().flatten().filter(|longer| iri.starts_with(**longer));
        let (namespace, name) =
            iri.split_at(longer.map(|longer| longer.len()).max().unwrap_or(stem.len()));
        let starts_well = name.chars().next().is_none_or(|c| starts_name(c) || c.is_ascii_digit());
        let is_plain = starts_well && name.chars().all(continues_name) && !name.ends_with('.');
        // A name may have characters that an IRI may not, such as U+FFFD.
        let is_valid = || name.is_ascii() || Iri::parse(iri).is_ok();
        (is_plain && !namespace.ends_with("//") && is_valid()).then_some((namespace, name))
    }

    pub fn count(&mut self, namespace: &str) {
        if let Some(uses) = self.uses.get_mut(namespace) {
            *uses += 1;
        } else if self.uses.len() < MAX_COUNTED {
            self.uses.insert(namespace.to_owned(), 1);
        }
    }

    /// The known prefixes that are used and that `is_usable` takes, and new ones for other
    /// namespaces that are used often. By namespace.
    pub fn choose(&self, is_usable: impl Fn(&str, &str) -> bool) -> HashMap<String, String> {
        let mut chosen = HashMap::new();
        for (alias, namespace) in
            self.known.iter().filter(|&(alias, namespace)| is_usable(alias, namespace))
        {
            if self.uses[namespace] > 0 {
                chosen.entry(namespace.to_owned()).or_insert_with(|| alias.to_owned());
            }
        }
        let is_wanted = |&(namespace, &uses): &(&String, &u64)| {
            let is_scheme = namespace.split_once(':').is_none_or(|(_, rest)| rest.is_empty());
            uses >= MIN_USES && !is_scheme && !chosen.contains_key(namespace)
        };
        let mut wanted: Vec<_> = self.uses.iter().filter(is_wanted).collect();
        wanted.sort_unstable_by_key(|&(namespace, &uses)| (std::cmp::Reverse(uses), namespace));
        for (namespace, _) in wanted.into_iter().take(MAX_GENERATED) {
            let word = word_for(namespace);
            let is_free = |alias: &String| {
                self.known.get(alias).is_none() && !chosen.values().any(|taken| taken == alias)
            };
            let alias = [word.clone()]
                .into_iter()
                .chain((2..).map(|number| format!("{word}{number}")))
                .find(is_free);
            chosen.extend(alias.map(|alias| (namespace.clone(), alias)));
        }
        chosen
    }
}

/// Whether a plain name makes a valid IRI with this namespace. Readers that can keep an invalid IRI may
/// still refuse it as a prefixed name.
pub(crate) fn takes_names(namespace: &str) -> bool {
    Iri::parse(namespace).is_ok() && Iri::parse(format!("{namespace}a")).is_ok()
}

/// The last word in a namespace that says something.
fn word_for(namespace: &str) -> String {
    const EMPTY_WORDS: [&str; 12] =
        ["com", "core", "html", "http", "https", "net", "org", "owl", "rdf", "ttl", "www", "ns"];
    let words = namespace.rsplit(|c: char| !c.is_ascii_alphanumeric()).map(str::to_ascii_lowercase);
    let mut telling =
        words.filter(|word| is_name(word) && word.len() <= 12 && !word.starts_with("xml"));
    telling.find(|word| !EMPTY_WORDS.contains(&&**word)).unwrap_or_else(|| "ns".to_owned())
}

/// The chosen prefixes in the order of their aliases.
pub(crate) fn by_alias(chosen: &HashMap<String, String>) -> BTreeMap<&str, &str> {
    chosen.iter().map(|(namespace, alias)| (&**alias, &**namespace)).collect()
}
