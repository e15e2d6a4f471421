//! A covering problem written out in full. Rows are demands, and columns are candidates.

use super::Lists;
use crate::core::repair::sets::{DisjointSets, Numbering};
use crate::core::repair::work::{Meter, Metered};

#[derive(Clone, Default)]
pub struct Matrix {
    pub columns_of: Lists,
    /// Each in rising order.
    pub rows_of: Lists,
    pub costs: Vec<f64>,
    /// How many of its columns each row needs. Empty if every row needs one.
    pub needs: Vec<u8>,
    /// What serving each row is worth. Empty if every row must be served.
    pub weights: Vec<f64>,
}

impl Matrix {
    pub fn new(columns_of: Lists, costs: Vec<f64>, meter: &mut Meter) -> Metered<Self> {
        let rows_of = columns_of.transposed(costs.len(), meter)?;
        Ok(Self { rows_of, columns_of, costs, ..Self::default() })
    }

    pub fn row_count(&self) -> usize {
        self.columns_of.len()
    }

    pub fn column_count(&self) -> usize {
        self.costs.len()
    }

    pub fn pairs(&self) -> usize {
        self.columns_of.pairs()
    }

    #[inline]
    pub fn cost(&self, column: u32) -> f64 {
        self.costs[column as usize]
    }

    pub fn cost_of(&self, columns: &[u32]) -> f64 {
        columns.iter().map(|&column| self.cost(column)).sum()
    }

    #[inline]
    pub fn need(&self, row: u32) -> u8 {
        self.needs.get(row as usize).copied().unwrap_or(1)
    }

    /// Adds a row that these columns serve.
    pub fn add_row(&mut self, columns: &[u32], need: u8) {
        let row = self.row_count() as u32;
        self.columns_of.push(columns.iter().copied());
        columns.iter().for_each(|&column| self.rows_of.append(column, &[row]));
        if !self.needs.is_empty() {
            self.needs.push(need);
        }
    }

    /// The matrix of these rows, and of the columns that serve one and pass `keep`. `numbering` is
    /// left holding the new index of each column.
    pub fn select(
        &self,
        rows: Vec<u32>,
        keep: impl Fn(u32) -> bool,
        numbering: &mut Numbering,
        meter: &mut Meter,
    ) -> Metered<Excerpt> {
        numbering.clear();
        let mut columns_of = Lists::default();
        for &row in &rows {
            let columns = &self.columns_of[row];
            meter.spend(15 + 4 * columns.len())?;
            columns_of.push(columns.iter().filter(|&&it| keep(it)).map(|&it| numbering.enter(it)));
        }
        let columns = numbering.originals().to_vec();
        let mut matrix = Self::new(columns_of, gather(&self.costs, &columns), meter)?;
        if !self.needs.is_empty() {
            matrix.needs = gather(&self.needs, &rows);
        }
        if !self.weights.is_empty() {
            matrix.weights = gather(&self.weights, &rows);
        }
        Ok(Excerpt { matrix, rows, columns })
    }

    /// The rows of each connected component. Rows that nothing serves are in none.
    pub fn components(&self, meter: &mut Meter) -> Metered<Vec<Vec<u32>>> {
        let mut sets = DisjointSets::new(self.row_count());
        for rows in self.rows_of.iter() {
            meter.spend(5 + 3 * rows.len())?;
            rows.iter().for_each(|&row| sets.join(rows[0], row));
        }
        let rows = (0..self.row_count() as u32).filter(|&row| !self.columns_of[row].is_empty());
        Ok(sets.groups(rows))
    }

    /// Each connected component as a matrix of its own.
    pub fn split(&self, meter: &mut Meter) -> Metered<Vec<Excerpt>> {
        let mut numbering = Numbering::default();
        let components = self.components(meter)?.into_iter();
        components.map(|rows| self.select(rows, |_| true, &mut numbering, meter)).collect()
    }
}

/// Some of a larger problem, with the index that each row and column has there.
#[derive(Default)]
pub struct Excerpt {
    pub matrix: Matrix,
    pub rows: Vec<u32>,
    pub columns: Vec<u32>,
}

impl Excerpt {
    /// Turns an excerpt of `outer` into one of what `outer` was taken from.
    pub fn through(self, outer: &Self) -> Self {
        let (rows, columns) =
            (gather(&outer.rows, &self.rows), gather(&outer.columns, &self.columns));
        Self { matrix: self.matrix, rows, columns }
    }
}

/// The values at these indices.
pub fn gather<T: Copy>(values: &[T], indices: &[u32]) -> Vec<T> {
    indices.iter().map(|&index| values[index as usize]).collect()
}
