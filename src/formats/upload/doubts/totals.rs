//! Spreadsheets often end in a row of sums or means, which would pass for an item.

use crate::formats::upload::cells::{fold, has_digit, is_among};
use crate::formats::upload::source::{Row, Sample};
use crate::instance::{Draft, Schema};

const SUMS: &str = "total totals totale totales totaux totaal totalt subtotal sum sums summe \
    gesamt gesamtsumme gesamtergebnis insgesamt ergebnis zwischensumme somme suma soma somma summa \
    razem celkem osszesen yhteensa toplam all overall итого всего 合計 合计 总计 總計 計 합계";
const MEANS: &str =
    "average avg mean mittelwert durchschnitt moyenne media promedio gemiddelde 平均";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Total {
    /// It has the sums, and says so or lacks the name that the other rows have.
    Sure,
    /// It is the last row and has the sums, and nothing else sets it apart.
    Possible,
}

/// The first two coordinates of some rows, added up.
#[derive(Clone, Copy, Default)]
struct Sums {
    sums: [f64; 2],
    rows: usize,
}

impl Sums {
    /// Whether numbers are these sums over `divisor`, but for a share of rounding.
    fn agree(&self, numbers: [f64; 2], divisor: f64, slack: f64) -> bool {
        let agrees =
            |at: usize| (self.sums[at] / divisor - numbers[at]).abs() <= slack * numbers[at].abs();
        self.rows > 0 && numbers != [0.0; 2] && agrees(0) && agrees(1)
    }
}

pub struct Totals {
    /// Of all rows so far, and of those since the last subtotal.
    running: [Sums; 2],
    /// The column of names, which hardly a row leaves empty.
    label: Option<usize>,
}

impl Totals {
    pub fn new(sample: &Sample, id: Option<usize>) -> Self {
        let width = sample.rows.first().map_or(0, |row| row.1.len());
        let is_label = |&at: &usize| {
            let is_name = |cell: &String| cell.contains(char::is_alphabetic);
            let unnamed = sample.rows.iter().filter(|row| !row.1.get(at).is_some_and(is_name));
            unnamed.take(2).count() < 2
        };
        Self { running: Default::default(), label: id.or((0..width).find(is_label)) }
    }

    /// Whether a row totals those before it. If not, it is added to them.
    pub fn judge(&mut self, schema: &Schema, row: &Row<'_>, draft: &Draft) -> Option<Total> {
        let mut numbers = [0.0; 2];
        for (number, &field) in numbers.iter_mut().zip(schema.figure()) {
            *number = draft.get(field).unwrap_or_default();
        }
        let [all, group] = self.running;
        let is_near =
            all.rows > 1 && (all.agree(numbers, 1.0, 1e-3) || group.agree(numbers, 1.0, 1e-3));
        let is_mean = all.rows > 1 && all.agree(numbers, all.rows as f64, 1e-3);
        let is_exact = is_near && all.agree(numbers, 1.0, 1e-6);
        let is_last = || !row.rest.contains(char::is_alphanumeric);
        let is_unlikely = all.rows > 2 && schema.figure().len() > 1;
        let is_unnamed = || self.label.is_some_and(|at| row.text(at).is_empty());
        // With the sums only roughly, `All Saints` or `Total Garage` is more likely an item.
        let has_sums = all.agree(numbers, 1.0, 1e-6) || group.agree(numbers, 1.0, 1e-6);
        if (is_near && has_label(row, SUMS, if has_sums && group.rows > 1 { 3 } else { 1 }))
            || (is_mean && has_label(row, MEANS, 1) && is_last())
            || (is_exact && is_unnamed() && (is_unlikely || is_last()))
        {
            self.running[1] = Sums::default();
            return Some(Total::Sure);
        }
        for Sums { sums, rows } in &mut self.running {
            (*sums, *rows) = ([sums[0] + numbers[0], sums[1] + numbers[1]], *rows + 1);
        }
        (is_exact && is_unlikely && is_last()).then_some(Total::Possible)
    }

    /// Whether a row without coordinates is called a total: only its other columns were added up.
    pub fn is_called_total(&self, row: &Row<'_>, mut columns: impl Iterator<Item = usize>) -> bool {
        let is_label = |cell: &str| {
            is_among(SUMS, fold(cell).trim_start_matches("grand ").trim_end_matches(':'))
        };
        self.running[0].rows > 0
            && columns.any(|at| !has_digit(&row.text(at)))
            && row.texts().find(|cell| !cell.is_empty()).is_some_and(|cell| is_label(&cell))
    }
}

/// Whether a cell has such a label among a few words, as in `Grand total:` or `North Total`.
fn has_label(row: &Row<'_>, labels: &str, most_words: usize) -> bool {
    row.texts().any(|cell| {
        let cell = fold(&cell);
        let mut words = cell.split(|it: char| !it.is_alphabetic()).filter(|word| !word.is_empty());
        words.clone().count() <= most_words && words.any(|word| is_among(labels, word))
    })
}
