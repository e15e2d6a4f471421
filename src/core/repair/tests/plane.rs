use fastrand::Rng;

use crate::core::geometry::{Cap, Cover, Disk, Hitting, Point, Rectangle, Square};
use crate::core::repair::model::{Exchange, Repricing};
use crate::core::repair::{Effort, Improvement, Planar, PlaneRepair, Repair};
use crate::core::testing::{Sample, Scenario, Spot, check_repair};
use crate::core::{CandidateHandle, Changes, DemandHandle, Edit, Engine, Terms};

fn check<P: Planar + Sample>() {
    let small = Scenario { cases: 25, terms: true, ..Scenario::default() };
    let bulky = Scenario { cases: 6, demands: 60, candidates: 40, span: 12, ..Scenario::default() };
    // So far out that a double no longer tells neighbouring lattice points apart.
    let far =
        Scenario { cases: 6, arrange: |spot| Spot { x: spot.x + 2_000_000_000, ..spot }, ..small };
    for scenario in [small, far, bulky, Scenario { terms: true, ..bulky }] {
        for effort in [Effort::Low, Effort::Normal] {
            check_repair(&scenario, || PlaneRepair::<P>::new(effort), |_| {});
        }
    }
}

#[test]
fn squares_match_brute_force() {
    check::<Cover<Square>>();
    check::<Hitting<Square>>();
}

#[test]
fn rectangles_match_brute_force() {
    check::<Cover<Rectangle>>();
    check::<Hitting<Rectangle>>();
}

#[test]
fn disks_match_brute_force() {
    check::<Cover<Disk>>();
    check::<Hitting<Disk>>();
}

#[test]
fn caps_match_brute_force() {
    check::<Cover<Cap>>();
    check::<Hitting<Cap>>();
}

pub type Plane = PlaneRepair<Cover<Rectangle>>;
pub type Write = Vec<Edit<Cover<Rectangle>>>;

pub fn point(handle: u32, x: f64, y: f64) -> Edit<Cover<Rectangle>> {
    Edit::PutDemand(DemandHandle(handle), Point { x, y })
}

pub fn square(handle: u32, x: f64, y: f64, side: f64, cost: f64) -> Edit<Cover<Rectangle>> {
    let corner = |offset| Point { x: x + offset, y: y + offset };
    let square = Rectangle { min: corner(-side / 2.0), max: corner(side / 2.0) };
    Edit::PutCandidate(CandidateHandle(handle), square, Terms { cost, pinned: false })
}

/// Twice as many points as unit squares, uniform in a square of this span.
pub fn scatter(squares: u32, span: f64, random: &mut Rng) -> Write {
    let mut at = || random.f64() * span;
    let mut puts: Write = (0..2 * squares).map(|handle| point(handle, at(), at())).collect();
    puts.extend((0..squares).map(|handle| square(handle, at(), at(), 1.0, 1.0)));
    random.shuffle(&mut puts);
    puts
}

/// A row of points, each with a candidate of its own that costs 1.
fn row(count: u32) -> Write {
    let pair = |at: u32| [point(at, at.into(), 0.0), square(at, at.into(), 0.0, 0.5, 1.0)];
    (0..count).flat_map(pair).collect()
}

pub fn write(engine: &mut Plane, edits: &[Edit<Cover<Rectangle>>]) -> Changes {
    engine.apply(edits.iter().copied()).expect("the solution is explicit")
}

pub fn built(effort: Effort, puts: &Write, write_size: usize) -> Plane {
    let mut engine = Plane::new(effort);
    puts.chunks(write_size).for_each(|edits| _ = write(&mut engine, edits));
    engine.assert_consistent();
    engine
}

#[test]
fn neither_cover_nor_bound_decays_in_any_order_or_density() {
    let left_edge = |edit: &Edit<Cover<Rectangle>>| match edit {
        Edit::PutDemand(_, point) => point.x,
        Edit::PutCandidate(_, square, _) => square.min.x,
        _ => unreachable!("only puts"),
    };
    // In the second, windows are too crowded to take every row and column.
    for (squares, span, slack, proven) in [(1500, 12.0, 1.08, 0.8), (5000, 6.0, 1.15, 0.8)] {
        let random = &mut Rng::with_seed(1);
        let (earlier, mut puts) = (scatter(squares, span, random), scatter(squares, span, random));
        let fresh = built(Effort::Normal, &puts, usize::MAX).summary();
        let churned = built(Effort::Normal, &[earlier, puts.clone()].concat(), 1);
        puts.sort_by(|a, b| left_edge(a).total_cmp(&left_edge(b)));
        let swept = built(Effort::Normal, &puts, 1);
        puts.sort_by_key(|edit| matches!(edit, Edit::PutCandidate(..)));
        let candidates_last = built(Effort::Normal, &puts, 1);
        for summary in [churned, swept, candidates_last].map(|engine| engine.summary()) {
            assert!(summary.cost <= slack * fresh.cost, "{summary:?} against {fresh:?}");
            let bounds = (summary.lower_bound.unwrap(), fresh.lower_bound.unwrap());
            assert!(bounds.0 >= proven * bounds.1, "{summary:?} against {fresh:?}");
        }
    }
}

#[test]
fn equal_writes_give_equal_marks() {
    let puts = scatter(500, 7.0, &mut Rng::with_seed(2));
    let marks = || built(Effort::High, &puts, 7).marks();
    assert_eq!(marks(), marks());
}

#[test]
fn a_large_candidate_is_taken_while_it_pays_and_no_longer() {
    let mut engine = built(Effort::Normal, &row(600), usize::MAX);
    for (cost, total) in [(601.0, 600.0), (400.0, 400.0), (599.0, 599.0), (5000.0, 600.0)] {
        write(&mut engine, &[square(600, 300.0, 0.0, 800.0, cost)]);
        assert_eq!(engine.summary().cost, total, "at a cost of {cost}");
    }
    write(&mut engine, &[point(600, 10.0, 10.0)]);
    assert_eq!((engine.summary().cost, engine.summary().lower_bound), (5000.0, Some(5000.0)));
    write(&mut engine, &[Edit::RemoveDemand(DemandHandle(600))]);
    assert_eq!(engine.summary().cost, 600.0);
    engine.assert_consistent();
}

#[test]
fn a_large_candidate_is_taken_once_enough_demands_have_come() {
    let puts = [vec![square(900, 450.0, 0.0, 1000.0, 400.0)], row(900)].concat();
    for write_size in [1, usize::MAX] {
        assert_eq!(built(Effort::Normal, &puts, write_size).summary().cost, 400.0);
    }
}

/// Checks that the cost after these writes is close to that of one upload of what they leave.
#[track_caller]
fn assert_keeps_up(upload: Write, writes: Write, left: Write) {
    let mut engine = built(Effort::Normal, &upload, usize::MAX);
    writes.chunks(1).for_each(|edit| _ = write(&mut engine, edit));
    engine.assert_consistent();
    let (live, fresh) = (engine.summary(), built(Effort::Normal, &left, usize::MAX).summary());
    assert!(live.cost <= 1.1 * fresh.cost, "{live:?} against {fresh:?}");
}

#[test]
fn a_huge_candidate_that_comes_and_goes_leaves_a_good_cover() {
    let puts = scatter(2000, 14.0, &mut Rng::with_seed(6));
    let gone = Edit::RemoveCandidate(CandidateHandle(2000));
    assert_keeps_up(puts.clone(), vec![square(2000, 7.0, 7.0, 20.0, 1.0), gone], puts);
}

#[test]
fn cheap_candidates_are_taken_up_as_fast_as_they_come() {
    let random = &mut Rng::with_seed(7);
    let mut at = || random.f64() * 20.0;
    let mut puts: Write = (0..8000).map(|handle| point(handle, at(), at())).collect();
    puts.extend((0..4000).map(|handle| square(handle, at(), at(), 1.0, 10.0)));
    let cheap: Write = (4000..4800).map(|handle| square(handle, at(), at(), 1.0, 1.0)).collect();
    assert_keeps_up(puts.clone(), cheap.clone(), [puts, cheap].concat());
}

#[test]
fn a_hub_is_given_up_once_its_demands_have_left() {
    let mut puts = scatter(2000, 14.0, &mut Rng::with_seed(8));
    puts.push(square(2000, 7.0, 7.0, 20.0, 200.0));
    assert_eq!(built(Effort::Normal, &puts, usize::MAX).summary().size, 1);
    let leaves = |edit: &Edit<_>| matches!(edit, Edit::PutDemand(handle, _) if handle.0 >= 100);
    let left = puts.iter().copied().filter(|edit| !leaves(edit)).collect();
    assert_keeps_up(
        puts,
        (100..4000).map(|at| Edit::RemoveDemand(DemandHandle(at))).collect(),
        left,
    );
}

#[test]
fn a_staircase_of_ever_larger_candidates_ends_in_one() {
    let step = |at: i32| {
        let (handle, reach) = (at as u32, 1.5f64.powi(at));
        [square(handle, reach / 2.0, reach / 2.0, reach, 1.0), point(handle, reach, reach)]
    };
    let engine = built(Effort::Normal, &(0..500).flat_map(step).collect(), 1);
    assert_eq!((engine.summary().size, engine.summary().lower_bound), (1, Some(1.0)));
}

#[test]
fn low_effort_changes_only_what_it_must_in_small_and_large_writes() {
    for count in [1, 400] {
        let mut engine = built(Effort::Low, &row(100), usize::MAX);
        let better: Write = (0..count).map(|at| square(100 + at, 50.0, 0.0, 20.0, 1.0)).collect();
        let changes = write(&mut engine, &better);
        assert_eq!((changes.added, changes.removed), (vec![], vec![]));
        let changes = write(&mut engine, &[Edit::RemoveDemand(DemandHandle(0))]);
        assert_eq!((changes.added, changes.removed), (vec![], vec![CandidateHandle(0)]));

        engine.set_effort(Effort::Normal);
        write(&mut engine, &[square(100, 50.0, 0.1, 20.0, 1.0)]);
        assert_eq!(engine.summary().size, 99 - 21 + 1);
    }
}

#[test]
fn one_very_dear_candidate_does_not_end_the_search_among_the_others() {
    let others = scatter(600, 8.0, &mut Rng::with_seed(5));
    for write_size in [1, usize::MAX] {
        let [cheap, dear] = [1.0, 1e13].map(|cost| {
            // Its price falls by less than a load may exceed it.
            let far = |cost| square(600, 99.0, 99.0, 1.0, cost);
            let first = vec![point(1200, 99.0, 99.0), far(cost), far(cost * (1.0 - 4e-10))];
            let mut engine = built(Effort::Normal, &first, 1);
            others.chunks(write_size).for_each(|edits| _ = write(&mut engine, edits));
            engine.summary().size
        });
        assert!(dear <= cheap + cheap / 20, "{dear} against {cheap}");
    }
}

#[test]
fn costs_at_both_limits_keep_the_certificate_valid() {
    let random = &mut Rng::with_seed(3);
    let mut engine = Plane::new(Effort::Normal);
    for _ in 0..1500 {
        let cost = [Terms::MIN_COST, 0.1, 3.0, Terms::MAX_COST][random.usize(..4)];
        let (handle, x, y) = (random.u32(..40), random.f64() * 3.0, random.f64() * 3.0);
        let edit =
            if random.bool() { point(handle, x, y) } else { square(handle, x, y, 1.0, cost) };
        write(&mut engine, &[edit]);
        engine.assert_consistent();
        assert!(engine.summary().lower_bound.unwrap() <= engine.summary().cost);
    }
}

#[test]
fn adopting_takes_what_still_helps_and_survives_nonsense() {
    let mut engine = built(Effort::Low, &row(10), usize::MAX);
    write(&mut engine, &[square(10, 1.0, 0.0, 2.0, 1.0), square(11, 8.5, 0.0, 1.0, 3.0)]);
    let exchange =
        |add: &[u32], remove: &[u32]| Exchange { add: add.to_vec(), remove: remove.to_vec() };
    // The second would leave a demand unserved, names an absent handle, and misses a removal.
    let exchanges = vec![exchange(&[11], &[8, 9]), exchange(&[10, 77], &[0, 1, 5])];
    let changes = engine.adopt(Improvement { exchanges, ..Improvement::default() });
    assert_eq!(changes.added, [CandidateHandle(10)]);
    assert_eq!(changes.removed, [0, 1, 2].map(CandidateHandle));

    let random = &mut Rng::with_seed(4);
    let mut engine = built(Effort::Low, &scatter(100, 4.0, random), 1);
    let start = engine.summary();
    for _ in 0..2000 {
        let mut some = |most| Vec::from_iter((0..random.u32(..9)).map(|_| random.u32(..most)));
        let exchanges = vec![exchange(&some(110), &some(110))];
        let weight = |at: u32| [0.0, 0.5, 1.0, 1e300, f64::NAN, -1.0][at as usize % 6];
        let duals = some(1300).into_iter().map(|at| (at / 6, weight(at))).collect();
        let repricings = vec![Repricing { duals, ..Repricing::default() }];
        let before = engine.summary();
        let changes = engine.adopt(Improvement { exchanges, repricings, ..Improvement::default() });
        engine.assert_consistent();
        assert_eq!(engine.summary().cost < before.cost, !changes.removed.is_empty());
        assert!(engine.summary().cost <= before.cost);
        assert!(engine.summary().lower_bound >= before.lower_bound);
    }
    assert!(engine.summary().cost < start.cost);
}

#[test]
fn an_obvious_gain_is_never_put_off_and_the_way_back_is_as_good_as_new() {
    let random = &mut Rng::with_seed(9);
    let puts = scatter(3000, 17.0, random);
    let mut engine = built(Effort::Normal, &puts, usize::MAX);
    let fresh = engine.summary();
    write(&mut engine, &[square(3000, 2.0, 8.5, 20.0, 1.0)]);
    for handle in 6000..6100 {
        write(&mut engine, &[point(handle, 12.0 * random.f64(), 17.0 * random.f64())]);
    }
    write(&mut engine, &[square(3001, 21.0, 8.5, 20.0, 1.0)]);
    assert_eq!(engine.summary().size, 2);
    for handle in [3000, 3001] {
        write(&mut engine, &[Edit::RemoveCandidate(CandidateHandle(handle))]);
    }
    let after = engine.summary();
    assert!(after.cost <= 1.05 * fresh.cost, "{after:?} against {fresh:?}");
    assert!(after.lower_bound.unwrap() >= 0.85 * fresh.lower_bound.unwrap(), "{after:?}");
}

#[test]
fn a_bound_that_a_huge_candidate_destroyed_comes_back_at_low_effort() {
    let mut engine = built(Effort::Low, &scatter(2000, 14.0, &mut Rng::with_seed(10)), usize::MAX);
    // The huge one must not be needed.
    let uncovered = Vec::from_iter(engine.uncovered().into_iter().map(Edit::RemoveDemand));
    write(&mut engine, &uncovered);
    let fresh = engine.summary();
    write(&mut engine, &[square(2000, 7.0, 7.0, 20.0, 1.0)]);
    assert_eq!((engine.summary().size, engine.summary().lower_bound), (fresh.size, Some(1.0)));
    write(&mut engine, &[Edit::RemoveCandidate(CandidateHandle(2000))]);
    assert!(engine.summary().lower_bound.unwrap() >= 0.85 * fresh.lower_bound.unwrap());
}

#[test]
fn pinned_costs_count_in_full_beside_a_cost_that_is_not_whole() {
    let pinned = |handle| match square(handle, 0.0, 0.0, 1.0, 1.0) {
        Edit::PutCandidate(handle, square, _) => {
            Edit::PutCandidate(handle, square, Terms::new(1.0, true))
        }
        _ => unreachable!("it is a put"),
    };
    let engine =
        built(Effort::Normal, &vec![pinned(0), pinned(1), square(2, 5.0, 5.0, 1.0, 0.5)], 1);
    assert_eq!(engine.summary().lower_bound, Some(2.0));
}
