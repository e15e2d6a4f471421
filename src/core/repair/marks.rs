//! A solution and its certificate as plain data.

use crate::core::journal::Journal;
use crate::core::{CandidateHandle, Changes, DemandHandle};

/// What must be kept beside the items for an engine to come back with the same answers.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Marks {
    /// The solution, sorted.
    pub chosen: Vec<CandidateHandle>,
    /// The certificate, sorted: positive weights on coverable demands that no pinned candidate
    /// serves, such that no candidate holds more than its cost times 1 + 1e-9. Under
    /// [`Goal::Multicover`](super::Goal::Multicover) a candidate may hold more.
    pub weights: Vec<(DemandHandle, f64)>,
    /// The distinct, finite coordinates at which a step of the greedy algorithm was cut short, so that
    /// later updates stop there, sorted. Only intervals and quadrants of one orientation have any.
    pub cuts: Vec<f64>,
    /// Under a budget or a target, no weight of the certificate exceeds this times its demand's own.
    /// Otherwise it is 0.
    pub rate: f64,
}

impl Marks {
    /// What leads from these marks to those.
    pub(crate) fn changes_to(&self, new: &Self) -> Changes {
        let mut journal = Journal::default();
        for (marks, is_new) in [(self, false), (new, true)] {
            marks.chosen.iter().for_each(|&candidate| journal.chose(candidate, is_new));
            marks.cuts.iter().for_each(|&cut| journal.cut(cut, is_new));
        }
        self.weights.iter().for_each(|&(demand, old)| journal.reweighed(demand, old, 0.0));
        new.weights.iter().for_each(|&(demand, new)| journal.reweighed(demand, 0.0, new));
        Changes { rate: (new.rate != self.rate).then_some(new.rate), ..journal.take_changes() }
    }
}
