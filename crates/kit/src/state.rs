//! The format number in a host's project, and refusing state that cannot be loaded whole.

use nice_plug::params::persist::PersistentField;
use nice_plug::plugin::ParamValue;
use nice_plug::prelude::PluginState;
use serde::de::DeserializeOwned;
use velvet_dsp::parameter::{Table, Taper};

use crate::knobs::to_host;

/// The format that this release writes.
const FORMAT_VERSION: u32 = 3;

/// Stamps saved state with its format. Give every plugin `#[persist = "format"] format: Format`.
#[derive(Debug, Default)]
pub struct Format;

impl PersistentField<'_, u32> for Format {
    fn set(&self, _: u32) {}

    fn map<F: Fn(&u32) -> R, R>(&self, f: F) -> R {
        f(&FORMAT_VERSION)
    }
}

/// The persisted field `key`, or `None` if it is missing or malformed.
pub fn field<T: DeserializeOwned>(state: &PluginState, key: &str) -> Option<T> {
    serde_json::from_str(state.fields.get(key)?).ok()
}

/// For `Plugin::filter_state`: empties `state`, so that loading it changes nothing at all, unless
/// it is in a known format and `is_whole` accepts it.
pub fn refuse_unless(state: &mut PluginState, is_whole: impl FnOnce(&PluginState) -> bool) {
    if format_of(state).is_none() || !is_whole(state) {
        state.params.clear();
        state.fields.clear();
    }
}

/// The state's format, if this release knows it.
pub fn format_of(state: &PluginState) -> Option<u32> {
    field(state, "format").filter(|format| (1..=FORMAT_VERSION).contains(format))
}

/// For `Plugin::filter_state`, with [`Knobs`](crate::knobs::Knobs): gives each parameter that
/// `state` lacks the value that its format implies, and each choice its place instead of its name.
pub fn upgrade(state: &mut PluginState, table: Table) {
    let Some(format) = format_of(state) else {
        return;
    };
    for parameter in table {
        let value = match state.params.get(parameter.id) {
            Some(ParamValue::String(name)) => parameter.read(name).unwrap_or(parameter.default),
            Some(_) => continue,
            None => parameter.implied_by(format),
        };
        let stored = match parameter.taper {
            Taper::Switch => ParamValue::Bool(value != 0.0),
            _ if parameter.is_stepped() => ParamValue::I32(value as i32),
            _ => ParamValue::F32(to_host(parameter, value)),
        };
        state.params.insert(parameter.id.into(), stored);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn survives(fields: &str, is_whole: bool) -> bool {
        let text =
            format!(r#"{{"version":"","params":{{"a":{{"bool":true}}}},"fields":{{{fields}}}}}"#);
        let mut state: PluginState = serde_json::from_str(&text).unwrap();
        refuse_unless(&mut state, |_| is_whole);
        !state.params.is_empty()
    }

    #[test]
    fn only_whole_state_in_a_known_format_is_let_through() {
        assert!(survives(r#""format":"1""#, true));
        assert!(!survives(r#""format":"1""#, false));
        assert!(survives(r#""format":"2""#, true));
        assert!(survives(r#""format":"3""#, true));
        assert!(!survives(r#""format":"4""#, true));
        assert!(!survives("", true));
    }
}
