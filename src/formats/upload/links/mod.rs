//! Reads a file of links: a list with a row for each, a matrix, or a router's answer.
//!
//! Lists and matrices come from the same sources as items, and their cells have the same parsers.

mod collector;
mod columns;
mod ends;
mod router;
mod rows;
#[cfg(test)]
mod tests;

use serde::Deserialize;
use utoipa::ToSchema;

use super::source::{self, Headers};
use super::{Options, Report, filter};
use crate::error::{Code, Result};
use crate::instance::Settings;
use crate::instance::links::LinkUpload;
use collector::Collector;
use ends::Doubt;

/// How a file's links are laid out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = LinkLayout)]
pub enum Layout {
    /// A row for each link.
    #[default]
    List,
    /// A row for each point, and a column for each range.
    Matrix,
    /// A row for each range, and a column for each point.
    MatrixTransposed,
}

/// What a client can say about its links, beside the [`Options`] of any file.
#[derive(Clone, Debug, Default)]
pub struct LinkOptions {
    pub layout: Layout,
    /// The headers of the point's and the range's column.
    pub ends: [Option<String>; 2],
    /// The header of the distances, or the member of a router's answer. Empty means none.
    pub distance: Option<String>,
    /// Whether the instance has links, which a row without a distance may have to take away.
    pub has_links: bool,
}

/// The links of a file. [`LinkFile::fit_to`] makes them a write.
pub struct LinkFile {
    upload: LinkUpload,
    report: Report,
    doubt: Option<Doubt>,
}

/// How well a line suits as the header of a file of links.
pub(super) fn fit(headers: &Headers, links: &LinkOptions) -> source::Fit {
    columns::fit(headers, links)
}

pub fn read(
    settings: &Settings,
    file: &[u8],
    options: &Options,
    links: &LinkOptions,
) -> Result<LinkFile> {
    settings.require_table()?;
    options.filter.as_deref().map_or(Ok(()), filter::check)?;
    let is_list = links.layout == Layout::List;
    if !is_list && links.ends != [None, None] {
        return Err(Code::InvalidParameter.because(
            "?point= and ?range= name the columns of a list; a matrix has its ids in its first row \
             and column",
        ));
    }
    let mut read = if let Some(json) = router::json_in(file).filter(|_| !is_list) {
        let mut collector = Collector::new(options, links);
        router::read(json, links, &mut collector)?;
        collector.finish()?
    } else {
        let judge = |headers: &Headers, _: &[Vec<&str>]| columns::fit(headers, links);
        let read = source::open(file, options, &judge, &|source, notes| {
            let mut collector = Collector::new(options, links);
            notes.iter().for_each(|note| collector.report.note(note));
            rows::read(source, settings, (options, links), &mut collector)?;
            collector.finish()
        });
        read.map_err(|error| router::explain_list(file).filter(|_| is_list).unwrap_or(error))?
    };
    if links.layout == Layout::MatrixTransposed {
        read.upload.transpose();
    }
    Ok(read)
}
