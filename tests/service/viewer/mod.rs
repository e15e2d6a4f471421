//! The viewer, in headless Chromium.

mod browser;
mod plan;
mod question;

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::sync::{Arc, Mutex};

use serde_json::{Value, json};

use crate::connections::owner_and_other;
use crate::postgres::Postgres;
use crate::server::{Server, eventually, refusal};
use browser::{Browser, ENTER};

#[test]
fn the_viewer_asks_for_the_token_and_each_example_opens() {
    let server = Server::in_memory(&["--token", "secret"]);
    let Some(browser) = Browser::open(&server) else { return };
    for (asked, typed) in [("Token", "wrong"), ("not valid", "secret")] {
        browser.wait_for("#token-reason", asked);
        browser.enter("#token input", &format!("{typed}{ENTER}"));
    }
    // The example of 100,000 items is left out, since a debug build takes a minute for it.
    for (name, answer) in [
        ("clinics", "% of the population"),
        ("airfields", "sites serve 898 of 909 places"),
        ("masts", "sites serve all 909 places"),
        ("flights", "moments serve all 120 intervals"),
        ("scenes", "rectangles, costing"),
        ("machines", " 250 points"),
    ] {
        browser.click(&format!("#examples [name={name}]"));
        browser.wait_for("#headline", answer);
        assert_eq!(browser.text("#name"), name);
        browser.click(".brand");
    }
    browser.go(&server, "docs");
    browser.wait_for("#swagger-ui", "Upload a file of items");
    let console = browser.console();
    assert!(console.iter().all(|it| it["message"].to_string().contains("401")), "{console:?}");
}

/// A tile server on loopback: its address, and the paths that it has been asked for.
fn mock_tiles() -> (String, Arc<Mutex<Vec<String>>>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let (address, asked) = (listener.local_addr().unwrap(), Arc::new(Mutex::new(Vec::new())));
    let log = asked.clone();
    let tile = "HTTP/1.1 200 OK\r\ncontent-type: image/svg+xml\r\nconnection: close\r\n\r\n\
        <svg xmlns='http://www.w3.org/2000/svg' width='256' height='256'/>";
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            let log = log.clone();
            std::thread::spawn(move || {
                let lines = BufReader::new(&stream).lines().map_while(Result::ok);
                let head = Vec::from_iter(lines.take_while(|line| !line.is_empty()));
                log.lock()
                    .unwrap()
                    .extend(head.first().and_then(|it| it.split(' ').nth(1)).map(String::from));
                _ = stream.write_all(tile.as_bytes());
            });
        }
    });
    (address.to_string(), asked)
}

#[test]
fn street_tiles_come_only_from_the_operators_server_or_with_consent() {
    let (tiles, asked) = mock_tiles();
    let template = format!("http://{tiles}/{{z}}/{{x}}/{{y}}.svg");
    let [usual, forbidding, naming] = [
        &[][..],
        &["--map-tiles", "none"],
        &["--map-tiles", &template, "--map-credit", "© <b>Mock</b> maps"],
    ]
    .map(|flags| {
        let server = Server::in_memory(flags);
        server.create("a", json!({"shape": "disk", "space": "lonlat", "radius": "20km"}));
        server.post("a/points", "id,lon,lat\nZurich,8.54,47.37\n").ok();
        server
    });
    let Some(browser) = Browser::open(&usual) else { return };
    browser.go(&usual, "#a");
    browser.wait_for("#credit", "Natural Earth");
    browser.click("#streets");
    browser.wait_for("#confirm-detail", "can then see what part of the world");
    browser.click("#confirm-no");
    browser.go(&forbidding, "#a");
    browser.wait_for("#scale", "km");
    assert_eq!(browser.text("#streets"), "");
    assert!(!forbidding.get("/").header("content-security-policy").contains("img-src"));
    browser.assert_clean(&[&usual.address, &forbidding.address]);

    browser.go(&naming, "#a");
    browser.wait_for("#credit", "© <b>Mock</b> maps");
    // The tiles that hold Zurich, at the zooms that show some 200 km.
    let zurich = ["/8/134/89.svg", "/9/268/179.svg"].map(String::from);
    eventually(|| asked.lock().unwrap().iter().any(|it| zurich.contains(it)).then_some(()));
    browser.click("#streets");
    browser.wait_for("#credit", "Natural Earth");
    browser.assert_clean(&[&naming.address, &tiles]);

    let message = refusal(&["--in-memory", "--map-tiles", &format!("http://{tiles}/tile.png")]);
    assert!(message.contains("{z}/{x}/{y}"), "{message}");
}

#[test]
fn a_browsers_event_source_outlasts_a_failover() {
    let Some(postgres) = Postgres::start() else { return };
    let (owner, other, name) = owner_and_other(&postgres);
    let Some(browser) = Browser::open(&other) else { return };
    let follow = "window.revisions = [];
        new EventSource(arguments[0]).onmessage = (it) => revisions.push(JSON.parse(it.data).revision);";
    browser.run(follow, &format!("/v1/instances/{name}/changes?after=0"));
    let wait_for = |revisions: Value| {
        eventually(|| (browser.run("return revisions", "") == revisions).then_some(()));
    };
    let put = || other.put(&format!("{name}/points/p"), json!({"x": 1}));
    put().ok();
    wait_for(json!([1]));
    owner.stop("KILL");
    let meanwhile =
        other.send("GET", &format!("{name}/changes"), &[("accept", "text/event-stream")], "");
    assert!(meanwhile.status == 200 && meanwhile.text.contains("\nretry: "), "{meanwhile:?}");
    eventually(|| (put().status == 200).then_some(()));
    wait_for(json!([1, 2]));
}
