//! An order of a table's demands in which those that follow each other lie close together.
//!
//! Tiles are runs of this order, and a tile of scattered demands is all border. Ids say nothing of
//! place, so patches are grown along the links, breadth first, each from the rim of the last. One
//! walk over the whole would give rings, which are all border too.

use std::collections::VecDeque;

use crate::core::repair::model::Lists;

/// Orders the demands, in patches of about this size, in time linear in the links.
pub fn by_patches(
    demands: &[u32],
    candidates_of: &Lists,
    demands_of: &Lists,
    patch: usize,
) -> Vec<u32> {
    let mut order = Vec::with_capacity(demands.len());
    let mut is_placed = vec![false; candidates_of.len()];
    let mut is_followed = vec![false; demands_of.len()];
    // Both hold demands that are placed, and whose candidates have yet to be followed.
    let (mut rim, mut queue) = (Vec::new(), VecDeque::new());
    for &first in demands {
        if !std::mem::replace(&mut is_placed[first as usize], true) {
            order.push(first);
            rim.push(first);
        }
        while let Some(seed) = rim.pop() {
            let end = order.len() + patch;
            queue.push_back(seed);
            while let Some(demand) = queue.pop_front_if(|_| order.len() < end) {
                for &candidate in &candidates_of[demand] {
                    if std::mem::replace(&mut is_followed[candidate as usize], true) {
                        continue;
                    }
                    for &other in &demands_of[candidate] {
                        if !std::mem::replace(&mut is_placed[other as usize], true) {
                            order.push(other);
                            queue.push_back(other);
                        }
                    }
                }
            }
            rim.extend(queue.drain(..));
        }
    }
    order
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::core::repair::work::Meter;

    #[test]
    fn a_run_of_a_shuffled_lattice_shares_its_candidates() {
        const SIDE: u32 = 60;
        let mut places = Vec::from_iter(0..SIDE * SIDE);
        fastrand::Rng::with_seed(1).shuffle(&mut places);
        let mut candidates_of = Lists::default();
        for place in places {
            let corner = place / SIDE * (SIDE + 1) + place % SIDE;
            candidates_of.push([corner, corner + 1, corner + SIDE + 1, corner + SIDE + 2]);
        }
        candidates_of.push([]);
        let count = (SIDE as usize + 1).pow(2);
        let demands_of = candidates_of.transposed(count, &mut Meter::unlimited()).unwrap();
        let demands = Vec::from_iter(0..=SIDE * SIDE);
        let mut order = by_patches(&demands, &candidates_of, &demands_of, 100);

        // A square run would have 1.1 candidates a demand, and a scattered one has over 3.
        let candidates = |run: &[u32]| {
            foldhash::HashSet::from_iter(run.iter().flat_map(|&it| &candidates_of[it])).len()
        };
        let total: usize = order.chunks(400).map(candidates).sum();
        assert!(total < demands.len() * 3 / 2, "{total}");
        order.sort_unstable();
        assert_eq!(order, demands);
    }
}
