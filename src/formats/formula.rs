//! Keeps users' text from running as a formula when a spreadsheet opens a CSV file.

use std::borrow::Cow;

/// Whether a spreadsheet would run the text as a formula, or would once its apostrophes are gone.
fn is_formula(text: &str) -> bool {
    let text = text.trim_start_matches('\'');
    text.starts_with(['\t', '\r', '\n']) || text.trim_start().starts_with(['=', '+', '-', '@'])
}

/// An apostrophe in front keeps it text.
pub fn guard(text: &str) -> Cow<'_, str> {
    if is_formula(text) { format!("'{text}").into() } else { text.into() }
}

/// Undoes [`guard`].
pub fn unguard(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|rest| is_formula(rest)).unwrap_or(cell)
}

/// Whether a cell needs quotes that CSV does not ask for. They keep spaces at its ends, and keep it
/// in one cell where spreadsheets split lines at semicolons or tabs.
pub fn is_fragile(text: &str) -> bool {
    text.trim() != text || text.contains([';', '\t'])
}
