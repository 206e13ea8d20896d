//! The moving taps' output by FFT convolution, which is cheaper offline at high density.

use super::pulses::PulseTrain;
use crate::spectrum::{Complex32, Transform, fast_size};
use crate::{CHUNK, Chunk};

/// Transform size over filter length. Larger wastes less on overlap, but falls out of the cache.
const SIZE_FACTOR: usize = 4;
/// Measured: from this many overlapping taps on, the transforms cost less.
pub(crate) const BREAK_EVEN_TAPS: f64 = 200.0;

/// Overlap-add convolution of one pulse train with one filter.
pub(crate) struct Convolver {
    train: PulseTrain,
    width: f32,
    transform: Transform,
    response: Vec<Complex32>,
    /// What earlier blocks add to later ones; as long as the filter, rounded up to whole chunks.
    tail: Vec<f32>,
    /// The frame at which the next block starts.
    next_block: i64,
    /// Where the next chunk starts in the transform's samples.
    read: usize,
}

impl Convolver {
    pub fn new(filter: &[f32], train: PulseTrain, width: f32) -> Self {
        let overlap = filter.len().next_multiple_of(CHUNK).max(32 * CHUNK);
        let mut transform = Transform::new(fast_size(SIZE_FACTOR * overlap));
        let scale = 1.0 / transform.size() as f32;
        let response = transform.of(filter.iter().map(|x| x * scale)).to_vec();
        let tail = vec![0.0; overlap];
        // The first block starts early, to take in the pulses that still sound at frame 0.
        let next_block = -(overlap as i64);
        let mut convolver = Self {
            train,
            width,
            transform,
            response,
            tail,
            next_block,
            read: 0,
        };
        convolver.convolve_block();
        convolver.read = overlap;
        convolver
    }

    pub fn next_chunk(&mut self) -> Chunk {
        if self.read == self.block_frames() {
            self.convolve_block();
        }
        let mut chunk = [0.0; CHUNK];
        chunk.copy_from_slice(&self.transform.samples[self.read..][..CHUNK]);
        self.read += CHUNK;
        chunk
    }

    fn block_frames(&self) -> usize {
        self.transform.size() - self.tail.len()
    }

    fn convolve_block(&mut self) {
        let (start, frames) = (self.next_block, self.block_frames());
        (self.next_block, self.read) = (start + frames as i64, 0);
        let noise = &mut self.transform.samples;
        noise.fill(0.0);
        self.train
            .run_until(self.next_block, self.width, |frame, weight| {
                if let Ok(at) = usize::try_from(frame - start) {
                    noise[at] += weight;
                }
            });
        for (bin, response) in self.transform.forward().iter_mut().zip(&self.response) {
            *bin *= response;
        }
        let (block, tail) = self.transform.inverse().split_at_mut(frames);
        block
            .iter_mut()
            .zip(&self.tail)
            .for_each(|(sample, earlier)| *sample += earlier);
        self.tail.copy_from_slice(tail);
    }
}
