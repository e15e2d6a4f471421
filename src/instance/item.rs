//! Points and ranges as users give them: their fields, and which values are valid.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::number::{Moment, Number};
use super::settings::{Opens, Settings, Shape, Space, check_extent, check_need, check_positive};
use crate::core::geometry::polygon::Polygon;
use crate::core::geometry::{Lattice, MAX_COORDINATE};
use crate::core::{DemandTerms, Terms};

pub const MAX_ID_BYTES: usize = 256;
/// The x and y of a table's item that was given none. Stored items hold this number.
const NOWHERE: f64 = f64::INFINITY;

/// The two kinds of item, each with its own space of ids.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Side {
    // Stored records hold these positions.
    Points,
    Ranges,
}

impl Side {
    pub const BOTH: [Self; 2] = [Self::Points, Self::Ranges];

    pub fn other(self) -> Self {
        match self {
            Self::Points => Self::Ranges,
            Self::Ranges => Self::Points,
        }
    }

    /// What one item of this side is called.
    pub fn noun(self) -> &'static str {
        match self {
            Self::Points => "point",
            Self::Ranges => "range",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Field {
    X,
    Y,
    Lo,
    Hi,
    XMin,
    YMin,
    XMax,
    YMax,
    Radius,
    Opens,
    Cost,
    Pinned,
    Weight,
    Need,
}

impl Field {
    pub const ALL: [Self; 14] = {
        use Field::*;
        [X, Y, Lo, Hi, XMin, YMin, XMax, YMax, Radius, Opens, Cost, Pinned, Weight, Need]
    };
    pub const TERMS: [Self; 2] = [Self::Cost, Self::Pinned];

    /// Whether it says where an item is, and not on what terms it serves or is served.
    pub fn is_of_figure(self) -> bool {
        !matches!(self, Self::Cost | Self::Pinned | Self::Weight | Self::Need)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::X => "x",
            Self::Y => "y",
            Self::Lo => "lo",
            Self::Hi => "hi",
            Self::XMin => "x_min",
            Self::YMin => "y_min",
            Self::XMax => "x_max",
            Self::YMax => "y_max",
            Self::Radius => "radius",
            Self::Opens => "opens",
            Self::Cost => "cost",
            Self::Pinned => "pinned",
            Self::Weight => "weight",
            Self::Need => "need",
        }
    }
}

/// A valid point or range. Unused places of `figure` hold 0.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Item {
    /// The values of [`Schema::figure`], in order. Moments are milliseconds, and a direction is
    /// its [`Opens::code`].
    pub figure: [f64; 4],
    /// Where [`Schema::has_polygon`].
    pub polygon: Option<Polygon>,
    /// A demand has the default ones.
    pub terms: Terms,
    /// A candidate has the default ones.
    pub demand_terms: DemandTerms,
}

impl Item {
    /// An item of a table that has no coordinates.
    pub fn nowhere() -> Self {
        Self { figure: [NOWHERE, NOWHERE, 0.0, 0.0], ..Self::default() }
    }

    pub fn has_place(&self) -> bool {
        self.figure[0] != NOWHERE
    }

    /// Its figure, or the west, south, east and north of its polygon.
    pub fn extent(&self) -> [f64; 4] {
        let frame = self.polygon.as_ref().map(Polygon::frame);
        frame.map_or(self.figure, |it| [it.min.x, it.min.y, it.max.x, it.max.y])
    }

    /// Those of its polygon, if it has one.
    pub fn vertex_count(&self) -> usize {
        self.polygon.as_ref().map_or(0, |polygon| polygon.outline().vertices().len())
    }

    /// The value of a field that is not of the figure, as in a [`Draft`].
    fn term(&self, field: Field) -> Option<f64> {
        match field {
            Field::Cost => Some(self.terms.cost),
            Field::Pinned => Some(self.terms.pinned.into()),
            Field::Weight => Some(self.demand_terms.weight),
            Field::Need => Some(self.demand_terms.need.into()),
            _ => None,
        }
    }

    /// This disk with the radius `new`, if it has the radius `old`.
    pub(super) fn resized(&self, old: f64, new: f64) -> Option<Self> {
        let [x, y, radius, _] = self.figure;
        (radius == old).then(|| Self { figure: [x, y, new, 0.0], ..self.clone() })
    }
}

/// The fields that a request gave, not yet checked. `pinned` is 0 or 1.
#[derive(Clone, Debug, Default)]
pub struct Draft {
    values: [Option<f64>; Field::ALL.len()],
    /// It was checked when it was made.
    pub polygon: Option<Polygon>,
}

impl Draft {
    pub fn get(&self, field: Field) -> Option<f64> {
        self.values[field as usize]
    }

    pub fn set(&mut self, field: Field, value: f64) {
        self.values[field as usize] = Some(value);
    }
}

/// The fields of one side of an instance.
#[derive(Clone, Copy, Debug)]
pub struct Schema {
    pub settings: Settings,
    pub side: Side,
}

impl Schema {
    pub fn new(settings: &Settings, side: Side) -> Self {
        Self { settings: *settings, side }
    }

    /// The fields that say where an item is, unless a polygon does.
    pub fn figure(&self) -> &'static [Field] {
        use Field::*;
        match (self.side, self.settings.shape) {
            (Side::Points, Shape::Interval) => &[X],
            (Side::Points, _) | (Side::Ranges, Shape::Square | Shape::Table) => &[X, Y],
            (Side::Ranges, Shape::Polygon) => &[],
            (Side::Ranges, Shape::Interval) => &[Lo, Hi],
            (Side::Ranges, Shape::Quadrant) => &[X, Y, Opens],
            (Side::Ranges, Shape::Rectangle) => &[XMin, YMin, XMax, YMax],
            (Side::Ranges, Shape::Disk) => &[X, Y, Radius],
        }
    }

    pub fn fields(&self) -> impl Iterator<Item = Field> + use<> {
        self.figure().iter().chain(self.terms()).copied()
    }

    /// The fields beside the figure.
    pub fn terms(&self) -> &'static [Field] {
        match (self.settings.has_terms(), self.is_candidate(), self.settings.need) {
            (false, ..) => &[],
            (_, true, _) => &Field::TERMS,
            (_, false, None) => &[Field::Weight],
            (_, false, Some(_)) => &[Field::Weight, Field::Need],
        }
    }

    pub fn has(&self, field: Field) -> bool {
        self.figure().contains(&field) || self.terms().contains(&field)
    }

    /// Whether its items have the member `geometry`.
    pub fn has_polygon(&self) -> bool {
        self.side == Side::Ranges && self.settings.shape == Shape::Polygon
    }

    /// Whether its items may leave out their coordinates, which serve only for pictures.
    pub fn may_lack_place(&self) -> bool {
        self.settings.shape == Shape::Table
    }

    pub fn is_candidate(&self) -> bool {
        self.side == self.settings.candidate_side()
    }

    pub fn is_planar(&self) -> bool {
        self.settings.shape != Shape::Interval
    }

    /// The value of a field that an item leaves out, unless it is required.
    pub fn default_of(&self, field: Field) -> Option<f64> {
        match field {
            Field::Radius => self.settings.radius,
            Field::Opens => self.settings.opens.map(Opens::code),
            Field::Pinned if self.is_candidate() && self.settings.places_sites() => Some(1.0),
            Field::Need => Some(self.settings.need.unwrap_or(1).into()),
            _ => Item::default().term(field),
        }
    }

    /// The field names, for a message.
    pub fn describe(&self) -> String {
        let geometry = self.has_polygon().then_some("geometry");
        let names: Vec<_> = geometry.into_iter().chain(self.fields().map(Field::name)).collect();
        format!("a {} of this instance has {}", self.side.noun(), names.join(", "))
    }

    /// Why this side does not have a field.
    pub fn explain_lack(&self, field: Field) -> String {
        let owners = match field {
            Field::Cost | Field::Pinned => "candidates of a repair instance",
            Field::Weight => "demands of a repair instance",
            Field::Need => "demands of a repair instance that was created with the setting need",
            _ => return self.describe(),
        };
        format!("{} applies only to the {owners}", field.name())
    }

    /// Fills in the defaults and checks the values. A term that this side lacks may be given at its
    /// default, which says nothing: so what was read from one side can be written to any other.
    pub fn item(&self, draft: &Draft) -> Result<Item, String> {
        let mut item = self.placed(draft)?;
        item.terms.cost = self.term(draft, Field::Cost)?;
        item.terms.pinned = self.term(draft, Field::Pinned)? == 1.0;
        // Adding zero turns negative zero into zero.
        item.demand_terms.weight = self.term(draft, Field::Weight)? + 0.0;
        item.demand_terms.need = self.term(draft, Field::Need)? as u8;
        Ok(item)
    }

    /// Each field of an item with its value, as in a [`Draft`]. Coordinates that it lacks are not
    /// finite.
    pub fn values<'a>(&self, item: &'a Item) -> impl Iterator<Item = (Field, f64)> + use<'a> {
        let terms = self.terms().iter().filter_map(move |&it| Some((it, item.term(it)?)));
        self.figure().iter().copied().zip(item.figure).chain(terms)
    }

    /// An item where the draft says, with the default terms.
    fn placed(&self, draft: &Draft) -> Result<Item, String> {
        let mut item = Item::default();
        if self.has_polygon() {
            let missing = || format!("geometry is missing; {}", self.describe());
            item.polygon = Some(draft.polygon.clone().ok_or_else(missing)?);
            return Ok(item);
        }
        if self.may_lack_place() && draft.get(Field::X).or(draft.get(Field::Y)).is_none() {
            return Ok(Item::nowhere());
        }
        for (place, &field) in item.figure.iter_mut().zip(self.figure()) {
            let value = draft.get(field).or_else(|| self.default_of(field));
            *place = value.ok_or_else(|| self.explain_missing(field))?;
        }
        self.check_figure(&item).map(|()| item)
    }

    fn term(&self, draft: &Draft, field: Field) -> Result<f64, String> {
        let default = match field {
            Field::Need if self.is_candidate() => 1.0,
            _ => self.default_of(field).expect("every term has a default"),
        };
        match draft.get(field) {
            Some(need) if field == Field::Need && need > 1.0 && self.settings.places_sites() => {
                Err("candidates anywhere takes no need above 1".into())
            }
            Some(value) if self.has(field) => check_term(field, value).map(|()| value),
            Some(value) if value != default => Err(self.explain_lack(field)),
            _ => Ok(default),
        }
    }

    fn explain_missing(&self, field: Field) -> String {
        let name = field.name();
        match field {
            Field::Radius | Field::Opens => {
                format!("{name} is missing; give it, or create the instance with a default {name}")
            }
            _ => format!("{name} is missing; {}", self.describe()),
        }
    }

    fn check_figure(&self, item: &Item) -> Result<(), String> {
        for (&field, value) in self.figure().iter().zip(item.figure) {
            self.check_value(field, value)?;
        }
        let ordered_pairs: &[(usize, usize)] = match self.figure()[0] {
            Field::Lo => &[(0, 1)],
            Field::XMin => &[(0, 2), (1, 3)],
            _ => &[],
        };
        match ordered_pairs.iter().find(|&&(low, high)| item.figure[low] > item.figure[high]) {
            Some(&(low, high)) => {
                let spell = |place: usize| self.spell(self.figure()[place], item.figure[place]);
                Err(format!("{} is greater than {}", spell(low), spell(high)))
            }
            None => Ok(()),
        }
    }

    pub(super) fn check_value(&self, field: Field, value: f64) -> Result<(), String> {
        let within = |least: f64, most: f64, advice: &str| {
            if (least..=most).contains(&value) {
                return Ok(());
            }
            let (least, most) = (Number(least), Number(most));
            Err(format!("{} must be from {least} to {most}{advice}", self.spell(field, value)))
        };
        match (field, self.settings.space, self.settings.side) {
            (Field::Opens, ..) | (_, Space::Time, _) => Ok(()),
            (Field::Radius, ..) => check_extent("radius", value),
            (Field::X, Space::Lonlat, _) => {
                within(-180.0, 360.0, ": it is a longitude in degrees, not a projected coordinate")
            }
            (_, Space::Lonlat, _) => {
                within(-90.0, 90.0, ": it is a latitude. Are longitude and latitude swapped?")
            }
            (.., Some(side)) => {
                let most = (side * Lattice::MAX_SIDES).min(MAX_COORDINATE);
                within(-most, most, ": squares lie at most 4e9 sides from the origin")
            }
            _ => within(-MAX_COORDINATE, MAX_COORDINATE, ""),
        }
    }

    fn spell(&self, field: Field, value: f64) -> String {
        match self.settings.space {
            Space::Time => format!("{} ({})", field.name(), Moment(value)),
            _ => format!("{} ({})", field.name(), Number(value)),
        }
    }
}

fn check_term(field: Field, value: f64) -> Result<(), String> {
    match field {
        Field::Cost => check_positive("cost", value, Terms::MIN_COST..=Terms::MAX_COST),
        Field::Weight if !(0.0..=DemandTerms::MAX_WEIGHT).contains(&value) => Err(format!(
            "weight ({}) must be from 0 to {:e}",
            Number(value),
            DemandTerms::MAX_WEIGHT
        )),
        Field::Need => check_need(value),
        _ => Ok(()),
    }
}

pub fn check_id(id: &str) -> Result<(), String> {
    match id.len() {
        1..=MAX_ID_BYTES => Ok(()),
        0 => Err(format!("the id is empty; an id has 1 to {MAX_ID_BYTES} bytes")),
        length => Err(format!("the id has {length} bytes; an id has 1 to {MAX_ID_BYTES}")),
    }
}
