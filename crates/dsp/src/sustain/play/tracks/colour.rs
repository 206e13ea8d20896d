//! The slow gains of Restore, Drift and Fade, on the partials and on the noise.

use std::array::from_fn;

use crate::Chunk;
use crate::signal::buffer::STEREO;
use crate::signal::fast::exp;
use crate::signal::level::{dot, sum};
use crate::signal::shelves::{BANDS, Band, Shelves};
use crate::sustain::analysis::partials::MOST_PARTIALS;
use crate::sustain::analysis::tracks::timbres::{FADE_NEPERS, MOST_LOST, Timbres};

const MOST_COMPONENTS: usize = MOST_PARTIALS + MOST_LOST + BANDS;

/// Where a sound stands among its note's timbres.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Blend {
    /// From the segment's timbre to that just after the attack.
    pub restore: f32,
    /// From there to the darkest, at -1, and the brightest, at 1.
    pub brightness: f32,
    /// 1 when the whole has faded by 60 dB.
    pub fade: f32,
}

pub(super) struct Colour {
    /// For each component, as an amplitude ratio and then squared.
    pub gains: Box<[f32; MOST_COMPONENTS]>,
    squares: Box<[f32; MOST_COMPONENTS]>,
    /// The factor on each band's power.
    pub band_powers: [f32; BANDS],
    blend: Blend,
    shelves: Shelves,
}

impl Colour {
    pub fn new() -> Self {
        Self {
            gains: Box::new([1.0; _]),
            squares: Box::new([1.0; _]),
            band_powers: [1.0; _],
            blend: Blend::default(),
            shelves: Shelves::new(1.0),
        }
    }

    pub fn start(&mut self, sample_rate_hz: u32) {
        self.gains.fill(1.0);
        self.squares.fill(1.0);
        (self.band_powers, self.blend) = ([1.0; _], Blend::default());
        self.shelves = Shelves::new(sample_rate_hz as f32);
    }

    /// Works out the gains of `blend`, and says whether they have changed. Only Fade changes the loudness.
    #[inline(always)]
    pub fn update(&mut self, timbres: &Timbres, blend: Blend) -> bool {
        if std::mem::replace(&mut self.blend, blend) == blend {
            return false;
        }
        let count = timbres.powers.len();
        let (gains, squares) = (&mut self.gains[..count], &mut self.squares[..count]);
        let far = if blend.brightness > 0.0 {
            &timbres.bright
        } else {
            &timbres.dark
        };
        let share = blend.brightness.abs();
        let (early, far, decays) = (
            &timbres.early[..count],
            &far[..count],
            &timbres.decays[..count],
        );
        for at in 0..count {
            gains[at] = (1.0 - share) * blend.restore * early[at] + share * far[at];
            squares[at] = exp(2.0 * gains[at]);
        }
        let makeup = (sum(&timbres.powers) / dot(&timbres.powers, squares)).ln() / 2.0;
        for at in 0..count {
            // Fainter gains would make denormals.
            gains[at] =
                exp((gains[at] + makeup - FADE_NEPERS * blend.fade * decays[at]).max(-16.0));
            squares[at] = gains[at] * gains[at];
        }
        self.band_powers = from_fn(|band| {
            let [partials, lost] =
                [0, 1].map(|group| self.powers(timbres, timbres.in_band[group][band].clone()));
            let noise = self.powers(timbres, count - BANDS + band..count - BANDS + band + 1);
            (partials[1] + lost[1] + noise[1]) / (partials[0] + lost[0] + noise[0])
        });
        true
    }

    /// Colours the noise, which also holds the partials at the amplitude `motion`.
    #[inline(always)]
    pub fn filter(&mut self, timbres: &Timbres, motion: f32, noise: &mut [Chunk; STEREO]) {
        if self.blend == Blend::default() && self.shelves.is_flat() {
            return self.shelves.bypass();
        }
        let first = timbres.powers.len() - BANDS;
        let powers: [[f32; 2]; BANDS] = from_fn(|band| {
            let partials = self.powers(timbres, timbres.in_band[0][band].clone());
            let floor = self.powers(timbres, first + band..first + band + 1);
            from_fn(|end| motion * motion * partials[end] + floor[end])
        });
        let gains = powers.map(|[before, after]| (after / before).max(1e-12).sqrt());
        let spectrum = from_fn(|band| Band {
            power: powers[band][0],
            ..timbres.noise[band]
        });
        let power = powers.iter().map(|[_, after]| after).sum();
        self.shelves.process(noise, &gains, &spectrum, power);
    }

    /// Of some `components`: in the segment, and under the gains.
    #[inline(always)]
    fn powers(&self, timbres: &Timbres, components: std::ops::Range<usize>) -> [f32; 2] {
        let powers = &timbres.powers[components.clone()];
        [sum(powers), dot(powers, &self.squares[components])]
    }
}
