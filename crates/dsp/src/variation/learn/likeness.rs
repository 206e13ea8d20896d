//! How alike the waveforms of hits are in each octave, and the scatter that gives as much.

use std::array;
use std::f32::consts::SQRT_2;

use crate::Audio;
use crate::signal::audio::Frames;
use crate::signal::level::{energy, peak};
use crate::signal::ramp::smooth_step;
use crate::signal::spectrum::{Complex32, Transform, band_energies, fast_size};
use crate::variation::parameters::SCATTER;
use crate::variation::play::attack::{Attack, BODY_MS};
use crate::variation::{LOWEST_OCTAVE_HZ, Method, OCTAVES, Octaves, Program, Variants, frames_in};

/// Waveforms are compared from after the attack, which scatter leaves alone, with fades this long.
const SKIPPED_MS: f32 = 5.0;
const FADE_MS: f32 = 8.0;
/// A hit is still a copy when it has moved by this much.
const LONGEST_LAG_MS: f32 = 5.0;
/// A sound with this share of its energy below the lowest octave keeps that octave as it is. Scatter
/// cannot part the two, and would make a kick's fundamental buzz.
const SUB_BASS_SHARE: f64 = 0.1;
const ROUNDS: u64 = 5;
const VARIANTS_PER_ROUND: usize = 12;
/// Likeness falls by about this much between no scatter and all.
const LIKENESS_SPAN: f32 = 0.7;

/// The mean, over each two `bodies` in a row, of their largest correlation in each octave. A body
/// starts at its attack, and all have the same rate. 1 is a copy, or a band with nothing in it.
pub(crate) fn likeness(bodies: &[Vec<f32>], rate_hz: f32) -> Octaves {
    let [skipped, fade, lag, end] =
        [SKIPPED_MS, FADE_MS, LONGEST_LAG_MS, BODY_MS].map(|ms| frames_in(ms, rate_hz));
    let mut transform = Transform::new(fast_size(end + lag));
    let size = transform.size();
    let spectrum = |body: &Vec<f32>| {
        let weight = |frame: usize| {
            let inside = frame.saturating_sub(skipped).min(end.saturating_sub(frame));
            smooth_step((inside as f32 / fade.max(1) as f32).min(1.0))
        };
        let faded = body
            .iter()
            .enumerate()
            .map(|(frame, sample)| weight(frame) * sample);
        transform.of(faded).to_vec()
    };
    let spectra: Vec<_> = bodies.iter().map(spectrum).collect();
    array::from_fn(|octave| {
        let bin = |hz: f32| ((hz * size as f32 / rate_hz).round() as usize).min(size / 2);
        let centre_hz = LOWEST_OCTAVE_HZ * (octave as f32).exp2();
        let band = bin(centre_hz / SQRT_2)..bin(centre_hz * SQRT_2);
        let correlation = |pair: &[Vec<Complex32>]| {
            let [a, b] = [0, 1].map(|which| &pair[which][band.clone()]);
            transform.bins.fill(Complex32::ZERO);
            for (product, (a, b)) in transform.bins[band.clone()].iter_mut().zip(a.iter().zip(b)) {
                *product = a * b.conj();
            }
            let lags = transform.inverse();
            let length =
                |bins: &[Complex32]| bins.iter().map(Complex32::norm_sqr).sum::<f32>().sqrt();
            // `min` also turns the NaN of an empty band into 1.
            (peak(&lags[..=lag]).max(peak(&lags[size - lag..])) / (2.0 * length(a) * length(b)))
                .min(1.0)
        };
        spectra.windows(2).map(correlation).sum::<f32>() / (spectra.len() - 1) as f32
    })
}

/// The bands with which variants of `source` are as alike as `wanted`, or `None` once `go_on`,
/// given the share done, says stop.
pub(crate) fn fit_scatter(
    source: &Audio,
    program: Program,
    wanted: &Octaves,
    go_on: &mut dyn FnMut(f32) -> bool,
) -> Option<Octaves> {
    let (rate_hz, attack) = (source.sample_rate_hz() as f32, Attack::of(source));
    let start = attack.frame.saturating_sub(frames_in(BODY_MS, rate_hz));
    let mut excerpt = vec![0.0; attack.frame - start + 2 * frames_in(BODY_MS, rate_hz)];
    source.read(attack.channel, start, &mut excerpt);
    let (excerpt, mut bands) = (
        Audio::mono(excerpt, source.sample_rate_hz()),
        [0.0; OCTAVES],
    );
    let sub_bass = band_energies(
        excerpt.channel(0),
        source.sample_rate_hz(),
        &[0.0, LOWEST_OCTAVE_HZ / SQRT_2],
    );
    let has_sub_bass = f64::from(sub_bass[0]) > SUB_BASS_SHARE * energy(excerpt.channel(0));
    let program = program.with(SCATTER, Program::SCATTER_AS_WRITTEN);
    for round in 0..ROUNDS {
        go_on(round as f32 / ROUNDS as f32).then_some(())?;
        let trial = program
            .with_bands(program.recipe().depths, Some(bands))
            .with_seed(round);
        let variants = Variants::of(&excerpt, trial, Method::One2Many).take(VARIANTS_PER_ROUND);
        let body = |variant: Audio| Attack::of(&variant).body(&variant, source.sample_rate_hz());
        let reached = likeness(&variants.map(body).collect::<Vec<_>>(), rate_hz);
        // Later steps are shorter, which averages out the luck of each round.
        let step = (2.0 / (round + 1) as f32).min(1.0) / LIKENESS_SPAN;
        bands = array::from_fn(|octave| {
            (bands[octave] + step * (reached[octave] - wanted[octave])).clamp(0.0, 1.0)
        });
        bands[0] *= f32::from(!has_sub_bass);
    }
    Some(bands)
}
