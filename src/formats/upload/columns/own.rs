//! coverd's own lists as uploads. There properties stand beside the fields, and must not be taken
//! for them: the writer asks `inert_columns` which headers are safe, and puts a prefix on the rest.

use crate::instance::Schema;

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
    let start = ["id"].into_iter().chain(schema.fields().take(1).map(|field| field.name()));
    start.enumerate().all(|(at, name)| names.get(at).is_some_and(|it| it == name))
}

/// How many of the first columns are the fields and the remarks of one of our lists.
pub fn own_width(schema: &Schema, names: &[String]) -> usize {
    let is_own = |name: &&String| {
        *name == "id"
            || REMARKS.contains(&name.as_str())
            || schema.fields().any(|field| field.name() == *name)
    };
    let own: Vec<_> = names.iter().take_while(is_own).collect();
    let has_all = schema.fields().all(|field| own.iter().any(|name| *name == field.name()));
    if has_all && is_own_list(schema, names) { own.len() } else { 0 }
}
