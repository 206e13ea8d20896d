//! What earlier releases offered, at its old paths. Each struct converts to [`Values`] at the edge,
//! and nothing in the workspace calls any of it.

#![allow(deprecated)]

pub mod live;
pub mod room;
pub mod sustain;
pub mod texture;
pub mod variation;

#[cfg(test)]
mod tests;

use crate::parameter::{Parameter, Values};

/// Sets `parameter` from a field whose unit is `scale` times its own. A field that was read from
/// `values` and not changed leaves them exactly as they are.
fn put(values: &mut Values, parameter: &Parameter, scale: f32, field: f32) {
    if values.get(parameter) / scale != field {
        values.set(parameter, scale * field);
    }
}
