//! The first rows of a file, by whose values its columns are judged.

use std::rc::Rc;

use super::row::{Event, Headers, Row, Source};
use crate::error::Code;

const MOST_ROWS: usize = 200;
const MOST_BYTES: usize = 1 << 20;

#[derive(Default)]
pub struct Sample {
    pub rows: Vec<(Rc<Headers>, Vec<String>)>,
    bytes: usize,
}

impl Sample {
    pub fn of(source: &dyn Source) -> Self {
        let mut sample = Self::default();
        // A fault of the file comes up again when it is read in full.
        _ = source.scan(&mut |event| match event {
            _ if sample.is_full() => Err(Code::LimitExceeded.because("the sample is full")),
            Event::Row(row) => {
                sample.add(row);
                Ok(())
            }
            _ => Ok(()),
        });
        sample
    }

    pub fn add(&mut self, row: &Row<'_>) {
        let cells = row.texts().take(row.headers.names.len());
        let cells: Vec<_> = cells.map(String::from).collect();
        self.bytes += cells.iter().map(|cell| cell.len() + 1).sum::<usize>();
        self.rows.push((row.headers.clone(), cells));
    }

    pub fn is_full(&self) -> bool {
        self.rows.len() >= MOST_ROWS || self.bytes >= MOST_BYTES
    }

    pub fn has(&self, headers: &Headers) -> bool {
        self.rows.iter().any(|row| *row.0 == *headers)
    }

    /// For each column, the values that are not empty, in the rows that have these headers.
    pub fn values(&self, headers: &Headers) -> Vec<Vec<&str>> {
        let mut columns = vec![Vec::new(); headers.names.len()];
        for (_, cells) in self.rows.iter().filter(|row| *row.0 == *headers) {
            for (column, cell) in columns.iter_mut().zip(cells) {
                if !cell.is_empty() && cell != "NA" {
                    column.push(cell.as_str());
                }
            }
        }
        columns
    }
}
