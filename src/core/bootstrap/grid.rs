//! The cells of one period, and the candidates that reach into each from outside.
//!
//! A candidate is compared with a cell by strips alone, so the outer cells need no edges, and no
//! candidate is both a cell's own and one of its specials.

use std::ops::Range;

use crate::core::greedy::{Form, Item, Quadrants, Way, Wedge};
use crate::core::index::staircase::{FAR, Key, Site};

/// The candidates from outside a cell that matter inside it.
#[derive(Clone, Copy)]
pub(super) enum Outsiders {
    /// This one contains the cell.
    Cover(Wedge),
    /// None does. These reach furthest in from the bottom, the top, the right and the left.
    Specials([Option<Wedge>; 4]),
}

/// The columns, or the rows.
#[derive(Clone, Debug, PartialEq)]
struct Axis {
    /// Where each strip but the first begins.
    cuts: Vec<Key>,
    /// For each strip and way, the candidate that reaches furthest along the strip, among those
    /// that span its whole width (Lemmas 32 and 33).
    spanning: Vec<[Option<Site>; 4]>,
}

impl Axis {
    /// A coordinate that too many items share gets a strip of its own, where no optimum exceeds 2.
    fn new(mut keys: Vec<Key>, strips: usize) -> Self {
        keys.sort_unstable();
        let sample = |strip: usize| keys[keys.len() * strip / strips];
        let cut = |strip| sample(strip) + Key::from(sample(strip) == sample(strip - 1));
        let mut cuts: Vec<Key> = (1..strips).map(cut).collect();
        cuts.dedup();
        Self { spanning: vec![[None; 4]; cuts.len() + 1], cuts }
    }

    fn len(&self) -> usize {
        self.spanning.len()
    }

    fn strip(&self, key: Key) -> usize {
        self.cuts.partition_point(|&cut| cut <= key)
    }

    /// The least and the greatest key of a strip.
    fn span(&self, strip: usize, mirrored: bool) -> (Key, Key) {
        let low = strip.checked_sub(1).map_or(-FAR, |before| self.cuts[before]);
        let high = self.cuts.get(strip).map_or(FAR, |cut| cut - 1);
        if mirrored { (-high, -low) } else { (low, high) }
    }

    /// Asks again for the strips beyond a vertex, nearest first, and returns those that changed.
    /// A candidate that is not the best for one strip is not for any further one.
    fn refresh(
        &mut self,
        way: Way,
        (vertex, upwards): (Key, bool),
        best: impl Fn(&Self, usize) -> Option<Site>,
    ) -> Range<usize> {
        let (own, count) = (self.strip(vertex), self.len());
        let mut changed = |strip: &usize| {
            let new = best(self, *strip);
            std::mem::replace(&mut self.spanning[*strip][way.index()], new) != new
        };
        if upwards {
            own + 1..own + 1 + (own + 1..count).take_while(changed).count()
        } else {
            own - (0..own).rev().take_while(&mut changed).count()..own
        }
    }
}

/// On a line, only the cells on the diagonal exist: they are the paper's portions.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Grid {
    form: Form,
    columns: Axis,
    rows: Axis,
}

impl Grid {
    pub fn new(form: Form, strips: usize, items: &[Item], index: &Quadrants) -> Self {
        let sites = items.iter().map(|item| item.site());
        let (columns, rows) = if form == Form::Line {
            let axis = Axis::new(sites.map(|site| site.y).collect(), strips);
            (axis.clone(), axis)
        } else {
            let xs = sites.clone().map(|site| site.x).collect();
            (Axis::new(xs, strips), Axis::new(sites.map(|site| site.y).collect(), strips))
        };
        Self { form, columns, rows }.filled(index)
    }

    fn filled(mut self, index: &Quadrants) -> Self {
        for &way in self.form.ways() {
            for at in 0..self.columns.len() {
                self.columns.spanning[at][way.index()] =
                    spanning_column(index, way, &self.columns, at);
            }
            for at in 0..self.rows.len() {
                self.rows.spanning[at][way.index()] = spanning_row(index, way, &self.rows, at);
            }
        }
        self
    }

    pub fn cells(&self) -> usize {
        self.columns.len() * if self.form == Form::Line { 1 } else { self.rows.len() }
    }

    fn cell(&self, column: usize, row: usize) -> Option<usize> {
        match self.form {
            Form::Line => (column == row).then_some(column),
            _ => Some(row * self.columns.len() + column),
        }
    }

    /// The cell that holds a demand or a vertex. An interval that leaves its portion has none.
    pub fn locate(&self, site: Site) -> Option<usize> {
        self.cell(self.columns.strip(site.x), self.rows.strip(site.y))
    }

    /// Follows a candidate's arrival or departure, and names the cells whose outsiders may differ.
    pub fn refresh(&mut self, index: &Quadrants, wedge: Wedge, mut touch: impl FnMut(usize)) {
        let (way, corner) = (wedge.way, wedge.corner());
        // A candidate that falls short of a strip's best neither replaces it nor was it.
        let best = |axis: &Axis, strip: usize| {
            let rival = axis.spanning[strip][way.index()].filter(|it| it.y > wedge.vertex.y);
            rival.or_else(|| spanning_column(index, way, axis, strip))
        };
        let columns = self.columns.refresh(way, (corner.x, !way.west()), best);
        let best = |axis: &Axis, strip: usize| {
            let rival = axis.spanning[strip][way.index()].filter(|it| it.x < wedge.vertex.x);
            rival.or_else(|| spanning_row(index, way, axis, strip))
        };
        let rows = self.rows.refresh(way, (corner.y, way.north()), best);
        if self.form == Form::Line {
            return columns.chain(rows).for_each(touch);
        }
        for (columns, rows) in [(columns, 0..self.rows.len()), (0..self.columns.len(), rows)] {
            for row in rows {
                columns.clone().filter_map(|column| self.cell(column, row)).for_each(&mut touch);
            }
        }
    }

    pub fn outsiders(&self, cell: usize) -> Outsiders {
        let width = self.columns.len();
        let (column, row) =
            if self.form == Form::Line { (cell, cell) } else { (cell % width, cell / width) };
        let mut specials = [None::<Wedge>; 4];
        for &way in self.form.ways() {
            let (bottom, top) = self.rows.span(row, way.north());
            if let Some(vertex) = self.columns.spanning[column][way.index()] {
                if vertex.y >= top {
                    return Outsiders::Cover(Wedge { way, vertex });
                }
                let best = &mut specials[usize::from(way.north())];
                if vertex.y >= bottom && best.is_none_or(|best| best.vertex.y < vertex.y) {
                    *best = Some(Wedge { way, vertex });
                }
            }
            if let Some(vertex) = self.rows.spanning[row][way.index()] {
                let best = &mut specials[2 + usize::from(way.west())];
                let (_, right) = self.columns.span(column, way.west());
                if vertex.x <= right && best.is_none_or(|best| best.vertex.x > vertex.x) {
                    *best = Some(Wedge { way, vertex });
                }
            }
        }
        Outsiders::Specials(specials)
    }

    pub fn assert_consistent(&self, index: &Quadrants) {
        assert_eq!(*self, self.clone().filled(index));
    }
}

fn spanning_column(index: &Quadrants, way: Way, columns: &Axis, column: usize) -> Option<Site> {
    index.tree(way).topmost(columns.span(column, way.west()).0 - 1)
}

fn spanning_row(index: &Quadrants, way: Way, rows: &Axis, row: usize) -> Option<Site> {
    index.tree(way).westmost(rows.span(row, way.north()).1.saturating_add(1))
}
