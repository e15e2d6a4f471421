//! A stray quote, as in `12" pipe`, makes one cell of all the rows up to the next quote.

use csv::StringRecord;

/// What a record that spans several lines turns out to be.
pub enum Span {
    /// One row, with line breaks in a cell.
    OneRow,
    /// A row on each line, in a file whose writer does not quote.
    Rows,
    /// Rows inside a cell, which cannot be told apart safely.
    Swallowed,
}

pub fn judge(raw: &str, delimiter: u8, width: usize) -> Span {
    let mut lines = lines(raw).map(|line| numbers_in(line, delimiter));
    let first = lines.next().unwrap_or_default();
    let (mut alike, mut others) = (0, 0);
    if first.len() == width && first.contains(&true) {
        for line in lines {
            let has_its_numbers = first.iter().zip(&line).all(|(&wanted, &is)| is || !wanted);
            let has_two = first.iter().zip(&line).filter(|it| *it.0 && *it.1).count() >= 2;
            if line.len() == width && (has_its_numbers || has_two) {
                alike += 1;
            } else {
                others += 1;
            }
        }
    }
    // Text seldom holds a tab or a bar, so those who write such files often do without quoting.
    match (alike, others) {
        (1.., 0) if matches!(delimiter, b'\t' | b'|') => Span::Rows,
        (0, _) if is_well_quoted(raw, delimiter) => Span::OneRow,
        _ => Span::Swallowed,
    }
}

pub fn lines(raw: &str) -> impl Iterator<Item = &str> {
    raw.split(['\n', '\r']).filter(|line| !line.trim().is_empty())
}

/// The cells of a line in which only a pair of quotes around a whole cell means anything.
pub fn split_plainly(line: &str, delimiter: u8) -> StringRecord {
    let cells = line.split(char::from(delimiter));
    cells.map(|it| it.strip_prefix('"').and_then(|it| it.strip_suffix('"')).unwrap_or(it)).collect()
}

/// For each cell of a line, whether it is a number or a time.
fn numbers_in(line: &str, delimiter: u8) -> Vec<bool> {
    let is_number = |cell: &str| {
        cell.contains(|it: char| it.is_ascii_digit())
            && cell.chars().all(|it| it.is_ascii_digit() || "+-.,:/ \"TZ°'NSEW".contains(it))
    };
    line.split(char::from(delimiter)).map(is_number).collect()
}

/// Whether each quoted cell of a record ends at a closing quote. The CSV reader does not ask.
fn is_well_quoted(mut record: &str, delimiter: u8) -> bool {
    let delimiter = char::from(delimiter);
    loop {
        while let Some(inside) = record.strip_prefix('"') {
            let Some((_, after)) = inside.split_once('"') else { return false };
            record = after;
            let rest = after.trim_start_matches(' ');
            if !(rest.is_empty() || after.starts_with('"') || rest.starts_with(delimiter)) {
                return false;
            }
        }
        match record.split_once(delimiter) {
            Some((_, rest)) => record = rest,
            None => return true,
        }
    }
}
