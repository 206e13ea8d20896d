//! Parts a bed into its slow swell and its fine grain.

use std::array;
use std::f32::consts::PI;
use std::ops::Range;

use super::stft::Stft;
use crate::signal::level::{db_to_gain, dot, peak, power_to_db};
use crate::texture::envelopes::mean;
use crate::texture::fresh::bands::Bands;
use crate::texture::fresh::clip::Clip;
use crate::texture::fresh::equaliser::{BANDS, Equaliser, HOP, Levels, Overlap, SIZE};
use crate::texture::fresh::layers::{Bed, GROUPS, Moment};
use crate::texture::source::{Source, moving_mean, quantile};

/// What moves slower than this is swell. The cut is steep, since whatever the two parts share comes
/// back 3 dB too weak when they are put together anew.
const SWELL_HZ: f32 = 3.5;
const SWELL_REACH_S: f32 = 0.6;
/// A band is taken to sink no further below its mean, or below the strongest band's.
const OWN_FLOOR: f32 = 1e-3;
const MASKED_FLOOR: f32 = 1e-8;
const GROUP_BANDS: [Range<usize>; GROUPS] = [0..7, 7..10, 10..13, 13..BANDS];
const ROUGHNESS_REACH_S: f32 = 0.12;
/// The calmest and the busiest are each this share of the source.
const EXTREME_SHARE: f32 = 0.15;
/// Events in every band are as busy as this much swell.
const MASKED_DB: f32 = 12.0;

/// A band has a beat if this share of its quick movement comes again after one of these times, and
/// again after twice that. If the mean of all bands reaches the second share, they are one machine.
const BEAT_SHARE: f32 = 0.3;
const MACHINE_SHARE: f32 = 0.1;
/// Levels are smoothed for this long either way, and left out where events cover this share of the bands.
const RIPPLE_S: f32 = 0.012;
const TRACE: f32 = 0.15;
const PERIOD_S: Range<f32> = 0.5..2.0;

/// Which bands have a beat, apart from the traces of events.
pub fn beating(
    source: &Source,
    channels: &[Vec<f32>],
    masked: impl Fn(usize) -> f32,
) -> Option<[bool; BANDS]> {
    let step_s = HOP as f32 / source.sample_rate_hz as f32;
    let quick = levels_db(source, channels)?.map(|band| {
        // The ripple of a buzz is faster than any beat.
        let quick = moving_mean(&band, (RIPPLE_S / step_s) as usize)
            .into_iter()
            .zip(lowpass(&band, step_s));
        let heard = |(step, (level, slow)): (usize, (f32, f32))| {
            (level - slow) * f32::from(masked(step * HOP) < TRACE)
        };
        Vec::from_iter(quick.enumerate().map(heard))
    });
    let (steps, energies) = (
        quick[0].len(),
        quick.each_ref().map(|band| dot(band, band) + 1.0),
    );
    let shares = |lag: usize| -> Levels {
        let share = |band: usize, lag: usize| {
            dot(&quick[band], &quick[band][lag..]) / energies[band] * steps as f32
                / (steps - lag) as f32
        };
        array::from_fn(|band| share(band, lag).min(share(band, 2 * lag)))
    };
    let [shortest, longest] = [PERIOD_S.start, PERIOD_S.end].map(|s| source.scale.frames(s) / HOP);
    let strongest = |shares: &Levels| shares.iter().copied().fold(0.0, f32::max);
    let best = (shortest.max(1)..longest.min(steps / 3)).map(shares);
    let best = best
        .max_by(|a, b| strongest(a).total_cmp(&strongest(b)))
        .unwrap_or_default();
    let is_machine = strongest(&best) >= BEAT_SHARE && mean(&best) >= MACHINE_SHARE;
    Some(best.map(|share| is_machine || share >= BEAT_SHARE))
}

/// `masked` gives the share of the bands that events cover at a frame.
pub fn flatten(
    source: &Source,
    mut channels: Vec<Vec<f32>>,
    masked: impl Fn(usize) -> f32,
    beating: [bool; BANDS],
) -> Option<Bed> {
    let (bands, step_s) = (
        Bands::new(SIZE, source.sample_rate_hz),
        HOP as f32 / source.sample_rate_hz as f32,
    );
    let mut levels_db = levels_db(source, &channels)?;
    let swells_db = levels_db.each_mut().map(|levels_db| {
        let slow_db = lowpass(levels_db, step_s);
        (levels_db.iter_mut().zip(&slow_db)).for_each(|(level, slow)| *level -= slow);
        centred(slow_db)
    });
    let pulses = GROUP_BANDS.map(|group| {
        let amplitude = |step: usize| {
            db_to_gain(
                levels_db[group.clone()]
                    .iter()
                    .map(|band| band[step])
                    .sum::<f32>()
                    / group.len() as f32,
            )
        };
        centred((0..swells_db[0].len()).map(amplitude).collect())
    });
    let roughnesses_db = pulses.each_ref().map(|pulse| {
        let squares = Vec::from_iter(pulse.iter().map(|x| x * x + 1e-4));
        centred(
            moving_mean(&squares, (ROUGHNESS_REACH_S / step_s) as usize)
                .into_iter()
                .map(power_to_db)
                .collect(),
        )
    });
    let moments = Vec::from_iter((0..pulses[0].len()).map(|step| Moment {
        swell_db: swells_db.each_ref().map(|band| band[step]),
        roughness_db: roughnesses_db.each_ref().map(|group| group[step]),
        masked: masked(step * HOP),
        peak: {
            let near =
                (step * HOP).saturating_sub(HOP / 2)..source.frames.min(step * HOP + HOP / 2);
            channels
                .iter()
                .map(|c| peak(&c[near.clone()]))
                .fold(0.0, f32::max)
        },
    }));

    let mut equaliser = Equaliser::new();
    for channel in &mut channels {
        source.go_on()?;
        let mut overlap = Overlap::default();
        channel.resize(source.frames.next_multiple_of(HOP) + HOP, 0.0);
        for (step, hop) in channel.as_chunks_mut().0.iter_mut().enumerate() {
            equaliser.set(
                &bands,
                &moments[step.min(moments.len() - 1)].swell_db.map(|db| -db),
                &[true; BANDS],
            );
            equaliser.process(&mut overlap, hop);
        }
    }
    Some(Bed {
        flat: Clip::new(&Vec::from_iter(
            channels.iter().map(|c| &c[HOP..HOP + source.frames]),
        )),
        bands,
        pulses: Vec::from_iter(
            (0..moments.len()).map(|step| pulses.each_ref().map(|group| group[step])),
        ),
        extremes: extremes(&moments),
        moments,
        beating,
    })
}

/// By band, at every [`HOP`] frames.
fn levels_db(source: &Source, channels: &[Vec<f32>]) -> Option<[Vec<f32>; BANDS]> {
    let (bands, mut stft) = (
        Bands::<BANDS>::new(SIZE, source.sample_rate_hz),
        Stft::new(SIZE, channels.len()),
    );
    let mut steps: Vec<Levels> = Vec::new();
    for centre in (0..=source.frames).step_by(HOP) {
        source.go_on()?;
        steps.push(bands.sum(stft.load(channels, centre)));
    }
    let powers: [Vec<f32>; BANDS] =
        array::from_fn(|band| steps.iter().map(|step| step[band]).collect());
    let strongest = powers.iter().map(|band| mean(band)).fold(1e-20, f32::max);
    Some(powers.map(|band| {
        let floor = OWN_FLOOR * mean(&band) + MASKED_FLOOR * strongest;
        band.iter()
            .map(|power| power_to_db(power + floor))
            .collect()
    }))
}

/// A windowed sinc at [`SWELL_HZ`], over values that are mirrored at their ends.
fn lowpass(values: &[f32], step_s: f32) -> Vec<f32> {
    let reach = ((SWELL_REACH_S / step_s) as usize).min(values.len() - 1);
    let kernel = Vec::from_iter((0..=2 * reach).map(|tap| {
        let steps = tap as f32 - reach as f32;
        let angle = (2.0 * PI * SWELL_HZ * step_s * steps).abs().max(1e-3);
        angle.sin() / angle * (PI * steps / (2 * reach + 2) as f32).cos()
    }));
    let (before, after) = (
        values[1..=reach].iter().rev(),
        values.iter().rev().skip(1).take(reach),
    );
    let padded = Vec::from_iter(before.chain(values).chain(after).copied());
    let scale = 1.0 / kernel.iter().sum::<f32>();
    padded
        .windows(kernel.len())
        .map(|near| scale * dot(near, &kernel))
        .collect()
}

fn centred(mut values: Vec<f32>) -> Vec<f32> {
    let middle = mean(&values);
    values.iter_mut().for_each(|value| *value -= middle);
    values
}

fn extremes(moments: &[Moment]) -> [Moment; 2] {
    let activity_db = |moment: &Moment| mean(&moment.swell_db) + MASKED_DB * moment.masked;
    [-1.0, 1.0].map(|sign| {
        let least_db = quantile(
            moments.iter().map(|m| sign * activity_db(m)),
            1.0 - EXTREME_SHARE,
        );
        let chosen = Vec::from_iter(moments.iter().filter(|m| sign * activity_db(m) >= least_db));
        let average =
            |pick: &dyn Fn(&Moment) -> f32| mean(&Vec::from_iter(chosen.iter().map(|m| pick(m))));
        Moment {
            swell_db: array::from_fn(|band| average(&|m| m.swell_db[band])),
            roughness_db: array::from_fn(|group| average(&|m| m.roughness_db[group])),
            ..Moment::default()
        }
    })
}
