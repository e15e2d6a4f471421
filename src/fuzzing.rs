//! What the targets in `tests/fuzz` run. Test builds have it too, so that it is linted and cannot rot.

use std::io::{Cursor, Write as _};

use serde::de::DeserializeOwned;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use crate::error::{Code, Result};
use crate::formats::list::{self, Format};
use crate::formats::upload::{LinkParameters, Options, Parameters, Preview};
use crate::formats::{links, plot, request, snapshot, upload};
use crate::instance::{Image, Instance, List, Op, Page, Schema, Side, Write};

const REQUEST: &[u8] = b"\nPOST ";
const MEMBER: &[u8] = b"MEMBER:";

/// The input is an instance's settings, and then its uploads. Each is a line such as
/// `POST points?keep=all`, and a file. It returns how many were taken.
pub fn upload(input: &[u8]) -> usize {
    let (settings, requests) = sections(input, REQUEST);
    let Ok(settings) = request::settings(settings) else { return 0 };
    let (mut instance, _) = Instance::restore(Image::empty(settings));
    let is_taken = |(target, file): &(String, &[u8])| post(&mut instance, target, file).is_ok();
    let taken = requests.into_iter().take(4).filter(is_taken).count();
    if taken > 0 {
        write_out(&instance);
        Side::BOTH.into_iter().for_each(|side| upload_again(&instance, side));
    }
    taken
}

/// Whatever the reader accepts, an engine must be able to restore, and to go on from.
pub fn snapshot(file: &[u8]) {
    let Ok(image) = snapshot::read(file, |_| Ok(())) else { return };
    let (mut instance, _) = Instance::restore(image);
    write_out(&instance);
    for side in Side::BOTH {
        let rows = instance.rows(side);
        let Some(slot) = rows.occupied().next() else { continue };
        let delete = Write::Single(Op::new(side, rows.id(slot as usize).into(), None));
        if let Err(error) = instance.apply(delete) {
            assert_eq!(error.code, Code::FixedCandidates);
        }
    }
}

/// Does what the route for an upload does. With `preview/` before the path, it looks first.
fn post(instance: &mut Instance, target: &str, file: &[u8]) -> Result<()> {
    let (path, query) = target.split_once('?').unwrap_or((target, ""));
    let (path, looks_first) = path.strip_prefix("preview/").map_or((path, false), |it| (it, true));
    let (settings, parameters) = (*instance.settings(), parse::<Parameters>(query)?);
    let file = &if file.starts_with(MEMBER) { zip_members(file) } else { file.into() };
    let (write, _) = if path == "links" {
        let (options, mut links) = parse::<LinkParameters>(query)?.with(parameters)?;
        links.has_links = instance.status().links > 0;
        let options = limited(options, instance);
        if looks_first {
            _ = Preview::of_links(&settings, file, &options, &links);
        }
        upload::links::read(&settings, file, &options, &links)?.fit_to(instance)?
    } else {
        let side = if path == "ranges" { Side::Ranges } else { Side::Points };
        let schema = Schema::new(&settings, side);
        let options = limited(parameters.for_items(&schema)?, instance);
        if looks_first {
            _ = upload::survey(&schema, file, &options);
            _ = Preview::of_items(&schema, file, &options);
        }
        upload::read(&schema, file, &options)?.into_write(side, options.replace)
    };
    instance.apply(write).map(drop).inspect_err(|error| {
        let is_the_instances_rule = matches!(error.code, Code::OverBudget | Code::FixedCandidates);
        assert!(is_the_instances_rule || settings.places_sites(), "valid rows got: {error}");
    })
}

fn parse<T: DeserializeOwned>(query: &str) -> Result<T> {
    serde_urlencoded::from_str(query).map_err(|it| Code::InvalidParameter.because(it.to_string()))
}

fn limited(options: Options, instance: &Instance) -> Options {
    let plane_crs = instance.crs().map(String::from);
    Options { max_rows: 300, max_details: Some(10_000), max_bytes: 1 << 24, plane_crs, ..options }
}

/// Writes the lists, the picture and the snapshot, which must read back as it is.
fn write_out(instance: &Instance) {
    let page = Page { with_load: true, with_properties: true, ..Page::default() };
    let lists = [List::Solution, List::Unserved, List::Assignment, List::Certificate];
    for (list, format) in lists.into_iter().flat_map(|it| Format::ALL.map(|format| (it, format))) {
        let listing = instance.list(list, &page).ok();
        let listing = listing.filter(|it| format != Format::Geojson || it.schema.is_planar());
        listing.into_iter().flat_map(|it| list::write(it, format)).for_each(drop);
    }
    for format in Format::ALL {
        instance
            .list_links(&page)
            .into_iter()
            .flat_map(|it| links::write(it, format))
            .for_each(drop);
    }
    plot::Scene::of(instance).expect("any instance can be drawn").draw("name");

    let text = |image| {
        let bytes = snapshot::write(Image { revision: 0, ..image }).flatten().collect();
        String::from_utf8(bytes).expect("a snapshot is text")
    };
    let written = text(instance.image());
    let read = snapshot::read(written.as_bytes(), |_| Ok(())).expect("we read what we write");
    assert_eq!(text(read), written);
}

/// A side's CSV must be taken again, whole, unless a check of the manual's stands in the way.
fn upload_again(instance: &Instance, side: Side) {
    let listing = instance.list(List::Items(side), &Page::default()).expect("items can be listed");
    let (schema, count) = (listing.schema, listing.rows.len());
    // CSV cannot hold such an id.
    if (0..count).any(|row| listing.rows.id(row).contains('\0')) {
        return;
    }
    let written: Vec<u8> = list::write(listing, Format::Csv).flatten().collect();
    let options = limited(Options { keep: upload::Keep::All, ..Options::default() }, instance);
    let options = Options { max_rows: count, max_details: None, ..options };
    let text = String::from_utf8_lossy(&written);
    match upload::read(&schema, &written, &options) {
        Ok(again) if again.report.notes.iter().any(|note| note.contains("total")) => {}
        Ok(again) => assert_eq!(again.rows.len(), count, "{text}"),
        Err(error) => assert!(error.detail.contains("0, 0"), "we cannot read {text}: {error}"),
    }
}

/// Checksums would keep a fuzzer out of an archive, so its members are given bare: `MEMBER:`, a
/// name, a line break and the content, for each.
fn zip_members(members: &[u8]) -> Vec<u8> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    let stored = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
    for (name, content) in sections(members, MEMBER).1 {
        if name.len() < 200 && zip.start_file(name, stored).is_ok() {
            zip.write_all(content).expect("memory takes it");
        }
    }
    zip.finish().expect("memory takes it").into_inner()
}

/// What comes before the first mark, and for each mark the rest of its line and what follows.
fn sections<'a>(mut input: &'a [u8], mark: &[u8]) -> (&'a [u8], Vec<(String, &'a [u8])>) {
    let mut sections = Vec::new();
    while let Some(start) = input.windows(mark.len()).rposition(|it| it[0] == mark[0] && it == mark)
    {
        let mut parts = input[start + mark.len()..].splitn(2, |&byte| byte == b'\n');
        let line = String::from_utf8_lossy(parts.next().unwrap_or_default());
        sections.insert(0, (line.into_owned(), parts.next().unwrap_or_default()));
        input = &input[..start];
    }
    (input, sections)
}
