//! A voice of the pool: what it plays, for whom, and how loud.

use super::keyboard::Note;
use super::segments::SegmentPool;
use crate::signal::grid::Grid;
use crate::sustain::STEREO;
use crate::sustain::play::envelope::Envelope;
use crate::sustain::play::formant::Designer;
use crate::sustain::play::sound::Sound;
use crate::sustain::play::velvet::Arena;
use crate::sustain::play::voice::{Voice, Voicing};
use crate::{CHUNK, Chunk};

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
}

impl VoiceState {
    /// Neither released nor giving way.
    pub fn is_held(&self) -> bool {
        !self.envelope.is_falling() && !self.fade.is_falling()
    }

    pub fn gain(&self) -> f32 {
        self.envelope.gain() * self.glide.gain() * self.fade.gain()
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
    chunks: [Chunk; STEREO],
    grid: Grid,
}

impl PooledVoice {
    pub fn new(sample_rate_hz: u32, designer: &Designer) -> Self {
        Self {
            state: None,
            voice: Voice::new(sample_rate_hz, designer),
            chunks: [[0.0; CHUNK]; STEREO],
            grid: Grid::default(),
        }
    }

    pub fn start(&mut self, state: VoiceState, sound: Sound, voicing: &Voicing, seed: u64) {
        self.voice.start(sound, voicing, seed);
        (self.state, self.grid) = (Some(state), Grid::default());
    }

    /// See [`Voice::follow`].
    pub fn follow(&mut self, old: &Self, segments: &SegmentPool, fade_frames: u32) {
        let sound = |pooled: &Self| segments.sound(pooled.state?.buffer);
        if let Some((new_sound, old_sound)) = sound(self).zip(sound(old)) {
            let unplayed = old.grid.frames_left();
            (self.voice).follow(new_sound, (&old.voice, old_sound), unplayed, fade_frames);
        }
    }

    /// Adds the next `frames`, a chunk at most, to the start of `output`.
    pub fn mix(
        &mut self,
        sound: Sound,
        voicing: &Voicing,
        designer: &mut Designer,
        arena: &mut Arena,
        output: &mut [Chunk; STEREO],
        frames: usize,
    ) {
        let Some(state) = &mut self.state else {
            return;
        };
        let mut gains = [state.note.map_or(1.0, |note| note.velocity); CHUNK];
        state.envelope.apply(&mut gains[..frames]);
        state.glide.apply(&mut gains[..frames]);
        state.fade.apply(&mut gains[..frames]);
        self.state
            .take_if(|state| state.envelope.has_ended() || state.fade.has_ended());

        for run in self.grid.cut(0..frames) {
            if run.starts_chunk() {
                self.chunks = self.voice.render(sound, voicing, designer, arena);
                self.chunks[1] = self.chunks[voicing.drive.channel_count - 1];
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
