//! A picture of an instance, as SVG. It holds no id, so no user's text but the instance's name.

mod axis;
pub mod curve;
mod lanes;
mod plane;
mod polygon;

use std::fmt::Write;

use crate::core::geometry::polygon::Polygon;
use crate::error::Result;
use crate::instance::number::{self, Number};
use crate::instance::{Instance, List, Listing, Page, Side, Status};
use axis::Axis;

const WIDTH: f64 = 1000.0;
const HEIGHT: f64 = 720.0;
const LEFT: f64 = 80.0;
const RIGHT: f64 = WIDTH - 30.0;
const TOP: f64 = 70.0;
const BOTTOM: f64 = HEIGHT - 80.0;

/// A layer draws at most this many items.
const MAX_POINTS: usize = 20_000;
const MAX_RANGES: usize = 4000;

const STYLE: &str = "text{font:12px sans-serif;fill:#475569}.title{font-size:18px;font-weight:600;fill:#0f172a}\
    .grid{stroke:#e2e8f0}.frame{fill:none;stroke:#94a3b8}\
    .plain.points{fill:#334155}.chosen.points{fill:#2563eb;stroke:#fff}.uncovered.points{fill:#dc2626}\
    .plain.ranges{fill:#64748b;fill-opacity:.05;stroke:#64748b;stroke-opacity:.6}\
    .chosen.ranges{fill:#2563eb;fill-opacity:.12;stroke:#2563eb;stroke-opacity:.8}\
    .uncovered.ranges{fill:#dc2626;fill-opacity:.12;stroke:#dc2626}\
    .unserved.points{fill:#f59e0b}.unserved.ranges{fill:#f59e0b;fill-opacity:.12;stroke:#f59e0b}";

/// Items that are drawn alike.
struct Layer {
    side: Side,
    role: &'static str,
    total: usize,
    /// An even sample, if there are too many to draw.
    figures: Vec<[f64; 4]>,
    /// The same sample, where the items are polygons.
    polygons: Vec<Polygon>,
    /// How many items of a table have no coordinates.
    unplaced: usize,
}

impl Layer {
    fn new(listing: &Listing, role: &'static str) -> Self {
        let (side, total) = (listing.schema.side, listing.rows.len());
        let mut placed = Vec::from_iter(0..total);
        if listing.schema.may_lack_place() {
            placed.retain(|&row| listing.rows.item(row).has_place());
        }
        let shown = placed.len().min(if side == Side::Points { MAX_POINTS } else { MAX_RANGES });
        let sample = (0..shown).map(|nth| listing.rows.item(placed[nth * placed.len() / shown]));
        Self {
            side,
            role,
            total,
            figures: sample.clone().map(|item| item.figure).collect(),
            polygons: sample.filter_map(|item| item.polygon).collect(),
            unplaced: total - placed.len(),
        }
    }

    fn class(&self) -> String {
        format!("{} {}s", self.role, self.side.noun())
    }

    /// The radius of its dots, which shrink as they grow many.
    fn dot(&self) -> f64 {
        let plain = (60.0 / (self.figures.len() as f64).sqrt()).clamp(0.7, 3.0);
        if self.role == "plain" { plain } else { plain + 1.0 }
    }
}

/// What a picture shows.
pub struct Scene {
    status: Status,
    /// From the bottom up.
    layers: Vec<Layer>,
}

impl Scene {
    pub fn of(instance: &Instance) -> Result<Self> {
        let mut wanted = vec![(List::Items(Side::Points), "plain")];
        if instance.settings().demand_side() == Side::Ranges {
            wanted.push((List::Items(Side::Ranges), "plain"));
        }
        wanted.push((List::Solution, "chosen"));
        // Without a goal, these are just the uncovered.
        if instance.settings().has_goal() {
            wanted.push((List::Unserved, "unserved"));
        }
        wanted.push((List::Uncovered, "uncovered"));
        let layer = |(list, role)| Ok(Layer::new(&instance.list(list, &Page::default())?, role));
        let mut layers = wanted.into_iter().map(layer).collect::<Result<Vec<_>>>()?;
        layers.sort_by_key(|layer| layer.side == Side::Points);
        Ok(Self { status: instance.status(), layers })
    }

    /// `name` is a valid instance name, which has nothing to escape.
    pub fn draw(&self, name: &str) -> String {
        let mut marks = String::new();
        let (x, y) = match self.status.settings.shape {
            crate::instance::settings::Shape::Interval => (lanes::draw(self, &mut marks), None),
            _ => {
                let (x, y) = plane::draw(self, &mut marks);
                (x, Some(y))
            }
        };
        page(name, &self.caption(), &grid(&x, y.as_ref()), &marks, &self.legend())
    }

    fn caption(&self) -> String {
        let summary = self.status.summary;
        let mut caption = format!("revision {}, size {}", summary.revision, summary.size);
        let rounded = |value: f64| Number(number::rounded(value, 6));
        if summary.cost != summary.size as f64 {
            _ = write!(caption, ", cost {}", rounded(summary.cost));
        }
        if let Some(bound) = summary.lower_bound {
            _ = write!(caption, ", lower bound {}", rounded(bound));
        }
        if let (Some(served), Some(total)) = (summary.served_weight, summary.total_weight)
            && self.status.settings.has_goal()
        {
            _ = write!(caption, ", weight served {} of {}", rounded(served), rounded(total));
        }
        if let Some(bound) = summary.upper_bound {
            _ = write!(caption, ", upper bound {}", rounded(bound));
        }
        if self.layers.iter().any(|layer| layer.figures.len() + layer.unplaced < layer.total) {
            caption += ". Too many items to draw: the picture is thinned to an even sample.";
        }
        if self.layers.iter().any(|layer| layer.unplaced > 0) {
            caption += if caption.ends_with('.') { "" } else { "." };
            caption += " Items without x and y are not drawn.";
        }
        caption
    }

    fn legend(&self) -> String {
        let (mut legend, y) = (String::new(), HEIGHT - 26.0);
        for (nth, layer) in self.layers.iter().enumerate() {
            let x = LEFT + nth as f64 * (RIGHT - LEFT) / self.layers.len() as f64;
            let (class, shown, total) = (layer.class(), layer.figures.len(), layer.total);
            _ = match layer.side {
                Side::Points => write!(
                    legend,
                    r#"<circle class="{class}" cx="{:.0}" cy="{y}" r="4"/>"#,
                    x + 7.0
                ),
                Side::Ranges => write!(
                    legend,
                    r#"<rect class="{class}" x="{x:.0}" y="{}" width="14" height="14"/>"#,
                    y - 7.0
                ),
            };
            let count =
                if shown < total { format!("{shown} of {total}") } else { total.to_string() };
            let label = class.trim_start_matches("plain ");
            _ = writeln!(
                legend,
                r#"<text x="{:.0}" y="{}">{label} ({count})</text>"#,
                x + 20.0,
                y + 4.0
            );
        }
        legend
    }
}

/// A whole picture, with `marks` clipped to its frame.
fn page(name: &str, caption: &str, grid: &str, marks: &str, legend: &str) -> String {
    let (width, height) = (RIGHT - LEFT, BOTTOM - TOP);
    let frame = format!(r#"x="{LEFT}" y="{TOP}" width="{width}" height="{height}""#);
    format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {HEIGHT}" width="{WIDTH}" height="{HEIGHT}" role="img">
<title>{name}</title><style>{STYLE}</style><rect width="100%" height="100%" fill="#fff"/>
<text class="title" x="{LEFT}" y="32">{name}</text><text x="{LEFT}" y="54">{caption}</text>
{grid}<clipPath id="frame"><rect {frame}/></clipPath><g clip-path="url(#frame)">
{marks}</g><rect class="frame" {frame}/>
{legend}</svg>
"##
    )
}

fn grid(x: &Axis, y: Option<&Axis>) -> String {
    let mut grid = String::new();
    for (at, label) in x.ticks() {
        _ = writeln!(
            grid,
            r#"<path class="grid" d="M{at:.1} {TOP}V{BOTTOM}"/><text x="{at:.1}" y="{}" text-anchor="middle">{label}</text>"#,
            BOTTOM + 18.0
        );
    }
    for (at, label) in y.iter().flat_map(|axis| axis.ticks()) {
        _ = writeln!(
            grid,
            r#"<path class="grid" d="M{LEFT} {at:.1}H{RIGHT}"/><text x="{}" y="{:.1}" text-anchor="end">{label}</text>"#,
            LEFT - 8.0,
            at + 4.0
        );
    }
    grid
}

fn dot(out: &mut String, x: f64, y: f64, radius: f64) {
    _ = write!(out, r#"<circle cx="{x:.1}" cy="{y:.1}" r="{radius:.1}"/>"#);
}

/// A box between two corners, at least a pixel each way so that it shows.
fn block(out: &mut String, [x0, x1]: [f64; 2], [y0, y1]: [f64; 2]) {
    let (x, y) = (x0.min(x1), y0.min(y1));
    let (width, height) = ((x1 - x0).abs().max(1.0), (y1 - y0).abs().max(1.0));
    _ = write!(out, r#"<rect x="{x:.1}" y="{y:.1}" width="{width:.1}" height="{height:.1}"/>"#);
}

/// Draws each layer in a group of its class.
fn each_figure(
    scene: &Scene,
    out: &mut String,
    mut draw: impl FnMut(&Layer, usize, [f64; 4], &mut String),
) {
    for layer in &scene.layers {
        _ = write!(out, r#"<g class="{}">"#, layer.class());
        (0..).zip(&layer.figures).for_each(|(nth, &figure)| draw(layer, nth, figure, out));
        out.push_str("</g>\n");
    }
}
