//! The search tree behind every engine for intervals and quadrants.
//!
//! It holds demands and candidates as sites of the plane, where a candidate serves the demands to
//! its south-east. The candidates' union then lies under a staircase that climbs eastwards. Both
//! problems on a line, and both on quadrants of one orientation, take this form.
//!
//! One tree, ordered by y, stands for the structures of Lemmas 18 to 20, 28 to 30, 32, 33, 35 and
//! 36, and for that of Appendix D.2. Updates and queries take polylogarithmic amortized time.

mod count;
mod node;
mod site;
#[cfg(test)]
mod tests;
mod tree;
mod walk;

pub(crate) use count::ServableCount;
pub(crate) use site::{FAR, Key, Role, Site, coordinate, key};
pub(crate) use tree::Staircase;
pub(crate) use walk::Among;
