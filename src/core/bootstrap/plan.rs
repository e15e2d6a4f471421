//! The numbers of one level: how finely it cuts an instance, and which composed solutions it accepts.
//!
//! The paper composes only above an optimum δ that proves the factor in advance, and that few
//! instances in the plane reach. Here the factor is checked afterwards, against a lower bound. The
//! ratio that a level allows falls in equal steps, from μ + ε at the top to the greedy algorithm's
//! own at the bottom. Each step pays for what the level's cells lose at their borders.
//! `proto-docs/engines.md` has the proofs.

use crate::core::greedy::Form;

/// With fewer, an update that touches every cell grows markedly dearer with the size. Each further
/// one holds another copy of the items, and takes next to nothing off the exponent.
pub(super) const DEFAULT_LEVELS: u32 = 3;

/// Passing an update through a level costs about as much as this many steps of the greedy
/// algorithm, so a strip with fewer witnesses saves nothing.
const LEAST_WITNESSES_A_STRIP: f64 = 8.0;

/// A small optimum gets fewer strips than the paper's r, but at least r over this. As it is a
/// constant, the paper's recurrence stands.
const COARSENING: usize = 4;

/// The settings of one level.
#[derive(Clone, Copy, Debug)]
pub(super) struct Plan {
    pub form: Form,
    /// How many rounds of bootstrapping lie below.
    levels: u32,
    /// How much greater a ratio each level allows than the next.
    step: f64,
    /// Multiplies [`Plan::witnesses_a_strip`], so that tests can compose tiny instances.
    pub scale: f64,
}

impl Plan {
    pub fn new(form: Form, epsilon: f64, levels: u32) -> Self {
        let step = (form.factor() - form.slope() + epsilon) / f64::from(levels.max(1));
        Self { form, levels, step, scale: 1.0 }
    }

    /// The plan of the cells.
    pub fn child(&self) -> Self {
        Self { levels: self.levels - 1, ..*self }
    }

    /// The greatest ratio of a composed size to its lower bound (ρ).
    pub fn ratio(&self) -> f64 {
        self.form.slope() + self.step * f64::from(self.levels)
    }

    /// The optimum that a strip needs for the step in the ratio to pay for its border (w).
    fn witnesses_a_strip(&self) -> f64 {
        // On a line a strip is one cell, and a quarter more leaves room for drift. In the plane a
        // staircase crosses two cells for each strip.
        let cells = if self.form == Form::Line { 1.25 } else { 2.0 };
        let specials = if self.form == Form::FourWays { 4.0 } else { 2.0 };
        let loss = specials * self.child().ratio() + self.form.surplus();
        self.scale * (cells * loss / self.step).max(LEAST_WITNESSES_A_STRIP)
    }

    /// The paper's r (Lemmas 31 and 34), with 1/w for its ε.
    fn most_strips(&self, size: usize) -> usize {
        // The exponent α of the update time is that of the number of cells.
        let exponent = match self.form {
            Form::Line => 1.0 / (f64::from(self.levels) + 1.0),
            _ => 0.5 / (2.0 - 0.5f64.powf(self.levels.into())),
        };
        (size as f64 / self.witnesses_a_strip().max(1.0)).powf(exponent).ceil() as usize
    }

    /// After how many witnesses the greedy algorithm gives way to parts; `None` if it never does.
    pub fn patience(&self, size: usize) -> Option<usize> {
        let witnesses = (self.levels > 0).then(|| self.witnesses_a_strip())?;
        let can_be_cut = size as f64 > 2.0 * witnesses.max(1.0);
        can_be_cut.then(|| (self.most_strips(size) as f64 * witnesses) as usize)
    }

    /// Into how many strips to cut each axis, unless the greedy algorithm should go on alone. It
    /// found this many `witnesses`, or `None` if it ran out of [patience](Plan::patience).
    pub fn strips(&self, size: usize, witnesses: Option<usize>) -> Option<usize> {
        let most = self.most_strips(size);
        let Some(witnesses) = witnesses else { return Some(most) };
        let paid_for = (witnesses as f64 / self.witnesses_a_strip()) as usize;
        (paid_for >= most.div_ceil(COARSENING).max(2)).then_some(paid_for.min(most))
    }

    /// The check. It also turns down a bound that has collapsed since the strips were cut: the
    /// greedy algorithm is then cheap, and takes one copy of a candidate that covers many cells.
    pub fn accepts(&self, strips: usize, size: u64, bound: u64) -> bool {
        let least = strips as f64 * self.witnesses_a_strip() / COARSENING as f64;
        size as f64 <= self.ratio() * bound as f64 && bound as f64 >= least
    }
}

/// How many updates parts take before they are built again: twice the paper's f, the items of a
/// strip. A strip can then triple at worst, and building costs half as much.
pub(super) fn period(size: usize, strips: usize) -> usize {
    (2 * size).div_ceil(strips)
}

/// What the siblings of one level share during a write.
pub(super) struct Round {
    pub plan: Plan,
    /// Through how many nested levels any of them has composed a solution.
    pub depth: u32,
    /// How often any of them has built its parts.
    pub builds: u64,
}

impl Round {
    pub fn new(plan: Plan) -> Self {
        Self { plan, depth: 0, builds: 0 }
    }
}
