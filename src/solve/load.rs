//! Uploads the files, one after another, to an instance of their own.

use super::failure::Failure;
use super::input::{Input, Inputs, note, unlimited};
use super::wording;
use crate::error::{Code, Result, quoted};
use crate::formats::upload::{self, LinkParameters, Report};
use crate::instance::links::LinkWrite;
use crate::instance::{Image, Instance, Rows, Schema, Settings, Side, Write};

pub fn instance(settings: Settings, inputs: Inputs) -> Result<Instance, Failure> {
    let Inputs { points, ranges, links, .. } = inputs;
    let mut files = Vec::from_iter(ranges.map(|file| (Some(Side::Ranges), file)));
    // The points come first, so that a plane is in their reference system.
    files.insert(0, (Some(Side::Points), points));
    files.extend(links.map(|file| (None, file)));

    let (mut instance, _) = Instance::restore(Image::empty(settings));
    let (mut said, mut diagnosis) = (Vec::new(), None);
    for (side, file) in files {
        let read = match side {
            Some(side) => read_items(&instance, side, &file),
            None => read_links(&instance, &file),
        };
        let (write, report) = read.map_err(|error| file.blame(error))?;
        // A file that serves as both sides is not remarked on twice.
        let remarks = file.remarks(&report);
        remarks.iter().filter(|it| !said.contains(*it)).for_each(|it| note(it));
        said.extend(remarks);
        let answer = instance.apply(write).map_err(|error| file.blame(error))?.answer;
        diagnosis = answer.diagnosis.map(|cause| wording::for_shell(&cause, file.flag));
    }
    diagnosis.inspect(|cause| note(cause));
    Ok(instance)
}

fn read_items(instance: &Instance, side: Side, file: &Input) -> Result<(Write, Report)> {
    let status = instance.status();
    let schema = Schema::new(&status.settings, side);
    let mut options = file.options(&schema)?;
    options.plane_crs = status.crs.as_deref().map(String::from);
    let mut read = upload::read(&schema, &file.bytes, &options)?;
    if side == Side::Ranges && status.settings.places_sites() {
        pin_all(&mut read.rows);
    } else if read.rows.len() == 0 {
        return Err(Code::InvalidFile.because(format!("it holds no {}s", side.noun())));
    }
    Ok(read.into_write(side, false))
}

/// Where sites go anywhere, those in a file are the ones that exist.
fn pin_all(rows: &mut Rows) {
    for row in 0..rows.len() {
        let mut site = rows.item(row);
        site.terms.pinned = true;
        rows.set_item(row, &site);
    }
}

fn read_links(instance: &Instance, file: &Input) -> Result<(Write, Report)> {
    let (options, links) = file.parameters::<LinkParameters>()?.with(file.parameters()?)?;
    let read = upload::links::read(instance.settings(), &file.bytes, &unlimited(options), &links)?;
    let (write, report) = read.fit_to(instance)?;
    if let Write::Links(LinkWrite::Upload(upload)) = &write {
        if upload.links.is_empty() {
            return Err(Code::InvalidFile.because("it holds no links"));
        }
        // An upload would create them all, and the file of that side would count for nothing.
        for side in Side::BOTH.into_iter().filter(|&side| instance.rows(side).len() > 0) {
            let ids = &upload.ids[side as usize];
            if !ids.iter().any(|id| instance.holds(side, id)) {
                return Err(Code::InvalidFile.because(format!(
                    "its {0}s have ids such as {1}, and the file of {0}s has none of them; name that \
                     file's column of ids with --read-{0}s id=COLUMN",
                    side.noun(),
                    quoted(ids.get(0))
                )));
            }
        }
    }
    Ok((write, report))
}
