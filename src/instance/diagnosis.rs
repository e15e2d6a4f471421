//! Says why most demands have no candidate. That is seldom what the user meant: more often a unit
//! is wrong, or two columns are swapped.
//!
//! It measures how far a sample of the demands lies from the nearest of a sample of the candidates,
//! and again with x and y exchanged on one side. The samples bound the work.

use super::number::Number;
use super::settings::{Opens, Settings, Shape, Space};
use super::{Instance, Rows, Side};
use crate::core::DemandHandle;
use crate::core::geometry::{EARTH_RADIUS, SpherePoint};

/// How many demands are asked for their server, where the engine does not count the uncovered.
const POLLED_DEMANDS: usize = 201;
/// How many demands are measured, and against how many candidates.
const MEASURED_DEMANDS: usize = 25;
const MEASURED_CANDIDATES: usize = 20_000;
/// Axes look swapped if exchanging them brings the candidates this many times nearer.
const SWAP_GAIN: f64 = 4.0;

type Figure = [f64; 4];

/// A note with the likely cause and its cure, if more than half of the demands are uncovered.
pub fn explain_uncovered(instance: &Instance) -> Option<String> {
    let settings = instance.settings();
    let (demands, candidates) = (settings.demand_side(), settings.candidate_side());
    let (demand, candidate) = (demands.noun(), candidates.noun());
    let total = instance.table(demands).len() as u64;
    if settings.places_sites() {
        return None;
    }
    if total > 0 && settings.shape == Shape::Table && instance.links.rows().len() == 0 {
        return Some(format!(
            "there are no links yet, so no {demand} can be served; upload them to /links"
        ));
    }
    if total > 0 && instance.table(candidates).len() == 0 {
        let cure = match settings.has_fixed_candidates() {
            true => {
                format!("engine local needs them first, so delete the {demand}s and start with")
            }
            false => "upload them to".into(),
        };
        let can_place = candidates == Side::Ranges
            && settings.has_terms()
            && matches!(settings.shape, Shape::Disk | Shape::Square);
        let other = match can_place {
            true => {
                ", or create the instance with \"candidates\": \"anywhere\" to have the sites placed for you"
            }
            false => "",
        };
        return Some(format!(
            "there are no candidates yet, so no {demand} can be served; {cure} /{candidate}s{other}"
        ));
    }
    let share = match instance.summary().uncovered {
        Some(count) if count * 2 > total => format!("{count} of {total}"),
        None if most_are_unserved(instance) => "most".into(),
        _ => return None,
    };
    Some(format!("{share} {demand}s have no candidate: {}", likely_cause(instance)))
}

fn most_are_unserved(instance: &Instance) -> bool {
    let demands = instance.rows(instance.settings().demand_side());
    let polled = Vec::from_iter(sample(demands, POLLED_DEMANDS).map(|at| DemandHandle(at as u32)));
    let servers = instance.solver.engine().servers(&polled);
    servers.iter().filter(|server| server.is_none()).count() * 2 > polled.len()
}

/// At most `most` occupied slots, spread evenly.
fn sample(rows: &Rows, most: usize) -> impl Iterator<Item = usize> {
    let step = rows.len().div_ceil(most).max(1);
    let starts = (0..rows.len()).step_by(step);
    starts.filter_map(move |start| (start..start + step).find(|&slot| rows.has_id(slot)))
}

fn likely_cause(instance: &Instance) -> String {
    let settings = instance.settings();
    if settings.shape == Shape::Table {
        return explain_links(instance);
    }
    let [points, ranges] = Side::BOTH.map(|side| {
        let is_candidate = side == settings.candidate_side();
        let most = if is_candidate { MEASURED_CANDIDATES } else { MEASURED_DEMANDS };
        let rows = instance.rows(side);
        Vec::from_iter(sample(rows, most).map(|slot| rows.item(slot).extent()))
    });
    let distance = typical_distance(settings, &points, &ranges);
    if !matches!(settings.shape, Shape::Interval | Shape::Quadrant) {
        let swapped = Vec::from_iter(points.iter().map(|&[x, y, ..]| [y, x, 0.0, 0.0]));
        if typical_distance(settings, &swapped, &ranges) * SWAP_GAIN < distance {
            let axes =
                if settings.space == Space::Lonlat { "longitude and latitude" } else { "x and y" };
            return format!(
                "{axes} look swapped in the points or in the ranges; upload that file again with \
                 ?replace=true&x=COLUMN&y=COLUMN"
            );
        }
    }
    // Among more candidates than were measured, some will be nearer.
    let is_sample = instance.rows(settings.candidate_side()).len() > MEASURED_CANDIDATES;
    let nearest = format!(
        "the nearest candidate is typically {}{} away",
        if is_sample { "at most " } else { "" },
        spell(settings.space, distance)
    );
    let units = "check that both files use the same units";
    match settings.shape {
        Shape::Disk => explain_radius(settings, &ranges, distance, &nearest),
        Shape::Square => format!(
            "a square reaches {} from its centre, half of side, and {nearest}; {units} as side",
            Number(settings.side.unwrap_or_default() / 2.0)
        ),
        Shape::Quadrant => format!("{nearest}; check that opens names the right direction"),
        Shape::Interval if settings.space == Space::Time => {
            format!("{nearest}; check the dates, and the zones: a time without an offset is UTC")
        }
        _ => format!("{nearest}; {units}"),
    }
}

fn explain_links(instance: &Instance) -> String {
    let (settings, side) = (instance.settings(), instance.settings().demand_side());
    let nearest = |slot: usize| {
        let links = instance.links.of(side, slot as u32).into_iter();
        links.map(|link| link.distance.stored()).fold(f64::INFINITY, f64::min)
    };
    let distance = median(sample(instance.rows(side), POLLED_DEMANDS).map(nearest).collect());
    match settings.radius {
        Some(radius) if distance.is_finite() => format!(
            "the radius is {}, and the nearest candidate is typically {} away; the radius has the \
             unit of the links' distances, and PATCH changes it",
            Number(radius),
            spell(Space::Euclidean, distance)
        ),
        _ => format!(
            "most have no link at all; check that the links spell the ids as the {}s do, and that \
             ?point= and ?range= name the right columns",
            side.noun()
        ),
    }
}

fn explain_radius(settings: &Settings, disks: &[Figure], distance: f64, nearest: &str) -> String {
    let radius = median(disks.iter().map(|disk| disk[2]).collect());
    let on_globe = settings.space == Space::Lonlat;
    // A small number that falls far short as metres, and comes near as kilometres.
    let meant_km = on_globe && radius < 1e3 && (radius * 10.0..radius * 1e4).contains(&distance);
    let cure = match (settings.radius == Some(radius), meant_km) {
        (true, true) => format!(
            "if you meant kilometres, PATCH the instance with {{\"radius\": \"{}km\"}}",
            Number(radius)
        ),
        (true, false) => {
            "check that both files are of one area, or PATCH the instance with a larger radius"
                .into()
        }
        (false, _) => {
            "check the unit of the ranges' radii, and that both files are of one area".into()
        }
    };
    let radius = Number(radius);
    match on_globe {
        true => format!("the radius is in metres, here {radius} m, and {nearest}; {cure}"),
        false => format!("the radius is {radius}, in the unit of x and y, and {nearest}; {cure}"),
    }
}

/// The median, over the demands, of the distance to the nearest candidate.
fn typical_distance(settings: &Settings, points: &[Figure], ranges: &[Figure]) -> f64 {
    let are_caps = settings.space == Space::Lonlat && settings.shape == Shape::Disk;
    let [points, ranges] = [points, ranges].map(|figures| match are_caps {
        true => figures.iter().map(on_unit_sphere).collect(),
        false => figures.to_vec(),
    });
    let is_cover = settings.demand_side() == Side::Points;
    let (demands, candidates) = if is_cover { (&points, &ranges) } else { (&ranges, &points) };
    let mut nearest = vec![f64::INFINITY; demands.len()];
    for (demand, least) in demands.iter().zip(&mut nearest) {
        for candidate in candidates {
            let (point, range) = if is_cover { (demand, candidate) } else { (candidate, demand) };
            *least = least.min(distance(settings, point, range));
        }
    }
    match settings.space {
        _ if are_caps => 2.0 * EARTH_RADIUS * (median(nearest) / 2.0).min(1.0).asin(),
        // Roughly, since a degree of longitude is shorter.
        Space::Lonlat => EARTH_RADIUS * median(nearest).min(180.0).to_radians(),
        _ => median(nearest),
    }
}

fn on_unit_sphere(&[longitude, latitude, ..]: &Figure) -> Figure {
    let SpherePoint([x, y, z]) = SpherePoint::from_degrees(longitude, latitude);
    [x, y, z, 0.0]
}

/// From a point to the centre of a disk or square, or to the box of another range. For a disk on
/// the globe it is the chord between two places [`on_unit_sphere`].
fn distance(settings: &Settings, &[x, y, z, _]: &Figure, range: &Figure) -> f64 {
    let outside = |value: f64, low: f64, high: f64| (low - value).max(value - high).max(0.0);
    let (dx, dy) = (x - range[0], y - range[1]);
    let length = |dx: f64, dy: f64, dz: f64| (dx * dx + dy * dy + dz * dz).sqrt();
    match settings.shape {
        Shape::Disk if settings.space == Space::Lonlat => length(dx, dy, z - range[2]),
        Shape::Disk => length(dx, dy, 0.0),
        Shape::Square => dx.abs().max(dy.abs()),
        Shape::Interval => outside(x, range[0], range[1]),
        Shape::Table => unreachable!("a table has links for distances"),
        Shape::Rectangle | Shape::Polygon => {
            length(outside(x, range[0], range[2]), outside(y, range[1], range[3]), 0.0)
        }
        Shape::Quadrant => {
            let opens = Opens::from_code(range[2]);
            let dx = if matches!(opens, Opens::Ne | Opens::Se) { -dx } else { dx };
            let dy = if matches!(opens, Opens::Ne | Opens::Nw) { -dy } else { dy };
            length(dx.max(0.0), dy.max(0.0), 0.0)
        }
    }
}

fn median(mut values: Vec<f64>) -> f64 {
    let middle = values.len() / 2;
    *values.select_nth_unstable_by(middle, f64::total_cmp).1
}

/// A distance to two digits, in the largest unit that it fills.
fn spell(space: Space, distance: f64) -> String {
    let units: &[(f64, &str)] = match space {
        Space::Euclidean => &[(1.0, "")],
        Space::Lonlat => &[(1.0, " m"), (1e3, " km")],
        Space::Time => &[(1e3, " s"), (6e4, " min"), (3.6e6, " h"), (8.64e7, " days")],
    };
    let (size, unit) = units.iter().rfind(|(size, _)| distance >= *size).unwrap_or(&units[0]);
    let rounded = format!("{:.1e}", distance / size).parse().expect("a number reads back");
    format!("{}{unit}", Number(rounded))
}
