//! What kind of problem an instance holds, and which combinations exist.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::Side;
use super::length::parse_metres;
use super::number::{Number, serialize_optional};
use crate::core::geometry::{self, MAX_COORDINATE, MIN_EXTENT};
use crate::core::repair::{self, Goal};
use crate::error::{Code, Error, Result, quoted};

const MAX_LEVELS: u32 = 8;
const REPAIR_EPSILON: RangeInclusive<f64> = 0.0001..=10.0;
const PAPER_EPSILON: RangeInclusive<f64> = 0.001..=10.0;

/// `cover` picks ranges that contain every point; `hitting` picks a point in every range.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Problem {
    #[default]
    Cover,
    Hitting,
}

/// The shape of the ranges.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Shape {
    Interval,
    Quadrant,
    Square,
    Rectangle,
    Disk,
    Polygon,
    /// No shape: links say how far each point is from each range.
    Table,
}

/// What coordinates mean: plain numbers, moments (intervals), or degrees on the globe (disks,
/// polygons and tables).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Space {
    #[default]
    Euclidean,
    Time,
    Lonlat,
}

/// The algorithm. `repair` gives the smallest solutions; the others are the paper's frameworks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Engine {
    #[default]
    Repair,
    Bootstrap,
    Local,
}

/// Where the candidates come from: the user gives them, or the server places sites anywhere.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Candidates {
    Given,
    Anywhere,
}

/// How hard `repair` searches after each write in the plane. `low` changes only what it must.
/// With `background` a write only mends, and spare cores improve the solution afterwards.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Effort {
    Low,
    Normal,
    High,
    Background,
}

impl From<Effort> for repair::Effort {
    fn from(effort: Effort) -> Self {
        match effort {
            Effort::Low => Self::Low,
            Effort::Normal => Self::Normal,
            Effort::High => Self::High,
            Effort::Background => Self::Background,
        }
    }
}

/// The direction in which a quadrant extends from its corner.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Opens {
    // Stored items hold these numbers.
    Ne = 0,
    Nw = 1,
    Se = 2,
    Sw = 3,
}

impl Opens {
    pub const ALL: [Self; 4] = [Self::Ne, Self::Nw, Self::Se, Self::Sw];

    pub fn name(self) -> &'static str {
        ["ne", "nw", "se", "sw"][self as usize]
    }

    /// The number that stands for it among an item's coordinates.
    pub fn code(self) -> f64 {
        f64::from(self as u8)
    }

    pub fn from_code(code: f64) -> Self {
        Self::ALL[code as usize]
    }
}

impl From<Opens> for geometry::Opens {
    fn from(opens: Opens) -> Self {
        match opens {
            Opens::Ne => Self::NorthEast,
            Opens::Nw => Self::NorthWest,
            Opens::Se => Self::SouthEast,
            Opens::Sw => Self::SouthWest,
        }
    }
}

/// A radius: a number, which is metres with `lonlat`, or there also a length such as `"40km"`.
#[derive(Clone, Debug, Deserialize, ToSchema)]
#[serde(untagged, expecting = "expected a number, or a length such as \"40km\"")]
pub enum Radius {
    Number(f64),
    Length(String),
}

impl Radius {
    /// The number that it stands for in an instance with these settings.
    pub fn resolve(&self, settings: &Settings) -> Result<f64> {
        let text = match self {
            Self::Number(number) => return Ok(*number),
            Self::Length(text) => text,
        };
        let fault = match parse_metres(text) {
            _ if settings.shape == Shape::Table => {
                "must be a number without quotes, in the unit of the table's distances"
            }
            // For another shape, the check of the combination names the true cause.
            Some(metres) if settings.space == Space::Lonlat || settings.shape != Shape::Disk => {
                return Ok(metres);
            }
            Some(_) => {
                "has a unit, and plain coordinates have none; for longitudes and latitudes, create \
                 the instance with \"space\": \"lonlat\", or else give a number in the unit of x and y"
            }
            None => {
                "is not a length; give a number without quotes, or with \"space\": \"lonlat\" a \
                 length such as \"2.5km\", in m, km, mi, nmi, yd or ft"
            }
        };
        Err(Code::InvalidSettings.because(format!("radius ({}) {fault}", quoted(text))))
    }
}

/// The settings of an instance. One that does not apply to the shape or engine is left out.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields, expecting = "an object of settings")]
pub struct Settings {
    #[serde(default)]
    pub problem: Problem,
    pub shape: Shape,
    /// Every square's side; 1 by default.
    #[serde(
        default,
        skip_serializing_if = "Option::is_none",
        serialize_with = "serialize_optional"
    )]
    pub side: Option<f64>,
    /// The radius of disks that give none; with `lonlat`, it reads back in metres. For a table, the
    /// greatest distance that counts, in the unit of its links.
    #[serde(
        default,
        skip_serializing_if = "Option::is_none",
        serialize_with = "serialize_optional"
    )]
    #[schema(value_type = Option<Radius>)]
    pub radius: Option<f64>,
    /// The direction of quadrants that give none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub opens: Option<Opens>,
    #[serde(default)]
    pub space: Space,
    #[serde(default)]
    pub engine: Engine,
    /// `given` by default.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub candidates: Option<Candidates>,
    /// The ε of the engine's guarantee: 0.01 by default for `repair`, which also takes 0, and 0.1
    /// for the others.
    #[serde(
        default,
        skip_serializing_if = "Option::is_none",
        serialize_with = "serialize_optional"
    )]
    pub epsilon: Option<f64>,
    /// The most rounds of bootstrapping; 3 by default.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(maximum = 8)]
    pub levels: Option<u32>,
    /// `normal` by default.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub effort: Option<Effort>,
    /// The solution costs at most this, and serves the most weight.
    #[serde(
        default,
        skip_serializing_if = "Option::is_none",
        serialize_with = "serialize_optional"
    )]
    #[schema(minimum = 0)]
    pub budget: Option<f64>,
    /// The solution serves at least this share of the total weight, at least cost.
    #[serde(
        default,
        skip_serializing_if = "Option::is_none",
        serialize_with = "serialize_optional"
    )]
    #[schema(exclusive_minimum = 0, maximum = 1)]
    pub target: Option<f64>,
    /// How many different chosen candidates a demand needs, unless it gives its own `need`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(minimum = 1, maximum = 255)]
    pub need: Option<u32>,
}

impl Settings {
    /// Checks the combination, and fills in the default of each setting that applies.
    pub fn resolve(mut self) -> Result<Self> {
        if matches!(self.shape, Shape::Polygon | Shape::Table) {
            self.require_repair("a polygon or a table")?;
        }
        self.check_combination()?;
        self.check_goal()?;
        if self.shape == Shape::Square {
            self.side.get_or_insert(1.0);
        }
        if self.has_epsilon() {
            self.epsilon.get_or_insert(if self.engine == Engine::Repair { 0.01 } else { 0.1 });
        }
        if self.has_effort() {
            self.effort.get_or_insert(Effort::Normal);
        }
        self.check_values()?;
        super::anywhere::check_settings(&self)?;
        Ok(self)
    }

    pub fn candidate_side(&self) -> Side {
        match self.problem {
            Problem::Cover => Side::Ranges,
            Problem::Hitting => Side::Points,
        }
    }

    pub fn demand_side(&self) -> Side {
        self.candidate_side().other()
    }

    /// Whether candidates take a cost and a pin, and demands a weight.
    pub fn has_terms(&self) -> bool {
        self.engine == Engine::Repair
    }

    /// Whether the server places the ranges, and users put only pinned ones.
    pub fn places_sites(&self) -> bool {
        self.candidates == Some(Candidates::Anywhere)
    }

    /// Whether the solution may leave out demands that could be served.
    pub fn has_goal(&self) -> bool {
        self.budget.is_some() || self.target.is_some()
    }

    pub fn goal(&self) -> Goal {
        match (self.budget, self.target, self.need) {
            (Some(budget), ..) => Goal::Budget(budget + 0.0),
            (_, Some(target), _) => Goal::Target(target),
            (.., Some(_)) => Goal::Multicover,
            _ => Goal::Cover,
        }
    }

    /// Refuses a feature of `repair` under another engine.
    pub fn require_repair(&self, feature: &str) -> Result<()> {
        if self.engine == Engine::Repair { Ok(()) } else { Err(needs_repair(feature)) }
    }

    /// Refuses links in an instance of another shape.
    pub fn require_table(&self) -> Result<()> {
        match self.shape {
            Shape::Table => Ok(()),
            _ => Err(Code::Unsupported.because("links need an instance created with shape table")),
        }
    }

    /// Whether candidates can be written only while there are no demands.
    pub fn has_fixed_candidates(&self) -> bool {
        self.engine == Engine::Local && self.shape != Shape::Interval
    }

    fn has_epsilon(&self) -> bool {
        self.engine != Engine::Repair || matches!(self.shape, Shape::Interval | Shape::Quadrant)
    }

    fn has_effort(&self) -> bool {
        self.engine == Engine::Repair && self.shape != Shape::Interval
    }

    fn check_combination(&self) -> Result<()> {
        let shape = self.shape;
        let paper_solves = |on_a_line| {
            matches!(shape, Shape::Quadrant | Shape::Square)
                || (shape == Shape::Interval && self.problem == on_a_line)
        };
        let rules = [
            (
                self.engine == Engine::Bootstrap && !paper_solves(Problem::Cover),
                "engine bootstrap solves interval cover, and cover and hitting for quadrant and \
                 square; local solves interval hitting, and repair every problem and shape",
            ),
            (
                self.engine == Engine::Local && !paper_solves(Problem::Hitting),
                "engine local solves interval hitting, and cover and hitting for quadrant and \
                 square; bootstrap solves interval cover, and repair every problem and shape",
            ),
            (self.side.is_some() && shape != Shape::Square, "side applies only to shape square"),
            (
                self.radius.is_some() && !matches!(shape, Shape::Disk | Shape::Table),
                "radius applies only to shape disk or table",
            ),
            (
                self.opens.is_some() && shape != Shape::Quadrant,
                "opens applies only to shape quadrant",
            ),
            (
                self.space == Space::Time && shape != Shape::Interval,
                "space time applies only to shape interval; euclidean applies to every shape",
            ),
            (
                self.space == Space::Lonlat
                    && !matches!(shape, Shape::Disk | Shape::Polygon | Shape::Table),
                "space lonlat applies only to shape disk, polygon or table; euclidean applies to \
                 every shape",
            ),
            (
                self.epsilon.is_some() && !self.has_epsilon(),
                "epsilon applies to the engines bootstrap and local, and to repair with shape \
                 interval or quadrant; for the other shapes, repair takes effort",
            ),
            (
                self.levels.is_some() && self.engine != Engine::Bootstrap,
                "levels applies only to engine bootstrap",
            ),
            (
                self.effort.is_some() && !self.has_effort(),
                "effort applies only to engine repair with shape quadrant, square, rectangle, disk, \
                 polygon or table",
            ),
        ];
        match rules.into_iter().find(|(broken, _)| *broken) {
            Some((_, rule)) => Err(Code::InvalidSettings.because(rule)),
            None => Ok(()),
        }
    }

    fn check_goal(&self) -> Result<()> {
        let need = self.need.map(f64::from);
        for (name, value) in [("budget", self.budget), ("target", self.target), ("need", need)] {
            if value.is_some() {
                self.require_repair(name)?;
            }
        }
        let verdict = match (self.budget, self.target, need) {
            (Some(_), Some(_), _) => Err("give either budget or target, not both".into()),
            (.., Some(_)) if self.has_goal() => {
                Err("an instance with need takes neither budget nor target".into())
            }
            (Some(budget), ..) => check_budget(budget),
            (_, Some(target), _) if target <= 0.0 || target > 1.0 => Err(format!(
                "target ({}) must be a share above 0 and at most 1, such as 0.9 for 90%",
                Number(target)
            )),
            (.., Some(need)) => check_need(need),
            _ => Ok(()),
        };
        verdict.map_err(|detail| Code::InvalidSettings.because(detail))
    }

    fn check_values(&self) -> Result<()> {
        let invalid = |detail| Err(Code::InvalidSettings.because(detail));
        for (name, value) in [("side", self.side), ("radius", self.radius)] {
            if let Some(Err(detail)) = value.map(|value| check_extent(name, value)) {
                return invalid(detail);
            }
        }
        if let Some(epsilon) = self.epsilon {
            let repair = self.engine == Engine::Repair;
            let range = if repair { REPAIR_EPSILON } else { PAPER_EPSILON };
            if !(range.contains(&epsilon) || (repair && epsilon == 0.0)) {
                let (least, most) = range.into_inner();
                return invalid(format!(
                    "epsilon ({epsilon:?}) must be from {least} to {most}, or 0 with engine repair"
                ));
            }
        }
        match self.levels {
            Some(levels) if levels > MAX_LEVELS => {
                invalid(format!("levels ({levels}) must be from 0 to {MAX_LEVELS}"))
            }
            _ => Ok(()),
        }
    }
}

pub(super) fn needs_repair(feature: &str) -> Error {
    Code::Unsupported.because(format!("{feature} needs an instance created with engine repair"))
}

pub fn check_budget(budget: f64) -> Result<(), String> {
    if budget >= 0.0 && budget.is_finite() {
        return Ok(());
    }
    Err(format!("budget ({}) must be a cost of 0 or more", Number(budget)))
}

pub(super) fn check_need(need: f64) -> Result<(), String> {
    if need >= 1.0 && need == f64::from(need as u8) {
        return Ok(());
    }
    Err(format!("need ({}) must be a whole number from 1 to {}", Number(need), u8::MAX))
}

/// Checks a side or a radius.
pub(super) fn check_extent(name: &str, value: f64) -> Result<(), String> {
    check_positive(name, value, MIN_EXTENT..=MAX_COORDINATE)
}

pub(super) fn check_positive(
    name: &str,
    value: f64,
    range: RangeInclusive<f64>,
) -> Result<(), String> {
    if range.contains(&value) {
        return Ok(());
    }
    Err(format!(
        "{name} ({value:?}) must be positive, from {:e} to {:e}",
        range.start(),
        range.end()
    ))
}
