//! Instances on a line and on quadrants whose optimum grows with their size.

use clap::ValueEnum;
use coverd::core::Terms;
use coverd::core::geometry::{
    Cover, Hitting, Interval, Lattice, LatticePoint, Opens, Point, Quadrant, Shape, Square,
};
use fastrand::Rng;

use crate::workload::{Side, Workload};

/// How large an instance is.
#[derive(Clone, Copy, clap::Args)]
pub struct Extent {
    #[arg(long, default_value_t = 1_000_000)]
    pub points: usize,
    #[arg(long, default_value_t = 500_000)]
    pub ranges: usize,
    /// About how many points a range holds.
    #[arg(long, default_value_t = 20.0)]
    pub density: f64,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Layout {
    /// Points along the diagonal. Nine quadrants in ten open away from it to the south-east or
    /// north-west, and the rest outwards at its ends.
    Band,
    /// The same with south-east quadrants alone.
    Staircase,
    /// Points around a diamond, and quadrants that open outwards from it.
    Diamond,
    /// Points and corners anywhere, which a few quadrants cover.
    Uniform,
}

/// Points and ranges, before they are given their roles.
pub struct Scene<S: Shape> {
    pub points: Side<S::Point>,
    pub ranges: Side<S>,
    pub random: Rng,
}

impl<S: Shape> Scene<S> {
    fn drawn(
        extent: Extent,
        seed: u64,
        point: impl Fn(&mut Rng) -> S::Point + 'static,
        range: impl Fn(&mut Rng) -> S + 'static,
    ) -> Self {
        let mut random = Rng::with_seed(seed);
        let points = Side::drawn(extent.points, &mut random, point);
        Self { points, ranges: Side::drawn(extent.ranges, &mut random, range), random }
    }

    pub fn cover(mut self) -> Workload<Cover<S>> {
        let candidates = self.ranges.map(&mut self.random, |range, _| (range, Terms::default()));
        Workload { demands: self.points, candidates, fixed_candidates: false, random: self.random }
    }

    pub fn hitting(mut self) -> Workload<Hitting<S>> {
        let candidates = self.points.map(&mut self.random, |point, _| (point, Terms::default()));
        Workload { demands: self.ranges, candidates, fixed_candidates: false, random: self.random }
    }
}

impl Scene<Square> {
    /// A square around each point, and a point at each square's centre. Hitting these is covering
    /// the others, so what lay in one cell still does.
    pub fn swapped(mut self) -> Self {
        let points = self.ranges.map(&mut self.random, |square, _| square.centre);
        let ranges = self.points.map(&mut self.random, |centre, _| Square { centre });
        Self { points, ranges, random: self.random }
    }
}

/// From a half to one and a half times the mean.
fn around(mean: f64, random: &mut Rng) -> f64 {
    mean * (0.5 + random.f64())
}

/// Points a unit apart on average.
pub fn intervals(extent: Extent, seed: u64) -> Scene<Interval> {
    let point = move |random: &mut Rng| random.f64() * extent.points as f64;
    Scene::drawn(extent, seed, point, move |random| {
        let (middle, half) = (point(random), around(extent.density / 2.0, random));
        Interval { lo: middle - half, hi: middle + half }
    })
}

/// Holds all the points of [`intervals`].
pub fn long_interval(extent: Extent) -> Interval {
    Interval { lo: -1.0, hi: extent.points as f64 + 1.0 }
}

/// Holds this share of the band, in its middle.
pub fn wide_quadrant(extent: Extent, share: f64) -> Quadrant {
    let middle = extent.points as f64 / 2.0;
    let corner = Point { x: middle * (1.0 - share), y: middle * (1.0 + share) };
    Quadrant { corner, opens: Opens::SouthEast }
}

pub fn quadrants(layout: Layout, extent: Extent, seed: u64) -> Scene<Quadrant> {
    let point = move |random: &mut Rng| layout.point(extent, random);
    Scene::drawn(extent, seed, point, move |random| layout.quadrant(extent, random))
}

impl Layout {
    fn point(self, extent: Extent, random: &mut Rng) -> Point {
        let (length, across) = (extent.points as f64, (random.f64() - 0.5) * extent.density / 2.0);
        let along = random.f64() * length;
        match self {
            Self::Band | Self::Staircase => Point { x: along + across, y: along - across },
            Self::Diamond => on_diamond(length, across, random).corner,
            Self::Uniform => Point { x: along, y: random.f64() * length },
        }
    }

    fn quadrant(self, extent: Extent, random: &mut Rng) -> Quadrant {
        let (length, half) = (extent.points as f64, around(extent.density / 2.0, random));
        let along = random.f64() * length;
        let (opens, x, y) = match (self, random.u32(0..20)) {
            (Self::Diamond, _) => return on_diamond(length, -half, random),
            (Self::Uniform, any) => (Opens::ALL[any as usize % 4], along, random.f64() * length),
            (Self::Staircase, _) | (_, 0..9) => (Opens::SouthEast, along - half, along + half),
            (_, 9..18) => (Opens::NorthWest, along + half, along - half),
            (_, 18) => (Opens::SouthWest, half, around(half, random)),
            _ => (Opens::NorthEast, length - half, length - around(half, random)),
        };
        Quadrant { corner: Point { x, y }, opens }
    }
}

/// A quadrant that opens outwards, with its corner this far outside a random side.
fn on_diamond(length: f64, outside: f64, random: &mut Rng) -> Quadrant {
    let (opens, along) = (Opens::ALL[random.usize(..4)], random.f64() * length / 4.0);
    let signed = |positive: bool, distance: f64| if positive { distance } else { -distance };
    let x = signed(opens.east(), along + outside);
    Quadrant {
        corner: Point { x, y: signed(opens.north(), length / 4.0 - along + outside) },
        opens,
    }
}

fn on_lattice(side: f64, point: Point) -> LatticePoint {
    Lattice::new(side).locate(point).expect("the point is within the lattice")
}

/// Squares anywhere, so that every unit cell is small.
pub fn uniform_squares(extent: Extent, seed: u64) -> Scene<Square> {
    let span = (extent.points as f64 / extent.density).sqrt();
    let point = move |random: &mut Rng| {
        on_lattice(1.0, Point { x: random.f64() * span, y: random.f64() * span })
    };
    Scene::drawn(extent, seed, point, move |random| Square { centre: point(random) })
}

/// The band, within one unit cell of squares so large that only a corner of each is in it.
pub fn squares_in_one_cell(extent: Extent, seed: u64) -> Scene<Square> {
    let side = 2.0 * extent.points as f64;
    let inside =
        move |Point { x, y }| on_lattice(side, Point { x: x + side / 4.0, y: y + side / 4.0 });
    let point = move |random: &mut Rng| inside(Layout::Band.point(extent, random));
    Scene::drawn(extent, seed, point, move |random| {
        let Quadrant { corner, opens } = Layout::Band.quadrant(extent, random);
        let half = |positive: bool| if positive { side / 2.0 } else { -side / 2.0 };
        let (x, y) = (corner.x + half(opens.east()), corner.y + half(opens.north()));
        Square { centre: inside(Point { x, y }) }
    })
}
