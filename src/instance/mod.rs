//! An instance: settings, ids, validation and revisions around an engine. It does no I/O.

mod annotation;
mod answer;
mod anywhere;
mod apply;
mod changes;
mod curve;
mod diagnosis;
mod engine;
mod general;
mod item;
pub mod length;
pub mod links;
pub mod number;
mod patch;
mod pins;
pub mod polygon;
pub mod properties;
mod read;
mod rows;
pub mod settings;
mod solver;
mod staging;
mod table;
#[cfg(test)]
pub mod testing;
mod write;

use std::sync::Arc;

use serde::Serialize;
use utoipa::ToSchema;

pub use annotation::{Annotation, Note};
pub use answer::{Answer, Applied, MAX_REPORTED_CHANGES};
pub use anywhere::{Place, PlacedRange, check_placed};
pub use curve::{CurveItem, CurveSearch, Tradeoff};
pub use engine::Touch;
pub use item::{Draft, Field, Item, Schema, Side, check_id};
pub use patch::Patch;
pub use pins::check_pins;
pub use read::{List, Listing, Page};
pub use rows::{Ids, Rows};
pub use settings::Settings;
pub use table::IdIndex;
pub use write::{Op, Write};

use crate::core::Changes;
use crate::core::repair::{Marks, Optimizer};
use crate::error::{Code, Result, quoted};
use engine::{AnyRepair, Source};
use links::{LinkRows, Links};
use solver::Solver;
use table::Table;

/// The figures of the solution at one revision.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, ToSchema)]
pub struct Summary {
    /// How many writes the instance has taken.
    pub revision: u64,
    /// How many candidates are chosen, counting multiplicity.
    pub size: u64,
    /// Their total cost, which is `size` unless costs are set.
    #[serde(serialize_with = "number::serialize")]
    pub cost: f64,
    /// No solution costs less than this. With a target, none that meets it does. Null with a budget,
    /// and for the engines `bootstrap` and `local`.
    #[serde(serialize_with = "number::serialize_optional")]
    #[schema(required)]
    pub lower_bound: Option<f64>,
    /// Whether every demand can be served; with a target, whether that can be reached. True with a
    /// budget.
    pub feasible: bool,
    /// How many demands no candidate can serve. With `bootstrap` and `local`, null unless it is 0.
    #[schema(required)]
    pub uncovered: Option<u64>,
    /// How many demands the solution serves. Null, as the weights are, for `bootstrap` and `local`.
    #[schema(required)]
    pub served: Option<u64>,
    /// The weight of those demands.
    #[serde(serialize_with = "number::serialize_optional")]
    #[schema(required)]
    pub served_weight: Option<f64>,
    /// The weight of all demands.
    #[serde(serialize_with = "number::serialize_optional")]
    #[schema(required)]
    pub total_weight: Option<f64>,
    /// With a budget: no solution within it serves more weight than this. Else null.
    #[serde(serialize_with = "number::serialize_optional")]
    #[schema(required)]
    pub upper_bound: Option<f64>,
}

/// All that can be said of an instance in constant time.
#[derive(Clone, Debug)]
pub struct Status {
    pub settings: Settings,
    pub crs: Option<Arc<str>>,
    pub property_bytes: usize,
    pub guarantee: Option<f64>,
    pub points: usize,
    pub ranges: usize,
    pub links: usize,
    /// See [`Instance::edited`].
    pub edited: u64,
    pub summary: Summary,
}

/// An instance as plain data: what a checkpoint or a snapshot holds.
#[derive(Clone, Debug)]
pub struct Image {
    pub settings: Settings,
    pub crs: Option<Arc<str>>,
    pub revision: u64,
    /// By [`Side`].
    pub rows: [Rows; 2],
    /// Empty but for a table. Their ends are positions in `rows`.
    pub links: LinkRows,
    /// Empty for the paper's engines. Handles are positions in `rows`.
    pub marks: Marks,
    /// Where sites go anywhere: the number in the id of the last one that was placed.
    pub last_site: u64,
}

impl Image {
    pub fn empty(settings: Settings) -> Self {
        let rows = Side::BOTH.map(|side| Rows::new(&Schema::new(&settings, side)));
        Self {
            settings,
            crs: None,
            revision: 0,
            rows,
            links: LinkRows::default(),
            marks: Marks::default(),
            last_site: 0,
        }
    }

    /// See [`Instance::detail_count`].
    pub fn detail_count(&self) -> usize {
        self.links.len() + self.rows[Side::Ranges as usize].vertex_count()
    }
}

pub struct Instance {
    settings: Settings,
    /// In the plane, the first reference system that a file declared: `EPSG:27700`, or WKT.
    crs: Option<Arc<str>>,
    revision: u64,
    edited: u64,
    /// By [`Side`].
    tables: [Table; 2],
    links: Links,
    solver: Solver,
    /// See [`Image::last_site`].
    last_site: u64,
    /// The sites that restoring placed or closed.
    resited: Vec<Touch>,
}

impl Instance {
    /// Builds an instance, and tells whether its solution and certificate are the image's. If
    /// not, whoever follows the old ones must be told: see [`Instance::announce_rebuild`].
    pub fn restore(image: Image) -> (Self, bool) {
        let Image { settings, crs, revision, rows, links, marks, last_site } = image;
        let links = Links::new(links);
        let put_all = |side: Side| {
            rows[side as usize].occupied().map(move |slot| Touch { side, slot, present: true })
        };
        let touches: Vec<_> =
            put_all(settings.candidate_side()).chain(put_all(settings.demand_side())).collect();
        let source =
            Source { settings: &settings, rows: rows.each_ref(), links: &links, touches: &touches };
        let mut solver = Solver::new(&settings);
        let exact = match &mut solver {
            Solver::Repair(engine) => {
                engine.restore(&source, &marks);
                engine.marks() == marks
            }
            Solver::Paper(engine) => {
                engine.apply(&source);
                touches.is_empty()
            }
        };
        let (tables, mut resited) = (rows.map(Table::new), Vec::new());
        let mut instance = Self {
            settings,
            crs,
            revision,
            edited: revision,
            tables,
            links,
            solver,
            last_site,
            resited: Vec::new(),
        };
        instance.publish_sites(&mut resited);
        resited
            .iter()
            .filter(|it| !it.present)
            .for_each(|it| instance.tables[it.side as usize].remove(it.slot));
        let exact = exact && resited.is_empty();
        (Self { resited, ..instance }, exact)
    }

    /// Where sites go anywhere: gives rows to those that were placed, and returns the net change.
    fn publish_sites(&mut self, touches: &mut Vec<Touch>) -> Option<Changes> {
        let (engine, ranges) = (self.solver.siting()?, &mut self.tables[Side::Ranges as usize]);
        Some(anywhere::publish(engine, &self.settings, ranges, &mut self.last_site, touches))
    }

    pub fn last_site(&self) -> u64 {
        self.last_site
    }

    /// Makes a revision whose change is unknown, so that followers read the solution again.
    pub fn announce_rebuild(&mut self) -> Applied {
        self.revision += 1;
        let touches = std::mem::take(&mut self.resited);
        Applied { touches, ..Applied::new(self.answer(None), Changes::default()) }
    }

    pub fn image(&self) -> Image {
        let rows = self.tables.each_ref().map(|table| table.rows().clone());
        Image {
            settings: self.settings,
            crs: self.crs.clone(),
            revision: self.revision,
            rows,
            links: self.links.rows().clone(),
            marks: self.marks(),
            last_site: self.last_site,
        }
    }

    pub fn marks(&self) -> Marks {
        match &self.solver {
            Solver::Repair(engine) => engine.marks(),
            Solver::Paper(_) => Marks::default(),
        }
    }

    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    pub fn crs(&self) -> Option<&str> {
        self.crs.as_deref()
    }

    pub fn revision(&self) -> u64 {
        self.revision
    }

    /// The last revision that may have changed the problem, rather than only its solution.
    pub fn edited(&self) -> u64 {
        self.edited
    }

    pub fn rows(&self, side: Side) -> &Rows {
        self.table(side).rows()
    }

    pub fn holds(&self, side: Side, id: &str) -> bool {
        self.table(side).find(id).is_some()
    }

    pub fn item_count(&self) -> usize {
        self.tables.iter().map(Table::len).sum()
    }

    /// The links of a table, or the vertices of polygons: what takes room beside the items.
    pub fn detail_count(&self) -> usize {
        self.links.rows().len() + self.rows(Side::Ranges).vertex_count()
    }

    /// The items, and the slots that deleted ones have left for later ones.
    pub fn slot_count(&self) -> usize {
        self.tables.iter().map(|table| table.rows().len()).sum()
    }

    pub fn property_bytes(&self) -> usize {
        self.tables.iter().map(|table| table.rows().property_bytes()).sum()
    }

    /// The bytes of all ids, figures, properties and links.
    pub fn payload_bytes(&self) -> usize {
        const BYTES_A_LINK: usize = 10;
        let items = self.tables.iter().map(|table| table.rows().payload_bytes(table.len()));
        items.sum::<usize>() + BYTES_A_LINK * self.links.rows().len()
    }

    pub fn summary(&self) -> Summary {
        let figures = self.solver.engine().summary();
        Summary {
            revision: self.revision,
            size: figures.size,
            cost: figures.cost,
            lower_bound: figures.lower_bound,
            feasible: figures.feasible,
            uncovered: figures.uncovered,
            served: figures.served,
            served_weight: figures.served_weight,
            total_weight: figures.total_weight,
            upper_bound: figures.upper_bound,
        }
    }

    pub fn status(&self) -> Status {
        Status {
            settings: self.settings,
            crs: self.crs.clone(),
            property_bytes: self.property_bytes(),
            guarantee: self.solver.engine().guarantee(),
            points: self.table(Side::Points).len(),
            ranges: self.table(Side::Ranges).len(),
            links: self.links.rows().len(),
            edited: self.edited,
            summary: self.summary(),
        }
    }

    pub fn optimizer(&self) -> Result<Optimizer> {
        Ok(self.repair("optimize")?.optimizer())
    }

    fn table(&self, side: Side) -> &Table {
        &self.tables[side as usize]
    }

    fn find(&self, side: Side, id: &str) -> Result<u32> {
        self.table(side).find(id).ok_or_else(|| {
            Code::ItemNotFound.because(format!(
                "there is no {} with id {}",
                side.noun(),
                quoted(id)
            ))
        })
    }

    fn repair(&self, feature: &str) -> Result<&dyn AnyRepair> {
        match &self.solver {
            Solver::Repair(engine) => Ok(engine.as_ref()),
            Solver::Paper(_) => Err(settings::needs_repair(feature)),
        }
    }
}

pub fn check_name(name: &str) -> Result<()> {
    let allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"_.-".contains(&byte);
    if name.starts_with(|first: char| first.is_ascii_alphanumeric())
        && name.len() <= 64
        && name.bytes().all(allowed)
    {
        return Ok(());
    }
    Err(Code::InvalidName.because(format!(
        "{} is not a valid name: use 1 to 64 letters, digits, '_', '.' and '-', and start with a \
         letter or digit",
        quoted(name)
    )))
}
