//! A weight-balanced B-tree, and what each subtree knows about its sites.
//!
//! Balancing by weight means that a subtree of m sites splits or merges once in Ω(m) updates, which
//! pays for sorting its demands by x again.

use std::cmp::{Ordering, Reverse};
use std::collections::BTreeSet;
use std::sync::OnceLock;

use super::site::{FAR, Key, Role, Site};

/// Small in tests, so that a few dozen sites make a deep tree.
const LEAF_CAPACITY: usize = if cfg!(test) { 8 } else { 64 };
/// How many times more a subtree holds than one a level below it.
const GROWTH: usize = if cfg!(test) { 6 } else { 16 };
/// How many leaves a search by x may read before it sorts a subtree's demands instead.
const LEAF_ALLOWANCE: usize = if cfg!(test) { 2 } else { 8 };

fn capacity(height: u8) -> usize {
    LEAF_CAPACITY * GROWTH.pow(height.into())
}

/// A site and its role, without the padding that a pair would have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Entry {
    pub y: Key,
    pub x: Key,
    handle: u32,
    pub role: Role,
}

impl Entry {
    pub fn new(role: Role, Site { y, x, handle }: Site) -> Self {
        Self { y, x, handle, role }
    }

    pub fn site(&self) -> Site {
        Site { y: self.y, x: self.x, handle: self.handle }
    }

    /// The entry that sorts by this one's x.
    fn on_its_side(self) -> Self {
        Self { y: self.x, x: 0, ..self }
    }
}

impl Ord for Entry {
    /// Of two candidates at one height, the one that serves more comes later.
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        let tie = |entry: &Self| (entry.role, Reverse(entry.x), entry.handle);
        self.y.cmp(&other.y).then_with(|| tie(self).cmp(&tie(other)))
    }
}

impl PartialOrd for Entry {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// The least x of each kind of site in a subtree, or [`FAR`]; and the greatest of its demands.
/// Only the subtree's own candidates count towards what is servable.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Summary {
    pub west_candidate: Key,
    pub west_demand: Key,
    pub east_demand: Key,
    pub west_servable: Key,
    pub west_unservable: Key,
    /// How many demands there are.
    pub demands: u32,
}

impl Summary {
    pub const EMPTY: Self = Self {
        west_candidate: FAR,
        west_demand: FAR,
        east_demand: -FAR,
        west_servable: FAR,
        west_unservable: FAR,
        demands: 0,
    };

    fn of_entries(entries: &[Entry]) -> Self {
        let mut all = Self::EMPTY;
        for entry in entries.iter().rev() {
            // Selects instead of branches: the roles alternate at random.
            let is_demand = entry.role == Role::Demand;
            let (demand, candidate) = if is_demand { (entry.x, FAR) } else { (FAR, entry.x) };
            all.demands += u32::from(is_demand);
            let is_servable = demand >= all.west_candidate;
            all.west_candidate = all.west_candidate.min(candidate);
            all.east_demand = all.east_demand.max(if is_demand { entry.x } else { -FAR });
            all.west_servable = all.west_servable.min(if is_servable { demand } else { FAR });
            all.west_unservable = all.west_unservable.min(if is_servable { FAR } else { demand });
        }
        all.west_demand = all.west_servable.min(all.west_unservable);
        all
    }

    fn of_children(children: &[Subtree]) -> Self {
        let mut all = Self::EMPTY;
        // A bound known beforehand spares most searches by x.
        all.west_servable = children.iter().fold(FAR, |x, c| x.min(c.summary.west_servable));
        for child in children.iter().rev() {
            let own = &child.summary;
            all.west_servable = child.west_servable(all.west_candidate, all.west_servable);
            if own.west_unservable < all.west_candidate {
                all.west_unservable = all.west_unservable.min(own.west_unservable);
            }
            all.west_candidate = all.west_candidate.min(own.west_candidate);
            all.demands += own.demands;
            all.west_demand = all.west_demand.min(own.west_demand);
            all.east_demand = all.east_demand.max(own.east_demand);
        }
        all
    }
}

#[derive(Clone, Debug)]
pub(super) enum Node {
    Leaf(Vec<Entry>),
    Branch(Box<Branch>),
}

#[derive(Clone, Debug)]
pub(super) struct Branch {
    pub children: Vec<Subtree>,
    /// The second level of a range tree: the x and handle of each demand below. It is built at
    /// first need, which on most data never comes.
    by_x: OnceLock<BTreeSet<(Key, u32)>>,
    /// The same demands, each [`Entry::on_its_side`], for counting: a `BTreeSet` gives no ranks.
    /// It too is built at first need.
    ranks: OnceLock<Box<Subtree>>,
}

impl Branch {
    /// The children that can have sites at this height or above.
    pub fn reaching(&self, y: Key) -> &[Subtree] {
        &self.children[self.children.partition_point(|child| child.floor.y < y).saturating_sub(1)..]
    }
}

impl Node {
    fn branch(children: Vec<Subtree>) -> Self {
        Self::Branch(Box::new(Branch { children, by_x: OnceLock::new(), ranks: OnceLock::new() }))
    }
}

#[derive(Clone, Debug)]
pub(super) struct Subtree {
    /// After every entry of earlier subtrees, and after none of this one.
    pub floor: Entry,
    pub summary: Summary,
    pub node: Node,
    pub len: u32,
    height: u8,
}

impl Default for Subtree {
    fn default() -> Self {
        Self::new(Node::Leaf(Vec::new()))
    }
}

impl Subtree {
    fn new(node: Node) -> Self {
        let (floor, len, height) = match &node {
            Node::Leaf(entries) => (entries.first().copied(), entries.len() as u32, 0),
            Node::Branch(branch) => {
                let first = &branch.children[0];
                (Some(first.floor), branch.children.iter().map(|c| c.len).sum(), first.height + 1)
            }
        };
        let floor = floor.unwrap_or(Entry { y: FAR, x: 0, handle: 0, role: Role::Demand });
        Self { floor, summary: Self::summarize(&node), node, len, height }
    }

    fn summarize(node: &Node) -> Summary {
        match node {
            Node::Leaf(entries) => Summary::of_entries(entries),
            Node::Branch(branch) => Summary::of_children(&branch.children),
        }
    }

    /// The tree of these sorted entries.
    pub fn build(entries: &[Entry]) -> Self {
        let height = (0..).find(|&height| entries.len() <= capacity(height));
        Self::build_to(height.expect("capacities grow"), entries)
    }

    fn build_to(height: u8, entries: &[Entry]) -> Self {
        let Some(below) = height.checked_sub(1) else {
            return Self::new(Node::Leaf(entries.to_vec()));
        };
        let count = entries.len().div_ceil(capacity(below) * 3 / 4);
        let start = |child: usize| entries.len() * child / count;
        let children =
            (0..count).map(|at| Self::build_to(below, &entries[start(at)..start(at + 1)]));
        Self::new(Node::branch(children.collect()))
    }

    pub fn edit(&mut self, entry: Entry, present: bool) {
        match &mut self.node {
            Node::Leaf(entries) => match (entries.binary_search(&entry), present) {
                (Err(at), true) => {
                    if entries.len() == entries.capacity() {
                        entries.reserve_exact(1 + entries.len() / 4);
                    }
                    entries.insert(at, entry);
                }
                (Ok(at), false) => _ = entries.remove(at),
                _ => panic!("{entry:?} is inserted twice, or removed while absent"),
            },
            Node::Branch(branch) => {
                if let (Role::Demand, Some(by_x)) = (entry.role, branch.by_x.get_mut()) {
                    let item = (entry.x, entry.handle);
                    _ = if present { by_x.insert(item) } else { by_x.remove(&item) };
                }
                if let (Role::Demand, Some(ranks)) = (entry.role, branch.ranks.get_mut()) {
                    ranks.edit(entry.on_its_side(), present);
                    ranks.fit_height();
                }
                let after = branch.children.iter().position(|child| child.floor > entry);
                let at = after.unwrap_or(branch.children.len()).saturating_sub(1);
                branch.children[at].edit(entry, present);
                Self::rebalance(&mut branch.children, at);
            }
        }
        self.len = if present { self.len + 1 } else { self.len - 1 };
        self.floor = self.floor.min(entry);
        self.summary = Self::summarize(&self.node);
    }

    /// Keeps a child between a quarter of its capacity and all of it.
    fn rebalance(children: &mut Vec<Self>, mut at: usize) {
        let mut limit = capacity(children[at].height);
        if (children[at].len as usize) < limit / 4 && children.len() > 1 {
            at = at.saturating_sub(1);
            let upper = children.remove(at + 1);
            children[at] = std::mem::take(&mut children[at]).merged(upper);
            limit = limit * 3 / 4;
        }
        if children[at].len as usize > limit {
            let [lower, upper] = std::mem::take(&mut children[at]).halves();
            children[at] = lower;
            children.insert(at + 1, upper);
        }
    }

    /// Gives the root a level more or less where its weight asks for it.
    pub fn fit_height(&mut self) {
        if self.len as usize > capacity(self.height) {
            *self = Self::new(Node::branch(std::mem::take(self).halves().into()));
        } else if let Node::Branch(branch) = &mut self.node
            && branch.children.len() == 1
        {
            *self = branch.children.remove(0);
        }
    }

    fn merged(self, upper: Self) -> Self {
        Self::new(match (self.node, upper.node) {
            (Node::Leaf(lower), Node::Leaf(upper)) => Node::Leaf([lower, upper].concat()),
            (Node::Branch(mut lower), Node::Branch(mut upper)) => {
                lower.children.append(&mut upper.children);
                Node::branch(lower.children)
            }
            _ => unreachable!("siblings have one height"),
        })
    }

    fn halves(self) -> [Self; 2] {
        let half = self.len / 2;
        let nodes = match self.node {
            Node::Leaf(entries) => {
                let (lower, upper) = entries.split_at(half as usize);
                [lower, upper].map(|entries| Node::Leaf(entries.to_vec()))
            }
            Node::Branch(mut branch) => {
                let mut weight = 0;
                let middle = branch.children.iter().position(|child| {
                    weight += child.len;
                    weight - child.len / 2 > half
                });
                let upper = branch.children.split_off(middle.expect("a child is past the middle"));
                [branch.children, upper].map(Node::branch)
            }
        };
        nodes.map(Self::new)
    }

    pub fn for_each(&self, visit: &mut impl FnMut(&Entry)) {
        match &self.node {
            Node::Leaf(entries) => entries.iter().for_each(visit),
            Node::Branch(branch) => branch.children.iter().for_each(|child| child.for_each(visit)),
        }
    }

    /// Reads from each cache line. The result means nothing.
    pub fn preload(&self) -> Key {
        match &self.node {
            Node::Leaf(entries) => entries.iter().step_by(2).fold(0, |all, entry| all ^ entry.y),
            Node::Branch(branch) => branch.children.iter().fold(0, |all, it| all ^ it.preload()),
        }
    }

    /// The least x of a demand that is servable from inside the subtree, or by a higher candidate
    /// at x = `outside`; but at most `bound`.
    #[inline]
    pub fn west_servable(&self, outside: Key, bound: Key) -> Key {
        let bound = bound.min(self.summary.west_servable);
        if self.summary.west_unservable >= outside {
            bound.min(self.summary.west_unservable)
        } else {
            self.successor(outside, bound)
        }
    }

    /// The least x of a demand that is at least `from`; but at most `bound`.
    #[inline]
    pub fn successor(&self, from: Key, bound: Key) -> Key {
        if from >= bound { bound } else { self.search(from, bound, LEAF_ALLOWANCE) }
    }

    fn straddles(&self, x: Key) -> bool {
        self.summary.west_demand < x && x <= self.summary.east_demand
    }

    fn search(&self, from: Key, bound: Key, allowance: usize) -> Key {
        if !self.straddles(from) {
            let west = self.summary.west_demand;
            return if west >= from { bound.min(west) } else { bound };
        }
        let branch = match &self.node {
            Node::Branch(branch) => branch,
            Node::Leaf(entries) => {
                let counts = |entry: &Entry| (entry.role == Role::Demand) & (entry.x >= from);
                return entries.iter().fold(bound, |x, e| x.min(if counts(e) { e.x } else { FAR }));
            }
        };
        if branch.by_x.get().is_none() {
            let paths = branch.children.iter().filter(|child| child.straddles(from)).count();
            if paths <= allowance {
                let share = allowance / paths.max(1);
                return branch.children.iter().fold(bound, |x, child| child.search(from, x, share));
            }
        }
        let by_x = branch.by_x.get_or_init(|| self.demands_by_x());
        by_x.range((from, 0)..).next().map_or(bound, |found| bound.min(found.0))
    }

    /// How many demands have an x less than this.
    pub fn demands_before(&self, x: Key) -> usize {
        if !self.straddles(x) {
            return if self.summary.west_demand < x { self.summary.demands as usize } else { 0 };
        }
        let branch = match &self.node {
            Node::Branch(branch) => branch,
            Node::Leaf(entries) => {
                return entries.iter().filter(|e| (e.role == Role::Demand) & (e.x < x)).count();
            }
        };
        // Just above the leaves, reading them all is cheaper than keeping ranks.
        if self.height == 1 || branch.children.iter().filter(|it| it.straddles(x)).count() <= 1 {
            return branch.children.iter().map(|child| child.demands_before(x)).sum();
        }
        branch.ranks.get_or_init(|| Box::new(Self::build(&self.demands_on_their_sides()))).rank(x)
    }

    /// How many entries are lower than this.
    fn rank(&self, y: Key) -> usize {
        match &self.node {
            Node::Leaf(entries) => entries.partition_point(|entry| entry.y < y),
            Node::Branch(branch) => {
                let reaching = branch.reaching(y);
                let lower = &branch.children[..branch.children.len() - reaching.len()];
                lower.iter().map(|child| child.len as usize).sum::<usize>() + reaching[0].rank(y)
            }
        }
    }

    fn demands_on_their_sides(&self) -> Vec<Entry> {
        let turn = |(x, handle)| Entry { y: 0, x, handle, role: Role::Demand }.on_its_side();
        self.demands_by_x().into_iter().map(turn).collect()
    }

    fn demands_by_x(&self) -> BTreeSet<(Key, u32)> {
        let mut demands = Vec::new();
        self.for_each(&mut |entry| {
            if entry.role == Role::Demand {
                demands.push((entry.x, entry.handle));
            }
        });
        demands.into_iter().collect()
    }

    /// The entries in order, after asserting every invariant from them alone.
    pub fn checked_entries(&self) -> Vec<Entry> {
        let mut entries = Vec::new();
        match &self.node {
            Node::Leaf(own) => entries.extend(own),
            Node::Branch(branch) => {
                for child in &branch.children {
                    assert!(entries.last().is_none_or(|last| *last < child.floor));
                    assert!(self.floor <= child.floor && child.height + 1 == self.height);
                    assert!(child.len as usize >= capacity(child.height) / 4);
                    entries.extend(child.checked_entries());
                }
                assert!(branch.by_x.get().is_none_or(|by_x| *by_x == self.demands_by_x()));
                if let Some(ranks) = branch.ranks.get() {
                    assert_eq!(ranks.checked_entries(), self.demands_on_their_sides());
                }
            }
        }
        assert!(entries.first().is_none_or(|first| self.floor <= *first));
        assert!(entries.len() == self.len as usize && entries.len() <= capacity(self.height));
        assert_eq!(self.summary, Summary::of_entries(&entries));
        entries
    }
}
