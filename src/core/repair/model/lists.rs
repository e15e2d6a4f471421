//! Many short lists of indices in one allocation: one direction of a sparse matrix.

use std::ops::Index;

use crate::core::repair::work::{Meter, Metered};

#[derive(Clone, Copy, Debug, Default)]
struct Span {
    start: u32,
    end: u32,
    /// How far the list may grow in place.
    limit: u32,
}

#[derive(Clone, Debug, Default)]
pub struct Lists {
    spans: Vec<Span>,
    members: Vec<u32>,
    pairs: usize,
}

impl Lists {
    pub fn with_capacity(lists: usize, members: usize) -> Self {
        Self { spans: Vec::with_capacity(lists), members: Vec::with_capacity(members), pairs: 0 }
    }

    pub fn len(&self) -> usize {
        self.spans.len()
    }

    /// The length of all lists together.
    pub fn pairs(&self) -> usize {
        self.pairs
    }

    pub fn iter(&self) -> impl Iterator<Item = &[u32]> {
        self.spans.iter().map(|span| &self.members[span.start as usize..span.end as usize])
    }

    /// Adds a list after the last.
    #[inline]
    pub fn push(&mut self, list: impl IntoIterator<Item = u32>) {
        let start = self.members.len() as u32;
        self.members.extend(list);
        let end = self.members.len() as u32;
        self.spans.push(Span { start, end, limit: end });
        self.pairs += (end - start) as usize;
    }

    /// Adds empty lists until there is one of this number.
    pub fn reach(&mut self, list: u32) {
        self.spans.resize(self.len().max(list as usize + 1), Span::default());
    }

    /// Adds members to a list, which moves to the end of the allocation if it has no room.
    pub fn append(&mut self, list: u32, new: &[u32]) {
        let Span { mut start, mut end, mut limit } = self.spans[list as usize];
        if (limit - end) < new.len() as u32 {
            let (length, moved) = (end - start, self.members.len() as u32);
            self.members.extend_from_within(start as usize..end as usize);
            (start, end) = (moved, moved + length);
            limit = end + new.len() as u32 + length / 2;
            self.members.resize(limit as usize, 0);
        }
        self.members[end as usize..][..new.len()].copy_from_slice(new);
        self.spans[list as usize] = Span { start, end: end + new.len() as u32, limit };
        self.pairs += new.len();
        self.reclaim();
    }

    /// Gives a list other members.
    pub fn replace(&mut self, list: u32, new: &[u32]) {
        let span = &mut self.spans[list as usize];
        self.pairs -= (span.end - span.start) as usize;
        span.end = span.start;
        self.append(list, new);
    }

    /// Takes a member out of a list that has it once. The last takes its place.
    pub fn remove(&mut self, list: u32, member: u32) {
        const RUN: usize = 64;
        let span = &mut self.spans[list as usize];
        let members = &mut self.members[span.start as usize..span.end as usize];
        // `contains` compares many at a time, and `position` does not.
        let run = members.chunks(RUN).position(|run| run.contains(&member)).expect("it is there");
        let at = (run * RUN..).find(|&at| members[at] == member).expect("it is there");
        members[at] = members[members.len() - 1];
        (span.end, self.pairs) = (span.end - 1, self.pairs - 1);
    }

    /// Keeps the members of a list that pass a test, in their order.
    pub fn retain(&mut self, list: u32, mut keep: impl FnMut(u32) -> bool) {
        let span = &mut self.spans[list as usize];
        let mut kept = span.start;
        for at in span.start..span.end {
            let member = self.members[at as usize];
            self.members[kept as usize] = member;
            kept += u32::from(keep(member));
        }
        self.pairs -= (span.end - kept) as usize;
        span.end = kept;
    }

    /// Replaces each member by the name at that index.
    pub fn renumber(&mut self, names: &[u32]) {
        self.members.iter_mut().for_each(|member| *member = names[*member as usize]);
    }

    /// Packs the lists again once most of the allocation is unused.
    fn reclaim(&mut self) {
        if self.members.len() > 4 * self.pairs + self.len() {
            self.pack();
        }
    }

    pub fn pack(&mut self) {
        let mut packed = Self::with_capacity(self.len(), self.pairs);
        self.iter().for_each(|list| packed.push(list.iter().copied()));
        *self = packed;
    }

    /// For each index below `count`, the lists that hold it, in rising order.
    pub fn transposed(&self, count: usize, meter: &mut Meter) -> Metered<Self> {
        let mut spans = vec![Span::default(); count];
        for &member in self.iter().flatten() {
            spans[member as usize].limit += 1;
        }
        let mut start = 0;
        for span in &mut spans {
            *span = Span { start, end: start, limit: start + span.limit };
            start = span.limit;
        }
        let mut members = vec![0; self.pairs];
        for (index, list) in (0..).zip(self.iter()) {
            meter.spend(8 + 2 * list.len())?;
            for &member in list {
                let end = &mut spans[member as usize].end;
                members[*end as usize] = index;
                *end += 1;
            }
        }
        Ok(Self { spans, members, pairs: self.pairs })
    }
}

impl Index<u32> for Lists {
    type Output = [u32];

    #[inline]
    fn index(&self, list: u32) -> &[u32] {
        let Span { start, end, .. } = self.spans[list as usize];
        &self.members[start as usize..end as usize]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lists_agree_with_vectors_as_they_grow_and_shrink() {
        let mut random = fastrand::Rng::with_seed(1);
        let (mut lists, mut model) = (Lists::default(), vec![Vec::new(); 12]);
        lists.reach(11);
        for _ in 0..3000 {
            let (list, member) = (random.usize(..12), random.u32(..9));
            if random.bool() {
                let new = vec![member; random.usize(..4)];
                lists.append(list as u32, &new);
                model[list].extend(new);
            } else {
                lists.retain(list as u32, |other| other > member);
                model[list].retain(|&other| other > member);
            }
            assert!(lists.iter().eq(&model));
            let transposed = lists.transposed(9, &mut Meter::unlimited()).unwrap();
            let holders =
                (0..).zip(&model).flat_map(|(at, list)| list.iter().map(move |&it| (at, it)));
            let holders = holders.filter(|pair| pair.1 == member).map(|pair| pair.0);
            assert_eq!(transposed[member], Vec::from_iter(holders));
        }
    }
}
