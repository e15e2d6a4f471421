//! The paper's first framework: Theorems 5 and 13, and Corollary 14.
//!
//! A `level` cuts its instance by a `grid`, keeps a level with one round less in each cell, and sums
//! their solutions and lower bounds in its `parts`. Its `plan` says how finely to cut, and whether
//! the sum is close enough to its bound to be the answer.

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
use level::Level;
use parts::Child;
use plan::{DEFAULT_LEVELS, Plan, Round};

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
/// With ℓ levels, an update takes Õ(n^α) amortized time, where α is 1/(ℓ + 1) on a line and
/// 1/(2 − 2^−ℓ) in the plane.
pub struct Bootstrap<P: BootstrapProblem> {
    pieces: Reduced<P, Level>,
    round: Round,
    /// The proven ratio of one piece's solution to its optimum.
    factor: f64,
}

impl<P: BootstrapProblem> Bootstrap<P> {
    /// An empty instance. With 0 `levels` each write is solved afresh. `None` means 3. A level
    /// is used only where the optimum is large enough to gain from it.
    ///
    /// # Panics
    /// Unless `epsilon` is positive and finite.
    pub fn new(epsilon: f64, levels: Option<u32>) -> Self {
        assert!(epsilon.is_finite() && epsilon > 0.0, "epsilon must be finite and positive");
        let levels = levels.unwrap_or(DEFAULT_LEVELS);
        let factor = P::FORM.factor() + if levels == 0 { 0.0 } else { epsilon };
        let round = Round::new(Plan::new(P::FORM, epsilon, levels));
        Self { pieces: Reduced::default(), round, factor }
    }

    /// Multiplies the optimum from which solutions are composed, on an engine that is still empty,
    /// so that tests reach every level with a few items. [`Engine::guarantee`] still holds.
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

    /// How many periods have begun at the top level, so that benchmarks can time whole ones.
    #[doc(hidden)]
    pub fn periods(&self) -> u64 {
        self.round.builds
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
        Some(f64::from(P::OVERLAP) * self.factor)
    }

    fn assert_consistent(&self) {
        self.pieces.assert_consistent();
    }
}
