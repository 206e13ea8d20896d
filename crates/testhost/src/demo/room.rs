//! The default hall as it was fitted, and reshaped.

use anyhow::Result;
use velvet_dsp::Audio;
use velvet_dsp::audio::Frames;

use super::Demo;
use velvet_testhost::host::Score;
use velvet_testhost::{signal, suite};

const MIX_PERCENT: i32 = 40;
const TAIL_S: f64 = 4.0;

pub fn run(demo: &Demo) -> Result<()> {
    let hits = Audio::mono(signal::hits(6, Demo::RATE_HZ, 1.0), Demo::RATE_HZ);
    let input = demo.recording().unwrap_or(&hits);
    demo.write("room-dry", "what goes into Velvet Room", input)?;

    let seconds = input.duration_s();
    let plain = || Score::seconds(seconds + TAIL_S).input(input.channels());
    let growing = plain().sweep("Decay", 0.0..seconds, 0.0, 1.0);
    for (name, what, shape, score) in [
        ("hall", "the concert hall", "Natural", plain()),
        ("growing", "Decay moving from 0.25 to 4", "Natural", growing),
        ("gated", "the hall, gated", "Gated", plain()),
        ("reversed", "the hall, reversed", "Reversed", plain()),
    ] {
        let mut plugin = demo.load(suite::ROOM)?;
        plugin.set("Mix", MIX_PERCENT).set("Shape", shape);
        demo.write(&format!("room-{name}"), what, &plugin.render(&score))?;
    }
    Ok(())
}
