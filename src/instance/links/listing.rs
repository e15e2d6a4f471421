//! A list of links. The instance only copies them; sorting holds up no write.

use foldhash::HashMap;

use super::{Link, LinkRows};
use crate::error::{Code, Result};
use crate::instance::{Rows, Schema, Settings, Side};

/// Links of one revision.
#[derive(Debug)]
pub struct LinkListing {
    pub settings: Settings,
    pub revision: u64,
    /// By [`Side`]: the items that the links' ends are positions of.
    pub ends: [Rows; 2],
    pub links: Vec<Link>,
    /// The cursor of a page that is not the last, once it is sorted.
    pub next: Option<String>,
    limit: usize,
}

impl LinkListing {
    /// Copies the first `limit` links after a cursor, in byte order of their ids, and maybe more.
    pub(in crate::instance) fn gather(
        (settings, revision): (Settings, u64),
        items: [&Rows; 2],
        links: &LinkRows,
        after: Option<&str>,
        limit: Option<usize>,
    ) -> Result<Self> {
        let id = |side: Side, slot: u32| items[side as usize].id(slot as usize);
        let (first_point, last_range) = after.map_or(Ok(Default::default()), read_cursor)?;
        let is_wanted = |&point: &u32| {
            links.of_point(point).len() > 0 && id(Side::Points, point) >= first_point.as_str()
        };
        let mut points = Vec::from_iter(items[Side::Points as usize].occupied().filter(is_wanted));
        if let Some(limit) = limit {
            // The first may have no link left, and one more shows whether there is a next page.
            let enough = limit.saturating_add(2);
            if enough < points.len() {
                points.select_nth_unstable_by_key(enough, |&point| id(Side::Points, point));
                points.truncate(enough);
            }
            points.sort_unstable_by_key(|&point| id(Side::Points, point));
        }
        let ends = Side::BOTH.map(|side| Rows::new(&Schema::new(&settings, side)));
        let limit = limit.unwrap_or(usize::MAX);
        let mut listing = Self { settings, revision, ends, links: Vec::new(), next: None, limit };
        let mut ranges = HashMap::default();
        for slot in points {
            if listing.links.len() > limit {
                break;
            }
            let point = listing.add_end(items, Side::Points, slot);
            let is_first = id(Side::Points, slot) == first_point;
            for link in links.of_point(slot) {
                if !is_first || id(Side::Ranges, link.range) > last_range {
                    let add = || listing.add_end(items, Side::Ranges, link.range);
                    let range = *ranges.entry(link.range).or_insert_with(add);
                    listing.links.push(Link { point, range, ..link });
                }
            }
        }
        Ok(listing)
    }

    /// Puts the links in order, and cuts the page.
    pub fn sort(&mut self) {
        let [points, ranges] = self.ends.each_ref().map(ranks);
        self.links
            .sort_unstable_by_key(|it| (points[it.point as usize], ranges[it.range as usize]));
        if self.links.len() > self.limit {
            self.links.truncate(self.limit);
            let [point, range] = self.ids(&self.links[self.limit - 1]);
            self.next = Some(format!("{}/{range}", point.replace('%', "%25").replace('/', "%2F")));
        }
    }

    /// By [`Side`].
    pub fn ids(&self, link: &Link) -> [&str; 2] {
        Side::BOTH.map(|side| self.ends[side as usize].id(link.end(side) as usize))
    }

    fn add_end(&mut self, items: [&Rows; 2], side: Side, slot: u32) -> u32 {
        let (source, ends) = (items[side as usize], &mut self.ends[side as usize]);
        ends.push(source.id(slot as usize), &source.item(slot as usize));
        ends.len() as u32 - 1
    }
}

/// Each row's place in the order of ids.
fn ranks(rows: &Rows) -> Vec<u32> {
    let mut order = Vec::from_iter(0..rows.len());
    order.sort_unstable_by_key(|&row| rows.id(row));
    let mut ranks = vec![0; rows.len()];
    (0..).zip(order).for_each(|(rank, row)| ranks[row] = rank);
    ranks
}

/// A cursor is `point/range`, with any slash in the point's id escaped.
fn read_cursor(cursor: &str) -> Result<(String, &str)> {
    let fault = || Code::InvalidParameter.because("?after= takes the next of a page of links");
    let (point, range) = cursor.split_once('/').ok_or_else(fault)?;
    Ok((point.replace("%2F", "/").replace("%25", "%"), range))
}
