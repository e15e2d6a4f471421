//! Every row of the paper's Table 1 at several sizes, beside `repair`.
//!
//! Each measurement runs in a process of its own, so that its memory is the operating system's
//! peak figure, with the allocator's overhead and the rebuilds in it.

use std::fmt::Write;
use std::path::PathBuf;
use std::process::Command;
use std::time::Instant;

use clap::Args;
use coverd::core::bootstrap::{Bootstrap, BootstrapProblem};
use coverd::core::geometry::{Cover, Interval, Problem, Quadrant, Shape, Square};
use coverd::core::local::{Local, LocalProblem};
use coverd::core::repair::{LineRepair, QuadrantRepair};
use coverd::core::{CandidateHandle, Edit, Engine, Terms};

use crate::Outcome;
use crate::measure::processor_seconds;
use crate::stairs::{self, Extent, Layout, Scene};
use crate::workload::Workload;

#[derive(Args)]
pub struct Paper {
    /// Runs only the rows whose name contains this. It may be given several times.
    #[arg(long, default_value = "")]
    only: Vec<String>,
    /// How many items, of which two thirds are points.
    #[arg(long, value_delimiter = ',', default_value = "10000,100000,1000000")]
    sizes: Vec<usize>,
    /// About how many points a range holds.
    #[arg(long, default_value_t = 20.0)]
    density: f64,
    /// How long to update each instance at least. `bootstrap` goes on to the end of a period.
    #[arg(long, default_value_t = 1.0)]
    seconds: f64,
    /// Of `bootstrap` and `local`. `repair` has 0.01.
    #[arg(long, default_value_t = 0.1)]
    epsilon: f64,
    /// Of `bootstrap`, instead of its default.
    #[arg(long)]
    levels: Option<u32>,
    /// Also saves the figures here, for `tests/bench/exponents.py` to plot.
    #[arg(long)]
    csv: Option<PathBuf>,
    /// Measures this row at this size, and prints the bare figures.
    #[arg(long, hide = true, num_args = 2)]
    single: Vec<usize>,
}

/// Microseconds an update, how many updates, the share composed, the size, and megabytes.
type Figures = [f64; 5];

/// A name, and how to measure it.
type Row = (&'static str, fn(&Run) -> Figures);

#[rustfmt::skip]
const ROWS: &[Row] = &[
    ("bootstrap, interval cover", |run| run.bootstrap(run.line().cover())),
    ("bootstrap, interval cover, hard case", |run| run.hard_case(run.line().cover(), stairs::long_interval(run.extent))),
    ("bootstrap, quadrant cover, band", |run| run.bootstrap(run.band().cover())),
    ("bootstrap, quadrant cover, diamond", |run| run.bootstrap(run.diamond().cover())),
    ("bootstrap, quadrant cover, hard case", |run| run.hard_case(run.band().cover(), stairs::wide_quadrant(run.extent, 0.9))),
    ("bootstrap, quadrant cover, hard case, whole", |run| run.hard_case(run.band().cover(), stairs::wide_quadrant(run.extent, 2.0))),
    ("bootstrap, quadrant hitting, band", |run| run.bootstrap(run.band().hitting())),
    ("bootstrap, quadrant hitting, diamond", |run| run.bootstrap(run.diamond().hitting())),
    ("bootstrap, square cover, one cell", |run| run.bootstrap(run.one_cell().cover())),
    ("bootstrap, square cover, uniform", |run| run.bootstrap(run.uniform().cover())),
    ("bootstrap, square hitting, one cell", |run| run.bootstrap(run.one_cell().swapped().hitting())),
    ("bootstrap, square hitting, uniform", |run| run.bootstrap(run.uniform().hitting())),
    ("levels 0, interval cover", |run| run.afresh(run.line().cover())),
    ("levels 0, quadrant cover, band", |run| run.afresh(run.band().cover())),
    ("levels 0, quadrant cover, diamond", |run| run.afresh(run.diamond().cover())),
    ("levels 0, quadrant hitting, band", |run| run.afresh(run.band().hitting())),
    ("levels 0, quadrant hitting, diamond", |run| run.afresh(run.diamond().hitting())),
    ("levels 0, square cover, one cell", |run| run.afresh(run.one_cell().cover())),
    ("levels 0, square hitting, one cell", |run| run.afresh(run.one_cell().swapped().hitting())),
    ("local, interval hitting", |run| run.mixed(Local::new(run.paper.epsilon), run.line().hitting())),
    ("local, quadrant cover, band", |run| run.local(run.band().cover())),
    ("local, quadrant hitting, band", |run| run.local(run.band().hitting())),
    ("local, square cover, one cell", |run| run.local(run.one_cell().cover())),
    ("local, square cover, uniform", |run| run.local(run.uniform().cover())),
    ("local, square hitting, one cell", |run| run.local(run.one_cell().swapped().hitting())),
    ("local, square hitting, uniform", |run| run.local(run.uniform().hitting())),
    ("repair, interval cover", |run| run.mixed(LineRepair::new(0.01), run.line().cover())),
    ("repair, interval hitting", |run| run.mixed(LineRepair::new(0.01), run.line().hitting())),
    ("repair, quadrant cover, band", |run| run.mixed(QuadrantRepair::new(0.01), run.band().cover())),
    ("repair, quadrant hitting, band", |run| run.mixed(QuadrantRepair::new(0.01), run.band().hitting())),
];

impl Paper {
    pub fn run(&self) -> Outcome {
        if let [row, items] = self.single[..] {
            let extent =
                Extent { points: items - items / 3, ranges: items / 3, density: self.density };
            let figures =
                ROWS.get(row).ok_or("there is no such row")?.1(&Run { paper: self, extent });
            println!("{}", figures.map(|figure| figure.to_string()).join(" "));
            return Ok(());
        }
        println!(
            "{:>12}{:>14}{:>10}{:>10}{:>10}{:>8}",
            "items", "µs an update", "updates", "composed", "size", "MB"
        );
        let mut csv = String::from("row,items,microseconds,updates,composed,size,megabytes\n");
        for (row, (name, _)) in ROWS
            .iter()
            .enumerate()
            .filter(|row| self.only.iter().any(|part| row.1.0.contains(part)))
        {
            println!("{name}");
            let mut samples = Vec::new();
            for &items in &self.sizes {
                let [micros, updates, composed, size, megabytes] = measure_apart(row, items)?;
                writeln!(
                    csv,
                    "\"{name}\",{items},{micros},{updates},{composed},{size},{megabytes}"
                )?;
                let composed = if name.starts_with("bootstrap") {
                    format!("{:.0}%", 100.0 * composed)
                } else {
                    String::new()
                };
                println!(
                    "{items:>12}{micros:>14.1}{updates:>10}{composed:>10}{size:>10}{megabytes:>8.1}"
                );
                samples.push(((items as f64).ln(), micros.ln()));
            }
            if samples.len() > 1 {
                println!("    fitted exponent {:.2}", slope(&samples));
            }
        }
        if let Some(path) = &self.csv {
            std::fs::write(path, csv)?;
        }
        Ok(())
    }
}

fn measure_apart(row: usize, items: usize) -> Outcome<Figures> {
    let mut command = Command::new(std::env::current_exe()?);
    command.args(std::env::args_os().skip(1)).args([
        "--single",
        &row.to_string(),
        &items.to_string(),
    ]);
    let output = command.output()?;
    let figures = String::from_utf8(output.stdout)?
        .split_whitespace()
        .map(str::parse)
        .collect::<Result<Vec<f64>, _>>()?;
    figures.try_into().map_err(|_| String::from_utf8_lossy(&output.stderr).into_owned().into())
}

/// By least squares.
fn slope(samples: &[(f64, f64)]) -> f64 {
    let mean = samples.iter().map(|sample| sample.0).sum::<f64>() / samples.len() as f64;
    let moment =
        |of: fn(&(f64, f64)) -> f64| samples.iter().map(|at| (at.0 - mean) * of(at)).sum::<f64>();
    moment(|sample| sample.1) / moment(|sample| sample.0)
}

/// A line of `/proc/self/status` in megabytes, where there is one.
fn megabytes(field: &str) -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let line = status.lines().find_map(|line| line.strip_prefix(field)?.trim().strip_suffix(" kB"));
    line.and_then(|kibibytes| kibibytes.parse::<f64>().ok()).map_or(f64::NAN, |k| k * 1024.0 / 1e6)
}

/// One row at one size.
struct Run<'a> {
    paper: &'a Paper,
    extent: Extent,
}

impl Run<'_> {
    fn line(&self) -> Scene<Interval> {
        stairs::intervals(self.extent, 1)
    }

    fn one_cell(&self) -> Scene<Square> {
        stairs::squares_in_one_cell(self.extent, 1)
    }

    fn uniform(&self) -> Scene<Square> {
        stairs::uniform_squares(self.extent, 1)
    }

    fn diamond(&self) -> Scene<Quadrant> {
        stairs::quadrants(Layout::Diamond, self.extent, 1)
    }

    fn band(&self) -> Scene<Quadrant> {
        stairs::quadrants(Layout::Band, self.extent, 1)
    }

    fn mixed<E: Engine>(&self, engine: E, workload: Workload<E::Problem>) -> Figures {
        self.measure(engine, workload, next_mixed, |_| Progress::default())
    }

    fn local<P: LocalProblem>(&self, workload: Workload<P>) -> Figures {
        self.mixed(Local::new(self.paper.epsilon), Workload { fixed_candidates: true, ..workload })
    }

    fn bootstrap<P: BootstrapProblem>(&self, workload: Workload<P>) -> Figures {
        let engine = Bootstrap::new(self.paper.epsilon, self.paper.levels);
        self.measure(engine, workload, next_mixed, Progress::of)
    }

    fn afresh<P: BootstrapProblem>(&self, workload: Workload<P>) -> Figures {
        self.mixed(Bootstrap::new(self.paper.epsilon, Some(0)), workload)
    }

    /// One range that replaces most or all of the cover, inserted and deleted in turn.
    fn hard_case<S: Shape>(&self, workload: Workload<Cover<S>>, range: S) -> Figures
    where
        Cover<S>: BootstrapProblem<Candidate = S>,
    {
        let handle = CandidateHandle(self.extent.ranges as u32);
        let put = Edit::PutCandidate(handle, range, Terms::default());
        let mut edits = [put, Edit::RemoveCandidate(handle)].into_iter().cycle();
        let next = |_: &mut Workload<Cover<S>>| edits.next().into_iter().collect();
        let engine = Bootstrap::new(self.paper.epsilon, self.paper.levels);
        self.measure(engine, workload, next, Progress::of)
    }

    fn measure<E: Engine>(
        &self,
        mut engine: E,
        mut workload: Workload<E::Problem>,
        mut next: impl FnMut(&mut Workload<E::Problem>) -> Vec<Edit<E::Problem>>,
        progress: impl Fn(&E) -> Progress,
    ) -> Figures {
        let before = megabytes("VmRSS:");
        engine.apply(workload.candidate_puts());
        engine.apply(workload.demand_puts());
        // Taken now, when all engines hold the same items.
        let size = engine.summary().size as f64;
        // Each piece with parts has just begun a period. The run ends as each has begun another.
        let pieces = progress(&engine).periods;
        let (start, mut updates, mut composed) = (Instant::now(), 0u32, 0u32);
        let ((), seconds) = processor_seconds(|| {
            let mut periods = pieces;
            loop {
                engine.apply(next(&mut workload).into_iter());
                let now = progress(&engine);
                updates += 1;
                composed += u32::from(now.is_composed);
                let has_rebuilt = std::mem::replace(&mut periods, now.periods) < now.periods;
                let is_whole = pieces == 0 || has_rebuilt && periods.is_multiple_of(pieces);
                // Should the optimum fall too low for parts, no period would ever begin again.
                let is_idle = updates as usize > 10 * workload.len();
                let is_long = updates >= 20 && start.elapsed().as_secs_f64() >= self.paper.seconds;
                if is_long && (is_whole || is_idle) {
                    break;
                }
            }
        });
        let updates = f64::from(updates);
        let composed = f64::from(composed) / updates;
        [seconds * 1e6 / updates, updates, composed, size, megabytes("VmHWM:") - before]
    }
}

/// Where `bootstrap` stands after a write.
#[derive(Default)]
struct Progress {
    is_composed: bool,
    periods: u64,
}

impl Progress {
    fn of<P: BootstrapProblem>(engine: &Bootstrap<P>) -> Self {
        Self { is_composed: engine.composed_depth() > 0, periods: engine.periods() }
    }
}

fn next_mixed<P: Problem>(workload: &mut Workload<P>) -> Vec<Edit<P>> {
    workload.next_write(1, false)
}
