//! The paper's first framework: Theorems 5 and 13, and Corollary 14.

mod grid;
mod level;
mod parts;
mod plan;
#[cfg(test)]
mod tests;

use super::geometry::{Cover, Hitting, Interval, Quadrant, Square};
use super::ledger::Tally;
use super::reduce::{Placement, Reduced};
use super::sealed::Sealed;
use super::{CandidateHandle, Changes, DemandHandle, Edit, Engine, Summary};
use level::{Level, Round};
use plan::Plan;

/// The problems of [`Bootstrap`]: interval cover, and both problems on quadrants and on squares.
pub trait BootstrapProblem: Placement {}

impl BootstrapProblem for Cover<Interval> {}
impl BootstrapProblem for Cover<Quadrant> {}
impl BootstrapProblem for Hitting<Quadrant> {}
impl BootstrapProblem for Cover<Square> {}
impl BootstrapProblem for Hitting<Square> {}

/// Holds a multiset solution implicitly, so that an update stays sublinear even if it changes all
/// of it.
///
/// With L levels, an update takes Õ(n^α) amortized time, where α is 1/(L + 1) on a line and
/// 1/(2 − 2^−L) in the plane.
pub struct Bootstrap<P: BootstrapProblem> {
    pieces: Reduced<P, Level>,
    round: Round,
}

impl<P: BootstrapProblem> Bootstrap<P> {
    /// An empty instance. With 0 `levels` each write is solved afresh. With `None`, each rebuild
    /// takes the number from 3 to 6 that suits the size and the optimum.
    ///
    /// # Panics
    /// Unless `epsilon` is positive and finite.
    pub fn new(epsilon: f64, levels: Option<u32>) -> Self {
        assert!(epsilon.is_finite() && epsilon > 0.0, "epsilon must be finite and positive");
        let plan = Plan { form: P::FORM, epsilon, levels, scale: 1.0 };
        Self { pieces: Reduced::default(), round: Round { plan, depth: 0 } }
    }

    /// Multiplies the optimum above which solutions are composed, on an engine that is still
    /// empty. In the plane the paper's is out of reach of most instances, so tests and benchmarks
    /// lower it. [`Engine::guarantee`] grows to match.
    ///
    /// # Panics
    /// Unless `scale` is above 0 and at most 1.
    #[must_use]
    #[doc(hidden)]
    pub fn with_threshold_scale(mut self, scale: f64) -> Self {
        assert!(scale > 0.0 && scale <= 1.0, "the scale must be above 0 and at most 1");
        self.round.plan.scale = scale;
        self
    }

    /// Through how many nested levels the last write composed a solution; 0 if the greedy
    /// algorithm gave it.
    #[doc(hidden)]
    pub fn composed_depth(&self) -> u32 {
        self.round.depth
    }
}

impl<P: BootstrapProblem> Sealed for Bootstrap<P> {}

impl<P: BootstrapProblem> Engine for Bootstrap<P> {
    type Problem = P;

    fn apply(&mut self, edits: impl ExactSizeIterator<Item = Edit<P>>) -> Option<Changes> {
        self.round.depth = 0;
        self.pieces.apply(edits, &mut self.round);
        None
    }

    fn summary(&self) -> Summary {
        Summary::unweighted(self.pieces.size(), self.pieces.is_feasible())
    }

    fn multiplicity(&self, candidate: CandidateHandle) -> u32 {
        self.pieces.wedges(candidate).map(|(level, wedge)| level.multiplicity(wedge)).sum()
    }

    fn solution(&self) -> Vec<(CandidateHandle, u32)> {
        let mut tally = Tally::default();
        self.pieces.report(|handle| _ = tally.add(handle, 1));
        tally.entries().collect()
    }

    fn uncovered(&self) -> Vec<DemandHandle> {
        self.pieces.uncovered()
    }

    fn servers(&self, demands: &[DemandHandle]) -> Vec<Option<CandidateHandle>> {
        self.pieces.servers(demands)
    }

    fn guarantee(&self) -> Option<f64> {
        Some(f64::from(P::OVERLAP) * self.round.plan.guarantee())
    }

    fn assert_consistent(&self) {
        self.pieces.assert_consistent();
    }
}
