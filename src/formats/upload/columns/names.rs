//! The words by which headers are known, as `Header` spells them: in lower case, without accents.

use crate::formats::upload::options::Column;
use crate::instance::{Field, Schema};

pub const LONGITUDE: &str = "lon lng long longitude longitudes longitud longitudine longitudo \
    langengrad laengengrad lengtegraad lengdegrad langdegrad længdegrad pituusaste hosszusag boylam \
    bujur долгота довгота 经度 經度 経度 경도";
pub const LATITUDE: &str = "lat latitude latitudes lattitude latitud latitudine latitudo breitengrad \
    breedtegraad breddegrad leveysaste szelesseg enlem lintang широта 纬度 緯度 위도";
/// These also mean a length and a width, so any surer pair wins over them.
pub const LENGTH: &str = "lange laenge lengte długosc dlugosc delka";
pub const WIDTH: &str = "breite breedte szerokosc sirka";
pub const EASTING: &str = "easting eastings rechtswert ostwert";
pub const NORTHING: &str = "northing northings hochwert nordwert";
/// As doubtful as a length and a width.
pub const EAST: &str = "east este leste ost e";
pub const NORTH: &str = "north norte nord n";

/// Words beside a coordinate's that do not say whose coordinate it is.
pub const FILLERS: &str = "deg degs degree degrees grad grados graus degres d dd dms decimal dec \
    wgs wgs84 84 epsg 4326 nad 83 etrs 89 gps geo geogr geographic geografische geographische \
    geograficzna zemepisna coord coords coordinate coordinates coordenada coordonnee koordinate \
    koord point centre center centroid utm in de";
/// An x and a y of these are no position.
pub const NOT_A_PLACE: &str = "err error accuracy delta diff offset size scale speed velocity vel \
    accel std sd sigma min max sec ref dir minute minutes minuten minutos second seconds \
    sekunden segundos";

/// Headers of a cell with both coordinates.
pub const PLACE: &str = "location loc position pos coordinates coordinate coords coord point geo \
    geopoint geolocation gps geom geometry centroid center centre xy latlon latlng latlong lonlat \
    lnglat longlat koordinaten standort coordonnees coordenadas ubicacion localizacao posizione";

pub const MINUTES: &str = "m min mins minute minutes minuten minutos minuti";
pub const SECONDS: &str = "s sec secs sek seg second seconds sekunden secondes segundos secondi";
pub const HEMISPHERE: &str = "ns ew we sn hemisphere hemispheres hemisphare hemisferio hem hemi \
    northsouth eastwest";
pub const UNIT: &str = "unit units uom einheit unite unites unidad unidade unita eenheid";
pub const RADIUS: &str = "radius rayon raggio raio straal radie promien umkreis радиус 半径 半徑";
pub const REACH: &str = "radius range reach distance dist coverage buffer";

pub const DAY: &str = "date day datum tag fecha dia data jour giorno дата 日付 日期";
pub const CLOCK: &str = "time hour hours hr clock tod timeofday uhrzeit zeit stunde heure hora ora \
    tijd tid время 時刻 时间";
pub const HOURS: &str = "hour hr stunde";
pub const DURATION: &str = "duration elapsed length break travel wait service total dauer duree";
pub const START: &str = "lo start starts begin from beginn anfang von debut inicio inizio desde";
pub const END: &str = "hi end ends stop finish to until ende bis fin fim fine hasta einde";
pub const ZONE: &str = "timezone tz tzone tzid utcoffset gmtoffset tzoffset zeitzone fuseau \
    fuseauhoraire zonahoraria fuso tijdzone";

/// A column's usual headers, as `simplify` leaves them: first the sure ones, then those that count
/// only where no sure one is there. Coordinates in the plane have more: see `coordinates`.
pub fn usual(column: Column, schema: &Schema) -> [&'static str; 2] {
    let field = match column {
        Column::Id => return ["id", ""],
        Column::Geometry => return ["geometry geom thegeom wkt", "polygon footprint"],
        Column::Field(field) => field,
    };
    match field {
        Field::X if !schema.is_planar() => {
            ["x", "time timestamp datetime date at t position pos value"]
        }
        Field::X => [
            "x lon lng long longitude easting",
            "londeg longitudedeg londd longdd decimallongitude xcoord xcoordinate pointx \
             centrex centerx",
        ],
        Field::Y => [
            "y lat latitude northing",
            "latdeg latitudedeg latdd decimallatitude ycoord ycoordinate pointy centrey centery",
        ],
        Field::Lo => [
            "lo start begin starttime startdate startdatetime startsat startat chromstart",
            "low lower from min left",
        ],
        Field::Hi => [
            "hi end stop finish endtime enddate enddatetime endsat endat chromend",
            "high upper to until max right",
        ],
        Field::XMin => ["xmin minx", "left west minlon lonmin x0"],
        Field::YMin => ["ymin miny", "bottom south minlat latmin y0"],
        Field::XMax => ["xmax maxx", "right east maxlon lonmax x1"],
        Field::YMax => ["ymax maxy", "top north maxlat latmax y1"],
        // Beside a default radius, `r` is more likely something else, such as the red of a colour.
        Field::Radius => ["radius", if schema.settings.radius.is_some() { "" } else { "r" }],
        Field::Opens => ["opens", "orientation"],
        Field::Cost => ["cost", "costusd costeur costgbp"],
        Field::Pinned => ["pinned", ""],
        Field::Weight => ["weight", "population pop"],
        Field::Need => ["need", ""],
    }
}
