//! `velvet humanize`.

use std::cell::RefCell;
use std::path::{Path, PathBuf};

use anyhow::Result;
use velvet_dsp::Processor;
use velvet_dsp::audio::Frames;
use velvet_dsp::parameter::Parameter;
use velvet_dsp::variation::parameters::{SEED, SENSITIVITY, TRIGGER, WIDTH};
use velvet_dsp::variation::{Event, Observer, One2Many, Trigger};
use velvet_files::preset::Plugin;
use velvet_files::{Depth, Length, Recording, WavFormat};

use crate::batch::{Destination, Extras};
use crate::delivery::{Delivery, Overs};
use crate::flags::Engine;
use crate::learn::SHORTEST_HIT_S;
use crate::number::depth;
use crate::variation::Flags;
use crate::{input, output};

/// Give every hit in a track a fresh timbre, as the One2Many plugin does
#[derive(clap::Args)]
#[command(after_help = "Example:\n  velvet humanize hats.wav -o live-hats.wav --preset hihat")]
pub struct Args {
    /// Tracks, folders of them, or - for standard input. Each result lines up with its track
    #[arg(value_name = "IN", required = true)]
    inputs: Vec<PathBuf>,
    #[command(flatten)]
    destination: Destination,
    /// Write the time of each filter change, in seconds, one a line
    #[arg(long, value_name = "FILE")]
    onsets: Option<PathBuf>,
    #[command(flatten)]
    delivery: Delivery,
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
struct Onsets<'a>(&'a RefCell<Vec<u64>>);

impl Observer for Onsets<'_> {
    fn note(&mut self, event: Event) {
        if let Event::Hit { frame } = event {
            self.0.borrow_mut().push(frame);
        }
    }
}

pub fn run(args: Args) -> Result<()> {
    args.filter.read()?;
    let extras = Extras {
        suffix: "-humanized",
        inputs: args.filter.preset_file().into_iter().collect(),
        output: args.onsets.as_deref().map(|path| ("--onsets", path)),
    };
    (args.destination).for_each(&args.inputs, &extras, |input, output| {
        humanize(&args, input, output)
    })
}

fn humanize(args: &Args, input: &Path, output: &Path) -> Result<()> {
    let program = args.filter.read()?;
    let Recording {
        audio, metadata, ..
    } = input::load_recording(input, SHORTEST_HIT_S, Length::Any)?;
    let (rate_hz, channel_count) = (args.delivery.rate_hz(&audio), audio.channel_count());
    let (track, onsets) = (&args.delivery.resampled(audio), RefCell::new(Vec::new()));

    let start = || {
        onsets.take();
        let mut engine = One2Many::with_observer(rate_hz, channel_count, Onsets(&onsets));
        // A file has no sidechain and no notes.
        engine.set_program(program.with(TRIGGER, Trigger::Audio));
        let latency = engine.latency_frames() + engine.lateness_frames();
        let mut read = input::reader(track);
        let mut render = move |block: &mut [&mut [f32]]| {
            read(block);
            engine.process(block);
        };
        let mut discarded = vec![vec![0.0; latency]; channel_count];
        render(&mut Vec::from_iter(
            discarded.iter_mut().map(Vec::as_mut_slice),
        ));
        render
    };
    let format = WavFormat::of(track, args.bits);
    (args.delivery).stream(output, format, &metadata, Overs::Keep, start)?;

    let onsets = onsets.into_inner();
    let plural = if onsets.len() == 1 { "" } else { "s" };
    say!("Found {} hit{plural}", onsets.len());
    if let Some(path) = &args.onsets {
        let line = |frame: &u64| format!("{:.6}\n", *frame as f64 / f64::from(rate_hz));
        let mut file = output::create(path)?;
        file.write(onsets.iter().map(line).collect::<String>().as_bytes())?;
        file.commit()?;
    }
    Ok(())
}
