//! Polygons in a file whose items are points: `?polygons=centre` and `?spacing=`.

use serde::Deserialize;
use utoipa::ToSchema;

use super::layout::Fields;
use crate::core::geometry::polygon::Sampler;
use crate::core::geometry::{MAX_COORDINATE, MIN_EXTENT};
use crate::error::{Code, Result, quoted};
use crate::instance::length::parse_metres;
use crate::instance::number::Number;
use crate::instance::settings::Space;
use crate::instance::{Field, Schema};

/// The most points that a spacing may give in one file, since a short file could ask for any number.
const MAX_SAMPLED_POINTS: usize = 2_000_000;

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

/// Turns the polygons of one file into points.
pub struct Areas {
    sampling: Option<Sampling>,
    polygons: usize,
    points: usize,
}

impl Areas {
    pub fn new(sampling: Option<Sampling>) -> Self {
        Self { sampling, polygons: 0, points: 0 }
    }

    /// Gives a row that has a polygon its points.
    pub fn place(&mut self, schema: &Schema, fields: &mut Fields) -> Result<()> {
        let (Some(sampling), Some(polygon)) = (self.sampling, &fields.draft.polygon) else {
            return Ok(());
        };
        let sampler = Sampler { polygon, is_on_globe: schema.settings.space == Space::Lonlat };
        let points = match sampling {
            Sampling::Centre => vec![sampler.centre()],
            Sampling::Spacing(spacing) => {
                sampler.spaced(spacing, MAX_SAMPLED_POINTS - self.points).ok_or_else(|| {
                    Code::LimitExceeded.because(format!(
                        "a spacing of {} would give more than the {MAX_SAMPLED_POINTS} points that \
                         one file may; use a larger spacing",
                        spell(schema, spacing)
                    ))
                })?
            }
        };
        (self.polygons, self.points) = (self.polygons + 1, self.points + points.len());
        let draft = &mut fields.draft;
        draft.set(Field::X, points[0][0]);
        draft.set(Field::Y, points[0][1]);
        if points.len() > 1 {
            fields.points = points;
            // The default weight is shared like any other.
            if schema.has(Field::Weight) && draft.get(Field::Weight).is_none() {
                draft.set(Field::Weight, 1.0);
            }
        }
        Ok(())
    }

    pub fn note(&self, schema: &Schema) -> Option<String> {
        let Self { polygons, points, .. } = *self;
        Some(match self.sampling.filter(|_| polygons > 0)? {
            Sampling::Centre => format!("each of {polygons} polygons became one point inside it"),
            Sampling::Spacing(spacing) => format!(
                "{polygons} polygons became {points} points, {} apart, which share their weight. \
                 This is a sample: a solution that serves them all may leave gaps between them",
                spell(schema, spacing)
            ),
        })
    }
}

fn spell(schema: &Schema, spacing: f64) -> String {
    format!("{}{}", Number(spacing), if schema.settings.space == Space::Lonlat { " m" } else { "" })
}
