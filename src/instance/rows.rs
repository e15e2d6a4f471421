//! Ids and items in flat arrays, with no allocation for each row.

use serde::{Serialize, Serializer};

use super::item::{Item, Schema};
use crate::core::geometry::polygon::Polygon;
use crate::core::{DemandTerms, Terms};

/// Strings by position, in one buffer. The empty string stands for none.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Ids {
    text: String,
    /// The start of each string, above [`Ids::LENGTH_BITS`] bits of length.
    spans: Vec<u64>,
    /// Bytes of `text` that no span refers to.
    waste: usize,
}

impl Ids {
    const LENGTH_BITS: u32 = 16;

    pub fn get(&self, position: usize) -> &str {
        &self.text[Self::range(self.spans[position])]
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = &str> {
        self.spans.iter().map(|&span| &self.text[Self::range(span)])
    }

    pub fn push(&mut self, id: &str) {
        let span = self.store(id);
        self.spans.push(span);
    }

    fn set(&mut self, position: usize, id: &str) {
        self.waste += self.length(position);
        self.spans[position] = self.store(id);
        // Compacting visits every span, so it waits for as much waste as pays for that.
        if self.waste > (self.text.len() / 2).max(self.spans.len()) {
            *self = self.iter().collect();
        }
    }

    /// The bytes of all its strings.
    pub fn bytes(&self) -> usize {
        self.text.len() - self.waste
    }

    fn length(&self, position: usize) -> usize {
        Self::range(self.spans[position]).len()
    }

    fn store(&mut self, id: &str) -> u64 {
        let span = (self.text.len() as u64) << Self::LENGTH_BITS | id.len() as u64;
        self.text.push_str(id);
        span
    }

    fn range(span: u64) -> std::ops::Range<usize> {
        let start = (span >> Self::LENGTH_BITS) as usize;
        start..start + (span & ((1 << Self::LENGTH_BITS) - 1)) as usize
    }
}

impl<T: AsRef<str>> FromIterator<T> for Ids {
    fn from_iter<I: IntoIterator<Item = T>>(ids: I) -> Self {
        let mut all = Self::default();
        ids.into_iter().for_each(|id| all.push(id.as_ref()));
        all
    }
}

impl Serialize for Ids {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.iter())
    }
}

/// Items of one side, by position. In an instance a position is a slot, and an empty id marks a
/// vacant one; in an upload it marks a row that needs a fresh id.
#[derive(Clone, Debug)]
pub struct Rows {
    ids: Ids,
    width: usize,
    figures: Vec<f64>,
    // These stop short of the last rows while those have the default, as in most instances all do.
    terms: Vec<Terms>,
    weights: Vec<f64>,
    needs: Vec<u8>,
    /// Each is a JSON object, or empty for none.
    properties: Ids,
    polygons: Vec<Option<Polygon>>,
    vertex_count: usize,
}

impl Rows {
    pub fn new(schema: &Schema) -> Self {
        let width = schema.figure().len();
        let (ids, figures, terms, weights, needs, properties, polygons) = Default::default();
        Self { ids, width, figures, terms, weights, needs, properties, polygons, vertex_count: 0 }
    }

    pub fn len(&self) -> usize {
        self.ids.spans.len()
    }

    pub fn id(&self, position: usize) -> &str {
        self.ids.get(position)
    }

    pub fn has_id(&self, position: usize) -> bool {
        position < self.len() && self.ids.length(position) > 0
    }

    /// The positions that have an id, in order.
    pub fn occupied(&self) -> impl Iterator<Item = u32> + '_ {
        (0..self.len() as u32).filter(|&position| self.has_id(position as usize))
    }

    pub fn item(&self, position: usize) -> Item {
        let mut figure = [0.0; 4];
        let numbers = &self.figures[position * self.width..][..self.width];
        figure.iter_mut().zip(numbers).for_each(|(place, &number)| *place = number);
        let mut demand_terms = DemandTerms::default();
        demand_terms.weight = self.weights.get(position).copied().unwrap_or(demand_terms.weight);
        demand_terms.need = self.needs.get(position).copied().unwrap_or(demand_terms.need);
        let terms = self.terms.get(position).copied().unwrap_or_default();
        Item {
            figure,
            polygon: self.polygons.get(position).cloned().flatten(),
            terms,
            demand_terms,
        }
    }

    /// Those of all its polygons.
    pub fn vertex_count(&self) -> usize {
        self.vertex_count
    }

    pub fn properties(&self, position: usize) -> &str {
        if position < self.properties.spans.len() { self.properties.get(position) } else { "" }
    }

    pub fn property_bytes(&self) -> usize {
        self.properties.bytes()
    }

    /// The bytes of all ids, figures, weights and properties.
    pub fn payload_bytes(&self, occupied: usize) -> usize {
        let numbers =
            occupied * self.width + self.weights.len().min(occupied) + 2 * self.vertex_count;
        self.ids.bytes() + self.property_bytes() + numbers * size_of::<f64>()
    }

    pub fn push(&mut self, id: &str, item: &Item) {
        self.ids.push(id);
        self.figures.extend_from_slice(&item.figure[..self.width]);
        self.set_terms(self.len() - 1, item);
        self.set_polygon(self.len() - 1, item.polygon.as_ref());
    }

    /// Writes a row, adding vacant ones before it if it lies past the end.
    pub fn set(&mut self, position: usize, id: &str, item: &Item) {
        while self.len() <= position {
            self.push("", &Item::default());
        }
        if self.id(position) != id {
            self.ids.set(position, id);
        }
        self.set_item(position, item);
    }

    pub fn set_item(&mut self, position: usize, item: &Item) {
        self.figures[position * self.width..][..self.width]
            .copy_from_slice(&item.figure[..self.width]);
        self.set_terms(position, item);
        self.set_polygon(position, item.polygon.as_ref());
    }

    /// Tells whether they differ from those that the row had. Setting its item leaves them alone.
    pub fn set_properties(&mut self, position: usize, properties: &str) -> bool {
        let old = self.properties(position);
        // With AVX-512, glibc takes hundreds of cycles to compare two empty strings, since they
        // point at no page.
        let differs = !(old.is_empty() && properties.is_empty()) && old != properties;
        if differs {
            let spans = &mut self.properties.spans;
            spans.resize(spans.len().max(position + 1), 0);
            self.properties.set(position, properties);
        }
        differs
    }

    pub fn vacate(&mut self, position: usize) {
        self.set_properties(position, "");
        self.ids.set(position, "");
        self.set_polygon(position, None);
    }

    fn set_polygon(&mut self, position: usize, polygon: Option<&Polygon>) {
        if polygon.is_some() && position >= self.polygons.len() {
            self.polygons.resize(position + 1, None);
        }
        if let Some(place) = self.polygons.get_mut(position) {
            let count = |it: Option<&Polygon>| it.map_or(0, |it| it.outline().vertices().len());
            self.vertex_count = self.vertex_count + count(polygon) - count(place.as_ref());
            *place = polygon.cloned();
        }
    }

    fn set_terms(&mut self, position: usize, item: &Item) {
        let (given, default) = (item.demand_terms, DemandTerms::default());
        set_sparsely(&mut self.terms, position, item.terms, Terms::default());
        set_sparsely(&mut self.weights, position, given.weight, default.weight);
        set_sparsely(&mut self.needs, position, given.need, default.need);
    }
}

/// Writes to a column that need not reach as far as the values that are the default.
fn set_sparsely<T: Copy + PartialEq>(column: &mut Vec<T>, position: usize, value: T, default: T) {
    if position >= column.len() && value != default {
        column.resize(position + 1, default);
    }
    if let Some(place) = column.get_mut(position) {
        *place = value;
    }
}
