//! Errors as RFC 9457 problem details.

use axum::http::header::{ACCEPT_ENCODING, CONTENT_TYPE, RETRY_AFTER, WWW_AUTHENTICATE};
use axum::http::{HeaderValue, StatusCode};
use axum::response::{IntoResponse, Response};
use serde::Serialize;
use utoipa::ToSchema;

use crate::error::{Code, Error, quoted};

pub const MEDIA_TYPE: &str = "application/problem+json";

/// An error. A refused write has changed nothing, unless its code is `outcome_unknown`.
#[derive(Serialize, ToSchema)]
#[schema(as = ProblemDetails)]
pub struct Problem<'a> {
    /// The code, as a URI: `urn:coverd:problem:invalid_item`.
    r#type: String,
    /// The code, in words.
    title: String,
    status: u16,
    code: Code,
    /// Names the field, op or line, and says how to put it right.
    detail: &'a str,
}

pub fn no_such_route(path: &str) -> Error {
    let is_item = path.contains("/points/") || path.contains("/ranges/");
    let advice = if is_item { "write a slash in an id as %2F" } else { "/docs lists them" };
    Code::NotFound.because(format!("there is no route {}; {advice}", quoted(path)))
}

fn status(code: Code) -> StatusCode {
    use Code::*;
    match code {
        Malformed => StatusCode::BAD_REQUEST,
        Unauthorized => StatusCode::UNAUTHORIZED,
        ReadOnlyToken | CrossOrigin | UnknownHost => StatusCode::FORBIDDEN,
        NotFound | InstanceNotFound | ItemNotFound => StatusCode::NOT_FOUND,
        MethodNotAllowed => StatusCode::METHOD_NOT_ALLOWED,
        RequestTimeout => StatusCode::REQUEST_TIMEOUT,
        InstanceExists | FixedCandidates | OverBudget => StatusCode::CONFLICT,
        HistoryGone => StatusCode::GONE,
        PreconditionFailed => StatusCode::PRECONDITION_FAILED,
        LimitExceeded => StatusCode::PAYLOAD_TOO_LARGE,
        UnsupportedEncoding => StatusCode::UNSUPPORTED_MEDIA_TYPE,
        InvalidName | InvalidSettings | InvalidParameter | InvalidItem | InvalidFile
        | InvalidColumns | DuplicateId | InvalidSnapshot | Unsupported => {
            StatusCode::UNPROCESSABLE_ENTITY
        }
        Internal | StorageDamaged => StatusCode::INTERNAL_SERVER_ERROR,
        Overloaded | Starting | Stopping | ChangingOwner | StorageUnavailable | OutcomeUnknown => {
            StatusCode::SERVICE_UNAVAILABLE
        }
        StorageFull => StatusCode::INSUFFICIENT_STORAGE,
    }
}

/// `InvalidItem` becomes "Invalid item".
fn title(code: Code) -> String {
    let mut title = String::new();
    for letter in format!("{code:?}").chars() {
        if letter.is_ascii_uppercase() && !title.is_empty() {
            title.extend([' ', letter.to_ascii_lowercase()]);
        } else {
            title.push(letter);
        }
    }
    title
}

impl IntoResponse for Error {
    fn into_response(self) -> Response {
        let (code, status) = (self.code, status(self.code));
        let title = title(code);
        let r#type = format!("urn:coverd:problem:{}", title.to_ascii_lowercase().replace(' ', "_"));
        let problem =
            Problem { r#type, title, status: status.as_u16(), code, detail: &self.detail };
        let mut response = (status, super::reply::json(&problem)).into_response();
        let mut set =
            |name, value| response.headers_mut().insert(name, HeaderValue::from_static(value));
        set(CONTENT_TYPE, MEDIA_TYPE);
        match status {
            StatusCode::SERVICE_UNAVAILABLE => set(RETRY_AFTER, "1"),
            StatusCode::UNAUTHORIZED => set(WWW_AUTHENTICATE, "Bearer"),
            StatusCode::UNSUPPORTED_MEDIA_TYPE => set(ACCEPT_ENCODING, "gzip"),
            _ => None,
        };
        // For the log.
        response.extensions_mut().insert(self);
        response
    }
}
