//! The parameters that Endless and Endless FX share. IDs, ranges and choices are stored formats.

use std::ops::RangeInclusive;
use std::sync::Arc;

use nice_plug::prelude::*;
use velvet_dsp::level::{db_to_gain, gain_to_db};
use velvet_dsp::sustain::live::{self, Controls, HIGH_CUT_OFF_HZ, LOW_CUT_OFF_HZ, MOST_LAYERS};
use velvet_dsp::sustain::{
    self, DENSITY_HZ, LENGTH_S, ORDER, PITCH_SEMITONES, Placement, Settings,
};
use velvet_dsp::texture;
use velvet_kit::params::{Unit, count, gain, gain_of, linear, seed, wide};

/// Gain and Dry reach this high.
pub const LOUDEST_DB: f32 = 12.0;
/// Root's lowest value, one below C0, stands for the detected root.
const DETECTED_ROOT: i32 = 11;
const HIGHEST_ROOT: i32 = 108;
const NOTE_NAMES: [&str; 12] = [
    "C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B",
];

#[derive(Clone, Copy, Debug, Enum, PartialEq)]
pub enum Method {
    #[id = "velvet"]
    Velvet,
    #[id = "lp"]
    #[name = "LP"]
    Lp,
    #[id = "ifft"]
    #[name = "IFFT"]
    Ifft,
    #[id = "random"]
    Random,
    #[id = "events"]
    Events,
    #[id = "similar"]
    Similar,
    #[id = "montage"]
    Montage,
    #[id = "texture"]
    Texture,
}

impl From<Method> for sustain::Method {
    fn from(method: Method) -> Self {
        match method {
            Method::Velvet => Self::Velvet,
            Method::Lp => Self::Lp,
            Method::Ifft => Self::Ifft,
            Method::Random => Self::Texture(texture::Method::Random),
            Method::Events => Self::Texture(texture::Method::Events),
            Method::Similar => Self::Texture(texture::Method::Similar),
            Method::Montage => Self::Texture(texture::Method::Montage),
            Method::Texture => Self::Texture(texture::Method::Texture),
        }
    }
}

#[derive(Clone, Copy, Debug, Enum, PartialEq)]
pub enum Play {
    #[id = "drone"]
    Drone,
    #[id = "keys"]
    Keys,
}

#[derive(Params)]
pub struct Knobs {
    #[id = "freeze"]
    pub freeze: BoolParam,
    #[id = "method"]
    pub method: EnumParam<Method>,
    #[id = "length"]
    pub length: FloatParam,
    #[id = "position"]
    pub position: FloatParam,
    /// The common logarithm of pulses per second, since the framework has no logarithmic range.
    #[id = "density"]
    pub density: FloatParam,
    #[id = "gain"]
    pub gain: FloatParam,
    #[id = "order"]
    pub order: FloatParam,
    #[id = "pitch"]
    pub pitch: FloatParam,
    #[id = "width"]
    pub width: FloatParam,
    #[id = "attack"]
    pub attack: FloatParam,
    #[id = "release"]
    pub release: FloatParam,
    #[id = "low_cut"]
    pub low_cut: FloatParam,
    #[id = "high_cut"]
    pub high_cut: FloatParam,
    #[id = "seed"]
    pub seed: IntParam,
    #[id = "motion"]
    pub motion: FloatParam,
    #[id = "play"]
    pub play: EnumParam<Play>,
    #[id = "root"]
    pub root: IntParam,
    #[id = "formant"]
    pub formant: FloatParam,
    #[id = "auto"]
    pub auto: BoolParam,
    #[id = "threshold"]
    pub threshold: FloatParam,
    #[id = "glide"]
    pub glide: FloatParam,
    #[id = "layers"]
    pub layers: IntParam,
    #[id = "variety"]
    pub variety: FloatParam,
    #[id = "shortest_event"]
    pub shortest_event: FloatParam,
    #[id = "region_start"]
    pub region_start: FloatParam,
    #[id = "region_end"]
    pub region_end: FloatParam,
}

impl Default for Knobs {
    fn default() -> Self {
        let controls = Controls::default();
        let (sound, placement) = (controls.sound, controls.sound.placement);
        let percent =
            |name, share: f32| linear(name, (100.0 * share).round(), 0.0..=100.0, Unit::Percent);
        let time = |name, default_s: f32, range_s: RangeInclusive<f32>| {
            let ms = |seconds: f32| (1e3 * seconds).round();
            wide(
                name,
                ms(default_s),
                ms(*range_s.start())..=ms(*range_s.end()),
                Unit::Milliseconds,
            )
        };
        Self {
            freeze: BoolParam::new("Freeze", controls.freeze),
            method: EnumParam::new("Method", Method::Velvet),
            length: time("Length", placement.length_s, LENGTH_S),
            position: percent("Position", placement.position),
            density: density(sound.density_hz),
            gain: gain("Gain", gain_to_db(controls.gain), LOUDEST_DB),
            order: wide(
                "Order",
                sound.order as f32,
                *ORDER.start() as f32..=*ORDER.end() as f32,
                Unit::Count,
            ),
            pitch: linear(
                "Pitch",
                sound.pitch_semitones,
                PITCH_SEMITONES,
                Unit::Semitones,
            ),
            width: percent("Width", sound.width),
            attack: time("Attack", controls.attack_s, 0.001..=10.0),
            release: time("Release", controls.release_s, 0.005..=20.0),
            low_cut: cut("Low Cut", LOW_CUT_OFF_HZ),
            high_cut: cut("High Cut", HIGH_CUT_OFF_HZ),
            seed: seed(),
            motion: percent("Motion", sound.motion),
            play: EnumParam::new("Play", Play::Drone),
            root: root(),
            formant: percent("Formant", sound.formant),
            auto: BoolParam::new("Auto", controls.auto),
            threshold: linear(
                "Threshold",
                gain_to_db(controls.threshold).round(),
                -70.0..=0.0,
                Unit::Decibels,
            ),
            glide: time("Glide", controls.glide_s, 0.005..=5.0),
            layers: count("Layers", controls.layers as i32, 1..=MOST_LAYERS as i32),
            variety: percent("Variety", sound.variety),
            shortest_event: time("Shortest Event", sound.shortest_event_s, 0.02..=5.0),
            region_start: percent("Region Start", placement.region[0]),
            region_end: percent("Region End", placement.region[1]),
        }
    }
}

impl Knobs {
    /// The present values, with no dry signal.
    pub fn controls(&self) -> Controls {
        let share = |param: &FloatParam| param.value() / 100.0;
        let seconds = |param: &FloatParam| param.value() / 1e3;
        let placement = Placement {
            length_s: seconds(&self.length),
            position: share(&self.position),
            region: [share(&self.region_start), share(&self.region_end)],
        };
        let sound = Settings {
            method: self.method.value().into(),
            placement,
            density_hz: 10f32.powf(self.density.value()),
            order: self.order.value().round() as usize,
            pitch_semitones: self.pitch.value(),
            width: share(&self.width),
            motion: share(&self.motion),
            formant: share(&self.formant),
            variety: share(&self.variety),
            shortest_event_s: seconds(&self.shortest_event),
            seed: self.seed.value() as u64,
        };
        Controls {
            sound,
            freeze: self.freeze.value(),
            locked: false,
            play: match self.play.value() {
                Play::Drone => live::Play::Drone,
                Play::Keys => live::Play::Keys,
            },
            root: Some(self.root.value())
                .filter(|&note| note != DETECTED_ROOT)
                .map(|note| note as f32),
            auto: self.auto.value(),
            threshold: db_to_gain(self.threshold.value()),
            glide_s: seconds(&self.glide),
            layers: self.layers.value() as usize,
            attack_s: seconds(&self.attack),
            release_s: seconds(&self.release),
            low_cut_hz: snapped(self.low_cut.value(), LOW_CUT_OFF_HZ),
            high_cut_hz: snapped(self.high_cut.value(), HIGH_CUT_OFF_HZ),
            gain: gain_of(&self.gain),
            dry: 0.0,
        }
    }

    /// Pages of eight for a controller.
    pub fn remote_controls(&self, context: &mut impl RemoteControlsContext) {
        macro_rules! page {
            ($section:ident, $name:literal: $($param:ident),+) => {
                $section.add_page($name, |page| {
                    $(page.add_param(&self.$param);)+
                })
            };
        }
        context.add_section("Endless", |section| {
            page!(section, "Freeze": freeze, method, length, position, density, motion, pitch, gain);
            page!(section, "Shape": attack, release, low_cut, high_cut, width, formant, order, seed);
            page!(section, "Play": play, root, auto, threshold, glide, layers, attack, release);
            page!(section, "Texture": freeze, method, region_start, region_end, variety, shortest_event, pitch, gain);
        });
    }
}

fn density(default_hz: f32) -> FloatParam {
    let range = FloatRange::Linear {
        min: DENSITY_HZ.start().log10(),
        max: DENSITY_HZ.end().log10(),
    };
    FloatParam::new("Density", default_hz.log10(), range)
        .with_value_to_string(Arc::new(|value| Unit::PerSecond.show(10f32.powf(value))))
        .with_string_to_value(Arc::new(|text| {
            Some(Unit::PerSecond.read(text)?.max(1.0).log10())
        }))
}

/// A corner frequency that reads "Off" at one end of its range, which is also its default.
fn cut(name: &str, off_hz: f32) -> FloatParam {
    let show = move |hz| {
        if snapped(hz, off_hz) == off_hz {
            "Off".into()
        } else {
            Unit::Hertz.show(hz)
        }
    };
    let read = move |text: &str| {
        if text.eq_ignore_ascii_case("off") {
            Some(off_hz)
        } else {
            Unit::Hertz.read(text)
        }
    };
    wide(name, off_hz, LOW_CUT_OFF_HZ..=HIGH_CUT_OFF_HZ, Unit::Hertz)
        .with_value_to_string(Arc::new(show))
        .with_string_to_value(Arc::new(read))
}

/// Whatever would show as the same three digits as `off_hz` is off too.
fn snapped(hz: f32, off_hz: f32) -> f32 {
    const SAME_DIGITS: RangeInclusive<f32> = 0.9975..=1.005;
    if SAME_DIGITS.contains(&(hz / off_hz)) {
        off_hz
    } else {
        hz
    }
}

fn root() -> IntParam {
    IntParam::new(
        "Root",
        DETECTED_ROOT,
        IntRange::Linear {
            min: DETECTED_ROOT,
            max: HIGHEST_ROOT,
        },
    )
    .with_value_to_string(Arc::new(|note| {
        if note == DETECTED_ROOT {
            "Auto".into()
        } else {
            note_name(note)
        }
    }))
    .with_string_to_value(Arc::new(|text| {
        let text = text.trim().to_lowercase();
        if text == "auto" {
            Some(DETECTED_ROOT)
        } else {
            read_note(&text).map(|note| note.clamp(DETECTED_ROOT + 1, HIGHEST_ROOT))
        }
    }))
}

/// The name of a MIDI note; 60 is C4.
pub fn note_name(note: i32) -> String {
    format!(
        "{}{}",
        NOTE_NAMES[note.rem_euclid(12) as usize],
        note.div_euclid(12) - 1
    )
}

/// Reads `a4`, `c#3`, `bb2`, a MIDI number, or a frequency such as `440 hz`.
fn read_note(text: &str) -> Option<i32> {
    if text.ends_with("hz") {
        return Some(
            (69.0 + 12.0 * (Unit::Hertz.read(text)?.max(1.0) / 440.0).log2()).round() as i32,
        );
    }
    let Some(step) = NOTE_NAMES.iter().position(|name| {
        text.get(..1)
            .is_some_and(|letter| name.eq_ignore_ascii_case(letter))
    }) else {
        return text.parse().ok();
    };
    let rest = &text[1..];
    let sharp = rest.strip_prefix(['#', '♯']).map(|octave| (1, octave));
    let flat = rest.strip_prefix(['b', '♭']).map(|octave| (-1, octave));
    let (accidental, octave) = sharp.or(flat).unwrap_or((0, rest));
    Some(12 * (i32::from(octave.trim().parse::<i8>().ok()?) + 1) + step as i32 + accidental)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn density_is_logarithmic() {
        let density = Knobs::default().density;
        let shown =
            [0.0, 0.25, 0.5, 1.0].map(|travel| density.normalized_value_to_string(travel, true));
        assert_eq!(shown, ["1.00 /s", "10.0 /s", "100 /s", "10000 /s"]);
        assert_eq!(density.to_string(), "2000 /s");
    }

    #[test]
    fn a_root_can_be_typed_as_a_note_a_number_or_a_frequency() {
        let root = root();
        let typed = |text| {
            root.string_to_normalized_value(text)
                .map(|value| root.normalized_value_to_string(value, true))
        };
        for (text, shown) in [
            ("a4", "A4"),
            ("Bb2", "A#2"),
            ("C♯3", "C#3"),
            ("60", "C4"),
            ("220 Hz", "A3"),
            ("AUTO", "Auto"),
        ] {
            assert_eq!(typed(text).as_deref(), Some(shown));
        }
        assert_eq!(["H4", "ä", "c", ""].map(typed), [None, None, None, None]);
    }
}
