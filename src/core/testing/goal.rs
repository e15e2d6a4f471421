//! Checks a repair engine against its goal as a client would: from the items and its answers alone.

use super::Model;
use crate::core::geometry::Problem;
use crate::core::repair::{Goal, Marks, Repair};
use crate::core::{CandidateHandle, DemandHandle, Summary, Terms};

const TOLERANCE: f64 = 1e-9;

/// A demand, with its candidates as positions among the model's.
struct Row {
    handle: DemandHandle,
    candidates: Vec<usize>,
    weight: f64,
    need: usize,
}

struct Table {
    goal: Goal,
    rows: Vec<Row>,
    handles: Vec<CandidateHandle>,
    terms: Vec<Terms>,
}

impl Table {
    fn of<P: Problem>(model: &Model<P>) -> Self {
        let row = |(handle, demand): (&DemandHandle, &P::Demand)| {
            let candidates = model.candidates.values().enumerate();
            let candidates = candidates.filter(|(_, it)| P::serves(&it.0, demand)).map(|it| it.0);
            let terms = model.demand_terms[handle];
            let need = if model.goal == Goal::Multicover { terms.need.into() } else { 1 };
            Row { handle: *handle, candidates: candidates.collect(), weight: terms.weight, need }
        };
        Self {
            goal: model.goal,
            rows: model.demands.iter().map(row).collect(),
            handles: model.candidates.keys().copied().collect(),
            terms: model.candidates.values().map(|&(_, terms)| terms).collect(),
        }
    }

    fn weight(&self, test: impl Fn(&Row) -> bool) -> f64 {
        self.rows.iter().filter(|row| test(row)).map(|row| row.weight).sum()
    }

    fn cost(&self, is_chosen: impl Fn(usize) -> bool) -> f64 {
        (0..self.terms.len()).filter(|&at| is_chosen(at)).map(|at| self.terms[at].cost).sum()
    }

    /// What a solution achieves, if it meets the goal: its weight under a budget, and else its cost.
    fn value(&self, is_chosen: impl Fn(usize) -> bool + Copy) -> Option<f64> {
        let (cost, served) = (self.cost(is_chosen), self.weight(|row| row.is_served(is_chosen)));
        let meets = match self.goal {
            Goal::Budget(budget) => {
                cost <= budget + TOLERANCE || cost == self.cost(|at| self.terms[at].pinned)
            }
            Goal::Target(share) => {
                let wanted = share * self.weight(|_| true);
                served + TOLERANCE >= wanted.min(self.weight(|row| row.is_served(|_| true)))
            }
            _ => self
                .rows
                .iter()
                .all(|row| row.servers(is_chosen) >= row.need.min(row.candidates.len())),
        };
        let has_pins = (0..self.terms.len()).all(|at| is_chosen(at) || !self.terms[at].pinned);
        (meets && has_pins).then_some(if matches!(self.goal, Goal::Budget(_)) {
            served
        } else {
            cost
        })
    }

    /// The bound that the contract derives from a certificate: an upper one under a budget.
    fn bound(&self, marks: &Marks) -> f64 {
        let (mut total, mut loads) = (0.0, vec![0.0; self.terms.len()]);
        for &(handle, dual) in &marks.weights {
            let row = self.rows.iter().find(|row| row.handle == handle).expect("it is present");
            let pins = row.servers(|at| self.terms[at].pinned);
            let multiple = row.need.min(row.candidates.len()).saturating_sub(pins);
            assert!(dual > 0.0 && multiple > 0, "{handle:?} cannot have {dual}");
            assert!(!self.goal.is_partial() || dual <= marks.rate * row.weight);
            row.candidates.iter().for_each(|&at| loads[at] += dual);
            total += multiple as f64 * dual;
        }
        for (load, terms) in loads.iter().zip(&self.terms).filter(|(_, terms)| !terms.pinned) {
            match self.goal {
                Goal::Multicover => total -= (load - terms.cost).max(0.0),
                _ => assert!(*load <= terms.cost * (1.0 + 1e-9), "{load} is in {terms:?}"),
            }
        }
        let (total, pinned) = (total / (1.0 + 1e-8), self.cost(|at| self.terms[at].pinned));
        let servable = self.weight(|row| row.is_served(|_| true));
        let proven = match self.goal {
            Goal::Budget(_) if marks.rate == 0.0 => return servable,
            Goal::Budget(budget) => {
                return servable - (total + pinned - budget).max(0.0) / marks.rate;
            }
            Goal::Target(share) => {
                total - marks.rate * (servable - share * self.weight(|_| true)).max(0.0)
            }
            _ => total,
        };
        let is_whole = self.terms.iter().all(|terms| terms.cost.fract() == 0.0);
        pinned + if is_whole { proven.ceil() } else { proven }
    }
}

impl Row {
    fn servers(&self, is_chosen: impl Fn(usize) -> bool) -> usize {
        self.candidates.iter().filter(|&&at| is_chosen(at)).count()
    }

    fn is_served(&self, is_chosen: impl Fn(usize) -> bool) -> bool {
        self.servers(is_chosen) >= self.need
    }
}

/// The most weight under a budget, and else the least cost, by trying every set of a few candidates.
pub(crate) fn best_value<P: Problem>(model: &Model<P>) -> f64 {
    let table = Table::of(model);
    assert!(table.terms.len() <= 12);
    let values =
        (0..1u32 << table.terms.len()).filter_map(|set| table.value(|at| set >> at & 1 == 1));
    values.reduce(if matches!(model.goal, Goal::Budget(_)) { f64::max } else { f64::min }).unwrap()
}

pub(super) fn check_goal<E: Repair>(model: &Model<E::Problem>, engine: &E) {
    let (table, marks, summary) = (Table::of(model), engine.marks(), engine.summary());
    let is_chosen = |at: usize| marks.chosen.contains(&table.handles[at]);
    let value = table.value(is_chosen).expect("the solution meets the goal");
    check_lists(&table, engine, summary, is_chosen);
    if engine.guarantee().is_none() {
        for at in (0..table.terms.len()).filter(|&at| is_chosen(at)) {
            let without = table.value(|other| other != at && is_chosen(other));
            let is_needed =
                without.is_none_or(|it| matches!(model.goal, Goal::Budget(_)) && it < value);
            assert!(is_needed || model.goal.is_partial() && serves_alone(&table, at, is_chosen));
        }
    }

    assert!(marks.weights.is_sorted_by(|a, b| a.0 < b.0), "the weights are not sorted");
    let (bound, is_small) = (table.bound(&marks), model.goal != Goal::Cover);
    let best = if is_small { best_value(model) } else { value };
    if let Goal::Budget(_) = model.goal {
        let most = summary.upper_bound.expect("a budget has an upper bound");
        let is_whole = table.rows.iter().all(|row| row.weight.fract() == 0.0);
        assert!(most + TOLERANCE >= best && summary.lower_bound.is_none(), "{most} against {best}");
        assert!(
            most + TOLERANCE >= if is_whole { bound.floor() } else { bound },
            "{most}, not {bound}"
        );
        assert!(most <= bound.max(value) + 1e-6, "{most}, where the certificate proves {bound}");
    } else {
        let least = summary.lower_bound.expect("a repair engine keeps a bound");
        assert!(
            least <= best + TOLERANCE && summary.upper_bound.is_none(),
            "{least} against {best}"
        );
        assert!(least <= bound + TOLERANCE, "{least}, where the certificate proves {bound}");
        assert!(least >= bound - if is_small { 1e-3 } else { TOLERANCE }, "{least}, not {bound}");
    }
}

fn serves_alone(table: &Table, at: usize, is_chosen: impl Fn(usize) -> bool + Copy) -> bool {
    table.weight(|row| row.candidates.contains(&at) && row.servers(is_chosen) == 1) > 0.0
}

fn check_lists(
    table: &Table,
    engine: &impl Repair,
    summary: Summary,
    is_chosen: impl Fn(usize) -> bool + Copy,
) {
    let short_of = |has: &dyn Fn(usize) -> bool| {
        Vec::from_iter(table.rows.iter().filter(|row| !row.is_served(has)).map(|row| row.handle))
    };
    let (mut unserved, mut uncovered) = (engine.unserved(), engine.uncovered());
    unserved.sort();
    uncovered.sort();
    assert_eq!((&unserved, &uncovered), (&short_of(&is_chosen), &short_of(&|_| true)));
    assert_eq!(summary.uncovered, Some(uncovered.len() as u64));
    assert_eq!(summary.served, Some((table.rows.len() - unserved.len()) as u64));
    let (served, total) = (table.weight(|row| row.is_served(is_chosen)), table.weight(|_| true));
    assert!((summary.served_weight.unwrap() - served).abs() < TOLERANCE);
    assert!((summary.total_weight.unwrap() - total).abs() < TOLERANCE);
    assert!((engine.pinned_cost() - table.cost(|at| table.terms[at].pinned)).abs() < TOLERANCE);
    let is_feasible = match table.goal {
        Goal::Budget(_) => true,
        Goal::Target(share) => {
            table.weight(|row| row.is_served(|_| true)) + TOLERANCE >= share * total
        }
        _ => uncovered.is_empty(),
    };
    assert_eq!(summary.feasible, is_feasible);
    for row in table.rows.iter().filter(|_| engine.guarantee().is_none()) {
        assert_eq!(engine.all_servers(row.handle).len(), row.servers(is_chosen));
    }
}
