//! KML. A placemark is a row of its name, its description and its extended data, and a folder is a
//! layer.

use foldhash::HashMap;

use super::grid::Grid;
use super::row::{Cell, Headers};
use super::table::Table;
use super::xml::{Node, Xml};
use super::{Context, layers, text};
use crate::error::{Code, Result};
use crate::formats::upload::geometry::{Geometry, MAX_POSITIONS, Polygon, Ring, explain_too_many};
use crate::formats::upload::{crs, wkb};

/// The name of a layer that is all folders together.
const ALL: &str = "*";

pub fn is_kml(file: &[u8]) -> bool {
    let start = String::from_utf8_lossy(&file[..file.len().min(2000)]).replace('\0', "");
    let is_blank = |it: char| it.is_whitespace() || matches!(it, '\u{feff}' | '\u{fffd}');
    start.trim_start_matches(is_blank).starts_with('<')
        && (start.contains("<kml") || start.contains("opengis.net/kml"))
}

#[derive(Default)]
struct Placemark {
    id: String,
    fields: Vec<(String, String)>,
    points: Ring,
    polygons: Vec<Polygon>,
    has_lines: bool,
    /// Coordinates that are no numbers. They stand for the geometry, so that its row is a bad one.
    fault: Option<String>,
}

pub fn read(file: &[u8], context: Context<'_>) -> Result<Table> {
    let start = String::from_utf8_lossy(&file[..file.len().min(100)]);
    let declared = start.split_once("encoding=").and_then(|it| it.1.split(['"', '\'']).nth(1));
    let declared = declared.filter(|label| !label.to_lowercase().starts_with("utf"));
    let (text, note) = text::decode_any(file, context.options.encoding.as_deref().or(declared))?;

    // Placemarks need not have the same fields, so a first reading finds the columns.
    let (mut folders, mut columns) = (Names::default(), Names::default());
    let is_wanted = |folder: &str| {
        context.layer.is_none_or(|it| it == ALL || it.to_lowercase() == folder.to_lowercase())
    };
    let mut all_have_ids = true;
    each_placemark(&text, &mut |folder, placemark| {
        folders.add(folder, context)?;
        if is_wanted(folder) {
            all_have_ids &= !placemark.id.is_empty();
            placemark.fields.iter().try_for_each(|field| columns.add(&field.0, context))?;
        }
        Ok(())
    })?;
    match (context.layer, folders.list.len()) {
        (_, 0) => {
            return Err(Code::InvalidFile.because(
                "the KML has no placemarks; if it only links to a map, export the map's own data",
            ));
        }
        (Some(ALL), _) | (None, 1) => {}
        (Some(wanted), _) => _ = layers::find("layer", &folders.list, wanted)?,
        (None, _) => {
            let several = layers::explain_several("layer", &folders.list);
            return Err(several.code.because(format!("{several}, or take all with ?layer={ALL}")));
        }
    }

    let (mut grid, mut row, width) = (Grid::default(), 0, columns.list.len());
    each_placemark(&text, &mut |folder, placemark| {
        if is_wanted(folder) {
            row += 1;
            let mut put = |column, cell: Cell<'_>| grid.put((row - 1, column), cell, context.room);
            for (name, value) in &placemark.fields {
                put(columns.places[name], Cell::Text(value))?;
            }
            put(width + 1, Cell::Text(&placemark.id))?;
            match &placemark.fault {
                Some(coordinates) => put(width, Cell::Text(coordinates))?,
                None => put(width, Cell::Binary(&placemark.into_wkb()))?,
            }
        }
        Ok(())
    })?;
    let mut names = columns.list;
    names.extend(["geometry".into()].into_iter().chain(all_have_ids.then(|| "id".into())));
    let headers =
        Headers { names, geometry: Some(width), own_id: all_have_ids.then_some(width + 1) };
    let mut table = Table::with_headers(grid, headers);
    table.crs = Some(crs::WGS_84.into());
    table.notes.extend(note);
    Ok(table)
}

/// Different names, in the order in which they came.
#[derive(Default)]
struct Names {
    list: Vec<String>,
    places: HashMap<String, usize>,
}

impl Names {
    fn add(&mut self, name: &str, context: Context<'_>) -> Result<()> {
        if !self.places.contains_key(name) {
            context.room.take(2 * (name.len() + size_of::<String>()))?;
            self.places.insert(name.into(), self.list.len());
            self.list.push(name.into());
        }
        Ok(())
    }
}

/// Hands over each placemark with the name of the folder or document that holds it.
fn each_placemark(text: &str, visit: &mut dyn FnMut(&str, Placemark) -> Result<()>) -> Result<()> {
    let mut xml = Xml::new(text, "KML");
    let mut folders: Vec<(usize, String)> = Vec::new();
    while let Some(node) = xml.next()? {
        folders.pop_if(|folder| folder.0 > xml.depth());
        let Node::Open(element) = node else { continue };
        match (element.name(), folders.last_mut()) {
            ("Folder" | "Document", _) => folders.push((xml.depth(), "unnamed".into())),
            ("name", Some(folder)) if folder.0 + 1 == xml.depth() => {
                folder.1 = xml.text()?.trim().chars().take(200).collect();
            }
            ("Placemark", folder) => {
                let id = element.attribute("id").unwrap_or_default().into();
                let placemark = Placemark { id, ..Placemark::default() }.read(&mut xml)?;
                visit(folder.map_or("unnamed", |folder| &folder.1), placemark)?;
            }
            _ => {}
        }
    }
    Ok(())
}

impl Placemark {
    fn read(mut self, xml: &mut Xml<'_>) -> Result<Self> {
        let (depth, mut field, mut part, mut count) =
            (xml.depth(), String::new(), String::new(), 0);
        while let Some(element) = xml.element_in(depth)? {
            let named = || element.attribute("name").unwrap_or_default().into_owned();
            match element.name() {
                name @ ("name" | "description" | "address") if xml.depth() == depth + 1 => {
                    self.fields.push((name.into(), xml.text()?));
                }
                name @ ("when" | "begin" | "end") if !self.has_lines => {
                    self.fields.push((name.replace("when", "time"), xml.text()?));
                }
                "Data" => field = named(),
                "value" => self.fields.push((std::mem::take(&mut field), xml.text()?)),
                "SimpleData" => self.fields.push((named(), xml.text()?)),
                "Polygon" => self.polygons.push(Vec::new()),
                name @ ("Point" | "outerBoundaryIs" | "innerBoundaryIs") => part = name.into(),
                "LineString" | "Track" | "Model" => (self.has_lines, part) = (true, String::new()),
                "coordinates" => count += self.add_coordinates(&part, xml.text()?),
                _ => {}
            }
            count += 1;
            if count > MAX_POSITIONS {
                return Err(Code::LimitExceeded.because(explain_too_many()));
            }
        }
        Ok(self)
    }

    /// Spaces part the positions, and commas their numbers. Returns how many there were.
    fn add_coordinates(&mut self, part: &str, text: String) -> usize {
        let joined = text.split(',').map(str::trim).fold(String::new(), |all, it| all + "," + it);
        let position = |text: &str| {
            let mut numbers = text.split(',').map(str::parse::<f64>);
            Some([numbers.next()?.ok()?, numbers.next()?.ok()?])
                .filter(|_| numbers.count() <= 1 + usize::from(text.ends_with(',')))
        };
        let positions = joined[1..].split_whitespace().take(MAX_POSITIONS).map(position);
        let Some(ring) = positions.collect::<Option<Ring>>() else {
            self.fault = Some(text);
            return 0;
        };
        let count = ring.len();
        match (part, self.polygons.last_mut()) {
            ("Point", _) => self.points.extend(ring),
            ("outerBoundaryIs", Some(rings)) => {
                let last = rings.len();
                rings.push(ring);
                rings.swap(0, last);
            }
            ("innerBoundaryIs", Some(rings)) => rings.push(ring),
            _ => self.has_lines = true,
        }
        count
    }

    /// A point beside polygons only places their label.
    fn into_wkb(self) -> Vec<u8> {
        wkb::write(&match self.points[..] {
            _ if !self.polygons.is_empty() => Geometry::Polygons(self.polygons),
            _ if self.has_lines => Geometry::Other,
            [] => return Vec::new(),
            [only] => Geometry::Point(only),
            _ => Geometry::MultiPoint(self.points),
        })
    }
}
