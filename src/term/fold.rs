//! Text without case and diacritics, which is how all text matching sees it.

use unicode_normalization::UnicodeNormalization;

/// The marks that decorate a letter. Indic vowel signs and the kana voicing marks make another
/// letter, so they are not among them.
fn is_diacritic(c: char) -> bool {
    matches!(c,
        '\u{300}'..='\u{36F}' | '\u{1AB0}'..='\u{1AFF}' | '\u{1DC0}'..='\u{1DFF}'
        | '\u{20D0}'..='\u{20FF}' | '\u{FE20}'..='\u{FE2F}'
        // Hebrew points and Arabic vowel marks.
        | '\u{591}'..='\u{5BD}' | '\u{5BF}' | '\u{5C1}' | '\u{5C2}' | '\u{5C4}' | '\u{5C5}'
        | '\u{5C7}' | '\u{64B}'..='\u{65F}' | '\u{670}')
}

/// Only mappings from one character to one apply, so `ß` does not become `SS`.
fn upper(c: char) -> char {
    fn single(c: char, mut mapped: impl ExactSizeIterator<Item = char>) -> char {
        if mapped.len() == 1 { mapped.next().unwrap_or(c) } else { c }
    }
    // By way of lower case, which joins the capitals that share a small letter.
    let lower = single(c, c.to_lowercase());
    single(lower, lower.to_uppercase())
}

/// `text` in upper case and without diacritics.
pub(crate) fn fold(text: &str) -> String {
    if text.is_ascii() {
        return text.to_ascii_uppercase();
    }
    // Composing again keeps a Hangul syllable from matching a part of another.
    text.nfd().filter(|&c| !is_diacritic(c)).map(upper).nfc().collect()
}

#[cfg(test)]
mod tests {
    use super::fold;

    #[test]
    fn case_and_diacritics_fall_away() {
        for (a, b) in [
            ("Café", "CAFE"),
            ("cafe\u{301}", "café"),
            ("ΟΔΌΣ", "οδος"),
            ("İstanbul", "istanbul"),
            ("STRAẞE", "straße"),
            ("שָׁלוֹם", "שלום"),
        ] {
            assert_eq!(fold(a), fold(b));
        }
    }

    #[test]
    fn folding_twice_changes_nothing_more() {
        for c in ('\0'..='\u{1FFFF}').map(String::from) {
            assert_eq!(fold(&fold(&c)), fold(&c), "{c:?}");
        }
    }

    #[test]
    fn other_letters_stay_apart() {
        for (a, b) in [("ß", "ss"), ("ø", "o"), ("が", "か"), ("कुल", "कल")] {
            assert_ne!(fold(a), fold(b));
        }
        assert!(!fold("한").starts_with(&fold("하")));
    }
}
