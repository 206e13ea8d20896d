//! What a host stores of a plugin.

use anyhow::Result;
use clack_extensions::state::PluginState;

use super::Plugin;

impl Plugin {
    /// The state that a host would store in its project.
    pub fn save_state(&mut self) -> Vec<u8> {
        let (state, mut bytes) = (self.extension::<PluginState>(), Vec::new());
        state
            .save(&self.instance.plugin_handle(), &mut bytes)
            .expect("state can always be saved");
        bytes
    }

    /// Fails if the plugin refuses `bytes`.
    pub fn load_state(&mut self, mut bytes: &[u8]) -> Result<()> {
        let state = self.extension::<PluginState>();
        Ok(state.load(&self.instance.plugin_handle(), &mut bytes)?)
    }
}

/// The JSON inside a CLAP state, which is all of a VST3 state.
#[track_caller]
pub fn state_to_json(state: &[u8]) -> serde_json::Value {
    serde_json::from_slice(&state[size_of::<u64>()..]).expect("the state holds JSON")
}

/// The CLAP state that holds `json`.
pub fn state_from_json(json: &serde_json::Value) -> Vec<u8> {
    let text = json.to_string();
    [&(text.len() as u64).to_le_bytes(), text.as_bytes()].concat()
}
