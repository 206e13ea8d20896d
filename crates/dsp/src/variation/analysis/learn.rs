//! Learns a recipe from real takes of one instrument.

use super::fit::Fitter;
use crate::Audio;
use crate::variation::{Method, Profile, Recipe, Spectrum, Variants};

/// Two takes give one difference, which is no spread.
pub const FEWEST_TAKES: usize = 3;
/// The most takes that are learned from at once.
pub const MOST_TAKES: usize = 1_000;
/// The longest recording that counts as one hit.
pub const LONGEST_TAKE_S: f64 = 30.0;
/// Takes that differ by less than this in every band are copies.
const LEAST_SPREAD_DB: f32 = 0.05;
/// The result is measured on this many rendered variants, with a seed that the fit never saw.
const CHECKED_VARIANTS: usize = 64;
const CHECKING_SEED: u64 = u64::MAX - 1;
/// Depths are rounded to 0.01 dB, which keeps presets readable.
const DEPTH_STEPS_PER_DB: f32 = 100.0;
/// The share of the work that is done when the depths are fitted.
const FITTED: f32 = 0.7;

/// What was learned.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Lesson {
    /// With a depth for each band.
    pub recipe: Recipe,
    /// How the takes differ.
    pub real: Profile,
    /// How the recipe's variants of the first take differ, in the same bands.
    pub fitted: Profile,
}

impl Lesson {
    /// What is left between the real and the fitted spread.
    pub fn error_db(&self) -> f32 {
        self.real.error_db(&self.fitted.spread_db)
    }
}

/// Why nothing was learned.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum LearnError {
    /// There were only this many takes.
    #[error("learning needs at least {FEWEST_TAKES} takes, not {0}")]
    TooFew(usize),
    /// There were this many, which is more than [`MOST_TAKES`].
    #[error("learning uses at most {MOST_TAKES} takes, not {0}")]
    TooMany(usize),
    /// A take has nothing in any band.
    #[error("silent between 20 Hz and 15.5 kHz")]
    Silent,
    /// There is no variation to learn.
    #[error("the takes all have the same spectrum: they are copies of one recording")]
    Identical,
    /// The caller said stop.
    #[error("learning was stopped")]
    Stopped,
}

/// Recordings of one hit each. They may differ in length, leading silence, level, channels and
/// sample rate. Only the first is kept whole.
#[derive(Clone, Debug, Default)]
pub struct Takes {
    first: Option<Audio>,
    spectra: Vec<Spectrum>,
}

impl Takes {
    /// How many there are.
    pub fn count(&self) -> usize {
        self.spectra.len()
    }

    /// Measures one more take.
    pub fn add(&mut self, take: Audio) -> Result<(), LearnError> {
        let spectrum = Spectrum::of(&take);
        if spectrum.is_silent() {
            return Err(LearnError::Silent);
        }
        self.spectra.push(spectrum);
        self.first.get_or_insert(take);
        Ok(())
    }

    /// Fits a recipe whose variants of the first take differ from each other as the takes do.
    /// `go_on` is told the share done, and can stop the work by returning false.
    pub fn learn(&self, go_on: &mut dyn FnMut(f32) -> bool) -> Result<Lesson, LearnError> {
        let (source, real) = match (&self.first, self.spectra.len()) {
            (Some(first), FEWEST_TAKES..=MOST_TAKES) => (first, Profile::of(&self.spectra)),
            (_, count @ ..FEWEST_TAKES) => return Err(LearnError::TooFew(count)),
            (_, count) => return Err(LearnError::TooMany(count)),
        };
        if real.spread_db.iter().all(|&db| db < LEAST_SPREAD_DB) {
            return Err(LearnError::Identical);
        }
        let fitter = Fitter::new(source, &real);
        let mut recipe = fitter.choose_pulses();
        let depths = fitter.fit_depths(&recipe, &mut |share| go_on(FITTED * share));
        let mut depths = depths.ok_or(LearnError::Stopped)?;
        depths.bands_db =
            (depths.bands_db).map(|db| (db * DEPTH_STEPS_PER_DB).round() / DEPTH_STEPS_PER_DB);
        recipe.depths = Some(depths);

        let mut spectra = Vec::new();
        for variant in
            Variants::new(source, &recipe, Method::One2Many, CHECKING_SEED).take(CHECKED_VARIANTS)
        {
            spectra.push(Spectrum::of(&variant));
            if !go_on(FITTED + (1.0 - FITTED) * spectra.len() as f32 / CHECKED_VARIANTS as f32) {
                return Err(LearnError::Stopped);
            }
        }
        let fitted = Profile::above(&spectra, 0.0).where_heard_in(&real);
        Ok(Lesson {
            recipe,
            real,
            fitted,
        })
    }
}
