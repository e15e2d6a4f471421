//! Numbers as people and spreadsheets write them.

use unicode_normalization::UnicodeNormalization;

use super::decimal::Style;
use super::{Fault, fold, is_among};
use crate::formats::value::Kind;
use crate::instance::number::Number;

/// `style` is the file's way with decimal marks. JSON has none: its mark is the point.
pub fn parse(text: &str, style: Option<Style>) -> Result<f64, Fault> {
    // Most numbers are short and plain, and need no second look.
    if style.is_none_or(|style| style.is_plain())
        && let Ok(value) = text.parse::<f64>()
        && value.abs() < Number::MAX_EXACT_INTEGER
    {
        return Ok(value);
    }
    let read = |text: &str| match style {
        Some(style) => Kind::Number.parse(&style.plain(text)?),
        None => Kind::Number.parse(text),
    };
    read(text).or_else(|fault| match respell(text) {
        Some(plain) => read(&plain),
        None => Err(diagnose(text).unwrap_or(fault)),
    })
}

/// The plain spelling of full-width digits, of `5-` and `(5)` for -5, and of the apostrophe that
/// keeps a number text in a spreadsheet.
fn respell(text: &str) -> Option<String> {
    let is_bare = |it: &&str| it.starts_with(|it: char| it.is_ascii_digit()) && !it.contains(", ");
    let bracketed = text.strip_prefix('(').and_then(|it| it.strip_suffix(')'));
    if let Some(size) = bracketed.or(text.strip_suffix(['-', '\u{2212}'])).filter(is_bare) {
        return Some(format!("-{size}"));
    }
    let is_wide = text.contains(|it| ('０'..='９').contains(&it));
    is_wide.then(|| text.nfkc().collect()).or(text.strip_prefix('\'').map(String::from))
}

/// Names the damage that spreadsheets do to numbers.
fn diagnose(text: &str) -> Option<Fault> {
    const MONTHS: &str = "jan feb mar mrz apr may mai jun jul aug sep oct okt nov dec dez";
    if is_spreadsheet_error(text) {
        return Some(
            "is a spreadsheet's error, not a number; mend its formula, or widen its column",
        );
    }
    let folded = fold(text);
    let parts: Vec<_> = folded.split(['.', '-', ' ']).filter(|part| !part.is_empty()).collect();
    let is_digits = |part: &&str| part.bytes().all(|byte| byte.is_ascii_digit());
    let has_month = parts.iter().any(|part| is_among(MONTHS, part));
    if parts.len() == 2 && has_month && parts.iter().any(is_digits) {
        return Some(
            "is not a number: a spreadsheet seems to have taken one for a date. Import the \
             original file again, with this column as text",
        );
    }
    None
}

pub fn is_spreadsheet_error(text: &str) -> bool {
    let errors = "#N/A #NV #N/D #DIV/0! #REF! #VALUE! #WERT! #BEZUG! #NAME? #NUM! #NULL! #ERROR!";
    is_among(errors, text) || (text.len() > 2 && text.bytes().all(|byte| byte == b'#'))
}

/// A cost without its currency's sign, and that sign.
pub fn split_currency(text: &str) -> (&str, Option<char>) {
    let signed =
        |sign| Some((text.strip_prefix(sign).or(text.strip_suffix(sign))?.trim(), Some(sign)));
    ['$', '€', '£', '¥', '₹', '₩', '₽', '₺'].into_iter().find_map(signed).unwrap_or((text, None))
}

/// Roughly the size of a number in any spelling, to judge a column by.
pub fn magnitude(text: &str) -> Option<f64> {
    let text = text.trim_start_matches(['-', '+', '\u{2212}']);
    let plain = || text.replace(if text.contains('.') { "," } else { " " }, "").replace(',', ".");
    text.parse().or_else(|_| plain().parse()).ok().filter(|size: &f64| size.is_finite())
}
