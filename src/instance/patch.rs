//! A change of the settings of an instance that exists.

use serde::Deserialize;
use utoipa::ToSchema;

use super::settings::{Effort, Radius, Settings};
use crate::error::{Code, Result};

/// The settings that can change. Those that are left out stay as they are.
#[derive(Clone, Debug, Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = Configuration)]
pub struct Patch {
    /// Takes effect from the next write. By itself it makes no revision.
    pub effort: Option<Effort>,
    /// The new default, which every disk that had the old default takes too.
    pub radius: Option<Radius>,
}

impl Patch {
    /// Whether it changes the problem, and not just how it is solved. Then it makes a revision.
    pub fn is_write(&self) -> bool {
        self.radius.is_some()
    }

    /// The settings that it leads to, checked as those of a new instance are.
    pub fn applied_to(&self, mut settings: Settings) -> Result<Settings> {
        if self.effort.is_none() && !self.is_write() {
            return Err(Code::InvalidSettings.because("give a setting to change: effort or radius"));
        }
        settings.effort = self.effort.or(settings.effort);
        if let Some(radius) = &self.radius {
            settings.radius = Some(radius.resolve(&settings)?);
        }
        settings.resolve()
    }
}
