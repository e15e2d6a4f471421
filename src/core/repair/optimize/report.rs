//! Turns the state of the search into improvements on what the engine holds.
//!
//! The search also wanders where it gains nothing, and users act on every change. So the difference
//! between the two solutions is cut into pieces that stand alone, and only those that gain go out.

use std::cmp::Ordering;

use super::plan::{Plan, Reduced};
use crate::core::repair::model::{Exchange, Improvement, Repricing};
use crate::core::repair::moves::adopt;
use crate::core::repair::params::optimize::{FINAL_GAIN, INTERIM_GAIN};
use crate::core::repair::sets::ByHandle;
use crate::core::repair::state::State;
use crate::core::repair::work::{Allowance, Meter, Worker};

pub struct Reporter<'a> {
    plan: &'a Plan,
    /// Its solution is the engine's, unless that took writes meanwhile. Its duals stay the first.
    published: State,
    /// The engine's duals, and their rate and total, likewise.
    duals: ByHandle<f64>,
    rate: f64,
    total: f64,
    /// Once this is cancelled, it breaks off and reports no more.
    allowance: Option<&'a Allowance>,
    worker: Worker,
}

impl<'a> Reporter<'a> {
    pub fn new(plan: &'a Plan, published: State, allowance: Option<&'a Allowance>) -> Self {
        let duals = published.dual.values().collect();
        let (rate, total) = (published.dual.rate, published.dual.total());
        let worker = Worker::new(Meter::unlimited(), 0);
        Self { plan, published, duals, rate, total, allowance, worker }
    }

    fn is_cancelled(&self) -> bool {
        self.allowance.is_some_and(Allowance::is_cancelled)
    }

    /// What is new since the last report, if anything.
    pub fn report(&mut self, is_last: bool) -> Option<Improvement> {
        let (mut wanted, mut exchanges) = (self.plan.chosen(), Vec::new());
        wanted.sort_unstable();
        while self.exchange_towards(&wanted, &mut exchanges) && is_last {}
        if self.is_cancelled() {
            return None;
        }
        let repricings = self.reprice(if is_last { FINAL_GAIN } else { INTERIM_GAIN });
        let is_news = !exchanges.is_empty() || !repricings.is_empty();
        is_news.then_some(Improvement { exchanges, repricings, ..Improvement::default() })
    }

    /// The work that reporting has taken.
    pub fn work(&self) -> u64 {
        self.worker.meter.used()
    }

    /// Whether the reported duals prove the reported solution optimal.
    pub fn is_proven(&self) -> bool {
        let mut proof = self.published.proof();
        (proof.duals, proof.rate) = (self.total, self.rate);
        let (cost, weight) = (self.published.cover.cost(), self.published.served_weight());
        self.published.goal().is_reached(&proof, cost, weight)
    }

    /// Makes each exchange that gains. Says whether another round may gain more, since one that
    /// made a candidate needless can spoil a later one that counted on it.
    fn exchange_towards(&mut self, wanted: &[u32], exchanges: &mut Vec<Exchange>) -> bool {
        let (mut gained, mut failed) = (false, false);
        for piece in self.pieces(wanted) {
            let instance = &self.published.instance;
            let saves = instance.cost_of(&piece.add) < instance.cost_of(&piece.remove);
            if self.is_cancelled() || !(saves || instance.goal.is_partial()) {
                continue;
            }
            let is_kept =
                adopt::exchange(&mut self.published, &piece, Ordering::Greater, &mut self.worker);
            exchanges.extend(is_kept.then_some(piece));
            (gained, failed) = (gained || is_kept, failed || !is_kept);
        }
        self.published.cover.log.clear();
        gained && failed
    }

    fn pieces(&mut self, wanted: &[u32]) -> Vec<Exchange> {
        let state = &mut self.published;
        let add = Vec::from_iter(wanted.iter().copied().filter(|&it| !state.cover.holds(it)));
        let mut remove = state.cover.chosen();
        remove.retain(|candidate| wanted.binary_search(candidate).is_err());
        let whole = Exchange { add, remove };
        // A budget or a target ties all the changes together.
        if state.goal().is_partial() {
            return vec![whole];
        }
        split(state, whole, self.allowance, &mut self.worker)
    }

    /// The duals of each group of demands in which they have risen by the share `gain`.
    fn reprice(&mut self, gain: f64) -> Vec<Repricing> {
        let (mut proof, goal) = (self.published.proof(), self.published.goal());
        (proof.duals, proof.rate) = (self.total, self.rate);
        let before = goal.strength(&proof);
        proof.duals = self.published.instance.cost_of(&self.plan.fixed) - proof.pinned_cost;
        proof.duals = if self.plan.written.is_some() { proof.duals } else { 0.0 };
        for part in &self.plan.parts {
            let state = part.state.read();
            (proof.duals, proof.rate) = (proof.duals + state.dual.total(), state.dual.rate);
        }
        // The sums of a plain cover's groups are what they prove, so each is judged on its own.
        let is_plain = !goal.is_partial() && self.published.instance.needs().is_untouched();
        if !(is_plain && self.plan.written.is_some())
            && goal.strength(&proof) <= before + gain * before.abs()
        {
            return Vec::new();
        }
        let groups = match &self.plan.written {
            Some(written) => self.spread(written, proof.rate),
            None => {
                let state = self.plan.parts[0].state.read();
                let demands = state.space().demands().into_iter();
                vec![demands.map(|demand| (demand, state.dual.value(demand))).collect()]
            }
        };
        let mut repricings = Vec::new();
        for mut duals in groups {
            let old: f64 = duals.iter().map(|&(demand, _)| self.duals.get(demand)).sum();
            let new: f64 = duals.iter().map(|&(_, dual)| dual).sum();
            if is_plain && new <= old * (1.0 + gain) {
                continue;
            }
            // The engine may have refused earlier ones, so those that it began with are named too.
            duals.retain(|&(demand, dual)| {
                let old = self.duals.set(demand, dual);
                dual > 0.0 || old > 0.0 || self.published.dual.value(demand) > 0.0
            });
            self.total += new - old;
            let rate = goal.is_partial().then_some(proof.rate);
            repricings.push(Repricing { duals, rate, is_local: false });
        }
        if !is_plain {
            (self.total, self.rate) = (proof.duals, proof.rate);
        }
        repricings
    }

    /// The parts' duals by demand, in groups. Of the demands that share a row, the first take
    /// all they can of its dual, which keeps the certificate short.
    fn spread(&self, written: &Reduced, rate: f64) -> Vec<Vec<(u32, f64)>> {
        let mut by_row = ByHandle::from_iter(written.forced_duals.iter().copied());
        for part in &self.plan.parts {
            let rows = &part.excerpt.as_ref().expect("the plan is written").rows;
            for (row, dual) in part.state.read().dual.values() {
                by_row.set(rows[row as usize], dual);
            }
        }
        let by_demand = Vec::from_iter(written.demands.chunk_by(|a, b| a.0 == b.0));
        let instance = &self.published.instance;
        let spread_group = |rows: &Vec<u32>| {
            let mut duals = Vec::new();
            for &row in rows {
                let mut left = by_row.get(row);
                for &(_, demand) in by_demand[row as usize] {
                    let dual = match instance.goal.is_partial() {
                        true => left.min(rate * instance.weight(demand)),
                        false => left,
                    };
                    duals.push((demand, dual));
                    left -= dual;
                }
            }
            duals
        };
        written.groups.iter().map(spread_group).collect()
    }
}

/// Cuts an exchange into pieces that stand alone. They are nonsense if it was cancelled meanwhile.
pub fn split(
    state: &mut State,
    whole: Exchange,
    allowance: Option<&Allowance>,
    worker: &mut Worker,
) -> Vec<Exchange> {
    let (removed, instance) = (whole.remove.clone(), &mut state.instance);
    removed.iter().for_each(|&candidate| instance.space.set_chosen(candidate, false));
    let pieces = whole.split(|candidate| {
        if allowance.is_some_and(Allowance::is_cancelled) {
            return Vec::new();
        }
        let exposed = instance.space.exposed(&[candidate], instance.needs(), usize::MAX, worker);
        exposed.into_iter().map(|exposed| exposed.demand).collect()
    });
    removed.iter().for_each(|&candidate| instance.space.set_chosen(candidate, true));
    pieces
}
