//! The player as a [`Processor`].

use crate::parameter::{Parameter, Values};
use crate::processor::{self, NoteEvent, Processor};
use crate::variation::parameters::{ALL, LOOKAHEAD, SEED};
use crate::variation::{Depths, Draw, Event, Humanizer, Settings};

/// The lookahead, the longest filter and its ringing all fit in this.
const TAIL_S: f32 = 0.25;

/// Follows what a [`One2Many`] does, for a display or a log.
pub trait Observer {
    /// Called within `process`.
    fn note(&mut self, _event: Event) {}
}

impl Observer for () {}

/// One2Many, driven by its [parameters](crate::variation::parameters).
pub struct One2Many<O = ()> {
    /// Is told of every chunk and hit.
    pub observer: O,
    humanizer: Humanizer,
    sample_rate_hz: u32,
    values: Values,
    depths: Option<Depths>,
    seed: u64,
}

impl One2Many {
    /// With more than two channels, even ones count as left and odd ones as right.
    pub fn new(sample_rate_hz: u32, channel_count: usize) -> Self {
        Self::with_observer(sample_rate_hz, channel_count, ())
    }
}

impl<O: Observer> One2Many<O> {
    /// The same as [`One2Many::new`], for those who want to know where the hits are.
    pub fn with_observer(sample_rate_hz: u32, channel_count: usize, observer: O) -> Self {
        Self {
            observer,
            humanizer: Humanizer::new(sample_rate_hz, channel_count),
            sample_rate_hz,
            values: Values::new(ALL),
            depths: None,
            seed: SEED.default as u64,
        }
    }

    /// Starts again in another format, with the same settings. This allocates.
    pub fn set_format(&mut self, sample_rate_hz: u32, channel_count: usize) {
        self.humanizer = Humanizer::new(sample_rate_hz, channel_count);
        self.sample_rate_hz = sample_rate_hz;
    }

    /// Takes up learned bands, or goes back to the plain filter.
    pub fn set_depths(&mut self, depths: Option<Depths>) {
        self.depths = depths;
    }

    /// Any seed, where the parameter ends at 9,999. It holds until the parameter moves.
    pub fn set_seed(&mut self, seed: u64) {
        self.seed = seed;
    }

    /// The parameters, the depths and the seed together.
    pub fn settings(&self) -> Settings {
        let mut settings = Settings::from(&self.values);
        (settings.recipe.depths, settings.seed) = (self.depths, self.seed);
        settings
    }

    /// See [`Humanizer::draw`].
    pub fn draw(&self) -> Option<&Draw> {
        self.humanizer.draw()
    }
}

impl<O: Observer> Processor for One2Many<O> {
    fn values(&self) -> &Values {
        &self.values
    }

    fn set(&mut self, parameter: &Parameter, value: f32) {
        if self.values.set(parameter, value) && parameter.id == SEED.id {
            self.seed = self.values.count(SEED) as u64;
        }
    }

    fn handle(&mut self, event: processor::Event) {
        match event {
            // A note with no velocity is MIDI's other way to end one.
            processor::Event::Note(NoteEvent::NoteOn(_, velocity)) if velocity > 0.0 => {
                self.humanizer.note_on(&self.settings());
            }
            processor::Event::Started => self.humanizer.rewind(),
            _ => {}
        }
    }

    fn process_with_sidechain(&mut self, channels: &mut [&mut [f32]], sidechain: &[&[f32]]) {
        let (settings, report) = (self.settings(), &mut |event| self.observer.note(event));
        (self.humanizer).process(&settings, channels, sidechain, report);
    }

    fn reset(&mut self) {
        self.humanizer.reset();
    }

    fn latency_frames(&self) -> usize {
        Humanizer::latency_frames(self.sample_rate_hz, self.values.is_on(LOOKAHEAD))
    }

    fn tail_frames(&self) -> Option<usize> {
        Some((TAIL_S * self.sample_rate_hz as f32) as usize)
    }
}
