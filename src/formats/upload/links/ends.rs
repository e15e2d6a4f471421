//! Holds the ids of a file's links against those of the instance.
//!
//! Headers such as `from_id` and `to_id` do not say which end is the point, and travel times are
//! not the same both ways. So the ids decide, where they fit one way clearly better.

use super::LinkFile;
use crate::error::{Code, Result, quoted};
use crate::formats::upload::Report;
use crate::formats::upload::options::parameter;
use crate::instance::links::LinkWrite;
use crate::instance::{Ids, Instance, Side, Write};

/// The worse way must fit less than this share as well as the better.
const CLEARLY_WORSE: f64 = 0.9;

/// Two columns of which either may be the point.
#[derive(Clone, Debug, PartialEq)]
pub struct Doubt {
    pub headers: [String; 2],
    /// Whether they were known by their headers, and not just left over.
    pub are_known: bool,
}

impl LinkFile {
    /// What can be said of the file without an instance.
    pub fn into_report(mut self) -> Report {
        if self.doubt.is_some() {
            self.report.columns.retain(|&field, _| field == "distance");
        }
        self.report
    }

    /// Settles which end is the point, and notes the ids that are new.
    pub fn fit_to(self, instance: &Instance) -> Result<(Write, Report)> {
        let Self { mut upload, mut report, doubt } = self;
        if let Some(mut doubt) = doubt.filter(|_| upload.ids[0].iter().len() > 0) {
            if doubt.is_second_the_point(instance, &upload.ids)? {
                upload.transpose();
                doubt.headers.reverse();
            }
            let [point, range] = doubt.headers;
            report.note(&format!(
                "by the ids in the instance, {} holds the points and {} the ranges",
                quoted(&point),
                quoted(&range)
            ));
            report.columns.extend([("point", point), ("range", range)]);
        }
        for side in Side::BOTH.into_iter().filter(|&side| has_items(instance, side)) {
            let mut new = upload.ids[side as usize].iter().filter(|id| !instance.holds(side, id));
            if let Some(first) = new.next() {
                report.note(&format!(
                    "{} of the file's {}s were not in the instance, and were created; the first is {}",
                    1 + new.count(),
                    side.noun(),
                    quoted(first)
                ));
            }
        }
        Ok((Write::Links(LinkWrite::Upload(upload)), report))
    }
}

impl Doubt {
    fn is_second_the_point(&self, instance: &Instance, [first, second]: &[Ids; 2]) -> Result<bool> {
        let is_an_id =
            |header: &String| Side::BOTH.iter().any(|&side| instance.holds(side, header));
        if !self.are_known && self.headers.iter().any(is_an_id) {
            return Err(Code::InvalidColumns.because(
                "the first line looks like a link, and a header line is needed: add one such as \
                 point,range,distance",
            ));
        }
        let (as_given, exchanged) =
            (fit(instance, [first, second]), fit(instance, [second, first]));
        if as_given.min(exchanged) < CLEARLY_WORSE * as_given.max(exchanged) {
            return Ok(exchanged > as_given);
        }
        let [first, second] = &self.headers;
        let cure =
            |point, range| format!("?{}&{}", parameter("point", point), parameter("range", range));
        Err(Code::InvalidColumns.because(format!(
            "either {} or {} could be the point, and the ids in the instance do not show which; add \
             {}, or {}",
            quoted(first),
            quoted(second),
            cure(first, second),
            cure(second, first)
        )))
    }
}

/// The share of these ids that the instance has as points, and that of those as ranges, added up.
fn fit(instance: &Instance, ends: [&Ids; 2]) -> f64 {
    let share = |(side, ids): (Side, &Ids)| {
        ids.iter().filter(|id| instance.holds(side, id)).count() as f64 / ids.iter().len() as f64
    };
    Side::BOTH.into_iter().zip(ends).map(share).sum()
}

fn has_items(instance: &Instance, side: Side) -> bool {
    instance.rows(side).occupied().next().is_some()
}
