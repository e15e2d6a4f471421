//! URLs with several hosts, and hosts that are slow or silent.

use std::io;
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use serde_json::json;

use crate::postgres::{PASSWORD, Postgres};
use crate::server::{Server, command, eventually, refusal};

/// The system accepts its connections, and nobody ever answers them.
fn silent_host() -> (TcpListener, String) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap().to_string();
    (listener, address)
}

fn address_of(postgres: &Postgres) -> String {
    postgres.url().split(['@', '/']).nth(3).unwrap().into()
}

/// Passes connections on after `delay`. While its flag is set, it passes nothing.
fn relay(to: String, delay: Duration) -> (String, Arc<AtomicBool>) {
    let ((listener, address), frozen) = (silent_host(), Arc::new(AtomicBool::new(false)));
    let flag = frozen.clone();
    let pass = move |mut from: TcpStream, mut to: TcpStream| {
        let frozen = flag.clone();
        std::thread::spawn(move || {
            std::thread::sleep(delay);
            let mut buffer = [0; 8192];
            while let Ok(length @ 1..) = io::Read::read(&mut from, &mut buffer) {
                if !frozen.load(Relaxed) {
                    _ = io::Write::write_all(&mut to, &buffer[..length]);
                }
            }
            _ = to.shutdown(Shutdown::Both);
        });
    };
    std::thread::spawn(move || {
        for client in listener.incoming().flatten() {
            let Ok(server) = TcpStream::connect(&to) else { return };
            pass(client.try_clone().unwrap(), server.try_clone().unwrap());
            pass(server, client);
        }
    });
    (address, frozen)
}

fn url(hosts: &[&str]) -> String {
    format!("postgres://coverd:{PASSWORD}@{}/postgres", hosts.join(","))
}

fn node(hosts: &[&str]) -> Server {
    Server::start(command(&["--database-url", &url(hosts)]))
}

#[test]
fn a_silent_first_host_is_passed_over_and_named() {
    let Some(postgres) = Postgres::start() else { return };
    let (listener, silent) = silent_host();
    let server = node(&[&silent, &address_of(&postgres)]);
    server.create("a", json!({"shape": "square"}));
    let fault = format!("port {}: no answer in 3 s", listener.local_addr().unwrap().port());
    assert!(server.log().contains(&fault), "{}", server.log());
}

#[test]
fn a_node_moves_on_when_its_host_falls_silent_and_says_why() {
    let Some(postgres) = Postgres::start() else { return };
    let (first, frozen) = relay(address_of(&postgres), Duration::ZERO);
    let server = node(&[&first, &address_of(&postgres)]);
    server.create("a", json!({"shape": "square"}));
    frozen.store(true, Relaxed);
    eventually(|| server.log().contains("cannot use the database").then_some(()));
    eventually(|| (server.put("a/points/p", json!({"x": 1, "y": 1})).status == 200).then_some(()));
    assert!(server.log().contains("passed over a database host"));
}

#[test]
fn a_standby_is_passed_over() {
    let (Some(standby), Some(primary)) = (Postgres::start(), Postgres::start()) else { return };
    std::fs::write(standby.file("data/standby.signal"), "").unwrap();
    standby.control("stop");
    standby.control("start");
    let server = node(&[&address_of(&standby), &address_of(&primary)]);
    server.create("a", json!({"shape": "square"}));
    assert!(server.log().contains("does not allow writes"), "{}", server.log());
}

#[test]
fn a_handshake_that_outlasts_the_patience_of_the_lease_still_counts() {
    let Some(postgres) = Postgres::start() else { return };
    let (slow, _) = relay(address_of(&postgres), Duration::from_millis(3500));
    node(&[&slow]).create("a", json!({"shape": "square"}));
}

#[test]
fn when_every_host_is_silent_the_start_names_each() {
    let hosts = [silent_host(), silent_host()];
    let url = url(&[&hosts[0].1, &hosts[1].1]) + "?connect_timeout=1";
    let message = refusal(&["--database-url", &url]);
    for (listener, _) in hosts {
        let fault = format!("port {}: no answer in 1 s", listener.local_addr().unwrap().port());
        assert!(message.contains(&fault) && !message.contains(PASSWORD), "{message}");
    }
}
