//! Which column holds a range's polygon.

use super::header::Header;
use super::mapping::{Mapping, Whole};
use super::search::Search;
use crate::formats::upload::cells::{geometry, is_among};
use crate::formats::upload::options::{Column, parameter};

/// By these, openrouteservice, Valhalla, Mapbox, GraphHopper, ArcGIS and r5 tell an origin's
/// nested isochrones apart.
const RINGS: &str = "value contour bucket tobreak isochrone traveltime";

/// `own` is the column that the format sets aside for a geometry.
pub fn find(search: &Search<'_>, own: Option<usize>, mapping: &mut Mapping) -> Result<(), String> {
    let is_polygon =
        |value: &str| geometry::kind(value).is_some_and(|it| is_among("polygon multipolygon", &it));
    let mut places = match (search.name_for(Column::Geometry), own) {
        (None | Some("geometry"), Some(own)) => vec![own],
        (Some(_), _) => Vec::new(),
        (None, None) => search.free_where(|header| header.mostly(is_polygon)),
    };
    if places.is_empty() {
        places = search.places(Column::Geometry);
    }
    let column = search.choose(Column::Geometry, &places)?.ok_or(
        "no column of polygons was found; send GeoJSON or another file of shapes, or a column of WKT \
         such as POLYGON ((0 0, 4 0, 0 3, 0 0)), and if need be name it with ?geometry=",
    )?;
    mapping.whole = Some(Whole { column, first: None });
    Ok(())
}

/// A note for a file that seems to hold several rings for each origin. The widest would always win.
pub fn nested_rings(search: &Search<'_>) -> Option<String> {
    let tells_rings = |header: &&Header<'_>| {
        is_among(RINGS, &header.simple) && header.values.iter().any(|it| *it != header.values[0])
    };
    let header = search.headers.iter().find(tells_rings)?;
    Some(format!(
        "{} has several values, as nested isochrones do, and every ring became a range; for one \
         ring of each, upload with ?replace=true&where={}",
        header.quoted(),
        parameter(header.given, header.values[0])
    ))
}
