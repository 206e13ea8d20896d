//! Which method is used, and on which part of the recording.

use std::ops::Range;
use std::path::Path;

use anyhow::{Result, ensure};
use velvet_dsp::audio::{Audio, Frames};
use velvet_dsp::level::energy;
use velvet_dsp::parameter::Values;
use velvet_dsp::sustain::parameters::LENGTH;
use velvet_dsp::sustain::{
    LENGTH_S, Method, Part, longest_texture_s, steadiest_part, steadiest_start,
};
use velvet_dsp::texture::{self, Advice, LONGEST_SOURCE_S};

use super::Args;
use crate::input::frames;

/// A channel with this share of the loudest one's energy, 30 dB less, has nothing plugged in.
const DEAD_SHARE: f64 = 1e-3;
/// A sound with this share of its power in partials is a note, and one with less may be a machine.
const NOTE_SHARE: f32 = 0.9;

/// The method, the part that it plays, and where in the recording that starts, in seconds.
pub fn select(
    recording: &Audio,
    args: &Args,
    values: &Values,
    input: &Path,
) -> Result<(Method, Part, f64)> {
    let usual_s = f64::from(values.get(LENGTH)) / 1e3;
    let texture_s = longest_texture_s(values);
    let (method, part) = match args.method(values) {
        Some(method @ Method::Texture(_)) => (method, region(recording, args, texture_s, input)?),
        Some(method) => {
            let length_s = args.length.map(segment_s).transpose()?;
            let part = match args.start {
                Some(start_s) => {
                    stretch(recording, start_s, length_s.unwrap_or(usual_s), args, input)?
                }
                None => steadiest(recording, 0, length_s, usual_s),
            };
            (method, part)
        }
        None if !args.names_the_sound() => choose(recording, args, [usual_s, texture_s], input)?,
        None => {
            let region = region(recording, args, LONGEST_SOURCE_S, input)?;
            let measured = recording.excerpt(region.clone());
            let length_s = args.length.and_then(|length_s| segment_s(length_s).ok());
            match advised(&measured) {
                method @ Method::Texture(_) => (method, region),
                method => (
                    method,
                    steadiest(&measured, region.start, length_s, usual_s),
                ),
            }
        }
    };
    let start_s = part.start as f64 / f64::from(recording.sample_rate_hz());
    sounding(recording, part.clone(), input)?;
    let source = Part::new(recording, part, &args.settings(values, method));
    match args.channels {
        Some(count) if count < recording.channel_count() => {
            Ok((method, source.map(live_channels_first), start_s))
        }
        _ => Ok((method, source, start_s)),
    }
}

/// The method and the part that suit the recording best, within `--start` and `--length`.
fn choose(
    recording: &Audio,
    args: &Args,
    [usual_s, texture_s]: [f64; 2],
    input: &Path,
) -> Result<(Method, Range<usize>)> {
    let segment_s = args.length.and_then(|length_s| segment_s(length_s).ok());
    if let (None, Some(_)) = (args.start, segment_s) {
        let part = steadiest(recording, 0, segment_s, usual_s);
        return Ok((advised(&recording.excerpt(part.clone())), part));
    }
    let first_s = first_sound_s(recording);
    let candidates = stretch(
        recording,
        args.start.unwrap_or(first_s),
        longest_s(args, texture_s),
        args,
        input,
    )?;
    let first_minute = candidates.len().min(frames(LONGEST_SOURCE_S, recording));
    let measured = recording.excerpt(candidates.start..candidates.start + first_minute);
    let method = advised_afresh(&measured);
    let opening = candidates.start
        ..candidates
            .end
            .min(candidates.start + frames(usual_s, recording));
    let part = match (args.start, args.length) {
        _ if method.is_texture() => {
            warn_if_cut(recording, &candidates, args, texture_s);
            candidates
        }
        _ if segment_s.is_some() => candidates,
        (None, None) => steadiest(recording, 0, None, usual_s),
        (Some(_), None) if sounding(recording, opening.clone(), input).is_ok() => opening,
        _ => steadiest(&measured, candidates.start, None, usual_s),
    };
    Ok((method, part))
}

/// A whole second or two before digital silence ends, which leaves enough even of a last click.
fn first_sound_s(recording: &Audio) -> f64 {
    let first = |channel: &Vec<f32>| channel.iter().position(|&sample| sample != channel[0]);
    let frame = recording.channels().iter().filter_map(first).min();
    (frame.unwrap_or(0) / recording.sample_rate_hz() as usize).saturating_sub(1) as f64
}

/// What `--method auto` stands for.
pub fn advised(source: &Audio) -> Method {
    follow(texture::advise(source))
}

/// The same where Fresh is on. A short segment holds one moment of a surround field, and a texture all of it.
fn advised_afresh(source: &Audio) -> Method {
    let (advice, count) = (texture::advise(source), source.channel_count());
    let is_place = matches!(
        advice,
        Advice::Steady
            | Advice::Pitched {
                share: ..NOTE_SHARE
            }
    );
    if is_place && count > 2 {
        say!("Using --method texture: it has {count} channels, whose field a texture keeps");
        return Method::Texture(texture::Method::Texture);
    }
    follow(advice)
}

fn follow(advice: Advice) -> Method {
    let (name, method) = match advice.is_texture() {
        true => ("texture", Method::Texture(texture::Method::Texture)),
        false => ("velvet", Method::Velvet),
    };
    say!("Using --method {name}: {advice}");
    method
}

/// Refuses a `--length` that is too long to sustain.
pub fn segment_s(length_s: f64) -> Result<f64> {
    let longest_s = f64::from(*LENGTH_S.end());
    ensure!(
        length_s <= longest_s,
        "--length {length_s} is too long: this method takes up to {longest_s} s, and --method texture up to {LONGEST_SOURCE_S} s"
    );
    Ok(length_s)
}

/// A copy of `part`, unless it is silent.
pub fn sounding(recording: &Audio, part: Range<usize>, input: &Path) -> Result<Audio> {
    let source = recording.excerpt(part.clone());
    let moves = |channel: &Vec<f32>| channel.iter().any(|&sample| sample != channel[0]);
    ensure!(
        source.channels().iter().any(moves),
        "{}: silent {}",
        input.display(),
        describe(&part, recording)
    );
    Ok(source)
}

/// A result with fewer channels takes the first ones, which must not be those with no sound.
fn live_channels_first(source: Audio) -> Audio {
    let rate_hz = source.sample_rate_hz();
    let mut channels = source.into_channels();
    let loudest = channels.iter().map(|c| energy(c)).fold(0.0, f64::max);
    channels.sort_by_cached_key(|channel| energy(channel) < DEAD_SHARE * loudest);
    Audio::new(channels, rate_hz)
}

/// What a texture uses.
fn region(recording: &Audio, args: &Args, most_s: f64, input: &Path) -> Result<Range<usize>> {
    let start_s = args.start.unwrap_or(0.0);
    let region = stretch(recording, start_s, longest_s(args, most_s), args, input)?;
    warn_if_cut(recording, &region, args, most_s);
    Ok(region)
}

fn longest_s(args: &Args, most_s: f64) -> f64 {
    args.length.unwrap_or(f64::MAX).min(most_s)
}

fn warn_if_cut(recording: &Audio, region: &Range<usize>, args: &Args, most_s: f64) {
    if args.length != Some(longest_s(args, most_s)) && region.end < recording.frames() {
        warn!(
            "a texture takes up to {most_s} s: using the sound {}",
            describe(region, recording)
        );
    }
}

fn stretch(
    recording: &Audio,
    start_s: f64,
    length_s: f64,
    args: &Args,
    input: &Path,
) -> Result<Range<usize>> {
    let start = frames(start_s, recording);
    let left = recording.frames().saturating_sub(start);
    ensure!(
        left >= frames(f64::from(*LENGTH_S.start()), recording),
        "{}: --start {start_s} leaves too little: the recording lasts {:.3} s",
        input.display(),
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

/// The steadiest stretch of `audio`, which begins at frame `offset` of the recording. Unless its
/// length is given, it shrinks to fit a short note.
fn steadiest(audio: &Audio, offset: usize, length_s: Option<f64>, usual_s: f64) -> Range<usize> {
    let length = frames(length_s.unwrap_or(usual_s), audio).min(audio.frames());
    let part = match length_s.map(|_| steadiest_start(audio, length)) {
        Some(start) => start..start + length,
        None => steadiest_part(audio, length),
    };
    let part = offset + part.start..offset + part.end;
    say!("Using the steadiest stretch, {}", describe(&part, audio));
    part
}

fn describe(part: &Range<usize>, audio: &Audio) -> String {
    let [from_s, to_s] =
        [part.start, part.end].map(|frame| frame as f64 / f64::from(audio.sample_rate_hz()));
    format!("from {from_s:.3} s to {to_s:.3} s")
}
