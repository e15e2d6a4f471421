//! Keeps other crates from implementing the public traits. Each type implements this in its own
//! file.

use super::repair::{
    LineProblem, LineRepair, Planar, PlaneRepair, QuadrantProblem, QuadrantRepair,
};

pub trait Sealed {}

impl<P: LineProblem> Sealed for LineRepair<P> {}
impl<P: QuadrantProblem> Sealed for QuadrantRepair<P> {}
impl<P: Planar> Sealed for PlaneRepair<P> {}
