//! `velvet humanize`.

use std::path::PathBuf;

use anyhow::Result;
use velvet_dsp::audio::Frames;
use velvet_dsp::variation::{Event, Humanizer, Settings, Trigger};
use velvet_files::{Depth, Length, WavFormat};

use crate::learn::SHORTEST_HIT_S;
use crate::number::{depth, within};
use crate::vary::filter;
use crate::{input, output};

/// Give every hit in a track a fresh timbre, as the One2Many plugin does
#[derive(clap::Args)]
#[command(after_help = "Example:\n  velvet humanize hats.wav -o live-hats.wav --preset hihat")]
pub struct Args {
    /// The track
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// The WAV file to write; it lines up with IN, and is as long
    #[arg(short, long, value_name = "OUT.wav")]
    output: PathBuf,
    /// Write the time of each filter change, in seconds, one a line
    #[arg(long, value_name = "FILE")]
    onsets: Option<PathBuf>,
    /// From 0, which finds only stark hits, to 1 [default: the preset's, or 0.5]
    #[arg(long, value_name = "SHARE", value_parser = within(Settings::SENSITIVITY))]
    sensitivity: Option<f32>,
    /// Shortest gap between hits, from 10 to 1000 ms [default: the preset's, or 45]
    #[arg(long, value_name = "MS", value_parser = within(Settings::HOLD_MS))]
    hold: Option<f32>,
    /// 16 or 24 for dithered integers, 32 for floats
    #[arg(long, default_value = "32", value_parser = depth)]
    bits: Depth,
    #[command(flatten)]
    filter: filter::Flags,
}

pub fn run(args: Args) -> Result<()> {
    let preset = args.filter.settings()?;
    let settings = Settings {
        sensitivity: args.sensitivity.unwrap_or(preset.sensitivity),
        hold_ms: args.hold.unwrap_or(preset.hold_ms),
        // A file has no sidechain and no notes.
        trigger: Trigger::Audio,
        ..preset
    };
    let outputs = [&args.output].into_iter().chain(&args.onsets);
    output::check(outputs, &args.filter.inputs(&args.input))?;
    let track = input::load(&args.input, SHORTEST_HIT_S, Length::Any)?;
    let (rate_hz, channel_count) = (track.sample_rate_hz(), track.channel_count());

    let mut humanizer = Humanizer::new(rate_hz, channel_count);
    let (mut position, mut onsets) = (0, Vec::new());
    let mut render = |block: &mut [&mut [f32]]| {
        for (channel, samples) in block.iter_mut().enumerate() {
            track.read(channel, position, samples);
        }
        position += block[0].len();
        humanizer.process(&settings, block, &[], &mut |event| {
            if let Event::Hit { frame } = event {
                onsets.push(frame);
            }
        });
    };
    let latency = Humanizer::latency_frames(rate_hz, settings.lookahead);
    let mut discarded = vec![vec![0.0; latency]; channel_count];
    render(
        &mut discarded
            .iter_mut()
            .map(Vec::as_mut_slice)
            .collect::<Vec<_>>(),
    );
    output::stream(&args.output, WavFormat::of(&track, args.bits), render)?;

    let plural = if onsets.len() == 1 { "" } else { "s" };
    say!("Found {} hit{plural}", onsets.len());
    if let Some(path) = &args.onsets {
        let line = |frame: &u64| format!("{:.6}\n", *frame as f64 / f64::from(rate_hz));
        velvet_files::write_file(path, onsets.iter().map(line).collect::<String>().as_bytes())?;
    }
    Ok(())
}
