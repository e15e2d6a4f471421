//! Counts the parts of an engine that rely on each candidate.

use foldhash::fast::FixedState;
use hashbrown::HashMap;

use super::CandidateHandle;
use super::journal::Journal;

/// A multiset of candidate handles.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Tally(HashMap<u32, u32, FixedState>);

impl Tally {
    /// Returns the new count.
    pub fn add(&mut self, handle: u32, copies: u32) -> u32 {
        let count = self.0.entry(handle).or_default();
        *count += copies;
        *count
    }

    /// Returns the new count.
    pub fn subtract(&mut self, handle: u32, copies: u32) -> u32 {
        let count = self.0.get_mut(&handle).expect("only what was added is subtracted");
        *count -= copies;
        let count = *count;
        if count == 0 {
            self.0.remove(&handle);
            // Listing takes time in the capacity, which must therefore follow the length down.
            if self.0.capacity() > 64 + 16 * self.0.len() {
                self.0.shrink_to(2 * self.0.len());
            }
        }
        count
    }

    pub fn count(&self, handle: u32) -> u32 {
        self.0.get(&handle).copied().unwrap_or(0)
    }

    pub fn entries(&self) -> impl Iterator<Item = (CandidateHandle, u32)> {
        self.0.iter().map(|(&handle, &count)| (CandidateHandle(handle), count))
    }
}

impl FromIterator<u32> for Tally {
    fn from_iter<I: IntoIterator<Item = u32>>(handles: I) -> Self {
        let mut tally = Self::default();
        handles.into_iter().for_each(|handle| _ = tally.add(handle, 1));
        tally
    }
}

/// An explicit, unweighted solution: the candidates that something holds.
#[derive(Clone, Debug, Default)]
pub(crate) struct Ledger {
    holds: Tally,
    pub journal: Journal,
}

impl Ledger {
    pub fn hold(&mut self, handle: u32) {
        if self.holds.add(handle, 1) == 1 {
            self.journal.chose(CandidateHandle(handle), true);
        }
    }

    pub fn release(&mut self, handle: u32) {
        if self.holds.subtract(handle, 1) == 0 {
            self.journal.chose(CandidateHandle(handle), false);
        }
    }

    pub fn is_chosen(&self, handle: u32) -> bool {
        self.holds.count(handle) > 0
    }

    pub fn size(&self) -> usize {
        self.holds.0.len()
    }

    /// As [`Engine::solution`](super::Engine::solution) gives it.
    pub fn solution(&self) -> Vec<(CandidateHandle, u32)> {
        self.holds.entries().map(|(handle, _)| (handle, 1)).collect()
    }

    /// Panics unless these are exactly the holds.
    pub fn assert_holds(&self, handles: impl IntoIterator<Item = u32>) {
        assert_eq!(self.holds, handles.into_iter().collect());
    }
}
