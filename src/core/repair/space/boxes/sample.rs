//! Picking a few entries to stand for many.

use fastrand::Rng;

use crate::core::index::grid::{Bounded, Bounds, Entry};
use crate::core::repair::params::space::MOST_MAXIMAL;

/// How many entries these cells hold.
pub fn count<T>(cells: &[&[T]]) -> usize {
    cells.iter().map(|cell| cell.len()).sum()
}

/// Like [`Vec::retain`], but without a branch, for tests that cannot be predicted.
pub fn sift<T: Copy>(items: &mut Vec<T>, test: impl Fn(&T) -> bool) {
    let mut kept = 0;
    for at in 0..items.len() {
        items[kept] = items[at];
        kept += usize::from(test(&items[at]));
    }
    items.truncate(kept);
}

/// All entries of these cells or, if they are more than `most`, about that many.
///
/// The sample is even in space rather than in number: a crowd of like entries needs few to speak
/// for it, while a lone one may matter most. Among neighbours it prefers the least `cost`.
pub fn sample<'a, T: Bounded>(
    cells: &[&'a [Entry<T>]],
    most: usize,
    cost: impl Fn(u32) -> f64,
    random: &mut Rng,
) -> Vec<&'a Entry<T>> {
    let total = count(cells);
    let mut sample = Vec::with_capacity(total.min(most.saturating_add(1)));
    if total <= most {
        cells.iter().for_each(|&cell| sample.extend(cell));
        return sample;
    }
    let mut spreads: Vec<_> = cells.iter().map(|&cell| (spread(cell), cell)).collect();
    spreads.sort_by(|a, b| b.0.total_cmp(&a.0));
    // Every cell has some share, even one of duplicates.
    let floor = (spreads[cells.len() / 2].0 / 4.0).max(spreads[0].0 * 1e-9).max(f64::MIN_POSITIVE);
    let mut shares: f64 = spreads.iter().map(|(spread, _)| spread + floor).sum();
    for (spread, cell) in spreads {
        let share = ((spread + floor) / shares).clamp(0.0, 1.0);
        shares -= spread + floor;
        let due = most.saturating_sub(sample.len()) as f64 * share + random.f64();
        let groups = (due as usize).min(cell.len());
        for group in 0..groups {
            let group = &cell[group * cell.len() / groups..(group + 1) * cell.len() / groups];
            let mut best = &group[random.usize(..group.len())];
            for entry in group {
                best = if cost(entry.handle) < cost(best.handle) { entry } else { best };
            }
            sample.push(best);
        }
    }
    sample
}

/// The entries that no other contains at the same cost or less, if they are few. Among many large
/// quadrants, only these few are worth choosing, and a sample would miss them.
pub fn maximal<'a, T: Bounded>(
    cells: &[&'a [Entry<T>]],
    cost: impl Fn(u32) -> f64,
) -> Option<Vec<&'a Entry<T>>> {
    let beats = |a: &Entry<T>, b: &Entry<T>| {
        a.item.bounds().contains(&b.item.bounds()) && cost(a.handle) <= cost(b.handle)
    };
    let mut best: Vec<&Entry<T>> = Vec::new();
    for entry in cells.iter().copied().flatten() {
        if let Some(winner) = best.iter().position(|other| beats(other, entry)) {
            // Neighbours mostly lose to the same one.
            best.swap(0, winner);
            continue;
        }
        best.retain(|other| !beats(entry, other));
        best.push(entry);
        if best.len() > MOST_MAXIMAL {
            return None;
        }
    }
    Some(best)
}

/// A random rank for each of some items in a list by cell. Like [`sample`], it favours the lone
/// ones, which lie far from the items beside them.
pub fn loneliness<T: Bounded>(items: &[&T], random: &mut Rng) -> Vec<f64> {
    let gap = |at: usize, other: Option<&&T>| {
        let centre = Bounds::at(items[at].location().centre());
        other.map_or(f64::INFINITY, |other| centre.distance(&other.location().centre()))
    };
    let rank = |at: usize| {
        let room = gap(at, items.get(at.wrapping_sub(1))).min(gap(at, items.get(at + 1)));
        // Items at one place have no gap, and must still be drawn at random.
        (room + 1e-200) / (random.f64() + 1e-9)
    };
    (0..items.len()).map(rank).collect()
}

/// Roughly the area that a cell's entries are scattered over.
fn spread<T: Bounded>(cell: &[Entry<T>]) -> f64 {
    let centres = cell.iter().take(5).map(|entry| Bounds::at(entry.item.location().centre()));
    Bounds::spanning(centres).extent().powi(2)
}
