//! `velvet extend`.

mod args;
mod comparison;
mod continuation;
mod selection;

use std::path::Path;

pub use args::Args;
use velvet_dsp::audio::{Audio, Frames};
use velvet_dsp::level::db_to_gain;
use velvet_dsp::live::cut;
use velvet_dsp::parameter::Values;
use velvet_dsp::sustain::parameters::{GAIN, PITCH, STRAYS};
use velvet_dsp::sustain::{LENGTH_S, Method, Renderer, root_key};
use velvet_dsp::{repair, texture};
use velvet_files::{Length, Recording, WavFormat};

use crate::batch::Extras;
use crate::delivery::Overs;
use crate::{input, output};

/// A plot shows this much of the result.
const PLOTTED_S: usize = 60;

pub fn run(args: Args) -> anyhow::Result<()> {
    let values = args.values()?;
    let extras = Extras {
        suffix: "-endless",
        inputs: args.flags.preset_file().into_iter().collect(),
        output: args.plot.as_deref().map(|path| ("--plot", path)),
    };
    args.destination
        .for_each(&args.inputs(), &extras, |input, output| {
            let shortest_s = f64::from(*LENGTH_S.start()) - 1e-4;
            let recording = input::load_recording(input, shortest_s, Length::Any)?;
            match args.continues() {
                true => continuation::run(&args, &values, recording, [input, output]),
                false => extend(&args, &values, recording, [input, output]),
            }
        })
}

fn extend(
    args: &Args,
    values: &Values,
    recording: Recording,
    [input, output]: [&Path; 2],
) -> anyhow::Result<()> {
    let mut metadata = recording.metadata.without_positions();
    let recording = without_gaps(recording);
    let (method, source, start_s) = selection::select(&recording, args, values, input)?;
    drop(recording);
    if args.flags.has(STRAYS) && values.count(STRAYS) > 0 {
        list_strays(&source, start_s, method);
    }
    let source = args.delivery.resampled(source);

    let (sample_rate_hz, settings) = (source.sample_rate_hz(), args.settings(values, method));
    let channel_count = args.channels.unwrap_or(source.channel_count());
    let filtered = cut(&source, values);
    let renderer =
        |frames: u64| Renderer::new(&filtered, settings, channel_count, frames, args.looped);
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
                    renderer(u64::MAX),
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
    let start = |gain: f32| {
        let mut renderer = renderer(frames as u64);
        move |block: &mut [&mut [f32]]| {
            renderer.render(block);
            let samples = block.iter_mut().flat_map(|channel| channel.iter_mut());
            samples.for_each(|sample| *sample *= gain);
        }
    };
    let overs = match args.gain.is_some() || args.names_the_sound() {
        true => Overs::Keep,
        false => Overs::TurnDown,
    };
    let trim = (args.delivery).stream(output, format, &metadata, overs, || start(gain))?;
    say!("Wrote {}", output::shown(output));

    let Some(plot_path) = &args.plot else {
        return Ok(());
    };
    let plotted_frames = frames.min(PLOTTED_S * sample_rate_hz as usize);
    let mut plotted = vec![vec![0.0; plotted_frames]; channel_count];
    start(gain * trim)(&mut Vec::from_iter(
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
