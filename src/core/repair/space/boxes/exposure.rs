//! Finding the demands that some candidates alone serve, a cell of the grid at a time.

use std::cell::Cell;
use std::ops::ControlFlow::{Break, Continue};

use super::{Chosen, Relation};
use crate::core::index::grid::{Bounded, Entry, Grid, Hull, Sieve};
use crate::core::repair::params::space::{MOST_NEIGHBOURS, NODES_BEFORE_SKIPPING};
use crate::core::repair::sets::ByHandle;
use crate::core::repair::space::Exposed;

/// One call of [`Space::exposed`](crate::core::repair::space::Space::exposed).
pub struct Exposure<'a, R: Relation> {
    chosen: &'a Chosen<R>,
    freed: &'a [u32],
    depth: &'a ByHandle<u8>,
    /// Scratch: a cell's demands that the freed candidates serve, and the other chosen ones nearby.
    inside: Vec<&'a Entry<R::Demand>>,
    neighbours: Vec<&'a Entry<R::Candidate>>,
    pub found: Vec<Exposed>,
    pub work: usize,
}

impl<'a, R: Relation> Exposure<'a, R> {
    pub fn new(chosen: &'a Chosen<R>, freed: &'a [u32], depth: &'a ByHandle<u8>) -> Self {
        let (inside, neighbours) = (Vec::with_capacity(48), Vec::with_capacity(16));
        Self { chosen, freed, depth, inside, neighbours, found: Vec::with_capacity(24), work: 200 }
    }

    /// Goes through the demands of the freed candidates, which are `items`, until it has `enough`.
    pub fn search(&mut self, demands: &'a Grid<R::Demand>, items: &[&R::Candidate], enough: usize) {
        let hull = Hull::spanning(items.iter().copied());
        let sieve = (items.len() > 1).then(|| {
            let span = Hull::spanning(items.iter().copied()).bounds;
            let places = items.iter().map(|item| item.location());
            let span = places.reduce(|all, next| all.union(&next)).unwrap_or(span);
            Sieve::<_, 4>::within(span, items.iter().map(|item| item.bounds()))
        });
        let (chosen, freed, nodes) = (self.chosen, self.freed, Cell::new(0));
        // A quadrant can hold most demands. Whole nodes of them are then served by another.
        let may_skip = R::Candidate::FILLS_BOX && self.depth.is_untouched();
        let depth = usize::from(self.depth.get(0));
        let is_worth_entering = |node: &Hull<R::Demand>| {
            nodes.set(nodes.get() + 1);
            hull.may_meet(node)
                && sieve.as_ref().is_none_or(|sieve| sieve.touches(&node.bounds))
                && !(may_skip
                    && nodes.get() > NODES_BEFORE_SKIPPING * items.len()
                    && is_all_served::<R>(chosen, freed, node, depth))
        };
        let mut near = Vec::new();
        _ = demands.visit_cells(is_worth_entering, |node, cell| {
            if let Some(sieve) = &sieve {
                near.clear();
                sieve.near(&node.bounds).for_each(|at| near.push(items[at]));
            }
            self.search_cell(cell, if sieve.is_some() { &near } else { items });
            if self.found.len() < enough { Continue(()) } else { Break(()) }
        });
        self.work += 10 * nodes.get();
    }

    fn search_cell(&mut self, cell: &'a [Entry<R::Demand>], freed: &[&R::Candidate]) {
        // Which demands are inside cannot be predicted, so they are sifted without a branch.
        let mut inside = 0u64;
        for candidate in freed {
            for (at, demand) in cell.iter().enumerate() {
                inside |= u64::from(R::serves(candidate, &demand.item)) << at;
            }
        }
        self.work += 20 + 2 * cell.len() * freed.len();
        self.inside.clear();
        while inside != 0 {
            self.inside.push(&cell[inside.trailing_zeros() as usize]);
            inside &= inside - 1;
        }
        if self.inside.is_empty() {
            return;
        }
        let hull = Hull::spanning(self.inside.iter().map(|demand| &demand.item));
        self.neighbours.clear();
        let is_crowded = self.chosen.find(&hull, |other| {
            if other.item.bounds().meets(&hull.bounds) && !self.freed.contains(&other.handle) {
                self.neighbours.push(other);
            }
            self.neighbours.len() > MOST_NEIGHBOURS
        });
        self.work += 150 + self.inside.len() * (4 + 2 * self.neighbours.len());
        for demand in &self.inside {
            let (depth, mut servers, mut server) = (self.depth.get(demand.handle).into(), 0, 0);
            for other in &self.neighbours {
                let serves = u32::from(R::serves(&other.item, &demand.item));
                (servers, server) =
                    (servers + serves, server + serves * u32::from(servers == 0) * other.handle);
            }
            if servers < depth && is_crowded.is_some() {
                (servers, self.work) = (0, self.work + 200);
                self.chosen.find(&Hull::of(&demand.item), |other| {
                    if R::serves(&other.item, &demand.item) && !self.freed.contains(&other.handle) {
                        (servers, server) = (servers + 1, other.handle);
                    }
                    servers == depth
                });
            }
            if servers < depth {
                self.found.push(Exposed { demand: demand.handle, servers: servers as u8, server });
            }
        }
    }
}

/// Whether `depth` chosen candidates that are not freed each serve every demand of a node.
fn is_all_served<R: Relation>(
    chosen: &Chosen<R>,
    freed: &[u32],
    node: &Hull<R::Demand>,
    mut depth: usize,
) -> bool {
    let outcome = chosen.visit_cells(
        |hull| hull.meets_all(node),
        |_, cell| {
            let serves_all = |other: &&Entry<R::Candidate>| {
                Hull::of(&other.item).meets_all(node) && !freed.contains(&other.handle)
            };
            depth = depth.saturating_sub(cell.iter().filter(serves_all).count());
            if depth == 0 { Break(()) } else { Continue(()) }
        },
    );
    outcome.is_break()
}
