//! Shapes in the plane, and disks on the globe with longitude and latitude as the axes.

use std::f64::consts::{FRAC_PI_2, PI, TAU};
use std::fmt::Write;

use super::{Axis, BOTTOM, LEFT, RIGHT, Scene, TOP, block, dot, each_figure, polygon};
use crate::core::geometry::{self, EARTH_RADIUS};
use crate::instance::settings::{Opens, Shape, Space};
use crate::instance::{Settings, Side};

pub fn draw(scene: &Scene, out: &mut String) -> (Axis, Axis) {
    let settings = &scene.status.settings;
    let boxes = || {
        let layers = scene.layers.iter();
        layers.flat_map(|layer| {
            let figures = layer.figures.iter().filter(|_| layer.polygons.is_empty());
            let frames = layer.polygons.iter().map(polygon::bounds);
            figures.map(|&figure| bounds(settings, layer.side, figure)).chain(frames)
        })
    };
    let mut x = Axis::around(boxes().flat_map(|it| [it[0], it[2]]), [LEFT, RIGHT], false);
    let mut y = Axis::around(boxes().flat_map(|it| [it[1], it[3]]), [BOTTOM, TOP], false);
    if matches!(settings.shape, Shape::Square | Shape::Disk | Shape::Polygon | Shape::Table) {
        // Squares look square and disks round, on the globe at the middle latitude.
        let middle = y.low.midpoint(y.high).to_radians();
        let stretch =
            if settings.space == Space::Lonlat { 1.0 / middle.cos().max(0.1) } else { 1.0 };
        let scale = y.units_a_pixel().max(x.units_a_pixel() / stretch);
        x.widen_to(scale * stretch);
        y.widen_to(scale);
    }
    if settings.space == Space::Lonlat {
        y.limit = 90.0;
    }
    each_figure(scene, out, |layer, nth, figure @ [a, b, c, _], out| {
        match (layer.side, settings.shape) {
            (Side::Points, _) => dot(out, x.pixel(a), y.pixel(b), layer.dot()),
            (_, Shape::Disk) if settings.space == Space::Lonlat => cap(out, &x, &y, figure),
            (_, Shape::Disk) => dot(out, x.pixel(a), y.pixel(b), (c / x.units_a_pixel()).max(0.5)),
            (_, Shape::Polygon) => {
                polygon::draw(out, [&x, &y], &layer.polygons[nth], settings.space == Space::Lonlat);
            }
            // A table's range has no extent, so it is a mark of its own kind.
            (_, Shape::Table) => {
                let around = |pixel: f64| [pixel - 6.0, pixel + 6.0];
                block(out, around(x.pixel(a)), around(y.pixel(b)));
            }
            (_, Shape::Quadrant) => {
                let opens = geometry::Opens::from(Opens::from_code(c));
                let far_x = if opens.east() { RIGHT + 5.0 } else { LEFT - 5.0 };
                let far_y = if opens.north() { TOP - 5.0 } else { BOTTOM + 5.0 };
                block(out, [x.pixel(a), far_x], [y.pixel(b), far_y]);
            }
            (side, _) => {
                let [west, south, east, north] = bounds(settings, side, figure);
                block(out, [x.pixel(west), x.pixel(east)], [y.pixel(south), y.pixel(north)]);
            }
        }
    });
    (x, y)
}

/// West, south, east and north of the part of a figure that the picture must show.
fn bounds(settings: &Settings, side: Side, figure @ [x, y, radius, _]: [f64; 4]) -> [f64; 4] {
    let (across, up) = match (side, settings.shape, settings.side) {
        (Side::Ranges, Shape::Rectangle, _) => return figure,
        (Side::Ranges, _, Some(side)) => (side / 2.0, side / 2.0),
        (Side::Ranges, Shape::Disk, _) if settings.space == Space::Lonlat => {
            let degrees = (radius / EARTH_RADIUS).to_degrees();
            (degrees.min(20.0) / y.to_radians().cos().max(0.5), degrees.min(90.0 - y.abs()))
        }
        (Side::Ranges, Shape::Disk, _) => (radius, radius),
        _ => (0.0, 0.0),
    };
    [x - across, y - up, x + across, y + up]
}

/// Draws a disk on the globe, once for each turn of longitude in which it shows.
fn cap(out: &mut String, x: &Axis, y: &Axis, [longitude, latitude, metres, _]: [f64; 4]) {
    let outline = outline(latitude.to_radians(), (metres / EARTH_RADIUS).min(PI));
    let reach =
        outline.iter().flatten().map(|corner| corner[0].abs()).fold(0.0, f64::max).to_degrees();
    for centre in [longitude - 360.0, longitude, longitude + 360.0] {
        if centre + reach < x.low || centre - reach > x.high {
            continue;
        }
        out.push_str(r#"<path fill-rule="evenodd" d=""#);
        for ring in &outline {
            for (nth, [east, north]) in ring.iter().enumerate() {
                let (at_x, at_y) =
                    (x.pixel(centre + east.to_degrees()), y.pixel(north.to_degrees()));
                _ = write!(out, "{}{at_x:.1} {at_y:.1}", if nth == 0 { 'M' } else { ' ' });
            }
            out.push('Z');
        }
        out.push_str(r#""/>"#);
    }
}

/// The rings around a cap at longitude 0, in radians.
fn outline(latitude: f64, angle: f64) -> Vec<Vec<[f64; 2]>> {
    let corners = if angle < 0.05 { 32 } else { 96 };
    let rim_at = |nth| {
        let bearing = (f64::from(nth) + 0.5) / f64::from(corners) * TAU;
        let north = latitude.sin() * angle.cos() + latitude.cos() * angle.sin() * bearing.cos();
        let ahead = latitude.cos() * angle.cos() - latitude.sin() * angle.sin() * bearing.cos();
        [(angle.sin() * bearing.sin()).atan2(ahead), north.clamp(-1.0, 1.0).asin()]
    };
    let mut rim: Vec<_> = (0..corners).map(rim_at).collect();
    match (latitude + angle > FRAC_PI_2, latitude - angle < -FRAC_PI_2) {
        (false, false) => vec![rim],
        // All of the globe but a hole about the antipode.
        (true, true) => {
            let world = [[-PI, -FRAC_PI_2], [PI, -FRAC_PI_2], [PI, FRAC_PI_2], [-PI, FRAC_PI_2]];
            let half =
                |east: bool| rim.iter().copied().filter(|it| (it[0] > 0.0) == east).collect();
            vec![world.into(), half(true), half(false)]
        }
        // The rim goes all the way round, and the cap lies between it and the pole.
        (north, _) => {
            rim.sort_unstable_by(|a, b| a[0].total_cmp(&b[0]));
            let (edge, pole) = (rim[0][1], if north { FRAC_PI_2 } else { -FRAC_PI_2 });
            rim.extend([[PI, edge], [PI, pole], [-PI, pole], [-PI, edge]]);
            vec![rim]
        }
    }
}
