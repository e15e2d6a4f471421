//! One pass over a source, which takes each row through its layout and the doubts to the collector.

use std::rc::Rc;

use super::areas::Areas;
use super::collector::{Collector, Upload};
use super::doubts::{self, Aside, Asides, Keys, Places, Total, Totals};
use super::filter::Filter;
use super::kept::Keeper;
use super::layout::{Fields, Layout, id_in};
use super::layouts::Layouts;
use super::options::Column;
use super::source::{Event, Headers, Place, Row, Source};
use super::systems::Systems;
use crate::error::{Code, Error, Result};
use crate::formats::value;
use crate::instance::{Draft, Field, Item, Schema, check_id};

/// A footer has at most so many lines.
const MOST_FOOTER_LINES: usize = 50;

const COMMENTS: &str = "lines that start with # or // were passed over as comments; put quotes \
    around an id that starts so";
const HASHED_ITEMS: &str = "rows that start with # or // were taken as items, since the file has \
    no other comments; delete any that is meant as one";
const REPEATED_HEADER: &str = "the header is repeated among the rows, and was passed over there";
const SHORT_WAY: &str = "an edge that spans more than 180 degrees of longitude was taken to go the \
    short way round, across the antimeridian; for the long way, give it a vertex in between";
const POSSIBLE_TOTAL: &str = "this row was taken, though its coordinates are the sums of the \
    others'; delete it if it is a total";

#[derive(Clone, Copy)]
pub struct Policy {
    pub skips_invalid: bool,
    /// Whether a row at 0, 0 is a bad one. Only a whole pass can show that.
    pub is_origin_missing: bool,
}

pub struct Pass<'a> {
    schema: &'a Schema,
    source: &'a dyn Source,
    layouts: &'a Layouts<'a>,
    policy: Policy,
    /// The headers of the last row, and their layout.
    current: Option<(Rc<Headers>, Rc<Layout>)>,
    pub collector: Collector<'a>,
    pub places: Places,
    keys: Keys,
    /// For a sheet only.
    sheet: Option<SheetDoubts>,
    systems: Systems,
    areas: Areas,
    filter: Option<Filter<'a>>,
    keeper: Keeper,
}

struct SheetDoubts {
    asides: Asides,
    totals: Totals,
    /// How many rows of the header are still to come.
    header_rows: usize,
    has_short_rows: bool,
    /// Lines of prose, with their ids and their faults as rows, since the last item.
    footer: Vec<(Place, Vec<String>, Error)>,
}

impl<'a> Pass<'a> {
    pub fn new(source: &'a dyn Source, layouts: &'a Layouts<'a>, policy: Policy) -> Self {
        let schema = layouts.schema;
        let mut pass = Self {
            schema,
            source,
            layouts,
            policy,
            current: None,
            collector: Collector::new(schema, source, layouts.options, policy.skips_invalid),
            places: Places::default(),
            keys: Keys::default(),
            sheet: None,
            systems: Systems::new(schema, layouts.options),
            areas: Areas::new(layouts.options.sampling),
            filter: layouts.options.filter.as_deref().and_then(Filter::new),
            keeper: Keeper::default(),
        };
        if let Some(sheet) = source.sheet() {
            let layout = layouts.of_sheet(sheet);
            pass.sheet = Some(SheetDoubts {
                asides: Asides::new(&layouts.sample),
                totals: Totals::new(&layouts.sample, layout.mapping.id),
                header_rows: layouts.header_rows,
                has_short_rows: false,
                footer: Vec::new(),
            });
            pass.switch_to(&sheet.headers, layout);
        }
        pass
    }

    pub fn run(&mut self) -> Result<()> {
        self.source.scan(&mut |event| self.see(event))?;
        self.filter.as_ref().map_or(Ok(()), Filter::check_matched)?;
        if self.collector.upload.rows.len() == 0 {
            self.systems.check_declared()?;
            return self.reject_footer();
        }
        let footer =
            self.sheet.as_mut().map(|it| std::mem::take(&mut it.footer)).unwrap_or_default();
        if let Some(&(place, ..)) = footer.first() {
            self.note_at(place, "what stands from here on is a footer, and was passed over");
        }
        footer.iter().try_for_each(|line| self.collector.spare(&line.1))
    }

    /// The cure for swapped axes, if the whole file seems to have them.
    pub fn swap_cure(&self) -> Option<String> {
        let (headers, layout) = self.current.as_ref().filter(|_| self.places.are_swapped())?;
        Some(Places::swap_cure(&layout.mapping, &headers.names))
    }

    pub fn finish(mut self) -> Result<Upload> {
        let kept = self.keeper.finish()?;
        let is_in_degrees = self.current.is_some_and(|it| it.1.mapping.is_in_degrees);
        let keys = self.keys.note(self.collector.upload.rows.len());
        let (crs, notes) = self.systems.finish()?;
        self.collector.upload.crs = crs;
        let notes = notes.into_iter().chain(self.filter.map(|filter| filter.note()));
        let notes = notes.chain(self.areas.note(self.schema));
        for note in
            notes.chain(self.places.notes(self.schema, is_in_degrees)).chain(keys).chain(kept)
        {
            self.collector.note(&note);
        }
        self.collector.finish()
    }

    fn see(&mut self, event: Event<'_>) -> Result<()> {
        match event {
            Event::Row(row) => {
                self.row(row)?;
                self.systems.end_row();
            }
            Event::Title(row) => return self.title(row),
            Event::Broken { place, text, detail } => {
                let ids = Vec::from_iter(self.id_in_broken(text));
                return self.collector.reject(place, &ids, invalid(detail));
            }
            Event::Crs(name) => self.systems.declare(name),
            Event::CrsOfRow(name) => self.systems.declare_for_row(name),
            Event::Note(note) => self.collector.note(note),
        }
        Ok(())
    }

    fn layout_of(&mut self, row: &Row<'_>) -> Rc<Layout> {
        match &self.current {
            Some((headers, layout)) if Rc::ptr_eq(headers, row.headers) => layout.clone(),
            _ => self.switch_to(row.headers, self.layouts.of(row)),
        }
    }

    fn switch_to(&mut self, headers: &Rc<Headers>, layout: Rc<Layout>) -> Rc<Layout> {
        if layout.refusal.is_none() {
            let Layout { mapping, kept, .. } = &*layout;
            self.collector.upload.report.account_for(self.schema, headers, mapping, kept);
            self.keeper.see(headers, kept);
            let nested = layout.mapping.nested_rings.iter().filter(|_| self.filter.is_none());
            nested.for_each(|note| self.collector.note(note));
        }
        self.current.insert((headers.clone(), layout)).1.clone()
    }

    /// A title is passed over with a note. Rows of data are not.
    fn title(&mut self, row: &Row<'_>) -> Result<()> {
        let layout = self.layout_of(row);
        let (Some(sheet), Some(doubts)) = (self.source.sheet(), &mut self.sheet) else {
            return Ok(());
        };
        doubts.asides.see_title(row);
        let header = self.source.describe(sheet.header_place);
        let is_item = layout
            .fields(row, &mut Systems::default())
            .is_ok_and(|it| self.schema.item(&it.draft).is_ok());
        if is_item && !row.raw.starts_with('#') {
            return Err(Code::InvalidFile.because(format!(
                "{} looks like data, but the header is on {header}; move the header to the top",
                self.source.describe(row.place)
            )));
        }
        self.collector
            .note(&format!("the header is on {header}; what is above it was passed over"));
        Ok(())
    }

    fn row(&mut self, row: &Row<'_>) -> Result<()> {
        let is_header = self.sheet.as_ref().is_some_and(|sheet| sheet.header_rows > 0);
        if !is_header && self.filter.as_mut().is_some_and(|filter| !filter.admits(row)) {
            return Ok(());
        }
        let layout = self.layout_of(row);
        if let Some(refusal) = &layout.refusal {
            return self.collector.reject(row.place, &possible_ids(&layout, row), refusal.clone());
        }
        let (id, fields) = (layout.id(row), layout.fields(row, &mut self.systems));
        self.systems.check_usable()?;
        let mut fields = fields.and_then(|fields| {
            self.collector.properties = self.keeper.read(&layout.kept, row)?;
            Ok(fields)
        });
        self.keeper.check_faults()?;
        if let Ok(fields) = &mut fields {
            self.areas.place(self.schema, fields)?;
            if fields.draft.polygon.as_ref().is_some_and(|it| it.takes_short_way()) {
                self.collector.note(SHORT_WAY);
            }
        }
        let mut item = match (&id, &fields) {
            (Err(fault), _) | (_, Err(fault)) => Err(fault.clone()),
            (_, Ok(fields)) => self.item(&layout, &fields.draft),
        };
        if self.sheet.is_some() && self.is_no_item(row, &layout, fields.as_ref().ok(), &mut item)? {
            return Ok(());
        }
        match (id, fields) {
            (Ok(id), Ok(fields)) if !fields.points.is_empty() => {
                self.multipoint(row, &layout, &id, fields)
            }
            (id, fields) => {
                let draft = fields.as_ref().ok().map(|fields| &fields.draft);
                self.settle(row, &layout, &id.unwrap_or_default(), draft, item)
            }
        }
    }

    fn item(&self, layout: &Layout, draft: &Draft) -> Result<Item, String> {
        let explain =
            |rule| doubts::explain_range(self.schema, &layout.mapping, draft).unwrap_or(rule);
        match self.schema.item(draft).map_err(explain)? {
            item if self.policy.is_origin_missing && item.figure[..2] == [0.0; 2] => {
                Err(doubts::MISSING_PLACE.into())
            }
            item => Ok(item),
        }
    }

    fn multipoint(
        &mut self,
        row: &Row<'_>,
        layout: &Layout,
        id: &str,
        fields: Fields,
    ) -> Result<()> {
        let Fields { mut draft, points } = fields;
        // The weight is that of the feature, so its points share it.
        if let Some(weight) = draft.get(Field::Weight) {
            draft.set(Field::Weight, weight / points.len() as f64);
        }
        for (number, [x, y]) in (1..).zip(points) {
            draft.set(Field::X, x);
            draft.set(Field::Y, y);
            let part = if id.is_empty() { String::new() } else { format!("{id}#{number}") };
            let checked = if id.is_empty() { Ok(()) } else { check_id(&part) };
            let item = checked.and_then(|()| self.item(layout, &draft));
            self.settle(row, layout, &part, Some(&draft), item)?;
        }
        Ok(())
    }

    /// Takes an item, or rejects its row.
    fn settle(
        &mut self,
        row: &Row<'_>,
        layout: &Layout,
        id: &str,
        draft: Option<&Draft>,
        item: Result<Item, String>,
    ) -> Result<()> {
        let item = match item {
            Ok(item) => item,
            Err(fault) => {
                draft.inspect(|draft| self.places.see_refused(self.schema, draft));
                return self.collector.reject(
                    row.place,
                    &possible_ids(layout, row),
                    invalid(fault),
                );
            }
        };
        if self.schema.figure().starts_with(&[Field::X, Field::Y]) && item.has_place() {
            self.places.see_taken([item.figure[0], item.figure[1]]);
        }
        if id.is_empty() {
            let key = layout
                .mapping
                .key
                .and_then(|at| Some((&row.headers.names[at], id_in(row, at).ok()?)));
            self.keys.see(key.as_ref().map(|(header, text)| (header.trim(), text.as_ref())));
        }
        self.collector.take(row.place, id, &item)
    }

    /// Whether a row of a sheet is something else than an item, and has been dealt with.
    fn is_no_item(
        &mut self,
        row: &Row<'_>,
        layout: &Layout,
        fields: Option<&Fields>,
        item: &mut Result<Item, String>,
    ) -> Result<bool> {
        let Some(sheet) = &mut self.sheet else { return Ok(false) };
        if sheet.header_rows > 0 {
            sheet.header_rows -= 1;
            self.note_at(
                row.place,
                "this row describes the columns, and was read as part of the header",
            );
            return Ok(true);
        }
        let aside = sheet.asides.judge(row, &layout.mapping, item.is_ok());
        let total = match (aside, fields) {
            (Some(Aside::Comment | Aside::RepeatedHeader), _) => None,
            (_, Some(fields)) => sheet.totals.judge(self.schema, row, &fields.draft),
            (_, None) => {
                sheet.totals.is_called_total(row, layout.mapping.columns()).then_some(Total::Sure)
            }
        };
        match (aside, total, &*item) {
            (Some(Aside::Comment), ..) => self.collector.note(COMMENTS),
            (Some(Aside::RepeatedHeader), ..) => self.collector.note(REPEATED_HEADER),
            (_, Some(Total::Sure), _) => {
                self.note_at(row.place, "this row totals the others, and was passed over")
            }
            (Some(Aside::Prose), _, Err(fault)) if sheet.footer.len() < MOST_FOOTER_LINES => {
                let fault = invalid(format!("{fault}; if the line is a remark, start it with #"));
                sheet.footer.push((row.place, possible_ids(layout, row), fault));
                return Ok(true);
            }
            _ => {
                self.reject_footer()?;
                if aside == Some(Aside::HashedItem) {
                    self.collector.note(HASHED_ITEMS);
                }
                if total.is_some() {
                    self.note_at(row.place, POSSIBLE_TOTAL);
                }
                self.check_short(row, layout, item);
                return Ok(false);
            }
        }
        self.collector.spare(&possible_ids(layout, row)).map(|()| true)
    }

    /// A row may lack its last cells, unless it looks as if the file had been cut there.
    fn check_short(&mut self, row: &Row<'_>, layout: &Layout, item: &mut Result<Item, String>) {
        let count = row.cells.count();
        let is_short = count < row.headers.names.len() && item.is_ok();
        let Some(sheet) = self.sheet.as_mut().filter(|_| is_short) else { return };
        let may_lack_digits = layout.mapping.columns().any(|at| at + 1 >= count);
        if row.rest.is_empty() && may_lack_digits && !sheet.has_short_rows {
            *item = Err("the file ends in the middle of this row; it may be cut short".into());
        } else {
            sheet.has_short_rows = true;
            self.collector.note("some rows have fewer cells than the header; those count as empty");
        }
    }

    /// Prose that items follow is no footer, but bad rows.
    fn reject_footer(&mut self) -> Result<()> {
        for (place, ids, fault) in self.sheet.iter_mut().flat_map(|sheet| sheet.footer.drain(..)) {
            self.collector.reject(place, &ids, fault)?;
        }
        Ok(())
    }

    fn note_at(&mut self, place: Place, note: &str) {
        self.collector.note(&format!("{}: {note}", self.source.describe(place)));
    }

    /// The id in a line of JSON that is cut or damaged further on.
    fn id_in_broken(&self, text: &str) -> Option<String> {
        let named = self.layouts.options.headers.iter().find(|it| it.0 == Column::Id);
        let name = format!("\"{}\"", named.map_or("id", |it| it.1.trim())).to_ascii_lowercase();
        let after = &text[text.to_ascii_lowercase().find(&name)? + name.len()..];
        let mut values =
            serde_json::Deserializer::from_str(after.trim_start().strip_prefix(':')?).into_iter();
        value::id(values.next()?.ok()?).ok().map(String::from)
    }
}

/// The ids that a bad row may have. Cells too many have pushed its id to the right, or have not.
fn possible_ids(layout: &Layout, row: &Row<'_>) -> Vec<String> {
    let surplus = row.cells.count().saturating_sub(row.headers.names.len());
    let pushed = layout
        .mapping
        .id
        .filter(|&at| at > 0 && surplus > 0)
        .map(|at| at + 1..=at + surplus.min(8));
    let pushed = pushed.into_iter().flatten().filter_map(|at| id_in(row, at).ok());
    let own = layout.id(row).ok().or_else(|| id_in(row, layout.mapping.own_id?).ok());
    own.into_iter().chain(pushed).filter(|id| !id.is_empty()).map(String::from).collect()
}

fn invalid(detail: impl Into<String>) -> Error {
    Code::InvalidItem.because(detail)
}
