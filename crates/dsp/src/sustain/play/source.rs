//! The stream that a voice transposes: at the take's own rate, and at the segment's level.

use super::noise::Noise;
use super::oscillators::Oscillators;
use super::sound::{Drive, Sound};
use super::tracks::TrackPlayer;
use super::velvet::Arena;
use crate::signal::buffer::STEREO;
use crate::signal::ramp::Ramp;
use crate::signal::random::child_seed;
use crate::sustain::analysis::partials::MOST_PARTIALS;
use crate::{CHUNK, Chunk};

/// Motion and Width move over this many chunks.
const SMOOTHING_CHUNKS: f32 = 48.0;

/// Which layers of a sound a source makes. A seamless loop treats the two differently.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Layers {
    All,
    NoiseOnly,
    TonesOnly,
}

/// A sound's noise and its steady partials.
pub(crate) struct Source {
    pub layers: Layers,
    pub noise: Noise,
    pub oscillators: Oscillators,
    pub tracks: TrackPlayer,
    motion: Ramp,
    width: Ramp,
}

impl Source {
    pub fn new(chunk_rate_hz: f32) -> Self {
        let ramp = Ramp::new(1.0, SMOOTHING_CHUNKS, 1.0);
        Self {
            layers: Layers::All,
            noise: Noise::new(),
            oscillators: Oscillators::new(MOST_PARTIALS),
            tracks: TrackPlayer::new(chunk_rate_hz),
            motion: ramp,
            width: ramp,
        }
    }

    pub fn start(&mut self, sound: Sound, drive: &Drive, seed: u64) {
        self.motion.jump(drive.motion_for(sound));
        self.width.jump(drive.width);
        self.oscillators.start(child_seed(seed, 0));
        self.noise.start(sound, drive, seed);
        if let Some(tracks) = sound.tracks() {
            self.tracks.start(tracks, &drive.shaping, seed);
        }
    }

    /// Promises that a source which has just started will keep its `drive`. This allocates.
    pub fn fix(&mut self, sound: Sound, drive: &Drive, seed: u64) {
        if self.layers != Layers::TonesOnly {
            self.noise.fix(sound, drive, self.motion.value(), seed);
        }
    }

    /// How many calls of [`Source::warm_up`] a source that has just started would like.
    pub fn warm_up_chunks(&self, sound: Sound, drive: &Drive) -> usize {
        self.noise.warm_up_chunks(sound, drive, self.motion.value())
    }

    /// Does some of the work that would make the first chunks slow. The samples stay the same.
    pub fn warm_up(&mut self, sound: Sound, drive: &Drive, arena: &mut Arena) {
        self.noise.warm_up(sound, drive, arena);
    }

    /// The next chunk of `drive.channel_count` channels.
    pub fn render(&mut self, sound: Sound, drive: &Drive, arena: &mut Arena) -> [Chunk; STEREO] {
        let motions = glide(&mut self.motion, drive.motion_for(sound));
        let widths = glide(&mut self.width, drive.width);
        let mut chunks = [[0.0; CHUNK]; STEREO];
        let (count, has_noise) = (drive.channel_count, self.layers != Layers::TonesOnly);
        if has_noise {
            (self.noise).add(sound, drive, motions, widths, arena, &mut chunks[..count]);
        }
        let has_tones =
            self.layers != Layers::NoiseOnly && (motions != [1.0; 2] || sound.tracks().is_some());
        let steady = sound.steady().filter(|_| has_tones);
        if let Some(steady) = steady {
            self.oscillators.advance(&steady.tones);
        }
        if let Some(tracks) = sound.tracks() {
            let partials = steady.map(|steady| (&steady.tones, &mut self.oscillators));
            (self.tracks).shape(
                tracks,
                motions[1],
                has_noise.then_some(&mut chunks),
                partials,
                count == STEREO,
            );
        }
        if let Some(steady) = steady {
            let widths = widths.map(|width| sound.capture.recipe.variant.tone_width(width));
            let gains = |channel| motions.map(|motion| steady.tone_gain(channel, motion));
            (self.oscillators).add(&steady.tones, gains, widths, &mut chunks[..count]);
            if let Some(tracks) = sound.tracks() {
                self.tracks.add_banks(tracks, widths, &mut chunks[..count]);
            }
        }
        chunks
    }
}

/// The ramp's values at the two ends of the next chunk.
fn glide(ramp: &mut Ramp, target: f32) -> [f32; 2] {
    ramp.aim(target);
    [ramp.value(), ramp.advance()]
}
