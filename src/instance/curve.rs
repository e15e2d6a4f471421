//! The curve: how much weight each of several budgets can serve. It is found on a copy.

use serde::Serialize;
use utoipa::ToSchema;

use super::pins::check_affordable;
use super::{Ids, Instance, MAX_REPORTED_CHANGES, Place, Rows, Settings, number};
use crate::core::repair::{Allowance, Curve, CurvePoint};
use crate::error::{Code, Result};

/// About how many budgets are taken where none are given.
const STEPS: f64 = 20.0;

/// What each budget can serve.
#[derive(Debug, Serialize, ToSchema)]
#[schema(as = Curve)]
pub struct Tradeoff {
    pub revision: u64,
    /// The weight of all demands.
    #[serde(serialize_with = "number::serialize")]
    pub total_weight: f64,
    /// In the order in which the budgets were given.
    pub items: Vec<CurveItem>,
}

/// The best solution that was found for one budget.
#[derive(Debug, Serialize, ToSchema)]
pub struct CurveItem {
    #[serde(serialize_with = "number::serialize")]
    pub budget: f64,
    #[serde(serialize_with = "number::serialize")]
    pub cost: f64,
    #[serde(serialize_with = "number::serialize")]
    pub served_weight: f64,
    /// No solution within the budget serves more weight.
    #[serde(serialize_with = "number::serialize")]
    pub upper_bound: f64,
    /// The ids of its candidates, in byte order. Null if there are more than 1,000.
    #[schema(required, value_type = Option<Vec<String>>)]
    pub chosen: Option<Ids>,
    /// Only with `candidates` `anywhere`: its new sites. They have no ids, so `chosen` has the pinned
    /// ones alone. Null whenever that is.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Vec<Place>>)]
    pub placed: Option<Option<Vec<Place>>>,
}

/// All that finding the curve needs of one revision.
pub struct CurveSearch {
    curve: Curve,
    budgets: Option<Vec<f64>>,
    candidates: Rows,
    settings: Settings,
    pinned_cost: f64,
    revision: u64,
    total_weight: f64,
}

impl CurveSearch {
    /// Without `budgets`, it will take round steps up to the cost of the full cover.
    pub fn new(instance: &Instance, budgets: Option<Vec<f64>>) -> Result<Self> {
        let engine = instance.repair("the curve")?;
        if instance.settings.need.is_some() {
            return Err(Code::Unsupported
                .because("an instance with need takes no budget, and so has no curve"));
        }
        let pinned_cost = engine.pinned_cost();
        for &budget in budgets.iter().flatten() {
            check_affordable(budget, [pinned_cost])?;
        }
        Ok(Self {
            curve: engine.curve(),
            budgets,
            candidates: instance.rows(instance.settings.candidate_side()).clone(),
            settings: instance.settings,
            pinned_cost,
            revision: instance.revision,
            total_weight: instance.summary().total_weight.unwrap_or_default(),
        })
    }

    pub fn run(self, allowance: &Allowance) -> Tradeoff {
        let Self { mut curve, budgets, candidates, settings, pinned_cost, revision, total_weight } =
            self;
        let budgets = budgets.unwrap_or_else(|| {
            let is_whole = |slot: u32| candidates.item(slot as usize).terms.cost.fract() == 0.0;
            round_steps(pinned_cost, curve.full_cost(), candidates.occupied().all(is_whole))
        });
        let points = curve.run(&budgets, allowance);
        let items = points
            .into_iter()
            .map(|point| CurveItem::new(&point, &candidates, &settings))
            .collect();
        Tradeoff { revision, total_weight, items }
    }
}

impl CurveItem {
    fn new(point: &CurvePoint, candidates: &Rows, settings: &Settings) -> Self {
        let &CurvePoint { budget, cost, served_weight, upper_bound, ref chosen, .. } = point;
        let chosen = (chosen.len() + point.placed.len() <= MAX_REPORTED_CHANGES).then(|| {
            let mut ids: Vec<_> = chosen.iter().map(|it| candidates.id(it.0 as usize)).collect();
            ids.sort_unstable();
            Ids::from_iter(ids)
        });
        let places = || point.placed.iter().map(|&[x, y]| Place { x, y, radius: settings.radius });
        let placed = settings.places_sites().then(|| chosen.is_some().then(|| places().collect()));
        Self { budget, cost, served_weight, upper_bound, chosen, placed }
    }
}

/// The multiples of a round step that lie between the pins' cost and the full cost, and then that.
fn round_steps(pinned: f64, full: f64, are_costs_whole: bool) -> Vec<f64> {
    // Budgets that agree in twelve digits are one budget.
    let ideal = ((full - pinned) / STEPS).max(full * 1e-10);
    if ideal <= 0.0 {
        return vec![full];
    }
    let power = 10f64.powf(ideal.log10().floor());
    let mut step = if are_costs_whole { 1.0 } else { power };
    for round in [1.0, 2.0, 2.5, 5.0, 10.0].map(|factor| factor * power) {
        let is_nearer = (round / ideal).ln().abs() < (step / ideal).ln().abs();
        if is_nearer && (!are_costs_whole || round.fract() == 0.0) {
            step = round;
        }
    }
    let first = (pinned / step).ceil().max(1.0) as u64;
    let multiples = (first..).map(|nth| number::rounded(nth as f64 * step, 13).max(pinned));
    multiples.take_while(|&budget| budget < full * (1.0 - 1e-12)).chain([full]).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn steps_are_round_and_end_at_the_full_cover() {
        assert_eq!(round_steps(0.0, 0.0, true), [0.0]);
        assert_eq!(round_steps(2.0, 2.0, true), [2.0]);
        assert_eq!(round_steps(2.0, 5.0, true), [2.0, 3.0, 4.0, 5.0]);
        assert_eq!(round_steps(0.0, 2.05, false)[..3], [0.1, 0.2, 0.3]);
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..1000 {
            let span = (20.0 * 10f64.powf(random.f64() * 12.0)).round();
            let pinned = (span * random.f64() * 3.0).round();
            let steps = round_steps(pinned, pinned + span, true);
            assert!((12..=34).contains(&steps.len()), "{steps:?}");
            assert!(steps.is_sorted_by(|a, b| a < b) && steps.iter().all(|it| it.fract() == 0.0));
            assert!(steps[0] >= pinned && steps.last() == Some(&(pinned + span)));
        }
    }
}
