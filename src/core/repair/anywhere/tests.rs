//! The engine against brute force over all the sites that pairs of points define.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use fastrand::Rng;
use parking_lot::Mutex;

use super::ground::{Ground, Rim, Tolerance};
use super::{Anywhere, Disks, Globe, Squares};
use crate::core::geometry::{
    Cap, Cover, Disk, EARTH_RADIUS, LatticePoint, Point, Shape, SpherePoint, Square,
};
use crate::core::repair::{Allowance, Effort, Goal, Marks, Repair, Siting};
use crate::core::{CandidateHandle, DemandHandle, DemandTerms, Edit, Engine, Terms};

/// The textbook construction, which shares nothing with the rings.
trait Pairs: Ground {
    fn through(size: f64, a: &Self::Point, b: &Self::Point) -> Vec<Self::Range>;
}

impl Pairs for Disks {
    fn through(radius: f64, a: &Point, b: &Point) -> Vec<Disk> {
        let (dx, dy) = ((b.x - a.x) / radius, (b.y - a.y) / radius);
        let squared = dx * dx + dy * dy;
        let across = if squared > 0.0 { (1.0 / squared - 0.25).max(0.0).sqrt() } else { 0.0 };
        let (x, y) = (dx / 2.0 - across * dy, dy / 2.0 + across * dx);
        vec![Disk { centre: Point { x: a.x + x * radius, y: a.y + y * radius }, radius }]
    }
}

impl Pairs for Squares {
    fn through(_: f64, left: &LatticePoint, low: &LatticePoint) -> Vec<Square> {
        vec![Square {
            centre: LatticePoint { x: left.x + Square::REACH, y: low.y + Square::REACH },
        }]
    }
}

impl Pairs for Globe {
    fn through(
        metres: f64,
        &SpherePoint(a): &SpherePoint,
        &SpherePoint(b): &SpherePoint,
    ) -> Vec<Cap> {
        let length = |v: [f64; 3]| v.iter().map(|it| it * it).sum::<f64>().sqrt();
        let (sum, chord) = ([0, 1, 2].map(|it| a[it] + b[it]), [0, 1, 2].map(|it| b[it] - a[it]));
        let normal = [0, 1, 2].map(|it| {
            a[(it + 1) % 3] * chord[(it + 2) % 3] - a[(it + 2) % 3] * chord[(it + 1) % 3]
        });
        let mut centres = vec![a];
        if length(normal) > 1e-12 {
            // By Pythagoras on the sphere, the centre lies at this angle from the midpoint.
            let (sine, cosine) = (metres / EARTH_RADIUS).sin_cos();
            let rise = (sine * sine - length(chord).powi(2) / 4.0).max(0.0).sqrt();
            let (along, across) = (cosine / length(sum), rise / length(normal));
            let centre = [0, 1, 2].map(|it| along * sum[it] + across * normal[it]);
            centres.push(centre.map(|it| it / length(centre)));
        }
        centres.into_iter().map(|centre| Cap::new(SpherePoint(centre), metres)).collect()
    }
}

/// An engine, and what a client that follows its changes knows.
struct Model<G: Ground> {
    engine: Anywhere<G>,
    size: f64,
    goal: Goal,
    points: BTreeMap<u32, (G::Point, f64)>,
    sites: BTreeMap<u32, (G::Range, Terms)>,
    duals: BTreeMap<u32, f64>,
    rate: f64,
    next_site: u32,
}

impl<G: Pairs> Model<G> {
    fn new(size: f64) -> Self {
        let (engine, goal) = (Anywhere::new(size), Goal::Cover);
        let (points, sites, duals) = Default::default();
        Self { engine, size, goal, points, sites, duals, rate: 0.0, next_site: 10 }
    }

    fn write(&mut self, edits: Vec<Edit<Cover<G::Range>>>) {
        for edit in &edits {
            match *edit {
                Edit::PutDemandWith(at, point, terms) => {
                    _ = self.points.insert(at.0, (point, terms.weight))
                }
                Edit::PutDemand(at, point) => _ = self.points.insert(at.0, (point, 1.0)),
                Edit::RemoveDemand(at) => _ = self.points.remove(&at.0),
                Edit::PutCandidate(at, range, terms) => _ = self.sites.insert(at.0, (range, terms)),
                Edit::RemoveCandidate(_) => {}
            }
        }
        self.engine.apply(edits.into_iter());
        self.follow();
    }

    fn aim(&mut self, goal: Goal) {
        self.goal = goal;
        self.engine.set_goal(goal);
        self.follow();
    }

    fn follow(&mut self) {
        let changes = self.engine.publish(&mut |coordinates| {
            self.next_site += 1;
            self.sites
                .insert(self.next_site, (G::new(self.size).range(coordinates), Terms::default()));
            CandidateHandle(self.next_site)
        });
        changes.removed.iter().for_each(|site| assert!(self.sites.remove(&site.0).is_some()));
        self.duals.extend(changes.weights.iter().map(|&(demand, dual)| (demand.0, dual)));
        self.duals.retain(|_, dual| *dual > 0.0);
        self.rate = changes.rate.unwrap_or(self.rate);
    }

    fn optimize(&mut self, time: Duration) {
        let found = Mutex::new(Vec::new());
        self.engine
            .optimizer()
            .run(&Allowance::new(Instant::now() + time, 2), |it| found.lock().push(it));
        found.into_inner().into_iter().for_each(|it| _ = self.engine.adopt(it));
        self.follow();
    }

    /// The points that a range contains, as bits by handle.
    fn inside(&self, range: &G::Range) -> u32 {
        self.points.iter().filter(|(_, it)| range.contains(&it.0)).map(|(at, _)| 1 << at).sum()
    }

    fn weight_of(&self, set: u32) -> f64 {
        self.points.iter().filter(|(at, _)| set >> *at & 1 == 1).map(|(_, it)| it.1).sum()
    }

    /// What each site through a pair contains.
    fn placements(&self) -> Vec<u32> {
        let points = || self.points.values().map(|point| &point.0);
        let ranges = points().flat_map(|a| points().flat_map(|b| G::through(self.size, a, b)));
        let mut sets = Vec::from_iter(ranges.map(|range| self.inside(&range)));
        sets.sort_unstable();
        sets.dedup();
        sets
    }

    /// The least cost, or under a budget the most weight.
    fn optimum(&self) -> f64 {
        let pins = self.sites.values().filter(|site| site.1.pinned);
        let mut reached = vec![pins.clone().fold(0, |all, pin| all | self.inside(&pin.0))];
        let (placements, mut cost) = (self.placements(), pins.map(|pin| pin.1.cost).sum::<f64>());
        let all: u32 = self.points.keys().map(|at| 1 << at).sum();
        loop {
            let most = reached.iter().map(|&set| self.weight_of(set)).fold(0.0, f64::max);
            match self.goal {
                Goal::Budget(budget) if cost + 1.0 > budget || reached.contains(&all) => {
                    return most;
                }
                Goal::Target(share) if most >= share * self.weight_of(all) - 1e-9 => return cost,
                Goal::Cover if reached.contains(&all) => return cost,
                _ => cost += 1.0,
            }
            reached =
                reached.iter().flat_map(|set| placements.iter().map(move |it| set | it)).collect();
            reached.sort_unstable();
            reached.dedup();
        }
    }

    /// Checks all that is promised, and says whether the solution is the best.
    fn check(&self) -> bool {
        self.engine.assert_consistent();
        let (summary, marks) = (self.engine.summary(), self.engine.marks());
        assert!(marks.chosen.iter().map(|site| &site.0).eq(self.sites.keys()));
        assert!(marks.weights.iter().map(|(at, dual)| (&at.0, dual)).eq(&self.duals));
        assert_eq!(marks.rate, self.rate);
        let served = self.sites.values().fold(0, |all, site| all | self.inside(&site.0));
        assert_eq!(summary.served, Some(served.count_ones().into()));
        let load = |set: u32| {
            self.duals.iter().filter(|it| set >> it.0 & 1 == 1).map(|it| it.1).sum::<f64>()
        };
        assert!(self.placements().into_iter().all(|set| load(set) <= 1.0 + 1e-9));
        let optimum = self.optimum();
        assert!(summary.lower_bound.is_none_or(|least| least <= optimum), "{summary:?}");
        assert!(summary.upper_bound.is_none_or(|most| most >= optimum), "{summary:?}");
        if summary.upper_bound.is_some() {
            self.weight_of(served) >= optimum
        } else {
            summary.cost <= optimum
        }
    }

    fn restored(&self, marks: &Marks) -> Anywhere<G> {
        let mut engine = Anywhere::new(self.size);
        engine.set_goal(self.goal);
        let points = self.points.iter().map(|(&at, it)| {
            Edit::PutDemandWith(DemandHandle(at), it.0, DemandTerms::new(it.1, 1))
        });
        let sites =
            self.sites.iter().map(|(&at, it)| Edit::PutCandidate(CandidateHandle(at), it.0, it.1));
        engine.restore(Vec::from_iter(sites.chain(points)).into_iter(), marks);
        engine
    }
}

/// Random writes under each goal, checked after every one. `draw` gives coordinates.
fn churn<G: Pairs>(size: f64, reaches_optimum: bool, draw: impl Fn(&mut Rng) -> [f64; 2]) {
    let (mut random, ground) = (Rng::with_seed(size.to_bits()), G::new(size));
    let mut model = Model::<G>::new(size);
    for goal in [Goal::Cover, Goal::Budget(3.5), Goal::Target(0.7), Goal::Cover] {
        model.aim(goal);
        for _ in 0..12 {
            model
                .engine
                .set_effort([Effort::Low, Effort::Normal][usize::from(random.u8(..4) == 0)]);
            let (at, range) = (random.u32(..10), ground.range(draw(&mut random)));
            let terms = DemandTerms::new(random.u8(..4).into(), 1);
            let edit = match (random.u8(..12), random.choice(&model.sites)) {
                (0, _) => Edit::PutCandidate(CandidateHandle(0), range, Terms::new(0.5, true)),
                (1, Some((&site, _))) => Edit::RemoveCandidate(CandidateHandle(site)),
                (2, _) if model.points.contains_key(&at) => Edit::RemoveDemand(DemandHandle(at)),
                _ => Edit::PutDemandWith(DemandHandle(at), G::centre(&range), terms),
            };
            model.write(vec![edit]);
            model.check();
        }
        // A search that is cut short only gains less, so a slow machine just takes more rounds.
        let is_optimal = (0..if reaches_optimum { 400 } else { 1 }).any(|round| {
            model.optimize(Duration::from_millis(5 + round / 4));
            model.check()
        });
        assert!(is_optimal || !reaches_optimum, "{goal:?} {:?}", model.points);

        let marks = model.engine.marks();
        let restored = model.restored(&marks);
        assert_eq!((restored.marks(), restored.summary()), (marks.clone(), model.engine.summary()));
        let weights =
            model.points.keys().map(|&at| (DemandHandle(at), 3.0 * random.f64())).collect();
        let forged = model.restored(&Marks { weights, rate: 0.4, ..marks }).marks().weights;
        for set in model.placements() {
            let inside = forged.iter().filter(|it| set >> it.0.0 & 1 == 1);
            assert!(inside.map(|it| it.1).sum::<f64>() <= 1.0 + 1e-9);
        }
    }
}

/// On a lattice this coarse, points coincide, line up, and lie exactly two radii apart.
fn lattice(random: &mut Rng, step: f64, from: f64) -> [f64; 2] {
    [9, 6]
        .map(|steps| format!("{:e}", from + step * f64::from(random.u8(..steps))).parse().unwrap())
}

#[test]
fn disks_agree_with_brute_force() {
    churn::<Disks>(1.0, true, |random| [6.0 * random.f64(), 4.0 * random.f64()]);
    churn::<Disks>(0.1, true, |random| lattice(random, 0.1, -0.3));
    churn::<Disks>(2.5, true, |random| lattice(random, 1.0, 1000.0));
    churn::<Disks>(1.5, true, |random| [f64::from(random.u8(..16)), 2.0]);
}

#[test]
fn squares_agree_with_brute_force() {
    churn::<Squares>(2.0, true, |random| [7.0 * random.f64(), 5.0 * random.f64()]);
    churn::<Squares>(0.2, true, |random| lattice(random, 0.1, -0.3));
}

#[test]
fn caps_agree_with_brute_force_at_the_poles_and_the_antimeridian() {
    let degree = EARTH_RADIUS.to_radians();
    churn::<Globe>(degree, true, |random| {
        [45.0 * f64::from(random.i8(-4..=4)), 90.0 - f64::from(random.u8(..4))]
    });
    churn::<Globe>(0.5 * degree, true, |random| {
        [177.0 + f64::from(random.u8(..14)) / 2.0, f64::from(random.u8(..2))]
    });
    for metres in [4e6, 1.2e7, 2.1e7] {
        churn::<Globe>(metres, true, |random| [360.0 * random.f64(), 180.0 * random.f64() - 90.0]);
    }
}

#[test]
fn answers_hold_where_coordinates_are_too_coarse_to_centre_a_site() {
    churn::<Disks>(1.0, false, |random| lattice(random, 0.5, 3e15));
    churn::<Disks>(1e-100, false, |random| lattice(random, 1e99, 0.0));
    churn::<Disks>(1e100, false, |random| lattice(random, 2.4e99, -1e100));
    churn::<Squares>(1.0, false, |random| lattice(random, -0.5, 4e9));
    churn::<Globe>(0.001, false, |random| lattice(random, 1e-8, 47.0));
}

/// An arc must say what the containment test says of the site at each turn.
fn check_arcs<G: Ground>(size: f64, draw: impl Fn(&mut Rng) -> [f64; 2]) {
    let (mut random, ground) = (Rng::with_seed(1), G::new(size));
    let mut inside = 0;
    for _ in 0..3000 {
        let [pivot, point] = [(); 2].map(|()| G::centre(&ground.range(draw(&mut random))));
        let rim = ground.rim(&pivot, Tolerance::Tight);
        let (arc, turn) = (rim.arc(&point), random.u32(..));
        let contains = |turn| ground.site_at(&rim.centre(turn)).range.contains(&point);
        assert_eq!(
            arc.is_some_and(|arc| arc.contains(turn)),
            contains(turn),
            "{pivot:?} {point:?}"
        );
        assert!(arc.is_none_or(|arc| contains(arc.start.wrapping_add(arc.length / 2))));
        inside += usize::from(contains(turn));
    }
    assert!(inside > 100);
}

#[test]
fn arcs_agree_with_the_containment_test() {
    check_arcs::<Disks>(2.5, |random| lattice(random, 1.0, -3.0));
    check_arcs::<Squares>(3.0, |random| lattice(random, 1.0, -3.0));
    check_arcs::<Globe>(3e6, |random| lattice(random, 10.0, 10.0));
    check_arcs::<Globe>(1.5e7, |random| [360.0 * random.f64(), 180.0 * random.f64() - 90.0]);
}

/// A model with points on a square lattice, at low effort from then on.
fn area<G: Pairs>(size: f64, count: u32, step: f64) -> Model<G> {
    let mut model = Model::<G>::new(size);
    let point = |at: u32| {
        G::centre(&G::new(size).range([at / count, at % count].map(|it| f64::from(it) * step)))
    };
    model
        .write((0..count * count).map(|at| Edit::PutDemand(DemandHandle(at), point(at))).collect());
    model.engine.assert_consistent();
    model
}

#[test]
fn an_area_takes_no_more_sites_than_a_pattern() {
    // Six rows of a honeycomb cover a square of 8.5 radii: three of five disks, and three of six.
    assert!(area::<Disks>(1.0, 35, 0.25).sites.len() <= 33);
    assert_eq!(area::<Squares>(2.0, 27, 0.3).sites.len(), 16);
}

#[test]
fn an_outdated_search_of_a_crowd_spoils_nothing() {
    let mut random = Rng::with_seed(2);
    let mut puts = |handles: std::ops::Range<u32>| {
        let mut point = || Point { x: 4.0 * random.f64(), y: 2.5 * random.f64() };
        Vec::from_iter(handles.map(|at| Edit::PutDemand(DemandHandle(at), point())))
    };
    for goal in [Goal::Cover, Goal::Budget(2.0)] {
        let mut model = Model::<Disks>::new(1.0);
        model.aim(goal);
        model.engine.set_effort(Effort::Low);
        puts(0..120).chunks(2).for_each(|edits| model.write(edits.to_vec()));
        let (optimizer, found) = (model.engine.optimizer(), Mutex::new(Vec::new()));
        let allowance = Allowance::new(Instant::now() + Duration::from_millis(300), 2);
        optimizer.run(&allowance, |improvement| found.lock().push(improvement));
        model.write(puts(0..20));
        let before = model.engine.summary();
        found.into_inner().into_iter().for_each(|it| _ = model.engine.adopt(it));
        model.follow();
        model.engine.assert_consistent();
        let after = model.engine.summary();
        assert!(after.cost <= before.cost && after.served >= before.served);
        assert!(after.lower_bound >= before.lower_bound && after.upper_bound <= before.upper_bound);

        let held = Vec::from_iter(model.duals.iter().map(|(at, dual)| (model.points[at].0, *dual)));
        assert!(!held.is_empty());
        for disk in
            held.iter().flat_map(|a| held.iter().flat_map(|b| Disks::through(1.0, &a.0, &b.0)))
        {
            let inside = held.iter().filter(|it| disk.contains(&it.0));
            assert!(inside.map(|it| it.1).sum::<f64>() <= 1.0 + 1e-9);
        }
    }
}
