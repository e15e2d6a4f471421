//! The recursive searches. Each walks down from the highest sites, carrying the least x of the
//! candidates it has passed: a demand can be served exactly when it lies at or east of that. No site
//! of a subtree is higher than its `ceiling`.

use std::ops::{ControlFlow, RangeInclusive};

use super::node::{Node, Subtree};
use super::site::{FAR, Key, Role, Site};

/// Which demands a search considers.
#[derive(Clone, Copy, Debug)]
pub enum Among {
    /// Those that some candidate serves.
    Servable,
    /// Those whose x is at least this.
    From(Key),
}

/// The least x that a demand needs in order to count, at the height that a walk has come down to.
#[derive(Clone, Copy)]
pub(super) struct Threshold {
    x: Key,
    follows_candidates: bool,
}

impl Threshold {
    pub fn new(among: Among) -> Self {
        match among {
            Among::Servable => Self { x: FAR, follows_candidates: true },
            Among::From(x) => Self { x, follows_candidates: false },
        }
    }

    #[inline]
    fn pass(&mut self, candidate_x: Key) {
        self.x = self.x.min(if self.follows_candidates { candidate_x } else { FAR });
    }

    #[inline]
    fn least_in(self, subtree: &Subtree, bound: Key) -> Key {
        if self.follows_candidates {
            subtree.west_servable(self.x, bound)
        } else {
            subtree.successor(self.x, bound)
        }
    }
}

pub(super) fn least_x(
    subtree: &Subtree,
    (low, high): (Key, Key),
    mut ceiling: Key,
    mut threshold: Threshold,
    mut least: Key,
) -> Key {
    match &subtree.node {
        Node::Leaf(entries) => {
            for entry in entries.iter().rev().take_while(|entry| entry.y >= low) {
                let is_demand = entry.role == Role::Demand;
                let counts = is_demand & (entry.y <= high) & (entry.x >= threshold.x);
                least = least.min(if counts { entry.x } else { FAR });
                threshold.pass(if is_demand { FAR } else { entry.x });
            }
        }
        Node::Branch(branch) => {
            for child in branch.children.iter().rev() {
                if child.floor.y >= low && ceiling <= high {
                    least = threshold.least_in(child, least);
                } else if child.floor.y <= high && child.summary.west_demand < least {
                    least = least_x(child, (low, high), ceiling, threshold, least);
                }
                if child.floor.y < low {
                    break;
                }
                threshold.pass(child.summary.west_candidate);
                ceiling = child.floor.y;
            }
        }
    }
    least
}

pub(super) fn highest(
    subtree: &Subtree,
    (low, high): (Key, Key),
    mut ceiling: Key,
    mut threshold: Threshold,
    before: Key,
) -> Option<Site> {
    match &subtree.node {
        Node::Leaf(entries) => {
            for entry in entries.iter().rev().take_while(|entry| entry.y >= low) {
                let is_demand = entry.role == Role::Demand;
                let within = (entry.y <= high) & (entry.x >= threshold.x) & (entry.x < before);
                if is_demand & within {
                    return Some(entry.site());
                }
                threshold.pass(if is_demand { FAR } else { entry.x });
            }
        }
        Node::Branch(branch) => {
            for child in branch.children.iter().rev() {
                if child.floor.y <= high
                    && child.summary.west_demand < before
                    && (ceiling > high || threshold.least_in(child, before) < before)
                    && let Some(found) = highest(child, (low, high), ceiling, threshold, before)
                {
                    return Some(found);
                }
                if child.floor.y < low {
                    break;
                }
                threshold.pass(child.summary.west_candidate);
                ceiling = child.floor.y;
            }
        }
    }
    None
}

pub(super) fn unservable(subtree: &Subtree, mut edge: Key, visit: &mut impl FnMut(Site)) {
    if subtree.summary.west_unservable >= edge {
        return;
    }
    match &subtree.node {
        Node::Leaf(entries) => {
            for entry in entries.iter().rev() {
                match entry.role {
                    Role::Candidate => edge = edge.min(entry.x),
                    Role::Demand if entry.x < edge => visit(entry.site()),
                    Role::Demand => {}
                }
            }
        }
        Node::Branch(branch) => {
            for child in branch.children.iter().rev() {
                unservable(child, edge, visit);
                edge = edge.min(child.summary.west_candidate);
            }
        }
    }
}

pub(super) fn demands_in(
    subtree: &Subtree,
    xs: &RangeInclusive<Key>,
    ys: &RangeInclusive<Key>,
    visit: &mut impl FnMut(Site) -> ControlFlow<()>,
) -> ControlFlow<()> {
    let own = &subtree.summary;
    if own.west_demand > own.east_demand.min(*xs.end()) || own.east_demand < *xs.start() {
        return ControlFlow::Continue(());
    }
    match &subtree.node {
        Node::Leaf(entries) => entries
            .iter()
            .filter(|e| e.role == Role::Demand && xs.contains(&e.x) && ys.contains(&e.y))
            .try_for_each(|entry| visit(entry.site())),
        Node::Branch(branch) => branch
            .reaching(*ys.start())
            .iter()
            .take_while(|child| child.floor.y <= *ys.end())
            .try_for_each(|child| demands_in(child, xs, ys, visit)),
    }
}
