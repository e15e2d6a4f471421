//! The output-sensitive algorithms (Lemmas 1 and 17, Theorem 12), and the structure they run on.

mod item;
mod quadrants;
mod steps;
#[cfg(test)]
mod tests;
mod window;

pub(crate) use item::{Form, Item, Way, Wedge};
pub(crate) use quadrants::{Quadrants, Solved};
