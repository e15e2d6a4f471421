//! Large-neighbourhood search: frees some placed sites, and serves their points with fewer, or more
//! weight with as many. It only reads the layout, so it can be solved on another thread.
//!
//! Where points are many, the search runs on a sample. Its sites are then centred on all the
//! points, and those that a cover still misses join the sample.

use fastrand::Rng;

use super::centre::{centred, recentred};
use super::certificate::Certificate;
use super::ground::{Ground, Site, position};
use super::layout::Layout;
use super::search::Search;
use crate::core::geometry::Shape;
use crate::core::journal::BOUND_MARGIN;
use crate::core::repair::model::{Goal, Resiting};
use crate::core::repair::params::anywhere::*;
use crate::core::repair::params::relocation::{COVERING_CHANCE, NEARLY_ALL, RANKS_DRAWN};
use crate::core::repair::work::{Meter, Metered, Worker};

pub struct Window<G: Ground> {
    ground: G,
    freed: Vec<Site<G>>,
    /// The points that no other site serves, with their first penalties or their weights.
    points: Vec<(G::Point, f64)>,
    /// They go by the first freed site that serves them. This is where each site's end.
    ends: Vec<usize>,
    /// Whether all of them must be served.
    is_cover: bool,
    /// If so, their duals prove that it takes this many sites.
    fewest: usize,
    /// If not, whether it does with one site less. That may still meet a target.
    closes_one: bool,
}

impl<G: Ground> Window<G> {
    pub fn around(
        layout: &Layout<G>,
        certificate: &Certificate<G>,
        place: &G::Point,
        size: usize,
        worker: &mut Worker,
    ) -> Self {
        let Worker { rows, meter, random, .. } = worker;
        let (served, total) = (layout.served_weight(), layout.points.tally().weight.value());
        let has_target = matches!(layout.goal(), Goal::Target(_));
        // The nearer a budget or a target is to serving everything, the more it is a cover.
        let is_cover = !layout.goal().is_partial()
            || (layout.unserved().weighted == 0 && !(has_target && layout.spare_weight() > 0.0))
            || (served > NEARLY_ALL * total && random.f64() < COVERING_CHANCE);
        let mut freed = layout.placed_near(place, size);
        let mut places = Vec::new();
        if !is_cover {
            // So a site can move from where it is least missed to where it is most wanted.
            let least = layout.least_losses().take(random.usize(1..=RANKS_DRAWN)).last();
            let others =
                least.map(|(index, _)| layout.placed_near(&layout.centre(index), size / 3));
            for other in others.into_iter().flatten().rev() {
                if !freed.contains(&other) {
                    freed.insert(1, other);
                }
            }
            let best = layout.gaps.best().take(random.usize(1..=RANKS_DRAWN)).last();
            places.extend(best.map(|(gap, _)| layout.gaps.place(gap)));
        }

        rows.clear();
        let (mut freed_servers, mut sites, mut ends) = (Vec::new(), Vec::new(), Vec::new());
        for index in freed {
            if rows.len() > MOST_POINTS_A_WINDOW && sites.len() >= LEAST_FREED {
                break;
            }
            for demand in layout.points.inside(&layout.site(index).range) {
                let row = rows.enter(demand) as usize;
                freed_servers.resize(rows.len(), 0);
                freed_servers[row] += 1;
            }
            sites.push(*layout.site(index));
            ends.push(rows.len());
            places.extend((!is_cover).then(|| layout.centre(index)));
        }
        for place in &places {
            layout
                .points
                .around(layout.ground(), place, meter)
                .into_iter()
                .for_each(|it| _ = rows.enter(it));
        }
        freed_servers.resize(rows.len(), 0);
        meter.charge(1000 + 700 * sites.len() + 30 * rows.len());
        let exposed = Vec::from_iter((0..rows.len()).filter(|&row| {
            let demand = rows.originals()[row];
            layout.server_count(demand) == freed_servers[row] && layout.matters(demand)
        }));
        let ends = ends.into_iter().map(|end| exposed.partition_point(|&row| row < end)).collect();
        let demands = exposed.iter().map(|&row| rows.originals()[row]);
        let weight = |demand: u32| match is_cover {
            true => FIRST_PENALTY + (HEAD_START * certificate.dual(demand)).floor(),
            false => layout.points.weight(demand),
        };
        let points = demands.clone().map(|it| (*layout.points.get(it), weight(it))).collect();
        let duals: f64 = demands.map(|demand| certificate.dual(demand)).sum();
        let closes_one = has_target && sites.len() > 1 && random.f64() < CLOSING_CHANCE;
        let fewest = (duals / BOUND_MARGIN).ceil().max(1.0) as usize;
        Self { ground: *layout.ground(), freed: sites, points, ends, is_cover, fewest, closes_one }
    }

    /// Searches for about this much work for each freed site.
    pub fn solve(&self, work_a_site: u64, worker: &mut Worker) -> Option<Resiting> {
        let Worker { meter, random, .. } = worker;
        let work = work_a_site
            * self.freed.len().max((self.points.len() / POINTS_A_SHARE).min(1000)) as u64;
        let mut best = None;
        if self.is_cover && self.freed.len() > self.fewest {
            // Running out of work is how the search ends.
            _ = meter.within(work, |meter| self.shrink(&mut best, random, meter));
        } else if !self.is_cover && !self.freed.is_empty() {
            best = self.relocate(work, random, meter);
        }
        let best = best?;
        let lacks =
            |sites: &[Site<G>], site: &Site<G>| sites.iter().all(|it| it.range != site.range);
        let add = best.iter().filter(|site| lacks(&self.freed, site));
        let remove = self.freed.iter().filter(|site| lacks(&best, site));
        Some(Resiting {
            add: add.map(|site| site.coordinates).collect(),
            remove: remove.map(|site| position::<G>(&G::centre(&site.range))).collect(),
        })
    }

    /// Finds covers of fewer and fewer sites.
    fn shrink(
        &self,
        best: &mut Option<Vec<Site<G>>>,
        random: &mut Rng,
        meter: &mut Meter,
    ) -> Metered {
        let mut search = Search::new(self.ground);
        search.restart(&self.sample(random), &self.freed, meter);
        search.close_one();
        loop {
            search.cover(random, meter)?;
            search.go_back(&self.freed, meter);
            let mut sites = search.sites();
            let missed = self.settle(&mut sites, meter);
            if missed.is_empty() {
                if best.insert(sites).len() <= self.fewest {
                    return Ok(());
                }
                search.close_one();
            } else {
                let rows = Vec::from_iter(missed.into_iter().map(|point| (point, FIRST_PENALTY)));
                search.restart(&rows, &sites, meter);
            }
            meter.spend(0)?;
        }
    }

    /// The points that have a head start, and some more of each freed site.
    fn sample(&self, random: &mut Rng) -> Vec<(G::Point, f64)> {
        let mut sample = Vec::new();
        for (&start, &end) in [0].iter().chain(&self.ends).zip(&self.ends) {
            let chance = SAMPLED_ROWS_A_SITE / (end - start) as f64;
            let is_drawn = |point: &&(G::Point, f64)| {
                chance > 0.5 || point.1 > FIRST_PENALTY || random.f64() < chance
            };
            sample.extend(self.points[start..end].iter().filter(is_drawn));
        }
        sample
    }

    fn relocate(&self, work: u64, random: &mut Rng, meter: &mut Meter) -> Option<Vec<Site<G>>> {
        let most = ANNEALED_ROWS_A_SITE * (self.freed.len() + 1);
        let mut search = Search::new(self.ground);
        search.restart(&weighted_sample(&self.points, most, random), &self.freed, meter);
        if self.closes_one {
            search.close_one();
        }
        let sites = search.anneal(MOST_HEAT * random.f64().powi(4), work, random, meter)?;
        search.restart(&[], &sites, meter);
        search.go_back(&self.freed, meter);
        let mut sites = search.sites();
        self.settle(&mut sites, meter);
        Some(sites)
    }

    /// Centres each site that has moved, or must, on the points that are nearest to it. Returns a
    /// few of the farthest points that are still out of reach.
    fn settle(&self, sites: &mut [Site<G>], meter: &mut Meter) -> Vec<G::Point> {
        let mut shares = vec![Vec::new(); sites.len()];
        for (point, _) in &self.points {
            let ranges = || sites.iter().map(|site| &site.range).enumerate();
            let by_distance = |a: &(usize, &G::Range), b: &(usize, &G::Range)| {
                a.1.distance(point).total_cmp(&b.1.distance(point))
            };
            let server = ranges().filter(|it| it.1.contains(point)).min_by(by_distance);
            let nearest = server.or_else(|| ranges().filter(|_| self.is_cover).min_by(by_distance));
            nearest.into_iter().for_each(|(at, _)| shares[at].push(*point));
        }
        meter.charge(self.points.len() * (40 + 2 * sites.len()) + 500 * sites.len());
        let mut missed = Vec::new();
        for (site, mut share) in sites.iter_mut().zip(shares) {
            if !share.iter().all(|point| site.range.contains(point)) {
                *site = centred(&self.ground, &G::centre(&site.range), &share).0;
                share.retain(|point| !site.range.contains(point));
                share.sort_by(|a, b| site.range.distance(b).total_cmp(&site.range.distance(a)));
                missed.extend(share.into_iter().take(MISSED_ROWS_A_SITE));
            } else if self.freed.iter().all(|freed| freed.range != site.range) {
                *site = recentred(&self.ground, *site, &share);
            }
        }
        missed
    }
}

/// At most about `most` of the points, with weights that stand for all: the heavy ones, and an even
/// draw of the others.
pub fn weighted_sample<P: Copy>(
    points: &[(P, f64)],
    most: usize,
    random: &mut Rng,
) -> Vec<(P, f64)> {
    if points.len() <= most {
        return points.to_vec();
    }
    let mut weights = Vec::from_iter(points.iter().map(|point| point.1));
    let light = weights.select_nth_unstable_by(points.len() - most / 2, f64::total_cmp).0;
    let step = light.iter().sum::<f64>() / (most / 2) as f64;
    let mut due = random.f64() * step;
    let drawn = points.iter().filter(|point| {
        due -= point.1.min(step);
        let is_drawn = due < 0.0 || point.1 >= step;
        due += if is_drawn { step } else { 0.0 };
        is_drawn
    });
    drawn.map(|&(point, weight)| (point, weight.max(step))).collect()
}
