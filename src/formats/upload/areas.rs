//! Polygons in a file whose items are points.

use super::layout::Fields;
use super::sampling::Sampling;
use crate::core::geometry::polygon::Sampler;
use crate::error::{Code, Result};
use crate::instance::number::Number;
use crate::instance::settings::Space;
use crate::instance::{Field, Schema};

/// The most points that a spacing may give in one file, since a short file could ask for any number.
const MAX_SAMPLED_POINTS: usize = 2_000_000;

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
