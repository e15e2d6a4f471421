//! What people call JSON and is not: comments, a comma after the last element, Python's `NaN`, and
//! the `var sites = [...];` or `callback([...])` of a script.

pub const NOTE: &str = "the file is not strict JSON: comments, a script around it and commas \
    before a closing bracket were passed over, and NaN was read as null";

/// Tells JSON from a CSV file whose first header, or title, begins with a bracket.
pub fn looks_like_json(text: &str) -> bool {
    let start = preamble(text);
    let is_first = text[..start].trim().is_empty();
    let text = &text[start..];
    match text.strip_prefix('[').map(str::trim_start) {
        Some(rest) if is_first => !rest.starts_with(char::is_alphabetic),
        Some(rest) => rest.starts_with(['{', '[', ']', '/']),
        None => text.starts_with('{'),
    }
}

/// The length of the space, comments and script in front of the JSON.
fn preamble(text: &str) -> usize {
    let mut rest = text.trim_start();
    while let Some(length) = comment_length(rest) {
        rest = rest[length..].trim_start();
    }
    let is_script = |it: char| it.is_ascii_alphanumeric() || "_$. ".contains(it);
    let after_name = rest.trim_start_matches(is_script);
    if let Some(value) = after_name.strip_prefix(['=', '(']) {
        rest = value.trim_start();
    } else if let Some(value) = rest.strip_prefix("export default ") {
        rest = value;
    }
    text.len() - rest.len()
}

fn comment_length(text: &str) -> Option<usize> {
    if let Some(inside) = text.strip_prefix("/*") {
        return Some(inside.find("*/").map_or(text.len(), |end| end + 4));
    }
    (text.starts_with("//") || text.starts_with(['#', '\x1e']))
        .then(|| if text.starts_with('\x1e') { Some(1) } else { text.find(['\n', '\r']) })
        .map(|end| end.unwrap_or(text.len()))
}

/// The text as strict JSON, on the same lines, if that changes it.
pub fn to_strict_json(text: &str) -> Option<String> {
    let line_breaks = |part: &str| part.replace(|it| it != '\n' && it != '\r', "");
    let start = preamble(text);
    let mut strict = line_breaks(&text[..start]);
    let mut rest = text[start..].trim_end().trim_end_matches([')', ';']);
    let mut has_changed = !text[..start].trim().is_empty();
    // Where the last comma is, while nothing but space has followed it.
    let mut comma = None;
    while let Some(first) = rest.chars().next() {
        let mut length = first.len_utf8();
        if let Some(comment) = comment_length(rest) {
            strict += &line_breaks(&rest[..comment]);
            (length, has_changed) = (comment, true);
        } else if rest.starts_with("NaN") {
            strict += "null";
            (length, has_changed, comma) = (3, true, None);
        } else {
            if let (']' | '}', Some(at)) = (first, comma) {
                strict.replace_range(at..=at, " ");
                has_changed = true;
            }
            if !first.is_whitespace() {
                comma = (first == ',').then_some(strict.len());
            }
            if first == '"' {
                length = string_length(rest);
            }
            strict += &rest[..length];
        }
        rest = &rest[length..];
    }
    has_changed.then_some(strict)
}

fn string_length(text: &str) -> usize {
    let mut is_escaped = false;
    for (at, byte) in text.bytes().enumerate().skip(1) {
        if byte == b'"' && !is_escaped {
            return at + 1;
        }
        is_escaped = byte == b'\\' && !is_escaped;
    }
    text.len()
}
