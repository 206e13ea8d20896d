//! One prepared recording, played in real time.

use std::sync::Arc;

use super::formant::Designer;
use super::sound::Sound;
use super::velvet::Arena;
use super::voice::{Voice, Voicing};
use crate::parameter::Values;
use crate::signal::audio::Frames;
use crate::signal::buffer::STEREO;
use crate::signal::grid::Grid;
use crate::signal::varispeed;
use crate::sustain::analysis::model::Capture;
use crate::sustain::analysis::segment::Segment;
use crate::sustain::parameters::SEED;
use crate::sustain::take::Take;
use crate::{CHUNK, Chunk};

/// Plays a recording without end, in mono or stereo, at full level from the first frame.
///
/// ```
/// use velvet_dsp::sustain::{Player, parameters};
/// use velvet_dsp::parameter::Values;
/// use velvet_dsp::{Audio, level::rms, random::Random};
///
/// let recording = Audio::mono(Random::new(0).noise(24_000), 48_000);
/// let values = Values::new(parameters::ALL);
/// let mut player = Player::new(&recording, values, 48_000);
///
/// // In the audio callback:
/// let (mut left, mut right) = ([0.0; 4_096], [0.0; 4_096]);
/// player.render(values, &mut [&mut left, &mut right]);
/// assert!((rms(&left) - 1.0).abs() < 0.1);
/// ```
pub struct Player {
    capture: Capture,
    segment: Segment,
    voice: Voice,
    designer: Designer,
    arena: Arena,
    chunks: [Chunk; STEREO],
    grid: Grid,
}

impl Player {
    /// Analyses the first two channels of `recording`, which takes time and allocates. The method,
    /// placement, order, shortest event and seed are fixed from here on. A texture that starts with
    /// Fresh at 0, and Intensity and Events at their defaults, ignores those three.
    pub fn new(recording: &impl Frames, values: impl Into<Values>, sample_rate_hz: u32) -> Self {
        varispeed::prepare();
        let values = &values.into();
        let mut capture = Capture::new(Arc::new(Take::new(recording)), values.into(), values);
        capture.model = capture.analyse(&|| false).map(Arc::new);
        let segment = Segment::new(recording, capture.recipe.segment.clone());
        let mut player = Self::idle(capture, segment, sample_rate_hz);
        if !player.capture.recipe.method.is_texture() {
            let frames = player.segment.frames();
            player.arena = Arena::new(1, 1, frames, frames);
            player.voice.source.noise.velvet.make_resident();
        }
        player.start(values, STEREO, values.seed(SEED));
        player
    }

    /// Plays velvet noise by moving taps alone, as the paper does: the same sound, at a cost that
    /// grows with Density and Length. It is the reference for tests and benchmarks.
    pub fn with_direct_taps(mut self) -> Self {
        self.voice.source.noise.velvet.release(&mut self.arena);
        self.arena = Arena::empty();
        self
    }

    pub(crate) fn idle(capture: Capture, segment: Segment, sample_rate_hz: u32) -> Self {
        let designer = Designer::new(sample_rate_hz);
        let voice = Voice::new(sample_rate_hz, &designer);
        Self {
            capture,
            segment,
            voice,
            designer,
            arena: Arena::empty(),
            chunks: [[0.0; CHUNK]; STEREO],
            grid: Grid::default(),
        }
    }

    /// Starts the voice, and returns it with what it plays for any further set-up.
    pub(crate) fn start(
        &mut self,
        values: &Values,
        channel_count: usize,
        seed: u64,
    ) -> (&mut Voice, Sound<'_>) {
        let sound = Sound {
            capture: &self.capture,
            segment: &self.segment,
        };
        self.voice
            .start(sound, &Voicing::new(values, 0.0, channel_count), seed);
        (&mut self.voice, sound)
    }

    /// Fills one or two channels of equal length; give the same number every time. Density, pitch,
    /// width, motion, formant and a texture's controls follow `values` smoothly. Never allocates or waits.
    pub fn render(&mut self, values: impl Into<Values>, output: &mut [impl AsMut<[f32]>]) {
        let voicing = Voicing::new(&values.into(), 0.0, output.len().min(STEREO));
        let sound = Sound {
            capture: &self.capture,
            segment: &self.segment,
        };
        let frames = output
            .iter_mut()
            .map(|channel| channel.as_mut().len())
            .min()
            .unwrap_or(0);
        for run in self.grid.cut(0..frames) {
            if run.starts_chunk() {
                self.chunks =
                    self.voice
                        .render(sound, &voicing, &mut self.designer, &mut self.arena);
            }
            for (channel, chunk) in output.iter_mut().zip(&self.chunks) {
                channel.as_mut()[run.in_block()].copy_from_slice(&chunk[run.in_chunk()]);
            }
        }
    }
}
