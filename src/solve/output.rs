//! Where the answer goes. What could keep it from getting there is checked before the search.

use std::fs::{self, File, OpenOptions};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use super::failure::Failure;
use super::flags::{Flags, ListFile};
use crate::formats::list::{self, Format};
use crate::formats::plot::Scene;
use crate::instance::settings::Shape;
use crate::instance::{Instance, List, Page, Settings};

/// Refuses a file that cannot be written, or that the command also reads or writes otherwise.
pub fn check_places(flags: &Flags) -> Result<(), Failure> {
    let inputs = [Some(&flags.points), flags.ranges.as_ref(), flags.links.as_ref()];
    let mut taken = Vec::from_iter(inputs.into_iter().flatten().flat_map(fs::canonicalize));
    for path in lists(flags).map(|file| &file.path).chain(&flags.plot) {
        let place = try_place(path).map_err(|error| cannot_write(path, &error))?;
        if taken.contains(&place) {
            let fault = "is named twice; writing it would lose what else it holds";
            return Err(Failure::Usage(format!("{} {fault}", path.display())));
        }
        taken.push(place);
    }
    Ok(())
}

/// The true path of a file that can be written. It changes nothing.
fn try_place(path: &Path) -> io::Result<PathBuf> {
    match File::create_new(path) {
        Ok(file) => {
            drop(file);
            let place = fs::canonicalize(path);
            fs::remove_file(path).and(place)
        }
        // Opening a pipe would tell its reader that the answer is over.
        Err(error) if error.kind() == ErrorKind::AlreadyExists => {
            if path.is_file() || path.is_dir() {
                OpenOptions::new().write(true).open(path)?;
            }
            fs::canonicalize(path).or_else(|_| Ok(path.into()))
        }
        Err(error) => Err(error),
    }
}

pub fn check_formats(flags: &Flags, settings: &Settings) -> Result<(), Failure> {
    if settings.shape == Shape::Interval && lists(flags).any(|it| it.format == Format::Geojson) {
        return Err(Failure::Usage(
            "intervals have no GeoJSON; write .csv, .json or .ndjson".into(),
        ));
    }
    Ok(())
}

pub fn write(flags: &Flags, instance: &Instance) -> Result<(), Failure> {
    let solution = instance.list(List::Solution, &Page { with_load: true, ..Page::default() })?;
    match &flags.out {
        Some(file) => save(&file.path, list::write(solution, file.format))?,
        None => match send(io::stdout().lock(), list::write(solution, Format::Csv)) {
            // A reader such as `head` has all that it wants.
            Err(error) if error.kind() != ErrorKind::BrokenPipe => {
                return Err(cannot_write(Path::new("standard output"), &error));
            }
            _ => {}
        },
    }
    if let Some(file) = &flags.assignment {
        let page = Page { with_properties: true, ..Page::default() };
        save(&file.path, list::write(instance.list(List::Assignment, &page)?, file.format))?;
    }
    if let Some(path) = &flags.plot {
        // A picture takes only a title that has nothing to escape.
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        let title = stem.replace(|it: char| !it.is_alphanumeric() && !"_-.".contains(it), " ");
        save(path, [Scene::of(instance)?.draw(&title).into_bytes()].into_iter())?;
    }
    Ok(())
}

fn lists(flags: &Flags) -> impl Iterator<Item = &ListFile> {
    flags.out.iter().chain(&flags.assignment)
}

fn save(path: &Path, chunks: impl Iterator<Item = Vec<u8>>) -> Result<(), Failure> {
    File::create(path).and_then(|file| send(file, chunks)).map_err(|it| cannot_write(path, &it))
}

fn send(mut out: impl Write, mut chunks: impl Iterator<Item = Vec<u8>>) -> io::Result<()> {
    chunks.try_for_each(|chunk| out.write_all(&chunk))?;
    out.flush()
}

fn cannot_write(path: &Path, error: &io::Error) -> Failure {
    Failure::Input(format!("cannot write {}: {error}", path.display()))
}
