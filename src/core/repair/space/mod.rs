//! Who serves whom. This is all that the engine knows of geometry.
//!
//! [`Boxes`] answers from a spatial index, and stores nothing for a pair. [`Table`] answers from
//! lists of pairs. Both know which candidates are chosen, so that they can say quickly what the
//! solution serves.

mod boxes;
mod draft;
mod order;
mod polygons;
mod table;
mod walk;

use std::any::Any;

pub(crate) use boxes::{Boxes, Relation};
pub(crate) use draft::{Columns, Draft};
pub(crate) use polygons::{PolygonCover, PolygonHitting};
pub(crate) use table::Table;

use super::model::{Lists, Matrix};
use super::params::space::SAMPLED_DEGREES;
use super::sets::ByHandle;
use super::work::{Meter, Metered, Spent, Worker};
use crate::core::{DemandTerms, Terms};

/// A demand or a candidate, by handle.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Item {
    Demand(u32),
    Candidate(u32),
}

/// Where to search. It stays usable when the item that it came from goes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Place {
    At([f64; 3]),
    /// For a space without coordinates. If this item goes too, there is nothing near.
    Beside(Item),
}

/// A demand that few chosen candidates serve; see [`Space::exposed`].
#[derive(Clone, Copy, Debug)]
pub struct Exposed {
    pub demand: u32,
    pub servers: u8,
    /// The server, if there is exactly one.
    pub server: u32,
}

/// The demands and candidates of an instance. Every handle that is passed in must be present.
///
/// The methods with a default are built on the others, and are overridden only for speed.
pub trait Space: Any + Send + Sync {
    /// A copy that shares the items until either changes them, or with `deep` shares nothing.
    fn fork(&self, deep: bool) -> Box<dyn Space>;

    /// How many demands and candidates there are, together.
    fn len(&self) -> usize;

    fn has(&self, item: Item) -> bool;

    /// All demands. Where it can be, those that follow each other lie close together.
    fn demands(&self) -> Vec<u32>;

    /// All candidates, likewise.
    fn candidates(&self) -> Vec<u32>;

    fn demands_of(&self, candidate: u32) -> Vec<u32>;

    fn candidates_of(&self, demand: u32) -> Vec<u32>;

    /// The work that one of those two takes to find this many.
    fn lookup_work(&self, found: usize) -> usize;

    fn place(&self, item: Item) -> Place;

    /// Notes that a candidate has entered or left the solution.
    fn set_chosen(&mut self, candidate: u32, chosen: bool);

    /// Forgets all that [`Space::set_chosen`] and [`Space::set_key`] have said.
    fn clear_marks(&mut self);

    /// The chosen candidates that serve a demand.
    fn servers(&self, demand: u32) -> Vec<u32>;

    /// The demands of the `freed` candidates, chosen or not, that have fewer than `depth` other
    /// servers. It may stop once it has `enough`.
    fn exposed(
        &self,
        freed: &[u32],
        depth: &ByHandle<u8>,
        enough: usize,
        worker: &mut Worker,
    ) -> Vec<Exposed>;

    /// Panics unless the indexes agree with the items, and hold these chosen candidates and keys.
    fn assert_consistent(&self, chosen: &[u32], keys: &[u32]);

    fn serves(&self, candidate: u32, demand: u32) -> bool {
        self.candidates_of(demand).contains(&candidate)
    }

    /// Notes that a demand has become one of the few that every new candidate is checked against,
    /// or is so no longer.
    fn set_key(&mut self, _demand: u32, _is_key: bool) {}

    /// The key demands that a candidate serves, and maybe others of its demands.
    fn keys_of(&self, candidate: u32) -> Vec<u32> {
        self.demands_of(candidate)
    }

    /// Keeps the demands that have no candidate.
    fn retain_unservable(&self, demands: &mut Vec<u32>) {
        demands.retain(|&demand| self.candidates_of(demand).is_empty());
    }

    /// Puts the nearest of a demand's candidates first. Ties must not depend on history.
    fn sort_by_distance(&self, _demand: u32, candidates: &mut [u32]) {
        candidates.sort_unstable();
    }

    /// Where an item begins and ends, if the space is a line.
    fn ends(&self, _item: Item) -> Option<[f64; 2]> {
        None
    }

    /// A measure of a candidate's size, where there is one.
    fn extent(&self, _candidate: u32) -> f64 {
        0.0
    }

    /// Whether the ranges there are long and thin, and cross many with which they share few demands.
    fn is_tangled(&self, _place: Place) -> bool {
        false
    }

    /// Up to `count` chosen candidates that pass a test and lie together, the nearest first.
    fn chosen_near(
        &self,
        place: Place,
        count: usize,
        test: &dyn Fn(u32) -> bool,
        worker: &mut Worker,
    ) -> Vec<u32> {
        let Place::Beside(item) = place else { return Vec::new() };
        walk::chosen_near(self, item, count, test, worker)
    }

    /// About `count` demands that lie together.
    fn demands_near(&self, place: Place, count: usize, worker: &mut Worker) -> Vec<u32> {
        let Place::Beside(item) = place else { return Vec::new() };
        walk::demands_near(self, item, count, worker)
    }

    /// For some candidates of one demand, a guess at how many demands that pass a test each serves.
    fn gains(&self, options: &[u32], test: &dyn Fn(u32) -> bool, worker: &mut Worker) -> Vec<f64> {
        let gain = |&option: &u32| {
            let demands = self.demands_of(option);
            worker.meter.charge(self.lookup_work(demands.len()) + 2 * demands.len());
            demands.into_iter().filter(|&demand| test(demand)).count() as f64
        };
        options.iter().map(gain).collect()
    }

    /// Puts `count` demands first that can stand for all of these, and the rest in random order.
    fn put_sample_first(&self, demands: &mut [Exposed], _count: usize, worker: &mut Worker) {
        worker.random.shuffle(demands);
    }

    /// The matrix with these demands as rows. They should lie together.
    fn draft(&self, rows: &[u32], columns: &Columns, worker: &mut Worker) -> Metered<Draft> {
        let Worker { meter, random, columns: numbering, .. } = worker;
        numbering.clear();
        columns.kept.iter().for_each(|&column| _ = numbering.enter(column));
        // There are about as many columns as the kept ones times a row's.
        let probes = rows.iter().step_by(rows.len() / SAMPLED_DEGREES + 1);
        let degrees: usize = probes.clone().map(|&row| self.candidates_of(row).len()).sum();
        let expected = (columns.kept.len() * degrees) as f64 / probes.len().max(1) as f64;
        let chance = columns.most as f64 / expected;
        let usual_cost = columns.kept.iter().map(|&column| (columns.cost)(column)).sum::<f64>()
            / columns.kept.len() as f64;
        let salt = random.u64(..);
        let is_drawn = |column: u32| {
            let draw = fastrand::Rng::with_seed(salt ^ u64::from(column)).f64();
            draw < chance * usual_cost / (columns.cost)(column)
        };
        let mut columns_of = Lists::default();
        for &row in rows {
            let servers = self.candidates_of(row);
            meter.spend(self.lookup_work(servers.len()) + 2 * servers.len())?;
            columns_of.push(servers.into_iter().filter_map(|column| {
                numbering.get(column).or_else(|| {
                    let is_taken = (expected <= columns.most as f64 || is_drawn(column))
                        && (columns.wanted)(column);
                    is_taken.then(|| numbering.enter(column))
                })
            }));
            if columns_of.pairs() > columns.most_pairs {
                return Err(Spent);
            }
        }
        let costs = Vec::from_iter(numbering.originals().iter().map(|&it| (columns.cost)(it)));
        let all = Vec::from_iter(0..costs.len() as u32);
        let join = |meter: &mut Meter| Ok((Matrix::new(columns_of, costs, meter)?, all));
        Ok(Draft::new(numbering.originals().to_vec(), join))
    }
}

/// One step of a write: an item with its terms, or `None` to remove the one that has the handle.
pub enum Update<S: Editable> {
    Demand(u32, Option<(S::Demand, DemandTerms)>),
    Candidate(u32, Option<(S::Candidate, Terms)>),
}

/// How a [`Space`] takes its items. Only items that are neither chosen nor key are changed.
pub trait Editable: Space + Sized {
    type Demand;
    type Candidate;

    /// Whether the update would leave the item where it is.
    fn leaves_in_place(&self, update: &Update<Self>) -> bool;

    fn apply(&mut self, update: Update<Self>);

    /// Applies many updates, faster than one by one.
    fn load(&mut self, updates: impl Iterator<Item = Update<Self>>);

    /// Starts loading the memory that these updates will need.
    fn prefetch(&self, _updates: &[Update<Self>]) {}
}
