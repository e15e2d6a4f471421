//! All the tuning of `repair`, each value with its reason. None of it bears on whether an answer is
//! valid. Work is in units of about a nanosecond.

pub mod anywhere;

use std::ops::RangeInclusive;

use fastrand::Rng;

/// How hard an engine looks for a better solution after each update.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Effort {
    /// Changes only what it must.
    Low,
    /// Searches briefly near each update.
    #[default]
    Normal,
    /// Searches longer, for a smaller solution that changes more often.
    High,
    /// Only mends, and notes where. An [`Optimizer`](super::Optimizer) then starts there.
    Background,
}

impl Effort {
    /// Whether an ordinary write searches for a better solution.
    pub(crate) fn searches(self) -> bool {
        matches!(self, Self::Normal | Self::High)
    }

    /// The work that each edit earns for a solution of this size. A third less costs about 1% of cover.
    pub(crate) fn work_an_edit(self, is_partial: bool, size: usize) -> u64 {
        match self {
            Self::Low | Self::Background => 0,
            // A relocation takes several times as long as a window.
            Self::Normal if is_partial => 13_500,
            Self::High if is_partial => 150_000,
            // In a small solution each needless candidate shows.
            Self::Normal if size < policy::LEAST_CHOSEN_TO_DEFER => 6300,
            Self::Normal => 4200,
            Self::High => 60_000,
        }
    }

    pub(crate) fn scope(self, is_partial: bool) -> Scope {
        match self {
            Self::High => Scope::HIGH,
            // Many small relocations keep up better than a few large ones.
            _ if is_partial => Scope { freed: 12, ..Scope::NORMAL },
            _ => Scope::NORMAL,
        }
    }
}

/// How row-weighting search moves.
#[derive(Clone)]
pub struct Tactics {
    /// For how many steps a dropped column stays out. Drawing it anew each time breaks cycles.
    pub tabu_tenure: RangeInclusive<u32>,
    /// For how many steps after its own an added column stays.
    pub stay: usize,
    /// Whether covers of equal cost count. Moving among them is what pays in a long search. A short
    /// one makes room for each column before it adds it, which finds a cheaper cover sooner.
    pub takes_ties: bool,
}

/// How large a neighbourhood is, and how long it is searched.
#[derive(Clone)]
pub struct Scope {
    /// How many chosen candidates it frees, at most 256. Fewer rarely hold a gain, and more are
    /// searched too thinly.
    pub freed: usize,
    /// With more than `crowded_rows` demands it frees only `crowded_freed`, and with more than
    /// `most_exposed` fewer still, since finding them takes longer than the search.
    pub crowded_rows: usize,
    pub crowded_freed: usize,
    pub most_exposed: usize,
    /// A window of more pairs than this is searched on a sample of its rows: so many, or so many
    /// for each freed candidate.
    pub whole_pairs: usize,
    pub sampled_rows: usize,
    pub sampled_rows_a_candidate: usize,
    /// Past this many, columns are sampled. Near copies of each other add little.
    pub most_columns: usize,
    /// How many missed rows join a sample at a time. Few keep it small, and many save checks.
    pub missed_rows: usize,
    /// Whether reductions come first. They pay only before a long search.
    pub reduces: bool,
    /// The search's work for each freed candidate, on all rows and on a sample.
    pub work_a_candidate: u64,
    pub sampled_work_a_candidate: u64,
    pub tactics: Tactics,
    /// A row's penalty starts here, and rises by 1 a step. A short search must not stray far.
    pub first_penalty: u32,
    /// It starts this much higher if its dual is a usual candidate's whole cost: such rows are hard.
    pub head_start: f64,
    /// A candidate is tried on its own if it costs this many times the usual.
    pub dear: f64,
    /// It is offered if those that it may replace cost this share of its own.
    pub least_relief: f64,
    /// If that changes this many, and misses by less than the share `hopeless` of its cost, windows
    /// get to close the gap.
    pub many_changes: usize,
    pub hopeless: f64,
    /// A relocation takes this many of the best gains anywhere, and other columns up to so many
    /// pairs. It anneals for this much work a pair, from this share of a usual loss.
    pub best_gains: usize,
    pub relocation_pairs: usize,
    pub annealing_work_a_pair: u64,
    pub heat: f64,
    /// How often it leaves out the columns that the duals speak against.
    pub trust_in_duals: f64,
}

impl Scope {
    /// After a write. A window then takes about 0.2 ms.
    pub const NORMAL: Self = Self {
        freed: 30,
        crowded_rows: 3000,
        crowded_freed: 12,
        most_exposed: 24_000,
        whole_pairs: 0,
        sampled_rows: 1024,
        sampled_rows_a_candidate: 0,
        most_columns: 1200,
        missed_rows: 24,
        reduces: false,
        work_a_candidate: 1500,
        sampled_work_a_candidate: 3000,
        tactics: Tactics { tabu_tenure: 1..=1, stay: 0, takes_ties: false },
        first_penalty: 5,
        head_start: 0.0,
        dear: 10.0,
        least_relief: 1.0,
        many_changes: 8,
        hopeless: 0.4,
        best_gains: 8,
        relocation_pairs: 10_000,
        annealing_work_a_pair: 20,
        heat: 0.02,
        trust_in_duals: 0.0,
    };

    /// At high effort, and after an upload.
    pub const HIGH: Self = Self {
        freed: 32,
        work_a_candidate: 4000,
        sampled_work_a_candidate: 8000,
        relocation_pairs: 40_000,
        annealing_work_a_pair: 150,
        ..Self::NORMAL
    };

    /// Where ranges cross, a window must be larger before it holds a gain. Few of the ranges that
    /// pass by serve any of its rows, so a sample of them would miss those.
    pub fn among_thin_ranges(&self) -> Self {
        let freed = self.freed.max(64);
        Self { freed, sampled_rows: 2000, most_columns: 20_000, ..self.clone() }
    }

    /// In the long search. Each pass over the solution frees more and searches longer, as easy
    /// gains run out. Sizes vary, so that borders do.
    pub fn of_long_search(pass: u32, is_partial: bool, random: &mut Rng) -> Self {
        let usual = (42 + pass as usize / 32).min(80);
        let freed = match is_partial {
            true => random.usize(8..(16 + 4 * pass as usize).min(200)),
            false => random.usize(usual / 2..usual * 3 / 2),
        };
        let pass = u64::from(pass);
        Self {
            freed,
            sampled_rows: 512,
            crowded_rows: 12_000,
            crowded_freed: freed / 2,
            most_exposed: 150_000,
            whole_pairs: 500_000,
            sampled_rows_a_candidate: 80,
            most_columns: 300 * freed,
            missed_rows: 3,
            reduces: true,
            work_a_candidate: 6000 * pass.clamp(1, 5),
            sampled_work_a_candidate: 100_000 * (4 + pass.min(4)),
            tactics: Tactics { tabu_tenure: 3..=9, stay: 2, takes_ties: true },
            first_penalty: 1,
            head_start: 30.0,
            dear: 2.5,
            least_relief: 0.7,
            many_changes: 1,
            hopeless: 0.8,
            best_gains: 32,
            relocation_pairs: 400_000,
            annealing_work_a_pair: (100 + 10 * pass).min(2000),
            heat: 0.03,
            trust_in_duals: 0.8,
        }
    }
}

/// How a relaxation moves.
#[derive(Clone, Copy)]
pub struct Pace {
    /// By what power of e a share grows as its column fills, at first, and the factor for each
    /// sweep. Soft shares settle fast and sharp ones closely.
    pub first_sharpness: f64,
    pub sharpening: f64,
    /// About e to the minus the first sharpness.
    pub first_share: f64,
    /// How much of its overload a column's share takes up in a sweep. More makes the duals swing.
    pub pull: f64,
    /// A dual below this part of its row's least cost is not worth a line in a certificate.
    pub dust: f64,
}

impl Pace {
    pub const LONG: Self =
        Self { first_sharpness: 8.0, sharpening: 1.02, first_share: 3e-4, pull: 0.15, dust: 1e-7 };

    /// For a dozen sweeps over rows with this many columns each. Its duals are more even, too, so new
    /// candidates overload less. Among more columns, each share is smaller, and must be sharper to
    /// stand out: at 200 that is worth 5% of the bound.
    pub fn brief(degree: f64) -> Self {
        let crowding = (degree / 12.0).clamp(1.0, 100.0);
        // Unlike a logarithm, a square root rounds alike on every machine.
        let root = crowding.sqrt().sqrt();
        Self {
            first_sharpness: 4.0 * root - 1.0,
            sharpening: 1.05,
            first_share: 0.02 / crowding,
            pull: 0.4 / root,
            dust: 0.03 / crowding,
        }
    }
}

/// How large a tile is, and how long it is relaxed.
#[derive(Clone, Copy)]
pub struct TileSize {
    pub rows: usize,
    pub pairs: usize,
    /// About this many of a candidate's demands are rows. More raise the bound little.
    pub rows_a_candidate: f64,
    /// Twenty sweeps from cold reach about 96% of the linear program.
    pub sweeps: usize,
    /// Whether it goes at [`Pace::LONG`], after reductions. Both pay only with many sweeps.
    pub is_thorough: bool,
    /// The share by which its duals must rise, since every change is logged.
    pub least_gain: f64,
}

impl TileSize {
    /// After a write: about fifteen ranges across, and 3 ms. A smaller tile is mostly border.
    pub const LIVE: Self = Self {
        rows: 3000,
        pairs: 200_000,
        rows_a_candidate: 13.0,
        sweeps: 16,
        is_thorough: false,
        least_gain: 2e-3,
    };

    /// After an upload: as large as stays in the cache.
    pub const SWEEP: Self =
        Self { rows: 20_000, pairs: 1_500_000, rows_a_candidate: 20.0, sweeps: 20, ..Self::LIVE };

    /// In the long search, where each pass must beat the last.
    pub fn of_long_search(pass: usize) -> Self {
        let sweeps = 40 * (pass + 1).min(4);
        Self {
            rows: 50_000,
            pairs: 800_000,
            rows_a_candidate: 30.0,
            sweeps,
            is_thorough: true,
            least_gain: 0.0,
        }
    }
}

pub mod engine {
    /// A write is applied in bulk if it has this many edits, and one for every few items. Building
    /// anew then takes less than the edits would one by one.
    pub const BULK_EDITS: usize = 32;
    pub const ITEMS_A_BULK_EDIT: usize = 4;
}

pub mod scheduler {
    /// The clock is read once in this much work, which keeps its cost out of sight.
    pub const WORK_A_CLOCK_READING: u64 = 200_000;
    /// The savings can reach the earnings of this many edits. One write spends no more of them than
    /// the second, which bounds the slowest.
    pub const SAVED_EDITS: u64 = 4096;
    pub const MOST_SAVINGS_A_WRITE: u64 = 1_000_000;
    /// What a task is taken to cost until some have been done. Too much is safe.
    pub const FIRST_ADVANCE: u64 = 1_000_000;
    /// Spare tasks may draw on the earnings of this many, and leave the rest for tasks that matter.
    pub const SPARE_EDITS: u64 = 128;
    /// When more tasks than this wait, the older half is forgotten: their ground has changed since.
    pub const MOST_WAITING: usize = 2048;
    /// What a task must gain to keep a streak up. Searches in a good solution gain about half that.
    pub const PAR: f64 = 1.1;
    /// A task that takes less work than this needs that much less gain.
    pub const FULL_TASK: f64 = 50_000.0;
    /// A streak lasts while the gains are this far above par, which luck rarely brings. No more
    /// than the second is remembered, so it ends soon after the gains do.
    pub const STREAK: f64 = 4.0;
    pub const MOST_SURPLUS: f64 = 12.0;
    /// The free work of one write, about 0.1 s. The next write carries the streak on.
    pub const MOST_FREE_WORK: u64 = 80_000_000;
}

pub mod crew {
    /// Adopting is a sixth of a job and is done by the owner alone, so more would stand idle.
    pub const MOST_HELPERS: usize = 7;
}

pub mod policy {
    /// In a solution this large one needless candidate hardly shows, so a write is answered before it
    /// is searched. Searches that read the same state spoil each other unless they are this sparse.
    pub const LEAST_CHOSEN_TO_DEFER: usize = 4000;
    pub const CHOSEN_A_DEFERRED_SEARCH: usize = 300;
    pub const ITEMS_A_DEFERRED_TILE: usize = 50_000;
    /// With more items than this for each chosen candidate, tiles are too rare to keep the bound up
    /// alone, and writes go on filling duals.
    pub const CROWDED_ITEMS_A_CHOSEN: usize = 50;
    /// Searches and tiles are adopted after this many edits, which take about as long as they do.
    pub const EDITS_A_DEFERRED_SEARCH: u64 = 24;
    pub const EDITS_A_DEFERRED_TILE: u64 = 200;
    /// The work that each edit earns for the bound: a tile once a twentieth of it has been replaced.
    /// Effort is about the solution alone.
    pub const BOUND_WORK_AN_EDIT: u64 = 5000;
    /// A tile goes to the stalest of this many recent edits, which comes close to taking turns.
    pub const PLACES_COMPARED: usize = 12;
    /// Enough for the tiles of a large batch.
    pub const RECENT_PLACES: usize = 1024;
    /// Losing a chosen candidate earns as much as this many edits, since it always needs a window.
    pub const EDITS_A_LOST_CHOICE: usize = 5;
    /// A new candidate gets a window if those whose witnesses it serves cost this many times as
    /// much, and is tried at once, whatever the savings, at the second.
    pub const PROMISING: f64 = 3.5;
    pub const OBVIOUS: f64 = 4.5;
    /// Lesser offers gain as much as windows for the work if one in this many succeeds. After so many
    /// failures beyond that, this share of them is tried.
    pub const OFFERS_A_SUCCESS: f64 = 30.0;
    pub const MOST_FAILED_OFFERS: f64 = 200.0;
    pub const SAMPLED_OFFERS: f64 = 0.05;
    /// If it is taken, it earns as much as this many edits: a window, and a share of a tile.
    pub const EDITS_AN_OBVIOUS_GAIN: usize = 40;
    /// A write that upsets this many more chosen candidates than it has edits gets sweeps, as an
    /// upload would, with this much work for each.
    pub const UPHEAVAL: usize = 40;
    pub const CATCHING_UP_A_CANDIDATE: u64 = 70_000;
    /// A candidate that holds this share of its cost may be what limits the duals inside it.
    pub const NEARLY_FULL: f64 = 0.99;
    /// How many searches follow for each unit of gain in a streak, and at most. More than one lets
    /// a streak spread.
    pub const LEADS_A_GAIN: f64 = 1.5;
    pub const MOST_LEADS: f64 = 6.0;
    /// A hub is in doubt once it costs this many times its load, and is then tried this often while
    /// that load leaves.
    pub const DOUBTFUL: f64 = 1.4;
    pub const TRIES: f64 = 3.0;
    /// In a solution of ten, one needless candidate is a tenth, and the long search mostly solves so
    /// small an instance within this much work. Each edit earns the third.
    pub const MOST_ITEMS_SOLVED_WHOLE: usize = 1000;
    pub const WORK_OF_A_WHOLE_SOLVE: u64 = 2_000_000;
    pub const WHOLE_WORK_AN_EDIT: u64 = 40_000;
    /// The bound is flat near the best rate, so that is fitted anew only when the margin has moved
    /// by this factor, and there has been an edit for every so many items to pay for it.
    pub const MOST_DRIFT: f64 = 1.2;
    pub const ITEMS_A_REFITTING_EDIT: usize = 20;
    /// From this size a refit holds a write up for most of a second, so the margin is averaged first.
    /// Below it, the refits that chance brings on keep the bound closer.
    pub const LEAST_ITEMS_TO_SMOOTH: usize = 200_000;
}

pub mod sweep {
    /// A sweep goes in up to this many lanes, whatever the cores, so that its result does not depend on
    /// them. Each has at least so many windows, or demands for its tiles.
    pub const MOST_LANES: usize = 32;
    pub const WINDOWS_A_LANE: usize = 16;
    pub const DEMANDS_A_LANE: usize = 160_000;
    /// The work that a bulk write spends on windows for each item: about two passes. Small
    /// instances get the second instead, up to a total that takes a fraction of a second.
    pub const WORK_AN_ITEM: u64 = 300;
    pub const SMALL_WORK_AN_ITEM: u64 = 5000;
    pub const SMALL_TOTAL_WORK: u64 = 250_000_000;
    /// Likewise for the long search. Small instances get so much that most come out optimal.
    pub const POLISHING_AN_ITEM: u64 = 500;
    pub const SMALL_POLISHING_AN_ITEM: u64 = 100_000;
    pub const LEAST_POLISHING: u64 = 200_000_000;
    /// Tiles go round this often. A large instance stops once the bound is this share of a mended
    /// solution's cost.
    pub const MOST_TILE_PASSES: usize = 2;
    pub const CLOSE_BOUND: f64 = 0.55;
    /// In a larger instance, that search would not get round once without writing it out.
    pub const MOST_ITEMS_UNWRITTEN: u64 = 200_000;
    /// Where a target needs every demand, this many times the marginal rate leaves no dual capped.
    pub const COVERING_RATE: f64 = 1e4;
}

pub mod backlog {
    /// It keeps a place for every this many chosen candidates, which is three passes of windows:
    /// about what an upload gets. Small solutions have some room besides.
    pub const CHOSEN_A_PLACE: usize = 8;
    pub const PASSES: usize = 3;
    pub const LEAST_ROOM: usize = 64;
}

pub mod space {
    /// A table of this many pairs takes 4 MB, which is about a core's share of the cache.
    pub const CACHED_PAIRS: usize = 500_000;
    /// A table's demands are ordered in patches of about this many. A tile of a sweep then has a few
    /// whole ones, wherever it starts.
    pub const DEMANDS_A_PATCH: usize = 4000;
    /// How many rows are asked for their number of columns. A rough mean will do.
    pub const SAMPLED_DEGREES: usize = 16;
    /// Up to this many nearest demands are found one by one, and more by whole cells.
    pub const FEW_NEAREST: usize = 16;
    /// About how many demands the gains of an unserved demand's candidates are judged on.
    pub const GAIN_SAMPLE: usize = 400;
    /// A candidate over this many times the usual size is judged on its nearby demands alone.
    pub const MODEST_EXTENT: f64 = 4.0;
    /// Past this many, comparing each candidate with those that contain others takes too long.
    pub const MOST_MAXIMAL: usize = 256;
    /// Past this many chosen candidates around a cell, asking the index for each demand is quicker.
    pub const MOST_NEIGHBOURS: usize = 24;
    /// Asking whether a whole node is served pays only once a search has proved this long.
    pub const NODES_BEFORE_SKIPPING: usize = 100;
    /// A walk asks this many of a chosen candidate's demands for a rival, and this many of each
    /// rival's demands for their servers. It gives up after so many rounds that find none.
    pub const PROBES: usize = 2;
    pub const ROWS_A_PROBE: usize = 12;
    pub const MOST_FAILED_PROBES: usize = 6;
}

pub mod dual {
    /// The share of its cost by which a load may exceed it: rounding, and no more, since the
    /// overload of a very dear candidate would pass for proof about the others.
    pub const OVERLOAD: f64 = 4.0 * f64::EPSILON;
    /// Saved duals may exceed it by this much, which is just under what clients are told to allow.
    pub const RESTORED_OVERLOAD: f64 = 9e-10;
    /// A candidate with no more than this share of its cost left is full.
    pub const FULL: f64 = 1e-9;
    /// A rise below this share of the cheapest cost around is not worth a line in the log.
    pub const SCRAP: f64 = 0.02;
    /// Where loads may exceed costs, they are kept exact up to this many times the cost.
    pub const MOST_LOAD_WITH_NEEDS: f64 = 1024.0;
}

pub mod mend {
    /// How many candidates are weighed for an unserved demand, and how many of those are the
    /// cheapest. A window follows, and makes up for a poor choice.
    pub const OPTIONS: usize = 32;
    pub const CHEAPEST_OPTIONS: usize = 8;
    /// How far down the gains and losses it looks for one that fits, where costs differ.
    pub const RANKS_SEARCHED: usize = 16;
}

pub mod window {
    /// No window grows past this many pairs, which is about 50 MiB.
    pub const MOST_PAIRS: usize = 1_500_000;
    /// How many rows are asked for their number of columns.
    pub const DEGREE_PROBES: usize = 16;
    /// A window is reduced until a round removes no more than this share: mostly once.
    pub const PATIENCE: f64 = 0.5;
    /// It is searched for at least this share of the work that writing it out took. Gains for the
    /// work are about the same from a third to one.
    pub const SEARCH_A_SETUP: f64 = 0.6;
    /// On a sample a step takes longer, and many covers fail their audit. With the audits, the work
    /// may be up to the second times that of the search.
    pub const SAMPLED_SEARCH_A_SETUP: f64 = 2.0;
    pub const MOST_WORK_A_SEARCH: u64 = 10;
    /// Keeps the sums of penalties within 32 bits beside a very large dual.
    pub const MOST_HEAD_START: f64 = 1000.0;
}

pub mod reconsider {
    /// Where many candidates change at once, one window follows for each this many.
    pub const CHOSEN_A_WINDOW: usize = 15;
    /// A near miss gets this many passes of windows, and at most this much work.
    pub const PASSES: usize = 4;
    pub const MOST_WORK: u64 = 100_000_000;
    /// A dear candidate is tried in this many windows out of its cost in usual ones, if its load
    /// speaks wholly for a change. That keeps such tries to a small share of the work.
    pub const RETIRING_URGENCY: f64 = 32.0;
    pub const OFFERING_URGENCY: f64 = 8.0;
}

pub mod relocation {
    /// Once this share of the weight is served, this share of the searches are covering windows,
    /// which are better at saving a candidate.
    pub const NEARLY_ALL: f64 = 0.9;
    pub const COVERING_CHANCE: f64 = 0.2;
    /// The second group is around one of this many best gains or least losses.
    pub const RANKS_DRAWN: usize = 24;
    /// A column must be able to serve this share of what the least missed freed one does.
    pub const PROMISE: f64 = 0.8;
    /// The duals rule out a column with more than some share of its cost left, up to this.
    pub const MOST_SLACK: f64 = 0.15;
    /// However many pairs they make, it takes this many columns beside the freed ones.
    pub const LEAST_OPTIONS: usize = 24;
    /// The heat varies by up to the square of this either way, since the best one is not known.
    pub const HEAT_SPREAD: f64 = 1.5;
}

pub mod tile {
    /// Density is probed once for this many rows.
    pub const ROWS_A_PROBE: f64 = 128.0;
    /// However dense it is, a tile has this many rows, unless they make more pairs than the second.
    pub const LEAST_ROWS: usize = 64;
    pub const MOST_PAIRS: usize = 4_000_000;
    /// A column with no more than this share of its cost left has no room worth solving for.
    pub const FULL: f64 = 1e-6;
    /// A tile is reduced until a round removes no more than this share.
    pub const PATIENCE: f64 = 0.2;
}

pub mod annealing {
    /// It cools in this many stages, each by this factor: to about a tenth in all.
    pub const STAGES: u64 = 16;
    pub const COOLING: f64 = 0.86;
    /// From this stage on it is cool enough for pieces of what it holds to beat the best.
    pub const FIRST_CROSSED_STAGE: u64 = 6;
    /// Unspent cost counts as this share of what the least missed column serves for it, so that a
    /// cheaper column can win a swap, and spending still pays.
    pub const PRICE_OF_COST: f64 = 0.8;
}

pub mod relaxation {
    /// Sharper shares would need steps too small to get anywhere.
    pub const MOST_SHARPNESS: f64 = 30.0;
    /// A row without a dual skips this many sweeps for each unit by which it is overserved.
    pub const REST: f64 = 20.0;
    pub const LONGEST_REST: f64 = 8.0;
    /// A share never falls below this, so that it can come back.
    pub const LEAST_SHARE: f64 = 1e-12;
    /// The rate follows the shares once they have formed, and by this part of their error. More
    /// makes it swing.
    pub const SWEEPS_BEFORE_STEERING: usize = 5;
    pub const STEERING: f64 = 0.5;
}

pub mod branching {
    /// Each level holds a few copies of its matrix, so the search gives up below this one.
    pub const MOST_LEVELS: usize = 64;
    /// A node starts from its parent's duals, and needs few sweeps.
    pub const SWEEPS_A_NODE: usize = 24;
    /// A node is reduced until a round removes no more than this share.
    pub const PATIENCE: f64 = 0.05;
}

pub mod optimize {
    use std::time::Duration;

    /// The memory for writing a problem out, in `optimize` and after a write.
    pub const OPTIMIZING_BYTES: usize = 400 << 20;
    pub const POLISHING_BYTES: usize = 56 << 20;
    /// About the most memory that a written problem takes, for each pair and each row or column.
    pub const BYTES_A_PAIR: usize = 28;
    pub const BYTES_AN_ITEM: usize = 100;
    /// About what reducing and splitting cost for each pair and row, and copying for each item.
    pub const WORK_A_PAIR: usize = 25;
    pub const WORK_A_ROW: usize = 300;
    pub const WORK_AN_ITEM: u64 = 30;
    /// Writing out pays only if it leaves this many times as much work for the search, or all that
    /// the matrix needs.
    pub const SEARCH_A_SETUP: f64 = 1.5;
    pub const AMPLE_WORK_A_PAIR: usize = 5000;
    /// Its size is judged on this many runs of neighbouring demands, which show how many are alike.
    pub const SAMPLED_RUNS: usize = 64;
    pub const RUN_LENGTH: usize = 16;
    /// Late rounds of reductions remove little, but may be what splits a component.
    pub const PATIENCE: f64 = 0.01;

    /// Reports are this far apart, and so many times as far as one takes to make.
    pub const REPORTING_PAUSE: Duration = Duration::from_millis(400);
    pub const PAUSE_A_REPORT: u32 = 5;
    /// New duals take an engine long to adopt, so until the end they must add this share.
    pub const INTERIM_GAIN: f64 = 5e-3;
    pub const FINAL_GAIN: f64 = 1e-8;

    /// A part is searched by one more thread for every this many chosen candidates. With fewer,
    /// their windows would keep spoiling each other's.
    pub const SIZE_A_THREAD: usize = 50;
    /// A window that takes this much work for each candidate has its place skip a pass, up to so
    /// many.
    pub const WORK_A_PASS: u64 = 50_000;
    pub const MOST_PASSES_SKIPPED: u32 = 10;

    /// The work for the bound and for proofs, beside the search's 1. After its early sweeps a
    /// relaxation gains little.
    pub const BOUND_SHARE: f64 = 0.5;
    pub const LATE_BOUND_SHARE: f64 = 0.1;
    pub const PROOF_SHARE: f64 = 0.1;
    pub const EARLY_SWEEPS: usize = 250;
    /// A turn of a relaxation has this many sweeps, and later up to so many more.
    pub const FIRST_SWEEPS: usize = 20;
    pub const MOST_SWEEPS_A_TURN: usize = 60;
    /// It is done once it is this close to a fractional cover, or has had this many sweeps.
    pub const CLOSE_ENOUGH: f64 = 2e-5;
    pub const MOST_SWEEPS: usize = 4000;

    /// Branch and bound rarely ends on a part larger than this, or under a budget or a target than
    /// the last.
    pub const MOST_EXACT_PAIRS: usize = 40_000;
    pub const MOST_EXACT_SIZE: usize = 150;
    pub const MOST_ENUMERATED_SIZE: usize = 16;
    /// The work of its first try, and the factor for each later one, which bounds what is wasted.
    pub const FIRST_PROOF_WORK: u64 = 300_000;
    pub const PROOF_GROWTH: u64 = 3;
}
