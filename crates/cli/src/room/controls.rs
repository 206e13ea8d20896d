//! The plugin's parameters, from flags and a preset.

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use velvet_dsp::room::{Design, FRAMES, Settings, Shaping};
use velvet_files::preset::{Plugin, Preset, PresetError};

use crate::number::within;

const PERCENT: f32 = 100.0;
const MS_PER_S: f32 = 1e3;
const MIX: RangeInclusive<f32> = 0.0..=PERCENT;
const PREDELAY: RangeInclusive<f32> = 0.0..=*Settings::PREDELAY_S.end() * MS_PER_S;
const WIDTH: RangeInclusive<f32> = 0.0..=*Settings::WIDTH.end() * PERCENT;

#[derive(clap::Args)]
#[command(next_help_heading = "Parameters")]
pub struct Controls {
    /// A Velvet Room preset; flags override its values
    #[arg(long, value_name = "FILE")]
    pub preset: Option<PathBuf>,

    /// 0 is dry and 100 is wet [default: 25; with no --input 50, which is as measured]
    #[arg(long, value_name = "PERCENT", value_parser = within(MIX))]
    mix: Option<f32>,

    /// Delay before the room, 0 to 250 [default: 0]
    #[arg(long, value_name = "MS", value_parser = within(PREDELAY))]
    predelay: Option<f32>,

    /// Factor on the decay time, 0.25 to 4 [default: 1]
    #[arg(long, value_name = "TIMES", value_parser = within(Shaping::DECAY))]
    decay: Option<f32>,

    /// A further factor below about 300 Hz, 0.25 to 4 [default: 1]
    #[arg(long, value_name = "TIMES", value_parser = within(Shaping::DECAY))]
    low_decay: Option<f32>,

    /// A further factor above about 3 kHz, 0.25 to 4 [default: 1]
    #[arg(long, value_name = "TIMES", value_parser = within(Shaping::DECAY))]
    high_decay: Option<f32>,

    /// Level of the early reflections, -80 (off) to 12 [default: 0]
    #[arg(long, value_name = "DB", allow_negative_numbers = true, value_parser = within(Settings::LEVEL_DB))]
    early: Option<f32>,

    /// Level of the tail, -80 (off) to 12 [default: 0]
    #[arg(long, value_name = "DB", allow_negative_numbers = true, value_parser = within(Settings::LEVEL_DB))]
    late: Option<f32>,

    /// Width of the room, 0 to 200 [default: 100]
    #[arg(long, value_name = "PERCENT", value_parser = within(WIDTH))]
    width: Option<f32>,

    /// Level of the output, -80 (off) to 12 [default: 0]
    #[arg(long, value_name = "DB", allow_negative_numbers = true, value_parser = within(Settings::LEVEL_DB))]
    gain: Option<f32>,

    /// natural, gated, reversed, swelling, or a blend from 0 to 3 [default: natural]
    #[arg(long, value_parser = shape)]
    shape: Option<f32>,

    /// Gains for the 20 frames of the tail, -24 to 24, with commas between
    #[arg(long, value_name = "DB,...", allow_hyphen_values = true, value_parser = frame_gains)]
    frames: Option<[f32; FRAMES]>,
}

fn shape(text: &str) -> Result<f32, String> {
    let names = Shaping::SHAPE_NAMES;
    match names
        .iter()
        .position(|name| name.eq_ignore_ascii_case(text))
    {
        Some(index) => Ok(index as f32),
        None => within(Shaping::SHAPE)(text)
            .map_err(|error| format!("{error}, or one of {}", names.join(", ").to_lowercase())),
    }
}

fn frame_gains(text: &str) -> Result<[f32; FRAMES], String> {
    let gains = text.split(',').map(within(Shaping::FRAME_GAIN_DB));
    let gains: Vec<f32> = gains.collect::<Result<_, _>>()?;
    let count = gains.len();
    (gains.try_into()).map_err(|_| format!("expected {FRAMES} numbers, not {count}"))
}

impl Controls {
    /// The settings, and the factory room that the preset names, if any.
    pub fn settings(&self, has_input: bool) -> Result<(Settings, Option<Design>)> {
        let mut settings = Settings::default();
        let read = |path: &PathBuf| {
            apply_preset(path, &mut settings).with_context(|| path.display().to_string())
        };
        let room = self.preset.as_ref().map(read).transpose()?.flatten();
        if !has_input {
            settings.mix = Settings::AS_MEASURED.mix;
        }
        let flags = [
            self.mix,
            self.predelay,
            self.decay,
            self.low_decay,
            self.high_decay,
            self.early,
            self.late,
            self.width,
            self.gain,
            self.shape,
        ];
        for (number, flag) in numbers(&mut settings).into_iter().zip(flags) {
            flag.into_iter()
                .for_each(|value| *number.field = value / number.scale);
        }
        let gains_db = &mut settings.shaping.frame_gains_db;
        *gains_db = self.frames.unwrap_or(*gains_db);
        Ok((settings, room))
    }
}

/// A parameter, and the field of [`Settings`] that holds its value over `scale`.
struct Number<'a> {
    id: &'static str,
    range: RangeInclusive<f32>,
    scale: f32,
    field: &'a mut f32,
}

/// In the order of the flags.
fn numbers(settings: &mut Settings) -> [Number<'_>; 10] {
    let shaping = &mut settings.shaping;
    [
        ("mix", MIX, PERCENT, &mut settings.mix),
        ("predelay", PREDELAY, MS_PER_S, &mut settings.predelay_s),
        ("decay", Shaping::DECAY, 1.0, &mut shaping.decay),
        ("low_decay", Shaping::DECAY, 1.0, &mut shaping.low_decay),
        ("high_decay", Shaping::DECAY, 1.0, &mut shaping.high_decay),
        ("early", Settings::LEVEL_DB, 1.0, &mut settings.early_db),
        ("late", Settings::LEVEL_DB, 1.0, &mut settings.late_db),
        ("width", WIDTH, PERCENT, &mut settings.width),
        ("gain", Settings::LEVEL_DB, 1.0, &mut settings.gain_db),
        ("shape", Shaping::SHAPE, 1.0, &mut shaping.shape),
    ]
    .map(|(id, range, scale, field)| Number {
        id,
        range,
        scale,
        field,
    })
}

fn apply_preset(path: &Path, settings: &mut Settings) -> Result<Option<Design>, PresetError> {
    let preset = Preset::load(path, Plugin::Room)?;
    let has = |id: &str| preset.values.contains_key(id);
    let mut known = vec!["frames", "room"];
    for number in numbers(settings) {
        known.push(number.id);
        if has(number.id) {
            *number.field = preset.number(number.id, number.range)? / number.scale;
        }
    }
    preset.refuse_unknown(&known)?;
    if has("frames") {
        settings.shaping.frame_gains_db = preset.numbers("frames", Shaping::FRAME_GAIN_DB)?;
    }
    let room = has("room").then(|| preset.choice("room", &Design::FACTORY.map(|room| room.name)));
    Ok(room.transpose()?.map(|index| Design::FACTORY[index]))
}
