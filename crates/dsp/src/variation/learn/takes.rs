//! Learns a recipe from real takes of one instrument.

use super::fit::Fitter;
use super::likeness::{fit_scatter, likeness};
use super::spreads::{self, Traits};
use super::strokes::MOST_TAKES;
use crate::Audio;
use crate::signal::audio::Frames;
use crate::variation::parameters::*;
use crate::variation::play::attack::Attack;
use crate::variation::{Method, Profile, Program, Recipe, Spectrum, Strokes, Variants};

/// Two takes give one difference, which is no spread.
pub const FEWEST_TAKES: usize = 3;
/// Takes that differ by less than this in every band are copies.
const LEAST_SPREAD_DB: f32 = 0.05;
/// The result is measured on this many rendered variants, with a seed that the fit never saw.
const CHECKED_VARIANTS: usize = 64;
const CHECKING_SEED: u64 = u64::MAX - 1;
/// Waveforms are compared among this many takes.
const COMPARED_TAKES: usize = 48;
/// The depths are fitted on top of this many scattered and spread versions of the first take.
const RESHAPED_SOURCES: usize = 48;
/// The shares of the work that are done when the scatter and the depths are fitted.
const SCATTERED: f32 = 0.15;
const FITTED: f32 = 0.7;

/// The filter that was learned.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FilterFit {
    /// With a depth for each band.
    pub recipe: Recipe,
    /// How the takes differ.
    pub real: Profile,
    /// How the recipe's variants of the first take differ, in the same bands.
    pub fitted: Profile,
}

impl FilterFit {
    /// What is left between the real and the fitted spread.
    pub fn error_db(&self) -> f32 {
        self.real.error_db(&self.fitted.spread_db)
    }
}

/// All that was learned.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ProgramFit {
    /// The filter, fitted on top of the scatter and the spreads.
    pub filter: FilterFit,
    /// With that filter, the scatter of each band, and the spreads if they were asked for.
    pub program: Program,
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
    traits: Vec<Traits>,
    /// At the first take's rate.
    bodies: Vec<Vec<f32>>,
    in_one_recording: bool,
}

impl Takes {
    /// The strokes of one recording, but for those that are left out.
    pub fn of_strokes(strokes: &Strokes) -> Self {
        let mut takes = Self {
            in_one_recording: true,
            ..Self::default()
        };
        for (start_s, take) in strokes.takes() {
            if let (Ok(()), Some(traits)) = (takes.add(take), takes.traits.last_mut()) {
                traits.attack_s += start_s;
            }
        }
        takes
    }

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
        self.traits.push(Traits::of(&take));
        if self.bodies.len() < COMPARED_TAKES {
            let rate_hz = self.first.as_ref().unwrap_or(&take).sample_rate_hz();
            self.bodies.push(Attack::of(&take).body(&take, rate_hz));
        }
        self.first.get_or_insert(take);
        Ok(())
    }

    /// Fits a program whose variants of the first take differ from each other as the takes do.
    /// Its scatter makes their waveforms as unlike as the takes'. It also measures the takes'
    /// spreads, if asked to; one that they do not show is 0. `go_on` is told the share done, and
    /// can stop the work by returning false.
    pub fn fit(
        &self,
        with_spreads: bool,
        go_on: &mut dyn FnMut(f32) -> bool,
    ) -> Result<ProgramFit, LearnError> {
        self.fit_parts(true, with_spreads, go_on)
    }

    pub(crate) fn fit_parts(
        &self,
        with_scatter: bool,
        with_spreads: bool,
        go_on: &mut dyn FnMut(f32) -> bool,
    ) -> Result<ProgramFit, LearnError> {
        let (source, real) = match (&self.first, self.spectra.len()) {
            (Some(first), FEWEST_TAKES..=MOST_TAKES) => (first, Profile::of(&self.spectra)),
            (_, count @ ..FEWEST_TAKES) => return Err(LearnError::TooFew(count)),
            (_, count) => return Err(LearnError::TooMany(count)),
        };
        let mut program = Program::default().with(SCATTER, 0.0);
        if with_spreads {
            let measured = spreads::measure(&self.traits, self.in_one_recording);
            program = program
                .with(LEVEL_SPREAD, hundredths(measured.level_db))
                .with(PITCH_SPREAD, hundredths(measured.pitch_cents))
                .with(DECAY_SPREAD, (100.0 * measured.decay).round())
                .with(TIMING_SPREAD, hundredths(measured.timing_ms));
        }
        if real.spread_db.iter().all(|&db| db < LEAST_SPREAD_DB) && !program.reshapes_hits() {
            return Err(LearnError::Identical);
        }
        let mut fitter = Fitter::new(source, &real);
        let mut recipe = fitter.choose_pulses();
        if with_scatter {
            let depths = Some(fitter.rough_depths(&recipe));
            program = program.with_recipe(&Recipe { depths, ..recipe });
            let wanted = likeness(&self.bodies, source.sample_rate_hz() as f32);
            let bands = fit_scatter(source, program, &wanted, &mut |share| {
                go_on(SCATTERED * share)
            });
            let bands = bands.ok_or(LearnError::Stopped)?.map(hundredths);
            program = (program.with_bands(depths, Some(bands)))
                .with(SCATTER, Program::SCATTER_AS_WRITTEN);
            let reshaped = Variants::of(source, program.with(AMOUNT, 0.0), Method::One2Many)
                .take(RESHAPED_SOURCES);
            fitter.set_sources(reshaped);
            recipe = fitter.choose_pulses();
        }
        let report = &mut |share| go_on(SCATTERED + (FITTED - SCATTERED) * share);
        let mut depths = fitter
            .fit_depths(&recipe, report)
            .ok_or(LearnError::Stopped)?;
        depths.bands_db = depths.bands_db.map(hundredths);
        recipe.depths = Some(depths);
        program = program.with_recipe(&recipe);

        let (checked, mut spectra) = (program.with_seed(CHECKING_SEED), Vec::new());
        for variant in Variants::of(source, checked, Method::One2Many).take(CHECKED_VARIANTS) {
            spectra.push(Spectrum::of(&variant));
            if !go_on(FITTED + (1.0 - FITTED) * spectra.len() as f32 / CHECKED_VARIANTS as f32) {
                return Err(LearnError::Stopped);
            }
        }
        let fitted = Profile::above(&spectra, 0.0).where_heard_in(&real);
        let filter = FilterFit {
            recipe,
            real,
            fitted,
        };
        Ok(ProgramFit { filter, program })
    }
}

/// Rounding keeps presets readable.
fn hundredths(value: f32) -> f32 {
    (value * 100.0).round() / 100.0
}
