//! Gathers the links of a file, and decides what a bad row does to the whole.

use foldhash::HashMap;

use super::{Doubt, LinkFile, LinkOptions};
use crate::error::{Code, Error, Result, quoted};
use crate::formats::upload::{Options, Report, SKIP_ADVICE};
use crate::instance::links::{Distance, Link, LinkUpload};
use crate::instance::{Ids, Side};

/// The most pairs that a file may say have no link, where those must be held too.
const MAX_UNLINKED_PAIRS: usize = 50_000_000;

/// Numbers the distinct ids of one end.
#[derive(Default)]
struct Numbering {
    ids: Ids,
    numbers: HashMap<Box<str>, u32>,
    last: Option<u32>,
}

pub struct Collector<'a> {
    options: &'a Options,
    /// Whether a pair without a link could take away one that is stored.
    holds_unlinked: bool,
    ends: [Numbering; 2],
    links: Vec<Link>,
    unlinked: usize,
    spared: Vec<[String; 2]>,
    first_fault: Option<Error>,
    pub report: Report,
    pub doubt: Option<Doubt>,
}

impl<'a> Collector<'a> {
    pub fn new(options: &'a Options, links: &LinkOptions) -> Self {
        Self {
            options,
            holds_unlinked: links.has_links && !options.replace,
            ends: Default::default(),
            links: Vec::new(),
            unlinked: 0,
            spared: Vec::new(),
            first_fault: None,
            report: Report::default(),
            doubt: None,
        }
    }

    /// The number of a valid id. The end will exist even if it gets no link, so that a point which
    /// nothing reaches shows as uncovered.
    pub fn end(&mut self, side: Side, id: &str) -> Result<u32> {
        let count = self.ends.iter().map(|end| end.numbers.len()).sum::<usize>();
        let end = &mut self.ends[side as usize];
        // Most files are sorted by one end.
        let known = end.last.filter(|&last| end.ids.get(last as usize) == id);
        let number = match known.or_else(|| end.numbers.get(id).copied()) {
            Some(number) => number,
            None if count >= self.options.max_rows => {
                return Err(Code::LimitExceeded.because(format!(
                    "the file has more than the {count} points and ranges that the server has room \
                     for; delete items, or raise --max-items"
                )));
            }
            None => {
                let number = end.numbers.len() as u32;
                end.ids.push(id);
                end.numbers.insert(id.into(), number);
                number
            }
        };
        Ok(*end.last.insert(number))
    }

    pub fn take(&mut self, link: Link) -> Result<()> {
        if link.distance.is_link() {
            self.report.written += 1;
            if let Some(most) = self.options.max_details.filter(|&most| self.report.written > most)
            {
                return Err(Code::LimitExceeded.because(format!(
                    "the file has more than the {most} links that the server has room for; leave \
                     out those far beyond the radius, or raise --max-links"
                )));
            }
        } else {
            self.unlinked += 1;
            if !self.holds_unlinked {
                return Ok(());
            }
            if self.unlinked > MAX_UNLINKED_PAIRS {
                return Err(Code::LimitExceeded.because(format!(
                    "the file has more than {MAX_UNLINKED_PAIRS} pairs without a distance; leave \
                     them out, or add ?replace=true"
                )));
            }
        }
        self.links.push(link);
        Ok(())
    }

    /// Refuses the file for a bad row or cell, or skips it if the client allowed that. Its place
    /// comes as a line, and in words.
    pub fn reject(
        &mut self,
        (line, place): (usize, String),
        ids: Option<[&str; 2]>,
        detail: String,
    ) -> Result<()> {
        let fault = || Code::InvalidItem.because(&detail).at(place);
        let first = self.first_fault.get_or_insert_with(fault);
        if !self.options.skip_invalid {
            return Err(first.code.because(format!("{first}. {SKIP_ADVICE}")));
        }
        self.report.skip(line, detail);
        match ids.filter(|_| self.spared.len() < self.options.max_rows) {
            _ if !self.options.replace => {}
            Some(ids) => self.spared.push(ids.map(String::from)),
            None => self.report.note(
                "a skipped row has no ids that can be read, so replace could not keep its link",
            ),
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<LinkFile> {
        // A file that is wrong throughout must not pass for an empty one, least of all with `replace`.
        if let Some(fault) = self.first_fault.filter(|_| self.report.written == 0) {
            return Err(fault.at("no row is valid"));
        }
        let ids = self.ends.map(|end| end.ids);
        self.links.sort_unstable_by_key(Link::key);
        self.links.dedup();
        if let Some(twice) = self.links.windows(2).find(|it| it[0].key() == it[1].key()) {
            let [first, second] =
                Side::BOTH.map(|it| quoted(ids[it as usize].get(twice[0].end(it) as usize)));
            return Err(Code::DuplicateId.because(format!(
                "{first} and {second} are linked twice, with different distances; keep one row for \
                 each pair, as ?where=COLUMN=VALUE does for one mode or time of day"
            )));
        }
        let distinct = self.links.iter().filter(|link| link.distance != Distance::NO_LINK).count();
        if distinct < self.report.written {
            self.report.note(&format!(
                "{} rows repeat others, and were passed over",
                self.report.written - distinct
            ));
            self.report.written = distinct;
        }
        if self.unlinked > 0 {
            self.report.note(&format!("{} pairs have no distance, and so no link", self.unlinked));
        }
        let keep_only = self.options.replace.then_some(self.spared);
        let upload = LinkUpload { ids, links: self.links, keep_only };
        Ok(LinkFile { upload, report: self.report, doubt: self.doubt })
    }
}
