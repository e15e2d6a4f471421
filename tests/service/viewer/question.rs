//! From files to a plan.

use std::io::{Cursor, Write};

use serde_json::json;
use zip::write::{SimpleFileOptions, ZipWriter};

use super::browser::{Browser, ENTER, RIGHT};
use crate::server::Server;

/// A workbook with a sheet for each name and its comma-separated rows.
fn workbook(sheets: &[(&str, &str)]) -> Vec<u8> {
    const SCHEMAS: &str = "http://schemas.openxmlformats.org";
    let kind = format!("{SCHEMAS}/officeDocument/2006/relationships");
    let (mut parts, mut names, mut relations) = (Vec::new(), String::new(), String::new());
    for (nth, (name, rows)) in (1..).zip(sheets) {
        let cell = |text: &str| match text.parse::<f64>() {
            Ok(number) => format!("<c><v>{number}</v></c>"),
            Err(_) => format!("<c t='inlineStr'><is><t>{text}</t></is></c>"),
        };
        let row =
            |line: &str| format!("<row>{}</row>", String::from_iter(line.split(',').map(cell)));
        let data = String::from_iter(rows.lines().map(row));
        let path = format!("worksheets/sheet{nth}.xml");
        parts.push((
            format!("xl/{path}"),
            format!("<worksheet><sheetData>{data}</sheetData></worksheet>"),
        ));
        names += &format!("<sheet name='{name}' sheetId='{nth}' r:id='s{nth}'/>");
        relations +=
            &format!("<Relationship Id='s{nth}' Type='{kind}/worksheet' Target='{path}'/>");
    }
    let root =
        format!("<Relationship Id='w' Type='{kind}/officeDocument' Target='xl/workbook.xml'/>");
    parts.extend([
        ("_rels/.rels".into(), format!("<Relationships>{root}</Relationships>")),
        (
            "xl/workbook.xml".into(),
            format!("<workbook xmlns:r='{kind}'><sheets>{names}</sheets></workbook>"),
        ),
        (
            "xl/_rels/workbook.xml.rels".into(),
            format!("<Relationships>{relations}</Relationships>"),
        ),
    ]);
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in parts {
        zip.start_file(name, SimpleFileOptions::default()).unwrap();
        zip.write_all(content.as_bytes()).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

/// Four valleys, 100 km apart, of which the last has no clinic. A degree is about 111 km.
const VILLAGES: &str = "Village,X,Y,Population
Amani,36.02,-1.01,500
Baraka,36.05,-1.03,100
Chemi,37.01,-1.02,50
Dalia,37.04,-1.01,40
Elimu,37.03,-0.98,10
Furaha,38.02,-1.02,200
Gari,39.03,-1.04,100";
const CLINICS: &str = "Clinic name,Latitude,Longitude,Address
St Zoë's,-1.02,36.03,1 Market Road
Riverside,-1.0,37.02,2 Mill Lane
Hilltop,-1.03,38.0,3 High Street";

#[test]
fn two_spreadsheets_and_a_budget_give_a_list_of_clinics_by_name() {
    let server = Server::in_memory(&[]);
    let Some(browser) = Browser::open(&server) else { return };
    let [clinics, villages] = [CLINICS, VILLAGES].map(|rows| workbook(&[("Sheet1", rows)]));
    // A reach that is given first must outlast the guess from the files.
    browser.enter("#new-radius", "10");
    browser.drop_files("body", &[("clinics.xlsx", &clinics), ("Our villages.xlsx", &villages)]);
    browser.wait_for("#places-card th", "X\nLongitude|Y\nLatitude|Population\nWeight");
    browser.wait_for("#sites-card td", "Riverside");
    browser.click("[name=new-goal][value=budget]");
    browser.enter("#new-budget", &format!("2{ENTER}"));

    browser.wait_for("#headline", "2 sites serve 80% of the population");
    browser.wait_for("#kind", "within 10 km");
    browser.wait_for("#gap", "No other choice within this budget serves more");
    assert_eq!(server.get("Our-villages").ok()["ranges"], 3, "only clinics may be chosen");
    assert_eq!(browser.text("#tally th"), "Served|Not served|Out of reach");
    assert_eq!(browser.text("#chosen td:first-child"), "St Zoë's|Hilltop");
    browser.click("#chosen [name=sort-name]");
    assert_eq!(browser.text("#chosen td:first-child"), "Hilltop|St Zoë's");

    browser.click("#download-sites");
    let list = browser.downloaded("Our-villages-chosen.csv");
    let rows = Vec::from_iter(list.lines());
    assert!(
        rows[0].starts_with("\u{feff}id,") && rows[0].ends_with("Clinic name,Address"),
        "{list}"
    );
    assert!(rows[1].ends_with(",2,600,St Zoë's,1 Market Road"), "{list}");
    assert!(rows[2].ends_with(",1,200,Hilltop,3 High Street") && rows.len() == 3, "{list}");

    browser.click("#tab-goal");
    browser.wait_for("#curve-reading", "2 sites can serve 80%");
    browser.press("#budget", &RIGHT.to_string());
    browser.wait_for("#headline", "3 sites serve 90% of the population");
    assert_eq!(server.get("Our-villages").ok()["budget"], 3);
    browser.click("#tab-left-out");
    assert_eq!(browser.text("#left-out td"), "Gari|out of reach|100");
    browser.assert_clean(&[&server.address]);
}

#[test]
fn a_file_that_is_refused_is_cured_where_it_is_shown() {
    let server = Server::in_memory(&[]);
    let Some(browser) = Browser::open(&server) else { return };
    let villages = VILLAGES.replace("X,Y,Population", "Across,Along,Homes") + "\nHewa,lost,-1,5";
    let book = workbook(&[("Clinics", CLINICS), ("Old", CLINICS), ("Villages", &villages)]);
    browser.choose_file("#places-card .dropzone", "region.xlsx", &book);
    browser.click("#places-card [name=cure-sheet][value='sheet=Villages']");
    browser.wait_for("#places-card td", "Amani");
    browser.click("#solve");
    browser.wait_for("#obstacle", "region.xlsx cannot be read yet");
    for (field, header) in [("x", "Across"), ("y", "Along"), ("weight", "Homes")] {
        browser.click(&format!("#places-card [name={field}] [value={header}]"));
    }
    browser.wait_for("#places-card .fault", "lost");
    browser.click("#places-card [name=cure-skip_invalid]");
    browser.wait_for("#places-card .file", "7 rows, and 1 skipped");
    browser.click("[name=sites][value=same]");
    browser.enter("#new-radius", "6");
    browser.click("#new-unit [value=mi]");
    browser.click("[name=new-goal][value=target]");
    browser.enter("#new-target", &format!("75{ENTER}"));
    browser.wait_for("#headline", "2 sites serve 80% of the homes");
    let plan = server.get("region").ok();
    assert_eq!([&plan["space"], &plan["radius"]], [&json!("lonlat"), &json!(6.0 * 1609.344)]);

    // A file of spans is another question.
    browser.click("#new-plan");
    browser.drop_files("body", &[("calls.csv", b"id,start,end\na,1,3\nb,2,5\nc,6,7\n")]);
    browser.wait_for("#solve", "Find the moments");
    browser.click("#solve");
    browser.wait_for("#headline", "2 points serve all 3 intervals");
    browser.assert_clean(&[&server.address]);
}

#[test]
fn a_column_that_is_chosen_while_a_file_is_read_does_not_make_degrees_planar() {
    let server = Server::in_memory(&[]);
    let Some(browser) = Browser::open(&server) else { return };
    let script = "return import('./viewer/files/preview.js').then(async ({recognise}) => {
            const [file, columns] = [new File([arguments[0]], 'villages.csv'), {x: 'Across'}];
            const early = recognise(file, columns);
            columns.y = 'Along';
            return [await early, await recognise(file, columns)].map((it) => [it.kind, it.space]);
        })";
    let found = browser.run(script, &VILLAGES.replace("X,Y", "Across,Along"));
    assert_eq!(found, json!([["unknown", "lonlat"], ["places", "lonlat"]]));
}

#[test]
fn reach_may_be_polygons_or_a_table_and_sites_may_go_anywhere() {
    let server = Server::in_memory(&[]);
    let Some(browser) = Browser::open(&server) else { return };
    let villages = ("villages.csv", VILLAGES.as_bytes());
    let areas = "name;geometry\nWest;POLYGON((35.9 -2,37.5 -2,37 0,35.9 0))\nEast;POLYGON((37.9 -2,38.5 -2,38 0))";
    browser.drop_files("body", &[("areas.csv", areas.as_bytes()), villages]);
    browser.wait_for("#sites-card .file", "2 rows");
    browser.click("#solve");
    browser.wait_for("#headline", "2 sites serve 6 of 7 places");
    assert_eq!(browser.text("#chosen td:first-child"), "West|East");

    browser.click("#new-plan");
    let times =
        "from_id,to_id,travel_time\nMill,Amani,5\nMill,Baraka,25\nQuay,Baraka,10\nQuay,Gari,40";
    browser.drop_files("body", &[villages, ("times.csv", times.as_bytes())]);
    browser.wait_for("#links-card th", "from_id|to_id|travel_time\nTime or distance");
    browser.enter("#new-limit", &format!("20{ENTER}"));
    browser.wait_for("#obstacle", "villages.csv cannot be read yet");
    browser.click("#places-card [name=id] [value=Village]");
    browser.wait_for("#places-card .file", "7 rows");
    browser.click("#solve");
    browser.wait_for("#headline", "2 sites serve 2 of 7 places");
    let links = server.items("villages-2/links");
    browser.click("#chosen [name=item-Quay]");
    browser.click("#inspector [name=delete]");
    browser.wait_for("#headline", "1 site serves 1 of 7 places");
    browser.click("#undo");
    browser.wait_for("#headline", "2 sites serve 2 of 7 places");
    assert_eq!(server.items("villages-2/links"), links);

    browser.click("#new-plan");
    browser.drop_files("body", &[villages]);
    browser.wait_for("#places-card .file", "7 rows");
    browser.click("[name=sites][value=anywhere]");
    browser.enter("#new-radius", &format!("65{ENTER}"));
    browser.wait_for("#headline", "2 sites serve all 7 places");
    browser.wait_for("#chosen", "Near ");
    browser.click("#chosen td button");
    browser.click("#inspector [name=pin]");
    browser.wait_for("#legend", "Pinned site");
    assert_eq!(
        server.items("villages-3/solution").iter().filter(|it| it["pinned"] == true).count(),
        1
    );
    browser.assert_clean(&[&server.address]);
}

#[test]
fn a_preview_reads_as_an_upload_does_and_stores_nothing() {
    let server = Server::in_memory(&[]);
    let preview = |query: &str, file: &str| {
        let settings = "%7B%22shape%22:%22disk%22,%22space%22:%22lonlat%22%7D";
        server.post(&format!("/v1/preview/points?settings={settings}{query}"), file)
    };
    let file = format!("Villages in 2026\n{VILLAGES}");
    let seen = preview("", &file).ok();
    assert_eq!(seen["headers"], json!(["Village", "X", "Y", "Population"]));
    assert_eq!(seen["rows"][3], json!(["Dalia", "37.04", "-1.01", "40"]));
    assert_eq!(
        [&seen["extent"], &seen["refusal"]],
        [&json!([36.02, -1.04, 39.03, -0.98]), &json!(null)]
    );
    assert_eq!(preview("&where=Population=100", &file).ok()["rows"][1][0], "Gari");
    assert_eq!(server.items("/v1/instances").len(), 0);

    server.create("a", json!({"shape": "disk", "space": "lonlat"}));
    let uploaded = server.post("a/points", &file).ok();
    for field in ["written", "columns", "ignored_columns"] {
        assert_eq!(seen[field], uploaded[field]);
    }
    let bad = VILLAGES.replace("37.01", "east");
    let (seen, refused) = (preview("", &bad).ok(), server.post("a/points", &bad).expect(422));
    assert_eq!(seen["refusal"], json!({"code": refused["code"], "detail": refused["detail"]}));
    assert_eq!([&seen["columns"]["x"], &seen["rows"][2][1]], ["X", "east"]);
    preview("&colour=red", VILLAGES).refused(422, "invalid_parameter", "colour");
    server.post("/v1/preview/points?settings=%7B%7D", VILLAGES).refused(
        422,
        "invalid_settings",
        "shape",
    );
}
