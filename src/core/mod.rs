//! The algorithms. They work on dense integer handles, and know nothing of I/O or string ids.
//!
//! [`geometry`] says who serves whom, and every engine implements [`Engine`]. The traits
//! here are sealed, so that a release can add to them, and their hidden members are no promise.

pub mod bootstrap;
mod engine;
pub mod geometry;
mod greedy;
mod index;
mod journal;
mod ledger;
pub mod local;
mod reduce;
pub mod repair;
mod sealed;
#[cfg(test)]
mod testing;

pub use engine::{
    CandidateHandle, Changes, DemandHandle, DemandTerms, Edit, Engine, Summary, Terms,
};
