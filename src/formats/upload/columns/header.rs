//! A column as it is judged: the words of its header, and some of its values.

use crate::error::quoted;
use crate::formats::upload::cells::{fold, has_digit, is_among, number, without_accents};

/// Longer text is a sentence, and has no words worth looking up.
const LONGEST_HEADER: usize = 200;

pub struct Header<'a> {
    pub given: &'a str,
    /// See [`simplify`].
    pub simple: String,
    /// `stopLat_WGS84` has stop, lat, wgs and 84.
    pub words: Vec<String>,
    /// The words of a second header row, which gives units.
    pub remark: Vec<String>,
    /// The first values that are not empty. There are none while a header is sought.
    pub values: &'a [&'a str],
}

impl<'a> Header<'a> {
    pub fn new(given: &'a str, remark: &str, values: &'a [&'a str]) -> Self {
        let given = given.trim();
        Self { given, simple: simplify(given), words: words(given), remark: words(remark), values }
    }

    pub fn quoted(&self) -> String {
        quoted(self.given)
    }

    pub fn has_word(&self, among: &str) -> bool {
        self.words.iter().any(|word| is_among(among, word))
    }

    /// The words that may name a unit.
    pub fn hints(&self) -> impl Iterator<Item = &str> {
        self.words.iter().chain(&self.remark).map(String::as_str)
    }

    /// Whether there are values, and at least half of them pass a test.
    pub fn mostly(&self, test: impl Fn(&str) -> bool) -> bool {
        let passing = self.values.iter().filter(|value| test(value)).count();
        passing > 0 && 2 * passing >= self.values.len()
    }

    /// Whether there are values, and no number among them.
    pub fn is_text(&self) -> bool {
        !self.values.is_empty() && !self.values.iter().any(|value| has_digit(value))
    }

    /// Whether its numbers are too large for degrees.
    pub fn is_large(&self) -> bool {
        self.mostly(|value| number::magnitude(value).is_some_and(|size| size > 360.0))
    }

    /// Whether it numbers the rows, as the `X` that R adds does.
    pub fn is_counter(&self) -> bool {
        let counts_from =
            |first: usize| (first..).zip(self.values).all(|(n, it)| it.parse() == Ok(n));
        !self.values.is_empty() && (counts_from(0) || counts_from(1))
    }
}

/// A header in lower case, without accents, spaces, punctuation, or a unit that cannot change a value.
pub fn simplify(header: &str) -> String {
    let header = fold(header);
    let units = ["(deg)", "(degrees)", "(dd)", "(wgs84)", "(utc)"];
    let bare = units.iter().find_map(|unit| header.trim_end().strip_suffix(unit));
    bare.unwrap_or(&header).chars().filter(|character| character.is_alphanumeric()).collect()
}

/// Words end at punctuation, at a capital after a small letter, and between letters and digits.
pub fn words(header: &str) -> Vec<String> {
    let mut words: Vec<String> = Vec::new();
    if header.len() > LONGEST_HEADER {
        return words;
    }
    let letters: Vec<_> = without_accents(&header.replace('º', "°")).chars().collect();
    for (at, &letter) in letters.iter().enumerate().filter(|it| it.1.is_alphanumeric()) {
        let before = at.checked_sub(1).map_or(' ', |at| letters[at]);
        let starts_word = letters.get(at + 1).is_some_and(|next| next.is_lowercase());
        let is_new = !before.is_alphanumeric()
            || before.is_numeric() != letter.is_numeric()
            || (letter.is_uppercase() && (before.is_lowercase() || starts_word));
        match words.last_mut().filter(|_| !is_new) {
            Some(word) => word.extend(letter.to_lowercase()),
            None => words.push(letter.to_lowercase().collect()),
        }
    }
    words
}
