//! Starts the binary on a free port, and calls it.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use serde_json::Value;
use ureq::http::{HeaderMap, Request};

pub const BINARY: &str = env!("CARGO_BIN_EXE_coverd");

pub fn command(flags: &[&str]) -> Command {
    let mut command = Command::new(BINARY);
    command.env_clear().env("COVERD_LISTEN", "127.0.0.1:0").arg("serve").args(flags);
    command
}

/// The message of a start that fails.
pub fn refusal(flags: &[&str]) -> String {
    let mut server = command(flags).stderr(Stdio::piped()).spawn().unwrap();
    let deadline = Instant::now() + Duration::from_secs(30);
    while server.try_wait().unwrap().is_none() && Instant::now() < deadline {
        std::thread::sleep(Duration::from_millis(10));
    }
    _ = server.kill();
    let output = server.wait_with_output().unwrap();
    assert!(output.status.code().is_some_and(|code| code != 0), "it started with {flags:?}");
    String::from_utf8(output.stderr).unwrap()
}

/// Waits for something that must happen. The deadline only turns a hang into a failure.
#[track_caller]
pub fn eventually<T>(mut attempt: impl FnMut() -> Option<T>) -> T {
    let deadline = Instant::now() + Duration::from_secs(60);
    loop {
        if let Some(value) = attempt() {
            return value;
        }
        assert!(Instant::now() < deadline, "it never happened");
        std::thread::sleep(Duration::from_millis(20));
    }
}

pub struct Server {
    process: Child,
    client: Client,
    log: Arc<Mutex<String>>,
}

impl Server {
    pub fn in_memory(flags: &[&str]) -> Self {
        Self::start(command(&[&["--in-memory"], flags].concat()))
    }

    pub fn in_folder(folder: &std::path::Path) -> Self {
        Self::start(command(&["--data-dir", folder.to_str().unwrap()]))
    }

    pub fn start(mut command: Command) -> Self {
        let mut process = command.stderr(Stdio::piped()).spawn().unwrap();
        let mut lines =
            BufReader::new(process.stderr.take().unwrap()).lines().map_while(Result::ok);
        let mut first = String::new();
        while !first.contains("the viewer is at")
            && let Some(line) = lines.next()
        {
            first += &(line + "\n");
        }
        let viewer =
            first.split_once("the viewer is at http://").unwrap_or_else(|| panic!("{first}")).1;
        let client = Client::new(viewer.split('/').next().unwrap());
        let log = Arc::new(Mutex::new(first));
        let kept = log.clone();
        std::thread::spawn(move || lines.for_each(|line| *kept.lock().unwrap() += &(line + "\n")));
        let server = Self { process, client, log };
        eventually(|| {
            server.try_send("GET", "/readyz", &[], b"").ok().filter(|it| it.status == 200)
        });
        server
    }

    pub fn log(&self) -> String {
        self.log.lock().unwrap().clone()
    }

    pub fn id(&self) -> u32 {
        self.process.id()
    }

    pub fn signal(&self, name: &str) {
        let kill = format!("kill -s {name} {}", self.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    }

    pub fn stop(mut self, signal: &str) -> ExitStatus {
        self.signal(signal);
        eventually(|| self.process.try_wait().unwrap())
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        _ = self.process.kill();
        _ = self.process.wait();
        if std::thread::panicking() {
            eprintln!("{}", self.log().lines().rev().take(30).collect::<Vec<_>>().join("\n"));
        }
    }
}

impl std::ops::Deref for Server {
    type Target = Client;

    fn deref(&self) -> &Client {
        &self.client
    }
}

/// A path without a leading slash is under `/v1/instances/`.
#[derive(Clone)]
pub struct Client {
    pub address: String,
    agent: ureq::Agent,
}

impl Client {
    pub fn new(address: &str) -> Self {
        let config = ureq::Agent::config_builder()
            .http_status_as_error(false)
            .proxy(None)
            .timeout_global(Some(Duration::from_secs(60)));
        Self { address: address.into(), agent: config.build().into() }
    }

    pub fn open(
        &self,
        method: &str,
        path: &str,
        headers: &[(&str, &str)],
        body: &[u8],
    ) -> Result<ureq::http::Response<ureq::Body>, ureq::Error> {
        let under = if path.starts_with('/') { "" } else { "/v1/instances/" };
        let mut request =
            Request::builder().method(method).uri(format!("http://{}{under}{path}", self.address));
        for &(name, value) in headers {
            request = request.header(name, value);
        }
        match method {
            "PUT" | "POST" | "PATCH" => self.agent.run(request.body(body)?),
            _ => self.agent.run(request.body(())?),
        }
    }

    pub fn try_send(
        &self,
        method: &str,
        path: &str,
        headers: &[(&str, &str)],
        body: &[u8],
    ) -> Result<Reply, ureq::Error> {
        let (head, body) = self.open(method, path, headers, body)?.into_parts();
        let mut text = String::new();
        body.into_reader().read_to_string(&mut text)?;
        Ok(Reply { status: head.status.as_u16(), headers: head.headers, text })
    }

    pub fn send(
        &self,
        method: &str,
        path: &str,
        headers: &[(&str, &str)],
        body: impl AsRef<[u8]>,
    ) -> Reply {
        self.try_send(method, path, headers, body.as_ref()).unwrap()
    }

    pub fn get(&self, path: &str) -> Reply {
        self.send("GET", path, &[], "")
    }

    pub fn put(&self, path: &str, body: impl ToString) -> Reply {
        self.send("PUT", path, &[], body.to_string())
    }

    pub fn post(&self, path: &str, body: impl ToString) -> Reply {
        self.send("POST", path, &[], body.to_string())
    }

    pub fn delete(&self, path: &str) -> Reply {
        self.send("DELETE", path, &[], "")
    }

    #[track_caller]
    pub fn create(&self, name: &str, settings: impl ToString) -> Value {
        self.put(name, settings).expect(201)
    }

    /// The `items` of a list.
    #[track_caller]
    pub fn items(&self, path: &str) -> Vec<Value> {
        self.get(path).ok()["items"].as_array().unwrap().clone()
    }

    #[track_caller]
    pub fn ids(&self, path: &str) -> Vec<String> {
        self.items(path).iter().map(|item| item["id"].as_str().unwrap().into()).collect()
    }

    /// A connection on which `start` has been sent as it is.
    pub fn raw(&self, start: &str) -> TcpStream {
        let mut stream = TcpStream::connect(&self.address).unwrap();
        stream.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
        stream.write_all(start.as_bytes()).unwrap();
        stream
    }
}

#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    pub headers: HeaderMap,
    pub text: String,
}

impl Reply {
    pub fn header(&self, name: &str) -> &str {
        self.headers.get(name).map_or("", |value| value.to_str().unwrap())
    }

    #[track_caller]
    pub fn expect(&self, status: u16) -> Value {
        assert_eq!(self.status, status, "{}", self.text);
        serde_json::from_str(&self.text).unwrap_or(Value::Null)
    }

    #[track_caller]
    pub fn ok(&self) -> Value {
        self.expect(200)
    }

    /// Checks for problem details with this status and code, whose detail has these words.
    #[track_caller]
    pub fn refused(&self, status: u16, code: &str, words: &str) {
        let problem = self.expect(status);
        assert_eq!(self.header("content-type"), "application/problem+json");
        assert_eq!(
            (problem["status"].as_u64(), problem["code"].as_str()),
            (Some(status.into()), Some(code))
        );
        assert!(
            problem["title"].is_string() && problem["detail"].as_str().unwrap().contains(words),
            "{problem}"
        );
        assert_eq!(status == 503, self.headers.contains_key("retry-after"));
    }
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}
