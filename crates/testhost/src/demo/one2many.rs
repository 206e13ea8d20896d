//! A machine-gun pattern, and the user's recording, through One2Many.

use std::f32::consts::TAU;

use anyhow::Result;
use velvet_dsp::Audio;
use velvet_dsp::audio::Frames;
use velvet_dsp::random::Random;

use super::Demo;
use velvet_testhost::host::Score;
use velvet_testhost::suite;

const HITS: usize = 48;
/// Sixteenth notes at 120 beats a minute.
const STEP_FRAMES: usize = Demo::RATE_HZ as usize / 8;
/// The frequency, level and decay time of each of the drum's modes.
const MODES_HZ_GAIN_S: [(f32, f32, f32); 3] = [
    (185.0, 0.22, 0.035),
    (330.0, 0.12, 0.025),
    (520.0, 0.06, 0.015),
];
const WIRES_GAIN_S: (f32, f32) = (0.12, 0.03);

pub fn run(demo: &Demo) -> Result<()> {
    let pattern = machine_gun();
    demo.write(
        "one2many-before",
        "one snare sample, repeated like a machine gun",
        &pattern,
    )?;
    demo.write(
        "one2many-after",
        "the same through One2Many: no two hits alike",
        &humanized(demo, &pattern)?,
    )?;
    match demo.recording() {
        Some(recording) => demo.write(
            "one2many-recording",
            "your recording through One2Many",
            &humanized(demo, recording)?,
        ),
        None => Ok(()),
    }
}

/// At the default settings, with the latency removed.
pub fn humanized(demo: &Demo, input: &Audio) -> Result<Audio> {
    let mut plugin = demo.load(suite::ONE2MANY)?;
    plugin.set_layout(input.channel_count(), input.channel_count());
    let latency = plugin.latency_frames();
    let output = plugin.render(&Score::frames(input.frames() + latency).input(input.channels()));
    Ok(output.excerpt(latency..output.frames()))
}

fn machine_gun() -> Audio {
    let snare = |(frame, noise): (usize, f32)| {
        let time_s = frame as f32 / Demo::RATE_HZ as f32;
        let mode = |(hz, gain, decay_s): (f32, f32, f32)| {
            gain * (TAU * hz * time_s).sin() * (-time_s / decay_s).exp()
        };
        let wires = WIRES_GAIN_S.0 * noise * (-time_s / WIRES_GAIN_S.1).exp();
        wires + MODES_HZ_GAIN_S.map(mode).iter().sum::<f32>()
    };
    let hit: Vec<f32> = Random::new(1)
        .noise(3 * STEP_FRAMES)
        .into_iter()
        .enumerate()
        .map(snare)
        .collect();
    let mut track = vec![0.0; HITS * STEP_FRAMES + hit.len()];
    for step in 1..=HITS {
        let sums = track[step * STEP_FRAMES..].iter_mut();
        sums.zip(&hit).for_each(|(sum, sample)| *sum += sample);
    }
    Audio::mono(track, Demo::RATE_HZ)
}
