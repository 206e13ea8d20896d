//! Which method is used, and on which part of the recording.

use std::ops::Range;

use anyhow::{Result, ensure};
use velvet_dsp::audio::{Audio, Frames};
use velvet_dsp::parameter::Values;
use velvet_dsp::sustain::parameters::LENGTH;
use velvet_dsp::sustain::{LENGTH_S, Method, steadiest_start};
use velvet_dsp::texture::{self, LONGEST_SOURCE_S};

use super::Args;

pub fn select(recording: &Audio, args: &Args, values: &Values) -> Result<(Method, Audio)> {
    let usual_length_s = f64::from(values.get(LENGTH)) / 1e3;
    let longest_s = f64::from(*LENGTH_S.end());
    let (method, part) = match args.method(values) {
        Some(method @ Method::Texture(_)) => (method, region(recording, args)?),
        Some(method) => {
            let length_s = args.length.unwrap_or(usual_length_s);
            ensure!(
                length_s <= longest_s,
                "--length {length_s} is too long: this method takes up to {longest_s} s, and --method texture up to {LONGEST_SOURCE_S} s"
            );
            match args.start {
                Some(start_s) => (method, stretch(recording, start_s, length_s, args)?),
                None => (method, steadiest(recording, 0, length_s)),
            }
        }
        None => {
            let region = region(recording, args)?;
            let measured = recording.excerpt(region.clone());
            let advice = texture::advise(&measured);
            say!(
                "Using --method {}: {}",
                if advice.is_texture() {
                    "texture"
                } else {
                    "velvet"
                },
                advice
            );
            if advice.is_texture() {
                (Method::Texture(texture::Method::Texture), region)
            } else {
                let length_s = args.length.filter(|&length_s| length_s <= longest_s);
                (
                    Method::Velvet,
                    steadiest(&measured, region.start, length_s.unwrap_or(usual_length_s)),
                )
            }
        }
    };
    let source = recording.excerpt(part.clone());
    let moves = |channel: &Vec<f32>| channel.iter().any(|&sample| sample != channel[0]);
    ensure!(
        source.channels().iter().any(moves),
        "{}: silent {}",
        args.input().display(),
        describe(&part, recording)
    );
    Ok((method, source))
}

/// What a texture uses.
fn region(recording: &Audio, args: &Args) -> Result<Range<usize>> {
    let start_s = args.start.unwrap_or(0.0);
    let wanted_s = args.length.unwrap_or(f64::MAX);
    let region = stretch(recording, start_s, wanted_s.min(LONGEST_SOURCE_S), args)?;
    if wanted_s > LONGEST_SOURCE_S && region.end < recording.frames() {
        warn!(
            "a texture takes up to {LONGEST_SOURCE_S} s: using the sound {}",
            describe(&region, recording)
        );
    }
    Ok(region)
}

fn stretch(recording: &Audio, start_s: f64, length_s: f64, args: &Args) -> Result<Range<usize>> {
    let start = frames(start_s, recording);
    let left = recording.frames().saturating_sub(start);
    ensure!(
        left >= frames(f64::from(*LENGTH_S.start()), recording),
        "{}: --start {start_s} leaves too little: the recording lasts {:.3} s",
        args.input().display(),
        recording.duration_s()
    );
    let wanted = frames(length_s, recording);
    let stretch = start..start + wanted.min(left);
    if args.length.is_some() && wanted > left {
        warn!(
            "the recording ends early: using the sound {}",
            describe(&stretch, recording)
        );
    }
    Ok(stretch)
}

/// The steadiest stretch of `audio`, which begins at frame `offset` of the recording.
fn steadiest(audio: &Audio, offset: usize, length_s: f64) -> Range<usize> {
    let length = frames(length_s, audio).min(audio.frames());
    let start = offset + steadiest_start(audio, length);
    say!(
        "Using the steadiest stretch, {}",
        describe(&(start..start + length), audio)
    );
    start..start + length
}

fn frames(seconds: f64, audio: &Audio) -> usize {
    (seconds * f64::from(audio.sample_rate_hz())).round() as usize
}

fn describe(part: &Range<usize>, audio: &Audio) -> String {
    let [from_s, to_s] =
        [part.start, part.end].map(|frame| frame as f64 / f64::from(audio.sample_rate_hz()));
    format!("from {from_s:.3} s to {to_s:.3} s")
}
