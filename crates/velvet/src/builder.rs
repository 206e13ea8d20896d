//! What must be said before a sound is built.

use std::marker::PhantomData;

use velvet_dsp::parameter::{Parameter, Value, Values};

use crate::error::{Error, RATES_HZ};
use crate::recording::Recording;

/// Builds an [`Ambience`](crate::Ambience) or a [`OneShot`](crate::OneShot) with other settings than a new plugin's.
#[must_use]
pub struct Builder<'a, Sound> {
    pub(crate) recording: &'a Recording,
    sample_rate_hz: u32,
    pub(crate) preset: Option<String>,
    pub(crate) changes: Vec<(&'static Parameter, f32)>,
    pub(crate) voice_count: Option<usize>,
    sound: PhantomData<fn() -> Sound>,
}

impl<'a, Sound> Builder<'a, Sound> {
    pub(crate) fn new(recording: &'a Recording, sample_rate_hz: u32) -> Self {
        Self {
            recording,
            sample_rate_hz,
            preset: None,
            changes: Vec::new(),
            voice_count: None,
            sound: PhantomData,
        }
    }

    /// Starts from a factory preset, such as `steady-pad` or `footsteps`.
    pub fn preset(mut self, name: &str) -> Self {
        self.preset = Some(name.to_owned());
        self
    }

    /// Sets a parameter, on top of any preset.
    pub fn set(mut self, parameter: &'static Parameter, value: impl Value) -> Self {
        self.changes.push((parameter, value.number()));
        self
    }

    pub(crate) fn sample_rate_hz(&self) -> Result<u32, Error> {
        let rate_hz = self.sample_rate_hz;
        (RATES_HZ.contains(&rate_hz).then_some(rate_hz)).ok_or(Error::SampleRate(rate_hz))
    }

    pub(crate) fn changed(&self, values: Values) -> Values {
        (self.changes.iter()).fold(values, |values, &(parameter, value)| {
            values.with(parameter, value)
        })
    }
}
