//! The curve: the share of the weight that each budget serves, under the bound on that share.

use std::fmt::Write;

use super::{Axis, BOTTOM, HEIGHT, LEFT, RIGHT, TOP, dot, grid, page};
use crate::instance::number::{Number, rounded};
use crate::instance::{CurveItem, Tradeoff};

const SERVED: &str = r##"fill="none" stroke="#2563eb" stroke-width="2""##;
const BOUND: &str = r##"fill="none" stroke="#64748b" stroke-dasharray="5 4""##;

/// `name` is a valid instance name, which has nothing to escape.
pub fn draw(curve: &Tradeoff, name: &str) -> String {
    let mut items = Vec::from_iter(&curve.items);
    items.sort_by(|a, b| a.budget.total_cmp(&b.budget));
    let x = Axis::around(items.iter().map(|it| it.budget).chain([0.0]), [LEFT, RIGHT], false);
    let y = Axis::around([0.0, 100.0].into_iter(), [BOTTOM, TOP], false);
    let place = |item: &CurveItem, weight: f64| {
        let share = if curve.total_weight > 0.0 { weight / curve.total_weight } else { 0.0 };
        [x.pixel(item.budget), y.pixel(100.0 * share)]
    };
    let served = Vec::from_iter(items.iter().map(|it| place(it, it.served_weight)));
    let bound = Vec::from_iter(items.iter().map(|it| place(it, it.upper_bound)));

    let mut marks = line(&bound, BOUND) + &line(&served, SERVED) + r#"<g class="chosen points">"#;
    served.iter().for_each(|&[x, y]| dot(&mut marks, x, y, 4.0));
    marks.push_str("</g>\n");
    let caption = format!(
        "revision {}: the weight served, in percent of {}, for each budget",
        curve.revision,
        Number(rounded(curve.total_weight, 12))
    );
    page(name, &caption, &grid(&x, Some(&y)), &marks, &legend())
}

fn line(corners: &[[f64; 2]], style: &str) -> String {
    let corners = Vec::from_iter(corners.iter().map(|[x, y]| format!("{x:.1},{y:.1}")));
    format!(r#"<polyline {style} points="{}"/>"#, corners.join(" "))
}

fn legend() -> String {
    let (middle, y) = (LEFT.midpoint(RIGHT), HEIGHT - 26.0);
    let mut legend =
        format!(r#"<text x="{middle}" y="{}" text-anchor="middle">budget</text>"#, BOTTOM + 36.0);
    for (x, style, label) in [(LEFT, SERVED, "served"), (LEFT + 120.0, BOUND, "upper bound")] {
        legend += &line(&[[x, y], [x + 24.0, y]], style);
        _ = writeln!(legend, r#"<text x="{}" y="{}">{label}</text>"#, x + 30.0, y + 4.0);
    }
    legend
}
