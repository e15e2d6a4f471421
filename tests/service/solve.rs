//! `coverd solve`: files in, an answer out, and no server.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Stdio};

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::server::{BINARY, Server};

const EXAMPLES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/proto-docs/examples");
const FILES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/files");

/// Within 10 km, the north clinic has the first two villages, and the south clinic the third.
const VILLAGES: &str = "Village,Latitude,Longitude,People\nAsh,54.00,-1.00,500\nElm,54.05,-1.00,115\n\
    Oak,53.00,-1.00,300\nYew,51.00,-1.00,85\n";
const CLINICS: &str = "Clinic,Address,Lat,Lon,Rent\nNorth,\"1, High St\",54.02,-1.00,7\n\
    South,=2+2,53.01,-1.00,2.5\nIdle,,52.00,-1.00,1\n";
const MINUTES: &str =
    "from_id,to_id,travel_time\nAsh,North,5\nElm,North,25\nElm,South,9\nOak,South,8\nYew,South,\n";

/// A folder with files, in which the command runs.
struct Desk(TempDir);

struct Outcome {
    status: Option<i32>,
    table: String,
    said: String,
}

impl Desk {
    fn with(files: &[(&str, &str)]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let usual =
            [("villages.csv", VILLAGES), ("clinics.csv", CLINICS), ("minutes.csv", MINUTES)];
        for (name, content) in usual.iter().chain(files) {
            fs::write(folder.path().join(name), content).unwrap();
        }
        Self(folder)
    }

    fn command(&self, line: &str) -> Command {
        let place = |word: &str| word.replace("$EXAMPLES", EXAMPLES).replace("$FILES", FILES);
        let mut command = Command::new(BINARY);
        command.env_clear().current_dir(&self.0).arg("solve").args(line.split(' ').map(place));
        command.stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    fn run(&self, line: &str) -> Outcome {
        let output = self.command(line).output().unwrap();
        let [table, said] = [output.stdout, output.stderr].map(|it| String::from_utf8(it).unwrap());
        Outcome { status: output.status.code(), table, said }
    }

    #[track_caller]
    fn solve(&self, line: &str) -> Outcome {
        let outcome = self.run(line);
        assert_eq!(outcome.status, Some(0), "{line}: {}", outcome.said);
        outcome
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    fn file_count(&self) -> usize {
        fs::read_dir(&self.0).unwrap().count()
    }
}

impl Outcome {
    fn column(&self, header: &str) -> Vec<String> {
        column(&self.table, header)
    }

    fn sentence(&self) -> &str {
        self.said.lines().last().unwrap()
    }
}

fn column(table: &str, header: &str) -> Vec<String> {
    let mut reader = csv::Reader::from_reader(table.as_bytes());
    let at = reader.headers().unwrap().iter().position(|it| it == header);
    let at = at.unwrap_or_else(|| panic!("no {header} in {table}"));
    reader.records().map(|row| row.unwrap()[at].to_owned()).collect()
}

#[test]
fn two_spreadsheets_become_a_named_list_and_nothing_stays_behind() {
    let desk = Desk::with(&[]);
    let outcome = desk.solve("villages.csv clinics.csv --radius 10km");
    assert_eq!(outcome.column("Clinic"), ["North", "South"]);
    assert_eq!(outcome.column("Address"), ["1, High St", "'=2+2"]);
    assert_eq!(outcome.column("assigned"), ["2", "1"]);
    assert!(
        outcome.said.contains("Read 4 points and 3 sites: disks of radius 10 km on the globe.\n")
    );
    assert!(outcome.said.contains("1 point has no site in reach.\n"), "{}", outcome.said);
    assert_eq!(desk.file_count(), 3);
}

#[test]
fn the_last_sentence_gives_the_answer_and_its_proof() {
    let desk = Desk::with(&[]);
    let cases = [
        ("", "2 of 3 sites reach 3 of 4 points; no choice does that with fewer."),
        (
            " --weight People --budget 1",
            "1 of 3 sites reaches 61.5% of the weight; no choice reaches more.",
        ),
        (
            " --target 50%",
            "1 of 3 sites reaches 50% of the points; no choice reaches 50% with fewer.",
        ),
        (" --target 1", "2 of 3 sites reach 75% of the points; no choice does that with fewer."),
        (
            " --cost Rent",
            "2 of 3 sites, at a cost of 9.5, reach 3 of 4 points; no choice does that for less.",
        ),
        (
            " --need 2",
            "2 of 3 sites reach 0 of 4 points as often as needed; no choice does that with fewer.",
        ),
    ];
    for (flags, sentence) in cases {
        // Were a proven answer no reason to stop, this would take an hour.
        let line = format!("villages.csv clinics.csv --radius 10km --seconds 3600{flags}");
        assert_eq!(desk.solve(&line).sentence(), sentence);
    }
}

#[test]
fn it_gives_what_the_server_gives() {
    let server = Server::in_memory(&[]);
    server.create("a", json!({"shape": "disk", "space": "lonlat", "radius": "40km", "budget": 10}));
    for (side, file) in [("points", "towns"), ("ranges", "airfields")] {
        let file = fs::read(format!("{EXAMPLES}/{file}.csv")).unwrap();
        server.send("POST", &format!("a/{side}?keep=all"), &[], &file).ok();
    }
    let desk = Desk::with(&[]);
    let outcome = desk.solve(
        "$EXAMPLES/towns.csv $EXAMPLES/airfields.csv --radius 40km --budget 10 --seconds 0 --assignment who.csv",
    );
    assert_eq!(outcome.table, server.get("a/export/solution?with=load").text);
    assert_eq!(desk.read("who.csv"), server.get("a/export/assignment?with=properties").text);
}

#[test]
fn each_output_has_the_format_of_its_name() {
    let desk = Desk::with(&[]);
    let outcome = desk.solve(
        "villages.csv clinics.csv --radius 10km --out chosen.GeoJSON --assignment who.csv --plot R&D.svg",
    );
    assert_eq!(outcome.table, "");
    let chosen: Value = serde_json::from_str(&desk.read("chosen.GeoJSON")).unwrap();
    assert_eq!(chosen["features"][0]["properties"]["Clinic"], "North");
    assert_eq!(column(&desk.read("who.csv"), "served_by_Clinic"), ["North", "North", "South", ""]);
    assert!(desk.read("R&D.svg").contains(">R D<"));
}

#[test]
fn the_shape_and_the_space_come_from_the_flags_and_the_files() {
    let desk = Desk::with(&[
        ("xy.csv", "x,y\n1,1\n3,3\n"),
        ("boxes.csv", "x_min,y_min,x_max,y_max\n0,0,4,4\n"),
        ("disks.csv", "x,y,radius\n2,2,2\n"),
        ("masts.csv", "lon,lat,radius_km\n-1,53,300\n"),
        ("areas.csv", "wkt\n\"POLYGON ((0 0, 900 0, 0 900, 0 0))\"\n"),
        ("county.csv", "wkt\n\"POLYGON ((-2 50, 0 50, -1 56, -2 50))\"\n"),
        ("marks.csv", "position\n2\n"),
        ("spans.csv", "from,to\n1,3\n"),
    ]);
    let cases = [
        ("villages.csv --radius 10000", "4 sites: disks of radius 10 km on the globe"),
        ("villages.csv --radius 1 --space euclidean", "disks of radius 1 in the plane"),
        ("xy.csv --radius 1", "disks of radius 1 in the plane"),
        ("xy.csv --radius 5000", "give it a unit, as in --radius 5000m"),
        ("xy.csv --radius 1mi", "on the globe"),
        ("xy.csv --side 2", "squares of side 2 in the plane"),
        ("xy.csv --opens sw", "quadrants in the plane"),
        ("xy.csv boxes.csv", "rectangles in the plane"),
        ("xy.csv disks.csv", "disks in the plane"),
        ("villages.csv masts.csv", "disks on the globe"),
        ("xy.csv areas.csv", "polygons in the plane"),
        ("villages.csv county.csv", "polygons on the globe"),
        ("marks.csv spans.csv", "intervals on a line"),
        ("$EXAMPLES/departures.csv $EXAMPLES/flights.csv --problem hitting", "intervals in time"),
        ("$FILES/towns.xlsx --radius 5000", "disks of radius 5 km on the globe"),
        ("$FILES/towns.kml --radius 5000", "disks of radius 5 km on the globe"),
        ("$FILES/towns.geoparquet --radius 5000", "disks of radius 5,000 in the plane"),
        ("$FILES/towns.geoparquet --radius 5km", "reprojected from EPSG:27700"),
    ];
    for (line, expected) in cases {
        let said = desk.solve(line).said;
        assert!(said.contains(expected), "{line}: {said}");
    }
}

#[test]
fn it_takes_a_bare_shapefile_and_gzip_on_standard_input() {
    let desk = Desk::with(&[]);
    let archive = fs::File::open(format!("{FILES}/towns.shp.zip")).unwrap();
    zip::ZipArchive::new(archive).unwrap().extract(desk.0.path()).unwrap();
    let zipped = desk.solve("$FILES/towns.shp.zip --radius 1m");
    assert_eq!(desk.solve("data/towns.shp --radius 1m").table, zipped.table);
    assert_eq!(zipped.column("name").len(), 5);

    let mut process = desk.command("- --radius 1m").stdin(Stdio::piped()).spawn().unwrap();
    let mut packer =
        flate2::write::GzEncoder::new(process.stdin.take().unwrap(), Default::default());
    packer.write_all(VILLAGES.as_bytes()).unwrap();
    drop(packer.finish().unwrap());
    let table = String::from_utf8(process.wait_with_output().unwrap().stdout).unwrap();
    assert_eq!(column(&table, "Village"), ["Ash", "Elm", "Oak", "Yew"]);
}

#[test]
fn links_make_a_table_and_the_other_files_give_its_weights_and_names() {
    let desk = Desk::with(&[]);
    let table = "villages.csv --read-points id=Village --weight People --links minutes.csv";
    let outcome = desk.solve(&format!("{table} --radius 10 --budget 1"));
    assert_eq!(outcome.column("id"), ["North"]);
    assert!(
        outcome.said.contains("4 points and 2 sites: 4 links, which count up to 10."),
        "{}",
        outcome.said
    );
    let outcome =
        desk.solve(&format!("{table} clinics.csv --read-ranges id=Clinic --radius 30 --budget 1"));
    assert_eq!(outcome.column("Address"), ["1, High St"]);
    assert_eq!(outcome.column("assigned_weight"), ["615"]);
}

#[test]
fn sites_go_anywhere_beside_those_that_exist() {
    let desk = Desk::with(&[]);
    let outcome = desk.solve("villages.csv --anywhere --radius 60km");
    assert_eq!(
        outcome.sentence(),
        "2 new sites reach all 4 points; no choice does that with fewer."
    );
    let outcome = desk.solve("villages.csv clinics.csv --anywhere --radius 10km");
    assert_eq!(outcome.column("pinned"), ["false", "true", "true", "true"]);
    assert!(outcome.sentence().starts_with("1 new site and 3 that exist reach all 4 points"));
}

#[test]
fn bad_input_exits_with_1_and_bad_usage_with_2_and_both_name_flags() {
    let desk = Desk::with(&[
        ("bad.csv", "lon,lat\n1,50\n2,fifty\n3,51\n"),
        ("nameless.csv", "a,b\n1,50\n"),
        ("empty.csv", ""),
        ("headers.csv", "lon,lat\n"),
        ("pins.csv", "lon,lat,pinned\n-1,54,true\n"),
    ]);
    let cases = [
        ("absent.csv --radius 1km", 1, "cannot read absent.csv"),
        ("empty.csv --radius 1km", 1, "empty.csv: the file is empty\n"),
        ("headers.csv --radius 1km", 1, "headers.csv: it holds no points"),
        ("bad.csv --radius 1km", 1, "or add --skip-invalid"),
        ("villages.csv nameless.csv --radius 1km", 1, "name it with --read-ranges x="),
        ("villages.csv --radius 1km --weight Folk", 1, "\"Folk\", as --weight says"),
        ("villages.csv pins.csv --radius 1km --budget 0", 1, "budget"),
        (
            "villages.csv --read-points id=People --links minutes.csv --read-links point=from_id --read-links range=to_id",
            1,
            "--read-points id=COLUMN",
        ),
        ("villages.csv --radius 1km --out absent/chosen.csv", 1, "cannot write absent/chosen.csv"),
        ("villages.csv", 2, "give --radius"),
        ("villages.csv --radius 1furlong", 2, "a length such as"),
        ("villages.csv --radius 0", 2, "radius"),
        ("villages.csv --radius 1km --space euclidean", 2, "--space lonlat"),
        ("villages.csv --radius 1km --target 90", 2, "as 90% or 0.9"),
        ("villages.csv --radius 1km --budget 1 --target 1", 2, "cannot be used with"),
        ("villages.csv --radius 1km --out chosen.xlsx", 2, "end its name in .csv"),
        ("villages.csv --radius 1km --out ./villages.csv", 2, "named twice"),
        ("villages.csv --radius 1km --read-points shet=1", 2, "\"shet\" is unknown"),
        ("villages.csv --radius 1km --read-points decimal=dot", 2, "--read-points decimal="),
        ("villages.csv --anywhere", 2, "needs --radius or --side"),
    ];
    let files = desk.file_count();
    for (line, status, expected) in cases {
        let Outcome { status: exited, table, said } = desk.run(line);
        assert!(
            exited == Some(status) && table.is_empty() && said.contains(expected),
            "{line}: {exited:?} {said}"
        );
        for word in [" ?", "instance", "PATCH", "curl", "upload", "body"] {
            assert!(!said.contains(word), "{line}: {said}");
        }
    }
    assert_eq!((desk.file_count(), desk.read("villages.csv")), (files, VILLAGES.into()));
}

#[test]
fn notes_name_flags_too_and_come_once() {
    let desk = Desk::with(&[("bad.csv", "lon,lat\n1,50\n2,fifty\n3,51\n")]);
    let said = desk.solve("bad.csv --radius 1km --skip-invalid").said;
    assert_eq!(said.matches("note: bad.csv: bad rows were skipped, 1 in all").count(), 1, "{said}");
    let said = desk.solve("villages.csv clinics.csv --radius 10").said;
    assert!(said.contains("if you meant kilometres, give --radius 10km\n"), "{said}");
}

#[test]
fn ctrl_c_gives_the_best_so_far() {
    // Uniform points leave a gap that no search closes.
    let mut random = fastrand::Rng::with_seed(1);
    let points =
        String::from_iter((0..1500).map(|_| format!("{},{}\n", random.u16(..), random.u16(..))));
    let desk = Desk::with(&[("hard.csv", &format!("x,y\n{points}"))]);
    let mut process = desk.command("hard.csv --radius 4000 --seconds 3600").spawn().unwrap();
    let mut lines = BufReader::new(process.stderr.take().unwrap()).lines().map(Result::unwrap);
    lines.find(|line| line.starts_with("Searching")).unwrap();
    let interrupt = format!("kill -s INT {}", process.id());
    assert!(Command::new("sh").args(["-c", &interrupt]).status().unwrap().success());

    let output = process.wait_with_output().unwrap();
    let chosen = column(&String::from_utf8(output.stdout).unwrap(), "id").len();
    let expected = format!(
        "{chosen} of 1,500 sites reach all 1,500 points; no choice does that with fewer than "
    );
    // There is no terminal, so there was no progress bar either.
    let rest = Vec::from_iter(lines);
    assert!(
        output.status.success() && rest.len() == 1 && rest[0].starts_with(&expected),
        "{rest:?}"
    );
}

/// Runs a page's `coverd solve` blocks in a copy of the examples, and expects its text blocks.
#[test]
fn the_readme_and_the_manual_run_as_written() {
    let blocks = |page: &'static str, fence: &'static str| {
        page.split(fence).skip(1).map(|rest| rest.split("```").next().unwrap())
    };
    for page in [include_str!("../../README.md"), include_str!("../../proto-docs/solve.md")] {
        let desk = Desk::with(&[]);
        for name in ["towns.csv", "airfields.csv"] {
            fs::copy(format!("{EXAMPLES}/{name}"), desk.0.path().join(name)).unwrap();
        }
        let lines = blocks(page, "```sh\n").filter_map(|it| it.strip_prefix("coverd solve "));
        let run = |line: &str| desk.solve(&line.trim().replace("proto-docs/examples/", "")).said;
        let said = String::from_iter(lines.map(run));
        assert!(said.contains(blocks(page, "```text\n").next().unwrap()), "{said}");
        assert!(column(&desk.read("chosen.csv"), "name").iter().all(|name| !name.is_empty()));
    }
}
