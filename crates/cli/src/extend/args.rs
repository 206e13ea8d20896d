//! The flags of `velvet extend`.

use std::path::{Path, PathBuf};

use velvet_dsp::sustain::{DENSITY_HZ, Method, ORDER, PITCH_SEMITONES, Settings};
use velvet_dsp::texture;
use velvet_files::{Depth, MOST_OUTPUT_CHANNELS};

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
    /// How the sound is made
    #[arg(long, value_enum, default_value = "velvet", ignore_case = true)]
    pub method: Choice,
    /// Where the part to use begins, in seconds [default: the steadiest stretch; 0 for a texture]
    #[arg(long, value_name = "S", value_parser = within(0.0..=DAY_S))]
    pub start: Option<f64>,
    /// How long that part is: up to 4 s, or 60 s for a texture [default: 1; all for a texture]
    #[arg(long, value_name = "S", value_parser = within(0.02..=DAY_S))]
    pub length: Option<f64>,
    /// How long the result is
    #[arg(long, visible_alias = "sec", value_name = "S", default_value_t = 30.0, value_parser = within(0.01..=DAY_S))]
    pub seconds: f64,
    /// Velvet pulses per second
    #[arg(long, value_name = "N", default_value_t = Settings::default().density_hz, value_parser = within(DENSITY_HZ))]
    density: f32,
    /// The order of linear prediction
    #[arg(long, value_name = "P", default_value_t = Settings::default().order, value_parser = within(ORDER))]
    order: usize,
    /// Transpose by up to 24 semitones either way
    #[arg(long, value_name = "SEMITONES", default_value_t = 0.0, value_parser = within(PITCH_SEMITONES))]
    pitch: f32,
    /// Keep the spectral envelope in place when transposing
    #[arg(long)]
    keep_formants: bool,
    /// 1 lets partials wander, 0 holds them still
    #[arg(long, value_name = "0..1", default_value_t = 1.0, value_parser = within(0.0..=1.0_f32))]
    motion: f32,
    /// 0 takes a texture's best joins, 1 freer ones
    #[arg(long, value_name = "0..1", default_value_t = texture::DEFAULT_VARIETY, value_parser = within(0.0..=1.0_f32))]
    variety: f32,
    /// The shortest unit of the events method, in seconds
    #[arg(long, value_name = "S", default_value_t = texture::DEFAULT_SHORTEST_EVENT_S, value_parser = within(0.02..=5.0_f32))]
    shortest_event: f32,
    /// Up to 16 decorrelated channels [default: as many as IN has]
    #[arg(long, value_name = "N", value_parser = within(1..=MOST_OUTPUT_CHANNELS))]
    pub channels: Option<usize>,
    /// 0 drives each pair of channels with the same noise, which keeps a stereo image
    #[arg(long, value_name = "0..1", default_value_t = 1.0, value_parser = within(0.0..=1.0_f32))]
    width: f32,
    /// The level against that of the source
    #[arg(long, value_name = "DB", default_value_t = 0.0, value_parser = within(-80.0..=40.0_f32))]
    pub gain: f32,
    /// Make the result a seamless loop, marked as one for samplers
    #[arg(long = "loop")]
    pub looped: bool,
    /// The same seed gives the same result
    #[arg(long, value_name = "N", default_value_t = Settings::default().seed)]
    seed: u64,
    /// 32 is floating point; the others are dithered
    #[arg(long, value_name = "16|24|32", default_value = "32", value_parser = depth)]
    pub bits: Depth,
    /// Draw source beside result, as PNG or SVG, and print how they differ
    #[arg(long, value_name = "FILE", value_parser = plot::path)]
    pub plot: Option<PathBuf>,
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
    /// `None` leaves the choice to the recording.
    pub fn method(self) -> Option<Method> {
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

    pub fn settings(&self, method: Method) -> Settings {
        Settings {
            method,
            density_hz: self.density,
            order: self.order,
            pitch_semitones: self.pitch,
            width: self.width,
            motion: self.motion,
            formant: f32::from(self.keep_formants),
            variety: self.variety,
            shortest_event_s: self.shortest_event,
            seed: self.seed,
            ..Settings::default()
        }
    }
}
