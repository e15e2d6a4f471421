//! Runs any engine through a workload, and prints what it cost.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::atomic::{AtomicIsize, Ordering::Relaxed};
use std::time::Instant;

use coverd::core::{Engine, Summary};

use crate::workload::Workload;

/// How an instance is built and updated.
#[derive(clap::Args)]
pub struct Plan {
    /// How many mixed updates to time.
    #[arg(long, default_value_t = 400_000)]
    updates: usize,
    /// How many to apply before those, untimed, to reach a steady state.
    #[arg(long, default_value_t = 0)]
    warm_up: usize,
    /// Edits a write. Percentiles are over writes, so 1 gives those of single updates.
    #[arg(long, default_value_t = 1)]
    write_size: usize,
    /// How the instance is first built.
    #[arg(long, value_enum, default_value_t = Build::CandidatesFirst)]
    build: Build,
    /// Checks the engine against its items at the end.
    #[arg(long)]
    check: bool,
    #[arg(long, default_value_t = 1)]
    pub seed: u64,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Build {
    /// One upload of each side.
    CandidatesFirst,
    /// The same in the other order.
    DemandsFirst,
    /// Writes of the usual size, in random order.
    Updates,
}

/// Builds the instance, updates it and prints the figures. Returns the engine as it ends.
pub fn run<E: Engine>(mut engine: E, workload: &mut Workload<E::Problem>, plan: &Plan) -> E {
    let items = workload.len() as f64;
    if plan.build == Build::Updates {
        workload.empty();
    }
    let baseline = HELD.load(Relaxed);
    PEAK.store(baseline, Relaxed);
    let start = Instant::now();
    let ((), build_seconds) = processor_seconds(|| {
        if plan.build == Build::DemandsFirst {
            engine.apply(workload.demand_puts());
        }
        engine.apply(workload.candidate_puts());
        if plan.build != Build::DemandsFirst {
            engine.apply(workload.demand_puts());
        }
        put_absent(&mut engine, workload, plan);
    });
    let waited = start.elapsed().as_secs_f64();
    let bytes = |counter: &AtomicIsize| (counter.load(Relaxed) - baseline).max(0) as f64 / items;
    println!("built    {}; {build_seconds:.3} s, {waited:.3} by the clock", describe(&engine));
    println!("memory   {:.0} bytes an item, {:.0} at the peak", bytes(&HELD), bytes(&PEAK));
    if plan.updates > 0 {
        for _ in 0..plan.warm_up.div_ceil(plan.write_size) {
            engine.apply(workload.next_write(plan.write_size, false).into_iter());
        }
        let mean = time_updates(&mut engine, workload, plan);
        put_absent(&mut engine, workload, plan);
        println!("updated  {}; {:.0} bytes an item", describe(&engine), bytes(&HELD));
        if plan.build != Build::Updates {
            println!("ratio    a solve from scratch costs {:.0} updates", build_seconds / mean);
        }
    }
    if plan.check {
        engine.assert_consistent();
    }
    engine
}

fn put_absent<E: Engine>(engine: &mut E, workload: &mut Workload<E::Problem>, plan: &Plan) {
    loop {
        let edits = workload.next_write(plan.write_size, true);
        if edits.is_empty() {
            return;
        }
        engine.apply(edits.into_iter());
    }
}

/// Returns the processor time of an update.
fn time_updates<E: Engine>(
    engine: &mut E,
    workload: &mut Workload<E::Problem>,
    plan: &Plan,
) -> f64 {
    let writes = (0..plan.updates.div_ceil(plan.write_size))
        .map(|_| workload.next_write(plan.write_size, false))
        .filter(|edits| !edits.is_empty());
    let writes: Vec<_> = writes.collect();
    let updates = writes.iter().map(Vec::len).sum::<usize>() as f64;
    let mut micros = Vec::with_capacity(writes.len());
    let (mut choices, mut weights) = (0, 0);
    let ((), seconds) = processor_seconds(|| {
        for edits in &writes {
            let start = Instant::now();
            let changes = engine.apply(edits.iter().copied()).unwrap_or_default();
            micros.push(start.elapsed().as_secs_f64() * 1e6 / edits.len() as f64);
            choices += changes.added.len() + changes.removed.len();
            weights += changes.weights.len();
        }
    });
    micros.sort_by(f64::total_cmp);
    let at =
        |share: f64| micros.get(((micros.len() as f64 - 1.0) * share) as usize).unwrap_or(&0.0);
    println!(
        "update   {:.2} µs mean; by the clock {:.2} mean, {:.2} median, {:.1} 99th percentile, {:.0} worst",
        seconds * 1e6 / updates,
        micros.iter().sum::<f64>() / micros.len() as f64,
        at(0.5),
        at(0.99),
        at(1.0),
    );
    let (choices, weights) = (choices as f64 / updates, weights as f64 / updates);
    println!("changes  {choices:.3} of the solution and {weights:.3} of weights an update");
    seconds / updates
}

/// The engine's summary, in a line.
pub fn describe(engine: &impl Engine) -> String {
    let Summary { size, cost, lower_bound, upper_bound, served_weight, .. } = engine.summary();
    let bound = match (lower_bound, upper_bound.zip(served_weight)) {
        (Some(least), _) => format!("{least:.0}"),
        (None, Some((most, served))) => format!("{most:.0} on a weight of {served:.0}"),
        (None, None) => "none".into(),
    };
    format!("size {size}, cost {cost:.0}, bound {bound}, uncovered {}", engine.uncovered().len())
}

/// The time that all threads spend on a job, where Linux tells it and the job is long enough for
/// its coarse clock. Otherwise the time that passes.
pub fn processor_seconds<T>(job: impl FnOnce() -> T) -> (T, f64) {
    let used = || {
        let of_thread = |folder: std::fs::DirEntry| {
            let statistics = std::fs::read_to_string(folder.path().join("schedstat")).ok()?;
            Some(statistics.split(' ').next()?.parse::<f64>().ok()? / 1e9)
        };
        Some(
            std::fs::read_dir("/proc/self/task").ok()?.flatten().filter_map(of_thread).sum::<f64>(),
        )
    };
    let (before, start) = (used(), Instant::now());
    let result = job();
    let passed = start.elapsed().as_secs_f64();
    let spent = used().zip(before).map(|(after, before)| after - before);
    (result, spent.filter(|&spent| spent > 0.05).unwrap_or(passed))
}

static HELD: AtomicIsize = AtomicIsize::new(0);
static PEAK: AtomicIsize = AtomicIsize::new(0);

/// Counts the bytes in use.
struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// Each thread passes its count on only now and then, so that threads do not wait for each other.
fn count(freed: usize, taken: usize) {
    thread_local!(static UNTOLD: Cell<isize> = const { Cell::new(0) });
    let untold = UNTOLD.replace(0) + taken as isize - freed as isize;
    if untold.abs() < 1 << 15 {
        return UNTOLD.set(untold);
    }
    let held = HELD.fetch_add(untold, Relaxed) + untold;
    PEAK.fetch_max(held, Relaxed);
}

// SAFETY: every call goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(0, layout.size());
        // SAFETY: the caller keeps the same contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        count(layout.size(), 0);
        // SAFETY: the caller keeps the same contract.
        unsafe { System.dealloc(pointer, layout) }
    }

    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        count(layout.size(), size);
        // SAFETY: the caller keeps the same contract.
        unsafe { System.realloc(pointer, layout, size) }
    }
}
