//! Short-time spectra of all channels, and the way back to samples.

use crate::signal::spectrum::{Complex32, Transform, hann};
use crate::texture::source::quantile;

/// Frames overlap this many times.
pub const OVERLAP: usize = 4;
/// The squares of Hann windows sum to this at that overlap.
const WINDOW_POWER: f32 = 1.5;

pub struct Stft {
    transform: Transform,
    window: Vec<f32>,
    /// The last frame, by channel.
    pub spectra: Vec<Vec<Complex32>>,
    /// Its power per bin, summed over the channels. The bins sum to the mean square.
    pub powers: Vec<f32>,
}

impl Stft {
    pub fn new(size: usize, channel_count: usize) -> Self {
        Self {
            transform: Transform::new(size),
            window: hann(size),
            spectra: vec![vec![Complex32::ZERO; size / 2 + 1]; channel_count],
            powers: vec![0.0; size / 2 + 1],
        }
    }

    /// Takes the frame around `centre`. The sound is mirrored at its ends, so they seem no quieter.
    pub fn load(&mut self, channels: &[impl AsRef<[f32]>], centre: usize) -> &[f32] {
        let size = self.window.len();
        let scale = 2.0 * OVERLAP as f32 / (WINDOW_POWER * (size * size) as f32);
        self.powers.fill(0.0);
        for (channel, spectrum) in channels.iter().zip(&mut self.spectra) {
            let (channel, samples) = (channel.as_ref(), &mut self.transform.samples);
            let start = centre.checked_sub(size / 2);
            match start.and_then(|start| channel.get(start..start + size)) {
                Some(frame) => samples.copy_from_slice(frame),
                None => (samples.iter_mut().zip(centre..)).for_each(|(sample, frame)| {
                    let last = channel.len().saturating_sub(1);
                    let mirrored = last.abs_diff(last.abs_diff(frame.abs_diff(size / 2)));
                    *sample = channel.get(mirrored).copied().unwrap_or(0.0);
                }),
            }
            (samples.iter_mut().zip(&self.window)).for_each(|(sample, w)| *sample *= w);
            spectrum.copy_from_slice(self.transform.forward());
            for (power, bin) in self.powers.iter_mut().zip(&*spectrum) {
                *power += scale * bin.norm_sqr();
            }
        }
        &self.powers
    }

    /// Adds the last frame to `output` around `centre`, with each bin times its gain.
    pub fn add(&mut self, gains: &[f32], centre: usize, output: &mut [Vec<f32>]) {
        let size = self.window.len();
        let (scale, skipped) = (
            1.0 / (WINDOW_POWER * size as f32),
            (size / 2).saturating_sub(centre),
        );
        for (spectrum, output) in self.spectra.iter().zip(output) {
            for ((bin, own), gain) in self.transform.bins.iter_mut().zip(spectrum).zip(gains) {
                *bin = own * (scale * gain);
            }
            let frame = self.transform.inverse()[skipped..]
                .iter()
                .zip(&self.window[skipped..]);
            let sums = output
                .get_mut(centre.saturating_sub(size / 2)..)
                .unwrap_or_default();
            (sums.iter_mut().zip(frame)).for_each(|(sum, (sample, w))| *sum += sample * w);
        }
    }

    /// Each bin's median power, over at most `most` frames from all through the sound.
    pub fn median(&mut self, channels: &[impl AsRef<[f32]>], most: usize) -> Vec<f32> {
        let frames = channels[0].as_ref().len();
        let hop = (frames / most).max(self.window.len() / OVERLAP);
        let centres = (hop / 2..frames.max(hop)).step_by(hop);
        let spectra = Vec::from_iter(centres.map(|centre| self.load(channels, centre).to_vec()));
        let median = |bin: usize| quantile(spectra.iter().map(|powers| powers[bin]), 0.5);
        (0..self.powers.len()).map(median).collect()
    }
}
