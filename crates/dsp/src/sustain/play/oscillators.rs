//! Plays partials, as taps on their table.

use std::f64::consts::TAU;

use super::sound::add_widened;
use crate::signal::buffer::{STEREO, add_ramped, reserved};
use crate::signal::random::Random;
use crate::signal::spectrum::{Complex, Complex32};
use crate::signal::taps::{Tap, sum_taps};
use crate::signal::vector;
use crate::sustain::analysis::partials::{Partial, Phases};
use crate::sustain::analysis::tones::Tones;
use crate::{CHUNK, Chunk};

/// A partial that moves by less than this share of the whole's power (-90 dB) may do so in a step.
const FAINTEST_STEP: f32 = 1e-9;

/// A partial's amplitude and phase in each channel.
pub(crate) type Phasors = [Complex32; STEREO];

/// One voice's partials.
pub(crate) struct Oscillators {
    phases: Box<[Complex<f64>]>,
    taps: Box<[Tap]>,
    /// Phases are drawn on first use, since most voices never need them.
    unseeded: Option<u64>,
    /// Before any modulation, and at the present chunk's start and end. All are empty until the first.
    steady: Vec<Phasors>,
    starts: Vec<Phasors>,
    ends: Vec<Phasors>,
}

impl Oscillators {
    pub fn new(most_partials: usize) -> Self {
        let [steady, starts, ends] =
            [(); 3].map(|()| reserved(most_partials, most_partials, [Complex32::ONE; STEREO]));
        Self {
            phases: vec![Complex::ONE; most_partials].into(),
            taps: vec![Tap::default(); 2 * most_partials].into(),
            unseeded: None,
            steady,
            starts,
            ends,
        }
    }

    pub fn start(&mut self, seed: u64) {
        self.unseeded = Some(seed);
        self.steady.clear();
        self.starts.clear();
        self.ends.clear();
    }

    /// Makes the first chunk rise from silence, with each partial that has one of `unisons` in `other` at its phase.
    pub fn enter(&mut self, other: &Self, unisons: &[Option<usize>]) {
        self.starts.resize(self.ends.len(), Phasors::default());
        for (phase, unison) in self.phases.iter_mut().zip(unisons) {
            *phase = unison.map_or(*phase, |partial| other.phases[partial]);
        }
    }

    pub fn turn(&mut self, partial: usize, radians: f32) {
        self.phases[partial] *= Complex::cis(radians.into());
    }

    /// Moves a partial to `phasors` in the course of the present chunk.
    #[inline(always)]
    pub fn set_steady(&mut self, partial: usize, phasors: Phasors) {
        (self.steady[partial], self.ends[partial]) = (phasors, phasors);
    }

    /// Moves it to `factors` times its steady phasors.
    #[inline(always)]
    pub fn modulate(&mut self, partial: usize, factors: Phasors) {
        self.ends[partial] = [0, 1].map(|side| self.steady[partial][side] * factors[side]);
    }

    pub fn is_silent(&self) -> bool {
        self.ends
            .iter()
            .all(|phasors| *phasors == Phasors::default())
    }

    /// Where a partial stands `frames` after the end of the present chunk.
    pub fn phase_after(&self, tones: &Tones, partial: usize, frames: f64) -> Complex<f64> {
        let seconds = (frames + CHUNK as f64) / tones.sample_rate_hz;
        let own = &tones.partials[partial];
        let moved =
            (self.ends.get(partial)).map_or(0.0, |ends| (ends[0] * own.phasors[0].conj()).arg());
        self.phases[partial] * Complex::cis(TAU * own.frequency_hz * seconds + f64::from(moved))
    }

    /// Makes the next chunk start `frames` after the moment at which the phases were measured.
    pub fn seek(&mut self, tones: &Tones, frames: f64) {
        let seconds = (frames - CHUNK as f64) / tones.sample_rate_hz;
        for (phase, partial) in self.phases.iter_mut().zip(&tones.partials) {
            *phase = Complex::cis(TAU * (partial.frequency_hz * seconds).fract());
        }
        self.unseeded = None;
    }

    /// Starts each partial that `old` has too a quarter cycle from it, `meeting_frames` from now.
    /// In any other phase it would swell or cancel in a crossfade at equal power. `old` has made
    /// `ahead_frames` more than have been heard.
    pub fn follow(
        &mut self,
        tones: &Tones,
        old: (&Self, &Tones),
        ahead_frames: f64,
        meeting_frames: f64,
    ) {
        /// Further apart, two partials beat within a crossfade whatever their phases.
        const NEAR_HZ: f64 = 10.0;
        self.seek(tones, 0.0);
        let (old_phases, others) = (&old.0.phases, &old.1.partials);
        for (phase, partial) in self.phases.iter_mut().zip(&tones.partials) {
            let start =
                others.partition_point(|other| other.frequency_hz < partial.frequency_hz - NEAR_HZ);
            let near = (others.iter().zip(old_phases.iter()).skip(start))
                .take_while(|(other, _)| other.frequency_hz < partial.frequency_hz + NEAR_HZ);
            let likeness = |(other, phase): (&Partial, &Complex<f64>)| {
                let [left, right] =
                    [0, 1].map(|side| other.phasors[side] * partial.phasors[side].conj());
                let cycles = other.frequency_hz * (meeting_frames + CHUNK as f64 - ahead_frames)
                    - partial.frequency_hz * (meeting_frames + CHUNK as f64);
                let both = Complex::new(f64::from((left + right).re), f64::from((left + right).im));
                both * phase * Complex::cis(TAU * cycles / tones.sample_rate_hz)
            };
            let sum: Complex<f64> = near.map(likeness).sum();
            if sum.norm().is_normal() {
                *phase = Complex::<f64>::I * sum / sum.norm();
            }
        }
    }

    /// Moves on to the next chunk.
    pub fn advance(&mut self, tones: &Tones) {
        if self.steady.is_empty() {
            (self.steady).extend(tones.partials.iter().map(|partial| partial.phasors));
            self.ends.extend_from_slice(&self.steady);
        }
        match self.unseeded.take().map(Random::new) {
            Some(mut random) if tones.phases == Phases::Measured => {
                self.seek(tones, f64::from(random.unit()) * tones.sample_rate_hz);
            }
            Some(mut random) => self.phases[..tones.turns.len()]
                .fill_with(|| Complex::cis(TAU * f64::from(random.unit()))),
            None => {}
        }
        self.phases
            .iter_mut()
            .zip(&tones.turns)
            .for_each(|(phase, turn)| *phase *= turn);
    }

    /// Adds the present chunk, at the `gains` that each channel has at its two ends.
    pub fn add(
        &mut self,
        tones: &Tones,
        gains: impl Fn(usize) -> [f32; 2],
        widths: [f32; 2],
        output: &mut [Chunk],
    ) {
        if self.starts.is_empty() {
            self.starts.extend_from_slice(&self.ends);
        }
        for (channel, chunk) in output.iter_mut().enumerate() {
            add_widened(chunk, channel, gains(channel), widths, |is_own| {
                vector::run_loops(
                    #[inline(always)]
                    || self.sum(tones, channel, is_own),
                )
            });
        }
        self.starts.copy_from_slice(&self.ends);
    }

    /// `in_quadrature` turns each partial a quarter cycle, the other way from its neighbour. That
    /// decorrelates the sound from itself, and any mix of the two leaves every level as it is.
    #[inline(always)]
    fn sum(&mut self, tones: &Tones, channel: usize, in_quadrature: bool) -> Chunk {
        let (mut output, mut change) = ([0.0; CHUNK], [0.0; CHUNK]);
        let taps_of = |partial: usize, phasor: Complex32, phase: &Complex<f64>| {
            let phasor = match in_quadrature {
                true => phasor * [Complex32::I, -Complex32::I][partial % 2],
                false => phasor,
            } * Complex32::new(phase.re as f32, phase.im as f32);
            let position = (2 * partial * CHUNK) as u32;
            [(position, phasor.re), (position + CHUNK as u32, phasor.im)]
                .map(|(position, weight)| Tap { position, weight })
        };
        let (pairs, partials) = (
            self.taps.as_chunks_mut().0,
            self.starts.iter().zip(&self.phases).enumerate(),
        );
        for (pair, (partial, (start, phase))) in pairs.iter_mut().zip(partials.clone()) {
            *pair = taps_of(partial, start[channel], phase);
        }
        sum_taps(
            &tones.table,
            pairs[..self.starts.len()].as_flattened(),
            0,
            &mut output,
        );
        // Partials that move get a straight line through the chunk, since steps would buzz.
        let (mut count, least) = (0, FAINTEST_STEP * tones.powers[channel]);
        for ((partial, (start, phase)), end) in partials.zip(&self.ends) {
            if (end[channel] - start[channel]).norm_sqr() > least {
                pairs[count] = taps_of(partial, end[channel] - start[channel], phase);
                count += 1;
            }
        }
        if count > 0 {
            sum_taps(&tones.table, pairs[..count].as_flattened(), 0, &mut change);
            add_ramped(&mut output, &change, [0.0, 1.0]);
        }
        output
    }
}
