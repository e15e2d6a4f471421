//! Serving the demands of some chosen candidates for less.
//!
//! A window's rows are the demands that would be short without the freed candidates, and its
//! columns the candidates that serve a row. Where either are too many they are sampled. A cover of
//! the sampled rows is checked against the rest, and a few that it misses join the matrix.

use super::audit::Audit;
use crate::core::repair::model::{Exchange, Matrix, gather};
use crate::core::repair::params::Scope;
use crate::core::repair::params::window::*;
use crate::core::repair::solve::{Kernel, Weighting};
use crate::core::repair::space::{Columns, Draft, Exposed, Space};
use crate::core::repair::state::State;
use crate::core::repair::work::{Metered, Worker};

pub struct Window {
    /// They are the first columns.
    freed: Vec<u32>,
    draft: Draft,
    /// For each row: where its penalty starts, and where demands have needs, how many it lacks.
    penalties: Vec<u32>,
    lacks: Vec<u8>,
    /// The rows that are not in the matrix, each with how many of the columns it needs.
    unsampled: Vec<(u32, u8)>,
    /// The work that drafting it took.
    setup: u64,
}

/// A window that has been written out.
struct Search<'a> {
    freed: &'a [u32],
    matrix: Matrix,
    /// By column.
    candidates: Vec<u32>,
    penalties: &'a [u32],
    unsampled: &'a [(u32, u8)],
    scope: &'a Scope,
    setup: u64,
}

impl Window {
    pub fn new(
        state: &State,
        mut freed: Vec<u32>,
        scope: &Scope,
        worker: &mut Worker,
    ) -> Option<Self> {
        let (instance, start) = (&state.instance, worker.meter.used());
        let mut exposed = expose(state, &mut freed, scope, worker)?;
        let count = rows_to_take(state, &exposed, freed.len(), scope, worker);
        if count < exposed.len() {
            state.space().put_sample_first(&mut exposed, count, worker);
        }
        let rows = Vec::from_iter(exposed[..count].iter().map(|exposed| exposed.demand));
        let (freed_cost, has_needs) = (instance.cost_of(&freed), !instance.needs().is_untouched());
        let columns = Columns {
            kept: &freed,
            wanted: &|it| instance.cost(it) <= freed_cost && !(has_needs && state.cover.holds(it)),
            most: scope.most_columns,
            cost: &|candidate| instance.cost(candidate),
            skips_dominated: !has_needs && count == exposed.len(),
            most_pairs: MOST_PAIRS,
        };
        let draft = state.space().draft(&rows, &columns, worker).ok()?;

        let lacking = |exposed: &Exposed| instance.needs().get(exposed.demand) - exposed.servers;
        let head_start = scope.head_start * freed.len() as f64 / freed_cost;
        let penalty = |&row: &u32| match head_start {
            0.0 => scope.first_penalty,
            _ => {
                scope.first_penalty
                    + (head_start * state.dual.value(row)).min(MOST_HEAD_START) as u32
            }
        };
        Some(Self {
            penalties: rows.iter().map(penalty).collect(),
            unsampled: exposed[count..].iter().map(|it| (it.demand, lacking(it))).collect(),
            setup: worker.meter.used() - start,
            lacks: exposed[..if has_needs { count } else { 0 }].iter().map(lacking).collect(),
            freed,
            draft,
        })
    }

    pub fn freed(&self) -> &[u32] {
        &self.freed
    }

    /// Whether covers must be checked against demands that are not rows.
    pub fn is_sampled(&self) -> bool {
        !self.unsampled.is_empty()
    }

    /// Only a sampled window needs the space.
    pub fn solve(
        self,
        space: Option<&dyn Space>,
        scope: &Scope,
        worker: &mut Worker,
    ) -> Vec<Exchange> {
        let (freed, penalties, unsampled) = (&self.freed, &self.penalties, &self.unsampled);
        let before = worker.meter.used();
        let Ok((mut matrix, candidates)) = self.draft.finish_with_handles(&mut worker.meter) else {
            return Vec::new();
        };
        // A demand with too few candidates needs no more than it has now.
        let had = |row: &[u32]| row.iter().filter(|&&it| (it as usize) < freed.len()).count();
        let rows = self.lacks.iter().zip(matrix.columns_of.iter());
        matrix.needs = rows.map(|(&lack, row)| had(row).min(lack.into()) as u8).collect();
        let setup = self.setup + worker.meter.used() - before;
        Search { freed, matrix, candidates, penalties, unsampled, scope, setup }.run(space, worker)
    }
}

impl Search<'_> {
    fn run(mut self, space: Option<&dyn Space>, worker: &mut Worker) -> Vec<Exchange> {
        let scope = self.scope;
        let start = Vec::from_iter(0..self.freed.len() as u32);
        let mut best = start.clone();
        // Running out of work is how a search ends, and `best` is a cover at every moment.
        _ = match scope.reduces && self.unsampled.is_empty() {
            true => self.search_kernel(&mut best, worker),
            false => self.search(space, &mut best, worker),
        };
        if best == start {
            return Vec::new();
        }
        let handles = |columns: Vec<u32>| gather(&self.candidates, &columns);
        let pieces = self.pieces(&best).into_iter().filter(|Exchange { add, remove }| {
            let (added, removed) = (self.matrix.cost_of(add), self.matrix.cost_of(remove));
            added < removed || (added == removed && scope.tactics.takes_ties)
        });
        pieces.map(|it| Exchange { add: handles(it.add), remove: handles(it.remove) }).collect()
    }

    fn search_kernel(&self, best: &mut Vec<u32>, worker: &mut Worker) -> Metered {
        let (Worker { meter, random, .. }, scope) = (worker, self.scope);
        let before = meter.used();
        let Kernel { rest, forced, mut cover } = Kernel::new(&self.matrix, best, PATIENCE, meter)?;
        if !cover.is_empty() {
            let penalties = gather(self.penalties, &rest.rows).into_iter();
            let mut search = Weighting::new(&rest.matrix, &cover, penalties, scope.tactics.clone());
            let work =
                scope.work_a_candidate * cover.len() as u64 + self.setup + meter.used() - before;
            meter.within(work, |meter| {
                while search.next_cover(&rest.matrix, random, meter).is_ok() {
                    search.accept(&rest.matrix);
                    cover = search.held();
                    meter.charge(30 + 3 * cover.len());
                }
            });
        }
        *best = gather(&rest.columns, &cover);
        best.extend(forced.iter().map(|&(column, _)| column));
        Ok(())
    }

    fn search(
        &mut self,
        space: Option<&dyn Space>,
        best: &mut Vec<u32>,
        worker: &mut Worker,
    ) -> Metered {
        let (Worker { meter, random, rows, columns }, scope) = (worker, self.scope);
        let mut tactics = scope.tactics.clone();
        let (mut work, mut share) = (scope.work_a_candidate, SEARCH_A_SETUP);
        let mut audit = None;
        if !self.unsampled.is_empty() {
            let space = space.expect("a sampled window is given its space");
            audit = Some((Audit::new(self.unsampled, rows, self.freed, space, meter)?, space));
            columns.clear();
            self.candidates.iter().for_each(|&candidate| _ = columns.enter(candidate));
            // On a sample, close variants of a column make staying pointless.
            tactics.stay = 0;
            (work, share) = (scope.sampled_work_a_candidate, SAMPLED_SEARCH_A_SETUP);
        }
        let mut search =
            Weighting::new(&self.matrix, best, self.penalties.iter().copied(), tactics);
        meter.charge(3 * (self.matrix.row_count() + self.matrix.column_count()));
        // A window that was dear to set up is searched for longer.
        let mut left = (work * self.freed.len() as u64).max((share * self.setup as f64) as u64);
        // Audits do not count against the search, or it would end before its sample had caught up.
        meter.within(MOST_WORK_A_SEARCH * left, |meter| {
            while self.matrix.pairs() < MOST_PAIRS {
                let before = meter.used();
                meter.within(left, |meter| search.next_cover(&self.matrix, random, meter))?;
                left = left.saturating_sub(meter.used() - before);
                let held = search.held();
                let mut missed = Vec::new();
                if let Some((audit, space)) = &mut audit {
                    missed = audit.missed_by(gather(&self.candidates, &held), *space, meter)?;
                    for &(demand, need) in random.choose_multiple(&missed, scope.missed_rows) {
                        let servers = space.candidates_of(demand);
                        meter.spend(space.lookup_work(servers.len()) + 5 * servers.len())?;
                        let servers = servers.iter().filter_map(|&it| columns.get(it));
                        self.matrix.add_row(&Vec::from_iter(servers), need);
                        search.enter_open_row(&self.matrix, scope.first_penalty);
                    }
                }
                if missed.is_empty() {
                    search.accept(&self.matrix);
                    *best = held;
                }
            }
            Ok(())
        })
    }

    /// The way to a cover, in pieces that stand alone. The search also wanders where it gains
    /// nothing, and users act on every change, so this lets those pieces be left out.
    fn pieces(&self, cover: &[u32]) -> Vec<Exchange> {
        let is_freed = |column: &u32| (*column as usize) < self.freed.len();
        let (kept, add): (Vec<u32>, Vec<u32>) = cover.iter().partition(|it| is_freed(it));
        let remove = Vec::from_iter((0..self.freed.len() as u32).filter(|it| !kept.contains(it)));
        // A row outside the sample may link any two columns.
        if !self.unsampled.is_empty() {
            return vec![Exchange { add, remove }];
        }
        let mut servers = vec![0; self.matrix.row_count()];
        for &row in kept.iter().flat_map(|&column| &self.matrix.rows_of[column]) {
            servers[row as usize] += 1;
        }
        Exchange { add, remove }.split(|column| {
            let rows = self.matrix.rows_of[column].iter().copied();
            rows.filter(|&row| servers[row as usize] < u32::from(self.matrix.need(row))).collect()
        })
    }
}

/// The demands that depend on the freed candidates. If those are too many, it frees fewer.
pub fn expose(
    state: &State,
    freed: &mut Vec<u32>,
    scope: &Scope,
    worker: &mut Worker,
) -> Option<Vec<Exposed>> {
    while !freed.is_empty() {
        let most = match freed.len() {
            1 => usize::MAX,
            count if count > scope.crowded_freed => scope.crowded_rows,
            _ => scope.most_exposed,
        };
        let mut exposed = state.space().exposed(freed, state.instance.needs(), most, worker);
        if exposed.len() < most {
            exposed.retain(|exposed| state.instance.matters(exposed.demand));
            return Some(exposed);
        }
        let extent = |candidate: &u32| state.space().extent(*candidate);
        let (before, widest) = (freed.len(), freed.iter().map(extent).fold(0.0, f64::max));
        if freed.iter().filter(|it| 4.0 * extent(it) < widest).count() > before / 2 {
            freed.retain(|candidate| 2.0 * extent(candidate) < widest);
        } else {
            freed.truncate((before * 2 / 3).min(scope.crowded_freed));
        }
    }
    None
}

/// All the exposed demands, unless that makes too many pairs.
fn rows_to_take(
    state: &State,
    exposed: &[Exposed],
    freed: usize,
    scope: &Scope,
    worker: &mut Worker,
) -> usize {
    let sampled = scope.sampled_rows.max(scope.sampled_rows_a_candidate * freed);
    if exposed.len() <= sampled || scope.whole_pairs == 0 {
        return exposed.len().min(sampled);
    }
    let probes = exposed.iter().step_by(exposed.len() / DEGREE_PROBES + 1);
    let degrees = Vec::from_iter(probes.map(|it| state.space().candidates_of(it.demand).len()));
    let degree = degrees.iter().sum::<usize>() / degrees.len() + 1;
    worker.meter.charge(degrees.len() * state.space().lookup_work(degree));
    if degree * exposed.len() <= scope.whole_pairs { exposed.len() } else { sampled }
}
