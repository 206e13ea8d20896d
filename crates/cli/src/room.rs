//! `velvet room`: fits a reverb to an impulse response, and plays an impulse or a recording in it.

mod report;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use velvet_dsp::audio::Frames;
use velvet_dsp::parameter::Parameter;
use velvet_dsp::room::parameters::MIX;
use velvet_dsp::room::{Design, FRAMES, Fit, FitOptions, Model, Response, Room, Settings, Shaping};
use velvet_dsp::{Audio, Processor};
use velvet_files::preset::{Plugin, RoomExtras};
use velvet_files::{Depth, Length, WavFormat};

use crate::flags::{Engine, Flags};
use crate::number::{self, within};
use crate::{input, output, plot};

const PROGRESS_STEPS: u64 = 100;

/// Fit a light reverb to a room's impulse response
///
/// With no --input, writes the model's impulse response at the measured level, direct sound
/// included. Prints T30 per octave, measured against modelled.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  velvet room hall.wav -o model.wav --plot fit.png
  velvet room hall.wav --input voice.wav --decay 1.5 --predelay 20 -o voice-in-hall.wav
  velvet room --factory plate --input snare.wav --shape gated -o gated.wav")]
pub struct Args {
    /// The impulse response: mono, stereo, true stereo or B-format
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

    /// How the tail is fitted
    #[arg(long, value_enum, default_value = "best")]
    fit: Method,

    /// Output channels, 1 or 2
    #[arg(long, value_name = "N", default_value_t = 2, value_parser = within(1..=2_usize))]
    channels: usize,

    /// Chooses the velvet noise
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,

    /// Bits per sample: 16, 24 or 32 (floating point)
    #[arg(long, value_name = "N", default_value = "32", value_parser = number::depth)]
    bits: Depth,

    /// Draw the measured and modelled room, as PNG or SVG
    #[arg(long, value_name = "FILE", value_parser = plot::path)]
    plot: Option<PathBuf>,

    /// 0 is dry and 100 is wet [default: 25; with no --input 50, which is as measured]
    #[arg(long, value_name = "PERCENT", value_parser = within(MIX.min..=MIX.max))]
    mix: Option<f32>,

    /// Gains for the 20 frames of the tail, -24 to 24, with commas between
    #[arg(long, value_name = "DB,...", allow_hyphen_values = true, value_parser = frame_gains)]
    frames: Option<[f32; FRAMES]>,

    #[command(flatten)]
    flags: Flags<Args>,
}

impl Engine for Args {
    const PLUGIN: Plugin = Plugin::Room;
    const OWN: &[&Parameter] = &[MIX];
}

fn frame_gains(text: &str) -> Result<[f32; FRAMES], String> {
    let gains = text.split(',').map(within(Shaping::FRAME_GAIN_DB));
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
    let inputs = [&args.response, &args.input].into_iter().flatten();
    let inputs = Vec::from_iter(inputs.map(PathBuf::as_path).chain(args.flags.preset_file()));
    output::check([&args.output].into_iter().chain(&args.plot), &inputs)?;
    let preset = args.flags.preset()?;
    let mut values = args.flags.values(preset.as_ref(), RoomExtras::IDS)?;
    let extras = preset.as_ref().map(RoomExtras::read).transpose();
    let extras = args.flags.blame_preset(extras)?.unwrap_or_default();
    let as_measured = (args.input.is_none()).then_some(100.0 * Settings::AS_MEASURED.mix);
    values.set(MIX, args.mix.or(as_measured).unwrap_or(values.get(MIX)));
    let settings = Settings::new(&values, args.frames.unwrap_or(extras.frame_gains_db));
    let shaping = &settings.shaping;
    ensure!(
        args.fit == Method::Best || (shaping.low_decay, shaping.high_decay) == (1.0, 1.0),
        "--fit paper has no bands for Low Decay and High Decay to act on"
    );

    let (name, response) = match (&args.response, args.factory.or(extras.room)) {
        (Some(path), _) => (input::name(path), read_response(path)?),
        (None, Some(design)) => (design.name.into(), Response::new(&design.response())?),
        (None, None) => bail!("the preset names no room: give an impulse response or --factory"),
    };
    let load = |path: &PathBuf| input::load(path, 0.0, Length::Any);
    let recording = args.input.as_ref().map(load).transpose()?;
    let rate = (recording.as_ref().unwrap_or(response.audio())).sample_rate_hz();
    let model = fit(&args, &response, rate)?;

    report::print(&name, &response, &model);
    match &recording {
        Some(recording) => {
            let mut room = Room::new(rate, args.channels);
            room.load(Arc::clone(&model));
            room.set_all(&values);
            room.set_frame_gains_db(shaping.frame_gains_db);
            play(&args, room, recording)?;
        }
        None => output::save(&args.output, &model.impulse_response(&settings), args.bits)?,
    }
    match &args.plot {
        Some(path) => report::figure(&name, &response, &model).save(path),
        None => Ok(()),
    }
}

fn read_response(path: &Path) -> Result<Response> {
    let recording = input::load(path, 0.0, Length::AtMost(Response::LONGEST_S))?;
    Response::new(&recording).with_context(|| path.display().to_string())
}

fn fit(args: &Args, response: &Response, sample_rate_hz: u32) -> Result<Arc<Model>> {
    let rates_hz = FitOptions::SAMPLE_RATES_HZ;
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
    let model = Model::fit_while(response, &options, &mut |share| {
        bar.set_position((share * PROGRESS_STEPS as f32) as u64);
        true
    });
    model.map(Arc::new).context("the fit was stopped")
}

/// Streams `recording` and the tail after it through the engine.
fn play(args: &Args, mut room: Room, recording: &Audio) -> Result<()> {
    let rate = recording.sample_rate_hz();
    if recording.channel_count() > 2 && args.channels == 2 {
        warn!("only the first two channels of the input are played");
    }
    let mixdown = (args.channels == 1).then(|| Audio::mono(recording.mixdown(), rate));
    let source = mixdown.as_ref().unwrap_or(recording);
    let format = WavFormat {
        channel_count: args.channels,
        frames: source.frames() + room.tail_frames().unwrap_or(0),
        ..WavFormat::of(source, args.bits)
    };
    let mut start = 0;
    output::stream(&args.output, format, |block| {
        for (channel, samples) in block.iter_mut().enumerate() {
            source.read(channel, start, samples);
        }
        room.process(block);
        start += block[0].len();
    })
}
