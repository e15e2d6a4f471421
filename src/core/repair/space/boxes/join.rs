//! Finding who serves whom among some demands and the candidates around them, through a sieve for
//! each run of demands.

use super::{Relation, sample};
use crate::core::index::grid::{Bounded, Bounds, Grid, Hull, Sieve};
use crate::core::repair::model::{Lists, Matrix, gather};
use crate::core::repair::space::{Columns, Draft};
use crate::core::repair::work::{Meter, Metered, Spent, Worker};

type RowSieve<A> = Sieve<A, 8>;
/// The box around some consecutive rows, and their sieve.
type Run<T> = (Hull<T>, RowSieve<<T as Bounded>::Axes>);

pub struct Join<R: Relation> {
    rows: Vec<R::Demand>,
    runs: Vec<Run<R::Demand>>,
    /// The kept ones come first.
    options: Vec<R::Candidate>,
    costs: Vec<f64>,
    kept: usize,
    skips_dominated: bool,
    most_pairs: usize,
}

impl<R: Relation> Join<R> {
    /// Copies the candidates that lie around the rows. `kept` are the items of those that are kept.
    pub fn draft(
        rows: Vec<R::Demand>,
        kept: Vec<R::Candidate>,
        candidates: &Grid<R::Candidate>,
        columns: &Columns,
        worker: &mut Worker,
    ) -> Metered<Draft> {
        let run_of = |rows: &[R::Demand]| {
            let span = Bounds::spanning(rows.iter().map(Bounded::location));
            (Hull::spanning(rows), RowSieve::within(span, rows.iter().map(Bounded::bounds)))
        };
        let runs = Vec::from_iter(rows.chunks(RowSieve::<R::Axes>::CAPACITY).map(run_of));
        let cells = candidates.cells(|cell| {
            runs.iter().any(|(hull, sieve)| hull.may_meet(cell) && sieve.touches(&cell.bounds))
        });
        let (Worker { meter, random, .. }, total) = (worker, sample::count(&cells));
        meter.spend(2000 + 15 * rows.len() + 50 * cells.len() + 3 * total)?;
        let may_nest = R::Candidate::FILLS_BOX && total > 4 * columns.most.min(total);
        let near = may_nest.then(|| sample::maximal(&cells, columns.cost)).flatten();
        let mut near =
            near.unwrap_or_else(|| sample::sample(&cells, columns.most, columns.cost, random));
        let span = Bounds::spanning(runs.iter().map(|(hull, _)| hull.bounds));
        sample::sift(&mut near, |option| option.item.bounds().meets(&span));
        near.retain(|it| !columns.kept.contains(&it.handle) && (columns.wanted)(it.handle));

        let (mut handles, mut options) = (columns.kept.to_vec(), kept);
        handles.extend(near.iter().map(|entry| entry.handle));
        options.extend(near.iter().map(|entry| entry.item.clone()));
        let join = Self {
            rows,
            runs,
            options,
            costs: handles.iter().map(|&handle| (columns.cost)(handle)).collect(),
            kept: columns.kept.len(),
            skips_dominated: columns.skips_dominated,
            most_pairs: columns.most_pairs,
        };
        Ok(Draft::new(handles, move |meter| join.finish(meter)))
    }

    fn finish(self, meter: &mut Meter) -> Metered<(Matrix, Vec<u32>)> {
        let mut rows_of = Lists::with_capacity(self.options.len(), 12 * self.rows.len());
        let mut columns = Vec::with_capacity(self.options.len());
        let mut scratch = vec![0; self.rows.len() + 1];
        // For each row, which of the first 64 kept columns serve it.
        let mut holders = vec![0u64; if self.skips_dominated { self.rows.len() } else { 0 }];
        for (option, candidate) in self.options.iter().enumerate() {
            let served = self.rows_of(&candidate.clone(), &mut scratch);
            meter.spend(15 + self.runs.len() + 3 * served.len())?;
            if option < self.kept {
                for &row in served.iter().filter(|_| self.skips_dominated) {
                    holders[row as usize] |= 1u64.unbounded_shl(option as u32);
                }
            } else if served.is_empty() || self.is_dominated(option, served, &holders) {
                continue;
            }
            columns.push(option as u32);
            rows_of.push(served.iter().copied());
            if rows_of.pairs() > self.most_pairs {
                return Err(Spent);
            }
        }
        let columns_of = rows_of.transposed(self.rows.len(), meter)?;
        let costs = gather(&self.costs, &columns);
        Ok((Matrix { columns_of, rows_of, costs, ..Matrix::default() }, columns))
    }

    #[inline(always)]
    fn rows_of<'a>(&self, candidate: &R::Candidate, scratch: &'a mut [u32]) -> &'a [u32] {
        let (bounds, mut count) = (candidate.bounds(), 0);
        let chunks = self.rows.chunks(RowSieve::<R::Axes>::CAPACITY);
        for (run, ((hull, sieve), rows)) in self.runs.iter().zip(chunks).enumerate() {
            if hull.bounds.meets(&bounds) {
                let first = run * RowSieve::<R::Axes>::CAPACITY;
                sieve.near(&bounds).for_each(|at| {
                    scratch[count] = (first + at) as u32;
                    count += usize::from(R::serves(candidate, &rows[at]));
                });
            }
        }
        &scratch[..count]
    }

    #[inline(always)]
    fn is_dominated(&self, option: usize, rows: &[u32], holders: &[u64]) -> bool {
        self.skips_dominated && {
            let common = rows.iter().fold(u64::MAX, |common, &row| common & holders[row as usize]);
            common != 0 && self.costs[common.trailing_zeros() as usize] <= self.costs[option]
        }
    }
}
