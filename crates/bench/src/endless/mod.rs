//! The cost of sustaining, by default of a 1 s segment at 48 kHz.

mod density;
mod plot;

use std::hint::black_box;
use std::path::Path;
use std::time::Duration;

use anyhow::Result;
use velvet_dsp::parameter::Values;
use velvet_dsp::random::Random;
use velvet_dsp::sustain::parameters::{ALL, DENSITY, LENGTH, METHOD};
use velvet_dsp::sustain::{Method, Player, Renderer, lp};
use velvet_dsp::taps::{Tap, sum_taps, vector_lanes};
use velvet_dsp::{Audio, CHUNK};

use super::{Report, Target, best_of, resident_mb_each, scipy_baseline, slowest_block};
use velvet_testhost::host::{DEFAULT_RATE_HZ as RATE_HZ, Event, Plugin, Score};
use velvet_testhost::{signal, suite};

const RUNS: usize = 7;
const SEGMENT_FRAMES: usize = RATE_HZ as usize;
const PAPER_DENSITY_HZ: usize = 4_410;

pub fn run(bundled: &Path, report: &mut Report) -> Result<()> {
    let segment = Audio::mono(signal::noise(1, RATE_HZ, 1.0), RATE_HZ);
    tap_kernel(report, &segment);
    Plugin::bundled(bundled, suite::ENDLESS)?;
    let load = || Plugin::bundled(bundled, suite::ENDLESS).expect("it has loaded before");
    density::run(report)?;
    deadlines(report, &load);
    dense_layers(report, &load);
    first_chord(report, &load);
    memory(report, &load);
    against_scipy(report, &segment)
}

fn tap_kernel(report: &mut Report, segment: &Audio) {
    const FRAMES: usize = 9 * 512;
    let settings = Values::implied_by(ALL, 1).with(DENSITY, PAPER_DENSITY_HZ as f32);
    let settings = settings.with(LENGTH, 1e3);
    let mut scalar = ScalarTaps::new(segment.channel(0));
    let plain = best_of(RUNS, || {
        (0..FRAMES).map(|_| scalar.next_sample()).sum::<f32>()
    });
    let mut player = Player::new(segment, settings, RATE_HZ).with_direct_taps();
    let mut output = vec![0.0; FRAMES];
    let times = [32, 512].map(|block_frames| {
        let ours = best_of(10 * RUNS, || {
            output
                .chunks_mut(block_frames)
                .for_each(|block| player.render(settings, &mut [block]))
        });
        let name = format!("4,410 taps in blocks of {block_frames}, against a scalar loop");
        report.speedup(&name, ours, plain, Target::AtLeast(20.0));
        ours
    });
    report.share(
        "Of one core, per channel",
        times[1],
        lasting(FRAMES),
        Target::None,
    );
    let chunk_reads = PAPER_DENSITY_HZ * FRAMES / CHUNK;
    report.share(
        "Of the first-level cache's read bandwidth",
        fastest_reads(chunk_reads),
        times[1],
        Target::None,
    );
    report.figure(
        "Samples per instruction",
        vector_lanes() as f64,
        "",
        Target::None,
    );
}

/// The paper's figure 6b, one sample at a time.
struct ScalarTaps<'a> {
    segment: &'a [f32],
    /// Each tap's position and sign. One that leaves the end starts again at once.
    taps: Vec<(usize, f32)>,
}

impl<'a> ScalarTaps<'a> {
    fn new(segment: &'a [f32]) -> Self {
        let mut random = Random::new(1);
        let spacing = SEGMENT_FRAMES as f32 / PAPER_DENSITY_HZ as f32;
        let tap = |cell| {
            (
                ((cell as f32 + random.unit()) * spacing) as usize % SEGMENT_FRAMES,
                random.sign(),
            )
        };
        Self {
            segment,
            taps: (0..PAPER_DENSITY_HZ).map(tap).collect(),
        }
    }

    fn next_sample(&mut self) -> f32 {
        let mut sum = 0.0;
        for (position, sign) in &mut self.taps {
            sum += *sign * self.segment[*position];
            *position = if *position + 1 == SEGMENT_FRAMES {
                0
            } else {
                *position + 1
            };
        }
        sum
    }
}

/// The time for `count` chunk-long reads at their fastest: aligned, from a table that fits the cache.
fn fastest_reads(count: usize) -> Duration {
    #[repr(align(64))]
    struct Table([f32; 32 * CHUNK]);
    const TAPS: usize = 512;
    let table = black_box(Table([1.0; 32 * CHUNK]));
    let taps: Vec<Tap> = (0..TAPS)
        .map(|index| Tap {
            position: (index % 32 * CHUNK) as u32,
            weight: 1.0,
        })
        .collect();
    best_of(10 * RUNS, || {
        let mut sums = [0.0; CHUNK];
        (0..count / TAPS).for_each(|_| sum_taps(&table.0, &taps, 0, &mut sums));
        sums
    })
}

fn lasting(frames: usize) -> Duration {
    Duration::from_secs_f64(frames as f64 / f64::from(RATE_HZ))
}

/// A stereo chord in noise, so that every part of the analysis has work to do.
fn chord(rate_hz: u32, seconds: usize) -> [Vec<f32>; 2] {
    [1, 2].map(|seed| {
        let mut samples = signal::noise(seed, rate_hz, seconds as f64);
        for frequency_hz in [262.0, 524.0, 786.0, 1_048.0] {
            samples
                .iter_mut()
                .zip(signal::sine(frequency_hz, rate_hz, seconds as f64))
                .for_each(|(sum, x)| *sum += x);
        }
        samples
    })
}

/// Sixteen keys: every third, over four octaves around the root.
fn chord_keys() -> impl Iterator<Item = u8> {
    (37..).step_by(3).take(16)
}

fn freezing(freeze_s: usize, duration_s: f64) -> Score {
    Score::seconds(duration_s)
        .input(&chord(RATE_HZ, freeze_s))
        .blocks(&[CHUNK])
        .at(freeze_s as f64, Event::set("Freeze", true))
}

fn deadlines(report: &mut Report, load: &impl Fn() -> Plugin) {
    for method in ["Velvet", "LP"] {
        let slowest = slowest_block(RUNS, || {
            let mut plugin = load();
            plugin
                .set_offline(false)
                .set("Length", "1 s")
                .set("Method", method);
            // Paced, as live, so that no block waits for the worker.
            plugin.render_raw(&freezing(1, 1.8).paced()).block_times
        });
        let name = format!("{method}: slowest 64-sample block, the freeze included");
        report.share(&name, slowest, lasting(CHUNK), Target::AtMost(25.0));
    }
}

/// Freeze is pressed four times, and each press starts every layer anew.
fn dense_layers(report: &mut Report, load: &impl Fn() -> Plugin) {
    const RUNS: usize = 3;
    let rates = [(48_000, 35.0), (96_000, 70.0)];
    for (precise, (rate_hz, most_percent)) in
        ["On", "Off"].map(|p| rates.map(|rate| (p, rate))).concat()
    {
        let score = Score::seconds(8.5)
            .input(&chord(rate_hz, 9))
            .blocks(&[CHUNK]);
        let score = [4.5, 5.5, 6.5, 7.5]
            .into_iter()
            .fold(score.paced(), |score, press_s| {
                (score.at(press_s - 0.1, Event::set("Freeze", false)))
                    .at(press_s, Event::set("Freeze", true))
            });
        let slowest = slowest_block(RUNS, || {
            let mut plugin = load();
            plugin.set_sample_rate(rate_hz).set_offline(false);
            plugin
                .set("Density", "10000")
                .set("Length", "4 s")
                .set("Layers", "4");
            plugin
                .set("Precise", precise)
                .set("Vibrato", "0")
                .set("Snap", "Off");
            plugin.render_raw(&score).block_times
        });
        let name = format!(
            "Four dense layers, {} kHz, Precise {precise}: slowest block",
            rate_hz / 1_000
        );
        let deadline = Duration::from_secs(CHUNK as u64) / rate_hz;
        report.share(&name, slowest, deadline, Target::AtMost(most_percent));
    }
}

fn first_chord(report: &mut Report, load: &impl Fn() -> Plugin) {
    let mut keys = load();
    keys.set("Play", "Keys").render(&freezing(1, 2.0));
    let quiet = Score::frames(200 * CHUNK).blocks(&[CHUNK]);
    let chord = chord_keys().fold(quiet.clone(), |score, key| {
        score.at(0.0, Event::NoteOn(key, 1.0))
    });
    let slowest = slowest_block(RUNS, || {
        keys.reset().render(&quiet);
        keys.render_raw(&chord).block_times
    });
    report.share(
        "A 16-note chord's slowest 64-sample block",
        slowest,
        lasting(CHUNK),
        Target::AtMost(50.0),
    );
}

fn memory(report: &mut Report, load: &impl Fn() -> Plugin) {
    const INSTANCES: usize = 4;
    // A full take is frozen, and the history fills again behind it.
    let score = freezing(11, 23.0).blocks(&[512]);
    for (method, length) in [("Velvet", "500 ms"), ("Velvet", "1 s"), ("LP", "1 s")] {
        let each_mb = resident_mb_each(INSTANCES, || {
            let mut plugin = load();
            plugin
                .set("Length", length)
                .set("Method", method)
                .activate();
            plugin.render(&score);
            plugin
        });
        report.figure(
            &format!("{method}, {length}: resident memory per instance"),
            each_mb,
            "MB",
            Target::AtMost(40.0),
        );
    }
}

fn against_scipy(report: &mut Report, segment: &Audio) -> Result<()> {
    const FRAMES: usize = 60 * RATE_HZ as usize;
    let Some(scipy) = scipy_baseline("endless.py", &[])? else {
        report.note(
            "Against SciPy",
            "skipped: no Python with NumPy and SciPy was found",
        );
        return Ok(());
    };
    let analysis = best_of(RUNS, || {
        lp::prediction_filter(segment.channel(0), 10_000, &|| false)
    });
    report.speedup(
        "Order-10,000 analysis against solve_toeplitz",
        analysis,
        scipy["toeplitz"],
        Target::AtLeast(4.0),
    );
    let render = |method| {
        let settings = Values::implied_by(ALL, 1)
            .with(METHOD, method)
            .with(DENSITY, PAPER_DENSITY_HZ as f32);
        best_of(RUNS, || {
            Renderer::new(segment, settings, 1, FRAMES as u64, false).into_channels()
        })
    };
    // The convolution is handed its impulse response, so LP is timed without its analysis too.
    for (name, ours, peer, least) in [
        (
            "60 s of velvet against oaconvolve",
            render(Method::Velvet),
            "convolve",
            4.0,
        ),
        (
            "60 s of LP, analysis aside, against oaconvolve",
            render(Method::Lp).saturating_sub(analysis),
            "convolve",
            2.0,
        ),
        (
            "60 s of IFFT against SciPy's FFT",
            render(Method::Ifft),
            "fft",
            2.0,
        ),
    ] {
        report.speedup(name, ours, scipy[peer], Target::AtLeast(least));
    }
    Ok(())
}
