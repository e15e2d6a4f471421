//! Which of a file's sheets or layers is meant: the one that is named, or the only one with items.

use super::Context;
use super::table::Table;
use crate::error::{Code, Error, Result, quoted};
use crate::formats::upload::options::parameter;

/// So many rows show whether a layer has items.
const PREVIEW_ROWS: usize = 300;
/// So many layers are looked into, and listed.
const MOST_LAYERS: usize = 100;

/// `noun` is "sheet" or "layer". `read` gives a layer, and may stop after so many rows.
pub fn choose(
    noun: &str,
    names: &[String],
    context: Context<'_>,
    mut read: impl FnMut(usize, usize) -> Result<Table>,
) -> Result<Table> {
    if let Some(wanted) = context.layer {
        return read(find(noun, names, wanted)?, usize::MAX);
    } else if names.len() > MOST_LAYERS {
        return Err(explain_several(noun, names));
    }
    let (mut filled, mut fitting) = (Vec::new(), Vec::new());
    for at in 0..names.len() {
        let table = read(at, if names.len() == 1 { usize::MAX } else { PREVIEW_ROWS })?;
        // A layer with the columns and no rows is an empty list. A blank sheet is a slip.
        if names.len() == 1 && (!table.is_empty() || table.fits(context.judge)) {
            return Ok(table);
        } else if !table.is_empty() {
            filled.push(at);
            fitting.extend(table.fits(context.judge).then_some(at));
        }
    }
    match (&filled[..], &fitting[..]) {
        ([], _) => Err(Code::InvalidFile.because(format!("the file has no {noun} with data"))),
        (&[only], _) => read(only, usize::MAX),
        (_, &[only]) => {
            let mut table = read(only, usize::MAX)?;
            let name = quoted(&names[only]);
            table
                .notes
                .push(format!("the {noun} {name} was read; no other has the columns needed"));
            Ok(table)
        }
        _ => {
            let filled: Vec<_> = filled.iter().map(|&at| names[at].clone()).collect();
            Err(explain_several(noun, &filled))
        }
    }
}

pub fn find(noun: &str, names: &[String], wanted: &str) -> Result<usize> {
    let loosely = |name: &str| name.trim().to_lowercase();
    let exact = names.iter().position(|name| name == wanted);
    exact.or_else(|| names.iter().position(|it| loosely(it) == loosely(wanted))).ok_or_else(|| {
        let (wanted, names) = (quoted(wanted), list(names));
        Code::InvalidFile.because(format!("no {noun} is called {wanted}; the file has {names}"))
    })
}

pub fn explain_several(noun: &str, names: &[String]) -> Error {
    Code::InvalidFile.because(format!(
        "the file has several {noun}s with data: {}; name one, as with ?{}",
        list(names),
        parameter(noun, &names[0])
    ))
}

/// For a format that has no layers.
pub fn check_none_named(context: Context<'_>) -> Result<()> {
    let Some(name) = context.layer else { return Ok(()) };
    let detail = format!("the file has no sheets or layers, so none is called {}", quoted(name));
    Err(Code::InvalidParameter.because(detail))
}

fn list(names: &[String]) -> String {
    let shown: Vec<_> = names.iter().take(MOST_LAYERS).map(|name| quoted(name)).collect();
    shown.join(", ") + if names.len() > MOST_LAYERS { ", ..." } else { "" }
}
