//! A voice in the ensemble: what it plays, for whom, and how loud.

use super::keyboard::Note;
use crate::grid::Grid;
use crate::sustain::STEREO;
use crate::sustain::play::envelope::Envelope;
use crate::sustain::play::formant::Designer;
use crate::sustain::play::source::Sound;
use crate::sustain::play::voice::{Voice, Voicing};
use crate::{CHUNK, Chunk};

/// What a part is doing.
#[derive(Clone, Copy)]
pub(super) struct Role {
    pub slot: usize,
    /// `None` for a drone.
    pub note: Option<Note>,
    /// Attack and release. A part that takes over from another carries this on.
    pub envelope: Envelope,
    /// A note's rise on a new capture. A part that takes over on the same capture carries this on.
    pub glide: Envelope,
    /// Other crossfades, and every fade-out but the release.
    pub fade: Envelope,
}

impl Role {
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

/// Each part renders on its own grid of chunks, so it can start on any frame.
pub(super) struct Part {
    /// `None` while idle.
    pub role: Option<Role>,
    pub voice: Voice,
    chunks: [Chunk; STEREO],
    grid: Grid,
}

impl Part {
    pub fn new(sample_rate_hz: u32, designer: &Designer) -> Self {
        Self {
            role: None,
            voice: Voice::new(sample_rate_hz, designer),
            chunks: [[0.0; CHUNK]; STEREO],
            grid: Grid::default(),
        }
    }

    pub fn start(&mut self, role: Role, sound: Sound, voicing: &Voicing, seed: u64) {
        self.voice.start(sound, voicing, seed);
        (self.role, self.grid) = (Some(role), Grid::default());
    }

    /// Adds the next `frames`, a chunk at most, to the start of `output`.
    pub fn mix(
        &mut self,
        sound: Sound,
        voicing: &Voicing,
        designer: &mut Designer,
        output: &mut [Chunk; STEREO],
        frames: usize,
    ) {
        let Some(role) = &mut self.role else {
            return;
        };
        let mut gains = [role.note.map_or(1.0, |note| note.velocity); CHUNK];
        role.envelope.apply(&mut gains[..frames]);
        role.glide.apply(&mut gains[..frames]);
        role.fade.apply(&mut gains[..frames]);
        self.role
            .take_if(|role| role.envelope.has_ended() || role.fade.has_ended());

        for run in self.grid.cut(0..frames) {
            if run.starts_chunk() {
                self.chunks = self.voice.render(sound, voicing, designer);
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
