//! `velvet vary`.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use velvet_dsp::Audio;
use velvet_dsp::audio::Frames;
use velvet_dsp::parameter::Parameter;
use velvet_dsp::variation::parameters::{
    GAIN, HOLD, LEVEL_MATCH, PITCH_SPREAD, SEED, SENSITIVITY, TIMING_SPREAD, WIDTH,
};
use velvet_dsp::variation::{self, LONGEST_TAKE_S, Profile, Spectrum, Variants};
use velvet_files::preset::Plugin;
use velvet_files::{Container, Depth, Length, WavFormat};

use crate::delivery::{Delivery, ceiling};
use crate::flags::Engine;
use crate::learn::{SHORTEST_HIT_S, profile_panel};
use crate::number::{depth, within};
use crate::plot::{self, Figure, Panel};
use crate::variation::Flags;
use crate::{input, output};

const MOST_VARIANTS: usize = 10_000;
/// Numbers have at least this many digits, so that names sort in order.
const FEWEST_DIGITS: usize = 3;

/// Write many variants of one hit, for a sampler or a game engine
#[derive(clap::Args)]
#[command(after_help = "Example:\n  velvet vary step.wav -o steps --count 16 --preset footsteps")]
pub struct Args {
    /// A recording of one hit, up to 30 s long
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// The folder for IN_001.wav and the rest; it is made if need be
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    /// How many variants to write
    #[arg(long, value_name = "N", default_value_t = 16, value_parser = within(1..=MOST_VARIANTS))]
    count: usize,
    /// How to make them
    #[arg(long, value_enum, default_value_t = Method::One2Many)]
    method: Method,
    #[command(flatten)]
    delivery: Delivery,
    /// 16 or 24 for dithered integers, 32 for floats
    #[arg(long, default_value = "32", value_parser = depth)]
    bits: Depth,
    /// Draw how the variants differ, as PNG or SVG
    #[arg(long, value_name = "FILE", value_parser = plot::path)]
    plot: Option<PathBuf>,
    #[command(flatten)]
    filter: Flags<Self>,
}

impl Engine for Args {
    const PLUGIN: Plugin = Plugin::One2Many;
    // Besides the seed, these are for a track.
    const OWN: &[&Parameter] = &[SEED, SENSITIVITY, HOLD, LEVEL_MATCH, GAIN];
    const UNSCALED: &[&Parameter] = &[WIDTH];
}

#[derive(Clone, Copy, clap::ValueEnum)]
#[value(rename_all = "lower")]
enum Method {
    /// The direct sound, plus a low shelf and a velvet-noise filter
    One2Many,
    /// For comparison: the velvet-noise filter alone
    Vnf,
    /// For comparison: a ten-band equaliser with random cuts
    Geq,
}

pub fn run(args: Args) -> Result<()> {
    let program = args.filter.read()?;
    let hit = input::load_recording(&args.input, SHORTEST_HIT_S, Length::AtMost(LONGEST_TAKE_S))?;
    let source = args.delivery.resampled(hit.audio);
    let is_moved = [PITCH_SPREAD, TIMING_SPREAD]
        .iter()
        .any(|spread| program.values.get(spread) > 0.0);
    let metadata = if is_moved {
        hit.metadata.of_another_take()
    } else {
        hit.metadata
    };
    let (paths, folder) = (numbered_paths(&args), args.output.display());
    fs::create_dir_all(&args.output).with_context(|| format!("cannot make the folder {folder}"))?;
    output::check(
        paths.iter().chain(&args.plot),
        &args.filter.inputs(&args.input),
    )?;

    let method = match args.method {
        Method::One2Many => variation::Method::One2Many,
        Method::Vnf => variation::Method::Vnf,
        Method::Geq => variation::Method::Geq,
    };
    let unscaled = || Variants::of(&source, program, method).take(args.count);
    let gain = gain_for(unscaled(), &source, &args)?;
    let variants = || unscaled().map(|variant| scaled(variant, gain));
    let (bar, mut spectra) = (
        output::progress_bar("Writing", args.count as u64),
        Vec::new(),
    );
    for (path, variant) in paths.iter().zip(variants()) {
        output::save(path, &variant, args.bits, &metadata)?;
        spectra.extend(args.plot.is_some().then(|| Spectrum::of(&variant)));
        bar.inc(1);
    }
    drop(bar);
    let plural = if args.count == 1 { "" } else { "s" };
    say!("Wrote {} variant{plural} to {folder}", args.count);
    match &args.plot {
        Some(path) => figure(&args.input, &source, variants(), &spectra).save(path),
        None => Ok(()),
    }
}

/// Renders the set once more, as it may be too large to keep.
fn gain_for(variants: impl Iterator<Item = Audio>, source: &Audio, args: &Args) -> Result<f32> {
    if !args.delivery.sets_level() {
        return Ok(1.0);
    }
    let mut meter = args.delivery.meter(WavFormat::of(source, args.bits))?;
    let bar = output::progress_bar("Measuring", args.count as u64);
    (bar.wrap_iter(variants)).try_for_each(|variant| meter.add(variant.channels()))?;
    drop(bar);
    args.delivery
        .gain(&meter, ceiling(Container::Wav, args.bits))
}

fn scaled(variant: Audio, gain: f32) -> Audio {
    let (rate_hz, mut channels) = (variant.sample_rate_hz(), variant.into_channels());
    channels
        .iter_mut()
        .flatten()
        .for_each(|sample| *sample *= gain);
    Audio::new(channels, rate_hz)
}

fn numbered_paths(args: &Args) -> Vec<PathBuf> {
    let digits = args.count.to_string().len().max(FEWEST_DIGITS);
    let path = |number: usize| {
        let mut name = args.input.file_stem().unwrap_or_default().to_owned();
        name.push(format!("_{number:0digits$}.wav"));
        args.output.join(name)
    };
    (1..=args.count).map(path).collect()
}

fn figure(
    path: &Path,
    source: &Audio,
    variants: impl Iterator<Item = Audio>,
    spectra: &[Spectrum],
) -> Figure {
    const SHOWN: usize = 2;
    let waveform = |title: &str, hit: &Audio| {
        Panel::waveform(
            title,
            &hit.channel(0)[..source.frames().min(hit.frames())],
            hit.sample_rate_hz(),
        )
    };
    let shown = (1..=SHOWN.min(spectra.len())).zip(variants);
    let shown = shown.map(|(number, variant)| waveform(&format!("Variant {number}"), &variant));
    let profile = Profile::of(spectra);
    let title = format!("Differences between the {} variants", spectra.len());
    Figure::new(&format!("Variants of {}", input::name(path)))
        .row([waveform("Source", source)].into_iter().chain(shown))
        .row([profile_panel(&title, &profile, &[&profile])])
}
