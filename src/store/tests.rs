//! What every store must do, and that what is stored comes back.

use super::*;
use crate::instance::{Image, Instance, Side, Write, testing};

/// With the tenure of the first node of a new database.
fn key(name: &str, uid: &str) -> Arc<Key> {
    Arc::new(Key { name: name.into(), uid: uid.into(), tenure: 1 })
}

pub(super) fn commit(
    store: &dyn Store,
    key: &Arc<Key>,
    steps: impl IntoIterator<Item = Step>,
) -> Result<()> {
    let actions: Vec<_> = steps.into_iter().map(|step| Action { key: key.clone(), step }).collect();
    store.commit(&actions)
}

pub(super) fn stage(kind: Kind, sequence: u64, index: u32, body: &str) -> Step {
    Step::Stage { kind, sequence, index, body: body.into() }
}

fn bodies(store: &dyn Store, name: &str) -> Option<String> {
    let mut text = String::new();
    let mut visit = |body: &[u8]| {
        text += std::str::from_utf8(body).unwrap();
        Ok(())
    };
    store.load(name, &mut visit).unwrap().map(|_| text)
}

/// Runs everything on an empty store.
pub(super) fn check_store(store: Arc<dyn Store>) {
    only_committed_parts_count(&*store);
    a_failed_step_undoes_its_whole_commit(&*store);
    a_sweep_spares_a_checkpoint_that_is_under_way(&*store);
    instances_come_back_as_they_were(&store);
}

fn only_committed_parts_count(store: &dyn Store) {
    let a = key("a", "1");
    commit(store, &a, [stage(Kind::Checkpoint, 0, 0, "c")]).unwrap();
    assert_eq!((bodies(store, "a"), store.names().unwrap()), (None, vec![]));
    commit(store, &a, [stage(Kind::Checkpoint, 0, 1, "d"), Step::Create]).unwrap();
    commit(store, &a, [stage(Kind::Log, 1, 0, "x"), stage(Kind::Log, 1, 1, "y")]).unwrap();
    assert_eq!(bodies(store, "a").unwrap(), "cd");
    commit(store, &a, [Step::Abandon, stage(Kind::Log, 1, 0, "1"), Step::Append { sequence: 1 }])
        .unwrap();
    commit(store, &a, [Step::Abandon, stage(Kind::Log, 2, 0, "2"), Step::Append { sequence: 2 }])
        .unwrap();
    assert_eq!(bodies(store, "a").unwrap(), "cd12");
    commit(store, &a, [stage(Kind::Checkpoint, 1, 0, "e"), Step::Rebase { sequence: 1 }]).unwrap();
    assert_eq!(bodies(store, "a").unwrap(), "e2");
    store.sweep(&a, 1).unwrap();
    assert_eq!(bodies(store, "a").unwrap(), "e2");
    assert_eq!(store.names().unwrap(), ["a"]);

    commit(store, &a, [Step::Delete]).unwrap();
    commit(store, &key("a", "2"), [stage(Kind::Checkpoint, 0, 0, "n"), Step::Create]).unwrap();
    store.sweep(&a, 0).unwrap();
    commit(store, &a, [Step::Delete]).unwrap();
    assert_eq!(bodies(store, "a").unwrap(), "n", "the old life cannot touch the new");
}

fn a_failed_step_undoes_its_whole_commit(store: &dyn Store) {
    let b = key("b", "3");
    commit(store, &b, [stage(Kind::Checkpoint, 0, 0, "c"), Step::Create]).unwrap();
    for (key, step) in [
        (key("a", "2"), Step::Append { sequence: 2 }),
        (key("a", "2"), Step::Rebase { sequence: 0 }),
        (key("a", "1"), Step::Append { sequence: 1 }),
        (key("a", "4"), Step::Create),
    ] {
        let good = [stage(Kind::Log, 1, 0, "1"), Step::Append { sequence: 1 }];
        let mut actions = Vec::from(good.map(|step| Action { key: b.clone(), step }));
        actions.push(Action { key, step });
        assert_eq!(store.commit(&actions).unwrap_err().code, Code::StorageUnavailable);
        assert_eq!(bodies(store, "b").unwrap(), "c");
    }
}

fn a_sweep_spares_a_checkpoint_that_is_under_way(store: &dyn Store) {
    let c = key("c", "5");
    commit(store, &c, [stage(Kind::Checkpoint, 0, 0, "c"), Step::Create]).unwrap();
    for sequence in [1, 2] {
        commit(store, &c, [stage(Kind::Log, sequence, 0, "l"), Step::Append { sequence }]).unwrap();
        commit(store, &c, [stage(Kind::Checkpoint, sequence, 0, "k")]).unwrap();
    }
    store.sweep(&c, 2).unwrap();
    commit(store, &c, [Step::Rebase { sequence: 1 }]).unwrap();
    assert_eq!(bodies(store, "c").unwrap(), "kl");
    commit(store, &c, [Step::Rebase { sequence: 2 }]).unwrap();
    assert_eq!(bodies(store, "c").unwrap(), "", "the attempt that was swept is gone");
}

fn instances_come_back_as_they_were(store: &Arc<dyn Store>) {
    let mut random = fastrand::Rng::with_seed(7);
    for (number, settings) in testing::REPAIR_SETTINGS.into_iter().enumerate() {
        let key = key(&format!("r{number}"), &format!("uid{number}"));
        let entry = |kind, sequence| Entry::new(store.clone(), key.clone(), kind, sequence);
        let checkpoint = |instance: &Instance, sequence| {
            let mut entry = entry(Kind::Checkpoint, sequence);
            entry.image(&instance.image());
            entry.commit().unwrap();
            store.sweep(&key, sequence).unwrap();
        };
        let (mut instance, _) = Instance::restore(Image::empty(testing::settings(settings)));
        checkpoint(&instance, 0);
        for sequence in 1..=15 {
            let ops = (0..random.usize(..30))
                .map(|_| testing::random_op(instance.settings(), &mut random));
            let batch = testing::batch(instance.settings(), ops.collect(), &mut random);
            let applied = instance.apply(batch).unwrap();
            let mut log = entry(Kind::Log, sequence);
            log.write(&instance, &applied);
            log.commit().unwrap();
            if sequence % 6 == 0 {
                checkpoint(&instance, sequence);
            }
            let (restored, exact) =
                Instance::restore(read(&**store, &key.name).unwrap().unwrap().image);
            assert!(exact, "{settings}");
            assert_eq!(testing::contents(&restored), testing::contents(&instance), "{settings}");
        }
    }
}

#[test]
fn the_memory_store_keeps_the_contract() {
    check_store(Arc::new(MemoryStore::default()));
}

#[test]
fn the_sqlite_store_keeps_the_contract() {
    let folder = tempfile::tempdir().unwrap();
    check_store(Arc::new(SqliteStore::open(folder.path()).unwrap()));
}

#[test]
fn a_part_that_is_changed_or_missing_is_damage() {
    let settings = testing::settings(r#"{"shape": "square"}"#);
    let (mut instance, _) = Instance::restore(Image::empty(settings));
    let ops = (0..40).map(|x| testing::put(Side::Points, &x.to_string(), &[x.into(), 0.0]));
    instance.apply(Write::Batch(ops.collect())).unwrap();
    let (whole, key): (Arc<dyn Store>, _) = (Arc::new(MemoryStore::default()), key("a", "1"));
    let mut entry = Entry::new(whole.clone(), key.clone(), Kind::Checkpoint, 0);
    entry.image(&instance.image());
    entry.commit().unwrap();
    let mut parts = Vec::new();
    let mut keep = |body: &[u8]| {
        parts.push(body.to_vec());
        Ok(())
    };
    whole.load("a", &mut keep).unwrap();
    assert!(parts.len() > 2);

    for (victim, lose) in (0..parts.len()).flat_map(|victim| [(victim, true), (victim, false)]) {
        let mut parts = parts.clone();
        if lose {
            parts.remove(victim);
        } else {
            *parts[victim].last_mut().unwrap() ^= 1;
        }
        let store = MemoryStore::default();
        let staged = (0..).zip(parts).map(|(index, body)| Step::Stage {
            kind: Kind::Checkpoint,
            sequence: 0,
            index,
            body,
        });
        commit(&store, &key, staged.chain([Step::Create])).unwrap();
        assert_eq!(read(&store, "a").err().map(|error| error.code), Some(Code::StorageDamaged));
    }
}
