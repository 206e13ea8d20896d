//! Overlap-save convolution with partitions of one size.
//!
//! While one block of input is gathered, the one before is transformed, multiplied and transformed
//! back, a little with each chunk, and the result of the one before that is played.

use std::ops::Range;

use pulp::Simd;
use pulp::bytemuck::{cast_slice, cast_slice_mut};

use super::gains::Gains;
use super::layout::{Stage, TRANSFORM_COST};
use super::spectra::Spectra;
use super::transform::{Points, Transform};
use crate::{CHUNK, Chunk};

/// A response between one input and one output. Paths share the transforms of their ends.
#[derive(Clone, Copy)]
pub(crate) struct Path<'a> {
    pub input: usize,
    pub output: usize,
    /// Complete, and with the convolver's own layout.
    pub spectra: &'a Spectra,
}

/// How many signals a convolution has.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Shape {
    pub inputs: usize,
    pub outputs: usize,
    /// Two if there are gains, for the two ends of a crossfade.
    pub sums_per_output: usize,
}

impl Stage {
    /// How many blocks after a block of input its result is played. A single chunk needs no
    /// time to spread its work over.
    fn lag(&self) -> usize {
        if self.block == CHUNK { 1 } else { 2 }
    }

    /// Spectra kept for each input, with the one that is being gathered.
    fn slots(&self) -> usize {
        self.first + self.count + 1 - self.lag()
    }

    /// The samples of running state that the stage needs.
    pub(super) fn memory(&self, shape: Shape) -> usize {
        let sums = 2 * shape.outputs * shape.sums_per_output;
        self.block * (shape.inputs * (1 + 2 * self.slots()) + 2 * sums)
    }
}

/// A stage with its running state, for the time of one chunk.
pub(super) struct Running<'a, S: Simd> {
    simd: S,
    stage: Stage,
    shape: Shape,
    gains: Option<&'a mut Gains>,
    /// Vectors in a block.
    length: usize,
    /// The last block's worth of each input.
    recent: &'a mut [S::f32s],
    /// A ring of spectra for each input.
    history: &'a mut [Points<S>],
    /// For even and for odd blocks, the sums of each output.
    sums: &'a mut [Points<S>],
}

impl<'a, S: Simd> Running<'a, S> {
    #[inline(always)]
    pub fn new(
        simd: S,
        stage: Stage,
        shape: Shape,
        memory: &'a mut [f32],
        gains: Option<&'a mut Gains>,
    ) -> Self {
        let length = stage.block / S::F32_LANES;
        let (recent, rest) = memory.split_at_mut(shape.inputs * stage.block);
        let (history, sums) =
            cast_slice_mut(rest).split_at_mut(shape.inputs * stage.slots() * length);
        Self {
            simd,
            stage,
            shape,
            gains,
            length,
            recent: cast_slice_mut(recent),
            history,
            sums,
        }
    }

    /// Takes chunk number `clock` of the inputs, and adds the one after it to the outputs.
    #[inline(always)]
    pub fn process(&mut self, clock: u64, inputs: &[Chunk], paths: &[Path], outputs: &mut [Chunk]) {
        let chunks = self.stage.block / CHUNK;
        let split = |clock: u64| (clock >> chunks.ilog2(), clock as usize & (chunks - 1));
        let slots = self.stage.slots();
        let (block, chunk) = split(clock);
        let slot = (block % slots as u64) as usize;
        self.gather(inputs, slot, chunk);

        let (block, chunk) = split(clock + 1);
        let newest = if chunk == 0 {
            slot
        } else {
            before(slot, 1, slots)
        };
        let parity = block as usize % 2;
        if let Some(gains) = self.gains.as_mut().filter(|_| chunk == 0) {
            gains.advance(parity);
        }
        self.work(paths, newest, parity, chunk);
        self.play(paths, (parity + self.stage.lag() - 1) % 2, chunk, outputs);
    }

    #[inline(always)]
    fn gather(&mut self, inputs: &[Chunk], slot: usize, chunk: usize) {
        let vectors = CHUNK / S::F32_LANES;
        for (index, input) in inputs.iter().enumerate() {
            let spectrum = (index * self.stage.slots() + slot) * self.length;
            let points = &mut self.history[spectrum + chunk * vectors..][..vectors];
            let recent = &mut self.recent[index * self.length + chunk * vectors..][..vectors];
            for ((point, recent), &new) in points.iter_mut().zip(recent).zip(cast_slice(input)) {
                (point[0], point[1], *recent) = (*recent, new, new);
            }
        }
    }

    /// One chunk's share of the work on a block. The shares depend on the shape alone.
    #[inline(always)]
    fn work(&mut self, paths: &[Path], newest: usize, parity: usize, chunk: usize) {
        let (Stage { block, count, .. }, shape) = (self.stage, self.shape);
        let transform = Transform::of(block);
        let (steps, products) = (transform.steps(), transform.parts() * count);
        let transform_cost = TRANSFORM_COST * transform.parts();
        let product_cost = shape.inputs.max(shape.outputs) * products;
        let total = (shape.inputs + shape.outputs) * transform_cost + product_cost;
        let mut share = Share::new(chunk, block / CHUNK, total);

        for input in 0..shape.inputs {
            let spectrum = (input * self.stage.slots() + newest) * self.length;
            let points = &mut self.history[spectrum..][..self.length];
            transform.run::<S, true>(self.simd, points, share.next(steps, transform_cost));
        }
        if paths.is_empty() {
            return;
        }
        let due = share.next(products, product_cost);
        let length = self.length >> transform.parts().ilog2();
        for part in due.start / count..due.end.div_ceil(count) {
            let first = part * count;
            let partitions = due.start.saturating_sub(first)..count.min(due.end - first);
            let part = part * length..(part + 1) * length;
            self.multiply(paths, newest, parity, partitions, part);
        }
        for output in 0..shape.outputs {
            let steps = share.next(steps, transform_cost);
            if is_fed(output, paths) {
                for end in 0..self.ends(parity) {
                    let sum = self.sum(parity, output, end);
                    let points = &mut self.sums[sum..][..self.length];
                    transform.run::<S, false>(self.simd, points, steps.clone());
                }
            }
        }
    }

    /// Adds some `partitions` of each path, times the input that has reached them, to a `part` of the sums.
    #[inline(always)]
    fn multiply(
        &mut self,
        paths: &[Path],
        newest: usize,
        parity: usize,
        partitions: Range<usize>,
        part: Range<usize>,
    ) {
        let (simd, stage, length) = (self.simd, self.stage, self.length);
        let (slots, age) = (stage.slots(), stage.first - stage.lag());
        for (index, path) in paths.iter().enumerate() {
            let spectra: &[Points<S>] = cast_slice(path.spectra.of(&stage));
            let history = &self.history[path.input * slots * length..];
            for end in 0..self.ends(parity) {
                let sum = self.sum(parity, path.output, end);
                let sums = &mut self.sums[sum..][part.clone()];
                if partitions.contains(&0) && !is_fed(path.output, &paths[..index]) {
                    cast_slice_mut(sums).fill(0f32);
                }
                let gains =
                    (self.gains.as_ref()).map(|gains| &gains.ends[end][index * stage.count..]);
                for partition in partitions.clone() {
                    let input =
                        &history[before(newest, age + partition, slots) * length + part.start..];
                    let response = &spectra[partition * length + part.start..];
                    let gain = gains.map_or(1.0, |gains| gains[partition]);
                    if gain == 1.0 {
                        multiply_add::<S, false>(simd, sums, input, response, gain);
                    } else if gain != 0.0 {
                        multiply_add::<S, true>(simd, sums, input, response, gain);
                    }
                }
            }
        }
    }

    #[inline(always)]
    fn play(&self, paths: &[Path], parity: usize, chunk: usize, outputs: &mut [Chunk]) {
        for (index, output) in outputs.iter_mut().enumerate() {
            if !is_fed(index, paths) {
                continue;
            }
            let mut samples = self.result(parity, index, 0, chunk);
            if self.ends(parity) == 2 {
                let (old, step) = (
                    self.result(parity, index, 1, chunk),
                    1.0 / self.stage.block as f32,
                );
                for (frame, (new, old)) in samples.iter_mut().zip(old).enumerate() {
                    *new = old + step * (chunk * CHUNK + frame) as i32 as f32 * (*new - old);
                }
            }
            for (sum, sample) in output.iter_mut().zip(samples) {
                *sum += sample;
            }
        }
    }

    /// A chunk of a finished sum: its imaginary parts, which nothing has wrapped round into.
    #[inline(always)]
    fn result(&self, parity: usize, output: usize, end: usize, chunk: usize) -> Chunk {
        let (mut samples, vectors) = ([0.0; CHUNK], CHUNK / S::F32_LANES);
        let points = &self.sums[self.sum(parity, output, end) + chunk * vectors..][..vectors];
        for (vector, point) in cast_slice_mut(&mut samples).iter_mut().zip(points) {
            *vector = point[1];
        }
        samples
    }

    /// How many sums each output has in a block of this parity.
    #[inline(always)]
    fn ends(&self, parity: usize) -> usize {
        1 + usize::from((self.gains.as_ref()).is_some_and(|gains| gains.is_moving[parity]))
    }

    /// Where a sum starts.
    #[inline(always)]
    fn sum(&self, parity: usize, output: usize, end: usize) -> usize {
        ((2 * end + parity) * self.shape.outputs + output) * self.length
    }
}

/// Deals one chunk's share of a row of jobs, each of which is taken in equal steps.
struct Share {
    /// The share, measured from the start of the next job, in units of cost over `chunks`.
    span: Range<u64>,
    chunks: u64,
}

impl Share {
    #[inline(always)]
    fn new(chunk: usize, chunks: usize, total_cost: usize) -> Self {
        let [chunk, chunks, total] = [chunk, chunks, total_cost].map(|count| count as u64);
        let span = chunk * total..(chunk + 1) * total;
        Self { span, chunks }
    }

    /// Which steps of the next job start within the share.
    #[inline(always)]
    fn next(&mut self, steps: usize, cost: usize) -> Range<usize> {
        let (cost, Range { start, end }) = (cost as u64 * self.chunks, self.span.clone());
        self.span = start.saturating_sub(cost)..end.saturating_sub(cost);
        let step = |at: u64| match at {
            0 => 0,
            _ if at >= cost => steps,
            _ => (at * steps as u64).div_ceil(cost) as usize,
        };
        step(start)..step(end)
    }
}

#[inline(always)]
fn is_fed(output: usize, paths: &[Path]) -> bool {
    paths.iter().any(|path| path.output == output)
}

/// The place `distance` before `slot` in a ring of `slots`.
#[inline(always)]
fn before(slot: usize, distance: usize, slots: usize) -> usize {
    slot + if slot < distance { slots } else { 0 } - distance
}

#[inline(always)]
fn multiply_add<S: Simd, const SCALED: bool>(
    simd: S,
    sums: &mut [Points<S>],
    input: &[Points<S>],
    response: &[Points<S>],
    gain: f32,
) {
    let gain = simd.splat_f32s(gain);
    for ((sum, &[a, b]), &[mut c, mut d]) in sums.iter_mut().zip(input).zip(response) {
        if SCALED {
            (c, d) = (simd.mul_f32s(gain, c), simd.mul_f32s(gain, d));
        }
        *sum = [
            simd.negate_mul_add_e_f32s(b, d, simd.mul_add_e_f32s(a, c, sum[0])),
            simd.mul_add_e_f32s(b, c, simd.mul_add_e_f32s(a, d, sum[1])),
        ];
    }
}
