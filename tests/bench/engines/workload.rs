//! Instances, and seeded runs of mixed updates on them, for any problem.

use std::collections::VecDeque;

use coverd::core::geometry::Problem;
use coverd::core::{CandidateHandle, DemandHandle, DemandTerms, Edit, Terms};
use fastrand::Rng;

type Draw<T> = Box<dyn Fn(&mut Rng) -> T>;

/// The items of one side, and which of them are in the instance now.
pub struct Side<T> {
    items: Vec<T>,
    /// Makes the item that a handle comes back with. Without it, the same item comes back.
    draw: Option<Draw<T>>,
    present: Vec<u32>,
    absent: VecDeque<u32>,
    /// The handles that this write has used, which it may not use again.
    put: Vec<u32>,
    removed: Vec<u32>,
    /// By handle, for demands that do not all have the default.
    pub terms: Vec<DemandTerms>,
}

impl<T: Copy> Side<T> {
    /// Items that leave and come back. A run ends with all of them present.
    pub fn given(items: Vec<T>) -> Self {
        let present = (0..items.len() as u32).collect();
        let (put, removed) = (Vec::new(), Vec::new());
        Self {
            items,
            draw: None,
            present,
            absent: VecDeque::new(),
            put,
            removed,
            terms: Vec::new(),
        }
    }

    /// Random items, each of which is replaced by a new one after it leaves.
    pub fn drawn(count: usize, random: &mut Rng, draw: impl Fn(&mut Rng) -> T + 'static) -> Self {
        let items = (0..count).map(|_| draw(random)).collect();
        Self { draw: Some(Box::new(draw)), ..Self::given(items) }
    }

    /// The same side with other items, such as candidates given their terms.
    pub fn map<U: Copy>(self, random: &mut Rng, map: impl Fn(T, &mut Rng) -> U + 'static) -> Side<U>
    where
        T: 'static,
    {
        let side = Side::given(self.items.into_iter().map(|item| map(item, random)).collect());
        let draw = self.draw.map(|draw| -> Draw<U> { Box::new(move |rng| map(draw(rng), rng)) });
        Side { draw, ..side }
    }

    pub fn len(&self) -> usize {
        self.items.len()
    }

    /// A put or a removal. Given items are removed until a quarter are absent, so that the
    /// instance really changes; drawn ones differ anyway, and keep their number.
    fn step(&mut self, ending: bool, random: &mut Rng) -> Option<(u32, Option<T>)> {
        let usually_absent = if self.draw.is_some() { 0 } else { self.items.len() / 4 };
        let puts_in_ten = if self.absent.len() > usually_absent { 6 } else { 4 };
        let put = ending || self.present.is_empty() || random.u32(0..10) < puts_in_ten;
        if put && let Some(handle) = self.absent.pop_front() {
            if let Some(draw) = &self.draw {
                self.items[handle as usize] = draw(random);
            }
            self.put.push(handle);
            return Some((handle, Some(self.items[handle as usize])));
        }
        if ending || self.present.is_empty() {
            return None;
        }
        let handle = self.present.swap_remove(random.usize(..self.present.len()));
        self.removed.push(handle);
        Some((handle, None))
    }

    fn end_write(&mut self) {
        self.present.append(&mut self.put);
        self.absent.extend(self.removed.drain(..));
    }

    fn empty(&mut self, random: &mut Rng) {
        random.shuffle(&mut self.present);
        self.absent.extend(self.present.drain(..));
    }

    fn puts(&self) -> impl ExactSizeIterator<Item = (u32, T)> {
        self.present.iter().map(|&handle| (handle, self.items[handle as usize]))
    }
}

/// An instance that changes.
pub struct Workload<P: Problem> {
    pub demands: Side<P::Demand>,
    pub candidates: Side<(P::Candidate, Terms)>,
    /// Whether updates leave the candidates alone.
    pub fixed_candidates: bool,
    pub random: Rng,
}

impl<P: Problem> Workload<P> {
    /// How many items are present.
    pub fn len(&self) -> usize {
        self.demands.present.len() + self.candidates.present.len()
    }

    fn put_demand(&self, handle: u32, item: P::Demand) -> Edit<P> {
        let terms = self.demands.terms.get(handle as usize).copied().unwrap_or_default();
        Edit::PutDemandWith(DemandHandle(handle), item, terms)
    }

    /// The write that puts every present demand.
    pub fn demand_puts(&self) -> impl ExactSizeIterator<Item = Edit<P>> {
        self.demands.puts().map(|(handle, item)| self.put_demand(handle, item))
    }

    /// The write that puts every present candidate.
    pub fn candidate_puts(&self) -> impl ExactSizeIterator<Item = Edit<P>> {
        let puts = self.candidates.puts();
        puts.map(|(handle, (item, terms))| Edit::PutCandidate(CandidateHandle(handle), item, terms))
    }

    /// Makes every item absent that updates can bring back.
    pub fn empty(&mut self) {
        self.demands.empty(&mut self.random);
        if !self.fixed_candidates {
            self.candidates.empty(&mut self.random);
        }
    }

    /// Up to `size` edits: puts and removals of either side in equal shares or, when `ending`,
    /// puts of what is absent, until the write is empty.
    pub fn next_write(&mut self, size: usize, ending: bool) -> Vec<Edit<P>> {
        let mut edits = Vec::with_capacity(size);
        for _ in 0..size {
            let (demands, candidates) = (self.demands.absent.len(), self.candidates.absent.len());
            let on_demands = match ending {
                true => self.random.usize(..(demands + candidates).max(1)) < demands,
                false => self.fixed_candidates || self.random.bool(),
            };
            edits.extend(if on_demands {
                self.demands.step(ending, &mut self.random).map(|(handle, put)| match put {
                    Some(item) => self.put_demand(handle, item),
                    None => Edit::RemoveDemand(DemandHandle(handle)),
                })
            } else {
                self.candidates.step(ending, &mut self.random).map(|(handle, put)| match put {
                    Some((item, terms)) => Edit::PutCandidate(CandidateHandle(handle), item, terms),
                    None => Edit::RemoveCandidate(CandidateHandle(handle)),
                })
            });
        }
        self.demands.end_write();
        self.candidates.end_write();
        edits
    }
}
