//! Freezes a moment of the recording with each method, and plays it from keys.

use anyhow::Result;
use velvet_dsp::audio::{Audio, Frames};
use velvet_dsp::sustain::steadiest_start;

use super::Demo;
use velvet_testhost::host::{Event, Score};
use velvet_testhost::{signal, suite};

const SEGMENT_S: f64 = 0.5;
const HELD_S: f64 = 10.0;
const RELEASE_S: f64 = 1.0;
/// A texture uses all of the take, which is this long at most.
const TAKE_S: f64 = velvet_dsp::sustain::live::TAKE_S as f64;

pub fn run(demo: &Demo) -> Result<()> {
    let recording = demo.recording().cloned().unwrap_or_else(strummed_chord);
    let frames = |seconds: f64| (seconds * f64::from(Demo::RATE_HZ)) as usize;
    let steady_end = steadiest_start(&recording, frames(SEGMENT_S)) + frames(SEGMENT_S);
    let before = recording.excerpt(0..steady_end.min(recording.frames()));
    demo.write(
        "endless-before",
        "the sound, up to the moment of the freeze",
        &before,
    )?;

    let whole = recording.excerpt(0..recording.frames().min(frames(TAKE_S)));
    for (name, what, input, parameter, value) in [
        ("velvet", "velvet noise", &before, "Method", "Velvet"),
        ("lp", "linear prediction", &before, "Method", "LP"),
        ("ifft", "random phase", &before, "Method", "IFFT"),
        ("steady", "Motion at 0", &before, "Motion", "0"),
        ("texture", "a texture", &whole, "Method", "Texture"),
    ] {
        let score = freezing(input).at(input.duration_s() + HELD_S, Event::set("Freeze", false));
        let frozen = demo
            .load(suite::ENDLESS)?
            .set(parameter, value)
            .render(&score);
        let (name, what) = (format!("endless-after-{name}"), format!("frozen: {what}"));
        demo.write(&name, &what, &after(input, frozen))?;
    }

    let mut plugin = demo.load(suite::ENDLESS_FX)?;
    plugin
        .set("Play", "Keys")
        .set("Motion", 20)
        .set("Attack", 300)
        .set("Release", 900);
    demo.write(
        "endless-after-keys",
        "played from keys, by Endless FX",
        &plugin.render(&chords(&before)),
    )
}

fn freezing(input: &Audio) -> Score {
    Score::seconds(input.duration_s() + HELD_S + RELEASE_S)
        .input(input.channels())
        .at_frame(input.frames(), Event::set("Freeze", true))
}

/// The instrument passes nothing through, so its input is put back in front of the freeze.
fn after(input: &Audio, frozen: Audio) -> Audio {
    let mut channels = frozen.into_channels();
    for (index, channel) in channels.iter_mut().enumerate() {
        channel[..input.frames()].copy_from_slice(input.channel(index));
    }
    Audio::new(channels, Demo::RATE_HZ)
}

fn chords(input: &Audio) -> Score {
    const CHORDS: [[u8; 3]; 4] = [[45, 52, 60], [41, 48, 57], [48, 55, 64], [43, 50, 59]];
    const PAUSE_S: f64 = 0.4;
    let chord_s = (HELD_S - PAUSE_S) / CHORDS.len() as f64;
    let mut score = freezing(input);
    for (index, chord) in CHORDS.into_iter().enumerate() {
        let start_s = input.duration_s() + PAUSE_S + index as f64 * chord_s;
        for key in chord {
            score = score
                .at(start_s, Event::NoteOn(key, 0.5))
                .at(start_s + chord_s, Event::NoteOff(key));
        }
    }
    score
}

/// Five strings of an A minor chord, each a few harmonics that die away.
fn strummed_chord() -> Audio {
    const STRINGS_HZ: [f64; 5] = [110.0, 164.81, 220.0, 261.63, 329.63];
    const DURATION_S: f64 = 2.0;
    const STRUM_FRAMES: usize = 1_200;
    let mut channels =
        [(); 2].map(|()| vec![0.0; (DURATION_S * f64::from(Demo::RATE_HZ)) as usize]);
    for (string, root_hz) in STRINGS_HZ.into_iter().enumerate() {
        let pan = (string + 1) as f32 / (STRINGS_HZ.len() + 1) as f32;
        for number in 1..=14u8 {
            let partial = signal::sine(root_hz * f64::from(number), Demo::RATE_HZ, DURATION_S);
            let decay_per_frame = (0.3 + 0.2 * f32::from(number)) / Demo::RATE_HZ as f32;
            for (channel, gain) in channels.iter_mut().zip([1.0 - pan, pan]) {
                for (frame, (sum, sample)) in channel[string * STRUM_FRAMES..]
                    .iter_mut()
                    .zip(&partial)
                    .enumerate()
                {
                    *sum += 0.5 * gain * sample * (-decay_per_frame * frame as f32).exp()
                        / f32::from(number);
                }
            }
        }
    }
    Audio::new(channels.into(), Demo::RATE_HZ)
}
