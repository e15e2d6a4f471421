//! Three real nodes on one PostgreSQL, through every failure that they are meant to survive.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, RwLock};
use std::time::{Duration, Instant};

use serde_json::json;

use crate::background::scatter;
use crate::checker::Checker;
use crate::durability::pair;
use crate::feed::follow;
use crate::postgres::{PASSWORD, Postgres};
use crate::server::{Client, Server, command, eventually, refusal};

const INSTANCES: usize = 12;
/// The promise of the manual, with default settings.
const RECOVERY: Duration = Duration::from_secs(15);

fn node(postgres: &Postgres) -> Server {
    Server::start(command(&["--database-url", &postgres.url(), "--log-level", "debug"]))
}

fn name(number: usize) -> String {
    format!("instance-{number}")
}

/// Repeats a request until it gets something other than 503.
fn insist(client: &Client, method: &str, path: &str, body: &str) -> crate::server::Reply {
    eventually(|| {
        client.try_send(method, path, &[], body.as_bytes()).ok().filter(|it| it.status != 503)
    })
}

/// The instances that a node holds itself.
fn held(node: &Client) -> usize {
    node.get("/metrics").text.matches("coverd_instance_size{").count()
}

/// Waits until every instance is at home on one of these nodes, and each of them has some.
fn balance(nodes: &[&Server]) {
    eventually(|| {
        let counts: Vec<_> = nodes.iter().map(|node| held(node)).collect();
        (counts.iter().sum::<usize>() == INSTANCES && !counts.contains(&0)).then_some(())
    });
}

/// Writes through whichever nodes are up, and remembers every answer.
struct Writers {
    nodes: RwLock<Vec<Client>>,
    /// By instance, then by revision.
    answered: Vec<Mutex<BTreeMap<u64, String>>>,
    done: AtomicBool,
}

impl Writers {
    fn write(&self, writer: usize) {
        let instance = writer % INSTANCES;
        for n in (0..100_000).take_while(|_| !self.done.load(Ordering::Relaxed)) {
            let nodes = self.nodes.read().unwrap().clone();
            let (id, path) = (format!("{writer}-{n}"), format!("{}/batch", name(instance)));
            if let Ok(reply) =
                nodes[n % nodes.len()].try_send("POST", &path, &[], pair(&id, n).as_bytes())
            {
                if reply.status == 503 {
                    assert_eq!(reply.header("retry-after"), "1");
                } else {
                    let revision = reply.ok()["revision"].as_u64().unwrap();
                    let earlier = self.answered[instance].lock().unwrap().insert(revision, id);
                    assert_eq!(earlier, None, "revision {revision} was given twice");
                }
            }
            std::thread::sleep(Duration::from_millis(25));
        }
    }

    fn go_through(&self, nodes: &[&Server]) {
        *self.nodes.write().unwrap() = nodes.iter().map(|node| Client::clone(node)).collect();
    }
}

/// Every instance must take a write through every node, in time.
fn recover(nodes: &[&Server], event: &str, since: Instant) {
    for (node, instance) in nodes.iter().flat_map(|node| (0..INSTANCES).map(move |it| (node, it))) {
        insist(node, "POST", &format!("{}/batch", name(instance)), r#"{"ops": []}"#).ok();
    }
    println!("service returned {:.1?} after {event}", since.elapsed());
    assert!(since.elapsed() < RECOVERY, "after {event}");
}

struct StopOnDrop<'a>(&'a AtomicBool);

impl Drop for StopOnDrop<'_> {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

#[test]
fn no_answered_write_is_lost_when_nodes_die_or_freeze_or_the_database_restarts() {
    let Some(postgres) = Postgres::start() else { return };
    let [a, b, c] = std::thread::scope(|scope| {
        [(); 3].map(|()| scope.spawn(|| node(&postgres))).map(|it| it.join().unwrap())
    });
    for instance in 0..INSTANCES {
        assert!(
            insist(&a, "PUT", &name(instance), r#"{"shape": "square", "side": 4}"#).status < 300
        );
    }
    eventually(|| {
        (held(&a) + held(&b) + held(&c) == INSTANCES && held(&a) < INSTANCES).then_some(())
    });
    let answered = (0..INSTANCES).map(|_| Mutex::default()).collect();
    let writers = Writers { nodes: RwLock::default(), answered, done: AtomicBool::new(false) };
    writers.go_through(&[&a, &b, &c]);
    let pause = || std::thread::sleep(Duration::from_secs(1));

    let last = std::thread::scope(|scope| {
        let _stop = StopOnDrop(&writers.done);
        (0..2 * INSTANCES).for_each(|writer| {
            _ = scope.spawn({
                let writers = &writers;
                move || writers.write(writer)
            })
        });
        pause();
        let mut nodes = [a, b, c];
        nodes.sort_by_key(|node| std::cmp::Reverse(held(node)));
        let [killed, b, c] = nodes;
        writers.go_through(&[&b, &c]);
        let since = Instant::now();
        killed.stop("KILL");
        recover(&[&b, &c], "a kill", since);

        let mut nodes = [node(&postgres), b, c];
        recover(&nodes.each_ref(), "a join", Instant::now());
        writers.go_through(&nodes.each_ref());
        pause();
        nodes.sort_by_key(|node| std::cmp::Reverse(held(node)));
        let [frozen, b, c] = nodes;
        let since = Instant::now();
        frozen.signal("STOP");
        recover(&[&b, &c], "a freeze", since);
        // These wait in the frozen node's socket, and must not be answered from its old memory.
        let stale_reads: Vec<_> = (0..INSTANCES)
            .map(|instance| {
                let current =
                    insist(&b, "GET", &format!("{}/size", name(instance)), "").ok()["revision"]
                        .as_u64();
                let request = format!("GET /v1/instances/{}/size HTTP/1.0\r\n\r\n", name(instance));
                (current.unwrap(), frozen.raw(&request))
            })
            .collect();
        frozen.signal("CONT");
        for (current, stream) in stale_reads {
            let answer = std::io::read_to_string(stream).unwrap();
            let body: serde_json::Value =
                serde_json::from_str(answer.lines().last().unwrap()).unwrap();
            assert!(
                body["status"] == 503 || body["revision"].as_u64().unwrap() >= current,
                "{answer}"
            );
        }
        recover(&[&frozen, &b, &c], "a thaw", Instant::now());
        pause();

        postgres.control("stop");
        for node in [&frozen, &b, &c] {
            eventually(|| (node.get("/readyz").status == 503).then_some(()));
            assert_eq!(node.post(&format!("{}/batch", name(0)), r#"{"ops": []}"#).status, 503);
        }
        // Longer than a lease.
        std::thread::sleep(Duration::from_secs(7));
        postgres.control("start");
        recover(&[&frozen, &b, &c], "the database's return", Instant::now());
        pause();

        writers.go_through(&[&c]);
        assert!(!frozen.log().contains(PASSWORD));
        assert!(frozen.stop("TERM").success() && b.stop("TERM").success());
        recover(&[&c], "two clean stops", Instant::now());
        pause();
        c
    });

    for (instance, answered) in writers.answered.iter().enumerate() {
        let answered = answered.lock().unwrap();
        let points = BTreeSet::from_iter(last.ids(&format!("{}/points", name(instance))));
        assert_eq!(points, BTreeSet::from_iter(last.ids(&format!("{}/ranges", name(instance)))));
        assert!(answered.len() > 20 && answered.values().all(|id| points.contains(id)));
    }
}

#[test]
fn the_background_search_goes_on_after_a_failover_and_ends() {
    let Some(postgres) = Postgres::start() else { return };
    let (heir, file) = (node(&postgres), scatter(120, 3.0, 1));
    for instance in 0..INSTANCES {
        heir.create(&name(instance), json!({"shape": "disk", "radius": 1, "effort": "background"}));
    }
    // What a newcomer has been given, it keeps.
    let holder = node(&postgres);
    balance(&[&heir, &holder]);
    let metrics = holder.get("/metrics").text;
    let is_held = |name: &String| metrics.contains(&format!("size{{name=\"{name}\"}}"));
    let name = (0..INSTANCES).map(name).find(is_held).unwrap();
    insist(&holder, "POST", &format!("{name}/ranges"), &file).ok();
    let settled = |node: &Client| {
        eventually(|| {
            Some(insist(node, "GET", &name, "").ok()).filter(|it| it["improving"] == false)
        })
    };
    settled(&holder);

    // The database takes the points and no more, so however quick the holder is, it
    // leaves all gains to the heir.
    let brake = format!(
        "SELECT head + 1 AS last FROM coverd_instances WHERE name = '{name}' \\gset
         ALTER TABLE coverd_instances ADD CONSTRAINT brake CHECK (name <> '{name}' OR head <= :last)"
    );
    postgres.load(brake.as_bytes());
    let mended = holder.post(&format!("{name}/points"), &file).ok();
    // This spares the wait for its lease, which the test above sits out.
    let release = format!(
        "ALTER TABLE coverd_instances DROP CONSTRAINT brake;
         UPDATE coverd_nodes SET expires = now() WHERE url = 'http://{}'",
        holder.address
    );
    holder.stop("KILL");
    postgres.load(release.as_bytes());

    let end = settled(&heir);
    assert_eq!(end["effort"], "background");
    assert!(end["size"].as_u64() < mended["size"].as_u64(), "{mended} became {end}");
    // A node's feed has only the revisions that it made itself.
    let gains = heir.items(&format!("{name}/changes?after={}", mended["revision"]));
    assert_eq!(gains.last().unwrap()["revision"], end["revision"]);
    Checker::check(&heir, &name);
    let best = heir.post(&format!("{name}/optimize"), json!({"seconds": 60})).ok();
    assert_eq!(end["size"], best["size"]);
}

#[test]
fn any_node_answers_any_request() {
    let Some(postgres) = Postgres::start() else { return };
    let first = node(&postgres);
    for instance in 0..INSTANCES {
        first.create(&name(instance), json!({"shape": "interval"}));
    }
    let second = node(&postgres);
    balance(&[&first, &second]);
    recover(&[&first, &second], "a join", Instant::now());
    let listed = first.items("/v1/instances");
    assert_eq!((listed.len(), &listed), (INSTANCES, &second.items("/v1/instances")));

    let file = (0..20_000).fold("x\n".to_owned(), |file, x| file + &format!("{x}\n"));
    for name in (0..INSTANCES).map(name) {
        let mut events = follow(&first, &format!("{name}/changes?follow=true"), &[]);
        let uploaded = second.post(&format!("{name}/points"), &file);
        assert_eq!(events.next().unwrap().1["revision"], uploaded.ok()["revision"]);
        assert_eq!(first.get(&format!("{name}/size")).header("etag"), uploaded.header("etag"));
        let snapshot = first.get(&format!("{name}/snapshot")).text;
        assert_eq!(
            second.put(&format!("copy-of-{name}/snapshot"), snapshot).expect(201)["points"],
            20_000
        );
        first.delete(&name).expect(204);
        second.get(&name).refused(404, "instance_not_found", &name);
        assert_eq!(events.next(), None);
    }
    // A request that has been forwarded once is answered by the owner, or not at all.
    let once = |node: &Server, meant_for: &Server| {
        let log = meant_for.log();
        let id = log.split_once("node=\"").unwrap().1.split_once('"').unwrap().0;
        node.send("GET", "copy-of-instance-0/size", &[("x-coverd-forwarded", id)], "").status
    };
    assert_eq!(BTreeSet::from([once(&first, &first), once(&second, &second)]), [200, 503].into());
    assert_eq!([once(&first, &second), once(&second, &first)], [503, 503]);
}

#[test]
fn a_database_that_cannot_be_used_stops_the_start_without_showing_the_password() {
    let Some(postgres) = Postgres::start() else { return };
    let message = refusal(&["--database-url", &postgres.url().replace(PASSWORD, "wrong-secret")]);
    assert!(
        message.contains("password authentication failed") && !message.contains("wrong-secret"),
        "{message}"
    );
    assert!(
        refusal(&["--database-url", &postgres.url(), "--advertise", "node-1:7420"])
            .contains("http://")
    );
}
