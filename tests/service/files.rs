//! Uploads, lists, pictures and snapshots.

use std::path::Path;

use serde_json::{Value, json};

use crate::server::{Server, gzip};

#[test]
fn an_upload_says_what_it_read() {
    let server = Server::in_memory(&[]);
    server.create("a", json!({"shape": "square"}));
    let file = "code,Lat,Lon,height\nk,1,2,9\nl,x,2,9\n";
    server.post("a/points?id=code", file).refused(422, "invalid_item", "line 3");
    server.post("a/points?skip_invaild=true", file).refused(
        422,
        "invalid_parameter",
        "skip_invaild",
    );
    let answer =
        server.send("POST", "a/points?id=code&skip_invalid=true", &[], gzip(file.as_bytes())).ok();
    assert_eq!([&answer["revision"], &answer["written"], &answer["skipped"]], [1, 1, 1]);
    assert_eq!(answer["columns"], json!({"id": "code", "x": "Lon", "y": "Lat"}));
    assert_eq!(answer["ignored_columns"], json!(["height"]));

    server.post("a/points", "x,y\n0,0\n").ok();
    assert_eq!(server.ids("a/points"), ["k", "p2_1"]);
    let japanese = [("content-type", "text/csv; charset=Shift_JIS")];
    server.send("POST", "a/points?replace=true", &japanese, b"id,x,y\nk,1,1\n\x93\x8c,2,2\n").ok();
    assert_eq!(server.ids("a/points"), ["k", "東"]);
    let mistyped = [("content-type", "application/json")];
    server.send("POST", "a/points", &mistyped, "x,y\n0,0\n").refused(
        400,
        "malformed",
        "?format=csv",
    );
    server.send("POST", "a/points?format=csv", &mistyped, "x,y\n0,0\n").ok();
    server.send("POST", "a/points", &[], &gzip(file.as_bytes())[..20]).refused(
        400,
        "malformed",
        "gzip",
    );
}

#[test]
fn replace_keeps_the_item_of_a_skipped_row() {
    let server = Server::in_memory(&[]);
    server.create("a", json!({"shape": "interval"}));
    for file in ["id,x\na,3\nb,oops\n", r#"[{"id": "a", "x": 3}, {"id": "b"}]"#] {
        server.post("a/points", "id,x\na,1\nb,2\nc,3\n").ok();
        server.post("a/points?replace=true&skip_invalid=true", file).ok();
        assert_eq!(
            server.items("a/points"),
            [json!({"id": "a", "x": 3, "weight": 1}), json!({"id": "b", "x": 2, "weight": 1})]
        );
    }
}

#[test]
fn replace_keeps_all_that_a_skipped_row_may_stand_for() {
    let server = Server::in_memory(&[]);
    server.create("a", json!({"shape": "disk", "space": "lonlat", "radius": 1}));
    let feature = |id, geometry| json!({"type": "Feature", "id": id, "geometry": geometry});
    let shape = |kind, coordinates| json!({"type": kind, "coordinates": coordinates});
    let (one, two) = (shape("Point", json!([1, 2])), shape("MultiPoint", json!([[1, 2], [3, 4]])));
    let bad = [
        Value::Null,
        shape("Point", json!([1])),
        shape("LineString", json!([[1, 2], [3, 4]])),
        shape("MultiPoint", json!([[1, 200], [3, 400]])),
        shape("MultiPoint", json!([[1, 2], [3]])),
    ];
    for (stored, kept) in [(&one, &["a", "b"][..]), (&two, &["a#1", "a#2", "b"])] {
        for geometry in &bad {
            let before = json!([feature("a", stored), feature("ab", &two), feature("c", &one)]);
            server.post("a/points?replace=true", before).ok();
            let after = json!([feature("a", geometry), feature("b", &one)]);
            server.post("a/points?replace=true&skip_invalid=true", after).ok();
            assert_eq!(server.ids("a/points"), kept, "{geometry}");
        }
    }
    for file in [
        r#"[{"id": 1, "code": "D", "lat": 1, "lon": 1}, {"id": 2, "code": "E", "lat": 2}]"#,
        "{\"code\": \"D\", \"lat\": 1, \"lon\": 1}\n{\"code\": \"E\", \"lat\": \n",
        "name,code,lat,lon\nd,D,1,1\nMill, the,E,2,2\n",
    ] {
        server.post("a/points?replace=true", "id,x,y\nE,0,1\n2,0,1\n").ok();
        server.post("a/points?id=code&replace=true&skip_invalid=true", file).ok();
        assert_eq!(server.ids("a/points"), ["D", "E"], "{file}");
    }
}

/// The parameters that a note or a refusal advises first.
fn advice(text: &str) -> &str {
    let start = text.match_indices(" ?").next().unwrap_or_else(|| panic!("no advice: {text}")).0;
    text[start + 2..].split([' ', ',']).next().unwrap().trim_end_matches('.')
}

/// Demands without candidates get a note, and so do spare columns, however the file was read.
fn says_nothing_of_the_file(notes: &[Value]) -> bool {
    let mut notes = notes.iter().map(|note| note.as_str().unwrap());
    notes.all(|it| it.starts_with("there are no candidates yet") || it.ends_with("?keep=all"))
}

#[test]
fn fresh_ids_count_skipped_rows_and_their_note_can_be_followed() {
    let server = Server::in_memory(&[]);
    server.create("a", json!({"shape": "square"}));
    let file = "Shop code,x,y\nk,?,1\nl,1,1\nm,?,1\nn,2,3\n";
    let notes = &server.post("a/points?skip_invalid=true", file).ok()["notes"];
    assert_eq!(server.ids("a/points"), ["p1_2", "p1_4"]);
    let query = advice(notes[0].as_str().unwrap());
    server.post(&format!("a/points?skip_invalid=true&{query}"), file).ok();
    assert_eq!(server.ids("a/points"), ["l", "n"]);

    let point = json!({"type": "Point", "coordinates": [1, 2]});
    let own = json!({"type": "Feature", "id": "f", "properties": {"name": "n"}, "geometry": point});
    assert!(says_nothing_of_the_file(
        server.post("a/points", own).ok()["notes"].as_array().unwrap()
    ));
    let repeating =
        (0..300).fold("name,x,y\n".to_owned(), |file, n| file + &format!("n{},{n},1\n", n % 299));
    assert!(!server.post("a/points", repeating).ok()["notes"].to_string().contains("?id="));
}

/// Each case is a `file` or a `text`, sent `to` a route of an instance with the settings named by
/// `in`. It is `refused` with these words, or stores these `items`, `radii`, `times` or `ids`. With
/// both, the refusal's advice must lead to them. Its notes hold `note`, or with null there are none.
#[test]
fn awkward_files_are_read_rightly_or_refused_with_their_cause() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/faults");
    let read = |name: &str| std::fs::read_to_string(folder.join(name)).unwrap();
    let table: Value = serde_json::from_str(&read("cases.json")).unwrap();
    let server = Server::in_memory(&[]);
    let mut failures = Vec::new();
    for case in table["cases"].as_array().unwrap() {
        server.create("a", &table["settings"][case["in"].as_str().unwrap()]);
        let file = case["text"]
            .as_str()
            .map_or_else(|| read(case["file"].as_str().unwrap()), String::from);
        if let Err(failure) = check_case(&server, case, &file) {
            failures.push(format!("{case}\n    {failure}"));
        }
        server.delete("a");
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

fn check_case(server: &Server, case: &Value, file: &str) -> Result<(), String> {
    let path = format!("a/{}", case["to"].as_str().unwrap());
    let side = path.split('?').next().unwrap();
    let send = |path: &str| serde_json::from_str::<Value>(&server.post(path, file).text).unwrap();
    let fields = [
        ("items", &["x", "y"][..]),
        ("radii", &["radius"]),
        ("times", &["x", "lo", "hi"]),
        ("ids", &["id"]),
    ];
    let mut answer = send(&path);
    if let Some(words) = case["refused"].as_str() {
        let detail = answer["detail"].as_str().unwrap_or_default();
        if !detail.contains(words) || !server.items(side).is_empty() {
            return Err(answer.to_string());
        } else if fields.iter().all(|it| case[it.0].is_null()) {
            return Ok(());
        }
        answer = send(&format!("{side}?{}", advice(detail)));
    }
    let notes = answer["notes"].as_array().ok_or(answer.to_string())?;
    let is_noted = match case.get("note") {
        Some(Value::String(words)) => notes.iter().any(|it| it.as_str().unwrap().contains(words)),
        Some(_) => says_nothing_of_the_file(notes),
        None => true,
    };
    let items = server.items(side);
    for (name, members) in fields.into_iter().filter(|it| !case[it.0].is_null()) {
        let stored = items.iter().flat_map(|item| members.iter().filter_map(|&it| item.get(it)));
        let listed = case[name].as_array().unwrap().iter();
        let expected =
            listed.flat_map(|it| it.as_array().map_or(std::slice::from_ref(it), Vec::as_slice));
        let spell =
            |value: &Value| value.as_f64().map_or(value.to_string(), |it| format!("{it:.9}"));
        let sorted = |values: Vec<String>| {
            let mut rows: Vec<_> =
                values.chunks(if name == "items" { 2 } else { 1 }).map(|it| it.join(" ")).collect();
            rows.sort();
            rows
        };
        if !is_noted || sorted(stored.map(spell).collect()) != sorted(expected.map(spell).collect())
        {
            return Err(format!("{} {}", json!(items), answer["notes"]));
        }
    }
    Ok(())
}

#[test]
fn pages_follow_each_other_in_id_order() {
    let server = Server::in_memory(&[]);
    server.create("a", json!({"shape": "square"}));
    let mut ids: Vec<_> = (0..2500).map(|n| format!("long id & {n}+")).collect();
    let items = ids.iter().map(|id| json!({"id": id, "x": 0, "y": 0}));
    server.post("a/points", serde_json::Value::from_iter(items)).ok();
    ids.sort();
    assert_eq!(server.ids("a/points"), ids);
    let (mut path, mut paged) = (Some("a/uncovered?limit=500".to_owned()), Vec::new());
    while let Some(current) = path {
        let page = server.get(&current);
        paged.extend(server.ids(&current));
        path = page
            .header("link")
            .strip_prefix('<')
            .map(|link| link.split('>').next().unwrap().into());
        assert_eq!(page.ok()["next"].as_str(), path.as_ref().and(paged.last()).map(String::as_str));
    }
    assert_eq!(paged, ids);
}

#[test]
fn the_query_or_the_accept_header_picks_the_form() {
    let server = Server::in_memory(&[]);
    server.create("a", json!({"shape": "rectangle"}));
    server.put("a/ranges/r", json!({"x_min": 0, "y_min": 0, "x_max": 2, "y_max": 1})).ok();
    server.post("a/points", "id,x,y\n=1+1,1,1\nfar,9,9\n").ok();
    let accepting = |accept| server.send("GET", "a/assignment", &[("accept", accept)], "");
    assert_eq!(accepting("application/json;q=0.5, text/csv").text, "id,served_by\n'=1+1,r\nfar,\n");
    assert_eq!(accepting("text/csv;q=0.1, */*").header("content-type"), "application/json");
    assert_eq!(
        server.get("a/uncovered?format=ndjson").text,
        "{\"id\":\"far\",\"x\":9,\"y\":9,\"weight\":1}\n"
    );
    let ring = json!([[[0, 0], [2, 0], [2, 1], [0, 1], [0, 0]]]);
    let solution = server.get("a/solution?format=geojson").ok();
    assert_eq!(
        solution["features"][0]["geometry"],
        json!({"type": "Polygon", "coordinates": ring})
    );
    server.create("line", json!({"shape": "interval"}));
    server.get("line/points?format=geojson").refused(422, "unsupported", "csv");
}

#[test]
fn a_picture_holds_no_id_and_says_when_it_is_thinned() {
    let server = Server::in_memory(&[]);
    server.create("a", json!({"shape": "square"}));
    assert!(!server.get("a/plot.svg").text.contains("NaN"));
    server.post("a/points", "id,x,y\n<script>,1,1\n").ok();
    let picture = server.get("a/plot.svg");
    assert_eq!(picture.header("content-type"), "image/svg+xml");
    assert!(picture.text.contains("uncovered points (1)") && !picture.text.contains("script"));
    assert!(!picture.text.contains("thinned"));
    server
        .post(
            "a/points",
            (0..25_000).fold("x,y\n".to_owned(), |file, x| file + &format!("{x},0\n")),
        )
        .ok();
    let thinned = server.get("a/plot.svg").text;
    assert!(thinned.contains("thinned") && thinned.contains("20000 of 25001"));
}

#[test]
fn a_snapshot_moves_an_instance_past_the_body_limit() {
    let (source, target) =
        (Server::in_memory(&[]), Server::in_memory(&["--max-body-bytes", "100"]));
    source.create("a", json!({"shape": "disk", "radius": 2, "effort": "high"}));
    source.post("a/ranges", "id,x,y,cost,pinned\nr,0,0,2.5,no\ns,9,9,1,yes\n").ok();
    source.post("a/points", "id,x,y\np,1,1\nq,5,5\n").ok();
    let snapshot = source.get("a/snapshot").text;
    for (name, file) in
        [("plain", snapshot.clone().into_bytes()), ("packed", gzip(snapshot.as_bytes()))]
    {
        let restored = target.send("PUT", &format!("{name}/snapshot"), &[], file).expect(201);
        assert_eq!(
            (&restored["settings"], &restored["revision"]),
            (&source.get("a").ok()["settings"], &json!(0))
        );
        for list in ["points", "ranges", "solution", "certificate"] {
            assert_eq!(target.items(&format!("{name}/{list}")), source.items(&format!("a/{list}")));
        }
    }
    target.put("plain/snapshot", &snapshot).refused(409, "instance_exists", "delete it");
    let newer = snapshot.replace("\"coverd_snapshot\":2", "\"coverd_snapshot\":3");
    target.put("b/snapshot", newer).refused(422, "invalid_snapshot", "newer");
    target.put("b/snapshot", snapshot.replace('\n', "")).refused(
        422,
        "invalid_snapshot",
        "--data-binary",
    );
    target.put("b/snapshot", snapshot.trim_end().rsplit_once('\n').unwrap().0).refused(
        422,
        "invalid_snapshot",
        "cut short",
    );
    let huge = snapshot.replace("\"points\":2", "\"points\":20000000");
    target.put("b/snapshot", huge).refused(413, "limit_exceeded", "--max-items");
    target.get("b").expect(404);

    // A solution or a proof that has been tampered with is mended, not believed.
    let tampered =
        snapshot.replace(",\"multiplicity\":1", "").replace("\"weight\":2.5", "\"weight\":99");
    target.put("b/snapshot", tampered).expect(201);
    crate::checker::Checker::check(&target, "b");
}
