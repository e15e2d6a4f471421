//! What a polygon becomes in a file whose items are points: `?polygons=centre` and `?spacing=`.

use serde::Deserialize;
use utoipa::ToSchema;

use crate::core::geometry::{MAX_COORDINATE, MIN_EXTENT};
use crate::error::{Code, Result, quoted};
use crate::instance::length::parse_metres;
use crate::instance::settings::Space;
use crate::instance::{Field, Schema};

pub const CURES: &str = "add ?polygons=centre for one point inside each, or ?spacing=500 for points \
    that far apart all over it";

/// What a polygon becomes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sampling {
    Centre,
    Spacing(f64),
}

/// The value of `?polygons=`.
#[derive(Clone, Copy, Debug, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Polygons {
    #[serde(alias = "center")]
    Centre,
}

impl Sampling {
    /// What the two parameters ask for, if anything.
    pub fn new(
        schema: &Schema,
        polygons: Option<Polygons>,
        spacing: Option<&str>,
    ) -> Result<Option<Self>> {
        let is_on_globe = schema.settings.space == Space::Lonlat;
        let fault = match (polygons, spacing) {
            (None, None) => return Ok(None),
            _ if !schema.figure().starts_with(&[Field::X, Field::Y]) => {
                format!(
                    "?polygons= and ?spacing= apply to items with x and y; {}",
                    schema.describe()
                )
            }
            (Some(_), Some(_)) => "give either ?polygons=centre or ?spacing=, not both".into(),
            (Some(Polygons::Centre), None) => return Ok(Some(Self::Centre)),
            (None, Some(text)) => {
                let length =
                    text.parse().ok().or_else(|| parse_metres(text).filter(|_| is_on_globe));
                if let Some(length) = length.filter(|it| (MIN_EXTENT..=MAX_COORDINATE).contains(it))
                {
                    return Ok(Some(Self::Spacing(length)));
                }
                let unit =
                    if is_on_globe { "metres, or such as 2km" } else { "the unit of x and y" };
                format!("?spacing= ({}) must be a length above 0, in {unit}", quoted(text))
            }
        };
        Err(Code::InvalidParameter.because(fault))
    }
}
