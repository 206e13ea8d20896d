//! `velvet extend`.

mod args;
mod comparison;
mod continuation;
mod curve;
mod selection;

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use anyhow::ensure;
pub use args::Args;
use velvet_dsp::audio::{Audio, Frames};
use velvet_dsp::level::db_to_gain;
use velvet_dsp::live::cut;
use velvet_dsp::parameter::Values;
use velvet_dsp::repair;
use velvet_dsp::sustain::parameters::{FADE, GAIN, PITCH, STRAYS};
use velvet_dsp::sustain::{LENGTH_S, Method, Renderer, longest_texture_s, root_key};
use velvet_dsp::texture::{self, Stem};
use velvet_files::{Length, Recording, WavFormat};

use crate::batch::Extras;
use crate::delivery::Overs;
use crate::{input, output};

const SHORTEST_S: f64 = *LENGTH_S.start() as f64 - 1e-4;
/// A plot shows this much of the result.
const PLOTTED_S: usize = 60;
/// A curve is followed in steps of this many frames.
const CURVE_FRAMES: usize = 512;

pub fn run(args: Args) -> anyhow::Result<()> {
    let values = args.values()?;
    let extras = Extras {
        suffix: "-endless",
        inputs: args.flags.preset_file().into_iter().collect(),
        output: args.plot.as_deref().map(|path| ("--plot", path)),
    };
    if args.pool {
        let (inputs, output) = args.destination.for_all(&args.inputs(), &extras)?;
        return extend(
            &args,
            &values,
            pooled(&inputs, &values)?,
            [&inputs[0], &output],
        );
    }
    args.destination
        .for_each(&args.inputs(), &extras, |input, output| {
            let recording = input::load_recording(input, SHORTEST_S, Length::Any)?;
            match args.continues() {
                true => continuation::run(&args, &values, recording, [input, output]),
                false => extend(&args, &values, recording, [input, output]),
            }
        })
}

/// The first of `inputs`, with the sound of them all.
fn pooled(inputs: &[PathBuf], values: &Values) -> anyhow::Result<Recording> {
    let longest_s = longest_texture_s(values);
    let load = |path: &Path| input::load_recording(path, SHORTEST_S, Length::First(longest_s));
    let (mut first, name) = (load(&inputs[0])?, inputs[0].display());
    let mut parts = vec![without_gaps(first.clone())];
    for path in &inputs[1..] {
        let part = without_gaps(load(path)?);
        let (wanted, count, other) = (
            first.audio.channel_count(),
            part.channel_count(),
            path.display(),
        );
        ensure!(
            count == wanted,
            "--pool needs the same channels in every file: {name} has {wanted}, and {other} has {count}"
        );
        parts.push(part);
    }
    (first.audio, first.gaps) = (texture::pool(&parts, longest_s), Vec::new());
    say!(
        "Pooled {:.1} s of sound, at the level of {name}",
        first.audio.duration_s()
    );
    Ok(first)
}

/// The files that `--stems` asks for, beside `output`.
fn stems(args: &Args, output: &Path) -> anyhow::Result<Vec<(Stem, PathBuf)>> {
    if !args.stems {
        return Ok(Vec::new());
    }
    ensure!(
        !input::is_standard(output),
        "--stems writes three files, so -o must name one"
    );
    let stems = [(Stem::Bed, "-bed."), (Stem::Events, "-events.")].map(|(stem, suffix)| {
        let mut name = output.file_stem().unwrap_or_default().to_owned();
        name.push(suffix);
        name.push(output.extension().unwrap_or("wav".as_ref()));
        (stem, output.with_file_name(name))
    });
    let written = stems
        .iter()
        .map(|stem| &*stem.1)
        .chain(args.plot.as_deref());
    output::check(written, &input::expand(&args.inputs())?)?;
    Ok(stems.into())
}

fn extend(
    args: &Args,
    values: &Values,
    recording: Recording,
    [input, output]: [&Path; 2],
) -> anyhow::Result<()> {
    let stems = stems(args, output)?;
    let mut metadata = recording.metadata.without_positions();
    let mut recording = without_gaps(recording);
    // A texture's crossfades keep the power of unrelated sounds, and so would thump with an offset.
    if !args.names_the_sound()
        && let Cow::Owned(centred) = recording.without_offset()
    {
        recording = centred;
    }
    let (method, part, start_s) = selection::select(&recording, args, values, input)?;
    drop(recording);
    if args.flags.has(STRAYS) && values.count(STRAYS) > 0 {
        list_strays(&part.excerpt(), start_s, method);
    }
    if args.looped && values.get(FADE) > 0.0 {
        warn!("Fade changes nothing: a loop does not die away");
    }
    let part = part.map(|audio| args.delivery.resampled(audio));
    let source = part.excerpt();

    let (sample_rate_hz, settings) = (source.sample_rate_hz(), args.settings(values, method));
    let channel_count = args.channels.unwrap_or(source.channel_count());
    let filtered = part.map(|audio| cut(&audio, values));
    let renderer = |stem: Option<Stem>, frames: u64| match stem {
        None => Renderer::of_part(&filtered, settings, channel_count, frames, args.looped),
        Some(_) => Renderer::of_stem(
            stem,
            &filtered.excerpt(),
            settings,
            channel_count,
            frames,
            args.looped,
        ),
    };
    let mut frames = input::frames(args.seconds.unwrap_or(args::USUAL_S), &source);
    if args.whole_beats {
        match method
            .is_texture()
            .then(|| texture::beat_s(&source))
            .flatten()
        {
            Some(beat_s) => {
                let beat_s = beat_s / (values.get(PITCH) / 12.0).exp2();
                frames = velvet_dsp::sustain::whole_beats(
                    renderer(None, u64::MAX),
                    channel_count,
                    sample_rate_hz,
                    beat_s,
                    frames,
                );
                let length_s = frames as f64 / f64::from(sample_rate_hz);
                say!("Its beat is {beat_s:.2} s, so the result lasts {length_s:.3} s");
            }
            None => warn!("--whole-beats changes nothing: this is no texture with a beat"),
        }
    }
    let format = WavFormat {
        sample_rate_hz,
        channel_count,
        frames,
        depth: args.bits.unwrap_or_default(),
        looped: args.looped,
    };
    let root = args.looped.then(|| root_key(&source)).flatten();
    metadata.root_key = root.map(|key| key + values.get(PITCH));
    let gain = args.gain.map_or(values.amplitude(GAIN), db_to_gain);
    let start = |stem, gain: f32| {
        let (mut renderer, mut done) = (renderer(stem, frames as u64), 0);
        move |block: &mut [&mut [f32]]| {
            match &args.intensity {
                Some(curve) => {
                    for from in (0..block[0].len()).step_by(CURVE_FRAMES) {
                        let step = from..block[0].len().min(from + CURVE_FRAMES);
                        renderer.set_intensity(curve.at(done as f64 / f64::from(sample_rate_hz)));
                        renderer.render(&mut Vec::from_iter(
                            block.iter_mut().map(|c| &mut c[step.clone()]),
                        ));
                        done += step.len();
                    }
                }
                None => renderer.render(block),
            }
            let samples = block.iter_mut().flat_map(|channel| channel.iter_mut());
            samples.for_each(|sample| *sample *= gain);
        }
    };
    let overs = match args.gain.is_some() || args.names_the_sound() {
        true => Overs::Keep,
        false => Overs::TurnDown,
    };
    let trim = (args.delivery).stream(output, format, &metadata, overs, || start(None, gain))?;
    say!("Wrote {}", output::shown(output));
    for (stem, path) in stems {
        let writer = output::start(&path, format, &metadata)?;
        output::write(&path, writer, format, start(Some(stem), gain * trim))?;
        say!("Wrote {}", path.display());
    }

    let Some(plot_path) = &args.plot else {
        return Ok(());
    };
    let plotted_frames = frames.min(PLOTTED_S * sample_rate_hz as usize);
    let mut plotted = vec![vec![0.0; plotted_frames]; channel_count];
    start(None, gain * trim)(&mut Vec::from_iter(
        plotted.iter_mut().map(Vec::as_mut_slice),
    ));
    plotted.truncate(source.channel_count());
    let result = Audio::new(plotted, sample_rate_hz);
    if method.is_texture() {
        comparison::show_movement(&source, &result);
    }
    comparison::show(&input::name(input), &source, &result, plot_path)
}

/// The silence that stands in for damage would come round again and again in a texture.
fn without_gaps(
    Recording {
        audio, mut gaps, ..
    }: Recording,
) -> Audio {
    // A single frame has been bridged.
    gaps.retain(|gap| gap.len() > 1);
    let filled =
        (!gaps.is_empty()).then(|| repair::fill(audio.clone(), &gaps, None, 1, &mut |_| {}));
    filled
        .and_then(Result::ok)
        .map_or(audio, |filled| filled.audio)
}

/// `source` starts at `start_s` of the recording.
fn list_strays(source: &Audio, start_s: f64, method: Method) {
    if !method.is_texture() {
        return warn!("--strays changes nothing: only a texture has strays");
    }
    // Every method finds the same ones, and this is the quickest.
    let model = texture::Model::analyse(source, texture::Method::Events, 1.0, &|| false);
    let seconds = |frame: usize| start_s + frame as f64 / f64::from(source.sample_rate_hz());
    let strays: Vec<_> = model.iter().flat_map(texture::Model::strays).collect();
    for stray in &strays {
        say!(
            "Found a stray from {:.2} s to {:.2} s",
            seconds(stray.start),
            seconds(stray.end)
        );
    }
    if strays.is_empty() {
        say!("Found no strays");
    }
}
