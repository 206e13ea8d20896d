//! Carries the tail on past the end of its delay line, so that a longer decay needs no more memory.
//!
//! What leaves the line is filtered to the level that the decay has reached, diffused, and added
//! back in the middle. The filter is a pyramid of [1 2 1] smoothers, each twice as wide as the
//! last. The differences between their responses are never negative and sum to one, so the gain
//! cannot exceed the largest band's at any frequency, and the loop is stable at every setting.

use super::allpass::{Cascade, prime_delay};
use super::blend::Blend;
use crate::CHUNK;
use crate::room::dimensions::flushed;
use crate::signal::line::Line;

/// Enough smoothers for a sample rate of 768 kHz.
const MOST_LEVELS: usize = 12;

/// The last smoother passes what lies below about this frequency.
const LOWEST_SPLIT_HZ: f32 = 150.0;

/// After k smoothers the gain is a half at this share of the sample rate, over 2 to the k.
const HALF_GAIN: f32 = 0.443;

/// Allpass delays that make each round of the loop unlike the last. Each leaves 0.62 of the likeness
/// that is heard as a flutter echo.
const DIFFUSER_S: [f32; 5] = [0.0113, 0.0171, 0.0031, 0.0053, 0.0079];
/// The basic fit is made with only this many of them.
const BASIC_DIFFUSERS: usize = 2;

/// The weight of the signal after 0, 1, 2… smoothers.
pub type Weights = [f32; MOST_LEVELS + 1];

pub struct Feedback {
    /// The past input of each smoother; the one at index k has its taps 2 to the k apart.
    smoothers: Box<[Box<[f32]>]>,
    diffuser: Cascade,
    /// The delays at which the signal leaves and joins the line.
    leave: usize,
    rejoin: usize,
}

fn levels(sample_rate_hz: u32) -> usize {
    let octaves = (HALF_GAIN * sample_rate_hz as f32 / LOWEST_SPLIT_HZ).log2();
    (octaves.ceil() as usize).min(MOST_LEVELS)
}

/// The weights that come close to `gain_at` each frequency in hertz.
pub fn weights(sample_rate_hz: u32, gain_at: impl Fn(f32) -> f32) -> Weights {
    let (mut weights, mut gain_above) = (Weights::default(), 0.0);
    for (level, weight) in weights[..=levels(sample_rate_hz)].iter_mut().enumerate() {
        let gain = gain_at(HALF_GAIN * sample_rate_hz as f32 / (level as f32 + 0.5).exp2());
        *weight = gain - gain_above;
        gain_above = gain;
    }
    weights
}

impl Feedback {
    /// What would reach the delay `end` comes back at `rejoin`, a whole number of chunks.
    pub fn new(rejoin: usize, end: usize, is_basic: bool, sample_rate_hz: u32) -> Self {
        let diffuser = DIFFUSER_S.map(|delay_s| prime_delay(delay_s, sample_rate_hz));
        let diffuser = if is_basic {
            &diffuser[..BASIC_DIFFUSERS]
        } else {
            &diffuser
        };
        Self {
            smoothers: (0..levels(sample_rate_hz))
                .map(|level| vec![0.0; (2 << level) + CHUNK].into())
                .collect(),
            diffuser: Cascade::new(diffuser),
            leave: end - diffuser.iter().sum::<usize>(),
            rejoin,
        }
    }

    pub fn clear(&mut self) {
        self.smoothers.iter_mut().for_each(|past| past.fill(0.0));
        self.diffuser.clear();
    }

    #[inline(always)]
    pub fn process(&mut self, weights: &Blend<Weights>, line: &mut Line) {
        let mut sum = [0.0; CHUNK];
        for (level, past) in self.smoothers.iter_mut().enumerate().rev() {
            let spacing = 1 << level;
            // Read early by the delay of the smoothers still to come, so that all levels line up.
            let input = line.read(self.leave + 1 - 2 * spacing);
            weights.ramp(|all| all[level + 1]).add(input, &mut sum);
            past.copy_within(CHUNK.., 0);
            past[2 * spacing..][..CHUNK].copy_from_slice(&sum);
            let (oldest, middle) = (&past[..CHUNK], &past[spacing..][..CHUNK]);
            for n in 0..CHUNK {
                sum[n] = 0.25 * (oldest[n] + sum[n]) + 0.5 * middle[n];
            }
        }
        (weights.ramp(|all| all[0])).add(line.read(self.leave), &mut sum);
        self.diffuser.process(&mut sum);
        (sum.iter_mut().zip(line.read(self.rejoin))).for_each(|(sum, passing)| *sum += passing);
        line.replace(self.rejoin, &flushed(&sum));
    }
}
