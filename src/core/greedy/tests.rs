use super::window::Window;
use super::*;
use crate::core::geometry::{Cover, Hitting, Interval};
use crate::core::index::staircase::{FAR, Key, Site};
use crate::core::reduce::Placement;

const SE: Way = Way::SOUTH_EAST;
const SW: Way = Way::SOUTH_WEST;

/// Quadrants and points, each numbered from 0.
fn instance(quadrants: &[(Way, Key, Key)], points: &[(Key, Key)]) -> Quadrants {
    let quadrants = quadrants.iter().zip(0..).map(|(&(way, x, y), handle)| {
        Item::Candidate(Wedge { way, vertex: way.mirror(Site { x, y, handle }) })
    });
    let points =
        points.iter().zip(0..).map(|(&(x, y), handle)| Item::Demand(Site { x, y, handle }));
    Quadrants::new(Form::FourWays, &quadrants.chain(points).collect::<Vec<_>>())
}

/// The handles picked, and whether the instance is feasible.
fn outcome(instance: &Quadrants) -> (Vec<u32>, bool) {
    let picks = instance.solve(usize::MAX).unwrap().picks;
    let mut handles: Vec<_> = picks.iter().map(|item| item.site().handle).collect();
    handles.sort();
    (handles, instance.is_feasible(&Quadrants::new(Form::FourWays, &picks)))
}

fn on_line<P: Placement>(demands: &[P::Demand], candidates: &[P::Candidate]) -> (Vec<u32>, bool) {
    let demands =
        demands.iter().zip(0..).map(|(item, at)| Item::Demand(P::place_demand(item, at).1));
    let wedges = candidates.iter().zip(0..).flat_map(|(item, at)| P::place_candidate(item, at));
    let items: Vec<_> = demands.chain(wedges.map(|placed| Item::Candidate(placed.1))).collect();
    outcome(&Quadrants::new(Form::Line, &items))
}

#[test]
fn the_line_greedies_end_on_ties_and_on_unservable_demands() {
    let span = |lo, hi| Interval { lo, hi };
    let (cover, hit) = (on_line::<Cover<Interval>>, on_line::<Hitting<Interval>>);
    assert_eq!(cover(&[0.0], &[span(0.0, 0.0)]), (vec![0], true));
    assert_eq!(cover(&[], &[span(0.0, 0.0)]), (vec![], true));
    assert_eq!(cover(&[-1.0, 0.0, 1.0], &[span(0.0, 0.0)]), (vec![0], false));
    assert_eq!(hit(&[span(0.0, 2.0), span(2.0, 3.0)], &[1.0, 2.0, 3.0]), (vec![1], true));
    assert_eq!(hit(&[span(1.0, 2.0), span(0.0, 5.0)], &[0.0, 4.0]), (vec![1], false));
}

#[test]
fn one_orientation_picks_the_topmost_quadrant_of_each_witness() {
    assert_eq!(outcome(&instance(&[(SE, 0, 0), (SE, 1, 1)], &[(1, 1)])), (vec![1], true));
}

#[test]
fn a_point_at_a_vertex_or_level_with_one_is_served_once() {
    assert_eq!(outcome(&instance(&[(SE, 0, 0)], &[(0, 0)])), (vec![0], true));
    assert_eq!(outcome(&instance(&[(SE, 0, 0)], &[(5, 0), (-1, 0)])), (vec![0], false));
}

#[test]
fn step_two_is_skipped_where_no_south_west_quadrant_meets_the_staircase() {
    let apart = instance(&[(SE, 1, 0), (SE, 2, 5), (SW, -1, 9)], &[(3, 3)]);
    assert_eq!(outcome(&apart), (vec![1], true));
}

#[test]
fn sigma_lies_at_the_end_of_a_shared_segment() {
    for (east, west, x) in [((0, 0), (2, 0), 2), ((0, 1), (0, 3), 0), ((0, 2), (1, 1), 0)] {
        let pair = instance(&[(SE, east.0, east.1), (SW, west.0, west.1)], &[]);
        let trees = Way::ALL.map(|way| pair.tree(way).clone());
        assert_eq!(steps::crossing(&trees, SE).0, x);
    }
}

#[test]
fn gaps_leave_out_the_edges_of_quadrants_and_nothing_more() {
    let quadrants = [(SE, 0, 0), (SW, -5, 5)];
    assert!(outcome(&instance(&quadrants, &[(0, 0), (-5, 5)])).1);
    assert!(!outcome(&instance(&quadrants, &[(0, 0), (-5, 5), (0, 1)])).1);
    let gaps: Vec<_> = instance(&quadrants[..1], &[]).gaps(Window::PLANE).collect();
    assert_eq!(gaps[0], Window { xs: -FAR..=-1, ys: -FAR..=0 });
}

#[test]
fn a_lean_instance_answers_as_a_full_one_does() {
    let mut random = fastrand::Rng::with_seed(9);
    for _ in 0..200 {
        let [mut lean, mut full] =
            [Quadrants::lean, Quadrants::new].map(|new| new(Form::FourWays, &[]));
        let mut items: Vec<Item> = Vec::new();
        for handle in 0..30 {
            let site = Site { x: random.i64(-3..4), y: random.i64(-3..4), handle };
            let wedge = Wedge { way: Way::ALL[random.usize(..4)], vertex: site };
            let holds = |item: &Item| match *item {
                Item::Demand(demand) => site.serves(wedge.way.mirror(demand)),
                Item::Candidate(_) => true,
            };
            assert_eq!(lean.is_covered_by(wedge), items.iter().all(holds));
            let present = items.is_empty() || random.u32(0..3) > 0;
            let item = if present {
                items.push(if random.bool() { Item::Demand(site) } else { Item::Candidate(wedge) });
                items[items.len() - 1]
            } else {
                items.swap_remove(random.usize(..items.len()))
            };
            lean.set(item, present);
            full.set(item, present);
            lean.assert_holds(&items);
            assert_eq!(outcome(&lean), outcome(&full));
        }
    }
}

#[test]
fn witnesses_share_no_quadrant_and_giving_up_proves_a_large_optimum() {
    let mut random = fastrand::Rng::with_seed(8);
    let mut most = 0;
    for round in 0..3000 {
        let (span, width) = if round % 2 == 0 { (4, 4) } else { (30, 3) };
        let mut place = || (random.i64(-span..span), random.i64(-width..width));
        let mut place = || Some(place()).map(|(x, y)| (x, y + x * (round % 2))).unwrap();
        let points: Vec<_> = (0..25).map(|_| place()).collect();
        let way = |at: usize| if at < 4 { Way::ALL[at] } else { Way::ALL[at % 2 * 3] };
        let quadrants = (round as usize % 5..24).map(|at| (way(at), place()));
        let quadrants: Vec<_> = quadrants.map(|(way, (x, y))| (way, x, y)).collect();
        let instance = instance(&quadrants, &points);
        let solved = instance.solve(usize::MAX).unwrap();
        for way in Way::ALL {
            let witnesses = instance.witnesses(way);
            instance.for_each_candidate(|wedge| {
                let held = witnesses.iter().filter(|&&w| wedge.vertex.serves(wedge.way.mirror(w)));
                assert!(held.count() <= 1);
            });
            assert!(witnesses.len() <= solved.witnesses);
        }
        assert!(instance.solve(solved.witnesses).is_some());
        assert!(solved.witnesses == 0 || instance.solve(solved.witnesses - 1).is_none());
        assert!(solved.picks.len() <= 12 * solved.witnesses + 8);
        most = most.max(solved.witnesses);
    }
    assert!(most > 6);
}
