//! The greedy algorithm's steps on one staircase, kept from write to write.
//!
//! Each link starts at the frontier of the one before. Its *witness* is the westmost servable
//! demand above that, and its *reach* the height of the topmost candidate that serves the witness.
//! A link is *full* if its own frontier is its reach, and else it is *cut* short. No candidate
//! serves the witness of a full link and a later one, so the full links are a lower bound, and a
//! chain without cuts is optimal.
//!
//! An update reruns the greedy algorithm from where it lands until that meets an old frontier. On
//! ordinary data this takes a few steps. After about 2/ε it gives up, and cuts a link short to meet
//! one. Once there are more than ε cuts for each full link, some are run over in the same way: as
//! they then stand less than 1/ε apart on average, most runs remove more than they make. An update
//! so costs O(1/ε) searches amortized, plus a few for each link that the optimum gains or loses.
//!
//! Some candidate must stand for each link. The greedy pick would do, but it changes whenever a slightly better candidate appears. Any
//! candidate will do that serves the link's witness and rises above the previous frontier, and
//! above every servable demand west of the next link's choice. So choices are made from the last
//! link backwards, and go to former choices wherever one fits.

use std::collections::{BTreeMap, BTreeSet};
use std::iter::Peekable;

use crate::core::index::staircase::{Among, FAR, Key, Role, Site, Staircase, coordinate, key};
use crate::core::ledger::Ledger;
use crate::core::repair::marks::Marks;
use crate::core::{CandidateHandle, DemandHandle};

#[derive(Clone, Copy, Debug)]
struct Link {
    witness: Site,
    is_full: bool,
    /// The candidate that the solution has for this link. Missing only during a write.
    chosen: Option<Site>,
}

/// What a rerun leaves for [`Chain::choose`].
#[derive(Debug, Default)]
struct Loose {
    /// The frontiers of links whose choice must be made or checked.
    frontiers: Vec<Key>,
    /// Candidates that were chosen, and so can be chosen again without a change.
    former: Vec<u32>,
    /// Witnesses of new full links. They gain their weight after all others have lost theirs.
    weighty: Vec<u32>,
}

/// Says where a candidate is now, unless it is gone.
pub type Locate<'a> = &'a dyn Fn(u32) -> Option<Site>;

/// See the [module](self). The caller keeps the tree and the ledger.
#[derive(Clone, Debug)]
pub struct Chain {
    epsilon: f64,
    /// By frontier.
    links: BTreeMap<Key, Link>,
    /// The frontiers of the links that are cut short.
    cuts: BTreeSet<Key>,
    /// The cut that was last run over. Taking them in turn is what bounds the amortized cost.
    cursor: Key,
    /// The heights that this write has touched.
    touched: Vec<(Key, Key)>,
    /// Chosen candidates that no link holds, such as needless ones from restored marks. They go
    /// with the next write, unless a link takes them.
    spare: Vec<u32>,
}

impl Chain {
    pub fn new(epsilon: f64) -> Self {
        assert!(epsilon.is_finite() && epsilon >= 0.0, "epsilon must be finite and at least 0");
        let (links, cuts, touched, spare) = Default::default();
        Self { epsilon: epsilon.abs(), links, cuts, cursor: -FAR, touched, spare }
    }

    /// How many steps a rerun takes before it cuts a link short.
    fn patience(&self) -> usize {
        (2.0 / self.epsilon).ceil() as usize
    }

    pub fn guarantee(&self) -> f64 {
        1.0 + self.epsilon
    }

    /// The full links.
    pub fn lower_bound(&self) -> usize {
        self.links.len() - self.cuts.len()
    }

    /// Whether it may be above the optimum.
    pub fn has_cuts(&self) -> bool {
        !self.cuts.is_empty()
    }

    /// Makes the next [`Chain::mend`] reach the optimum.
    pub fn touch_cuts(&mut self) {
        self.touched.extend(self.cuts.first().map(|&first| (first, FAR)));
    }

    /// Notes that a site has just entered the tree (`present`) or left it.
    pub fn touch(
        &mut self,
        tree: &Staircase,
        ledger: &Ledger,
        (role, site): (Role, Site),
        present: bool,
    ) {
        let is_chosen = role == Role::Candidate && !present && ledger.is_chosen(site.handle);
        // A candidate shapes the staircase only above the steps to its west.
        let from = match role {
            Role::Demand => site.y,
            Role::Candidate => tree.topmost(site.x - 1).map_or(-FAR, |step| step.y),
        };
        let is_hidden = role == Role::Candidate && from >= site.y;
        if is_chosen || !is_hidden && !self.is_unaffected(role, site, present) {
            self.touched.push((from.min(site.y), site.y));
        }
    }

    /// Spares most updates their rerun. A candidate that leaves must not be a chosen one.
    fn is_unaffected(&self, role: Role, site: Site, present: bool) -> bool {
        let mut above = self.links.range(site.y..);
        let Some((&frontier, link)) = above.next() else { return false };
        let is_clear = match (role, present) {
            (Role::Demand, true) => {
                let serves = |link: &Link| link.chosen.is_some_and(|chosen| chosen.serves(site));
                site.x >= link.witness.x
                    && (serves(link) || above.next().is_some_and(|next| serves(next.1)))
            }
            (Role::Demand, false) => link.witness.handle != site.handle,
            (Role::Candidate, true) => false,
            (Role::Candidate, false) => frontier != site.y,
        };
        let follows_cut = || self.links.range(..site.y).next_back().is_some_and(|at| !at.1.is_full);
        is_clear && (self.cuts.is_empty() || !follows_cut())
    }

    /// Notes that any site may have changed. The next [`Chain::mend`] leaves no cut, and keeps what
    /// it can of these candidates, which another engine chose.
    pub fn inherit(&mut self, former: Vec<u32>, ledger: &mut Ledger) {
        former.iter().for_each(|&handle| ledger.hold(handle));
        self.spare.extend(former);
        self.touched.push((-FAR, FAR));
    }

    /// Brings the chain and the solution up to date with the tree.
    pub fn mend(&mut self, tree: &Staircase, ledger: &mut Ledger, locate: Locate<'_>) {
        let mut loose = Loose::default();
        self.release_spare(ledger, &mut loose);
        let mut touched = std::mem::take(&mut self.touched);
        touched.sort_unstable();
        let mut touched = touched.into_iter().peekable();
        while let Some(heights) = touched.next() {
            self.rerun(tree, ledger, heights, &mut touched, &mut loose);
        }
        self.finish(tree, ledger, loose, locate);
    }

    /// Runs over cuts until the guarantee holds, and makes the choices that are open.
    fn finish(
        &mut self,
        tree: &Staircase,
        ledger: &mut Ledger,
        mut loose: Loose,
        locate: Locate<'_>,
    ) {
        loop {
            for witness in loose.weighty.drain(..) {
                ledger.journal.reweighed(DemandHandle(witness), 0.0, 1.0);
            }
            if self.is_within_guarantee() {
                return self.choose(tree, ledger, loose, locate);
            }
            let next = self.cuts.range(self.cursor + 1..).next().or(self.cuts.first());
            let cut = *next.expect("only cuts can break the guarantee");
            let nothing_else = &mut std::iter::empty().peekable();
            self.cursor = self.rerun(tree, ledger, (cut, cut), nothing_else, &mut loose);
        }
    }

    fn is_within_guarantee(&self) -> bool {
        self.cuts.len() as f64 <= self.epsilon * self.lower_bound() as f64
    }

    /// Replaces the links that depend on these heights, and on any later ones that it runs into.
    /// Returns the frontier at which it stopped.
    fn rerun(
        &mut self,
        tree: &Staircase,
        ledger: &mut Ledger,
        (from, mut until): (Key, Key),
        later: &mut Peekable<impl Iterator<Item = (Key, Key)>>,
        loose: &mut Loose,
    ) -> Key {
        // A link that is cut short depends on heights beyond its frontier.
        let start = self.links.range(..from).rfind(|(_, link)| link.is_full);
        let mut frontier = start.map_or(-FAR, |(&frontier, _)| frontier);
        loose.frontiers.push(frontier);
        let mut steps = 0;
        while let Some((witness, reach)) = step(tree, frontier) {
            while let Some(heights) = later.next_if(|heights| heights.0 <= reach) {
                until = until.max(heights.1);
            }
            let passed = self.unlink(frontier, reach, ledger, loose);
            let joint =
                passed.filter(|&old| old >= until && (old == reach || steps >= self.patience()));
            frontier = joint.unwrap_or(reach);
            self.link(frontier, witness, frontier == reach, ledger, loose);
            if joint.is_some() {
                return frontier;
            }
            steps += usize::from(reach >= until);
        }
        self.unlink(frontier, FAR, ledger, loose);
        later.for_each(drop);
        frontier
    }

    fn link(
        &mut self,
        frontier: Key,
        witness: Site,
        is_full: bool,
        ledger: &mut Ledger,
        loose: &mut Loose,
    ) {
        self.links.insert(frontier, Link { witness, is_full, chosen: None });
        loose.frontiers.push(frontier);
        if is_full {
            loose.weighty.push(witness.handle);
        } else {
            self.cuts.insert(frontier);
            ledger.journal.cut(coordinate(frontier), true);
        }
    }

    /// Removes the links above `after` and up to `last`. Returns the highest of their frontiers.
    fn unlink(
        &mut self,
        after: Key,
        last: Key,
        ledger: &mut Ledger,
        loose: &mut Loose,
    ) -> Option<Key> {
        let mut highest = None;
        for (frontier, link) in self.links.extract_if(after + 1..=last, |_, _| true) {
            if link.is_full {
                ledger.journal.reweighed(DemandHandle(link.witness.handle), 1.0, 0.0);
            } else {
                self.cuts.remove(&frontier);
                ledger.journal.cut(coordinate(frontier), false);
            }
            if let Some(chosen) = link.chosen {
                ledger.release(chosen.handle);
                loose.former.push(chosen.handle);
            }
            highest = Some(frontier);
        }
        highest
    }

    fn release_spare(&mut self, ledger: &mut Ledger, loose: &mut Loose) {
        self.spare.iter().for_each(|&handle| ledger.release(handle));
        loose.former.append(&mut self.spare);
    }

    fn choose(
        &mut self,
        tree: &Staircase,
        ledger: &mut Ledger,
        Loose { mut frontiers, former, .. }: Loose,
        locate: Locate<'_>,
    ) {
        frontiers.sort_unstable();
        frontiers.dedup();
        let mut former: Vec<Site> = former.into_iter().filter_map(locate).collect();
        former.sort_unstable();
        let mut displaced = 0;
        while let Some(frontier) = frontiers.pop() {
            let mut downwards = self.links.range(..=frontier).rev();
            let Some((_, &link)) = downwards.next().filter(|found| *found.0 == frontier) else {
                continue;
            };
            if link.chosen.is_some_and(|chosen| chosen.y == frontier) {
                continue;
            }
            let previous = downwards.next();
            let floor = previous.map_or(-FAR, |(&floor, _)| floor);
            let settled = previous.map_or(Some(-FAR), |(_, link)| Some(link.chosen?.y));
            let (mut best, mut height) = self.requirement(tree, floor, frontier);
            if let Some(chosen) = link.chosen {
                if chosen.y >= height {
                    continue;
                }
                ledger.release(chosen.handle);
                displaced += 1;
            }
            // The westmost choice asks least of the links before it.
            while let Some(site) = former.pop_if(|site| site.y >= height) {
                best = best.filter(|best| best.x <= site.x).or(Some(site));
            }
            if displaced > self.patience() {
                // A choice that reaches the frontier is never displaced, which bounds the
                // amortized cost of long cascades.
                height = frontier;
            }
            // A new choice reaches as high as the previous one allows, so that demands which
            // arrive in order do not displace it time and again.
            let newcomer = || {
                let x = settled.and_then(|y| tree.least_x(y + 1..=FAR, Among::Servable));
                let top = x.and_then(|x| tree.topmost(x.min(link.witness.x)));
                top.filter(|top| top.y >= height).or_else(|| tree.westmost(height))
            };
            let chosen = best.filter(|best| best.x <= link.witness.x).or_else(newcomer);
            ledger.hold(chosen.expect("the greedy pick is high enough").handle);
            self.links.get_mut(&frontier).expect("it was just found").chosen = chosen;
            while frontiers.pop_if(|other| *other >= floor).is_some() {}
            frontiers.push(floor);
        }
    }

    /// The next link's choice, and the height that this link's must reach.
    fn requirement(&self, tree: &Staircase, floor: Key, frontier: Key) -> (Option<Site>, Key) {
        let next = self.links.range(frontier + 1..).next().and_then(|(_, link)| link.chosen);
        let left =
            tree.highest(floor + 1..=frontier, Among::Servable, next.map_or(FAR, |next| next.x));
        (next, left.map_or(floor + 1, |demand| demand.y))
    }

    /// A chosen candidate that serves the demand, in O(log n).
    pub fn server(&self, demand: Site) -> Option<Site> {
        let mut choices = self.links.range(demand.y..).take(2).filter_map(|(_, link)| link.chosen);
        choices.find(|chosen| chosen.serves(demand))
    }

    pub fn marks(&self, ledger: &Ledger) -> Marks {
        let full = self.links.values().filter(|link| link.is_full);
        let cuts = self.cuts.iter().map(|&cut| coordinate(cut)).collect();
        let mut chosen: Vec<CandidateHandle> = ledger.solution().iter().map(|it| it.0).collect();
        chosen.sort_unstable();
        let mut weights = Vec::from_iter(full.map(|link| (DemandHandle(link.witness.handle), 1.0)));
        weights.sort_unstable_by_key(|entry| entry.0);
        Marks { chosen, weights, cuts, rate: 0.0 }
    }

    /// Fills an empty chain. It takes over whatever fits of the cuts, choices and witnesses.
    pub fn restore(
        &mut self,
        tree: &Staircase,
        ledger: &mut Ledger,
        marks: &Marks,
        locate_candidate: Locate<'_>,
        locate_demand: Locate<'_>,
    ) {
        let mut cuts: Vec<Key> =
            marks.cuts.iter().filter(|cut| cut.is_finite()).map(|&cut| key(cut)).collect();
        cuts.sort_unstable();
        let mut marked: Vec<Site> =
            marks.weights.iter().filter_map(|w| locate_demand(w.0.0)).collect();
        marked.sort_unstable();
        let former = marks.chosen.iter().map(|chosen| chosen.0).collect();
        let mut loose = Loose { former, ..Loose::default() };
        let mut frontier = -FAR;
        while let Some((witness, reach)) = step(tree, frontier) {
            // Any demand at the witness's x would do, so the marks must break the tie.
            let above = &marked[marked.partition_point(|site| site.y <= frontier)..];
            let twin = above.first().filter(|site| site.x == witness.x && site.y <= reach);
            let cut = cuts.get(cuts.partition_point(|&cut| cut <= frontier));
            frontier = cut.map_or(reach, |&cut| cut.min(reach));
            self.link(frontier, *twin.unwrap_or(&witness), frontier == reach, ledger, &mut loose);
        }
        self.finish(tree, ledger, loose, locate_candidate);

        // Links can share a candidate, so the same solution may now be held with fewer.
        let unused = marks.chosen.iter().map(|chosen| chosen.0).filter(|&at| !ledger.is_chosen(at));
        let unused: Vec<u32> = unused.filter(|&at| locate_candidate(at).is_some()).collect();
        if ledger.size() + unused.len() <= self.links.len() {
            unused.iter().for_each(|&handle| ledger.hold(handle));
            self.spare = unused;
        }
    }

    /// Panics unless every link is what the tree makes it, and its choice will do.
    pub fn assert_consistent(&self, tree: &Staircase, ledger: &Ledger, locate: Locate<'_>) {
        let mut floor = -FAR;
        for (&frontier, link) in &self.links {
            let (witness, reach) = step(tree, floor).expect("a link has a witness");
            assert!(link.witness.x == witness.x && (floor + 1..=reach).contains(&link.witness.y));
            assert!(frontier <= reach && link.is_full == (frontier == reach));
            let chosen = link.chosen.expect("a link has a choice");
            assert_eq!(locate(chosen.handle), Some(chosen));
            assert!(chosen.x <= witness.x && chosen.y >= self.requirement(tree, floor, frontier).1);
            floor = frontier;
        }
        assert_eq!(step(tree, floor), None);
        let cut = self.links.iter().filter(|(_, link)| !link.is_full);
        assert!(cut.map(|(frontier, _)| frontier).eq(&self.cuts) && self.is_within_guarantee());
        let choices = self.links.values().filter_map(|link| Some(link.chosen?.handle));
        ledger.assert_holds(choices.chain(self.spare.iter().copied()));
    }
}

/// The witness and the reach of a link that starts at this frontier.
fn step(tree: &Staircase, frontier: Key) -> Option<(Site, Key)> {
    let witness = tree.witness(frontier)?;
    Some((witness, tree.topmost(witness.x).expect("a witness is servable").y))
}
