//! The headers of a file, and which of them a field could have by name.

use super::header::{Header, simplify};
use super::names;
use crate::error::quoted;
use crate::formats::upload::cells::is_among;
use crate::formats::upload::options::{Column, parameter};
use crate::instance::settings::Space;
use crate::instance::{Field, Schema};

pub struct Search<'a> {
    pub schema: &'a Schema,
    pub headers: Vec<Header<'a>>,
    named: &'a [(Column, String)],
    /// The columns that the client named, which serve no other field.
    taken: Vec<usize>,
}

impl<'a> Search<'a> {
    pub fn new(
        schema: &'a Schema,
        headers: Vec<Header<'a>>,
        named: &'a [(Column, String)],
    ) -> Self {
        let mut search = Self { schema, headers, named, taken: Vec::new() };
        search.taken = named.iter().flat_map(|it| search.called(it.1.trim())).collect();
        search
    }

    pub fn is_on_globe(&self) -> bool {
        self.schema.settings.space == Space::Lonlat
    }

    /// The header that the client named for a column. An empty one means none.
    pub fn name_for(&self, column: Column) -> Option<&str> {
        self.named.iter().find(|it| it.0 == column).map(|it| it.1.trim())
    }

    /// The columns that the client has not named.
    pub fn free(&self) -> impl Iterator<Item = (usize, &Header<'a>)> {
        self.headers.iter().enumerate().filter(|it| !self.taken.contains(&it.0))
    }

    pub fn free_where(&self, test: impl Fn(&Header<'a>) -> bool) -> Vec<usize> {
        self.free().filter(|it| test(it.1)).map(|it| it.0).collect()
    }

    /// The columns that are named for a field, or else have its usual headers.
    pub fn places(&self, column: Column) -> Vec<usize> {
        if let Some(header) = self.name_for(column) {
            return self.called(header);
        }
        let [sure, likely] = names::usual(column, self.schema);
        let places = self.free_where(|header| is_among(sure, &header.simple));
        if places.is_empty() { self.free_where(|it| is_among(likely, &it.simple)) } else { places }
    }

    fn called(&self, name: &str) -> Vec<usize> {
        let (all, simple) = (0..self.headers.len(), simplify(name));
        let is_exact = |&at: &usize| !name.is_empty() && self.headers[at].given == name;
        let exact: Vec<_> = all.clone().filter(is_exact).collect();
        let is_like = |&at: &usize| !simple.is_empty() && self.headers[at].simple == simple;
        if exact.is_empty() { all.filter(is_like).collect() } else { exact }
    }

    /// The one column among those that could serve, or none if the field can do without.
    pub fn choose(&self, column: Column, places: &[usize]) -> Result<Option<usize>, String> {
        let name = column.name();
        match (places, column, self.name_for(column)) {
            (&[place], ..) => Ok(Some(place)),
            (&[first, second, ..], ..) => Err(self.explain_rivals(name, first, second)),
            ([], _, Some(named)) if !named.is_empty() => {
                Err(format!("no column is called {}, as ?{name}= says", quoted(named)))
            }
            ([], Column::Field(field), _) if self.schema.default_of(field).is_none() => {
                let has_setting = matches!(name, "radius" | "opens");
                let has_address =
                    || self.headers.iter().any(|it| it.has_word("address street postcode zip"));
                let or = match field {
                    _ if has_setting => ", or create the instance with a default",
                    Field::X if has_address() => {
                        ", or add longitude and latitude: coverd does not look up addresses"
                    }
                    _ => "",
                };
                Err(format!("no column for {name} was found; name it with ?{name}={or}"))
            }
            ([], ..) => Ok(None),
        }
    }

    pub fn explain_rivals(&self, name: &str, first: usize, second: usize) -> String {
        explain_rivals(name, &self.headers[first], &self.headers[second])
    }
}

pub fn explain_rivals(name: &str, first: &Header<'_>, second: &Header<'_>) -> String {
    if first.given == second.given {
        return format!(
            "two columns are called {}; rename the one that is not {name}",
            first.quoted()
        );
    }
    format!(
        "both {} and {} could be {name}; name one, as with ?{}",
        first.quoted(),
        second.quoted(),
        parameter(name, first.given)
    )
}

/// The headers, for the end of a refusal.
pub fn list_headers(headers: &[Header<'_>]) -> String {
    const SHOWN: usize = 50;
    let shown: Vec<_> = headers.iter().take(SHOWN).map(Header::quoted).collect();
    let more = if headers.len() > SHOWN { ", ..." } else { "" };
    let shown = if shown.is_empty() { "none".into() } else { shown.join(", ") };
    format!("The headers seen: {shown}{more}")
}
