//! Running the moves over a whole instance, after an upload or a new goal.

use super::certificate::Certificate;
use super::ground::Ground;
use super::layout::Layout;
use super::mend::{Trial, adopt, marginal_rate, mend, swap};
use super::window::Window;
use super::{pattern, tile};
use crate::core::repair::model::Goal;
use crate::core::repair::params::anywhere::*;
use crate::core::repair::work::{Meter, Worker};

/// Brings a mended layout up to a fresh start's, or better. `is_fresh` says that it is one.
pub fn start_over<G: Ground>(layout: &mut Layout<G>, is_fresh: bool, worker: &mut Worker) {
    let (ground, goal) = (*layout.ground(), layout.goal());
    if !is_fresh {
        let trial = Trial::begin(layout);
        close_all(layout, &mut worker.meter);
        mend(layout, worker);
        trial.end(layout, &mut worker.meter);
    }
    if !goal.is_partial() {
        return pattern::lay(layout, worker);
    }
    swap(layout, worker);
    // Where nearly all is served, leaving a little out of a cover beats adding the best gains.
    if layout.served_weight() > NEARLY_A_COVER * layout.points.tally().weight.value() {
        let trial = Trial::begin(layout);
        layout.aim(ground, Goal::Cover);
        close_all(layout, &mut worker.meter);
        mend(layout, worker);
        pattern::lay(layout, worker);
        windows(layout, &Certificate::new(0.0), upload_work(layout) / 2, worker);
        layout.aim(ground, goal);
        mend(layout, worker);
        swap(layout, worker);
        trial.end(layout, &mut worker.meter);
    }
}

fn close_all<G: Ground>(layout: &mut Layout<G>, meter: &mut Meter) {
    layout.placed().into_iter().for_each(|index| layout.set_open(index, false, meter));
}

pub fn upload_work<G: Ground>(layout: &Layout<G>) -> u64 {
    let points = u64::from(layout.points.tally().count);
    (points * WORK_A_POINT).max((points * SMALL_WORK_A_POINT).min(SMALL_TOTAL_WORK))
}

/// Searches around the placed sites, pass after pass, for about this much work.
pub fn windows<G: Ground>(
    layout: &mut Layout<G>,
    certificate: &Certificate<G>,
    work: u64,
    worker: &mut Worker,
) {
    let (end, mut gained) = (worker.meter.used() + work, true);
    while worker.meter.used() < end && std::mem::take(&mut gained) {
        if certificate.proves_optimal(layout) {
            return;
        }
        let places = pass(layout, UPLOAD_FREED, worker);
        let share = work
            / (UPLOAD_PASSES * places.len().max(1) * UPLOAD_FREED.min(layout.placed_count().max(1)))
                as u64;
        for place in places {
            // A pass is finished unless it runs far over, so that no part is left out.
            if worker.meter.used() < end + work && worker.meter.spend(0).is_ok() {
                gained |= search(
                    layout,
                    certificate,
                    &place,
                    UPLOAD_FREED,
                    share.max(LEAST_WORK_A_SITE),
                    worker,
                );
            }
        }
        // Annealing is a matter of luck, so a pass without a gain says little.
        gained |= layout.goal().is_partial() && worker.meter.spend(0).is_ok();
    }
}

/// Places for windows of this size that take in every placed site about once or twice.
pub fn pass<G: Ground>(layout: &Layout<G>, size: usize, worker: &mut Worker) -> Vec<G::Point> {
    let placed = layout.placed();
    worker.meter.charge(1000 + 20 * placed.len());
    let groups = placed.chunks(size * 2 / 3);
    groups.map(|group| layout.centre(group[worker.random.usize(..group.len())])).collect()
}

/// Solves the window around a place, and says whether that gained anything.
pub fn search<G: Ground>(
    layout: &mut Layout<G>,
    certificate: &Certificate<G>,
    place: &G::Point,
    size: usize,
    work_a_site: u64,
    worker: &mut Worker,
) -> bool {
    let proposal =
        Window::around(layout, certificate, place, size, worker).solve(work_a_site, worker);
    proposal.is_some_and(|proposal| adopt(layout, &proposal, worker).is_some())
}

/// Solves the certificate anew.
pub fn bound<G: Ground>(
    layout: &mut Layout<G>,
    certificate: &mut Certificate<G>,
    worker: &mut Worker,
) {
    let grain =
        Grain::of_upload(layout.points.tally().count as usize, layout.unserved().weighted > 0);
    if layout.goal().is_partial() {
        let rate = marginal_rate(layout, worker);
        tile::refit(layout, certificate, rate, &grain, worker);
    } else {
        _ = tile::everywhere(layout, certificate, &grain, worker);
    }
}
