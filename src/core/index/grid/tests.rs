use fastrand::Rng;

use super::*;
use crate::core::geometry::{Disk, Point, Rectangle, Shape};

/// Ties, both signs, and magnitudes from tiny to huge.
fn rectangle(random: &mut Rng, wild: bool) -> Rectangle {
    let mut number = || {
        let scale =
            if wild { [1.0, 0.1, 1e-200, 1e-3, 1e9, 1e99][random.usize(0..6)] } else { 1.0 };
        f64::from(random.i32(-4..5)) * scale
    };
    let min = Point { x: number(), y: number() };
    Rectangle { min, max: Point { x: min.x + number().max(0.0), y: min.y + number().max(0.0) } }
}

fn handles<'a>(entries: impl IntoIterator<Item = &'a Entry<Rectangle>>) -> Vec<u32> {
    let mut handles: Vec<_> = entries.into_iter().map(|entry| entry.handle).collect();
    handles.sort();
    handles
}

#[test]
fn a_grid_answers_like_a_list_after_every_update() {
    for seed in 0..12 {
        let (random, wild) = (&mut Rng::with_seed(seed), seed % 2 == 0);
        let mut grid = Grid::<Rectangle, 6>::default();
        let mut list = Vec::new();
        let mut next = 0..;
        for step in 0..900 {
            if random.u32(0..10) < if step < 300 { 7 } else { 1 } {
                let count = if random.u32(0..40) == 0 { 60 } else { 1 };
                let item = rectangle(random, wild);
                let entries = Vec::from_iter(next.by_ref().take(count).map(|handle| {
                    let item = if random.bool() { item } else { rectangle(random, wild) };
                    Entry { item, handle }
                }));
                list.extend(&entries);
                grid.extend(entries);
            } else if !list.is_empty() {
                let entry: Entry<_> = list.swap_remove(random.usize(..list.len()));
                grid.remove(&entry.item, entry.handle);
            }
            grid.assert_consistent();
            assert_eq!(handles(grid.iter()), handles(&list));

            let hull = Hull::of(&rectangle(random, wild));
            let region = hull.bounds;
            let meets = |item: &Rectangle| item.bounds().meets(&region);
            let expected = handles(list.iter().filter(|entry| meets(&entry.item)));
            let mut found = grid.filter(&hull, meets);
            found.sort();
            assert_eq!(found, expected);

            let distance = |entry: &Entry<Rectangle>| entry.item.bounds().distance(&region.min);
            let mut distances: Vec<_> = list.iter().map(distance).collect();
            distances.sort_by(f64::total_cmp);
            distances.truncate(5);
            let nearest = grid.nearest(&region.min, 5, |_| true);
            assert_eq!(nearest.into_iter().map(distance).collect::<Vec<_>>(), distances);
            let near = grid.cells_near(&region.min, 5).concat();
            assert!(near.len() >= distances.len() && near.len() < 5 + 6);
            assert!(grid.iter().filter(|entry| near.contains(entry)).eq(&near));
        }
    }
}

#[test]
fn sorted_arrivals_and_duplicates_keep_the_tree_shallow() {
    fn depth(grid: &Grid<Point, 4>, at: usize) -> usize {
        let Content::Halves(_, first) = grid.nodes[at].content else { return 0 };
        1 + depth(grid, first as usize).max(depth(grid, first as usize + 1))
    }
    for step in [1.0, -0.3, 0.0] {
        let mut grid = Grid::default();
        for handle in 0..4096 {
            let item = Point { x: 5.0 + step * f64::from(handle), y: 1.0 };
            grid.insert(Entry { item, handle });
        }
        assert!(depth(&grid, 0) <= 14, "depth {} at step {step}", depth(&grid, 0));
    }
}

#[test]
fn a_sieve_names_every_box_that_meets_the_query_and_few_others() {
    let random = &mut Rng::with_seed(1);
    for round in 0..400 {
        let wild = round % 2 == 0;
        let count = [0, 1, 2, 128][round / 2 % 4];
        let boxes: Vec<_> = (0..count).map(|_| rectangle(random, wild).bounds()).collect();
        let sieve = Sieve::<_, 2>::within(Bounds::spanning(boxes.clone()), boxes.iter().copied());
        let query = rectangle(random, wild).bounds();
        let mut near = Vec::new();
        sieve.near(&query).for_each(|index| near.push(index));
        let meeting: Vec<_> = (0..count).filter(|&index| boxes[index].meets(&query)).collect();
        assert!(meeting.iter().all(|index| near.contains(index)));
        assert!(wild || count < 128 || near == meeting, "slabs are finer than whole numbers here");
        assert_eq!(sieve.touches(&query), !near.is_empty());
    }
}

#[test]
fn a_hull_of_disks_keeps_every_point_inside_and_rules_out_corners() {
    let random = &mut Rng::with_seed(2);
    for _ in 0..20_000 {
        let far = 10f64.powi(random.i32(0..12));
        let mut near =
            |reach: f64| Point { x: far + reach * random.f64(), y: reach * random.f64() - far };
        let disks = [1.0, 2.5].map(|radius| Disk { centre: near(1.0), radius });
        let (sin, cos) = (7.0 * random.f64()).sin_cos();
        let Disk { centre, radius } = disks[random.usize(..2)];
        let rim = Point { x: centre.x + radius * cos, y: centre.y + radius * sin };
        let is_inside = disks.iter().any(|disk| disk.contains(&rim));
        assert!(!is_inside || Hull::spanning(&disks).may_meet(&Hull::of(&rim)));
    }
    let disk = Disk { centre: Point { x: 0.0, y: 0.0 }, radius: 1.0 };
    assert!(!Hull::of(&disk).may_meet(&Hull::of(&Point { x: 0.71, y: 0.71 })));
}
