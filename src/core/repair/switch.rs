//! Intervals and quadrants: the exact engine while it applies, and else the general one.
//!
//! The exact engine applies while all ranges open one way, no candidate has a cost or a pin, and the
//! goal is a plain cover. Going from one to the other builds the new one from the items, and it
//! starts from the old one's solution.

use std::cmp::Reverse;

use super::chain::{Exact, Lane};
use super::engine::General;
use super::marks::Marks;
use super::model::{Goal, Improvement};
use super::optimize::Optimizer;
use super::params::Effort;
use super::planar::Planar;
use super::space::{Boxes, Update};
use super::state::ItemTerms;
use crate::core::greedy::Item;
use crate::core::reduce::{Catalog, Piece, Placement};
use crate::core::{CandidateHandle, Changes, DemandHandle, Edit, Summary, Terms};

enum Mode {
    Exact(Box<Exact>),
    General(Box<General>),
}

/// The items, whichever engine has them.
struct Items<P: Placement> {
    catalog: Catalog<P>,
    terms: ItemTerms,
    /// The lanes that have ranges, each with their number.
    lanes: Vec<(Lane, usize)>,
}

impl<P: Placement + Planar> Items<P> {
    /// Records an edit, and tells an exact engine of it.
    fn edit(&mut self, edit: Edit<P>, mut exact: Option<&mut Exact>) {
        let Self { catalog, terms, lanes } = self;
        let demand = match Update::<Boxes<P>>::from(edit) {
            Update::Demand(demand, put) => {
                let old = terms.weights.get(demand);
                exact.iter_mut().for_each(|exact| exact.count_weight(catalog, demand, -old));
                terms.set_demand(demand, put.map(|(_, terms)| terms));
                Some(demand)
            }
            Update::Candidate(candidate, put) => {
                terms.set_candidate(candidate, put.map(|(_, terms)| terms));
                None
            }
        };
        catalog.edit(edit, |piece, item, present| {
            if let Some(lane) = Lane::of::<P>(piece, item) {
                match lanes.iter_mut().find(|(other, _)| *other == lane) {
                    Some((_, count)) => *count = if present { *count + 1 } else { *count - 1 },
                    None => lanes.push((lane, 1)),
                }
                lanes.retain(|&(_, count)| count > 0);
            }
            exact.iter_mut().for_each(|exact| exact.set(piece, item, present, &terms.weights));
        });
        if let Some((exact, demand)) = exact.zip(demand) {
            exact.count_weight(catalog, demand, terms.weights.get(demand));
        }
    }

    /// The lane on which the exact engine applies, if it does.
    fn lane(&self, goal: Goal) -> Option<Lane> {
        let totals = &self.terms.totals;
        let is_plain = goal == Goal::Cover && totals.pins == 0 && totals.unusual_costs == 0;
        let lane = self.lanes.first().map(|&(lane, _)| lane).unwrap_or_default();
        (is_plain && self.lanes.len() <= 1).then_some(lane)
    }

    fn general(&self, goal: Goal, effort: Effort, marks: &Marks) -> General {
        let Self { catalog, terms, .. } = self;
        let demands =
            catalog.demands().map(|(at, it)| Update::Demand(at, Some((it, terms.demand(at)))));
        let candidates = catalog
            .candidates()
            .map(|(at, it)| Update::Candidate(at, Some((it, terms.candidate(at)))));
        let mut general = General::new(Boxes::<P>::default(), effort);
        general.set_goal(goal);
        general.restore::<Boxes<P>>(demands.chain(candidates), marks);
        general
    }
}

/// Whether the exact engine on a lane can take an edit.
fn suits<P: Placement>(edit: &Edit<P>, lane: Lane) -> bool {
    let is_in_lane = |piece: Piece, item| Lane::of::<P>(piece, item).is_none_or(|own| own == lane);
    match edit {
        Edit::PutDemand(_, demand) | Edit::PutDemandWith(_, demand, _) => {
            let (piece, site) = P::place_demand(demand, 0);
            is_in_lane(piece, Item::Demand(site))
        }
        Edit::PutCandidate(_, candidate, terms) => {
            let mut wedges = P::place_candidate(candidate, 0);
            *terms == Terms::default() && wedges.all(|(at, it)| is_in_lane(at, Item::Candidate(it)))
        }
        Edit::RemoveDemand(_) | Edit::RemoveCandidate(_) => true,
    }
}

pub struct Switch<P: Placement> {
    items: Items<P>,
    mode: Mode,
    epsilon: f64,
    effort: Effort,
    goal: Goal,
}

impl<P: Placement + Planar> Switch<P> {
    pub fn new(epsilon: f64) -> Self {
        let items =
            Items { catalog: Catalog::default(), terms: ItemTerms::new(), lanes: Vec::new() };
        let mode = Mode::Exact(Box::new(Exact::new(&items.catalog, Lane::default(), epsilon)));
        Self { items, mode, epsilon, effort: Effort::default(), goal: Goal::Cover }
    }

    pub fn write(&mut self, edits: impl ExactSizeIterator<Item = Edit<P>>) -> Changes {
        let Self { items, mode, goal, .. } = self;
        if let Mode::Exact(exact) = mode
            && items.catalog.is_bulk(edits.len())
        {
            edits.for_each(|edit| items.edit(edit, None));
            if items.lane(*goal) != Some(exact.lane) {
                return self.switch();
            }
            exact.reload(&items.catalog);
            exact.inherit(&[]);
            return exact.mend(&items.catalog, &items.terms.weights);
        }
        let (edits, mut before) = (Vec::from_iter(edits), None);
        if let Mode::Exact(exact) = mode {
            if edits.iter().all(|edit| suits(edit, exact.lane)) {
                edits.into_iter().for_each(|edit| items.edit(edit, Some(exact)));
                return exact.mend(&items.catalog, &items.terms.weights);
            }
            // The general engine starts from before the write, and so changes only what is near.
            let marks = before.insert(exact.marks());
            *mode = Mode::General(Box::new(items.general(*goal, self.effort, marks)));
        }
        edits.iter().for_each(|&edit| items.edit(edit, None));
        let changes = match mode {
            Mode::General(general) if items.lane(*goal).is_none() => {
                general.write::<Boxes<P>>(edits.into_iter().map(Update::from))
            }
            _ => self.switch(),
        };
        before.map_or(changes, |before| before.changes_to(&self.marks()))
    }

    /// Builds the engine that applies now, from the solution of the one that there is.
    fn switch(&mut self) -> Changes {
        let (before, Items { catalog, terms, .. }) = (self.marks(), &self.items);
        self.mode = match self.items.lane(self.goal) {
            Some(lane) => {
                let mut exact = Exact::new(catalog, lane, self.epsilon);
                exact.inherit(&before.chosen);
                exact.mend(catalog, &terms.weights);
                Mode::Exact(Box::new(exact))
            }
            None => {
                let mut general = self.items.general(self.goal, self.effort, &before);
                let is_asked = self.goal != Goal::Cover || before.chosen.is_empty();
                general.improve_everywhere(self.effort != Effort::Low || is_asked);
                Mode::General(Box::new(general))
            }
        };
        before.changes_to(&self.marks())
    }

    pub fn restore(&mut self, puts: impl Iterator<Item = Edit<P>>, marks: &Marks) {
        puts.for_each(|put| self.items.edit(put, None));
        self.mode = match self.items.lane(self.goal) {
            Some(lane) => {
                let mut exact = Exact::new(&self.items.catalog, lane, self.epsilon);
                exact.restore(&self.items.catalog, &self.items.terms.weights, marks);
                Mode::Exact(Box::new(exact))
            }
            None => Mode::General(Box::new(self.items.general(self.goal, self.effort, marks))),
        };
    }

    pub fn set_goal(&mut self, goal: Goal) -> Changes {
        self.goal = goal;
        match (&mut self.mode, self.items.lane(goal)) {
            (Mode::General(general), None) => general.set_goal(goal),
            (Mode::Exact(_), Some(_)) => Changes::default(),
            _ => self.switch(),
        }
    }

    pub fn set_effort(&mut self, effort: Effort) {
        self.effort = effort;
        if let Mode::General(general) = &mut self.mode {
            general.set_effort(effort);
        }
    }

    pub fn optimizer(&self) -> Optimizer {
        match &self.mode {
            // Solving exactly takes less time than copying the instance would. So the search only
            // asks for an empty improvement to be adopted, and adopting solves.
            Mode::Exact(exact) if exact.has_cuts() => {
                Optimizer::new(|_, publish| publish(Improvement::default()))
            }
            Mode::Exact(_) => Optimizer::new(|_, _| {}),
            Mode::General(general) => general.optimizer(),
        }
    }

    pub fn adopt(&mut self, improvement: &Improvement) -> Changes {
        match &mut self.mode {
            Mode::Exact(exact) => {
                exact.touch_cuts();
                exact.mend(&self.items.catalog, &self.items.terms.weights)
            }
            Mode::General(general) => general.adopt(improvement),
        }
    }

    pub fn fork(&self) -> General {
        match &self.mode {
            Mode::Exact(exact) => self.items.general(self.goal, self.effort, &exact.marks()),
            Mode::General(general) => general.fork(),
        }
    }

    pub fn guarantee(&self) -> Option<f64> {
        self.read(|exact| Some(exact.guarantee()), |_| None)
    }

    pub fn pinned_cost(&self) -> f64 {
        self.items.terms.totals.pinned_cost.value()
    }

    pub fn marks(&self) -> Marks {
        self.read(Exact::marks, General::marks)
    }

    pub fn summary(&self) -> Summary {
        let total_weight = self.items.terms.totals.demands.weight.value();
        self.read(|exact| exact.summary(total_weight), General::summary)
    }

    pub fn is_chosen(&self, candidate: CandidateHandle) -> bool {
        self.read(|exact| exact.is_chosen(candidate), |general| general.is_chosen(candidate))
    }

    pub fn chosen(&self) -> Vec<CandidateHandle> {
        self.read(Exact::chosen, General::chosen)
    }

    pub fn uncovered(&self) -> Vec<DemandHandle> {
        self.read(Exact::uncovered, General::uncovered)
    }

    pub fn unserved(&self) -> Vec<DemandHandle> {
        self.read(Exact::uncovered, General::unserved)
    }

    pub fn servers(&self, demand: DemandHandle) -> Vec<CandidateHandle> {
        let catalog = &self.items.catalog;
        let only = |exact: &Exact| Vec::from_iter(exact.server(catalog, demand));
        let mut servers = self.read(only, |general| general.servers(demand));
        // None is nearer than another. Stored instances keep their assignments under this order.
        let piece = catalog.demand(demand.0).map(|(piece, _)| piece);
        servers.sort_by_key(|server| {
            let wedge = catalog.wedges(server.0).find(|wedge| Some(wedge.0) == piece);
            wedge.map(|(_, wedge)| (wedge.way.index(), Reverse(wedge.vertex)))
        });
        servers
    }

    pub fn assert_consistent(&self) {
        let Items { catalog, terms, .. } = &self.items;
        assert_eq!(self.guarantee().is_some(), self.items.lane(self.goal).is_some());
        self.read(|it| it.assert_consistent(catalog, &terms.weights), General::assert_consistent);
    }

    fn read<T>(&self, exact: impl FnOnce(&Exact) -> T, general: impl FnOnce(&General) -> T) -> T {
        match &self.mode {
            Mode::Exact(engine) => exact(engine),
            Mode::General(engine) => general(engine),
        }
    }
}
