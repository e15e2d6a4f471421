//! The reductions of Lemma 6, over any dynamic structure for quadrant cover.

mod catalog;
mod nearest;
mod placement;
#[cfg(test)]
mod tests;

use hashbrown::{HashMap, HashSet};

pub(crate) use catalog::Catalog;
pub(crate) use placement::{Piece, Placement};

use super::greedy::{Item, Quadrants, Wedge};
use super::index::staircase::Site;
use super::{CandidateHandle, DemandHandle, Edit};
use nearest::Centres;

/// Keeps a multiset of wedges that serves every servable demand of one piece.
pub(crate) trait Structure {
    /// What all the pieces of an instance share.
    type Context;

    /// Has no solution until it is settled.
    fn new(items: Quadrants) -> Self;

    /// Inserts an item if `present`, and else removes it. The solution waits for `settle`.
    fn set(&mut self, item: Item, present: bool);

    /// Brings the solution up to date.
    fn settle(&mut self, context: &mut Self::Context);

    /// Gives back whatever the context holds for this piece.
    fn discard(&self, _context: &mut Self::Context) {}

    fn items(&self) -> &Quadrants;

    fn size(&self) -> u64;

    fn is_feasible(&self) -> bool;

    /// Visits each copy of each chosen wedge.
    fn report(&self, visit: &mut impl FnMut(Wedge));

    /// A chosen wedge that serves this demand of the piece.
    fn server(&self, demand: Site) -> Option<Wedge>;

    /// Panics if a derived value differs from what the items give.
    fn assert_consistent(&self);
}

/// An instance of `P`, held as one structure for each piece that has items.
pub(crate) struct Reduced<P: Placement, S> {
    catalog: Catalog<P>,
    pieces: HashMap<Piece, S>,
    /// The pieces whose solution is not empty, so that reporting takes time in its output.
    active: HashSet<Piece>,
    infeasible: HashSet<Piece>,
    size: u64,
}

impl<P: Placement, S> Default for Reduced<P, S> {
    fn default() -> Self {
        let (pieces, active, infeasible) = Default::default();
        Self { catalog: Catalog::default(), pieces, active, infeasible, size: 0 }
    }
}

impl<P: Placement, S: Structure> Reduced<P, S> {
    pub fn apply(
        &mut self,
        edits: impl ExactSizeIterator<Item = Edit<P>>,
        context: &mut S::Context,
    ) {
        if self.catalog.is_bulk(edits.len()) {
            self.catalog.load(edits);
            return self.rebuild(context);
        }
        let mut touched = Vec::new();
        for edit in edits {
            self.catalog.edit(edit, |piece, item, present| {
                let empty = || S::new(Quadrants::new(P::FORM, &[]));
                let structure = self.pieces.entry(piece).or_insert_with(empty);
                touched.push((piece, structure.size()));
                structure.set(item, present);
            });
        }
        // Stable, so that the size from before the write is the one that stays.
        touched.sort_by_key(|entry| entry.0);
        touched.dedup_by_key(|entry| entry.0);
        for (piece, size) in touched {
            self.size -= size;
            self.settle(piece, context);
        }
    }

    fn rebuild(&mut self, context: &mut S::Context) {
        self.pieces.values().for_each(|structure| structure.discard(context));
        (self.pieces, self.active, self.infeasible, self.size) = Default::default();
        for (piece, items) in self.sorted_items() {
            self.pieces.insert(piece, S::new(Quadrants::new(P::FORM, &items)));
            drop(items);
            self.settle(piece, context);
        }
    }

    fn sorted_items(&self) -> HashMap<Piece, Vec<Item>> {
        let mut pieces: HashMap<Piece, Vec<Item>> = HashMap::new();
        self.catalog.items().for_each(|(piece, item)| {
            pieces.entry(piece).or_insert_with(|| Vec::with_capacity(1)).push(item);
        });
        pieces
    }

    /// Settles a piece whose size is not counted yet.
    fn settle(&mut self, piece: Piece, context: &mut S::Context) {
        let structure = self.pieces.get_mut(&piece).expect("the piece was just written");
        structure.settle(context);
        self.size += structure.size();
        mark(&mut self.active, piece, structure.size() > 0);
        mark(&mut self.infeasible, piece, !structure.is_feasible());
        if structure.items().is_empty() {
            self.pieces.remove(&piece);
        }
    }

    /// The size of the multiset union of the pieces' solutions.
    pub fn size(&self) -> u64 {
        self.size
    }

    pub fn is_feasible(&self) -> bool {
        self.infeasible.is_empty()
    }

    #[cfg(test)]
    pub fn structures(&self) -> impl Iterator<Item = &S> {
        self.pieces.values()
    }

    /// A candidate's wedges, each with the structure that holds it.
    pub fn wedges(&self, candidate: CandidateHandle) -> impl Iterator<Item = (&S, Wedge)> {
        self.catalog.wedges(candidate.0).map(|(piece, wedge)| (&self.pieces[&piece], wedge))
    }

    /// Visits the handle of each copy of each chosen candidate, in an order that is repeatable.
    pub fn report(&self, mut visit: impl FnMut(u32)) {
        for piece in sorted(&self.active) {
            self.pieces[&piece].report(&mut |wedge| visit(wedge.handle()));
        }
    }

    pub fn uncovered(&self) -> Vec<DemandHandle> {
        let mut found = Vec::new();
        for piece in sorted(&self.infeasible) {
            self.pieces[&piece].items().unservable(|site| found.push(DemandHandle(site.handle)));
        }
        found
    }

    /// See [`Engine::servers`](super::Engine::servers).
    pub fn servers(&self, demands: &[DemandHandle]) -> Vec<Option<CandidateHandle>> {
        let placed = demands.iter().map(|at| self.catalog.demand(at.0).expect("a present demand"));
        if !P::SQUARES {
            let server = |(piece, site)| self.pieces[&piece].server(site);
            return placed.map(|demand| Some(CandidateHandle(server(demand)?.handle()))).collect();
        }
        let mut placed: Vec<_> = placed.enumerate().collect();
        placed.sort_unstable_by_key(|(_, (piece, _))| *piece);
        let mut servers = vec![None; demands.len()];
        for group in placed.chunk_by(|a, b| a.1.0 == b.1.0) {
            let centres = Centres::new(self.centres_around(group[0].1.0), group.len());
            for &(position, (_, site)) in group {
                servers[position] = centres.nearest(site).map(CandidateHandle);
            }
        }
        servers
    }

    /// A square that meets a cell may have been chosen by any of the cell's neighbours.
    fn centres_around(&self, [column, row]: Piece) -> Vec<Site> {
        let mut centres = Vec::new();
        let around = (0..9).map(|at| [column + at % 3 - 1, row + at / 3 - 1]);
        for structure in around.filter_map(|piece| self.pieces.get(&piece)) {
            structure.report(&mut |wedge| centres.push(placement::centre(wedge)));
        }
        centres
    }

    pub fn assert_consistent(&self) {
        let expected = self.sorted_items();
        assert_eq!(self.pieces.len(), expected.len());
        for (piece, items) in &expected {
            self.pieces[piece].items().assert_holds(items);
            self.pieces[piece].assert_consistent();
        }
        let those = |test: fn(&S) -> bool| -> HashSet<Piece> {
            self.pieces.iter().filter(|entry| test(entry.1)).map(|entry| *entry.0).collect()
        };
        assert_eq!(self.active, those(|structure| structure.size() > 0));
        assert_eq!(self.infeasible, those(|structure| !structure.is_feasible()));
        assert_eq!(self.size, self.pieces.values().map(S::size).sum::<u64>());
    }
}

fn mark(set: &mut HashSet<Piece>, piece: Piece, member: bool) {
    if member {
        set.insert(piece);
    } else if set.remove(&piece) && set.capacity() > 64 + 16 * set.len() {
        set.shrink_to(2 * set.len());
    }
}

fn sorted(set: &HashSet<Piece>) -> Vec<Piece> {
    let mut pieces: Vec<_> = set.iter().copied().collect();
    pieces.sort_unstable();
    pieces
}
