//! Local modification of one piece (Sections 5.1 and 5.2): patch the solution after each update,
//! and solve afresh once the patches could have made it too large.

use crate::core::greedy::{Form, Item, Quadrants, Way, Wedge};
use crate::core::index::staircase::{Among, FAR, Key, Site};
use crate::core::ledger::Ledger;
use crate::core::reduce::Structure;

/// What the pieces share.
pub(super) struct Shared {
    pub form: Form,
    pub epsilon: f64,
    pub ledger: Ledger,
}

#[derive(Debug, Default)]
pub(super) struct Patched {
    items: Quadrants,
    chosen: Quadrants,
    size: u32,
    /// The size of the last fresh solution, and a bound that the optimum then had.
    fresh: Option<(u32, u32)>,
    /// How many updates since then may have lowered the optimum, each by at most 1 (Lemma 16).
    lowered: u32,
    /// How many demands nothing serves (Lemma 24). With one way, the tree knows (Lemma 18).
    unservable: Option<u32>,
    /// The updates of this write.
    pending: Vec<(Item, bool)>,
}

impl Patched {
    fn choose(&mut self, wedge: Wedge, present: bool, shared: &mut Shared) {
        if self.size == 0 {
            self.chosen = Quadrants::new(shared.form, &[]);
        }
        self.chosen.set(Item::Candidate(wedge), present);
        if present {
            self.size += 1;
            shared.ledger.hold(wedge.handle());
        } else {
            self.size -= 1;
            shared.ledger.release(wedge.handle());
        }
    }

    fn patch(&mut self, updates: &[(Item, bool)], shared: &mut Shared) {
        let mut gaps = Vec::new();
        for &(item, present) in updates {
            match item {
                Item::Demand(_) => self.lowered += u32::from(!present),
                // A candidate that was not chosen leaves no demand unserved.
                Item::Candidate(wedge) if !present && !shared.ledger.is_chosen(wedge.handle()) => {}
                Item::Candidate(wedge) => {
                    if !present {
                        self.choose(wedge, false, shared);
                    }
                    self.lowered += 1;
                    gaps.push(wedge.vertex.x);
                }
            }
        }
        gaps.into_iter().for_each(|x| self.fill_gap(x, shared));
        for &(item, present) in updates {
            let Item::Demand(demand) = item else { continue };
            if present && self.chosen.server(demand).is_some() {
                continue;
            }
            match (self.items.server(demand), &mut self.unservable) {
                (Some(wedge), _) if present => self.choose(wedge, true, shared),
                (None, Some(count)) => *count = if present { *count + 1 } else { *count - 1 },
                _ => {}
            }
        }
    }

    /// Hits the intervals that lie between the chosen points on either side of `x`. That takes no
    /// more points than the paper's rule, which adds the new point or the old one's neighbours.
    fn fill_gap(&mut self, x: Key, shared: &mut Shared) {
        let height = |chosen: &Quadrants, x| {
            chosen.stairs().find_map(|(_, tree)| tree.topmost(x)).map_or(-FAR, |step| step.y)
        };
        let mut floor = height(&self.chosen, x);
        loop {
            let tree = self.items.tree(Way::SOUTH_EAST);
            let first_end = tree.least_x(floor + 1..=FAR, Among::Servable);
            let unhit = first_end.filter(|&end| height(&self.chosen, end) == floor);
            let Some(vertex) = unhit.and_then(|end| tree.topmost(end)) else { return };
            self.choose(Wedge { way: Way::SOUTH_EAST, vertex }, true, shared);
            floor = vertex.y;
        }
    }

    /// Either test takes Ω(ε) updates for each unit of the solution to fail, which pays for solving.
    fn is_small_enough(&self, shared: &Shared) -> bool {
        self.fresh.is_some_and(|(size, bound)| {
            let within = |ratio: f64, of: u32| {
                f64::from(self.size) <= ratio * f64::from(of.saturating_sub(self.lowered))
            };
            // The first is the guarantee. The second keeps the solution near a fresh one, which in
            // the plane is far smaller than the guarantee allows.
            within(shared.form.factor() + shared.epsilon, bound)
                && within(1.0 + shared.epsilon, size)
        })
    }

    fn solve(&mut self, shared: &mut Shared) {
        let solved = self.items.solve(usize::MAX).expect("there is no limit");
        for item in &solved.picks {
            shared.ledger.hold(item.site().handle);
        }
        self.discard(shared);
        self.size = solved.picks.len() as u32;
        self.chosen = Quadrants::of_picks(shared.form, &solved.picks);
        let bound = (solved.witnesses as u32).max(self.size.div_ceil(shared.form.factor() as u32));
        (self.fresh, self.lowered) = (Some((self.size, bound)), 0);
    }

    fn count_unservable(&self) -> u32 {
        let mut count = 0;
        if self.items.has_demands() {
            self.items.unservable(|_| count += 1);
        }
        count
    }
}

impl Structure for Patched {
    type Context = Shared;

    fn new(items: Quadrants) -> Self {
        Self { items, ..Self::default() }
    }

    fn set(&mut self, item: Item, present: bool) {
        self.items.set(item, present);
        self.pending.push((item, present));
    }

    fn settle(&mut self, shared: &mut Shared) {
        let updates = std::mem::take(&mut self.pending);
        // In the plane, a candidate can move the optimum by any amount.
        let is_candidate = |update: &(Item, bool)| matches!(update.0, Item::Candidate(_));
        if self.fresh.is_none() || shared.form != Form::Line && updates.iter().any(is_candidate) {
            self.fresh = None;
            self.unservable = (shared.form == Form::FourWays).then(|| self.count_unservable());
        } else {
            self.patch(&updates, shared);
        }
        if !self.is_small_enough(shared) {
            self.solve(shared);
        }
    }

    fn discard(&self, shared: &mut Shared) {
        self.chosen.for_each_candidate(|wedge| shared.ledger.release(wedge.handle()));
    }

    fn items(&self) -> &Quadrants {
        &self.items
    }

    fn size(&self) -> u64 {
        self.size.into()
    }

    fn is_feasible(&self) -> bool {
        self.unservable.map_or_else(|| self.items.tree(Way::SOUTH_EAST).is_feasible(), |n| n == 0)
    }

    fn report(&self, visit: &mut impl FnMut(Wedge)) {
        self.chosen.for_each_candidate(visit);
    }

    fn server(&self, demand: Site) -> Option<Wedge> {
        self.chosen.server(demand)
    }

    fn assert_consistent(&self) {
        self.items.assert_covered_by(&self.chosen, self.size);
        assert!(self.unservable.is_none_or(|count| count == self.count_unservable()));
    }
}

/// The threshold of Section 5.2 lets this deletion pass, and so proves only μ(1 + ε/2).
#[test]
fn a_solution_that_is_exactly_mu_approximate_does_not_outlive_a_deletion() {
    let shared = Shared { form: Form::FourWays, epsilon: 1.0, ledger: Ledger::default() };
    let after = |lowered| Patched { size: 64, fresh: Some((64, 4)), lowered, ..Patched::default() };
    assert!(after(0).is_small_enough(&shared));
    assert!(!after(1).is_small_enough(&shared));
}
