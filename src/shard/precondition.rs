//! What a client asks of an instance's revision, by `If-Match` and `If-None-Match`.

use crate::error::{Code, Result};

/// The entity tags of each header, without their quotes. An absent header has none.
#[derive(Clone, Debug, Default)]
pub struct Precondition {
    pub matching: Box<[String]>,
    pub not_matching: Box<[String]>,
}

impl Precondition {
    /// Checks a write. `exists` says whether what it writes to does, and is asked only if it matters.
    pub fn check(&self, uid: &str, revision: u64, exists: impl Fn() -> bool) -> Result<()> {
        if !self.matching.is_empty() {
            self.check_current(&format!("{uid}:{revision}"))?;
        }
        let detail = if self.wants_existing() && !exists() {
            "If-Match is *, and there is no such item; leave the header out to insert one"
        } else if self.is_known(uid, revision) && exists() {
            "it exists, and If-None-Match is * or names its ETag"
        } else {
            return Ok(());
        };
        Err(Code::PreconditionFailed.because(detail))
    }

    /// Checks `If-Match` against the current tag, which comes without its quotes.
    pub fn check_current(&self, tag: &str) -> Result<()> {
        if self.matching.is_empty() || self.matching.iter().any(|it| it == "*" || it == tag) {
            return Ok(());
        }
        Err(Code::PreconditionFailed.because(format!(
            "If-Match does not name the current ETag, \"{tag}\"; read again, and retry with that"
        )))
    }

    /// Whether `If-Match` is `*`, which asks only that something is there.
    pub fn wants_existing(&self) -> bool {
        self.matching.iter().any(|tag| tag == "*")
    }

    /// Whether `If-None-Match` names this revision.
    pub fn is_known(&self, uid: &str, revision: u64) -> bool {
        self.not_matching.iter().any(|tag| tag == "*" || *tag == format!("{uid}:{revision}"))
    }
}
