//! What the targets in `tests/fuzz` run. Test builds have it too, so that it is linted and cannot rot.

use std::io::{Cursor, Write as _};

use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use crate::formats::list::{self, Format};
use crate::formats::{plot, snapshot, upload};
use crate::instance::{Image, Instance, List, Page, Schema, Settings, Side};

const SETTINGS: [&str; 8] = [
    r#"{"shape": "interval"}"#,
    r#"{"shape": "interval", "space": "time"}"#,
    r#"{"shape": "quadrant", "opens": "sw"}"#,
    r#"{"shape": "square"}"#,
    r#"{"shape": "square", "problem": "hitting"}"#,
    r#"{"shape": "rectangle"}"#,
    r#"{"shape": "disk"}"#,
    r#"{"shape": "disk", "space": "lonlat", "radius": 1000}"#,
];

/// The first byte picks the instance and the options, and the rest is the file.
pub fn upload(input: &[u8]) {
    let Some((&choice, file)) = input.split_first() else { return };
    let settings = serde_json::from_str::<Settings>(SETTINGS[usize::from(choice % 8)]);
    let settings = settings.ok().and_then(|it| it.resolve().ok()).expect("they are valid");
    let side = Side::BOTH[usize::from(choice >> 3 & 1)];
    let file = &if choice & 32 != 0 { zip_members(file) } else { file.into() };
    let options = upload::Options {
        skip_invalid: choice & 16 != 0,
        max_rows: 1000,
        max_bytes: 1 << 24,
        keep: upload::Keep::All,
        ..Default::default()
    };
    let chosen = upload::Options {
        crs: (choice & 64 != 0).then(|| "EPSG:27700".into()),
        filter: (choice & 128 != 0).then(|| "kind=town".into()),
        ..options.clone()
    };
    if let Ok(read) = upload::read(&Schema::new(&settings, side), file, &chosen) {
        let (mut instance, _) = Instance::restore(Image::empty(settings));
        instance.apply(read.into_write(side, false).0).expect("valid rows are taken");
        let listing =
            instance.list(List::Items(side), &Page::default()).expect("items can be listed");
        // CSV cannot hold such an id.
        if (0..listing.rows.len()).any(|row| listing.rows.id(row).contains('\0')) {
            return;
        }
        let (schema, count) = (listing.schema, listing.rows.len());
        let written: Vec<u8> = list::write(listing, Format::Csv).flatten().collect();
        let again = upload::read(&schema, &written, &options).expect("we read what we write");
        assert_eq!(again.rows.len(), count);
    }
}

/// Checksums would keep a fuzzer out of an archive, so its members are given bare: `MEMBER:`, a
/// name, a line break and the content, for each.
fn zip_members(mut members: &[u8]) -> Vec<u8> {
    const MARK: &[u8] = b"MEMBER:";
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    let stored = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
    while let Some(start) = members.windows(MARK.len()).rposition(|it| it == MARK) {
        let mut parts = members[start + MARK.len()..].splitn(2, |&byte| byte == b'\n');
        let name = String::from_utf8_lossy(parts.next().unwrap_or_default());
        if name.len() < 200 && zip.start_file(name, stored).is_ok() {
            zip.write_all(parts.next().unwrap_or_default()).expect("memory takes it");
        }
        members = &members[..start];
    }
    zip.finish().expect("memory takes it").into_inner()
}

/// Whatever the reader accepts, an engine must be able to restore.
pub fn snapshot(file: &[u8]) {
    if let Ok(image) = snapshot::read(file, |_| Ok(())) {
        let (instance, _) = Instance::restore(image);
        plot::Scene::of(&instance).expect("any instance can be drawn").draw("name");
    }
}
