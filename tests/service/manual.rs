//! The examples of the README, the tutorial and the recipes run as they are written.

use std::process::Command;

use serde_json::json;

use crate::checker::Checker;
use crate::server::Server;

fn blocks<'a>(page: &'a str, opening: &'a str) -> impl Iterator<Item = &'a str> {
    page.split(opening).skip(1).map(|rest| rest.split("```").next().unwrap())
}

/// Runs the shell blocks of a page that `wanted` picks, against a server, and returns their output.
fn run(server: &Server, page: &str, wanted: impl Fn(&str) -> bool) -> String {
    let script = blocks(page, "```sh\n").filter(|block| wanted(block)).collect::<String>();
    let script = script.replace("localhost:7420", &server.address);
    let strictly =
        format!("set -e; curl() {{ command curl -sS --fail-with-body \"$@\"; }}\n{script}");
    let mut shell = Command::new("sh");
    shell.args(["-c", &strictly]).current_dir(env!("CARGO_MANIFEST_DIR")).env("no_proxy", "*");
    let output = shell.output().unwrap();
    let [printed, errors] = [output.stdout, output.stderr].map(|it| String::from_utf8(it).unwrap());
    assert!(output.status.success(), "{printed}{errors}");
    printed
}

#[test]
fn the_readmes_curl_lines_answer_in_names() {
    let server = Server::in_memory(&[]);
    let page = include_str!("../../README.md");
    let printed = run(&server, page, |block| block.starts_with("curl"));
    let names = blocks(page, "```text\n").find(|block| block.contains("Airport")).unwrap();
    assert!(printed.contains(names) && printed.contains(r#""removed":["EGWU"]"#), "{printed}");
    Checker::check(&server, "airfields");
    assert_eq!(server.get("shifts").ok()["engine"], "bootstrap");
}

#[test]
fn the_tutorial_prints_what_it_shows() {
    let server = Server::in_memory(&[]);
    let page = include_str!("../../proto-docs/tutorial.md");
    let printed = run(&server, page, |_| true);
    let mut rest = printed.as_str();
    for shown in blocks(page, "```text\n") {
        rest = rest.split_once(shown.trim()).unwrap_or_else(|| panic!("{shown} in {printed}")).1;
    }
    assert!(rest.contains("\nNewtown,Hilltop,"), "{rest}");
    Checker::check(&server, "valley");
}

#[test]
fn the_recipes_give_what_they_promise() {
    let server = Server::in_memory(&[]);
    let printed = run(&server, include_str!("../../proto-docs/recipes.md"), |_| true);
    assert!(printed.contains("No solution costs less than") && printed.contains("Leeds depot"));
    assert_eq!(server.items("rota/changes?after=1")[0]["added"], json!(["day"]));
    assert_eq!(server.get("rota/solution/late").ok()["multiplicity"], 1);
    assert_eq!(server.ids("machines/solution"), ["compute", "memory"]);
    assert_eq!(server.ids("machines/uncovered"), ["training"]);
    assert_eq!(server.ids("priced/solution"), ["compute", "memory"]);
    assert!(printed.contains("No ten sites reach more than") && printed.contains("\n20,20,"));
    Checker::check(&server, "clinics");
    assert!(printed.contains("\nnew-") && server.ids("masts/unserved").is_empty());
    assert_eq!(server.get("masts/ranges/Emley").ok()["pinned"], true);
    assert!(printed.contains("Ashby,north,9\nBrook,north,14\nCombe,south,6\nDale,south,15\n"));
    assert_eq!(server.ids("osrm/solution"), ["1"]);
    assert_eq!(server.ids("stations/solution"), ["harbour", "hill"]);
    assert_eq!(server.ids("stations/uncovered"), ["farm"]);
}
