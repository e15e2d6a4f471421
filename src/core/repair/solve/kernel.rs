//! Reductions: forced columns, dominated columns and dominated rows.
//!
//! They keep the optimum and the linear program's value. Duals that fit the kernel, together with
//! each forced column's cost on the row that forced it, also fit the whole matrix: a dominated
//! column holds no row with a dual that the column that replaced it lacks, and costs no less.
//!
//! Where rows need several columns, no column dominates another. Where rows may be left out, that
//! is the only reduction.

use crate::core::repair::model::{Excerpt, Lists, Matrix, gather};
use crate::core::repair::sets::Numbering;
use crate::core::repair::work::{Meter, Metered};

/// Stands for no row or column.
const NONE: u32 = u32::MAX;

/// What the reductions leave of a matrix.
pub struct Kernel {
    pub rest: Excerpt,
    /// Columns that some optimum holds, each with a row that has no columns to spare.
    pub forced: Vec<(u32, u32)>,
    /// The cover that was given, as columns of `rest`. With `forced` it costs no more than it did.
    pub cover: Vec<u32>,
}

impl Kernel {
    /// Reduces until a round removes no more than the share `patience` of the pairs. Rows that
    /// nothing serves are left out.
    pub fn new(matrix: &Matrix, cover: &[u32], patience: f64, meter: &mut Meter) -> Metered<Self> {
        let mut kernel = Self::round(matrix, cover, meter)?;
        let mut before = matrix.pairs();
        loop {
            let pairs = kernel.rest.matrix.pairs();
            if pairs == 0 || (before - pairs) as f64 <= patience * before as f64 {
                return Ok(kernel);
            }
            let Self { rest, forced, cover } =
                Self::round(&kernel.rest.matrix, &kernel.cover, meter)?;
            kernel.forced.extend(forced.into_iter().map(|(column, row)| {
                (kernel.rest.columns[column as usize], kernel.rest.rows[row as usize])
            }));
            (kernel.rest, kernel.cover, before) = (rest.through(&kernel.rest), cover, pairs);
        }
    }

    /// The duals on the rows that forced columns of this matrix.
    pub fn forced_duals(&self, matrix: &Matrix) -> Vec<(u32, f64)> {
        let dearest =
            |run: &[(u32, u32)]| run.iter().map(|it| matrix.cost(it.0)).fold(0.0, f64::max);
        self.forced.chunk_by(|a, b| a.1 == b.1).map(|run| (run[0].1, dearest(run))).collect()
    }

    fn round(matrix: &Matrix, cover: &[u32], meter: &mut Meter) -> Metered<Self> {
        let Matrix { columns_of, rows_of, costs, .. } = matrix;
        let mut live_rows = Vec::from_iter(columns_of.iter().map(|it| !it.is_empty()));
        let mut live_columns = Vec::from_iter(rows_of.iter().map(|it| !it.is_empty()));

        let mut heirs = vec![NONE; matrix.column_count()];
        if matrix.needs.is_empty() {
            let nesting = Nesting::new(rows_of, columns_of, &live_columns, &live_rows, meter)?;
            nesting.visit(&mut live_columns, meter, |inner, outer| {
                (costs[outer as usize] <= costs[inner as usize]).then(|| {
                    heirs[inner as usize] = outer;
                    inner
                })
            })?;
        }

        let mut needs = Vec::from_iter((0..matrix.row_count() as u32).map(|row| matrix.need(row)));
        let mut forced = Vec::new();
        if matrix.weights.is_empty() {
            for (row, columns) in (0..).zip(columns_of.iter()) {
                meter.spend(10)?;
                let mut left = columns.iter().filter(|&&column| live_columns[column as usize]);
                if !live_rows[row as usize] || left.nth(needs[row as usize].into()).is_some() {
                    continue;
                }
                for &column in columns {
                    if std::mem::take(&mut live_columns[column as usize]) {
                        forced.push((column, row));
                        for &served in &rows_of[column] {
                            needs[served as usize] = needs[served as usize].saturating_sub(1);
                            live_rows[served as usize] &= needs[served as usize] > 0;
                        }
                    }
                }
            }
            let nesting = Nesting::new(columns_of, rows_of, &live_rows, &live_columns, meter)?;
            nesting.visit(&mut live_rows, meter, |inner, outer| {
                (needs[inner as usize] >= needs[outer as usize]).then_some(outer)
            })?;
        }

        let rows = (0..matrix.row_count() as u32).filter(|&row| live_rows[row as usize]).collect();
        let mut numbering = Numbering::default();
        let mut rest =
            matrix.select(rows, |it| live_columns[it as usize], &mut numbering, meter)?;
        if !matrix.needs.is_empty() {
            rest.matrix.needs = gather(&needs, &rest.rows);
        }
        let last_heir = |&(mut column): &u32| {
            while heirs[column as usize] != NONE {
                column = heirs[column as usize];
            }
            numbering.get(column)
        };
        let mut cover: Vec<_> = cover.iter().filter_map(last_heir).collect();
        cover.sort_unstable();
        cover.dedup();
        Ok(Self { rest, forced, cover })
    }
}

/// Finds the lists that lie within others, counting live members only.
///
/// Each list is filed under its rarest member. A list that holds it must hold that member, so few
/// pairs are compared, and most of those differ at one of the first members tried.
struct Nesting<'a> {
    lists: &'a Lists,
    live_members: &'a [bool],
    /// The first list that is filed under each member.
    first: Vec<u32>,
    files: Vec<File>,
}

#[derive(Clone, Copy, Default)]
struct File {
    next: u32,
    length: u32,
    /// One bit for each member, by its index modulo 64.
    signature: u64,
}

impl<'a> Nesting<'a> {
    fn new(
        lists: &'a Lists,
        holders: &Lists,
        live_lists: &[bool],
        live_members: &'a [bool],
        meter: &mut Meter,
    ) -> Metered<Self> {
        let (mut first, mut files) =
            (vec![NONE; holders.len()], vec![File::default(); lists.len()]);
        for (index, list) in (0..).zip(lists.iter()).filter(|it| live_lists[it.0 as usize]) {
            meter.spend(10 + 2 * list.len())?;
            let (file, mut rarest) = (&mut files[index as usize], u64::MAX);
            for &member in list {
                let live = live_members[member as usize];
                file.length += u32::from(live);
                file.signature |= u64::from(live) << (member % 64);
                let rarity = (holders[member].len() as u64) << 32 | u64::from(member);
                rarest = rarest.min(if live { rarity } else { u64::MAX });
            }
            file.next = std::mem::replace(&mut first[rarest as u32 as usize], index);
        }
        Ok(Self { lists, live_members, first, files })
    }

    /// Shows `judge` pairs of live lists, the inner and the outer. The one that it names dies.
    fn visit(
        mut self,
        live: &mut [bool],
        meter: &mut Meter,
        mut judge: impl FnMut(u32, u32) -> Option<u32>,
    ) -> Metered {
        // A dead member counts as held by every list.
        let mut holder =
            Vec::from_iter(self.live_members.iter().map(|&it| if it { 0 } else { NONE }));
        for (outer, list) in (0..).zip(self.lists.iter()) {
            if !live[outer as usize] {
                continue;
            }
            let (stamp, File { length, signature, .. }) = (outer + 1, self.files[outer as usize]);
            list.iter().for_each(|&it| holder[it as usize] = holder[it as usize].max(stamp));
            let mut work = 10 + 5 * list.len();
            'members: for &member in list {
                let (mut previous, mut inner) = (NONE, self.first[member as usize]);
                while inner != NONE {
                    let file = self.files[inner as usize];
                    work += 4;
                    if (file.signature & !signature == 0) & (file.length <= length)
                        && inner != outer
                        && live[inner as usize]
                        && all_from_both_ends(&self.lists[inner], |it| {
                            work += 2;
                            holder[it as usize] >= stamp
                        })
                        && let Some(loser) = judge(inner, outer)
                    {
                        live[loser as usize] = false;
                        if loser == outer {
                            break 'members;
                        }
                    }
                    match (live[inner as usize], previous) {
                        (true, _) => previous = inner,
                        (false, NONE) => self.first[member as usize] = file.next,
                        (false, _) => self.files[previous as usize].next = file.next,
                    }
                    inner = file.next;
                }
            }
            meter.spend(work)?;
        }
        Ok(())
    }
}

/// Indices follow places, so the two ends of a list are the likeliest to lie outside another.
#[inline]
fn all_from_both_ends(list: &[u32], mut test: impl FnMut(u32) -> bool) -> bool {
    let pairs = list.iter().zip(list.iter().rev());
    pairs.take(list.len().div_ceil(2)).all(|(&early, &late)| test(early) && test(late))
}
