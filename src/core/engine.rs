//! The one trait that every engine implements, and the values that cross it.

use super::geometry::Problem;
use super::sealed::Sealed;

/// Names a demand. The caller picks handles and keeps them dense: engines index arrays by them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct DemandHandle(pub u32);

/// Names a candidate, in a space of its own. See [`DemandHandle`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct CandidateHandle(pub u32);

/// What choosing a candidate entails. Only the `repair` engines read it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Terms {
    /// From [`Terms::MIN_COST`] to [`Terms::MAX_COST`].
    pub cost: f64,
    /// Whether the candidate is in every solution, even one in which it serves nothing.
    pub pinned: bool,
}

impl Terms {
    /// The least cost that totals keep to full precision.
    pub const MIN_COST: f64 = 1e-12;
    /// The greatest cost.
    pub const MAX_COST: f64 = 1e15;

    /// The terms of a candidate with this cost.
    ///
    /// # Panics
    /// If the cost is not from [`Terms::MIN_COST`] to [`Terms::MAX_COST`].
    pub fn new(cost: f64, pinned: bool) -> Self {
        assert!(
            (Self::MIN_COST..=Self::MAX_COST).contains(&cost),
            "a cost of {cost} is out of range"
        );
        Self { cost, pinned }
    }
}

impl Default for Terms {
    fn default() -> Self {
        Self { cost: 1.0, pinned: false }
    }
}

/// What serving a demand is worth, and takes. Only the `repair` engines read it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct DemandTerms {
    /// From 0 to [`DemandTerms::MAX_WEIGHT`]. It steers the solution only under a budget or a
    /// target.
    pub weight: f64,
    /// How many different chosen candidates it needs, at least 1. It counts only under
    /// [`Goal::Multicover`](super::repair::Goal::Multicover).
    pub need: u8,
}

impl DemandTerms {
    /// The greatest weight.
    pub const MAX_WEIGHT: f64 = 1e15;

    /// The terms of a demand with this weight and need.
    ///
    /// # Panics
    /// If either is out of range.
    pub fn new(weight: f64, need: u8) -> Self {
        assert!((0.0..=Self::MAX_WEIGHT).contains(&weight), "a weight of {weight} is out of range");
        assert!(need > 0, "a demand needs at least one candidate");
        Self { weight, need }
    }
}

impl Default for DemandTerms {
    fn default() -> Self {
        Self { weight: 1.0, need: 1 }
    }
}

/// One step of a write. A put inserts, or replaces the item that has the handle.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Edit<P: Problem> {
    /// Inserts or moves a demand, and gives it the default terms.
    PutDemand(DemandHandle, P::Demand),
    /// Removes a demand, which must be present.
    RemoveDemand(DemandHandle),
    /// Inserts, moves or reprices a candidate.
    PutCandidate(CandidateHandle, P::Candidate, Terms),
    /// Removes a candidate, which must be present.
    RemoveCandidate(CandidateHandle),
    /// Inserts, moves or reweighs a demand.
    PutDemandWith(DemandHandle, P::Demand, DemandTerms),
}

/// The figures of the current solution.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Summary {
    /// How many candidates are chosen, counting multiplicity.
    pub size: u64,
    /// Their total cost.
    pub cost: f64,
    /// A proven bound on the least possible cost, from engines that keep one. There is none under
    /// a budget.
    pub lower_bound: Option<f64>,
    /// Whether every demand can be served. Under a target, whether that can be reached, and under a
    /// budget always.
    pub feasible: bool,
    /// How many demands no candidate can serve. The `repair` engines always count them. The
    /// paper's engines have no time to, and know it only when it is 0.
    pub uncovered: Option<u64>,
    /// How many demands the solution serves as often as they need. From the `repair` engines.
    pub served: Option<u64>,
    /// Their weight, likewise.
    pub served_weight: Option<f64>,
    /// The weight of all demands, likewise.
    pub total_weight: Option<f64>,
    /// Under a budget: a proven bound on the weight that any solution within it serves.
    pub upper_bound: Option<f64>,
}

impl Summary {
    /// The summary of an engine that knows neither costs nor a bound.
    pub(crate) fn unweighted(size: u64, feasible: bool) -> Self {
        Self {
            size,
            cost: size as f64,
            lower_bound: None,
            feasible,
            uncovered: feasible.then_some(0),
            served: None,
            served_weight: None,
            total_weight: None,
            upper_bound: None,
        }
    }
}

/// The net effect of a write on an explicit solution and its proof. Every list is sorted.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Changes {
    /// Candidates that are chosen now and were not before.
    pub added: Vec<CandidateHandle>,
    /// Candidates that were chosen and are not now, removed ones included.
    pub removed: Vec<CandidateHandle>,
    /// The new certificate weight of each demand whose weight differs; 0 when it lost it or left.
    pub weights: Vec<(DemandHandle, f64)>,
    /// New cuts; see [`Marks::cuts`](super::repair::Marks::cuts).
    pub cuts_added: Vec<f64>,
    /// Cuts that are gone.
    pub cuts_removed: Vec<f64>,
    /// The certificate's new rate, if it differs; see [`Marks::rate`](super::repair::Marks::rate).
    pub rate: Option<f64>,
}

impl Changes {
    /// Whether the write left the solution and its proof as they were.
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }
}

/// Keeps a solution that serves every demand that any candidate can serve, unless it is given
/// another [`Goal`](super::repair::Goal).
///
/// Engines are deterministic: equal writes to equal engines give equal answers.
pub trait Engine: Sealed + Send + 'static {
    /// Who the demands and candidates are, and who serves whom.
    type Problem: Problem;

    /// Applies one write, in which each handle appears at most once, and mends the solution.
    ///
    /// A write that is large against the instance is built in bulk. Returns `None` from engines
    /// that hold their solution implicitly.
    fn apply(
        &mut self,
        edits: impl ExactSizeIterator<Item = Edit<Self::Problem>>,
    ) -> Option<Changes>;

    /// The solution's figures, in O(1).
    fn summary(&self) -> Summary;

    /// How often the solution holds a candidate, which must be present.
    fn multiplicity(&self, candidate: CandidateHandle) -> u32;

    /// Each chosen candidate once, with its multiplicity, in no particular order.
    fn solution(&self) -> Vec<(CandidateHandle, u32)>;

    /// The demands that no candidate can serve, in no particular order.
    fn uncovered(&self) -> Vec<DemandHandle>;

    /// For each of these present demands, a chosen candidate that serves it at the least
    /// [`Problem::distance`]. The answer for one demand does not depend on the others asked.
    fn servers(&self, demands: &[DemandHandle]) -> Vec<Option<CandidateHandle>>;

    /// The proven worst-case ratio of the solution's size to the optimum, where there is one.
    fn guarantee(&self) -> Option<f64>;

    /// Recomputes every derived structure from the items, slowly.
    ///
    /// # Panics
    /// If one differs from what the engine holds.
    fn assert_consistent(&self);
}
