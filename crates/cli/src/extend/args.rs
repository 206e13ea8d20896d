//! The flags of `velvet extend`.

use std::path::{Path, PathBuf};

use velvet_dsp::parameter::{Parameter, Values};
use velvet_dsp::sustain::parameters::*;
use velvet_dsp::sustain::{Method, Patch, Settings};
use velvet_dsp::texture;
use velvet_files::preset::Plugin;
use velvet_files::{Depth, MOST_OUTPUT_CHANNELS};

use crate::flags::{Engine, Flags};
use crate::number::{depth, within};
use crate::plot;

const DAY_S: f64 = 86_400.0;

/// Make a short recording go on for as long as you like, with no audible loop
#[derive(clap::Args)]
#[command(
    allow_negative_numbers = true,
    override_usage = "velvet extend [OPTIONS] <IN>",
    after_help = "Examples:\n  \
        velvet extend cabin.wav -o flight.wav --seconds 600\n  \
        velvet extend piano.flac -o pad.wav --start 0.3 --motion 0 --loop --seconds 8\n  \
        velvet extend rain.ogg -o storm.wav --method texture --seconds 300"
)]
pub struct Args {
    /// The recording
    #[arg(value_name = "IN", required_unless_present = "in_path")]
    input: Option<PathBuf>,
    /// Another way to give the recording
    #[arg(long = "in_path", value_name = "IN", conflicts_with = "input")]
    in_path: Option<PathBuf>,
    /// The WAV file to write [default: IN's name with "-endless", in this folder]
    #[arg(short, long, value_name = "OUT.wav")]
    output: Option<PathBuf>,
    /// How the sound is made [default: velvet]
    #[arg(long, value_enum, ignore_case = true)]
    method: Option<Choice>,
    /// Where the part to use begins, in seconds [default: the steadiest stretch; 0 for a texture]
    #[arg(long, value_name = "S", value_parser = within(0.0..=DAY_S))]
    pub start: Option<f64>,
    /// How long that part is: up to 4 s, or 60 s for a texture [default: 1; all for a texture]
    #[arg(long, value_name = "S", value_parser = within(0.02..=DAY_S))]
    pub length: Option<f64>,
    /// How long the result is
    #[arg(long, visible_alias = "sec", value_name = "S", default_value_t = 30.0, value_parser = within(0.01..=DAY_S))]
    pub seconds: f64,
    /// The same as --formant 100
    #[arg(long)]
    keep_formants: bool,
    /// Up to 16 decorrelated channels [default: as many as IN has]
    #[arg(long, value_name = "N", value_parser = within(1..=MOST_OUTPUT_CHANNELS))]
    pub channels: Option<usize>,
    /// The level against that of the source, from -80 to 40 [default: 0]
    #[arg(long, value_name = "DB", value_parser = within(-80.0..=40.0_f32))]
    pub gain: Option<f32>,
    /// Make the result a seamless loop, marked as one for samplers
    #[arg(long = "loop")]
    pub looped: bool,
    /// The same seed gives the same result [default: 1]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// 32 is floating point; the others are dithered
    #[arg(long, value_name = "16|24|32", default_value = "32", value_parser = depth)]
    pub bits: Depth,
    /// Draw source beside result, as PNG or SVG, and print how they differ
    #[arg(long, value_name = "FILE", value_parser = plot::path)]
    pub plot: Option<PathBuf>,
    #[command(flatten)]
    pub flags: Flags<Endless>,
}

pub struct Endless;

impl Engine for Endless {
    const PLUGIN: Plugin = Plugin::Endless;
    const OWN: &[&Parameter] = &[METHOD, LENGTH, GAIN, SEED];
    const UNSCALED: &[&Parameter] = &[WIDTH, MOTION, VARIETY, SHORTEST_EVENT];

    fn defaults() -> Values {
        let mut values = Values::implied_by(ALL, 1);
        values.set(LENGTH, 1_000.0);
        values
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
    pub fn input(&self) -> &Path {
        self.input
            .as_ref()
            .or(self.in_path.as_ref())
            .expect("clap requires one of the two")
    }

    /// A name that the user did not choose is numbered, so that it never replaces a file.
    pub fn output(&self) -> PathBuf {
        let numbered = |number: u32| {
            let mut name = self.input().file_stem().unwrap_or_default().to_owned();
            name.push(if number == 1 {
                "-endless.wav".into()
            } else {
                format!("-endless-{number}.wav")
            });
            PathBuf::from(name)
        };
        let unused = || (1..).map(numbered).find(|path| !path.exists());
        self.output
            .clone()
            .or_else(unused)
            .expect("some number is unused")
    }

    /// `None` leaves the choice to the recording.
    pub fn method(&self, values: &Values) -> Option<Method> {
        (self.method).map_or(Some(METHODS[values.count(METHOD)]), Choice::method)
    }

    pub fn settings(&self, values: &Values, method: Method) -> Patch {
        let mut values = *values;
        if self.flags.has(VIBRATO) && !self.flags.has(PRECISE) {
            values.set(PRECISE, 1.0);
        }
        let settings = Patch::from(&values);
        settings.with(Settings {
            method,
            formant: settings.formant.max(self.keep_formants.into()),
            seed: self.seed.unwrap_or(settings.seed),
            ..*settings
        })
    }
}
