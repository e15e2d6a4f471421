//! A quadrant cover instance, and the questions that engines ask of it.

use std::ops::ControlFlow;

use super::item::{Form, Item, Way, Wedge};
use super::steps;
use super::window::Window;
use crate::core::index::staircase::{Among, FAR, Role, Site, Staircase};

/// A cover of every servable demand.
#[derive(Clone, Debug, Default)]
pub struct Solved {
    /// Distinct candidates, none of which contains another.
    pub picks: Vec<Item>,
    /// How many the longest run had. No candidate serves two, so the optimum is at least this.
    pub witnesses: usize,
}

impl Solved {
    /// A lower bound on the optimum, to which the size keeps the ratio of [`Form::slope`].
    pub fn bound(&self, form: Form) -> usize {
        let by_size = (self.picks.len() as f64 - form.surplus()) / form.slope();
        self.witnesses.max(by_size.ceil() as usize)
    }
}

/// A quadrant cover instance, stored for searching: the paper's basic data structure. One without
/// demands also serves as a searchable solution.
#[derive(Clone, Debug, Default)]
pub struct Quadrants {
    /// For each way, all the demands and that way's candidates, in its frame.
    trees: Box<[Staircase]>,
    /// Whether a tree other than the first stays empty until its way has a candidate.
    is_lean: bool,
}

impl Quadrants {
    pub fn new(form: Form, items: &[Item]) -> Self {
        let tree = |&way| Staircase::new(items.iter().filter_map(|item| item.seen_from(way)));
        Self { trees: form.ways().iter().map(tree).collect(), is_lean: false }
    }

    /// Keeps no copy of the demands for a way without candidates. A small part of the plane
    /// seldom has all four, so this about halves the time and the memory of a cell.
    pub fn lean(form: Form, items: &[Item]) -> Self {
        let tree = |&way: &Way| {
            let is_own = |item: &Item| matches!(item, Item::Candidate(wedge) if wedge.way == way);
            if way == Way::SOUTH_EAST || items.iter().any(is_own) {
                Staircase::new(items.iter().filter_map(|item| item.seen_from(way)))
            } else {
                Staircase::default()
            }
        };
        Self { trees: form.ways().iter().map(tree).collect(), is_lean: true }
    }

    fn is_left_empty(&self, way: Way) -> bool {
        self.is_lean && way != Way::SOUTH_EAST && self.tree(way).len() == 0
    }

    /// It takes time in the demands alone. All came since this way's tree was last in use, and so
    /// pay for it.
    fn demands_seen_from(&self, way: Way) -> Staircase {
        let mut demands = Vec::new();
        self.tree(Way::SOUTH_EAST).demands_in(-FAR..=FAR, -FAR..=FAR, |demand| {
            demands.push((Role::Demand, way.mirror(demand)));
            ControlFlow::Continue(())
        });
        Staircase::new(demands.into_iter())
    }

    /// A solution. Most cells of a sparse grid choose nothing, and theirs has no trees at all.
    pub fn of_picks(form: Form, picks: &[Item]) -> Self {
        if picks.is_empty() { Self::default() } else { Self::new(form, picks) }
    }

    /// Inserts an item if `present`, and else removes it.
    pub fn set(&mut self, item: Item, present: bool) {
        for way in Way::ALL.into_iter().take(self.trees.len()) {
            let Some((role, site)) = item.seen_from(way) else { continue };
            if self.is_left_empty(way) {
                if role == Role::Demand {
                    continue;
                }
                self.trees[way.index()] = self.demands_seen_from(way);
            }
            self.trees[way.index()].set(role, site, present);
        }
    }

    pub fn tree(&self, way: Way) -> &Staircase {
        &self.trees[way.index()]
    }

    /// The trees that hold candidates.
    pub fn stairs(&self) -> impl Iterator<Item = (Way, &Staircase)> {
        Way::ALL.into_iter().zip(&self.trees).filter(|(_, tree)| tree.has_candidates())
    }

    pub fn has_demands(&self) -> bool {
        self.trees.first().is_some_and(Staircase::has_demands)
    }

    pub fn is_empty(&self) -> bool {
        self.trees.iter().all(|tree| tree.len() == 0)
    }

    /// How many items there are, to within a factor of the number of ways.
    pub fn len(&self) -> usize {
        self.trees.iter().map(Staircase::len).max().unwrap_or(0)
    }

    pub fn items(&self) -> Vec<Item> {
        let mut items = Vec::with_capacity(self.len());
        for (way, tree) in Way::ALL.into_iter().zip(&self.trees) {
            tree.for_each(|role, site| match role {
                Role::Candidate => items.push(Item::Candidate(Wedge { way, vertex: site })),
                Role::Demand if way == Way::SOUTH_EAST => items.push(Item::Demand(site)),
                Role::Demand => {}
            });
        }
        items
    }

    pub fn for_each_candidate(&self, mut visit: impl FnMut(Wedge)) {
        for (way, tree) in self.stairs() {
            tree.for_each(|role, vertex| {
                if role == Role::Candidate {
                    visit(Wedge { way, vertex });
                }
            });
        }
    }

    /// A candidate that serves the demand, and that no other of its orientation contains.
    pub fn server(&self, demand: Site) -> Option<Wedge> {
        self.stairs().find_map(|(way, tree)| {
            let demand = way.mirror(demand);
            tree.topmost(demand.x)
                .filter(|top| top.serves(demand))
                .map(|vertex| Wedge { way, vertex })
        })
    }

    /// Whether the wedge holds every demand.
    pub fn is_covered_by(&self, wedge: Wedge) -> bool {
        let (tree, corner) = (self.tree(Way::SOUTH_EAST), wedge.corner());
        let (west, east) = tree.demand_xs().into_inner();
        let outside = if wedge.way.north() { -FAR..=corner.y - 1 } else { corner.y + 1..=FAR };
        let is_wide_enough = if wedge.way.west() { east <= corner.x } else { corner.x <= west };
        is_wide_enough && tree.highest(outside, Among::From(-FAR), FAR).is_none()
    }

    /// Whether a candidate of the wedge's own way contains it.
    pub fn dominates(&self, Wedge { way, vertex }: Wedge) -> bool {
        self.tree(way).topmost(vertex.x).is_some_and(|top| top.serves(vertex))
    }

    /// Solves the instance in time near-linear in its optimum. Gives up only once it has proven
    /// that the optimum exceeds `limit`.
    pub fn solve(&self, limit: usize) -> Option<Solved> {
        let mut solved = Solved::default();
        let mut pick = |way, vertex| solved.picks.push(Item::Candidate(Wedge { way, vertex }));
        let alone = self.stairs().count() == 1;
        for (way, _) in self.stairs() {
            let witnesses = if alone {
                steps::climb(self.tree(way), way, limit, &mut pick)?
            } else {
                steps::run(&self.trees, way, limit, &mut pick, |_| {})?
            };
            solved.witnesses = solved.witnesses.max(witnesses);
        }
        if !alone {
            solved.picks.sort_unstable();
            solved.picks.dedup();
        }
        Some(solved)
    }

    /// Demands of which no candidate serves two, among those that this way can serve.
    #[cfg(test)]
    pub fn witnesses(&self, way: Way) -> Vec<Site> {
        let mut found = Vec::new();
        steps::run(&self.trees, way, usize::MAX, &mut |_, _| {}, |witness| {
            found.push(way.mirror(witness))
        });
        found
    }

    /// Splits the part of a window that no candidate contains into rectangles, from the bottom up
    /// (Appendix D.1). It takes a few searches for each step that the staircases have at its heights.
    pub fn gaps(&self, window: Window) -> impl Iterator<Item = Window> {
        let mut next = Some(*window.ys.start());
        let slabs = std::iter::from_fn(move || {
            let bottom = next.filter(|y| window.ys.contains(y))?;
            let ((mut west, mut east), mut top) =
                (window.xs.clone().into_inner(), *window.ys.end());
            for (way, tree) in self.stairs() {
                let (edge, last) = if way.north() {
                    let edge = tree.edge(-bottom);
                    (edge, tree.topmost(edge - 1).map_or(FAR, |wider| -wider.y - 1))
                } else {
                    tree.westmost(bottom).map_or((FAR, FAR), |step| (step.x, step.y))
                };
                top = top.min(last);
                if way.west() { west = west.max(1 - edge) } else { east = east.min(edge - 1) }
            }
            next = top.checked_add(1);
            Some(Window { xs: west..=east, ys: bottom..=top })
        });
        slabs.filter(|slab| !slab.xs.is_empty())
    }

    /// Whether every demand can be served, given a cover of all that can.
    pub fn is_feasible(&self, cover: &Quadrants) -> bool {
        let holds_demand = |gap: Window| {
            let west = self.trees[0].least_x(gap.ys, Among::From(*gap.xs.start()));
            west.is_some_and(|x| x <= *gap.xs.end())
        };
        !self.has_demands()
            || self.stairs().any(|(_, tree)| tree.is_feasible())
            || self.stairs().count() > 1 && !cover.gaps(Window::PLANE).any(holds_demand)
    }

    /// The demands that no candidate serves.
    pub fn unservable(&self, mut visit: impl FnMut(Site)) {
        match self.stairs().collect::<Vec<_>>()[..] {
            [(way, tree)] => tree.unservable(|demand| visit(way.mirror(demand))),
            _ => self.gaps(Window::PLANE).for_each(|gap| {
                self.trees[0].demands_in(gap.xs, gap.ys, |demand| {
                    visit(demand);
                    ControlFlow::Continue(())
                });
            }),
        }
    }

    /// Panics unless `chosen` holds `size` of the candidates, and serves all that they can.
    pub fn assert_covered_by(&self, chosen: &Self, size: u32) {
        let (wedges, mut items) = (chosen.items(), self.items());
        items.sort_unstable();
        chosen.assert_holds(&wedges);
        assert_eq!(wedges.len(), size as usize);
        assert!(wedges.iter().all(|wedge| items.binary_search(wedge).is_ok()));
        for item in items {
            if let Item::Demand(demand) = item {
                assert_eq!(chosen.server(demand).is_some(), self.server(demand).is_some());
            }
        }
    }

    /// Panics unless the trees are sound and hold exactly these items.
    pub fn assert_holds(&self, items: &[Item]) {
        for (way, tree) in Way::ALL.into_iter().zip(&self.trees) {
            let is_held =
                |site: &(Role, Site)| site.0 == Role::Candidate || !self.is_left_empty(way);
            tree.assert_holds(items.iter().filter_map(|item| item.seen_from(way)).filter(is_held));
        }
    }
}
