//! Coordinate reference systems, named by an EPSG code or spelled out as WKT, and the way from one
//! to another. Datums are shifted by their published parameters and without grids, which is good to
//! some metres.

mod registry;

use proj4rs::Proj;

use super::geometry::Position;
use crate::error::quoted;

pub const WGS_84: &str = "EPSG:4326";
/// Degrees within a few metres of WGS 84: itself, NAD83, ETRS89, GDA, SIRGAS, CGCS, JGD and NZGD.
const LIKE_WGS_84: &str =
    "CRS84 CRS84h CRS83 4326 4979 4269 4617 6318 4258 4171 4283 7844 4674 4490 4612 6668 4167";
const WEB_MERCATOR: &str = "3857 3785 900913 102100 102113";
/// Far more than any real system has. The reader of WKT calls itself for each bracket.
const MOST_BRACKETS: usize = 200;
const MAX_WKT_BYTES: usize = 16 << 10;

pub struct Crs {
    /// `EPSG:27700`, or the WKT of a system that has no code.
    name: String,
    definition: String,
    projection: Proj,
}

impl Crs {
    /// Takes `EPSG:27700`, the same as a URN, an address or a bare number, or WKT.
    pub fn parse(text: &str) -> Result<Self, String> {
        let text = text.trim();
        let known = if text.contains('[') { Self::from_wkt(text) } else { Self::from_name(text) };
        known.ok_or_else(|| format!("the crs {} is not one that coverd knows", label(text)))
    }

    pub fn is_in_degrees(&self) -> bool {
        self.projection.is_latlong()
    }

    pub fn into_name(self) -> String {
        self.name
    }

    pub fn is_projected(&self) -> bool {
        !self.projection.is_latlong()
    }

    fn from_name(name: &str) -> Option<Self> {
        // What follows a plus is the system of the heights.
        let code = name.split(['+', ' ']).next()?.rsplit([':', '/']).next()?;
        let is_among = |codes: &str| codes.split(' ').any(|it| it.eq_ignore_ascii_case(code));
        let code = match code.parse() {
            _ if is_among(LIKE_WGS_84) => 4326,
            _ if is_among(WEB_MERCATOR) => 3857,
            code => code.ok()?,
        };
        Self::new(format!("EPSG:{code}"), registry::definition(code)?)
    }

    fn from_wkt(wkt: &str) -> Option<Self> {
        if wkt.len() > MAX_WKT_BYTES || wkt.matches(['[', '(']).count() > MOST_BRACKETS {
            return None;
        }
        if let Some(known) = registry::own_code(wkt).and_then(Self::from_name) {
            return Some(known);
        }
        let definition = proj4wkt::wkt_to_projstring(wkt).ok()?;
        match registry::identify(wkt, &definition) {
            registry::Match::System(code) => Self::from_name(&code.to_string()),
            _ if registry::is_in_grads(wkt, &definition) => None,
            registry::Match::Datum(shift) => {
                Self::new(wkt.into(), &format!("{definition} {shift}"))
            }
            registry::Match::None => Self::new(wkt.into(), &definition),
        }
    }

    fn new(name: String, definition: &str) -> Option<Self> {
        // NAD27 is shifted by grids. This is their mean over the contiguous United States.
        let definition = definition.replace("+datum=NAD27", "+ellps=clrk66 +towgs84=-8,160,176");
        let projection = Proj::from_proj_string(&definition).ok()?;
        let is_usable = projection.is_latlong() || projection.has_inverse();
        (is_usable && !projection.is_geocent()).then_some(Self { name, definition, projection })
    }

    /// Without that, positions could be off by hundreds of metres.
    fn has_known_datum(&self) -> bool {
        let signs = ["+towgs84", "+datum", "+nadgrids=@null", "+ellps=GRS80", "+ellps=WGS84"];
        signs.iter().any(|sign| self.definition.contains(sign))
    }

    /// Whether its datum lies more than a few metres from WGS 84.
    fn is_shifted(&self) -> bool {
        let (semi_major_axis, _) = self.projection.ellipse_parameters();
        semi_major_axis != 6_378_137.0
    }
}

/// A system's name for a message. That of WKT is its first text.
pub fn label(name: &str) -> String {
    quoted(name.split('"').nth(1).filter(|_| name.contains('[')).unwrap_or(name))
}

pub struct Transform {
    from: Crs,
    to: Crs,
}

impl Transform {
    /// None if the two are the same.
    pub fn new(from: Crs, to: Crs) -> Result<Option<Self>, String> {
        if from.definition == to.definition {
            return Ok(None);
        }
        if let Some(crs) = [&from, &to].into_iter().find(|crs| !crs.has_known_datum()) {
            return Err(format!("the datum of the crs {} is not known", label(&crs.name)));
        }
        Ok(Some(Self { from, to }))
    }

    pub fn is_from_projected(&self) -> bool {
        self.from.is_projected()
    }

    /// None for a position that lies outside either system.
    pub fn apply(&self, position: Position) -> Option<Position> {
        let (from, to) = (&self.from.projection, &self.to.projection);
        if from.is_latlong() && (position[0].abs() > 360.0 || position[1].abs() > 90.0) {
            return None;
        }
        let moved = convert(from, to, position)?;
        // Far outside its area a projection gives some place, but not one that leads back.
        let leads_back = |[x, y]: Position| (x - position[0]).hypot(y - position[1]) < 100.0;
        (from.is_latlong() || convert(to, from, moved).is_some_and(leads_back)).then_some(moved)
    }

    pub fn describe(&self) -> String {
        let name = |crs: &Crs| match crs.name.as_str() {
            WGS_84 => format!("longitude and latitude ({WGS_84})"),
            code if code.starts_with("EPSG:") => code.into(),
            wkt => label(wkt),
        };
        let accuracy = match self.from.is_shifted() || self.to.is_shifted() {
            true => "; the shift between their datums is good to some metres, or tens for old ones",
            false => "",
        };
        let (from, to) = (name(&self.from), name(&self.to));
        format!("the coordinates were reprojected from {from} to {to}{accuracy}")
    }
}

/// Angles are in degrees here, and in radians in the library.
fn convert(from: &Proj, to: &Proj, position: Position) -> Option<Position> {
    let [x, y] = if from.is_latlong() { position.map(f64::to_radians) } else { position };
    let (x, y) = proj4rs::adaptors::transform_xy(from, to, x, y).ok()?;
    let moved = if to.is_latlong() { [x, y].map(f64::to_degrees) } else { [x, y] };
    (x.is_finite() && y.is_finite()).then_some(moved)
}
