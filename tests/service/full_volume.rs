//! A volume that is really full: a small tmpfs, in a mount namespace of the test's own.
//!
//! Where the system allows no such thing, the tests of `store::sqlite` still check the reserve.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};

use serde_json::json;

use crate::server::{BINARY, Server, eventually};

struct Volume {
    /// The volume lasts until this process's input is closed.
    holder: Child,
    folder: tempfile::TempDir,
}

impl Volume {
    fn new(megabytes: u32) -> Option<Self> {
        let folder = tempfile::tempdir().unwrap();
        let script =
            format!("mount -t tmpfs -o size={megabytes}m tmpfs \"$0\" && echo && exec cat");
        let mut unshare = Command::new("unshare");
        unshare.args(["--map-root-user", "--mount", "sh", "-c", &script]).arg(folder.path());
        let holder = unshare.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn();
        if let Ok(mut volume) = holder.map(|holder| Self { holder, folder })
            && volume.holder.stdout.as_mut().unwrap().read_exact(&mut [0]).is_ok()
        {
            return Some(volume);
        }
        io::stderr().write_all(b"\nSKIPPED a test of a full volume: cannot mount one\n").unwrap();
        None
    }

    fn serve(&self) -> Server {
        let mut command = Command::new("nsenter");
        command.args(["--user", "--mount", "--preserve-credentials", "--target"]);
        command.arg(self.holder.id().to_string());
        command.args([BINARY, "serve", "--listen", "127.0.0.1:0", "--data-dir"]);
        command.arg(self.folder.path());
        Server::start(command)
    }

    fn foreign_file(&self) -> PathBuf {
        format!("/proc/{}/root{}/foreign", self.holder.id(), self.folder.path().display()).into()
    }

    /// Takes every byte that is left, as another program might.
    fn fill(&self) {
        let mut file = File::options().create(true).append(true).open(self.foreign_file()).unwrap();
        let error = io::copy(&mut io::repeat(1).take(100 << 20), &mut file).unwrap_err();
        assert_eq!(error.kind(), io::ErrorKind::StorageFull);
    }
}

impl Drop for Volume {
    fn drop(&mut self) {
        _ = self.holder.wait();
    }
}

fn rows(batch: usize, count: usize) -> String {
    (0..count).fold("id,x,y\n".to_owned(), |file, x| file + &format!("{batch}-{x:0240},{x},0\n"))
}

/// Uploads to two instances in turn until even one row is refused. Returns the rows in `kept`.
fn fill_with_points(server: &Server) -> usize {
    let (mut batch, mut kept) = (0, 0);
    for count in [1000, 50, 1] {
        loop {
            batch += 1;
            let name = ["kept", "deleted"][batch % 2];
            let reply = server.post(&format!("{name}/points"), rows(batch, count));
            if reply.status != 200 {
                reply.refused(507, "storage_full", "nothing was written");
                break;
            }
            kept += if name == "kept" { count } else { 0 };
        }
    }
    kept
}

#[test]
fn an_instance_can_be_deleted_from_a_full_volume_and_that_makes_room() {
    for (megabytes, stop) in [(4, None), (12, None), (6, Some("TERM")), (12, Some("KILL"))] {
        let Some(volume) = Volume::new(megabytes) else { return };
        let mut server = volume.serve();
        for name in ["kept", "deleted"] {
            server.create(name, json!({"shape": "square"}));
        }
        let kept = fill_with_points(&server);
        assert!(kept * 250 > (megabytes as usize) << 17, "{kept} rows in {megabytes} MB");
        if let Some(signal) = stop {
            server.stop(signal);
            volume.fill();
            server = volume.serve();
        }
        volume.fill();
        assert_eq!(server.get("kept").ok()["points"], kept);
        server.delete("deleted").expect(204);
        eventually(|| (server.post("kept/points", rows(0, 500)).status == 200).then_some(()));
        server.stop("KILL");
        let server = volume.serve();
        assert_eq!(server.get("kept").ok()["points"], kept + 500);
        server.get("deleted").expect(404);
    }
}

#[test]
fn a_volume_that_another_program_fills_allows_reads_deletes_and_restarts() {
    let Some(volume) = Volume::new(16) else { return };
    let mut server = volume.serve();
    for name in ["a", "b", "c"] {
        server.create(name, json!({"shape": "square"}));
        server.post(&format!("{name}/points"), rows(0, 4000)).ok();
    }
    for name in ["a", "b"] {
        volume.fill();
        server.delete(name).expect(204);
        assert!(server.stop("TERM").success());
        volume.fill();
        server = volume.serve();
        assert_eq!(server.get("c").ok()["points"], 4000);
    }
    volume.fill();
    server.post("c/points", rows(1, 20_000)).expect(507);
    fs::remove_file(volume.foreign_file()).unwrap();
    server.post("c/points", rows(1, 20_000)).ok();
}
