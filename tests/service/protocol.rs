//! What HTTP's own rules ask for: preconditions, encodings, problem types and their description.

use serde_json::{Value, json};

use crate::server::{Server, gzip};

fn with_points() -> Server {
    let server = Server::in_memory(&[]);
    server.create("a", json!({"shape": "interval"}));
    server.post("a/points", "id,x\np,1\nq,2\n").ok();
    server.put("a/ranges/r", json!({"lo": 0, "hi": 1})).ok();
    server
}

#[test]
fn if_match_with_a_star_replaces_and_never_creates() {
    let server = with_points();
    let send = |method, path, body| server.send(method, path, &[("if-match", "*")], body);
    send("PUT", "a/points/new", r#"{"x": 5}"#).refused(412, "precondition_failed", "no such item");
    send("PUT", "a/ranges/p", r#"{"lo": 5, "hi": 6}"#).expect(412);
    send("PUT", "b", r#"{"shape": "interval"}"#).expect(412);
    send("DELETE", "a/points/new", "").refused(404, "item_not_found", "new");
    assert_eq!(send("PUT", "a/points/p", r#"{"x": 5}"#).ok()["revision"], 3);
    send("DELETE", "a/points/q", "").ok();
    assert_eq!(server.ids("a/points"), ["p"]);
    // A tag is the instance's, so the current one lets a new item in.
    let current = server.get("a/size");
    server.send("PUT", "a/points/new", &[("if-match", current.header("etag"))], r#"{"x": 5}"#).ok();
}

#[test]
fn if_match_holds_every_read_to_one_revision() {
    let server = with_points();
    let first_page = server.get("a/points?limit=1");
    let stale = first_page.header("etag");
    let second_page = || server.send("GET", "a/points?limit=1&after=p", &[("if-match", stale)], "");
    assert_eq!(second_page().ok()["items"][0]["id"], "q");
    let written = server.put("a/points/z", json!({"x": 3}));
    let current = written.header("etag");
    second_page().refused(412, "precondition_failed", current.trim_matches('"'));

    let reads = "a a/size a/solution a/solution/r a/uncovered a/assignment a/certificate a/ranges \
        a/points/p a/export/points a/snapshot a/plot.svg a/changes";
    for path in reads.split_whitespace() {
        for (tag, status) in [(stale, 412), (current, 200), ("*", 200)] {
            for method in ["GET", "HEAD"] {
                let read = server.send(method, path, &[("if-match", tag)], "");
                assert_eq!(read.status, status, "{method} {path} {tag}");
            }
        }
    }
    server
        .send("GET", "a/size", &[("if-match", stale), ("if-none-match", current)], "")
        .expect(412);
    server.send("GET", "a/points/none", &[("if-match", stale)], "").expect(404);
}

#[test]
fn a_restore_onto_a_taken_name_heeds_preconditions() {
    let server = with_points();
    let snapshot = server.get("a/snapshot").text;
    let restore = |path, headers: &[_]| server.send("PUT", path, headers, &snapshot);
    restore("a/snapshot", &[("if-none-match", "*")]).refused(412, "precondition_failed", "exists");
    restore("a/snapshot", &[("if-match", "\"other:1\"")]).expect(412);
    restore("a/snapshot", &[]).refused(409, "instance_exists", "delete it first");
    restore("b/snapshot", &[("if-none-match", "*")]).expect(201);
}

#[test]
fn an_unknown_content_encoding_is_refused_by_name() {
    let server = with_points();
    let routes = [("POST", "a/points"), ("POST", "a/batch"), ("PUT", "b"), ("PUT", "b/snapshot")];
    for (method, path) in routes {
        for (header, named) in [("br", "br"), ("ZSTD", "zstd"), ("gzip, deflate", "deflate")] {
            let reply = server.send(method, path, &[("content-encoding", header)], b"\x28\xb5\0");
            reply.refused(415, "unsupported_encoding", named);
            assert_eq!(reply.header("accept-encoding"), "gzip");
        }
    }
    let file = b"id,x\np,1\n";
    for header in ["identity", "UTF-8", "binary", "gzip"] {
        server.send("POST", "a/points", &[("content-encoding", header)], file).ok();
    }
    for header in ["gzip", "X-Gzip"] {
        server.send("POST", "a/points", &[("content-encoding", header)], gzip(file)).ok();
    }
    server.send("DELETE", "a/points/p", &[("content-encoding", "br")], "").ok();
}

#[test]
fn a_problem_has_the_type_of_its_code() {
    let server = with_points();
    for (path, code) in [("b", "instance_not_found"), ("/nowhere", "not_found")] {
        let problem = server.get(path).expect(404);
        assert_eq!(problem["type"], format!("urn:coverd:problem:{code}"));
        assert_eq!(problem["code"], code);
    }
}

#[test]
fn every_list_can_be_exported() {
    let server = with_points();
    for list in
        ["points", "ranges", "solution", "uncovered", "unserved", "assignment", "certificate"]
    {
        let export = server.get(&format!("a/export/{list}"));
        assert_eq!(export.header("content-type"), "text/csv; charset=utf-8");
        assert_eq!(export.text, server.get(&format!("a/{list}?format=csv")).text);
    }
    let first = server.get("a/export/points?limit=1&format=ndjson");
    let next = first.header("link").trim_start_matches('<').split('>').next().unwrap();
    assert_eq!(server.get(next).ok(), json!({"id": "q", "x": 2, "weight": 1}));
    server.get("a/export/other").refused(404, "not_found", "/docs");
}

#[test]
fn the_openapi_document_declares_headers_and_suits_generators() {
    let server = with_points();
    let document = server.get("/openapi.json").ok();
    let paths = document["paths"].as_object().unwrap();
    let operation =
        |method: &str, route| &paths[&format!("/v1/instances/{{name}}/{route}")][method];
    let keys = |object: &Value| Vec::from_iter(object.as_object().unwrap().keys().cloned());

    server.create("table", json!({"shape": "table"}));
    server.put("table/links/p/r", "").ok();

    // Each read's real headers are the ones that are declared for it.
    for (route, path) in paths.iter().filter(|(route, _)| route.contains("{name}")) {
        let Some(read) = path.get("get") else { continue };
        let name = if route.contains("/links") { "table" } else { "a" };
        let values = [
            ("name", name),
            ("side", "ranges"),
            ("id", "r"),
            ("list", "points"),
            ("point", "p"),
            ("range", "r"),
        ];
        let mut url = route.clone() + "?limit=1";
        for (name, value) in values {
            url = url.replace(&format!("{{{name}}}"), value);
        }
        let (reply, declared) = (server.get(&url), keys(&read["responses"]["200"]["headers"]));
        assert!(reply.headers.contains_key("etag") && declared.contains(&"ETag".into()), "{url}");
        assert!(!reply.headers.contains_key("link") || declared.contains(&"Link".into()), "{url}");
    }
    let parameters = operation("get", "changes")["parameters"].as_array().unwrap();
    assert!(parameters.iter().any(|it| it["name"] == "Last-Event-ID" && it["in"] == "header"));

    // A generator copes with one kind of body, and parses an answer as JSON if it may be JSON.
    let upload = &operation("post", "{side}")["requestBody"]["content"];
    assert_eq!(keys(upload), ["application/octet-stream"]);
    let export = &operation("get", "export/{list}")["responses"]["200"]["content"];
    assert_eq!(keys(export), ["*/*", "text/csv"]);
    let search = &operation("post", "optimize")["requestBody"];
    assert_eq!(search["required"], false);
    assert_eq!(keys(&search["content"]["application/json"]["schema"]), ["$ref"]);
}
