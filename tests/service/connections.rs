//! Connections that end oddly, and more of them than there are descriptors.

use std::io::{BufRead, BufReader, Read, read_to_string};
use std::net::{Shutdown, TcpStream};
use std::process::Command;

use serde_json::json;

use crate::postgres::Postgres;
use crate::server::{BINARY, Client, Server, command, eventually};

const FOLLOW: &str = "GET /v1/instances/a/changes?follow=true HTTP/1.1\r\nHost: localhost\r\n\r\n";

fn request(start: &str, body: &str) -> String {
    let (method, path) = start.split_once(' ').unwrap();
    format!(
        "{method} /v1/instances/{path} HTTP/1.1\r\nHost: localhost\r\nContent-Length: {}\r\n\r\n{body}",
        body.len()
    )
}

/// All that comes back after sending this and closing the sending side.
fn half_closed(client: &Client, requests: &str) -> String {
    let stream = client.raw(requests);
    stream.shutdown(Shutdown::Write).unwrap();
    read_to_string(stream).unwrap()
}

fn status(mut stream: &TcpStream) -> u16 {
    let mut start = [0; 12];
    stream.read_exact(&mut start).unwrap();
    std::str::from_utf8(&start[9..]).unwrap().parse().unwrap()
}

fn under_ulimit(option: &str) -> Server {
    let mut shell = Command::new("/bin/sh");
    let script = format!("ulimit {option} && exec \"$0\" serve --in-memory --listen 127.0.0.1:0");
    shell.env_clear().args(["-c", &script, BINARY]);
    let server = Server::start(shell);
    server.create("a", json!({"shape": "interval"}));
    server
}

#[test]
fn a_client_that_closes_its_sending_side_gets_its_answers() {
    let (server, mut random) = (Server::in_memory(&[]), fastrand::Rng::with_seed(6));
    server.create("a", json!({"shape": "square", "side": 60}));
    for side in ["points", "ranges"] {
        let rows = (0..2000).map(|_| format!("{},{}\n", random.u16(..1000), random.u16(..1000)));
        let file = "x,y\n".to_owned() + &rows.collect::<String>();
        let answer = half_closed(&server, &request(&format!("POST a/{side}"), &file));
        assert!(answer.starts_with("HTTP/1.1 200") && answer.contains("\"written\":2000"));
    }
    // The searches last long enough for the server to wonder whether the client is still there.
    let search = request("POST a/optimize", r#"{"seconds": 0.4}"#);
    let answers = half_closed(&server, &[&*search, &request("GET a/points", ""), &search].concat());
    let starts = answers.lines().filter(|line| line.contains("TTP/"));
    assert_eq!(Vec::from_iter(starts), ["HTTP/1.1 200 OK"; 3]);

    let cut_short = request("PUT a/points/p", r#"{"x": 1, "y": 2}   "#);
    assert!(half_closed(&server, cut_short.trim_end()).starts_with("HTTP/1.1 400"));
    server.get("a/points/p").expect(404);
}

#[test]
fn a_feed_outlasts_a_closed_sending_side_but_not_a_hang_up() {
    let server = Server::in_memory(&["--max-feeds", "2"]);
    server.create("a", json!({"shape": "interval"}));
    let (waiting, leaving) = (server.raw(FOLLOW), server.raw(FOLLOW));
    waiting.shutdown(Shutdown::Write).unwrap();
    let mut lines = BufReader::new(waiting).lines().map(Result::unwrap);
    assert!(lines.any(|line| line == ":"));
    assert!(BufReader::new(leaving).lines().any(|line| line.unwrap() == ": following"));
    eventually(|| (status(&server.raw(FOLLOW)) == 200).then_some(()));
    server.put("a/points/p", json!({"x": 1})).ok();
    // The place was free before any keep-alive could have shown that its client had gone.
    let next = lines.find(|line| line.starts_with("data:") || line == ": keep-alive").unwrap();
    assert!(next.contains("\"revision\":1"), "{next}");
}

#[test]
fn a_low_soft_limit_on_open_files_is_raised() {
    let server = under_ulimit("-S -n 64");
    let feeds: Vec<_> = (0..100).map(|_| server.raw(FOLLOW)).collect();
    assert!(feeds.iter().all(|feed| status(feed) == 200));
}

#[test]
fn feeds_leave_descriptors_for_other_requests() {
    let server = under_ulimit("-n 256");
    let follow = |_| Some(server.raw(FOLLOW)).filter(|feed| status(feed) == 200);
    let feeds: Vec<_> = (0..260).filter_map(follow).collect();
    assert_eq!(feeds.len(), 120);
    assert!(server.log().contains("room for 120 open feeds"));
    let newcomer = Client::new(&server.address);
    newcomer.get("a/changes?follow=true").refused(503, "overloaded", "ulimit -n");
    newcomer.get("/livez").ok();
    newcomer.put("a/points/p", json!({"x": 1})).ok();
}

#[test]
fn probes_are_answered_however_many_connections_are_held() {
    let server = under_ulimit("-n 256");
    let stalled_upload = request("POST a/points", "x\n1\n");
    for start in ["", FOLLOW, stalled_upload.trim_end()] {
        let held: Vec<_> = (0..300).map(|_| server.raw(start)).collect();
        let newcomer = Client::new(&server.address);
        newcomer.get("/livez").ok();
        newcomer.get("/readyz").ok();
        if start.is_empty() {
            newcomer.get("a/size").refused(503, "overloaded", "160 connections");
        }
        assert!(!server.log().contains("could not accept"));
        drop(held);
        eventually(|| (newcomer.get("a/size").status == 200).then_some(()));
    }
}

#[test]
fn an_event_source_that_resumes_on_a_full_server_is_told_to_come_back() {
    let server = Server::in_memory(&["--max-feeds", "1"]);
    let created = server.create("a", json!({"shape": "interval"}));
    let last_id = format!("{}:0", created["uid"].as_str().unwrap());
    let feed = server.raw(FOLLOW);
    assert_eq!(status(&feed), 200);
    let accept = ("accept", "text/event-stream");
    server.send("GET", "a/changes", &[accept], "").refused(503, "overloaded", "--max-feeds");
    let resumed = server.send("GET", "a/changes", &[accept, ("last-event-id", &last_id)], "");
    assert_eq!((resumed.status, resumed.header("content-type")), (200, "text/event-stream"));
    assert!(resumed.text.ends_with("\nretry: 1000\n\n"), "{}", resumed.text);
    server.send("GET", "b/changes", &[accept], "").expect(404);
}

/// A node that holds the instance `name`, one that does not, and that name.
pub fn owner_and_other(postgres: &Postgres) -> (Server, Server, String) {
    let node = || Server::start(command(&["--database-url", &postgres.url()]));
    let other = node();
    let names: Vec<_> = (0..12).map(|number| format!("instance-{number}")).collect();
    for name in &names {
        other.create(name, json!({"shape": "interval"}));
    }
    let owner = node();
    let name = eventually(|| {
        let metrics = owner.get("/metrics").text;
        names.iter().find(|name| metrics.contains(&format!("name=\"{name}\"")))
    });
    eventually(|| (other.get(name).status == 200).then_some(()));
    (owner, other, name.clone())
}

#[test]
fn a_node_that_forwards_treats_odd_requests_as_the_owner_does() {
    let Some(postgres) = Postgres::start() else { return };
    let (owner, other, name) = owner_and_other(&postgres);
    for node in [&owner, &other] {
        let head = |method: &str, path: &str| {
            format!(
                "{method} /v1/instances/{name}/{path} HTTP/1.1\r\nHost: localhost\r\n\
                 Transfer-Encoding: chunked\r\n\r\n"
            )
        };
        let cut_short = request(&format!("POST {name}/points"), "x\n1\n2\n");
        for broken in [
            head("POST", "points") + "4\r\nx\n1\n\r\nnonsense\r\n",
            head("POST", "points") + "4\r\nx\n1\n\r\n",
            head("PUT", "points/p") + "nonsense\r\n",
            cut_short.trim_end().into(),
        ] {
            let answer = half_closed(node, &broken);
            assert!(answer.starts_with("HTTP/1.1 400") && answer.contains("broke off"), "{answer}");
        }
        assert_eq!(node.get(&name).ok()["points"], 0);
        let put = request(&format!("PUT {name}/points/p"), r#"{"x": 1}"#);
        assert!(half_closed(node, &put).starts_with("HTTP/1.1 200"));
        // A delete reads no body, so it cannot be refused for one.
        let delete = head("DELETE", "points/p") + "nonsense\r\n";
        assert!(half_closed(node, &delete).starts_with("HTTP/1.1 200"));
        node.send("GET", &name, &[("if-match", "\"other:0\"")], "").expect(412);
    }
}
