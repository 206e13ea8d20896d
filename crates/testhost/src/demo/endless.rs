//! Freezes the middle of a phrase with each method, and plays it from keys.

use anyhow::Result;
use velvet_dsp::audio::{Audio, Frames};

use super::Demo;
use velvet_testhost::host::{Event, Score};
use velvet_testhost::{signal, suite};

const HELD_S: f64 = 10.0;
const RELEASE_S: f64 = 1.0;
/// A texture uses all of the take, which is this long at most.
const TAKE_S: f64 = velvet_dsp::live::TAKE_S as f64;

pub fn run(demo: &Demo) -> Result<()> {
    let phrase = demo.recording().cloned().unwrap_or_else(strummed_chords);
    let frames = |seconds: f64| (seconds * f64::from(Demo::RATE_HZ)) as usize;
    let phrase = phrase.excerpt(0..phrase.frames().min(frames(TAKE_S)));
    demo.write("endless-before", "the phrase as it was played", &phrase)?;

    let (middle_s, end_s) = (phrase.duration_s() / 2.0, phrase.duration_s());
    for (method, press_s, what) in [
        (
            "Velvet",
            middle_s,
            "Freeze in its middle, with no knob touched",
        ),
        ("LP", middle_s, "the same by linear prediction"),
        ("IFFT", middle_s, "the same by random phase"),
        ("Texture", end_s, "all of it as a texture"),
    ] {
        let score = freezing(&phrase, press_s).at(press_s + HELD_S, Event::set("Freeze", false));
        let frozen = (demo.load(suite::ENDLESS_FX)?.set("Method", method)).render(&score);
        let name = format!("endless-after-{}", method.to_lowercase());
        demo.write(&name, what, &frozen)?;
    }

    let before = phrase.excerpt(0..frames(middle_s));
    let mut plugin = demo.load(suite::ENDLESS_FX)?;
    plugin
        .set("Play", "Keys")
        .set("Attack", 300)
        .set("Release", 900);
    demo.write(
        "endless-after-keys",
        "played from keys, by Endless FX",
        &plugin.render(&chords(&before)),
    )
}

/// `input` plays to its end, and Freeze is pressed on the way.
pub fn freezing(input: &Audio, press_s: f64) -> Score {
    Score::seconds(press_s + HELD_S + RELEASE_S)
        .input(input.channels())
        .at(press_s, Event::set("Freeze", true))
}

fn chords(input: &Audio) -> Score {
    const CHORDS: [[u8; 3]; 4] = [[45, 52, 60], [41, 48, 57], [48, 55, 64], [43, 50, 59]];
    const PAUSE_S: f64 = 0.4;
    let chord_s = (HELD_S - PAUSE_S) / CHORDS.len() as f64;
    let mut score = freezing(input, input.duration_s());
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

/// Four chords, so that the middle of the phrase is the first beat of the third.
fn strummed_chords() -> Audio {
    const CHORDS: [[u8; 5]; 4] = [
        [41, 48, 53, 57, 60],
        [43, 50, 55, 59, 62],
        [45, 52, 57, 60, 64],
        [48, 52, 55, 60, 64],
    ];
    let chords = CHORDS.map(|keys| signal::strum(&keys, Demo::RATE_HZ, 1.2));
    Audio::mono(chords.concat(), Demo::RATE_HZ)
}
