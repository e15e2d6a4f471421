//! What we write, we read back unchanged.

use super::list::Format;
use super::*;
use crate::instance::{Image, Instance, List, Op, Page, Schema, Side, Write, testing};

const AWKWARD_IDS: [&str; 20] = [
    "=1+1",
    "'=1+1",
    "''-",
    "'plain",
    "+1",
    "-5",
    "@home",
    " =2",
    "\tx",
    " padded ",
    "a;=1+1",
    "a,b",
    "\"quoted\"",
    " \"both\" ",
    "two\r\nlines",
    "007",
    "=\"007\"",
    "<script>",
    "日本",
    "\u{feff}mark",
];

fn instance(settings: &str, random: &mut fastrand::Rng) -> Instance {
    let settings = testing::settings(settings);
    let mut ops: Vec<_> = (0..600).map(|_| testing::random_op(&settings, random)).collect();
    for (side, id) in Side::BOTH.into_iter().flat_map(|side| AWKWARD_IDS.map(|id| (side, id))) {
        let item = testing::random_item(&Schema::new(&settings, side), random);
        ops.push(Op::new(side, id.into(), Some(item)));
    }
    let (mut instance, _) = Instance::restore(Image::empty(settings));
    instance.apply(testing::batch(&settings, ops, random)).unwrap();
    instance
}

fn spell(instance: &Instance, list: List, format: Format) -> Vec<u8> {
    list::write(instance.list(list, &Page::default()).unwrap(), format).flatten().collect()
}

#[test]
fn every_list_uploads_as_the_items_that_it_came_from() {
    let mut random = fastrand::Rng::with_seed(9);
    for settings in testing::REPAIR_SETTINGS {
        let instance = instance(settings, &mut random);
        for list in [List::Items(Side::Points), List::Items(Side::Ranges), List::Solution] {
            let listing = instance.list(list, &Page::default()).unwrap();
            let row = |row| (listing.rows.id(row as usize), listing.rows.item(row as usize));
            let expected: Vec<_> = listing.order().into_iter().map(row).collect();
            for format in Format::ALL
                .into_iter()
                .filter(|it| *it != Format::Geojson || listing.schema.is_planar())
            {
                let options = upload::Options { max_rows: 1000, ..Default::default() };
                let upload::Upload { rows, .. } =
                    upload::read(&listing.schema, &spell(&instance, list, format), &options)
                        .unwrap();
                let read: Vec<_> =
                    (0..rows.len()).map(|row| (rows.id(row), rows.item(row))).collect();
                assert_eq!(read, expected, "{settings} {list:?} {format:?}");
            }
        }
    }
}

#[test]
fn no_id_starts_a_formula_in_a_spreadsheet() {
    let instance = instance(r#"{"shape": "square", "side": 6}"#, &mut fastrand::Rng::with_seed(10));
    let file = spell(&instance, List::Assignment, Format::Csv);
    for record in csv::Reader::from_reader(&file[..]).records() {
        for cell in &record.unwrap() {
            assert!(
                !cell.trim_start_matches(' ').starts_with(['=', '+', '-', '@', '\t', '\r']),
                "{cell}"
            );
        }
    }
    assert!(String::from_utf8(file).unwrap().contains("\"a;=1+1\""));
}

#[test]
fn a_snapshot_comes_back_whole_or_not_at_all() {
    let mut random = fastrand::Rng::with_seed(11);
    for settings in testing::REPAIR_SETTINGS {
        let instance = instance(settings, &mut random);
        let file: Vec<u8> = snapshot::write(instance.image()).flatten().collect();
        let image = snapshot::read(&file[..], |_| Ok(())).unwrap();
        let (restored, exact) = Instance::restore(Image { revision: 1, ..image });
        assert!(exact, "{settings}");
        assert_eq!(testing::contents(&restored), testing::contents(&instance), "{settings}");
        for _ in 0..20 {
            assert!(snapshot::read(&file[..random.usize(..file.len() - 1)], |_| Ok(())).is_err());
        }
    }
}

/// Names that an upload would read as a field, or as saying something of one.
const AWKWARD_NAMES: &str = "id ID x y lat lon Latitude cost weight Weight population pinned need \
    radius radius_km radius_unit r lo start end_time timezone date NS lat_min opens west geometry wkt \
    location multiplicity served_by assigned properties properties.lat type coordinates features crs \
    =1+1 @sum a;=b a,b \"q\" chrom name";

fn with_properties(settings: &str, names: &[String], random: &mut fastrand::Rng) -> Instance {
    let settings = testing::settings(settings);
    let mut ops: Vec<_> = (0..30).map(|_| testing::random_op(&settings, random)).collect();
    ops.retain(|op| op.item.is_some());
    let usual = ["12.5", "-3", "S", "km", "+02:00", "POINT (1 2)", "", "2026-03-31"];
    let any_value = |_| match random.bool() {
        true => usual[random.usize(..usual.len())],
        false => AWKWARD_IDS[random.usize(..AWKWARD_IDS.len())],
    };
    let values: Vec<_> = names.iter().map(any_value).collect();
    for op in &mut ops {
        let mut builder = properties::Builder::default();
        names.iter().zip(&values).for_each(|(name, value)| builder.text(name, value));
        op.properties = builder.finish().unwrap();
    }
    let (mut instance, _) = Instance::restore(Image::empty(settings));
    instance.apply(Write::Batch(ops)).unwrap();
    instance
}

#[test]
fn a_list_uploads_with_its_properties_whatever_they_are_called() {
    let mut random = fastrand::Rng::with_seed(12);
    let mut awkward: Vec<_> =
        AWKWARD_NAMES.split(' ').chain(["", " x"]).map(String::from).collect();
    let many: Vec<_> = (0..1001).map(|number| format!("{number}")).collect();
    // The sites that the server places have no properties.
    let given = testing::REPAIR_SETTINGS.iter().filter(|it| !it.contains("anywhere"));
    for (round, settings) in given.cycle().take(34).enumerate() {
        random.shuffle(&mut awkward);
        let names = match round {
            0..15 => &awkward[..],
            33 => &many[..],
            _ => &awkward[..random.usize(1..8)],
        };
        let instance = with_properties(settings, names, &mut random);
        for list in [List::Items(Side::Points), List::Solution] {
            let listing = instance.list(list, &Page::default()).unwrap();
            let stored = instance.rows(listing.schema.side);
            let stored = stored.occupied().next().map_or("", |it| stored.properties(it as usize));
            let is_possible = |it: &Format| *it != Format::Geojson || listing.schema.is_planar();
            for format in Format::ALL.into_iter().filter(is_possible) {
                let options = upload::Options {
                    max_rows: 1000,
                    keep: upload::Keep::All,
                    format: (format == Format::Ndjson).then_some(upload::Format::Ndjson),
                    ..Default::default()
                };
                let file = spell(&instance, list, format);
                let about = format!("{settings}\n{:.2000}", String::from_utf8_lossy(&file));
                let rows = upload::read(&listing.schema, &file, &options).expect(&about).rows;
                assert_eq!(rows.len(), listing.rows.len(), "{about}");
                for (row, old) in listing.order().into_iter().map(|it| it as usize).enumerate() {
                    assert_eq!(rows.id(row), listing.rows.id(old), "{about}");
                    assert_eq!(rows.item(row), listing.rows.item(old), "{about}");
                    assert_eq!(rows.properties(row), stored, "{about}");
                }
            }
        }
    }
}

#[test]
fn no_property_or_header_starts_a_formula_in_a_spreadsheet() {
    let names = AWKWARD_IDS.map(String::from);
    let mut random = fastrand::Rng::with_seed(13);
    for _ in 0..5 {
        let instance = with_properties(r#"{"shape": "square", "side": 60}"#, &names, &mut random);
        let page = Page { with_properties: true, ..Page::default() };
        let listing = instance.list(List::Assignment, &page).unwrap();
        let file: Vec<u8> = list::write(listing, Format::Csv).flatten().collect();
        for record in csv::ReaderBuilder::new().has_headers(false).from_reader(&file[..]).records()
        {
            for cell in &record.unwrap() {
                let runs =
                    cell.trim_start_matches(' ').starts_with(['=', '+', '-', '@', '\t', '\r']);
                assert!(!runs || matches!(cell, "-3" | "-5"), "{cell}");
            }
        }
    }
}
