//! The paper's second framework: Theorems 23 and 26, and Corollary 27.

mod patched;
#[cfg(test)]
mod tests;

use super::geometry::{Cover, Hitting, Interval, Quadrant, Square};
use super::ledger::Ledger;
use super::reduce::{Placement, Reduced};
use super::sealed::Sealed;
use super::{CandidateHandle, Changes, DemandHandle, Edit, Engine, Summary};
use patched::{Patched, Shared};

/// The problems of [`Local`]: interval hitting, and both problems on quadrants and on squares.
pub trait LocalProblem: Placement {}

impl LocalProblem for Hitting<Interval> {}
impl LocalProblem for Cover<Quadrant> {}
impl LocalProblem for Hitting<Quadrant> {}
impl LocalProblem for Cover<Square> {}
impl LocalProblem for Hitting<Square> {}

/// Patches an explicit solution after each update, and now and then solves afresh.
///
/// An update takes Õ(1/ε) amortized time. In the plane that holds for updates of demands, and for
/// those of candidates while there are no demands; any other is answered rightly, but slowly.
pub struct Local<P: LocalProblem> {
    pieces: Reduced<P, Patched>,
    shared: Shared,
}

impl<P: LocalProblem> Local<P> {
    /// An empty instance.
    ///
    /// # Panics
    /// Unless `epsilon` is positive and finite.
    pub fn new(epsilon: f64) -> Self {
        assert!(epsilon.is_finite() && epsilon > 0.0, "epsilon must be finite and positive");
        let shared = Shared { form: P::FORM, epsilon, ledger: Ledger::default() };
        Self { pieces: Reduced::default(), shared }
    }
}

impl<P: LocalProblem> Sealed for Local<P> {}

impl<P: LocalProblem> Engine for Local<P> {
    type Problem = P;

    fn apply(&mut self, edits: impl ExactSizeIterator<Item = Edit<P>>) -> Option<Changes> {
        self.pieces.apply(edits, &mut self.shared);
        Some(self.shared.ledger.journal.take_changes())
    }

    fn summary(&self) -> Summary {
        Summary::unweighted(self.shared.ledger.size() as u64, self.pieces.is_feasible())
    }

    fn multiplicity(&self, candidate: CandidateHandle) -> u32 {
        self.shared.ledger.is_chosen(candidate.0).into()
    }

    fn solution(&self) -> Vec<(CandidateHandle, u32)> {
        self.shared.ledger.solution()
    }

    fn uncovered(&self) -> Vec<DemandHandle> {
        self.pieces.uncovered()
    }

    fn servers(&self, demands: &[DemandHandle]) -> Vec<Option<CandidateHandle>> {
        self.pieces.servers(demands)
    }

    fn guarantee(&self) -> Option<f64> {
        Some(f64::from(P::OVERLAP) * (P::FORM.factor() + self.shared.epsilon))
    }

    fn assert_consistent(&self) {
        self.pieces.assert_consistent();
        let mut holds = Vec::new();
        self.pieces.report(|handle| holds.push(handle));
        self.shared.ledger.assert_holds(holds);
    }
}
