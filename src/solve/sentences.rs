//! The problem and its answer in plain words. No rounding here claims more than is proven.

use std::fmt::Display;
use std::io::Write;

use crate::instance::number::{Number, rounded};
use crate::instance::settings::{Problem, Shape, Space};
use crate::instance::{Field, Instance, Schema, Settings, Side, Summary};

/// A certificate gives up 1e-8 of its bound to be safe from rounding.
const PROOF_SLACK: f64 = 1e-7;

/// Writes a line to standard error. Nobody listening there is no reason to lose the answer.
pub fn say(line: impl Display) {
    _ = writeln!(std::io::stderr(), "{line}");
}

pub fn is_proven(summary: &Summary) -> bool {
    match (summary.upper_bound, summary.served_weight) {
        (Some(bound), Some(served)) => served >= bound * (1.0 - PROOF_SLACK),
        _ => summary.lower_bound.is_some_and(|bound| bound >= summary.cost * (1.0 - PROOF_SLACK)),
    }
}

/// What was read, and what it was taken for.
pub fn problem(instance: &Instance) -> String {
    let status = instance.status();
    let settings = &status.settings;
    let points = count(status.points as u64, "point");
    let ranges = match existing_sites(instance) {
        Some(0) => String::new(),
        existing => {
            let given = existing.unwrap_or(status.ranges as u64);
            format!(" and {}", count(given, noun(settings, Side::Ranges)))
        }
    };
    format!("Read {points}{ranges}: {}.", reach(settings, status.links))
}

fn reach(settings: &Settings, links: usize) -> String {
    let shapes = match settings.shape {
        Shape::Disk => "disks",
        Shape::Square => "squares",
        Shape::Rectangle => "rectangles",
        Shape::Polygon => "polygons",
        Shape::Interval => "intervals",
        Shape::Quadrant => "quadrants",
        Shape::Table => {
            let limit = settings.radius.map(|it| format!(", which count up to {}", figure(it)));
            return count(links as u64, "link") + &limit.unwrap_or_default();
        }
    };
    let extent = match (settings.radius, settings.side, settings.space) {
        (Some(metres), _, Space::Lonlat) if metres >= 1e3 => {
            format!(" of radius {} km", figure(metres / 1e3))
        }
        (Some(metres), _, Space::Lonlat) => format!(" of radius {} m", figure(metres)),
        (Some(radius), ..) => format!(" of radius {}", figure(radius)),
        (_, Some(side), _) => format!(" of side {}", figure(side)),
        _ => String::new(),
    };
    let space = match settings.space {
        Space::Lonlat => "on the globe",
        Space::Time => "in time",
        Space::Euclidean if settings.shape == Shape::Interval => "on a line",
        Space::Euclidean if extent.is_empty() => "in the plane",
        Space::Euclidean => "in the plane, in the unit of the coordinates",
    };
    format!("{shapes}{extent} {space}")
}

/// Where sites go anywhere, how many the user gave.
fn existing_sites(instance: &Instance) -> Option<u64> {
    let rows = instance.rows(Side::Ranges);
    let pinned = rows.occupied().filter(|&slot| rows.item(slot as usize).terms.pinned);
    instance.settings().places_sites().then(|| pinned.count() as u64)
}

/// The figures beside the progress bar.
pub fn progress(summary: &Summary) -> String {
    let chosen = format!("{} chosen", figure(summary.size as f64));
    let bound = figure(summary.lower_bound.unwrap_or_default());
    match summary.upper_bound {
        Some(bound) => {
            format!("{chosen} reach {}; at most {}", served(summary), at_most(summary, bound))
        }
        None if summary.cost == summary.size as f64 => format!("{chosen}; at least {bound}"),
        None => format!("{chosen} cost {}; at least {bound}", figure(summary.cost)),
    }
}

/// "10 of 90 sites reach 61.5% of the weight; no choice reaches more than 61.6%."
pub fn answer(instance: &Instance) -> String {
    let (settings, summary) = (instance.settings(), instance.summary());
    let status = instance.status();
    let [demands, candidates] = match settings.problem {
        Problem::Cover => [status.points as u64, status.ranges as u64],
        Problem::Hitting => [status.ranges as u64, status.points as u64],
    };
    let demand = noun(settings, settings.demand_side());
    let candidate = noun(settings, settings.candidate_side());
    let has_costs = differs_from_one(instance, settings.candidate_side(), Field::Cost);

    let mut chosen = match existing_sites(instance) {
        None => format!("{} of {}", figure(summary.size as f64), count(candidates, candidate)),
        Some(0) => count(summary.size, "new site"),
        Some(existing) => {
            let exist = if existing == 1 { "exists" } else { "exist" };
            let placed = count(summary.size - existing, "new site");
            format!("{placed} and {} that {exist}", figure(existing as f64))
        }
    };
    if has_costs {
        chosen += &format!(", at a cost of {},", figure(summary.cost));
    }
    let reach = if summary.size == 1 { "reaches" } else { "reach" };
    let reached = match summary.served.unwrap_or_default() {
        _ if settings.has_goal() => {
            let has_weights = differs_from_one(instance, settings.demand_side(), Field::Weight);
            let whole = if has_weights { "weight".into() } else { format!("{demand}s") };
            format!("{} of the {whole}", served(&summary))
        }
        served if served == demands && demands > 1 => format!("all {}", count(demands, demand)),
        served => format!("{} of {}", figure(served as f64), count(demands, demand)),
    };
    let often = match settings.need {
        Some(2..) => " as often as needed",
        _ => "",
    };
    let proof = proof(settings, &summary, has_costs);
    let warning = warning(settings, &summary, [demand, candidate]);
    format!("{warning}{chosen} {reach} {reached}{often}; {proof}.")
}

fn proof(settings: &Settings, summary: &Summary, has_costs: bool) -> String {
    let is_proven = is_proven(summary);
    let than = |bound: String| if is_proven { String::new() } else { format!(" than {bound}") };
    if let Some(bound) = summary.upper_bound {
        return format!("no choice reaches more{}", than(at_most(summary, bound)));
    }
    let does = match settings.target {
        Some(target) if summary.feasible => format!("reaches {}%", figure(target * 100.0)),
        _ => "does that".into(),
    };
    let less = if has_costs { "for less" } else { "with fewer" };
    // Hundredths are cut off, not rounded up.
    let bound = summary.lower_bound.unwrap_or_default();
    let bound = if bound >= 1.0 { (bound * 100.0).floor() / 100.0 } else { bound };
    format!("no choice {does} {less}{}", than(figure(bound)))
}

/// A line on what no choice could serve, if there is any.
fn warning(settings: &Settings, summary: &Summary, [demand, candidate]: [&str; 2]) -> String {
    let Some(uncovered @ 1..) = summary.uncovered else { return String::new() };
    let has = if uncovered == 1 { "has" } else { "have" };
    let lack = match settings.need {
        Some(2..) => format!("too few {candidate}s"),
        _ => format!("no {candidate}"),
    };
    let missed = match settings.target {
        Some(_) if !summary.feasible => ", so the target cannot be met",
        _ => "",
    };
    format!("{} {has} {lack} in reach{missed}.\n", count(uncovered, demand))
}

fn differs_from_one(instance: &Instance, side: Side, field: Field) -> bool {
    let (rows, schema) = (instance.rows(side), Schema::new(instance.settings(), side));
    let differs = |(own, value): (Field, f64)| own == field && value != 1.0;
    rows.occupied().any(|slot| schema.values(&rows.item(slot as usize)).any(differs))
}

fn noun(settings: &Settings, side: Side) -> &'static str {
    let is_place = !matches!(settings.shape, Shape::Interval | Shape::Quadrant | Shape::Rectangle);
    match (settings.problem, side) {
        (Problem::Cover, Side::Ranges) if is_place => "site",
        _ => side.noun(),
    }
}

fn served(summary: &Summary) -> String {
    percent(summary, summary.served_weight.unwrap_or_default(), f64::floor)
}

fn at_most(summary: &Summary, bound: f64) -> String {
    percent(summary, bound, f64::ceil)
}

/// A share of the total weight, to a tenth of a percent.
fn percent(summary: &Summary, weight: f64, round: fn(f64) -> f64) -> String {
    let share = summary.total_weight.filter(|&total| total > 0.0).map_or(1.0, |it| weight / it);
    format!("{}%", Number(round(rounded(share * 1e3, 12)) / 10.0))
}

fn count(count: u64, noun: &str) -> String {
    format!("{} {noun}{}", figure(count as f64), if count == 1 { "" } else { "s" })
}

/// A number with commas between its thousands, and without the dust of binary fractions.
fn figure(value: f64) -> String {
    let mut text = Number(rounded(value, 12)).to_string();
    let whole = text.find(['.', 'e']).unwrap_or(text.len());
    for at in (1..whole).rev().filter(|at| (whole - at).is_multiple_of(3)) {
        text.insert(at, ',');
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn figures_have_commas_and_no_dust() {
        let figures = [0.0, 999.0, 1000.0, 1234567.5, 0.1 + 0.2, 0.577 * 100.0].map(figure);
        assert_eq!(figures, ["0", "999", "1,000", "1,234,567.5", "0.3", "57.7"]);
    }

    #[test]
    fn a_share_is_rounded_down_and_its_bound_up() {
        let summary = Summary {
            revision: 0,
            size: 10,
            cost: 10.0,
            lower_bound: None,
            feasible: true,
            uncovered: Some(0),
            served: Some(1),
            served_weight: Some(6158.0),
            total_weight: Some(10_000.0),
            upper_bound: Some(6161.0),
        };
        assert_eq!(progress(&summary), "10 chosen reach 61.5%; at most 61.7%");
        let nearly_all = Summary { served_weight: Some(9999.0), ..summary };
        assert_eq!(served(&nearly_all), "99.9%");
    }
}
