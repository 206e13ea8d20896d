//! `velvet humanize`.

use std::path::PathBuf;

use anyhow::Result;
use velvet_dsp::Processor;
use velvet_dsp::audio::Frames;
use velvet_dsp::parameter::Parameter;
use velvet_dsp::variation::parameters::{SEED, SENSITIVITY, TRIGGER, WIDTH};
use velvet_dsp::variation::{Event, Observer, One2Many};
use velvet_files::preset::Plugin;
use velvet_files::{Depth, Length, WavFormat};

use crate::flags::Engine;
use crate::learn::SHORTEST_HIT_S;
use crate::number::depth;
use crate::variation::Flags;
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
    /// 16 or 24 for dithered integers, 32 for floats
    #[arg(long, default_value = "32", value_parser = depth)]
    bits: Depth,
    #[command(flatten)]
    filter: Flags<Self>,
}

impl Engine for Args {
    const PLUGIN: Plugin = Plugin::One2Many;
    const OWN: &[&Parameter] = &[SEED];
    const UNSCALED: &[&Parameter] = &[WIDTH, SENSITIVITY];
}

/// The frame of each hit.
struct Onsets(Vec<u64>);

impl Observer for Onsets {
    fn note(&mut self, event: Event) {
        if let Event::Hit { frame } = event {
            self.0.push(frame);
        }
    }
}

pub fn run(args: Args) -> Result<()> {
    let (values, depths, seed) = args.filter.read()?;
    let outputs = [&args.output].into_iter().chain(&args.onsets);
    output::check(outputs, &args.filter.inputs(&args.input))?;
    let track = input::load(&args.input, SHORTEST_HIT_S, Length::Any)?;
    let (rate_hz, channel_count) = (track.sample_rate_hz(), track.channel_count());

    let mut engine = One2Many::with_observer(rate_hz, channel_count, Onsets(Vec::new()));
    engine.set_all(&values);
    // A file has no sidechain and no notes.
    engine.set(TRIGGER, TRIGGER.default);
    engine.set_depths(depths);
    engine.set_seed(seed);
    let (mut position, latency) = (0, engine.latency_frames());
    let mut render = |block: &mut [&mut [f32]]| {
        for (channel, samples) in block.iter_mut().enumerate() {
            track.read(channel, position, samples);
        }
        position += block[0].len();
        engine.process(block);
    };
    let mut discarded = vec![vec![0.0; latency]; channel_count];
    render(
        &mut discarded
            .iter_mut()
            .map(Vec::as_mut_slice)
            .collect::<Vec<_>>(),
    );
    output::stream(&args.output, WavFormat::of(&track, args.bits), render)?;

    let onsets = engine.observer.0;
    let plural = if onsets.len() == 1 { "" } else { "s" };
    say!("Found {} hit{plural}", onsets.len());
    if let Some(path) = &args.onsets {
        let line = |frame: &u64| format!("{:.6}\n", *frame as f64 / f64::from(rate_hz));
        velvet_files::write_file(path, onsets.iter().map(line).collect::<String>().as_bytes())?;
    }
    Ok(())
}
