//! A stretch of a room's paths, by partitioned convolution.

use std::ops::Range;

use crate::room::analysis::paths::{MOST_PATHS, ends};
use crate::room::dimensions::{Chunks, MOST_CHANNELS};
use crate::signal::convolver::{Convolver, Layout, Path, Spectra};

/// A path is played whole, and perhaps also as its bass and its treble.
pub const MOST_BANDS: usize = 3;

pub struct Convolution {
    convolver: Convolver,
    /// Band after band, each with all the paths.
    spectra: Box<[Spectra]>,
    path_count: usize,
}

impl Convolution {
    /// What `layout` covers of `responses`, which are one or more bands of `path_count` paths.
    pub fn new<'a>(
        layout: Layout,
        path_count: usize,
        responses: impl Iterator<Item = &'a [f32]>,
    ) -> Self {
        let spectra: Box<[_]> = responses
            .map(|samples| Spectra::new(layout, samples))
            .collect();
        let channels = path_count.min(MOST_CHANNELS);
        Self {
            convolver: Convolver::new(layout, channels, channels, spectra.len()),
            spectra,
            path_count,
        }
    }

    pub fn clear(&mut self) {
        self.convolver.clear();
    }

    /// Asks `gain` about each band, by its number, and each partition, by its frames.
    pub fn set_gains(&mut self, gain: impl Fn(usize, Range<usize>) -> f32) {
        (self.convolver).set_gains(|path, frames| gain(path / self.path_count, frames));
    }

    /// Takes the chunk that has just passed, and adds the next to `output`.
    pub fn render(&mut self, input: &Chunks, output: &mut Chunks) {
        let path = |index: usize| {
            let [input, output] = ends(index % self.path_count, self.path_count);
            Path {
                input,
                output,
                spectra: &self.spectra[index],
            }
        };
        let mut paths = [path(0); MOST_BANDS * MOST_PATHS];
        let paths = &mut paths[..self.spectra.len()];
        (1..paths.len()).for_each(|index| paths[index] = path(index));
        let channels = self.path_count.min(MOST_CHANNELS);
        (self.convolver).process(&input[..channels], paths, &mut output[..channels]);
    }
}
