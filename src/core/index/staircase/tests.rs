use std::cmp::Reverse;
use std::ops::ControlFlow;

use fastrand::Rng;

use super::*;

#[test]
fn keys_keep_the_order_and_mirror_by_negation() {
    let values = [-1e100, -2.5, -5e-324, 0.0, 5e-324, 0.1, 1.0, 1e100];
    assert!(values.map(key).is_sorted_by(|a, b| a < b));
    for value in values {
        assert_eq!(coordinate(key(value)).to_bits(), value.to_bits());
        assert_eq!(key(-value), -key(value));
    }
}

#[test]
fn every_search_matches_a_scan_as_the_tree_grows_and_shrinks() {
    for seed in 0..24 {
        let random = &mut Rng::with_seed(seed);
        let span = [4, 30, 1000][seed as usize % 3];
        let band = [span, span / 10][seed as usize / 3 % 2];
        let candidate_share = [0.02, 0.4][seed as usize / 6 % 2];
        let (mut sites, mut tree) = (Vec::new(), Staircase::default());
        let mut servable = ServableCount::default();
        for handle in 0..1400 {
            if sites.is_empty() || random.f64() < if handle < 600 { 0.9 } else { 0.15 } {
                let x = random.i64(-span..=span);
                let site = Site { x, y: x + random.i64(-band..=band), handle };
                let role =
                    if random.f64() < candidate_share { Role::Candidate } else { Role::Demand };
                sites.push((role, site));
                tree.set(role, site, true);
                servable.update(&tree, (role, site), true);
            } else {
                let (role, site) = sites.swap_remove(random.usize(..sites.len()));
                tree.set(role, site, false);
                servable.update(&tree, (role, site), false);
            }
            if seed >= 12 && handle % 211 == 0 {
                tree = Staircase::new(sites.iter().copied());
            }
            if handle % 5 == 0 {
                assert_eq!(servable, ServableCount::of(&tree));
                tree.assert_holds(sites.iter().copied());
                check_searches(&tree, &sites, [(); 4].map(|()| random.i64(-span - 1..=span + 1)));
            }
        }
    }
}

fn check_searches(tree: &Staircase, sites: &[(Role, Site)], [x, east, low, high]: [Key; 4]) {
    let of = |role| sites.iter().filter(move |site| site.0 == role).map(|site| site.1);
    let candidates: Vec<_> = of(Role::Candidate).collect();
    let servable = |demand: &Site| candidates.iter().any(|candidate| candidate.serves(*demand));
    let rank = |site: &Site| (site.y, Reverse(site.x), site.handle);
    let sorted = |mut sites: Vec<Site>| {
        sites.sort();
        sites
    };

    assert_eq!(tree.topmost(x), of(Role::Candidate).filter(|c| c.x <= x).max_by_key(rank));
    let high_enough = of(Role::Candidate).filter(|candidate| candidate.y >= low);
    assert_eq!(tree.westmost(low), high_enough.max_by_key(|c| (Reverse(c.x), rank(c))));
    let last = tree.last_height(|y| y <= low);
    assert!(last <= Some(low) && last >= sites.iter().map(|s| s.1.y).filter(|&y| y <= low).max());

    for high in [high, FAR] {
        for among in [Among::Servable, Among::From(x)] {
            let counted = of(Role::Demand).filter(|demand| (low..=high).contains(&demand.y));
            let counted = counted.filter(|demand| match among {
                Among::Servable => servable(demand),
                Among::From(x) => demand.x >= x,
            });
            assert_eq!(tree.least_x(low..=high, among), counted.clone().map(|d| d.x).min());
            let highest = counted.filter(|demand| demand.x < east).max_by_key(rank);
            assert_eq!(tree.highest(low..=high, among, east), highest);
        }
    }

    let mut found = Vec::new();
    tree.unservable(|demand| found.push(demand));
    assert_eq!(ServableCount::of(tree).get(), of(Role::Demand).filter(servable).count());
    let before = tree.root.as_ref().map_or(0, |root| root.demands_before(x));
    assert_eq!(before, of(Role::Demand).filter(|demand| demand.x < x).count());
    assert_eq!(tree.is_feasible(), found.is_empty());
    assert_eq!(sorted(found), sorted(of(Role::Demand).filter(|d| !servable(d)).collect()));
    let mut found = Vec::new();
    tree.demands_in(x..=east, low..=high, |demand| {
        found.push(demand);
        ControlFlow::Continue(())
    });
    let inside = |d: &Site| (x..=east).contains(&d.x) && (low..=high).contains(&d.y);
    assert_eq!(sorted(found), sorted(of(Role::Demand).filter(inside).collect()));
}
