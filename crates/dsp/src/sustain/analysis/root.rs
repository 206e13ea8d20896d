//! The note that a set of partials is heard as.

use super::partials::Partial;

/// A sound with less of its power in partials is unpitched.
const LEAST_TONAL_SHARE: f32 = 0.3;
const LOWEST_ROOT_HZ: f64 = 25.0;
const HIGHEST_ROOT_HZ: f64 = 5_000.0;
/// The strongest few partials vote, down to 35 dB below the first.
const VOTERS: usize = 12;
const VOTER_RANGE: f32 = 3e-4;
/// Each voter is tried as each of the first few harmonics.
const HARMONICS_TRIED: u32 = 8;
/// What a missing first or second harmonic costs. It keeps a chord on its lowest note, rather than
/// on the common divisor octaves below.
const MISSING_LOW_HARMONIC: f32 = 0.7;
/// Higher harmonics of a string run sharp, so only these set the tuning.
const TUNING_HARMONICS: f64 = 4.0;

/// How well a root explains the partials that vote, given all that are audible.
pub(crate) type Score = fn(f64, &[Partial], &[Partial]) -> f32;

/// The root of `partials`, in a sound of `total_power`, as a fractional MIDI note.
pub(crate) fn detect(partials: &[Partial], total_power: f32, score: Score) -> Option<f32> {
    if partials.iter().map(Partial::power).sum::<f32>() < LEAST_TONAL_SHARE * total_power {
        return None;
    }
    let mut voters = partials.to_vec();
    voters.sort_by(|a, b| b.power().total_cmp(&a.power()));
    let weakest = VOTER_RANGE * voters.first()?.power();
    voters.retain(|voter| voter.power() >= weakest);
    let audible = voters.clone();
    voters.truncate(VOTERS);

    let (_, root_hz) = voters
        .iter()
        .flat_map(|voter| {
            (1..=HARMONICS_TRIED).map(|number| voter.frequency_hz / f64::from(number))
        })
        .filter(|root_hz| (LOWEST_ROOT_HZ..HIGHEST_ROOT_HZ).contains(root_hz))
        .map(|root_hz| (score(root_hz, &voters, &audible), root_hz))
        .max_by(|a, b| a.0.total_cmp(&b.0))?;
    Some((69.0 + 12.0 * (tuned(root_hz, &audible) / 440.0).log2()) as f32)
}

/// The frequency of a fractional MIDI note.
pub(crate) fn hz(note: f32) -> f32 {
    440.0 * ((note - 69.0) / 12.0).exp2()
}

/// When partials count as harmonics.
pub(crate) struct Tolerance {
    share_off: f64,
    /// With less of its power in harmonics, the sound is a chord or a bell.
    least_harmonic_share: f32,
}

/// For any sound: a piano keeps its stretched partials.
pub(crate) const STRICT: Tolerance = Tolerance {
    share_off: 0.001,
    least_harmonic_share: 0.9,
};
/// For a note whose pitch has been followed, and so is known to be one note.
pub(crate) const LOOSE: Tolerance = Tolerance {
    share_off: 0.01,
    least_harmonic_share: 0.5,
};

/// Tunes the partials of one voice or string to whole multiples of one frequency. Measured singly,
/// each is a little off, and their drifting phases would sound like a chorus.
pub(crate) fn lock_harmonics(
    partials: &mut [Partial],
    mut root_hz: f64,
    duration_s: f64,
    tolerance: &Tolerance,
) {
    /// How far off a harmonic is measured, in cycles over the segment.
    const CYCLES_OFF: f64 = 0.75;
    let (mut sum_hz, mut total, mut harmonics) = (0.0, 0.0, Vec::new());
    for (index, partial) in partials.iter().enumerate() {
        let (hz, number) = (
            partial.frequency_hz,
            (partial.frequency_hz / root_hz).round(),
        );
        if number >= 1.0
            && (hz - number * root_hz).abs() < CYCLES_OFF / duration_s + tolerance.share_off * hz
        {
            let weight = number * f64::from(partial.power().sqrt()) + f64::MIN_POSITIVE;
            (sum_hz, total) = (sum_hz + weight * hz / number, total + weight);
            root_hz = sum_hz / total;
            harmonics.push((index, number));
        }
    }
    let harmonic: f32 = harmonics
        .iter()
        .map(|&(index, _)| partials[index].power())
        .sum();
    if harmonic >= tolerance.least_harmonic_share * partials.iter().map(Partial::power).sum::<f32>()
    {
        for (index, number) in harmonics {
            partials[index].frequency_hz = number * root_hz;
        }
    }
}

/// Which harmonic of `root_hz` the partial is, if any.
fn harmonic(root_hz: f64, partial: &Partial) -> Option<f64> {
    let ratio = partial.frequency_hz / root_hz;
    let number = ratio.round();
    (number >= 1.0 && (ratio - number).abs() < (0.015 * number).min(0.15)).then_some(number)
}

/// High when the root explains the strong partials, and few of its harmonics are missing.
pub(crate) fn by_coverage(root_hz: f64, voters: &[Partial], audible: &[Partial]) -> f32 {
    let explained = voters
        .iter()
        .filter_map(|voter| Some((harmonic(root_hz, voter)?, voter.power().sqrt())));
    let (highest, weight) = explained.fold((1.0, 0.0), |(highest, sum), (number, weight)| {
        (number.max(highest), sum + weight)
    });
    let present: Vec<f64> = audible
        .iter()
        .filter_map(|partial| harmonic(root_hz, partial))
        .collect();
    let coverage = (1..=highest as u32)
        .filter(|&number| present.contains(&f64::from(number)))
        .count() as f32
        / highest as f32;
    let missing_low = [1.0, 2.0]
        .iter()
        .filter(|&&number| number <= highest && !present.contains(&number))
        .count();
    weight * coverage.sqrt() * MISSING_LOW_HARMONIC.powi(missing_low as i32)
}

/// The same, but each partial answers only for the gaps below itself, and a faint harmonic half fills one.
/// So one weak high harmonic, as a dark vowel has at the singer's formant, cannot outvote the low ones.
pub(crate) fn by_support(root_hz: f64, voters: &[Partial], audible: &[Partial]) -> f32 {
    /// A harmonic within 20 dB of a voter supports it in full.
    const FULL_SUPPORT: f32 = 0.1;
    let present: Vec<(f64, f32)> = (audible.iter())
        .filter_map(|partial| Some((harmonic(root_hz, partial)?, partial.power().sqrt())))
        .collect();
    let vote = |voter: &Partial| {
        let (number, weight) = (harmonic(root_hz, voter)?, voter.power().sqrt());
        let support = |number: u32| {
            let amplitudes = present
                .iter()
                .filter(|(other, _)| *other == f64::from(number));
            let amplitude = amplitudes.fold(0.0, |most, (_, amplitude)| amplitude.max(most));
            (amplitude / (FULL_SUPPORT * weight)).sqrt().min(1.0)
        };
        let coverage = (1..=number as u32).map(support).sum::<f32>() / number as f32;
        let missing_low: f32 = (1..=2.min(number as u32))
            .map(|low| 1.0 - support(low))
            .sum();
        Some(weight * coverage.sqrt() * MISSING_LOW_HARMONIC.powf(missing_low))
    };
    voters.iter().filter_map(vote).sum()
}

fn tuned(root_hz: f64, partials: &[Partial]) -> f64 {
    let (mut sum_hz, mut total) = (0.0, 0.0);
    for partial in partials {
        if let Some(number) =
            harmonic(root_hz, partial).filter(|&number| number <= TUNING_HARMONICS)
        {
            let weight = f64::from(partial.power().sqrt()) / number;
            sum_hz += weight * partial.frequency_hz / number;
            total += weight;
        }
    }
    if total > 0.0 { sum_hz / total } else { root_hz }
}
