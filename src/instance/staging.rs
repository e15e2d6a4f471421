//! Writes a list of ops to the tables and the links, in order, and finds each slot's net fate.
//!
//! A deleted item keeps its slot until the engine has run. So an id that is deleted and put again is
//! one move, and no slot stands for two ids within a write.

use foldhash::HashMap;

use super::links::{Distance, Link, LinkOp, Links};
use super::table::Table;
use super::{Item, Op, Settings, Side, Touch};

struct Fate {
    touch: Touch,
    existed: bool,
    differs: bool,
}

pub struct Staging<'a> {
    settings: &'a Settings,
    tables: &'a mut [Table; 2],
    links: &'a mut Links,
    fates: Vec<Fate>,
    fate_of: HashMap<(Side, u32), usize>,
    missing: usize,
}

impl<'a> Staging<'a> {
    pub fn new(settings: &'a Settings, tables: &'a mut [Table; 2], links: &'a mut Links) -> Self {
        Self { settings, tables, links, fates: Vec::new(), fate_of: HashMap::default(), missing: 0 }
    }

    /// Each link op comes with the number of `ops` before it. Returns the touches, and how many
    /// deletions found nothing.
    pub fn run(mut self, ops: &[Op], link_ops: &[(usize, LinkOp)]) -> (Vec<Touch>, usize) {
        self.fates.reserve(ops.len());
        self.fate_of.reserve(ops.len());
        let mut done = 0;
        for &(before, ref link_op) in link_ops {
            ops[done..before].iter().for_each(|op| self.item_op(op));
            done = before;
            self.link_op(link_op);
        }
        ops[done..].iter().for_each(|op| self.item_op(op));

        let mut touches = Vec::with_capacity(self.fates.len());
        for Fate { touch, existed, differs } in self.fates {
            if !touch.present && !existed {
                self.tables[touch.side as usize].remove(touch.slot);
            } else if differs || !touch.present {
                touches.push(touch);
            }
        }
        (touches, self.missing)
    }

    fn item_op(&mut self, Op { side, id, item, properties }: &Op) {
        match item {
            Some(item) => _ = self.put(*side, id, item, properties),
            None => self.delete(*side, id),
        }
    }

    fn put(&mut self, side: Side, id: &str, item: &Item, properties: &str) -> u32 {
        let table = &mut self.tables[side as usize];
        let (slot, existed, differs) = match table.find(id) {
            Some(slot) => (slot, true, table.replace(slot, item)),
            None => (table.insert(id, item), false, true),
        };
        table.set_properties(slot, properties);
        let fate = self.fate(side, slot, existed);
        fate.touch.present = true;
        fate.differs |= differs;
        slot
    }

    fn delete(&mut self, side: Side, id: &str) {
        let Some(slot) = self.find(side, id) else { return self.missing += 1 };
        self.fate(side, slot, true).touch.present = false;
        self.links.cut(self.settings, side, slot);
    }

    fn link_op(&mut self, op: &LinkOp) {
        let link = match op.distance {
            Some(distance) => {
                let [point, range] = Side::BOTH.map(|side| {
                    let id = &op.ids[side as usize];
                    self.find(side, id).unwrap_or_else(|| self.put(side, id, &Item::nowhere(), ""))
                });
                Link { point, range, distance }
            }
            None => match op.slots(self.tables) {
                Some((point, range)) if self.links.rows().distance(point, range).is_link() => {
                    Link { point, range, distance: Distance::NO_LINK }
                }
                _ => return self.missing += 1,
            },
        };
        self.links.set(self.settings, std::slice::from_ref(&link).into());
    }

    /// The slot of an item that is there, and that no op so far has deleted.
    fn find(&self, side: Side, id: &str) -> Option<u32> {
        let slot = self.tables[side as usize].find(id)?;
        self.fate_of
            .get(&(side, slot))
            .is_none_or(|&at| self.fates[at].touch.present)
            .then_some(slot)
    }

    fn fate(&mut self, side: Side, slot: u32, existed: bool) -> &mut Fate {
        let at = *self.fate_of.entry((side, slot)).or_insert(self.fates.len());
        if at == self.fates.len() {
            let touch = Touch { side, slot, present: true };
            self.fates.push(Fate { touch, existed, differs: false });
        }
        &mut self.fates[at]
    }
}
