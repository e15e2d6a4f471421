//! Weights, needs and costs as fields: in writes, in files and in lists.

use serde_json::{Value, json};

use crate::server::Server;

fn column(server: &Server, list: &str, field: &str) -> Value {
    server.items(list).iter().map(|item| item[field].clone()).collect()
}

#[test]
fn weights_come_from_the_named_column_or_the_usual_ones() {
    let server = Server::in_memory(&[]);
    server.create("a", json!({"shape": "square"}));
    let weights = |query: &str, file: &str| {
        server.post(&format!("a/points?replace=true&{query}"), file).ok();
        column(&server, "a/points", "weight")
    };
    let file = "id,x,y,Population,weight,homes\na,0,0,50,2,7\nb,1,1,0,,8\n";
    assert_eq!(weights("", file), json!([2, 1]));
    assert_eq!(weights("weight=homes", file), json!([7, 8]));
    assert_eq!(weights("weight=", file), json!([1, 1]));
    assert_eq!(weights("", &file.replace("weight", "other")), json!([50, 0]));
    assert_eq!(weights("", "id;x;y;POP\na;0,5;0;1.234.567\n"), json!([1_234_567]));
    assert_eq!(weights("", "id,x,y,population\na,0.5,0,\"156,135\"\n"), json!([156_135]));
    assert_eq!(weights("", "id;x;y;pop\na;0,5;0;156.135\n"), json!([156_135]));
    let geometry = json!({"type": "MultiPoint", "coordinates": [[0, 0], [1, 1]]});
    let feature = json!({"type": "Feature", "geometry": geometry, "properties": {"pop": 10}});
    assert_eq!(weights("", &feature.to_string()), json!([5, 5]));
    let notes = server.post("a/points", "x,y,Total Population\n0,0,9\n").ok()["notes"].to_string();
    assert!(notes.contains("every row counts as 1"), "{notes}");
    server.post("a/points", "name,Address\nA,1 High St\n").refused(
        422,
        "invalid_columns",
        "look up",
    );
    let report = server.post("a/ranges?weight=homes", file).ok();
    assert_eq!(report["ignored_columns"], json!(["Population", "weight", "homes"]));
}

#[test]
fn an_unnamed_column_of_other_things_is_ignored_unless_there_is_a_goal() {
    let server = Server::in_memory(&[]);
    server.create("a", json!({"shape": "square"}));
    server.create("goal", json!({"shape": "square", "target": 0.5}));
    // The bad value lies past the rows by which columns are judged.
    let rows = String::from_iter((0..300).map(|id| format!("{id},{id},7,5\n")));
    for bad in ["unknown", "-1", "1e16"] {
        let file = format!("id,x,y,Pop\n{rows}last,0,0,{bad}\n");
        for query in ["", "?skip_invalid=true"] {
            let report = server.post(&format!("a/points{query}"), &file).ok();
            assert_eq!(json!([report["written"], report["total_weight"]]), json!([301, 301]));
            let note = report["notes"][0].as_str().unwrap();
            assert!(note.contains("\"Pop\" was ignored") && note.contains("line 302"), "{note}");
        }
        server.post("a/points?weight=pop", &file).refused(422, "invalid_item", "line 302");
        server.post("goal/points", &file).refused(422, "invalid_item", "line 302");
    }
    let report =
        server.post("a/points?replace=true&skip_invalid=true", "x,y,pop\n1,1,4\n?,1,3\n").ok();
    assert_eq!(json!([report["skipped"], report["total_weight"]]), json!([1, 4]));
}

#[test]
fn a_term_is_refused_where_it_would_be_lost() {
    let server = Server::in_memory(&[]);
    server.create("a", json!({"shape": "interval"}));
    server.put("a/points/p", json!({"x": 1, "need": 2})).refused(
        422,
        "invalid_item",
        "setting need",
    );
    server.put("a/points/p", json!({"x": 1, "weight": -1})).refused(422, "invalid_item", "from 0");
    let weighted = json!({"lo": 0, "hi": 1, "weight": 2});
    server.put("a/ranges/r", weighted).refused(422, "invalid_item", "demands");
    server.post("a/points?need=n", "x,n\n1,2\n").refused(422, "invalid_parameter", "setting need");

    // What programs copied between engines before these fields existed, they still can.
    server.create("b", json!({"shape": "interval", "engine": "bootstrap"}));
    server.put("a/ranges/r", json!({"lo": 0, "hi": 2})).ok();
    server.put("a/points/p", json!({"x": 1})).ok();
    server.put("b/points/p", server.get("a/points/p").text).ok();
    let ranges = server.get("a/ranges?format=csv").text;
    assert_eq!(server.post("b/ranges", &ranges).ok()["size"], 1);
    let rows = String::from_iter((0..300).map(|id| format!("{id},0,1,1,false\n")));
    server.post("b/ranges", ranges + &rows + "z,0,1,2,false\n").refused(
        422,
        "invalid_item",
        "cost",
    );
}

#[test]
fn new_columns_stand_at_the_end_and_lists_upload_again() {
    let server = Server::in_memory(&[]);
    server.create("a", json!({"shape": "interval", "need": 2}));
    server.post("a/ranges", "id,lo,hi,cost\nr,0,2,3\ns,2,4,1\n").ok();
    server.post("a/points", "id,x,weight,need\np,1,5,\nq,4,6,1\n").ok();
    let csv = |list: &str| server.send("GET", list, &[("accept", "text/csv")], "").text;
    let solution = "id,lo,hi,multiplicity,cost,pinned,assigned,assigned_weight\n\
                    r,0,2,1,3,false,1,5\ns,2,4,1,1,false,1,6\n";
    assert_eq!(csv("a/solution?with=load"), solution);
    assert_eq!(csv("a/uncovered"), "id,x,weight,need,short\np,1,5,2,1\n");
    assert_eq!(csv("a/assignment?limit=1"), "id,served_by,servers\np,r,\"[\"\"r\"\"]\"\n");
    assert!(server.get("a/solution?with=load&limit=1").header("link").contains("with=load"));
    server.get("a/points?with=load").refused(422, "invalid_parameter", "solution");

    let before = [csv("a/points"), csv("a/ranges")];
    for (list, side) in [("a/uncovered", "a/points"), ("a/solution?with=load", "a/ranges")] {
        server.post(side, csv(list)).ok();
        let item = &server.items(list)[0];
        server.put(&format!("{side}/{}", item["id"].as_str().unwrap()), item).ok();
    }
    assert_eq!([csv("a/points"), csv("a/ranges")], before);
}
