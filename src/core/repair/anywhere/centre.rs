//! Sliding a site to the centre of what it serves, which leaves the most room to its rim.

use super::ground::{Ground, Site};
use crate::core::geometry::Shape;
use crate::core::repair::params::anywhere::{CENTRING_ROUNDS, COARSEST_DIGIT};

/// The site at the centre of some points, which lie around `near`, and whether it contains them
/// all. Its coordinates have no more digits than that needs.
pub fn centred<G: Ground>(ground: &G, near: &G::Point, points: &[G::Point]) -> (Site<G>, bool) {
    let mut site = ground.site_at(near);
    let mut centre = *near;
    let contains_all = |range: &G::Range| points.iter().all(|point| range.contains(point));
    // On the globe the chart is true only at its origin, so a second round comes closer.
    for _ in 0..CENTRING_ROUNDS {
        let mut offsets = Vec::from_iter(points.iter().map(|point| ground.offset(&centre, point)));
        let (middle, reach) = match G::IS_ROUND {
            true => enclosing_circle(&mut offsets),
            false => enclosing_square(&offsets),
        };
        if !middle.iter().all(|it| it.is_finite()) {
            break;
        }
        centre = ground.point_at(&centre, middle);
        site = ground.site_at(&centre);
        if let Some(site) =
            tidied(ground, &site).into_iter().chain([site]).find(|it| contains_all(&it.range))
        {
            return (site, true);
        }
        if reach > 1.001 {
            break;
        }
    }
    (site, false)
}

/// The site centred on some of its points, or as it is if rounding would then lose one.
pub fn recentred<G: Ground>(ground: &G, site: Site<G>, points: &[G::Point]) -> Site<G> {
    match centred(ground, &G::centre(&site.range), points) {
        (centred, true) => centred,
        _ => site,
    }
}

/// The site without the last digits of its coordinates, which are mostly rounding.
fn tidied<G: Ground>(ground: &G, site: &Site<G>) -> Option<Site<G>> {
    let finest = ground.reach_in_coordinates() * COARSEST_DIGIT;
    // Powers of ten are exact up to the 22nd.
    let mut scales = std::iter::successors(Some(1.0), |scale| Some(scale * 10.0)).take(23);
    let scale: f64 = scales.find(|scale| scale * finest >= 1.0)?;
    let has_room = site.coordinates.iter().all(|it| (it * scale).abs() < 1e15);
    let coordinates = site.coordinates.map(|it| (it * scale).round() / scale + 0.0);
    has_room.then(|| Site { range: ground.range(coordinates), coordinates })
}

type Offset = [f64; 2];

fn enclosing_square(points: &[Offset]) -> (Offset, f64) {
    let [x, y] = [0, 1].map(|axis| {
        let values = points.iter().map(|point| point[axis]);
        [values.clone().fold(f64::INFINITY, f64::min), values.fold(f64::NEG_INFINITY, f64::max)]
    });
    ([(x[0] + x[1]) / 2.0, (y[0] + y[1]) / 2.0], (x[1] - x[0]).max(y[1] - y[0]) / 2.0)
}

/// A centre, and the square of a radius.
#[derive(Clone, Copy)]
struct Circle(Offset, f64);

impl Circle {
    fn squared_distance(&self, [x, y]: Offset) -> f64 {
        (x - self.0[0]) * (x - self.0[0]) + (y - self.0[1]) * (y - self.0[1])
    }

    fn misses(&self, point: Offset) -> bool {
        self.squared_distance(point) > self.1 + 1e-13
    }

    fn around(centre: Offset, point: Offset) -> Self {
        Self(centre, Self(centre, 0.0).squared_distance(point))
    }

    fn through(a: Offset, b: Offset, c: Offset) -> Self {
        let ([bx, by], [cx, cy]) = ([b[0] - a[0], b[1] - a[1]], [c[0] - a[0], c[1] - a[1]]);
        let (b, c, twice) = (bx * bx + by * by, cx * cx + cy * cy, 2.0 * (bx * cy - by * cx));
        Self::around([a[0] + (cy * b - by * c) / twice, a[1] + (bx * c - cx * b) / twice], a)
    }
}

/// The smallest enclosing circle, by Welzl's randomised incremental method.
fn enclosing_circle(points: &mut [Offset]) -> (Offset, f64) {
    fastrand::Rng::with_seed(0).shuffle(points);
    let mut circle = Circle([0.0; 2], -1.0);
    for (first, &a) in points.iter().enumerate() {
        if !circle.misses(a) {
            continue;
        }
        circle = Circle(a, 0.0);
        for (second, &b) in points[..first].iter().enumerate() {
            if !circle.misses(b) {
                continue;
            }
            circle = Circle::around([(a[0] + b[0]) / 2.0, (a[1] + b[1]) / 2.0], a);
            for &c in &points[..second] {
                if circle.misses(c) {
                    circle = Circle::through(a, b, c);
                }
            }
        }
    }
    (circle.0, circle.1.sqrt())
}
