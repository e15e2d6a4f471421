use std::cell::Cell;

use crate::core::geometry::{Cover, Hitting, Opens, Quadrant};
use crate::core::repair::{Effort, QuadrantProblem, QuadrantRepair, Repair};
use crate::core::testing::{Sample, Scenario, Spot, Trial, check_repair};
use crate::core::{CandidateHandle, DemandHandle, Edit, Engine, Terms};

fn band(arrange: fn(Spot) -> Spot) -> Scenario {
    Scenario {
        cases: 20,
        writes: 120,
        span: 50,
        demands: 60,
        candidates: 60,
        arrange,
        ..Scenario::default()
    }
}

fn check_mixed<P: QuadrantProblem + Sample>() {
    let few = Scenario { demands: 5, candidates: 5, span: 4, ..Scenario::default() };
    for effort in [Effort::Low, Effort::Normal, Effort::High] {
        let make = || {
            let mut engine = QuadrantRepair::<P>::new(0.5);
            engine.set_effort(effort);
            engine
        };
        for scenario in [Scenario::default(), few] {
            check_repair(&Scenario { cases: 40, ..scenario }, make, |_| {});
        }
        check_repair(&band(Spot::in_band), make, |_| {});
    }
}

#[test]
fn mixed_covers_agree_with_brute_force() {
    check_mixed::<Cover<Quadrant>>();
}

#[test]
fn mixed_hitting_sets_agree_with_brute_force() {
    check_mixed::<Hitting<Quadrant>>();
}

fn check_one_way<P: QuadrantProblem + Sample>() {
    let layouts: [fn(Spot) -> Spot; 4] = [
        |spot| Spot { opens: Opens::SouthEast, ..spot.in_band() },
        |spot| Spot { opens: Opens::NorthWest, ..spot.in_band() },
        |spot| Spot { opens: Opens::SouthWest, x: -spot.x, ..spot.in_band() },
        |spot| Spot { opens: Opens::NorthEast, x: -spot.x, ..spot.in_band() },
    ];
    let cuts = Cell::new(0);
    for (arrange, epsilon) in layouts.into_iter().zip([0.0, 2.0, 0.0, 1.0]) {
        check_repair(
            &band(arrange),
            || QuadrantRepair::<P>::new(epsilon),
            |engine| {
                assert_eq!(engine.guarantee(), Some(1.0 + epsilon));
                cuts.set(cuts.get() + engine.marks().cuts.len());
            },
        );
    }
    assert!(cuts.get() > 0);
}

#[test]
fn one_orientation_is_within_epsilon() {
    check_one_way::<Cover<Quadrant>>();
    check_one_way::<Hitting<Quadrant>>();
}

/// Moves one of 100 demands and 100 candidates to a random place in a band.
fn band_edit<P: QuadrantProblem + Sample>(slot: u32, random: &mut fastrand::Rng) -> Edit<P> {
    let (x, opens) = (random.i32(0..300), Opens::ALL[random.usize(..4)]);
    let spot = Spot { x, y: 1, width: 0, height: 0, opens }.in_band();
    let [demand, candidate] = [true, false].map(|is_demand| {
        let is_quadrant = is_demand == (P::OVERLAP == 4);
        let reach = if is_quadrant { random.i32(5..15) } else { random.i32(-3..=3) };
        let reach = if spot.opens == Opens::SouthEast { reach } else { -reach };
        Spot { x: x - reach, y: x + reach, ..spot }
    });
    match slot {
        0..100 => Edit::PutDemand(DemandHandle(slot), P::demand(demand)),
        _ => Edit::PutCandidate(
            CandidateHandle(slot - 100),
            P::candidate(candidate),
            Terms::default(),
        ),
    }
}

fn check_quality<P: QuadrantProblem + Sample>() {
    let random = &mut fastrand::Rng::with_seed(9);
    let mut trial = Trial::new(QuadrantRepair::<P>::new(0.01));
    trial.write((0..200).map(|slot| band_edit(slot, random)).collect());
    for _ in 0..300 {
        let (size, optimum) = (trial.engine.summary().cost, trial.model.optimum());
        assert!(optimum > 8.0 && size <= 1.1 * optimum, "{size} against {optimum}");
        trial.write(vec![band_edit(random.u32(0..200), random)]);
    }
}

#[test]
fn a_mixed_band_stays_near_its_optimum() {
    check_quality::<Cover<Quadrant>>();
    check_quality::<Hitting<Quadrant>>();
}

#[test]
fn a_small_mixed_instance_stays_optimal_as_its_demands_go() {
    for seed in 0..4 {
        let random = &mut fastrand::Rng::with_seed(seed);
        let mut trial = Trial::new(QuadrantRepair::<Cover<Quadrant>>::new(0.01));
        trial.write((0..200).map(|slot| band_edit(slot, random)).collect());
        for handle in 0..80 {
            trial.write(vec![Edit::RemoveDemand(DemandHandle(handle))]);
            assert_eq!(trial.engine.summary().cost, trial.model.optimum(), "seed {seed}");
        }
    }
}

#[test]
fn low_effort_passes_over_a_candidate_that_normal_effort_takes() {
    for (effort, size) in [(Effort::Low, 2), (Effort::Normal, 1)] {
        let mut trial = Trial::new(QuadrantRepair::<Cover<Quadrant>>::new(0.0));
        trial.engine.set_effort(effort);
        let spot = |at, opens| Spot { x: at, y: at, width: 0, height: 0, opens };
        let offer = |handle, spot| {
            Edit::PutCandidate(
                CandidateHandle(handle),
                Cover::<Quadrant>::candidate(spot),
                Terms::default(),
            )
        };
        for (handle, spot) in (0..).zip([spot(0, Opens::SouthWest), spot(5, Opens::NorthEast)]) {
            let point = Edit::PutDemand(DemandHandle(handle), Cover::<Quadrant>::demand(spot));
            trial.write(vec![point, offer(handle, spot)]);
        }
        trial.write(vec![offer(2, spot(0, Opens::NorthEast))]);
        assert_eq!(trial.engine.summary().size, size);
    }
}
