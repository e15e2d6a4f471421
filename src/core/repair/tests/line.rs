use std::cell::Cell;
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use crate::core::geometry::{Cover, Hitting, Interval, Opens};
use crate::core::repair::{Allowance, Goal, LineProblem, LineRepair, Marks, Repair};
use crate::core::testing::{Sample, Scenario, Spot, Trial, check_repair};
use crate::core::{CandidateHandle, Changes, DemandHandle, DemandTerms, Edit, Engine, Terms};

type LineCover = Cover<Interval>;

fn check_on_ties<P: LineProblem + Sample>() {
    for epsilon in [0.0, 0.5, 10.0] {
        let make = || LineRepair::<P>::new(epsilon);
        check_repair(&Scenario::default(), make, |_| {});
        let long = Scenario { span: 30, extent: 25, cases: 40, ..Scenario::default() };
        check_repair(&long, make, |_| {});
    }
}

/// Nearly equal ranges make reruns long, which is what leads to cuts.
fn check_on_ladders<P: LineProblem + Sample>() {
    let scenario = Scenario {
        cases: 30,
        writes: 120,
        span: 45,
        demands: 70,
        candidates: 70,
        arrange: |spot| Spot { width: 2 + spot.width / 5, ..spot },
        ..Scenario::default()
    };
    for epsilon in [0.4, 2.0] {
        let cuts = Cell::new(0);
        let count = |engine: &LineRepair<P>| cuts.set(cuts.get() + engine.marks().cuts.len());
        check_repair(&scenario, || LineRepair::new(epsilon), count);
        assert!(cuts.get() > 0);
    }
}

#[test]
fn covers_agree_with_brute_force() {
    check_on_ties::<LineCover>();
    check_on_ladders::<LineCover>();
}

#[test]
fn hitting_sets_agree_with_brute_force() {
    check_on_ties::<Hitting<Interval>>();
    check_on_ladders::<Hitting<Interval>>();
}

fn point(handle: u32, x: f64) -> Edit<LineCover> {
    Edit::PutDemand(DemandHandle(handle), x)
}

fn range(handle: u32, lo: f64, hi: f64) -> Edit<LineCover> {
    Edit::PutCandidate(CandidateHandle(handle), Interval { lo, hi }, Terms::default())
}

/// Points 1 to `length`, and an interval on each two neighbours: one more point at either end
/// shifts the whole optimal cover.
fn ladder(length: u32) -> Vec<Edit<LineCover>> {
    let rung = |at: u32| [point(at, at.into()), range(at, at.into(), f64::from(at + 1))];
    (1..=length).flat_map(rung).collect()
}

#[test]
fn an_update_that_shifts_the_whole_optimum_changes_a_bounded_part() {
    let mut engine = LineRepair::new(0.1);
    engine.apply(ladder(4000).into_iter());
    let mut most_cuts = 0;
    // Each longer interval shifts the optimal cover of everything after it.
    for at in (0..80).map(|step| 1 + 49 * step) {
        let changes = engine.apply([range(at, at.into(), f64::from(at + 2))].into_iter()).unwrap();
        assert!(changes.weights.len() + changes.added.len() + changes.removed.len() < 100);
        most_cuts = most_cuts.max(engine.marks().cuts.len());
    }
    engine.assert_consistent();
    assert!(most_cuts > 0);
}

#[test]
fn cuts_are_run_over_when_the_links_between_them_go() {
    let mut engine = LineRepair::new(0.1);
    let cuts: Vec<f64> = (1..40).map(|step| f64::from(25 * step)).collect();
    engine.restore(ladder(1000).into_iter(), &Marks { cuts: cuts.clone(), ..Marks::default() });
    assert_eq!(engine.marks().cuts, cuts);
    for at in (1..1000).filter(|at| (4..20).contains(&(at % 25))) {
        engine.apply([Edit::RemoveDemand(DemandHandle(at))].into_iter());
        let summary = engine.summary();
        assert!(summary.cost <= 1.1 * summary.lower_bound.unwrap());
    }
    engine.assert_consistent();
}

#[test]
fn optimizing_reaches_the_optimum_and_proves_it() {
    let mut trial = Trial::new(LineRepair::new(0.5));
    trial.write(ladder(100));
    for at in [61, 31, 1] {
        trial.write(vec![Edit::RemoveDemand(DemandHandle(at))]);
    }
    trial.write(vec![point(31, 31.0), point(61, 61.0)]);
    assert!(trial.engine.summary().lower_bound < Some(50.0));
    trial.optimize().into_iter().for_each(|improvement| trial.adopt(improvement));
    let summary = trial.engine.summary();
    assert_eq!((summary.size, summary.lower_bound), (50, Some(50.0)));
}

#[test]
fn a_better_candidate_that_saves_nothing_changes_nothing() {
    let mut trial = Trial::new(LineRepair::new(0.0));
    trial.write(vec![point(0, 0.0), point(1, 2.0), point(2, 4.0)]);
    trial.write(vec![range(0, 0.0, 1.0), range(1, 2.0, 4.0)]);
    for edit in [range(2, 0.0, 3.0), range(3, 4.0, 9.0), range(1, 1.5, 4.5)] {
        let changes = trial.write(vec![edit]).unwrap();
        assert!(changes.added.is_empty() && changes.removed.is_empty(), "{changes:?}");
    }
}

#[test]
fn points_that_arrive_in_order_displace_no_choice() {
    let mut trial = Trial::new(LineRepair::new(0.0));
    trial.write((0..100).map(|at| range(at, at.into(), f64::from(at + 9))).collect());
    for at in 10..100 {
        assert_eq!(trial.write(vec![point(at, at.into())]).unwrap().removed, []);
    }
}

/// The cost meets the certificate, which `assert_consistent` checks, so it is optimal.
fn check_exact_optimum<P: LineProblem + Sample>() {
    let size = 200;
    for seed in 0..12 {
        let random = &mut fastrand::Rng::with_seed(seed);
        let (span, longest) = (size as i32 / [1, 4][seed as usize % 2], random.i32(2..40));
        let put = |index: u32| {
            let (x, width) = (random.i32(0..span), random.i32(0..longest));
            let spot = Spot { x, y: 0, width, height: 0, opens: Opens::ALL[0] };
            let terms = Terms::new(f64::from(random.u32(1..50)), random.u32(..60) == 0);
            let need = DemandTerms::new(1.0, random.u8(1..4));
            match index.checked_sub(size) {
                None => Edit::PutCandidate(CandidateHandle(index), P::candidate(spot), terms),
                Some(index) => Edit::PutDemandWith(DemandHandle(index), P::demand(spot), need),
            }
        };
        let mut engine = LineRepair::<P>::new(0.0);
        engine.set_goal([Goal::Cover, Goal::Multicover, Goal::Multicover][seed as usize % 3]);
        engine.restore((0..2 * size).map(put), &Marks::default());
        optimize(&mut engine);
        engine.assert_consistent();
        assert_eq!(Some(engine.summary().cost), engine.summary().lower_bound, "seed {seed}");
    }
}

#[test]
fn optimizing_is_exact_with_costs_pins_and_needs() {
    check_exact_optimum::<Cover<Interval>>();
    check_exact_optimum::<Hitting<Interval>>();
}

/// Adopts the only improvement that a search makes.
fn optimize(engine: &mut impl Repair) -> Changes {
    let (allowance, found) =
        (Allowance::new(Instant::now() + Duration::from_secs(120), 1), Mutex::new(None));
    engine.optimizer().run(&allowance, |next| assert!(found.lock().replace(next).is_none()));
    engine.adopt(found.into_inner().unwrap())
}

/// Every node of the flow then has an excess, and only the last a deficit.
#[test]
fn costs_that_rise_along_the_line_are_solved_outright() {
    let mut engine = LineRepair::<Hitting<Interval>>::new(0.0);
    let put = |index: u32| match (index / 2, f64::from(index / 2)) {
        (at, x) if index.is_multiple_of(2) => {
            Edit::PutCandidate(CandidateHandle(at), x, Terms::new(x + 1.0, false))
        }
        (at, x) => {
            Edit::PutDemand(DemandHandle(at), Interval { lo: x, hi: x + f64::from(at * 7 % 11) })
        }
    };
    engine.restore((0..10_000).map(put), &Marks::default());
    optimize(&mut engine);
    assert_eq!(Some(engine.summary().cost), engine.summary().lower_bound);
}

#[test]
fn the_exact_optimum_leaves_a_tie_alone() {
    for held in [2, 3] {
        let dear = Terms::new(5.0, false);
        let dear = Edit::PutCandidate(CandidateHandle(0), Interval { lo: 0.0, hi: 1.0 }, dear);
        let ranges = [dear, range(1, 0.0, 1.0), range(2, 8.0, 9.0), range(3, 8.0, 9.0)];
        let puts = Vec::from_iter(ranges.into_iter().chain([point(0, 0.5), point(1, 8.5)]));
        let marks = Marks { chosen: [0, held].map(CandidateHandle).into(), ..Marks::default() };
        let mut engine = LineRepair::new(0.0);
        engine.restore(puts.into_iter(), &marks);
        let Changes { added, removed, .. } = optimize(&mut engine);
        assert_eq!((added, removed), (vec![CandidateHandle(1)], vec![CandidateHandle(0)]));
    }
}
