//! The items of an instance by handle, and their translation into pieces.

use super::placement::{Piece, Placement};
use crate::core::Edit;
use crate::core::greedy::{Item, Wedge};
use crate::core::index::staircase::Site;

/// About how many items can be built in bulk for the price of one update.
const BULK_ADVANTAGE: usize = 16;

#[derive(Clone, Debug)]
pub(crate) struct Catalog<P: Placement> {
    demands: Table<P::Demand>,
    candidates: Table<P::Candidate>,
}

impl<P: Placement> Default for Catalog<P> {
    fn default() -> Self {
        Self { demands: Table::new(), candidates: Table::new() }
    }
}

impl<P: Placement> Catalog<P> {
    /// How many handles a pass over the items visits, vacant ones included.
    pub fn handles(&self) -> usize {
        self.demands.slots.len() + self.candidates.slots.len()
    }

    /// Whether a write of this many edits is cheaper as a rebuild.
    pub fn is_bulk(&self, edits: usize) -> bool {
        edits > 8 + self.handles() / BULK_ADVANTAGE
    }

    /// Records an edit. `set` is told of each item that leaves a piece, then of each that enters.
    pub fn edit(&mut self, edit: Edit<P>, mut set: impl FnMut(Piece, Item, bool)) {
        match edit {
            Edit::PutDemand(handle, demand) | Edit::PutDemandWith(handle, demand, _) => {
                self.set_demand(handle.0, Some(demand), &mut set)
            }
            Edit::RemoveDemand(handle) => self.set_demand(handle.0, None, &mut set),
            Edit::PutCandidate(handle, item, _) => {
                self.set_candidate(handle.0, Some(item), &mut set)
            }
            Edit::RemoveCandidate(handle) => self.set_candidate(handle.0, None, &mut set),
        }
    }

    /// Records edits whose effect will be built in bulk.
    pub fn load(&mut self, edits: impl Iterator<Item = Edit<P>>) {
        edits.for_each(|edit| self.edit(edit, |_, _, _| {}));
    }

    fn set_demand(
        &mut self,
        handle: u32,
        new: Option<P::Demand>,
        set: &mut impl FnMut(Piece, Item, bool),
    ) {
        for (demand, present) in self.demands.replace(handle, new) {
            let (piece, site) = P::place_demand(&demand, handle);
            set(piece, Item::Demand(site), present);
        }
    }

    fn set_candidate(
        &mut self,
        handle: u32,
        new: Option<P::Candidate>,
        set: &mut impl FnMut(Piece, Item, bool),
    ) {
        for (candidate, present) in self.candidates.replace(handle, new) {
            for (piece, wedge) in P::place_candidate(&candidate, handle) {
                set(piece, Item::Candidate(wedge), present);
            }
        }
    }

    pub fn demand(&self, handle: u32) -> Option<(Piece, Site)> {
        self.demands.get(handle).map(|demand| P::place_demand(demand, handle))
    }

    /// Nothing, if the candidate is absent.
    pub fn wedges(&self, handle: u32) -> impl Iterator<Item = (Piece, Wedge)> {
        self.candidates
            .get(handle)
            .into_iter()
            .flat_map(move |item| P::place_candidate(item, handle))
    }

    /// Every demand as it was put, with its handle.
    pub fn demands(&self) -> impl Iterator<Item = (u32, P::Demand)> {
        self.demands.iter()
    }

    /// Every candidate likewise.
    pub fn candidates(&self) -> impl Iterator<Item = (u32, P::Candidate)> {
        self.candidates.iter()
    }

    /// Every item of every piece.
    pub fn items(&self) -> impl Iterator<Item = (Piece, Item)> {
        let demands = (0..self.demands.slots.len() as u32).filter_map(|at| self.demand(at));
        let wedges = (0..self.candidates.slots.len() as u32).flat_map(|at| self.wedges(at));
        let demands = demands.map(|(piece, site)| (piece, Item::Demand(site)));
        demands.chain(wedges.map(|(piece, wedge)| (piece, Item::Candidate(wedge))))
    }
}

#[derive(Clone, Debug)]
struct Table<T> {
    slots: Vec<Option<T>>,
}

impl<T: Copy + PartialEq> Table<T> {
    fn new() -> Self {
        Self { slots: Vec::new() }
    }

    fn get(&self, handle: u32) -> Option<&T> {
        self.slots.get(handle as usize)?.as_ref()
    }

    fn iter(&self) -> impl Iterator<Item = (u32, T)> {
        (0..).zip(&self.slots).filter_map(|(handle, item)| Some((handle, (*item)?)))
    }

    /// What left the slot (`false`) and what entered it (`true`), unless they are equal.
    fn replace(&mut self, handle: u32, new: Option<T>) -> impl Iterator<Item = (T, bool)> + use<T> {
        if handle as usize >= self.slots.len() {
            self.slots.resize(handle as usize + 1, None);
        }
        let old = std::mem::replace(&mut self.slots[handle as usize], new);
        let steps = [(old, false), (new, true)].into_iter().filter(move |_| old != new);
        steps.filter_map(|(item, present)| Some((item?, present)))
    }
}
