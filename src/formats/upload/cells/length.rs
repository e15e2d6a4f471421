//! Lengths that may carry their unit, such as `5 km`.

use super::fold;
use crate::instance::length::metres_in;

/// The metres in a unit, with or without its accents.
pub fn unit(text: &str) -> Option<f64> {
    metres_in(&fold(text))
}

/// The number in a cell, and the metres in the unit that follows it.
pub fn split_unit(text: &str) -> (&str, Option<f64>) {
    if text.ends_with(|it: char| it.is_ascii_digit()) {
        return (text, None);
    }
    let number = text.trim_end_matches(|it: char| !it.is_numeric());
    match unit(&text[number.len()..]) {
        Some(metres) => (number, Some(metres)),
        None => (text, None),
    }
}
