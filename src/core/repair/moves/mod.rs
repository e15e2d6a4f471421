//! The ways to change a [`State`](super::state::State). A new move is a file here, and a task in
//! [`Policy`](super::policy::Policy) or a job in [`optimize`](super::optimize) that runs it.
//!
//! | Move | Does |
//! |---|---|
//! | [`mend`] | Meets the goal again, greedily |
//! | [`neighbourhood`] | Solves a [`window`] or a [`relocation`] anew, and proposes exchanges |
//! | [`tile`] | Solves the dual of a neighbourhood anew, and proposes a repricing |
//! | [`line`](mod@line) | Solves an instance on a line exactly, and proposes both |
//! | [`adopt`] | Tries a proposal, and goes back unless it is better |
//! | [`reconsider`] | Tries one candidate against all that it competes with |
//!
//! Proposals come from reading alone and may be outdated, so they can be made on another thread. A
//! [`job`] is a neighbourhood or a tile in that form.

pub(super) mod adopt;
mod audit;
pub(super) mod job;
pub(super) mod line;
pub(super) mod mend;
pub(super) mod neighbourhood;
pub(super) mod reconsider;
mod relocation;
pub(super) mod tile;
mod window;
