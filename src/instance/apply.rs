//! Applying a write. Every check comes before the first change, so a refused write has changed nothing.

use foldhash::{HashMap, HashSet};

use super::answer::{Answer, Applied, MAX_REPORTED_CHANGES};
use super::anywhere::{self};
use super::changes::compose;
use super::diagnosis::explain_uncovered;
use super::engine::{Source, Touch};
use super::item::{Item, Side};
use super::links::{LinkOp, LinkWrite};
use super::pins::{check_affordable, pinned_cost};
use super::rows::{Ids, Rows};
use super::settings::Shape;
use super::solver::Solver;
use super::staging::Staging;
use super::table::{IdIndex, Table};
use super::write::{Op, Write, spared_slots};
use super::{Instance, Patch};
use crate::core::{CandidateHandle, Changes};
use crate::error::{Code, Result};

impl Instance {
    /// How many items the instance would hold after a write, at most. It costs a lookup for each id.
    pub fn item_count_after(&self, write: &Write) -> usize {
        if let Write::Upload { side, rows, keep_only, .. } = write {
            let table = self.table(*side);
            let known = || (0..rows.len()).filter_map(|row| table.find(rows.id(row))).count();
            let spared = |ids: &Vec<String>| spared_slots(table.rows(), ids).len();
            let replaced = keep_only.as_ref().map(|ids| table.len().saturating_sub(spared(ids)));
            return self.item_count() + rows.len() - replaced.unwrap_or_else(known);
        }
        let last_ops: HashMap<_, _> =
            write.ops().iter().map(|op| ((op.side, op.id.as_str()), op.item.is_some())).collect();
        let ends = if let Write::Links(links) = write { links.new_ends(&self.tables) } else { 0 };
        last_ops.into_iter().fold(self.item_count() + ends, |count, ((side, id), present)| {
            count + usize::from(present) - usize::from(self.table(side).find(id).is_some())
        })
    }

    /// The same for [`Instance::detail_count`].
    pub fn detail_count_after(&self, write: &Write) -> usize {
        let table = self.table(Side::Ranges);
        let vertices = |slot: u32| table.rows().item(slot as usize).vertex_count();
        let replaced: usize = match write {
            Write::Links(links) => return links.link_count_after(&self.tables, &self.links),
            _ if write.detail_count() == 0 => 0,
            Write::Upload { keep_only: Some(spared), .. } => {
                let kept = spared_slots(table.rows(), spared).into_iter().map(vertices);
                return write.detail_count() + kept.sum::<usize>();
            }
            Write::Upload { rows, .. } => {
                (0..rows.len()).filter_map(|row| table.find(rows.id(row))).map(vertices).sum()
            }
            _ => {
                let ranges = write.ops().iter().filter(|op| op.side == Side::Ranges);
                let slots = HashSet::from_iter(ranges.filter_map(|op| table.find(&op.id)));
                slots.into_iter().map(vertices).sum()
            }
        };
        self.detail_count() + write.detail_count() - replaced
    }

    pub fn apply(&mut self, write: Write) -> Result<Applied> {
        self.check(&write)?;
        let (before, is_edit) = (self.revision, !matches!(write, Write::Adopt(_)));
        let applied = match write {
            Write::Single(op) => {
                let (touches, _) = self.stage_ops(&[op], &[]);
                self.solve(touches)
            }
            Write::Links(LinkWrite::Single(op)) => {
                let (touches, _) = self.stage_ops(&[], &[(0, op)]);
                self.solve(touches)
            }
            Write::Batch(ops) => self.apply_batch(&ops, &[]),
            Write::Links(LinkWrite::Batch { ops, links }) => self.apply_batch(&ops, &links),
            Write::Links(LinkWrite::Upload(upload)) => {
                let touches = upload.stage(&self.settings, &mut self.tables, &mut self.links);
                let mut applied = self.solve(touches);
                applied.answer.diagnosis = explain_uncovered(self);
                applied
            }
            Write::Upload { side, mut rows, gaps, keep_only, crs } => {
                self.give_fresh_ids(side, &mut rows, &gaps);
                let mut touches = self.stage_upload(side, rows, keep_only);
                anywhere::spare_placed(&self.settings, self.rows(Side::Ranges), &mut touches);
                let mut applied = self.solve(touches);
                applied.answer.diagnosis = explain_uncovered(self);
                applied.sets_crs = crs.is_some();
                self.crs = self.crs.take().or(crs);
                applied
            }
            Write::Configure(patch) => self.configure(&patch)?,
            Write::Adopt(improvement) => {
                let changes = match &mut self.solver {
                    Solver::Repair(engine) => engine.adopt(improvement),
                    Solver::Paper(_) => Changes::default(),
                };
                let mut applied = self.make_revision(Vec::new(), Some(changes));
                self.revision -= u64::from(applied.changes.is_empty());
                applied.answer.summary.revision = self.revision;
                applied
            }
        };
        if is_edit && self.revision > before {
            self.edited = self.revision;
        }
        Ok(applied)
    }

    fn apply_batch(&mut self, ops: &[Op], link_ops: &[(usize, LinkOp)]) -> Applied {
        let (touches, missing) = self.stage_ops(ops, link_ops);
        let mut applied = self.solve(touches);
        applied.answer.missing = Some(missing);
        applied
    }

    fn configure(&mut self, patch: &Patch) -> Result<Applied> {
        let old = self.settings;
        let new = patch.applied_to(old)?;
        if let Some(budget) = new.budget {
            check_affordable(budget, [self.repair("a budget")?.pinned_cost()])?;
        }
        if old.radius != new.radius {
            self.links.check_measured()?;
            self.links.follow_radius(&old, &new);
        }
        self.settings = new;
        if let (Solver::Repair(engine), Some(effort)) = (&mut self.solver, patch.effort) {
            engine.set_effort(effort.into());
        }
        if !patch.is_write() {
            return Ok(Applied::new(self.answer(Some(&Changes::default())), Changes::default()));
        }
        let touches = match (old.radius, self.settings.radius) {
            (Some(old), Some(new)) if old != new && self.settings.shape == Shape::Disk => {
                self.solver.siting().into_iter().for_each(|engine| engine.resize(new));
                self.stage_resize(old, new)
            }
            _ => Vec::new(),
        };
        let resized = self.run_engine(&touches);
        let changes = match &mut self.solver {
            Solver::Repair(engine) if new.goal() != old.goal() => {
                Some(compose(resized.unwrap_or_default(), engine.set_goal(new.goal())))
            }
            _ => resized,
        };
        Ok(self.make_revision(touches, changes))
    }

    /// Gives the radius `new` to the disks of radius `old`.
    fn stage_resize(&mut self, old: f64, new: f64) -> Vec<Touch> {
        let table = &mut self.tables[Side::Ranges as usize];
        let mut touches = Vec::new();
        for slot in Vec::from_iter(table.rows().occupied()) {
            if let Some(disk) = table.rows().item(slot as usize).resized(old, new) {
                table.replace(slot, &disk);
                touches.push(Touch { side: Side::Ranges, slot, present: true });
            }
        }
        touches
    }

    fn check(&self, write: &Write) -> Result<()> {
        if let Write::Single(Op { side, id, item: None, .. }) = write {
            self.find(*side, id)?;
        }
        if let Write::Links(links) = write {
            links.check(&self.settings, &self.tables, &self.links)?;
        }
        if let (Write::Upload { crs: Some(new), .. }, Some(old)) = (write, &self.crs)
            && new != old
        {
            return Err(Code::Overloaded.because(
                "another upload gave the instance its reference system while this file was read; \
                 nothing was changed, retry",
            ));
        }
        anywhere::check_write(&self.settings, write)?;
        let (candidates, demands) = (self.settings.candidate_side(), self.settings.demand_side());
        if self.settings.has_fixed_candidates()
            && self.table(demands).len() > 0
            && write.touches_side(candidates)
        {
            return Err(Code::FixedCandidates.because(format!(
                "with engine local the {0}s are fixed while the instance holds {1}s; write the \
                 {0}s first, or use engine repair or bootstrap",
                candidates.noun(),
                demands.noun()
            )));
        }
        match self.settings.budget {
            Some(budget) if write.touches_side(candidates) => {
                let before = self.repair("a budget")?.pinned_cost();
                check_affordable(
                    budget,
                    self.pinned_cost_changes(write).into_iter().chain([before]),
                )
            }
            _ => Ok(()),
        }
    }

    /// The cost of each pin that a write of candidates would make, and less that of each that it
    /// would replace or delete.
    fn pinned_cost_changes(&self, write: &Write) -> Vec<f64> {
        let side = self.settings.candidate_side();
        let table = self.table(side);
        let stored = |slot: u32| pinned_cost(&table.rows().item(slot as usize));
        let (mut changes, mut replaced) = (Vec::new(), HashSet::default());
        let mut put = |id: &str, item: Option<Item>| {
            changes.extend(item.as_ref().map(pinned_cost).filter(|&cost| cost > 0.0));
            replaced.extend(table.find(id).filter(|&slot| stored(slot) > 0.0));
        };
        if let Write::Upload { rows, keep_only, .. } = write {
            (0..rows.len()).for_each(|row| put(rows.id(row), Some(rows.item(row))));
            if let Some(spared) = keep_only {
                let spared = HashSet::from_iter(spared_slots(table.rows(), spared));
                let pins = table.rows().occupied().filter(|&slot| stored(slot) > 0.0);
                replaced.extend(pins.filter(|slot| !spared.contains(slot)));
            }
        } else {
            let ops = write.ops().iter().filter(|op| op.side == side);
            let last_ops: HashMap<_, _> = ops.map(|op| (op.id.as_str(), op.item.clone())).collect();
            last_ops.into_iter().for_each(|(id, item)| put(id, item));
        }
        changes.extend(replaced.into_iter().map(|slot| -stored(slot)));
        changes
    }

    /// Returns each slot's net fate, and the missing count.
    fn stage_ops(&mut self, ops: &[Op], link_ops: &[(usize, LinkOp)]) -> (Vec<Touch>, usize) {
        Staging::new(&self.settings, &mut self.tables, &mut self.links).run(ops, link_ops)
    }

    /// As [`Instance::stage_ops`]. It takes the rows so that they are freed before the solve.
    fn stage_upload(
        &mut self,
        side: Side,
        rows: Rows,
        keep_only: Option<Vec<String>>,
    ) -> Vec<Touch> {
        let table = &mut self.tables[side as usize];
        // Most uploads are a side's first, and need no lookup and no copy.
        if table.rows().len() == 0 {
            *table = Table::written(rows);
            return table
                .rows()
                .occupied()
                .map(|slot| Touch { side, slot, present: true })
                .collect();
        }
        let mut doomed = Vec::new();
        if let Some(spared) = keep_only {
            doomed.extend((0..table.rows().len()).map(|slot| table.rows().has_id(slot)));
            for slot in spared_slots(table.rows(), &spared) {
                doomed[slot as usize] = false;
            }
        }
        table.reserve(rows.len());
        let mut touches = Vec::new();
        for row in 0..rows.len() {
            let (id, item) = (rows.id(row), rows.item(row));
            let (slot, differs) = match table.find(id) {
                Some(slot) => (slot, table.replace(slot, &item)),
                None => (table.insert(id, &item), true),
            };
            table.set_properties(slot, rows.properties(row));
            if let Some(doomed) = doomed.get_mut(slot as usize) {
                *doomed = false;
            }
            if differs {
                touches.push(Touch { side, slot, present: true });
            }
        }
        let doomed = (0..).zip(doomed).filter(|&(_, doomed)| doomed);
        touches.extend(doomed.map(|(slot, _)| Touch { side, slot, present: false }));
        touches
    }

    /// Names each row that has no id after this write's revision and its number in the file: `p3_17`.
    fn give_fresh_ids(&self, side: Side, rows: &mut Rows, gaps: &[u32]) {
        if (0..rows.len()).all(|row| rows.has_id(row)) {
            return;
        }
        let mut given = IdIndex::default();
        rows.occupied().for_each(|row| given.insert(rows, row));
        let letter = &side.noun()[..1];
        for row in 0..rows.len() {
            if rows.has_id(row) {
                continue;
            }
            let number = row + 1 + gaps.partition_point(|&gap| gap as usize <= row);
            let stem = format!("{letter}{}_{number}", self.revision + 1);
            let mut id = stem.clone();
            for attempt in 2.. {
                if self.table(side).find(&id).or_else(|| given.find(rows, &id)).is_none() {
                    break;
                }
                id = format!("{stem}_{attempt}");
            }
            rows.set(row, &id, &rows.item(row));
        }
    }

    fn solve(&mut self, touches: Vec<Touch>) -> Applied {
        let changes = self.run_engine(&touches);
        self.make_revision(touches, changes)
    }

    fn run_engine(&mut self, touches: &[Touch]) -> Option<Changes> {
        let rows = self.tables.each_ref().map(|table| table.rows());
        let settings = &self.settings;
        let relinked = (settings.shape == Shape::Table)
            .then(|| self.links.settle(settings, rows[settings.demand_side() as usize], touches));
        let touches = relinked.as_deref().unwrap_or(touches);
        self.solver.engine_mut().apply(&Source { settings, rows, links: &self.links, touches })
    }

    fn make_revision(&mut self, mut touches: Vec<Touch>, changes: Option<Changes>) -> Applied {
        let changes = self.publish_sites(&mut touches).or(changes);
        self.revision += 1;
        let answer = self.answer(changes.as_ref());
        for touch in touches.iter().filter(|touch| !touch.present) {
            self.tables[touch.side as usize].remove(touch.slot);
        }
        let changes = changes.filter(|_| matches!(self.solver, Solver::Repair(_)));
        let relabelled = self.tables.each_mut().map(|table| table.take_relabelled());
        let links = self.links.take_edits();
        Applied { touches, links, relabelled, ..Applied::new(answer, changes.unwrap_or_default()) }
    }

    pub(super) fn answer(&self, changes: Option<&Changes>) -> Answer {
        let rows = self.rows(self.settings.candidate_side());
        let ids = |handles: &[CandidateHandle]| {
            let mut ids: Vec<_> = handles.iter().map(|handle| rows.id(handle.0 as usize)).collect();
            ids.sort_unstable();
            Ids::from_iter(ids)
        };
        let (added, removed) = changes
            .filter(|changes| changes.added.len() + changes.removed.len() <= MAX_REPORTED_CHANGES)
            .map(|changes| (ids(&changes.added), ids(&changes.removed)))
            .unzip();
        let placed = self.settings.places_sites().then(|| {
            let listed = changes.filter(|_| added.is_some());
            listed.map(|changes| anywhere::in_full(&self.settings, rows, &changes.added))
        });
        Answer { summary: self.summary(), added, removed, placed, missing: None, diagnosis: None }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::{BTreeMap, BTreeSet};

    use super::*;
    use crate::instance::{Image, List, Page, properties, testing};

    fn ids(instance: &Instance, list: List) -> BTreeSet<String> {
        let listing = instance.list(list, &Page::default()).unwrap();
        (0..listing.rows.len()).map(|row| listing.rows.id(row).to_owned()).collect()
    }

    #[test]
    fn a_batch_equals_its_ops_applied_in_order() {
        let settings = testing::settings(r#"{"shape": "square", "side": 2}"#);
        let (mut instance, _) = Instance::restore(Image::empty(settings));
        let (mut model, mut chosen) = (BTreeMap::new(), BTreeSet::new());
        let mut random = fastrand::Rng::with_seed(5);
        for revision in 1..=500 {
            let (mut ops, mut missing) = (Vec::new(), 0);
            for _ in 0..random.usize(..12) {
                let (side, id) = (random.usize(..2), random.u8(..6).to_string());
                let place = [random.u8(..4), random.u8(..4)].map(f64::from);
                let mut op = testing::put(Side::BOTH[side], &id, &place);
                op.item = op.item.filter(|_| random.u8(..3) > 0);
                if op.item.is_some() && random.bool() {
                    op.properties = format!("{{\"n\":{}}}", random.u16(..));
                }
                match op.item.clone() {
                    Some(item) => _ = model.insert((side, id), (item, op.properties.clone())),
                    None => missing += usize::from(model.remove(&(side, id)).is_none()),
                }
                ops.push(op);
            }
            let write = Write::Batch(ops);
            assert_eq!(instance.item_count_after(&write), model.len());
            let bytes: usize = model.values().map(|(_, properties)| properties.len()).sum();
            assert_eq!(properties::bytes_after(&instance, &write), bytes);
            let answer = instance.apply(write).unwrap().answer;
            assert_eq!((answer.summary.revision, answer.missing), (revision, Some(missing)));
            assert_eq!(instance.item_count(), model.len());
            assert_eq!(instance.property_bytes(), bytes);
            for ((side, id), (item, properties)) in &model {
                let (side, table) = (Side::BOTH[*side], &instance.tables[*side]);
                assert_eq!(instance.item(side, id).unwrap().rows.item(0), *item);
                assert_eq!(table.rows().properties(table.find(id).unwrap() as usize), properties);
            }
            answer.removed.unwrap().iter().for_each(|id| assert!(chosen.remove(id)));
            answer.added.unwrap().iter().for_each(|id| assert!(chosen.insert(id.to_owned())));
            assert_eq!(ids(&instance, List::Solution), chosen);
        }
    }

    #[test]
    fn fresh_ids_avoid_those_of_the_instance_and_of_the_file() {
        let settings = testing::settings(r#"{"shape": "interval"}"#);
        let (mut instance, _) = Instance::restore(Image::empty(settings));
        instance.apply(Write::Single(testing::put(Side::Points, "p2_1", &[0.0]))).unwrap();
        let [mut rows, _] = Image::empty(settings).rows;
        ["", "", "p2_2"].into_iter().for_each(|id| rows.push(id, &Item::default()));
        instance.apply(Write::upload(Side::Points, rows)).unwrap();
        let expected = ["p2_1", "p2_1_2", "p2_2", "p2_2_2"].map(String::from);
        assert_eq!(ids(&instance, List::Items(Side::Points)), expected.into());
    }
}
