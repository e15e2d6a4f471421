//! Where points fill an area, no local search finds the honeycomb, which is the thinnest cover of
//! the plane by disks (Kershner, 1939). So that is laid over each dense cluster, and kept if it
//! takes fewer sites. Squares get a plain grid.

use foldhash::fast::FixedState;
use hashbrown::HashMap;

use super::centre::recentred;
use super::ground::{Ground, Site};
use super::layout::Layout;
use super::mend::{Trial, mend};
use crate::core::geometry::Shape;
use crate::core::repair::params::anywhere::*;
use crate::core::repair::sets::{ByHandle, DisjointSets};
use crate::core::repair::work::Worker;

type Offset = [f64; 2];

/// Rows of sites. In a honeycomb every other row is shifted by half a step.
#[derive(Clone, Copy)]
struct Pattern {
    is_honeycomb: bool,
    /// The axis that the rows run along.
    axis: usize,
    origin: Offset,
}

impl Pattern {
    /// Along a row, and from one row to the next.
    fn steps(&self) -> Offset {
        if self.is_honeycomb { [3f64.sqrt(), 1.5] } else { [2.0, 2.0] }
    }

    fn shift(&self, row: f64) -> f64 {
        if self.is_honeycomb { 0.5 * row } else { 0.0 }
    }

    fn centre(&self, [column, row]: [i64; 2]) -> Offset {
        let ([along, across], mut centre) = (self.steps(), self.origin);
        centre[self.axis] += along * (column as f64 + self.shift(row as f64));
        centre[1 - self.axis] += across * row as f64;
        centre
    }

    fn nearest(&self, point: Offset) -> [i64; 2] {
        let [along, across] = self.steps();
        let [x, y] = [self.axis, 1 - self.axis].map(|axis| point[axis] - self.origin[axis]);
        let [low, high] = [0.0, 1.0].map(|above| {
            let row = (y / across).floor() + above;
            let column = (x / along - self.shift(row) + 0.5).floor();
            let (dx, dy) = (x - along * (column + self.shift(row)), y - across * row);
            (dx * dx + dy * dy, [column as i64, row as i64])
        });
        if low.0 <= high.0 { low.1 } else { high.1 }
    }

    /// The sites that are some point's nearest, and the number of each point's among them.
    fn assign(&self, points: &[Offset]) -> (Vec<[i64; 2]>, Vec<u32>) {
        let (mut numbers, mut sites) = (HashMap::with_hasher(FixedState::default()), Vec::new());
        let number = |&point: &Offset| {
            let site = self.nearest(point);
            *numbers.entry(site).or_insert_with(|| {
                sites.push(site);
                sites.len() as u32 - 1
            })
        };
        let numbers = points.iter().map(number).collect();
        (sites, numbers)
    }
}

/// Tries patterns on a mended cover.
pub fn lay<G: Ground>(layout: &mut Layout<G>, worker: &mut Worker) {
    let tries = (PATTERN_WORK / (layout.points.tally().count as usize + 1)).clamp(2, MOST_PATTERNS);
    for cluster in dense_clusters(layout) {
        let mut demands = Vec::new();
        for &index in &cluster {
            demands.extend(layout.points.inside(&layout.site(index).range));
        }
        demands.sort_unstable();
        demands.dedup();
        demands.retain(|&demand| !layout.is_served_by_a_pin(demand));
        let points = Vec::from_iter(demands.iter().map(|&demand| *layout.points.get(demand)));
        let Some(sites) = best_pattern(layout.ground(), &points, tries, cluster.len()) else {
            continue;
        };
        let trial = Trial::begin(layout);
        sites.into_iter().for_each(|site| _ = layout.place(site, &mut worker.meter));
        for index in cluster {
            if layout.is_open(index) {
                layout.set_open(index, false, &mut worker.meter);
            }
        }
        mend(layout, worker);
        trial.end(layout, &mut worker.meter);
    }
}

/// Groups of sites that touch each other and serve many points, each with the sites at its edge.
fn dense_clusters<G: Ground>(layout: &Layout<G>) -> Vec<Vec<u32>> {
    let placed = layout.placed();
    let count = |index: u32| layout.points.inside(&layout.site(index).range).len();
    let is_dense = ByHandle::from_iter(placed.iter().map(|&it| (it, count(it) >= DENSE_POINTS)));
    let mut sets = DisjointSets::new(placed.iter().max().map_or(0, |&last| last as usize + 1));
    for (index, _) in is_dense.iter() {
        let centre = layout.centre(index);
        for other in layout.placed_near(&centre, NEIGHBOURS) {
            if layout.site(other).range.distance(&centre).sqrt() < 3.0 * layout.ground().reach() {
                sets.join(index, other);
            }
        }
    }
    let mut clusters = sets.groups(placed.into_iter());
    clusters.retain(|it| it.iter().filter(|&&index| is_dense.get(index)).count() >= LEAST_CLUSTER);
    clusters
}

/// The sites of the best of so many patterns for some points, if they are fewer than `most`.
fn best_pattern<G: Ground>(
    ground: &G,
    points: &[G::Point],
    tries: usize,
    most: usize,
) -> Option<Vec<Site<G>>> {
    let chart = |origin: &G::Point| {
        let offsets = Vec::from_iter(points.iter().map(|point| ground.offset(origin, point)));
        let corner = |pick: fn(f64, f64) -> f64| {
            [0, 1].map(|axis| offsets.iter().map(|it| it[axis]).reduce(pick).unwrap_or(0.0))
        };
        (corner(f64::min), corner(f64::max), offsets)
    };
    let (low, high, _) = chart(points.first()?);
    let origin = ground.point_at(&points[0], [0, 1].map(|axis| (low[axis] + high[axis]) / 2.0));
    let (low, _, offsets) = chart(&origin);

    // The first row starts at the edge, and then at shares of a step from there.
    let pattern = |nth: usize| {
        let (axis, nth) = (nth % 2, (nth / 2) as f64);
        let shares = [(nth * 0.754_877_666).fract(), (nth * 0.569_840_291).fract()];
        let mut pattern = Pattern { is_honeycomb: G::IS_ROUND, axis, origin: low };
        let inset = if G::IS_ROUND { [0.75f64.sqrt(), 0.5] } else { [1.0, 1.0] };
        for (step, axis) in [axis, 1 - axis].into_iter().enumerate() {
            pattern.origin[axis] += inset[step] - 1e-10 - shares[step] * pattern.steps()[step];
        }
        pattern
    };
    let best = (0..tries).map(pattern).min_by_key(|it| it.assign(&offsets).0.len())?;
    let (sites, numbers) = best.assign(&offsets);
    if sites.len() >= most {
        return None;
    }
    let mut shares = vec![Vec::new(); sites.len()];
    numbers
        .into_iter()
        .zip(points)
        .for_each(|(number, point)| shares[number as usize].push(*point));
    let centred = |(site, share): ([i64; 2], Vec<G::Point>)| {
        recentred(ground, ground.site_at(&ground.point_at(&origin, best.centre(site))), &share)
    };
    Some(sites.into_iter().zip(shares).map(centred).collect())
}
