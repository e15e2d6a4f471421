//! What qualifies degrees: columns of minutes, of seconds and of the hemisphere, and a header's unit.

use super::coordinates::{Coordinate, System};
use super::header::Header;
use super::mapping::AngleForm;
use super::names::{HEMISPHERE, MINUTES, SECONDS};
use super::search::Search;
use crate::formats::upload::cells::angle::{self, Axis, Compass};
use crate::formats::upload::cells::{is_among, number};

/// The forms of the longitude and the latitude in these columns.
pub fn forms(search: &Search<'_>, columns: [usize; 2], notes: &mut Vec<String>) -> [AngleForm; 2] {
    let both = [(Axis::X, columns[0]), (Axis::Y, columns[1])];
    let both = both.map(|(axis, column)| Degrees { search, axis, column, pair: columns });
    // One column of N and S could be anything, such as the way that a bus goes. Two are no accident.
    let unnamed = both.each_ref().map(Degrees::compass_beside);
    let mut forms = both.each_ref().map(Degrees::form);
    for (at, form) in forms.iter_mut().enumerate() {
        form.hemisphere = form.hemisphere.or(unnamed[at].filter(|_| unnamed[1 - at].is_some()));
        let header = search.headers[columns[at]].quoted();
        let others = [form.minutes, form.seconds, form.hemisphere].into_iter().flatten();
        let others: Vec<_> = others.map(|at| search.headers[at].quoted()).collect();
        if !others.is_empty() {
            notes.push(format!("{header} was read together with {}", others.join(" and ")));
        }
        if let (None, Some(minutes), None) =
            (form.minutes, both[at].part(MINUTES), both[at].part("max"))
        {
            let minutes = search.headers[minutes].quoted();
            notes.push(format!("{minutes} was not added as minutes, since {header} has fractions"));
        }
        if form.is_reversed {
            notes.push(format!("{header} counts to the south or west, so its sign was reversed"));
        }
    }
    forms
}

/// A column of degrees.
struct Degrees<'s, 'a> {
    search: &'s Search<'a>,
    axis: Axis,
    column: usize,
    pair: [usize; 2],
}

impl Degrees<'_, '_> {
    fn form(&self) -> AngleForm {
        let header = &self.search.headers[self.column];
        // Beside `lat_max`, or beside degrees with a fraction, `lat_min` is a minimum.
        let is_whole = |value: &str| number::magnitude(value).is_none_or(|it| it.fract() == 0.0);
        let has_parts =
            (header.values.is_empty() || header.mostly(is_whole)) && self.part("max").is_none();
        let minutes = self.part(MINUTES).filter(|_| has_parts);
        let seconds = self.part(SECONDS).filter(|_| minutes.is_some());
        let hemisphere = self.hemisphere();
        let towards = |word: &str| Compass::parse(word).filter(|it| it.axis() == self.axis);
        let stated: Vec<_> = header
            .hints()
            .filter(|it| it.len() > 1 || is_among("n s e w", it))
            .filter_map(towards)
            .collect();
        let is_signed = !header.values.is_empty()
            && header.values.iter().all(|it| it.starts_with(['-', '\u{2212}']));
        // Beside `lon_east`, `lon_west` is the edge of a box.
        let is_edge = self.companions().any(|(at, words)| {
            !self.search.headers[at].is_text() && words.iter().any(|word| towards(word).is_some())
        });
        let divisor = match header.words.last_chunk() {
            Some([e, power]) if e == "e" && header.is_large() => {
                [("6", 1e6), ("7", 1e7)].into_iter().find(|it| it.0 == power).map_or(1.0, |it| it.1)
            }
            _ => 1.0,
        };
        AngleForm {
            axis: self.axis,
            minutes,
            seconds,
            hemisphere,
            is_reversed: matches!(stated[..], [Compass::South | Compass::West])
                && !is_signed
                && !is_edge
                && Coordinate::of(header).is_some_and(|it| it.system == System::Degrees)
                && hemisphere.is_none(),
            divisor,
            letter_o: self.letter_o(hemisphere),
        }
    }

    /// The other columns that belong to this one, each with the words that it adds: `lat_min` by
    /// its header, and a bare `min` by following it.
    fn companions(&self) -> impl Iterator<Item = (usize, Vec<String>)> {
        let own =
            Coordinate::of(&self.search.headers[self.column]).map(|it| it.rest).unwrap_or_default();
        let next = self.pair.into_iter().filter(|&at| at > self.column).min().unwrap_or(usize::MAX);
        let following = self.column..next.min(self.column + 4);
        self.search.free().filter(|it| !self.pair.contains(&it.0)).filter_map(
            move |(at, header)| {
                let words = match Coordinate::of(header).filter(|it| it.system == System::Degrees) {
                    Some(coordinate) if coordinate.axis == self.axis => coordinate.rest,
                    None if following.contains(&at) => header.words.clone(),
                    _ => return None,
                };
                // A spreadsheet or pandas numbers headers that repeat.
                let is_new = |word: &String| !own.contains(word) && word.parse::<u8>().is_err();
                Some((at, words.into_iter().filter(is_new).collect()))
            },
        )
    }

    fn part(&self, names: &str) -> Option<usize> {
        let is_part = |(at, words): &(usize, Vec<String>)| {
            matches!(&words[..], [word] if is_among(names, word))
                && !self.search.headers[*at].is_text()
        };
        self.companions().find(is_part).map(|it| it.0)
    }

    fn holds_compass(&self, header: &Header<'_>) -> bool {
        header.mostly(|value| Compass::along(self.axis, value).is_some())
    }

    fn hemisphere(&self) -> Option<usize> {
        let is_named = |header: &Header<'_>| {
            is_among(HEMISPHERE, &header.simple)
                || header.has_word(HEMISPHERE)
                || is_among("nors eorw", &header.simple)
                || Coordinate::of(header).is_some_and(|it| it.axis == self.axis)
        };
        let holds_signs = |header: &Header<'_>| {
            header.has_word("sign") && Coordinate::of(header).is_some_and(|it| it.axis == self.axis)
        };
        let mut others = self.search.free().filter(|it| !self.pair.contains(&it.0));
        others
            .find(|it| (is_named(it.1) && self.holds_compass(it.1)) || holds_signs(it.1))
            .map(|it| it.0)
    }

    /// A column of compass points just before or after the degrees, whatever it is called.
    fn compass_beside(&self) -> Option<usize> {
        let near = self.column.saturating_sub(1)..self.column + 4;
        let is_compass = |it: &Header<'_>| {
            self.holds_compass(it) && it.values.iter().all(|it| Compass::parse(it).is_some())
        };
        self.search.free().find(|it| near.contains(&it.0) && is_compass(it.1)).map(|it| it.0)
    }

    /// O is the opposite of the other letter in the column, or else what the header's language says.
    fn letter_o(&self, hemisphere: Option<usize>) -> Compass {
        let header = &self.search.headers[self.column];
        let apart = hemisphere.iter().flat_map(|&at| self.search.headers[at].values);
        let within = header.values.iter().filter_map(|value| angle::parse(value)?.compass);
        let seen: Vec<_> = apart.filter_map(|value| Compass::parse(value)).chain(within).collect();
        match (seen.contains(&Compass::West), seen.contains(&Compass::East)) {
            (true, false) => Compass::East,
            (false, true) => Compass::West,
            _ if header.has_word("lange laenge langengrad laengengrad lengte lengtegraad") => {
                Compass::East
            }
            _ if header.has_word("longitud longitudine") => Compass::West,
            _ => Compass::O,
        }
    }
}
