//! The reserve, on any file system. `tests/service/full_volume.rs` fills a real one.

use std::sync::Arc;

use super::*;
use crate::store::tests::{commit, stage};
use reserve::{WORKING_BYTES, disk_full};

fn length(folder: &Path, file: &str) -> u64 {
    folder.join(file).metadata().unwrap().len()
}

fn create(store: &SqliteStore, name: &str, bytes: usize) -> Result<Arc<Key>> {
    let key = Arc::new(Key { name: name.into(), uid: name.into(), tenure: 0 });
    commit(store, &key, [stage(Kind::Checkpoint, 0, 0, &"x".repeat(bytes)), Step::Create])?;
    Ok(key)
}

#[test]
fn the_reserve_always_holds_the_room_that_emptying_the_log_takes() {
    let (folder, mut random) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(1));
    let (folder, store) = (folder.path(), SqliteStore::open(folder.path()).unwrap());
    for round in 0..8 {
        for write in 0..=round % 3 {
            create(&store, &format!("{round}-{write}"), random.usize(..1 << 20)).unwrap();
        }
        let held = length(folder, "coverd.db") + length(folder, "coverd.reserve");
        store.empty_the_log();
        assert_eq!(length(folder, "coverd.db-wal"), 0);
        assert!(held >= length(folder, "coverd.db") + WORKING_BYTES);
    }
}

#[test]
fn only_work_that_frees_space_is_lent_the_reserve() {
    let folder = tempfile::tempdir().unwrap();
    let (folder, store) = (folder.path(), SqliteStore::open(folder.path()).unwrap());
    create(&store, "a", 100).unwrap();
    let delete_on_a_full_disk = |connection: &Connection| {
        if length(folder, "coverd.reserve") > 0 {
            return Err(disk_full());
        }
        Ok(connection.execute_batch("DELETE FROM coverd_instances")?)
    };
    assert_eq!(store.add(delete_on_a_full_disk), Err(disk_full()));
    assert_eq!(store.names().unwrap(), ["a"]);
    store.free_in_slices(|connection| delete_on_a_full_disk(connection).map(|()| true)).unwrap();
    assert!(store.names().unwrap().is_empty());
    assert_eq!(length(folder, "coverd.reserve"), WORKING_BYTES);
}
