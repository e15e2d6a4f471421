//! The parameters of an upload, as a query or the command line gives them.

use std::collections::BTreeMap;

use serde::Deserialize;
use utoipa::IntoParams;

use super::links::{Layout, LinkOptions};
use super::{Column, Decimal, Format, Keep, Options, Polygons, Sampling};
use crate::error::{Code, Result, quoted};
use crate::formats::request::Flag;
use crate::instance::Schema;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Parameters {
    /// By default the one that the content type names, or else the one that the content shows.
    #[param(inline)]
    format: Option<Format>,
    /// Also deletes this side's items that the file lacks.
    #[serde(default)]
    #[param(value_type = Option<bool>)]
    replace: Flag,
    /// Takes the good rows and reports the bad ones, where one would refuse the whole file.
    #[serde(default)]
    #[param(value_type = Option<bool>)]
    skip_invalid: Flag,
    /// For a file without a byte-order mark that is neither UTF-8 nor Windows-1252: `shift_jis`.
    encoding: Option<String>,
    /// The decimal mark, for a CSV file whose numbers leave it in doubt.
    #[param(inline)]
    decimal: Option<Decimal>,
    /// The sheet of a workbook that has several with data.
    sheet: Option<String>,
    /// The layer of a GeoPackage, the folder of a KML file, or the file in a zip.
    layer: Option<String>,
    /// `COLUMN=VALUE` takes only the rows that match.
    r#where: Option<String>,
    /// The file's reference system, whatever it declares: `EPSG:27700`.
    crs: Option<String>,
    /// The columns to keep as each item's `properties`: `all` that serve no field, or `name,address`.
    keep: Option<String>,
    /// Where points are expected, `centre` makes each polygon one point inside it.
    #[param(inline)]
    polygons: Option<Polygons>,
    /// Or else each polygon becomes points this far apart, which share its weight. With `lonlat`, it
    /// is metres, or a length such as `2km`.
    spacing: Option<String>,
    #[serde(flatten)]
    #[param(ignore, value_type = Option<String>)]
    pub headers: BTreeMap<String, String>,
}

impl Parameters {
    /// The options for a file of points or ranges, which as yet allow no rows and no bytes.
    pub fn for_items(mut self, schema: &Schema) -> Result<Options> {
        let sampling = Sampling::new(schema, self.polygons, self.spacing.as_deref())?;
        // A mistyped `replace` that went unnoticed would leave the wrong items in place.
        let named = |(parameter, header): (String, String)| match Column::of_parameter(&parameter) {
            Some(column) => Ok((column, header)),
            None => Err(Code::InvalidParameter.because(format!(
                "the query parameter {} is unknown; an upload takes format, replace, skip_invalid, \
             encoding, decimal, sheet, layer, where, crs, keep, polygons, spacing, and id or a \
             field's name to name its column",
                quoted(&parameter)
            ))),
        };
        let headers = std::mem::take(&mut self.headers).into_iter().map(named);
        Ok(Options { headers: headers.collect::<Result<_>>()?, sampling, ..self.for_any_file() })
    }

    fn for_any_file(self) -> Options {
        Options {
            format: self.format,
            encoding: self.encoding,
            decimal: self.decimal,
            skip_invalid: self.skip_invalid.0,
            replace: self.replace.0,
            layer: self.sheet.or(self.layer).filter(|name| !name.is_empty()),
            filter: self.r#where,
            crs: self.crs,
            keep: self.keep.as_deref().map(Keep::parse).unwrap_or_default(),
            ..Options::default()
        }
    }
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct LinkParameters {
    /// `list` by default. A matrix has a row for each point and a column for each range, and a
    /// transposed one the other way.
    #[param(inline)]
    layout: Option<Layout>,
    /// The header of the column of points' ids.
    point: Option<String>,
    /// The header of the column of ranges' ids.
    range: Option<String>,
    /// The header of the column of distances, or empty for none. For a router's JSON, `durations` or
    /// `distances`.
    distance: Option<String>,
    #[serde(flatten)]
    #[param(ignore, value_type = Option<String>)]
    pub others: BTreeMap<String, String>,
}

impl LinkParameters {
    /// The parameters that a file of links shares with one of items.
    pub const SHARED: [&str; 8] =
        ["format", "replace", "skip_invalid", "encoding", "decimal", "sheet", "layer", "where"];

    /// The options for a file of links into an instance that has none. `shared` is read from the
    /// same query.
    pub fn with(self, shared: Parameters) -> Result<(Options, LinkOptions)> {
        let Self { layout, point, range, distance, others } = self;
        if let Some(unknown) = others.keys().find(|it| !Self::SHARED.contains(&it.as_str())) {
            return Err(Code::InvalidParameter.because(format!(
                "the query parameter {} is unknown; an upload of links takes layout, point, range, \
                 distance, {}",
                quoted(unknown),
                Self::SHARED.join(", ")
            )));
        }
        let (layout, ends) = (layout.unwrap_or_default(), [point, range]);
        Ok((shared.for_any_file(), LinkOptions { layout, ends, distance, has_links: false }))
    }
}
