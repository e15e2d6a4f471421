//! Sites anywhere. The sites that the engine places are rows like any other range, so lists, stores
//! and snapshots need to know nothing of them. They are the ones that are not pinned.

use serde::Serialize;
use utoipa::ToSchema;

use super::settings::{Problem, Shape, Space};
use super::table::Table;
use super::{Image, Item, Rows, Settings, Side, Touch, Write, number};
use crate::core::repair::Siting;
use crate::core::{CandidateHandle, Changes};
use crate::error::{Code, Result, quoted};

/// In metres. Degrees cannot place a site on the globe much more finely.
const LEAST_RADIUS_ON_THE_GLOBE: f64 = 0.001;

/// A range that entered the solution.
#[derive(Clone, Debug, PartialEq, Serialize, ToSchema)]
pub struct PlacedRange {
    pub id: String,
    #[serde(flatten)]
    pub place: Place,
    #[serde(serialize_with = "number::serialize")]
    pub cost: f64,
    pub pinned: bool,
}

/// Where a site is.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, ToSchema)]
pub struct Place {
    #[serde(serialize_with = "number::serialize")]
    pub x: f64,
    #[serde(serialize_with = "number::serialize")]
    pub y: f64,
    /// Of a disk.
    #[serde(
        skip_serializing_if = "Option::is_none",
        serialize_with = "number::serialize_optional"
    )]
    pub radius: Option<f64>,
}

/// These ranges in full, in the order of their ids.
pub(super) fn in_full(
    settings: &Settings,
    rows: &Rows,
    added: &[CandidateHandle],
) -> Vec<PlacedRange> {
    let range = |handle: &CandidateHandle| {
        let Item { figure: [x, y, radius, _], terms, .. } = rows.item(handle.0 as usize);
        let place = Place { x, y, radius: settings.radius.and(Some(radius)) };
        PlacedRange {
            id: rows.id(handle.0 as usize).into(),
            place,
            cost: terms.cost,
            pinned: terms.pinned,
        }
    };
    let mut ranges = Vec::from_iter(added.iter().map(range));
    ranges.sort_unstable_by(|a, b| a.id.cmp(&b.id));
    ranges
}

/// Gives each new site a row, and adds the sites that came and went to a write's touches.
/// `numbered` counts the ids that were ever given, so none is used twice.
pub(super) fn publish(
    engine: &mut dyn Siting,
    settings: &Settings,
    ranges: &mut Table,
    numbered: &mut u64,
    touches: &mut Vec<Touch>,
) -> Changes {
    let touch = |slot, present| Touch { side: Side::Ranges, slot, present };
    let changes = engine.publish(&mut |[x, y]| {
        let mut ids = std::iter::repeat_with(|| {
            *numbered = numbered.wrapping_add(1);
            format!("new-{numbered}")
        });
        let id = ids.find(|id| ranges.find(id).is_none()).expect("the ids do not end");
        let figure = [x, y, settings.radius.unwrap_or_default(), 0.0];
        let slot = ranges.insert(&id, &Item { figure, ..Item::default() });
        touches.push(touch(slot, true));
        CandidateHandle(slot)
    });
    // A site that the write itself resized or deleted has a touch already.
    let has_gone = |slot| changes.removed.binary_search(&CandidateHandle(slot)).is_ok();
    touches.retain(|touch| touch.side == Side::Points || !has_gone(touch.slot));
    touches.extend(changes.removed.iter().map(|handle| touch(handle.0, false)));
    changes
}

/// An upload that replaces the ranges replaces only the user's own.
pub(super) fn spare_placed(settings: &Settings, ranges: &Rows, touches: &mut Vec<Touch>) {
    if settings.places_sites() {
        let is_placed = |slot: u32| !ranges.item(slot as usize).terms.pinned;
        touches.retain(|it| it.present || it.side == Side::Points || !is_placed(it.slot));
    }
}

pub(super) fn check_settings(settings: &Settings) -> Result<()> {
    if !settings.places_sites() {
        return Ok(());
    }
    settings.require_repair("candidates anywhere")?;
    let fault = match (settings.problem, settings.shape, settings.radius) {
        (Problem::Cover, Shape::Disk, None) => "needs a radius for the sites",
        (Problem::Cover, Shape::Disk, Some(radius))
            if settings.space == Space::Lonlat && radius < LEAST_RADIUS_ON_THE_GLOBE =>
        {
            "needs a radius of at least 0.001 on the globe; the radius is in metres"
        }
        _ if settings.need.is_some_and(|need| need > 1) => "takes no need above 1",
        (Problem::Cover, Shape::Disk | Shape::Square, _) => return Ok(()),
        _ => "applies only to problem cover with shape disk or square",
    };
    Err(Code::InvalidSettings.because(format!("candidates anywhere {fault}")))
}

/// Refuses a write of a range that is not pinned.
pub(super) fn check_write(settings: &Settings, write: &Write) -> Result<()> {
    let unpinned = match write {
        _ if !settings.places_sites() => None,
        Write::Upload { side: Side::Ranges, rows, .. } => {
            (0..rows.len()).find(|&row| !rows.item(row).terms.pinned).map(|row| rows.id(row))
        }
        _ => {
            let mut puts = write.ops().iter().filter(|op| op.side == Side::Ranges);
            let unpinned = puts.find(|op| op.item.as_ref().is_some_and(|it| !it.terms.pinned));
            unpinned.map(|op| op.id.as_str())
        }
    };
    let Some(id) = unpinned else { return Ok(()) };
    let range = if id.is_empty() { "a range".into() } else { format!("the range {}", quoted(id)) };
    Err(Code::InvalidItem.because(format!(
        "{range} is not pinned; with candidates anywhere the server places the sites, so put only \
         those that exist, and leave pinned out or make it true"
    )))
}

/// Refuses an image with a placed site that the engine could not have placed.
pub fn check_placed(image: &Image) -> Result<()> {
    let (settings, rows) = (&image.settings, &image.rows[Side::Ranges as usize]);
    let is_odd = |slot: &u32| {
        let Item { figure, terms, .. } = rows.item(*slot as usize);
        !terms.pinned && (terms.cost != 1.0 || figure[2] != settings.radius.unwrap_or_default())
    };
    match settings.places_sites().then(|| rows.occupied().find(is_odd)).flatten() {
        Some(slot) => Err(Code::InvalidSnapshot.because(format!(
            "the range {} is not pinned, so it must cost 1 and have the instance's radius",
            quoted(rows.id(slot as usize))
        ))),
        None => Ok(()),
    }
}
