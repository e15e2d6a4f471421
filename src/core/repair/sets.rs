//! Small structures on dense indices.

use crate::core::index::grid::prefetch;

/// A value for each handle. It stops short of the last handles while they have the default, as all
/// do in most instances.
#[derive(Clone)]
pub struct ByHandle<T> {
    values: Vec<T>,
    default: T,
}

impl<T: Copy + PartialEq> ByHandle<T> {
    pub const fn new(default: T) -> Self {
        Self { values: Vec::new(), default }
    }

    #[inline]
    pub fn get(&self, handle: u32) -> T {
        self.values.get(handle as usize).copied().unwrap_or(self.default)
    }

    /// Returns the old value.
    #[inline]
    pub fn set(&mut self, handle: u32, value: T) -> T {
        match self.values.get_mut(handle as usize) {
            Some(place) => std::mem::replace(place, value),
            None => self.grow(handle as usize, value),
        }
    }

    /// Starts loading these handles' values, so that the waits for them overlap.
    pub fn prefetch(&self, handles: impl Iterator<Item = u32>) {
        let values = handles.filter_map(|handle| self.values.get(handle as usize));
        values.for_each(|value| prefetch(std::slice::from_ref(value)));
    }

    /// Whether no value but the default was ever set.
    pub fn is_untouched(&self) -> bool {
        self.values.is_empty()
    }

    /// The handles whose values are not the default, in rising order.
    pub fn iter(&self) -> impl Iterator<Item = (u32, T)> {
        (0..).zip(self.values.iter().copied()).filter(|&(_, value)| value != self.default)
    }

    #[cold]
    fn grow(&mut self, slot: usize, value: T) -> T {
        if value != self.default {
            // Doubling would waste a quarter of the engine's memory.
            self.values.reserve_exact(slot + slot / 8 + 16 - self.values.len());
            self.values.resize(self.values.capacity(), self.default);
            self.values[slot] = value;
        }
        self.default
    }
}

impl<T: Copy + Default + PartialEq> Default for ByHandle<T> {
    fn default() -> Self {
        Self::new(T::default())
    }
}

impl<T: Copy + Default + PartialEq> FromIterator<(u32, T)> for ByHandle<T> {
    fn from_iter<I: IntoIterator<Item = (u32, T)>>(values: I) -> Self {
        let mut all = Self::default();
        values.into_iter().for_each(|(handle, value)| _ = all.set(handle, value));
        all
    }
}

/// Gives dense numbers to a few of many indices, and forgets them in time linear in the few.
#[derive(Clone, Default)]
pub struct Numbering {
    /// One more than each number, so that 0 means none.
    successors: ByHandle<u32>,
    originals: Vec<u32>,
}

impl Numbering {
    /// The index's number, which is the next free one if it had none.
    #[inline]
    pub fn enter(&mut self, index: u32) -> u32 {
        self.get(index).unwrap_or_else(|| {
            self.originals.push(index);
            self.successors.set(index, self.originals.len() as u32);
            self.originals.len() as u32 - 1
        })
    }

    #[inline]
    pub fn get(&self, index: u32) -> Option<u32> {
        self.successors.get(index).checked_sub(1)
    }

    pub fn len(&self) -> usize {
        self.originals.len()
    }

    /// The index that has each number.
    pub fn originals(&self) -> &[u32] {
        &self.originals
    }

    pub fn clear(&mut self) {
        self.originals.drain(..).for_each(|index| _ = self.successors.set(index, 0));
    }
}

/// Union and find.
pub struct DisjointSets(Vec<u32>);

impl DisjointSets {
    pub fn new(count: usize) -> Self {
        Self((0..count as u32).collect())
    }

    fn root(&mut self, mut member: u32) -> u32 {
        while self.0[member as usize] != member {
            self.0[member as usize] = self.0[self.0[member as usize] as usize];
            member = self.0[member as usize];
        }
        member
    }

    pub fn join(&mut self, one: u32, other: u32) {
        let (one, other) = (self.root(one), self.root(other));
        self.0[one.max(other) as usize] = one.min(other);
    }

    /// These members by set, in the order given.
    pub fn groups(mut self, members: impl Iterator<Item = u32>) -> Vec<Vec<u32>> {
        let (mut roots, mut groups) = (Numbering::default(), Vec::new());
        for member in members {
            let group = roots.enter(self.root(member)) as usize;
            groups.resize_with(roots.len(), Vec::new);
            groups[group].push(member);
        }
        groups
    }
}

/// Indices by falling key: a tournament tree, in which each node holds the greatest key below it.
#[derive(Clone, Default)]
pub struct Ranking(Vec<f64>);

impl Ranking {
    const ABSENT: f64 = f64::NEG_INFINITY;

    pub fn get(&self, index: u32) -> Option<f64> {
        self.0.get(self.0.len() / 2 + index as usize).copied().filter(|&key| key != Self::ABSENT)
    }

    pub fn set(&mut self, index: u32, key: Option<f64>) {
        if index as usize >= self.0.len() / 2 {
            self.grow((index as usize + 1).next_power_of_two());
        }
        let (mut node, mut key) = (self.0.len() / 2 + index as usize, key.unwrap_or(Self::ABSENT));
        while node > 0 && self.0[node] != key {
            self.0[node] = key;
            (node, key) = (node / 2, key.max(self.0[node ^ 1]));
        }
    }

    /// The indices with their keys, each in O(log n).
    pub fn iter(&self) -> impl Iterator<Item = (u32, f64)> {
        let leaves = self.0.len() / 2;
        let mut waiting = Vec::from_iter((leaves > 0).then_some(1));
        std::iter::from_fn(move || {
            let best = (0..waiting.len())
                .max_by(|&a, &b| f64::total_cmp(&self.0[waiting[a]], &self.0[waiting[b]]))?;
            let mut node = waiting.swap_remove(best);
            while node < leaves {
                node = 2 * node + usize::from(self.0[2 * node + 1] > self.0[2 * node]);
                waiting.push(node ^ 1);
            }
            (self.0[node] != Self::ABSENT).then(|| ((node - leaves) as u32, self.0[node]))
        })
    }

    fn grow(&mut self, leaves: usize) {
        let old = std::mem::replace(&mut self.0, vec![Self::ABSENT; 2 * leaves]);
        self.0[leaves..][..old.len() / 2].copy_from_slice(&old[old.len() / 2..]);
        for node in (1..leaves).rev() {
            self.0[node] = self.0[2 * node].max(self.0[2 * node + 1]);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    #[test]
    fn a_ranking_agrees_with_sorting() {
        let mut random = fastrand::Rng::with_seed(1);
        let (mut ranking, mut model) = (Ranking::default(), BTreeMap::new());
        for step in 0..2000 {
            let (index, key) = (random.u32(..1 + step / 40), f64::from(random.i32(-5..5)));
            let key = (random.u32(..3) > 0).then_some(key);
            ranking.set(index, key);
            model.insert(index, key);
            let ranked = Vec::from_iter(ranking.iter());
            assert!(ranked.is_sorted_by(|a, b| a.1 >= b.1) && ranking.get(index) == key);
            assert!(ranked.iter().all(|&(index, key)| model[&index] == Some(key)));
            assert_eq!(ranked.len(), model.values().flatten().count());
        }
    }
}
