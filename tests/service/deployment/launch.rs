//! Works out, from the files that we ship, how Docker, Kubernetes and systemd would start coverd.
//!
//! What these readers do not understand is a failure, so that no setting goes untested in silence.

use std::collections::BTreeMap;
use std::path::Path;

use serde::Deserialize;
use serde_json::Value;

pub type Variables = BTreeMap<String, String>;

#[derive(Clone, Debug, Default)]
pub struct Launch {
    pub entrypoint: Vec<String>,
    pub arguments: Vec<String>,
    pub variables: Variables,
    /// The command that checks its health.
    pub health: Vec<String>,
    /// The paths that must answer 200.
    pub probes: Vec<String>,
    /// The port that clients are sent to.
    pub port: u16,
    /// The folders that outlast it.
    pub volumes: Vec<String>,
}

fn read(path: &str) -> String {
    std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(path)).unwrap()
}

fn assignments(words: &str) -> impl Iterator<Item = (String, String)> {
    assert!(!words.contains(['"', '\'', '$']), "{words}");
    let pairs = words.split_whitespace().map(|word| word.split_once('=').unwrap());
    pairs.map(|(name, value)| (name.into(), value.into()))
}

fn list(value: &Value) -> &[Value] {
    if value.is_null() { &[] } else { value.as_array().unwrap() }
}

fn text(value: &Value) -> String {
    value.as_str().unwrap_or_else(|| panic!("{value} is no text")).into()
}

pub fn documents(path: &str) -> Vec<Value> {
    let parse = |document| {
        let mut yaml = serde_yaml_ng::Value::deserialize(document).unwrap();
        yaml.apply_merge().unwrap();
        serde_json::to_value(yaml).unwrap()
    };
    serde_yaml_ng::Deserializer::from_str(&read(path)).map(parse).collect()
}

/// The last stage of the Dockerfile.
pub fn image() -> Launch {
    let mut launch = Launch::default();
    let words = |json| serde_json::from_str(json).unwrap();
    let dockerfile = read("Dockerfile").replace("\\\n", " ");
    let last_stage = dockerfile.rsplit("\nFROM ").next().unwrap().lines().skip(1);
    for line in last_stage.filter(|line| !line.is_empty() && !line.starts_with('#')) {
        match line.split_once(' ').unwrap() {
            ("ENV", rest) => launch.variables.extend(assignments(rest)),
            ("ENTRYPOINT", rest) => launch.entrypoint = words(rest),
            ("CMD", rest) => launch.arguments = words(rest),
            ("HEALTHCHECK", rest) => launch.health = words(rest.split_once("CMD").unwrap().1),
            ("EXPOSE", port) => launch.port = port.parse().unwrap(),
            ("VOLUME", folder) => launch.volumes.push(folder.into()),
            ("COPY" | "USER" | "STOPSIGNAL", _) => {}
            _ => panic!("{line}"),
        }
    }
    launch
}

impl Launch {
    /// A new entrypoint drops the image's arguments too.
    fn override_command(&mut self, entrypoint: &Value, arguments: &Value) {
        if !entrypoint.is_null() {
            self.entrypoint = list(entrypoint).iter().map(text).collect();
        }
        if !entrypoint.is_null() || !arguments.is_null() {
            self.arguments = list(arguments).iter().map(text).collect();
        }
    }
}

/// Fills in `${NAME:?message}` or `$(NAME)`, whichever the brackets say.
fn expand(template: &str, [open, close]: [&str; 2], known: &Variables) -> String {
    let Some((before, rest)) = template.split_once(open) else { return template.into() };
    let (reference, after) = rest.split_once(close).unwrap();
    let value = &known[reference.split(":?").next().unwrap()];
    format!("{before}{value}{}", expand(after, [open, close], known))
}

/// Each service that is built from our Dockerfile, by name. `shell` is the user's variables.
pub fn compose(path: &str, shell: &Variables) -> BTreeMap<String, Launch> {
    let mut launches = BTreeMap::new();
    for (name, service) in documents(path)[0]["services"].as_object().unwrap() {
        if service["build"].is_null() {
            continue;
        }
        assert!(service["env_file"].is_null() && service["healthcheck"].is_null());
        let mut launch = image();
        launch.override_command(&service["entrypoint"], &service["command"]);
        for (name, value) in service["environment"].as_object().unwrap() {
            launch.variables.insert(name.clone(), expand(&text(value), ["${", "}"], shell));
        }
        let inner_side = |pair: &Value| text(pair).rsplit(':').next().unwrap().to_owned();
        launch.port = inner_side(&service["ports"][0]).parse().unwrap();
        launch.volumes = list(&service["volumes"]).iter().map(inner_side).collect();
        launches.insert(name.clone(), launch);
    }
    launches
}

pub fn pod_spec(path: &str) -> Value {
    let specs = documents(path).into_iter().map(|it| it["spec"]["template"]["spec"].clone());
    let [spec] = Vec::from_iter(specs.filter(Value::is_object)).try_into().unwrap();
    spec
}

/// `sources` holds the keys of the secret, and the pod's fields by their paths.
pub fn kubernetes(path: &str, sources: &Variables) -> Launch {
    let spec = pod_spec(path);
    let [container] = list(&spec["containers"]) else { panic!("not one container") };
    assert!(container["envFrom"].is_null() && spec["enableServiceLinks"] == false);
    let mut own = Variables::new();
    for variable in list(&container["env"]) {
        let from = &variable["valueFrom"];
        let value =
            match from["secretKeyRef"]["key"].as_str().or(from["fieldRef"]["fieldPath"].as_str()) {
                Some(source) => sources[source].clone(),
                None => expand(&text(&variable["value"]), ["$(", ")"], &own),
            };
        own.insert(text(&variable["name"]), value);
    }
    let mut launch = image();
    launch.override_command(&container["command"], &container["args"]);
    launch.arguments = launch.arguments.iter().map(|it| expand(it, ["$(", ")"], &own)).collect();
    launch.variables.extend(own);
    launch.health.clear();
    for probe in ["startupProbe", "livenessProbe", "readinessProbe"] {
        assert_eq!(container[probe]["httpGet"]["port"], container["ports"][0]["name"]);
        launch.probes.push(text(&container[probe]["httpGet"]["path"]));
    }
    launch.port = container["ports"][0]["containerPort"].as_u64().unwrap() as u16;
    launch.volumes =
        list(&container["volumeMounts"]).iter().map(|it| text(&it["mountPath"])).collect();
    launch
}

/// `file` is what the user has put into the unit's `EnvironmentFile`.
pub fn systemd(path: &str, file: &Variables) -> Launch {
    let mut launch = Launch { port: 7420, ..Launch::default() };
    let unit = read(path).replace("%S", "/var/lib").replace("%d", "/credentials");
    for setting in unit.lines().filter_map(|line| line.split_once('=')) {
        match setting {
            ("ExecStart", line) => launch.entrypoint = line.split(' ').map(String::from).collect(),
            ("Environment", words) => launch.variables.extend(assignments(words)),
            ("StateDirectory", name) => launch.volumes.push(format!("/var/lib/{name}")),
            ("LoadCredential", credential) => assert!(credential.starts_with("token:")),
            ("UnsetEnvironment" | "PassEnvironment" | "WorkingDirectory", _) => {
                panic!("{setting:?}")
            }
            _ => {}
        }
    }
    // The file wins, wherever its line stands.
    assert!(unit.contains("\nEnvironmentFile="));
    launch.variables.extend(file.clone());
    launch
}
