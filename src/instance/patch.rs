//! A change of the settings of an instance that exists.

use serde::{Deserialize, Deserializer};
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
    /// The new default, which every disk that had the old default takes too. For a table, the new
    /// greatest distance.
    pub radius: Option<Radius>,
    /// Replaces a target. Null clears the budget.
    #[serde(default, deserialize_with = "given")]
    #[schema(value_type = Option<f64>, minimum = 0)]
    pub budget: Option<Option<f64>>,
    /// Replaces a budget. Null clears the target.
    #[serde(default, deserialize_with = "given")]
    #[schema(value_type = Option<f64>, exclusive_minimum = 0, maximum = 1)]
    pub target: Option<Option<f64>>,
}

/// Tells a member that is null from one that is left out.
fn given<'de, D: Deserializer<'de>>(member: D) -> Result<Option<Option<f64>>, D::Error> {
    Option::deserialize(member).map(Some)
}

impl Patch {
    /// Whether it changes the problem, and not just how it is solved. Then it makes a revision.
    pub fn is_write(&self) -> bool {
        self.radius.is_some() || self.names_a_goal()
    }

    fn names_a_goal(&self) -> bool {
        self.budget.is_some() || self.target.is_some()
    }

    /// The settings that it leads to, checked as those of a new instance are.
    pub fn applied_to(&self, mut settings: Settings) -> Result<Settings> {
        if self.effort.is_none() && !self.is_write() {
            return Err(Code::InvalidSettings
                .because("give a setting to change: effort, radius, budget or target"));
        }
        settings.effort = self.effort.or(settings.effort);
        if let Some(radius) = &self.radius {
            settings.radius = Some(radius.resolve(&settings)?);
        }
        if self.names_a_goal() {
            settings.require_repair("a budget or a target")?;
        }
        // Setting one clears the other.
        let kept_budget = settings.budget.filter(|_| self.target.flatten().is_none());
        let kept_target = settings.target.filter(|_| self.budget.flatten().is_none());
        settings.budget = self.budget.unwrap_or(kept_budget);
        settings.target = self.target.unwrap_or(kept_target);
        settings.resolve()
    }
}
