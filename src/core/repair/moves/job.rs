//! The moves that propose rather than act, in three steps: read the state, solve, and adopt.

use std::cmp::Ordering;

use super::adopt;
use super::neighbourhood::Neighbourhood;
use super::tile::Tile;
use crate::core::repair::model::{Exchange, Repricing};
use crate::core::repair::params::{Scope, TileSize};
use crate::core::repair::space::Place;
use crate::core::repair::state::State;
use crate::core::repair::work::Worker;

pub enum Job {
    /// Solves the neighbourhood of a place anew, but for a candidate that is spared.
    Search { place: Place, spared: Option<u32>, scope: Scope },
    /// Raises the bound around a place.
    TileAround(Place, TileSize),
    /// Raises it on these demands.
    Tile(Vec<u32>, TileSize),
}

/// A job that has read all that it needs.
#[expect(clippy::large_enum_variant, reason = "there are few, and each is moved twice")]
pub enum Problem {
    Neighbourhood(Neighbourhood),
    Tile(Tile, Vec<u32>),
    Solved(Proposal),
}

pub enum Proposal {
    /// What was found after freeing some candidates.
    Exchanges { freed: Vec<u32>, exchanges: Vec<Exchange> },
    /// What was found for some demands.
    Duals { demands: Vec<u32>, repricing: Option<Repricing> },
}

impl Job {
    pub fn read(self, state: &State, worker: &mut Worker) -> Problem {
        let tile = |tile: Option<Tile>, demands| match tile {
            Some(tile) => Problem::Tile(tile, demands),
            None => Problem::Solved(Proposal::Duals { demands, repricing: None }),
        };
        match self {
            Self::Search { place, spared, scope } => {
                let is_tangled = !state.goal().is_partial() && state.space().is_tangled(place);
                let scope = if is_tangled { scope.among_thin_ranges() } else { scope };
                let (freed, exchanges) =
                    match Neighbourhood::around(state, place, spared, scope, worker) {
                        Some(it) if it.needs_space() => {
                            (it.freed().to_vec(), it.solve(Some(state.space()), worker))
                        }
                        Some(it) => return Problem::Neighbourhood(it),
                        None => Default::default(),
                    };
                Problem::Solved(Proposal::Exchanges { freed, exchanges })
            }
            Self::TileAround(place, size) => {
                let (found, demands) = Tile::around(state, place, size, worker);
                tile(found, demands)
            }
            Self::Tile(rows, size) => tile(Tile::of(state, &rows, size, worker), rows),
        }
    }

    /// Takes all three steps at once, and returns what was proposed.
    pub fn run(self, state: &mut State, worker: &mut Worker) -> Proposal {
        let proposal = self.read(state, worker).solve(worker);
        proposal.adopt(state, worker);
        proposal
    }
}

impl Problem {
    pub fn solve(self, worker: &mut Worker) -> Proposal {
        match self {
            Self::Neighbourhood(it) => Proposal::Exchanges {
                freed: it.freed().to_vec(),
                exchanges: it.solve(None, worker),
            },
            Self::Tile(tile, demands) => {
                Proposal::Duals { demands, repricing: tile.solve(&mut worker.meter) }
            }
            Self::Solved(proposal) => proposal,
        }
    }
}

impl Proposal {
    /// Takes as much of it as is still better.
    pub fn adopt(&self, state: &mut State, worker: &mut Worker) {
        match self {
            Self::Exchanges { exchanges, .. } => {
                for exchange in exchanges {
                    adopt::exchange(state, exchange, Ordering::Greater, worker);
                }
            }
            Self::Duals { repricing, .. } => {
                repricing.iter().for_each(|repricing| adopt::repricing(state, repricing, worker));
            }
        }
    }

    /// The freed candidates, or the tile's demands.
    pub fn ground(&self) -> &[u32] {
        match self {
            Self::Exchanges { freed: ground, .. } | Self::Duals { demands: ground, .. } => ground,
        }
    }
}
