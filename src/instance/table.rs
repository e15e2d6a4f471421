//! The items of one side, found by id. An item's slot is its handle in the engine.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use super::item::Item;
use super::rows::Rows;

/// Finds positions of a [`Rows`] by id, without a second copy of the ids.
#[derive(Debug, Default)]
pub struct IdIndex {
    positions: HashTable<u32>,
    hasher: RandomState,
}

impl IdIndex {
    pub fn find(&self, rows: &Rows, id: &str) -> Option<u32> {
        let hash = self.hasher.hash_one(id);
        self.positions.find(hash, |&position| rows.id(position as usize) == id).copied()
    }

    /// Adds a position whose id the index does not hold yet.
    pub fn insert(&mut self, rows: &Rows, position: u32) {
        self.reserve(rows, 1);
        let hash = |&position: &u32| self.hasher.hash_one(rows.id(position as usize));
        self.positions.insert_unique(hash(&position), position, hash);
    }

    /// The table would grow by itself, but would read the ids in random order, at a cache miss each.
    fn reserve(&mut self, rows: &Rows, additional: usize) {
        let held = self.positions.len();
        if held + additional <= self.positions.capacity() {
            return;
        }
        let mut positions = Vec::from_iter(std::mem::take(&mut self.positions));
        positions.sort_unstable();
        // Removals use up capacity too, so there must be room for many before the next time.
        self.positions = HashTable::with_capacity(held + additional.max(held / 4));
        positions.into_iter().for_each(|position| self.insert(rows, position));
    }

    fn remove(&mut self, rows: &Rows, position: u32) {
        let hash = self.hasher.hash_one(rows.id(position as usize));
        if let Ok(entry) = self.positions.find_entry(hash, |&other| other == position) {
            entry.remove();
        }
    }
}

#[derive(Debug)]
pub struct Table {
    rows: Rows,
    index: IdIndex,
    vacant: Vec<u32>,
    /// The slots whose properties this write has changed. No engine hears of them.
    relabelled: Vec<u32>,
}

impl Table {
    /// Indexes rows whose ids are distinct.
    pub fn new(rows: Rows) -> Self {
        let (index, vacant, relabelled) = Default::default();
        let mut table = Self { rows, index, vacant, relabelled };
        table.index.reserve(&table.rows, table.rows.len());
        for slot in (0..table.rows.len() as u32).rev() {
            if table.rows.has_id(slot as usize) {
                table.index.insert(&table.rows, slot);
            } else {
                table.vacant.push(slot);
            }
        }
        table
    }

    /// The same for a write that brings a side its first items.
    pub fn written(rows: Rows) -> Self {
        let is_labelled = |&slot: &u32| !rows.properties(slot as usize).is_empty();
        Self { relabelled: rows.occupied().filter(is_labelled).collect(), ..Self::new(rows) }
    }

    pub fn len(&self) -> usize {
        self.index.positions.len()
    }

    pub fn rows(&self) -> &Rows {
        &self.rows
    }

    pub fn find(&self, id: &str) -> Option<u32> {
        self.index.find(&self.rows, id)
    }

    /// Makes room for this many items in all.
    pub fn reserve(&mut self, total: usize) {
        self.index.reserve(&self.rows, total.saturating_sub(self.len()));
    }

    /// Adds an item under an id that the table does not hold, and returns its slot.
    pub fn insert(&mut self, id: &str, item: &Item) -> u32 {
        let slot = self.vacant.pop().unwrap_or(self.rows.len() as u32);
        self.rows.set(slot as usize, id, item);
        self.index.insert(&self.rows, slot);
        slot
    }

    /// Replaces the item in a slot, and tells whether it differs, if only in the sign of a zero.
    pub fn replace(&mut self, slot: u32, item: &Item) -> bool {
        let old = self.rows.item(slot as usize);
        self.rows.set_item(slot as usize, item);
        old != *item || old.figure.map(f64::to_bits) != item.figure.map(f64::to_bits)
    }

    pub fn set_properties(&mut self, slot: u32, properties: &str) {
        if self.rows.set_properties(slot as usize, properties) {
            self.relabelled.push(slot);
        }
    }

    /// The items that remain, and whose properties have changed since the last call.
    pub fn take_relabelled(&mut self) -> Vec<u32> {
        let mut slots = std::mem::take(&mut self.relabelled);
        slots.retain(|&slot| self.rows.has_id(slot as usize));
        slots
    }

    pub fn remove(&mut self, slot: u32) {
        self.index.remove(&self.rows, slot);
        self.rows.vacate(slot as usize);
        self.vacant.push(slot);
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;
    use crate::core::Terms;
    use crate::instance::{Schema, Side, testing};

    #[test]
    fn agrees_with_a_map_through_churn_and_reindexing() {
        let schema = Schema::new(&testing::settings(r#"{"shape": "square"}"#), Side::Ranges);
        let mut table = Table::new(Rows::new(&schema));
        let mut model = BTreeMap::new();
        let mut random = fastrand::Rng::with_seed(4);
        for step in 0..5000 {
            let id = "é".repeat(random.usize(..4)) + &random.u32(..20).to_string();
            let terms = Terms { cost: f64::from(random.u8(1..3)), pinned: false };
            let item =
                Item { figure: [random.f64(), random.f64(), 0.0, 0.0], terms, ..Item::default() };
            match (table.find(&id), random.bool()) {
                (Some(slot), true) => {
                    table.remove(slot);
                    model.remove(&id);
                    continue;
                }
                (Some(slot), false) => assert!(table.replace(slot, &item)),
                (None, _) => _ = table.insert(&id, &item),
            }
            model.insert(id, item);
            if step % 500 == 0 {
                table = Table::new(table.rows().clone());
            }
            let rows = table.rows();
            let held = rows.occupied().map(|s| (rows.id(s as usize).into(), rows.item(s as usize)));
            assert_eq!(held.collect::<BTreeMap<String, _>>(), model);
            assert_eq!(table.len(), model.len());
            assert!(rows.len() <= 80, "vacant slots are used again");
        }
    }
}
