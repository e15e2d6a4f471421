//! An instance's links, found from either end, and what the current write has done to them.

use std::borrow::Cow;
use std::mem::take;
use std::ops::Range;

use foldhash::HashSet;

use super::{Distance, Link, LinkRows};
use crate::error::{Code, Result};
use crate::instance::{Rows, Settings, Side, Touch};

/// The points that one range has been linked to, in no order. One that is unlinked stays until half
/// are, so that a change never has to search a long list.
#[derive(Clone, Debug, Default)]
struct Holders {
    points: Vec<u32>,
    stale: usize,
}

#[derive(Debug, Default)]
pub struct Links {
    rows: LinkRows,
    /// By range.
    holders: Vec<Holders>,
    /// The current write's changes, in order.
    edits: Vec<Link>,
    /// The demands whose candidates they change.
    relinked: HashSet<u32>,
    /// The candidates that it deleted, and which of the edits took their links.
    cut: Vec<(u32, Range<usize>)>,
}

impl Links {
    pub fn new(rows: LinkRows) -> Self {
        let mut holders = Vec::new();
        rows.iter().for_each(|link| hold(&mut holders, &link));
        Self { rows, holders, ..Self::default() }
    }

    pub fn rows(&self) -> &LinkRows {
        &self.rows
    }

    /// An item's links, in the order of their other ends' slots.
    pub fn of(&self, side: Side, slot: u32) -> Vec<Link> {
        if side == Side::Points {
            return self.rows.of_point(slot).collect();
        }
        let mut points = self.holders.get(slot as usize).map_or(Vec::new(), |it| it.points.clone());
        points.sort();
        points.dedup();
        let link = |point| Link { point, range: slot, distance: self.rows.distance(point, slot) };
        points.into_iter().map(link).filter(|link| link.distance.is_link()).collect()
    }

    /// The candidates within the radius of a demand, in rising order.
    pub fn candidates_of(&self, settings: &Settings, demand: u32) -> Vec<u32> {
        let is_near = |link: &Link| link.distance.is_within(settings.radius);
        match settings.demand_side() {
            Side::Points => self.rows.of_point(demand).filter(is_near).map(|it| it.range).collect(),
            side => self.of(side, demand).into_iter().filter(is_near).map(|it| it.point).collect(),
        }
    }

    pub fn distance(&self, settings: &Settings, demand: u32, candidate: u32) -> Distance {
        match settings.demand_side() {
            Side::Points => self.rows.distance(demand, candidate),
            Side::Ranges => self.rows.distance(candidate, demand),
        }
    }

    /// Refuses a radius while some link has no distance.
    pub fn check_measured(&self) -> Result<()> {
        match self.rows.iter().filter(|link| link.distance == Distance::UNSTATED).count() {
            0 => Ok(()),
            count => Err(Code::InvalidSettings.because(format!(
                "radius needs a distance on every link, and {count} have none; upload the links \
                 again with their distances"
            ))),
        }
    }

    /// Makes changes in order. That is quickest in the order of [`Link::key`].
    pub fn set(&mut self, settings: &Settings, edits: Cow<'_, [Link]>) {
        let (side, radius) = (settings.demand_side(), settings.radius);
        let mut relinked = take(&mut self.relinked);
        self.edit(edits, |link, old| {
            if old.is_within(radius) != link.distance.is_within(radius) {
                relinked.insert(link.end(side));
            }
        });
        self.relinked = relinked;
    }

    /// Takes away the links of an item that is deleted.
    pub fn cut(&mut self, settings: &Settings, side: Side, slot: u32) {
        if self.rows.len() == 0 {
            return;
        }
        let mut edits = self.of(side, slot);
        edits.iter_mut().for_each(|link| link.distance = Distance::NO_LINK);
        if side == settings.demand_side() {
            return self.set(settings, edits.into());
        }
        self.cut.push((slot, self.edits.len()..self.edits.len() + edits.len()));
        self.edit(edits.into(), |_, _| {});
    }

    /// Notes the demands that a new radius concerns.
    pub fn follow_radius(&mut self, old: &Settings, new: &Settings) {
        let flips =
            |it: &Link| it.distance.is_within(old.radius) != it.distance.is_within(new.radius);
        self.relinked.extend(self.rows.iter().filter(flips).map(|it| it.end(new.demand_side())));
    }

    /// Takes away the links of the items that these touches delete. Returns what the engine must
    /// hear of: the candidates first, and then the demands, with those whose links have changed.
    pub fn settle(&mut self, settings: &Settings, demands: &Rows, touches: &[Touch]) -> Vec<Touch> {
        let side = settings.demand_side();
        let mut gone = HashSet::default();
        for touch in touches.iter().filter(|touch| !touch.present) {
            self.cut(settings, touch.side, touch.slot);
            gone.insert((touch.side, touch.slot));
        }
        let mut relinked = take(&mut self.relinked);
        // The engine drops the links of a candidate that goes, but not of one that is put again.
        for (candidate, edits) in take(&mut self.cut) {
            if !gone.contains(&(side.other(), candidate)) {
                relinked.extend(self.edits[edits].iter().map(|link| link.end(side)));
            }
        }
        // A demand that this write both made and deleted has left its slot already.
        relinked.retain(|&slot| demands.has_id(slot as usize));
        let (demands, mut all): (Vec<_>, Vec<_>) = touches.iter().partition(|it| it.side == side);
        demands.iter().for_each(|touch: &Touch| _ = relinked.remove(&touch.slot));
        let mut relinked = Vec::from_iter(relinked);
        relinked.sort_unstable();
        all.extend(demands);
        all.extend(relinked.into_iter().map(|slot| Touch { side, slot, present: true }));
        all
    }

    /// Ends a write, and returns its changes for the log.
    pub fn take_edits(&mut self) -> Vec<Link> {
        take(&mut self.edits)
    }

    fn edit(&mut self, edits: Cow<'_, [Link]>, mut changed: impl FnMut(&Link, Distance)) {
        let mut untidy = Vec::new();
        for run in edits.chunk_by(Link::precedes_in_run) {
            self.rows.set_run(run, |link, old| {
                changed(link, old);
                if !old.is_link() {
                    hold(&mut self.holders, link);
                } else if !link.distance.is_link() {
                    let holders = &mut self.holders[link.range as usize];
                    holders.stale += 1;
                    untidy.extend((2 * holders.stale > holders.points.len()).then_some(link.range));
                }
            });
        }
        for range in untidy {
            if self.holders[range as usize].stale > 0 {
                let points = self.of(Side::Ranges, range).iter().map(|link| link.point).collect();
                self.holders[range as usize] = Holders { points, stale: 0 };
            }
        }
        match edits {
            Cow::Owned(edits) if self.edits.is_empty() => self.edits = edits,
            edits => self.edits.extend_from_slice(&edits),
        }
    }
}

fn hold(holders: &mut Vec<Holders>, link: &Link) {
    if link.range as usize >= holders.len() {
        holders.resize_with(link.range as usize + 1, Holders::default);
    }
    let points = &mut holders[link.range as usize].points;
    if points.len() == points.capacity() {
        points.reserve_exact(4 + points.len() / 4);
    }
    points.push(link.point);
}
