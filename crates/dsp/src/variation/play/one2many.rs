//! The player as a [`Processor`].

use super::humanizer::TAIL_MS;
use crate::legacy::variation::settings::ReleasedPatch;
use crate::parameter::{Parameter, Values};
use crate::processor::{self, NoteEvent, Processor};
use crate::variation::parameters::LOOKAHEAD;
use crate::variation::{Depths, Draw, Humanizer, Observer, Octaves, Program, frames_in};

/// One2Many, driven by its [parameters](crate::variation::parameters).
pub struct One2Many<O = ()> {
    /// Is told of every chunk and hit.
    pub observer: O,
    humanizer: Humanizer,
    sample_rate_hz: u32,
    program: Program,
    /// What the released `patch` lends out.
    pub(crate) released: ReleasedPatch,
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
            program: Program::default(),
            released: ReleasedPatch::new(),
        }
    }

    /// Starts again in another format, with the same settings. This allocates.
    pub fn set_format(&mut self, sample_rate_hz: u32, channel_count: usize) {
        self.humanizer = Humanizer::new(sample_rate_hz, channel_count);
        self.sample_rate_hz = sample_rate_hz;
    }

    /// Plays what was learned of each band, or goes back to the plain filter and scatter.
    pub fn set_bands(&mut self, depths: Option<Depths>, scatter: Option<Octaves>) {
        self.set_program(self.program.with_bands(depths, scatter));
    }

    /// Any seed, where the parameter ends at 9,999. It holds until the parameter moves.
    pub fn set_seed(&mut self, seed: u64) {
        self.set_program(self.program.with_seed(seed));
    }

    /// The parameters, the bands and the seed together.
    pub fn program(&self) -> &Program {
        &self.program
    }

    /// Sets them all.
    pub fn set_program(&mut self, program: Program) {
        (self.program, self.released) = (program, ReleasedPatch::new());
    }

    /// See [`Humanizer::draw`].
    pub fn draw(&self) -> Option<&Draw> {
        self.humanizer.draw()
    }

    /// How much later than the latency the mean hit comes. No hit can go out before it has come
    /// in, so wide spreads of timing and pitch are centred late.
    pub fn lateness_frames(&self) -> usize {
        self.humanizer.lateness_frames(&self.program)
    }

    /// Whether the input has been silent for the whole tail, so that processing is skipped.
    pub fn is_resting(&self) -> bool {
        self.humanizer.is_resting()
    }
}

impl<O: Observer> Processor for One2Many<O> {
    fn values(&self) -> &Values {
        &self.program.values
    }

    fn set(&mut self, parameter: &Parameter, value: f32) {
        if self.program.values.set(parameter, value) {
            self.released.take();
        }
    }

    fn handle(&mut self, event: processor::Event) {
        match event {
            // A note with no velocity is MIDI's other way to end one.
            processor::Event::Note(NoteEvent::NoteOn(_, velocity)) if velocity > 0.0 => {
                self.humanizer.strike(&self.program.values);
            }
            processor::Event::Started => self.humanizer.rewind(),
            _ => {}
        }
    }

    fn process_with_sidechain(&mut self, channels: &mut [&mut [f32]], sidechain: &[&[f32]]) {
        (self.humanizer).play(&self.program, channels, sidechain, &mut self.observer);
    }

    fn reset(&mut self) {
        self.humanizer.reset();
    }

    fn latency_frames(&self) -> usize {
        Humanizer::latency_frames(self.sample_rate_hz, self.values().is_on(LOOKAHEAD))
    }

    fn tail_frames(&self) -> Option<usize> {
        Some(frames_in(TAIL_MS, self.sample_rate_hz as f32))
    }
}
