//! The composed solution: one candidate for each cell that one can cover, and a child's solution
//! for each other cell (Appendices B and C). Its size and a lower bound on the optimum are running
//! sums over the cells.

use std::collections::BTreeSet;

use super::grid::{Grid, Outsiders};
use super::plan::{Plan, Round, period};
use crate::core::greedy::{Form, Item, Quadrants, Wedge};
use crate::core::index::staircase::Site;
use crate::core::ledger::Tally;
use crate::core::reduce::Structure;

/// The structure that a round of bootstrapping starts from, and keeps one of in each cell.
pub(super) trait Child: Structure<Context = Round> {
    /// Has no solution until it is settled.
    fn of_cell(form: Form, items: &[Item]) -> Self;

    /// Whether the solution is up to date. Some updates leave it so.
    fn is_settled(&self) -> bool;

    /// The optimum is at least this (L).
    fn bound(&self) -> u64;

    /// How often the solution holds this wedge.
    fn multiplicity(&self, wedge: Wedge) -> u32;
}

/// What a cell gives to the composed solution.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Share {
    /// The cell has no demands.
    Nothing,
    Cover(Wedge),
    /// The child's solution, with how often that holds each of the specials.
    Child {
        size: u64,
        /// Any cover holds this many of the cell's own candidates (Lemma 9).
        bound: u64,
        feasible: bool,
        copies: [u32; 4],
    },
}

impl Share {
    fn is_empty(self) -> bool {
        matches!(self, Self::Nothing | Self::Child { size: 0, .. })
    }
}

#[derive(Debug)]
struct Cell<C> {
    /// Holds the cell's own items and `specials`. It is settled only while its share is wanted.
    child: C,
    /// Current only while the child's share is wanted.
    specials: [Option<Wedge>; 4],
    share: Share,
    is_touched: bool,
}

/// Running sums over the cells' shares.
#[derive(Debug, Default, PartialEq)]
struct Totals {
    size: u64,
    bound: u64,
    infeasible_cells: u64,
    /// The copies of each candidate that are chosen outside its own cell.
    abroad: Tally,
}

impl Totals {
    fn count<C>(&mut self, cell: &Cell<C>, present: bool) {
        let step = |total: &mut u64, by| *total = if present { *total + by } else { *total - by };
        let mut lend = |wedge: Wedge, copies| match (copies, present) {
            (0, _) => {}
            (_, true) => _ = self.abroad.add(wedge.handle(), copies),
            (_, false) => _ = self.abroad.subtract(wedge.handle(), copies),
        };
        match cell.share {
            Share::Nothing => {}
            Share::Cover(wedge) => {
                step(&mut self.size, 1);
                lend(wedge, 1);
            }
            Share::Child { size, bound, feasible, copies } => {
                step(&mut self.bound, bound);
                step(&mut self.size, size);
                step(&mut self.infeasible_cells, (!feasible).into());
                for (special, copies) in cell.specials.into_iter().zip(copies) {
                    special.into_iter().for_each(|wedge| lend(wedge, copies));
                }
            }
        }
    }
}

#[derive(Debug)]
pub(super) struct Parts<C> {
    /// The children's.
    plan: Plan,
    /// How many strips each axis was to be cut into (r).
    pub strips: usize,
    /// How many more updates this period has.
    pub remaining: usize,
    grid: Grid,
    cells: Vec<Cell<C>>,
    touched: Vec<usize>,
    /// The cells whose share is not empty. A solution may be far smaller than the grid, and
    /// reporting must take time in the former.
    active: BTreeSet<usize>,
    totals: Totals,
}

impl<C: Child> Parts<C> {
    /// They have no solution until they are settled.
    pub fn new(plan: Plan, strips: usize, index: &Quadrants) -> Self {
        let (form, items) = (plan.form, index.items());
        let grid = Grid::new(form, strips, &items, index);
        let cell = |own: Vec<Item>| Cell {
            child: C::of_cell(form, &own),
            specials: [None; 4],
            share: Share::Nothing,
            is_touched: true,
        };
        let cells: Vec<_> = distribute(&grid, items).into_iter().map(cell).collect();
        let touched = (0..cells.len()).collect();
        Self {
            plan,
            strips,
            remaining: period(index.len(), strips),
            active: BTreeSet::new(),
            grid,
            cells,
            touched,
            totals: Totals::default(),
        }
    }

    /// Follows an update that `index` has already taken.
    pub fn set(&mut self, index: &Quadrants, item: Item, present: bool) {
        let own = self.grid.locate(item.site());
        if let Some(own) = own {
            self.cells[own].child.set(item, present);
        }
        let changed = own.filter(|&own| !self.cells[own].keeps_share());
        let mut touch = |cell: usize| {
            if !std::mem::replace(&mut self.cells[cell].is_touched, true) {
                self.touched.push(cell);
            }
        };
        changed.into_iter().for_each(&mut touch);
        if let Item::Candidate(wedge) = item {
            self.grid.refresh(index, wedge, touch);
        }
    }

    pub fn is_settled(&self) -> bool {
        self.touched.is_empty()
    }

    /// Brings the touched cells up to date. Returns how deep their children's composing went.
    pub fn settle(&mut self) -> u32 {
        let mut round = Round::new(self.plan);
        for at in self.touched.drain(..) {
            let cell = &mut self.cells[at];
            cell.is_touched = false;
            self.totals.count(cell, false);
            let was_empty = cell.share.is_empty();
            cell.share = match cell.relevant(self.grid.outsiders(at)) {
                None => Share::Nothing,
                Some(Outsiders::Cover(wedge)) => Share::Cover(wedge),
                Some(Outsiders::Specials(specials)) => {
                    cell.replace_specials(specials);
                    cell.child.settle(&mut round);
                    cell.child_share()
                }
            };
            self.totals.count(cell, true);
            match (was_empty, cell.share.is_empty()) {
                (true, false) => _ = self.active.insert(at),
                (false, true) => _ = self.active.remove(&at),
                _ => {}
            }
        }
        round.depth
    }

    pub fn size(&self) -> u64 {
        self.totals.size
    }

    /// The optimum is at least this, since no two cells own one candidate. It is also at least 1
    /// if anything is chosen.
    pub fn bound(&self) -> u64 {
        self.totals.bound.max(self.totals.size.min(1))
    }

    /// Those whose solutions are in use.
    #[cfg(test)]
    pub fn children(&self) -> impl Iterator<Item = &C> {
        let used = self.cells.iter().filter(|cell| matches!(cell.share, Share::Child { .. }));
        used.map(|cell| &cell.child)
    }

    pub fn is_feasible(&self) -> bool {
        self.totals.infeasible_cells == 0
    }

    pub fn multiplicity(&self, wedge: Wedge) -> u32 {
        let own = self.grid.locate(wedge.corner()).map(|at| &self.cells[at]);
        let own = own.filter(|cell| matches!(cell.share, Share::Child { .. }));
        self.totals.abroad.count(wedge.handle())
            + own.map_or(0, |cell| cell.child.multiplicity(wedge))
    }

    pub fn report(&self, visit: &mut impl FnMut(Wedge)) {
        for &at in &self.active {
            let cell = &self.cells[at];
            match cell.share {
                Share::Nothing => {}
                Share::Cover(wedge) => visit(wedge),
                Share::Child { .. } => cell.child.report(visit),
            }
        }
    }

    pub fn server(&self, demand: Site) -> Option<Wedge> {
        let cell = &self.cells[self.grid.locate(demand)?];
        match cell.share {
            Share::Nothing => None,
            Share::Cover(wedge) => Some(wedge),
            Share::Child { .. } => cell.child.server(demand),
        }
    }

    pub fn assert_consistent(&self, index: &Quadrants) {
        self.grid.assert_consistent(index);
        let mut totals = Totals::default();
        let owned = distribute(&self.grid, index.items());
        for (at, (cell, mut items)) in self.cells.iter().zip(owned).enumerate() {
            items.extend(cell.specials.into_iter().flatten().map(Item::Candidate));
            cell.child.items().assert_holds(&items);
            match cell.relevant(self.grid.outsiders(at)) {
                None => assert_eq!(cell.share, Share::Nothing),
                Some(Outsiders::Cover(wedge)) => assert_eq!(cell.share, Share::Cover(wedge)),
                Some(Outsiders::Specials(specials)) => {
                    assert_eq!((cell.specials, cell.share), (specials, cell.child_share()));
                    cell.child.assert_consistent();
                }
            }
            totals.count(cell, true);
            assert_eq!(self.active.contains(&at), !cell.share.is_empty());
        }
        assert!(self.totals == totals && self.touched.is_empty());
    }
}

impl<C: Child> Cell<C> {
    /// Only the demands need covering: a cell without any needs nothing, and a special that holds
    /// them all is as good as a candidate that contains the cell.
    fn relevant(&self, outsiders: Outsiders) -> Option<Outsiders> {
        let items = Some(self.child.items()).filter(|items| items.has_demands())?;
        let Outsiders::Specials(specials) = outsiders else { return Some(outsiders) };
        let whole = specials.into_iter().flatten().find(|&wedge| items.is_covered_by(wedge));
        Some(whole.map_or(outsiders, Outsiders::Cover))
    }

    /// After an update of its own items.
    fn keeps_share(&self) -> bool {
        self.child.is_settled() && matches!(self.share, Share::Child { .. })
    }

    fn replace_specials(&mut self, specials: [Option<Wedge>; 4]) {
        let former = std::mem::replace(&mut self.specials, specials);
        for (these, those, present) in [(former, specials, false), (specials, former, true)] {
            for wedge in these.into_iter().flatten().filter(|&wedge| !those.contains(&Some(wedge)))
            {
                self.child.set(Item::Candidate(wedge), present);
            }
        }
    }

    fn child_share(&self) -> Share {
        let copies = self.specials.map(|special| special.map_or(0, |s| self.child.multiplicity(s)));
        let specials = self.specials.iter().flatten().count() as u64;
        let bound = self.child.bound().saturating_sub(specials);
        Share::Child { size: self.child.size(), bound, feasible: self.child.is_feasible(), copies }
    }
}

/// Each cell's own items.
fn distribute(grid: &Grid, items: Vec<Item>) -> Vec<Vec<Item>> {
    let mut owned = vec![Vec::new(); grid.cells()];
    for item in items {
        if let Some(cell) = grid.locate(item.site()) {
            owned[cell].push(item);
        }
    }
    owned
}
