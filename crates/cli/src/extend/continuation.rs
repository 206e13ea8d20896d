//! `velvet extend --continue`.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use velvet_dsp::audio::Frames;
use velvet_dsp::parameter::Values;
use velvet_dsp::repair::{Continuation, Decay, Ending};
use velvet_dsp::sustain::parameters::{LIFE, MOTION, PRECISE, VIBRATO, WIDTH};
use velvet_dsp::sustain::{Method, Part, Renderer};
use velvet_dsp::texture::LONGEST_SOURCE_S;
use velvet_files::{Recording, WavFormat};

use super::args::{Args, USUAL_S};
use super::selection;
use crate::input::frames;
use crate::output;

/// A sustained ending is made from no more than this, so that it has the last moment's colour.
const SEGMENT_S: f64 = 0.6;
/// A decay is written until it has fallen by 80 dB: this many times its time for 60.
const DECAY_TIMES: f64 = 80.0 / 60.0;

pub fn run(
    args: &Args,
    values: &Values,
    recording: Recording,
    [input, output]: [&Path; 2],
) -> Result<()> {
    let (audio, ending) = (&recording.audio, Ending::of(&recording.audio));
    let (end, name) = (ending.part().end, input.display());
    let (decay, added_s) = match args.decay {
        None => (Decay::Held, USUAL_S),
        Some(Some(time_s)) => (
            Decay::Within(time_s as f32),
            DECAY_TIMES * f64::from(time_s as f32),
        ),
        Some(None) => {
            let time_s = ending.decay_time_s().with_context(|| {
                format!("{name}: it is not dying away at its end; give a time, as in --decay 3")
            })?;
            say!("Ringing out at its own rate, by 60 dB in {time_s:.2} s");
            (Decay::Measured, DECAY_TIMES * f64::from(time_s))
        }
    };
    let total = args
        .seconds
        .map_or(end + frames(added_s, audio), |s| frames(s, audio));
    ensure!(
        total > end,
        "{name}: --seconds counts the recording too, which lasts {:.3} s",
        audio.duration_s()
    );

    let last = |length_s: f64| end.saturating_sub(frames(length_s, audio))..end;
    let region = last(args.length.unwrap_or(f64::MAX).min(LONGEST_SOURCE_S));
    let method = match args.method(values) {
        Some(method) => method,
        None if args.decay.is_some() => Method::Velvet,
        None => selection::advised(&audio.excerpt(region.clone())),
    };
    let part = match args.length {
        _ if method.is_texture() => region,
        Some(length_s) => last(selection::segment_s(length_s)?),
        None => last(SEGMENT_S).start.max(ending.part().start)..end,
    };
    let source = selection::sounding(audio, part.clone(), input)?;

    // Unless asked otherwise, partials move by Life alone, a vibrato goes on, and the image holds.
    let mut values = *values;
    for (parameter, value) in [
        (
            MOTION,
            if values.get(LIFE) > 0.0 {
                MOTION.default
            } else {
                0.0
            },
        ),
        (WIDTH, 0.0),
        (PRECISE, 1.0),
        (VIBRATO, 100.0),
    ] {
        if !args.flags.has(parameter) {
            values.set(parameter, value);
        }
    }
    let settings = args.settings(&values, method);
    let part = Part::new(audio, part, &settings);
    let renderer = Renderer::of_part(&part, settings, audio.channel_count(), u64::MAX, false);
    let segment_frames = (!method.is_texture()).then_some(source.frames());
    let mut continuation = Continuation::new(audio, &ending, renderer, segment_frames, decay);

    let depth = args.bits.or(recording.metadata.depth).unwrap_or_default();
    let format = WavFormat {
        frames: total,
        ..WavFormat::of(audio, depth)
    };
    let mut position = 0;
    output::stream(output, format, &recording.metadata, |block| {
        let own = end.saturating_sub(position).min(block[0].len());
        for (channel, samples) in block.iter_mut().enumerate() {
            audio.read(channel, position, &mut samples[..own]);
        }
        position += block[0].len();
        continuation.render(&mut Vec::from_iter(block.iter_mut().map(|c| &mut c[own..])));
    })?;
    say!(
        "Carried on from {:.3} s",
        end as f64 / f64::from(audio.sample_rate_hz())
    );
    say!("Wrote {}", output::shown(output));
    Ok(())
}
