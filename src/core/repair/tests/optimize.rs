use std::collections::BTreeSet;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use fastrand::Rng;

use crate::core::geometry::{Cap, Cover, Hitting, Opens, Rectangle, Square};
use crate::core::repair::engine::General;
use crate::core::repair::model::{Goal, Lists, Matrix};
use crate::core::repair::moves::{adopt, mend::mend};
use crate::core::repair::optimize::{self, polish};
use crate::core::repair::params::optimize::OPTIMIZING_BYTES;
use crate::core::repair::solve::cheapest_cover;
use crate::core::repair::space::{Table, Update};
use crate::core::repair::state::{Instance, State};
use crate::core::repair::work::{Meter, Worker};
use crate::core::repair::{Allowance, Effort, Planar, PlaneRepair, Repair};
use crate::core::testing::{Sample, Spot, Trial};
use crate::core::{CandidateHandle, DemandHandle, DemandTerms, Edit, Engine, Terms};

fn matrix(rows: impl IntoIterator<Item = Vec<u32>>, costs: Vec<f64>) -> Matrix {
    let mut columns_of = Lists::default();
    rows.into_iter().for_each(|row| columns_of.push(BTreeSet::from_iter(row)));
    Matrix::new(columns_of, costs, &mut Meter::unlimited()).unwrap()
}

/// Equal, whole, fractional, or from the least cost to the greatest.
fn costs(count: u32, random: &mut Rng) -> Vec<f64> {
    let kind = random.u32(0..4);
    let cost = |_| match kind {
        0 => 1.0,
        1 => random.u32(1..5).into(),
        2 => 1.0 + random.f64(),
        _ => [Terms::MIN_COST, 1e-3, 1.0, 1.5, Terms::MAX_COST][random.usize(0..5)],
    };
    (0..count).map(cost).collect()
}

/// Few reductions apply to rows of random columns, so these need branching.
fn scattered(columns: u32, random: &mut Rng) -> Matrix {
    let costs = costs(columns, random);
    let (count, degree) = (random.u32(1..4 * columns), random.usize(2..5));
    matrix((0..count).map(|_| (0..degree).map(|_| random.u32(..columns)).collect()), costs)
}

/// Rows and columns on a ring. Column `c` serves `width` rows, from row `c` on.
fn ring(count: u32, width: u32) -> Matrix {
    let row = |row| (0..width).map(|back| (row + count - back) % count).collect();
    matrix((0..count).map(row), vec![1.0; count as usize])
}

/// Tries every set of columns.
fn optimum(matrix: &Matrix) -> f64 {
    let mask = |columns: &[u32]| columns.iter().fold(0, |mask, column| mask | 1 << column);
    let rows = Vec::from_iter(matrix.columns_of.iter().map(mask));
    let count = matrix.column_count() as u32;
    let cost =
        |set: u32| matrix.cost_of(&Vec::from_iter((0..count).filter(|it| set >> it & 1 == 1)));
    let covers = (0..1 << count).filter(|set| rows.iter().all(|row: &u32| row & set != 0));
    covers.map(cost).fold(f64::INFINITY, f64::min)
}

fn assert_close(found: f64, expected: f64) {
    assert!((found - expected).abs() <= 1e-9 * expected, "{found}, not {expected}");
}

fn worker() -> Worker {
    Worker::new(Meter::unlimited(), 0)
}

/// The matrix with what mending leaves of these columns, or of all.
fn state(matrix: &Matrix, chosen: Option<Vec<u32>>) -> State {
    let mut instance = Instance::new(Box::new(Table::of(matrix)), Goal::Cover);
    (0..matrix.row_count() as u32)
        .for_each(|row| instance.set_demand_terms(row, Some(DemandTerms::default())));
    (0..)
        .zip(&matrix.costs)
        .for_each(|(at, &cost)| instance.set_candidate_terms(at, Some(Terms::new(cost, false))));
    let chosen = chosen.unwrap_or_else(|| instance.space.candidates());
    let mut state = State::new(instance, &chosen, &mut worker());
    mend(&mut state, &[], &mut worker());
    state
}

/// Optimizes until `is_enough` or the search stops, which must be long before the deadline. Each
/// exchange that it publishes must gain as it is.
fn run(start: State, bytes: usize, is_enough: impl Fn(&State) -> bool + Sync) -> State {
    let follower = Mutex::new(start.fork(false));
    let allowance = Allowance::new(Instant::now() + Duration::from_secs(120), 2);
    optimize::optimize(start, bytes, &allowance, &|improvement| {
        let state = &mut *follower.lock().unwrap();
        for exchange in &improvement.exchanges {
            assert!(adopt::exchange(state, exchange, std::cmp::Ordering::Greater, &mut worker()));
        }
        improvement.repricings.iter().for_each(|it| adopt::repricing(state, it, &mut worker()));
        state.assert_consistent();
        if is_enough(state) {
            allowance.cancel();
        }
    });
    assert!(Instant::now() < allowance.deadline, "it ran to the deadline");
    follower.into_inner().unwrap()
}

#[test]
fn branch_and_bound_finds_the_optimum_and_nothing_below_it() {
    let random = &mut Rng::with_seed(1);
    for _ in 0..300 {
        let matrix = scattered(13, random);
        let least = optimum(&matrix);
        let solve = |to_beat| cheapest_cover(&matrix, to_beat, &mut Meter::unlimited()).unwrap();
        let cover = solve(2.0 * matrix.costs.iter().sum::<f64>()).expect("there is a cover");
        assert!(matrix.columns_of.iter().all(|row| row.iter().any(|it| cover.contains(it))));
        assert_close(matrix.cost_of(&cover), least);
        assert_eq!(solve(least), None);
    }
}

#[test]
fn small_matrices_come_out_optimal_and_the_search_ends_by_itself() {
    let random = &mut Rng::with_seed(2);
    for _ in 0..150 {
        let matrix = scattered(12, random);
        let state = run(state(&matrix, None), OPTIMIZING_BYTES, |_| false);
        assert_close(state.cover.cost(), optimum(&matrix));
    }
}

#[test]
fn the_bound_reaches_the_linear_optimum() {
    // Every column at 1 / width is a fractional cover, and every row at 1 / width a packing.
    for (count, width) in [(5, 2), (101, 3), (200, 7)] {
        let state = run(state(&ring(count, width), None), OPTIMIZING_BYTES, |_| false);
        assert_eq!(state.cover.cost(), f64::from(count.div_ceil(width)));
        assert!(state.dual.total() > 0.99 * f64::from(count) / f64::from(width));
    }
}

#[test]
fn a_problem_that_is_not_written_out_gets_valid_exchanges_and_duals() {
    let random = &mut Rng::with_seed(3);
    for _ in 0..4 {
        let near = |row: u32, random: &mut Rng| (row / 2 + random.u32(..12)) % 1500;
        let costs = costs(1500, random);
        let rows = (0..3000).map(|row| (0..4).map(|_| near(row, random)).collect());
        let is_close = |state: &State| state.cover.cost() < 1.25 * state.dual.total();
        assert!(is_close(&run(state(&matrix(rows, costs), None), 0, is_close)));
    }
}

#[test]
fn a_dense_problem_improves_through_samples() {
    let start = state(&ring(3000, 400), Some((0..3000).step_by(250).collect()));
    let is_close = |state: &State| state.cover.cost() == 8.0 && state.dual.total() > 6.5;
    assert!(is_close(&run(start, 0, is_close)));
}

#[test]
fn a_dear_column_replaces_many_cheap_ones() {
    // Each of 300 rows has two columns of its own, and one more column serves them all.
    let mut costs = vec![1.0; 601];
    costs[600] = 290.0;
    let matrix = matrix((0..300).map(|row| vec![row, 300 + row, 600]), costs);
    let state = run(state(&matrix, Some((0..300).collect())), 0, |it| it.cover.cost() < 300.0);
    assert_eq!(state.cover.chosen(), [600]);
}

#[test]
fn a_component_that_cannot_improve_keeps_its_columns() {
    // The first ring has five optimal covers. The second starts with a column too many.
    let ring = |first: u32, count: u32| {
        (0..count).map(move |row| vec![first + row, first + (row + 1) % count])
    };
    let matrix = matrix(ring(0, 5).chain(ring(5, 6)), vec![1.0; 11]);
    for shift in 0..5 {
        let kept = [0, 2, 4].map(|column| (column + shift) % 5);
        let start = state(&matrix, Some([&kept[..], &[5, 6, 8, 9]].concat()));
        assert_eq!(start.cover.cost(), 7.0);
        let state = run(start, OPTIMIZING_BYTES, |_| false);
        assert_eq!(state.cover.cost(), 6.0);
        assert!(kept.iter().all(|&column| state.cover.holds(column)));
    }
}

#[test]
fn polishing_gives_equal_problems_equal_answers() {
    let start = state(&scattered(400, &mut Rng::with_seed(4)), None);
    let [first, second] = [(); 2].map(|()| {
        let mut state = start.fork(false);
        adopt::improvement(&mut state, &polish(&start, 20_000_000).0, &mut worker());
        assert!(state.cover.cost() < start.cover.cost());
        (state.cover.chosen(), Vec::from_iter(state.dual.values()))
    });
    assert_eq!(first, second);
}

#[test]
fn a_cancelled_search_publishes_nothing() {
    let allowance = Allowance::new(Instant::now() + Duration::from_secs(120), 2);
    allowance.cancel();
    let start = state(&ring(101, 3), None);
    optimize::optimize(start, OPTIMIZING_BYTES, &allowance, &|_| panic!("it published"));
}

#[test]
fn a_table_follows_its_links_one_by_one_and_in_bulk() {
    let random = &mut Rng::with_seed(5);
    let mut engine = General::new(Table::default(), Effort::Normal);
    let (mut links, mut present) = (BTreeSet::new(), BTreeSet::new());
    for round in 0..400 {
        let mut updates = Vec::new();
        let candidate = random.u32(..10);
        let stays = random.u32(..4) > 0;
        if (stays && present.insert(candidate)) || (!stays && present.remove(&candidate)) {
            links.retain(|&(_, other)| other != candidate);
            updates
                .push(Update::<Table>::Candidate(candidate, stays.then(|| ((), Terms::default()))));
        }
        let first = random.u32(..40);
        for demand in if round % 20 == 0 { 0..40 } else { first..first + 1 } {
            for &candidate in present.iter().filter(|_| random.u32(..6) == 0) {
                if !links.insert((demand, candidate)) {
                    links.remove(&(demand, candidate));
                }
            }
            let linked = links.range((demand, 0)..(demand + 1, 0)).map(|link| link.1).collect();
            updates.push(Update::Demand(demand, Some((linked, DemandTerms::default()))));
        }
        engine.write(updates.into_iter());
        engine.assert_consistent();
        let candidates_of = |demand| links.range((demand, 0)..(demand + 1, 0)).map(|link| link.1);
        let rows = (0..40).map(|demand| Vec::from_iter(candidates_of(demand)));
        let matrix = matrix(rows.filter(|row| !row.is_empty()), vec![1.0; 10]);
        assert_eq!(engine.summary().cost, optimum(&matrix), "round {round}");
    }
}

/// Runs the long search until it ends by itself, and adopts all that it found.
fn optimize<E: Repair>(trial: &mut Trial<E>) {
    let (allowance, found) =
        (Allowance::new(Instant::now() + Duration::from_secs(120), 2), Mutex::new(Vec::new()));
    trial.engine.optimizer().run(&allowance, |next| found.lock().unwrap().push(next));
    assert!(!allowance.is_spent(), "it ran to the deadline");
    found.into_inner().unwrap().into_iter().for_each(|next| trial.adopt(next));
}

/// Random items, with costs and pins for every other seed.
fn puts<P: Sample>(seed: u64) -> Vec<Edit<P>> {
    let random = &mut Rng::with_seed(seed);
    let put = |index: u32| {
        let (x, y) = (random.i32(-6..6), random.i32(-6..6));
        let (width, height) = (random.i32(1..6), random.i32(1..6));
        let spot = Spot { x, y, width, height, opens: Opens::ALL[0] };
        let cost = [1.0, 1.0, 2.0, 3.0, 0.7][random.usize(0..5)];
        let terms = Terms { cost, pinned: random.u32(0..25) == 0 };
        let terms = if seed.is_multiple_of(2) { terms } else { Terms::default() };
        match index.checked_sub(45) {
            None => Edit::PutCandidate(CandidateHandle(index), P::candidate(spot), terms),
            Some(index) => Edit::PutDemand(DemandHandle(index), P::demand(spot)),
        }
    };
    (0..105).map(put).collect()
}

fn is_optimal<P: Planar>(trial: &Trial<PlaneRepair<P>>) -> bool {
    trial.engine.summary().cost < trial.model.optimum() + 1e-9
}

/// Returns how many instances had room to improve.
fn check_optimize<P: Planar + Sample>() -> usize {
    let improved = |&seed: &u64| {
        let mut trial = Trial::new(PlaneRepair::<P>::new(Effort::Low));
        // Small writes at low effort leave a poor solution.
        puts::<P>(seed).chunks(15).for_each(|edits| _ = trial.write(edits.to_vec()));
        let was_optimal = is_optimal(&trial);
        optimize(&mut trial);
        assert!(is_optimal(&trial), "seed {seed}");
        !was_optimal
    };
    (0..40).filter(improved).count()
}

#[test]
fn optimize_finds_the_optimum_with_costs_and_pins() {
    assert!(check_optimize::<Cover<Square>>() > 5);
    assert!(check_optimize::<Hitting<Rectangle>>() > 5);
    assert!(check_optimize::<Cover<Cap>>() > 5);
}

#[test]
fn a_small_instance_stays_optimal_through_single_writes() {
    for seed in 0..12 {
        let mut trial = Trial::new(PlaneRepair::<Cover<Rectangle>>::new(Effort::Normal));
        let removals = (0..40).map(|handle| Edit::RemoveDemand(DemandHandle(handle)));
        for edit in puts(seed).into_iter().chain(removals) {
            trial.write(vec![edit]);
            assert!(is_optimal(&trial), "seed {seed}");
        }
    }
}

#[test]
fn a_small_upload_comes_out_optimal() {
    for seed in 0..40 {
        let mut trial = Trial::new(PlaneRepair::<Cover<Square>>::new(Effort::Normal));
        trial.write(puts(seed));
        assert!(is_optimal(&trial), "seed {seed}");
    }
}
