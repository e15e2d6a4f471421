//! Brings the positions of a file into the reference system of its instance.
//!
//! A row is in the system that the client states, else in the one that its geometry, its feature or
//! its file declares, else in the instance's own. The globe's own is WGS 84. A plane's is the first
//! that it meets.

use super::columns::Mapping;
use super::crs::{self, Crs, Transform};
use super::geometry::{Parsed, Position};
use super::options::Options;
use crate::error::{Code, Error, Result};
use crate::instance::settings::Space;
use crate::instance::{Draft, Field, Schema};

/// Looking a system up takes milliseconds, so a file cannot have one for each row.
const MOST_SYSTEMS: usize = 130;

/// By default it moves nothing.
#[derive(Default)]
pub struct Systems {
    is_planar: bool,
    is_on_globe: bool,
    /// The instance's system, once it has one.
    target: Option<String>,
    is_target_new: bool,
    stated: Option<String>,
    of_file: Option<String>,
    of_row: Option<String>,
    routes: Vec<Route>,
    /// The largest coordinate that was taken as it is, since its row declared no system.
    largest_undeclared: Option<f64>,
    notes: Vec<String>,
    /// Why a system that a row needed is of no use. That refuses the file, and not just the row.
    fault: Option<Error>,
}

/// The way from one system to the instance's.
struct Route {
    from: String,
    /// None if the positions stay as they are.
    transform: Option<Transform>,
    is_used: bool,
    has_large_numbers: bool,
}

pub fn check_stated(name: &str) -> Result<()> {
    Crs::parse(name).map(drop).map_err(|it| Code::InvalidParameter.because(it).at("?crs="))
}

impl Systems {
    pub fn new(schema: &Schema, options: &Options) -> Self {
        let is_on_globe = schema.settings.space == Space::Lonlat;
        let target = if is_on_globe { Some(crs::WGS_84.into()) } else { options.plane_crs.clone() };
        let (is_planar, stated) = (schema.is_planar(), options.crs.clone());
        Self { is_planar, is_on_globe, target, stated, ..Self::default() }
    }

    pub fn declare(&mut self, name: Option<&str>) {
        self.of_file = name.map(String::from);
    }

    pub fn declare_for_row(&mut self, name: &str) {
        self.of_row = Some(name.into());
    }

    pub fn end_row(&mut self) {
        self.of_row = None;
    }

    pub fn check_usable(&self) -> Result<()> {
        self.fault.clone().map_or(Ok(()), Err)
    }

    /// For a file without items, whose system no row has tried.
    pub fn check_declared(&mut self) -> Result<()> {
        if self.is_on_globe {
            _ = self.route(None);
        }
        self.check_usable()
    }

    pub fn place_geometry(&mut self, parsed: &mut Parsed) -> Result<(), String> {
        if self.declared(parsed.crs.as_deref()).is_none() {
            parsed.geometry.positions_mut().take(1).for_each(|it| self.see_undeclared(*it));
        }
        let mut route = self.route(parsed.crs.as_deref())?;
        for position in parsed.geometry.positions_mut() {
            if !position.iter().all(|number| number.is_finite()) {
                return Err("the geometry has a coordinate that is not a finite number".into());
            }
            if let Some(route) = &mut route {
                *position = route.follow(*position)?;
            }
        }
        Ok(())
    }

    pub fn place_columns(&mut self, mapping: &Mapping, draft: &mut Draft) -> Result<(), String> {
        // Columns that are called longitude and latitude are that, whatever a geometry is in.
        let are_degrees = mapping.is_in_degrees && !mapping.is_large;
        if (are_degrees && self.stated.is_none()) || self.declared(None).is_none() {
            if let (Some(x), Some(y)) = (draft.get(Field::X), draft.get(Field::Y)) {
                self.see_undeclared([x, y]);
            }
            return Ok(());
        }
        let Some(route) = self.route(None)? else { return Ok(()) };
        if are_degrees && route.transform.as_ref().is_some_and(Transform::is_from_projected) {
            let note = "the file's longitude and latitude were taken as they are, without ?crs=";
            self.note(note.into());
        } else if let (Some(x), Some(y)) = (draft.get(Field::X), draft.get(Field::Y)) {
            let [x, y] = route.follow([x, y])?;
            draft.set(Field::X, x);
            draft.set(Field::Y, y);
        } else if draft.get(Field::XMin).is_some() {
            return Err("a rectangle is none once it is reprojected; export the layer in the \
                        instance's reference system"
                .into());
        }
        Ok(())
    }

    /// The system that a plane has met for the first time, and the notes.
    pub fn finish(mut self) -> Result<(Option<String>, Vec<String>)> {
        for route in self.routes.iter().filter(|route| route.is_used) {
            let Some(transform) = &route.transform else { continue };
            self.notes.push(transform.describe());
            if transform.is_from_projected() && !route.has_large_numbers {
                let doubt = format!(
                    "the crs {} is projected, but all coordinates are as small as degrees; if they \
                     are longitude and latitude, add ?crs=EPSG:4326",
                    crs::label(&route.from)
                );
                if self.stated.is_none() {
                    return Err(Code::InvalidFile.because(doubt));
                }
                self.notes.push(doubt);
            }
        }
        self.notes.extend(self.note_on_plane());
        Ok((self.target.filter(|_| self.is_target_new), self.notes))
    }

    fn note_on_plane(&self) -> Option<String> {
        let target = self.target.as_deref().filter(|_| !self.is_on_globe)?;
        let name = crs::label(target);
        if self.is_target_new {
            return Some(format!(
                "the instance now has this file's crs, {name}; a radius or side counts in its unit"
            ));
        }
        let are_small = self.largest_undeclared.is_some_and(|largest| largest <= 180.0);
        (are_small && Crs::parse(target).ok()?.is_projected()).then(|| {
            format!(
                "the instance's crs {name} is projected, and these coordinates are as small as \
                 degrees; if they are longitude and latitude, add ?crs=EPSG:4326"
            )
        })
    }

    fn see_undeclared(&mut self, [x, y]: Position) {
        let largest = self.largest_undeclared.get_or_insert(0.0);
        *largest = largest.max(x.abs()).max(y.abs());
    }

    /// The system of the current row.
    fn declared<'a>(&'a self, of_geometry: Option<&'a str>) -> Option<&'a str> {
        let in_file = of_geometry.or(self.of_row.as_deref()).or(self.of_file.as_deref());
        self.stated.as_deref().or(in_file).filter(|_| self.is_planar)
    }

    /// The route for the current row, unless its positions stay as they are.
    fn route(&mut self, of_geometry: Option<&str>) -> Result<Option<&mut Route>, String> {
        let Some(from) = self.declared(of_geometry) else { return Ok(None) };
        let at = match self.routes.iter().position(|route| route.from == from) {
            Some(at) => at,
            None => {
                let from = from.to_owned();
                let transform = self.find_transform(&from).inspect_err(|detail| {
                    self.fault = Some(Code::InvalidFile.because(detail));
                })?;
                self.routes.push(Route {
                    from,
                    transform,
                    is_used: false,
                    has_large_numbers: false,
                });
                self.routes.len() - 1
            }
        };
        Ok(Some(&mut self.routes[at]).filter(|route| route.transform.is_some()))
    }

    fn find_transform(&mut self, from: &str) -> Result<Option<Transform>, String> {
        if self.routes.len() == MOST_SYSTEMS {
            return Err(format!("a file may declare at most {MOST_SYSTEMS} reference systems"));
        }
        let Some(target) = &self.target else {
            // A plane needs no system, so one that is not known is merely not remembered.
            self.target = Crs::parse(from).ok().map(Crs::into_name);
            self.is_target_new = true;
            return Ok(None);
        };
        match Crs::parse(from).and_then(|from| Transform::new(from, Crs::parse(target)?)) {
            Err(fault) if self.is_on_globe => Err(format!(
                "{fault}; name the file's system with ?crs=, or export the layer in EPSG:4326, or \
                 use an instance with space euclidean"
            )),
            Err(fault) => {
                let target = crs::label(target);
                self.note(format!("{fault}, so the coordinates were taken to be in {target}"));
                Ok(None)
            }
            found => found,
        }
    }

    fn note(&mut self, note: String) {
        if !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }
}

impl Route {
    fn follow(&mut self, [x, y]: Position) -> Result<Position, String> {
        let Some(transform) = &self.transform else { return Ok([x, y]) };
        self.is_used = true;
        self.has_large_numbers |= x.abs().max(y.abs()) > 180.0;
        match transform.apply([x, y]) {
            // Reprojected, it would pass for a real place.
            Some(moved) if [x, y] == [0.0; 2] && moved != [0.0; 2] => {
                Err("this row is at 0, 0, which is how exports write a missing position".into())
            }
            Some(moved) => Ok(moved),
            None => Err(format!("{x}, {y} is no place on earth in {}", crs::label(&self.from))),
        }
    }
}
