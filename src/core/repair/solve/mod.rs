//! Solvers that see only a [`Matrix`](super::model::Matrix) or a network. They know no geometry and no state.

mod annealing;
mod branching;
mod crossover;
mod enumeration;
mod flow;
mod held;
mod kernel;
mod relaxation;
mod weighting;

pub(super) use annealing::{Annealing, Limit};
pub(super) use branching::cheapest_cover;
pub(super) use enumeration::best_choice;
pub(super) use flow::{Network, UNLIMITED};
pub(super) use kernel::Kernel;
pub(super) use relaxation::Relaxation;
pub(super) use weighting::Weighting;
