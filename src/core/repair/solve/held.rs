//! The columns that a search holds, laid out for finding the one that is missed least.

const LANES: usize = 8;
/// Stands for no column.
const NONE: u32 = u32::MAX;

/// A column keeps its slot while it is held. Each field has an array of its own, so that the scan
/// runs in vector registers. The number of slots is a power of two, so any XOR of slots is a slot.
#[derive(Default)]
pub struct Held {
    /// The penalties of the rows that depend on each slot's column.
    pub losses: Vec<i32>,
    columns: Vec<u32>,
    inverse_costs: Vec<f32>,
    /// Infinite for a slot that is empty or tabu, and else 0.
    bars: Vec<f32>,
    taken_at: Vec<u32>,
    empty: Vec<u32>,
    /// No later slot was ever taken.
    used: usize,
}

impl Held {
    pub fn with_room(columns: usize) -> Self {
        let mut held = Self::default();
        held.grow_to(columns.next_power_of_two().max(LANES));
        held
    }

    pub fn used(&self) -> usize {
        self.used
    }

    pub fn columns(&self) -> impl Iterator<Item = u32> {
        self.columns[..self.used].iter().copied().filter(|&column| column != NONE)
    }

    /// Returns the column's slot.
    pub fn insert(&mut self, column: u32, inverse_cost: f32, step: u32) -> usize {
        if self.empty.is_empty() {
            self.grow_to(2 * self.columns.len());
        }
        let slot = self.empty.pop().expect("grown above") as usize;
        (self.columns[slot], self.inverse_costs[slot]) = (column, inverse_cost);
        (self.bars[slot], self.taken_at[slot]) = (0.0, step);
        self.used = self.used.max(slot + 1);
        slot
    }

    /// Returns the column that was there.
    pub fn remove(&mut self, slot: usize) -> u32 {
        self.bars[slot] = f32::INFINITY;
        self.empty.push(slot as u32);
        std::mem::replace(&mut self.columns[slot], NONE)
    }

    /// Hides a slot from [`Held::least_missed`], or shows it again.
    pub fn set_tabu(&mut self, slot: usize, is_tabu: bool) {
        self.bars[slot] = if is_tabu || self.columns[slot] == NONE { f32::INFINITY } else { 0.0 };
    }

    /// The slot whose column loses least for its cost, and the oldest on ties. It is a tabu one
    /// only if all are.
    pub fn least_missed(&self) -> Option<usize> {
        let chunks = self.used.div_ceil(LANES);
        let losses = &self.losses.as_chunks::<LANES>().0[..chunks];
        let inverse_costs = &self.inverse_costs.as_chunks::<LANES>().0[..chunks];
        let bars = &self.bars.as_chunks::<LANES>().0[..chunks];
        let miss = |chunk: usize, lane: usize| {
            losses[chunk][lane] as f32 * inverse_costs[chunk][lane] + bars[chunk][lane]
        };
        let lesser = |a: f32, b: f32| if b < a { b } else { a };
        let lows = (0..chunks).fold([f32::INFINITY; LANES], |lows, chunk| {
            std::array::from_fn(|lane| lesser(lows[lane], miss(chunk, lane)))
        });
        let least = lows.into_iter().fold(f32::INFINITY, lesser);
        if least == f32::INFINITY {
            let taken = (0..self.used).filter(|&slot| self.columns[slot] != NONE);
            return taken.min_by_key(|&slot| self.taken_at[slot]);
        }
        let mut lanes =
            (0..LANES).fold(0, |set, lane| set | u32::from(lows[lane] == least) << lane);
        let mut oldest = u64::MAX;
        while lanes != 0 {
            let lane = lanes.trailing_zeros() as usize % LANES;
            lanes &= lanes - 1;
            for chunk in 0..chunks {
                let slot = chunk * LANES + lane;
                let age = u64::from(self.taken_at[slot]) << 32 | slot as u64;
                oldest = oldest.min(if miss(chunk, lane) == least { age } else { u64::MAX });
            }
        }
        Some(oldest as u32 as usize)
    }

    fn grow_to(&mut self, new: usize) {
        let old = self.columns.len();
        self.columns.resize(new, NONE);
        self.losses.resize(new, 0);
        self.inverse_costs.resize(new, 0.0);
        self.bars.resize(new, f32::INFINITY);
        self.taken_at.resize(new, 0);
        self.empty.extend((old as u32..new as u32).rev());
    }
}
