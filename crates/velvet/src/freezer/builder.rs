//! Says how much a freezer has room for, and how it starts.

use velvet_dsp::live::{Capacity, Endless};
use velvet_dsp::parameter::Values;
use velvet_dsp::sustain::parameters::{ALL, LAYERS, LENGTH, PLAY, Play};
use velvet_files::preset::Plugin;

use super::controls::FreezerControls;
use super::player::Freezer;
use crate::error::{Error, RATES_HZ};
use crate::preset;
use crate::worker::ThreadedAnalysis;

/// Enough for a chord. A preset for keys gets all sixteen.
const USUAL_NOTES: usize = 4;

/// Builds a [`Freezer`]. All its memory is reserved then, so ask only for the room that you need.
#[derive(Clone, Debug)]
#[must_use]
pub struct FreezerBuilder {
    sample_rate_hz: u32,
    channel_count: usize,
    capacity: Capacity,
    preset: Option<String>,
    is_offline: bool,
}

impl Freezer {
    /// For one or two channels, with the settings of a new Endless FX.
    pub fn builder(sample_rate_hz: u32, channel_count: usize) -> FreezerBuilder {
        let mut capacity = Capacity::FULL;
        (capacity.layers, capacity.notes, capacity.undos) = (1, USUAL_NOTES, 1);
        (capacity.length_s, capacity.take_rate_hz) = (1.0, sample_rate_hz);
        FreezerBuilder {
            sample_rate_hz,
            channel_count,
            capacity,
            preset: None,
            is_offline: false,
        }
    }
}

impl FreezerBuilder {
    /// How many slots there are, from 1 to 8. The default is 8.
    pub fn slots(mut self, count: usize) -> Self {
        self.capacity.slots = count;
        self
    }

    /// How far Layers goes, from 1 to 4. The default is 1.
    pub fn layers(mut self, count: usize) -> Self {
        self.capacity.layers = count;
        self
    }

    /// How many keys sound together, from 1 to 16. The default is 4.
    pub fn notes(mut self, count: usize) -> Self {
        self.capacity.notes = count;
        self
    }

    /// How much of the input a freeze keeps, from 1 to 60 s. The default is 10.
    pub fn take_s(mut self, seconds: f32) -> Self {
        self.capacity.take_s = seconds;
        self
    }

    /// How far Length goes, from 1 to 4 s. The default is 1.
    pub fn length_s(mut self, seconds: f32) -> Self {
        self.capacity.length_s = seconds;
        self
    }

    /// Starts from a factory preset, and makes whatever further room it needs.
    pub fn preset(mut self, name: &str) -> Self {
        self.preset = Some(name.to_owned());
        self
    }

    /// For rendering a file: `process` waits for each analysis, so every run gives the same samples.
    pub fn offline(mut self) -> Self {
        self.is_offline = true;
        self
    }

    /// Reserves the memory and starts the worker. Returns the audio thread's half, and the other.
    pub fn build(self) -> Result<(Freezer, FreezerControls), Error> {
        let (rate_hz, channels, mut capacity) =
            (self.sample_rate_hz, self.channel_count, self.capacity);
        if !RATES_HZ.contains(&rate_hz) {
            return Err(Error::SampleRate(rate_hz));
        }
        if !(1..=2).contains(&channels) {
            return Err(Error::FreezerChannels(channels));
        }
        let values = match &self.preset {
            Some(name) => preset::factory(Plugin::Endless, name)?.settings(&[])?,
            None => Values::new(ALL),
        };
        capacity.layers = capacity.layers.max(values.count(LAYERS));
        capacity.length_s = capacity.length_s.max(values.seconds(LENGTH));
        if values.choice::<Play>(PLAY) == Play::Keys {
            capacity.notes = Capacity::FULL.notes;
        }
        let (controls, inbox) = FreezerControls::new(values, capacity);
        let start = || ThreadedAnalysis::new(&controls.0, self.is_offline);
        let worker = capacity.reserve(rate_hz, start)?.map_err(Error::Thread)?;
        let endless = Endless::with_capacity(rate_hz, channels, worker, values, capacity)?;
        Ok((Freezer::new(endless, inbox, channels), controls))
    }
}
