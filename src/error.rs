//! The one error type of the service: a stable code, and words for a person.

use serde::Serialize;
use utoipa::ToSchema;

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a request failed. Programs may rely on these names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Code {
    Malformed,
    Unauthorized,
    ReadOnlyToken,
    CrossOrigin,
    UnknownHost,
    NotFound,
    InstanceNotFound,
    ItemNotFound,
    MethodNotAllowed,
    RequestTimeout,
    InstanceExists,
    FixedCandidates,
    OverBudget,
    HistoryGone,
    PreconditionFailed,
    LimitExceeded,
    UnsupportedEncoding,
    InvalidName,
    InvalidSettings,
    InvalidParameter,
    InvalidItem,
    InvalidFile,
    InvalidColumns,
    DuplicateId,
    InvalidSnapshot,
    Unsupported,
    Internal,
    Overloaded,
    Starting,
    Stopping,
    ChangingOwner,
    StorageUnavailable,
    StorageDamaged,
    OutcomeUnknown,
    StorageFull,
}

impl Code {
    /// An error of this kind. `detail` names the cause, and how to put it right.
    pub fn because(self, detail: impl Into<String>) -> Error {
        Error { code: self, detail: detail.into() }
    }
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{detail}")]
pub struct Error {
    pub code: Code,
    pub detail: String,
}

impl Error {
    /// What a client hears of a panic, whose details the log has.
    pub fn fault() -> Self {
        Code::Internal.because(
            "coverd hit a fault of its own, and the request changed nothing; the server's log has \
             the details to report",
        )
    }

    pub fn changing_owner() -> Self {
        Code::ChangingOwner
            .because("the instance is moving between nodes; nothing was changed, retry")
    }

    pub fn broken_body(cause: impl std::fmt::Display) -> Self {
        Code::Malformed.because(format!("the body broke off ({cause}); nothing was changed"))
    }

    /// The same error, saying where it arose.
    pub fn at(self, place: impl std::fmt::Display) -> Self {
        Self { detail: format!("{place}: {}", self.detail), ..self }
    }
}

/// A user's text as it appears in a message: in quotes, and cut short if it is long.
pub fn quoted(text: &str) -> String {
    match text.char_indices().nth(80) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}
