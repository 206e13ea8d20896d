//! The reverb against two-stage FFT convolution with the same impulse response.

use std::hint::black_box;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};
use fft_convolver::TwoStageFFTConvolver;
use velvet_dsp::audio::Frames;
use velvet_dsp::room::{
    Design, EngineChoice, FitOptions, Model, Response, Room, parameters::DECAY,
};
use velvet_dsp::{Audio, Processor};

use super::{Report, Target, best_of, resident_mb_each, time};
use velvet_testhost::signal;

const RATE_HZ: u32 = 48_000;
const BLOCK: usize = 64;
/// The concert hall, whose decay time is 2 s, is cut to this length.
const ROOM_S: usize = 2;
/// The peer's second block size is whichever of these is fastest.
const PEER_BLOCKS: [usize; 4] = [1_024, 2_048, 4_096, 8_192];

/// A run is a whole number of every engine's cycles, so each block does the same work every time.
const RUN_BLOCKS: usize = 512;
const RUNS: usize = 60;
const INSTANCES: usize = 16;

type Block = [[f32; BLOCK]; 2];
type Process<'a> = Box<dyn FnMut(&mut Block) + 'a>;

pub fn run(report: &mut Report) -> Result<()> {
    let recording = (Design::FACTORY[0].response()).excerpt(0..ROOM_S * RATE_HZ as usize);
    let response = Response::new(&recording)?;
    let noise = signal::noise(1, RATE_HZ, 1.0);
    let [mono, stereo] = [1, 2].map(|channels| {
        let options = FitOptions {
            channels,
            ..FitOptions::stereo(RATE_HZ)
        };
        Model::fit(&response, &options)
    });
    compare(report, "Mono", 1, &mono, &recording, &noise)?;
    compare(report, "Stereo", 2, &stereo, &recording, &noise)?;

    let options = FitOptions::stereo(RATE_HZ);
    let exact = Model::fit_as(EngineChoice::Exact, &response, &options, &mut |_| true);
    compare(
        report,
        "Exact",
        2,
        &exact.context("no fit")?,
        &recording,
        &noise,
    )?;

    let silence = vec![0.0; noise.len()];
    let mut runs = [false, false, true].map(|automated| ours(&stereo, 2, automated));
    // The silent run starts with a sound, so that the room has to come to rest.
    feed(&mut runs[1], &noise);
    let times = time_blocks(&mut runs, &[&noise, &silence, &noise]);
    let [sound, silence, automated] = [0, 1, 2].map(|run| times[run].mean);
    report.share(
        "Silence, against sound",
        silence,
        sound,
        Target::AtMost(20.0),
    );
    report.share(
        "Decay always moving, against still",
        automated,
        sound,
        Target::None,
    );

    for name in ["Vocal Booth", "Concert Hall", "Cathedral"] {
        let recording = Design::named(name).map(|design| design.response());
        let recording = recording.expect("it is a factory room");
        let fit =
            || Response::new(&recording).map(|r| Model::fit(&r, &FitOptions::stereo(RATE_HZ)));
        let length = Duration::from_secs_f64(recording.duration_s());
        let name = format!("Fitting {name} in stereo, against its length");
        report.share(&name, best_of(3, fit), length, Target::AtMost(100.0));
    }
    Ok(())
}

fn compare(
    report: &mut Report,
    name: &str,
    channels: usize,
    model: &Model,
    recording: &Audio,
    noise: &[f32],
) -> Result<()> {
    let peers = PEER_BLOCKS.map(|size| peer(recording, channels, size));
    let mut all = peers.into_iter().collect::<Result<Vec<_>>>()?;
    all.push(ours(model, channels, false));
    let times = time_blocks(&mut all, &[noise; PEER_BLOCKS.len() + 1]);
    let fastest = (0..PEER_BLOCKS.len()).min_by_key(|&index| times[index].mean);
    let fastest = fastest.unwrap_or(0);
    let (own, other) = (&times[PEER_BLOCKS.len()], &times[fastest]);
    let title = format!(
        "{name}, mean block (peer's second stage {})",
        PEER_BLOCKS[fastest]
    );
    let [mean, slowest] = if model.is_exact() {
        [1.0; 2]
    } else {
        [2.0, 3.0]
    }
    .map(Target::AtLeast);
    report.speedup(&title, own.mean, other.mean, mean);
    let title = format!("{name}, slowest block");
    report.speedup(&title, own.slowest, other.slowest, slowest);

    // Pages count once they are written, so each instance first plays for longer than its room.
    let played = |mut process: Process<'static>| {
        let runs = (ROOM_S * RATE_HZ as usize).div_ceil(RUN_BLOCKS * BLOCK);
        (0..runs).for_each(|_| feed(&mut process, noise));
        process
    };
    let memory_mb = resident_mb_each(INSTANCES, || played(ours(model, channels, false)));
    let peer_mb = resident_mb_each(INSTANCES, || {
        peer(recording, channels, PEER_BLOCKS[fastest]).map(played)
    });
    let title = format!("{name}, memory ({memory_mb:.2} MB against {peer_mb:.2} MB)");
    report.figure(
        &title,
        100.0 * memory_mb / peer_mb,
        "%",
        if model.is_exact() {
            Target::None
        } else {
            Target::AtMost(50.0)
        },
    );
    Ok(())
}

/// All that the plugin runs: predelay, room and mix.
fn ours(model: &Model, channels: usize, automated: bool) -> Process<'static> {
    let mut room = Room::new(RATE_HZ, channels);
    room.load(Arc::new(model.clone()));
    Box::new(move |[left, right]| {
        if automated {
            room.set(DECAY, 1.0 + (room.values().get(DECAY) + 1e-4).fract());
        }
        room.process(&mut [&mut left[..], &mut right[..]][..channels]);
    })
}

fn peer(recording: &Audio, channels: usize, second_block: usize) -> Result<Process<'static>> {
    let mut convolvers = vec![TwoStageFFTConvolver::default(); channels];
    for (convolver, response) in convolvers.iter_mut().zip(recording.channels()) {
        convolver.init(BLOCK, second_block, response)?;
    }
    Ok(Box::new(move |block| {
        for (convolver, samples) in convolvers.iter_mut().zip(block) {
            let input = *samples;
            (convolver.process(&input, samples)).expect("input and output have one length");
        }
    }))
}

struct Times {
    mean: Duration,
    slowest: Duration,
}

/// The processes take turns, each with its input. Every block counts with its best time, so that
/// the scheduler's interruptions, which would hit the slower process more often, do not.
fn time_blocks(processes: &mut [Process], inputs: &[&[f32]]) -> Vec<Times> {
    let mut best = vec![[Duration::MAX; RUN_BLOCKS]; processes.len()];
    for _ in 0..RUNS {
        for ((process, input), best) in processes.iter_mut().zip(inputs).zip(&mut best) {
            for (mut block, best) in blocks(input).zip(best) {
                *best = time(|| process(black_box(&mut block))).min(*best);
            }
        }
    }
    let times = |best: [Duration; RUN_BLOCKS]| Times {
        mean: best.iter().sum::<Duration>() / RUN_BLOCKS as u32,
        slowest: best.into_iter().max().unwrap_or_default(),
    };
    best.into_iter().map(times).collect()
}

fn blocks(input: &[f32]) -> impl Iterator<Item = Block> {
    let chunks = input.as_chunks().0.iter().take(RUN_BLOCKS);
    chunks.map(|&chunk| [chunk; 2])
}

fn feed(process: &mut Process, input: &[f32]) {
    for mut block in blocks(input) {
        process(black_box(&mut block));
    }
}
