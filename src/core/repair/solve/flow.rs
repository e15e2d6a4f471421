//! Minimum-cost flow, by successive shortest paths with potentials (Edmonds and Karp, 1972).
//!
//! A phase grows shortest paths from all nodes with an excess at once, and sends flow along every
//! one that ends at a deficit. The next does the same from the deficits, since many nodes may have
//! to send to one. On a line most excess has a deficit close by, so phases are few.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::core::repair::model::Lists;
use crate::core::repair::work::{Meter, Metered};

pub const UNLIMITED: i64 = i64::MAX / 2;
const NONE: u32 = u32::MAX;

/// One direction of an arc. The other has the index that differs in the last bit.
struct Arc {
    head: u32,
    cost: i64,
    room: i64,
}

pub struct Network {
    arcs: Vec<Arc>,
    excesses: Vec<i64>,
    potentials: Vec<i64>,
}

impl Network {
    /// The excesses must add up to 0. No arc may cost less than its head's potential exceeds its
    /// tail's.
    pub fn new(excesses: Vec<i64>, potentials: Vec<i64>) -> Self {
        Self { arcs: Vec::new(), excesses, potentials }
    }

    /// Arcs are numbered from 0, as they come.
    pub fn add_arc(&mut self, tail: usize, head: usize, cost: i64, capacity: i64) {
        self.arcs.push(Arc { head: head as u32, cost, room: capacity });
        self.arcs.push(Arc { head: tail as u32, cost: -cost, room: 0 });
    }

    pub fn flow(&self, arc: usize) -> i64 {
        self.arcs[2 * arc + 1].room
    }

    /// How much the potential rises from a node to the next.
    pub fn rise(&self, node: usize) -> i64 {
        self.potentials[node + 1] - self.potentials[node]
    }

    /// Sends all excess to the deficits, which it must be able to reach, at the least cost.
    pub fn solve(&mut self, meter: &mut Meter) -> Metered {
        let mut tails = Lists::with_capacity(self.arcs.len(), self.arcs.len());
        (0..self.arcs.len()).for_each(|arc| tails.push([self.arcs[arc ^ 1].head]));
        let leaving = tails.transposed(self.excesses.len(), meter)?;
        drop(tails);
        while self.excesses.iter().any(|&excess| excess > 0) {
            for _ in 0..2 {
                let (order, parents) = self.shortest_paths(&leaving, meter)?;
                self.send(&order, &parents);
                self.reverse();
            }
        }
        Ok(())
    }

    /// Turns every arc round, which makes excesses of the deficits.
    fn reverse(&mut self) {
        for [forward, backward] in self.arcs.as_chunks_mut().0 {
            std::mem::swap(&mut forward.cost, &mut backward.cost);
            std::mem::swap(&mut forward.room, &mut backward.room);
        }
        self.excesses.iter_mut().chain(&mut self.potentials).for_each(|value| *value = -*value);
    }

    /// Dijkstra's algorithm. Returns the nodes as it reached them, and the arc that leads to each.
    /// Those arcs then cost exactly the rise of the potentials.
    fn shortest_paths(
        &mut self,
        leaving: &Lists,
        meter: &mut Meter,
    ) -> Metered<(Vec<u32>, Vec<u32>)> {
        let count = self.excesses.len();
        // Ties go to the path of fewer arcs, or one node's tree would take all the others' ground.
        let mut distances = vec![(i64::MAX, 0u32); count];
        let (mut order, mut parents) = (Vec::with_capacity(count), vec![NONE; count]);
        let mut waiting = BinaryHeap::new();
        for node in (0..count).filter(|&node| self.excesses[node] > 0) {
            distances[node] = (0, 0);
            waiting.push(Reverse(((0, 0), node as u32)));
        }
        let mut farthest = 0;
        while let Some(Reverse((distance, node))) = waiting.pop() {
            if distance > distances[node as usize] {
                continue;
            }
            meter.spend(80 + 10 * leaving[node].len())?;
            order.push(node);
            farthest = distance.0;
            for &arc in &leaving[node] {
                let Arc { head, cost, room } = self.arcs[arc as usize];
                let rise = self.potentials[head as usize] - self.potentials[node as usize];
                let through = (distance.0 + (cost - rise), distance.1 + 1);
                if room > 0 && through < distances[head as usize] {
                    (distances[head as usize], parents[head as usize]) = (through, arc);
                    waiting.push(Reverse((through, head)));
                }
            }
        }
        // Only differences matter, and anchoring the first keeps them all small.
        let anchor = distances[0].0.min(farthest);
        for (potential, (distance, _)) in self.potentials.iter_mut().zip(distances) {
            *potential += distance.min(farthest) - anchor;
        }
        Ok((order, parents))
    }

    /// Sends as much as the trees of shortest paths can carry.
    fn send(&mut self, order: &[u32], parents: &[u32]) {
        // From the leaves up: how much each node and those below it can take.
        let mut wants = Vec::from_iter(self.excesses.iter().map(|&excess| (-excess).max(0)));
        let below_a_root = order.iter().map(|&node| (node as usize, parents[node as usize]));
        let below_a_root = below_a_root.filter(|&(_, arc)| arc != NONE);
        for (node, arc) in below_a_root.clone().rev() {
            wants[node] = wants[node].min(self.arcs[arc as usize].room);
            wants[self.arcs[arc as usize ^ 1].head as usize] += wants[node];
        }
        for (node, arc) in below_a_root {
            let parent = self.arcs[arc as usize ^ 1].head as usize;
            let sent = wants[node].min(self.excesses[parent].max(0));
            self.excesses[parent] -= sent;
            self.excesses[node] += sent;
            self.arcs[arc as usize].room -= sent;
            self.arcs[arc as usize ^ 1].room += sent;
        }
    }
}
