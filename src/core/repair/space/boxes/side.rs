//! The items of one side, found by place or by handle.

use crate::core::index::grid::{Bounded, Entry, Grid};

#[derive(Clone)]
pub struct Side<T: Bounded> {
    pub grid: Grid<T>,
    /// By handle. Kept apart from `present`, since an `Option` would take half as much again.
    items: Vec<T>,
    present: Vec<bool>,
}

impl<T: Bounded> Side<T> {
    pub fn new() -> Self {
        Self { grid: Grid::default(), items: Vec::new(), present: Vec::new() }
    }

    pub fn get(&self, handle: u32) -> Option<&T> {
        self.present.get(handle as usize)?.then(|| &self.items[handle as usize])
    }

    /// An item that is present.
    #[inline]
    pub fn item(&self, handle: u32) -> &T {
        debug_assert!(self.present[handle as usize]);
        &self.items[handle as usize]
    }

    pub fn handles(&self) -> Vec<u32> {
        let mut handles = Vec::with_capacity(self.grid.len());
        handles.extend(self.grid.iter().map(|entry| entry.handle));
        handles
    }

    /// Takes out the item that has this handle, and notes the new one. The caller must put the
    /// entry that comes back into the grid.
    #[must_use]
    pub fn replace(&mut self, handle: u32, new: Option<T>) -> Option<Entry<T>> {
        let slot = handle as usize;
        if self.get(handle).is_some() {
            self.grid.remove(&self.items[slot], handle);
            self.present[slot] = false;
        }
        let item = new?;
        if slot >= self.items.len() {
            if slot >= self.items.capacity() {
                self.items.reserve_exact(slot + slot / 16 + 4 - self.items.len());
            }
            self.items.resize(slot + 1, item.clone());
            self.present.resize(slot + 1, false);
        }
        (self.items[slot], self.present[slot]) = (item.clone(), true);
        Some(Entry { item, handle })
    }

    /// Panics unless a grid is sound, and holds the items of exactly these sorted handles.
    pub fn assert_indexed<const CELL: usize>(&self, grid: &Grid<T, CELL>, handles: &[u32]) {
        grid.assert_consistent();
        assert!(grid.iter().all(|entry| self.get(entry.handle) == Some(&entry.item)));
        let mut indexed = Vec::from_iter(grid.iter().map(|entry| entry.handle));
        indexed.sort_unstable();
        assert_eq!(indexed, handles);
    }

    pub fn assert_consistent(&self) {
        let present = (0..self.present.len() as u32).filter(|&it| self.present[it as usize]);
        self.assert_indexed(&self.grid, &Vec::from_iter(present));
    }
}
