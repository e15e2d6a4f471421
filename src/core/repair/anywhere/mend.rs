//! Meeting the goal again after a change, greedily, and the one way in for proposals.

use std::cmp::Ordering;

use super::centre::recentred;
use super::ground::{Ground, Rim, Site, Tolerance, position};
use super::layout::Layout;
use super::ring::{Cloud, Ring};
use super::window::weighted_sample;
use crate::core::geometry::Shape;
use crate::core::journal::ExactSum;
use crate::core::repair::model::{Difference, Goal, Resiting};
use crate::core::repair::params::anywhere::*;
use crate::core::repair::params::sweep::COVERING_RATE;
use crate::core::repair::work::{Meter, Worker};

/// Meets the goal, and closes what is needless.
pub fn mend<G: Ground>(layout: &mut Layout<G>, worker: &mut Worker) {
    if layout.goal().is_partial() {
        return balance(layout, worker);
    }
    let pending = std::mem::take(&mut layout.pending).into_iter();
    let pending = pending.filter(|&demand| layout.points.has(demand) && layout.is_wanting(demand));
    let mut pending = Vec::from_iter(pending.map(|it| (position::<G>(layout.points.get(it)), it)));
    // Going from one side, each pivot lies at the edge of what is unserved.
    pending.sort_unstable_by(|a, b| a.partial_cmp(b).expect("coordinates are finite"));
    for (_, demand) in pending {
        if layout.is_wanting(demand) {
            let site = site_for(layout, layout.points.get(demand), &mut worker.meter);
            layout.place(site, &mut worker.meter);
            assert!(!layout.is_wanting(demand), "a site contains the point that it is placed for");
        }
    }
    layout.prune(&mut worker.meter);
}

/// The site that serves a point, and the most unserved ones beside it.
fn site_for<G: Ground>(layout: &Layout<G>, pivot: &G::Point, meter: &mut Meter) -> Site<G> {
    let (ground, rim) = (layout.ground(), layout.ground().rim(pivot, Tolerance::Tight));
    let wanting = layout
        .points
        .around(layout.ground(), pivot, meter)
        .into_iter()
        .filter(|&it| layout.is_wanting(it));
    let ring = Ring::new(
        wanting.filter_map(|it| Some((it, rim.arc(layout.points.get(it))?))).collect(),
        meter,
    );
    let (turn, _) = ring.heaviest(|_| 1.0);
    let points = Vec::from_iter(ring.inside(turn).map(|demand| *layout.points.get(demand)));
    meter.charge(1000 + 20 * ring.len() + 30 * points.len());
    let site = recentred(ground, ground.site_at(&rim.centre(turn)), &points);
    if site.range.contains(pivot) { site } else { ground.site_at(pivot) }
}

/// Lands on a budget or a target, by placing the best gains and closing the least losses.
fn balance<G: Ground>(layout: &mut Layout<G>, worker: &mut Worker) {
    layout.prune(&mut worker.meter);
    let goal = layout.goal();
    while !goal.affords(layout.cost()) && close_least(layout, f64::INFINITY, &mut worker.meter) {}
    let wants_more = |layout: &Layout<G>| match goal {
        Goal::Budget(_) => goal.affords(layout.pinned_cost() + (layout.placed_count() + 1) as f64),
        _ => layout.spare_weight() < 0.0,
    };
    while wants_more(layout)
        && let Some((site, _)) = best_gain(layout, -1.0, worker)
    {
        layout.place(site, &mut worker.meter);
        layout.prune(&mut worker.meter);
    }
    while matches!(goal, Goal::Target(_))
        && close_least(layout, layout.spare_weight(), &mut worker.meter)
    {
        if layout.spare_weight() < 0.0 {
            // Rounding hid a light point behind a heavy one.
            let (index, _) = *layout.log.last().expect("one was closed");
            layout.set_open(index, true, &mut worker.meter);
            return layout.prune(&mut worker.meter);
        }
    }
}

/// Closes the site that is missed least, if that loses at most this weight.
fn close_least<G: Ground>(layout: &mut Layout<G>, most: f64, meter: &mut Meter) -> bool {
    let least = layout.least_losses().next().filter(|&(_, loss)| loss <= most);
    let Some((index, _)) = least else { return false };
    layout.set_open(index, false, meter);
    layout.prune(meter);
    true
}

/// About the best further site and its gain, if that is above `least`.
fn best_gain<G: Ground>(
    layout: &mut Layout<G>,
    least: f64,
    worker: &mut Worker,
) -> Option<(Site<G>, f64)> {
    loop {
        let (gap, _) = layout.gaps.best().next().filter(|&(_, promise)| promise > least)?;
        let (site, gain) = climb(layout, &layout.gaps.place(gap), worker);
        layout.gaps.correct(gap, gain);
        if gain > least
            && layout.gaps.best().next().is_some_and(|best| gain >= NEARLY_BEST * best.1)
        {
            return Some((site, gain));
        }
    }
}

/// A site near a gap, with the unserved weight in it. From the nearest unserved point, it turns
/// about one of the nearest that it lacks, again and again.
fn climb<G: Ground>(layout: &Layout<G>, place: &G::Point, worker: &mut Worker) -> (Site<G>, f64) {
    let (Worker { meter, random, .. }, ground) = (worker, layout.ground());
    let wanting = layout
        .points
        .around(layout.ground(), place, meter)
        .into_iter()
        .filter(|&it| layout.is_wanting(it));
    let all = Vec::from_iter(
        wanting.map(|demand| (*layout.points.get(demand), layout.points.weight(demand))),
    );
    let (points, weights): (Vec<_>, Vec<_>) =
        weighted_sample(&all, CLIMBED_ROWS, random).into_iter().unzip();
    let cloud = Cloud::new(*ground, points);
    let here = ground.site_at(place).range;
    let nearest = all.iter().min_by(|a, b| here.distance(&a.0).total_cmp(&here.distance(&b.0)));
    let start = ground.site_at(&nearest.expect("a gap has a point").0);
    let mut site = start;
    let mut most: f64 = cloud.inside(&site.range).iter().map(|&row| weights[row as usize]).sum();
    let mut tried = Vec::new();
    for _ in 0..CLIMBING_STEPS {
        let lacking = (0..)
            .zip(cloud.points())
            .filter(|it| !site.range.contains(it.1) && !tried.contains(&it.0));
        let remoteness = |(row, point): (u32, &G::Point)| {
            (
                row,
                site.range.distance(point) * (1.0 + random.f64())
                    / weights[row as usize].sqrt().sqrt(),
            )
        };
        let Some((pivot, _)) = lacking.map(remoteness).min_by(|a, b| a.1.total_cmp(&b.1)) else {
            break;
        };
        tried.push(pivot);
        let Ok(ring) = cloud.ring(pivot, Tolerance::Tight, meter) else { break };
        let (turn, weight) = ring.heaviest(|row| weights[row as usize]);
        if weight > most {
            (site, most) = (cloud.site(pivot, turn), weight);
        }
    }
    meter.charge(2000 + 60 * all.len() + 10 * CLIMBING_STEPS * cloud.len());
    let inside = |site: &Site<G>| {
        Vec::from_iter(all.iter().filter(|it| site.range.contains(&it.0)).map(|it| it.0))
    };
    let site = if inside(&site).is_empty() { start } else { site };
    let site = recentred(ground, site, &inside(&site));
    let gained = layout.points.inside(&site.range).into_iter().filter(|&it| layout.is_wanting(it));
    (site, gained.map(|demand| layout.points.weight(demand)).sum())
}

/// Under a budget or a target, trades the least loss for the best gain while that is better.
pub fn swap<G: Ground>(layout: &mut Layout<G>, worker: &mut Worker) {
    loop {
        let Some((index, loss)) = layout.least_losses().next() else { return };
        let Some((site, _)) = best_gain(layout, loss, worker) else { return };
        let trial = Trial::begin(layout);
        layout.place(site, &mut worker.meter);
        layout.set_open(index, false, &mut worker.meter);
        mend(layout, worker);
        if !trial.end(layout, &mut worker.meter) {
            return;
        }
    }
}

/// The price of a unit of weight that the margin suggests: between the best gain and the least loss.
pub fn marginal_rate<G: Ground>(layout: &mut Layout<G>, worker: &mut Worker) -> f64 {
    let gain = best_gain(layout, -1.0, worker).map(|(_, gain)| gain);
    let loss = layout.least_losses().next().map(|(_, loss)| loss);
    match (gain, loss, layout.goal()) {
        (Some(gain), loss, _) => 2.0 / (gain + loss.unwrap_or(gain)),
        (None, Some(loss), Goal::Target(_)) if layout.spare_weight() > 0.0 => 2.0 / loss,
        (None, Some(loss), Goal::Target(_)) => COVERING_RATE / loss,
        _ => 0.0,
    }
}

/// Changes to a mended layout that may be undone.
pub struct Trial {
    first_step: usize,
    placed: usize,
    unserved: ExactSum,
}

impl Trial {
    pub fn begin<G: Ground>(layout: &Layout<G>) -> Self {
        let (first_step, placed) = (layout.log.len(), layout.placed_count());
        Self { first_step, placed, unserved: layout.unserved().weight }
    }

    /// The sites that are open now and were not, and those that were and are not.
    fn changes<G: Ground>(&self, layout: &Layout<G>) -> [Vec<u32>; 2] {
        let mut steps = layout.log[self.first_step..].to_vec();
        steps.sort_by_key(|step| step.0);
        steps.dedup_by_key(|step| step.0);
        [true, false].map(|opened| {
            let stands = |step: &&(u32, bool)| step.1 == opened && layout.is_open(step.0) == opened;
            steps.iter().filter(stands).map(|step| step.0).collect()
        })
    }

    /// Goes back unless the layout, which is mended again, is better. Says whether it is.
    pub fn end<G: Ground>(&self, layout: &mut Layout<G>, meter: &mut Meter) -> bool {
        let difference = Difference {
            added_cost: layout.placed_count() as f64,
            removed_cost: self.placed as f64,
            weight: (self.unserved - layout.unserved().weight).value(),
        };
        if layout.goal().judge(difference) == Ordering::Greater {
            return true;
        }
        let [opened, closed] = self.changes(layout);
        closed.into_iter().for_each(|index| layout.set_open(index, true, meter));
        opened.into_iter().for_each(|index| layout.set_open(index, false, meter));
        layout.prune(meter);
        layout.pending.clear();
        false
    }
}

/// Tries a proposal, which may be outdated. If that is better, returns all that it changed.
pub fn adopt<G: Ground>(
    layout: &mut Layout<G>,
    proposal: &Resiting,
    worker: &mut Worker,
) -> Option<Resiting> {
    let trial = Trial::begin(layout);
    let removed = Vec::from_iter(proposal.remove.iter().filter_map(|&at| layout.placed_at(at)));
    for &coordinates in &proposal.add {
        let range = layout.ground().range(coordinates);
        layout.place(Site { range, coordinates }, &mut worker.meter);
    }
    for index in removed {
        if layout.is_open(index) {
            layout.set_open(index, false, &mut worker.meter);
        }
    }
    mend(layout, worker);
    trial.end(layout, &mut worker.meter).then(|| {
        let [opened, closed] = trial.changes(layout);
        Resiting {
            add: opened.into_iter().map(|index| layout.site(index).coordinates).collect(),
            remove: closed.into_iter().map(|it| position::<G>(&layout.centre(it))).collect(),
        }
    })
}
