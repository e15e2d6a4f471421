//! Well-known binary, in the ISO dialect and in PostGIS's. Tables hold their geometries so.

use super::geometry::{self, Geometry, MAX_POSITIONS, Parsed, Polygon, Position};

const KINDS: [&str; 7] = [
    "Point",
    "LineString",
    "Polygon",
    "MultiPoint",
    "MultiLineString",
    "MultiPolygon",
    "GeometryCollection",
];
const POINT: u32 = 1;
const LINE: u32 = 2;
const POLYGON: u32 = 3;
const MULTIPOINT: u32 = 4;
const MULTIPOLYGON: u32 = 6;
/// PostGIS's flags.
const HAS_Z: u32 = 1 << 31;
const HAS_M: u32 = 1 << 30;
const HAS_SRID: u32 = 1 << 29;

/// The kind of geometry that some bytes begin like.
pub fn kind(bytes: &[u8]) -> Option<&'static str> {
    KINDS.get(Reader::new(bytes).header()?.checked_sub(1)? as usize).copied()
}

pub fn read(bytes: &[u8]) -> Result<Parsed, String> {
    let mut reader = Reader::new(bytes);
    let geometry = match reader.geometry() {
        Some(Geometry::Point([x, y])) if x.is_nan() && y.is_nan() => {
            return Err("the Point is empty".into());
        }
        Some(geometry) => geometry,
        None if reader.elements > MAX_POSITIONS => return Err(geometry::explain_too_many()),
        None => return Err("the geometry is not valid WKB".into()),
    };
    let crs = (reader.srid != 0).then(|| format!("EPSG:{}", reader.srid));
    Ok(Parsed { geometry, kind: kind(bytes).unwrap_or("curve or surface").into(), crs })
}

struct Reader<'a> {
    rest: &'a [u8],
    is_big_endian: bool,
    /// How many numbers follow x and y in each position.
    extras: usize,
    srid: u32,
    /// How many parts, rings and positions have been announced.
    elements: usize,
}

impl<'a> Reader<'a> {
    fn new(rest: &'a [u8]) -> Self {
        Self { rest, is_big_endian: false, extras: 0, srid: 0, elements: 0 }
    }

    fn geometry(&mut self) -> Option<Geometry> {
        Some(match self.header()? {
            POINT => Geometry::Point(self.position()?),
            POLYGON => Geometry::Polygons(vec![self.polygon()?]),
            MULTIPOINT => Geometry::MultiPoint(self.parts(POINT, Self::position)?),
            MULTIPOLYGON => Geometry::Polygons(self.parts(POLYGON, Self::polygon)?),
            _ => Geometry::Other,
        })
    }

    /// Returns the kind's number.
    fn header(&mut self) -> Option<u32> {
        let [order @ (0 | 1)] = self.bytes()? else { return None };
        self.is_big_endian = order == 0;
        let word = self.word()?;
        let code = word & !(HAS_Z | HAS_M | HAS_SRID);
        let flagged = (word & (HAS_Z | HAS_M)).count_ones() as usize;
        self.extras = flagged.max(*[0, 1, 1, 2].get(code as usize / 1000)?);
        if word & HAS_SRID != 0 {
            self.srid = self.word()?;
        }
        Some(code % 1000)
    }

    fn parts<T>(&mut self, kind: u32, part: fn(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        self.list(|reader| if reader.header()? == kind { part(reader) } else { None })
    }

    fn polygon(&mut self) -> Option<Polygon> {
        self.list(|reader| reader.list(Self::position))
    }

    fn list<T>(&mut self, element: impl Fn(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        let count = self.word().map(|it| it as usize).filter(|&it| it <= self.rest.len())?;
        self.elements += count;
        (self.elements <= MAX_POSITIONS).then(|| (0..count).map(|_| element(self)).collect())?
    }

    fn position(&mut self) -> Option<Position> {
        let position = [self.bytes()?, self.bytes()?].map(f64::from_le_bytes);
        self.rest = self.rest.get(8 * self.extras..)?;
        Some(position)
    }

    fn word(&mut self) -> Option<u32> {
        self.bytes().map(u32::from_le_bytes)
    }

    /// The next bytes, the least significant first.
    fn bytes<const N: usize>(&mut self) -> Option<[u8; N]> {
        let (&(mut bytes), rest) = self.rest.split_first_chunk::<N>()?;
        self.rest = rest;
        if self.is_big_endian {
            bytes.reverse();
        }
        Some(bytes)
    }
}

/// Whatever no item can be is written as an empty line.
pub fn write(geometry: &Geometry) -> Vec<u8> {
    let mut writer = Writer(Vec::with_capacity(21));
    match geometry {
        Geometry::Point(point) => writer.header(POINT).position(point),
        Geometry::MultiPoint(points) => {
            writer.header(MULTIPOINT).count(points.len());
            points.iter().for_each(|point| writer.header(POINT).position(point));
        }
        Geometry::Polygons(polygons) => {
            if polygons.len() != 1 {
                writer.header(MULTIPOLYGON).count(polygons.len());
            }
            for rings in polygons {
                writer.header(POLYGON).count(rings.len());
                for ring in rings {
                    writer.count(ring.len());
                    ring.iter().for_each(|position| writer.position(position));
                }
            }
        }
        Geometry::Other => writer.header(LINE).count(0),
    }
    writer.0
}

struct Writer(Vec<u8>);

impl Writer {
    fn header(&mut self, kind: u32) -> &mut Self {
        self.0.push(1);
        self.0.extend(kind.to_le_bytes());
        self
    }

    fn count(&mut self, count: usize) {
        self.0.extend((count as u32).to_le_bytes());
    }

    fn position(&mut self, position: &Position) {
        self.0.extend(position.iter().flat_map(|number| number.to_le_bytes()));
    }
}
