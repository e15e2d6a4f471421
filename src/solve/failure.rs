//! Why there is no answer.

use std::process::ExitCode;

use crate::error::{Code, Error};

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    /// A file is missing, cannot be read or written, or poses no problem that can be solved.
    #[error("{0}")]
    Input(String),
    /// The flags are wrong, whatever the files hold.
    #[error("{0}")]
    Usage(String),
}

impl Failure {
    pub fn exit_code(&self) -> ExitCode {
        match self {
            Self::Input(_) => ExitCode::from(1),
            Self::Usage(_) => ExitCode::from(2),
        }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error.code {
            Code::InvalidSettings | Code::InvalidParameter | Code::Unsupported => {
                Self::Usage(error.detail)
            }
            _ => Self::Input(error.detail),
        }
    }
}
