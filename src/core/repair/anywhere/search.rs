//! Local search over sites that move freely.
//!
//! A step takes an open row as the pivot, and makes the best move of any one site onto its ring.
//! That misses no better position: a site that slides there meets its last new row with its rim.
//!
//! For a cover, rows carry penalties that rise while they stay open, as in vertex-weighting tabu
//! search for p-centres (Zhang, Lü, Su, Li, Fang and Ma, 2020). Under a budget or a target they
//! carry the user's weights, and the search anneals.

use fastrand::Rng;

use super::ground::{Ground, Site, Tolerance};
use super::ring::{Cloud, Ring};
use crate::core::repair::params::anywhere::*;
use crate::core::repair::work::{Meter, Metered, Spent};

/// In the place of a slot, a row has one of these for its owner.
const OPEN: usize = 0;
const SHARED: usize = 1;
const FIRST_SLOT: usize = 2;

#[derive(Clone, Copy)]
struct Row {
    weight: f64,
    /// The slot of its only server.
    owner: u32,
    servers: u32,
    /// The XOR of their slots.
    slots: u32,
    /// While it is open, its place in that list.
    rank: u32,
}

#[derive(Clone, Copy)]
enum Position<G: Ground> {
    Vacant,
    At(Site<G>),
    Turned { pivot: u32, turn: u32 },
}

#[derive(Clone)]
struct Slot<G: Ground> {
    position: Position<G>,
    rows: Vec<u32>,
    /// It stays where it is until this step.
    tabu_until: u64,
}

struct Move {
    slot: usize,
    turn: u32,
    gain: f64,
}

pub struct Search<G: Ground> {
    cloud: Cloud<G>,
    rings: Vec<Option<Box<Ring>>>,
    arcs_in_rings: usize,
    rows: Vec<Row>,
    open: Vec<u32>,
    slots: Vec<Slot<G>>,
    /// By owner: the weight of its rows.
    losses: Vec<f64>,
    /// Scratch, by owner: how much of that is inside the turning site, and who has any there.
    overlaps: Vec<f64>,
    near: Vec<usize>,
    step: u64,
}

impl<G: Ground> Search<G> {
    pub fn new(ground: G) -> Self {
        let (rings, rows, open, slots, losses, overlaps, near) = Default::default();
        let cloud = Cloud::new(ground, []);
        Self { cloud, rings, arcs_in_rings: 0, rows, open, slots, losses, overlaps, near, step: 0 }
    }

    /// Adds rows with their weights, and starts over from these sites.
    pub fn restart(&mut self, rows: &[(G::Point, f64)], sites: &[Site<G>], meter: &mut Meter) {
        if !rows.is_empty() {
            self.cloud.extend(rows.iter().map(|row| row.0));
            self.forget_rings();
        }
        let weights = self.rows.iter().map(|row| row.weight).chain(rows.iter().map(|row| row.1));
        let open = |(rank, weight)| Row { weight, owner: OPEN as u32, servers: 0, slots: 0, rank };
        self.rows = (0..).zip(weights).map(open).collect();
        self.open = (0..self.rows.len() as u32).collect();
        let vacant = Slot { position: Position::Vacant, rows: Vec::new(), tabu_until: u64::MAX };
        self.slots = vec![vacant; FIRST_SLOT + sites.len()];
        (self.losses, self.overlaps) = (vec![0.0; self.slots.len()], vec![0.0; self.slots.len()]);
        self.losses[OPEN] = self.rows.iter().map(|row| row.weight).sum();
        for (slot, site) in (FIRST_SLOT..).zip(sites) {
            self.relocate(slot, Position::At(*site), self.cloud.inside(&site.range));
        }
        meter.charge(80 * rows.len() + 30 * self.rows.len() + 400 * sites.len());
    }

    fn forget_rings(&mut self) {
        self.rings.clear();
        self.rings.resize_with(self.cloud.len(), || None);
        self.arcs_in_rings = 0;
    }

    pub fn sites(&self) -> Vec<Site<G>> {
        self.slots.iter().filter_map(|slot| self.site(slot.position)).collect()
    }

    fn site(&self, position: Position<G>) -> Option<Site<G>> {
        match position {
            Position::Vacant => None,
            Position::At(site) => Some(site),
            Position::Turned { pivot, turn } => Some(self.cloud.site(pivot, turn)),
        }
    }

    /// Closes the site that is missed least.
    pub fn close_one(&mut self) {
        if let Some(slot) = self.least_missed(u64::MAX - 1) {
            self.relocate(slot, Position::Vacant, Vec::new());
        }
    }

    /// Moves sites until no row is open.
    pub fn cover(&mut self, random: &mut Rng, meter: &mut Meter) -> Metered {
        while let Some(&pivot) = random.choice(&self.open) {
            let best = self.best_move(pivot, random, meter)?;
            self.make(pivot, &best, meter);
            self.slots[best.slot].tabu_until = self.step + random.u64(TABU_TENURE);
            self.open.iter().for_each(|&row| self.rows[row as usize].weight += 1.0);
            self.losses[OPEN] += self.open.len() as f64;
        }
        Ok(())
    }

    /// Anneals for this much work, and returns the sites that left the least weight open, if they
    /// beat the start. A move may at first lose the share `heat` of what a usual site serves.
    pub fn anneal(
        &mut self,
        heat: f64,
        work: u64,
        random: &mut Rng,
        meter: &mut Meter,
    ) -> Option<Vec<Site<G>>> {
        let usual =
            self.losses[FIRST_SLOT..].iter().sum::<f64>() / (self.slots.len() - FIRST_SLOT) as f64;
        let (mut least, mut best, end) = (self.losses[OPEN], None, meter.used() + work);
        while !self.open.is_empty() && meter.used() < end {
            let draws = [(); 2].map(|()| self.open[random.usize(..self.open.len())]);
            let [first, second] = draws.map(|row| self.rows[row as usize].weight);
            let pivot = draws[usize::from(second > first)];
            let Ok(next) = self.best_move(pivot, random, meter) else { break };
            let warmth = end.saturating_sub(meter.used()) as f64 / work as f64;
            if next.gain >= -heat * usual * warmth * random.f64() {
                self.make(pivot, &next, meter);
                self.slots[next.slot].tabu_until = self.step + random.u64(TABU_TENURE);
            }
            if self.losses[OPEN] < least - 1e-12 * usual {
                least = self.losses[OPEN];
                best = Some(Vec::from_iter(self.slots.iter().map(|slot| slot.position)));
            }
        }
        Some(best?.into_iter().filter_map(|position| self.site(position)).collect())
    }

    /// Moves sites back to these places wherever that loses no row, since users act on each change.
    pub fn go_back(&mut self, homes: &[Site<G>], meter: &mut Meter) {
        let is_at = |slot: &Slot<G>, home: &Site<G>| matches!(slot.position, Position::At(site) if site.range == home.range);
        let mut is_home =
            Vec::from_iter(self.slots.iter().map(|slot| homes.iter().any(|it| is_at(slot, it))));
        let left = homes.iter().filter(|home| !self.slots.iter().any(|slot| is_at(slot, home)));
        let mut left = Vec::from_iter(left.map(|home| (*home, self.cloud.inside(&home.range))));
        loop {
            let before = left.len();
            left.retain(|(home, rows)| {
                meter.charge(400 + 20 * rows.len());
                let owns = |slot: usize, rows: &[u32]| {
                    rows.iter()
                        .filter(|&&row| self.rows[row as usize].owner as usize == slot)
                        .count()
                };
                let mut owners =
                    Vec::from_iter(rows.iter().map(|&row| self.rows[row as usize].owner as usize));
                owners.sort_unstable();
                owners.dedup();
                let heir = owners.into_iter().find(|&slot| {
                    slot >= FIRST_SLOT
                        && !is_home[slot]
                        && owns(slot, rows) == owns(slot, &self.slots[slot].rows)
                });
                let Some(slot) = heir else { return true };
                is_home[slot] = true;
                self.relocate(slot, Position::At(*home), rows.clone());
                false
            });
            if left.len() == before {
                return;
            }
        }
    }

    /// Among the slots that may move at this step.
    fn least_missed(&self, step: u64) -> Option<usize> {
        // Each step starts elsewhere, which breaks ties.
        let start = (self.step.wrapping_mul(0x9e37_79b9) >> 8) as usize % self.slots.len();
        let (mut best, mut least) = (None, f64::INFINITY);
        for slot in (start..self.slots.len()).chain(0..start) {
            if self.losses[slot] < least && self.slots[slot].tabu_until <= step {
                (best, least) = (Some(slot), self.losses[slot]);
            }
        }
        best
    }

    /// Tries, at each peak, the sites that serve a row of the ring and the one missed least.
    fn best_move(&mut self, pivot: u32, random: &mut Rng, meter: &mut Meter) -> Metered<Move> {
        self.step += 1;
        if self.rings[pivot as usize].is_none() {
            if self.arcs_in_rings > MOST_KEPT_ARCS {
                self.forget_rings();
            }
            let ring = self.cloud.ring(pivot, Tolerance::Tight, meter)?;
            self.arcs_in_rings += ring.len();
            self.rings[pivot as usize] = Some(Box::new(ring));
        }
        let ring = self.rings[pivot as usize].as_deref().expect("made above");
        let far = self.least_missed(self.step).or_else(|| self.least_missed(u64::MAX - 1));
        let far = far.ok_or(Spent)?;
        let Self { rows, slots, losses, overlaps, near, step, .. } = self;
        overlaps.fill(0.0);
        ring.rows().for_each(|row| overlaps[rows[row as usize].owner as usize] = 1.0);
        near.clear();
        for (slot, overlap) in overlaps.iter_mut().enumerate() {
            if slot == far || (*overlap > 0.0 && slots[slot].tabu_until <= *step) {
                near.push(slot);
            }
            *overlap = 0.0;
        }
        let (mut best, mut done) = (Move { slot: far, turn: 0, gain: f64::NEG_INFINITY }, 0);
        let mut ties = 0;
        for peak in &ring.peaks {
            for event in &ring.events[done..peak.events as usize] {
                let row = &rows[event.row() as usize];
                overlaps[row.owner as usize] +=
                    if event.leaves() { -row.weight } else { row.weight };
            }
            done = peak.events as usize;
            for &slot in near.iter() {
                let gain = overlaps[OPEN] + overlaps[slot] - losses[slot];
                if gain >= best.gain {
                    ties = if gain > best.gain { 1 } else { ties + 1 };
                    if ties == 1 || random.u32(..ties) == 0 {
                        best = Move { slot, turn: peak.turn, gain };
                    }
                }
            }
        }
        meter.spend(100 + 3 * slots.len() + 8 * ring.len() + 2 * near.len() * ring.peaks.len())?;
        Ok(best)
    }

    fn make(&mut self, pivot: u32, &Move { slot, turn, .. }: &Move, meter: &mut Meter) {
        let ring = self.rings[pivot as usize].as_deref().expect("the move came from it");
        let mut rows = Vec::with_capacity(ring.len());
        rows.extend(ring.inside(turn));
        meter.charge(100 + 2 * ring.len() + 12 * rows.len());
        self.relocate(slot, Position::Turned { pivot, turn }, rows);
    }

    fn relocate(&mut self, slot: usize, position: Position<G>, rows: Vec<u32>) {
        rows.iter().for_each(|&row| self.count(row, slot, 1));
        let tabu_until = if matches!(position, Position::Vacant) { u64::MAX } else { 0 };
        let old = std::mem::replace(&mut self.slots[slot], Slot { position, rows, tabu_until });
        old.rows.into_iter().for_each(|row| self.count(row, slot, -1));
    }

    #[inline]
    fn count(&mut self, index: u32, slot: usize, change: i32) {
        let row = &mut self.rows[index as usize];
        (row.servers, row.slots) =
            (row.servers.wrapping_add_signed(change), row.slots ^ slot as u32);
        let (old, rank) = (row.owner as usize, row.rank);
        row.owner = [OPEN as u32, row.slots, SHARED as u32][row.servers.min(2) as usize];
        self.losses[old] -= row.weight;
        self.losses[row.owner as usize] += row.weight;
        if row.servers == 0 {
            row.rank = self.open.len() as u32;
            self.open.push(index);
        } else if old == OPEN {
            self.open.swap_remove(rank as usize);
            if let Some(&moved) = self.open.get(rank as usize) {
                self.rows[moved as usize].rank = rank;
            }
        }
    }
}
