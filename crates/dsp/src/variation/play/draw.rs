//! The random numbers behind each filter.

use std::array;
use std::f32::consts::{LN_10, TAU};

use crate::signal::level::{db_to_gain, dot};
use crate::signal::random::{Random, child_seed};
use crate::variation::{BANDS, Bands, HitSpreads, Recipe, band_centre_hz};

/// Over this many hits, each band's gain and each spread visits every part of its range once. Left to chance, a
/// short run would often be much duller or wilder than the takes that it was learned from.
const STRATA: usize = 16;
/// The most that one filter's colour may correlate with the last one's.
const LARGEST_LIKENESS: f32 = 0.5;
/// The bounds of *r*₃ in equation 4.
const PULSE_SIZES: (f32, f32) = (0.5, 2.0);
/// Level, pitch, decay and timing.
const SPREADS: usize = 4;
/// How far an even distribution reaches from its mean, in standard deviations: √3.
pub(crate) const EVEN_REACH: f32 = 1.732;

/// The random numbers of one hit. With a [`Recipe`] it gives a filter, so a change of recipe keeps the
/// filter's character.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Draw {
    pub(crate) seed: u64,
    /// Multiplies every pulse: +1 or -1.
    pub(crate) polarity: f32,
    /// Where each band's gain lies in its range, from -1 to 1.
    pub(crate) bands: Bands,
    /// The same for each of the [`HitSpreads`].
    spreads: [f32; SPREADS],
}

/// How one hit differs as a whole.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Deviation {
    pub gain: f32,
    pub speed: f64,
    /// What the decay time is multiplied by.
    pub stretch: f32,
    pub delay_ms: f32,
}

impl Deviation {
    /// At these places in the ranges of `spreads`, from -1 to 1.
    fn new(spreads: &HitSpreads, places: [f32; SPREADS]) -> Self {
        let [level, pitch, decay, timing] = places.map(|place| EVEN_REACH * place);
        Self {
            gain: db_to_gain(level * spreads.level_db),
            speed: f64::from(pitch * spreads.pitch_cents / 1_200.0).exp2(),
            stretch: (decay * spreads.decay).exp(),
            delay_ms: timing * spreads.timing_ms,
        }
    }

    pub fn largest(spreads: &HitSpreads) -> Self {
        Self::new(spreads, [1.0; SPREADS])
    }
}

/// One pulse of a velvet-noise filter.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pulse {
    pub delay: u32,
    pub weight: f32,
}

impl Draw {
    /// The draws that a [`Humanizer`](crate::variation::Humanizer) makes with this recipe and seed. The first
    /// is in use before any hit.
    pub fn sequence(recipe: &Recipe, seed: u64) -> impl Iterator<Item = Self> + use<> {
        let (recipe, mut draws) = (recipe.bounded(), DrawSequence::new(seed));
        std::iter::repeat_with(move || draws.next(&recipe))
    }

    /// An unrelated draw, for the difference between the channels.
    pub(crate) fn partner(&self) -> Self {
        let mut random = Random::new(child_seed(self.seed, 0));
        Self {
            seed: child_seed(self.seed, 1),
            polarity: 1.0,
            bands: array::from_fn(|_| random.between(-1.0, 1.0)),
            spreads: self.spreads,
        }
    }

    pub(crate) fn deviation(&self, spreads: &HitSpreads) -> Deviation {
        Deviation::new(spreads, self.spreads)
    }

    pub(crate) fn scatter_seed(&self) -> u64 {
        child_seed(self.seed, 2)
    }

    /// Equations 1 to 6.
    pub(crate) fn pulses(
        &self,
        recipe: &Recipe,
        sample_rate_hz: f32,
    ) -> impl Iterator<Item = Pulse> + use<> {
        let count = recipe.pulses as f32;
        let grid = (recipe.length_ms * sample_rate_hz / 1e3 / count).max(1.0);
        let decay_rate = recipe.decay_db * LN_10 / (20.0 * count);
        let (mut random, polarity) = (Random::new(self.seed), self.polarity);
        (0..recipe.pulses).map(move |index| {
            let sign = polarity * random.sign();
            let delay = index as f32 * grid + random.unit() * (grid - 1.0);
            let size = random.between(PULSE_SIZES.0, PULSE_SIZES.1);
            Pulse {
                delay: delay.round() as u32,
                weight: (-decay_rate * index as f32).exp() * sign * size,
            }
        })
    }

    /// The part of the pulses' response that is in phase with the direct path, which is what
    /// raises or lowers each band.
    fn colour(&self, recipe: &Recipe) -> Bands {
        // One rate for all, so that a seed gives the same filters in every project.
        const RATE_HZ: f32 = 48_000.0;
        let steps: Bands = array::from_fn(|band| TAU * band_centre_hz(band) / RATE_HZ);
        let mut colour = [0.0; BANDS];
        for pulse in self.pulses(recipe, RATE_HZ) {
            for (sum, step) in colour.iter_mut().zip(steps) {
                *sum += pulse.weight * (step * pulse.delay as f32).cos();
            }
        }
        colour
    }
}

/// Makes one draw after another.
pub(crate) struct DrawSequence {
    seed: u64,
    drawn: u64,
    /// For each band and spread, a shuffle of the strata that is completed one place per draw.
    orders: [[u8; STRATA]; BANDS + SPREADS],
    last_colour: Bands,
}

impl DrawSequence {
    pub fn new(seed: u64) -> Self {
        Self {
            seed,
            drawn: 0,
            orders: [array::from_fn(|stratum| stratum as u8); BANDS + SPREADS],
            last_colour: [0.0; BANDS],
        }
    }

    pub fn next(&mut self, recipe: &Recipe) -> Draw {
        let seed = child_seed(self.seed, self.drawn);
        let places = self.next_places(Random::new(child_seed(seed, 1)));
        let mut draw = Draw {
            seed: child_seed(seed, 0),
            polarity: 1.0,
            bands: array::from_fn(|band| places[band]),
            spreads: array::from_fn(|spread| places[BANDS + spread]),
        };
        self.drawn += 1;
        // Turning a look-alike upside down makes it an opposite, and is as likely a draw as any.
        let (colour, last) = (draw.colour(recipe), &self.last_colour);
        let sizes = (dot(&colour, &colour) * dot(last, last)).sqrt();
        if dot(&colour, last) > LARGEST_LIKENESS * sizes {
            draw.polarity = -1.0;
        }
        self.last_colour = colour.map(|part| draw.polarity * part);
        draw
    }

    fn next_places(&mut self, mut random: Random) -> [f32; BANDS + SPREADS] {
        let place = (self.drawn % STRATA as u64) as usize;
        self.orders.each_mut().map(|order| {
            order.swap(place, place + random.index(STRATA - place));
            2.0 * (f32::from(order[place]) + random.unit()) / STRATA as f32 - 1.0
        })
    }
}
