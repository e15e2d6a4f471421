//! The long search, and the curve. Both work on a copy.
//!
//! Threads take windows from a shared layout, solve them unlocked, and adopt the results. What
//! they adopt is published in that order. The first thread also raises the bound.

use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};

use parking_lot::{Mutex, RwLock};

use super::certificate::Certificate;
use super::ground::Ground;
use super::layout::Layout;
use super::mend::{adopt, marginal_rate, mend};
use super::sweep;
use super::tile::{self, Tile};
use super::window::Window;
use crate::core::repair::curve::{Budgets, CurvePoint};
use crate::core::repair::model::{Goal, Improvement, Repricing, Resiting};
use crate::core::repair::optimize::Publish;
use crate::core::repair::params::anywhere::*;
use crate::core::repair::params::optimize::REPORTING_PAUSE;
use crate::core::repair::work::{Allowance, Meter, Worker};

/// A private copy of an engine's state.
pub struct Study<G: Ground> {
    layout: RwLock<Layout<G>>,
    /// It is locked after the layout.
    certificate: RwLock<Certificate<G>>,
    /// What has been adopted since the last report. It is locked after the layout.
    adopted: Mutex<Vec<Resiting>>,
    /// How many passes of windows have begun, and the places that the last has left.
    agenda: Mutex<(u32, Vec<G::Point>)>,
    /// For the curve: a layout that serves all, until a budget affords it.
    cover: Option<Layout<G>>,
}

impl<G: Ground> Study<G> {
    /// The search starts at the places `first`.
    pub fn new(layout: Layout<G>, certificate: Certificate<G>, first: Vec<G::Point>) -> Self {
        let (adopted, agenda) = (Mutex::default(), Mutex::new((0, first)));
        Self {
            layout: RwLock::new(layout),
            certificate: RwLock::new(certificate),
            adopted,
            agenda,
            cover: None,
        }
    }

    fn read<T>(&self, read: impl FnOnce(&Layout<G>, &Certificate<G>) -> T) -> T {
        read(&self.layout.read(), &self.certificate.read())
    }

    /// Searches until the allowance is spent or the bound is met. This thread reports.
    pub fn optimize(&self, allowance: &Allowance, publish: Publish) {
        let own = Arc::new(allowance.until(allowance.deadline));
        let mut reported = self.read(|layout, certificate| certificate.strength(layout)).max(0.0);
        std::thread::scope(|scope| {
            // Nothing is sent: the channel closes when the last worker ends.
            let (working, workers) = mpsc::channel::<()>();
            for thread in 0..own.threads {
                let (working, own) = (working.clone(), &own);
                scope.spawn(move || (self.work(own, thread == 0), drop(working)));
            }
            drop(working);
            while workers.recv_timeout(REPORTING_PAUSE) == Err(RecvTimeoutError::Timeout) {
                self.report(&mut reported, INTERIM_GAIN).into_iter().for_each(publish);
            }
        });
        self.report(&mut reported, 0.0).into_iter().for_each(publish);
    }

    /// New duals take an engine long to check, so they wait until they add the share `least_gain`.
    fn report(&self, reported: &mut f64, least_gain: f64) -> Option<Improvement> {
        let resitings = std::mem::take(&mut *self.adopted.lock());
        let mut improvement = Improvement { resitings, ..Improvement::default() };
        let strength = self.read(|layout, certificate| certificate.strength(layout));
        let certificate = self.certificate.read();
        if strength > *reported * (1.0 + least_gain) {
            let (duals, rate) = (certificate.duals().collect(), Some(certificate.rate()));
            improvement.repricings.push(Repricing { duals, rate, is_local: false });
            *reported = strength;
        }
        (improvement.resitings.len() + improvement.repricings.len() > 0).then_some(improvement)
    }

    fn work(&self, allowance: &Arc<Allowance>, raises_bound: bool) {
        // A second run on the same instance must not repeat the first.
        let mut worker = Worker::new(Meter::of_time(allowance.clone()), fastrand::u64(..));
        let mut bound = raises_bound.then(|| Bound::new(self));
        while !allowance.is_spent() {
            let share = BOUND_SHARE * allowance.threads as f64 * worker.meter.used() as f64;
            match &mut bound {
                Some(bound) if bound.work * bound.patience <= share => {
                    bound.raise(self, &mut worker)
                }
                _ => self.search(&mut worker),
            }
            if self.read(|layout, certificate| certificate.proves_optimal(layout)) {
                allowance.cancel();
            }
        }
    }

    fn search(&self, worker: &mut Worker) {
        let (window, work_a_site) = {
            let (layout, mut agenda) = (self.layout.read(), self.agenda.lock());
            if agenda.1.is_empty() {
                let size = long_search(agenda.0, layout.goal().is_partial(), &mut worker.random).0;
                *agenda = (agenda.0 + 1, sweep::pass(&layout, size, worker));
            }
            // Neighbours follow each other in the list, and their windows would spoil each other.
            let (size, work_a_site) =
                long_search(agenda.0, layout.goal().is_partial(), &mut worker.random);
            let Some(at) = worker.random.choice(0..agenda.1.len()) else { return };
            let place = agenda.1.swap_remove(at);
            drop(agenda);
            (Window::around(&layout, &self.certificate.read(), &place, size, worker), work_a_site)
        };
        let Some(proposal) = window.solve(work_a_site, worker) else { return };
        let mut layout = self.layout.write();
        self.adopted.lock().extend(adopt(&mut layout, &proposal, worker));
        layout.commit();
    }
}

/// Raises a certificate of its own, on a layout of its own, so that it holds no lock for long.
struct Bound<G: Ground> {
    layout: Layout<G>,
    certificate: Certificate<G>,
    tiles: Vec<Tile>,
    grain: Grain,
    passes: usize,
    /// What the certificate proved before this pass.
    strength: f64,
    work: f64,
    /// Its work counts this many times, which grows as passes stop paying.
    patience: f64,
}

impl<G: Ground> Bound<G> {
    fn new(study: &Study<G>) -> Self {
        let certificate = study.certificate.read().clone();
        let layout = study.layout.read().clone();
        let (strength, tiles) = (certificate.strength(&layout), Vec::new());
        let grain = Grain::of_long_search(0, 0, false);
        Self { layout, certificate, tiles, grain, passes: 0, strength, work: 0.0, patience: 1.0 }
    }

    fn raise(&mut self, study: &Study<G>, worker: &mut Worker) {
        let before = worker.meter.used();
        let Self { layout, certificate, tiles, grain, .. } = self;
        if tiles.is_empty() {
            *layout = study.layout.read().clone();
            let (points, leaves_out) =
                (layout.points.tally().count as usize, layout.unserved().weighted > 0);
            *grain = Grain::of_long_search(self.passes, points, leaves_out);
            self.passes += 1;
            if layout.goal().is_partial() {
                // The bound is concave in the price of a site, so nearby rates lead to the best.
                let rate = match certificate.rate() {
                    rate if self.passes > 1 && rate > 0.0 => {
                        let factor = 1.0 + RATE_SPREAD * worker.random.f64();
                        if self.passes.is_multiple_of(2) { rate * factor } else { rate / factor }
                    }
                    _ => marginal_rate(layout, worker),
                };
                tile::refit(layout, certificate, rate, grain, worker);
            } else {
                *tiles = Tile::cut(layout, certificate, &layout.points.by_place(), grain, worker);
            }
        }
        if let Some(tile) = tiles.pop() {
            _ = tile.reprice(layout, certificate, grain.sweeps, worker);
        }
        certificate.take_changes();
        let strength = certificate.strength(layout);
        if strength > self.strength {
            *study.certificate.write() = certificate.clone();
        }
        if tiles.is_empty() {
            let has_paid = strength > self.strength * (1.0 + PAYING_PASS);
            self.patience = if has_paid { 1.0 } else { (1.5 * self.patience).min(MOST_PATIENCE) };
            self.strength = strength;
        }
        self.work += (worker.meter.used() - before + 1000) as f64;
    }
}

impl<G: Ground> Budgets for Study<G> {
    fn full_cost(&mut self) -> f64 {
        let (layout, worker) = (self.layout.get_mut(), &mut Worker::new(Meter::unlimited(), 0));
        if layout.goal().is_partial() {
            layout.aim(*layout.ground(), Goal::Cover);
            mend(layout, worker);
            sweep::start_over(layout, false, worker);
            sweep::windows(layout, &Certificate::new(0.0), sweep::upload_work(layout), worker);
        }
        layout.cost()
    }

    /// The layout goes on from the budget before, or from the instance's own solution.
    fn solve(&mut self, budget: f64, _: Option<&CurvePoint>, allowance: &Allowance) -> CurvePoint {
        let (goal, time) = (Goal::Budget(budget), Arc::new(allowance.until(allowance.deadline)));
        let (layout, certificate) = (self.layout.get_mut(), self.certificate.get_mut());
        if !layout.goal().is_partial() {
            (self.cover, *certificate) = (Some(layout.clone()), Certificate::new(0.0));
        }
        if let Some(cover) = self.cover.take_if(|cover| goal.affords(cover.cost())) {
            *layout = cover;
        }
        let (timed, untimed) = (Meter::of_time(time), Meter::unlimited());
        let [timed, untimed] = &mut [timed, untimed].map(|meter| Worker::new(meter, 0));
        layout.aim(*layout.ground(), goal);
        mend(layout, untimed);
        // A certificate holds for every budget, so only the first is worth running over the time.
        let is_first = certificate.rate() == 0.0 && !allowance.is_cancelled();
        sweep::bound(layout, certificate, if is_first { untimed } else { timed });
        if !allowance.is_spent() && layout.unserved().weighted > 0 {
            sweep::start_over(layout, false, timed);
        }
        layout.commit();
        *self.agenda.get_mut() = Default::default();
        self.optimize(allowance, &|_| {});

        let (layout, certificate) = (self.layout.get_mut(), self.certificate.get_mut());
        let mut chosen = layout.handles();
        chosen.retain(|&handle| layout.index(handle).is_some_and(|it| layout.is_pinned(it)));
        let (served_weight, most) =
            (layout.served_weight(), goal.upper_bound(&certificate.proof(layout)));
        CurvePoint {
            budget,
            cost: layout.cost().min(budget),
            served_weight,
            upper_bound: most.expect("a budget has one").max(served_weight),
            chosen,
            placed: layout.placed().into_iter().map(|it| layout.site(it).coordinates).collect(),
        }
    }
}
