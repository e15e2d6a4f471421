//! A column that gives weights only by its header may hold something else: `heavy`, `unknown`, -1.
//! While no goal depends on the weights, that must not cost the file a single row.

use super::options::{Column, Options};
use super::{SKIP_ADVICE, Upload, columns};
use crate::error::{Code, Result, quoted};
use crate::instance::{Field, Schema};

const WEIGHT: Column = Column::Field(Field::Weight);

/// The options under which no weights are read, if these would take them from an unnamed column.
pub fn without_guess(schema: &Schema, options: &Options) -> Option<Options> {
    if !schema.has(Field::Weight) || options.headers.iter().any(|named| named.0 == WEIGHT) {
        return None;
    }
    let mut options = options.clone();
    options.headers.push((WEIGHT, String::new()));
    Some(options)
}

/// The file as it was read with weights, unless it gives more rows without them.
pub fn drop_if_unfit(
    schema: &Schema,
    weighted: Result<Upload>,
    read_without: impl FnOnce() -> Result<Upload>,
) -> Result<Upload> {
    let may_be_unfit = match &weighted {
        Ok(Upload { report, .. }) => {
            report.skipped > 0 && report.columns.contains_key(WEIGHT.name())
        }
        Err(error) => matches!(error.code, Code::InvalidItem | Code::InvalidColumns),
    };
    if !may_be_unfit {
        return weighted;
    }
    let mut plain = read_without()?;
    let cause = match weighted {
        Ok(weighted) if weighted.report.skipped <= plain.report.skipped => return Ok(weighted),
        Ok(weighted) => {
            let is_skipped_anyway =
                |line| plain.report.skipped_rows.iter().any(|it| it.line == line);
            let row = weighted.report.skipped_rows.iter().find(|row| !is_skipped_anyway(row.line));
            row.map_or("some are no weights".into(), |row| {
                format!("line {}: {}", row.line, row.detail)
            })
        }
        Err(error) => {
            error.detail.trim_end_matches(SKIP_ADVICE).trim_end_matches(['.', ' ']).into()
        }
    };
    let mut unread = plain.report.ignored_columns.iter().chain(&plain.report.kept_columns);
    let header = unread.find(|it| columns::is_called_weight(schema, it));
    let column =
        header.map_or("the column of weights".into(), |it| format!("column {}", quoted(it)));
    let noun = schema.side.noun();
    plain
        .report
        .notes
        .insert(0, format!("{column} was ignored, so every {noun} has weight 1: {cause}"));
    Ok(plain)
}
