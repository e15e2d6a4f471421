//! Counts the demands that can be served, by following each update's effect.
//!
//! A demand takes one search. A candidate changes the count by the demands that it alone serves.
//! They are counted a subtree at a time, and a subtree is opened only if a candidate in it serves a
//! demand that no higher one does. No other candidate serves such demands of two subtrees, so the
//! work is polylogarithmic for each candidate that it takes to stand in for this one.

use super::node::{Entry, Node, Subtree};
use super::site::{FAR, Key, Role, Site};
use super::tree::Staircase;

/// How many demands of one [`Staircase`] some candidate serves. It stands beside the tree so that
/// the paper's engines, whose time bounds leave no room for it, pay nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ServableCount(usize);

impl ServableCount {
    /// Counts afresh, in O(n) at worst.
    pub fn of(tree: &Staircase) -> Self {
        let mut unservable = 0;
        tree.unservable(|_| unservable += 1);
        Self(tree.demand_count() - unservable)
    }

    pub fn get(self) -> usize {
        self.0
    }

    /// Follows the [`Staircase::set`] that the tree has just taken.
    pub fn update(&mut self, tree: &Staircase, (role, site): (Role, Site), present: bool) {
        let change = match (role, &tree.root) {
            (_, None) => 0,
            (Role::Demand, _) => usize::from(tree.edge(site.y) <= site.x),
            (Role::Candidate, Some(root)) => {
                let mut walk = Walk { candidate: Entry::new(role, site), edge: FAR, count: 0 };
                walk.enter(root);
                walk.count
            }
        };
        self.0 = if present { self.0 + change } else { self.0 - change };
    }
}

/// Goes down from the highest sites, and counts the demands that only `candidate` serves.
struct Walk {
    candidate: Entry,
    /// The least x of the other candidates that it has passed.
    edge: Key,
    count: usize,
}

impl Walk {
    fn enter(&mut self, subtree: &Subtree) {
        match &subtree.node {
            Node::Leaf(entries) => entries.iter().rev().for_each(|entry| self.pass_entry(entry)),
            Node::Branch(branch) => {
                // Whether the walk has come down to the candidate's place.
                let mut below = false;
                for child in branch.children.iter().rev() {
                    if self.edge <= self.candidate.x {
                        return;
                    } else if below {
                        self.pass_below(child);
                    } else if child.floor <= self.candidate {
                        self.enter(child);
                        below = true;
                    } else {
                        self.edge = self.edge.min(child.summary.west_candidate);
                    }
                }
            }
        }
    }

    fn pass_entry(&mut self, entry: &Entry) {
        if entry.role == Role::Demand {
            let is_exposed = (self.candidate.x..self.edge).contains(&entry.x);
            self.count += usize::from(is_exposed && entry.y <= self.candidate.y);
        } else if *entry != self.candidate {
            self.edge = self.edge.min(entry.x);
        }
    }

    /// Passes a subtree that lies wholly below the candidate.
    fn pass_below(&mut self, subtree: &Subtree) {
        let (own, west) = (&subtree.summary, self.candidate.x);
        if self.edge > west && own.west_unservable < self.edge && own.east_demand >= west {
            match &subtree.node {
                Node::Branch(branch) if own.west_servable < self.edge => {
                    branch.children.iter().rev().for_each(|child| self.pass_below(child));
                }
                Node::Leaf(_) if own.west_servable < self.edge => self.enter(subtree),
                _ => self.count += subtree.demands_before(self.edge) - subtree.demands_before(west),
            }
        }
        self.edge = self.edge.min(own.west_candidate);
    }
}
