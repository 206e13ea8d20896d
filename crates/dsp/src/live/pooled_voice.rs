//! A voice of the pool: what it plays, for whom, and how loud.

use super::expression::{Expression, Gains};
use super::keyboard::Note;
use super::segments::SegmentPool;
use crate::signal::grid::Grid;
use crate::signal::level::dot;
use crate::sustain::STEREO;
use crate::sustain::play::envelope::Envelope;
use crate::sustain::play::formant::Designer;
use crate::sustain::play::sound::Sound;
use crate::sustain::play::velvet::Arena;
use crate::sustain::play::voice::{Voice, Voicing};
use crate::{CHUNK, Chunk};

/// A voice's level is a mean over about this many chunks.
const LEVEL_CHUNKS: f32 = 64.0;

/// What a voice is asked to play.
pub(super) struct Part<'a> {
    pub sound: Sound<'a>,
    pub voicing: Voicing,
    pub gains: Gains,
}

/// What a voice is doing.
#[derive(Clone, Copy)]
pub(super) struct VoiceState {
    pub buffer: usize,
    /// `None` for a drone.
    pub note: Option<Note>,
    /// Attack and release. A voice that takes over from another carries this on.
    pub envelope: Envelope,
    /// A note's rise on a new capture. A voice that takes over on the same capture carries this on.
    pub glide: Envelope,
    /// Other crossfades, and every fade-out but the release.
    pub fade: Envelope,
    /// Whether Gliss is still on its way to this voice.
    pub is_muted: bool,
}

impl VoiceState {
    /// Neither released nor giving way.
    pub fn is_held(&self) -> bool {
        !self.envelope.is_falling() && !self.fade.is_falling()
    }

    pub fn gain(&self) -> f32 {
        self.envelope.gain() * self.glide.gain() * self.fade.gain()
    }

    /// `None` while it is held.
    pub fn frames_left(&self) -> Option<u32> {
        [self.envelope, self.fade]
            .iter()
            .filter_map(Envelope::frames_left)
            .min()
    }

    pub fn serial(&self) -> Option<u64> {
        self.note.map(|note| note.serial)
    }
}

/// Each voice renders on its own grid of chunks, so it can start on any frame.
pub(super) struct PooledVoice {
    /// `None` while idle.
    pub state: Option<VoiceState>,
    pub voice: Voice,
    expression: Expression,
    chunks: [Chunk; STEREO],
    grid: Grid,
    /// The mean square of its latest chunks, and how many those are.
    power: (f32, f32),
}

impl PooledVoice {
    pub fn new(sample_rate_hz: u32, designer: &Designer) -> Self {
        Self {
            state: None,
            voice: Voice::new(sample_rate_hz, designer),
            expression: Expression::new(sample_rate_hz),
            chunks: [[0.0; CHUNK]; STEREO],
            grid: Grid::default(),
            power: (0.0, 0.0),
        }
    }

    pub fn start(&mut self, state: VoiceState, part: &Part, seed: u64) {
        self.voice.start(part.sound, &part.voicing, seed);
        self.expression.start(part.gains);
        self.power = (0.0, 0.0);
        (self.state, self.grid) = (Some(state), Grid::default());
    }

    /// See [`Voice::carry_on`] and [`Voice::follow`].
    pub fn follow(&mut self, old: &Self, segments: &SegmentPool, fade_frames: u32) -> Option<()> {
        let (state, old_buffer) = (self.state?, old.state?.buffer);
        let (sound, old_sound) = (segments.sound(state.buffer)?, segments.sound(old_buffer)?);
        if segments.recording(state.buffer) == segments.recording(old_buffer) {
            self.voice.carry_on(&old.voice, old_sound);
        }
        // Keys move to another note, or to one at another speed.
        if state.note.is_none() {
            let unplayed = old.grid.frames_left();
            (self.voice).follow(sound, (&old.voice, old_sound), unplayed, fade_frames);
        }
        Some(())
    }

    /// Before its envelopes.
    pub fn power(&self) -> f32 {
        self.power.0
    }

    /// See [`Voice::partial`].
    pub fn partial(&self, sound: Sound, index: usize) -> Option<(f64, f64)> {
        self.voice.partial(sound, index, self.grid.frames_left())
    }

    /// Adds the next `frames`, a chunk at most, to the start of `output`.
    pub fn mix(
        &mut self,
        part: &Part,
        designer: &mut Designer,
        arena: &mut Arena,
        output: &mut [Chunk; STEREO],
        frames: usize,
    ) {
        let Some(state) = &mut self.state else {
            return;
        };
        let mut gains = [state
            .note
            .map_or(f32::from(!state.is_muted), |note| note.velocity);
            CHUNK];
        state.envelope.apply(&mut gains[..frames]);
        state.glide.apply(&mut gains[..frames]);
        state.fade.apply(&mut gains[..frames]);
        self.state
            .take_if(|state| state.envelope.has_ended() || state.fade.has_ended());

        for run in self.grid.cut(0..frames) {
            if run.starts_chunk() {
                self.chunks = self
                    .voice
                    .render(part.sound, &part.voicing, designer, arena);
                self.chunks[1] = self.chunks[part.voicing.drive.channel_count - 1];
                self.expression.process(&mut self.chunks, part.gains);
                let (samples, (mean, count)) = (self.chunks.as_flattened(), &mut self.power);
                *count = LEVEL_CHUNKS.min(*count + 1.0);
                *mean += (dot(samples, samples) / samples.len() as f32 - *mean) / *count;
            }
            for (output, chunk) in output.iter_mut().zip(&self.chunks) {
                let samples = chunk[run.in_chunk()].iter().zip(&gains[run.in_block()]);
                for (sum, (sample, gain)) in output[run.in_block()].iter_mut().zip(samples) {
                    *sum += gain * sample;
                }
            }
        }
    }
}
