//! Zip archives, and what one turns out to be. Members are unpacked into memory only.

use std::io::{self, Cursor, Read};

use zip::ZipArchive;

use super::room::Room;
use super::{damaged, layers};
use crate::error::{Code, Error, Result};
use crate::formats::upload::cells::is_among;

const MOST_MEMBERS: usize = 10_000;
/// The endings of files with items. Beside these, any other file is a companion or a read-me.
const DATA: &str = "shp gpkg kml kmz xlsx xlsm xls ods parquet geoparquet csv tsv geojson ndjson \
    jsonl geojsonl";
const MAYBE_DATA: &str = "json txt tab dat zip";
const TAG_BYTES: usize = size_of::<String>();
const KMZ_MAIN: &str = "doc.kml";

pub struct Archive<'a> {
    zip: ZipArchive<Cursor<&'a [u8]>>,
    /// In the archive's order.
    names: Vec<String>,
    room: &'a Room,
}

pub enum Content {
    Xlsx,
    Ods,
    /// The path of its `.shp`.
    Shapefile(String),
    File(String),
}

impl<'a> Archive<'a> {
    pub fn open(file: &'a [u8], room: &'a Room) -> Result<Self> {
        // The library holds a record for each entry of the directory before it says how many.
        if file.windows(4).filter(|it| it == b"PK\x01\x02").nth(MOST_MEMBERS).is_some() {
            let detail = format!("a zip may hold at most {MOST_MEMBERS} files");
            return Err(Code::LimitExceeded.because(detail));
        }
        let zip = ZipArchive::new(Cursor::new(file)).map_err(broken)?;
        let names = zip.file_names().map(|name| name.unwrap_or_default().replace('\\', "/"));
        Ok(Self { names: names.collect(), zip, room })
    }

    /// Takes `layer` if that names the file.
    pub fn content(&mut self, layer: &mut Option<&str>) -> Result<Content> {
        if self.has("xl/workbook.bin") {
            return Err(Code::InvalidFile.because("this is a binary workbook; save it as .xlsx"));
        } else if self.has("xl/workbook.xml") || self.has("[Content_Types].xml") {
            return Ok(Content::Xlsx);
        } else if self.has("mimetype") && self.has("content.xml") {
            return Ok(Content::Ods);
        }
        let mut files = self.data_files();
        // The main file of a KMZ may only link to the others, as GDAL's does.
        if files.len() > 1
            && self.has(KMZ_MAIN)
            && !self.unpack(KMZ_MAIN)?.windows(9).any(|it| it == b"Placemark")
        {
            files.retain(|path| path != KMZ_MAIN);
        }
        let mut names: Vec<_> = files.iter().map(|path| split(path).0.to_owned()).collect();
        if (1..names.len()).any(|at| names[..at].contains(&names[at])) {
            names.clone_from(&files);
        }
        let is_called = |at: usize, name: &str| {
            let file_name = files[at].rsplit('/').next().unwrap_or_default();
            [&names[at], &files[at], file_name].iter().any(|it| it.eq_ignore_ascii_case(name))
        };
        let has_layers = |path: &str| is_among("gpkg kml kmz xlsx xlsm xls ods zip", split(path).1);
        let at = match (*layer, files.len()) {
            (_, 0) => {
                return Err(Code::InvalidFile.because(
                    "the zip holds no file with items, such as a .csv, a .gpkg, or a .shp with its \
                     siblings",
                ));
            }
            (_, 1) if has_layers(&files[0]) => 0,
            (None, 1) => 0,
            (None, _) => return Err(layers::explain_several("layer", &names)),
            (Some(wanted), count) => {
                *layer = None;
                let at = (0..count).find(|&at| is_called(at, wanted));
                at.map_or_else(|| layers::find("layer", &names, wanted), Ok)?
            }
        };
        let path = files[at].clone();
        Ok(if is_among("shp", split(&path).1) {
            Content::Shapefile(path)
        } else {
            Content::File(path)
        })
    }

    pub fn has(&self, path: &str) -> bool {
        self.index_of(path).is_some()
    }

    pub fn unpack(&mut self, path: &str) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let at = self.index_of(path).ok_or_else(|| broken(format!("it lacks {path}")))?;
        self.copy(at, &mut bytes)?;
        Ok(bytes)
    }

    /// Unpacks everything once, for a library that would do so without a limit. Of the XML files
    /// that `is_held` names, the library keeps something for each tag.
    pub fn check_sizes(&mut self, is_held: impl Fn(&str) -> bool) -> Result<()> {
        for at in 0..self.names.len() {
            let mut tags = Tags(0);
            self.copy(at, &mut tags)?;
            self.room.take(if is_held(&self.names[at]) { tags.0 * TAG_BYTES } else { 0 })?;
        }
        Ok(())
    }

    /// The declared size is counted first, and a member that has more is damaged.
    fn copy(&mut self, at: usize, sink: &mut impl io::Write) -> Result<()> {
        if self.zip.by_index_raw(at).map_err(broken)?.encrypted() {
            return Err(Code::InvalidFile.because("the zip has a password; send it without one"));
        }
        let member = self.zip.by_index(at).map_err(broken)?;
        let size = member.size();
        self.room.take(usize::try_from(size).unwrap_or(usize::MAX))?;
        match io::copy(&mut member.take(size + 1), sink).map_err(broken)? == size {
            true => Ok(()),
            false => Err(broken("a file in it has another size than it declares")),
        }
    }

    fn index_of(&self, path: &str) -> Option<usize> {
        let exact = self.names.iter().position(|name| name == path);
        exact.or_else(|| self.names.iter().position(|name| name.eq_ignore_ascii_case(path)))
    }

    /// The files of the surest kind that the archive has.
    fn data_files(&self) -> Vec<String> {
        // macOS adds a hidden twin of each file.
        let is_hidden =
            |part: &str| part == "__MACOSX" || (part.starts_with('.') && part.len() > 2);
        let files =
            self.names.iter().filter(|it| !it.ends_with('/') && !it.split('/').any(is_hidden));
        let is_only = files.clone().count() == 1;
        let is_remark = |path: &str| is_among("readme license licence", split(path).0);
        let kinds: [&dyn Fn(&str) -> bool; 3] = [
            &|path| is_among(DATA, split(path).1),
            &|path| is_among(MAYBE_DATA, split(path).1) && !is_remark(path),
            &|_| is_only,
        ];
        let found = kinds.map(|kind| files.clone().filter(|it| kind(it)).cloned().collect());
        found.into_iter().find(|files: &Vec<_>| !files.is_empty()).unwrap_or_default()
    }
}

/// Counts the tags in the XML that is written to it.
struct Tags(usize);

impl io::Write for Tags {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0 += bytes.iter().filter(|&&byte| byte == b'<').count();
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// A file's name without its folder, and its ending.
fn split(path: &str) -> (&str, &str) {
    let name = path.rsplit('/').next().unwrap_or_default();
    name.rsplit_once('.').unwrap_or((name, ""))
}

fn broken(cause: impl std::fmt::Display) -> Error {
    damaged("zip archive or workbook", cause)
}
