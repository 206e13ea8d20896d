//! From an engine's chunks to frames, at any block size.

use velvet_dsp::{CHUNK, Chunk};

use crate::remote::Remote;

/// An [`Ambience`](crate::Ambience) or a [`OneShot`](crate::OneShot), for code that plays either: stereo
/// frames, which end only after [`Remote::stop`].
pub trait Stream: Iterator<Item = [f32; 2]> + Send + Sized + 'static {
    /// The rate that it was built for.
    fn sample_rate_hz(&self) -> u32;

    /// Its controls, for another thread.
    fn remote(&self) -> Remote<Self>;
}

/// A chunk, and how much of it has been given out.
pub(crate) struct Cursor {
    chunks: [Chunk; 2],
    given: usize,
}

impl Cursor {
    pub fn new() -> Self {
        let chunks = [[0.0; CHUNK]; 2];
        Self {
            chunks,
            given: CHUNK,
        }
    }

    #[inline]
    pub fn next(&mut self, render: impl FnOnce() -> Option<[Chunk; 2]>) -> Option<[f32; 2]> {
        if self.given >= CHUNK {
            (self.chunks, self.given) = (render()?, 0);
        }
        self.given += 1;
        Some(self.chunks.each_ref().map(|chunk| chunk[self.given - 1]))
    }
}

/// Fills `samples` with whole frames, and with silence once they have ended.
pub(crate) fn fill(stream: &mut impl Stream, samples: &mut [f32]) {
    let (frames, odd) = samples.as_chunks_mut();
    frames.fill_with(|| stream.next().unwrap_or_default());
    odd.fill(0.0);
}
