//! The points and the open sites, with who serves whom. It holds no heuristics.
//!
//! Each point counts its servers, by the containment test alone. So whatever a move believes, the
//! layout knows what is served.

use super::gaps::Gaps;
use super::ground::{Ground, Site, position};
use super::points::{Points, Tally};
use crate::core::geometry::Shape;
use crate::core::index::grid::{Axes, Bounded, Bounds, Entry, Grid, Hull};
use crate::core::journal::{ExactSum, Journal};
use crate::core::repair::model::{Goal, Proof};
use crate::core::repair::sets::{ByHandle, Ranking};
use crate::core::repair::work::Meter;
use crate::core::{CandidateHandle, Terms};

#[derive(Clone, Copy, Default, PartialEq)]
struct Service {
    servers: u32,
    /// The XOR of their indices, which names the server if there is one.
    server: u32,
    pins: u32,
}

#[derive(Clone)]
struct Record<G: Ground> {
    site: Site<G>,
    terms: Terms,
    /// A site that the engine has placed has none until it is published.
    handle: Option<CandidateHandle>,
    /// The points that it alone serves.
    dependents: Tally,
    is_open: bool,
    is_doubted: bool,
}

#[derive(Clone)]
pub struct Layout<G: Ground> {
    ground: G,
    goal: Goal,
    /// They change through the layout alone.
    pub points: Points<G>,
    services: Vec<Service>,
    unserved: Tally,

    /// By index, which unlike a handle is the layout's own.
    records: Vec<Record<G>>,
    vacant: Vec<u32>,
    indices: ByHandle<Option<u32>>,
    site_grid: Grid<G::Range, 16>,
    pins: u32,
    pinned_cost: ExactSum,
    /// Sites whose dependents have changed since [`Layout::prune`].
    doubted: Vec<u32>,
    /// Sites that may have no handle yet.
    unnamed: Vec<u32>,
    journal: Journal,
    /// Each site that was opened or closed since [`Layout::commit`].
    pub log: Vec<(u32, bool)>,

    /// Without a budget or a target: points that may be unserved.
    pub pending: Vec<u32>,
    /// With one: where weight is unserved, and the placed sites by the negative of what they alone
    /// serve.
    pub gaps: Gaps<G>,
    losses: Ranking,
}

impl<G: Ground> Layout<G> {
    pub fn new(ground: G) -> Self {
        Self {
            ground,
            goal: Goal::Cover,
            points: Points::default(),
            services: Vec::new(),
            unserved: Tally::default(),
            records: Vec::new(),
            vacant: Vec::new(),
            indices: ByHandle::default(),
            site_grid: Grid::default(),
            pins: 0,
            pinned_cost: ExactSum::default(),
            doubted: Vec::new(),
            unnamed: Vec::new(),
            journal: Journal::default(),
            log: Vec::new(),
            pending: Vec::new(),
            gaps: Gaps::default(),
            losses: Ranking::default(),
        }
    }

    pub fn ground(&self) -> &G {
        &self.ground
    }

    pub fn goal(&self) -> Goal {
        self.goal
    }

    /// Changes the goal, or the size of the sites that are placed from now on. It needs mending.
    pub fn aim(&mut self, ground: G, goal: Goal) {
        (self.ground, self.goal) = (ground, goal);
        (self.pending, self.gaps, self.losses) = Default::default();
        self.unserved = Tally::default();
        self.unserved_demands().into_iter().for_each(|demand| self.set_unserved(demand, true));
        self.placed().into_iter().for_each(|index| self.doubt(index));
    }

    /// Whether serving a point does anything for the goal.
    pub fn matters(&self, demand: u32) -> bool {
        !self.goal.is_partial() || self.points.weight(demand) > 0.0
    }

    pub fn server_count(&self, demand: u32) -> u32 {
        self.services[demand as usize].servers
    }

    pub fn sole_server(&self, demand: u32) -> Option<u32> {
        let Service { servers, server, .. } = self.services[demand as usize];
        (servers == 1).then_some(server)
    }

    pub fn is_served_by_a_pin(&self, demand: u32) -> bool {
        self.services[demand as usize].pins > 0
    }

    /// Whether a point is unserved, and that matters.
    pub fn is_wanting(&self, demand: u32) -> bool {
        self.server_count(demand) == 0 && self.matters(demand)
    }

    pub fn unserved(&self) -> Tally {
        self.unserved
    }

    pub fn unserved_demands(&self) -> Vec<u32> {
        let mut demands = self.points.by_place();
        demands.retain(|&demand| self.server_count(demand) == 0);
        demands
    }

    /// The open sites that contain a place.
    pub fn servers(&self, place: &G::Point) -> Vec<u32> {
        self.site_grid.filter(&Hull::of(place), |range| range.contains(place))
    }

    pub fn add_demands(&mut self, demands: &[(u32, G::Point, f64)]) {
        self.points.add(demands);
        self.services.resize(self.points.handles(), Service::default());
        for &(demand, point, _) in demands {
            let mut service = Service::default();
            for index in self.servers(&point) {
                (service.servers, service.server) = (service.servers + 1, service.server ^ index);
                service.pins += u32::from(self.is_pinned(index));
            }
            self.services[demand as usize] = service;
            self.book(demand, true);
        }
    }

    pub fn remove_demand(&mut self, demand: u32) {
        self.book(demand, false);
        self.points.remove(demand);
    }

    /// Counts a point among the unserved or among its one server's dependents, or stops to.
    #[inline]
    fn book(&mut self, demand: u32, comes: bool) {
        match self.services[demand as usize] {
            Service { servers: 0, .. } => self.set_unserved(demand, comes),
            Service { servers: 1, server, .. } => {
                self.records[server as usize].dependents.change(self.points.weight(demand), comes);
                self.doubt(server);
            }
            _ => {}
        }
    }

    fn set_unserved(&mut self, demand: u32, is_unserved: bool) {
        let (point, weight) = (self.points.get(demand), self.points.weight(demand));
        self.unserved.change(weight, is_unserved);
        match (self.goal.is_partial(), is_unserved) {
            (false, true) => self.pending.push(demand),
            (true, true) if weight > 0.0 => self.gaps.add(&self.ground, point, weight),
            (true, false) if weight > 0.0 => self.gaps.remove(&self.ground, point),
            _ => {}
        }
    }

    #[inline]
    fn doubt(&mut self, index: u32) {
        if !std::mem::replace(&mut self.records[index as usize].is_doubted, true) {
            self.doubted.push(index);
        }
    }

    pub fn site(&self, index: u32) -> &Site<G> {
        &self.records[index as usize].site
    }

    pub fn centre(&self, index: u32) -> G::Point {
        G::centre(&self.site(index).range)
    }

    pub fn is_open(&self, index: u32) -> bool {
        self.records[index as usize].is_open
    }

    pub fn is_pinned(&self, index: u32) -> bool {
        self.records[index as usize].terms.pinned
    }

    pub fn dependents(&self, index: u32) -> Tally {
        self.records[index as usize].dependents
    }

    pub fn handle(&self, index: u32) -> Option<CandidateHandle> {
        self.records[index as usize].handle
    }

    pub fn index(&self, handle: CandidateHandle) -> Option<u32> {
        self.indices.get(handle.0)
    }

    /// The handles of the open sites that have one, sorted.
    pub fn handles(&self) -> Vec<CandidateHandle> {
        self.indices.iter().map(|(handle, _)| CandidateHandle(handle)).collect()
    }

    pub fn size(&self) -> usize {
        self.site_grid.len()
    }

    pub fn placed_count(&self) -> usize {
        self.size() - self.pins as usize
    }

    pub fn pinned_cost(&self) -> f64 {
        self.pinned_cost.value()
    }

    pub fn cost(&self) -> f64 {
        self.pinned_cost() + self.placed_count() as f64
    }

    /// The open sites that are not pinned, by place.
    pub fn placed(&self) -> Vec<u32> {
        self.site_grid.iter().map(|it| it.handle).filter(|&it| !self.is_pinned(it)).collect()
    }

    /// Up to `count` of those, the nearest first.
    pub fn placed_near(&self, place: &G::Point, count: usize) -> Vec<u32> {
        let is_placed = |entry: &Entry<G::Range>| !self.is_pinned(entry.handle);
        let nearest = self.site_grid.nearest(&place.bounds().min, count, is_placed);
        nearest.into_iter().map(|entry| entry.handle).collect()
    }

    /// The one of those whose centre has this [`position`].
    pub fn placed_at(&self, at: [f64; 3]) -> Option<u32> {
        let place = Bounds::at(G::Axes::from_fn(|axis| at[axis]));
        let near = self.site_grid.cells(|hull| hull.bounds.meets(&place)).into_iter().flatten();
        near.map(|entry| entry.handle)
            .find(|&index| !self.is_pinned(index) && position::<G>(&self.centre(index)) == at)
    }

    /// Under a budget or a target, after [`Layout::prune`]: the placed sites with the weight that
    /// each alone serves, the least first.
    pub fn least_losses(&self) -> impl Iterator<Item = (u32, f64)> {
        self.losses.iter().map(|(index, loss)| (index, -loss))
    }

    /// Opens a site of the engine's own.
    pub fn place(&mut self, site: Site<G>, meter: &mut Meter) -> u32 {
        let index = self.add_record(site, Terms::default());
        self.set_open(index, true, meter);
        index
    }

    /// Opens a site under a handle that is free.
    pub fn put(
        &mut self,
        handle: CandidateHandle,
        range: G::Range,
        terms: Terms,
        meter: &mut Meter,
    ) {
        let coordinates = self.ground.coordinates(&G::centre(&range));
        let index = self.add_record(Site { range, coordinates }, terms);
        self.name(index, handle);
        self.set_open(index, true, meter);
    }

    fn add_record(&mut self, site: Site<G>, terms: Terms) -> u32 {
        let (handle, dependents) = Default::default();
        let record = Record { site, terms, handle, dependents, is_open: false, is_doubted: false };
        let index = self.vacant.pop().unwrap_or(self.records.len() as u32);
        match self.records.get_mut(index as usize) {
            Some(place) => *place = record,
            None => self.records.push(record),
        }
        index
    }

    fn name(&mut self, index: u32, handle: CandidateHandle) {
        self.records[index as usize].handle = Some(handle);
        self.indices.set(handle.0, Some(index));
        self.journal.chose(handle, true);
    }

    /// Closes a site, or opens one that was closed since [`Layout::commit`].
    pub fn set_open(&mut self, index: u32, is_open: bool, meter: &mut Meter) {
        let record = &mut self.records[index as usize];
        debug_assert_ne!(record.is_open, is_open);
        record.is_open = is_open;
        let (range, terms, step) = (record.site.range, record.terms, if is_open { 1 } else { -1 });
        match is_open {
            true => self.site_grid.insert(Entry { item: range, handle: index }),
            false => self.site_grid.remove(&range, index),
        }
        if terms.pinned {
            self.pins = self.pins.wrapping_add_signed(step);
            self.pinned_cost.add(f64::from(step) * terms.cost);
        }
        let demands = self.points.inside(&range);
        meter.charge(1000 + demands.len() * if self.goal.is_partial() { 100 } else { 30 });
        for demand in demands {
            self.book(demand, false);
            let service = &mut self.services[demand as usize];
            service.servers = service.servers.wrapping_add_signed(step);
            service.pins = service.pins.wrapping_add_signed(step * i32::from(terms.pinned));
            service.server ^= index;
            self.book(demand, true);
        }
        self.doubt(index);
        self.log.push((index, is_open));
    }

    /// Closes the placed sites that do nothing for the goal, and ranks the others.
    pub fn prune(&mut self, meter: &mut Meter) {
        while let Some(index) = self.doubted.pop() {
            let record = &mut self.records[index as usize];
            record.is_doubted = false;
            let (Tally { count, weighted, weight }, is_partial) =
                (record.dependents, self.goal.is_partial());
            let is_placed = record.is_open && !record.terms.pinned;
            if is_placed && (count == 0 || (is_partial && weighted == 0)) {
                self.set_open(index, false, meter);
            } else if is_partial {
                self.losses.set(index, is_placed.then(|| -weight.value()));
            }
        }
    }

    /// Empties the log, and forgets the sites that stay closed.
    pub fn commit(&mut self) {
        let mut log = std::mem::take(&mut self.log);
        log.sort_unstable();
        log.dedup_by_key(|step| step.0);
        for (index, _) in log {
            let record = &mut self.records[index as usize];
            if !record.is_open {
                if let Some(handle) = record.handle.take() {
                    self.indices.set(handle.0, None);
                    self.journal.chose(handle, false);
                }
                self.vacant.push(index);
            } else if record.handle.is_none() {
                self.unnamed.push(index);
            }
        }
        if self.unnamed.len() > 2 * self.records.len() {
            self.unnamed.sort_unstable();
            self.unnamed.dedup();
        }
    }

    /// Gets a handle for each new site, and returns the handles that came and went.
    pub fn publish(
        &mut self,
        name: &mut dyn FnMut([f64; 2]) -> CandidateHandle,
    ) -> [Vec<CandidateHandle>; 2] {
        self.commit();
        for index in std::mem::take(&mut self.unnamed) {
            if self.is_open(index) && self.handle(index).is_none() {
                self.name(index, name(self.site(index).coordinates));
            }
        }
        let changes = self.journal.take_changes();
        [changes.added, changes.removed]
    }

    pub fn served_weight(&self) -> f64 {
        (self.points.tally().weight - self.unserved.weight).value()
    }

    /// How much more weight could go unserved. It is negative while a target is missed.
    pub fn spare_weight(&self) -> f64 {
        let total = self.points.tally().weight.value();
        self.goal.spare_weight(total, total).max(0.0) - self.unserved.weight.value()
    }

    /// What duals of this total prove here. Every point can be served, and placing costs 1.
    pub fn proof(&self, duals: f64, rate: f64) -> Proof {
        Proof {
            duals,
            rate,
            pinned_cost: self.pinned_cost(),
            servable_weight: self.points.tally().weight.value(),
            total_weight: self.points.tally().weight.value(),
            costs_are_whole: true,
            weights_are_whole: self.points.have_whole_weights(),
        }
    }

    /// Panics unless every invariant holds, as it must between writes.
    pub fn assert_consistent(&self) {
        self.points.assert_consistent();
        self.site_grid.assert_consistent();
        let open = Vec::from_iter((0..self.records.len() as u32).filter(|&it| self.is_open(it)));
        let mut dependents = vec![Tally::default(); self.records.len()];
        let (mut all, mut unserved) = <(Tally, Tally)>::default();
        for demand in self.points.by_place() {
            let serves = |index: &&u32| self.site(**index).range.contains(self.points.get(demand));
            let servers = Vec::from_iter(open.iter().filter(serves).copied());
            assert_eq!(servers.len() as u32, self.server_count(demand));
            let is_pinned = servers.iter().any(|&index| self.is_pinned(index));
            assert_eq!(is_pinned, self.is_served_by_a_pin(demand));
            all.change(self.points.weight(demand), true);
            match servers[..] {
                [] => unserved.change(self.points.weight(demand), true),
                [index] => dependents[index as usize].change(self.points.weight(demand), true),
                _ => {}
            }
        }
        assert_eq!((all, unserved, open.len()), (self.points.tally(), self.unserved, self.size()));
        for &index in &open {
            let Tally { count, weighted, weight } = dependents[index as usize];
            assert_eq!(self.dependents(index), dependents[index as usize]);
            assert_eq!(self.handle(index).and_then(|handle| self.index(handle)), Some(index));
            if !self.is_pinned(index) {
                assert!(count > 0 && (weighted > 0 || !self.goal.is_partial()), "a site is idle");
                assert_eq!(self.losses.get(index), self.goal.is_partial().then(|| -weight.value()));
            }
        }
        match self.goal.is_partial() {
            true => assert_eq!(self.gaps.points(), unserved.weighted as usize),
            false => assert_eq!(unserved.count, 0, "a point is unserved"),
        }
        assert!(self.spare_weight() >= 0.0, "the target is missed");
        assert!(self.goal.affords(self.cost()) || self.placed_count() == 0, "over the budget");
    }
}
