//! Reads. Each copies what it needs, so that sorting and serialising hold up no write.

use std::collections::BinaryHeap;
use std::sync::Arc;

use super::annotation::{self, Annotation, Note};
use super::item::{Schema, Side};
use super::links::{Distance, LinkListing, LinkOp};
use super::rows::Rows;
use super::solver::Solver;
use super::{Instance, Summary};
use crate::core::{CandidateHandle, DemandHandle};
use crate::error::Result;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum List {
    Items(Side),
    Solution,
    Uncovered,
    Unserved,
    Assignment,
    Certificate,
}

/// The first `limit` ids after `after`, in byte order.
#[derive(Clone, Debug, Default)]
pub struct Page {
    pub after: Option<String>,
    pub limit: Option<usize>,
    /// Whether the solution's items say how much is assigned to them.
    pub with_load: bool,
    /// Whether the assignment and the certificate have properties, as the other lists always do.
    pub with_properties: bool,
}

/// Items of one revision, in no particular order.
#[derive(Debug)]
pub struct Listing {
    pub list: List,
    pub schema: Schema,
    pub crs: Option<Arc<str>>,
    pub summary: Summary,
    pub rows: Rows,
    pub annotations: Vec<Annotation>,
    /// The certificate's rate, where the instance has a goal.
    pub rate: Option<f64>,
    /// The last id of a page that is not the last.
    pub next: Option<String>,
}

impl Listing {
    /// What the list adds to a row's item, by name.
    pub fn notes(&self, row: usize) -> impl Iterator<Item = (&'static str, Note<'_>)> {
        self.annotations.iter().map(move |column| (column.name, column.get(row)))
    }

    pub fn property_bytes(&self) -> usize {
        self.annotations.iter().filter_map(Annotation::object_bytes).sum()
    }

    /// The rows in id order.
    pub fn order(&self) -> Vec<u32> {
        // Most comparisons end within eight bytes, without a trip to the ids' buffer.
        let prefix = |id: &str| {
            u64::from_be_bytes(std::array::from_fn(|at| *id.as_bytes().get(at).unwrap_or(&0)))
        };
        let id = |row: u32| self.rows.id(row as usize);
        let mut keys: Vec<_> =
            (0..self.rows.len() as u32).map(|row| (prefix(id(row)), row)).collect();
        keys.sort_unstable_by(|a, b| a.0.cmp(&b.0).then_with(|| id(a.1).cmp(id(b.1))));
        keys.into_iter().map(|(_, row)| row).collect()
    }
}

impl Instance {
    pub fn list(&self, list: List, page: &Page) -> Result<Listing> {
        let engine = self.solver.engine();
        let demands = self.settings.demand_side();
        let all = |side| self.rows(side).occupied().map(|slot| (slot, ()));
        let lacking = |handles: Vec<DemandHandle>| {
            let slots = handles.into_iter().map(|handle| (handle.0, ()));
            self.gather(list, demands, slots, page, |slots, _| annotation::shortfall(self, slots))
        };
        Ok(match list {
            List::Items(side) => self.gather(list, side, all(side), page, |_, _| Vec::new()),
            List::Solution => {
                let chosen = engine.solution().into_iter().map(|(handle, count)| (handle.0, count));
                self.gather(list, demands.other(), chosen, page, |slots, counts| {
                    let mut columns = vec![Annotation::numbers("multiplicity", counts)];
                    if page.with_load {
                        columns.extend(annotation::load(self, slots));
                    }
                    columns
                })
            }
            List::Uncovered => lacking(engine.uncovered()),
            List::Unserved => match &self.solver {
                Solver::Repair(engine) => lacking(engine.unserved()),
                // These serve all that can be served.
                Solver::Paper(engine) => lacking(engine.uncovered()),
            },
            List::Assignment => self.gather(list, demands, all(demands), page, |slots, _| {
                annotation::assignment(self, slots, page.with_properties)
            }),
            List::Certificate => {
                let marks = self.repair("a certificate")?.marks();
                let rate = self.settings.has_goal().then_some(marks.rate);
                let weights = marks.weights.into_iter().map(|(handle, weight)| (handle.0, weight));
                let annotate = |_: &[u32], weights| vec![Annotation::numbers("weight", weights)];
                Listing { rate, ..self.gather(list, demands, weights, page, annotate) }
            }
        })
    }

    /// A listing of one item, with its multiplicity or its server.
    pub fn item(&self, side: Side, id: &str) -> Result<Listing> {
        let slot = self.find(side, id)?;
        let annotation = if side == self.settings.candidate_side() {
            Annotation::numbers("multiplicity", [self.multiplicity(id)?])
        } else {
            annotation::served_by(self, &annotation::nearest_servers(self, &[slot]))
        };
        let only = [(slot, ())].into_iter();
        Ok(self.gather(List::Items(side), side, only, &Page::default(), |_, _| vec![annotation]))
    }

    pub fn list_links(&self, page: &Page) -> Result<LinkListing> {
        self.settings.require_table()?;
        let (version, items) = ((self.settings, self.revision), Side::BOTH.map(|it| self.rows(it)));
        LinkListing::gather(version, items, self.links.rows(), page.after.as_deref(), page.limit)
    }

    /// The distance of the link that an op names.
    pub fn link(&self, op: &LinkOp) -> Result<Distance> {
        self.settings.require_table()?;
        op.check_stored(&self.tables, &self.links)?;
        let (point, range) = op.slots(&self.tables).expect("a link has its ends");
        Ok(self.links.rows().distance(point, range))
    }

    pub fn multiplicity(&self, id: &str) -> Result<u32> {
        let slot = self.find(self.settings.candidate_side(), id)?;
        Ok(self.solver.engine().multiplicity(CandidateHandle(slot)))
    }

    /// Copies the page's share of `members`, each a slot with a value for `annotate`.
    fn gather<T: Copy>(
        &self,
        list: List,
        side: Side,
        members: impl Iterator<Item = (u32, T)>,
        page: &Page,
        annotate: impl FnOnce(&[u32], Vec<T>) -> Vec<Annotation>,
    ) -> Listing {
        let source = self.rows(side);
        let id = |slot: u32| source.id(slot as usize);
        let after = page.after.as_deref().unwrap_or_default();
        let mut members: Vec<_> = members.filter(|&(slot, _)| id(slot) > after).collect();
        let mut next = None;
        if let Some(limit) = page.limit.filter(|&limit| limit < members.len()) {
            let last = nth_least(members.iter().map(|&(slot, _)| id(slot)), limit);
            members.retain(|&(slot, _)| id(slot) <= last);
            next = Some(last.to_owned());
        }
        let (slots, values): (Vec<_>, Vec<_>) = members.into_iter().unzip();
        let schema = Schema::new(&self.settings, side);
        let mut rows = Rows::new(&schema);
        slots.iter().for_each(|&slot| rows.push(id(slot), &source.item(slot as usize)));
        let mut annotations = annotate(&slots, values);
        let shows_properties = match list {
            List::Assignment => false,
            List::Certificate => page.with_properties,
            _ => true,
        };
        if shows_properties && source.property_bytes() > 0 {
            let slots = slots.iter().copied().map(Some);
            annotations.push(Annotation::properties("properties", source, slots, ""));
        }
        Listing {
            list,
            schema,
            crs: self.crs.clone(),
            summary: self.summary(),
            rows,
            annotations,
            rate: None,
            next,
        }
    }
}

/// The greatest of the `count` least ids, in one pass.
fn nth_least<'a>(mut ids: impl Iterator<Item = &'a str>, count: usize) -> &'a str {
    let mut least: BinaryHeap<_> = ids.by_ref().take(count).collect();
    for id in ids {
        if let Some(mut greatest) = least.peek_mut().filter(|greatest| id < **greatest) {
            *greatest = id;
        }
    }
    least.pop().unwrap_or_default()
}
