//! Intervals in lanes, above a strip of points.

use super::{Axis, BOTTOM, LEFT, RIGHT, Scene, TOP, block, dot, each_figure};
use crate::instance::Side;
use crate::instance::settings::Space;

const STRIP: f64 = BOTTOM - 24.0;
/// With more lanes than this, intervals share them.
const MAX_LANES: usize = 180;

pub fn draw(scene: &Scene, out: &mut String) -> Axis {
    let ends = scene.layers.iter().flat_map(|layer| {
        let width = if layer.side == Side::Ranges { 2 } else { 1 };
        layer.figures.iter().flat_map(move |figure| figure[..width].iter().copied())
    });
    let x = Axis::around(ends, [LEFT, RIGHT], scene.status.settings.space == Space::Time);

    let ranges = scene.layers.iter().filter(|layer| layer.side == Side::Ranges);
    let mut spans: Vec<_> =
        ranges.flat_map(|layer| &layer.figures).map(|it| [it[0], it[1]]).collect();
    let order = |a: &[f64; 2], b: &[f64; 2]| a[0].total_cmp(&b[0]).then(a[1].total_cmp(&b[1]));
    spans.sort_unstable_by(order);
    spans.dedup_by(|a, b| order(a, b).is_eq());
    let lanes = assign_lanes(spans.iter().map(|span| span.map(|end| x.pixel(end))));
    let count = lanes.iter().max().map_or(1, |last| last + 1);
    let pitch = ((STRIP - 30.0 - TOP) / count as f64).min(36.0);

    each_figure(scene, out, |layer, _, [lo, hi, ..], out| match layer.side {
        Side::Points => {
            if layer.role == "chosen" && layer.figures.len() <= 200 {
                let at = x.pixel(lo);
                *out += &format!(
                    r##"<path d="M{at:.1} {TOP}V{STRIP}" stroke="#2563eb" stroke-opacity=".5"/>"##
                );
            }
            let lift = if layer.role == "plain" { 0.0 } else { 10.0 };
            dot(out, x.pixel(lo), STRIP + 6.0 - lift, layer.dot().max(1.5));
        }
        Side::Ranges => {
            let lane =
                spans.binary_search_by(|span| order(span, &[lo, hi])).map_or(0, |at| lanes[at]);
            let base = STRIP - 20.0 - lane as f64 * pitch;
            block(out, [x.pixel(lo), x.pixel(hi)], [base - pitch * 0.7, base]);
        }
    });
    x
}

/// The lowest lane that is free, for each span in order of left ends.
fn assign_lanes(spans: impl Iterator<Item = [f64; 2]>) -> Vec<usize> {
    let mut lane_ends: Vec<f64> = Vec::new();
    let assign = |(nth, [left, right]): (usize, [f64; 2])| {
        let lane = lane_ends.iter().position(|&end| end + 3.0 < left).unwrap_or_else(|| {
            if lane_ends.len() == MAX_LANES {
                return nth % MAX_LANES;
            }
            lane_ends.push(right);
            lane_ends.len() - 1
        });
        lane_ends[lane] = lane_ends[lane].max(right);
        lane
    };
    spans.enumerate().map(assign).collect()
}
