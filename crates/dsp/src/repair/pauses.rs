//! Finds the moments of a take in which only the room is heard.

use std::ops::Range;

use super::frames;
use crate::signal::spectrum::{Transform, fast_size, hann};
use crate::texture::quantile;

/// Short enough to fit between words.
const FRAME_S: f32 = 0.085;
/// A tone's fine structure is measured in frames this many times as long.
pub const LONG_FRAMES: usize = 4;
/// An editor may have faded the sound this near a hole.
pub const FADE_S: f32 = 0.04;
/// Bands are a third of an octave wide, and start above the bins that an offset reaches.
const BAND_RATIO: f32 = 1.26;
const FEWEST_BAND_BINS: usize = 4;
const FIRST_BIN: usize = 2;
const HIGHEST_HZ: f32 = 16_000.0;

/// Each band's floor is first taken as this quantile, and then as its mean in the pauses.
const FIRST_FLOOR_SHARE: f32 = 0.2;
const PASSES: usize = 3;
/// A frame's excess is the mean over bands of how far it is above the floor, in nepers of power.
/// A pause has little more than the least, which is read at this quantile.
const LEAST_SHARE: f32 = 0.05;
const EXCESS_RATIO: f32 = 1.5;
const EXCESS_MARGIN: f32 = 0.03;

/// The frames of a recording that hold no hole, in order. They overlap by half.
pub struct Sounding<'a> {
    pub channels: &'a [Vec<f32>],
    pub sample_rate_hz: u32,
    pub frame_size: usize,
    pub starts: Vec<usize>,
    /// By frame and band, over all channels. Empty until the frame is needed.
    powers: Vec<Vec<f32>>,
    band_edges: Vec<usize>,
    transform: Transform,
    window: Vec<f32>,
}

pub struct Pauses {
    /// Indices of frames, rising. Never empty.
    pub frames: Vec<usize>,
    /// How far the best of them stand above their mean. It is small for a steady sound.
    pub least_excess: f32,
}

impl<'a> Sounding<'a> {
    /// `holes` are sorted by their starts. `None` if no frame fits between them.
    pub fn new(
        channels: &'a [Vec<f32>],
        sample_rate_hz: u32,
        holes: &[Range<usize>],
    ) -> Option<Self> {
        let (frame_size, end) = (
            fast_size(frames(FRAME_S, sample_rate_hz)),
            channels[0].len(),
        );
        let fade = frames(FADE_S, sample_rate_hz);
        let (mut starts, mut from) = (Vec::new(), 0);
        let guarded = holes
            .iter()
            .map(|hole| hole.start.saturating_sub(fade)..hole.end + fade);
        for hole in guarded.chain(std::iter::once(end..end)) {
            starts.extend(
                (from..(hole.start + 1).saturating_sub(frame_size)).step_by(frame_size / 2),
            );
            from = from.max(hole.end);
        }
        let last_bin = (HIGHEST_HZ * frame_size as f32 / sample_rate_hz as f32) as usize;
        let next =
            |&bin: &usize| Some((bin + FEWEST_BAND_BINS).max((bin as f32 * BAND_RATIO) as usize));
        let edges = std::iter::successors(Some(FIRST_BIN), next);
        (!starts.is_empty()).then(|| Self {
            channels,
            sample_rate_hz,
            frame_size,
            powers: vec![Vec::new(); starts.len()],
            starts,
            band_edges: edges
                .take_while(|&bin| bin <= last_bin.min(frame_size / 2))
                .collect(),
            transform: Transform::new(frame_size),
            window: hann(frame_size),
        })
    }

    /// How many frames make up `duration_s`.
    pub fn count(&self, duration_s: f32) -> usize {
        frames(duration_s, self.sample_rate_hz) / (self.frame_size / 2)
    }

    fn measure(&mut self, frame: usize) {
        let powers = &mut self.powers[frame];
        if !powers.is_empty() {
            return;
        }
        powers.resize(self.band_edges.len() - 1, f32::MIN_POSITIVE);
        for channel in self.channels {
            let samples = channel[self.starts[frame]..].iter().zip(&self.window);
            let bins = self.transform.of(samples.map(|(x, w)| x * w));
            for (power, band) in powers.iter_mut().zip(self.band_edges.windows(2)) {
                *power += bins[band[0]..band[1]]
                    .iter()
                    .map(|bin| bin.norm_sqr())
                    .sum::<f32>();
            }
        }
    }

    /// The pauses among the frames in `range`, which is not empty.
    ///
    /// Every band has the same say, against its own floor. The quietest frames would instead be
    /// those in which the rumble happens to be low, and would make the tone too quiet.
    pub fn pauses(&mut self, range: Range<usize>) -> Pauses {
        range.clone().for_each(|frame| self.measure(frame));
        let (powers, bands) = (&self.powers, 0..self.band_edges.len() - 1);
        let first_floor =
            |band: usize| quantile(range.clone().map(|f| powers[f][band]), FIRST_FLOOR_SHARE);
        let mut floors: Vec<f32> = bands.clone().map(first_floor).collect();
        let mut pauses = Pauses {
            frames: Vec::new(),
            least_excess: 0.0,
        };
        for _ in 0..PASSES {
            let excess = |frame: usize| {
                let ratios = powers[frame]
                    .iter()
                    .zip(&floors)
                    .map(|(p, floor)| p / floor);
                ratios
                    .map(|ratio| ratio.clamp(1.0, f32::MAX).ln())
                    .sum::<f32>()
                    / floors.len() as f32
            };
            let excesses: Vec<f32> = range.clone().map(excess).collect();
            pauses.least_excess = quantile(excesses.iter().copied(), LEAST_SHARE);
            let limit = EXCESS_RATIO * pauses.least_excess + EXCESS_MARGIN;
            let is_pause = |frame: &usize| excesses[frame - range.start] <= limit;
            pauses.frames = range.clone().filter(is_pause).collect();
            let sum = |band: usize| pauses.frames.iter().map(|&f| powers[f][band]).sum::<f32>();
            floors = bands
                .clone()
                .map(|band| sum(band) / pauses.frames.len() as f32)
                .collect();
        }
        pauses
    }
}
