//! The repair engine in the plane and on the globe.

use std::f64::consts::{PI, TAU};
use std::path::PathBuf;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use clap::{Args, ValueEnum};
use coverd::core::geometry::{Cap, Cover, Disk, EARTH_RADIUS, Hitting, Point, Rectangle, Square};
use coverd::core::repair::{Allowance, Effort, Goal, Planar, PlaneRepair, Repair};
use coverd::core::{DemandTerms, Engine, Terms};
use fastrand::Rng;

use crate::measure::{self, Plan};
use crate::outline::Outline;
use crate::workload::{Side, Workload};
use crate::{Outcome, table};

#[derive(Args)]
pub struct Synthetic {
    #[arg(long, default_value_t = 1_000_000)]
    points: usize,
    #[arg(long, default_value_t = 500_000)]
    ranges: usize,
    /// Points in a range of area 1, were they uniform.
    #[arg(long, default_value_t = 20.0)]
    density: f64,
    #[arg(long, value_enum, default_value_t = Layout::Uniform)]
    layout: Layout,
    /// How ranges other than squares vary.
    #[arg(long, value_enum, default_value_t = Sizes::Equal)]
    sizes: Sizes,
    #[command(flatten)]
    settings: Settings,
}

#[derive(Args)]
pub struct Files {
    points: PathBuf,
    centres: PathBuf,
    /// The side of a square, or the radius of a disk; in metres for caps.
    extent: f64,
    /// The columns of x and y.
    #[arg(long, value_delimiter = ',', default_value = "x,y")]
    columns: Vec<String>,
    /// The column of the points' weights.
    #[arg(long)]
    weight: Option<String>,
    #[command(flatten)]
    settings: Settings,
}

#[derive(Args)]
struct Settings {
    #[arg(long, value_enum, default_value_t = Kind::Square)]
    shape: Kind,
    /// Chooses points rather than ranges.
    #[arg(long)]
    hitting: bool,
    /// Gives candidates random costs from 1 to 10, times the area of a range larger than usual.
    #[arg(long)]
    costs: bool,
    /// Serves the most weight within this cost. Synthetic demands then weigh from 1 to 100.
    #[arg(long, group = "goal")]
    budget: Option<f64>,
    /// Serves this share of the weight.
    #[arg(long, group = "goal")]
    target: Option<f64>,
    /// Serves each demand this often.
    #[arg(long, group = "goal")]
    need: Option<u8>,
    /// Ends with this many seconds of the long search, on two threads.
    #[arg(long)]
    optimize: Option<f64>,
    /// Also solves the final items from scratch, to show any decay.
    #[arg(long)]
    rebuild: bool,
    #[arg(long, default_value = "normal", value_parser = ["low", "normal", "high", "background"])]
    effort: String,
    #[command(flatten)]
    plan: Plan,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Kind {
    Square,
    Rectangle,
    Disk,
    /// Disks on the globe, where x is longitude and y latitude.
    Cap,
}

#[derive(Clone, Copy, ValueEnum)]
enum Layout {
    Uniform,
    /// 64 Gaussian clusters, from 2 to 250 times as dense at their centres.
    Clusters,
    /// On a grid of a quarter of a side, full of ties and duplicates.
    Grid,
    /// Uniform, but for a third of the items, which share 5 places.
    Duplicates,
}

#[derive(Clone, Copy, ValueEnum)]
enum Sizes {
    Equal,
    /// Extents from 0.01 to 100, with as much area in each order of magnitude above 1.
    Mixed,
    /// One range in 10,000 spans a third of the instance.
    FewHuge,
    /// Rectangles 400 times as long as wide, lying either way.
    Thin,
}

impl Layout {
    fn draw(self, span: f64, random: &mut Rng) -> Point {
        let uniform = |random: &mut Rng| Point { x: random.f64() * span, y: random.f64() * span };
        match self {
            Self::Duplicates if random.u32(0..3) == 0 => {
                uniform(&mut Rng::with_seed(random.u64(0..5)))
            }
            Self::Uniform | Self::Duplicates => uniform(random),
            Self::Grid => {
                let Point { x, y } = uniform(random);
                Point { x: (4.0 * x).round() / 4.0, y: (4.0 * y).round() / 4.0 }
            }
            Self::Clusters => {
                let cluster = &mut Rng::with_seed(random.u64(0..64));
                let (centre, spread) = (uniform(cluster), span / 28.0 / 11f64.powf(cluster.f64()));
                let distance = spread * (-2.0 * (1.0 - random.f64()).ln()).sqrt();
                let (sin, cos) = (TAU * random.f64()).sin_cos();
                Point { x: centre.x + distance * cos, y: centre.y + distance * sin }
            }
        }
    }
}

impl Sizes {
    fn draw(self, span: f64, random: &mut Rng) -> (f64, f64) {
        let both = |extent| (extent, extent);
        match self {
            Self::FewHuge if random.u32(0..10_000) == 0 => both(span / 3.0),
            Self::Equal | Self::FewHuge => both(1.0),
            Self::Mixed if random.bool() => both(100f64.powf(-random.f64())),
            Self::Mixed => both(random.f64().max(1e-4).sqrt().recip()),
            Self::Thin => [(20.0, 0.05), (0.05, 20.0)][random.usize(0..2)],
        }
    }
}

impl Synthetic {
    pub fn run(&self) -> Outcome {
        let Self { layout, sizes, .. } = *self;
        let random = &mut Rng::with_seed(self.settings.plan.seed);
        let span = (self.points as f64 / self.density).sqrt();
        // On the globe the instance spans 10 degrees, far from the axes of space.
        let (origin, degrees, unit) = match self.settings.shape {
            Kind::Square | Kind::Rectangle => (0.0, 1.0, 1.0),
            Kind::Disk => (0.0, 1.0, PI.sqrt().recip()),
            Kind::Cap => (30.0, 10.0 / span, (10.0 / span).to_radians() * EARTH_RADIUS / PI.sqrt()),
        };
        let widening = if origin == 0.0 { 1.0 } else { 35f64.to_radians().cos().recip() };
        let place = move |random: &mut Rng| {
            let Point { x, y } = layout.draw(span, random);
            Point { x: origin + x * degrees * widening, y: origin + y * degrees }
        };
        let points =
            Side::drawn(self.points, random, move |random| Outline::new(place(random), unit));
        let ranges = Side::drawn(self.ranges, random, move |random| {
            let (width, height) = sizes.draw(span, random);
            Outline { centre: place(random), unit, width, height }
        });
        let is_weighted = self.settings.budget.or(self.settings.target).is_some();
        let count = if is_weighted { self.points.max(self.ranges) } else { 0 };
        let weights = Vec::from_iter((0..count).map(|_| f64::from(random.u32(1..=100))));
        self.settings.run(points, ranges, &weights);
        Ok(())
    }
}

impl Files {
    pub fn run(&self) -> Outcome {
        let outline = |[x, y]: [&str; 2]| {
            Ok(Outline::new(Point { x: x.parse()?, y: y.parse()? }, self.extent))
        };
        let [x, y] = &self.columns[..] else { return Err("name two columns".into()) };
        let read = |path| table::read(path, [x, y], outline).map(Side::given);
        let weights = match &self.weight {
            Some(column) => table::read(&self.points, [column], |[weight]| Ok(weight.parse()?))?,
            None => Vec::new(),
        };
        self.settings.run(read(&self.points)?, read(&self.centres)?, &weights);
        Ok(())
    }
}

impl Settings {
    fn run(&self, points: Side<Outline>, ranges: Side<Outline>, weights: &[f64]) {
        match (self.shape, self.hitting) {
            (Kind::Square, false) => self.measure::<Cover<Square>>(points, ranges, weights),
            (Kind::Square, true) => self.measure::<Hitting<Square>>(ranges, points, weights),
            (Kind::Rectangle, false) => self.measure::<Cover<Rectangle>>(points, ranges, weights),
            (Kind::Rectangle, true) => self.measure::<Hitting<Rectangle>>(ranges, points, weights),
            (Kind::Disk, false) => self.measure::<Cover<Disk>>(points, ranges, weights),
            (Kind::Disk, true) => self.measure::<Hitting<Disk>>(ranges, points, weights),
            (Kind::Cap, false) => self.measure::<Cover<Cap>>(points, ranges, weights),
            (Kind::Cap, true) => self.measure::<Hitting<Cap>>(ranges, points, weights),
        }
    }

    fn measure<P>(&self, demands: Side<Outline>, candidates: Side<Outline>, weights: &[f64])
    where
        P: Planar<Demand: From<Outline>, Candidate: From<Outline>>,
    {
        let (costs, mut random) = (self.costs, Rng::with_seed(!self.plan.seed));
        let mut demands = demands.map(&mut random, |outline, _| outline.into());
        let terms =
            |at| DemandTerms::new(weights.get(at).copied().unwrap_or(1.0), self.need.unwrap_or(1));
        demands.terms = (0..demands.len()).map(terms).collect();
        let candidates = candidates.map(&mut random, move |outline, random| {
            let cost = f64::from(random.u32(1..=10)) * (outline.width * outline.height).max(1.0);
            (outline.into(), Terms::new(if costs { cost.round() } else { 1.0 }, false))
        });
        let mut workload = Workload { demands, candidates, fixed_candidates: false, random };
        let effort = match self.effort.as_str() {
            "low" => Effort::Low,
            "high" => Effort::High,
            "background" => Effort::Background,
            _ => Effort::Normal,
        };
        let goal = self.budget.map(Goal::Budget).or(self.target.map(Goal::Target));
        let goal = goal.or(self.need.map(|_| Goal::Multicover)).unwrap_or_default();
        let empty = || {
            let mut engine = PlaneRepair::<P>::new(effort);
            engine.set_goal(goal);
            engine
        };
        let mut engine = measure::run(empty(), &mut workload, &self.plan);
        if let Some(seconds) = self.optimize {
            optimize(&mut engine, seconds);
        }
        let marks = engine.marks();
        let puts: Vec<_> = workload.demand_puts().chain(workload.candidate_puts()).collect();
        let mut restored = empty();
        let ((), seconds) =
            measure::processor_seconds(|| restored.restore(puts.into_iter(), &marks));
        assert_eq!(restored.marks(), marks, "the restored engine differs");
        println!("restored size {}; {seconds:.3} s", restored.summary().size);
        if self.rebuild {
            let mut rebuilt = empty();
            rebuilt.apply(workload.candidate_puts());
            rebuilt.apply(workload.demand_puts());
            println!("rebuilt  {}", measure::describe(&rebuilt));
        }
    }
}

fn optimize(engine: &mut impl Repair, seconds: f64) {
    let (start, search) = (Instant::now(), engine.optimizer());
    let shared = Mutex::new(&mut *engine);
    let allowance = Allowance::new(start + Duration::from_secs_f64(seconds), 2);
    search.run(&allowance, |found| _ = shared.lock().expect("no panic").adopt(found));
    println!("searched {}; {:.2} s", measure::describe(engine), start.elapsed().as_secs_f64());
}
