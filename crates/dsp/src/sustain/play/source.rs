//! The stream that a voice transposes: at the take's own rate, and at the segment's level.

use std::f32::consts::FRAC_PI_2;

use super::convolver::Convolver;
use super::looper::Looper;
use super::pulses::PulseTrain;
use super::tones::Oscillators;
use super::velvet::MovingTaps;
use crate::ramp::Ramp;
use crate::random::child_seed;
use crate::sustain::analysis::model::{Capture, Model, Steady};
use crate::sustain::analysis::segment::Segment;
use crate::sustain::settings::{DENSITY_HZ, Method};
use crate::sustain::{STEREO, add_ramped};
use crate::{CHUNK, Chunk, texture};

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

    fn steady(self) -> Option<&'a Steady> {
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
    pub channel_count: usize,
    /// Whether the stream is played above its own pitch.
    pub is_raised: bool,
}

impl Drive {
    pub fn spacing_frames(&self, sound: Sound) -> f64 {
        f64::from(sound.segment.sample_rate_hz())
            / f64::from(self.density_hz.min(*DENSITY_HZ.end()))
    }

    fn train(&self, sound: Sound, seed: u64, channel: usize) -> PulseTrain {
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

enum Noise {
    Taps,
    /// Offline only: the same samples as `Taps`, for settings that do not move.
    Convolved(Vec<Convolver>),
    Looped(Looper),
    Texture,
}

/// The state of every method, of which one is in use, so that starting never allocates.
pub(crate) struct Source {
    pub layers: Layers,
    noise: Noise,
    taps: [MovingTaps; STEREO],
    oscillators: Oscillators,
    texture: texture::Player,
    motion: Ramp,
    width: Ramp,
}

impl Source {
    pub fn new() -> Self {
        let ramp = Ramp::new(1.0, SMOOTHING_CHUNKS, 1.0);
        Self {
            layers: Layers::All,
            noise: Noise::Taps,
            taps: [(); STEREO].map(|()| MovingTaps::new()),
            oscillators: Oscillators::new(),
            texture: texture::Player::new(),
            motion: ramp,
            width: ramp,
        }
    }

    /// Starts with the best that `sound` offers: velvet noise stands in for a missing prerender.
    pub fn start(&mut self, sound: Sound, drive: &Drive, seed: u64) {
        self.motion.jump(drive.motion_for(sound));
        self.width.jump(drive.width);
        self.oscillators.start(child_seed(seed, 0));
        self.noise = if sound.capture.recipe.method.is_texture() {
            self.texture.start(seed, 0);
            Noise::Texture
        } else if let Some(loops) = sound.model().and_then(|model| model.loops.as_ref()) {
            Noise::Looped(Looper::new(seed, loops[0].len()))
        } else {
            for (channel, taps) in self.taps.iter_mut().enumerate() {
                taps.start(drive.train(sound, seed, channel));
            }
            Noise::Taps
        };
    }

    /// Swaps the taps of a source that has just started for FFT convolution. This allocates.
    pub fn convolve(&mut self, sound: Sound, drive: &Drive, seed: u64) {
        let motion = self.motion.value();
        let convolver = |channel| {
            let residual = sound
                .steady()
                .map_or(sound.segment, |steady| &steady.residual);
            let pairs = sound
                .segment
                .samples(channel)
                .iter()
                .zip(residual.samples(channel));
            let gain = sound.segment.gain(channel);
            let filter: Vec<f32> = pairs
                .map(|(full, rest)| gain * (motion * full + (1.0 - motion) * rest))
                .collect();
            Convolver::new(&filter, drive.train(sound, seed, channel), drive.width)
        };
        if matches!(self.noise, Noise::Taps) {
            self.noise = Noise::Convolved((0..drive.channel_count).map(convolver).collect());
        }
    }

    /// The next chunk of `drive.channel_count` channels.
    pub fn render(&mut self, sound: Sound, drive: &Drive) -> [Chunk; STEREO] {
        let motions = glide(&mut self.motion, drive.motion_for(sound));
        let widths = glide(&mut self.width, drive.width);
        let mut chunks = [[0.0; CHUNK]; STEREO];
        let output = &mut chunks[..drive.channel_count];
        if self.layers != Layers::TonesOnly {
            self.add_noise(sound, drive, motions, widths, output);
        }
        if let Some(steady) = sound
            .steady()
            .filter(|_| self.layers != Layers::NoiseOnly && motions != [1.0; 2])
        {
            self.oscillators.advance(&steady.tones);
            for (channel, chunk) in output.iter_mut().enumerate() {
                let gains = motions.map(|motion| steady.tone_gain(channel, motion));
                add_widened(chunk, channel, gains, widths, |is_own| {
                    self.oscillators.sum(&steady.tones, channel, is_own)
                });
            }
        }
        chunks
    }

    fn add_noise(
        &mut self,
        sound: Sound,
        drive: &Drive,
        motions: [f32; 2],
        widths: [f32; 2],
        output: &mut [Chunk],
    ) {
        let (model, steady) = (sound.model(), sound.steady());
        let stillness = motions.map(|motion| 1.0 - motion);
        match &mut self.noise {
            Noise::Taps => {
                let tables = [
                    (Some(sound.segment), motions),
                    (steady.map(|steady| &steady.residual), stillness),
                ];
                for (channel, (chunk, taps)) in output.iter_mut().zip(&mut self.taps).enumerate() {
                    taps.advance(
                        sound.segment.frames(),
                        drive.spacing_frames(sound),
                        drive.width,
                    );
                    for (segment, gains) in tables {
                        if let Some(segment) = segment.filter(|_| gains != [0.0; 2]) {
                            let gains = gains.map(|gain| gain * segment.gain(channel));
                            add_ramped(chunk, &taps.sum(segment.padded(channel)), gains);
                        }
                    }
                }
            }
            Noise::Convolved(convolvers) => {
                output
                    .iter_mut()
                    .zip(convolvers)
                    .for_each(|(chunk, convolver)| *chunk = convolver.next_chunk());
            }
            Noise::Looped(looper) => {
                // Played faster, an IFFT loop would come round soon enough to be heard.
                looper.advance(sound.capture.recipe.method == Method::Lp || drive.is_raised);
                let full = model.and_then(|model| model.loops.as_ref());
                let residual = steady.and_then(|steady| steady.residual_loops.as_ref());
                for (loops, gains) in [(full, motions), (residual, stillness)] {
                    let Some(loops) = loops else { continue };
                    for (channel, (chunk, noise)) in
                        output.iter_mut().zip(loops.iter().cycle()).enumerate()
                    {
                        let read = |is_own| {
                            if is_own {
                                looper.backwards(noise)
                            } else {
                                looper.forwards(noise)
                            }
                        };
                        add_widened(chunk, channel, gains, widths, read);
                    }
                }
            }
            Noise::Texture => {
                let Capture { take, recipe, .. } = sound.capture;
                self.texture.render(
                    &**take,
                    recipe.region(),
                    model.and_then(Model::texture),
                    drive.variety,
                    output,
                );
            }
        }
    }

    /// Frames of the take that are being read: at most `most` of the taps, or a texture's place.
    pub fn places(&self, sound: Sound, most: usize, mut each: impl FnMut(usize)) {
        match self.noise {
            Noise::Taps => self.taps[0]
                .sample_places(most)
                .for_each(|place| each(sound.capture.recipe.region.start + place)),
            Noise::Texture => each(self.texture.position()),
            Noise::Convolved(_) | Noise::Looped(_) => {}
        }
    }
}

/// The ramp's values at the two ends of the next chunk.
fn glide(ramp: &mut Ramp, target: f32) -> [f32; 2] {
    ramp.aim(target);
    [ramp.value(), ramp.advance()]
}

/// Adds what `read(false)` gives, except that Width turns the right channel over to `read(true)`,
/// a signal like it but uncorrelated. What has no gain is never read.
fn add_widened(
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
