//! The members of a quadrant cover instance, and the kinds of instance.

use crate::core::index::staircase::{Key, Role, Site};

/// An orientation, as the mirrorings that turn its quadrants into south-east ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Way(u8);

impl Way {
    pub const SOUTH_EAST: Self = Self::new(false, false);
    pub const SOUTH_WEST: Self = Self::new(true, false);
    pub const NORTH_EAST: Self = Self::new(false, true);
    pub const NORTH_WEST: Self = Self::new(true, true);
    pub const ALL: [Self; 4] =
        [Self::SOUTH_EAST, Self::SOUTH_WEST, Self::NORTH_EAST, Self::NORTH_WEST];

    pub const fn new(west: bool, north: bool) -> Self {
        Self(west as u8 | (north as u8) << 1)
    }

    pub fn west(self) -> bool {
        self.0 & 1 != 0
    }

    pub fn north(self) -> bool {
        self.0 & 2 != 0
    }

    /// Its place in [`Way::ALL`].
    pub fn index(self) -> usize {
        self.0.into()
    }

    /// The orientation that looks like `seen` in this one's frame.
    pub fn turned(self, seen: Self) -> Self {
        Self(self.0 ^ seen.0)
    }

    /// Takes a site from the plane to the frame in which this way is south-east, or back.
    pub fn mirror(self, site: Site) -> Site {
        let sign = |flip: bool, key: Key| if flip { -key } else { key };
        Site { x: sign(self.west(), site.x), y: sign(self.north(), site.y), handle: site.handle }
    }
}

/// A candidate quadrant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Wedge {
    pub way: Way,
    /// In the frame of `way`.
    pub vertex: Site,
}

impl Wedge {
    pub fn handle(self) -> u32 {
        self.vertex.handle
    }

    /// The vertex in the plane.
    pub fn corner(self) -> Site {
        self.way.mirror(self.vertex)
    }
}

/// A member of a quadrant cover instance.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Item {
    Demand(Site),
    Candidate(Wedge),
}

impl Item {
    /// Its place in the plane.
    pub fn site(self) -> Site {
        match self {
            Self::Demand(site) => site,
            Self::Candidate(wedge) => wedge.corner(),
        }
    }

    /// What the tree of this way holds for it.
    pub fn seen_from(self, way: Way) -> Option<(Role, Site)> {
        match self {
            Self::Demand(site) => Some((Role::Demand, way.mirror(site))),
            Self::Candidate(wedge) => (wedge.way == way).then_some((Role::Candidate, wedge.vertex)),
        }
    }
}

/// Which quadrant cover instances can occur.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// Intervals: south-east quadrants, with the demands or the candidates on the diagonal.
    Line,
    /// South-east quadrants.
    OneWay,
    /// Quadrants of all orientations.
    FourWays,
}

impl Form {
    pub fn ways(self) -> &'static [Way] {
        &Way::ALL[..if self == Self::FourWays { 4 } else { 1 }]
    }

    /// The greedy algorithm picks at most `slope` × opt + [`surplus`](Form::surplus) quadrants.
    /// With four ways, an optimal quadrant holds one witness of its own run and one of the opposite
    /// run (3 picks each), and the last of one adjacent run (2 picks).
    pub fn slope(self) -> f64 {
        if self == Self::FourWays { 8.0 } else { 1.0 }
    }

    /// The picks of Step 2, which have no witness: two in each run.
    pub fn surplus(self) -> f64 {
        if self == Self::FourWays { 8.0 } else { 0.0 }
    }

    /// The greedy algorithm's ratio μ to the optimum.
    pub fn factor(self) -> f64 {
        self.slope() + self.surplus()
    }
}
