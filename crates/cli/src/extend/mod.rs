//! `velvet extend`.

mod args;
mod comparison;
mod selection;

pub use args::Args;
use velvet_dsp::audio::{Audio, Frames};
use velvet_dsp::level::db_to_gain;
use velvet_dsp::sustain::live::cut;
use velvet_dsp::sustain::parameters::GAIN;
use velvet_dsp::sustain::{LENGTH_S, Renderer};
use velvet_files::{Length, MOST_OUTPUT_CHANNELS, WavFormat};

use crate::{input, output};

/// A plot shows this much of the result.
const PLOTTED_S: usize = 60;

pub fn run(args: Args) -> anyhow::Result<()> {
    let (input_path, output_path) = (args.input(), args.output());
    let inputs = Vec::from_iter(args.flags.preset_file().into_iter().chain([input_path]));
    output::check([&output_path].into_iter().chain(&args.plot), &inputs)?;
    let values = args.flags.values(args.flags.preset()?.as_ref(), &[])?;
    let recording = input::load(input_path, f64::from(*LENGTH_S.start()) - 1e-4, Length::Any)?;
    let (method, source) = selection::select(&recording, &args, &values)?;
    drop(recording);

    let sample_rate_hz = source.sample_rate_hz();
    let format = WavFormat {
        sample_rate_hz,
        channel_count: args
            .channels
            .unwrap_or(source.channel_count().min(MOST_OUTPUT_CHANNELS)),
        frames: (args.seconds * f64::from(sample_rate_hz)).round() as usize,
        depth: args.bits,
        looped: args.looped,
    };
    let mut renderer = Renderer::new(
        &cut(&source, &values),
        args.settings(&values, method),
        format.channel_count,
        format.frames as u64,
        args.looped,
    );
    let gain = args.gain.map_or(values.amplitude(GAIN), db_to_gain);
    let plotted_frames = if args.plot.is_some() {
        PLOTTED_S * sample_rate_hz as usize
    } else {
        0
    };
    let mut plotted = vec![Vec::new(); format.channel_count.min(source.channel_count())];
    output::stream(&output_path, format, |block| {
        renderer.render(block);
        block
            .iter_mut()
            .flat_map(|channel| channel.iter_mut())
            .for_each(|sample| *sample *= gain);
        for (kept, channel) in plotted.iter_mut().zip(block) {
            kept.extend(channel.iter().take(plotted_frames - kept.len()));
        }
    })?;
    say!("Wrote {}", output_path.display());

    let Some(plot_path) = &args.plot else {
        return Ok(());
    };
    let result = Audio::new(plotted, sample_rate_hz);
    if method.is_texture() {
        comparison::show_movement(&source, &result);
    }
    comparison::show(&input::name(input_path), &source, &result, plot_path)
}
