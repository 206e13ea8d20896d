//! Starts a voice for each event that is due, and mixes the voices.

use super::context::Context;
use super::schedule::{Cue, Schedule};
use super::voice::{Start, Voice};
use crate::signal::random::child_seed;
use crate::signal::resampler::Resampler;
use crate::texture::fresh::equaliser::{HOP, Hop, Levels};
use crate::texture::fresh::layers::Layers;

/// An event that finds them all busy is left out.
const MOST_VOICES: usize = 12;

pub struct EventPlayer {
    pub schedule: Schedule,
    resampler: Resampler,
    voices: Box<[Option<Voice>]>,
    seed: u64,
}

impl EventPlayer {
    pub fn new() -> Self {
        Self {
            schedule: Schedule::new(0),
            resampler: Resampler::short(),
            voices: vec![None; MOST_VOICES].into(),
            seed: 0,
        }
    }

    pub fn start(&mut self, seed: u64) {
        (self.schedule, self.seed) = (Schedule::new(seed), seed);
        self.voices.fill(None);
    }

    /// Where in the source each event that sounds begins.
    pub fn sounding(&self, layers: &Layers) -> impl Iterator<Item = usize> {
        let voices = self.voices.iter().flatten();
        let started = voices.filter(|voice| voice.has_started());
        started.filter_map(|voice| Some(layers.events.get(voice.event)?.start))
    }

    /// Adds the hop from frame `now` on, over a bed that has `swell_db`.
    pub fn add(&mut self, context: &Context, now: u64, swell_db: &Levels, output: &mut [Hop]) {
        while let Some(cue) = self.schedule.take_due(context.layers, now) {
            self.start_voice(context, cue, now, swell_db);
        }
        for place in &mut self.voices {
            place.take_if(|voice| {
                context.layers.events.get(voice.event).is_none_or(|event| {
                    voice.add(event, &self.resampler, context.channels, output);
                    voice.is_over(event)
                })
            });
        }
    }

    fn start_voice(&mut self, context: &Context, cue: Cue, now: u64, swell_db: &Levels) {
        let Context {
            layers, steering, ..
        } = context;
        let event = layers.events.get(cue.event);
        let Some(event) = event.filter(|event| steering.rate(event) > cue.least_rate) else {
            return;
        };
        // An event over itself would sound doubled, so it waits.
        let mut voices = self.voices.iter().flatten();
        if !event.habits.is_steady && voices.any(|voice| voice.event == cue.event) {
            let onset = cue.onset + (event.clip.frames() + HOP) as u64;
            return self.schedule.push(Cue { onset, ..cue });
        }
        let (bed, rate_hz) = (&layers.bed, layers.sample_rate_hz);
        let band = bed.band(event.centre_hz / rate_hz as f32);
        let rise_db = swell_db[band] - bed.moment(event.onset()).swell_db[band];
        self.seed = child_seed(self.seed, 0);
        let start = Start {
            onset: cue.onset.saturating_sub(now) as usize,
            gain_db: event.habits.following * rise_db + steering.event_gain_db(),
            fresh: steering.fresh,
            seed: self.seed,
        };
        if let Some(place) = self.voices.iter_mut().find(|place| place.is_none()) {
            *place = Some(Voice::new(cue.event, event, rate_hz, start));
        }
    }
}
