//! Offline velvet noise: with settings that do not move, the pulses are known far ahead, so long
//! partitions alone will do.

use super::pulses::PulseTrain;
use crate::signal::convolver::{Convolution, Layout, Memory, Path, Spectra, prepare};
use crate::{CHUNK, Chunk};

/// A block is at least this share of the response, unless it would then fall out of the cache.
const MOST_PARTITIONS: usize = 4;
const BLOCK_FRAMES: [usize; 2] = [1_024, 32_768];

/// One pulse train through one response.
pub(crate) struct ConvolvedTrain {
    train: PulseTrain,
    width: f32,
    spectra: Spectra,
    convolution: Convolution,
    memory: Memory,
    /// The first frame of the next chunk of pulses.
    frame: i64,
}

impl ConvolvedTrain {
    /// Measured: from this many overlapping taps on, the transforms cost less.
    pub const BREAK_EVEN_TAPS: f64 = 120.0;

    pub fn new(response: &[f32], train: PulseTrain, width: f32) -> Self {
        let block = (response.len() / MOST_PARTITIONS).next_power_of_two();
        let block = block.clamp(BLOCK_FRAMES[0], BLOCK_FRAMES[1]);
        let layout = Layout::ahead(response.len(), block);
        let convolution = Convolution::new(layout, 1, 1);
        prepare(block);
        let mut convolved = Self {
            train,
            width,
            spectra: Spectra::new(layout, response),
            memory: Memory::new(convolution.memory(), 0),
            convolution,
            frame: -(response.len().next_multiple_of(CHUNK) as i64),
        };
        while convolved.frame < (layout.lead_frames() - CHUNK) as i64 {
            convolved.add(&mut [0.0; CHUNK]);
        }
        convolved
    }

    /// Adds the next chunk.
    pub fn add(&mut self, output: &mut Chunk) {
        let mut pulses = [[0.0; CHUNK]];
        self.train.add_chunk(self.frame, self.width, &mut pulses[0]);
        self.frame += CHUNK as i64;
        let path = Path {
            input: 0,
            output: 0,
            spectra: &self.spectra,
        };
        let output = std::slice::from_mut(output);
        (self.convolution).process(&mut self.memory, &pulses, &[path], output);
    }
}
