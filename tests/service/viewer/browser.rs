//! Drives headless Chromium through its WebDriver.

use std::collections::BTreeSet;
use std::io::{BufRead, BufReader};
use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};

use serde_json::{Value, json};

use crate::postgres::skip;
use crate::server::{Client, Server, eventually};

// WebDriver's names of keys.
pub const ENTER: char = '\u{e007}';
pub const LEFT: char = '\u{e012}';
pub const RIGHT: char = '\u{e014}';
pub const CONTROL: char = '\u{e009}';
const RELEASE: char = '\u{e000}';

pub struct Browser {
    driver: Child,
    client: Client,
    session: String,
    /// Holds the profile, the files to choose from, and the downloads.
    folder: tempfile::TempDir,
}

impl Browser {
    /// `None`, having said so, where Chromium's driver is not installed.
    pub fn open(server: &Server) -> Option<Self> {
        // The driver makes the profile there. Given one of ours, Chromium opens a start page first.
        let folder = tempfile::tempdir().unwrap();
        let mut driver = Command::new("chromedriver");
        driver.arg("--port=0").env("TMPDIR", folder.path()).stdout(Stdio::piped());
        let Ok(mut driver) = driver.spawn() else {
            skip("chromedriver");
            return None;
        };
        let mut lines = BufReader::new(driver.stdout.take().unwrap()).lines().map_while(Result::ok);
        let port = lines
            .find_map(|line| Some(line.split_once("successfully on port ")?.1.replace('.', "")));
        std::thread::spawn(move || lines.count());
        let client = Client::new(&format!("127.0.0.1:{}", port.unwrap()));
        let mut browser = Self { driver, client, session: "/session".into(), folder };

        let flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking \
            --disable-component-update --no-proxy-server --disable-sync --disable-dev-shm-usage --window-size=1200,900";
        let mut flags: Vec<_> = flags.split_whitespace().map(String::from).collect();
        // Whatever the page does, nothing leaves this machine.
        flags.push("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1".into());
        if browser.folder.path().metadata().unwrap().uid() == 0 {
            // Chromium does not start as root with its sandbox.
            flags.push("--no-sandbox".into());
        }
        let options = json!({
            "goog:chromeOptions": {"args": flags, "prefs": {"download.default_directory": browser.folder.path()}},
            "goog:loggingPrefs": {"browser": "WARNING", "performance": "INFO"},
        });
        let session = browser.call("", json!({"capabilities": {"alwaysMatch": options}}));
        browser.session += &format!("/{}", session["sessionId"].as_str().unwrap());
        browser.go(server, "");
        Some(browser)
    }

    pub fn call(&self, command: &str, body: Value) -> Value {
        self.client.post(&format!("{}{command}", self.session), body).ok()["value"].take()
    }

    pub fn run(&self, script: &str, argument: &str) -> Value {
        self.call("/execute/sync", json!({"script": script, "args": [argument]}))
    }

    pub fn go(&self, server: &Server, path: &str) {
        self.call("/url", json!({"url": format!("http://{}/{path}", server.address)}));
    }

    /// The text of all that a selector finds, unless it is hidden, between bars.
    pub fn text(&self, selector: &str) -> String {
        let script = "const found = [...document.querySelectorAll(arguments[0])];
            return found.filter((it) => it.checkVisibility()).map((it) => it.innerText).join('|')";
        self.run(script, selector).as_str().unwrap().into()
    }

    #[track_caller]
    pub fn wait_for(&self, selector: &str, words: &str) {
        let mut last = String::new();
        eventually(|| {
            // A test that fails prints this.
            let text = self.text(selector);
            if text != last {
                println!("{selector} says {text:?}, and the notice {:?}", self.text("#notice"));
                last = text;
            }
            last.contains(words).then_some(())
        });
    }

    /// Sends a command to the first element that a selector finds, once that is there to take it.
    #[track_caller]
    fn command(&self, selector: &str, command: &str, body: Value) {
        let query = json!({"using": "css selector", "value": selector});
        eventually(|| {
            let found = self.client.post(&format!("{}/element", self.session), &query);
            let found = (found.status == 200).then(|| found.ok())?;
            let element = found["value"].as_object()?.values().next()?.as_str()?;
            let path = format!("{}/element/{element}/{command}", self.session);
            (self.client.post(&path, &body).status == 200).then_some(())
        });
    }

    #[track_caller]
    pub fn click(&self, selector: &str) {
        self.command(selector, "click", json!({}));
    }

    #[track_caller]
    pub fn press(&self, selector: &str, keys: &str) {
        self.command(selector, "value", json!({"text": keys}));
    }

    /// Replaces what a field holds.
    #[track_caller]
    pub fn enter(&self, selector: &str, text: &str) {
        self.press(selector, &format!("{CONTROL}a{RELEASE}{text}"));
    }

    /// Drops files on an element.
    pub fn drop_files(&self, selector: &str, files: &[(&str, &[u8])]) {
        let script = "const dataTransfer = new DataTransfer();
            for (const [name, bytes] of arguments[1]) dataTransfer.items.add(new File([Uint8Array.from(bytes)], name));
            const drop = new DragEvent('drop', {dataTransfer, bubbles: true, cancelable: true});
            document.querySelector(arguments[0]).dispatchEvent(drop);";
        self.call("/execute/sync", json!({"script": script, "args": [selector, files]}));
    }

    /// Clicks a button that asks for a file, and answers with one.
    pub fn choose_file(&self, selector: &str, name: &str, content: &[u8]) {
        std::fs::write(self.path(name), content).unwrap();
        self.run("document.getElementById('file').onclick = (it) => it.preventDefault()", "");
        self.click(selector);
        self.press("#file", self.path(name).to_str().unwrap());
    }

    pub fn downloaded(&self, name: &str) -> String {
        eventually(|| std::fs::read_to_string(self.path(name)).ok().filter(|it| !it.is_empty()))
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// What the console has shown since this was last asked.
    pub fn console(&self) -> Vec<Value> {
        self.call("/se/log", json!({"type": "browser"})).as_array().unwrap().clone()
    }

    /// Fails on anything in the console, and on a request to any host but these.
    #[track_caller]
    pub fn assert_clean(&self, hosts: &[&str]) {
        assert_eq!(self.console(), [] as [Value; 0]);
        let mut asked = BTreeSet::new();
        for entry in self.call("/se/log", json!({"type": "performance"})).as_array().unwrap() {
            let event: Value = serde_json::from_str(entry["message"].as_str().unwrap()).unwrap();
            let url = event["message"]["params"]["request"]["url"].as_str().unwrap_or_default();
            if url.starts_with("http") {
                asked.insert(url.split('/').nth(2).unwrap().to_owned());
            }
        }
        assert_eq!(asked, hosts.iter().map(|it| it.to_string()).collect());
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        _ = self.client.try_send("DELETE", &self.session, &[], b"");
        _ = self.driver.kill();
        _ = self.driver.wait();
    }
}
