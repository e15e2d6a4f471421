//! Which columns of a list are a link's two ends and its distance.

use super::{Doubt, Layout, LinkOptions};
use crate::error::quoted;
use crate::formats::upload::cells::is_among;
use crate::formats::upload::columns::{Header, explain_rivals, list_headers, simplify};
use crate::formats::upload::source::{Fit, Headers};
use crate::instance::Side;

/// Words for where a trip starts and ends. Either may be the point.
const WAYS: [&str; 2] =
    ["from origin orig source src input in", "to destination dest dst target near"];
/// What may stand beside them in the header of an id, the surest first.
const ID_WORDS: [&str; 4] = ["id oid fid", "", "index idx key code node zone", "name"];
const MEASURES: &str = "distance dist length km kilometres kilometers miles mi metres meters time \
    times traveltime duration minutes mins min seconds secs sec hours";
/// A time beside one of these is a time of day.
const MOMENTS: &str = "departure arrival start end stamp day";

pub struct Columns {
    /// By [`Side`], unless there is a doubt.
    pub ends: [usize; 2],
    pub distance: Option<usize>,
    pub doubt: Option<Doubt>,
}

struct Search<'a> {
    headers: Vec<Header<'a>>,
    options: &'a LinkOptions,
}

/// How well a line suits as the header.
pub fn fit(headers: &Headers, options: &LinkOptions) -> Fit {
    if options.layout != Layout::List {
        let complete = headers.names.get(1).is_some_and(|first_id| !first_id.is_empty());
        return Fit { found: complete.into(), complete };
    }
    let search = Search::new(headers, options);
    let end = |side| search.end(side).ok().flatten().or(search.way(side as usize));
    let ends = Side::BOTH.into_iter().filter_map(end).count();
    let has_distance = headers.names.len() > 1 && search.distance(&[]) != Ok(None);
    Fit {
        found: ends + usize::from(has_distance && options.distance.is_none()),
        complete: ends == 2,
    }
}

pub fn find(headers: &Headers, options: &LinkOptions, has_radius: bool) -> Result<Columns, String> {
    let search = Search::new(headers, options);
    search
        .columns(has_radius)
        .map_err(|fault| format!("{fault}. {}", list_headers(&search.headers)))
}

impl<'a> Search<'a> {
    fn new(headers: &'a Headers, options: &'a LinkOptions) -> Self {
        let ordinary = headers.geometry.or(headers.own_id).unwrap_or(headers.names.len());
        let headers = headers.names[..ordinary].iter().map(|name| Header::new(name, "", &[]));
        Self { headers: headers.collect(), options }
    }

    fn columns(&self, has_radius: bool) -> Result<Columns, String> {
        let sure = [self.end(Side::Points)?, self.end(Side::Ranges)?];
        let ways = self.way(0).zip(self.way(1)).map(<[usize; 2]>::from);
        let taken = Vec::from_iter(sure.into_iter().flatten().chain(ways.into_iter().flatten()));
        let distance = self.distance(&taken)?;
        // pandas and R write their row numbers under an empty header.
        let others = self.places(|header| !header.given.is_empty()).into_iter();
        let others = Vec::from_iter(others.filter(|&at| Some(at) != distance));
        let pair = ways.or(others.try_into().ok());
        let partner =
            |end: usize| pair.filter(|it| it.contains(&end)).map(|it| it[0] + it[1] - end);
        let ends = match sure {
            [Some(point), Some(range)] if point == range => {
                return Err("?point= and ?range= name the same column".into());
            }
            [Some(point), Some(range)] => Some([point, range]),
            [Some(point), None] => partner(point).map(|range| [point, range]),
            [None, Some(range)] => partner(range).map(|point| [point, range]),
            [None, None] => pair,
        };
        let ends = ends.ok_or(
            "the columns of a link's two ends were not found; name them with ?point= and ?range=, \
             or for a row of distances for each point add ?layout=matrix",
        )?;
        if distance.is_none() && has_radius {
            return Err(
                "no column for distance was found, and the instance has a radius; name it \
                        with ?distance="
                    .into(),
            );
        }
        let headers = ends.map(|at| self.headers[at].given.to_owned());
        let doubt = (sure == [None, None]).then_some(Doubt { headers, are_known: ways.is_some() });
        Ok(Columns { ends, distance, doubt })
    }

    /// The column that is named for an end, or is called after it.
    fn end(&self, side: Side) -> Result<Option<usize>, String> {
        let noun = side.noun();
        if let Some(name) = &self.options.ends[side as usize] {
            return self.named(noun, name).map(Some);
        }
        let is_named = |it: &Header<'_>| {
            let named = self.options.ends.iter().chain([&self.options.distance]);
            named.flatten().any(|name| name.trim() == it.given)
        };
        self.only(
            noun,
            &self.places(|it| {
                !is_named(it) && matches!(it.simple.strip_prefix(noun), Some("" | "id"))
            }),
        )
    }

    /// The column of ids where trips start, or end.
    fn way(&self, way: usize) -> Option<usize> {
        let has_beside = |header: &Header<'_>, id_words: &str| {
            let mut rests = WAYS[way].split(' ').filter_map(|word| {
                header.simple.strip_prefix(word).or(header.simple.strip_suffix(word))
            });
            rests.any(|rest| rest == id_words || is_among(id_words, rest))
        };
        ID_WORDS.iter().find_map(|words| self.headers.iter().position(|it| has_beside(it, words)))
    }

    fn distance(&self, taken: &[usize]) -> Result<Option<usize>, String> {
        match self.options.distance.as_deref().map(str::trim) {
            Some("") => return Ok(None),
            Some(name) => return self.named("distance", name).map(Some),
            None => {}
        }
        let is_measure = |header: &Header<'_>| {
            // QGIS calls a way's length its `total_cost`, while `cost` alone is more likely a site's.
            let is_cost = header.words.len() > 1 && header.has_word("cost");
            (header.has_word(MEASURES) || is_cost) && !header.has_word(MOMENTS)
        };
        let mut places = self.places(|header| header.simple == "distance");
        if places.is_empty() {
            places = self.places(is_measure);
        }
        places.retain(|at| !taken.contains(at));
        // The refusal suggests the first.
        places.sort_by_key(|&at| !self.headers[at].has_word("total"));
        self.only("distance", &places)
    }

    fn named(&self, parameter: &str, name: &str) -> Result<usize, String> {
        let mut places = self.places(|header| header.given == name.trim());
        if places.is_empty() {
            places = self.places(|header| header.simple == simplify(name));
        }
        let absent = || format!("no column is called {}, as ?{parameter}= says", quoted(name));
        self.only(parameter, &places)?.ok_or_else(absent)
    }

    fn only(&self, parameter: &str, places: &[usize]) -> Result<Option<usize>, String> {
        match *places {
            [first, second, ..] => {
                Err(explain_rivals(parameter, &self.headers[first], &self.headers[second]))
            }
            _ => Ok(places.first().copied()),
        }
    }

    fn places(&self, test: impl Fn(&Header<'_>) -> bool) -> Vec<usize> {
        (0..self.headers.len()).filter(|&at| test(&self.headers[at])).collect()
    }
}
