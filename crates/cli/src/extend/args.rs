//! The flags of `velvet extend`.

use std::path::PathBuf;

use anyhow::ensure;
use velvet_dsp::parameter::{Parameter, Values};
use velvet_dsp::sustain::Method;
use velvet_dsp::sustain::parameters::*;
use velvet_dsp::texture;
use velvet_files::preset::Plugin;
use velvet_files::{Depth, MOST_OUTPUT_CHANNELS};

use super::curve::Curve;
use crate::batch::Destination;
use crate::delivery::Delivery;
use crate::flags::{Engine, Flags};
use crate::number::{depth, time, within};
use crate::plot;

const DAY_S: f64 = 86_400.0;
/// How much is made unless `--seconds` says.
pub const USUAL_S: f64 = 30.0;
/// Scripts with any of these flags were written for the published method, and keep its sound.
const SUSTAINING_FLAGS: [&Parameter; 5] = [DENSITY, ORDER, MOTION, PRECISE, VIBRATO];
/// Stems and curves need the source in layers, which any Fresh above 0 gives.
const LEAST_FRESH: f32 = 0.01;
/// What would change the recording, or not line up with it.
const NOT_WHEN_CONTINUING: [&str; 13] = [
    "pool",
    "stems",
    "start",
    "channels",
    "gain",
    "peak",
    "loudness",
    "rate",
    "looped",
    "whole_beats",
    "plot",
    "pitch",
    "keep_formants",
];

/// Make a short recording go on for as long as you like, with no audible loop
#[derive(clap::Args)]
#[command(
    allow_negative_numbers = true,
    override_usage = "velvet extend [OPTIONS] <IN>...",
    after_help = "Examples:\n  \
        velvet extend cabin.wav -o flight.wav --seconds 10:00\n  \
        velvet extend piano.flac -o pad.wav --start 300ms --loop --seconds 8 --peak -3\n  \
        velvet extend rain.ogg -o storm.wav --seconds 1:00:00 --loudness -23 --rate 48k\n  \
        velvet extend cut-off.wav -o whole.wav --continue --decay\n\n\
        A line with a named --method, or with --density, --order, --motion, --precise or --vibrato,\n\
        starts from the published method: --length 1 --motion 1 --width 1 --precise off --vibrato 0."
)]
pub struct Args {
    /// Recordings, folders of them, or - for standard input
    #[arg(value_name = "IN", required_unless_present = "in_path")]
    inputs: Vec<PathBuf>,
    /// Another way to give the recording
    #[arg(long = "in_path", value_name = "IN", conflicts_with = "inputs")]
    in_path: Option<PathBuf>,
    #[command(flatten)]
    pub destination: Destination,
    /// How the sound is made [default: auto]
    #[arg(long, value_enum, ignore_case = true)]
    method: Option<Choice>,
    /// Where the part to use begins [default: the steadiest stretch; 0 for a texture]
    #[arg(long, value_name = "TIME", value_parser = time(0.0..=DAY_S))]
    pub start: Option<f64>,
    /// How long that part is: up to 4 s, or 10 minutes for a texture (1 without Fresh) [default: 0.5; all for a texture]
    #[arg(long, value_name = "TIME", value_parser = time(0.02..=DAY_S))]
    pub length: Option<f64>,
    /// How long the result is, as in 90, 5:00 or 250ms [default: 30; with --continue, the recording and 30 more]
    #[arg(long, visible_alias = "sec", value_name = "TIME", value_parser = time(0.01..=DAY_S))]
    pub seconds: Option<f64>,
    /// Keep the recording untouched, and carry it on from its end
    #[arg(long = "continue", conflicts_with_all = NOT_WHEN_CONTINUING)]
    continues: bool,
    /// Continue, and ring out by 60 dB in this time [default: at the recording's own rate]
    #[arg(long, value_name = "TIME", value_parser = time(0.02..=600.0), conflicts_with_all = NOT_WHEN_CONTINUING)]
    pub decay: Option<Option<f64>>,
    /// Make one texture from all the inputs, which are recordings of one place
    #[arg(long)]
    pub pool: bool,
    /// Also write a texture's bed and its events apart, as OUT-bed and OUT-events
    #[arg(long)]
    pub stems: bool,
    /// From a texture's calmest at -100 to its busiest at 100; or a curve, as in 0:00=-50,2:00=80 [default: 0]
    #[arg(long, value_name = "PERCENT|CURVE", allow_hyphen_values = true, value_parser = Curve::parse)]
    pub intensity: Option<Curve>,
    /// The same as --formant 100
    #[arg(long)]
    keep_formants: bool,
    /// Up to 64 decorrelated channels [default: as many as IN has]
    #[arg(long, value_name = "N", value_parser = within(1..=MOST_OUTPUT_CHANNELS))]
    pub channels: Option<usize>,
    /// The level against that of the source, from -80 to 40 [default: 0, or less if that would clip]
    #[arg(long, value_name = "DB", conflicts_with_all = ["peak", "loudness"], value_parser = within(-80.0..=40.0_f32))]
    pub gain: Option<f32>,
    #[command(flatten)]
    pub delivery: Delivery,
    /// Make the result a seamless loop, marked as one for samplers
    #[arg(long = "loop")]
    pub looped: bool,
    /// Round a texture's length to its own beat, so that a loop keeps time
    #[arg(long)]
    pub whole_beats: bool,
    /// The same seed gives the same result [default: 1]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// 32 is floating point; the others are dithered [default: 32; with --continue, as IN has]
    #[arg(long, value_name = "16|24|32", value_parser = depth)]
    pub bits: Option<Depth>,
    /// Draw source beside result, as PNG or SVG, and print how they differ
    #[arg(long, value_name = "FILE", value_parser = plot::path)]
    pub plot: Option<PathBuf>,
    #[command(flatten)]
    pub flags: Flags<Endless>,
}

pub struct Endless;

impl Engine for Endless {
    const PLUGIN: Plugin = Plugin::Endless;
    const OWN: &[&Parameter] = &[METHOD, LENGTH, GAIN, SEED, INTENSITY];
    const UNSCALED: &[&Parameter] = &[WIDTH, MOTION, VARIETY, SHORTEST_EVENT];

    fn defaults() -> Values {
        Values::new(ALL)
    }
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Choice {
    /// Velvet noise through the segment: for steady sounds
    Velvet,
    /// White noise through a linear-prediction model of the segment
    Lp,
    /// The segment's spectrum with random phase
    Ifft,
    /// Jumps that keep rhythm and swells: for rain, fire, crowds and engines
    Texture,
    /// Grains from anywhere
    Random,
    /// Whole events in a new order
    Events,
    /// A walk among similar grains
    Similar,
    /// Resequenced segments with similar atoms swapped in
    Montage,
    /// Measure the recording, and pick velvet or texture
    Auto,
}

impl Choice {
    fn method(self) -> Option<Method> {
        Some(match self {
            Self::Velvet => Method::Velvet,
            Self::Lp => Method::Lp,
            Self::Ifft => Method::Ifft,
            Self::Texture => Method::Texture(texture::Method::Texture),
            Self::Random => Method::Texture(texture::Method::Random),
            Self::Events => Method::Texture(texture::Method::Events),
            Self::Similar => Method::Texture(texture::Method::Similar),
            Self::Montage => Method::Texture(texture::Method::Montage),
            Self::Auto => return None,
        })
    }
}

impl Args {
    pub fn inputs(&self) -> Vec<PathBuf> {
        self.inputs.iter().chain(&self.in_path).cloned().collect()
    }

    pub fn continues(&self) -> bool {
        self.continues || self.decay.is_some()
    }

    /// Whether the line says how the sound is made. If not, it gets the best that there is.
    pub fn names_the_sound(&self) -> bool {
        self.method.and_then(Choice::method).is_some()
            || self.flags.has_preset()
            || SUSTAINING_FLAGS.iter().any(|flag| self.flags.has(flag))
    }

    /// The preset or the defaults, with the flags on top.
    pub fn values(&self) -> anyhow::Result<Values> {
        let mut values = match self.flags.preset()? {
            None if self.names_the_sound() => {
                (self.flags).over(Values::implied_by(ALL, 1).with(LENGTH, 1_000.0))
            }
            preset => self.flags.values(preset.as_ref(), &[])?,
        };
        let moves = self.intensity.as_ref().is_some_and(Curve::moves);
        ensure!(
            !(moves && self.continues()),
            "--continue takes one --intensity, and no curve"
        );
        if let Some(curve) = &self.intensity {
            values.set(INTENSITY, curve.at(0.0));
        }
        if self.stems || moves {
            values.set(FRESH, values.get(FRESH).max(LEAST_FRESH));
        }
        if let Some((flag, method)) = self.texture_flag().zip(self.method(&values)) {
            ensure!(
                method.is_texture(),
                "{flag} needs a texture: leave out --method, or give --method texture"
            );
        }
        Ok(values)
    }

    /// A flag that was given, and that means nothing to a sustained sound.
    fn texture_flag(&self) -> Option<&'static str> {
        let flags = [
            ("--pool", self.pool),
            ("--stems", self.stems),
            ("--intensity", self.intensity.is_some()),
            ("--events", self.flags.has(EVENTS)),
        ];
        flags
            .into_iter()
            .find_map(|(flag, is_given)| is_given.then_some(flag))
    }

    /// `None` leaves the choice to the recording.
    pub fn method(&self, values: &Values) -> Option<Method> {
        let is_open = !self.names_the_sound()
            || (self.continues() || self.whole_beats) && !self.flags.has_preset();
        let usual = (!is_open).then(|| METHODS[values.count(METHOD)]);
        let implied = self.texture_flag().and(Choice::Texture.method());
        self.method.map_or(usual, Choice::method).or(implied)
    }

    pub fn settings(&self, values: &Values, method: Method) -> Values {
        let mut values = *values;
        if self.flags.has(VIBRATO) && !self.flags.has(PRECISE) {
            values.set(PRECISE, 1.0);
        }
        if self.keep_formants {
            values.set(FORMANT, 100.0);
        }
        values
            .with(METHOD, method)
            .with_seed(self.seed.unwrap_or(values.seed(SEED)))
    }
}
