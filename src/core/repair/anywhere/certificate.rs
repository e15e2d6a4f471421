//! The certificate: duals on points, such that no site placed anywhere holds more than 1.
//!
//! A dual can only be raised through [`Certificate::fitted`], which sweeps every site nearby. That
//! is the whole proof: what proposes the duals may be as rough as it likes. Removing a dual, or
//! adding a point, can overload nothing.

use super::ground::{Ground, Tolerance};
use super::layout::Layout;
use super::ring::{Cloud, Ring};
use crate::core::DemandHandle;
use crate::core::index::grid::{Bounded, Entry, Grid};
use crate::core::journal::{ExactSum, Journal};
use crate::core::repair::model::{Proof, Repricing};
use crate::core::repair::params::anywhere::{LEAST_DUAL_GAIN, MOST_LOWERINGS, OVERLOAD};
use crate::core::repair::params::dual::RESTORED_OVERLOAD;
use crate::core::repair::sets::{ByHandle, Numbering};
use crate::core::repair::work::{Meter, Metered, Worker};

#[derive(Clone)]
pub struct Certificate<G: Ground> {
    duals: ByHandle<f64>,
    /// The points that have a dual.
    support: Grid<G::Point, 24>,
    total: ExactSum,
    rate: f64,
    journal: Journal,
    rate_has_changed: bool,
}

impl<G: Ground> Certificate<G> {
    pub fn new(rate: f64) -> Self {
        let (duals, support, total, journal) = Default::default();
        Self { duals, support, total, rate, journal, rate_has_changed: false }
    }

    /// As much of these duals as holds, if loads may be as far over as clients are told to allow.
    pub fn checked(
        layout: &Layout<G>,
        duals: &[(u32, f64)],
        rate: f64,
        worker: &mut Worker,
    ) -> Self {
        let is_rate = layout.goal().is_partial() && rate.is_finite() && rate > 0.0;
        let mut certificate = Self::new(if is_rate { rate } else { 0.0 });
        let duals = certificate.fitted(layout, duals, RESTORED_OVERLOAD, worker);
        certificate.set_all(layout, duals.unwrap_or_default());
        certificate
    }

    pub fn rate(&self) -> f64 {
        self.rate
    }

    pub fn dual(&self, demand: u32) -> f64 {
        self.duals.get(demand)
    }

    /// In rising order of their points.
    pub fn duals(&self) -> impl Iterator<Item = (u32, f64)> {
        self.duals.iter()
    }

    pub fn proof(&self, layout: &Layout<G>) -> Proof {
        layout.proof(self.total.value(), self.rate)
    }

    pub fn strength(&self, layout: &Layout<G>) -> f64 {
        layout.goal().strength(&self.proof(layout))
    }

    pub fn proves_optimal(&self, layout: &Layout<G>) -> bool {
        let (goal, proof) = (layout.goal(), self.proof(layout));
        match goal.lower_bound(&proof) {
            Some(least) => least >= layout.cost(),
            None => goal.is_reached(&proof, layout.cost(), layout.served_weight()),
        }
    }

    /// The most dual that a point may have.
    pub fn ceiling(&self, layout: &Layout<G>, demand: u32) -> f64 {
        match layout.goal().is_partial() {
            _ if layout.is_served_by_a_pin(demand) => 0.0,
            true => (self.rate * layout.points.weight(demand)).min(1.0),
            false => 1.0,
        }
    }

    /// The points with a dual that may share a site with one at this place.
    pub fn support_around(&self, ground: &G, place: &G::Point) -> impl Iterator<Item = u32> {
        let near = ground.surroundings(place);
        let entries = self.support.cells(|hull| hull.bounds.meets(&near)).into_iter().flatten();
        entries.filter(move |entry| entry.item.bounds().meets(&near)).map(|entry| entry.handle)
    }

    /// Numbers, after those that it holds, the points with a dual around some of them.
    pub fn add_neighbours(
        &self,
        layout: &Layout<G>,
        around: &[u32],
        rows: &mut Numbering,
        meter: &mut Meter,
    ) -> Metered {
        for &demand in around.iter().filter(|_| !self.support.is_empty()) {
            let near = self.support_around(layout.ground(), layout.points.get(demand));
            meter.spend(300 + 10 * near.map(|neighbour| rows.enter(neighbour)).count())?;
        }
        Ok(())
    }

    /// Takes a point's dual away, before the point goes or a pin serves it.
    pub fn clear(&mut self, layout: &Layout<G>, demand: u32) {
        if self.dual(demand) > 0.0 {
            self.set_all(layout, [(demand, 0.0)]);
        }
    }

    /// Takes over another one's duals and rate.
    pub fn replace(&mut self, mut other: Self) {
        other.journal = std::mem::take(&mut self.journal);
        self.duals().for_each(|(it, old)| other.journal.reweighed(DemandHandle(it), old, 0.0));
        let Self { duals, journal, .. } = &mut other;
        duals.iter().for_each(|(it, new)| journal.reweighed(DemandHandle(it), 0.0, new));
        other.rate_has_changed = self.rate_has_changed || other.rate != self.rate;
        *self = other;
    }

    /// Takes as much of a proposal as fits, if that proves more. It may be outdated.
    pub fn adopt(&mut self, layout: &Layout<G>, repricing: &Repricing, worker: &mut Worker) {
        if let Some(rate) = repricing.rate {
            let mut other = Self::new(if layout.goal().is_partial() { rate } else { 0.0 });
            other.raise(layout, &repricing.duals, worker);
            if other.strength(layout) > self.strength(layout) {
                self.replace(other);
            }
        } else {
            self.raise(layout, &repricing.duals, worker);
        }
    }

    /// The same at the present rate.
    pub fn raise(&mut self, layout: &Layout<G>, duals: &[(u32, f64)], worker: &mut Worker) {
        let is_gain = |duals: &[(u32, f64)]| {
            let old: f64 = duals.iter().map(|&(demand, _)| self.dual(demand)).sum();
            duals.iter().map(|&(_, new)| new).sum::<f64>() > old * (1.0 + LEAST_DUAL_GAIN)
        };
        if is_gain(duals)
            && let Ok(duals) = self.fitted(layout, duals, OVERLOAD, worker)
            && is_gain(&duals)
        {
            self.set_all(layout, duals);
        }
    }

    /// Lowers the wanted duals, and any beside them, until no site holds more than 1 + `overload`.
    ///
    /// A site that is overloaded holds a dual that rose, so all its points are that one's
    /// neighbours. One of them lies on the smallest circle around them, and its ring has the site.
    fn fitted(
        &self,
        layout: &Layout<G>,
        wanted: &[(u32, f64)],
        overload: f64,
        worker: &mut Worker,
    ) -> Metered<Vec<(u32, f64)>> {
        let Worker { rows, meter, .. } = worker;
        rows.clear();
        let (mut duals, mut risen) = (Vec::new(), Vec::new());
        for &(demand, dual) in wanted.iter().filter(|it| layout.points.has(it.0)) {
            let dual = if dual > 0.0 { dual.min(self.ceiling(layout, demand)) } else { 0.0 };
            if rows.enter(demand) as usize == duals.len() {
                duals.push((demand, dual));
                risen.extend((dual > self.dual(demand)).then_some(demand));
            }
        }
        self.add_neighbours(layout, &risen, rows, meter)?;
        duals.extend(rows.originals()[duals.len()..].iter().map(|&it| (it, self.dual(it))));
        let (mut held, cleared): (Vec<_>, Vec<_>) = duals.into_iter().partition(|it| it.1 > 0.0);
        let cloud = Cloud::new(*layout.ground(), held.iter().map(|it| *layout.points.get(it.0)));
        meter.spend(100 * cloud.len())?;
        for pivot in 0..cloud.len() as u32 {
            let arcs = cloud.arcs(pivot, Tolerance::Generous, meter)?;
            if arcs.iter().map(|&(row, _)| held[row as usize].1).sum::<f64>() > 1.0 + overload {
                unload(&Ring::new(arcs, meter), &mut held, overload, meter);
            }
        }
        held.extend(cleared);
        Ok(held)
    }

    fn set_all(&mut self, layout: &Layout<G>, duals: impl IntoIterator<Item = (u32, f64)>) {
        let mut entries = Vec::new();
        for (demand, new) in duals {
            let (old, item) = (self.duals.set(demand, new), *layout.points.get(demand));
            self.total.add(-old);
            self.total.add(new);
            match (old > 0.0, new > 0.0) {
                (true, false) => self.support.remove(&item, demand),
                (false, true) => entries.push(Entry { item, handle: demand }),
                _ => {}
            }
            if old != new {
                self.journal.reweighed(DemandHandle(demand), old, new);
            }
        }
        self.support.extend(entries);
    }

    /// The duals that differ since the last call, and the rate if that may.
    pub fn take_changes(&mut self) -> (Vec<(DemandHandle, f64)>, Option<f64>) {
        let rate = std::mem::take(&mut self.rate_has_changed).then_some(self.rate);
        (self.journal.take_changes().weights, rate)
    }

    pub fn assert_consistent(&self, layout: &Layout<G>) {
        self.support.assert_consistent();
        let duals = Vec::from_iter(self.duals());
        assert_eq!(self.support.len(), duals.len());
        let again =
            Self::checked(layout, &duals, self.rate, &mut Worker::new(Meter::unlimited(), 0));
        assert!(again.duals().eq(duals), "a site holds too much");
        assert_eq!((again.total, again.rate), (self.total, self.rate));
    }
}

/// Scales down the heaviest site of a ring until none is overloaded, and at last all its rows.
fn unload(ring: &Ring, duals: &mut [(u32, f64)], overload: f64, meter: &mut Meter) {
    for lowerings in 0..=MOST_LOWERINGS {
        let (turn, load) = ring.heaviest(|row| duals[row as usize].1);
        meter.charge(10 * ring.len());
        if load <= 1.0 + overload {
            return;
        }
        let lower = |row: u32| duals[row as usize].1 /= load;
        match lowerings < MOST_LOWERINGS {
            true => ring.inside(turn).for_each(lower),
            false => ring.rows().for_each(lower),
        }
    }
}
