//! The engine: takes the edits, mends, and spends the work that each write earns.

use std::collections::VecDeque;

use super::certificate::Certificate;
use super::ground::{Ground, position};
use super::layout::Layout;
use super::mend::{adopt, mend, swap};
use super::optimize::Study;
use super::sweep;
use super::tile::{self, Tile};
use crate::core::geometry::{Cover, Shape};
use crate::core::repair::params::anywhere::*;
use crate::core::repair::params::dual::SCRAP;
use crate::core::repair::params::engine::{BULK_EDITS, ITEMS_A_BULK_EDIT};
use crate::core::repair::params::policy::UPHEAVAL;
use crate::core::repair::work::{Meter, Outcome, Scheduler, Worker};
use crate::core::repair::{Curve, Effort, Goal, Improvement, Marks, Optimizer, Repair, Siting};
use crate::core::sealed::Sealed;
use crate::core::{CandidateHandle, Changes, DemandHandle, Edit, Engine, Summary};

/// Covers points with equal sites, which it places itself at a cost of 1 each. Every candidate that
/// it holds is chosen. One that is put unpinned counts as placed, and may be closed.
///
/// Its writes return no changes: [`Siting::publish`] must follow, and does.
pub struct Anywhere<G: Ground> {
    layout: Layout<G>,
    certificate: Certificate<G>,
    effort: Effort,
    worker: Worker,
    /// Windows, each with a place and a size, and tiles.
    windows: Scheduler<(G::Point, usize)>,
    tiles: Scheduler<G::Point>,
    /// At effort `background`: where the latest sites were placed. A longer search starts there.
    backlog: VecDeque<G::Point>,
    /// Since the whole certificate was last solved.
    edits: usize,
    is_resized: bool,
}

impl<G: Ground> Anywhere<G> {
    /// An empty engine, for this radius or side.
    pub fn new(size: f64) -> Self {
        Self {
            layout: Layout::new(G::new(size)),
            certificate: Certificate::new(0.0),
            effort: Effort::default(),
            worker: Worker::new(Meter::unlimited(), 0),
            windows: Scheduler::default(),
            tiles: Scheduler::default(),
            backlog: VecDeque::new(),
            edits: 0,
            is_resized: false,
        }
    }

    /// Applies edits without mending. Returns their places, and with `seeks_room` the points that
    /// may have room for a higher dual.
    fn edit(
        &mut self,
        edits: impl Iterator<Item = Edit<Cover<G::Range>>>,
        seeks_room: bool,
    ) -> (Vec<G::Point>, Vec<u32>) {
        let Self { layout, certificate, worker: Worker { meter, .. }, .. } = self;
        let (mut places, mut demands, mut sites) = (Vec::new(), Vec::new(), Vec::new());
        let mut roomy = Vec::new();
        for edit in edits {
            let (demand, candidate) = match edit {
                Edit::PutDemand(handle, point) => {
                    demands.push((handle.0, point, 1.0));
                    (Some(handle), None)
                }
                Edit::PutDemandWith(handle, point, terms) => {
                    demands.push((handle.0, point, terms.weight));
                    (Some(handle), None)
                }
                Edit::PutCandidate(handle, range, terms) => {
                    sites.push((handle, range, terms));
                    (None, Some(handle))
                }
                Edit::RemoveDemand(handle) => (Some(handle), None),
                Edit::RemoveCandidate(handle) => (None, Some(handle)),
            };
            if let Some(DemandHandle(demand)) = demand.filter(|it| layout.points.has(it.0)) {
                places.push(*layout.points.get(demand));
                let (point, had_dual) =
                    (*layout.points.get(demand), certificate.dual(demand) > SCRAP);
                certificate.clear(layout, demand);
                layout.remove_demand(demand);
                if seeks_room && had_dual {
                    roomy.extend(layout.points.nearest(&point, HEIRS));
                }
            }
            if let Some(index) = candidate.and_then(|handle| layout.index(handle)) {
                places.push(layout.centre(index));
                layout.set_open(index, false, meter);
            }
        }
        layout.commit();
        layout.add_demands(&demands);
        roomy.extend(demands.iter().filter(|_| seeks_room).map(|demand| demand.0));
        places.extend(demands.into_iter().map(|demand| demand.1));
        for (handle, range, terms) in sites {
            if terms.pinned {
                let served = layout.points.inside(&range).into_iter();
                served.for_each(|demand| certificate.clear(layout, demand));
            }
            layout.put(handle, range, terms, meter);
            places.push(G::centre(&range));
        }
        layout.commit();
        roomy.retain(|&demand| layout.points.has(demand));
        (places, roomy)
    }

    /// Mends, and goes over the whole instance.
    fn solve_anew(&mut self, may_change_solution: bool) {
        let Self { layout, certificate, worker, .. } = self;
        let is_fresh = layout.placed_count() == 0;
        mend(layout, worker);
        if may_change_solution || is_fresh {
            sweep::start_over(layout, is_fresh, worker);
        }
        // The duals guide the search for a cover, but a rate must follow the solution.
        if !layout.goal().is_partial() {
            sweep::bound(layout, certificate, worker);
        }
        if (may_change_solution || is_fresh) && self.effort != Effort::Background {
            sweep::windows(layout, certificate, sweep::upload_work(layout), worker);
        }
        if layout.goal().is_partial() {
            sweep::bound(layout, certificate, worker);
        }
        self.windows.clear();
        self.edits = 0;
    }

    fn improve_solution(&mut self, places: &[G::Point], mended: &[G::Point]) {
        let Self { layout, certificate, worker, windows, effort, .. } = self;
        if !effort.searches() || certificate.proves_optimal(layout) {
            return windows.clear();
        }
        if layout.goal().is_partial() {
            swap(layout, worker);
        }
        if mended.len() > UPHEAVAL {
            // So many are not left to wait for the savings.
            for place in mended.iter().step_by(UPLOAD_FREED / 4) {
                sweep::search(layout, certificate, place, UPLOAD_FREED, LEAST_WORK_A_SITE, worker);
            }
        } else {
            mended.iter().for_each(|&place| windows.push((place, MENDING_FREED)));
        }
        let spare = places.iter().map(|&place| (place, LIVE_FREED));
        windows.run(places.len(), live_work_an_edit(*effort), spare, |(place, size)| {
            let before = worker.meter.used();
            sweep::search(layout, certificate, &place, size, LIVE_WORK_A_SITE, worker);
            Some(Outcome::of(worker.meter.used() - before))
        });
    }

    fn raise_bound(&mut self, places: &[G::Point], roomy: &[u32]) {
        let Self { layout, certificate, worker, tiles, .. } = self;
        self.edits += places.len();
        if places.is_empty() || certificate.proves_optimal(layout) {
            return;
        }
        let is_due = self.edits * POINTS_A_REFITTING_EDIT >= layout.points.tally().count as usize;
        if layout.goal().is_partial() {
            if is_due {
                sweep::bound(layout, certificate, worker);
                self.edits = 0;
            }
            return;
        }
        for &demand in roomy {
            tile::fill(layout, certificate, demand, worker);
        }
        tiles.run(places.len(), BOUND_WORK_AN_EDIT, places.iter().copied(), |place| {
            let before = worker.meter.used();
            let tile = Tile::around(layout, certificate, &place, &Grain::LIVE, worker);
            _ = tile.reprice(layout, certificate, Grain::LIVE.sweeps, worker);
            Some(Outcome::of(worker.meter.used() - before + 1000 * tile.rows().len() as u64))
        });
    }

    /// Ends every change.
    fn finish(&mut self) -> Changes {
        self.layout.commit();
        if self.certificate.strength(&self.layout) < 0.0 {
            self.certificate.replace(Certificate::new(0.0));
        }
        Changes::default()
    }

    fn study(&self) -> Study<G> {
        Study::new(self.layout.clone(), self.certificate.clone(), self.backlog.clone().into())
    }
}

impl<G: Ground> Sealed for Anywhere<G> {}

impl<G: Ground> Siting for Anywhere<G> {
    fn resize(&mut self, size: f64) {
        self.certificate.replace(Certificate::new(0.0));
        self.layout.aim(G::new(size), self.layout.goal());
        self.is_resized = true;
    }

    fn publish(&mut self, name: &mut dyn FnMut([f64; 2]) -> CandidateHandle) -> Changes {
        let [added, removed] = self.layout.publish(name);
        let (weights, rate) = self.certificate.take_changes();
        Changes { added, removed, weights, rate, ..Changes::default() }
    }
}

impl<G: Ground> Engine for Anywhere<G> {
    type Problem = Cover<G::Range>;

    fn apply(
        &mut self,
        edits: impl ExactSizeIterator<Item = Edit<Self::Problem>>,
    ) -> Option<Changes> {
        let (count, points) = (edits.len(), self.layout.points.tally().count as usize);
        let is_bulk =
            count * ITEMS_A_BULK_EDIT >= points && (count >= BULK_EDITS || count > points.max(1));
        let (places, roomy) = self.edit(edits, !is_bulk);
        if std::mem::take(&mut self.is_resized) || is_bulk {
            drop(places);
            self.solve_anew(self.effort != Effort::Low);
        } else {
            mend(&mut self.layout, &mut self.worker);
            let opened = self.layout.log.iter().filter(|step| step.1);
            let mended = Vec::from_iter(opened.map(|step| self.layout.centre(step.0)));
            if self.effort == Effort::Background {
                self.backlog.extend(mended);
                self.backlog.drain(..self.backlog.len().saturating_sub(BACKLOG));
            } else {
                self.improve_solution(&places, &mended);
                self.raise_bound(&places, &roomy);
            }
        }
        Some(self.finish())
    }

    fn summary(&self) -> Summary {
        let Self { layout, certificate, .. } = self;
        let (goal, proof) = (layout.goal(), certificate.proof(layout));
        Summary {
            size: layout.size() as u64,
            // What exceeds the budget by rounding alone is, in the user's decimals, the budget.
            cost: match goal {
                Goal::Budget(budget) if goal.affords(layout.cost()) => layout.cost().min(budget),
                _ => layout.cost(),
            },
            lower_bound: goal.lower_bound(&proof),
            upper_bound: goal.upper_bound(&proof).map(|most| most.max(layout.served_weight())),
            feasible: true,
            uncovered: Some(0),
            served: Some(u64::from(layout.points.tally().count - layout.unserved().count)),
            served_weight: Some(layout.served_weight()),
            total_weight: Some(proof.total_weight),
        }
    }

    fn multiplicity(&self, candidate: CandidateHandle) -> u32 {
        self.layout.index(candidate).is_some().into()
    }

    fn solution(&self) -> Vec<(CandidateHandle, u32)> {
        self.layout.handles().into_iter().map(|handle| (handle, 1)).collect()
    }

    fn uncovered(&self) -> Vec<DemandHandle> {
        Vec::new()
    }

    fn servers(&self, demands: &[DemandHandle]) -> Vec<Option<CandidateHandle>> {
        demands.iter().map(|&demand| self.all_servers(demand).first().copied()).collect()
    }

    fn guarantee(&self) -> Option<f64> {
        None
    }

    fn assert_consistent(&self) {
        self.layout.assert_consistent();
        self.certificate.assert_consistent(&self.layout);
    }
}

impl<G: Ground> Repair for Anywhere<G> {
    fn marks(&self) -> Marks {
        let weights = self.certificate.duals().map(|(demand, dual)| (DemandHandle(demand), dual));
        let (chosen, rate) = (self.layout.handles(), self.certificate.rate());
        Marks { chosen, weights: weights.collect(), cuts: Vec::new(), rate }
    }

    fn restore(&mut self, puts: impl ExactSizeIterator<Item = Edit<Self::Problem>>, marks: &Marks) {
        self.edit(puts, false);
        // The sites that were put are no news.
        self.layout.publish(&mut |_| unreachable!("none has been placed"));
        mend(&mut self.layout, &mut self.worker);
        let duals = Vec::from_iter(marks.weights.iter().map(|&(demand, dual)| (demand.0, dual)));
        let meter = Meter::of_work(CHECKING_WORK + CHECKING_WORK_A_DUAL * duals.len() as u64);
        self.certificate =
            Certificate::checked(&self.layout, &duals, marks.rate, &mut Worker::new(meter, 0));
        self.finish();
        self.certificate.take_changes();
    }

    fn set_effort(&mut self, effort: Effort) {
        self.effort = effort;
    }

    fn set_goal(&mut self, goal: Goal) -> Changes {
        // Each point needs one site.
        let goal = if goal == Goal::Multicover { Goal::Cover } else { goal };
        if goal != self.layout.goal() {
            self.certificate.replace(Certificate::new(0.0));
            self.layout.aim(*self.layout.ground(), goal);
            self.solve_anew(true);
        }
        self.finish()
    }

    fn pinned_cost(&self) -> f64 {
        self.layout.pinned_cost()
    }

    fn unserved(&self) -> Vec<DemandHandle> {
        self.layout.unserved_demands().into_iter().map(DemandHandle).collect()
    }

    /// Ties go by place before handle, so that they fall the same way under other handles.
    fn all_servers(&self, DemandHandle(demand): DemandHandle) -> Vec<CandidateHandle> {
        let (layout, point) = (&self.layout, self.layout.points.get(demand));
        let rank = |index: u32| {
            let distance = layout.site(index).range.distance(point);
            Some((distance, position::<G>(&layout.centre(index)), layout.handle(index)?))
        };
        let mut servers = Vec::from_iter(layout.servers(point).into_iter().filter_map(rank));
        servers.sort_by(|a, b| a.partial_cmp(b).expect("coordinates are finite"));
        servers.into_iter().map(|server| server.2).collect()
    }

    fn optimizer(&self) -> Optimizer {
        if self.certificate.proves_optimal(&self.layout) {
            return Optimizer::new(|_, _| {});
        }
        let study = self.study();
        Optimizer::new(move |allowance, publish| study.optimize(allowance, publish))
    }

    fn adopt(&mut self, improvement: Improvement) -> Changes {
        let Self { layout, certificate, worker, .. } = self;
        improvement.resitings.iter().for_each(|proposal| _ = adopt(layout, proposal, worker));
        improvement.repricings.iter().for_each(|it| certificate.adopt(layout, it, worker));
        self.finish()
    }

    fn curve(&self) -> Curve {
        Curve(Box::new(self.study()))
    }

    fn siting(&mut self) -> Option<&mut dyn Siting> {
        Some(self)
    }
}
