//! Links as plain data: for each point, its ranges in the order of their slots.

use super::Distance;
use crate::instance::Side;

/// A link between two positions or slots. As a change, [`Distance::NO_LINK`] takes it away.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Link {
    pub point: u32,
    pub range: u32,
    pub distance: Distance,
}

impl Link {
    pub fn end(&self, side: Side) -> u32 {
        if side == Side::Points { self.point } else { self.range }
    }

    /// Orders by point, and then by range.
    pub fn key(&self) -> u64 {
        u64::from(self.point) << 32 | u64::from(self.range)
    }

    /// Whether the two can stand in one run of [`LinkRows::set_run`].
    pub fn precedes_in_run(&self, next: &Self) -> bool {
        self.point == next.point && self.range < next.range
    }
}

/// Packed, since padding would add a third.
#[derive(Clone, Copy, Debug)]
#[repr(C, packed(4))]
struct Entry {
    range: u32,
    distance: Distance,
}

#[derive(Clone, Debug, Default)]
pub struct LinkRows {
    rows: Vec<Vec<Entry>>,
    len: usize,
}

impl LinkRows {
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn distance(&self, point: u32, range: u32) -> Distance {
        let row = self.row(point);
        find(row, range).map_or(Distance::NO_LINK, |at| row[at].distance)
    }

    pub fn of_point(&self, point: u32) -> impl ExactSizeIterator<Item = Link> {
        self.row(point).iter().map(move |it| Link { point, range: it.range, distance: it.distance })
    }

    /// In the order of [`Link::key`].
    pub fn iter(&self) -> impl Iterator<Item = Link> {
        (0..self.rows.len() as u32).flat_map(|point| self.of_point(point))
    }

    /// Makes changes to one point, in rising order of range. `changed` hears each with the distance
    /// that it replaces.
    pub fn set_run(&mut self, run: &[Link], mut changed: impl FnMut(&Link, Distance)) {
        let Some(point) = run.first().map(|link| link.point as usize) else { return };
        if point >= self.rows.len() {
            self.rows.resize_with(point + 1, Vec::new);
        }
        let row = &mut self.rows[point];
        let (old_len, mut has_gaps) = (row.len(), false);
        for (done, link @ &Link { range, distance, .. }) in run.iter().enumerate() {
            if let Some(at) = find(&row[..old_len], range) {
                changed(link, row[at].distance);
                row[at].distance = distance;
                has_gaps |= !distance.is_link();
            } else if distance.is_link() {
                changed(link, Distance::NO_LINK);
                if row.len() == row.capacity() {
                    // Doubling would waste a third.
                    let coming = run[done..].iter().filter(|it| it.distance.is_link()).count();
                    row.reserve_exact(coming + old_len / 8);
                }
                row.push(Entry { range, distance });
            }
        }
        if old_len > 0 && row.len() > old_len && row[old_len - 1].range > row[old_len].range {
            // A stable sort merges two sorted runs in linear time.
            row.sort_by_key(|entry| entry.range);
        }
        if has_gaps {
            row.retain(|entry| { entry.distance }.is_link());
            if row.capacity() > 2 * row.len() {
                row.shrink_to_fit();
            }
        }
        self.len = self.len + row.len() - old_len;
    }

    fn row(&self, point: u32) -> &[Entry] {
        self.rows.get(point as usize).map_or(&[], Vec::as_slice)
    }
}

fn find(row: &[Entry], range: u32) -> Option<usize> {
    row.binary_search_by_key(&range, |entry| entry.range).ok()
}
