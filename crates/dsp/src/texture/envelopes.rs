//! Band envelopes, and what the methods derive from them.

use super::source::{Source, moving_mean, quantile};
use crate::signal::level::{dot, power_to_db};
use crate::signal::spectrum::{fast_size, sum_bands};

pub const BANDS: usize = 20;
/// The time from one step of the envelopes to the next. A frame is twice as long.
pub const STEP_S: f32 = 0.01;
const LOWEST_HZ: f32 = 30.0;
const HIGHEST_HZ: f32 = 16_000.0;

/// Timbre is the band levels averaged over this many steps either way.
const TIMBRE_REACH: usize = 7;
/// Power this far below a band's own mean, or below the strongest band's, makes no difference.
const OWN_FLOOR: f32 = 1e-3;
const MASKED_FLOOR: f32 = 1e-5;

/// Steps from the exit and from the entry of a join at which timbres are compared, and how much each
/// pair counts. Like is compared with like, which tells a swell that rises from one that falls; and
/// what is heard just before the join with what is heard just after.
const CONTEXT: [([isize; 2], f32); 8] = [
    ([-50, -50], 0.06),
    ([-18, -18], 0.12),
    ([0, 0], 0.19),
    ([18, 18], 0.12),
    ([50, 50], 0.06),
    ([-32, 8], 0.15),
    ([-20, 20], 0.15),
    ([-8, 32], 0.15),
];

/// A side of a join.
#[derive(Clone, Copy)]
pub enum Side {
    Exit,
    Entry,
}

/// The timbre around one place, weighted for [`timbre_distance`].
pub type Context = [[f32; BANDS]; CONTEXT.len()];

/// The mean squared difference of band levels, in dB².
pub fn timbre_distance(a: &Context, b: &Context) -> f32 {
    let mut sums = [0.0; BANDS];
    for (a, b) in a.iter().zip(b) {
        for band in 0..BANDS {
            sums[band] += (a[band] - b[band]).powi(2);
        }
    }
    sums.iter().sum::<f32>() / BANDS as f32
}

/// Edges that are evenly spaced on the ERB scale, which is logarithmic in frequency plus a corner.
fn erb_edges_hz() -> [f32; BANDS + 1] {
    const CORNER_HZ: f32 = 228.8;
    let (low, high) = (LOWEST_HZ + CORNER_HZ, HIGHEST_HZ + CORNER_HZ);
    std::array::from_fn(|edge| low * (high / low).powf(edge as f32 / BANDS as f32) - CORNER_HZ)
}

pub struct Envelopes {
    /// Frames per step; step `n` is centred on frame `n * hop`.
    pub hop: usize,
    /// Power by band and step, scaled so that the strongest band's mean is 1. Never empty.
    pub powers: [Vec<f32>; BANDS],
    timbres_db: [Vec<f32>; BANDS],
}

impl Envelopes {
    pub fn of(source: &Source) -> Option<Self> {
        let (hop, edges_hz) = (source.scale.frames(STEP_S), erb_edges_hz());
        let mut powers: [Vec<f32>; BANDS] = Default::default();
        source.for_each_spectrum(fast_size(2 * hop), hop, |bins| {
            let sums = sum_bands(bins, source.sample_rate_hz, &edges_hz);
            (powers.iter_mut().zip(sums)).for_each(|(band, sum)| band.push(sum));
        })?;
        let strongest = powers.iter().map(|band| mean(band));
        let strongest = strongest.fold(f32::MIN_POSITIVE, f32::max);
        powers.iter_mut().flatten().for_each(|p| *p /= strongest);

        let timbres_db = powers.each_ref().map(|band| {
            let floor = OWN_FLOOR * mean(band) + MASKED_FLOOR;
            let smooth = moving_mean(band, TIMBRE_REACH).into_iter();
            smooth.map(|power| power_to_db(power + floor)).collect()
        });
        Some(Self {
            hop,
            powers,
            timbres_db,
        })
    }

    pub fn steps(&self) -> usize {
        self.powers[0].len()
    }

    /// The power in `bands` together, at each step.
    pub fn power(&self, bands: std::ops::Range<usize>) -> Vec<f32> {
        let sum = |step: usize| self.powers[bands.clone()].iter().map(|b| b[step]).sum();
        (0..self.steps()).map(sum).collect()
    }

    /// Past the source's ends, the timbre is taken to hold.
    pub fn context(&self, side: Side, step: usize) -> Context {
        CONTEXT.map(|(offsets, weight)| {
            let step = step
                .saturating_add_signed(offsets[side as usize])
                .min(self.steps() - 1);
            std::array::from_fn(|band| weight.sqrt() * self.timbres_db[band][step])
        })
    }

    /// How far each step stands out above the source's usual timbre, as an RMS over bands.
    pub fn prominence_db(&self) -> Vec<f32> {
        let usual_db = (self.timbres_db.each_ref()).map(|b| quantile(b.iter().copied(), 0.5));
        let prominence = |step: usize| {
            let excess: [f32; BANDS] =
                std::array::from_fn(|band| (self.timbres_db[band][step] - usual_db[band]).max(0.0));
            (dot(&excess, &excess) / BANDS as f32).sqrt()
        };
        (0..self.steps()).map(prominence).collect()
    }
}

pub fn mean(values: &[f32]) -> f32 {
    values.iter().sum::<f32>() / values.len().max(1) as f32
}
