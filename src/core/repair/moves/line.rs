//! The exact optimum on a line, with costs, pins and needs.
//!
//! There each range holds a run of consecutive points, so the linear program is one of minimum-cost
//! flow along the line (Veinott and Wagner, 1962), and has a whole optimum. A cover is the flow, and
//! its duals are the potentials. For a hitting set it is the other way round.

use std::ops::Range;

use crate::core::repair::model::{Exchange, Improvement, Repricing};
use crate::core::repair::solve::{Network, UNLIMITED};
use crate::core::repair::space::Item;
use crate::core::repair::state::State;
use crate::core::repair::work::{Meter, Metered};

/// A demand or a candidate, with its ends.
type Placed = (u32, [f64; 2]);

/// The items of an instance on a line. Each side goes by its lower ends.
struct Line<'a> {
    state: &'a State,
    demands: Vec<Placed>,
    /// The candidates that are not pinned, and those that are.
    free: Vec<Placed>,
    pins: Vec<Placed>,
    /// The network counts costs in whole multiples of this power of two.
    unit: f64,
}

/// The best solution and its certificate, if the instance lies on a line and must serve all.
pub fn optimum(state: &State, meter: &mut Meter) -> Metered<Option<Improvement>> {
    let Some(line) = Line::of(state) else { return Ok(None) };
    let is_cover = line.demands.iter().all(|(_, [low, high])| low == high);
    let (is_chosen, duals) = if is_cover { line.cover(meter)? } else { line.hitting_set(meter)? };
    let mut exchange = Exchange::default();
    for (&(candidate, _), is_chosen) in line.free.iter().zip(is_chosen) {
        match (is_chosen, state.cover.holds(candidate)) {
            (true, false) => exchange.add.push(candidate),
            (false, true) => exchange.remove.push(candidate),
            _ => {}
        }
    }
    let duals = line.demands.iter().zip(duals).map(|(it, dual)| (it.0, dual as f64 * line.unit));
    let repricing = Repricing { duals: duals.collect(), ..Repricing::default() };
    Ok(Some(Improvement {
        exchanges: vec![exchange],
        repricings: vec![repricing],
        ..Improvement::default()
    }))
}

/// Which of some sorted points lie between two ends.
fn run(points: &[Placed], [low, high]: [f64; 2]) -> Range<usize> {
    points.partition_point(|point| point.1[0] < low)..points.partition_point(|it| it.1[0] <= high)
}

/// How many of these ranges hold each of some sorted points.
fn depths(points: &[Placed], ranges: &[Placed]) -> Vec<i64> {
    let mut steps = vec![0; points.len() + 1];
    for Range { start, end } in ranges.iter().map(|range| run(points, range.1)) {
        steps[start] += 1;
        steps[end] -= 1;
    }
    (1..steps.len()).for_each(|at| steps[at] += steps[at - 1]);
    steps
}

/// The excesses that make this much flow cross from each node to the next.
fn excesses(crossing: &[i64]) -> Vec<i64> {
    let at = |node: usize| crossing.get(node).copied().unwrap_or(0);
    (0..=crossing.len()).map(|node| at(node) - at(node.wrapping_sub(1))).collect()
}

impl<'a> Line<'a> {
    fn of(state: &'a State) -> Option<Self> {
        let (instance, space) = (&state.instance, state.space());
        if instance.goal.is_partial() {
            return None;
        }
        let sorted = |handles: Vec<u32>, item: fn(u32) -> Item| {
            let placed = handles.into_iter().map(|it| Some((it, space.ends(item(it))?)));
            let mut placed: Vec<Placed> = placed.collect::<Option<_>>()?;
            placed.sort_by(|a, b| a.1[0].total_cmp(&b.1[0]));
            Some(placed)
        };
        let candidates = sorted(space.candidates(), Item::Candidate)?;
        let (pins, free): (Vec<_>, Vec<_>) =
            candidates.into_iter().partition(|it| instance.is_pinned(it.0));
        let total: f64 = free.iter().map(|it| instance.cost(it.0)).sum();
        // Sums of a few such totals then fit 63 bits.
        let unit = f64::from_bits(total.to_bits() & f64::INFINITY.to_bits()) / (1u64 << 57) as f64;
        Some(Self { state, demands: sorted(space.demands(), Item::Demand)?, free, pins, unit })
    }

    /// Rounded down, so that the duals fit.
    fn cost(&self, candidate: u32) -> i64 {
        (self.state.instance.cost(candidate) / self.unit) as i64
    }

    /// How many free candidates a demand must have chosen, if it has so many and so many pins.
    fn lack(&self, demand: u32, free: i64, pins: i64) -> i64 {
        (i64::from(self.state.instance.needs().get(demand)) - pins).clamp(0, free)
    }

    /// Nodes lie between the demands. A unit of flow jumps over a candidate's demands at its cost,
    /// and flows back for nothing.
    fn cover(&self, meter: &mut Meter) -> Metered<(Vec<bool>, Vec<i64>)> {
        let (free, pins) = (depths(&self.demands, &self.free), depths(&self.demands, &self.pins));
        let lack = |(at, demand): (usize, &Placed)| self.lack(demand.0, free[at], pins[at]);
        let lacks = Vec::from_iter(self.demands.iter().enumerate().map(lack));
        let mut network = Network::new(excesses(&lacks), vec![0; lacks.len() + 1]);
        for &(candidate, ends) in &self.free {
            let Range { start, end } = run(&self.demands, ends);
            network.add_arc(start, end, self.cost(candidate), 1);
        }
        (0..lacks.len()).for_each(|node| network.add_arc(node + 1, node, 0, UNLIMITED));
        network.solve(meter)?;
        let duals = (0..lacks.len()).map(|at| if lacks[at] > 0 { network.rise(at) } else { 0 });
        Ok(((0..self.free.len()).map(|arc| network.flow(arc) > 0).collect(), duals.collect()))
    }

    /// Nodes lie between the candidates, and each one's cost flows past it: as the duals of the
    /// demands that jump over it, and as slack. Flow may come back, at a price, as an overload.
    fn hitting_set(&self, meter: &mut Meter) -> Metered<(Vec<bool>, Vec<i64>)> {
        let costs = Vec::from_iter(self.free.iter().map(|&(candidate, _)| self.cost(candidate)));
        // The potential falls by 1 at each chosen candidate, and at first all are.
        let potentials = (0..=costs.len() as i64).map(|node| -node).collect();
        let mut network = Network::new(excesses(&costs), potentials);
        for &(demand, ends) in &self.demands {
            let (free, pins) = (run(&self.free, ends), run(&self.pins, ends));
            let lack = self.lack(demand, free.len() as i64, pins.len() as i64);
            network.add_arc(free.start, free.end, -lack, if lack > 0 { UNLIMITED } else { 0 });
        }
        for node in 0..costs.len() {
            network.add_arc(node, node + 1, 0, UNLIMITED);
            network.add_arc(node + 1, node, 1, UNLIMITED);
        }
        network.solve(meter)?;
        let is_chosen = (0..costs.len()).map(|node| network.rise(node) < 0).collect();
        Ok((is_chosen, (0..self.demands.len()).map(|arc| network.flow(arc)).collect()))
    }
}
