//! Decimal points and decimal commas. `1,234` and `1.234` are each read only where the rest of the
//! file, or the client, has settled what they mean.

use std::borrow::Cow;

use crate::formats::upload::options::Decimal;

impl Decimal {
    /// The decimal mark, and the mark between thousands that goes with it.
    fn marks(self) -> (char, char) {
        match self {
            Self::Point => ('.', ','),
            Self::Comma => (',', '.'),
        }
    }
}

/// Marks between thousands that are never a decimal mark.
const GAPS: [char; 5] = [' ', '\u{a0}', '\u{202f}', '\'', '\u{2019}'];

/// What the numbers of a file show.
#[derive(Debug, Default)]
pub struct Survey {
    /// By [`Decimal`]: whether some number can be read only that way.
    proven: [bool; 2],
    /// Whether some number can be read only with marks between thousands.
    grouped: bool,
    has_commas: bool,
}

impl Survey {
    /// `small` numbers, such as degrees, never have thousands.
    pub fn see(&mut self, text: &str, small: bool) {
        self.has_commas |= text.contains(',');
        let readings = [Decimal::Point, Decimal::Comma].map(|decimal| {
            let (mark, thousands) = decimal.marks();
            let has_thousands = text.contains(thousands);
            let whole = text.split(mark).next().unwrap_or_default();
            let possible = text.matches(mark).count() <= 1
                && (!has_thousands
                    || (!small
                        && !text[whole.len()..].contains(thousands)
                        && is_grouped(whole, &[thousands])));
            possible.then_some(has_thousands)
        });
        let numeric = text
            .chars()
            .all(|it| it.is_ascii_digit() || "+-\u{2212}.,eE".contains(it) || GAPS.contains(&it));
        if let ([Some(grouped), None] | [None, Some(grouped)], true) = (readings, numeric) {
            self.proven[usize::from(readings[0].is_none())] = true;
            self.grouped |= grouped;
        }
    }

    /// Whether there are commas, and nothing shows what they mean.
    pub fn rests_on_habit(&self) -> bool {
        self.has_commas && self.proven == [false; 2]
    }

    /// `habit` is the mark that files with this delimiter usually have.
    pub fn conclude(self, habit: Decimal) -> Style {
        match self.proven {
            [true, false] => Style { grouped: self.grouped, ..Style::stated(Decimal::Point) },
            [false, true] => Style { grouped: self.grouped, ..Style::stated(Decimal::Comma) },
            [mixed, _] => Style { decimal: habit, is_settled: false, grouped: false, mixed },
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Style {
    decimal: Decimal,
    /// Whether the client or some number has shown that this is the decimal mark.
    is_settled: bool,
    grouped: bool,
    /// Whether the file has both decimal marks, so that neither settles a doubtful number.
    mixed: bool,
}

impl Style {
    pub fn stated(decimal: Decimal) -> Self {
        Self { decimal, is_settled: true, grouped: true, mixed: false }
    }

    /// For a column that counts people, where the other mark can only be one between thousands.
    pub fn for_counts(self) -> Self {
        Self { grouped: self.grouped || self.is_settled, ..self }
    }

    /// Whether a point is always the decimal mark.
    pub fn is_plain(&self) -> bool {
        self.decimal == Decimal::Point && !self.mixed
    }

    /// The number with a decimal point, and nothing between its thousands.
    pub fn plain<'a>(&self, text: &'a str) -> Result<Cow<'a, str>, &'static str> {
        const DOUBTFUL: &str = "could have a decimal mark or a mark between thousands; say which \
            mark is the decimal one with ?decimal=point or ?decimal=comma";
        let usual = |byte: u8| byte.is_ascii_digit() || matches!(byte, b'.' | b'-');
        if self.is_plain() && text.bytes().all(usual) {
            return Ok(text.into());
        }
        let (mark, thousands) = self.decimal.marks();
        let (whole, fraction) = text.split_once(mark).map_or((text, None), |(a, b)| (a, Some(b)));
        let whole: Cow<'_, str> = if is_grouped(whole, &GAPS) {
            whole.replace(GAPS, "").into()
        } else if is_grouped(whole, &[thousands]) {
            if !self.grouped {
                return Err(DOUBTFUL);
            }
            whole.replace(thousands, "").into()
        } else if whole.contains(thousands)
            && whole.replacen(thousands, ".", 1).parse::<f64>().is_ok()
        {
            return Err(
                "has another decimal mark than the file's other numbers; use one throughout",
            );
        } else {
            whole.into()
        };
        if self.mixed && is_grouped(text, &[mark]) {
            return Err(DOUBTFUL);
        }
        Ok(fraction.map_or_else(|| whole.clone(), |fraction| format!("{whole}.{fraction}").into()))
    }
}

/// Whether it is a whole number with one of these marks between its thousands.
fn is_grouped(whole: &str, marks: &[char]) -> bool {
    let digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    let Some((first, rest)) = whole.trim_start_matches(['-', '+', '\u{2212}']).split_once(marks)
    else {
        return false;
    };
    (1..=3).contains(&first.len())
        && !first.starts_with('0')
        && digits(first)
        && rest.split(marks).all(|group| group.len() == 3 && digits(group))
}
