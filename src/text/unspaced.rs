//! Words in the scripts that do not set them apart: Chinese, Japanese, Thai, Lao, Khmer and Burmese,
//! and Korean, whose words carry their particles.
//!
//! Only a dictionary could tell where such a word ends, so a word is found wherever its characters
//! stand together. The index has each pair of neighbours, and a literal that has all the pairs of a word
//! is then read to see whether it has the word.

use std::borrow::Cow;
use std::ops::RangeInclusive;

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::{compose, decompose_canonical, is_combining_mark};

use crate::term::fold::fold;

const VOICING_MARK: char = '\u{3099}';

/// A combining mark belongs to the letter before it.
pub(super) fn is_word_char(c: char) -> bool {
    c.is_alphanumeric() || !c.is_ascii() && is_combining_mark(c)
}

/// The blocks of those scripts, which also have some punctuation.
pub(crate) const UNSPACED_BLOCKS: [RangeInclusive<char>; 13] = [
    // Thai and Lao; Myanmar and Khmer, with their extensions.
    '\u{E00}'..='\u{EFF}',
    '\u{1000}'..='\u{109F}',
    '\u{1780}'..='\u{17FF}',
    '\u{A9E0}'..='\u{A9FF}',
    '\u{AA60}'..='\u{AA7F}',
    // Hangul.
    '\u{1100}'..='\u{11FF}',
    '\u{A960}'..='\u{A97F}',
    '\u{AC00}'..='\u{D7FF}',
    // Kana, Bopomofo, Han and Yi, their half-width and compatibility forms, and the rare ones.
    '\u{3005}'..='\u{A4CF}',
    '\u{F900}'..='\u{FAFF}',
    '\u{FF66}'..='\u{FFDC}',
    '\u{1AFF0}'..='\u{1B16F}',
    '\u{20000}'..='\u{3FFFF}',
];

/// Whether it is a letter, a digit or a mark of one of those scripts.
pub(super) fn is_unspaced(c: char) -> bool {
    !c.is_ascii() && UNSPACED_BLOCKS.iter().any(|it| it.contains(&c)) && is_word_char(c)
}

pub(super) fn has_unspaced(text: &str) -> bool {
    !text.is_ascii() && text.chars().any(is_unspaced)
}

/// The text with each half-width, full-width, circled or squared form, and each radical, replaced by
/// the usual characters, and without the selectors of a glyph.
pub(super) fn usual_forms(text: &str) -> Cow<'_, str> {
    let is_form = |c| {
        matches!(c, '\u{2E80}'..='\u{2FDF}' | '\u{3200}'..='\u{33FF}' | '\u{F900}'..='\u{FAFF}'
            | '\u{FF01}'..='\u{FFEE}' | '\u{2F800}'..='\u{2FA1F}')
    };
    let is_selector = |c| matches!(c, '\u{FE00}'..='\u{FE0F}' | '\u{E0100}'..='\u{E01EF}');
    if text.is_ascii() || !text.contains(|c| is_form(c) || is_selector(c)) {
        return text.into();
    }
    let mut usual = String::with_capacity(text.len());
    for c in text.chars().filter(|&c| !is_selector(c)) {
        if !is_form(c) {
            usual.push(c);
            continue;
        }
        // A half-width voicing mark is a character of its own, and joins the kana before it.
        for c in [c].into_iter().nfkc() {
            let joined = usual.chars().next_back().and_then(|before| compose(before, c));
            joined.inspect(|_| _ = usual.pop());
            usual.push(joined.unwrap_or(c));
        }
    }
    usual.into()
}

/// A text as it is compared: in its usual forms, folded, and without the optional spaces between an
/// unspaced script and another.
fn comparable(text: &str) -> String {
    let folded = fold(&usual_forms(text));
    let mut joined = String::with_capacity(folded.len());
    for c in folded.chars() {
        let before = joined.strip_suffix(' ').and_then(|it| it.chars().next_back());
        if before.is_some_and(|it| {
            is_word_char(it) && is_word_char(c) && is_unspaced(it) != is_unspaced(c)
        }) {
            joined.pop();
        }
        joined.push(c);
    }
    joined
}

/// The text with each iteration mark replaced by the character that it repeats.
fn spelled_out(text: &str) -> String {
    let mut spelled = String::with_capacity(text.len());
    for c in text.chars() {
        let is_mark = |c| matches!(c, '々' | '〻' | 'ゝ' | 'ゞ' | 'ヽ' | 'ヾ');
        let before = spelled.chars().next_back().filter(|&it| is_mark(c) && is_unspaced(it));
        let Some(before) = before else {
            spelled.push(c);
            continue;
        };
        let mut unvoiced = None;
        decompose_canonical(before, |part| _ = unvoiced.get_or_insert(part));
        let unvoiced = unvoiced.unwrap_or(before);
        spelled.push(match c {
            '々' | '〻' => before,
            'ゞ' | 'ヾ' => compose(unvoiced, VOICING_MARK).unwrap_or(before),
            _ => unvoiced,
        });
    }
    spelled
}

/// The forms in which a literal's text is searched. The one that keeps its iteration marks is for a
/// word that starts with one.
pub(super) fn searched_forms(text: &str) -> impl Iterator<Item = String> {
    let kept = comparable(text);
    let spelled = spelled_out(&kept);
    [(spelled != kept).then_some(spelled), Some(kept)].into_iter().flatten()
}

/// Each unspaced character of a text together with the next one, or alone where none follows.
pub(super) fn pairs(text: &str) -> impl Iterator<Item = &str> {
    text.char_indices().filter(|&(_, c)| is_unspaced(c)).map(|(at, c)| {
        let next = text[at + c.len_utf8()..].chars().next().filter(|&next| is_unspaced(next));
        &text[at..at + c.len_utf8() + next.map_or(0, char::len_utf8)]
    })
}

/// Whether one word can end and another begin between two letters.
fn may_part(before: char, after: char) -> bool {
    // Thai and Lao write some vowels before their consonant, and Khmer and Burmese stack consonants.
    let needs_next = matches!(before, 'เ'..='ไ' | 'ເ'..='ໄ' | '\u{17D2}' | '\u{1039}');
    let needs_previous =
        is_combining_mark(after) || matches!(after, 'ะ' | 'า' | 'ำ' | 'ະ' | 'າ' | 'ຳ');
    (is_unspaced(before) || is_unspaced(after)) && !needs_next && !needs_previous
}

/// Whether `word` is in a text at a place where a word can start, and unless `is_prefix` also end.
pub(super) fn has_word(text: &str, word: &str, is_prefix: bool) -> bool {
    // A mark that these scripts do not have counts as the letter that it is on.
    let tells_script = |&c: &char| is_unspaced(c) || !is_combining_mark(c);
    let sides = |at: usize| (text[..at].chars().rfind(tells_script), text[at..].chars().next());
    let may_start = |&at: &usize| match sides(at) {
        (Some(before), first) if is_word_char(before) => {
            first.is_some_and(|it| may_part(before, it))
        }
        _ => true,
    };
    let may_end = |at: usize| match sides(at) {
        (last, Some(after)) if is_word_char(after) => last.is_some_and(|it| may_part(it, after)),
        _ => true,
    };
    let mut from = 0;
    while let Some(start) = text[from..].find(word).map(|at| from + at) {
        if may_start(&start) && (is_prefix || may_end(start + word.len())) {
            return true;
        }
        // The next match may overlap this one.
        let mut later = text[start..].char_indices().map(|(at, c)| start + at + c.len_utf8());
        let Some(next) = later.find(may_start) else { break };
        from = next;
    }
    false
}

/// A word with unspaced characters, as a search looks for it.
pub(super) struct Sought<'a> {
    written: &'a str,
    /// In the first of the [`searched_forms`].
    pub form: String,
    pub is_prefix: bool,
    /// Whether it has to be spelled just as it was written.
    pub is_exact: bool,
}

impl<'a> Sought<'a> {
    pub fn new(written: &'a str) -> Self {
        Self { written, form: spelled_out(&comparable(written)), is_prefix: false, is_exact: false }
    }

    /// Whether each literal with its pairs has it. The scripts from kana on have no marks to check.
    pub fn is_told_by_pairs(&self) -> bool {
        let is_whole = |c| c >= '\u{3005}' && is_unspaced(c);
        !self.is_exact && self.form.chars().nth(2).is_none() && self.form.chars().all(is_whole)
    }

    pub fn is_in(&self, text: &str) -> bool {
        match self.is_exact {
            true => has_word(&usual_forms(text), &usual_forms(self.written), false),
            false => searched_forms(text).any(|it| has_word(&it, &self.form, self.is_prefix)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_word_can_end_behind_a_mark_of_another_script() {
        assert!(has_word("é曛\u{59C}ot", "曛\u{59C}", false));
        assert!(has_word("曛\u{301}ot曛", "ot曛", false));
        assert!(!has_word("曛\u{301}ot", "曛", false));
        assert!(!has_word("曛e\u{301}t", "曛e\u{301}", false));
    }
}
