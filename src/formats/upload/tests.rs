use super::*;
use crate::instance::{Field, Side, testing};

pub(super) const SQUARES: &str = r#"{"shape": "square", "side": 2}"#;
pub(super) const GLOBE: &str = r#"{"shape": "disk", "space": "lonlat", "radius": 5}"#;

pub(super) fn options() -> Options {
    Options { max_rows: 1000, max_bytes: 1 << 24, ..Options::default() }
}

/// The rows as `id x y`, with semicolons between.
pub(super) fn read_as(
    settings: &str,
    side: Side,
    file: &[u8],
    options: &Options,
) -> Result<(String, Report)> {
    let schema = Schema::new(&testing::settings(settings), side);
    let Upload { rows, report, .. } = read(&schema, file, options)?;
    let spell = |row| {
        let figure = rows.item(row).figure.map(|number| format!(" {number}"));
        rows.id(row).to_owned() + &figure[..schema.figure().len()].concat()
    };
    Ok(((0..rows.len()).map(spell).collect::<Vec<_>>().join(";"), report))
}

fn points(file: impl AsRef<[u8]>) -> Result<String> {
    read_as(SQUARES, Side::Points, file.as_ref(), &options()).map(|read| read.0)
}

#[track_caller]
pub(super) fn assert_refused<T: std::fmt::Debug>(result: Result<T>, code: Code, words: &[&str]) {
    let Error { code: given, detail } = result.unwrap_err();
    assert!(given == code && words.iter().all(|word| detail.contains(word)), "{given:?}: {detail}");
}

#[test]
fn a_file_as_people_save_it_reads_as_a_clean_one() {
    let clean = "id,x,y\n007,-1.5,2\nZürich,3,4.25\n";
    let utf16 =
        |bytes: fn(u16) -> [u8; 2], text: &str| text.encode_utf16().flat_map(bytes).collect();
    let mut files: Vec<Vec<u8>> = vec![
        utf16(u16::to_le_bytes, &format!("\u{feff}{clean}")),
        utf16(u16::to_be_bytes, &format!("\u{feff}{clean}")),
        utf16(u16::to_le_bytes, clean),
        b"id,x,y\n007,-1.5,2\nZ\xfcrich,3,4.25\n".into(),
    ];
    files.extend(
        [
            clean,
            "\u{feff}id,x,y\r\n007,-1.5,2\r\nZürich,3,4.25",
            "id,x,y\r007,-1.5,2\rZürich,3,4.25\r\x1a",
            "id;x;y\n007;-1,5;2\nZürich;3;4,25\n",
            "id;x;y\n007;-1.5;2\nZürich;3;4.25\n",
            "sep=;\nid;x;y\n007;-1,5;2\nZürich;3;4,25\n",
            "id\tx\ty\n007\t-1,5\t2\nZürich\t3\t4,25\n",
            "id,lat,lon\n007,2°,-1.5°\nZürich,4.25°,3°\n",
            "Depots by latitude, longitude\nid,lon,lat\n007,-1.5,2\nZürich,3,4.25\n",
            "id,x (m),y (m)\n007,-1.5,2\nZürich,3,4.25\n",
            "id,x,y\n007,-1.5,2\nZürich,3,4.25\nTotal,1.5,6.25\n",
            "id|x|y\n007|-1.5|2\nZürich|3|4.25\n",
            "id,x,y\n007,\"-1,5\",2\nZürich,3,\"4,25\"\n",
            "Depots, as of May; draft\n,,\n\nid,x,y\n007,-1.5,2\n,,\n\n  \nZürich,3,4.25,,\n,,\n",
            "\"A title, in quotes\"\nid,x,y\n007,-1.5,2\nZürich,3,4.25\n",
            "[Depots]\nid,x,y\n007,-1.5,2\nZürich,3,4.25\n",
            ",id,x,y\n0,007,-1.5,2\n1,Zürich,3,4.25\n",
            " ID , Latitude ,LON (deg)\n 007 , 2 , \u{2212}1.5\nZürich,4.25,+3\n",
            "\"id\", \"x\", \"y\"\n\"007\", \"-1.5\", \"2\"\n\"Zürich\", \"3\", \"4.25\"\n",
            "id,x,y,note\n=\"007\",-15e-1,2,\"two\nlines, \"\"quoted\"\"\"\nZürich,3,4.25\n",
            r#"[{"id": "007", "x": -1.5, "y": 2}, {"Lat": "4.25", "lng": 3, "id": "Z\u00fcrich", "z": []}]"#,
            "{\"id\": \"007\", \"x\": -1.5, \"y\": 2}\n\n{\"id\": \"Zürich\", \"x\": 3, \"y\": 4.25}\n",
            r#"{"features": [
                {"type": "Feature", "id": "007", "properties": null, "geometry": {"type": "Point", "coordinates": [-1.5, 2, 99]}},
                {"type": "Feature", "id": 1, "properties": {"id": "Zürich", "x": 9}, "geometry": {"coordinates": [3, 4.25], "type": "Point"}}
            ], "type": "FeatureCollection"}"#,
        ]
        .map(Vec::from),
    );
    for file in files {
        let expected = Ok("007 -1.5 2;Zürich 3 4.25".into());
        assert_eq!(points(&file), expected, "{}", String::from_utf8_lossy(&file));
    }
}

#[test]
fn a_doubtful_number_is_read_only_once_something_settles_it() {
    assert_eq!(points("x;y\n1,234;5\n").unwrap(), " 1.234 5");
    assert_eq!(points("x;y\n1.234;0.5\n").unwrap(), " 1.234 0.5");
    assert_eq!(points("x;y\n1.234;2.345,5\n").unwrap(), " 1234 2345.5");
    assert_eq!(points("x,y\n\"1,234\",\"2,345.5\"\n").unwrap(), " 1234 2345.5");
    assert_eq!(points("x;y\n1 234,5;1'000\n").unwrap(), " 1234.5 1000");
    assert_eq!(read_as(GLOBE, Side::Points, b"x;y\n1.234;5\n", &options()).unwrap().0, " 1.234 5");
    for doubtful in ["x;y\n1.234;5\n", "x,y\n\"1,234\",5\n", "x\ty\n1,234\t5\n", "x;y\n1.234;0,5\n"]
    {
        assert_refused(points(doubtful), Code::InvalidItem, &["line 2", "?decimal="]);
        let stated = Options { decimal: Some(Decimal::Comma), ..options() };
        assert!(read_as(SQUARES, Side::Points, doubtful.as_bytes(), &stated).is_ok());
    }
    assert_refused(
        points("x;y\n0,5;1\n0.5;1\n"),
        Code::InvalidItem,
        &["line 3", "another decimal mark"],
    );
}

#[test]
fn a_refusal_names_its_cause_and_its_line() {
    use Code::*;
    let polygon = r#"{"type": "Polygon", "coordinates": [[[0,0],[1,0],[1,1],[0,0]]]}"#;
    let cases: &[(&str, Code, &[&str])] = &[
        ("id,x,y\r\n\r\na,1,2\r\nb,1,north\r\n", InvalidItem, &["line 4", "y (\"north\")"]),
        ("id,x,y\ra,1,2\rb,1\r", InvalidItem, &["line 3", "y is empty"]),
        ("id,x,y\n,1,2\n", InvalidItem, &["line 2", "id is empty"]),
        ("id,x,y\na,1,5,2,5\n", InvalidItem, &["line 2", "5 cells"]),
        ("id,x,y\na,NaN,2\n", InvalidItem, &["finite"]),
        ("id,x,y\na,1,2\n\"b\nc\",1,2\na,3,4\n", DuplicateId, &["line 2", "line 5"]),
        ("id,x,y,note\na,1,2,\"open\nb,3,4,shut\n", InvalidFile, &["line 2", "quote"]),
        ("id,x,y,note\na,1,2,\"open\nb,3,4,\"shut\"\n", InvalidFile, &["line 2", "quote"]),
        ("a,1,2\nid,x,y\nb,3,4\n", InvalidFile, &["line 1", "line 2"]),
        ("id;east;y\na;1;2\n", InvalidColumns, &["?x=", "\"id\", \"east\", \"y\""]),
        ("x,lon,y\n1,2,3\n", InvalidColumns, &["\"x\" and \"lon\""]),
        ("1,2\n3,4\n", InvalidColumns, &["header"]),
        ("id,x,y,namea,1,2,firstb,3,4,second", InvalidFile, &["--data-binary"]),
        ("id,x,ya,1,2b,3,4", InvalidFile, &["--data-binary"]),
        ("x,y1,2", InvalidFile, &["--data-binary"]),
        ("x,y,name\n1,2,first\n3,4", InvalidItem, &["line 3", "cut short"]),
        (r#"{"x": {"0": 1}, "y": {"0": 2}}"#, InvalidItem, &["records"]),
        ("points.csv", InvalidFile, &["@"]),
        ("PK\x03\x04....", InvalidFile, &["workbook"]),
        ("", Malformed, &["empty"]),
        ("[{\"x\": 1,\n\"y\": }]", Malformed, &["line 2"]),
        ("[{\"x\": 1, \"y\": 2},\n{\"x\": 1, \"y\": null}]", InvalidItem, &["line 2 (index 1)"]),
        ("[[1, 2]]", InvalidItem, &["object"]),
        (polygon, InvalidItem, &["Polygon", "?polygons=centre", "?spacing="]),
    ];
    for &(file, code, words) in cases {
        assert_refused(points(file), code, words);
    }
    assert_refused(
        points(b"id,x,y\n\xc3\xa9\xc3\xa9,1,2\n\xff,1,2\n"),
        InvalidFile,
        &["line 3", "UTF-8"],
    );
}

#[test]
fn the_globe_refuses_swapped_and_unknown_coordinates() {
    let globe = |file: &str| read_as(GLOBE, Side::Points, file.as_bytes(), &options());
    assert_refused(globe("x,y\n37.7,-122.4\n"), Code::InvalidItem, &["swapped"]);
    let with_crs = |name| {
        format!(
            r#"{{"type": "FeatureCollection", "crs": {{"type": "name", "properties": {{"name": "{name}"}}}}, "features": []}}"#
        )
    };
    assert_refused(globe(&with_crs("LOCAL:mine")), Code::InvalidFile, &["LOCAL:mine", "?crs="]);
    assert_refused(globe("x,y\n530000,180000\n"), Code::InvalidItem, &["projected"]);
    assert_eq!(globe(&with_crs("urn:ogc:def:crs:OGC:1.3:CRS84")).unwrap().0, "");
}

#[test]
fn skipped_rows_and_unused_columns_are_reported() {
    let skipping = Options { skip_invalid: true, ..options() };
    let file = b"Title\nid,lon,lat,cost\na,1,2,9\nb,?,2,9\n\nc,3,,9\n";
    let (rows, report) = read_as(SQUARES, Side::Points, file, &skipping).unwrap();
    assert_eq!((rows.as_str(), report.written, report.skipped), ("a 1 2", 1, 2));
    assert_eq!(report.skipped_rows.iter().map(|row| row.line).collect::<Vec<_>>(), [4, 6]);
    assert_eq!(report.columns["x"], "lon");
    assert_eq!((report.ignored_columns, report.notes.len()), (vec!["cost".into()], 2));
    assert!(report.notes[1].contains("\"cost\"") && report.notes[1].ends_with("?keep=all"));

    let lines = b"{\"x\": 1, \"y\": 2}\n{\"x\": \n{\"x\": 3, \"y\": 4}\n";
    let (rows, report) = read_as(SQUARES, Side::Points, lines, &skipping).unwrap();
    assert_eq!((rows.as_str(), report.skipped_rows[0].line), (" 1 2; 3 4", 2));
    let replacing = Options { replace: true, ..skipping };
    assert_refused(
        read_as(SQUARES, Side::Points, b"x,y\n?,?\n", &replacing),
        Code::InvalidItem,
        &["no row"],
    );
}

#[test]
fn a_client_can_name_columns_or_leave_them_out() {
    let named = |headers: &[(Column, &str)]| Options {
        headers: headers.iter().map(|&(column, header)| (column, header.into())).collect(),
        ..options()
    };
    let (x, y) = (Column::Field(Field::X), Column::Field(Field::Y));
    let file = b"id,code,x,y\n1,a,2,3\n1,b,4,5\n";
    let read = |options| read_as(SQUARES, Side::Points, file, &options).map(|read| read.0);
    assert_eq!(read(named(&[(Column::Id, "CODE"), (x, "y"), (y, "x")])).unwrap(), "a 3 2;b 5 4");
    assert_eq!(read(named(&[(Column::Id, "")])).unwrap(), " 2 3; 4 5");
    assert_refused(
        read(named(&[(Column::Id, "icao")])),
        Code::InvalidColumns,
        &["icao", "\"code\""],
    );

    let shifts = |options| {
        let settings = r#"{"shape": "interval", "engine": "bootstrap"}"#;
        read_as(settings, Side::Ranges, b"Start,End,cost\n1,2,3\n", &options)
    };
    assert_refused(shifts(options()), Code::InvalidColumns, &["cost applies only"]);
    assert_eq!(shifts(named(&[(Column::Field(Field::Cost), "")])).unwrap().0, " 1 2");
}

#[test]
fn geometries_stand_for_the_items_that_they_can() {
    let many = r#"{"type": "Feature", "id": "m", "geometry": {"type": "MultiPoint", "coordinates": [[1,2],[3,4]]}}"#;
    assert_eq!(points(many).unwrap(), "m#1 1 2;m#2 3 4");
    let replacing = Options { replace: true, skip_invalid: true, ..options() };
    let broken = many.replace("[3,4]", "[3]");
    let read = read_as(SQUARES, Side::Points, broken.as_bytes(), &replacing);
    assert_refused(read, Code::InvalidItem, &["no row is valid"]);
    let ranges = |settings, ring| {
        let file = format!(r#"{{"type": "Polygon", "coordinates": [{ring}]}}"#);
        read_as(settings, Side::Ranges, file.as_bytes(), &options()).map(|read| read.0)
    };
    let (rectangles, tile) = (r#"{"shape": "rectangle"}"#, "[[3,1],[3,3],[1,3],[1,1],[3,1]]");
    assert_eq!(ranges(rectangles, tile).unwrap(), " 1 1 3 3");
    assert_eq!(ranges(SQUARES, tile).unwrap(), " 2 2");
    assert_refused(
        ranges(rectangles, "[[0,1],[1,0],[2,1],[1,2],[0,1]]"),
        Code::InvalidItem,
        &["axes"],
    );
    assert_refused(ranges(r#"{"shape": "square"}"#, tile), Code::InvalidItem, &["side 1"]);
}

#[test]
fn a_unit_or_a_near_miss_in_a_header_does_not_pass_unsaid() {
    let sites =
        |file: &str, options| read_as(GLOBE, Side::Ranges, file.as_bytes(), &options).unwrap();
    let (rows, report) = sites("x,y,Radius (km),cost_per_year\n1,2,50,7\n1,2,NA,7\n", options());
    assert_eq!(rows, " 1 2 50000; 1 2 5");
    assert!(report.notes[0].contains("1000") && report.notes[1].contains("cost_per_year"));
    let named =
        Options { headers: vec![(Column::Field(Field::Radius), "reach_mi".into())], ..options() };
    assert_eq!(sites("x,y,reach_mi\n1,2,1\n", named).0, " 1 2 1609.344");
    assert_eq!(sites("x,y,Radius (ft)\n1,2,1000\n", options()).0, " 1 2 304.8");
    assert!(sites("store_id,x,y\n7,1,2\n", options()).1.notes[0].contains("store_id"));
    assert_eq!(sites("x,y,r,g,b\n1,2,255,0,0\n", options()).0, " 1 2 5");
    assert!(sites("x;y;radius\n1;2;40,000\n", options()).1.notes[0].contains("decimal commas"));
}

#[test]
fn coordinates_with_other_words_count_only_as_a_pair() {
    let sites = |file: &str| read_as(GLOBE, Side::Ranges, file.as_bytes(), &options());
    assert_eq!(sites("stop_lat,Stop Lon,hub_lat\n1,2,3\n").unwrap().0, " 2 1 5");
    for header in ["lat,hub_lon", "pickup_lat,dropoff_lon", "a_lat,a_lon,b_lat,b_lon"] {
        assert_refused(sites(&format!("{header}\n1,2\n")), Code::InvalidColumns, &["?x="]);
    }
    assert_eq!(sites("lat,lon_wgs84,hub_lon\n1,2,3\n").unwrap().0, " 2 1 5");
    assert_eq!(points("x_km,y_km,hub_lat,hub_lon\n1,2,3,4\n").unwrap(), " 1 2");
    for unit in ["deg", "DD", "°"] {
        let file = format!("x,y,radius ({unit})\n1,2,3\n");
        assert_refused(sites(&file), Code::InvalidColumns, &["degrees"]);
    }
    assert_refused(sites("x,y,radius\n1,2,3°\n"), Code::InvalidItem, &["radius"]);
    assert!(sites("x,y,range_km\n1,2,3\n").unwrap().1.notes[0].contains("range_km"));
}

#[test]
fn an_item_may_be_called_total() {
    assert!(points("id,x,y\na,1,7\nb,2,8\nTotal,3,0\n").is_ok());
    let sums = r#"[{"x": 1, "y": 2}, {"x": 3, "y": 4}]"#;
    assert!(points(sums.replace(']', r#", {"id": "Total", "x": 4, "y": 6}]"#)).is_ok());
}

#[test]
fn terms_are_read_as_spreadsheets_format_them() {
    let terms = |file: &str| {
        let schema = Schema::new(&testing::settings(SQUARES), Side::Ranges);
        let rows = read(&schema, file.as_bytes(), &options())?.rows;
        Ok([0, 1].map(|row| (rows.item(row).terms.cost, rows.item(row).terms.pinned)))
    };
    for file in [
        "x,y,cost,pinned\n1,2,\"$1,200.50\",TRUE\n1,2,$9.00,FALSE\n",
        "x;y;cost;pinned\n1;2;1.200,50 €;WAHR\n1;2;9,00 €;FALSCH\n",
    ] {
        assert_eq!(terms(file), Ok([(1200.5, true), (9.0, false)]));
    }
    assert_refused(terms("x,y,cost\n1,2,$5\n1,2,£5\n"), Code::InvalidItem, &["line 3", "currency"]);
}

#[test]
fn a_day_is_not_taken_without_the_hours_beside_it() {
    let times = r#"{"shape": "interval", "space": "time"}"#;
    for file in ["date,time\n2026-03-02,10:00\n", "Date,Hour\n2026-03-02,10:00\n"] {
        let read = read_as(times, Side::Points, file.as_bytes(), &options());
        assert_eq!(read.unwrap().0, " 1772445600000");
    }
}

#[test]
fn one_column_can_have_decimal_commas_if_the_client_says_so() {
    let stated = Options { decimal: Some(Decimal::Comma), ..options() };
    let read = read_as(r#"{"shape": "interval"}"#, Side::Points, b"x\r\n1,5\r\n", &stated);
    assert_eq!(read.unwrap().0, " 1.5");
}

#[test]
fn a_feature_whose_type_is_misspelled_keeps_its_id() {
    let point = r#"{"type": "Point", "coordinates": [1, 2]}"#;
    let feature =
        format!(r#"{{"type": "Feature.", "geometry": {point}, "properties": {{"id": "a"}}}}"#);
    assert_eq!(points(format!(r#"{{"features": [{feature}]}}"#)).unwrap(), "a 1 2");
}
