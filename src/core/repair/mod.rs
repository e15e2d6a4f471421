//! The default engines: an explicit set, mended near each update, with a certified bound.
//!
//! Geometry only says who serves whom (`space`). One engine keeps one solution and one proof
//! (`state`), and changes them by `moves`, whose solvers see only a matrix (`solve`). Intervals and
//! quadrants have an exact engine besides (`chain`). `proto-docs/repair.md` explains the methods.

pub(crate) mod anywhere;
mod chain;
mod crew;
mod curve;
mod engine;
mod engines;
mod marks;
mod model;
mod moves;
mod optimize;
mod params;
mod planar;
mod policy;
mod sets;
mod solve;
mod space;
mod state;
mod sweep;
mod switch;
#[cfg(test)]
mod tests;
mod work;

pub use curve::{Curve, CurvePoint};
pub(crate) use engine::General;
pub(crate) use engines::Siting;
pub use engines::{LineProblem, LineRepair, PlaneRepair, QuadrantProblem, QuadrantRepair, Repair};
pub use marks::Marks;
pub use model::{Goal, Improvement};
pub use optimize::Optimizer;
pub use params::Effort;
pub use planar::Planar;
pub(crate) use space::{Boxes, Editable, PolygonCover, PolygonHitting, Table, Update};
pub use work::Allowance;
