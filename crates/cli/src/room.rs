//! `velvet room`: fits a reverb to an impulse response, and plays an impulse or a recording in it.

mod report;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use velvet_dsp::audio::Frames;
use velvet_dsp::parameter::{Parameter, Unit, Values};
use velvet_dsp::room::parameters::*;
use velvet_dsp::room::{
    Controls, Design, EngineChoice, FRAMES, Fit, FitOptions, Layout, Model, Response, Room,
};
use velvet_dsp::{Audio, Processor};
use velvet_files::preset::{Plugin, RoomExtras};
use velvet_files::responses;
use velvet_files::{Depth, Length, Metadata, WavFormat};

use crate::delivery::{Delivery, Overs};
use crate::flags::{Engine, Flags};
use crate::number::{self, within};
use crate::{input, output, plot};

const PROGRESS_STEPS: u64 = 100;

/// Fit a light reverb to a room's impulse response
///
/// Where the model cannot match the response, the response itself is played.
/// With no --input, writes the model's impulse response at the measured level, direct sound
/// included. Prints T30 per octave, measured against modelled.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  velvet room hall.wav -o model.wav --plot fit.png
  velvet room hall.wav --input voice.wav --decay 1.5 --predelay 20 -o voice-in-hall.wav
  velvet room --factory plate --input snare.wav --shape gated -o gated.wav")]
pub struct Args {
    /// The impulse response: mono, stereo, true stereo or B-format, or one of a left and a right file
    #[arg(value_name = "IR", required_unless_present_any = ["factory", "preset"])]
    response: Option<PathBuf>,

    /// Use a factory room and no file
    #[arg(long, value_name = "ROOM", conflicts_with = "response", value_parser = factory_room())]
    factory: Option<Design>,

    /// The WAV file to write
    #[arg(short, long, value_name = "OUT.wav")]
    output: PathBuf,

    /// A recording to play in the room, with the plugin's levels
    #[arg(long, value_name = "FILE")]
    input: Option<PathBuf>,

    /// Treat --input as a loop: keep its length, and fold the tail back into its start
    #[arg(long = "loop", requires = "input")]
    looped: bool,

    /// How to read the channels of IR [default: as what they hold suggests]
    #[arg(long, conflicts_with = "factory", requires = "response", value_parser = layout())]
    layout: Option<Layout>,

    /// How the tail is fitted
    #[arg(long, value_enum, default_value = "best")]
    fit: Method,

    /// Output channels, 1 or 2
    #[arg(long, value_name = "N", default_value_t = 2, value_parser = within(1..=2_usize))]
    channels: usize,

    /// Chooses the velvet noise
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,

    #[command(flatten)]
    delivery: Delivery,

    /// Bits per sample: 16, 24 or 32 (floating point)
    #[arg(long, value_name = "N", default_value = "32", value_parser = number::depth)]
    bits: Depth,

    /// Draw the measured and modelled room, as PNG or SVG
    #[arg(long, value_name = "FILE", value_parser = plot::path)]
    plot: Option<PathBuf>,

    /// 0 is dry and 100 is wet [default: 25; with no --input 50, which is as measured]
    #[arg(long, value_name = "PERCENT", value_parser = within(MIX.min..=MIX.max))]
    mix: Option<f32>,

    /// A factor on the decay time from 0.25 to 4, or the time itself, as in 2.5s [default: 1]
    #[arg(long, value_name = "TIMES|Ns", value_parser = decay)]
    decay: Option<Decay>,

    /// Gains for the 20 frames of the tail, -24 to 24, with commas between
    #[arg(long, value_name = "DB,...", allow_hyphen_values = true, value_parser = frame_gains)]
    frames: Option<[f32; FRAMES]>,

    #[command(flatten)]
    flags: Flags<Args>,
}

impl Engine for Args {
    const PLUGIN: Plugin = Plugin::Room;
    const OWN: &[&Parameter] = &[MIX, DECAY];

    fn defaults() -> Values {
        Values::new(ALL)
    }
}

#[derive(Clone, Copy)]
enum Decay {
    Times(f32),
    Seconds(f32),
}

fn decay(text: &str) -> Result<Decay, String> {
    let time_ms = (Unit::Milliseconds.read(text)).filter(|_| text.ends_with('s'));
    let clock_s = || number::written_time_s(text).map(|time_s| time_s as f32);
    match time_ms.map(|time_ms| time_ms / 1e3).or_else(clock_s) {
        Some(time_s) => Ok(Decay::Seconds(time_s)),
        None => within(DECAY.min..=DECAY.max)(text).map(Decay::Times),
    }
}

impl Decay {
    fn factor(self, model: &Model) -> Result<f32> {
        match self {
            Self::Times(factor) => Ok(factor),
            Self::Seconds(time_s) => model.decay_for(time_s).context("--decay"),
        }
    }
}

fn layout() -> impl TypedValueParser<Value = Layout> {
    PossibleValuesParser::new(Layout::ALL.map(Layout::id))
        .try_map(|id| Layout::named(&id).ok_or("no such layout"))
}

fn frame_gains(text: &str) -> Result<[f32; FRAMES], String> {
    let gains = text.split(',').map(within(FRAME_GAIN.min..=FRAME_GAIN.max));
    let gains: Vec<f32> = gains.collect::<Result<_, _>>()?;
    let count = gains.len();
    (gains.try_into()).map_err(|_| format!("expected {FRAMES} numbers, not {count}"))
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Method {
    /// Band gains corrected against the rendered response
    Best,
    /// As the 2013 paper prints it: 2 s of tail, in 20 frames of order-10 LPC
    Paper,
}

fn factory_room() -> impl TypedValueParser<Value = Design> {
    let flag = |design: &Design| design.name.to_lowercase().replace(' ', "-");
    let flags = Design::FACTORY.map(|design| &*flag(&design).leak());
    PossibleValuesParser::new(flags)
        .try_map(|flag| Design::named(&flag.replace('-', " ")).ok_or("no such room"))
}

pub fn run(args: Args) -> Result<()> {
    let pair = args.response.as_deref().and_then(responses::pair);
    let inputs = (args.response.iter().chain(&args.input)).chain(pair.iter().flatten());
    let inputs = Vec::from_iter(inputs.map(PathBuf::as_path).chain(args.flags.preset_file()));
    output::check([&args.output].into_iter().chain(&args.plot), &inputs)?;
    let preset = args.flags.preset()?;
    let mut values = args.flags.values(preset.as_ref(), RoomExtras::IDS)?;
    let extras = preset.as_ref().map(RoomExtras::read).transpose();
    let extras = args.flags.blame_preset(extras)?.unwrap_or_default();
    // A line that names an engine or a preset keeps the samples that it always gave.
    if args.flags.has(ENGINE) && !args.flags.has(MODULATION) && preset.is_none() {
        values.set(MODULATION, 0.0);
    }
    let as_measured = (args.input.is_none()).then_some(Controls::as_measured().values.get(MIX));
    values.set(MIX, args.mix.or(as_measured).unwrap_or(values.get(MIX)));
    let frame_gains_db = args.frames.unwrap_or(extras.frame_gains_db);
    let uses_bands = (values.get(LOW_DECAY), values.get(HIGH_DECAY)) != (1.0, 1.0);
    ensure!(
        args.fit == Method::Best || !uses_bands,
        "--fit paper has no bands for Low Decay and High Decay to act on"
    );

    let (name, response) = match (&args.response, args.factory.or(extras.room)) {
        (Some(path), _) => read_response(path, pair.as_ref(), args.layout)?,
        (None, Some(design)) => (design.name.into(), design.room()),
        (None, None) => bail!("the preset names no room: give an impulse response or --factory"),
    };
    let load = |path: &PathBuf| input::load(path, 0.0, Length::Any);
    let recording = args.input.as_ref().map(load).transpose()?;
    let recording = recording.map(|audio| args.delivery.resampled(audio));
    let rate = (args.delivery).rate_hz(recording.as_ref().unwrap_or(response.audio()));
    let model = fit(&args, EngineChoice::from(&values), &response, rate)?;
    if let Some(decay) = args.decay {
        values.set(DECAY, decay.factor(&model)?);
    }

    report::print(&name, &response, &model, values.get(DECAY));
    if uses_bands && !model.has_bands() {
        warn!("Low Decay and High Decay cannot act on this response");
    }
    let room = || {
        let mut room = Room::new(rate, args.channels);
        room.set_all(&values);
        room.set_frame_gains_db(frame_gains_db);
        room
    };
    match &recording {
        Some(recording) => play(&args, recording, || {
            let mut room = room();
            room.load(Arc::clone(&model));
            room
        })?,
        None => {
            let response = room().into_impulse_response(&model);
            write(&args, WavFormat::of(&response, args.bits), || {
                input::reader(&response)
            })?;
        }
    }
    match &args.plot {
        Some(path) => report::figure(&name, &response, &model).save(path),
        None => Ok(()),
    }
}

/// The response and its name. The other file of a `pair` is left out if `layout` has no use for it.
fn read_response(
    path: &Path,
    pair: Option<&[PathBuf; 2]>,
    layout: Option<Layout>,
) -> Result<(String, Response)> {
    let load = |path: &Path| input::load(path, 0.0, Length::First(Response::LONGEST_S));
    let (mut name, recording) = (input::name(path), load(path)?);
    let mut response = Response::new(&recording).with_context(|| path.display().to_string())?;
    let is_enough =
        layout.is_some_and(|layout| layout.least_channels() <= recording.channel_count());
    if let Some([left, right]) = pair.filter(|_| !is_enough)
        && let Some(both) = responses::join(&load(left)?, &load(right)?)
    {
        (name, response) = (
            format!("{} + {}", input::name(left), input::name(right)),
            both,
        );
    }
    let layout = layout.unwrap_or(response.layout());
    let (id, least, count) = (
        layout.id(),
        layout.least_channels(),
        response.recording().channel_count(),
    );
    ensure!(
        count >= least,
        "--layout {id} needs {least} channels, and {name} has {count}"
    );
    let response = response.with_layout(layout);
    let response =
        response.with_context(|| format!("--layout {id}: those channels of {name} are silent"))?;
    if let Some(warning) = response.warning() {
        warn!("{name}: {warning}");
    }
    Ok((name, response))
}

fn fit(
    args: &Args,
    engine: EngineChoice,
    response: &Response,
    sample_rate_hz: u32,
) -> Result<Arc<Model>> {
    let rates_hz = FitOptions::PLAYABLE_RATES_HZ;
    ensure!(
        rates_hz.contains(&sample_rate_hz),
        "a room cannot play at {sample_rate_hz} Hz, only at {} to {} Hz",
        rates_hz.start(),
        rates_hz.end()
    );
    let options = FitOptions {
        fit: match args.fit {
            Method::Best => Fit::Best,
            Method::Paper => Fit::Paper,
        },
        sample_rate_hz,
        channels: args.channels,
        seed: args.seed,
    };
    let bar = output::progress_bar("Fitting", PROGRESS_STEPS);
    let model = Model::fit_as(engine, response, &options, &mut |share| {
        bar.set_position((share * PROGRESS_STEPS as f32) as u64);
        true
    });
    model.map(Arc::new).context("the fit was stopped")
}

/// Streams `recording` and the tail after it through the engine.
fn play(args: &Args, recording: &Audio, room: impl Fn() -> Room) -> Result<()> {
    let rate = recording.sample_rate_hz();
    if recording.channel_count() > 2 && args.channels == 2 {
        warn!("only the first two channels of the input are played");
    }
    let mixdown = (args.channels == 1).then(|| Audio::mono(recording.mixdown(), rate));
    let source = mixdown.as_ref().unwrap_or(recording);
    if args.looped {
        let folded = fold(source, room(), args.channels);
        let format = WavFormat {
            looped: true,
            ..WavFormat::of(&folded, args.bits)
        };
        return write(args, format, || input::reader(&folded));
    }
    let format = WavFormat {
        channel_count: args.channels,
        frames: source.frames() + room().tail_frames().unwrap_or(0),
        ..WavFormat::of(source, args.bits)
    };
    write(args, format, || {
        let (mut read, mut room) = (input::reader(source), room());
        move |block: &mut [&mut [f32]]| {
            read(block);
            room.process(block);
        }
    })
}

/// What `source` sounds like in the `room` once it has gone round for longer than the tail.
fn fold(source: &Audio, mut room: Room, channel_count: usize) -> Audio {
    const BLOCK_FRAMES: usize = 4_096;
    let (frames, mut read) = (source.frames(), input::reader(source));
    let mut folded = vec![vec![0.0; frames]; channel_count];
    let mut block = vec![[0.0; BLOCK_FRAMES]; channel_count];
    for start in (0..frames + room.tail_frames().unwrap_or(0)).step_by(BLOCK_FRAMES) {
        let mut channels = Vec::from_iter(block.iter_mut().map(|samples| &mut samples[..]));
        read(&mut channels);
        room.process(&mut channels);
        for (sums, samples) in folded.iter_mut().zip(&block) {
            (start..)
                .zip(samples)
                .for_each(|(frame, sample)| sums[frame % frames] += sample);
        }
    }
    Audio::new(folded, source.sample_rate_hz())
}

fn write<Render: FnMut(&mut [&mut [f32]])>(
    args: &Args,
    format: WavFormat,
    start: impl FnMut() -> Render,
) -> Result<()> {
    let metadata = &Metadata::default();
    (args
        .delivery
        .stream(&args.output, format, metadata, Overs::Keep, start))
    .map(drop)
}
