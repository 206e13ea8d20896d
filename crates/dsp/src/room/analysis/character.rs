//! What kind of sound a recording holds.

use super::decay::{self, mean};
use crate::room::bands;
use crate::room::dimensions::frames;
use crate::signal::level::{db_to_gain, energy, peak, power_to_db};
use crate::signal::spectrum::{Transform, fast_size, hann};

/// The band in which a recording is judged, clear of rumble and hiss.
const JUDGED_HZ: [f32; 2] = [200.0, 5_000.0];

/// Why a recording may be no impulse response.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Warning {
    /// It holds its level.
    #[error("this sounds like music or noise, not an impulse response: it does not die away")]
    NoDecay,
    /// It holds several sounds.
    #[error("this may be music, not an impulse response: a second sound starts at {0:.1} s")]
    SecondSound(f32),
    /// It is a played note.
    #[error("this sounds like a played note, not an impulse response")]
    Pitched,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Character {
    /// Worth fitting: gates, springs and echoes show only when the fit is checked.
    Room,
    /// A cabinet or an equaliser: its direct sound is all that it has.
    Filter,
    /// It rises from silence, so it has no direct sound to start from.
    Swell,
    Doubtful(Warning),
}

impl Character {
    /// Of a channel that is not silent, whose direct sound comes just after `start`.
    pub fn of(samples: &[f32], start: usize, rate: u32) -> Self {
        /// A room holds at least this share of its energy after this time.
        const LEAST_REVERBERATION_DB: f32 = -35.0;
        const REVERBERATION_FROM_S: f32 = 0.05;
        const DIRECT_S: f32 = 0.015;

        let scale = 1.0 / peak(samples);
        let samples: Vec<f32> = samples.iter().map(|x| x * scale).collect();
        let (before, samples) = samples.split_at(start);
        let energies = bands::energies(samples, &[JUDGED_HZ], rate).remove(0);
        let remaining_db = decay::remaining_db(&energies);
        let later_db = remaining_db.get(decay::chunks(REVERBERATION_FROM_S, rate));
        if swells(before, energy(samples), rate) {
            Self::Swell
        } else if later_db.is_none_or(|&db| db < LEAST_REVERBERATION_DB) {
            Self::Filter
        } else if is_pitched(&samples[frames(DIRECT_S, rate)..], rate) {
            Self::Doubtful(Warning::Pitched)
        } else {
            lack_of_decay(&energies, rate).map_or(Self::Room, Self::Doubtful)
        }
    }
}

/// Whether what comes `before` the first loud sample is a slow rise, and not steady noise.
fn swells(before: &[f32], later_energy: f64, rate: u32) -> bool {
    /// A distant source's first reflections may build up for this long.
    const BUILD_UP_S: f32 = 0.05;
    const LEAST_SHARE_DB: f32 = -35.0;
    const SHARE_IN_LAST_THIRD: f64 = 0.75;
    let before = &before[..before.len().saturating_sub(frames(BUILD_UP_S, rate))];
    let before = &before[before.iter().take_while(|&&x| x == 0.0).count()..];
    power_to_db((energy(before) / later_energy) as f32) > LEAST_SHARE_DB
        && energy(&before[2 * before.len() / 3..]) > SHARE_IN_LAST_THIRD * energy(before)
}

fn lack_of_decay(energies: &[f32], rate: u32) -> Option<Warning> {
    /// Gates are shorter than this, and rooms fall further from their first third to their last.
    const LONGEST_GATE_S: f32 = 0.9;
    const LEAST_FALL_DB: f32 = 6.0;
    let third = energies.len() / 3;
    let fall_db = power_to_db(mean(&energies[..third])) - power_to_db(mean(&energies[2 * third..]));
    if energies.len() > decay::chunks(LONGEST_GATE_S, rate) && fall_db.abs() < LEAST_FALL_DB {
        return Some(Warning::NoDecay);
    }
    let levels_db = decay::smoothed_db(energies, rate);
    let chunk = second_sound(&levels_db, decay::maximum(&levels_db).1, rate)?;
    Some(Warning::SecondSound(chunk as f32 * decay::chunk_s(rate)))
}

/// Where the level climbs back near its peak, later and further than a room's echo does.
fn second_sound(levels_db: &[f32], peak_db: f32, rate: u32) -> Option<usize> {
    /// From the far wall of a nave 100 m long.
    const LATEST_ECHO_S: f32 = 0.6;
    const RISE_DB: f32 = 12.0;
    const NEAR_PEAK_DB: f32 = 10.0;
    let mut lowest_db = f32::MAX;
    levels_db.iter().enumerate().position(|(chunk, &db)| {
        lowest_db = lowest_db.min(db);
        lowest_db < levels_db[0] - RISE_DB / 2.0
            && chunk > decay::chunks(LATEST_ECHO_S, rate)
            && db > (lowest_db + RISE_DB).max(peak_db - NEAR_PEAK_DB)
    })
}

/// Whether most of the energy is in partials that stand clear of the spectrum around them.
fn is_pitched(samples: &[f32], rate: u32) -> bool {
    const HEARD_S: f32 = 0.5;
    const NEIGHBOURHOOD_HZ: f32 = 200.0;
    const CLEAR_DB: f32 = 20.0;
    const PITCHED_SHARE: f32 = 0.7;
    let heard = frames(HEARD_S, rate).min(samples.len());
    let mut transform = Transform::new(fast_size(heard));
    let bins_per_hz = transform.size() as f32 / rate as f32;
    let bin = |hz: f32| (hz * bins_per_hz).ceil() as usize;
    let bins = transform.of(samples.iter().zip(hann(heard)).map(|(x, w)| x * w));
    let judged = bins.iter().take(bin(JUDGED_HZ[1])).skip(bin(JUDGED_HZ[0]));
    let mut powers: Vec<f32> = judged.map(|bin| bin.norm_sqr()).collect();
    let mut in_partials = 0.0;
    for powers in powers.chunks_mut(bin(NEIGHBOURHOOD_HZ)) {
        powers.sort_by(f32::total_cmp);
        let clear = powers[powers.len() / 2] * db_to_gain(CLEAR_DB).powi(2);
        in_partials += powers.iter().filter(|&&power| power > clear).sum::<f32>();
    }
    in_partials > PITCHED_SHARE * powers.iter().sum::<f32>()
}
