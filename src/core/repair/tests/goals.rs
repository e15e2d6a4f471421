use std::time::{Duration, Instant};

use fastrand::Rng;

use crate::core::geometry::{
    Cap, Cover, Disk, Hitting, Interval, Opens, Point, Quadrant, Rectangle, Square,
};
use crate::core::repair::{
    Allowance, Effort, Goal, LineRepair, PlaneRepair, QuadrantRepair, Repair,
};
use crate::core::testing::{Sample, Scenario, Spot, Trial, best_value, check_repair};
use crate::core::{CandidateHandle, DemandHandle, DemandTerms, Edit, Engine, Terms};

const GOALS: &[Goal] = &[
    Goal::Cover,
    Goal::Multicover,
    Goal::Multicover,
    Goal::Budget(0.0),
    Goal::Budget(2.0),
    Goal::Budget(4.5),
    Goal::Budget(100.0),
    Goal::Target(0.3),
    Goal::Target(0.7),
    Goal::Target(1.0),
];

fn check<E: Repair<Problem: Sample>>(make: impl Fn() -> E) {
    let plain = Scenario {
        cases: 15,
        candidates: 8,
        span: 6,
        weights: true,
        goals: GOALS,
        ..Scenario::default()
    };
    for (scenario, effort) in [
        (plain, Effort::Normal),
        (Scenario { terms: true, ..plain }, Effort::Normal),
        (Scenario { terms: true, demands: 50, ..plain }, Effort::Low),
    ] {
        let make = || {
            let mut engine = make();
            engine.set_effort(effort);
            engine
        };
        check_repair(&scenario, make, |_| {});
    }
}

#[test]
fn goals_in_the_plane_match_brute_force() {
    check(|| PlaneRepair::<Cover<Square>>::new(Effort::Normal));
    check(|| PlaneRepair::<Hitting<Rectangle>>::new(Effort::Normal));
    check(|| PlaneRepair::<Cover<Cap>>::new(Effort::Normal));
}

#[test]
fn goals_costs_and_pins_on_a_line_match_brute_force() {
    check(|| LineRepair::<Cover<Interval>>::new(0.5));
    check(|| LineRepair::<Hitting<Interval>>::new(0.0));
}

#[test]
fn goals_costs_and_pins_on_quadrants_match_brute_force() {
    check(|| QuadrantRepair::<Cover<Quadrant>>::new(0.5));
    check(|| QuadrantRepair::<Hitting<Quadrant>>::new(0.0));
}

#[test]
fn the_exact_engine_counts_weights_and_keeps_its_guarantee() {
    let scenario = Scenario { cases: 30, weights: true, ..Scenario::default() };
    let is_guaranteed = |guarantee: Option<f64>| assert_eq!(guarantee, Some(1.5));
    check_repair(
        &scenario,
        || LineRepair::<Cover<Interval>>::new(0.5),
        |it| is_guaranteed(it.guarantee()),
    );
    let one_way = Scenario { arrange: |spot| Spot { opens: Opens::NorthEast, ..spot }, ..scenario };
    let make = || QuadrantRepair::<Hitting<Quadrant>>::new(0.5);
    check_repair(&one_way, make, |engine| is_guaranteed(engine.guarantee()));
}

fn disks(
    demands: u32,
    candidates: u32,
    span: f64,
    costs: &[f64],
    random: &mut Rng,
) -> Vec<Edit<Cover<Disk>>> {
    let place = |random: &mut Rng| Point { x: span * random.f64(), y: span * random.f64() };
    let mut puts = Vec::new();
    for handle in 0..candidates {
        let (disk, cost) =
            (Disk { centre: place(random), radius: 1.0 }, costs[random.usize(..costs.len())]);
        puts.push(Edit::PutCandidate(CandidateHandle(handle), disk, Terms::new(cost, false)));
    }
    for handle in 0..demands {
        let terms = DemandTerms::new(random.u32(1..100).into(), random.u8(1..4));
        puts.push(Edit::PutDemandWith(DemandHandle(handle), place(random), terms));
    }
    puts
}

#[test]
fn small_instances_come_out_optimal_under_every_goal() {
    for seed in 0..30 {
        let costs = [&[1.0][..], &[1.0, 2.0, 3.5]][seed % 2];
        let puts = disks(60, 11, 4.0, costs, &mut Rng::with_seed(seed as u64));
        for goal in [Goal::Multicover, Goal::Budget(4.0), Goal::Target(0.5)] {
            let mut trial = Trial::new(PlaneRepair::new(Effort::Normal));
            trial.set_goal(goal);
            trial.write(puts.clone());
            let summary = trial.engine.summary();
            let value = summary.upper_bound.and(summary.served_weight).unwrap_or(summary.cost);
            assert_eq!(value, best_value(&trial.model), "seed {seed}, {goal:?}");
        }
    }
}

#[test]
fn three_tenths_fit_a_budget_of_as_much() {
    let mut engine = PlaneRepair::new(Effort::Normal);
    engine.set_goal(Goal::Budget(0.3));
    engine.apply(disks(200, 30, 10.0, &[0.1], &mut Rng::with_seed(1)).into_iter());
    assert_eq!((engine.summary().size, engine.summary().cost), (3, 0.3));
}

#[test]
fn goals_stay_near_their_bounds_through_single_writes() {
    for goal in [Goal::Budget(20.0), Goal::Target(0.6), Goal::Multicover] {
        let random = &mut Rng::with_seed(2);
        let mut engine = PlaneRepair::new(Effort::Normal);
        engine.set_goal(goal);
        engine.apply(disks(1500, 700, 14.0, &[1.0], random).into_iter());
        let mut moves = disks(1500, 700, 14.0, &[1.0], random);
        random.shuffle(&mut moves);
        moves.into_iter().for_each(|edit| _ = engine.apply([edit].into_iter()));
        engine.assert_consistent();
        let summary = engine.summary();
        let gap = match summary.upper_bound {
            Some(most) => most / summary.served_weight.unwrap(),
            None => summary.cost / summary.lower_bound.unwrap(),
        };
        assert!(gap < 1.2, "{goal:?}: {summary:?}");
    }
}

#[test]
fn the_curve_never_falls_and_changes_nothing() {
    let mut engine = PlaneRepair::new(Effort::Normal);
    engine.apply(disks(400, 100, 9.0, &[1.0, 1.5], &mut Rng::with_seed(3)).into_iter());
    let (marks, mut curve) = (engine.marks(), engine.curve());
    assert_eq!(curve.full_cost(), engine.summary().cost);
    let budgets = [8.0, 0.0, 3.0, 1000.0, 3.0, 20.0];
    let allowance = Allowance::new(Instant::now() + Duration::from_millis(200), 1);
    let mut points = curve.run(&budgets, &allowance);
    assert!(points.iter().map(|point| point.budget).eq(budgets));
    points.sort_by(|a, b| a.budget.total_cmp(&b.budget));
    assert!(points.is_sorted_by(|a, b| a.served_weight <= b.served_weight));
    assert!(points.iter().all(|it| it.cost <= it.budget && it.served_weight <= it.upper_bound));
    assert_eq!(Some(points[5].served_weight), engine.summary().served_weight);
    assert_eq!((points[0].chosen.len(), engine.marks()), (0, marks));
}
