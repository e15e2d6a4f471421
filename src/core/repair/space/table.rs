//! A space that lists its pairs. It holds users' tables of distances, and any problem that a long
//! search has written out.

use std::sync::Arc;

use super::{Editable, Exposed, Item, Place, Space, Update, order};
use crate::core::repair::model::{Lists, Matrix};
use crate::core::repair::params::space::{CACHED_PAIRS, DEMANDS_A_PATCH};
use crate::core::repair::sets::ByHandle;
use crate::core::repair::work::{Meter, Worker};

#[derive(Clone, Default)]
struct Links {
    candidates_of: Lists,
    demands_of: Lists,
    demands: ByHandle<bool>,
    candidates: ByHandle<bool>,
    len: usize,
    /// Whether demands with near handles lie close together, as the rows of a matrix do.
    is_by_place: bool,
}

/// The chosen candidates that serve one demand.
#[derive(Clone, Copy, Default, PartialEq)]
struct Servers {
    count: u32,
    /// The XOR of their handles: the server itself while there is one.
    xor: u32,
}

impl Servers {
    fn with(self, candidate: u32, step: i32) -> Self {
        Self { count: self.count.wrapping_add_signed(step), xor: self.xor ^ candidate }
    }
}

#[derive(Clone, Default)]
pub struct Table {
    links: Arc<Links>,
    chosen: ByHandle<bool>,
    servers: ByHandle<Servers>,
}

impl Table {
    /// Its demands and candidates are the matrix's rows and columns.
    pub(in crate::core::repair) fn of(matrix: &Matrix) -> Self {
        let mut links = Links {
            candidates_of: matrix.columns_of.clone(),
            demands_of: matrix.rows_of.clone(),
            len: matrix.row_count() + matrix.column_count(),
            is_by_place: true,
            ..Links::default()
        };
        (0..matrix.row_count() as u32).rev().for_each(|row| _ = links.demands.set(row, true));
        (0..matrix.column_count() as u32).rev().for_each(|it| _ = links.candidates.set(it, true));
        Self { links: Arc::new(links), ..Self::default() }
    }

    fn count_servers(&self, demand: u32) -> Servers {
        let candidates = self.links.candidates_of[demand].iter();
        let chosen = candidates.filter(|&&candidate| self.chosen.get(candidate));
        chosen.fold(Servers::default(), |servers, &candidate| servers.with(candidate, 1))
    }
}

impl Links {
    fn set_present(&mut self, item: Item, present: bool) {
        let (flags, lists, handle) = match item {
            Item::Demand(handle) => (&mut self.demands, &mut self.candidates_of, handle),
            Item::Candidate(handle) => (&mut self.candidates, &mut self.demands_of, handle),
        };
        lists.reach(handle);
        self.len = self.len + usize::from(present) - usize::from(flags.set(handle, present));
    }

    /// Replaces one demand's list, and leaves the candidates' lists to the caller.
    fn set_candidates(&mut self, demand: u32, candidates: Option<&[u32]>) {
        self.set_present(Item::Demand(demand), candidates.is_some());
        self.candidates_of.replace(demand, candidates.unwrap_or_default());
    }

    /// Brings the candidates' lists in line with a demand's coming list. Both of its lists are sorted.
    fn follow(&mut self, demand: u32, mut new: &[u32]) {
        self.candidates_of.reach(demand);
        let mut old = &self.candidates_of[demand];
        loop {
            match (old, new) {
                ([], []) => return,
                ([a, rest @ ..], [b, others @ ..]) if a == b => (old, new) = (rest, others),
                ([gone, rest @ ..], _) if new.first().is_none_or(|next| gone < next) => {
                    self.demands_of.remove(*gone, demand);
                    old = rest;
                }
                _ => {
                    self.demands_of.append(new[0], &[demand]);
                    new = &new[1..];
                }
            }
        }
    }
}

impl Space for Table {
    fn fork(&self, deep: bool) -> Box<dyn Space> {
        let mut copy = self.clone();
        if deep {
            Arc::make_mut(&mut copy.links);
        }
        Box::new(copy)
    }

    fn len(&self) -> usize {
        self.links.len
    }

    fn has(&self, item: Item) -> bool {
        match item {
            Item::Demand(handle) => self.links.demands.get(handle),
            Item::Candidate(handle) => self.links.candidates.get(handle),
        }
    }

    fn demands(&self) -> Vec<u32> {
        let Links { demands, candidates_of, demands_of, is_by_place, .. } = &*self.links;
        let demands = Vec::from_iter(demands.iter().map(|(handle, _)| handle));
        if *is_by_place || demands.len() <= DEMANDS_A_PATCH {
            return demands;
        }
        order::by_patches(&demands, candidates_of, demands_of, DEMANDS_A_PATCH)
    }

    fn candidates(&self) -> Vec<u32> {
        self.links.candidates.iter().map(|(handle, _)| handle).collect()
    }

    fn demands_of(&self, candidate: u32) -> Vec<u32> {
        self.links.demands_of[candidate].to_vec()
    }

    fn candidates_of(&self, demand: u32) -> Vec<u32> {
        self.links.candidates_of[demand].to_vec()
    }

    fn lookup_work(&self, found: usize) -> usize {
        // A lookup in a large table misses the cache, unless its handles go by place.
        let is_cached = self.links.is_by_place || self.links.candidates_of.pairs() < CACHED_PAIRS;
        found + if is_cached { 25 } else { 150 }
    }

    /// It is beside a neighbour, which outlasts the item itself.
    fn place(&self, item: Item) -> Place {
        let neighbour = match item {
            Item::Demand(it) => self.links.candidates_of[it].first().copied().map(Item::Candidate),
            Item::Candidate(it) => self.links.demands_of[it].first().copied().map(Item::Demand),
        };
        Place::Beside(neighbour.unwrap_or(item))
    }

    fn set_chosen(&mut self, candidate: u32, chosen: bool) {
        self.chosen.set(candidate, chosen);
        for &demand in &self.links.demands_of[candidate] {
            let servers = self.servers.get(demand).with(candidate, if chosen { 1 } else { -1 });
            self.servers.set(demand, servers);
        }
    }

    fn clear_marks(&mut self) {
        (self.chosen, self.servers) = Default::default();
    }

    fn servers(&self, demand: u32) -> Vec<u32> {
        match self.servers.get(demand) {
            Servers { count: 0, .. } => Vec::new(),
            Servers { count: 1, xor } => vec![xor],
            _ => {
                let candidates = self.links.candidates_of[demand].iter().copied();
                candidates.filter(|&candidate| self.chosen.get(candidate)).collect()
            }
        }
    }

    fn exposed(
        &self,
        freed: &[u32],
        depth: &ByHandle<u8>,
        enough: usize,
        worker: &mut Worker,
    ) -> Vec<Exposed> {
        let without = |servers: Servers, candidate: u32| match self.chosen.get(candidate) {
            true => servers.with(candidate, -1),
            false => servers,
        };
        let if_exposed = |(&demand, Servers { count, xor }): (&u32, Servers)| {
            let exposed = Exposed { demand, servers: count as u8, server: xor };
            (count < depth.get(demand).into()).then_some(exposed)
        };
        if let [candidate] = *freed {
            let demands = &self.links.demands_of[candidate];
            worker.meter.charge(40 + 3 * demands.len());
            let others = demands.iter().map(|it| (it, without(self.servers.get(*it), candidate)));
            return others.filter_map(if_exposed).take(enough).collect();
        }
        worker.rows.clear();
        let mut others = Vec::new();
        for &candidate in freed {
            let demands = &self.links.demands_of[candidate];
            worker.meter.charge(10 + 8 * demands.len());
            for &demand in demands {
                let row = worker.rows.enter(demand) as usize;
                others.extend((row == others.len()).then(|| self.servers.get(demand)));
                others[row] = without(others[row], candidate);
            }
        }
        worker.rows.originals().iter().zip(others).filter_map(if_exposed).collect()
    }

    fn retain_unservable(&self, demands: &mut Vec<u32>) {
        demands.retain(|&demand| self.links.candidates_of[demand].is_empty());
    }

    fn assert_consistent(&self, chosen: &[u32], _keys: &[u32]) {
        let Links { candidates_of, demands_of, len, .. } = &*self.links;
        assert!(self.chosen.iter().map(|(handle, _)| handle).eq(chosen.iter().copied()));
        assert_eq!(*len, self.demands().len() + self.candidates().len());
        assert_eq!(candidates_of.pairs(), demands_of.pairs());
        for (demand, candidates) in (0..).zip(candidates_of.iter()) {
            assert!(self.servers.get(demand) == self.count_servers(demand));
            for &candidate in candidates {
                assert!(self.has(Item::Demand(demand)) && self.has(Item::Candidate(candidate)));
                assert_eq!(demands_of[candidate].iter().filter(|&&it| it == demand).count(), 1);
            }
        }
    }
}

/// A candidate that is put keeps its links, and one that is removed takes them along.
impl Editable for Table {
    /// Its candidates, which are present, in rising order.
    type Demand = Vec<u32>;
    type Candidate = ();

    fn leaves_in_place(&self, update: &Update<Self>) -> bool {
        match update {
            Update::Demand(handle, Some((candidates, _))) => {
                self.has(Item::Demand(*handle)) && self.links.candidates_of[*handle] == **candidates
            }
            Update::Candidate(handle, Some(_)) => self.has(Item::Candidate(*handle)),
            _ => false,
        }
    }

    fn apply(&mut self, update: Update<Self>) {
        let links = Arc::make_mut(&mut self.links);
        match update {
            Update::Demand(demand, put) => {
                let candidates = put.as_ref().map(|put| &put.0[..]);
                links.follow(demand, candidates.unwrap_or_default());
                links.set_candidates(demand, candidates);
                self.servers.set(demand, self.count_servers(demand));
            }
            Update::Candidate(candidate, put) => {
                links.set_present(Item::Candidate(candidate), put.is_some());
                if put.is_none() {
                    links.demands_of.retain(candidate, |demand| {
                        links.candidates_of.retain(demand, |other| other != candidate);
                        false
                    });
                }
            }
        }
    }

    fn load(&mut self, updates: impl Iterator<Item = Update<Self>>) {
        let links = Arc::make_mut(&mut self.links);
        for update in updates {
            match update {
                Update::Demand(it, put) => {
                    links.set_candidates(it, put.as_ref().map(|put| &put.0[..]))
                }
                Update::Candidate(it, put) => links.set_present(Item::Candidate(it), put.is_some()),
            }
        }
        for demand in 0..links.candidates_of.len() as u32 {
            links.candidates_of.retain(demand, |candidate| links.candidates.get(candidate));
        }
        let count = std::mem::take(&mut links.demands_of).len();
        links.candidates_of.pack();
        let transposed = links.candidates_of.transposed(count, &mut Meter::unlimited());
        links.demands_of = transposed.expect("the meter has no limit");
    }
}
