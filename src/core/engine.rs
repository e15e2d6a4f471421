//! The one trait that every engine implements, and the values that cross it.

use super::geometry::Problem;
use super::sealed::Sealed;

/// Names a demand. The caller picks handles and keeps them dense: engines index arrays by them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct DemandHandle(pub u32);

/// Names a candidate, in a space of its own. See [`DemandHandle`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct CandidateHandle(pub u32);

/// What choosing a candidate entails. Only `repair` on squares, rectangles and disks reads it.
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

/// One step of a write. A put inserts, or replaces the item that has the handle.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Edit<P: Problem> {
    /// Inserts or moves a demand.
    PutDemand(DemandHandle, P::Demand),
    /// Removes a demand, which must be present.
    RemoveDemand(DemandHandle),
    /// Inserts, moves or reprices a candidate.
    PutCandidate(CandidateHandle, P::Candidate, Terms),
    /// Removes a candidate, which must be present.
    RemoveCandidate(CandidateHandle),
}

/// The figures of the current solution.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Summary {
    /// How many candidates are chosen, counting multiplicity.
    pub size: u64,
    /// Their total cost.
    pub cost: f64,
    /// A proven bound on the least possible cost, from engines that keep one.
    pub lower_bound: Option<f64>,
    /// Whether every demand can be served.
    pub feasible: bool,
    /// How many demands no candidate can serve. The `repair` engines always count them. The
    /// paper's engines have no time to, and know it only when it is 0.
    pub uncovered: Option<u64>,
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
        }
    }

    /// The same solution, in an instance where this many demands cannot be served.
    pub(crate) fn with_uncovered(self, count: usize) -> Self {
        Self { feasible: count == 0, uncovered: Some(count as u64), ..self }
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
}

impl Changes {
    /// Whether the write left the solution and its proof as they were.
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }
}

/// Keeps a solution that serves every demand that any candidate can serve.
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
