//! A part of the problem that shares nothing with the others, and the jobs that threads do on it.
//!
//! It is a [`State`] of its own under a lock. A job reads what it needs, searches without the lock,
//! and adopts what it found, as the engine does.

use std::cmp::Ordering;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use parking_lot::{Mutex, RwLock};

use crate::core::repair::model::{Excerpt, Exchange, Goal, Matrix, Repricing, gather};
use crate::core::repair::moves::neighbourhood::Neighbourhood;
use crate::core::repair::moves::tile::{self, Tile};
use crate::core::repair::moves::{adopt, mend, reconsider};
use crate::core::repair::params::optimize::*;
use crate::core::repair::params::{Scope, TileSize};
use crate::core::repair::sets::ByHandle;
use crate::core::repair::solve::{Relaxation, best_choice, cheapest_cover};
use crate::core::repair::space::{Item, Space, Table};
use crate::core::repair::state::{Instance, State};
use crate::core::repair::work::{Meter, Metered, Worker};
use crate::core::{DemandTerms, Terms};

pub struct Part {
    pub state: RwLock<State>,
    /// The same items, for reading without the lock.
    space: Box<dyn Space>,
    /// Missing if the part is the whole instance, under its own handles.
    pub excerpt: Option<Excerpt>,
    /// How many candidates it held at first.
    pub size: usize,
    tour: Mutex<Tour>,
    is_solved: AtomicBool,
}

/// Takes windows round all the chosen candidates, pass after pass.
#[derive(Default)]
struct Tour {
    pass: u32,
    waiting: Vec<u32>,
    /// The pass in which each candidate is next due.
    due: ByHandle<u32>,
}

impl Tour {
    fn next(&mut self, state: &State, worker: &mut Worker) -> Option<u32> {
        loop {
            let is_due = |&it: &u32| state.is_free(it) && self.due.get(it) <= self.pass;
            if let Some(candidate) = std::iter::from_fn(|| self.waiting.pop()).find(is_due) {
                return Some(candidate);
            }
            self.waiting = state.cover.chosen();
            self.waiting.retain(|&candidate| state.is_free(candidate));
            worker.random.shuffle(&mut self.waiting);
            worker.meter.charge(40 * self.waiting.len());
            let earliest = self.waiting.iter().map(|&candidate| self.due.get(candidate)).min()?;
            self.pass = earliest.max(self.pass + 1);
        }
    }
}

impl Part {
    pub fn whole(state: State) -> Self {
        Self {
            space: state.space().fork(false),
            excerpt: None,
            size: state.cover.len(),
            state: RwLock::new(state),
            tour: Mutex::default(),
            is_solved: AtomicBool::new(false),
        }
    }

    pub fn written(
        excerpt: Excerpt,
        goal: Goal,
        chosen: &[u32],
        rate: f64,
        meter: &mut Meter,
    ) -> Metered<Self> {
        let matrix = &excerpt.matrix;
        let mut instance = Instance::new(Box::new(Table::of(matrix)), goal);
        for row in 0..matrix.row_count() as u32 {
            let weight = matrix.weights.get(row as usize).copied().unwrap_or(1.0);
            instance.set_demand_terms(row, Some(DemandTerms { weight, need: matrix.need(row) }));
        }
        for (column, &cost) in (0..).zip(&matrix.costs) {
            instance.set_candidate_terms(column, Some(Terms { cost, pinned: false }));
        }
        let worker = &mut Worker::new(Meter::unlimited(), 0);
        let mut state = State::new(instance, chosen, worker);
        mend::mend(&mut state, &[], worker);
        state.dual.rate = rate;
        meter.spend(
            2000 + 3 * matrix.pairs() + 30 * matrix.row_count() + worker.meter.used() as usize,
        )?;
        Ok(Self { excerpt: Some(excerpt), ..Self::whole(state) })
    }

    /// The best solution, as columns of the whole problem or else as handles.
    pub fn chosen(&self) -> Vec<u32> {
        let chosen = self.state.read().cover.chosen();
        self.excerpt.as_ref().map_or(chosen.clone(), |excerpt| gather(&excerpt.columns, &chosen))
    }

    /// Whether its solution is known to be optimal.
    pub fn is_solved(&self) -> bool {
        self.is_solved.load(Relaxed)
    }

    fn change(&self, change: impl FnOnce(&mut State)) {
        let state = &mut *self.state.write();
        change(state);
        state.cover.log.clear();
        self.is_solved.fetch_or(state.is_proven_optimal(), Relaxed);
    }

    /// Solves one neighbourhood anew.
    pub fn search(&self, worker: &mut Worker) {
        let (state, start) = (self.state.read(), worker.meter.used());
        let mut tour = self.tour.lock();
        // A budget may have room though nothing is chosen.
        let seed = tour.next(&state, worker).or_else(|| state.space().candidates().pop());
        let (Some(seed), pass) = (seed, tour.pass) else { return };
        drop(tour);
        let scope = Scope::of_long_search(pass, state.goal().is_partial(), &mut worker.random);
        let place = state.space().place(Item::Candidate(seed));
        let Some(neighbourhood) = Neighbourhood::around(&state, place, None, scope.clone(), worker)
        else {
            self.tour.lock().due.set(seed, pass + MOST_PASSES_SKIPPED);
            return;
        };
        let freed = neighbourhood.freed().to_vec();
        let takes_all = matches!(neighbourhood, Neighbourhood::Relocation(..))
            && freed.len() == state.cover.len();
        drop(state);

        let mut exchanges = neighbourhood.solve(Some(&*self.space), worker);
        // Dense places wait longer, so that they do not use up the time.
        let work = (worker.meter.used() - start) / freed.len().max(1) as u64;
        let due = pass + ((work / WORK_A_PASS) as u32).clamp(1, MOST_PASSES_SKIPPED);
        let mut tour = self.tour.lock();
        for &candidate in freed.iter().chain(exchanges.iter().flat_map(|exchange| &exchange.add)) {
            tour.due.set(candidate, due);
        }
        drop(tour);
        self.change(|state| {
            for exchange in &mut exchanges {
                // Another thread may have changed any of it meanwhile.
                if takes_all {
                    *exchange = towards(state, &exchange.add);
                }
                adopt::exchange(state, exchange, Ordering::Equal, worker);
            }
            reconsider::dear_candidates(state, &freed, &scope, worker);
        });
    }

    /// Tries branch and bound on a written part, for this much work.
    pub fn prove(&self, matrix: &Matrix, work: u64, worker: &mut Worker) {
        let state = self.state.read();
        let (goal, cost, weight) = (state.goal(), state.cover.cost(), state.served_weight());
        drop(state);
        let outcome = worker.meter.within(work, |meter| match goal {
            Goal::Cover => cheapest_cover(matrix, cost, meter),
            _ => best_choice(matrix, goal, (cost, weight), meter),
        });
        let Ok(better) = outcome else { return };
        if let Some(better) = better {
            self.change(|state| {
                adopt::exchange(state, &towards(state, &better), Ordering::Equal, worker);
            });
        }
        self.is_solved.store(true, Relaxed);
    }

    /// Takes the relaxation of a written part further, and says whether more would help.
    pub fn relax(
        &self,
        matrix: &Matrix,
        relaxation: &mut Relaxation,
        worker: &mut Worker,
    ) -> Metered<bool> {
        let goal = self.state.read().goal();
        for _ in 0..FIRST_SWEEPS + (relaxation.sweeps() / 8).min(MOST_SWEEPS_A_TURN) {
            relaxation.sweep(matrix, 1, &mut worker.meter)?;
            relaxation.steer(matrix, goal, &mut worker.meter)?;
        }
        let packing = relaxation.certify(matrix, &mut worker.meter)?;
        let (mut proof, strength) = {
            let state = self.state.read();
            (state.proof(), state.strength())
        };
        (proof.duals, proof.rate) = (packing.total, relaxation.rate());
        if goal.strength(&proof) > strength {
            let rate = goal.is_partial().then_some(relaxation.rate());
            let repricing =
                Repricing { duals: (0..).zip(packing.duals).collect(), rate, is_local: false };
            self.change(|state| adopt::repricing(state, &repricing, worker));
        }
        let state = self.state.read();
        let is_close = match goal.is_partial() {
            true => {
                state.is_proven_optimal()
                    || (self.is_solved() && relaxation.sweeps() > EARLY_SWEEPS)
            }
            false => {
                let most = relaxation.fractional_cost(matrix, &mut worker.meter)?;
                state.dual.total() >= most.min(state.cover.cost()) * (1.0 - CLOSE_ENOUGH)
            }
        };
        Ok(!is_close && relaxation.sweeps() < MOST_SWEEPS)
    }

    /// Raises the bound in a tile from the start of these demands, and says how many it took.
    pub fn raise(&self, demands: &[u32], pass: usize, worker: &mut Worker) -> usize {
        let size = TileSize::of_long_search(pass);
        let state = self.state.read();
        let (rows, taken) = tile::next_rows(&state, demands, &size, worker);
        let tile = Tile::of(&state, &rows, size, worker);
        drop(state);
        if let Some(repricing) = tile.and_then(|tile| tile.solve(&mut worker.meter)) {
            self.change(|state| adopt::repricing(state, &repricing, worker));
        }
        taken
    }
}

/// The exchange that leaves exactly these chosen.
fn towards(state: &State, wanted: &[u32]) -> Exchange {
    let mut remove = state.cover.chosen();
    remove.retain(|candidate| !wanted.contains(candidate));
    Exchange { add: wanted.to_vec(), remove }
}
