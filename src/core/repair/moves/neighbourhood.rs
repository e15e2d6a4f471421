//! Large-neighbourhood search: frees some chosen candidates, and solves what they served anew.

use std::cmp::Ordering;

use super::adopt;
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
    Window(Window),
    /// To serve other demands.
    Relocation(Relocation),
}

impl Neighbourhood {
    /// Frees chosen candidates near a place, other than `spared`, if there are any.
    pub fn around(
        state: &State,
        place: Place,
        spared: Option<u32>,
        scope: &Scope,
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
        match covers {
            true => Window::new(state, freed, scope, worker).map(Self::Window),
            false => Relocation::new(state, freed, scope, worker).map(Self::Relocation),
        }
    }

    pub fn freed(&self) -> &[u32] {
        match self {
            Self::Window(window) => window.freed(),
            Self::Relocation(relocation) => relocation.freed(),
        }
    }

    /// Searches, with the worker that made it and nothing in between. `space` need only have the
    /// same items.
    pub fn solve(self, space: &dyn Space, scope: &Scope, worker: &mut Worker) -> Vec<Exchange> {
        match self {
            Self::Window(window) => window.solve(space, scope, worker),
            Self::Relocation(relocation) => Vec::from_iter(relocation.solve(scope, worker)),
        }
    }
}

/// Solves the neighbourhood of a place anew, and takes what is better. Returns what it freed.
pub fn search(
    state: &mut State,
    place: Place,
    spared: Option<u32>,
    scope: &Scope,
    worker: &mut Worker,
) -> Vec<u32> {
    let is_tangled = !state.goal().is_partial() && state.space().is_tangled(place);
    let scope = &if is_tangled { scope.among_thin_ranges() } else { scope.clone() };
    let Some(neighbourhood) = Neighbourhood::around(state, place, spared, scope, worker) else {
        return Vec::new();
    };
    let freed = neighbourhood.freed().to_vec();
    for exchange in neighbourhood.solve(state.space(), scope, worker) {
        adopt::exchange(state, &exchange, Ordering::Greater, worker);
    }
    freed
}
