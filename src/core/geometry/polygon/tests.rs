use fastrand::Rng;
use geo::coordinate_position::{CoordPos, coord_pos_relative_to_ring};

use super::*;

type Parts = Vec<Vec<Vec<Position>>>;

/// Rings on a small lattice, which cross themselves and each other and pass through many points.
fn tangle(random: &mut Rng, span: i32) -> Parts {
    let stride = random.i32(1..=span);
    let ring = |random: &mut Rng| {
        let mut at = [random.i32(0..span), random.i32(0..span)];
        let count = [3, 4, 9, 60][random.usize(..4)];
        let step = |_| {
            at = at.map(|it| (it + random.i32(-stride..=stride)).clamp(0, span));
            at.map(f64::from)
        };
        Vec::from_iter((0..count).map(step))
    };
    let part = |random: &mut Rng| (0..random.usize(1..4)).map(|_| ring(random)).collect();
    (0..random.usize(1..4)).map(|_| part(random)).collect()
}

fn moved(parts: &Parts, to: impl Fn(Position) -> Position) -> Outline {
    let mut parts = parts.clone();
    parts.iter_mut().flatten().flatten().for_each(|vertex| *vertex = to(*vertex));
    Outline::new(&parts, true)
}

/// By the definition, in arithmetic that is exact on the lattice.
fn holds(outline: &Outline, point: Position) -> bool {
    let is_on = |ring: &[Position]| {
        let line = geo::LineString::from(ring.to_vec());
        coord_pos_relative_to_ring(point.into(), &line) == CoordPos::OnBoundary
    };
    let is_within = |ring: &[Position]| {
        let crosses = |edge: &&[Position]| {
            let ([ax, ay], [bx, by], [x, y]) = (edge[0], edge[1], point);
            (ay > y) != (by > y) && ((bx - ax) * (y - ay) > (x - ax) * (by - ay)) == (by > ay)
        };
        ring.windows(2).filter(crosses).count() % 2 == 1
    };
    outline.rings().any(is_on)
        || outline.parts().any(|it| is_within(it[0]) && !it[1..].iter().any(|it| is_within(it)))
}

fn lattice_point(random: &mut Rng, span: i32) -> Position {
    [(); 2].map(|()| f64::from(random.i32(-2..2 * span + 3)) / 2.0)
}

#[test]
fn containment_follows_the_definition_at_any_scale() {
    let random = &mut Rng::with_seed(1);
    for case in 0..300 {
        let span = [3, 12, 60][case % 3];
        let parts = tangle(random, span);
        // Powers of two keep the lattice exact, even where doubles are only half a step apart.
        let (scale, shift) = [(1.0, 0.0), (2f64.powi(300), -7.0), (2f64.powi(-300), 2f64.powi(51))]
            [random.usize(..3)];
        let place = |at: Position| at.map(|it| (it + shift) * scale);
        let polygon = FramedPolygon::new(Polygon::in_plane(moved(&parts, place)));
        let plain = moved(&parts, |at| at);
        for _ in 0..100 {
            let point = lattice_point(random, span);
            let [x, y] = place(point);
            assert_eq!(polygon.contains(&Point { x, y }), holds(&plain, point), "{case} {point:?}");
        }
    }
}

#[test]
fn a_polygon_holds_the_same_points_wherever_on_the_globe_it_lies() {
    let random = &mut Rng::with_seed(2);
    for case in 0..200 {
        let (parts, shift) = (tangle(random, 12), [168.0, 174.0, 180.0, 200.0, 354.0][case % 5]);
        let west = [-180.0, 0.0][random.usize(..2)];
        let spelled = |[x, y]: Position| [(x + shift - west).rem_euclid(TURN) + west, y];
        let polygon = FramedPolygon::new(Polygon::on_globe(moved(&parts, spelled)).unwrap());
        let plain = moved(&parts, |at| at);
        for _ in 0..100 {
            let point = lattice_point(random, 12);
            let [x, y] = spelled(point);
            let found = polygon.contains(&Point { x: wrap_longitude(x), y });
            // Where a hole strays outside its part, its edges may be lost here.
            let in_ring = |ring| holds(&Outline::new(&[vec![ring]], false), point);
            let is_stray = || {
                plain.parts().any(|it| !in_ring(it[0]) && it[1..].iter().any(|&hole| in_ring(hole)))
            };
            assert!(found == holds(&plain, point) || (!found && is_stray()), "{case} {point:?}");
        }
    }
}

#[test]
fn a_ring_may_go_round_the_globe_or_round_a_pole() {
    let on_globe = |ring: &[Position]| Polygon::on_globe(Outline::new(&[vec![ring]], false));
    let belt = on_globe(&[[-180.0, -10.0], [180.0, -10.0], [180.0, 10.0], [-180.0, 10.0]]).unwrap();
    assert!(belt.contains(&Point { x: 0.0, y: 0.0 }) && !belt.takes_short_way());
    for side in [1.0, -1.0] {
        let ring = [[10.0, 70.0], [130.0, 70.0], [-110.0, 70.0], [20.0, 60.0], [30.0, 65.0]];
        let cap = on_globe(&ring.map(|[x, y]| [x, y * side])).unwrap();
        assert!(cap.takes_short_way());
        for x in (-180..180).map(f64::from) {
            assert!(cap.contains(&Point { x, y: 80.0 * side }), "{x}");
            assert!(!cap.contains(&Point { x, y: 55.0 * side }), "{x}");
        }
        assert!(cap.contains(&Point { x: 20.0, y: 64.0 * side }));
        assert!(!cap.contains(&Point { x: 25.0, y: 69.0 * side }));
    }
    let twice = (0..6).map(|step| [f64::from(step % 3) * 120.0, f64::from(step)]);
    assert_eq!(on_globe(&Vec::from_iter(twice)), None);
}

#[test]
fn a_sample_is_in_the_polygon_and_near_all_of_it() {
    let random = &mut Rng::with_seed(3);
    for case in 0..60 {
        let polygon = Polygon::in_plane(moved(&tangle(random, 12), |at| at));
        let sampler = Sampler { polygon: &polygon, is_on_globe: false };
        let is_inside = |[x, y]: Position| polygon.contains(&Point { x, y });
        assert!(is_inside(sampler.centre()), "{case}");
        let spacing = 0.7 + random.f64() * 2.0;
        let points = sampler.spaced(spacing, usize::MAX).unwrap();
        assert_eq!(sampler.spaced(spacing, points.len() - 1), None);
        let is_on_an_edge = |&[x, y]: &Position| {
            let mut edges = polygon.outline().rings().flat_map(|ring| ring.windows(2));
            edges.any(|it| {
                geo::Distance::distance(
                    &geo::Euclidean,
                    &geo::Line::new(it[0], it[1]),
                    &geo::Point::new(x, y),
                ) < 1e-9
            })
        };
        assert!(points.iter().all(|it| is_inside(*it) || is_on_an_edge(it)), "{case}");
        for [x, y] in (0..50).map(|_| lattice_point(random, 12)).filter(|&it| is_inside(it)) {
            // A lattice point is within 0.71 spacings, or else the boundary is.
            assert!(
                points.iter().any(|it| (it[0] - x).hypot(it[1] - y) < 1.21 * spacing),
                "{case}"
            );
        }
    }
}

#[test]
fn a_sample_on_the_globe_is_spaced_in_metres() {
    let ring = [[179.0, 59.5], [-179.0, 59.5], [-179.0, 60.5], [179.0, 60.5]];
    let polygon = Polygon::on_globe(Outline::new(&[vec![ring]], false)).unwrap();
    let sampler = Sampler { polygon: &polygon, is_on_globe: true };
    assert_eq!(sampler.centre(), [-180.0, 60.0]);
    // It is 111 km each way.
    let points = sampler.spaced(1112.0, usize::MAX).unwrap();
    assert!((10_300..10_500).contains(&points.len()), "{}", points.len());
    assert!(points.iter().all(|it| (179.0..=180.0).contains(&it[0].abs())));
    assert_eq!(sampler.spaced(1.0, 1_000_000), None);
}
