//! The early reflections of one channel, by partitioned convolution with no latency.
//!
//! A room is silent between its direct sound and its first reflection, and the direct sound is the
//! dry signal's part. That gap is as long as the shortest partition, so every block of output
//! depends on finished blocks of input alone.

use std::ops::Range;

use pulp::{Arch, Simd, WithSimd};

use super::blend::Blend;
use crate::spectrum::{Complex32, Transform};
use crate::{CHUNK, Chunk};

/// The gap is no longer than this, unless that is under a chunk.
const GAP_S: f32 = 0.003;

/// The early part ends here, and its bass here: a whole number of blocks at 48 kHz.
pub const EARLY_S: f32 = 0.096;
pub const EARLY_BASS_S: f32 = 0.192;

/// The later partitions are this many times as long as the first ones.
const GROWTH: usize = 4;

/// How many samples at the start of a response are left out.
pub fn gap(sample_rate_hz: u32) -> usize {
    let frames = (GAP_S * sample_rate_hz as f32) as usize;
    1 << frames.max(CHUNK).ilog2()
}

/// Gains may start to change only at multiples of this many samples.
pub fn longest_block(sample_rate_hz: u32) -> usize {
    GROWTH * gap(sample_rate_hz)
}

pub struct Early {
    stages: [Stage; 2],
}

impl Early {
    pub fn new(response: &[f32], sample_rate_hz: u32) -> Self {
        let (short, long) = (gap(sample_rate_hz), longest_block(sample_rate_hz));
        let part = |range: Range<usize>| response.get(range).unwrap_or_default();
        let first = Stage::new(part(short..long.min(response.len())), short);
        Self {
            stages: [first, Stage::new(part(long..response.len()), long)],
        }
    }

    /// The middle of each partition, in samples. Each partition has its own gain.
    pub fn centres(&self) -> impl Iterator<Item = usize> {
        (self.stages.iter())
            .flat_map(|stage| (1..=stage.count).map(|index| index * stage.block + stage.block / 2))
    }

    pub fn clear(&mut self) {
        self.stages.iter_mut().for_each(Stage::clear);
    }

    /// Takes the chunk that has just passed, and returns the next.
    #[inline(always)]
    pub fn render(&mut self, input: &Chunk, gains: &Blend<[f32]>) -> Chunk {
        let [short, long] = &mut self.stages;
        let split = short.count;
        let first = short.render(input, &gains.map(|gains| &gains[..split]));
        let second = long.render(input, &gains.map(|gains| &gains[split..]));
        std::array::from_fn(|frame| first[frame] + second[frame])
    }
}

/// Overlap-save convolution with partitions of one size, the first of them one block late.
struct Stage {
    block: usize,
    count: usize,
    transform: Transform,
    /// The spectrum of each partition.
    response: Box<[Complex32]>,
    /// The spectra of the latest inputs, in a ring that runs from `newest` back in time.
    history: Box<[Complex32]>,
    newest: usize,
    /// The last whole block, then the `filled` samples of the present one.
    input: Box<[f32]>,
    filled: usize,
    output: Box<[f32]>,
}

impl Stage {
    fn new(samples: &[f32], block: usize) -> Self {
        let mut transform = Transform::new(2 * block);
        let count = samples.len().div_ceil(block);
        let scale = 1.0 / transform.size() as f32;
        let mut response = Vec::with_capacity(count * transform.bins.len());
        for partition in samples.chunks(block) {
            response.extend_from_slice(transform.of(partition.iter().map(|x| x * scale)));
        }
        Self {
            block,
            count,
            transform,
            history: vec![Complex32::ZERO; response.len()].into(),
            response: response.into(),
            newest: 0,
            input: vec![0.0; 2 * block].into(),
            filled: 0,
            output: vec![0.0; block].into(),
        }
    }

    fn clear(&mut self) {
        self.history.fill(Complex32::ZERO);
        self.input.fill(0.0);
        self.output.fill(0.0);
        self.filled = 0;
    }

    #[inline(always)]
    fn render(&mut self, input: &Chunk, gains: &Blend<[f32]>) -> &[f32] {
        self.input[self.block + self.filled..][..CHUNK].copy_from_slice(input);
        self.filled = (self.filled + CHUNK) & (self.block - 1);
        if self.filled == 0 && self.count > 0 {
            self.remember_input();
            self.convolve(gains.new);
            (self.output).copy_from_slice(&self.transform.samples[self.block..]);
            if let Some((old, share)) = gains.old {
                self.convolve(old);
                share.crossfade(&self.transform.samples[self.block..], &mut self.output);
            }
        }
        &self.output[self.filled..][..CHUNK]
    }

    fn remember_input(&mut self) {
        self.transform.samples.copy_from_slice(&self.input);
        self.input.copy_within(self.block.., 0);
        self.newest = self.newest.checked_sub(1).unwrap_or(self.count - 1);
        let bins = self.transform.forward();
        self.history[self.newest * bins.len()..][..bins.len()].copy_from_slice(bins);
    }

    /// Leaves the next block in the second half of the transform's samples.
    fn convolve(&mut self, gains: &[f32]) {
        Arch::new().dispatch(SumProducts(self, gains));
        self.transform.inverse();
    }
}

struct SumProducts<'a>(&'a mut Stage, &'a [f32]);

impl WithSimd for SumProducts<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self(stage, gains) = self;
        let bins = &mut stage.transform.bins;
        bins.fill(Complex32::ZERO);
        let size = bins.len();
        let (older, newer) = stage.history.split_at(stage.newest * size);
        let inputs = newer.chunks_exact(size).chain(older.chunks_exact(size));
        let (sums, last_sums) = S::as_mut_simd_c32s(bins);
        for ((input, partition), &gain) in inputs.zip(stage.response.chunks_exact(size)).zip(gains)
        {
            let (input, last_input) = S::as_simd_c32s(input);
            let (partition, last_partition) = S::as_simd_c32s(partition);
            let gains = simd.splat_c32s(Complex32::new(gain, 0.0));
            for ((sum, &a), &b) in sums.iter_mut().zip(input).zip(partition) {
                *sum = simd.mul_add_e_c32s(gains, simd.mul_e_c32s(a, b), *sum);
            }
            for ((sum, a), b) in last_sums.iter_mut().zip(last_input).zip(last_partition) {
                *sum += a * b * gain;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;
    use crate::testing::largest_difference;

    #[test]
    fn the_partitions_match_direct_convolution() {
        for (rate, length) in [(22_050, 100), (48_000, 2_000), (96_000, 2_500)] {
            let response = Random::new(1).noise(length);
            let input = Random::new(2).noise(80 * CHUNK);
            let mut early = Early::new(&response, rate);
            let gains = vec![0.5; early.centres().count()];
            let mut output = vec![0.0; CHUNK];
            for chunk in input.as_chunks().0 {
                output.extend(early.render(chunk, &Blend::steady(&gains[..])));
            }
            let convolve = |n: usize| {
                let lags = gap(rate)..length.min(n + 1);
                lags.map(|lag| 0.5 * response[lag] * input[n - lag]).sum()
            };
            let expected: Vec<f32> = (0..output.len()).map(convolve).collect();
            assert!(largest_difference(&output, &expected) < 1e-3);
        }
    }
}
