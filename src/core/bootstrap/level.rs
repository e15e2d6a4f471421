//! One round of bootstrapping (Theorems 2 and 7): compose a solution from the next level's, check
//! it against their lower bounds, and fall back to the greedy algorithm if that fails.

use super::parts::{Child, Parts};
use super::plan::{Plan, Round};
use crate::core::greedy::{Form, Item, Quadrants, Solved, Wedge};
use crate::core::index::staircase::Site;
use crate::core::reduce::Structure;

/// With no more items than this for each pick, the greedy algorithm reads most leaves of a tree.
const PRELOADED_ITEMS_A_PICK: u64 = 64;

#[derive(Debug)]
enum Answer {
    Greedy { picks: Quadrants, size: u32, bound: u32, feasible: bool },
    Composed,
}

#[derive(Debug)]
pub(super) struct Level {
    items: Quadrants,
    answer: Answer,
    /// Built when first needed, and dropped at the end of their period.
    parts: Option<Box<Parts<Self>>>,
    is_settled: bool,
    /// A cell keeps its answer for as long as that is right. The top level solves afresh, so
    /// that the answer to a small instance depends on its items alone.
    is_cell: bool,
}

impl Level {
    fn parts(&self) -> &Parts<Self> {
        self.parts.as_ref().expect("a composed answer has parts")
    }

    fn solve(&self) -> Solved {
        self.items.solve(usize::MAX).expect("there is no limit")
    }

    /// Whether the answer will still serve all it can after this update, and the optimum be no
    /// smaller. Then its size and its bound both stand. For a composed one, the parts will tell.
    fn answer_survives(&self, item: Item, present: bool) -> bool {
        let Answer::Greedy { picks, .. } = &self.answer else { return true };
        match item {
            Item::Demand(demand) => present && picks.server(demand).is_some(),
            Item::Candidate(wedge) if present => self.items.dominates(wedge),
            Item::Candidate(wedge) => self.multiplicity(wedge) == 0,
        }
    }

    /// Builds the parts, unless the optimum is too small for them. Then it returns the solution.
    fn solve_or_divide(&mut self, plan: &Plan) -> Option<Solved> {
        let size = self.items.len();
        // A cell was last solved long ago, and has left the cache since.
        if self.is_cell && size as u64 <= PRELOADED_ITEMS_A_PICK * self.size() {
            self.items.stairs().for_each(|(_, tree)| tree.preload());
        }
        let Some(patience) = plan.patience(size) else { return Some(self.solve()) };
        let solved = self.items.solve(patience);
        let witnesses = solved.as_ref().map(|solved| solved.witnesses);
        let Some(strips) = plan.strips(size, witnesses) else { return solved };
        self.parts = Some(Box::new(Parts::new(plan.child(), strips, &self.items)));
        None
    }

    /// Visits every lower bound that is kept here and below, with the items that it is about.
    #[cfg(test)]
    pub fn for_each_bound(&self, visit: &mut impl FnMut(&Quadrants, u64)) {
        visit(&self.items, self.bound());
        if let Some(parts) = &self.parts {
            visit(&self.items, parts.bound());
            parts.children().for_each(|child| child.for_each_bound(visit));
        }
    }
}

impl Child for Level {
    fn of_cell(form: Form, items: &[Item]) -> Self {
        Self { is_cell: true, ..Self::new(Quadrants::lean(form, items)) }
    }

    fn is_settled(&self) -> bool {
        self.is_settled
    }

    fn bound(&self) -> u64 {
        match self.answer {
            Answer::Greedy { bound, .. } => bound.into(),
            Answer::Composed => self.parts().bound(),
        }
    }

    fn multiplicity(&self, wedge: Wedge) -> u32 {
        match &self.answer {
            Answer::Greedy { size: 0, .. } => 0,
            // No pick contains another, so each is the topmost at its own x.
            Answer::Greedy { picks, .. } => {
                (picks.tree(wedge.way).topmost(wedge.vertex.x) == Some(wedge.vertex)).into()
            }
            Answer::Composed => self.parts().multiplicity(wedge),
        }
    }
}

impl Structure for Level {
    type Context = Round;

    fn new(items: Quadrants) -> Self {
        Self { items, answer: Answer::nothing(), parts: None, is_settled: false, is_cell: false }
    }

    fn items(&self) -> &Quadrants {
        &self.items
    }

    fn set(&mut self, item: Item, present: bool) {
        self.is_settled = self.is_settled && self.is_cell && self.answer_survives(item, present);
        self.items.set(item, present);
        if self.parts.take_if(|parts| parts.remaining == 0).is_some() {
            (self.answer, self.is_settled) = (Answer::nothing(), false);
        }
        if let Some(parts) = &mut self.parts {
            parts.remaining -= 1;
            parts.set(&self.items, item, present);
            self.is_settled &= parts.is_settled();
        }
    }

    fn settle(&mut self, round: &mut Round) {
        if std::mem::replace(&mut self.is_settled, true) {
            return;
        }
        let plan = round.plan;
        if self.parts.is_none() {
            if let Some(solved) = self.solve_or_divide(&plan) {
                self.answer = Answer::greedy(plan.form, &self.items, &solved);
                return;
            }
            round.builds += 1;
        }
        let parts = self.parts.as_mut().expect("they were there, or have just been built");
        let below = parts.settle();
        if plan.accepts(parts.strips, parts.size(), parts.bound()) {
            self.answer = Answer::Composed;
            round.depth = round.depth.max(below + 1);
        } else {
            // The failure proves that the optimum is small, so this is cheap. The parts stay, as
            // the next update may need them again.
            self.answer = Answer::greedy(plan.form, &self.items, &self.solve());
        }
    }

    fn size(&self) -> u64 {
        match self.answer {
            Answer::Greedy { size, .. } => size.into(),
            Answer::Composed => self.parts().size(),
        }
    }

    fn is_feasible(&self) -> bool {
        match self.answer {
            Answer::Greedy { feasible, .. } => feasible,
            Answer::Composed => self.parts().is_feasible(),
        }
    }

    fn report(&self, visit: &mut impl FnMut(Wedge)) {
        match &self.answer {
            Answer::Greedy { picks, .. } => picks.for_each_candidate(visit),
            Answer::Composed => self.parts().report(visit),
        }
    }

    fn server(&self, demand: Site) -> Option<Wedge> {
        match &self.answer {
            Answer::Greedy { picks, .. } => picks.server(demand),
            Answer::Composed => self.parts().server(demand),
        }
    }

    fn assert_consistent(&self) {
        assert!(self.is_settled);
        if let Some(parts) = &self.parts {
            parts.assert_consistent(&self.items);
        }
        if let Answer::Greedy { picks, size, .. } = &self.answer {
            self.items.assert_covered_by(picks, *size);
            if !self.is_cell {
                picks.assert_holds(&self.solve().picks);
            }
        }
        let mut feasible = true;
        self.items.unservable(|_| feasible = false);
        assert_eq!(self.is_feasible(), feasible);
    }
}

impl Answer {
    fn nothing() -> Self {
        Self::Greedy { picks: Quadrants::default(), size: 0, bound: 0, feasible: true }
    }

    fn greedy(form: Form, items: &Quadrants, solved: &Solved) -> Self {
        let picks = Quadrants::of_picks(form, &solved.picks);
        let (size, bound) = (solved.picks.len() as u32, solved.bound(form) as u32);
        Self::Greedy { feasible: items.is_feasible(&picks), size, bound, picks }
    }
}
