//! Starts the binary with exactly the variables and arguments that the image, each manifest and the
//! systemd unit give it. Only addresses, paths and secrets are replaced by local ones.

mod launch;

use std::collections::BTreeMap;
use std::fs;
use std::net::TcpListener;
use std::process::Command;

use serde_json::json;

use crate::postgres::{PASSWORD, Postgres, free_port};
use crate::server::{BINARY, Client, Reply, Server, eventually};
use launch::{Launch, Variables};

fn variables<const N: usize>(pairs: [(&str, &str); N]) -> Variables {
    pairs.map(|(name, value)| (name.into(), value.into())).into()
}

fn with(mut launch: Launch, name: &str, value: &str) -> Launch {
    launch.variables.insert(name.into(), value.into());
    launch
}

/// What stands in for a machine: a folder for its root, a token, and perhaps a database.
struct Site {
    root: tempfile::TempDir,
    token: String,
    postgres: Option<Postgres>,
}

impl Site {
    fn new(postgres: Option<Postgres>) -> Self {
        let (root, token) = (tempfile::tempdir().unwrap(), format!("{:032x}", fastrand::u128(..)));
        fs::create_dir(root.path().join("credentials")).unwrap();
        fs::write(root.path().join("credentials/token"), &token).unwrap();
        Self { root, token, postgres }
    }

    fn database_url(&self) -> String {
        self.postgres.as_ref().unwrap().url()
    }

    fn command(&self, name: &str, launch: &Launch, words: &[String], port: u16) -> Command {
        let local = |value: &String| {
            if value.starts_with('/') {
                return format!("{}{value}", self.root.path().display());
            }
            if *value == format!("postgres://coverd:{PASSWORD}@postgres/coverd") {
                return self.database_url();
            }
            let value = value.replace(&format!("http://{name}:"), "http://127.0.0.1:");
            match value.strip_suffix(&format!(":{}", launch.port)) {
                Some(host) => format!("{host}:{port}"),
                None => value,
            }
        };
        assert_eq!(words[0], "/usr/local/bin/coverd");
        let mut command = Command::new(BINARY);
        command.args(words[1..].iter().map(local)).current_dir(&self.root).env_clear();
        // The default address, with a port that is free.
        command.env("COVERD_LISTEN", local(&"127.0.0.1:7420".into()));
        command.envs(launch.variables.iter().map(|(name, value)| (name, local(value))));
        command
    }

    fn start(&self, name: &str, launch: &Launch) -> Server {
        let (port, words) = (free_port(), [&launch.entrypoint[..], &launch.arguments].concat());
        let server = Server::start(self.command(name, launch, &words, port));
        assert!(server.address.ends_with(&format!(":{port}")), "clients are sent to another port");
        if !launch.health.is_empty() {
            assert!(self.command(name, launch, &launch.health, port).status().unwrap().success());
        }
        for path in &launch.probes {
            eventually(|| (server.get(path).status == 200).then_some(()));
        }
        server.get("/v1/instances").expect(401);
        server
    }

    fn call(&self, client: &Client, method: &str, path: &str) -> Reply {
        let (token, body) = (format!("Bearer {}", self.token), json!({"shape": "square"}));
        let send = || client.send(method, path, &[("authorization", &token)], body.to_string());
        eventually(|| Some(send()).filter(|reply| reply.status != 503))
    }

    /// Whether an instance outlasts a restart that keeps nothing but the volumes.
    fn keeps_data(&self, launch: &Launch) -> bool {
        let server = self.start("coverd", launch);
        self.call(&server, "PUT", "a").expect(201);
        assert!(server.stop("TERM").success());
        let next = Self { token: self.token.clone(), ..Self::new(None) };
        fs::write(next.root.path().join("credentials/token"), &next.token).unwrap();
        for volume in &launch.volumes {
            let [old, new] = [self, &next].map(|site| site.root.path().join(&volume[1..]));
            fs::create_dir_all(new.parent().unwrap()).unwrap();
            _ = fs::rename(old, new);
        }
        next.call(&next.start("coverd", launch), "GET", "a").status == 200
    }

    /// Each node must come to hold instances, and to answer for those of the others.
    fn check_cluster(&self, launches: &BTreeMap<String, Launch>) -> Vec<Server> {
        let nodes = Vec::from_iter(launches.iter().map(|(name, launch)| self.start(name, launch)));
        let names = Vec::from_iter((0..30).map(|number| format!("instance-{number}")));
        for name in &names {
            assert!(self.call(&nodes[0], "PUT", name).status < 300);
        }
        for node in &nodes {
            let metrics = || self.call(node, "GET", "/metrics").text;
            eventually(|| metrics().contains("coverd_instance_size{").then_some(()));
        }
        for node in &nodes {
            names.iter().for_each(|name| _ = self.call(node, "GET", name).ok());
        }
        assert_eq!(fs::read_dir(&self.root).unwrap().count(), 1, "it made a data folder");
        nodes
    }
}

const UNIT: &str = "deploy/coverd.service";
const CLUSTER: &str = "deploy/kubernetes/cluster.yaml";

fn single_servers(site: &Site) -> [Launch; 4] {
    let shell = variables([("COVERD_TOKEN", &site.token)]);
    [
        with(launch::image(), "COVERD_TOKEN", &site.token),
        launch::compose("deploy/compose.yaml", &shell).remove("coverd").unwrap(),
        launch::kubernetes("deploy/kubernetes/single.yaml", &variables([("token", &site.token)])),
        launch::systemd(UNIT, &Variables::new()),
    ]
}

#[test]
fn every_file_in_deploy_is_tested_here() {
    let names = |folder: &str| {
        let files = fs::read_dir(format!("{}/{folder}", env!("CARGO_MANIFEST_DIR"))).unwrap();
        let mut names = Vec::from_iter(files.map(|file| file.unwrap().file_name()));
        names.sort();
        names
    };
    let top =
        ["compose.cluster.yaml", "compose.yaml", "coverd.service", "kubernetes", "try-image.sh"];
    assert_eq!(names("deploy"), top);
    assert_eq!(names("deploy/kubernetes"), ["cluster.yaml", "single.yaml"]);
}

#[test]
fn each_single_server_keeps_its_data_in_its_volume() {
    let site = Site::new(None);
    for launch in single_servers(&site) {
        assert!(site.keeps_data(&launch), "{launch:?}");
    }
}

#[test]
fn each_single_server_can_be_told_to_store_nothing() {
    let site = Site::new(None);
    for launch in single_servers(&site) {
        assert!(!site.keeps_data(&with(launch.clone(), "COVERD_IN_MEMORY", "true")));
        assert!(site.keeps_data(&with(launch, "COVERD_IN_MEMORY", "false")));
    }
}

#[test]
fn the_unit_can_be_given_a_database() {
    let Some(postgres) = Postgres::start() else { return };
    let site = Site::new(Some(postgres));
    let file = variables([("COVERD_DATABASE_URL", &site.database_url())]);
    assert!(site.keeps_data(&Launch { volumes: Vec::new(), ..launch::systemd(UNIT, &file) }));
}

#[test]
fn the_compose_cluster_starts_and_its_nodes_reach_each_other() {
    let Some(postgres) = Postgres::start() else { return };
    let site = Site::new(Some(postgres));
    let shell = variables([("COVERD_TOKEN", &site.token), ("POSTGRES_PASSWORD", PASSWORD)]);
    let nodes = site.check_cluster(&launch::compose("deploy/compose.cluster.yaml", &shell));
    assert_eq!(nodes.len(), 3);
}

#[test]
fn the_kubernetes_cluster_starts_and_its_pods_reach_each_other_over_ipv4_and_ipv6() {
    let Some(postgres) = Postgres::start() else { return };
    let site = Site::new(Some(postgres));
    let mut addresses = vec!["127.0.0.1"];
    if cfg!(target_os = "linux") && TcpListener::bind("[::1]:0").is_ok() {
        addresses.push("::1");
    }
    let url = site.database_url();
    let pod = |address: &str| {
        let sources = [("token", &*site.token), ("database-url", &url), ("status.podIP", address)];
        (format!("pod at {address}"), launch::kubernetes(CLUSTER, &variables(sources)))
    };
    site.check_cluster(&addresses.into_iter().map(pod).collect());
}

#[test]
fn a_pod_of_the_cluster_serves_on_while_it_is_taken_out_and_then_has_time_to_stop() {
    let spec = launch::pod_spec(CLUSTER);
    // The image has no shell and no `sleep`, so it must be Kubernetes that sleeps.
    let pause = spec["containers"][0]["lifecycle"]["preStop"]["sleep"]["seconds"].as_u64().unwrap();
    assert!(pause >= 5 && spec["terminationGracePeriodSeconds"].as_u64().unwrap() >= pause + 15);
}
