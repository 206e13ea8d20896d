//! Gives a hit its own fine structure, and keeps its spectrogram.
//!
//! A velvet-noise filter makes echoes of the sound, which have its partials in other phases. Each
//! 8 ms spectrum is mixed with that of the echoes, and scaled back to its own magnitudes. An attack
//! has no echoes yet, so it passes as it is, whether or not it was detected.

use std::array;
use std::f32::consts::FRAC_PI_2;

use crate::signal::line::{self, Line};
use crate::signal::random::Random;
use crate::signal::spectrum::{Complex32, Transform, hann};
use crate::signal::taps::Tap;
use crate::signal::vector;
use crate::variation::{LOWEST_OCTAVE_HZ, OCTAVES, Octaves, frames_in};
use crate::{CHUNK, Chunk};

/// A frame must fit in the lookahead, and leave some for hits that come early.
const LONGEST_FRAME_MS: f32 = 8.8;
/// The echoes start a frame late, so that no frame holds both an attack and its echo.
const ECHO_SPAN_MS: f32 = 20.0;
const ECHOES: usize = 48;
/// Echoes are raised by 6 dB at most. The dry sound makes up what they then lack.
const LARGEST_ECHO_POWER_GAIN: f32 = 4.0;
/// Scattering what the window leaks from a bass note would make it buzz. In bin k, that leak stays
/// well below this, over k⁶, times the power of the two lowest bins.
const BASS_LEAK: f32 = 30.0;
/// Overlapping frames that are wholly scattered cancel this share of their power.
const OVERLAP_LOSS: f32 = 0.09;
const LEAST_POWER: f32 = 1e-24;

struct Channel {
    echoes: Line,
    /// The sum of the changes that the last two frames make.
    overlap: Box<[f32]>,
    output: Line,
}

/// One frame's bins. The powers have a zero at each end, so that every bin has two neighbours.
struct Bins {
    real: Box<[f32]>,
    imaginary: Box<[f32]>,
    powers: Box<[f32]>,
}

pub(crate) struct Scatter {
    sample_rate_hz: f32,
    /// Its square overlaps to 1.
    window: Box<[f32]>,
    transform: Transform,
    /// For each bin: where it lies among the octaves, its part of the bass leak, and the share of
    /// its power that is scattered.
    places: Box<[f32]>,
    leaks: Box<[f32]>,
    shares: Box<[f32]>,
    is_on: bool,
    taps: [Tap; ECHOES],
    dry: Bins,
    wet: Bins,
    channels: Box<[Channel]>,
}

impl Scatter {
    /// Each [output](Scatter::output) keeps `reach` frames.
    pub fn new(sample_rate_hz: f32, channel_count: usize, reach: usize) -> Self {
        let size = (frames_in(LONGEST_FRAME_MS, sample_rate_hz) / (2 * CHUNK)).max(1) * 2 * CHUNK;
        let bins = || (0..=size / 2).map(|bin| bin as f32);
        let place = |bin: f32| (bin * sample_rate_hz / size as f32 / LOWEST_OCTAVE_HZ).log2();
        let leak = |bin: f32| f32::from(bin >= 2.0) * BASS_LEAK / bin.max(1.0).powi(6);
        let channel = |_| Channel {
            echoes: Line::straight(size),
            overlap: vec![0.0; size].into(),
            output: Line::straight(reach),
        };
        Self {
            sample_rate_hz,
            window: hann(size).iter().map(|x| (FRAC_PI_2 * x).sin()).collect(),
            transform: Transform::new(size),
            places: bins().map(place).collect(),
            leaks: bins().map(leak).collect(),
            shares: bins().map(|_| 0.0).collect(),
            is_on: false,
            taps: [Tap::default(); ECHOES],
            dry: Bins::new(size),
            wet: Bins::new(size),
            channels: (0..channel_count).map(channel).collect(),
        }
    }

    /// How far the newest chunk of an output is behind the present chunk of its input.
    pub fn latency_frames(&self) -> usize {
        self.window.len()
    }

    /// How far the input lines must reach.
    pub fn input_reach(&self) -> usize {
        self.window.len() + CHUNK + frames_in(ECHO_SPAN_MS, self.sample_rate_hz)
    }

    pub fn output(&self, channel: usize) -> &Line {
        &self.channels[channel].output
    }

    pub fn outputs(&self) -> impl Iterator<Item = &Line> {
        self.channels.iter().map(|channel| &channel.output)
    }

    /// Starts with the past of `inputs` in the outputs, unscattered.
    pub fn restart(&mut self, inputs: &[Line]) {
        let unsent = self.latency_frames() - CHUNK;
        for (channel, input) in self.channels.iter_mut().zip(inputs) {
            channel.echoes.clear();
            channel.overlap.fill(0.0);
            channel.output.clear();
            let sent = &input.past()[..input.past().len() - unsent];
            (sent.as_rchunks().1.iter()).for_each(|chunk| channel.output.push(chunk));
        }
    }

    /// Sets the share of each octave's power that is scattered.
    pub fn set_shares(&mut self, octaves: &Octaves) {
        self.is_on = *octaves != [0.0; OCTAVES];
        for (share, place) in self.shares.iter_mut().zip(&self.places).skip(1) {
            let place = place.clamp(0.0, (OCTAVES - 1) as f32);
            let below = (place as usize).min(OCTAVES - 2);
            let step = octaves[below + 1] - octaves[below];
            *share = octaves[below] + (place - below as f32) * step;
        }
    }

    /// Draws new echoes. They give only phases, so they can change at once with no click.
    pub fn reseed(&mut self, seed: u64) {
        let mut random = Random::new(seed);
        self.taps = array::from_fn(|echo| {
            let delay_ms = ECHO_SPAN_MS * (echo as f32 + random.unit()) / ECHOES as f32;
            let delay = CHUNK + self.window.len() + frames_in(delay_ms, self.sample_rate_hz);
            line::tap(delay, random.sign() / (ECHOES as f32).sqrt())
        });
    }

    /// Takes in the chunk that `inputs` have just passed, which is the stream's `index`th.
    pub fn advance(&mut self, inputs: &[Line], index: u64) {
        let size = self.window.len();
        let hop = size / 2;
        let start = (index % (hop / CHUNK) as u64) as usize * CHUNK;
        for (number, input) in inputs.iter().enumerate() {
            let Channel {
                echoes, overlap, ..
            } = &mut self.channels[number];
            let mut echo = [0.0; CHUNK];
            if self.is_on {
                input.sum(&self.taps, &mut echo);
            }
            echoes.push(&echo);
            if start == 0 {
                overlap.copy_within(hop.., 0);
                overlap[hop..].fill(0.0);
                if self.is_on {
                    let frame = &input.past()[input.past().len() - size..];
                    vector::run_loops(
                        #[inline(always)]
                        || self.add_frame(frame, number),
                    );
                }
            }
            let Channel {
                overlap, output, ..
            } = &mut self.channels[number];
            let (dry, change) = (input.read(size), &overlap[start..][..CHUNK]);
            let chunk: Chunk = array::from_fn(|frame| dry[frame] + change[frame]);
            output.push(&chunk);
        }
    }

    /// Scatters a whole sound, through one channel, with no delay. This allocates.
    pub fn run(&mut self, samples: &[f32], seed: u64) -> Vec<f32> {
        let (mut inputs, unsent) = (
            [Line::straight(self.input_reach())],
            self.latency_frames() - CHUNK,
        );
        self.restart(&inputs);
        self.reseed(seed);
        let mut output = [samples, &vec![0.0; unsent + CHUNK]].concat();
        for (index, chunk) in (0..).zip(output.as_chunks_mut().0) {
            inputs[0].push(chunk);
            self.advance(&inputs, index);
            *chunk = *self.output(0).read(CHUNK);
        }
        output[unsent..][..samples.len()].into()
    }

    #[inline(always)]
    fn add_frame(&mut self, frame: &[f32], channel: usize) {
        let (channel, window) = (&mut self.channels[channel], &*self.window);
        self.dry.analyse(frame, window, &mut self.transform);
        (self.wet).analyse(channel.echoes.past(), window, &mut self.transform);
        let count = self.shares.len();
        let (shares, leaks) = (&self.shares[..count], &self.leaks[..count]);
        let (dry_real, dry_imaginary, dry_powers) = self.dry.parts(count);
        let (real, imaginary, powers) = self.wet.parts(count);

        // The transform's samples are free until its inverse.
        let mixed_powers = &mut self.transform.samples[..count + 2];
        (mixed_powers[0], mixed_powers[count + 1]) = (0.0, 0.0);
        let bass = dry_powers[1] + dry_powers[2];
        for bin in 0..count {
            let (dry, wet) = (near(dry_powers, bin), near(powers, bin));
            let own = dry_powers[bin + 1];
            let clear = own / (own + bass * leaks[bin] + LEAST_POWER);
            let wet_gain = shares[bin] * clear * clear * (dry / wet).min(LARGEST_ECHO_POWER_GAIN);
            let share = wet_gain * (wet - LEAST_POWER) / dry;
            let (dry_gain, wet_gain) = ((1.0 - share).abs().sqrt(), wet_gain.sqrt());
            real[bin] = dry_gain * dry_real[bin] + wet_gain * real[bin];
            imaginary[bin] = dry_gain * dry_imaginary[bin] + wet_gain * imaginary[bin];
            let power = real[bin] * real[bin] + imaginary[bin] * imaginary[bin];
            mixed_powers[bin + 1] = power * (1.0 - OVERLAP_LOSS * share);
        }
        let changes = &mut self.transform.bins[..count];
        for bin in 0..count {
            let gain = (near(dry_powers, bin) / near(mixed_powers, bin)).sqrt();
            changes[bin] = Complex32::new(
                gain * real[bin] - dry_real[bin],
                gain * imaginary[bin] - dry_imaginary[bin],
            );
        }
        let scale = 1.0 / window.len() as f32;
        let changes = self.transform.inverse().iter().zip(window);
        for (sum, (change, weight)) in channel.overlap.iter_mut().zip(changes) {
            *sum += scale * weight * change;
        }
    }
}

/// The power of a bin and its neighbours. Matching single bins would undo much of the scatter.
#[inline(always)]
fn near(powers: &[f32], bin: usize) -> f32 {
    powers[bin + 1] + 0.5 * (powers[bin] + powers[bin + 2]) + LEAST_POWER
}

impl Bins {
    fn new(size: usize) -> Self {
        let zeros = |count| vec![0.0; count].into();
        Self {
            real: zeros(size / 2 + 1),
            imaginary: zeros(size / 2 + 1),
            powers: zeros(size / 2 + 3),
        }
    }

    /// Slices of known length, which lets the loops over them vectorise.
    #[inline(always)]
    fn parts(&mut self, count: usize) -> (&mut [f32], &mut [f32], &mut [f32]) {
        let (real, imaginary) = (&mut self.real[..count], &mut self.imaginary[..count]);
        (real, imaginary, &mut self.powers[..count + 2])
    }

    #[inline(always)]
    fn analyse(&mut self, frame: &[f32], window: &[f32], transform: &mut Transform) {
        for (slot, (sample, weight)) in transform.samples.iter_mut().zip(frame.iter().zip(window)) {
            *slot = sample * weight;
        }
        let bins = transform.forward();
        let (real, imaginary, powers) = self.parts(bins.len());
        for (index, bin) in bins.iter().enumerate() {
            (real[index], imaginary[index]) = (bin.re, bin.im);
            powers[index + 1] = bin.norm_sqr();
        }
    }
}
