//! The formats that are not plain text, on the files that `tests/files/write.py` wrote.

use std::io::{Cursor, Read, Write};
use std::path::Path;

use zip::write::SimpleFileOptions;
use zip::{ZipArchive, ZipWriter};

use super::geometry::Geometry;
use super::source::{Cell, Event, Fit};
use super::tests::{GLOBE, SQUARES, assert_refused, options, read_as};
use super::*;
use crate::instance::{Side, testing};
use crate::quota::Quota;

const TOWNS: &str =
    "shp.zip gpkg.zip geojson geoparquet kml kmz wkt.csv xlsx xls ods parquet v2.parquet";

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/files").join(name)).unwrap()
}

fn zipped(members: &[(impl AsRef<str>, impl AsRef<[u8]>)]) -> Vec<u8> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in members {
        zip.start_file(name.as_ref(), SimpleFileOptions::default()).unwrap();
        zip.write_all(content.as_ref()).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

fn members(file: &[u8]) -> Option<Vec<(String, Vec<u8>)>> {
    let mut zip = ZipArchive::new(Cursor::new(file)).ok()?;
    let member = |at| {
        let (mut member, mut content) = (zip.by_index(at).ok()?, Vec::new());
        member.read_to_end(&mut content).ok()?;
        Some((member.name().ok()?.into_owned(), content))
    };
    (0..).map_while(member).collect::<Vec<_>>().into()
}

fn upload(settings: &str, file: impl AsRef<[u8]>, options: &Options) -> Result<Upload> {
    read(&Schema::new(&testing::settings(settings), Side::Points), file.as_ref(), options)
}

fn ids(file: impl AsRef<[u8]>, options: &Options) -> Result<String> {
    let rows = upload(GLOBE, file, options)?.rows;
    Ok((0..rows.len()).map(|row| rows.id(row)).collect::<Vec<_>>().join(" "))
}

fn layer(name: &str) -> Options {
    Options { layer: Some(name.into()), ..options() }
}

#[track_caller]
fn assert_near(upload: &Upload, row: usize, [x, y]: [f64; 2], slack: f64) {
    let [a, b, ..] = upload.rows.item(row).figure;
    assert!((a - x).hypot(b - y) < slack, "{a}, {b} is not {x}, {y}");
}

/// At most five metres.
const NEAR: f64 = 5.0 / 111_320.0;

#[test]
fn every_format_reads_as_the_clean_csv() {
    for id in ["id", "name"] {
        let options = Options { headers: vec![(Column::Id, id.into())], ..options() };
        let clean = upload(GLOBE, fixture("towns.csv"), &options).unwrap().rows;
        for ending in TOWNS.split(' ') {
            let read = upload(GLOBE, fixture(&format!("towns.{ending}")), &options).expect(ending);
            assert_eq!(read.rows.len(), 5, "{ending}");
            for row in 0..5 {
                let [x, y, ..] = clean.item(row).figure;
                assert_eq!(read.rows.id(row), clean.id(row), "{ending}");
                assert_near(&read, row, [x, y], NEAR);
            }
            let is_projected = TOWNS.split(' ').take(4).any(|it| it == ending);
            assert_eq!(read.report.notes.concat().contains("from EPSG:27700"), is_projected);
        }
    }
}

#[test]
fn polygons_keep_their_parts_and_holes() {
    for ending in ["shp.zip", "gpkg.zip", "kml", "geoparquet"] {
        let file = fixture(&format!("islands.{ending}"));
        let corners = source::open(&file, &options(), &|_, _| Fit::default(), &|source, _| {
            let mut corners = Vec::new();
            source.scan(&mut |event| {
                if let Event::Row(row) = event
                    && let Cell::Binary(bytes) = row.cells.cell(row.headers.geometry.unwrap())
                    && let Geometry::Polygons(parts) = wkb::read(bytes).unwrap().geometry
                {
                    let west =
                        |ring: &Vec<[f64; 2]>| ring.iter().map(|it| it[0] as i32).min().unwrap();
                    corners.extend(parts.iter().map(|it| it.iter().map(west).collect::<Vec<_>>()));
                }
                Ok(())
            })?;
            corners.sort();
            Ok(corners)
        });
        assert_eq!(corners.unwrap(), [[0, 1], [2, 3]], "{ending}");
    }
}

#[test]
fn typed_cells_give_moments_and_whole_ids() {
    let times = r#"{"shape": "interval", "space": "time"}"#;
    let read = |file: &[u8], options| read_as(times, Side::Ranges, file, &options).unwrap().0;
    let clean = read(b"id,start,end\n7,2026-03-31 09:15,2026-04-01\n", options());
    assert_eq!(read(&fixture("shifts.xlsx"), layer("april")), clean);
    assert_eq!(read(&fixture("shifts.parquet"), options()), clean);
}

#[test]
fn several_layers_are_listed_and_one_can_be_named() {
    let folder = |name, id| {
        let point = "<Point><coordinates>1, 2,0</coordinates></Point>";
        format!("<Folder><name>{name}</name><Placemark id='{id}'>{point}</Placemark></Folder>")
    };
    let kml = format!("<kml>{}{}</kml>", folder("clinics", "a"), folder("villages", "b"));
    let csvs = [
        ("clinics.csv", "id,x,y\na,1,2\n"),
        ("villages.csv", "id,x,y\nb,1,2\n"),
        ("README.txt", ""),
    ];
    assert_eq!(ids(&kml, &layer("*")).unwrap(), "a b");
    for (file, villages) in
        [(fixture("layers.gpkg.zip"), "002 003 004"), (kml.into(), "b"), (zipped(&csvs), "b")]
    {
        assert_refused(
            ids(&file, &options()),
            Code::InvalidFile,
            &["\"villages\"", "?layer=clinics"],
        );
        assert_refused(
            ids(&file, &layer("towns")),
            Code::InvalidFile,
            &["\"towns\"", "\"clinics\""],
        );
        assert_eq!(ids(&file, &layer("Villages")).unwrap(), villages);
    }
    assert_refused(
        ids(fixture("shifts.xlsx"), &options()),
        Code::InvalidFile,
        &["April", "?sheet="],
    );
    assert_refused(ids("x,y\n1,2\n", &layer("a")), Code::InvalidParameter, &["no sheets"]);
}

#[test]
fn a_table_may_stand_anywhere_on_its_sheet() {
    let row = |cells: &str| {
        let cells = cells.split(',').map(|text| format!("<table-cell><p>{text}</p></table-cell>"));
        format!("<table-row>{}</table-row>", String::from_iter(cells))
    };
    let rows = [",,Depots", ",,id,x,y", ",,a,1,2", ",,# shut", ",,b,3,4", ",,,Source: us"].map(row);
    let content = format!("<table>{}</table>", rows.concat());
    let file = zipped(&[("mimetype", ""), ("content.xml", &content)]);
    assert_eq!(ids(file, &options()).unwrap(), "a b");
}

#[test]
fn a_condition_picks_rows_and_a_slip_in_it_is_refused() {
    let only = |condition: &str| Options { filter: Some(condition.into()), ..options() };
    for ending in TOWNS.split(' ') {
        assert_eq!(
            ids(fixture(&format!("towns.{ending}")), &only("Kind=city")).unwrap(),
            "001 004"
        );
    }
    let file = "id,x,y,value\na,1,2,600.0\nb,1,2,300\nc,1,2,0600\n";
    assert_eq!(ids(file, &only("value=600")).unwrap(), "a");
    assert_refused(ids(file, &only("value=9")), Code::InvalidFile, &["\"300\""]);
    assert_refused(ids(file, &only("time=9")), Code::InvalidColumns, &["\"value\""]);
    assert_refused(ids(file, &only("value")), Code::InvalidParameter, &["?where="]);
}

/// The expected places are PROJ's.
#[test]
fn positions_are_brought_into_the_instances_system() {
    let stated = |crs: &str| Options { crs: Some(crs.into()), ..options() };
    let london = [-0.128354, 51.503991];
    for file in [
        "easting,northing\n530000,180000\n",
        "lon,lat\n530000,180000\n",
        "wkt\nPOINT (530000 180000)\n",
        "wkt\nSRID=3857;POINT (530000 180000)\n",
    ] {
        assert_near(&upload(GLOBE, file, &stated("epsg:27700")).unwrap(), 0, london, NEAR);
    }
    let both = upload(GLOBE, "easting,northing,lon,lat\n530000,180000,1,2\n", &stated("27700"));
    assert_near(&both.unwrap(), 0, [1.0, 2.0], 1e-12);
    let missing = upload(GLOBE, "x,y\n530000,180000\n0,0\n", &stated("27700")).map(drop);
    assert_refused(missing, Code::InvalidItem, &["line 3", "missing"]);
    let far = upload(GLOBE, "x,y\n53000000,180000\n", &stated("27700")).map(drop);
    assert_refused(far, Code::InvalidItem, &["no place on earth"]);
    assert_refused(ids("x,y\n1,2\n", &stated("EPSG:1")), Code::InvalidParameter, &["?crs="]);
    let mislabelled = ids("wkt\nSRID=27700;POINT (-1.5 52.5)\n", &options());
    assert_refused(mislabelled, Code::InvalidFile, &["?crs=EPSG:4326"]);

    let first = upload(SQUARES, fixture("towns.shp.zip"), &options()).unwrap();
    assert_eq!(first.crs.as_deref(), Some("EPSG:27700"));
    let later =
        upload(SQUARES, fixture("towns.kml"), &Options { plane_crs: first.crs, ..options() });
    let [x, y, ..] = first.rows.item(0).figure;
    assert_near(later.as_ref().unwrap(), 0, [x, y], 5.0);
    assert_eq!(later.unwrap().crs, None);

    let plane = Options { plane_crs: Some("EPSG:27700".into()), ..options() };
    let doubts =
        |file| upload(SQUARES, file, &plane).unwrap().report.notes.concat().contains("?crs=");
    assert!(doubts("lon,lat\n-1,52\n") && doubts("wkt\nPOINT (-1 52)\n"));
    assert!(!doubts("x,y\n1,2\n530000,180000\n"));
}

/// Esri's name for this datum lacks the year. Taken for WGS 84, it would be 78 m off.
#[test]
fn a_system_without_a_code_is_found_by_its_datum_and_projection() {
    let esri = r#"PROJCS["Israel_TM_Grid",GEOGCS["GCS_Israel",DATUM["D_Israel",SPHEROID["GRS_1980",
        6378137.0,298.257222101]],PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433]],
        PROJECTION["Transverse_Mercator"],PARAMETER["False_Easting",219529.584],
        PARAMETER["False_Northing",626907.39],PARAMETER["Central_Meridian",35.2045169444444],
        PARAMETER["Scale_Factor",1.0000067],PARAMETER["Latitude_Of_Origin",31.7343936111111],
        UNIT["Meter",1.0]]"#;
    assert_eq!(canonical_crs(&esri.replace(char::is_whitespace, "")).unwrap(), "EPSG:2039");
}

#[test]
fn kept_cells_have_the_types_of_their_format() {
    let all = Options { keep: Keep::All, ..options() };
    let kept = |file: &[u8]| upload(GLOBE, file, &all).unwrap().rows.properties(0).to_owned();
    for ending in TOWNS.split(' ') {
        let properties = kept(&fixture(&format!("towns.{ending}")));
        assert!(properties.contains(r#""name":"Łódź & Söhne 0","kind":"town""#), "{properties}");
    }
    assert_eq!(kept(b",x,y,n,n,e\n0,1,2,007,5,\n"), r#"{"n":"007","n_2":"5","e":""}"#);
    let nested = br#"[{"at": {"lat": 1, "lon": 2}, "n": 5, "shop": {"name": "a"}, "tags": [1]}]"#;
    assert_eq!(kept(nested), r#"{"n":5,"tags":"[1]","shop.name":"a"}"#);
    let outline = format!("x,y,n,outline\n1,2,a,\"POLYGON (({}0 0))\"\n", "1 1,".repeat(5000));
    assert_eq!(kept(outline.as_bytes()), r#"{"n":"a"}"#);

    let long = format!("x,y,{}\n{}", "n".repeat(17_000), "1,2,a\n".repeat(1001));
    let skipping = Options { skip_invalid: true, ..all.clone() };
    assert_refused(ids(long, &skipping), Code::LimitExceeded, &["?keep="]);
}

#[test]
fn what_a_library_would_hold_or_repeat_without_end_is_refused() {
    let with = |changes: &[(&str, &dyn Fn(String) -> String)]| {
        let mut parts = members(&fixture("shifts.xlsx")).unwrap();
        for (path, change) in changes {
            let part = parts.iter_mut().find(|it| it.0 == *path).unwrap();
            part.1 = change(String::from_utf8_lossy(&part.1).into()).into();
        }
        zipped(&parts)
    };
    let pad = |tag: &'static str, filler: String| {
        move |xml: String| xml.replace(tag, &(filler.clone() + tag))
    };
    let styles = with(&[("xl/styles.xml", &pad("</cellXfs>", "<xf/>".repeat(100_000)))]);
    let small = Options { max_bytes: 1 << 20, ..options() };
    assert_refused(ids(styles, &small), Code::LimitExceeded, &["unpacks"]);

    let names = (0..90).map(|at| format!(r#"<sheet name="{at}" sheetId="9" r:id="rId1"/>"#));
    let mut random = fastrand::Rng::with_seed(2);
    let noise = format!("<!--{}-->", String::from_iter((0..20_000).map(|_| random.alphabetic())));
    let aliases = with(&[
        ("xl/workbook.xml", &pad("</sheets>", names.collect())),
        ("xl/worksheets/sheet1.xml", &pad("</sheetData>", noise)),
    ]);
    assert_refused(ids(aliases, &options()), Code::InvalidFile, &["share their cells"]);

    let mut parquet = b"PAR1\x15\x02\x19\x1c".to_vec();
    parquet.resize(4 + (5 << 20), 0);
    parquet.extend((5u32 << 20).to_le_bytes().into_iter().chain(*b"PAR1"));
    assert_refused(ids(parquet, &options()), Code::LimitExceeded, &["footer"]);
}

#[test]
fn what_unpacks_past_the_limit_is_refused() {
    let small = Options { max_bytes: 1 << 20, ..options() };
    let csv = zipped(&[("a.csv", format!("x,y\n1,2\n{}", "\n".repeat(2 << 20)))]);
    let repeated = "<table><table-row number-rows-repeated='1000000000'>\
        <table-cell number-columns-repeated='16000' value='1'/></table-row></table>";
    let ods = zipped(&[("mimetype", ""), ("content.xml", repeated)]);
    let mut xlsx = members(&fixture("towns.xlsx")).unwrap();
    xlsx.iter_mut().find(|it| it.0 == "xl/styles.xml").unwrap().1.resize(2 << 20, b' ');
    for file in [&csv, &ods, &zipped(&xlsx)] {
        assert_refused(ids(file, &small), Code::LimitExceeded, &["unpacks", "--max-body-bytes"]);
    }
    for name in ["towns.parquet", "towns.xls", "towns.kml"] {
        let tiny = Options { max_bytes: 300, ..options() };
        assert_refused(ids(fixture(name), &tiny), Code::LimitExceeded, &["unpacks"]);
    }
    let quota = Quota::new(1 << 20, Code::Overloaded.because("busy"));
    let shared = Options { quota: Some(quota.clone()), ..options() };
    assert_refused(ids(&csv, &shared), Code::Overloaded, &[]);
    assert_eq!(quota.used(), 0);
}

#[test]
fn a_file_that_is_not_whole_is_refused() {
    for ending in TOWNS.split(' ').filter(|it| !matches!(*it, "wkt.csv" | "geojson")) {
        let file = fixture(&format!("towns.{ending}"));
        assert_refused(ids(&file[..file.len() / 2], &options()), Code::InvalidFile, &["cut short"]);
    }
    let parts = members(&fixture("towns.shp.zip")).unwrap();
    for ending in ["shp", "shx", "dbf"] {
        let mut parts = parts.clone();
        let part = parts.iter_mut().find(|it| it.0 == format!("data/towns.{ending}")).unwrap();
        if ending == "shp" {
            assert_refused(ids(&part.1, &options()), Code::InvalidFile, &["zipped", ".dbf"]);
        }
        part.1.truncate(part.1.len() - 10);
        assert_refused(ids(zipped(&parts), &options()), Code::InvalidFile, &["shapefile"]);
    }
}

#[test]
fn damage_anywhere_ends_in_items_or_a_refusal() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut damage = |bytes: &mut Vec<u8>| {
        for _ in 0..bytes.len().min(1 + bytes.len() / 2000) {
            let (at, any) = (random.usize(..bytes.len()), random.u8(..));
            bytes[at] = random.choice([0, 0x7f, 0xff, any]).unwrap();
        }
    };
    for ending in TOWNS.split(' ') {
        let file = fixture(&format!("towns.{ending}"));
        let start = || format!("{GLOBE}\nPOST points?keep=all\n").into_bytes();
        assert_eq!(crate::fuzzing::upload(&[start(), file.clone()].concat()), 1);
        for round in 0..40 {
            let mut input = start();
            if let Some(mut members) = members(&file) {
                let count = members.len();
                damage(&mut members[round % count].1);
                for (name, content) in members {
                    input.extend(format!("MEMBER:{name}\n").bytes().chain(content));
                }
            } else {
                let mut file = file.clone();
                damage(&mut file);
                input.extend(file);
            }
            crate::fuzzing::upload(&input);
        }
    }
}
