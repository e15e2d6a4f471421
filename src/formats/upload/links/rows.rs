//! One pass over a source whose rows are links, or are rows of a matrix.

use std::rc::Rc;

use super::collector::Collector;
use super::columns::{self, Columns};
use super::{Layout, LinkOptions};
use crate::error::{Code, Result, quoted};
use crate::formats::formula::unguard;
use crate::formats::upload::cells::decimal::{Style, Survey};
use crate::formats::upload::cells::{is_among, number};
use crate::formats::upload::filter::Filter;
use crate::formats::upload::layout::{check_width, id_in, style_of};
use crate::formats::upload::options::{Decimal, Options};
use crate::formats::upload::source::{Cell, Event, Headers, Place, Row, Sheet, Source};
use crate::instance::links::{Distance, Link};
use crate::instance::{Settings, Side, check_id};

/// How R, pandas, QGIS and SQL write that there is no route.
const NO_ROUTE: &str = "NA N/A NaN <NA> null None \\N";

/// What the columns under some headers hold.
enum Plan {
    List(Columns),
    /// The number of each column's id, from the second column on.
    Matrix(Vec<u32>),
}

struct Pass<'a, 'c> {
    source: &'a dyn Source,
    settings: &'a Settings,
    options: &'a LinkOptions,
    collector: &'a mut Collector<'c>,
    /// The headers of the last row, and their plan.
    current: Option<(Rc<Headers>, Rc<Plan>)>,
    style: Option<Style>,
}

pub fn read(
    source: &dyn Source,
    settings: &Settings,
    (options, links): (&Options, &LinkOptions),
    collector: &mut Collector<'_>,
) -> Result<()> {
    let mut pass = Pass { source, settings, options: links, collector, current: None, style: None };
    if let Some(sheet) = source.sheet() {
        let plan = pass.plan(&sheet.headers)?;
        pass.style =
            Some(options.decimal.map_or_else(|| survey(source, sheet, &plan), Style::stated));
    }
    let mut filter = options.filter.as_deref().and_then(Filter::new);
    source.scan(&mut |event| match event {
        Event::Row(row) if filter.as_mut().is_none_or(|it| it.admits(row)) => pass.row(row),
        Event::Title(row) => pass.title(row),
        Event::Broken { place, detail, .. } => pass.reject(place, None, detail.into()),
        Event::Note(note) => {
            pass.collector.report.note(note);
            Ok(())
        }
        _ => Ok(()),
    })?;
    filter.iter().for_each(|filter| collector.report.note(&filter.note()));
    filter.as_ref().map_or(Ok(()), Filter::check_matched)
}

/// The decimal mark is the one that all of a sheet's distances show.
fn survey(source: &dyn Source, sheet: &Sheet, plan: &Plan) -> Style {
    let mut survey = Survey::default();
    let columns = match plan {
        Plan::List(columns) => columns.distance.map_or(0..0, |at| at..at + 1),
        Plan::Matrix(ranges) => 1..ranges.len() + 1,
    };
    if sheet.may_have_commas || sheet.habit == Decimal::Comma {
        // A fault of the file comes up again when it is read.
        _ = source.scan(&mut |event| {
            let Event::Row(row) = event else { return Ok(()) };
            for cell in columns.clone().map(|at| row.cells.cell(at)) {
                if let Cell::Text(_) = cell {
                    survey.see(&cell.text(), false);
                }
            }
            Ok(())
        });
    }
    survey.conclude(sheet.habit)
}

/// The distance in a cell.
pub fn distance(cell: Cell<'_>, style: Option<Style>) -> Result<Distance, String> {
    let text = &*cell.text();
    if !text.starts_with(|it: char| it.is_ascii_digit())
        && (text.is_empty() || is_among(NO_ROUTE, text))
    {
        return Ok(Distance::NO_LINK);
    }
    let explain = |fault| format!("distance ({}) {fault}", quoted(text));
    Distance::new(number::parse(text, style_of(cell, style)).map_err(explain)?)
}

impl Pass<'_, '_> {
    fn plan(&mut self, headers: &Rc<Headers>) -> Result<Rc<Plan>> {
        if let Some((_, plan)) = self.current.as_ref().filter(|it| Rc::ptr_eq(&it.0, headers)) {
            return Ok(plan.clone());
        }
        let plan = Rc::new(match self.options.layout {
            Layout::List => Plan::List(self.list_columns(headers)?),
            _ => Plan::Matrix(self.matrix_columns(headers)?),
        });
        Ok(self.current.insert((headers.clone(), plan)).1.clone())
    }

    fn list_columns(&mut self, headers: &Headers) -> Result<Columns> {
        let found = columns::find(headers, self.options, self.settings.radius.is_some());
        let columns = found.map_err(|detail| Code::InvalidColumns.because(detail))?;
        if self.current.is_some() && self.collector.doubt != columns.doubt {
            return Err(Code::InvalidColumns.because(
                "the rows call their ends by different names; use the same names throughout",
            ));
        }
        self.collector.doubt = columns.doubt.clone();
        let served = [
            ("point", Some(columns.ends[0])),
            ("range", Some(columns.ends[1])),
            ("distance", columns.distance),
        ];
        for (at, name) in headers.names.iter().map(|name| name.trim()).enumerate() {
            match served.iter().find(|it| it.1 == Some(at)) {
                Some(&(field, _)) => {
                    _ = self.collector.report.columns.entry(field).or_insert_with(|| name.into())
                }
                None => self.collector.report.ignore(name),
            }
        }
        Ok(columns)
    }

    fn matrix_columns(&mut self, headers: &Headers) -> Result<Vec<u32>> {
        const FORM: &str = "a matrix has ids in its first row and its first column, and its first \
            cell is empty or a word";
        let refusal = |fault: String| Code::InvalidColumns.because(format!("{fault}; {FORM}"));
        let mut names = &headers.names[..];
        while let [rest @ .., last] = names
            && last.is_empty()
        {
            names = rest;
        }
        match names {
            [] | [_] => return Err(refusal("the first row has no ids".into())),
            [corner, ..] if number::magnitude(corner).is_some() => {
                return Err(refusal("the first row looks like distances".into()));
            }
            _ if self.options.distance.is_some() => {
                return Err(refusal("?distance= applies to a list, or to a router's JSON".into()));
            }
            _ => {}
        }
        let mut numbers = Vec::new();
        for (column, id) in (2..).zip(names[1..].iter().map(|name| unguard(name))) {
            check_id(id).map_err(|fault| refusal(format!("column {column}: {fault}")))?;
            numbers.push(self.collector.end(Side::Ranges, id)?);
        }
        Ok(numbers)
    }

    /// A title is passed over with a note. Rows of data are not.
    fn title(&mut self, row: &Row<'_>) -> Result<()> {
        let width = row.texts().filter(|cell| !cell.is_empty()).count();
        if width >= row.headers.names.len() && !row.raw.starts_with('#') {
            return Err(Code::InvalidFile.because(format!(
                "{} looks like a row of the table, but the header seems to come later; move the \
                 header to the top, and name the columns with ?point= and ?range=",
                self.source.describe(row.place)
            )));
        }
        self.collector.report.note("what stands above the header was passed over");
        Ok(())
    }

    fn row(&mut self, row: &Row<'_>) -> Result<()> {
        let plan = self.plan(row.headers).map_err(|it| it.at(self.source.describe(row.place)))?;
        let is_short = row.cells.count() < row.headers.names.len();
        if row.raw.starts_with("# ") || (is_short && row.raw.starts_with('#')) {
            self.collector.report.note("lines that start with # were passed over as comments");
            return Ok(());
        }
        // An empty cell says that there is no link, so a cell that is lost must not pass for one.
        let width = match is_short {
            true => Err("the row has fewer cells than the header; it may be cut short".into()),
            false => check_width(row),
        };
        match (&*plan, width) {
            (_, Err(fault)) => self.reject(row.place, None, fault),
            (Plan::List(columns), _) => self.link(row, columns),
            (Plan::Matrix(ranges), _) => self.matrix_row(row, ranges),
        }
    }

    fn link(&mut self, row: &Row<'_>, columns: &Columns) -> Result<()> {
        let (point, range) = match columns.ends.map(|at| id_in(row, at)) {
            [Ok(point), Ok(range)] => (point, range),
            [Err(fault), _] | [_, Err(fault)] => return self.reject(row.place, None, fault),
        };
        if [&*point, &*range] == columns.ends.map(|at| row.headers.names[at].as_str())
            && !row.raw.is_empty()
        {
            self.collector
                .report
                .note("the header is repeated among the rows, and was passed over there");
            return Ok(());
        }
        let read = |at| distance(row.cells.cell(at), self.style);
        match columns.distance.map_or(Ok(Distance::UNSTATED), read) {
            Ok(distance) => {
                let point = self.collector.end(Side::Points, &point)?;
                let range = self.collector.end(Side::Ranges, &range)?;
                self.collector.take(Link { point, range, distance })
            }
            Err(fault) => self.reject(row.place, Some([&point, &range]), fault),
        }
    }

    fn matrix_row(&mut self, row: &Row<'_>, ranges: &[u32]) -> Result<()> {
        let id = match id_in(row, 0) {
            Ok(id) => id,
            Err(fault) => return self.reject(row.place, None, fault),
        };
        if (ranges.len() + 1..row.cells.count()).any(|at| !row.text(at).is_empty()) {
            return self.reject(
                row.place,
                None,
                "a distance stands in a column without an id".into(),
            );
        }
        let point = self.collector.end(Side::Points, &id)?;
        for (at, &range) in (1..).zip(ranges) {
            match distance(row.cells.cell(at), self.style) {
                Ok(distance) => self.collector.take(Link { point, range, distance })?,
                Err(fault) => {
                    let header = unguard(&row.headers.names[at]);
                    self.reject(
                        row.place,
                        Some([&id, header]),
                        format!("column {}: {fault}", quoted(header)),
                    )?;
                }
            }
        }
        Ok(())
    }

    fn reject(&mut self, place: Place, ids: Option<[&str; 2]>, detail: String) -> Result<()> {
        self.collector.reject((self.source.line(place), self.source.describe(place)), ids, detail)
    }
}
