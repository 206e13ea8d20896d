//! Chooses between sustaining a sound and making a texture of it.
//!
//! Sustaining keeps a sound's spectrum and forgets its phases. So the source is compared with a
//! copy of itself whose phases are random, and whatever that copy lacks is what would be lost.

use std::f32::consts::TAU;
use std::fmt;

use super::movement::{Movement, beat_s, movements};
use super::source::{Source, quantile};
use super::span::{lone_sound, without_silent_ends};
use crate::Audio;
use crate::signal::audio::Frames;
use crate::signal::random::Random;
use crate::signal::spectrum::{Complex32, Transform, fast_size};

/// Any shorter, and a texture would repeat too soon to be of use.
const SHORTEST_TEXTURE_S: f64 = 2.0;
/// Unless it is a bar of drums, which is meant to repeat. That is at least this long, …
const SHORTEST_BAR_S: f64 = 0.9;
/// … and has this many attacks after its first, and no fewer than this many a second.
const FEWEST_ATTACKS: usize = 3;
const FEWEST_ATTACKS_PER_S: f64 = 0.9;
/// This much of the start is left out, since a note's attack is no reason to make a texture.
const ATTACK_S: f64 = 0.3;
/// How far the source must exceed its random copy for each to matter.
const BURST_DB: f32 = 1.5;
const SWELL_DB: f32 = 1.5;
const PERIODICITY: f32 = 0.55;

/// Partials are sought in frames this long, where they stand this many times above the median of
/// the bins within reach.
const PARTIAL_FRAME_S: f32 = 0.17;
const PARTIAL_CONTRAST: f32 = 10.0;
const PARTIAL_REACH: usize = 16;
/// A sound with this share of its power in partials is a held note, unless its bursts are larger
/// than the beating of partials can explain.
const PITCHED_SHARE: f32 = 0.6;
const BEATING_DB: f32 = 5.0;

/// What was found in a source. It prints as the reason for the choice, starting with "it".
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Advice {
    /// Sustain it: there is too little to rearrange.
    Short {
        /// Without silence at the ends.
        sounding_s: f32,
    },
    /// Sustain it: nothing would be lost.
    Steady,
    /// Sustain it: it is a held note or chord.
    Pitched {
        /// The share of its power that lies in steady partials.
        share: f32,
    },
    /// Make a texture: it has a beat.
    Rhythm {
        /// From one beat to the next.
        period_s: f32,
    },
    /// Make a texture: it has drops, crackles or calls.
    Bursts {
        /// How much further they stand out than the peaks of a steady sound do.
        excess_db: f32,
    },
    /// Make a texture: it rises and falls.
    Swells {
        /// How much more its level wanders than a steady sound's does.
        excess_db: f32,
    },
}

impl Advice {
    /// Whether a texture suits the source better than sustaining does.
    pub fn is_texture(self) -> bool {
        !matches!(
            self,
            Self::Short { .. } | Self::Steady | Self::Pitched { .. }
        )
    }
}

impl fmt::Display for Advice {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let reason = match self {
            Self::Short { sounding_s } => {
                format!("sounds for only {sounding_s:.1} s, too little to rearrange")
            }
            Self::Steady => "is steady, with no rhythm, bursts or swells to lose".into(),
            Self::Pitched { share } => format!(
                "holds its pitch, with {:.0} % of its power in steady partials",
                100.0 * share
            ),
            Self::Rhythm { period_s } => format!("has a rhythm that repeats every {period_s:.2} s"),
            Self::Bursts { excess_db } => {
                format!("has bursts that stand {excess_db:.1} dB above a steady sound's peaks")
            }
            Self::Swells { excess_db } => {
                format!("swells and sinks {excess_db:.1} dB more than a steady sound")
            }
        };
        write!(formatter, "it {reason}")
    }
}

/// Measures `source`, which should be no longer than [`LONGEST_SOURCE_S`](super::LONGEST_SOURCE_S).
pub fn advise(source: &Audio) -> Advice {
    let source = &*source.without_offset();
    match advise_on_whole(source) {
        advice if advice.is_texture() => lone_note(source).unwrap_or(advice),
        advice => advice,
    }
}

/// One note with hiss around it rises and falls too, but its texture would be mostly the hiss.
fn lone_note(source: &Audio) -> Option<Advice> {
    let note = source.excerpt(lone_sound(source)?);
    let share = (note.duration_s() >= f64::from(PARTIAL_FRAME_S)).then(|| partials_share(&note))?;
    (share >= PITCHED_SHARE).then_some(Advice::Pitched { share })
}

fn advise_on_whole(source: &Audio) -> Advice {
    let (span, rate_hz) = (
        without_silent_ends(source),
        f64::from(source.sample_rate_hz()),
    );
    let sounding_s = span.len() as f64 / rate_hz;
    let drums = || drum_loop(&source.excerpt(span.clone()));
    if sounding_s < SHORTEST_TEXTURE_S {
        let sounding_s = sounding_s as f32;
        return drums().unwrap_or(Advice::Short { sounding_s });
    }
    let body = source.excerpt(span.start + (ATTACK_S * rate_hz) as usize..span.end);
    let (real, steady) = (movements(&body), movements(&with_random_phases(&body)));
    let heard = || real.iter().zip(&steady).filter(|(real, _)| real.is_heard);
    let excess_db = |measure: fn(&Movement) -> f32| {
        let excesses = heard().map(|(real, steady)| measure(real) - measure(steady));
        excesses.fold(0.0, f32::max)
    };
    let beats = heard().filter(|(real, steady)| {
        real.periodicity >= PERIODICITY && real.burst_db - steady.burst_db >= BURST_DB
    });
    let beat = beats.max_by(|a, b| a.0.periodicity.total_cmp(&b.0.periodicity));
    let (burst_db, swell_db) = (excess_db(|m| m.burst_db), excess_db(|m| m.swell_db));
    let share = partials_share(&body);

    if share >= PITCHED_SHARE && burst_db < BEATING_DB {
        drums().unwrap_or(Advice::Pitched { share })
    } else if let Some((&Movement { period_s, .. }, _)) = beat {
        Advice::Rhythm { period_s }
    } else if burst_db >= BURST_DB.max(swell_db) {
        Advice::Bursts {
            excess_db: burst_db,
        }
    } else if swell_db >= SWELL_DB {
        Advice::Swells {
            excess_db: swell_db,
        }
    } else {
        drums().unwrap_or(Advice::Steady)
    }
}

/// A loop that repeats exactly has a spectrum of lines, as a chord has, and its random copy has a
/// beat too. Only its attacks tell it from a drone.
fn drum_loop(audio: &Audio) -> Option<Advice> {
    let duration_s = (audio.duration_s() >= SHORTEST_BAR_S).then_some(audio.duration_s())?;
    let fewest = FEWEST_ATTACKS.max((FEWEST_ATTACKS_PER_S * duration_s) as usize);
    let is_struck = |movement: &Movement| movement.is_heard && movement.attacks >= fewest;
    let period_s = movements(audio)
        .iter()
        .any(is_struck)
        .then(|| beat_s(audio))??;
    Some(Advice::Rhythm { period_s })
}

/// The share of the power in narrow peaks of the mean spectrum, leaving out offset and rumble.
fn partials_share(audio: &Audio) -> f32 {
    let source = Source::new(audio, 0..audio.frames(), &|| false);
    let size = fast_size((PARTIAL_FRAME_S * audio.sample_rate_hz() as f32) as usize);
    let mut powers = vec![0.0; size / 2 + 1];
    source.for_each_spectrum(size, size / 2, |bins| {
        (powers.iter_mut().zip(bins)).for_each(|(sum, power)| *sum += power);
    });
    let (mut in_partials, mut total) = (0.0, f32::MIN_POSITIVE);
    for bin in PARTIAL_REACH / 2..powers.len() {
        let near =
            &powers[bin.saturating_sub(PARTIAL_REACH)..powers.len().min(bin + PARTIAL_REACH)];
        total += powers[bin];
        if powers[bin] > PARTIAL_CONTRAST * quantile(near.iter().copied(), 0.5) {
            in_partials += powers[bin];
        }
    }
    in_partials / total
}

fn with_random_phases(audio: &Audio) -> Audio {
    let (mut transform, mut random) = (Transform::new(fast_size(audio.frames())), Random::new(0));
    let scale = 1.0 / transform.size() as f32;
    let scramble = |channel: &Vec<f32>| {
        for bin in transform.of(channel.iter().copied()) {
            *bin *= Complex32::from_polar(scale, TAU * random.unit());
        }
        transform.inverse()[..channel.len()].to_vec()
    };
    let channels = audio.channels().iter().map(scramble).collect();
    Audio::new(channels, audio.sample_rate_hz())
}
