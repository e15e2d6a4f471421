//! The spatial index: a grid whose cells are halved until each holds few entries.
//!
//! Entries are stored by cell, and every cell knows the tight box around its own. The cuts depend
//! on the entries alone and not on their order (see [`cut`]), so the tree needs no rebalancing,
//! and takes clusters, duplicates and ranges of any size alike.

mod bounded;
mod bounds;
mod cut;
mod hull;
mod prefetch;
mod sieve;
#[cfg(test)]
mod tests;

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::ControlFlow::{self, Break, Continue};

pub(crate) use bounded::Bounded;
pub(crate) use bounds::{Axes, Bounds};
use cut::{Cut, Keys};
pub(crate) use hull::Hull;
pub(crate) use prefetch::{PREFETCHED, load as prefetch};
pub(crate) use sieve::Sieve;

/// A cell's room grows and shrinks by this many entries, since doubling would waste a third.
const ROOM_STEP: usize = 6;

/// A point or range, with a handle that is unique in its grid.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Entry<T> {
    pub item: T,
    pub handle: u32,
}

#[derive(Clone)]
struct Node<T: Bounded> {
    hull: Hull<T>,
    content: Content<T>,
}

#[derive(Clone)]
enum Content<T> {
    /// Never empty while it is in the tree.
    Cell(Vec<Entry<T>>),
    /// The cut, and the first of two adjacent nodes.
    Halves(Cut, u32),
}

impl<T: Bounded> Node<T> {
    fn cell(entries: Vec<Entry<T>>) -> Self {
        let hull = Hull::spanning(entries.iter().map(|entry| &entry.item));
        Self { hull, content: Content::Cell(entries) }
    }
}

/// A set of entries, at most `CELL` to a cell. Small cells suit a grid that is mostly searched at
/// single points; large ones save memory. An empty grid allocates nothing.
#[derive(Clone)]
pub(crate) struct Grid<T: Bounded, const CELL: usize = 48> {
    /// The root comes first.
    nodes: Vec<Node<T>>,
    unused_pairs: Vec<u32>,
    len: usize,
}

impl<T: Bounded, const CELL: usize> Default for Grid<T, CELL> {
    fn default() -> Self {
        Self { nodes: Vec::new(), unused_pairs: Vec::new(), len: 0 }
    }
}

impl<T: Bounded, const CELL: usize> Grid<T, CELL> {
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// Adds entries, and builds the grid anew where that is quicker than adding each.
    pub fn extend(&mut self, mut entries: Vec<Entry<T>>) {
        if entries.len() <= CELL.max(self.len / 2) {
            return entries.into_iter().for_each(|entry| self.insert(entry));
        }
        entries.reserve_exact(self.len);
        entries.extend(self.iter().cloned());
        *self = Self { len: entries.len(), ..Self::default() };
        self.nodes.push(Node::cell(Vec::new()));
        self.build(0, &mut entries);
        self.nodes.shrink_to_fit();
    }

    pub fn insert(&mut self, entry: Entry<T>) {
        self.len += 1;
        if self.nodes.is_empty() {
            return self.nodes = vec![Node::cell(vec![entry])];
        }
        let (keys, hull) = (Keys::of(&entry), Hull::of(&entry.item));
        let parting = Cut::among([&entry, &self.cell(self.locate(&keys))[0]]);
        let mut at = 0;
        loop {
            let node = &mut self.nodes[at];
            let grown = node.hull.union(&hull);
            match &mut node.content {
                Content::Halves(cut, first) if cut.rank > parting.rank => {
                    node.hull = grown;
                    at = *first as usize + cut.side(&keys);
                }
                // The entry lies outside the cell that this node halves.
                Content::Halves(..) => {
                    let first = self.new_pair();
                    let side = parting.side(&keys);
                    self.nodes[first + side] = Node::cell(vec![entry]);
                    self.nodes.swap(at, first + 1 - side);
                    let content = Content::Halves(parting, first as u32);
                    return self.nodes[at] = Node { hull: grown, content };
                }
                Content::Cell(entries) => {
                    node.hull = grown;
                    if entries.len() == entries.capacity() {
                        entries.reserve_exact(ROOM_STEP);
                    }
                    entries.push(entry);
                    if entries.len() > CELL {
                        let mut entries = std::mem::take(entries);
                        self.build(at, &mut entries);
                    }
                    return;
                }
            }
        }
    }

    /// Takes out an entry that is present.
    pub fn remove(&mut self, item: &T, handle: u32) {
        self.remove_below(0, &Keys::new(item, handle), handle);
        self.len -= 1;
        if self.len == 0 {
            *self = Self::default();
        }
    }

    /// Says whether the node changed in a way that its parent must follow.
    fn remove_below(&mut self, at: usize, keys: &Keys, handle: u32) -> bool {
        let node = &mut self.nodes[at];
        match &mut node.content {
            Content::Cell(entries) => {
                prefetch::load(entries);
                let position = entries.iter().position(|entry| entry.handle == handle);
                let entry = entries.swap_remove(position.expect("the entry is present"));
                if entries.capacity() > entries.len() + 2 * ROOM_STEP {
                    entries.shrink_to(entries.len() + ROOM_STEP / 2);
                }
                let (sparse, shrunk) =
                    (entries.len() < CELL / 3, !node.hull.bounds.surrounds(&entry.item.bounds()));
                if shrunk {
                    *node = Node::cell(std::mem::take(entries));
                }
                sparse || shrunk
            }
            &mut Content::Halves(cut, first) => {
                self.remove_below(first as usize + cut.side(keys), keys, handle)
                    && self.follow_halves(at, first as usize)
            }
        }
    }

    /// Tightens a node's box, joins its halves if they hold little, and says whether it changed.
    fn follow_halves(&mut self, at: usize, first: usize) -> bool {
        let [low, high] = self.nodes.get_disjoint_mut([first, first + 1]).expect("a pair");
        let hull = low.hull.union(&high.hull);
        let kept = match (&mut low.content, &mut high.content) {
            (Content::Cell(entries), _) if entries.is_empty() => first + 1,
            (_, Content::Cell(entries)) if entries.is_empty() => first,
            (Content::Cell(entries), Content::Cell(more))
                if entries.len() + more.len() <= CELL * 2 / 3 =>
            {
                entries.reserve_exact(more.len());
                entries.append(more);
                first
            }
            _ => return std::mem::replace(&mut self.nodes[at].hull, hull) != hull,
        };
        self.nodes.swap(at, kept);
        self.nodes[at].hull = hull;
        self.nodes[first..first + 2].fill_with(|| Node::cell(Vec::new()));
        self.unused_pairs.push(first as u32);
        true
    }

    /// Makes a node the root of a tree of these entries, and returns their hull.
    fn build(&mut self, at: usize, entries: &mut [Entry<T>]) -> Hull<T> {
        self.nodes[at] = if entries.len() <= CELL {
            Node::cell(entries.to_vec())
        } else {
            let (cut, first) = (Cut::among(&*entries), self.new_pair());
            let (low, high) = partition(entries, &cut);
            let hull = self.build(first, low).union(&self.build(first + 1, high));
            Node { hull, content: Content::Halves(cut, first as u32) }
        };
        self.nodes[at].hull
    }

    fn new_pair(&mut self) -> usize {
        self.unused_pairs.pop().map(|first| first as usize).unwrap_or_else(|| {
            if self.nodes.len() + 2 > self.nodes.capacity() {
                self.nodes.reserve_exact(2 + self.nodes.len() / 8);
            }
            self.nodes.extend([Node::cell(Vec::new()), Node::cell(Vec::new())]);
            self.nodes.len() - 2
        })
    }

    /// The cell that the cuts lead these keys to.
    fn locate(&self, keys: &Keys) -> usize {
        let mut at = 0;
        while let Content::Halves(cut, first) = &self.nodes[at].content {
            at = *first as usize + cut.side(keys);
        }
        at
    }

    fn cell(&self, at: usize) -> &[Entry<T>] {
        match &self.nodes[at].content {
            Content::Cell(entries) => entries,
            Content::Halves(..) => &[],
        }
    }

    /// Every entry. Entries that follow each other tend to lie close together.
    pub fn iter(&self) -> impl Iterator<Item = &Entry<T>> {
        // Not `cells`, which would prefetch far more than the cache holds.
        let mut cells = Vec::new();
        let _: ControlFlow<()> = self.visit_nodes(
            |_| true,
            |at| {
                cells.push(self.cell(at));
                Continue(())
            },
        );
        cells.into_iter().flatten()
    }

    /// The cells whose hulls pass a test. A hull around one that passes must pass too.
    pub fn cells(&self, test: impl Fn(&Hull<T>) -> bool) -> Vec<&[Entry<T>]> {
        let mut cells = Vec::with_capacity(self.nodes.len().min(64));
        let _: ControlFlow<()> = self.visit_cells(test, |_, cell| {
            cells.push(cell);
            Continue(())
        });
        cells
    }

    /// Like [`Grid::cells`], but may stop early.
    #[inline]
    pub fn visit_cells<'a, B>(
        &'a self,
        test: impl Fn(&Hull<T>) -> bool,
        mut visit: impl FnMut(&Hull<T>, &'a [Entry<T>]) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        self.visit_nodes(test, |at| {
            prefetch::load(self.cell(at));
            visit(&self.nodes[at].hull, self.cell(at))
        })
    }

    /// The first entry that passes a test, among those in the cells that may meet a region.
    #[inline]
    pub fn find<'a, U: Bounded<Axes = T::Axes>>(
        &'a self,
        region: &Hull<U>,
        mut test: impl FnMut(&'a Entry<T>) -> bool,
    ) -> Option<&'a Entry<T>> {
        let found = self.visit_cells(
            |hull| hull.may_meet(region),
            |_, cell| cell.iter().find(|entry| test(entry)).map_or(Continue(()), Break),
        );
        found.break_value()
    }

    /// The handles of all such entries.
    #[inline]
    pub fn filter<U: Bounded<Axes = T::Axes>>(
        &self,
        region: &Hull<U>,
        test: impl Fn(&T) -> bool,
    ) -> Vec<u32> {
        let mut found = Vec::new();
        let _: ControlFlow<()> = self.visit_cells(
            |hull| hull.may_meet(region),
            |_, cell| {
                let mut count = found.len();
                found.reserve(2 * CELL);
                found.resize(count + cell.len(), 0);
                // Every handle is written, to spare a branch that cannot be predicted.
                for entry in cell {
                    found[count] = entry.handle;
                    count += usize::from(test(&entry.item));
                }
                found.truncate(count);
                Continue(())
            },
        );
        found
    }

    /// Up to `count` entries that pass a test, nearest to a point first.
    pub fn nearest(
        &self,
        point: &T::Axes,
        count: usize,
        mut test: impl FnMut(&Entry<T>) -> bool,
    ) -> Vec<&Entry<T>> {
        let mut found: Vec<(f64, &Entry<T>)> = Vec::with_capacity(count + 1);
        let mut limit = f64::INFINITY;
        let mut waiting = Vec::with_capacity(32);
        waiting.extend((!self.is_empty() && count > 0).then_some((0.0, 0)));
        while let Some((distance, at)) = waiting.pop() {
            match &self.nodes[at].content {
                _ if distance >= limit => {}
                &Content::Halves(_, first) => {
                    let half = |at: usize| (self.nodes[at].hull.bounds.distance(point), at);
                    let halves = [half(first as usize), half(first as usize + 1)];
                    let nearer = usize::from(halves[1].0 < halves[0].0);
                    waiting.extend([halves[1 - nearer], halves[nearer]]);
                }
                Content::Cell(entries) => {
                    prefetch::load(entries);
                    for entry in entries {
                        let distance = entry.item.location().distance(point);
                        if distance < limit && test(entry) {
                            let rank = found.partition_point(|other| other.0 <= distance);
                            found.insert(rank, (distance, entry));
                            found.truncate(count);
                            limit = found.get(count - 1).map_or(limit, |last| last.0);
                        }
                    }
                }
            }
        }
        found.into_iter().map(|(_, entry)| entry).collect()
    }

    /// The fewest cells nearest to a point that hold `count` entries, in the order of [`Grid::iter`].
    pub fn cells_near(&self, point: &T::Axes, count: usize) -> Vec<&[Entry<T>]> {
        // Distances are not negative, so they order as their bits. A path sorts as the tree does.
        let mut waiting =
            BinaryHeap::from_iter((!self.is_empty()).then_some((Reverse(0), 0, 0, 0)));
        let (mut cells, mut held) = (Vec::new(), 0);
        while let Some((_, depth, path, at)) = waiting.pop().filter(|_| held < count) {
            match &self.nodes[at].content {
                &Content::Halves(_, first) => waiting.extend([0, 1].map(|half| {
                    let at = first as usize + half;
                    let distance = self.nodes[at].hull.bounds.distance(point).to_bits();
                    let turn = ((half as u128) << 127).unbounded_shr(depth);
                    (Reverse(distance), depth + 1, path | turn, at)
                })),
                Content::Cell(entries) => {
                    cells.push((path, entries.as_slice()));
                    held += entries.len();
                }
            }
        }
        cells.sort_by_key(|&(path, _)| path);
        cells.into_iter().map(|(_, cell)| cell).collect()
    }

    /// Starts loading the cells where these items lie, going down all their paths in step.
    pub fn prefetch<'a, U: Bounded<Axes = T::Axes>>(&self, items: impl Iterator<Item = &'a U>) {
        if self.len < prefetch::CACHED {
            return;
        }
        let mut paths = [(Keys::default(), 0); PREFETCHED];
        let count =
            paths.iter_mut().zip(items).map(|(path, item)| path.0 = Keys::new(item, 0)).count();
        let mut descending = count > 1;
        while descending {
            descending = false;
            for (keys, at) in &mut paths[..count] {
                if let Content::Halves(cut, first) = &self.nodes[*at].content {
                    *at = *first as usize + cut.side(keys);
                    prefetch::load(&self.nodes[*first as usize..][..2]);
                    descending = true;
                }
            }
        }
        paths[..count].iter().for_each(|&(_, at)| prefetch::load(self.cell(at)));
    }

    #[inline]
    fn visit_nodes<B>(
        &self,
        test: impl Fn(&Hull<T>) -> bool,
        mut visit: impl FnMut(usize) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        match self.nodes.first() {
            Some(root) if test(&root.hull) => self.descend(0, &test, &mut visit),
            _ => Continue(()),
        }
    }

    fn descend<B>(
        &self,
        mut at: usize,
        test: &impl Fn(&Hull<T>) -> bool,
        visit: &mut impl FnMut(usize) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        while let Content::Halves(_, first) = self.nodes[at].content {
            let first = first as usize;
            let halves = &self.nodes[first..first + 2];
            let (low, high) = (test(&halves[0].hull), test(&halves[1].hull));
            // Mostly one half passes. Which one is a coin toss, so it is computed, not branched on.
            if low == high {
                if !low {
                    return Continue(());
                }
                self.descend(first, test, visit)?;
            }
            at = first + usize::from(high);
        }
        visit(at)
    }

    /// Panics unless each entry is where its keys lead, and each box is tight.
    pub fn assert_consistent(&self) {
        let mut len = 0;
        for (at, node) in self.nodes.iter().enumerate() {
            let tight = match &node.content {
                Content::Cell(entries) => {
                    len += entries.len();
                    assert!(entries.len() <= CELL, "a cell is overfull");
                    assert!(entries.iter().all(|entry| self.locate(&Keys::of(entry)) == at));
                    Node::cell(entries.clone()).hull
                }
                Content::Halves(_, first) => {
                    let [low, high] = [0, 1].map(|half| self.nodes[*first as usize + half].hull);
                    assert!(low != Hull::empty() && high != Hull::empty(), "an empty half");
                    low.union(&high)
                }
            };
            assert_eq!(node.hull.bounds, tight.bounds, "a box is not tight");
            assert!(node.hull.union(&tight) == node.hull, "a hull misses an entry");
        }
        assert_eq!(self.len, len, "the count of entries");
    }
}

type Halves<'a, T> = (&'a mut [Entry<T>], &'a mut [Entry<T>]);

/// Swaps at every step, which is quicker than a branch that cannot be predicted.
fn partition<'a, T: Bounded>(entries: &'a mut [Entry<T>], cut: &Cut) -> Halves<'a, T> {
    let mut low = 0;
    for at in 0..entries.len() {
        let side = cut.side(&Keys::of(&entries[at]));
        entries.swap(low, at);
        low += 1 - side;
    }
    entries.split_at_mut(low)
}
