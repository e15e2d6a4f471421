//! The tree as its users see it: updates, and searches.

use std::ops::{ControlFlow, RangeInclusive};

use super::node::{Entry, Node, Subtree, Summary};
use super::site::{FAR, Key, Role, Site};
use super::walk::{self, Among, Threshold};

/// See the [module](super).
#[derive(Clone, Debug, Default)]
pub struct Staircase {
    /// Missing in an empty tree, of which a sparse grid of squares has millions.
    pub(super) root: Option<Box<Subtree>>,
}

impl Staircase {
    /// Builds the tree in O(n log n).
    pub fn new(sites: impl Iterator<Item = (Role, Site)>) -> Self {
        let mut entries: Vec<_> = sites.map(|(role, site)| Entry::new(role, site)).collect();
        entries.sort_unstable();
        Self { root: (!entries.is_empty()).then(|| Box::new(Subtree::build(&entries))) }
    }

    /// Inserts a site if `present`, and else removes it.
    ///
    /// # Panics
    /// If that would change nothing.
    pub fn set(&mut self, role: Role, site: Site, present: bool) {
        let root = self.root.get_or_insert_default();
        root.edit(Entry::new(role, site), present);
        root.fit_height();
        self.root.take_if(|root| root.len == 0);
    }

    fn summary(&self) -> &Summary {
        self.root.as_ref().map_or(&Summary::EMPTY, |root| &root.summary)
    }

    /// How many sites there are, of both roles.
    pub fn len(&self) -> usize {
        self.root.as_ref().map_or(0, |root| root.len as usize)
    }

    pub fn demand_count(&self) -> usize {
        self.summary().demands as usize
    }

    pub fn has_demands(&self) -> bool {
        self.summary().west_demand < FAR
    }

    /// From the westmost demand to the eastmost.
    pub fn demand_xs(&self) -> RangeInclusive<Key> {
        self.summary().west_demand..=self.summary().east_demand
    }

    pub fn has_candidates(&self) -> bool {
        self.summary().west_candidate < FAR
    }

    /// Whether every demand can be served, in O(1) (Lemma 18).
    pub fn is_feasible(&self) -> bool {
        self.summary().west_unservable == FAR
    }

    /// Draws every site into the processor's cache. These reads overlap, whereas a search waits
    /// for each in turn, so it pays before searches that will visit most leaves.
    pub fn preload(&self) {
        std::hint::black_box(self.root.as_ref().map(|root| root.preload()));
    }

    /// Visits every site, from the lowest up.
    pub fn for_each(&self, mut visit: impl FnMut(Role, Site)) {
        if let Some(root) = &self.root {
            root.for_each(&mut |entry| visit(entry.role, entry.site()));
        }
    }

    /// The highest candidate whose x is at most this, and the westmost of those (Φ↑).
    pub fn topmost(&self, x: Key) -> Option<Site> {
        let mut subtree = self.root.as_deref()?;
        loop {
            match &subtree.node {
                Node::Leaf(entries) => {
                    let found = entries.iter().rfind(|e| (e.role == Role::Candidate) & (e.x <= x));
                    return found.map(|entry| entry.site());
                }
                Node::Branch(branch) => {
                    let x = x.min(FAR - 1);
                    subtree = branch.children.iter().rfind(|c| c.summary.west_candidate <= x)?;
                }
            }
        }
    }

    /// The westmost candidate whose y is at least this, and the highest of those.
    pub fn westmost(&self, y: Key) -> Option<Site> {
        Some(self.edge(y)).filter(|&x| x < FAR).and_then(|x| self.topmost(x))
    }

    /// The x of the staircase at this height, or [`FAR`] above it.
    pub fn edge(&self, y: Key) -> Key {
        let Some(mut subtree) = self.root.as_deref() else { return FAR };
        let mut edge = FAR;
        'descent: loop {
            match &subtree.node {
                Node::Leaf(entries) => {
                    let high = entries.iter().rev().take_while(|entry| entry.y >= y);
                    let xs = high.map(|e| if e.role == Role::Candidate { e.x } else { FAR });
                    return xs.fold(edge, Key::min);
                }
                Node::Branch(branch) => {
                    for child in branch.children.iter().rev() {
                        if child.floor.y < y {
                            subtree = child;
                            continue 'descent;
                        }
                        edge = edge.min(child.summary.west_candidate);
                    }
                    return edge;
                }
            }
        }
    }

    /// A height at which `holds` is true, and that no site's height with that property exceeds.
    /// `holds` must be true up to some height, and false above it.
    pub fn last_height(&self, holds: impl Fn(Key) -> bool) -> Option<Key> {
        let (mut subtree, mut found) = (self.root.as_deref()?, None);
        while let Node::Branch(branch) = &subtree.node {
            let count = branch.children.partition_point(|child| holds(child.floor.y));
            let Some(last) = count.checked_sub(1) else { return found };
            subtree = &branch.children[last];
            found = Some(subtree.floor.y);
        }
        let Node::Leaf(entries) = &subtree.node else { unreachable!("the descent ended") };
        let count = entries.partition_point(|entry| holds(entry.y));
        entries[..count].last().map(|entry| entry.y).or(found)
    }

    /// The least x of a demand at these heights.
    pub fn least_x(&self, heights: RangeInclusive<Key>, among: Among) -> Option<Key> {
        let heights = heights.into_inner();
        Some(walk::least_x(self.root.as_ref()?, heights, FAR, Threshold::new(among), FAR))
            .filter(|&x| x < FAR)
    }

    /// The highest demand at these heights whose x is less than `before`.
    pub fn highest(&self, heights: RangeInclusive<Key>, among: Among, before: Key) -> Option<Site> {
        walk::highest(self.root.as_ref()?, heights.into_inner(), FAR, Threshold::new(among), before)
    }

    /// The westmost servable demand strictly above this height (φ), and the highest of those.
    pub fn witness(&self, height: Key) -> Option<Site> {
        let x = self.least_x(height + 1..=FAR, Among::Servable)?;
        self.highest(height + 1..=FAR, Among::Servable, x + 1)
    }

    /// The demands that no candidate serves, in O(log n) each.
    pub fn unservable(&self, mut visit: impl FnMut(Site)) {
        self.root.iter().for_each(|root| walk::unservable(root, FAR, &mut visit));
    }

    /// Visits the demands in a rectangle until `visit` breaks. It takes O(log n) for each if the
    /// rectangle is open to the east or the west.
    pub fn demands_in(
        &self,
        xs: RangeInclusive<Key>,
        ys: RangeInclusive<Key>,
        mut visit: impl FnMut(Site) -> ControlFlow<()>,
    ) {
        _ = self.root.iter().try_for_each(|root| walk::demands_in(root, &xs, &ys, &mut visit));
    }

    /// Panics unless the tree is sound and holds exactly these sites.
    pub fn assert_holds(&self, sites: impl Iterator<Item = (Role, Site)>) {
        let mut expected: Vec<_> = sites.map(|(role, site)| Entry::new(role, site)).collect();
        expected.sort_unstable();
        assert_eq!(self.root.as_ref().map_or(Vec::new(), |root| root.checked_entries()), expected);
    }
}
