//! The public engines. They are thin fronts for the general engine and the [`Switch`].

use std::marker::PhantomData;
use std::panic::{RefUnwindSafe, UnwindSafe};

use super::curve::Curve;
use super::engine::General;
use super::marks::Marks;
use super::model::{Goal, Improvement};
use super::optimize::Optimizer;
use super::params::Effort;
use super::planar::Planar;
use super::space::{Boxes, Update};
use super::switch::Switch;
use crate::core::geometry::{Cover, Hitting, Interval, Quadrant};
use crate::core::reduce::Placement;
use crate::core::sealed::Sealed;
use crate::core::{CandidateHandle, Changes, DemandHandle, Edit, Engine, Summary};

/// An engine with an explicit solution and a certificate, which can be saved and improved.
pub trait Repair: Engine {
    /// The solution, certificate and cuts. Each write's [`Changes`] lead from the
    /// marks before it to the marks after it.
    fn marks(&self) -> Marks;

    /// Fills an empty engine with these puts and takes over `marks`, without searching. Set the
    /// goal first.
    ///
    /// Marks that this kind of engine gave for the same items, under any numbering of handles,
    /// come back exactly. Any others (on present handles) are mended into a valid state, so
    /// compare [`Repair::marks`] afterwards to tell.
    fn restore(&mut self, puts: impl ExactSizeIterator<Item = Edit<Self::Problem>>, marks: &Marks);

    /// Takes effect from the next write. Engines that never search ignore it.
    fn set_effort(&mut self, _effort: Effort) {}

    /// Changes what the solution is for. That takes about as long as putting all the items anew.
    ///
    /// Pinned candidates stay chosen even if they exceed a budget, and then no other is.
    fn set_goal(&mut self, goal: Goal) -> Changes;

    /// What the pinned candidates cost together.
    fn pinned_cost(&self) -> f64;

    /// The demands that the solution serves less often than they need, in no particular order. The
    /// uncovered ones are among them.
    fn unserved(&self) -> Vec<DemandHandle>;

    /// Chosen candidates that serve a demand, the nearest first. While the engine has a
    /// [guarantee](Engine::guarantee) it names only one, and else all.
    fn all_servers(&self, demand: DemandHandle) -> Vec<CandidateHandle>;

    /// Copies what a longer search needs, so that the engine can take writes meanwhile.
    fn optimizer(&self) -> Optimizer;

    /// Takes as much of an improvement as still betters the solution or the bound, and neither
    /// gets worse. It may be outdated by any number of writes, even ones that reused its handles.
    fn adopt(&mut self, improvement: Improvement) -> Changes;

    /// Copies the instance, to try budgets on.
    fn curve(&self) -> Curve;

    /// Itself, if it places the candidates.
    #[doc(hidden)]
    fn siting(&mut self) -> Option<&mut dyn Siting> {
        None
    }
}

/// An engine that places the candidates. The caller still picks their handles.
pub trait Siting {
    /// Changes the radius or side. A write that puts every placed site anew must follow.
    fn resize(&mut self, size: f64);

    /// The net change since the last call. `name` gives a handle to the new site at some coordinates.
    fn publish(&mut self, name: &mut dyn FnMut([f64; 2]) -> CandidateHandle) -> Changes;
}

/// The problems of [`LineRepair`]: [`Cover<Interval>`] and [`Hitting<Interval>`].
pub trait LineProblem: Placement + Planar {}

impl LineProblem for Cover<Interval> {}
impl LineProblem for Hitting<Interval> {}

/// The problems of [`QuadrantRepair`]: [`Cover<Quadrant>`] and [`Hitting<Quadrant>`].
pub trait QuadrantProblem: Placement + Planar {}

impl QuadrantProblem for Cover<Quadrant> {}
impl QuadrantProblem for Hitting<Quadrant> {}

/// Keeps a solution on a line within 1 + ε of the optimum, with a certificate.
///
/// It stays exactly optimal for as long as that is cheap, which on ordinary data is nearly
/// always. An update takes O(1/ε) searches amortized, and a few more for each unit that the
/// optimum moves. While it has a cost, a pin or another [`Goal`], it works as [`PlaneRepair`] does.
pub struct LineRepair<P: LineProblem>(Switch<P>);

/// Keeps a small solution on quadrants, with a certificate, in memory linear in the items.
///
/// While all quadrants open the same way it is like [`LineRepair`]. Otherwise it works as
/// [`PlaneRepair`] does, and has no guarantee but its lower bound.
pub struct QuadrantRepair<P: QuadrantProblem>(Switch<P>);

/// Keeps a good solution and a bound on the best, with costs, pinned candidates and any [`Goal`].
///
/// It mends the solution at each update, and spends a fixed amount of work an update on solving
/// neighbourhoods anew. Memory is linear in the items, however many contain each other.
pub struct PlaneRepair<P: Planar>(Plane<P>);

impl<P: LineProblem> LineRepair<P> {
    /// An empty instance. With an `epsilon` of 0 the solution is always optimal.
    ///
    /// # Panics
    /// If `epsilon` is negative or not finite.
    pub fn new(epsilon: f64) -> Self {
        Self(Switch::new(epsilon))
    }
}

impl<P: QuadrantProblem> QuadrantRepair<P> {
    /// An empty instance. With an `epsilon` of 0, one orientation is solved exactly.
    ///
    /// # Panics
    /// If `epsilon` is negative or not finite.
    pub fn new(epsilon: f64) -> Self {
        Self(Switch::new(epsilon))
    }
}

impl<P: Planar> PlaneRepair<P> {
    /// An empty engine.
    pub fn new(effort: Effort) -> Self {
        Self(Plane { general: General::new(Boxes::<P>::default(), effort), problem: PhantomData })
    }
}

/// The general engine, with the methods in which it differs from a [`Switch`].
struct Plane<P> {
    general: General,
    problem: PhantomData<P>,
}

impl<P: Planar> Plane<P> {
    fn write(&mut self, edits: impl ExactSizeIterator<Item = Edit<P>>) -> Changes {
        self.general.write::<Boxes<P>>(edits.map(Update::from))
    }

    fn restore(&mut self, puts: impl Iterator<Item = Edit<P>>, marks: &Marks) {
        self.general.restore::<Boxes<P>>(puts.map(Update::from), marks);
    }

    fn guarantee(&self) -> Option<f64> {
        None
    }
}

/// Implements the public traits for a front. `$field` leads to the methods that all share.
macro_rules! front {
    ($engine:ident, $problem:ident $(, $field:ident)?) => {
        impl<P: $problem> Sealed for $engine<P> {}
        // A boxed space hides that it is plain data, and the released types have both of these.
        impl<P: $problem> UnwindSafe for $engine<P> {}
        impl<P: $problem> RefUnwindSafe for $engine<P> {}

        impl<P: $problem> Engine for $engine<P> {
            type Problem = P;

            fn apply(&mut self, edits: impl ExactSizeIterator<Item = Edit<P>>) -> Option<Changes> {
                Some(self.0.write(edits))
            }

            fn summary(&self) -> Summary {
                self.0$(.$field)?.summary()
            }

            fn multiplicity(&self, candidate: CandidateHandle) -> u32 {
                self.0$(.$field)?.is_chosen(candidate).into()
            }

            fn solution(&self) -> Vec<(CandidateHandle, u32)> {
                self.0$(.$field)?.chosen().into_iter().map(|candidate| (candidate, 1)).collect()
            }

            fn uncovered(&self) -> Vec<DemandHandle> {
                self.0$(.$field)?.uncovered()
            }

            fn servers(&self, demands: &[DemandHandle]) -> Vec<Option<CandidateHandle>> {
                demands.iter().map(|&demand| self.all_servers(demand).first().copied()).collect()
            }

            fn guarantee(&self) -> Option<f64> {
                self.0.guarantee()
            }

            fn assert_consistent(&self) {
                self.0$(.$field)?.assert_consistent();
            }
        }

        impl<P: $problem> Repair for $engine<P> {
            fn marks(&self) -> Marks {
                self.0$(.$field)?.marks()
            }

            fn restore(&mut self, puts: impl ExactSizeIterator<Item = Edit<P>>, marks: &Marks) {
                self.0.restore(puts, marks);
            }

            fn set_effort(&mut self, effort: Effort) {
                self.0$(.$field)?.set_effort(effort);
            }

            fn set_goal(&mut self, goal: Goal) -> Changes {
                self.0$(.$field)?.set_goal(goal)
            }

            fn pinned_cost(&self) -> f64 {
                self.0$(.$field)?.pinned_cost()
            }

            fn unserved(&self) -> Vec<DemandHandle> {
                self.0$(.$field)?.unserved()
            }

            fn all_servers(&self, demand: DemandHandle) -> Vec<CandidateHandle> {
                self.0$(.$field)?.servers(demand)
            }

            fn optimizer(&self) -> Optimizer {
                self.0$(.$field)?.optimizer()
            }

            fn adopt(&mut self, improvement: Improvement) -> Changes {
                self.0$(.$field)?.adopt(&improvement)
            }

            fn curve(&self) -> Curve {
                Curve::of(self.0$(.$field)?.fork())
            }
        }
    };
}

front!(LineRepair, LineProblem);
front!(QuadrantRepair, QuadrantProblem);
front!(PlaneRepair, Planar, general);
