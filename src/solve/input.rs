//! The files that the command is given, each with the parameters of its upload.

use std::collections::BTreeMap;
use std::io::{self, Cursor, Read, Write};
use std::path::Path;
use std::rc::Rc;

use flate2::bufread::MultiGzDecoder;
use serde::de::DeserializeOwned;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use super::failure::Failure;
use super::flags::Flags;
use super::sentences::say;
use super::wording;
use crate::error::{Code, Error, Result};
use crate::formats::upload::{Options, Parameters, Report};
use crate::instance::settings::Problem;
use crate::instance::{Schema, Side};

/// Places in a file are counted in 32 bits.
const MAX_BYTES: usize = u32::MAX as usize;
/// As many as a server can be told to take.
const MAX_ROWS: usize = 1_000_000_000;
const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];
const SHAPEFILE_PARTS: [&str; 5] = ["shp", "shx", "dbf", "prj", "cpg"];

pub struct Inputs {
    pub points: Input,
    pub ranges: Option<Input>,
    /// Whether `ranges` is the file of the points again.
    pub is_one_file: bool,
    pub links: Option<Input>,
}

impl Inputs {
    pub fn open(flags: &Flags) -> Result<Self, Failure> {
        let skip = flags.skip_invalid.then(|| ("skip_invalid".to_owned(), "true".to_owned()));
        let of_side = |side: Side, own: &[(String, String)]| {
            let (name, header) = match (side == Side::Ranges) == (flags.problem == Problem::Cover) {
                true => ("cost", &flags.cost),
                false => ("weight", &flags.weight),
            };
            let term = header.clone().map(|header| (name.to_owned(), header));
            let keep = ("keep".to_owned(), "all".to_owned());
            Vec::from_iter([keep].into_iter().chain(skip.clone()).chain(term).chain(own.to_vec()))
        };
        let of_points = of_side(Side::Points, &flags.read_points);
        let points = Input::open(&flags.points, "--read-points", of_points)?;

        let is_one_file = flags.ranges.is_none() && flags.links.is_none() && !flags.anywhere;
        let ranges = match &flags.ranges {
            Some(path) => {
                Some(Input::open(path, "--read-ranges", of_side(Side::Ranges, &flags.read_ranges))?)
            }
            None if is_one_file => {
                let both = [&flags.read_points[..], &flags.read_ranges].concat();
                Some(Input { parameters: of_side(Side::Ranges, &both), ..points.clone() })
            }
            None if (flags.cost.is_some() && flags.problem == Problem::Cover)
                || !flags.read_ranges.is_empty() =>
            {
                let fault = "--cost and --read-ranges are about the file RANGES, and none is given";
                return Err(Failure::Usage(fault.into()));
            }
            None => None,
        };
        let of_links = Vec::from_iter(skip.iter().chain(&flags.read_links).cloned());
        let links = flags.links.as_ref().map(|path| Input::open(path, "--read-links", of_links));
        Ok(Self { points, ranges, is_one_file, links: links.transpose()? })
    }
}

#[derive(Clone)]
pub struct Input {
    pub name: String,
    pub bytes: Rc<Vec<u8>>,
    /// The flag that gives its parameters.
    pub flag: &'static str,
    /// Of two with one name, the later counts.
    parameters: Vec<(String, String)>,
}

impl Input {
    fn open(
        path: &Path,
        flag: &'static str,
        parameters: Vec<(String, String)>,
    ) -> Result<Self, Failure> {
        let name =
            if is_stdin(path) { "standard input".into() } else { path.display().to_string() };
        let bytes =
            read(path).map_err(|error| Failure::Input(format!("cannot read {name}: {error}")))?;
        Ok(Self { name, bytes: Rc::new(bytes), flag, parameters })
    }

    /// Reads the parameters as the server reads a query.
    pub fn parameters<T: DeserializeOwned>(&self) -> Result<T> {
        let latest = BTreeMap::from_iter(self.parameters.iter().cloned());
        let query = form_urlencoded::Serializer::new(String::new()).extend_pairs(latest).finish();
        let pairs = serde_urlencoded::Deserializer::new(form_urlencoded::parse(query.as_bytes()));
        serde_path_to_error::deserialize(pairs).map_err(|error| {
            Code::InvalidParameter.because(format!("?{}=: {}", error.path(), error.inner()))
        })
    }

    pub fn options(&self, schema: &Schema) -> Result<Options> {
        Ok(unlimited(self.parameters::<Parameters>()?.for_items(schema)?))
    }

    /// An error about this file, in the command's words.
    pub fn blame(&self, error: Error) -> Failure {
        let detail = wording::for_shell(&error.detail, self.flag);
        error.code.because(detail).at(&self.name).into()
    }

    /// The lines that tell what was assumed about this file, and what was passed over.
    pub fn remarks(&self, report: &Report) -> Vec<String> {
        // Fresh ids matter only to a later upload.
        let notes = report.notes.iter().filter(|note| !note.starts_with("rows got fresh ids"));
        let skipped = report.skipped_rows.first().map(|first| {
            format!("bad rows were skipped, {} in all; the first: {}", report.skipped, first.detail)
        });
        let remark =
            |note: &String| format!("{}: {}", self.name, wording::for_shell(note, self.flag));
        notes.chain(&skipped).map(remark).collect()
    }
}

/// The server's limits guard it against its clients. Here the machine is the user's own.
pub fn unlimited(options: Options) -> Options {
    Options { max_rows: MAX_ROWS, max_bytes: MAX_BYTES, ..options }
}

pub fn note(remark: &str) {
    say(format!("note: {remark}"));
}

pub fn is_stdin(path: &Path) -> bool {
    path.as_os_str() == "-"
}

fn read(path: &Path) -> io::Result<Vec<u8>> {
    let bytes = match path.extension() {
        _ if is_stdin(path) => read_all(io::stdin())?,
        Some(extension) if extension.eq_ignore_ascii_case("shp") => zip_shapefile(path)?,
        _ => read_all(std::fs::File::open(path)?)?,
    };
    if bytes.starts_with(&GZIP_MAGIC) {
        read_all(MultiGzDecoder::new(&bytes[..]))
    } else {
        Ok(bytes)
    }
}

fn read_all(reader: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    reader.take(MAX_BYTES as u64).read_to_end(&mut bytes)?;
    match bytes.len() {
        MAX_BYTES => Err(io::Error::other("a file must be smaller than 4 GiB, once unpacked")),
        _ => Ok(bytes),
    }
}

/// A shapefile is several files, which an upload takes as one archive.
fn zip_shapefile(path: &Path) -> io::Result<Vec<u8>> {
    std::fs::metadata(path)?;
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    let stored = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
    for part in SHAPEFILE_PARTS {
        let mut spellings = [part.into(), part.to_uppercase()].into_iter();
        let found = spellings
            .find_map(|it: String| Some(path.with_extension(it)).filter(|it| it.is_file()));
        if let Some(sibling) = found {
            archive.start_file(format!("layer.{part}"), stored)?;
            archive.write_all(&std::fs::read(sibling)?)?;
        }
    }
    Ok(archive.finish()?.into_inner())
}
