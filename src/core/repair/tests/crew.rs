//! Searches that are made after the answer, which only large instances have.

use std::time::Duration;

use fastrand::Rng;

use super::plane::{Plane, Write, built, point, scatter, square, write};
use crate::core::geometry::{Cover, Rectangle};
use crate::core::repair::params::policy::{ITEMS_A_DEFERRED_TILE, LEAST_CHOSEN_TO_DEFER};
use crate::core::repair::{Effort, Repair};
use crate::core::{CandidateHandle, DemandHandle, Edit, Engine};

const SQUARES: u32 = ITEMS_A_DEFERRED_TILE as u32 / 3 + 500;
const SPAN: f64 = 70.0;

/// Writes that replace what lies in one corner again and again, so that nearly every proposal is
/// outdated when it is due, and its handles stand for other items.
fn churn_in_a_corner(puts: &Write, random: &mut Rng) -> Vec<Write> {
    let is_in_corner = |edit: &&Edit<Cover<Rectangle>>| match edit {
        Edit::PutDemand(_, point) => point.x.max(point.y) < 10.0,
        Edit::PutCandidate(_, square, _) => square.max.x.max(square.max.y) < 10.0,
        _ => unreachable!("only puts"),
    };
    let corner = Vec::from_iter(puts.iter().filter(is_in_corner));
    let edit = |random: &mut Rng| {
        let (x, y, stays) = (10.0 * random.f64(), 10.0 * random.f64(), random.u8(..4) > 0);
        let cost = if random.u8(..50) == 0 { 30.0 } else { 1.0 };
        match **random.choice(&corner).unwrap() {
            Edit::PutDemand(DemandHandle(handle), _) if stays => point(handle, x, y),
            Edit::PutDemand(handle, _) => Edit::RemoveDemand(handle),
            Edit::PutCandidate(CandidateHandle(at), ..) if stays => square(at, x, y, 1.0, cost),
            Edit::PutCandidate(handle, ..) => Edit::RemoveCandidate(handle),
            _ => unreachable!("only puts"),
        }
    };
    let write = |_| {
        let size = [1, 1, 7, 60][random.usize(..4)];
        (0..size).map(|_| edit(random)).collect()
    };
    (0..150).map(write).collect()
}

#[test]
fn deferred_searches_gain_and_do_not_depend_on_who_made_them_or_when() {
    let random = &mut Rng::with_seed(1);
    let puts = scatter(SQUARES, SPAN, random);
    let writes = churn_in_a_corner(&puts, random);
    let uploaded = built(Effort::Normal, &puts, usize::MAX);
    assert!(uploaded.summary().size > LEAST_CHOSEN_TO_DEFER as u64, "or nothing is deferred");
    let churned = |effort: Effort, pause: Duration| {
        let (mut engine, mut changes) = (Plane::new(effort), Vec::new());
        engine.restore(puts.iter().copied(), &uploaded.marks());
        for edits in &writes {
            changes.push(write(&mut engine, edits));
            std::thread::sleep(pause);
        }
        engine.assert_consistent();
        (engine, changes)
    };

    // The helpers get to nearly all jobs in the pauses, and without them to few.
    let (mut engine, hurried) = churned(Effort::Normal, Duration::ZERO);
    assert!(hurried == churned(Effort::Normal, Duration::from_millis(10)).1);
    let (searched, mended) = (engine.summary(), churned(Effort::Low, Duration::ZERO).0.summary());
    assert!(searched.cost < mended.cost, "{searched:?} against {mended:?}");

    // What is still under way when the effort falls must change nothing.
    write(&mut engine, &writes.concat()[..500]);
    engine.set_effort(Effort::Low);
    let far_away = Vec::from_iter((0..300).map(|at| point(2 * SQUARES + at, -9.0, at.into())));
    let changes = write(&mut engine, &far_away);
    assert_eq!((changes.added, changes.removed), (vec![], vec![]));
    engine.assert_consistent();
}
