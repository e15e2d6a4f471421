use std::cell::Cell;

use super::*;
use crate::core::Terms;
use crate::core::geometry::{Opens, Point};
use crate::core::greedy::{Item, Quadrants, Way};
use crate::core::reduce::Structure;
use crate::core::repair::LineRepair;
use crate::core::testing::{Model, Sample, Scenario, Spot, Trial, check_engine};

/// A scale so low that parts are built for any optimum above 0.
const ALWAYS: f64 = 1e-9;

/// An ε so high that every composed solution passes the check.
const LENIENT: f64 = 1e6;

fn forced<P: BootstrapProblem>(levels: u32) -> Bootstrap<P> {
    Bootstrap::new(LENIENT, Some(levels)).with_threshold_scale(ALWAYS)
}

fn band(span: i32) -> Scenario {
    let arrange = Spot::in_band;
    Scenario { cases: 20, span, demands: 60, candidates: 50, arrange, ..Scenario::default() }
}

/// By brute force, on the ranks of the coordinates.
fn optimum(instance: &Quadrants) -> u64 {
    let items = instance.items();
    let mut keys: Vec<_> = items.iter().flat_map(|it| [it.site().x, it.site().y]).collect();
    keys.sort_unstable();
    let rank = |key| keys.partition_point(|&other| other < key) as f64;
    let mut model = Model::<Cover<Quadrant>>::default();
    for (item, handle) in items.into_iter().zip(0..) {
        let (x, y) = (rank(item.site().x), rank(item.site().y));
        model.edit(match item {
            Item::Demand(_) => Edit::PutDemand(DemandHandle(handle), Point { x, y }),
            Item::Candidate(wedge) => {
                let is_its = |opens: &Opens| Way::new(!opens.east(), opens.north()) == wedge.way;
                quadrant(handle, x, y, Opens::ALL.into_iter().find(is_its).unwrap())
            }
        });
    }
    model.optimum() as u64
}

/// Holds the bound of every level, and of parts that failed the check, to the optimum.
fn check_bounds<P: BootstrapProblem>(engine: &Bootstrap<P>) {
    for level in engine.pieces.structures() {
        assert!(level.size() as f64 <= engine.factor * level.bound().max(1) as f64);
        level.for_each_bound(&mut |items, bound| {
            assert!(bound == 0 || bound <= optimum(items), "the bound {bound} of {items:?}");
        });
    }
}

/// Returns how many writes composed through this many levels or more. The factor is among what
/// [`check_engine`] holds to brute force.
fn composed_writes<P: BootstrapProblem + Sample>(
    scenario: Scenario,
    (epsilon, levels, scale): (f64, Option<u32>, f64),
    depth: u32,
) -> usize {
    let composed = Cell::new(0);
    check_engine(
        &scenario,
        || Bootstrap::<P>::new(epsilon, levels).with_threshold_scale(scale),
        |engine| {
            check_bounds(engine);
            composed.set(composed.get() + usize::from(engine.composed_depth() >= depth));
        },
    );
    composed.get()
}

fn check<P: BootstrapProblem + Sample>() {
    let ties = Scenario { cases: 40, ..Scenario::default() };
    let (mut checked, mut nested) = (0, 0);
    for scenario in [ties, band(5), band(50)] {
        assert_eq!(composed_writes::<P>(scenario, (0.001, Some(0), ALWAYS), 1), 0);
        composed_writes::<P>(scenario, (4.0, None, 0.2), 1);
        checked += composed_writes::<P>(scenario, (0.1, None, ALWAYS), 1);
        checked += composed_writes::<P>(scenario, (1.0, Some(1), ALWAYS), 1);
        let longer = Scenario { cases: 3 * scenario.cases, ..scenario };
        nested += composed_writes::<P>(longer, (LENIENT, Some(3), ALWAYS), 2);
    }
    assert!(checked > 300, "only {checked} composed solutions passed a real check");
    assert!(nested > 300, "only {nested} writes composed through two levels");
}

#[test]
fn interval_cover_agrees_with_brute_force() {
    check::<Cover<Interval>>();
}

#[test]
fn quadrant_cover_agrees_with_brute_force() {
    check::<Cover<Quadrant>>();
}

#[test]
fn quadrant_hitting_agrees_with_brute_force() {
    check::<Hitting<Quadrant>>();
}

#[test]
fn square_cover_agrees_with_brute_force() {
    check::<Cover<Square>>();
}

#[test]
fn square_hitting_agrees_with_brute_force() {
    check::<Hitting<Square>>();
}

fn interval(handle: u32, lo: f64, hi: f64) -> Edit<Cover<Interval>> {
    Edit::PutCandidate(CandidateHandle(handle), Interval { lo, hi }, Terms::default())
}

#[test]
fn nested_solutions_on_a_line_stay_within_epsilon() {
    let random = &mut fastrand::Rng::with_seed(7);
    let mut edit = |handle: u32| {
        let at = f64::from(handle / 2 + random.u32(0..2));
        match handle % 2 {
            0 => Edit::PutDemand(DemandHandle(handle / 2), at),
            _ => interval(handle / 2, at, at + f64::from(random.u32(0..2))),
        }
    };
    let (mut engine, mut exact) = (Bootstrap::new(0.1, None), LineRepair::new(0.0));
    let mut writes = vec![(0..20_000).map(&mut edit).collect::<Vec<_>>()];
    writes.extend((0..8000).map(|step| vec![edit(step * 37 % 20_000)]));
    let mut nested = 0;
    for edits in writes {
        engine.apply(edits.iter().copied());
        exact.apply(edits.into_iter());
        assert!((1.0..=1.1).contains(&(engine.summary().cost / exact.summary().cost)));
        assert!(engine.pieces.structures().all(|top| top.bound() <= exact.summary().size));
        assert_eq!(engine.summary().feasible, exact.summary().feasible);
        nested += usize::from(engine.composed_depth() >= 2);
    }
    engine.assert_consistent();
    assert!(nested > 1500 && engine.periods() > 1, "{nested}");
    // One interval replaces the whole cover, and then leaves again.
    engine.apply([interval(10_000, -1.0, 1e6)].into_iter());
    assert_eq!(engine.solution(), [(CandidateHandle(10_000), 1)]);
    engine.apply([Edit::RemoveCandidate(CandidateHandle(10_000))].into_iter());
    assert!((1.0..=1.1).contains(&(engine.summary().cost / exact.summary().cost)));
}

#[test]
fn default_settings_compose_in_the_plane_and_fall_back_while_the_optimum_is_small() {
    let random = &mut fastrand::Rng::with_seed(3);
    let mut edit = |handle: u32| {
        let (at, half) = (random.f64() * 4000.0, 1.0 + random.f64() * 3.0);
        match handle % 4 {
            0 => quadrant(handle, at - half, at + half, Opens::SouthEast),
            1 => quadrant(handle, at + half, at - half, Opens::NorthWest),
            _ => Edit::PutDemand(DemandHandle(handle), Point { x: at, y: at }),
        }
    };
    let (mut engine, mut greedy) = (Bootstrap::new(0.1, None), Bootstrap::new(0.1, Some(0)));
    let mut write = |edits: Vec<_>| {
        engine.apply(edits.iter().copied());
        greedy.apply(edits.into_iter());
        engine.assert_consistent();
        assert_eq!(engine.summary().feasible, greedy.summary().feasible);
        (engine.composed_depth(), engine.summary().cost / greedy.summary().cost, engine.periods())
    };
    let (depth, ratio, _) = write((0..8000).map(&mut edit).collect());
    assert!(depth >= 2 && ratio <= 1.1, "{depth} levels, {ratio} times the greedy size");
    let wide = |from, to| vec![quadrant(8000, from, to, Opens::SouthEast)];
    assert_eq!(write(wide(-10.0, 5000.0)), (0, 1.0, 1));
    assert_eq!(write(wide(20.0, 3980.0)), (0, 1.0, 1));
    // The parts were kept, so this builds none.
    for edits in [wide(500.0, 3500.0), (0..300).map(&mut edit).collect()] {
        let (depth, ratio, periods) = write(edits);
        assert!(depth > 0 && ratio <= 1.2 && periods == 1, "{depth}, {ratio}, {periods}");
    }
}

#[test]
fn the_ratio_falls_from_the_factor_to_the_greedy_slope() {
    let plan = Plan::new(Cover::<Quadrant>::FORM, 1.0, 3);
    let ratios = [plan, plan.child(), plan.child().child(), plan.child().child().child()];
    assert_eq!(ratios.map(|plan| plan.ratio()), [17.0, 14.0, 11.0, 8.0]);
    assert!(plan.accepts(4, 1700, 100) && !plan.accepts(4, 1701, 100));
}

#[test]
fn no_setting_makes_a_degenerate_grid() {
    for form in [Cover::<Interval>::FORM, Hitting::<Quadrant>::FORM, Cover::<Quadrant>::FORM] {
        for epsilon in [f64::MIN_POSITIVE, 0.001, 10.0, f64::MAX] {
            for (levels, scale) in [(1, 1.0), (1, ALWAYS), (8, ALWAYS), (u32::MAX, 1.0)] {
                let mut plan = Plan::new(form, epsilon, levels);
                plan.scale = scale;
                for size in (0..40).chain([1 << 30]).filter(|&n| plan.patience(n).is_some()) {
                    let strips = plan.strips(size, None).unwrap();
                    assert!((2..=size).contains(&strips), "{strips} of {size} by {plan:?}");
                }
            }
        }
    }
}

#[test]
fn items_at_one_coordinate_can_still_be_divided() {
    let mut trial = Trial::new(forced(8));
    let pile = |at| [Edit::PutDemand(DemandHandle(at), 0.0), interval(at, 0.0, 0.0)];
    trial.write((0..100).flat_map(pile).collect());
    assert_eq!((trial.engine.summary().size, trial.engine.composed_depth()), (1, 8));
}

#[test]
fn a_coverable_portions_child_is_not_counted() {
    let mut trial = Trial::new(forced(1));
    let pair = |at: u32| {
        [Edit::PutDemand(DemandHandle(at), at.into()), interval(at, at.into(), at.into())]
    };
    trial.write((0..100).flat_map(pair).collect());
    assert_eq!(trial.engine.multiplicity(CandidateHandle(50)), 1);
    trial.write(vec![interval(100, -1.0, 100.0)]);
    assert_eq!(trial.engine.multiplicity(CandidateHandle(50)), 0);
}

/// A 10 by 10 lattice of points, always composed through two levels.
fn lattice() -> Trial<Bootstrap<Cover<Quadrant>>> {
    let mut trial = Trial::new(forced(2));
    let point = |at: u32| Point { x: (at % 10).into(), y: (at / 10).into() };
    let mut puts: Vec<_> =
        (0..100).map(|at| Edit::PutDemand(DemandHandle(at), point(at))).collect();
    puts.push(quadrant(9, 0.0, 0.0, Opens::SouthWest));
    trial.write(puts);
    trial
}

fn quadrant(handle: u32, x: f64, y: f64, opens: Opens) -> Edit<Cover<Quadrant>> {
    let range = Quadrant { corner: Point { x, y }, opens };
    Edit::PutCandidate(CandidateHandle(handle), range, Terms::default())
}

#[test]
fn quadrants_count_in_outer_cells_and_on_the_edges_of_their_own() {
    let mut trial = lattice();
    for opens in Opens::ALL {
        for at in -1..11 {
            trial.write(vec![quadrant(0, at.into(), (9 - at).into(), opens)]);
            assert!(trial.engine.composed_depth() > 0);
        }
    }
}

#[test]
fn a_deleted_special_is_replaced_and_each_of_its_copies_counts() {
    let mut trial = lattice();
    trial.write(vec![quadrant(2, -5.0, 9.0, Opens::NorthEast)]);
    trial.write(vec![quadrant(0, -5.0, 8.0, Opens::SouthEast)]);
    trial.write(vec![quadrant(1, -4.0, 8.5, Opens::SouthEast)]);
    trial.write(vec![Edit::RemoveCandidate(CandidateHandle(1))]);
    assert!(trial.engine.summary().feasible);
    assert!(trial.engine.multiplicity(CandidateHandle(0)) > 4);
}
