//! Users' own columns. An item's properties are the text of a flat JSON object, or empty for none.
//! They lie beside its row, and neither an instance nor an engine looks into them.

use foldhash::HashMap;

use super::write::spared_slots;
use super::{Instance, Write};

/// The most that the properties of one item may have, as compact JSON.
pub const MAX_BYTES: usize = 16 << 10;

/// The bytes of the properties that a write brings.
pub fn bytes_in(write: &Write) -> usize {
    match write {
        Write::Upload { rows, .. } => rows.property_bytes(),
        _ => write.ops().iter().map(|op| op.properties.len()).sum(),
    }
}

/// The bytes of properties that an instance would hold after a write, at most. It costs a lookup
/// for each id.
pub fn bytes_after(instance: &Instance, write: &Write) -> usize {
    let stored = |side, slot: u32| instance.rows(side).properties(slot as usize).len();
    let known = |side, id: &str| instance.table(side).find(id).map_or(0, |slot| stored(side, slot));
    let (added, replaced) = match *write {
        Write::Upload { side, ref rows, keep_only: Some(ref ids), .. } => {
            let spared = spared_slots(instance.rows(side), ids).into_iter();
            let spared: usize = spared.map(|slot| stored(side, slot)).sum();
            (rows.property_bytes(), instance.rows(side).property_bytes() - spared)
        }
        Write::Upload { side, ref rows, .. } => {
            (rows.property_bytes(), (0..rows.len()).map(|row| known(side, rows.id(row))).sum())
        }
        _ => {
            let ops = write.ops().iter().map(|op| ((op.side, op.id.as_str()), op.properties.len()));
            let last_ops: HashMap<_, _> = ops.collect();
            (last_ops.values().sum(), last_ops.keys().map(|&(side, id)| known(side, id)).sum())
        }
    };
    instance.property_bytes() + added - replaced
}
