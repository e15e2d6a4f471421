//! Joins the changes of two steps of an engine that make one revision.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use crate::core::Changes;

/// The net effect of `first` and then `second`.
pub fn compose(first: Changes, second: Changes) -> Changes {
    let mut net = Changes::default();
    [net.added, net.removed] =
        cancel([first.added, first.removed], [second.added, second.removed], Ord::cmp);
    [net.cuts_added, net.cuts_removed] = cancel(
        [first.cuts_added, first.cuts_removed],
        [second.cuts_added, second.cuts_removed],
        f64::total_cmp,
    );
    let mut weights = BTreeMap::from_iter(first.weights);
    weights.extend(second.weights);
    net.weights = weights.into_iter().collect();
    net.rate = second.rate.or(first.rate);
    net
}

/// Each step has what came and what went, sorted. What one did and the other undid is left out.
fn cancel<T: Copy>(
    first: [Vec<T>; 2],
    second: [Vec<T>; 2],
    order: fn(&T, &T) -> Ordering,
) -> [Vec<T>; 2] {
    [(0, 1), (1, 0)].map(|(done, undone)| {
        let mut net = Vec::new();
        for (step, other) in [(&first, &second), (&second, &first)] {
            let stands =
                |it: &&T| other[undone].binary_search_by(|other| order(other, it)).is_err();
            net.extend(step[done].iter().filter(stands));
        }
        net.sort_unstable_by(order);
        net
    })
}
