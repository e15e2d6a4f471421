//! The weight that each of several budgets can serve.

use std::time::Instant;

use super::engine::General;
use super::marks::Marks;
use super::model::Goal;
use super::work::Allowance;
use crate::core::CandidateHandle;

/// A private copy of an instance, to try budgets on.
pub struct Curve(pub(crate) Box<dyn Budgets>);

/// The copy, whichever engine it is of.
pub(crate) trait Budgets: Send + Sync {
    /// See [`Curve::full_cost`].
    fn full_cost(&mut self) -> f64;

    /// Searches until the allowance is spent, for no less than what a smaller budget found.
    fn solve(&mut self, budget: f64, smaller: Option<&CurvePoint>, time: &Allowance) -> CurvePoint;
}

/// The general engine, with the solution that it had before it tried any budget.
struct Given {
    engine: General,
    own: CurvePoint,
}

impl Given {
    fn new(engine: General) -> Self {
        Self { own: CurvePoint::of(&engine, 0.0), engine }
    }
}

impl Budgets for Given {
    fn full_cost(&mut self) -> f64 {
        self.engine.set_goal(Goal::Cover);
        self.own = CurvePoint::of(&self.engine, 0.0);
        self.own.cost
    }

    fn solve(&mut self, budget: f64, smaller: Option<&CurvePoint>, time: &Allowance) -> CurvePoint {
        let goal = Goal::Budget(budget);
        let known = smaller.into_iter().chain(goal.affords(self.own.cost).then_some(&self.own));
        let best = known.max_by(|a, b| a.served_weight.total_cmp(&b.served_weight));
        let chosen = best.map(|point| point.chosen.clone()).unwrap_or_default();
        self.engine.solve(goal, &Marks { chosen, ..Marks::default() }, time);
        CurvePoint::of(&self.engine, budget)
    }
}

/// The best that was found for one budget.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct CurvePoint {
    /// The budget.
    pub budget: f64,
    /// What the chosen candidates cost.
    pub cost: f64,
    /// The weight that they serve.
    pub served_weight: f64,
    /// No solution within the budget serves more.
    pub upper_bound: f64,
    /// The chosen candidates, sorted.
    pub chosen: Vec<CandidateHandle>,
    /// Where sites go anywhere: the coordinates of those that are not pinned.
    pub(crate) placed: Vec<[f64; 2]>,
}

impl CurvePoint {
    fn of(engine: &General, budget: f64) -> Self {
        let summary = engine.summary();
        Self {
            budget,
            cost: summary.cost,
            served_weight: summary.served_weight.expect("the engine counts it"),
            upper_bound: summary.upper_bound.unwrap_or(f64::INFINITY),
            chosen: engine.chosen(),
            placed: Vec::new(),
        }
    }
}

impl Curve {
    pub(crate) fn of(copy: General) -> Self {
        Self(Box::new(Given::new(copy)))
    }

    /// The cost of a solution that serves all that can be served, once.
    pub fn full_cost(&mut self) -> f64 {
        self.0.full_cost()
    }

    /// A point for each budget, in the order given. Each must afford the pinned candidates.
    ///
    /// Each budget gets an equal share of the time, and at least a greedy solution if the time runs
    /// out. It starts from the solution of the next smaller, so served weight never falls. A run
    /// that is cancelled returns nothing.
    pub fn run(mut self, budgets: &[f64], allowance: &Allowance) -> Vec<CurvePoint> {
        let mut rising = budgets.to_vec();
        rising.sort_by(f64::total_cmp);
        rising.dedup();
        let mut points = Vec::new();
        for (done, &budget) in rising.iter().enumerate() {
            if allowance.is_cancelled() {
                return Vec::new();
            }
            let now = Instant::now();
            let share =
                allowance.deadline.saturating_duration_since(now) / (rising.len() - done) as u32;
            points.push(self.0.solve(budget, points.last(), &allowance.until(now + share)));
        }
        let point_of = |&budget: &f64| points[rising.partition_point(|&it| it < budget)].clone();
        budgets.iter().map(point_of).collect()
    }
}
