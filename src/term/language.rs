//! Matching language tags.

/// Whether a language tag is within a range, by the extended filtering of RFC 4647.
///
/// Case does not matter, `*` stands for any subtags, and a range matches the longer tags that start
/// with it. The empty tag, of a literal without a language, matches nothing.
///
/// ```
/// use tripledger::term::language_matches;
///
/// assert!(language_matches("en-GB", "en") && language_matches("de-Latn-CH", "*-ch"));
/// assert!(!language_matches("en", "en-GB"));
/// ```
pub fn language_matches(tag: &str, range: &str) -> bool {
    let (mut subtags, mut wanted) = (tag.split('-'), range.split('-'));
    let (Some(language), Some(first)) = (subtags.next(), wanted.next()) else { return false };
    if tag.is_empty() || !(matches!(first, "" | "*") || first.eq_ignore_ascii_case(language)) {
        return false;
    }
    wanted.filter(|&subtag| subtag != "*").all(|subtag| {
        // A subtag of one character starts an extension, which a range cannot pass over.
        let found = subtags.find(|it| it.eq_ignore_ascii_case(subtag) || it.len() == 1);
        found.is_some_and(|it| it.eq_ignore_ascii_case(subtag))
    })
}

#[cfg(test)]
mod tests {
    use super::language_matches;

    #[test]
    fn a_range_passes_over_subtags_but_not_over_an_extension() {
        for range in ["de-*-DE", "de-DE"] {
            for tag in ["de-DE", "de-de", "de-Latn-DE", "de-DE-x-goethe", "de-Latn-DE-1996"] {
                assert!(language_matches(tag, range), "{tag} {range}");
            }
            for tag in ["de", "de-x-DE", "de-Deva", "deu-DE", ""] {
                assert!(!language_matches(tag, range), "{tag} {range}");
            }
        }
        assert!(language_matches("nl", "*") && !language_matches("", "*"));
    }
}
