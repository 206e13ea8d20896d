//! What analysis makes of a source. Positions count from the start of the model's span.

use std::ops::Range;

use super::bands::Bands;
use super::clip::Clip;
use super::equaliser::{BANDS, HOP, Levels, SIZE};
use crate::signal::spectrum::Complex32;
use crate::texture::splice::Cut;

/// The bed's quick movement is followed in this many groups of bands.
pub const GROUPS: usize = 4;
pub const MOST_PARTIALS: usize = 48;
/// How many others can stand in for an event.
pub const MOST_KIN: usize = 6;
/// An event's onset lies no further into its clip.
pub const LONGEST_LEAD_S: f32 = 0.15;

/// A source in parts that can each be made anew.
#[derive(Clone, Debug)]
pub struct Layers {
    pub sample_rate_hz: u32,
    pub bed: Bed,
    pub hum: Hum,
    /// In order of onset.
    pub events: Vec<Event>,
    /// Whether the bed or some events have a beat, so that the score must hold its tempo.
    pub keeps_time: bool,
    /// The bands around steady events. While those play, the bed there keeps time with them, so
    /// that their faint tails stay on the beat.
    pub accompanying: [bool; BANDS],
}

/// What is left without the events and the hum.
#[derive(Clone, Debug)]
pub struct Bed {
    /// With the swell taken out.
    pub flat: Clip,
    pub bands: Bands<BANDS>,
    /// One for every [`HOP`] frames. Never empty.
    pub moments: Vec<Moment>,
    /// The quick movement of each group's amplitude at each moment, around 0.
    pub pulses: Vec<[f32; GROUPS]>,
    /// The calmest and the busiest that the source gets.
    pub extremes: [Moment; 2],
    /// The bands that have a beat. They follow the score frame for frame, and not in grains.
    pub beating: [bool; BANDS],
}

impl Bed {
    /// The band of a frequency in cycles per frame.
    pub fn band(&self, frequency: f32) -> usize {
        let bin = (frequency * SIZE as f32) as usize;
        self.bands
            .centres
            .partition_point(|&centre| centre < bin)
            .min(BANDS - 1)
    }

    /// The largest sample around `frames`, if an event was taken from there.
    pub fn peak(&self, frames: Range<usize>) -> Option<f32> {
        let moments = frames.step_by(HOP).map(|frame| self.moment(frame));
        let is_masked = moments.clone().any(|moment| moment.masked > 0.0);
        is_masked.then(|| moments.map(|moment| moment.peak).fold(0.0, f32::max))
    }

    pub fn moment(&self, frame: usize) -> &Moment {
        &self.moments[((frame + HOP / 2) / HOP).min(self.moments.len() - 1)]
    }
}

/// What the bed is like at one time, relative to its mean.
#[derive(Clone, Copy, Debug, Default)]
pub struct Moment {
    pub swell_db: Levels,
    /// How deep the quick movement is: high for drops and pulses, low for hiss.
    pub roughness_db: [f32; GROUPS],
    /// The share of the bands from which an event was taken, and which keep a trace of it.
    pub masked: f32,
    /// The largest sample, for display.
    pub peak: f32,
}

/// The steady partials of the bed, which grains would chop out of phase.
#[derive(Clone, Debug, Default)]
pub struct Hum {
    /// Frames from one point of a track to the next.
    pub hop: usize,
    pub partials: Vec<Partial>,
}

#[derive(Clone, Debug)]
pub struct Partial {
    /// Level and phase in each channel.
    pub image: Vec<Complex32>,
    /// Amplitude, and radians per frame. Never empty.
    pub track: Vec<[f32; 2]>,
}

/// A sound that stands out from the bed: a drop, a tick, a word or a whole phrase.
#[derive(Clone, Debug)]
pub struct Event {
    pub clip: Clip,
    /// Where the clip starts in the source.
    pub start: usize,
    /// Frames from there to its onset.
    pub lead: usize,
    pub energy_db: f32,
    /// The middle of its spectrum.
    pub centre_hz: f32,
    /// Jumps within the clip that skip or repeat a syllable, in order of `from`.
    pub joins: Vec<Cut>,
    pub habits: Habits,
}

impl Event {
    pub fn onset(&self) -> usize {
        self.start + self.lead
    }

    pub fn reach(&self) -> Range<usize> {
        self.start..self.start + self.clip.frames()
    }
}

/// What an event's kind of sound does in the source.
#[derive(Clone, Debug, Default)]
pub struct Habits {
    /// Events that can take its place, as it can theirs.
    pub kin: Vec<u32>,
    /// How far its pitch, level and left-right balance may move either way.
    pub semitones: f32,
    pub level_db: f32,
    pub balance_db: f32,
    /// The share of a change in the swell that its level follows: a splash goes with its wave.
    pub following: f32,
    /// The usual time to the next of its kind.
    pub gap_s: f32,
    /// Whether its kind comes at even times.
    pub is_steady: bool,
    /// From 0 for the least striking event of the source to 1 for the most.
    pub rank: f32,
    /// Whether it is unlike the rest of the source.
    pub is_stray: bool,
    /// The share of its turns that it takes: 1, except for a one-off.
    pub chance: f32,
}
