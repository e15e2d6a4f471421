//! The pieces in which a moment may come: a day, a time of day and a zone. All are in milliseconds.

use super::{Fault, fold, is_among};
use crate::formats::value::OFFSET_HOURS;

pub const MINUTE: f64 = 60_000.0;
pub const HOUR: f64 = 60.0 * MINUTE;
pub const DAY: f64 = 24.0 * HOUR;

/// Whether it looks like a day in any spelling, with no time but the midnight that exports add.
pub fn is_day(text: &str) -> bool {
    let (day, time) = text.split_once([' ', 'T']).unwrap_or((text, ""));
    day.split(['-', '/', '.']).filter(|part| part.parse::<u16>().is_ok()).count() == 3
        && time.chars().all(|it| "0:.".contains(it))
}

/// Whether the text of a moment says what its zone is.
pub fn has_zone(text: &str) -> bool {
    let time = text.split_once([' ', 'T', 't']).unwrap_or_default().1;
    time.contains(['Z', 'z', '+', '-']) || time.ends_with("UTC")
}

/// A time of day, such as `9:15`, `21:40:05`, `9:15 PM`, `9am`, `9h15`, `9.15 Uhr` or `0915`, and
/// the offset that follows it.
pub fn clock(text: &str) -> Option<(f64, Option<f64>)> {
    let text = fold(text).replace("a.m.", "am").replace("p.m.", "pm");
    let (text, zone) =
        text.split_at(text.find(['+', '-', 'z']).or(text.find("utc")).unwrap_or(text.len()));
    let zone = match zone {
        "" => None,
        // `09:00-11:00` is a span.
        _ if zone.starts_with('-') && text.matches(':').count() < 2 => return None,
        _ => Some(offset(zone).ok()?),
    };
    let digits = text.trim_end_matches(|it: char| !it.is_ascii_digit());
    let word = text[digits.len()..].trim();
    let mut parts: Vec<_> = digits.split([':', 'h']).collect();
    if let [only] = parts[..] {
        parts = match only.split_once('.') {
            Some((hour, minute)) if !word.is_empty() && word != "h" => vec![hour, minute],
            None if only.len() == 4 => vec![only.get(..2)?, only.get(2..)?],
            None if !word.is_empty() => parts,
            _ => return None,
        };
    }
    let part = |at: usize| parts.get(at).map_or(Some(0.0), |it| it.parse::<f64>().ok());
    let (hour, minute, second) = (part(0)?, part(1)?, part(2)?);
    let hour = match word {
        "am" | "pm" if !(1.0..=12.0).contains(&hour) => return None,
        "am" => hour % 12.0,
        "pm" => hour % 12.0 + 12.0,
        "" | "h" | "uhr" | "hrs" => hour,
        _ => return None,
    };
    let time = hour * HOUR + minute * MINUTE + (second * 1000.0 + 1e-6).floor();
    let is_valid = parts.len() <= 3 && minute < 60.0 && second < 61.0 && time <= DAY;
    is_valid.then_some((time, zone))
}

/// How far a zone such as `+02:00`, `-5`, `UTC` or `GMT+5:30` is ahead of UTC.
pub fn offset(text: &str) -> Result<f64, Fault> {
    const NO_OFFSET: Fault = "is not an offset from UTC. A zone's name is not looked up: write \
        its offset on that day, such as -05:00, there or after each time";
    let text = fold(text).replace('\u{2212}', "-");
    if is_among("z utc gmt etc/utc etc/gmt zulu", &text) {
        return Ok(0.0);
    }
    let signed = text.trim_start_matches("utc").trim_start_matches("gmt").trim();
    let size = signed.trim_start_matches(['+', '-']);
    let packed = || size.split_at_checked(2).filter(|_| size.len() == 4 && !size.contains('.'));
    let (hours, minutes) = size.split_once(':').or_else(packed).unwrap_or((size, "0"));
    let (Ok(hours), Ok(minutes @ 0..60)) = (hours.parse::<f64>(), minutes.parse::<u8>()) else {
        return Err(NO_OFFSET);
    };
    let hours =
        (hours + f64::from(minutes) / 60.0) * if signed.starts_with('-') { -1.0 } else { 1.0 };
    if OFFSET_HOURS.contains(&hours) { Ok((hours * HOUR).round()) } else { Err(NO_OFFSET) }
}

/// Whether it is surely meant as a time zone, where a zone could also be a district.
pub fn is_zone(text: &str) -> bool {
    let regions = "africa america antarctica asia atlantic australia europe indian pacific etc us";
    let names =
        "EST EDT CST CDT MST MDT PST PDT CET CEST EET EEST WET BST IST JST AEST AEDT MEZ MESZ";
    text.split_once('/').is_some_and(|it| is_among(regions, it.0))
        || is_among(names, text)
        || (text.len() > 2 && text.parse::<f64>().is_err() && offset(text).is_ok())
}
