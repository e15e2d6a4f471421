//! Large-neighbourhood search: frees some chosen candidates, and solves what they served anew.

use super::relocation::Relocation;
use super::window::Window;
use crate::core::repair::model::Exchange;
use crate::core::repair::params::Scope;
use crate::core::repair::params::relocation::{COVERING_CHANCE, NEARLY_ALL};
use crate::core::repair::space::{Place, Space};
use crate::core::repair::state::State;
use crate::core::repair::work::Worker;

/// Some chosen candidates that lie together, written out as a matrix.
pub enum Neighbourhood {
    /// To serve the same demands for less.
    Window(Window, Scope),
    /// To serve other demands.
    Relocation(Relocation, Scope),
}

impl Neighbourhood {
    /// Frees chosen candidates near a place, other than `spared`, if there are any.
    pub fn around(
        state: &State,
        place: Place,
        spared: Option<u32>,
        scope: Scope,
        worker: &mut Worker,
    ) -> Option<Self> {
        // The nearer a budget or a target is to serving everything, the more it is a cover.
        let servable = state.proof().servable_weight;
        let covers = !state.goal().is_partial()
            || (state.served_weight() >= servable && state.spare_weight() <= 0.0)
            || (state.served_weight() > NEARLY_ALL * servable
                && worker.random.f64() < COVERING_CHANCE);
        let is_free = |candidate| Some(candidate) != spared && !state.instance.is_pinned(candidate);
        let freed = state.space().chosen_near(place, scope.freed, &is_free, worker);
        Some(match covers {
            true => Self::Window(Window::new(state, freed, &scope, worker)?, scope),
            false => Self::Relocation(Relocation::new(state, freed, &scope, worker)?, scope),
        })
    }

    pub fn freed(&self) -> &[u32] {
        match self {
            Self::Window(window, _) => window.freed(),
            Self::Relocation(relocation, _) => relocation.freed(),
        }
    }

    pub fn needs_space(&self) -> bool {
        matches!(self, Self::Window(window, _) if window.is_sampled())
    }

    /// Searches. If it needs a space, any with the same items will do.
    pub fn solve(self, space: Option<&dyn Space>, worker: &mut Worker) -> Vec<Exchange> {
        match self {
            Self::Window(window, scope) => window.solve(space, &scope, worker),
            Self::Relocation(relocation, scope) => Vec::from_iter(relocation.solve(&scope, worker)),
        }
    }
}
