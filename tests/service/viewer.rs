//! The viewer, in headless Chromium.

use std::io::{BufRead, BufReader};
use std::os::unix::fs::MetadataExt;
use std::process::{Child, Command, Stdio};

use serde_json::{Value, json};

use crate::connections::owner_and_other;
use crate::postgres::{Postgres, skip};
use crate::server::{Client, Server, eventually};

struct Browser {
    driver: Child,
    client: Client,
    session: String,
    profile: tempfile::TempDir,
}

impl Browser {
    /// `None`, having said so, where Chromium's driver is not installed.
    fn open(server: &Server) -> Option<Self> {
        let Ok(mut driver) =
            Command::new("chromedriver").arg("--port=0").stdout(Stdio::piped()).spawn()
        else {
            skip("chromedriver");
            return None;
        };
        let mut lines = BufReader::new(driver.stdout.take().unwrap()).lines().map_while(Result::ok);
        let port = lines
            .find_map(|line| Some(line.split_once("successfully on port ")?.1.replace('.', "")));
        std::thread::spawn(move || lines.count());
        let client = Client::new(&format!("127.0.0.1:{}", port.unwrap()));
        let mut browser = Self {
            driver,
            client,
            session: "/session".into(),
            profile: tempfile::tempdir().unwrap(),
        };

        let flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking \
            --disable-component-update --disable-sync --disable-dev-shm-usage --window-size=1200,800";
        let mut flags: Vec<_> = flags.split_whitespace().map(String::from).collect();
        flags.push(format!("--user-data-dir={}", browser.profile.path().display()));
        if browser.profile.path().metadata().unwrap().uid() == 0 {
            // Chromium does not start as root with its sandbox.
            flags.push("--no-sandbox".into());
        }
        let options = json!({"goog:chromeOptions": {"args": flags}, "goog:loggingPrefs": {"browser": "SEVERE"}});
        let session = browser.call("", json!({"capabilities": {"alwaysMatch": options}}));
        browser.session += &format!("/{}", session["sessionId"].as_str().unwrap());
        browser.call("/url", json!({"url": format!("http://{}/", server.address)}));
        Some(browser)
    }

    fn call(&self, command: &str, body: Value) -> Value {
        self.client.post(&format!("{}{command}", self.session), body).ok()["value"].take()
    }

    fn run(&self, script: &str, argument: &str) -> Value {
        self.call("/execute/sync", json!({"script": script, "args": [argument]}))
    }

    fn text(&self, id: &str) -> String {
        self.run("return document.getElementById(arguments[0]).textContent", id)
            .as_str()
            .unwrap()
            .into()
    }

    #[track_caller]
    fn wait_for(&self, id: &str, words: &str) {
        eventually(|| self.text(id).contains(words).then_some(()));
    }

    /// The path of the first element that a selector finds.
    fn find(&self, selector: &str) -> String {
        let found = self.call("/element", json!({"using": "css selector", "value": selector}));
        format!(
            "/element/{}",
            found.as_object().unwrap().values().next().unwrap().as_str().unwrap()
        )
    }

    fn click(&self, selector: &str) {
        self.call(&format!("{}/click", self.find(selector)), json!({}));
    }

    fn drop_file(&self, content: &str) {
        let script = "const dataTransfer = new DataTransfer();
            dataTransfer.items.add(new File([arguments[0]], 'My places.csv'));
            document.body.dispatchEvent(new DragEvent('drop', {dataTransfer, bubbles: true, cancelable: true}));";
        self.run(script, content);
    }

    /// Fails on any error in the console but the server's refusals, which the page has handled.
    fn assert_no_faults(&self) {
        let log = self.call("/se/log", json!({"type": "browser"}));
        assert!(log.as_array().unwrap().iter().all(|entry| entry["source"] == "network"), "{log}");
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        _ = self.client.try_send("DELETE", &self.session, &[], b"");
        _ = self.driver.kill();
        _ = self.driver.wait();
    }
}

#[test]
fn a_dropped_file_gives_a_cover_that_follows_clicks_and_other_writers() {
    let server = Server::in_memory(&[]);
    let Some(browser) = Browser::open(&server) else { return };
    // Four hamlets, far apart, of 25 houses each.
    let house =
        |n: u32| format!("h{n};{},{:03};{},{:03}\n", 45 + n % 2 * 2, n, 7 + n / 2 % 2 * 3, n);
    browser.drop_file(&format!(
        "Name;Latitude;Longitude\n{}lost;;\n",
        (0..100).map(house).collect::<String>()
    ));
    browser.wait_for("notice-text", "line 102");
    browser.click("#remedy");
    browser.wait_for("notice-text", "Read 100 rows");
    assert_eq!(
        [browser.text("name"), browser.text("size"), browser.text("gap")],
        ["My-places", "4", "optimal"]
    );
    let instances = server.items("/v1/instances");
    assert_eq!((instances.len(), &instances[0]["space"]), (1, &json!("lonlat")));

    // The middle of the canvas lies between the hamlets.
    for (tool, uncovered, size) in
        [("points", "1", "4"), ("ranges", "0", "5"), ("delete", "0", "4")]
    {
        browser.click(&format!("#tools [data-tool={tool}]"));
        browser.click("#canvas");
        eventually(|| {
            ([browser.text("uncovered"), browser.text("size")] == [uncovered, size]).then_some(())
        });
    }
    server
        .post(
            "My-places/points",
            json!({"id": "<img src=x onerror=alert(1)>", "x": 8.55, "y": 46.05}),
        )
        .ok();
    browser.wait_for("counts", "101 points");
    browser.click("#optimize");
    browser.wait_for("notice-text", "no solution can be below 5");

    let script = "const [path, done] = arguments;
        const start = async (accept) => (await (await fetch(path, {headers: {accept}})).text())[0];
        start('application/json').then(async (first) => done(first + await start('text/csv')));";
    let forms = json!({"script": script, "args": ["/v1/instances/My-places/points"]});
    assert_eq!(browser.call("/execute/async", forms), "{i", "the cache mixed up two forms");

    browser.drop_file("id,x,y\n<img src=x>,1,1\n<img src=x>,2,2\n");
    browser.wait_for("notice-text", "<img src=x>");
    assert_eq!(browser.run("return document.querySelectorAll('main img').length", ""), 0);
    browser.assert_no_faults();
}

#[test]
fn the_viewer_asks_for_the_token_and_each_example_opens() {
    let server = Server::in_memory(&["--token", "secret"]);
    let Some(browser) = Browser::open(&server) else { return };
    for (asked, typed) in [("Token", "wrong\u{e007}"), ("not valid", "secret\u{e007}")] {
        browser.wait_for("token-reason", asked);
        browser.call(&format!("{}/clear", browser.find("#token input")), json!({}));
        browser.call(&format!("{}/value", browser.find("#token input")), json!({"text": typed}));
    }
    for (nth, name) in (1..).zip(["airfields", "flights", "tiles", "scenes", "machines"]) {
        eventually(|| {
            (browser.run("return document.getElementById('welcome').hidden", "") == false)
                .then_some(())
        });
        browser.click(&format!("#examples button:nth-child({nth})"));
        browser.wait_for("name", name);
        assert_ne!(browser.text("size"), "0");
        browser.click(".brand");
    }
    browser.call("/url", json!({"url": format!("http://{}/docs", server.address)}));
    browser.wait_for("swagger-ui", "Upload a file of items");
    browser.assert_no_faults();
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
