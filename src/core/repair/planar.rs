//! The public problems as relations of the boxes space, and their edits as its updates.

use super::space::{Boxes, Relation, Update};
use crate::core::geometry::{Cover, Hitting, Problem, Shape};
use crate::core::index::grid::{Axes, Bounded};
use crate::core::{DemandTerms, Edit};

/// The problems that [`PlaneRepair`](super::PlaneRepair) solves: cover and hitting on every shape.
pub trait Planar:
    Problem<
        Demand: Bounded<Axes = <Self as Planar>::Axes>,
        Candidate: Bounded<Axes = <Self as Planar>::Axes>,
    >
{
    /// The space that the items lie in.
    #[doc(hidden)]
    type Axes: Axes;
}

impl<S: Shape<Point: Bounded<Axes = S::Axes>> + Bounded> Planar for Cover<S> {
    type Axes = S::Axes;
}

impl<S: Shape<Point: Bounded<Axes = S::Axes>> + Bounded> Planar for Hitting<S> {
    type Axes = S::Axes;
}

impl<P: Planar> Relation for P {
    type Axes = <P as Planar>::Axes;
    type Demand = <P as Problem>::Demand;
    type Candidate = <P as Problem>::Candidate;

    #[inline(always)]
    fn serves(candidate: &Self::Candidate, demand: &Self::Demand) -> bool {
        <P as Problem>::serves(candidate, demand)
    }

    fn distance(candidate: &Self::Candidate, demand: &Self::Demand) -> f64 {
        <P as Problem>::distance(candidate, demand)
    }
}

impl<P: Planar> From<Edit<P>> for Update<Boxes<P>> {
    fn from(edit: Edit<P>) -> Self {
        match edit {
            Edit::PutDemand(at, demand) => {
                Self::Demand(at.0, Some((demand, DemandTerms::default())))
            }
            Edit::PutDemandWith(at, demand, terms) => Self::Demand(at.0, Some((demand, terms))),
            Edit::RemoveDemand(at) => Self::Demand(at.0, None),
            Edit::PutCandidate(at, candidate, terms) => {
                Self::Candidate(at.0, Some((candidate, terms)))
            }
            Edit::RemoveCandidate(at) => Self::Candidate(at.0, None),
        }
    }
}
