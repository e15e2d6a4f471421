//! A table against a plain map of its links, after every kind of write.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;

use super::*;
use crate::instance::settings::Radius;
use crate::instance::{
    Image, Instance, Item, List, Note, Op, Page, Patch, Rows, Schema, Settings, Side, Write,
    testing,
};

#[derive(Default)]
struct Model {
    ids: [BTreeSet<String>; 2],
    links: BTreeMap<[String; 2], Distance>,
}

impl Model {
    /// Each of these returns whether it was a deletion that found nothing.
    fn item(&mut self, Op { side, id, item, .. }: &Op) -> bool {
        if item.is_some() {
            self.ids[*side as usize].insert(id.clone());
            return false;
        }
        self.links.retain(|ids, _| ids[*side as usize] != *id);
        !self.ids[*side as usize].remove(id)
    }

    fn link(&mut self, LinkOp { ids, distance }: &LinkOp) -> bool {
        let was_there = self.links.remove(ids).is_some();
        let Some(distance) = *distance else { return !was_there };
        (0..2).for_each(|side| _ = self.ids[side].insert(ids[side].clone()));
        self.links.extend(distance.is_link().then(|| (ids.clone(), distance)));
        false
    }

    fn check(&self, instance: &Instance, random: &mut Rng) {
        let (status, settings) = (instance.status(), instance.settings());
        assert_eq!([status.points, status.ranges], self.ids.each_ref().map(BTreeSet::len));
        assert_eq!(status.links, self.links.len());
        assert_eq!(paged(instance, random.usize(1..60)), Vec::from_iter(self.links.clone()));

        let list = |list| instance.list(list, &Page::default()).unwrap();
        let ids =
            |rows: Rows| BTreeSet::from_iter((0..rows.len()).map(|at| rows.id(at).to_owned()));
        let (chosen, uncovered) = (ids(list(List::Solution).rows), ids(list(List::Uncovered).rows));
        let (assignment, demand) = (list(List::Assignment), settings.demand_side() as usize);
        let mut needed = BTreeSet::new();
        for row in 0..assignment.rows.len() {
            let id = assignment.rows.id(row);
            let near = self.links.iter().filter(|(ids, distance)| {
                ids[demand] == id && distance.stated() <= settings.radius.or(Some(f64::MAX))
            });
            let mut servers = Vec::from_iter(near.map(|(ids, it)| (*it, &ids[1 - demand])));
            assert_eq!(uncovered.contains(id), servers.is_empty(), "{id}");
            servers.retain(|server| chosen.contains(server.1));
            assert_eq!(uncovered.contains(id), servers.is_empty(), "{id} is not served");
            needed.extend(servers.first().filter(|_| servers.len() == 1).map(|it| it.1.clone()));
            let notes = Vec::from_iter(assignment.notes(row).map(|note| note.1));
            match (servers.iter().min_by(|a, b| a.partial_cmp(b).unwrap()), &notes[..]) {
                (None, [Note::Null, Note::Null]) => {}
                (Some((distance, id)), [Note::Id(server), Note::Number(given)]) => {
                    assert_eq!((id.as_str(), distance.stated()), (*server, Some(*given)));
                }
                other => panic!("{other:?}"),
            }
        }
        assert_eq!(needed, chosen, "a chosen candidate is idle");
    }
}

fn paged(instance: &Instance, limit: usize) -> Vec<([String; 2], Distance)> {
    let (mut all, mut page) = (Vec::new(), Page { limit: Some(limit), ..Page::default() });
    loop {
        let mut listing = instance.list_links(&page).unwrap();
        listing.sort();
        all.extend(listing.links.iter().map(|it| (listing.ids(it).map(String::from), it.distance)));
        if listing.next.is_none() {
            return all;
        }
        assert_eq!(listing.links.len(), limit);
        page.after = listing.next;
    }
}

fn id(random: &mut Rng, most: u8) -> String {
    format!("{}{}", random.u8(..most), ["", "/%2F"][random.usize(..2)])
}

fn item_op(random: &mut Rng, most: u8) -> Op {
    let side = Side::BOTH[random.usize(..2)];
    Op {
        side,
        id: id(random, most),
        item: random.bool().then(Item::nowhere),
        properties: String::new(),
    }
}

fn link_op(random: &mut Rng, most: u8) -> LinkOp {
    let distance = match random.u8(..8) {
        0 | 1 => None,
        2 => Some(Distance::NO_LINK),
        _ => Distance::new(random.u8(..9).into()).ok(),
    };
    LinkOp { ids: [id(random, most), id(random, most)], distance }
}

fn batch(model: &mut Model, random: &mut Rng, most: u8) -> (Write, Option<usize>) {
    let (mut ops, mut links, mut missing) = (Vec::new(), Vec::new(), 0);
    for _ in 0..random.usize(..20) {
        missing += usize::from(if random.u8(..4) == 0 {
            ops.push(item_op(random, most));
            model.item(&ops[ops.len() - 1])
        } else {
            links.push((ops.len(), link_op(random, most)));
            model.link(&links[links.len() - 1].1)
        });
    }
    (Write::Links(LinkWrite::Batch { ops, links }), Some(missing))
}

fn link_upload(model: &mut Model, random: &mut Rng, most: u8) -> Write {
    let ops = (0..random.usize(..150)).map(|_| link_op(random, most));
    let given = BTreeMap::from_iter(ops.filter_map(|op| Some((op.ids, op.distance?))));
    let keep_only = random.bool().then(|| Vec::from_iter(model.links.keys().step_by(9).cloned()));
    if let Some(spared) = &keep_only {
        model.links.retain(|ids, _| spared.contains(ids));
    }
    let ids =
        [0, 1].map(|side| Vec::from_iter(BTreeSet::from_iter(given.keys().map(|it| &it[side]))));
    let mut links = Vec::new();
    for (pair, &distance) in given.iter().rev() {
        model.link(&LinkOp { ids: pair.clone(), distance: Some(distance) });
        let [point, range] =
            [0, 1].map(|side| ids[side].binary_search(&&pair[side]).unwrap() as u32);
        links.push(Link { point, range, distance });
    }
    Write::Links(LinkWrite::Upload(LinkUpload {
        ids: ids.map(FromIterator::from_iter),
        links,
        keep_only,
    }))
}

/// Replaces one side by most of its items.
fn item_upload(model: &mut Model, settings: &Settings, random: &mut Rng) -> Write {
    let side = Side::BOTH[random.usize(..2)];
    let mut rows = Rows::new(&Schema::new(settings, side));
    for id in model.ids[side as usize].clone() {
        match random.u8(..5) {
            0 => _ = model.item(&Op { side, id, item: None, properties: String::new() }),
            _ => rows.push(&id, &Item::nowhere()),
        }
    }
    testing::replacement(side, rows)
}

#[test]
fn a_table_agrees_with_a_map_of_its_links() {
    let random = &mut Rng::with_seed(3);
    for (problem, most) in [("cover", 2), ("cover", 20), ("hitting", 2), ("hitting", 20)] {
        let settings = testing::settings(&format!(
            r#"{{"shape": "table", "problem": "{problem}", "effort": "low"}}"#
        ));
        let (mut instance, mut model) =
            (Instance::restore(Image::empty(settings)).0, Model::default());
        let mut logged = LinkRows::default();
        for _ in 0..150 {
            let (write, missing) = match random.u8(..12) {
                0 => (link_upload(&mut model, random, most), None),
                1 => (item_upload(&mut model, &settings, random), None),
                2 => {
                    let radius = Some(Radius::Number(random.u8(1..9).into()));
                    (Write::Configure(Patch { radius, ..Patch::default() }), None)
                }
                _ => batch(&mut model, random, most),
            };
            let bounds = (instance.item_count_after(&write), instance.detail_count_after(&write));
            let applied = instance.apply(write).unwrap();
            assert_eq!(applied.answer.missing, missing);
            assert!(instance.item_count() <= bounds.0 && instance.detail_count() <= bounds.1);
            model.check(&instance, random);

            applied
                .links
                .chunk_by(Link::precedes_in_run)
                .for_each(|run| logged.set_run(run, |_, _| {}));
            assert!(logged.iter().eq(instance.image().links.iter()), "the log leads elsewhere");
            if random.u8(..20) == 0 {
                let is_exact;
                (instance, is_exact) = Instance::restore(instance.image());
                assert!(is_exact);
            }
        }
    }
}
