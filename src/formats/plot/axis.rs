//! From coordinates to pixels, and round numbers to label.

use crate::instance::number::{Moment, Number, rounded};

#[derive(Clone, Copy, Debug)]
pub struct Axis {
    pub low: f64,
    pub high: f64,
    /// The pixels of `low` and of `high`.
    pixels: [f64; 2],
    is_time: bool,
    /// No value further from 0 gets a label.
    pub limit: f64,
}

impl Axis {
    /// An axis that shows these values, with a margin.
    pub fn around(values: impl Iterator<Item = f64>, pixels: [f64; 2], is_time: bool) -> Self {
        let bounds = values.fold(None, |bounds, value| {
            let (low, high) = bounds.unwrap_or((value, value));
            Some((value.min(low), value.max(high)))
        });
        let (low, high) = bounds.unwrap_or((0.0, 1.0));
        let lone = if is_time { 3_600_000.0 } else { 1.0 };
        let margin = if low < high { (high - low) * 0.04 } else { lone };
        let margin = margin.max(low.abs() * 1e-12).max(1e-200);
        Self { low: low - margin, high: high + margin, pixels, is_time, limit: f64::INFINITY }
    }

    pub fn pixel(&self, value: f64) -> f64 {
        let share = (value - self.low) / (self.high - self.low);
        self.pixels[0] + share * (self.pixels[1] - self.pixels[0])
    }

    pub fn units_a_pixel(&self) -> f64 {
        (self.high - self.low) / (self.pixels[1] - self.pixels[0]).abs()
    }

    /// Widens the axis about its middle.
    pub fn widen_to(&mut self, units_a_pixel: f64) {
        let extra = (self.high - self.low) * (units_a_pixel / self.units_a_pixel() - 1.0) / 2.0;
        (self.low, self.high) = (self.low - extra, self.high + extra);
    }

    /// Pixels, and their labels.
    pub fn ticks(&self) -> impl Iterator<Item = (f64, String)> + '_ {
        let step = self.step(self.units_a_pixel() * if self.is_time { 130.0 } else { 70.0 });
        let first = (self.low / step).ceil();
        let values = (0..20).map(move |nth| (first + f64::from(nth)) * step + 0.0);
        values
            .filter(|value| *value <= self.high && value.abs() <= self.limit)
            .map(move |it| (self.pixel(it), self.label(it, step)))
    }

    fn step(&self, least: f64) -> f64 {
        const DAY: f64 = 86_400_000.0;
        let decimal = |least: f64| {
            let power = 10f64.powf(least.log10().floor());
            [1.0, 2.0, 5.0]
                .map(|it| it * power)
                .into_iter()
                .find(|it| *it >= least)
                .unwrap_or(10.0 * power)
        };
        let seconds = [1, 5, 15, 30, 60, 300, 900, 1800, 3600, 10_800, 21_600, 43_200, 86_400];
        match seconds.map(|it| f64::from(it) * 1000.0).into_iter().find(|it| *it >= least) {
            _ if !self.is_time => decimal(least),
            Some(step) => step,
            None => decimal(least / DAY) * DAY,
        }
    }

    fn label(&self, value: f64, step: f64) -> String {
        if self.is_time {
            let form = match step {
                86_400_000.0.. => "%Y-%m-%d",
                60_000.0.. => "%Y-%m-%d %H:%M",
                _ => "%Y-%m-%d %H:%M:%S",
            };
            return Moment(value).in_utc().strftime(form).to_string();
        }
        // Multiples of a step such as 0.1 are a little off in their last digits.
        Number(rounded(value, 15)).to_string()
    }
}
