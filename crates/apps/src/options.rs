//! The command line.

use clap::{CommandFactory, FromArgMatches, Parser, ValueEnum, value_parser};

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Api {
    /// JACK if it is running, and otherwise the system's own
    Auto,
    Jack,
    /// ALSA, Core Audio or WASAPI
    #[value(aliases = ["alsa", "core-audio", "wasapi"])]
    System,
    /// No sound
    Dummy,
}

/// Runs a Velvet plugin with no DAW. Devices can also be chosen in its Audio menu
#[derive(Clone, Parser)]
#[command(version)]
pub struct Options {
    /// What carries the sound
    #[arg(short, long, value_enum, default_value = "auto")]
    pub backend: Api,
    /// None is connected unless it is named, for fear of feedback. "" lists them
    #[arg(long, value_name = "NAME")]
    pub input_device: Option<String>,
    /// The input's one or two channels to hear, from 1 [default: the first two]
    #[arg(long, value_name = "N,N", value_delimiter = ',', value_parser = value_parser!(u16).range(1..))]
    pub input_channels: Vec<u16>,
    /// "" lists them [default: the system's]
    #[arg(long, value_name = "NAME")]
    pub output_device: Option<String>,
    /// "" lists them
    #[arg(long, value_name = "NAME", alias = "connect-jack-midi-input")]
    pub midi_input: Option<String>,
    /// JACK's ports to hear, in place of --input-device
    #[arg(long, value_name = "PORT,PORT", value_delimiter = ',')]
    pub connect_jack_inputs: Vec<String>,
    /// Used if the sound card has it. JACK has its own [default: the card's]
    #[arg(short = 'r', long, value_name = "HZ")]
    pub sample_rate: Option<f32>,
    /// Used if the sound card has it. JACK has its own
    #[arg(short, long, value_name = "FRAMES", default_value_t = 512)]
    pub period_size: u32,
    /// The delay between a sound card's input and output. Raise it if the input drops out
    #[arg(long, value_name = "SECONDS", default_value_t = 0.05, value_parser = seconds)]
    pub input_latency: f64,
    /// The plugin's layout of channels, by its number from 1
    #[arg(short = 'l', long, value_name = "N", default_value = "1")]
    pub audio_layout: String,
    /// The screen's scale, if the system does not say
    #[arg(long, value_name = "FACTOR")]
    pub dpi_scale: Option<f64>,
    /// Unless JACK has one
    #[arg(long, value_name = "BPM", default_value_t = 120.0)]
    pub tempo: f64,
    /// Beats in a bar
    #[arg(long, value_name = "N", default_value_t = 4)]
    pub timesig_num: i32,
    /// The note that is a beat
    #[arg(long, value_name = "N", default_value_t = 4)]
    pub timesig_denom: i32,
    /// Taken for the sake of older command lines. The queues size themselves, and no plugin sends MIDI
    #[arg(long = "input-capacity", hide = true, aliases = ["midi-capacity", "midi-output", "connect-jack-midi-output"])]
    _unused: Vec<String>,
}

fn seconds(text: &str) -> Result<f64, &'static str> {
    let seconds = text.parse().ok().filter(|s| (0.001..=2.0).contains(s));
    seconds.ok_or("expected a number from 0.001 to 2")
}

impl Options {
    /// Those of this process. A mistake in them ends it.
    pub fn of(name: &'static str) -> Self {
        let matches = Self::command().name(name).get_matches();
        Self::from_arg_matches(&matches).unwrap_or_else(|error| error.exit())
    }
}
