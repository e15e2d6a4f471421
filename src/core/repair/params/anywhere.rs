//! The tuning of sites anywhere.

use std::ops::RangeInclusive;

use fastrand::Rng;

use super::Effort;

// Placing one site.

/// Centring on the globe gains several digits a round.
pub const CENTRING_ROUNDS: usize = 3;
/// A site's coordinates end at a digit worth no more than this share of its reach.
pub const COARSEST_DIGIT: f64 = 1e-7;
/// A disk takes in about three cells, and a square four.
pub const CELLS_A_SITE: f64 = 4.0;
/// A gain this close to the highest promise is taken, which saves most second looks.
pub const NEARLY_BEST: f64 = 0.97;
/// A gap is judged by so many rings, on at most about so many points. Windows do the rest.
pub const CLIMBING_STEPS: usize = 5;
pub const CLIMBED_ROWS: usize = 160;

// The search.

/// A site that has moved may move again so many steps later. Longer waits did worse.
pub const TABU_TENURE: RangeInclusive<u64> = 1..=3;
/// A row's penalty starts here, and rises by 1 a step.
pub const FIRST_PENALTY: f64 = 1.0;
/// It starts this much higher for a whole dual: such rows are hard.
pub const HEAD_START: f64 = 30.0;
/// Rings are kept until they have this many arcs, which is about 30 MiB.
pub const MOST_KEPT_ARCS: usize = 1_000_000;
/// Annealing starts from up to this many times a usual loss, and mostly from far less. The best
/// heat is not known, and a few sites among few points need much.
pub const MOST_HEAT: f64 = 2.0;

// Windows.

/// Past this many points a window frees no further site, unless it has fewer than the second.
pub const MOST_POINTS_A_WINDOW: usize = 30_000;
pub const LEAST_FREED: usize = 4;
/// A crowded window gets the work of one site for every so many points.
pub const POINTS_A_SHARE: usize = 200;
/// A cover is searched on this many rows for each site, if that leaves out half. Each site then
/// adds up to so many that it misses.
pub const SAMPLED_ROWS_A_SITE: f64 = 16.0;
pub const MISSED_ROWS_A_SITE: usize = 4;
/// Under a target, so often a window anneals with one site less. The best places for all of them
/// need not include the best for the rest.
pub const CLOSING_CHANCE: f64 = 0.3;
/// Annealing adds no missed rows, and needs more rows to tell a gain from luck.
pub const ANNEALED_ROWS_A_SITE: usize = 400;

// After a write.

/// The work that each edit earns for the solution, and for the bound.
pub fn live_work_an_edit(effort: Effort) -> u64 {
    if effort == Effort::High { 300_000 } else { 28_000 }
}
pub const BOUND_WORK_AN_EDIT: u64 = 10_000;
/// A site that mending placed can mostly be saved by moving a few neighbours.
pub const MENDING_FREED: usize = 10;
pub const LIVE_FREED: usize = 24;
pub const LIVE_WORK_A_SITE: u64 = 30_000;
/// At effort `background`, so many places are remembered: about what one turn can search.
pub const BACKLOG: usize = 32;
/// When a point with a dual goes, so many of the nearest are offered the room.
pub const HEIRS: usize = 3;
/// Under a budget or a target, the certificate is made anew after an edit for every so many points.
pub const POINTS_A_REFITTING_EDIT: usize = 8;

// After an upload.

/// The work for each point. Small instances get the second instead, up to the third in all.
pub const WORK_A_POINT: u64 = 2000;
pub const SMALL_WORK_A_POINT: u64 = 100_000;
pub const SMALL_TOTAL_WORK: u64 = 600_000_000;
/// It is spread over this many passes of windows of this size, unless that leaves each too little.
pub const UPLOAD_PASSES: usize = 3;
pub const UPLOAD_FREED: usize = 32;
pub const LEAST_WORK_A_SITE: u64 = 40_000;
/// A goal that serves this share of the weight is also tried from a full cover.
pub const NEARLY_A_COVER: f64 = 0.8;
/// A pattern is tried on at least so many sites that each contain so many points. Below that, the
/// search beats it.
pub const LEAST_CLUSTER: usize = 7;
pub const DENSE_POINTS: usize = 36;
/// A dense site draws so many of the nearest into its cluster, if they touch it.
pub const NEIGHBOURS: usize = 10;
/// How many shifts of it are tried: as many as assign this many points, and at most the second.
pub const PATTERN_WORK: usize = 6_000_000;
pub const MOST_PATTERNS: usize = 64;

// The long search.

/// The size of a window, and its work for each site. Both grow as easy gains run out.
pub fn long_search(pass: u32, is_partial: bool, random: &mut Rng) -> (usize, u64) {
    let usual = if is_partial { 12 + pass / 4 } else { 64 + pass / 2 }.min(128) as usize;
    (random.usize(usual / 2..usual * 3 / 2), 60_000 * u64::from(1 + pass / 4).min(8))
}
/// The bound's share of all the work. It shrinks by up to the third while passes raise the bound by
/// less than the second.
pub const BOUND_SHARE: f64 = 0.3;
pub const PAYING_PASS: f64 = 1e-3;
pub const MOST_PATIENCE: f64 = 10.0;
/// Until the end, new duals are published only if they add this share.
pub const INTERIM_GAIN: f64 = 0.02;
/// A rate is tried up to this share above or below the best so far.
pub const RATE_SPREAD: f64 = 0.2;

// The bound.

/// How finely the points are taken as rows, in tiles of what size, and how long those are relaxed.
#[derive(Clone, Copy)]
pub struct Grain {
    pub rows_a_cell: usize,
    pub rows: usize,
    pub sweeps: usize,
}

impl Grain {
    pub const LIVE: Self = Self { rows_a_cell: 4, rows: 600, sweeps: 20 };

    /// A point that may be left out proves nothing unless it is a row, so then more are.
    pub fn of_upload(points: usize, leaves_out: bool) -> Self {
        let rows_a_cell = match leaves_out {
            true => (1_000_000 / points.max(1)).clamp(8, 128),
            false => (900_000 / points.max(1)).clamp(1, 4),
        };
        Self { rows_a_cell, rows: 10_000, sweeps: 20 }
    }

    pub fn of_long_search(pass: usize, points: usize, leaves_out: bool) -> Self {
        let rows_a_cell = match leaves_out {
            true => (3_000_000 / points.max(1)).clamp(12, 256),
            false => (4 + 2 * pass).min(10),
        };
        Self { rows_a_cell, rows: 10_000, sweeps: 40 * (pass + 1).min(4) }
    }
}

/// A live tile takes in no more than about this many points.
pub const MOST_TILED: usize = 50_000;
/// In thinning, a whole dual counts for this many times what luck and a place at the rim can.
pub const DUAL_WORTH: f64 = 30.0;
/// Past this many pairs at the peaks of one ring, they are sampled.
pub const MOST_PAIRS_A_PIVOT: f64 = 4000.0;
/// Past this many in a tile, ever fewer are taken, which bounds its memory.
pub const CROWDED_TILE: usize = 1_500_000;
/// The share by which a site may be overloaded: the rounding of a running sum.
pub const OVERLOAD: f64 = 1e-11;
/// Fitting lowers this many sites of a ring one by one, which loses less than lowering the ring.
pub const MOST_LOWERINGS: usize = 8;
/// New duals must add this share, since every change is logged.
pub const LEAST_DUAL_GAIN: f64 = 1e-6;
/// A stored certificate is dropped if checking it takes more than this, which is several times what
/// the densest grain needs.
pub const CHECKING_WORK: u64 = 20_000_000_000;
pub const CHECKING_WORK_A_DUAL: u64 = 50_000;
