//! Searches for the recipe whose variants have a given profile.
//!
//! Variants are not rendered. The source's spectrum is cut into cells much finer than any filter's
//! detail, and each filter's response weights those.

use std::array;
use std::f32::consts::SQRT_2;
use std::ops::Range;

use super::profile::energies_between;
use crate::Audio;
use crate::signal::audio::Frames;
use crate::signal::spectrum::BARK_EDGES_HZ;
use crate::variation::play::bells::Bell;
use crate::variation::play::design::Design;
use crate::variation::{BANDS, Bands, Depths, Draw, Profile, Recipe, Spectrum};

const FEWEST_CELLS_PER_BAND: usize = 10;
const WIDEST_CELL_HZ: f32 = 60.0;
/// How many variants stand for a recipe, while choosing the pulses and while fitting the depths.
const ROUGH_VARIANTS: usize = 32;
const FINE_VARIANTS: usize = 256;
const SEED: u64 = u64::MAX;

// The pulses stay short, because longer ones would soften the attack.
const LENGTHS_MS: [f32; 2] = [2.0, 4.0];
const SHELVES_HZ_DB: [(f32, f32); 4] = [
    (100.0, -5.0),
    (100.0, -25.0),
    (300.0, -25.0),
    (1_000.0, -25.0),
];
const AMOUNTS: [f32; 8] = [0.02, 0.03, 0.05, 0.07, 0.1, 0.14, 0.2, 0.28];
/// The pulses give detail finer than a band, but move every band at once. They aim for this share
/// of the spread, which leaves the depths room to shape it.
const PULSE_SHARE: f32 = 0.5;
/// Depths can add the variation that the pulses lack, but cannot take any away.
const EXCESS_PENALTY: f32 = 10.0;

const SWEEPS: usize = 16;
/// A depth's first step, as a share of the band's wanted spread.
const FIRST_STEP: f32 = 0.3;
/// What a step is multiplied by after it helps, and after it does not.
const STEP_CHANGES: (f32, f32) = (1.3, 0.5);
/// What a decibel of depth costs in decibels of error. A band that is swamped by its neighbour
/// would otherwise be driven to its limit for next to nothing.
const DEPTH_COST: f32 = 0.01;

pub(crate) struct Fitter<'a> {
    wanted: &'a Profile,
    sample_rate_hz: u32,
    centres_hz: Vec<f32>,
    /// The edges of the cells, and their energies in each version of the source.
    edges_hz: Vec<f32>,
    sources: Vec<Vec<f32>>,
    /// The cells of each band.
    cells: [Range<usize>; BANDS],
}

impl<'a> Fitter<'a> {
    pub fn new(source: &Audio, wanted: &'a Profile) -> Self {
        let sample_rate_hz = source.sample_rate_hz();
        let mut edges_hz = vec![BARK_EDGES_HZ[0]];
        let cells = array::from_fn(|band| {
            let (low_hz, high_hz) = (BARK_EDGES_HZ[band], BARK_EDGES_HZ[band + 1]);
            let first = edges_hz.len() - 1;
            if 2.0 * high_hz < sample_rate_hz as f32 {
                let count =
                    FEWEST_CELLS_PER_BAND.max(((high_hz - low_hz) / WIDEST_CELL_HZ) as usize);
                let edge = |cell| low_hz + (high_hz - low_hz) * cell as f32 / count as f32;
                edges_hz.extend((1..=count).map(edge));
            }
            first..edges_hz.len() - 1
        });
        Self {
            wanted,
            sample_rate_hz,
            centres_hz: edges_hz
                .windows(2)
                .map(|cell| (cell[0] + cell[1]) / 2.0)
                .collect(),
            sources: vec![energies_between(source, &edges_hz)],
            edges_hz,
            cells,
        }
    }

    /// Filters these in turn in place of the source, so that how they differ already is counted.
    pub fn set_sources(&mut self, sources: impl Iterator<Item = Audio>) {
        self.sources = sources
            .map(|source| energies_between(&source, &self.edges_hz))
            .collect();
    }

    /// The paper's filter that comes closest to its share of the profile, from below.
    pub fn choose_pulses(&self) -> Recipe {
        let mut best = (f32::INFINITY, Recipe::default());
        for length_ms in LENGTHS_MS {
            for (shelf_hz, shelf_db) in SHELVES_HZ_DB {
                let mut last_cost = f32::INFINITY;
                for amount in AMOUNTS {
                    let recipe = Recipe {
                        amount,
                        length_ms,
                        shelf_hz,
                        shelf_db,
                        ..Recipe::default()
                    };
                    let spread_db = self.spread_db(&self.variants(&recipe, ROUGH_VARIANTS));
                    let spread_db = spread_db.map(|db| db / PULSE_SHARE);
                    let penalised = |miss: f32| miss.max(-miss).max(EXCESS_PENALTY * miss).powi(2);
                    let cost: f32 = self.wanted.misses_db(&spread_db).map(penalised).sum();
                    if cost >= last_cost {
                        break;
                    }
                    last_cost = cost;
                    if cost < best.0 {
                        best = (cost, recipe);
                    }
                }
            }
        }
        best.1
    }

    /// The depths that make up the rest, or `None` once `go_on`, given the share done, says stop.
    ///
    /// Bells overlap, and matching energies ties every band to the strongest. So each depth in
    /// turn is nudged, and kept if the whole profile gets closer.
    pub fn fit_depths(
        &self,
        recipe: &Recipe,
        go_on: &mut dyn FnMut(f32) -> bool,
    ) -> Option<Depths> {
        let rate_hz = self.sample_rate_hz as f32;
        let warped = Bell::warp_all(&self.centres_hz, rate_hz);
        let draws: Vec<Draw> = Draw::sequence(recipe, SEED).take(FINE_VARIANTS).collect();
        let apply = |variants: &mut [f32], band: usize, depth_db: f32| {
            let Some(bell) = Bell::bark(band, rate_hz) else {
                return;
            };
            for (powers, draw) in variants.chunks_mut(warped.len()).zip(&draws) {
                bell.scale_powers(depth_db * draw.bands[band], &warped, powers);
            }
        };
        let mut variants = self.variants(recipe, FINE_VARIANTS);
        let mut bands_db = self.first_depths(&self.spread_db(&variants));
        (0..BANDS).for_each(|band| apply(&mut variants, band, bands_db[band]));

        let mut cost = self.cost(&variants, &bands_db);
        let mut steps_db = self
            .wanted
            .spread_db
            .map(|spread_db| FIRST_STEP * spread_db);
        let (mut without, mut tried) = (variants.clone(), variants.clone());
        for sweep in 0..SWEEPS {
            go_on(sweep as f32 / SWEEPS as f32).then_some(())?;
            for band in (0..BANDS).filter(|&band| self.wanted.spread_db[band] > 0.0) {
                without.fill(1.0);
                apply(&mut without, band, bands_db[band]);
                without
                    .iter_mut()
                    .zip(&variants)
                    .for_each(|(own, all)| *own = all / *own);
                let helps = [steps_db[band], -steps_db[band]]
                    .into_iter()
                    .find(|step_db| {
                        let mut trial_db = bands_db;
                        trial_db[band] =
                            (bands_db[band] + step_db).clamp(0.0, *Depths::BAND_DB.end());
                        tried.copy_from_slice(&without);
                        apply(&mut tried, band, trial_db[band]);
                        let trial_cost = self.cost(&tried, &trial_db);
                        let is_better = trial_cost < cost;
                        if is_better {
                            (cost, bands_db) = (trial_cost, trial_db);
                            std::mem::swap(&mut variants, &mut tried);
                        }
                        is_better
                    });
                steps_db[band] = helps.map_or(STEP_CHANGES.1 * steps_db[band], |step_db| {
                    STEP_CHANGES.0 * step_db
                });
            }
        }
        Some(Depths {
            bands_db,
            at_amount: recipe.amount,
        })
    }

    /// A first guess at [`Fitter::fit_depths`].
    pub fn rough_depths(&self, recipe: &Recipe) -> Depths {
        Depths {
            bands_db: self.first_depths(&self.spread_db(&self.variants(recipe, ROUGH_VARIANTS))),
            at_amount: recipe.amount,
        }
    }

    /// What the depths would be if each bell moved its whole band and nothing else.
    fn first_depths(&self, spread_db: &Bands) -> Bands {
        array::from_fn(|band| {
            let lacking = (self.wanted.spread_db[band].powi(2) - spread_db[band].powi(2)).max(0.0);
            ((3.0 * lacking).sqrt() / SQRT_2).min(*Depths::BAND_DB.end())
        })
    }

    fn cost(&self, variants: &[f32], bands_db: &Bands) -> f32 {
        let spread_db = self.spread_db(variants);
        let depths = bands_db.iter().map(|depth_db| DEPTH_COST * depth_db);
        self.wanted
            .misses_db(&spread_db)
            .chain(depths)
            .map(|db| db * db)
            .sum()
    }

    /// The energy in each cell, for one variant after another.
    fn variants(&self, recipe: &Recipe, count: usize) -> Vec<f32> {
        let filter = |(draw, source): (Draw, usize)| {
            let design = Design::new(recipe, &draw, 0, self.sample_rate_hz as f32);
            let powers = design.powers(&self.centres_hz).into_iter();
            powers
                .zip(&self.sources[source])
                .map(|(power, energy)| power * energy)
        };
        Draw::sequence(recipe, SEED)
            .zip((0..self.sources.len()).cycle())
            .take(count)
            .flat_map(filter)
            .collect()
    }

    fn spread_db(&self, variants: &[f32]) -> Bands {
        let spectrum = |cells: &[f32]| {
            let energies = array::from_fn(|band| cells[self.cells[band].clone()].iter().sum());
            Spectrum::from_energies(energies, self.sample_rate_hz)
        };
        let spectra: Vec<Spectrum> = variants
            .chunks(self.centres_hz.len())
            .map(spectrum)
            .collect();
        Profile::above(&spectra, 0.0).spread_db
    }
}
