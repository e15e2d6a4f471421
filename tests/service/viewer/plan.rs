//! Working in a plan that is open.

use serde_json::json;

use super::browser::{Browser, CONTROL, ENTER, LEFT};
use crate::server::Server;

#[test]
fn each_edit_can_be_undone_and_other_writers_are_followed() {
    let server = Server::in_memory(&[]);
    server.create("a", json!({"shape": "disk", "space": "lonlat", "radius": "20km"}));
    server.post("a/points?keep=all", "id,lon,lat,name\nw,8,47,Westby\ne,10,47,Eastby\n").ok();
    let sites = "id,lon,lat,cost,name\nm,8,47.1,1,Mill\nf,8.1,47,2,Farm\n..,10,47.1,1,Quay\n";
    server.post("a/ranges?keep=all", sites).ok();
    let before = server.items("a/ranges");
    let Some(browser) = Browser::open(&server) else { return };
    browser.go(&server, "#a");
    let find = |name: &str| {
        browser.enter("#search", &format!("{name}{ENTER}"));
        browser.wait_for("#inspector h2", name);
    };
    let wait_for_chosen = |names: &str| browser.wait_for("#chosen td:first-child", names);
    wait_for_chosen("Quay|Mill");
    find("Westby");
    browser.wait_for("#inspector", "Served by Mill, 11.12 km away");

    find("Mill");
    browser.enter("#inspector [name=cost]", &format!("5{ENTER}"));
    wait_for_chosen("Quay|Farm");
    browser.click("#inspector [name=pin]");
    browser.wait_for("#headline", "2 sites, costing 6, serve all 2 places");
    browser.wait_for("#gap", "with the pinned sites kept");
    find("Quay");
    browser.click("#inspector [name=move]");
    browser.press("#canvas", &format!("{}{ENTER}", LEFT.to_string().repeat(4)));
    browser.wait_for("#gap", "1 place cannot be served");
    assert_eq!(browser.text("#gap.proven"), "", "no approval beside a place that is left out");
    browser.click("#inspector [name=delete]");
    browser.wait_for("#notice", "Deleted Quay");
    browser.click("#add-demand");
    browser.click("#canvas");
    browser.wait_for("#headline", "of 3 places");
    for undone in ["Added a place", "Deleted Quay", "Moved Quay", "Pinned Mill", "Set the cost"] {
        browser.press("#canvas", &format!("{CONTROL}z"));
        browser.wait_for("#notice", &format!("Undone: {undone}"));
    }
    browser.wait_for("#headline", "2 sites serve all 2 places");
    assert_eq!(server.items("a/ranges"), before);

    server.put("a/points/n", json!({"x": 9, "y": 48, "properties": {"name": "Northby"}})).ok();
    server.send("PATCH", "a", &[], r#"{"budget": 1}"#).ok();
    browser.wait_for("#headline", "1 site serves 1 of 3 places");
    find("Northby");
    browser.wait_for("#inspector", "out of reach");
    browser.click("#tab-data");
    browser.choose_file("#uploads [name=ranges]", "more.csv", b"id,lon,lat,name\nn,9,48,Tower\n");
    browser.wait_for("#add-card .file", "1 row");
    browser.click("#add-yes");
    browser.wait_for("#counts", "3 points, 4 ranges");
    assert_eq!(server.get("a/ranges/n").ok()["properties"]["name"], "Tower");

    let script = "const [path, done] = arguments;
        const start = async (accept) => (await (await fetch(path, {headers: {accept}})).text())[0];
        start('application/json').then(async (first) => done(first + await start('text/csv')));";
    let forms = json!({"script": script, "args": ["/v1/instances/a/points"]});
    assert_eq!(browser.call("/execute/async", forms), "{i", "the cache mixed up two forms");

    browser.call("/window/rect", json!({"width": 500, "height": 800}));
    let fits = "const box = (id) => document.getElementById(id).getBoundingClientRect();
        return document.documentElement.scrollWidth <= innerWidth && box('legend').top >= box('stage').bottom";
    assert_eq!(
        browser.run(fits, ""),
        true,
        "in a narrow window, nothing juts out or covers the map"
    );
    browser.click("#delete");
    browser.click("#confirm-yes");
    browser.wait_for("#question h1", "Where");
    assert_eq!(server.items("/v1/instances").len(), 0);
    browser.assert_clean(&[&server.address]);
}

#[test]
fn markup_in_names_headers_and_ids_stays_text() {
    const MARKUP: &str = "<img src=x onerror=alert(1)>";
    let server = Server::in_memory(&[]);
    let Some(browser) = Browser::open(&server) else { return };
    let shows = |selector: &str| {
        browser.wait_for(selector, MARKUP);
        assert_eq!(browser.run("return document.images.length", ""), 1, "only the logo");
    };
    let rows = format!("{MARKUP},8,47,{MARKUP},5\n{MARKUP}2,9,47,{MARKUP}2,1\n");
    let file = format!("id,lon,lat,name {MARKUP},{MARKUP}\n{rows}");
    browser.drop_files("body", &[(MARKUP, format!("{file}{rows}").as_bytes())]);
    for part in [".file", "th", "td", "select", ".fault"] {
        shows(&format!("#places-card {part}"));
    }
    browser.drop_files("#places-card", &[(MARKUP, file.as_bytes())]);
    browser.wait_for("#places-card .file", "2 rows");
    browser.click("#places-card [name=weight] option:last-child");
    browser.click("[name=sites][value=same]");
    browser.click("[name=new-goal][value=budget]");
    shows("#places-card th.used:last-child");
    browser.enter("#new-radius", "10");
    browser.enter("#new-budget", &format!("1{ENTER}"));
    for part in ["#headline", "#chosen", "#legend"] {
        shows(part);
    }
    browser.enter("#search", "img");
    shows("#matches");
    browser.press("#search", &ENTER.to_string());
    for part in ["h2", "dt", "dd"] {
        shows(&format!("#inspector {part}"));
    }
    let hover = "const canvas = document.getElementById('canvas'), box = canvas.getBoundingClientRect();
        canvas.dispatchEvent(new PointerEvent('pointermove', {clientX: box.x + box.width / 2, clientY: box.y + box.height / 2}));";
    browser.run(hover, "");
    shows("#tip");
    browser.click("#inspector [name=delete]");
    shows("#notice");
    for tab in ["left-out", "data"] {
        browser.click(&format!("#tab-{tab}"));
        shows(&format!("#{tab}"));
    }
    browser.assert_clean(&[&server.address]);
}
