//! The space of every shape. It knows a shape by its bounding box and its containment test, and
//! keeps memory linear in the items however many contain each other.

mod exposure;
mod join;
mod sample;
mod side;

use std::sync::Arc;

use super::{Columns, Draft, Editable, Exposed, Item, Place, Space, Update, walk};
use crate::core::index::grid::{Axes, Bounded, Bounds, Entry, Grid, Hull};
use crate::core::repair::params::space::{FEW_NEAREST, GAIN_SAMPLE, MODEST_EXTENT};
use crate::core::repair::sets::ByHandle;
use crate::core::repair::work::{Metered, Worker};
use exposure::Exposure;
use join::Join;
use side::Side;

/// A kind of demand and a kind of candidate, and who serves whom. A new shape needs only this.
pub trait Relation: 'static {
    type Axes: Axes;
    type Demand: Bounded<Axes = Self::Axes>;
    type Candidate: Bounded<Axes = Self::Axes>;

    fn serves(candidate: &Self::Candidate, demand: &Self::Demand) -> bool;

    /// Ranks the candidates that serve a demand.
    fn distance(candidate: &Self::Candidate, demand: &Self::Demand) -> f64;
}

/// The small grids are mostly searched at single points, which small cells suit.
type Chosen<R> = Grid<<R as Relation>::Candidate, 16>;

pub struct Boxes<R: Relation> {
    demands: Arc<Side<R::Demand>>,
    candidates: Arc<Side<R::Candidate>>,
    chosen: Chosen<R>,
    keys: Grid<R::Demand, 24>,
}

impl<R: Relation> Default for Boxes<R> {
    fn default() -> Self {
        let (demands, candidates) = (Arc::new(Side::new()), Arc::new(Side::new()));
        Self { demands, candidates, chosen: Grid::default(), keys: Grid::default() }
    }
}

/// The coordinates of a place that this space gave.
fn coordinates<A: Axes>(place: Place) -> A {
    let Place::At(at) = place else { unreachable!("boxes have coordinates") };
    A::from_fn(|axis| at[axis])
}

fn is_thin<T: Bounded>(item: &T) -> bool {
    T::Axes::COUNT > 1 && item.stretch() != 1.0
}

impl<R: Relation> Space for Boxes<R> {
    fn fork(&self, deep: bool) -> Box<dyn Space> {
        let (mut demands, mut candidates) = (self.demands.clone(), self.candidates.clone());
        if deep {
            Arc::make_mut(&mut demands);
            Arc::make_mut(&mut candidates);
        }
        Box::new(Self { demands, candidates, chosen: self.chosen.clone(), keys: self.keys.clone() })
    }

    fn len(&self) -> usize {
        self.demands.grid.len() + self.candidates.grid.len()
    }

    fn has(&self, item: Item) -> bool {
        match item {
            Item::Demand(handle) => self.demands.get(handle).is_some(),
            Item::Candidate(handle) => self.candidates.get(handle).is_some(),
        }
    }

    fn demands(&self) -> Vec<u32> {
        self.demands.handles()
    }

    fn candidates(&self) -> Vec<u32> {
        self.candidates.handles()
    }

    fn demands_of(&self, candidate: u32) -> Vec<u32> {
        let candidate = self.candidates.item(candidate);
        self.demands.grid.filter(&Hull::of(candidate), |demand| R::serves(candidate, demand))
    }

    fn candidates_of(&self, demand: u32) -> Vec<u32> {
        let demand = self.demands.item(demand);
        self.candidates.grid.filter(&Hull::of(demand), |candidate| R::serves(candidate, demand))
    }

    fn serves(&self, candidate: u32, demand: u32) -> bool {
        R::serves(self.candidates.item(candidate), self.demands.item(demand))
    }

    fn lookup_work(&self, found: usize) -> usize {
        300 + 3 * found
    }

    fn place(&self, item: Item) -> Place {
        let centre = match item {
            Item::Demand(handle) => self.demands.item(handle).location().centre(),
            Item::Candidate(handle) => self.candidates.item(handle).location().centre(),
        };
        Place::At([0, 1, 2].map(|axis| if axis < R::Axes::COUNT { centre[axis] } else { 0.0 }))
    }

    fn set_chosen(&mut self, handle: u32, chosen: bool) {
        let item = self.candidates.item(handle);
        match chosen {
            true => self.chosen.insert(Entry { item: item.clone(), handle }),
            false => self.chosen.remove(item, handle),
        }
    }

    fn set_key(&mut self, handle: u32, is_key: bool) {
        let item = self.demands.item(handle);
        match is_key {
            true => self.keys.insert(Entry { item: item.clone(), handle }),
            false => self.keys.remove(item, handle),
        }
    }

    fn clear_marks(&mut self) {
        (self.chosen, self.keys) = Default::default();
    }

    fn servers(&self, demand: u32) -> Vec<u32> {
        let demand = self.demands.item(demand);
        self.chosen.filter(&Hull::of(demand), |candidate| R::serves(candidate, demand))
    }

    fn keys_of(&self, candidate: u32) -> Vec<u32> {
        let candidate = self.candidates.item(candidate);
        self.keys.filter(&Hull::of(candidate), |demand| R::serves(candidate, demand))
    }

    fn exposed(
        &self,
        freed: &[u32],
        depth: &ByHandle<u8>,
        enough: usize,
        worker: &mut Worker,
    ) -> Vec<Exposed> {
        let items = Vec::from_iter(freed.iter().map(|&handle| self.candidates.item(handle)));
        let mut exposure = Exposure::<R>::new(&self.chosen, freed, depth);
        exposure.search(&self.demands.grid, &items, enough);
        worker.meter.charge(exposure.work);
        exposure.found
    }

    fn retain_unservable(&self, demands: &mut Vec<u32>) {
        // Demands come by place, so the candidate that served the last mostly serves the next.
        let mut last: Option<&Entry<R::Candidate>> = None;
        demands.retain(|&handle| {
            let demand = self.demands.item(handle);
            let serves = |candidate: &Entry<R::Candidate>| R::serves(&candidate.item, demand);
            last = last.filter(|&it| serves(it));
            last = last.or_else(|| self.candidates.grid.find(&Hull::of(demand), serves));
            last.is_none()
        });
    }

    /// Ties go by place before handle, so that they fall the same way under other handles.
    fn sort_by_distance(&self, demand: u32, candidates: &mut [u32]) {
        let key = |handle: u32| {
            let candidate = self.candidates.item(handle);
            let (bounds, last) = (candidate.bounds(), 1.min(R::Axes::COUNT - 1));
            let place = [bounds.min[0], bounds.min[last], bounds.max[0], bounds.max[last]];
            (R::distance(candidate, self.demands.item(demand)), place, handle)
        };
        candidates.sort_by(|&a, &b| key(a).partial_cmp(&key(b)).expect("coordinates are finite"));
    }

    fn ends(&self, item: Item) -> Option<[f64; 2]> {
        let bounds = match item {
            Item::Demand(handle) => self.demands.item(handle).bounds(),
            Item::Candidate(handle) => self.candidates.item(handle).bounds(),
        };
        (R::Axes::COUNT == 1).then(|| [bounds.min[0], bounds.max[0]])
    }

    fn extent(&self, candidate: u32) -> f64 {
        self.candidates.item(candidate).location().extent()
    }

    fn is_tangled(&self, place: Place) -> bool {
        let nearest = self.chosen.nearest(&coordinates(place), 1, |_| true);
        nearest.iter().any(|entry| is_thin(&entry.item))
    }

    fn chosen_near(
        &self,
        place: Place,
        count: usize,
        test: &dyn Fn(u32) -> bool,
        worker: &mut Worker,
    ) -> Vec<u32> {
        let point = coordinates(place);
        let nearest = self.chosen.nearest(&point, count, |entry| test(entry.handle));
        worker.meter.charge(500 + 100 * nearest.len());
        match nearest.first() {
            // Long, thin ranges that pass close by need not compete for any demand.
            Some(first) if is_thin(&first.item) => {
                walk::chosen_near(self, Item::Candidate(first.handle), count, test, worker)
            }
            _ => nearest.iter().map(|entry| entry.handle).collect(),
        }
    }

    fn demands_near(&self, place: Place, count: usize, worker: &mut Worker) -> Vec<u32> {
        if count <= FEW_NEAREST {
            worker.meter.charge(400 + 50 * count);
            let nearest = self.demands.grid.nearest(&coordinates(place), count, |_| true);
            return nearest.iter().map(|entry| entry.handle).collect();
        }
        let cells = self.demands.grid.cells_near(&coordinates(place), count);
        worker.meter.charge(500 + 150 * cells.len());
        cells.into_iter().flatten().map(|entry| entry.handle).collect()
    }

    /// An option far larger than most is judged on the part near the others, and wins ties.
    fn gains(&self, options: &[u32], test: &dyn Fn(u32) -> bool, worker: &mut Worker) -> Vec<f64> {
        let options = Vec::from_iter(options.iter().map(|&handle| self.candidates.item(handle)));
        let mut extents = Vec::from_iter(options.iter().map(|option| option.location().extent()));
        let usual = *extents.select_nth_unstable_by((options.len() - 1) / 2, f64::total_cmp).1;
        let is_modest = |option: &R::Candidate| option.location().extent() <= MODEST_EXTENT * usual;
        let view = Hull::spanning(options.iter().copied().filter(|option| is_modest(option)));
        let near = Bounds::spanning(options.iter().map(|option| option.location()));
        let cells = self.demands.grid.cells(|cell| view.may_meet(cell) && near.meets(&cell.bounds));
        let mut open = sample::sample(&cells, GAIN_SAMPLE, |_| 0.0, &mut worker.random);
        worker.meter.charge(500 + 50 * cells.len() + 5 * open.len());
        open.retain(|demand| test(demand.handle));
        worker.meter.charge(2 * options.len() * open.len());
        let gain = |option: &&R::Candidate| {
            let served = open.iter().filter(|demand| R::serves(option, &demand.item)).count();
            served as f64 + if is_modest(option) { 0.0 } else { 0.5 }
        };
        options.iter().map(gain).collect()
    }

    fn put_sample_first(&self, demands: &mut [Exposed], count: usize, worker: &mut Worker) {
        let items = Vec::from_iter(demands.iter().map(|it| self.demands.item(it.demand)));
        let ranks = sample::loneliness(&items, &mut worker.random);
        let mut order = Vec::from_iter(0..demands.len());
        order.select_nth_unstable_by(count, |&a, &b| ranks[b].total_cmp(&ranks[a]));
        order[..count].sort_unstable();
        worker.random.shuffle(&mut order[count..]);
        demands.copy_from_slice(&Vec::from_iter(order.into_iter().map(|at| demands[at])));
        worker.meter.charge(30 * demands.len());
    }

    fn draft(&self, rows: &[u32], columns: &Columns, worker: &mut Worker) -> Metered<Draft> {
        let rows = rows.iter().map(|&row| self.demands.item(row).clone()).collect();
        let kept = columns.kept.iter().map(|&it| self.candidates.item(it).clone()).collect();
        Join::<R>::draft(rows, kept, &self.candidates.grid, columns, worker)
    }

    fn assert_consistent(&self, chosen: &[u32], keys: &[u32]) {
        self.demands.assert_consistent();
        self.candidates.assert_consistent();
        self.candidates.assert_indexed(&self.chosen, chosen);
        self.demands.assert_indexed(&self.keys, keys);
    }
}

impl<R: Relation> Editable for Boxes<R> {
    type Demand = R::Demand;
    type Candidate = R::Candidate;

    fn leaves_in_place(&self, update: &Update<Self>) -> bool {
        match update {
            Update::Demand(handle, Some((item, _))) => self.demands.get(*handle) == Some(item),
            Update::Candidate(at, Some((item, _))) => self.candidates.get(*at) == Some(item),
            _ => false,
        }
    }

    fn apply(&mut self, update: Update<Self>) {
        fn replace<T: Bounded>(side: &mut Arc<Side<T>>, handle: u32, new: Option<T>) {
            let side = Arc::make_mut(side);
            side.replace(handle, new).into_iter().for_each(|entry| side.grid.insert(entry));
        }
        match update {
            Update::Demand(at, put) => replace(&mut self.demands, at, put.map(|put| put.0)),
            Update::Candidate(at, put) => replace(&mut self.candidates, at, put.map(|put| put.0)),
        }
    }

    fn load(&mut self, updates: impl Iterator<Item = Update<Self>>) {
        let demands = Arc::make_mut(&mut self.demands);
        let candidates = Arc::make_mut(&mut self.candidates);
        let (mut new_demands, mut new_candidates) = (Vec::new(), Vec::new());
        for update in updates {
            match update {
                Update::Demand(handle, put) => {
                    new_demands.extend(demands.replace(handle, put.map(|put| put.0)));
                }
                Update::Candidate(handle, put) => {
                    new_candidates.extend(candidates.replace(handle, put.map(|put| put.0)));
                }
            }
        }
        demands.grid.extend(new_demands);
        candidates.grid.extend(new_candidates);
    }

    fn prefetch(&self, updates: &[Update<Self>]) {
        let demands = updates.iter().filter_map(|update| match update {
            Update::Demand(at, put) => put.as_ref().map(|put| &put.0).or(self.demands.get(*at)),
            Update::Candidate(..) => None,
        });
        let candidates = updates.iter().filter_map(|update| match update {
            Update::Candidate(at, put) => put.as_ref().map(|it| &it.0).or(self.candidates.get(*at)),
            Update::Demand(..) => None,
        });
        self.demands.grid.prefetch(demands.clone());
        self.candidates.grid.prefetch(demands.clone());
        self.chosen.prefetch(demands);
        self.candidates.grid.prefetch(candidates.clone());
        self.keys.prefetch(candidates);
    }
}
