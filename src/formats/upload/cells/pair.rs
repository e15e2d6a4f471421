//! Both coordinates in one cell: `(37.77, -122.43)`, `[8.1, 50.1]` or `47°30'N 19°03'E`.

use super::angle::{self, Angle, Compass};
use super::number;

#[derive(Clone, Copy, Debug)]
pub struct Pair {
    /// In the order in which they are written.
    pub parts: [Angle; 2],
    pub form: Form,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// `a, b` or `(a, b)`, as people copy it from a map: the latitude is first.
    Written,
    /// `[a, b]`, `a b`, or with a height, as programs write it, in either order.
    Listed,
}

pub fn parse(text: &str) -> Option<Pair> {
    // An address may stand before the brackets.
    let rounded = text.strip_suffix(')').and_then(|it| it.rsplit_once('(')).map(|it| it.1);
    let squared = text.strip_prefix('[').and_then(|it| it.strip_suffix(']'));
    let inside = rounded.or(squared).unwrap_or(text.trim_start_matches("geo:")).trim();
    if inside.len() > 200 {
        return None;
    }
    let is_bracketed = rounded.or(squared).is_some();
    for separator in [";", "|", "/", ", ", ",", " "] {
        // Otherwise it is one number with a decimal comma, or a fraction.
        let is_doubtful = matches!(separator, "," | "/") && !is_bracketed;
        if is_doubtful && !inside.contains(|it: char| it == '.' || it == '°' || it.is_alphabetic())
        {
            continue;
        }
        let mut parts = inside.split(separator).map(str::trim).filter(|part| !part.is_empty());
        let (Some(first), Some(second)) = (parts.next(), parts.next()) else { continue };
        let height = parts.next();
        let is_height = |it: &str| separator != " " && it.parse::<f64>().is_ok();
        if let (Some(first), Some(second), None) = (part(first), part(second), parts.next())
            && height.is_none_or(is_height)
            && first.compass.is_some() == second.compass.is_some()
        {
            let is_listed = squared.is_some() || separator == " " || height.is_some();
            let form = if is_listed { Form::Listed } else { Form::Written };
            return Some(Pair { parts: [first, second], form });
        }
    }
    by_compass(inside)
}

fn part(text: &str) -> Option<Angle> {
    let bare = text.strip_prefix('"').and_then(|it| it.strip_suffix('"')).unwrap_or(text);
    let plain = number::parse(bare, None).ok().map(|degrees| Angle { degrees, compass: None });
    plain.or_else(|| angle::parse(bare))
}

/// Splits where both halves are angles with compass points of different axes.
fn by_compass(text: &str) -> Option<Pair> {
    let letters = text.match_indices(['N', 'S', 'E', 'W', 'O']);
    letters.flat_map(|(at, _)| [at, at + 1]).find_map(|at| {
        let half = |half: &str| angle::parse(half.trim_matches([' ', ',', ';']));
        let parts = [half(&text[..at])?, half(&text[at..])?];
        let [first, second] = parts.map(|part| part.compass.map(Compass::axis));
        (first? != second?).then_some(Pair { parts, form: Form::Written })
    })
}
