//! Textures: how analysis grows with the source, and what playing costs beside the velvet drone.

use std::time::Duration;

use velvet_dsp::CHUNK;
use velvet_dsp::audio::{Audio, Frames};
use velvet_dsp::parameter::Values;
use velvet_dsp::sustain::{self, parameters::*};
use velvet_dsp::texture::{DEFAULT_SHORTEST_EVENT_S, DEFAULT_VARIETY, Method, Model, Player};

use super::{Report, Target, best_of, resident_mb_each, slowest_block, time};
use velvet_testhost::signal::{hits, noise};

const RATE_HZ: u32 = 48_000;
const RUNS: usize = 5;
const SHORT_S: u64 = 6;
const LONG_S: u64 = 60;
/// As much as the plugins keep of a live take.
const TAKE_S: u64 = 10;
const PLAYED_CHUNKS: usize = 10 * RATE_HZ as usize / CHUNK;
const FRESH_LENGTHS_S: [u64; 3] = [SHORT_S, LONG_S, 600];
const HIT_PERIOD_S: f64 = 0.4;

const METHODS: [(&str, Method); 5] = [
    ("texture", Method::Texture),
    ("random", Method::Random),
    ("events", Method::Events),
    ("similar", Method::Similar),
    ("montage", Method::Montage),
];

pub fn run(report: &mut Report) -> anyhow::Result<()> {
    let [short, long, take] = [SHORT_S, LONG_S, TAKE_S].map(source);
    let drone = playing(&take, Values::implied_by(ALL, 1));
    let deadline = Duration::from_secs_f64(CHUNK as f64 / f64::from(RATE_HZ));
    for (name, method) in METHODS {
        let label = |figure: &str| format!("{name}: {figure}");
        let [brief, full] = [&short, &long].map(|audio| best_of(RUNS, || analyse(audio, method)));
        let growth = full.div_duration_f64(brief);
        report.figure(
            &label("analysis of 60 s over that of 6 s"),
            growth,
            "×",
            Target::AtMost(15.0),
        );
        let real_time = Duration::from_secs(LONG_S);
        report.speedup(
            &label("analysis of 60 s against real time"),
            full,
            real_time,
            Target::AtLeast(50.0),
        );

        let settings = Values::implied_by(ALL, 1).with(METHOD, sustain::Method::Texture(method));
        let ours = playing(&take, settings);
        report.speedup(
            &label("playing against the velvet drone by taps"),
            ours,
            drone,
            Target::AtLeast(1.0),
        );
        report.share(
            &label("slowest 64 frames"),
            slowest_chunk(&take, method),
            deadline,
            Target::None,
        );
    }
    fresh(report, &take, deadline);
    Ok(())
}

/// Through the player that the library uses, with a new instance's settings.
fn fresh(report: &mut Report, take: &Audio, deadline: Duration) {
    let (drone, mut output) = (Values::new(ALL), [[0.0; CHUNK]; 2]);
    let values = drone.with(METHOD, sustain::Method::Texture(Method::Texture));
    let costs = FRESH_LENGTHS_S.map(|duration_s| {
        let source = source(duration_s);
        let player = || sustain::Player::new(&source, values, RATE_HZ);
        let runs = (LONG_S as usize * 2 / duration_s as usize).clamp(1, RUNS);
        (best_of(runs, player), resident_mb_each(1, player))
    });
    for (pair, duration_s) in costs.windows(2).zip(FRESH_LENGTHS_S) {
        let label = |cost: &str| {
            format!(
                "Fresh: {cost} for {} s over that for {duration_s} s",
                10 * duration_s
            )
        };
        report.figure(
            &label("analysis"),
            pair[1].0.div_duration_f64(pair[0].0),
            "×",
            Target::AtMost(12.0),
        );
        report.figure(
            &label("memory"),
            pair[1].1 / pair[0].1,
            "×",
            Target::AtMost(12.0),
        );
    }
    let real_time = Duration::from_secs(LONG_S);
    report.speedup(
        "Fresh: analysis of 60 s against real time",
        costs[1].0,
        real_time,
        Target::AtLeast(30.0),
    );

    let [ours, drone] = [values, drone].map(|values| {
        let mut player = sustain::Player::new(take, values, RATE_HZ);
        best_of(RUNS, || {
            (0..PLAYED_CHUNKS).for_each(|_| player.render(values, &mut output))
        })
    });
    report.figure(
        "Fresh: playing, over the default drone",
        ours.div_duration_f64(drone),
        "×",
        Target::AtMost(2.0),
    );
    let slowest = slowest_block(RUNS, || {
        let mut player = sustain::Player::new(take, values, RATE_HZ);
        Vec::from_iter((0..PLAYED_CHUNKS).map(|_| time(|| player.render(values, &mut output))))
    });
    report.share(
        "Fresh: slowest 64 frames",
        slowest,
        deadline,
        Target::AtMost(10.0),
    );
}

/// Stereo noise with a beat in it.
fn source(duration_s: u64) -> Audio {
    let beat = hits(1, RATE_HZ, HIT_PERIOD_S);
    let channel = |seed| {
        let bed = noise(seed, RATE_HZ, duration_s as f64).into_iter();
        bed.zip(beat.iter().cycle())
            .map(|(x, hit)| x + hit)
            .collect()
    };
    Audio::new(vec![channel(1), channel(2)], RATE_HZ)
}

fn analyse(source: &Audio, method: Method) -> Option<Model> {
    Model::analyse(source, method, DEFAULT_SHORTEST_EVENT_S, &|| false)
}

/// A whole stereo voice, as the plugins run it.
fn playing(source: &Audio, settings: Values) -> Duration {
    let mut player = sustain::Player::new(source, settings, RATE_HZ).with_direct_taps();
    let mut output = [[0.0; CHUNK]; 2];
    best_of(RUNS, || {
        (0..PLAYED_CHUNKS).for_each(|_| player.render(settings, &mut output));
        output
    })
}

/// The chunk in which the hardest join is chosen.
fn slowest_chunk(source: &Audio, method: Method) -> Duration {
    let (model, mut output) = (analyse(source, method), [[0.0; CHUNK]; 2]);
    slowest_block(RUNS, || {
        let mut player = Player::new();
        let mut render = || {
            player.render(
                source,
                0..source.frames(),
                model.as_ref(),
                DEFAULT_VARIETY,
                &mut output,
            );
        };
        (0..PLAYED_CHUNKS).map(|_| time(&mut render)).collect()
    })
}
