//! A matrix in the making: all that it needs has been copied, so the space may change meanwhile.

use crate::core::repair::model::Matrix;
use crate::core::repair::work::{Meter, Metered};

/// Which columns [`Space::draft`](super::Space::draft) takes.
pub struct Columns<'a> {
    /// These come first, in this order.
    pub kept: &'a [u32],
    /// Others are taken only if they pass.
    pub wanted: &'a dyn Fn(u32) -> bool,
    /// Past about this many, the others are a sample that favours cheap ones.
    pub most: usize,
    pub cost: &'a dyn Fn(u32) -> f64,
    /// Whether one may be left out if a kept one serves all its rows, for no more.
    pub skips_dominated: bool,
    /// Past this, writing out fails.
    pub most_pairs: usize,
}

impl<'a> Columns<'a> {
    /// Every candidate that serves a row.
    pub fn all(cost: &'a dyn Fn(u32) -> f64, most_pairs: usize) -> Self {
        let most = usize::MAX;
        Self { kept: &[], wanted: &|_| true, most, cost, skips_dominated: false, most_pairs }
    }
}

type Join = dyn FnOnce(&mut Meter) -> Metered<(Matrix, Vec<u32>)> + Send;

pub struct Draft {
    /// The candidates that may become columns.
    pub options: Vec<u32>,
    join: Box<Join>,
}

impl Draft {
    pub fn new(
        options: Vec<u32>,
        join: impl FnOnce(&mut Meter) -> Metered<(Matrix, Vec<u32>)> + Send + 'static,
    ) -> Self {
        Self { options, join: Box::new(join) }
    }

    /// The matrix, and for each column its place among the options.
    pub fn finish(self, meter: &mut Meter) -> Metered<(Matrix, Vec<u32>)> {
        (self.join)(meter)
    }

    /// The matrix, and the candidate of each column.
    pub fn finish_with_handles(self, meter: &mut Meter) -> Metered<(Matrix, Vec<u32>)> {
        let (matrix, mut columns) = (self.join)(meter)?;
        columns.iter_mut().for_each(|column| *column = self.options[*column as usize]);
        Ok((matrix, columns))
    }
}
