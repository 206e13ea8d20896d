//! Plays partials, as taps on their table.

use std::f64::consts::TAU;

use crate::signal::random::Random;
use crate::signal::spectrum::{Complex, Complex32};
use crate::signal::taps::{Tap, sum_taps};
use crate::sustain::analysis::partials::{MOST_PARTIALS, Partial, Phases};
use crate::sustain::analysis::tones::Tones;
use crate::{CHUNK, Chunk};

/// The phases of one voice's partials.
pub(crate) struct Oscillators {
    phases: Box<[Complex<f64>; MOST_PARTIALS]>,
    taps: Box<[Tap; 2 * MOST_PARTIALS]>,
    /// Phases are drawn on first use, since most voices never need them.
    unseeded: Option<u64>,
}

impl Oscillators {
    pub fn new() -> Self {
        Self {
            phases: Box::new([Complex::ONE; MOST_PARTIALS]),
            taps: Box::new(std::array::from_fn(|run| Tap {
                position: (run * CHUNK) as u32,
                weight: 0.0,
            })),
            unseeded: None,
        }
    }

    pub fn start(&mut self, seed: u64) {
        self.unseeded = Some(seed);
    }

    /// Where a partial stands `frames` after the end of the present chunk.
    pub fn phase_after(&self, tones: &Tones, partial: usize, frames: f64) -> Complex<f64> {
        let seconds = (frames + CHUNK as f64) / tones.sample_rate_hz;
        self.phases[partial] * Complex::cis(TAU * tones.partials[partial].frequency_hz * seconds)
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

    /// The present chunk of one channel.
    ///
    /// `in_quadrature` turns each partial a quarter cycle, the other way from its neighbour. That
    /// decorrelates the sound from itself, and any mix of the two leaves every level as it is.
    pub fn sum(&mut self, tones: &Tones, channel: usize, in_quadrature: bool) -> Chunk {
        let taps = &mut self.taps[..2 * tones.partials.len()];
        let mut turn = if in_quadrature {
            Complex32::I
        } else {
            Complex32::ONE
        };
        let partials = tones.partials.iter().zip(self.phases.iter());
        for ([cosine, sine], (partial, phase)) in taps.as_chunks_mut().0.iter_mut().zip(partials) {
            let phasor =
                partial.phasors[channel] * turn * Complex32::new(phase.re as f32, phase.im as f32);
            (cosine.weight, sine.weight) = (phasor.re, phasor.im);
            turn = turn.conj();
        }
        let mut output = [0.0; CHUNK];
        sum_taps(&tones.table, taps, 0, &mut output);
        output
    }
}
