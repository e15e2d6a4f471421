//! One field's value, read from text or JSON.

use std::borrow::Cow;
use std::ops::RangeInclusive;

use jiff::civil::DateTime;
use jiff::fmt::temporal::Pieces;
use serde_json::value::RawValue;

use crate::error::quoted;
use crate::instance::number::{Moment, Number};
use crate::instance::settings::{Opens, Space};
use crate::instance::{Field, Schema};

/// How far ahead of UTC the world's zones are.
pub const OFFSET_HOURS: RangeInclusive<f64> = -12.0..=14.0;

/// What a field holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Number,
    Moment,
    Direction,
    Flag,
}

impl Kind {
    pub fn of(schema: &Schema, field: Field) -> Self {
        match field {
            Field::Opens => Self::Direction,
            Field::Pinned => Self::Flag,
            _ if schema.settings.space == Space::Time && field.is_of_figure() => Self::Moment,
            _ => Self::Number,
        }
    }

    /// Reads trimmed text. The error continues a sentence about the value.
    pub fn parse(self, text: &str) -> Result<f64, &'static str> {
        let is_any = |words: &[&str]| words.iter().any(|word| word.eq_ignore_ascii_case(text));
        match self {
            Self::Number => number(text),
            Self::Moment => moment(text),
            Self::Direction => Opens::ALL
                .into_iter()
                .find(|opens| is_any(&[opens.name()]))
                .map(Opens::code)
                .ok_or("is not one of ne, nw, se and sw"),
            Self::Flag if is_any(&["true", "t", "yes", "y", "1", "1.0"]) => Ok(1.0),
            Self::Flag if is_any(&["false", "f", "no", "n", "0", "0.0"]) => Ok(0.0),
            // A spreadsheet saves these in its own language.
            Self::Flag if is_any(&["wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar"]) => {
                Ok(1.0)
            }
            Self::Flag if is_any(&["falsch", "faux", "falso", "onwaar"]) => Ok(0.0),
            Self::Flag => Err("is neither true nor false"),
        }
    }
}

pub fn explain(field: Field, text: &str, fault: &str) -> String {
    format!("{} ({}) {fault}", field.name(), quoted(text))
}

fn number(text: &str) -> Result<f64, &'static str> {
    let Ok(value) = text.parse::<f64>() else {
        if text.contains(['\u{2212}', '\u{2013}']) {
            return number(&text.replace(['\u{2212}', '\u{2013}'], "-"));
        }
        return Err(match moment(text) {
            Ok(_) => "is a time, not a number; times need an instance created with space time",
            Err(_) => "is not a number",
        });
    };
    if !value.is_finite() {
        return Err("is not a finite number");
    }
    let digits = text.trim_start_matches(['-', '+', '0']);
    if value.abs() >= Number::MAX_EXACT_INTEGER
        && digits.bytes().all(|byte| byte.is_ascii_digit())
        && format!("{:.0}", value.abs()) != digits
    {
        return Err("is an integer that a double cannot hold exactly; use a larger unit");
    }
    Ok(value)
}

/// Milliseconds since 1970. Only spellings that begin with the year are read.
fn moment(text: &str) -> Result<f64, &'static str> {
    const NOT_A_TIME: &str = "is not a time such as 2026-03-31T14:05:00+01:00, 2026-03-31 14:05 \
        or 2026-03-31. A zone is an offset, and the year comes first: the order of day and month \
        is never guessed";
    const NO_SUCH_TIME: &str = "names no day or hour that exists, or is not spelled like \
        2026-03-31T14:05:00+01:00, 2026-03-31 14:05 or 2026-03-31. A zone is an offset";
    const SPAN: &str = "looks like a span of hours, or has an offset that no zone has; give the \
        start and the end each a day and a time of its own";
    // Longer than any spelling, and a bound on the work below.
    if text.len() > 100 {
        return Err(NOT_A_TIME);
    }
    // Without this, a count of seconds that has eight digits could pass for a date.
    if !matches!(text.as_bytes().get(4), Some(b'-' | b'/')) {
        return Err(match text.parse::<f64>() {
            Ok(_) => "is a number, and this instance takes times such as 2026-03-31T14:05:00Z",
            Err(_) => NOT_A_TIME,
        });
    }
    if is_span(text) {
        return Err(SPAN);
    }
    // Rosters end a day at 24:00, which is the start of the next.
    if let Some((day, rest)) = text.split_once("T24:00").or_else(|| text.split_once(" 24:00")) {
        let start = moment(&format!("{day} 00:00{rest}"))?;
        let zone = rest.trim_start_matches([':', '0', '.']);
        return Some(start + 86_400_000.0)
            .filter(|end| Moment::RANGE.contains(end) && !zone.starts_with(char::is_numeric))
            .ok_or(NO_SUCH_TIME);
    }
    let tidied;
    let pieces = match Pieces::parse(text) {
        Ok(pieces) => pieces,
        Err(_) => {
            let slashless = text.replacen('/', "-", if text.as_bytes()[4] == b'/' { 2 } else { 0 });
            tidied = slashless.trim_end_matches(" UTC").replace(" +", "+").replace(" -", "-");
            // Spreadsheets leave out leading zeros, and may count hours to twelve.
            let loosely = |time| DateTime::strptime(format!("%Y-%m-%d{time}"), &tidied).ok();
            let times = [" %H:%M:%S", " %H:%M", " %I:%M:%S %p", " %I:%M %p", ""];
            let loose = || times.into_iter().find_map(loosely).map(Pieces::from);
            Pieces::parse(&tidied).ok().or_else(loose).ok_or(NO_SUCH_TIME)?
        }
    };
    let offset = pieces.to_numeric_offset();
    if offset.is_none() && pieces.time_zone_annotation().is_some() {
        return Err("names a time zone but no offset; add one, as in 14:05:00+01:00");
    }
    if offset.is_some_and(|it| !OFFSET_HOURS.contains(&(f64::from(it.seconds()) / 3600.0))) {
        return Err(SPAN);
    }
    let local = pieces.date().to_datetime(pieces.time().unwrap_or_default());
    let nanoseconds = local.duration_since(Moment::EPOCH).as_nanos();
    let offset = offset.map_or(0, |offset| i128::from(offset.seconds()) * 1000);
    Some((nanoseconds.div_euclid(1_000_000) - offset) as f64)
        .filter(|milliseconds| Moment::RANGE.contains(milliseconds))
        .ok_or("lies outside the years 0 to 9999")
}

/// Whether it is like `2026-03-31 08:00-12:00`. Up to -10:00, that is more likely an offset.
fn is_span(text: &str) -> bool {
    let Some((_, hours)) = text.split_once(' ') else { return false };
    let Some((start, end)) = hours.split_once(['-', '\u{2013}']) else { return false };
    let clock = |time: &str| {
        let (hour, minute) = time.trim().split_once(':')?;
        hour.parse::<u8>().ok().zip(minute.parse::<u8>().ok())
    };
    let is_no_offset = end.starts_with(' ') || !hours.contains('-');
    clock(start)
        .zip(clock(end))
        .is_some_and(|(start, end)| is_no_offset || (start < end && end > (10, 0)))
}

/// The text of a JSON string.
pub fn string(raw: &RawValue) -> Option<Cow<'_, str>> {
    let inner = raw.get().strip_prefix('"')?.strip_suffix('"')?;
    if inner.contains('\\') {
        return serde_json::from_str(raw.get()).ok().map(Cow::Owned);
    }
    Some(Cow::Borrowed(inner))
}

/// Whether JSON spells a number so, as it does not `007` or `+5`.
pub fn is_json_number(text: &str) -> bool {
    text.trim() == text && serde_json::from_str::<f64>(text).is_ok()
}

pub fn is_null(raw: &RawValue) -> bool {
    raw.get() == "null"
}

/// An id from a JSON string, or the digits of a whole number, which GIS exports spell `17.0`.
pub fn id(raw: &RawValue) -> Result<Cow<'_, str>, String> {
    let whole = match raw.get().split_once('.') {
        // Past 15 digits, the double that it was has lost some.
        Some((whole, zeros)) if whole.len() <= 15 && zeros.bytes().all(|it| it == b'0') => whole,
        _ => raw.get(),
    };
    let digits = whole.strip_prefix('-').unwrap_or(whole);
    let id = match string(raw) {
        Some(text) => text,
        None if digits.bytes().all(|byte| byte.is_ascii_digit()) => Cow::Borrowed(whole),
        None => {
            return Err(format!("the id ({}) must be a string or an integer", quoted(raw.get())));
        }
    };
    crate::instance::check_id(&id).map(|()| id)
}

/// A field from JSON of the type that the contract gives it.
pub fn from_json(schema: &Schema, field: Field, raw: &RawValue) -> Result<f64, String> {
    let kind = Kind::of(schema, field);
    let text = string(raw);
    let spelled = text.as_deref().unwrap_or(raw.get());
    let parsed = match (kind, text.is_some()) {
        (Kind::Flag, true) => Err("must be true or false, without quotes"),
        (Kind::Flag, _) if !matches!(spelled, "true" | "false") => Err("must be true or false"),
        (Kind::Number, true) => kind.parse(spelled).and(Err("must be a number, without quotes")),
        _ => kind.parse(spelled),
    };
    parsed.map_err(|fault| explain(field, spelled, fault))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_exact_or_refused() {
        assert_eq!(number("9007199254740992"), Ok(9007199254740992.0));
        assert_eq!(number("-100000000000000000000"), Ok(-1e20));
        assert_eq!(number("\u{2212}1.5e\u{2212}3"), Ok(-0.0015));
        for text in ["9007199254740993", "100000000000000000001", "NaN", "inf", "1e999", "", "1 2"]
        {
            assert!(number(text).is_err(), "{text}");
        }
    }

    #[test]
    fn numbers_read_back_as_they_are_spelled() {
        let mut random = fastrand::Rng::with_seed(6);
        let doubles = (0..5000).map(|_| f64::from_bits(random.u64(..))).filter(|x| x.is_finite());
        for value in doubles.chain([0.0, -0.0, 3.0, 1e15, 9007199254740994.0, 1e22]) {
            let json = serde_json::to_string(&Number(value)).unwrap();
            for text in [Number(value).to_string(), json] {
                assert_eq!(number(&text).map(f64::to_bits), Ok(value.to_bits()), "{text}");
            }
        }
    }

    #[test]
    fn times_are_read_year_first_and_spelled_in_utc() {
        for (text, utc) in [
            ("2026-03-31T14:05:00+02:00", "2026-03-31T12:05:00Z"),
            ("2026-03-31 14:05", "2026-03-31T14:05:00Z"),
            ("2026/3/1 9:05", "2026-03-01T09:05:00Z"),
            ("2026-03-31 24:00", "2026-04-01T00:00:00Z"),
            ("2026-03-31T24:00:00+02:00", "2026-03-31T22:00:00Z"),
            ("2026-03-31 01:00-05:00", "2026-03-31T06:00:00Z"),
            ("2026-03-31T08:00-12:00", "2026-03-31T20:00:00Z"),
            ("2026-03-31 14:00+14:00", "2026-03-31T00:00:00Z"),
            ("2026-3-1", "2026-03-01T00:00:00Z"),
            ("2026-03-31 1:30 PM", "2026-03-31T13:30:00Z"),
            ("2026-03-31", "2026-03-31T00:00:00Z"),
            ("2026/03/31 14:05:09 -0130", "2026-03-31T15:35:09Z"),
            ("2026-03-31 14:05:00 UTC", "2026-03-31T14:05:00Z"),
            ("1969-12-31t23:59:59.9999z", "1969-12-31T23:59:59.999Z"),
            ("2026-03-31T14:05:00.5+01:00[Europe/London]", "2026-03-31T13:05:00.500Z"),
            ("9999-12-31T23:59:59Z", "9999-12-31T23:59:59Z"),
        ] {
            assert_eq!(Moment(moment(text).unwrap()).to_string(), utc);
        }
        for text in [
            "01/02/2026",
            "31.03.2026",
            "20260331",
            "2026-02-30",
            "2026-03-31T14:05[CET]",
            "2026-03-31 24:00:01",
            "2026-03-31 24:30",
            "2026-03-31 09:00-17:00",
            "2026-03-31 08:00-12:00",
            "2026-03-31 09:00 - 10:00",
            "2026-03-31T22:00:00+15:00",
        ] {
            assert!(moment(text).is_err(), "{text}");
        }
    }
}
