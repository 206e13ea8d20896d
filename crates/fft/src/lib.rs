//! The FFT plans that `velvet-dsp` uses.
//!
//! `rustfft` is generic, so whichever crate plans a transform compiles all of its kernels, which
//! takes about a minute. Behind these plain functions that happens once, and not at every edit.

use std::sync::Arc;

pub use realfft::num_complex;
use realfft::{ComplexToReal, FftNum, RealFftPlanner, RealToComplex};
use rubato::audioadapter_buffers::direct::SequentialSliceOfVecs;
use rubato::{Fft, FixedSync, Resampler};

/// A real transform of one size, in both directions.
pub struct Plan<T> {
    /// Samples to bins.
    pub forward: Arc<dyn RealToComplex<T>>,
    /// Bins to samples, unscaled.
    pub inverse: Arc<dyn ComplexToReal<T>>,
}

/// A number type that can be transformed: `f32` or `f64`.
pub trait Real: FftNum {
    /// Plans transforms of `size` samples.
    fn plan(size: usize) -> Plan<Self>;
}

impl Real for f32 {
    #[inline(never)]
    fn plan(size: usize) -> Plan<Self> {
        plan(size)
    }
}

impl Real for f64 {
    #[inline(never)]
    fn plan(size: usize) -> Plan<Self> {
        plan(size)
    }
}

fn plan<T: FftNum>(size: usize) -> Plan<T> {
    let mut planner = RealFftPlanner::new();
    Plan {
        forward: planner.plan_fft_forward(size),
        inverse: planner.plan_fft_inverse(size),
    }
}

/// `channels` at another rate, interleaved, with no added delay. `None` if there are no channels,
/// one is shorter than the first, or a rate is 0.
#[inline(never)]
pub fn resample(channels: &[Vec<f32>], from_hz: u32, to_hz: u32) -> Option<Vec<f32>> {
    const CHUNK_FRAMES: usize = 1_024;
    let (count, frames) = (channels.len(), channels.first()?.len());
    let input = SequentialSliceOfVecs::new(channels, count, frames).ok()?;
    let mut resampler = Fft::new(
        from_hz as usize,
        to_hz as usize,
        CHUNK_FRAMES,
        count,
        FixedSync::Both,
    )
    .ok()?;
    Some(
        resampler
            .process_all(&input, frames, None)
            .ok()?
            .take_data(),
    )
}
