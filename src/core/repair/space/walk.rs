//! What lies near an item, found by a breadth-first walk from demands to candidates and back. It
//! serves where there are no coordinates, or where distance says little about who competes.

use super::{Item, Space};
use crate::core::repair::params::space::{MOST_FAILED_PROBES, PROBES, ROWS_A_PROBE};
use crate::core::repair::work::Worker;

/// The demands to start from.
fn start<S: Space + ?Sized>(space: &S, item: Item) -> Vec<u32> {
    match item {
        _ if !space.has(item) => Vec::new(),
        Item::Demand(demand) => vec![demand],
        Item::Candidate(candidate) => space.demands_of(candidate),
    }
}

/// Two chosen candidates are neighbours if some candidate serves demands of both.
pub fn chosen_near<S: Space + ?Sized>(
    space: &S,
    item: Item,
    count: usize,
    test: &dyn Fn(u32) -> bool,
    worker: &mut Worker,
) -> Vec<u32> {
    // The numbering is the queue.
    worker.columns.clear();
    let mut reached = start(space, item);
    enter_servers(space, &reached, test, worker);
    let (mut next, mut failures) = (0, 0);
    while worker.columns.len() < count && failures < MOST_FAILED_PROBES {
        let (known, mut own) = (worker.columns.len(), 0);
        if let Some(&candidate) = worker.columns.originals().get(next) {
            (next, own) = (next + 1, reached.len());
            reached.extend(space.demands_of(candidate));
            worker.meter.charge(space.lookup_work(reached.len() - own));
        }
        for _ in 0..PROBES {
            let Some(&demand) = worker.random.choice(&reached[own..]) else { break };
            let options = space.candidates_of(demand);
            let Some(&option) = worker.random.choice(&options) else { continue };
            let demands = space.demands_of(option);
            worker
                .meter
                .charge(space.lookup_work(options.len()) + space.lookup_work(demands.len()));
            enter_servers(space, &demands, test, worker);
        }
        failures = if worker.columns.len() == known && own == 0 { failures + 1 } else { 0 };
    }
    worker.columns.originals().iter().copied().take(count).collect()
}

fn enter_servers<S: Space + ?Sized>(
    space: &S,
    demands: &[u32],
    test: &dyn Fn(u32) -> bool,
    worker: &mut Worker,
) {
    for &demand in demands.iter().step_by(demands.len() / ROWS_A_PROBE + 1) {
        worker.meter.charge(space.lookup_work(0));
        for server in space.servers(demand).into_iter().filter(|&server| test(server)) {
            worker.columns.enter(server);
        }
    }
}

pub fn demands_near<S: Space + ?Sized>(
    space: &S,
    item: Item,
    count: usize,
    worker: &mut Worker,
) -> Vec<u32> {
    let Worker { meter, random, rows, columns: visited } = worker;
    rows.clear();
    visited.clear();
    start(space, item).into_iter().for_each(|demand| _ = rows.enter(demand));
    let mut next = 0;
    while let Some(&demand) = rows.originals().get(next).filter(|_| rows.len() < count) {
        next += 1;
        let options = space.candidates_of(demand);
        meter.charge(space.lookup_work(options.len()));
        let Some(&option) = random.choice(&options).filter(|&&it| visited.get(it).is_none()) else {
            continue;
        };
        visited.enter(option);
        let demands = space.demands_of(option);
        meter.charge(2 * space.lookup_work(demands.len()));
        demands.into_iter().for_each(|demand| _ = rows.enter(demand));
    }
    rows.originals().iter().copied().take(count).collect()
}
