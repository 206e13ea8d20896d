//! Transforms, windows and band measures for analysis. Most of these allocate.

use std::f32::consts::PI;

pub use velvet_fft::num_complex::{Complex, Complex32};
use velvet_fft::{Plan, Real};

/// Edges of the 24 Bark bands.
pub(crate) const BARK_EDGES_HZ: [f32; 25] = [
    20.0, 100.0, 200.0, 300.0, 400.0, 510.0, 630.0, 770.0, 920.0, 1080.0, 1270.0, 1480.0, 1720.0,
    2000.0, 2320.0, 2700.0, 3150.0, 3700.0, 4400.0, 5300.0, 6400.0, 7700.0, 9500.0, 12000.0,
    15500.0,
];

/// Edges of the third octaves centred on 50 Hz to 16 kHz.
pub fn third_octave_edges_hz() -> Vec<f32> {
    (-13..=13)
        .map(|band| 1000.0 * ((band as f32 - 0.5) / 3.0).exp2())
        .collect()
}

/// The smallest size of at least `frames` that transforms quickly: 16 × 2ⁱ × 3ʲ.
pub fn fast_size(frames: usize) -> usize {
    let fit = |odd: usize| odd * frames.div_ceil(odd).max(16).next_power_of_two();
    [3, 9, 27].into_iter().map(fit).fold(fit(1), usize::min)
}

/// A real transform of one even size, with its buffers. Only [`Transform::new`] allocates.
pub struct Transform<T: Real = f32> {
    /// `size` samples. [`Transform::forward`] leaves rubbish here.
    pub samples: Box<[T]>,
    /// `size / 2 + 1` bins. [`Transform::inverse`] leaves rubbish here.
    pub bins: Box<[Complex<T>]>,
    scratch: Box<[Complex<T>]>,
    plan: Plan<T>,
}

impl<T: Real> Transform<T> {
    /// Plans both directions.
    pub fn new(size: usize) -> Self {
        let plan = T::plan(size);
        let Plan { forward, inverse } = &plan;
        let scratch_len = forward.get_scratch_len().max(inverse.get_scratch_len());
        Self {
            samples: forward.make_input_vec().into(),
            bins: forward.make_output_vec().into(),
            scratch: vec![Complex::new(T::zero(), T::zero()); scratch_len].into(),
            plan,
        }
    }

    /// Samples per transform.
    pub fn size(&self) -> usize {
        self.samples.len()
    }

    /// The spectrum of `input`, cut or padded with silence to the transform's size.
    pub fn of(&mut self, input: impl IntoIterator<Item = T>) -> &mut [Complex<T>] {
        let filled = self
            .samples
            .iter_mut()
            .zip(input)
            .map(|(slot, x)| *slot = x)
            .count();
        self.samples[filled..].fill(T::zero());
        self.forward()
    }

    /// Turns `samples` into `bins`.
    pub fn forward(&mut self) -> &mut [Complex<T>] {
        let result = self.plan.forward.process_with_scratch(
            &mut self.samples,
            &mut self.bins,
            &mut self.scratch,
        );
        debug_assert!(result.is_ok(), "buffers have the planned sizes");
        &mut self.bins
    }

    /// Turns `bins` into `samples`, unscaled: a round trip multiplies by the size.
    pub fn inverse(&mut self) -> &mut [T] {
        let nyquist = self.bins.len() - 1;
        (self.bins[0].im, self.bins[nyquist].im) = (T::zero(), T::zero());
        let result = self.plan.inverse.process_with_scratch(
            &mut self.bins,
            &mut self.samples,
            &mut self.scratch,
        );
        debug_assert!(result.is_ok(), "buffers have the planned sizes");
        &mut self.samples
    }
}

/// A Hann window, sampled between its zeros so that it is symmetric and overlaps to a constant.
pub fn hann(frames: usize) -> Vec<f32> {
    (0..frames)
        .map(|n| (PI * (n as f32 + 0.5) / frames as f32).sin().powi(2))
        .collect()
}

/// Sums `bins`, which run from 0 Hz to the Nyquist frequency, between each pair of edges.
pub(crate) fn sum_bands(bins: &[f32], sample_rate_hz: u32, edges_hz: &[f32]) -> Vec<f32> {
    let bins_per_hz = 2.0 * bins.len().saturating_sub(1) as f32 / sample_rate_hz as f32;
    let bin = |hz: f32| ((hz * bins_per_hz).round() as usize).min(bins.len());
    edges_hz
        .windows(2)
        .map(|band| bins[bin(band[0])..bin(band[1])].iter().sum())
        .collect()
}

/// The energy (sum of squares) of `samples` between each pair of edges, resolved to 1 Hz or finer.
pub fn band_energies(samples: &[f32], sample_rate_hz: u32, edges_hz: &[f32]) -> Vec<f32> {
    let size = fast_size(samples.len().max(sample_rate_hz as usize));
    let mut transform = Transform::new(size);
    let bins = transform.of(samples.iter().copied());
    let energies: Vec<f32> = bins
        .iter()
        .map(|bin| bin.norm_sqr() * 2.0 / size as f32)
        .collect();
    sum_bands(&energies, sample_rate_hz, edges_hz)
}

/// Calls `each` with the power per bin of Hann-windowed frames of an even `size`, `hop` apart.
/// The bins sum to the frame's mean square. Input shorter than a frame gives one padded frame.
pub fn for_each_frame(samples: &[f32], size: usize, hop: usize, mut each: impl FnMut(&[f32])) {
    let (window, mut transform) = (hann(size), Transform::new(size));
    let scale = 2.0 / (size as f32 * crate::signal::level::dot(&window, &window));
    let mut powers = vec![0.0; size / 2 + 1];
    for start in (0..=samples.len().saturating_sub(size)).step_by(hop) {
        let bins = transform.of(samples[start..].iter().zip(&window).map(|(x, w)| x * w));
        powers
            .iter_mut()
            .zip(bins)
            .for_each(|(power, bin)| *power = scale * bin.norm_sqr());
        each(&powers);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::signal::level::energy;
    use crate::testing::sine;

    #[test]
    fn a_tone_has_all_its_energy_in_its_own_band() {
        let tone = sine(1_000.0, 44_100, 0.5);
        let bands = band_energies(&tone, 44_100, &BARK_EDGES_HZ);
        assert!((f64::from(bands[8]) / energy(&tone) - 1.0).abs() < 0.01);
    }

    #[test]
    fn frame_powers_sum_to_the_mean_square() {
        let mut sums = Vec::new();
        for_each_frame(&sine(1_000.0, 48_000, 0.1), 1_600, 800, |bins| {
            sums.push(bins.iter().sum::<f32>())
        });
        assert_eq!(sums.len(), 5);
        assert!(sums.iter().all(|sum| (sum - 0.5).abs() < 1e-3));
    }
}
