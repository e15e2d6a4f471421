//! Checking covers of a sample against all of a window's rows.

use crate::core::repair::sets::Numbering;
use crate::core::repair::space::Space;
use crate::core::repair::work::{Meter, Metered};

/// Counts the servers of the rows outside a sample, going from one cover to the next by difference.
pub struct Audit<'a> {
    numbering: &'a Numbering,
    /// For each row: how many servers it needs, and has.
    rows: Vec<(u8, u32)>,
    /// Sorted.
    cover: Vec<u32>,
    /// Every row that is short, and maybe others.
    missed: Vec<u32>,
}

impl<'a> Audit<'a> {
    pub fn new(
        rows: &[(u32, u8)],
        numbering: &'a mut Numbering,
        cover: &[u32],
        space: &dyn Space,
        meter: &mut Meter,
    ) -> Metered<Self> {
        numbering.clear();
        rows.iter().for_each(|&(demand, _)| _ = numbering.enter(demand));
        let rows = rows.iter().map(|&(_, need)| (need, 0)).collect();
        let mut audit = Self { numbering, rows, cover: Vec::new(), missed: Vec::new() };
        audit.missed_by(cover.to_vec(), space, meter)?;
        // A demand with too few candidates needs no more than it has now.
        audit.rows.iter_mut().for_each(|(need, has)| *need = (*has).min((*need).into()) as u8);
        Ok(audit)
    }

    /// The demands that these candidates leave short, each with its need.
    pub fn missed_by(
        &mut self,
        mut cover: Vec<u32>,
        space: &dyn Space,
        meter: &mut Meter,
    ) -> Metered<Vec<(u32, u8)>> {
        cover.sort_unstable();
        meter.spend(30 * cover.len() + 3 * self.missed.len())?;
        for (these, those, step) in [(&cover, &self.cover, 1), (&self.cover, &cover, -1)] {
            for &candidate in these.iter().filter(|it| those.binary_search(it).is_err()) {
                let demands = space.demands_of(candidate);
                meter.spend(space.lookup_work(demands.len()) + 3 * demands.len())?;
                for row in demands.into_iter().filter_map(|demand| self.numbering.get(demand)) {
                    let (need, has) = &mut self.rows[row as usize];
                    *has = has.wrapping_add_signed(step);
                    self.missed.extend((step < 0 && *has + 1 == u32::from(*need)).then_some(row));
                }
            }
            self.missed.retain(|&row| self.rows[row as usize].1 < self.rows[row as usize].0.into());
        }
        self.cover = cover;
        let describe =
            |&row: &u32| (self.numbering.originals()[row as usize], self.rows[row as usize].0);
        Ok(self.missed.iter().map(describe).collect())
    }
}
