//! The stream that a voice transposes: at the take's own rate, and at the segment's level.

use std::f32::consts::FRAC_PI_2;

use super::noise::Noise;
use super::tones::Oscillators;
use super::velvet::{Arena, PulseTrain};
use crate::signal::ramp::Ramp;
use crate::signal::random::child_seed;
use crate::sustain::analysis::model::{Capture, Model, Steady};
use crate::sustain::analysis::segment::Segment;
use crate::sustain::method::DENSITY_HZ;
use crate::sustain::{STEREO, add_ramped};
use crate::{CHUNK, Chunk};

/// Motion and Width move over this many chunks.
const SMOOTHING_CHUNKS: f32 = 48.0;

/// What a voice plays.
#[derive(Clone, Copy)]
pub(crate) struct Sound<'a> {
    pub capture: &'a Capture,
    pub segment: &'a Segment,
}

impl<'a> Sound<'a> {
    pub fn model(self) -> Option<&'a Model> {
        self.capture.model.as_deref()
    }

    /// With the segment at a flat pitch, if the model has one.
    pub fn flattened(self) -> Self {
        let flat = self.model().and_then(|model| model.flattened.as_ref());
        let segment = flat.map_or(self.segment, |flat| &flat.segment);
        Self { segment, ..self }
    }

    pub(super) fn steady(self) -> Option<&'a Steady> {
        self.model()?.steady.as_ref()
    }
}

/// How a source is driven.
#[derive(Clone, Copy)]
pub(crate) struct Drive {
    /// Pulses per second of the source's own time.
    pub density_hz: f32,
    pub width: f32,
    pub motion: f32,
    pub variety: f32,
    pub strays: crate::texture::Strays,
    pub channel_count: usize,
    /// Whether the stream is played above its own pitch.
    pub is_raised: bool,
}

impl Drive {
    pub fn spacing_frames(&self, sound: Sound) -> f64 {
        f64::from(sound.segment.sample_rate_hz())
            / f64::from(self.density_hz.min(*DENSITY_HZ.end()))
    }

    pub(super) fn train(&self, sound: Sound, seed: u64, channel: usize) -> PulseTrain {
        PulseTrain::new(
            seed,
            channel,
            sound.segment.frames(),
            self.spacing_frames(sound),
            self.width,
        )
    }

    /// Until there are partials to hold still, the noise is all there is.
    fn motion_for(&self, sound: Sound) -> f32 {
        if sound.steady().is_some() {
            self.motion
        } else {
            1.0
        }
    }
}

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
    motion: Ramp,
    width: Ramp,
}

impl Source {
    pub fn new() -> Self {
        let ramp = Ramp::new(1.0, SMOOTHING_CHUNKS, 1.0);
        Self {
            layers: Layers::All,
            noise: Noise::new(),
            oscillators: Oscillators::new(),
            motion: ramp,
            width: ramp,
        }
    }

    pub fn start(&mut self, sound: Sound, drive: &Drive, seed: u64) {
        self.motion.jump(drive.motion_for(sound));
        self.width.jump(drive.width);
        self.oscillators.start(child_seed(seed, 0));
        self.noise.start(sound, drive, seed);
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
        let output = &mut chunks[..drive.channel_count];
        if self.layers != Layers::TonesOnly {
            self.noise.add(sound, drive, motions, widths, arena, output);
        }
        if let Some(steady) = sound
            .steady()
            .filter(|_| self.layers != Layers::NoiseOnly && motions != [1.0; 2])
        {
            self.oscillators.advance(&steady.tones);
            // Precise partials keep their image until Width passes half way.
            let widths = match sound.capture.recipe.is_precise {
                true => widths.map(|width| (2.0 * width - 1.0).max(0.0)),
                false => widths,
            };
            for (channel, chunk) in output.iter_mut().enumerate() {
                let gains = motions.map(|motion| steady.tone_gain(channel, motion));
                add_widened(chunk, channel, gains, widths, |is_own| {
                    self.oscillators.sum(&steady.tones, channel, is_own)
                });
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

/// Adds what `read(false)` gives, except that Width turns the right channel over to `read(true)`,
/// a signal like it but uncorrelated. What has no gain is never read.
pub(super) fn add_widened(
    output: &mut Chunk,
    channel: usize,
    gains: [f32; 2],
    widths: [f32; 2],
    mut read: impl FnMut(bool) -> Chunk,
) {
    let widths = if channel == 0 { [0.0; 2] } else { widths };
    for (is_own, shares) in [(false, widths.map(|width| 1.0 - width)), (true, widths)] {
        if shares != [0.0; 2] && gains != [0.0; 2] {
            let equal_power = |share: f32| {
                if share == 1.0 {
                    share
                } else {
                    (FRAC_PI_2 * share).sin()
                }
            };
            add_ramped(
                output,
                &read(is_own),
                [0, 1].map(|end| gains[end] * equal_power(shares[end])),
            );
        }
    }
}
