//! Proposing duals for one region, by the linear relaxation over the sites at the peaks of its rings.
//!
//! Any points may be left out, so a dense region is thinned to a few in each cell.

use std::num::Wrapping;

use foldhash::fast::FixedState;
use hashbrown::{HashMap, HashSet};

use super::certificate::Certificate;
use super::ground::{Ground, Tolerance};
use super::layout::Layout;
use super::ring::Cloud;
use crate::core::geometry::Shape;
use crate::core::repair::model::{Lists, Matrix};
use crate::core::repair::params::Pace;
use crate::core::repair::params::anywhere::*;
use crate::core::repair::params::dual::SCRAP;
use crate::core::repair::params::tile::{FULL, PATIENCE};
use crate::core::repair::sets::Numbering;
use crate::core::repair::solve::{Kernel, Relaxation};
use crate::core::repair::work::{Meter, Metered, Worker};

#[derive(Default)]
pub struct Tile {
    /// The points that get new duals.
    rows: Vec<u32>,
    /// Those among them that were thinned out, and lose theirs.
    cleared: Vec<u32>,
}

impl Tile {
    /// Cuts some points, which go by place, into tiles.
    pub fn cut<G: Ground>(
        layout: &Layout<G>,
        certificate: &Certificate<G>,
        demands: &[u32],
        grain: &Grain,
        worker: &mut Worker,
    ) -> Vec<Self> {
        let mut cells = HashMap::with_hasher(FixedState::default());
        let mut ranked = Vec::with_capacity(demands.len());
        for (at, &demand) in (0u32..).zip(demands) {
            let worth = worth(layout, certificate, demand, worker.random.f64()) as f32;
            if worth > 0.0 {
                let next = cells.len() as u32;
                let cell =
                    *cells.entry(layout.ground().cell(layout.points.get(demand))).or_insert(next);
                // Floats that are not negative order as their bits.
                ranked.push((cell, !worth.to_bits(), at));
            }
        }
        ranked.sort_unstable();
        worker.meter.charge(120 * demands.len());
        let mut is_row = vec![false; demands.len()];
        for cell in ranked.chunk_by(|a, b| a.0 == b.0) {
            cell.iter().take(grain.rows_a_cell).for_each(|it| is_row[it.2 as usize] = true);
        }
        // Sizes vary, so that the borders fall elsewhere in each pass.
        let most = grain.rows + worker.random.usize(..=grain.rows);
        let mut tiles = vec![Self::default()];
        for (&demand, is_row) in demands.iter().zip(is_row) {
            let tile = tiles.last_mut().expect("there is one");
            if is_row {
                tile.rows.push(demand);
            } else if certificate.dual(demand) > 0.0 {
                tile.cleared.push(demand);
            }
            if tile.rows.len() >= most {
                tiles.push(Self::default());
            }
        }
        tiles
    }

    /// The tile around a place.
    pub fn around<G: Ground>(
        layout: &Layout<G>,
        certificate: &Certificate<G>,
        place: &G::Point,
        grain: &Grain,
        worker: &mut Worker,
    ) -> Self {
        let (mut count, whole) = (grain.rows, Grain { rows: usize::MAX / 2, ..*grain });
        loop {
            let demands = layout.points.near(place, count);
            let tile = Self::cut(layout, certificate, &demands, &whole, worker).remove(0);
            if 2 * tile.rows.len() > grain.rows || demands.len() < count || count > MOST_TILED {
                return tile;
            }
            count *= (grain.rows / (tile.rows.len() + 1)).clamp(2, 8);
        }
    }

    pub fn rows(&self) -> &[u32] {
        &self.rows
    }

    /// Solves its duals anew while those outside stay, and takes them if they prove more.
    pub fn reprice<G: Ground>(
        &self,
        layout: &Layout<G>,
        certificate: &mut Certificate<G>,
        sweeps: usize,
        worker: &mut Worker,
    ) -> Metered {
        let matrix = self.write_out(layout, certificate, worker)?;
        let ceilings = self.rows.iter().map(|&demand| certificate.ceiling(layout, demand));
        let duals = pack(matrix, ceilings.collect(), sweeps, &mut worker.meter)?;
        let cleared = self.cleared.iter().map(|&demand| (demand, 0.0));
        let duals = Vec::from_iter(self.rows.iter().copied().zip(duals).chain(cleared));
        certificate.raise(layout, &duals, worker);
        Ok(())
    }

    /// A column for each site that its rows could overload, at the cost of the room that is left.
    fn write_out<G: Ground>(
        &self,
        layout: &Layout<G>,
        certificate: &Certificate<G>,
        worker: &mut Worker,
    ) -> Metered<Matrix> {
        let Worker { rows: numbering, meter, random, .. } = worker;
        numbering.clear();
        self.rows.iter().chain(&self.cleared).for_each(|&demand| _ = numbering.enter(demand));
        certificate.add_neighbours(layout, &self.rows, numbering, meter)?;
        let outside = &numbering.originals()[self.rows.len() + self.cleared.len()..];
        let points = self.rows.iter().chain(outside).map(|&demand| *layout.points.get(demand));
        let (cloud, count) = (Cloud::new(*layout.ground(), points), self.rows.len());
        let mut most = Vec::from_iter(self.rows.iter().map(|&it| certificate.ceiling(layout, it)));
        most.extend(outside.iter().map(|&demand| certificate.dual(demand)));
        // Their sums tell one set of rows from another.
        let tags = Vec::from_iter(most.iter().map(|_| Wrapping(random.u64(..))));

        let mut seen = HashSet::with_hasher(FixedState::default());
        let (mut rows_of, mut costs) = (Lists::default(), Vec::new());
        for pivot in 0..cloud.len() as u32 {
            let ring = cloud.ring(pivot, Tolerance::Generous, meter)?;
            // In a crowd the sites are near copies, and fitting makes up for those left out.
            let crowding = 1 + (rows_of.pairs() / CROWDED_TILE).pow(2);
            let chance = MOST_PAIRS_A_PIVOT / (crowding * ring.peaks.len() * ring.len()) as f64;
            let loads = ring.sums(|row| most[row as usize]);
            let before = costs.len();
            for ((turn, load), (_, tag)) in loads.zip(ring.sums(|row| tags[row as usize])) {
                if load > 1.0 && random.f64() < chance && seen.insert(tag) {
                    let mut room = 1.0;
                    rows_of.push(ring.inside(turn).filter(|&row| {
                        room -= if row as usize >= count { most[row as usize] } else { 0.0 };
                        (row as usize) < count
                    }));
                    costs.push(room);
                }
            }
            meter.charge(ring.len() * (15 + 3 * (costs.len() - before)));
        }
        let columns_of = rows_of.transposed(count, meter)?;
        Ok(Matrix { columns_of, rows_of, costs, ..Matrix::default() })
    }
}

/// How much a point is worth as a row. Where it may be left out, that is its ceiling. Otherwise the
/// hard points are those that have a dual, and then those at the rim of their only site.
fn worth<G: Ground>(
    layout: &Layout<G>,
    certificate: &Certificate<G>,
    demand: u32,
    luck: f64,
) -> f64 {
    let ceiling = certificate.ceiling(layout, demand);
    if ceiling < 1.0 {
        return ceiling;
    }
    let remoteness = layout.sole_server(demand).map_or(0.0, |index| {
        layout.site(index).range.distance(layout.points.get(demand))
            / layout.ground().reach().powi(2)
    });
    1.0 + DUAL_WORTH * certificate.dual(demand) + luck * (1.0 + remoteness)
}

/// A dual for each row, of at most its ceiling.
fn pack(
    mut matrix: Matrix,
    ceilings: Vec<f64>,
    sweeps: usize,
    meter: &mut Meter,
) -> Metered<Vec<f64>> {
    let columns = matrix.columns_of.iter().zip(&ceilings);
    let mut duals =
        Vec::from_iter(columns.map(|(it, &most)| if it.is_empty() { most } else { 0.0 }));
    if ceilings.iter().any(|&ceiling| ceiling < 1.0) {
        matrix.weights = ceilings;
    }
    let has_room = |&row: &u32| matrix.columns_of[row].iter().all(|&it| matrix.cost(it) > FULL);
    let roomy = (0..matrix.row_count() as u32).filter(has_room).collect();
    let roomy = matrix.select(roomy, |_| true, &mut Numbering::default(), meter)?;
    drop(matrix);
    let kernel = Kernel::new(&roomy.matrix, &[], PATIENCE, meter)?;
    let mut relaxation = Relaxation::new(&kernel.rest.matrix, 1.0, Pace::LONG);
    relaxation.sweep(&kernel.rest.matrix, sweeps, meter)?;
    let packing = relaxation.certify(&kernel.rest.matrix, meter)?;
    let found = kernel.rest.rows.iter().copied().zip(packing.duals);
    for (row, dual) in found.chain(kernel.forced_duals(&roomy.matrix)) {
        duals[roomy.rows[row as usize] as usize] = dual;
    }
    Ok(duals)
}

/// Gives one point all the dual that there is room for, unless that is a mere scrap.
pub fn fill<G: Ground>(
    layout: &Layout<G>,
    certificate: &mut Certificate<G>,
    demand: u32,
    worker: &mut Worker,
) {
    let (ground, point) = (layout.ground(), layout.points.get(demand));
    let others = certificate.support_around(ground, point).filter(|&other| other != demand);
    let rows = Vec::from_iter([demand].into_iter().chain(others));
    let cloud = Cloud::new(*ground, rows.iter().map(|&row| *layout.points.get(row)));
    // With a weight of 2, the point is in the heaviest site of every ring that it is on.
    let weight = |row: u32| if row == 0 { 2.0 } else { certificate.dual(rows[row as usize]) };
    let mut room = certificate.ceiling(layout, demand);
    for pivot in 0..cloud.len() as u32 {
        let Ok(ring) = cloud.ring(pivot, Tolerance::Generous, &mut worker.meter) else { return };
        room = room.min(3.0 - ring.heaviest(weight).1);
        if room < certificate.dual(demand) + SCRAP {
            return;
        }
    }
    certificate.raise(layout, &[(demand, room)], worker);
}

/// Relaxes tile after tile of the whole instance.
pub fn everywhere<G: Ground>(
    layout: &Layout<G>,
    certificate: &mut Certificate<G>,
    grain: &Grain,
    worker: &mut Worker,
) -> Metered {
    for tile in Tile::cut(layout, certificate, &layout.points.by_place(), grain, worker) {
        tile.reprice(layout, certificate, grain.sweeps, worker)?;
    }
    Ok(())
}

/// Under a budget or a target, makes a certificate at this rate, and takes it if it proves more.
pub fn refit<G: Ground>(
    layout: &Layout<G>,
    certificate: &mut Certificate<G>,
    rate: f64,
    grain: &Grain,
    worker: &mut Worker,
) {
    let mut other = Certificate::new(if rate.is_finite() { rate } else { 0.0 });
    if other.rate() > 0.0 {
        _ = everywhere(layout, &mut other, grain, worker);
    }
    if other.strength(layout) > certificate.strength(layout) {
        certificate.replace(other);
    }
}
