//! What JACK and the system's own audio have in common.

use std::any::Any;
use std::sync::Arc;

use anyhow::{Result, anyhow};

use crate::runner::SharedRunner;

/// What is connected. No output means the usual one.
#[derive(Clone, Default, PartialEq)]
pub struct Choice {
    pub output: Option<String>,
    pub input: Option<String>,
    /// Counted from 0, for the left and the right. `None` is the first two, or the only one.
    pub channels: Option<[usize; 2]>,
    pub midi: Option<String>,
}

impl Choice {
    /// Which of the input's `count` channels are heard.
    pub fn channels_of(&self, count: usize) -> Result<[usize; 2]> {
        let channels = self.channels.unwrap_or([0, usize::from(count > 1)]);
        match channels[0].max(channels[1]) + 1 {
            highest if highest > count => Err(anyhow!("the input has no channel {highest}")),
            _ => Ok(channels),
        }
    }
}

/// The names of what there is to connect.
#[derive(Clone, Default)]
pub struct Devices {
    pub outputs: Vec<String>,
    pub inputs: Vec<String>,
    pub midi: Vec<String>,
}

/// Sound plays until this is dropped.
pub struct Running {
    pub _streams: Box<dyn Any>,
    pub input_channel_count: usize,
}

/// Told why a device has stopped.
pub type OnFailure = Arc<dyn Fn(String) + Send + Sync>;

pub trait Backend {
    fn devices(&self) -> Devices;

    fn start(
        &self,
        choice: &Choice,
        runner: &SharedRunner,
        on_failure: OnFailure,
    ) -> Result<Running>;
}

/// The error for a `name` that is not among `known`.
pub fn unknown(kind: &str, name: &str, known: &[String]) -> anyhow::Error {
    let lines: String = known.iter().map(|name| format!("\n{name}")).collect();
    anyhow!(
        "there is no {kind} called {name:?}. There are {}:{lines}",
        known.len()
    )
}
