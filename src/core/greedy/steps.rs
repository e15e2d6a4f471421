//! The greedy algorithm of Section 4.2.2. With one orientation it is exact, and on intervals it is
//! that of Lemmas 1 and 17. It passes over demands that nothing serves without looking at them.

use super::item::Way;
use crate::core::index::staircase::{Among, FAR, Key, Site, Staircase};

/// [`run`] where no other way has candidates, so that a witness's x is enough.
pub(super) fn climb(
    tree: &Staircase,
    way: Way,
    limit: usize,
    pick: &mut impl FnMut(Way, Site),
) -> Option<usize> {
    let (mut height, mut witnesses) = (-FAR, 0);
    while let Some(x) = tree.least_x(height + 1..=FAR, Among::Servable) {
        witnesses += 1;
        let top = tree.topmost(x).filter(|_| witnesses <= limit)?;
        pick(way, top);
        height = top.y;
    }
    Some(witnesses)
}

/// Steps 1 to 6, in the frame of `way`, given the tree of each way. Returns the number of witnesses.
pub(super) fn run(
    trees: &[Staircase],
    way: Way,
    limit: usize,
    pick: &mut impl FnMut(Way, Site),
    mut found: impl FnMut(Site),
) -> Option<usize> {
    let tree = &trees[way.index()];
    let topmost = |x| tree.topmost(x).expect("the staircase has begun by here");
    let (mut height, mut witnesses) = (-FAR, 0);
    while let Some(witness) = tree.witness(height) {
        let widest = |seen: Way| {
            let (other, demand) = (trees.get(way.turned(seen).index())?, seen.mirror(witness));
            other.westmost(demand.y).filter(|vertex| vertex.serves(demand))
        };
        // Later witnesses lie further north-east, so only the first can need Step 2.
        if height == -FAR && widest(Way::SOUTH_WEST).is_some() {
            let (x, south_west) = crossing(trees, way);
            pick(way.turned(Way::SOUTH_WEST), south_west);
            pick(way, topmost(x));
            height = topmost(x).y;
            continue;
        }
        witnesses += 1;
        if witnesses > limit {
            return None;
        }
        found(witness);
        let mut top = topmost(witness.x);
        pick(way, top);
        if let Some(north_east) = widest(Way::NORTH_EAST) {
            pick(way.turned(Way::NORTH_EAST), north_east);
            break;
        }
        if let Some(north_west) = widest(Way::NORTH_WEST) {
            pick(way.turned(Way::NORTH_WEST), north_west);
            top = topmost(-north_west.x);
            pick(way, top);
        }
        height = top.y;
    }
    Some(witnesses)
}

/// The x of σ, where the south-east staircase leaves the south-west quadrants, and the widest
/// of those that contain σ. The two must meet. σ lies on the highest horizontal line that one
/// quadrant of each kind cover together.
pub(super) fn crossing(trees: &[Staircase], way: Way) -> (Key, Site) {
    let (east, west) = (&trees[way.index()], &trees[way.turned(Way::SOUTH_WEST).index()]);
    let meet = |y| east.edge(y) <= -west.edge(y);
    let y = east.last_height(meet).max(west.last_height(meet)).expect("the two meet");
    let widest = west.westmost(y).expect("the two meet at this height");
    (east.edge(y + 1).min(-widest.x), widest)
}
