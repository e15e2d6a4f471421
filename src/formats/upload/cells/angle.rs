//! Longitudes and latitudes other than plain numbers: `36.12N`, `47°30'36"N`, `W 77 1.5`, `473036N`.

use super::{Fault, fold, is_among};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Axis {
    X,
    Y,
}

impl Axis {
    pub fn other(self) -> Self {
        if self == Self::X { Self::Y } else { Self::X }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Compass {
    North,
    South,
    East,
    West,
    /// The letter O, which is east in German and Dutch, and west in French, Spanish and Italian.
    O,
}

impl Compass {
    pub fn parse(text: &str) -> Option<Self> {
        let word = fold(text).replace(['.', ' '], "");
        let words = [
            (Self::North, "n north northern nord norte noord nb с сш 北 北緯 北纬"),
            (Self::South, "s south southern sud sued sur sul syd zuid z zb ю юш 南 南緯 南纬"),
            (Self::East, "e east eastern est este leste l ost oost ol в вд 東 东 東経 东经"),
            (Self::West, "w west western ouest oeste ovest vest wl з зд 西 西経 西经"),
            (Self::O, "o"),
        ];
        words.into_iter().find(|it| is_among(it.1, &word)).map(|it| it.0)
    }

    /// The half of `S`, `SW` or `S/W` that concerns an axis.
    pub fn along(axis: Axis, text: &str) -> Option<Self> {
        let letters = text.replace(['/', ',', ' '], "");
        let half = || match (letters.split_at_checked(1)?, axis) {
            ((_, rest), _) if rest.len() != 1 => None,
            ((half, _), Axis::Y) | ((_, half), Axis::X) => Self::parse(half),
        };
        Self::parse(text).or_else(half).filter(|compass| compass.axis() == axis)
    }

    pub fn axis(self) -> Axis {
        if matches!(self, Self::North | Self::South) { Axis::Y } else { Axis::X }
    }

    /// Gives degrees this side's sign. A minus that agrees with it says the same thing twice.
    pub fn sign(self, degrees: f64) -> Result<f64, Fault> {
        match self {
            Self::O => Err("has the letter O, which is east in some languages and west in \
                            others; write E or W"),
            Self::South | Self::West => Ok(0.0 - degrees.abs()),
            _ if degrees < 0.0 => Err("is negative, and yet said to be north or east"),
            _ => Ok(degrees),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Angle {
    /// Without the sign that the compass gives.
    pub degrees: f64,
    pub compass: Option<Compass>,
}

const MARKS: &str = "°º˚*:'′’‘´`\"″”“ \u{a0}度分秒";

/// Degrees, with minutes and seconds or without, and a compass point before or after them. A comma
/// is a decimal mark, since degrees have no thousands.
pub fn parse(text: &str) -> Option<Angle> {
    let first = text.find(|it: char| it.is_ascii_digit()).filter(|_| text.len() < 100)?;
    let last = text.rfind(|it: char| it.is_ascii_digit())? + 1;
    let (before, numbers, mut after) = (&text[..first], &text[first..last], &text[last..]);
    let is_mark = |it: char| MARKS.contains(it);
    let is_minus = |it: char| matches!(it, '-' | '\u{2212}' | '\u{2013}');

    let mut parts = [0.0; 3];
    let (mut count, mut is_whole) = (0, true);
    let is_number = |it: char| it.is_ascii_digit() || it == '.' || it == ',';
    for part in numbers.split(|it| !is_number(it)).filter(|part| !part.is_empty()) {
        if !is_whole {
            return None;
        }
        *parts.get_mut(count)? = part.parse().or_else(|_| part.replace(',', ".").parse()).ok()?;
        (count, is_whole) = (count + 1, !part.contains(['.', ',']));
    }
    for gap in numbers.split(is_number).map(|gap| gap.trim_matches(is_mark)) {
        if !gap.is_empty() && !is_among("- d deg m min", gap) {
            return None;
        }
    }
    // In `47d30m36s`, the last letter is the seconds, and not the south.
    let has_letters = numbers.contains(char::is_alphabetic);
    let units: &[&str] = match count {
        1 => &["degrees", "deg"],
        2 if has_letters => &["min", "m"],
        3 if has_letters => &["sec", "s"],
        _ => &[],
    };
    after = units.iter().find_map(|unit| after.trim_start().strip_prefix(unit)).unwrap_or(after);

    let word = before.trim_matches(|it| is_mark(it) || is_minus(it) || it == '+');
    let compass = match (word, after.trim_matches(is_mark)) {
        _ if before.ends_with(['.', ',']) => return None,
        ("", "") => None,
        (word, "") | ("", word) => Some(Compass::parse(word)?),
        _ => return None,
    };
    // Bare groups of digits could as well be a date, or thousands.
    let is_marked = text.contains(|it| it != ' ' && is_mark(it)) || has_letters;
    let is_spaced = count == 3 && !numbers.contains('-');
    if count > 1 && compass.is_none() && !is_marked && !is_spaced && is_whole {
        return None;
    }
    let size = match compass {
        Some(compass) if count == 1 => unpack(numbers, compass.axis()).unwrap_or(parts[0]),
        _ => join(parts)?,
    };
    Some(Angle { degrees: if before.contains(is_minus) { -size } else { size }, compass })
}

/// Degrees from degrees, minutes and seconds. Rounding may have made 60 of the last two.
pub fn join([degrees, minutes, seconds]: [f64; 3]) -> Option<f64> {
    let are_valid = [minutes, seconds].iter().all(|part| (0.0..=60.0).contains(part));
    if minutes == 0.0 && seconds == 0.0 {
        return Some(degrees);
    }
    are_valid.then(|| (degrees * 3600.0 + minutes * 60.0 + seconds) / 3600.0)
}

/// Aviation and GPS receivers run the digits together: `4730.6` and `473036` are both 47°30'36".
pub fn unpack(number: &str, axis: Axis) -> Option<f64> {
    let width = if axis == Axis::Y { 2 } else { 3 };
    let digits = number.bytes().take_while(u8::is_ascii_digit).count();
    let part = |text: &str| text.replace(',', ".").parse().ok();
    let (degrees, rest) = number.split_at_checked(width)?;
    match digits.checked_sub(width)? {
        2 => join([part(degrees)?, part(rest)?, 0.0]),
        4 => join([part(degrees)?, part(&rest[..2])?, part(&rest[2..])?]),
        _ => None,
    }
}

/// Whether it is like `61.512.345`, as a spreadsheet saves 61.512345 where a point marks thousands.
pub fn has_lost_its_decimal_mark(text: &str) -> bool {
    let is_grouped = |mark: char| {
        let mut groups = text.trim_start_matches('-').split(mark);
        let is_digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
        text.matches(mark).count() > 1
            && groups.next().is_some_and(is_digits)
            && groups.all(|group| group.len() == 3 && is_digits(group))
    };
    ['.', ',', ' ', '\u{a0}', '\''].into_iter().any(is_grouped)
}
