//! The cost of the whole engine in stereo, against Density and the number of voices.

use std::f64::consts::TAU;
use std::hint::black_box;
use std::time::Duration;

use anyhow::Result;
use fft_convolver::TwoStageFFTConvolver;
use velvet_dsp::live::Endless;
use velvet_dsp::parameter::Parameter;
use velvet_dsp::processor::{Event, NoteEvent, NoteName};
use velvet_dsp::sustain::parameters::*;
use velvet_dsp::{CHUNK, Processor};
use velvet_testhost::signal;

use super::{RATE_HZ, chord, chord_keys, lasting, plot};
use crate::{Report, Target, time};

/// A run is a whole number of every engine's cycles, so each does the same work.
const RUN_BLOCKS: usize = 256;
const RUNS: usize = 30;
const LONGEST_S: usize = 4;
const DENSITIES_HZ: [f32; 9] = [1.0, 3.0, 10.0, 30.0, 100.0, 300.0, 1e3, 3e3, 1e4];
/// The peer's partitions are whichever of these are fastest.
const PEER_HEADS: [usize; 3] = [64, 128, 256];
const PEER_TAILS: [usize; 4] = [2_048, 4_096, 8_192, 16_384];
/// Where the first release's defaults differ from today's in cost.
const RELEASED: (&Parameter, f32) = (MOTION, 100.0);
const LONGEST: (&Parameter, f32) = (LENGTH, 1e3 * LONGEST_S as f32);

/// Plays one block.
type Play = Box<dyn FnMut()>;

pub fn run(report: &mut Report) -> Result<()> {
    let peer = against_the_peer(report)?;
    keys(report);
    tracks(report);
    let curves = DENSITIES_HZ.map(|density_hz| {
        let settings = [RELEASED, LONGEST, (DENSITY, density_hz)];
        costs([drone(direct(), &settings), drone(engine(), &settings)])
    });
    let percent = |cost: Duration| 100.0 * cost.div_duration_f64(lasting(CHUNK));
    let curve = |cost: &dyn Fn([Duration; 2]) -> Duration| {
        let points = DENSITIES_HZ.iter().zip(curves);
        (points.map(|(&hz, costs)| (hz.into(), percent(cost(costs))))).collect()
    };
    let path = plot::draw(&[
        ("Direct taps", curve(&|[direct, _]| direct)),
        ("fft-convolver", curve(&|_| peer)),
        ("Velvet", curve(&|[_, ours]| ours)),
    ])?;
    report.note("Cost against Density", &path.display().to_string());
    Ok(())
}

/// Returns the peer's cost.
fn against_the_peer(report: &mut Report) -> Result<Duration> {
    let mut peers = Vec::new();
    for sizes in PEER_HEADS
        .map(|head| PEER_TAILS.map(|tail| (head, tail)))
        .concat()
    {
        peers.push((costs([peer(sizes)?]), sizes));
    }
    let (_, sizes) = peers.into_iter().min().unwrap_or_default();
    let densest = [LONGEST, (DENSITY, 1e4)];
    let [peer, baseline, released, dense, usual] = costs([
        peer(sizes)?,
        drone(direct(), &[RELEASED]),
        drone(engine(), &[RELEASED, densest[0], densest[1]]),
        drone(engine(), &densest),
        drone(engine(), &[]),
    ]);
    report.share(
        "A drone at the defaults, of one core",
        usual,
        lasting(CHUNK),
        Target::None,
    );
    for (name, cost) in [("Motion 100 %", released), ("default Motion", dense)] {
        let title = format!("Densest, {name}, over released defaults by taps");
        report.figure(
            &title,
            cost.div_duration_f64(baseline),
            "×",
            Target::AtMost(1.5),
        );
        let title = format!("  against fft-convolver, partitions {sizes:?}");
        report.speedup(&title, cost, peer, Target::AtLeast(2.5));
    }
    Ok(peer)
}

/// What following the note costs, on one with many partials that all beat.
fn tracks(report: &mut Report) {
    let section = || {
        let sample = |frame: u32, side: f64| {
            let time_s = f64::from(frame) / f64::from(RATE_HZ);
            let harmonic = |number: f64| {
                let players =
                    [109.8, 110.0, 110.1].map(|hz| (TAU * hz * number * time_s + side * hz).sin());
                0.05 / number * players.iter().sum::<f64>()
            };
            (1..=100).map(f64::from).map(harmonic).sum::<f64>() as f32
        };
        [0.0, 1.0].map(|side| (0..2 * RATE_HZ).map(|frame| sample(frame, side)).collect())
    };
    let everything = [
        (DRIFT, 100.0),
        (TILT, 6.0),
        (RESTORE, 100.0),
        (OCTAVE_UP, 0.0),
        (OCTAVE_DOWN, 0.0),
        (FADE, 60.0),
    ];
    for (name, source) in [
        ("a chord", chord(RATE_HZ, 2)),
        ("100 beating partials", section()),
    ] {
        let settings = [&[(TRACKING, 0.0), (LIFE, 0.0)][..], &[], &everything];
        let [before, new, all] =
            costs(settings.map(|settings| held(frozen_on(source.clone(), engine(), settings))));
        for (what, cost, most) in [("A new instance", new, 1.5), ("Everything on", all, 3.0)] {
            let title = format!("{what} over one without Tracking, on {name}");
            report.figure(
                &title,
                cost.div_duration_f64(before),
                "×",
                Target::AtMost(most),
            );
        }
    }
}

fn keys(report: &mut Report) {
    for (name, settings) in [("Motion 100 %", &[RELEASED][..]), ("default Motion", &[])] {
        let mut keys = frozen(engine(), &[settings, &[(PLAY, 1.0)]].concat());
        for key in chord_keys() {
            let name = NoteName {
                key: Some(key),
                ..NoteName::default()
            };
            keys.handle(Event::Note(NoteEvent::NoteOn(name, 1.0)));
        }
        let [keys, drone] = costs([held(keys), drone(direct(), settings)]);
        let title = format!("16 voices over one drone by taps, {name}");
        report.figure(
            &title,
            keys.div_duration_f64(drone),
            "×",
            Target::AtMost(8.0),
        );
    }
}

/// The mean time of a block, in the best of several runs. They take turns, and each run follows
/// one that is not timed, so that each has the cache as it would alone.
fn costs<const N: usize>(mut plays: [Play; N]) -> [Duration; N] {
    let mut best = [Duration::MAX; N];
    for _ in 0..RUNS {
        for (play, best) in plays.iter_mut().zip(&mut best) {
            let mut run = || (0..RUN_BLOCKS).for_each(|_| play());
            run();
            *best = time(run).min(*best);
        }
    }
    best.map(|run| run / RUN_BLOCKS as u32)
}

fn engine() -> Endless {
    Endless::offline(RATE_HZ, 2)
}

fn direct() -> Endless {
    engine().with_direct_taps()
}

fn frozen(endless: Endless, settings: &[(&Parameter, f32)]) -> Endless {
    frozen_on(chord(RATE_HZ, LONGEST_S + 1), endless, settings)
}

fn frozen_on(
    [mut left, mut right]: [Vec<f32>; 2],
    mut endless: Endless,
    settings: &[(&Parameter, f32)],
) -> Endless {
    // Snap could cut the segment short.
    endless.set(SNAP, 0.0);
    for &(parameter, value) in settings {
        endless.set(parameter, value);
    }
    endless.process(&mut [&mut left, &mut right]);
    endless.set(FREEZE, 1.0);
    let [mut left, mut right] = chord(RATE_HZ, 1);
    endless.process(&mut [&mut left, &mut right]);
    endless
}

fn drone(endless: Endless, settings: &[(&Parameter, f32)]) -> Play {
    held(frozen(endless, settings))
}

fn held(mut endless: Endless) -> Play {
    Box::new(move || endless.process(black_box(&mut [&mut [0.0; CHUNK], &mut [0.0; CHUNK]])))
}

/// Only the convolution, with one filter, of noise that is ready-made.
fn peer((head, tail): (usize, usize)) -> Result<Play> {
    let mut convolvers = [(); 2].map(|()| TwoStageFFTConvolver::default());
    for (convolver, segment) in convolvers.iter_mut().zip(chord(RATE_HZ, LONGEST_S)) {
        convolver.init(head, tail, &segment)?;
    }
    let noise = signal::noise(1, RATE_HZ, 1.0);
    Ok(Box::new(move || {
        for convolver in &mut convolvers {
            let outcome = convolver.process(&noise[..CHUNK], black_box(&mut [0.0; CHUNK]));
            outcome.expect("input and output have one length");
        }
    }))
}
