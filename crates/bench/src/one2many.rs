//! One2Many against the ten-biquad equaliser that its paper compares it with.

use std::array;
use std::f32::consts::{SQRT_2, TAU};
use std::hint::black_box;
use std::path::Path;
use std::time::Duration;

use anyhow::Result;
use velvet_dsp::Audio;
use velvet_dsp::Processor;
use velvet_dsp::level::db_to_gain;
use velvet_dsp::parameter::Values;
use velvet_dsp::variation::parameters::{ALL, SCATTER, SPREADS};
use velvet_dsp::variation::{BANDS, Depths, Method, One2Many, Recipe, Variants};

use super::{Report, Target, resident_mb_each, slowest_block, time};
use velvet_testhost::host::{Plugin, Score};
use velvet_testhost::{signal, suite};

const RATE_HZ: u32 = 48_000;
/// Sixteenth notes at 120 beats a minute, for 2 s.
const HITS: usize = 16;
const PERIOD_S: f64 = 0.125;
const BLOCK_FRAMES: usize = 512;
const SMALL_BLOCK_FRAMES: usize = 64;
const RUNS: usize = 60;
const SECTIONS: usize = 10;

pub fn run(bundled: &Path, report: &mut Report) -> Result<()> {
    let track = signal::hits(HITS, RATE_HZ, PERIOD_S);
    let source = Audio::mono(track.clone(), RATE_HZ);
    let mut variants = Variants::new(&source, &Recipe::default(), Method::One2Many, 1);
    let mut output = Vec::new();
    let (ours, peer) = race(
        || time(|| variants.filter_next(&track, &mut output)),
        || equaliser_time::<1>(&track),
    );
    report.speedup(
        "Filter against ten biquads",
        ours,
        peer,
        Target::AtLeast(4.0),
    );

    let depths = Some(Depths {
        bands_db: [6.0; BANDS],
        at_amount: Recipe::default().amount,
    });
    let (filter, mut all_on) = (Values::implied_by(ALL, 1), Values::new(ALL));
    all_on.set(SCATTER, SCATTER.max);
    for spread in SPREADS {
        all_on.set(spread, spread.max / 4.0);
    }
    let (usual, learned, everything) = ((filter, None), (filter, depths), (all_on, depths));
    let engine =
        |settings, channels, block| block_times(&track, settings, channels, block).iter().sum();
    let (ours, peer) = race(
        || engine(usual, 1, BLOCK_FRAMES),
        || equaliser_time::<1>(&track),
    );
    report.speedup(
        "Whole engine against ten biquads, mono",
        ours,
        peer,
        Target::AtLeast(1.0),
    );
    for (name, settings, target) in [
        (
            "Whole engine against ten biquads, stereo",
            usual,
            Target::AtLeast(1.0),
        ),
        ("The same with 24 learned bands", learned, Target::None),
    ] {
        let (ours, peer) = race(
            || engine(settings, 2, BLOCK_FRAMES),
            || equaliser_time::<2>(&track),
        );
        report.speedup(name, ours, peer, target);
    }

    let silence = vec![0.0; track.len()];
    for (name, settings, input, baseline, target) in [
        (
            "A new instance, against the filter alone",
            (Values::new(ALL), None),
            &track,
            usual,
            Target::None,
        ),
        (
            "Scatter and all spreads, against the filter alone",
            (all_on, None),
            &track,
            usual,
            Target::None,
        ),
        (
            "The same with learned bands on both sides",
            everything,
            &track,
            learned,
            Target::AtMost(4.0),
        ),
        (
            "Silence after the tail, against the filter alone",
            usual,
            &silence,
            usual,
            Target::AtMost(0.2),
        ),
    ] {
        let (ours, base) = race(
            || block_times(input, settings, 2, BLOCK_FRAMES).iter().sum(),
            || engine(baseline, 2, BLOCK_FRAMES),
        );
        report.figure(name, ours.div_duration_f64(base), "x", target);
    }

    let slowest = slowest_block(RUNS, || {
        block_times(&track, everything, 2, SMALL_BLOCK_FRAMES)
    });
    let deadline = Duration::from_secs(SMALL_BLOCK_FRAMES as u64) / RATE_HZ;
    report.share(
        "Slowest 64-sample block, stereo, everything on",
        slowest,
        deadline,
        Target::None,
    );
    report.figure(
        "Memory per instance of the plugin, at 192 kHz",
        instance_mb(bundled)?,
        "MB",
        Target::AtMost(5.0),
    );
    Ok(())
}

/// The best time of each. Taking turns gives both the same share of any other load.
fn race(
    mut ours: impl FnMut() -> Duration,
    mut peer: impl FnMut() -> Duration,
) -> (Duration, Duration) {
    let better = |best: (Duration, Duration), _| (best.0.min(ours()), best.1.min(peer()));
    (0..RUNS).fold((Duration::MAX, Duration::MAX), better)
}

fn block_times(
    track: &[f32],
    (values, depths): (Values, Option<Depths>),
    channel_count: usize,
    block_frames: usize,
) -> Vec<Duration> {
    let mut engine = One2Many::new(RATE_HZ, channel_count);
    engine.set_all(&values);
    engine.set_bands(depths, None);
    // A second of silence lets it come to rest.
    engine.process(&mut [&mut vec![0.0; RATE_HZ as usize]]);
    let (mut left, mut right) = (track.to_vec(), track.to_vec());
    let blocks = left
        .chunks_mut(block_frames)
        .zip(right.chunks_mut(block_frames));
    let process = |(left, right)| {
        let channels = &mut [left, right][..channel_count];
        time(|| engine.process(channels))
    };
    blocks.map(process).collect()
}

fn instance_mb(bundled: &Path) -> Result<f64> {
    const HIGHEST_RATE_HZ: u32 = 192_000;
    let score = Score::seconds(0.5).input(&[signal::hits(4, HIGHEST_RATE_HZ, PERIOD_S)]);
    let played = || {
        let mut plugin = Plugin::bundled(bundled, suite::ONE2MANY).expect("it was just bundled");
        plugin.set_sample_rate(HIGHEST_RATE_HZ).render(&score);
        plugin
    };
    Ok(resident_mb_each(8, played))
}

fn equaliser_time<const CHANNELS: usize>(track: &[f32]) -> Duration {
    let sections = black_box(array::from_fn(|octave| {
        Biquad::peak(31.25 * (octave as f32).exp2(), -3.0)
    }));
    let mut channels: [_; CHANNELS] = array::from_fn(|_| track.to_vec());
    let spent = time(|| {
        channels
            .iter_mut()
            .for_each(|channel| equalise(&sections, channel))
    });
    black_box(channels);
    spent
}

/// Transposed direct form II, with five products and four sums a sample, as the paper counts.
#[derive(Clone, Copy)]
struct Biquad {
    forward: [f32; 3],
    back: [f32; 2],
}

impl Biquad {
    /// An octave wide.
    fn peak(centre_hz: f32, gain_db: f32) -> Self {
        let (angle, root) = (TAU * centre_hz / RATE_HZ as f32, db_to_gain(gain_db / 2.0));
        let (width, middle) = (angle.sin() / (2.0 * SQRT_2), -2.0 * angle.cos());
        let scale = 1.0 / (1.0 + width / root);
        Self {
            forward: [1.0 + width * root, middle, 1.0 - width * root].map(|term| scale * term),
            back: [middle, 1.0 - width / root].map(|term| scale * term),
        }
    }
}

/// Every section in one unrolled pass, so that the processor overlaps them. A pass per section
/// would wait on each recursion, and be an easier peer.
fn equalise(sections: &[Biquad; SECTIONS], samples: &mut [f32]) {
    let mut states = [[0.0; 2]; SECTIONS];
    for sample in samples {
        for (Biquad { forward, back }, state) in sections.iter().zip(&mut states) {
            let output = forward[0] * *sample + state[0];
            state[0] = (forward[1] * *sample + state[1]) - back[0] * output;
            state[1] = forward[2] * *sample - back[1] * output;
            *sample = output;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use velvet_testhost::measure::{assert_within_db, rms};

    #[test]
    fn the_peer_is_a_working_equaliser() {
        let tone = signal::sine(1_000.0, RATE_HZ, 0.5);
        let mut cut = tone.clone();
        equalise(&[Biquad::peak(1_000.0, -1.0); SECTIONS], &mut cut);
        assert_within_db(rms(&cut), db_to_gain(-10.0) * rms(&tone), 0.1);
    }
}
