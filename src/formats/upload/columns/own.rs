//! coverd's own lists as uploads. There properties stand beside the fields, and must not be taken
//! for them: the writer asks `inert_columns` which headers are safe, and puts a prefix on the rest.

use crate::instance::{Field, Schema};

/// In a list of ours, a column with this before its name is a property and nothing else.
pub const PROPERTY_PREFIX: &str = "properties.";
/// What lists say of an item beside its fields.
const REMARKS: [&str; 5] = ["multiplicity", "served_by", "short", "assigned", "assigned_weight"];

/// Whether a property cannot have its own name as its header, whatever the list is.
pub fn is_reserved(name: &str) -> bool {
    name.is_empty()
        || name.trim() != name
        || name.starts_with(PROPERTY_PREFIX)
        || ["properties", "geometry"].contains(&name)
        || REMARKS.contains(&name)
}

/// Whether the headers begin as those of our lists do.
pub fn is_own_list(schema: &Schema, names: &[String]) -> bool {
    let [id, second, ..] = names else { return false };
    let first_field = schema.fields().next().map(Field::name);
    // In JSON, an item of a table that has no place goes straight on to its terms.
    let first_term = schema.terms().first().filter(|_| schema.may_lack_place()).map(|it| it.name());
    id == "id"
        && [first_field, first_term, schema.has_polygon().then_some("geometry")]
            .contains(&Some(second))
}

/// How many of the first columns are the fields and the remarks of one of our lists.
pub fn own_width(schema: &Schema, names: &[String]) -> usize {
    let is_own = |name: &&String| {
        *name == "id"
            || (*name == "geometry" && schema.has_polygon())
            || REMARKS.contains(&name.as_str())
            || schema.fields().any(|field| field.name() == *name)
    };
    let own: Vec<_> = names.iter().take_while(is_own).collect();
    let mut needed = schema.fields().filter(|it| !(it.is_of_figure() && schema.may_lack_place()));
    let has_all = needed.all(|field| own.iter().any(|name| *name == field.name()));
    if has_all && is_own_list(schema, names) { own.len() } else { 0 }
}
