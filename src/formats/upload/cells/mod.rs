//! Stage 3, Cells: one parser for each kind of value. Each takes the text of one cell, and knows
//! nothing of its row or column. A fault continues a sentence about the value: "is not a number".

pub mod angle;
pub mod decimal;
pub mod geometry;
pub mod length;
pub mod moment;
pub mod number;
pub mod pair;

use std::borrow::Cow;

use unicode_normalization::UnicodeNormalization;

pub type Fault = &'static str;

/// Text in lower case, with plain letters for accented and full-width ones.
pub fn fold(text: &str) -> Cow<'_, str> {
    if text.bytes().all(|byte| byte.is_ascii() && !byte.is_ascii_uppercase()) {
        return text.into();
    }
    without_accents(text).to_lowercase().into()
}

pub fn without_accents(text: &str) -> String {
    if text.is_ascii() {
        return text.into();
    }
    text.nfkd().filter(|it| !('\u{300}'..='\u{36f}').contains(it)).nfc().collect()
}

/// Whether a word is in a list of words with spaces between them.
pub fn is_among(words: &str, word: &str) -> bool {
    words.split_ascii_whitespace().any(|known| known.eq_ignore_ascii_case(word))
}

pub fn has_digit(text: &str) -> bool {
    text.contains(char::is_numeric)
}
