use super::*;
use crate::formats::list::Format;
use crate::instance::{Image, Instance, Item, Op, Page, Side, Write, testing};

const MATRIX: Layout = Layout::Matrix;

/// A table with a radius, the points `a` and `b`, and the range `s`.
fn table() -> Instance {
    let (mut instance, _) =
        Instance::restore(Image::empty(testing::settings(r#"{"shape": "table", "radius": 9}"#)));
    let put = |(side, id): (Side, &str)| Op {
        side,
        id: id.into(),
        item: Some(Item::nowhere()),
        properties: String::new(),
    };
    let ops = [(Side::Points, "a"), (Side::Points, "b"), (Side::Ranges, "s")].map(put);
    instance.apply(Write::Batch(ops.into())).unwrap();
    instance
}

fn spelled(instance: &Instance, format: Format) -> String {
    let mut listing = instance.list_links(&Page::default()).unwrap();
    listing.sort();
    String::from_utf8(crate::formats::links::write(listing, format).flatten().collect()).unwrap()
}

/// Uploads a file, and returns all links as CSV on one line.
fn upload(
    instance: &mut Instance,
    file: &str,
    options: Options,
    links: LinkOptions,
) -> Result<String> {
    let options = Options { max_rows: 1000, max_bytes: 1 << 20, ..options };
    let links = LinkOptions { has_links: instance.status().links > 0, ..links };
    let (write, _) =
        read(instance.settings(), file.as_bytes(), &options, &links)?.fit_to(instance)?;
    instance.apply(write)?;
    Ok(Vec::from_iter(spelled(instance, Format::Csv).lines().skip(1)).join(" "))
}

fn read_as(file: &str, layout: Layout, distance: Option<&str>) -> Result<String> {
    let links = LinkOptions { layout, distance: distance.map(String::from), ..Default::default() };
    upload(&mut table(), file, Options::default(), links)
}

#[test]
fn lists_are_read_as_routers_write_them() {
    for (file, distance) in [
        ("point,range,distance\na,s,1.5\nb,s,20\nb,t,\n", None),
        ("from_id,to_id,travel_time\na,s,1.5\nb,s,20\nb,t,NaN\n", None),
        ("\"\",\"from_id\",\"to_id\",\"travel_time_p50\"\n1,s,a,1.5\n2,s,b,20\n3,t,b,NA\n", None),
        ("FROM_ID,TO_ID,DURATION_H,DIST_KM\na,s,0.1,1.5\nb,s,0.2,20\n", Some("DIST_KM")),
        ("OriginOID,DestinationOID,DestinationRank,Total_Time\ns,a,1,1.5\ns,b,2,20\n", None),
        (
            "origin_id;destination_id;entry_cost;total_cost\na;s;0;1.5\nb;s;0;20\nb;t;0;NULL\n",
            Some("total_cost"),
        ),
        ("Drive times\n\nclinic;town;Minutes\ns;a;1,5\ns;b;20\n", None),
        (
            "origin,destination,departure_time,time\na,s,8:00,1.5\norigin,destination,departure_time,time\nb,s,8:00,20\nb,s,9:00,20\n",
            None,
        ),
        (
            r#"{"rows": [{"from": "a", "to": "s", "km": 1.5}, {"from": "b", "to": "s", "km": 20}]}"#,
            None,
        ),
    ] {
        assert_eq!(
            read_as(file, Layout::List, distance).as_deref(),
            Ok("a,s,1.5 b,s,20"),
            "{file}"
        );
    }
}

#[test]
fn matrices_are_read_either_way_round() {
    for file in [",s,t\na,1.5,\nb,20,3\n", "id;s;t;\na;1,5;NA;\nb;20;3;\n"] {
        assert_eq!(read_as(file, MATRIX, None).unwrap(), "a,s,1.5 b,s,20 b,t,3");
        assert_eq!(read_as(file, Layout::MatrixTransposed, None).unwrap(), "s,a,1.5 s,b,20 t,b,3");
    }
    assert_eq!(read_as(",0,1\n0,5,6\n", MATRIX, None).unwrap(), "0,0,5 0,1,6");
    for (file, distance) in [
        ("[[5, null], [7, 8]]", None),
        (
            r#"{"code": "Ok", "distances": [[1, 1], [1, 1]], "durations": [[5, null], [7, 8]]}"#,
            None,
        ),
        (r#"{"distances": [[5, null], [7, 8]], "durations": [[1, 1], [1, 1]]}"#, Some("distances")),
        (r#"{"sources_to_targets": {"durations": [[5, null], [7, 8]]}}"#, None),
        (
            r#"{"sources_to_targets": [[{"time": 5}, {"time": null}], [{"time": 7}, {"time": 8}]]}"#,
            None,
        ),
    ] {
        assert_eq!(read_as(file, MATRIX, distance).unwrap(), "0,0,5 1,0,7 1,1,8", "{file}");
    }
}

#[test]
fn what_is_ambiguous_or_wrong_is_refused_with_its_cause() {
    for (file, layout, cause) in [
        ("from,to,time\nx,y,1\n", Layout::List, "?point=from&range=to, or ?point=to&range=from"),
        ("from,to,time\na,b,1\nb,a,2\n", Layout::List, "could be the point"),
        ("from,to,time,km\na,s,1,2\n", Layout::List, "?distance=time"),
        ("point,range\na,s\n", Layout::List, "?distance="),
        ("distance,name,other,demand\n1,s,a,70\n", Layout::List, "?point= and ?range="),
        ("point,range,distance\na,s,1\nb,s,-1\n", Layout::List, "line 3: distance (-1)"),
        (
            "point,range,distance\na,s,Inf\n",
            Layout::List,
            "line 2: distance (\"Inf\") is not a finite",
        ),
        ("point,range,distance\na,s,1\nb,s", Layout::List, "line 3: the row has fewer cells"),
        ("point,range,distance\na,s,1,5\n", Layout::List, "line 2: the row has 4 cells"),
        ("point,range,distance\na,s,1\na,s,2\n", Layout::List, "\"a\" and \"s\" are linked twice"),
        (r#"{"durations": [[1]], "sources": [{"name": "x"}]}"#, Layout::List, "?layout=matrix"),
        ("0,5\n5,0\n", MATRIX, "the first row looks like distances"),
        (",s\na,far\n", MATRIX, "line 2: column \"s\""),
        (r#"{"durations": [[1, 2], [3]]}"#, MATRIX, "row 1 of the matrix"),
        (r#"{"durations": [[1, -2]]}"#, MATRIX, "durations[0][1]: distance (-2)"),
        (r#"{"code": "TooBig"}"#, MATRIX, "has no matrix"),
    ] {
        let refusal = read_as(file, layout, None).expect_err(file).detail;
        assert!(refusal.contains(cause), "{file}: {refusal}");
    }
}

#[test]
fn a_later_file_changes_takes_away_and_replaces_links() {
    let instance = &mut table();
    let mut send = |rows: &str, replace, skip_invalid| {
        let options = Options { replace, skip_invalid, ..Options::default() };
        upload(instance, &format!("point,range,distance\n{rows}"), options, Default::default())
    };
    assert_eq!(send("a,s,1\nb,s,2\nc,s,3\n", false, false).unwrap(), "a,s,1 b,s,2 c,s,3");
    assert_eq!(send("a,s,NA\nb,s,4\nd,s,\n", false, false).unwrap(), "b,s,4 c,s,3");
    assert!(send("a,s,x\n", true, true).unwrap_err().detail.contains("no row is valid"));
    assert_eq!(send("a,s,5\nb,s,x\n", true, true).unwrap(), "a,s,5 b,s,4");
    assert_eq!((instance.status().points, instance.summary().uncovered), (4, Some(2)));
}

#[test]
fn every_list_of_links_uploads_as_the_links_that_it_came_from() {
    for (settings, file) in [
        (
            r#"{"shape": "table", "radius": 3}"#,
            "point,range,distance\n'=1,\" s \",0.1\n\"a;b\",007,1e-7\n",
        ),
        (r#"{"shape": "table"}"#, "point,range\na,s\n#b,s\n"),
    ] {
        let empty = || Instance::restore(Image::empty(testing::settings(settings))).0;
        let mut instance = empty();
        let links = upload(&mut instance, file, Options::default(), Default::default());
        assert_eq!(instance.status().links, 2);
        for format in Format::ALL {
            let file = spelled(&instance, format);
            assert_eq!(
                upload(&mut empty(), &file, Options::default(), Default::default()),
                links,
                "{file}"
            );
        }
    }
}
