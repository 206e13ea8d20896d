//! Presets, in the one format that the editors and the command share:
//!
//! ```json
//! {"format": 3, "plugin": "endless", "name": "Steady pad",
//!  "values": {"density": 2000, "freeze": true, "method": "ifft"}}
//! ```
//!
//! Keys of `values` are parameter IDs. A number is in its parameter's plain unit.

mod room;
mod table;
mod text;

pub use room::RoomExtras;

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read};
use std::ops::RangeInclusive;
use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::Value as Json;

use crate::{WriteError, in_words, printable, write_file};

/// The version that is written, and the newest that is read.
const FORMAT: u64 = 3;
const MOST_BYTES: usize = 1 << 20;
/// Text from the file is cut to this many characters in a message.
const MOST_QUOTED: usize = 40;

/// Whose preset it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Plugin {
    /// Endless and Endless FX.
    Endless,
    /// One2Many.
    One2Many,
    /// Velvet Room.
    Room,
}

impl Plugin {
    /// Its name in presets and their folders.
    pub fn id(self) -> &'static str {
        match self {
            Self::Endless => "endless",
            Self::One2Many => "one2many",
            Self::Room => "room",
        }
    }
}

/// One stored setting.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Value {
    /// In the parameter's plain unit.
    Number(f32),
    /// On or off.
    Switch(bool),
    /// The ID of one of the parameter's choices.
    Choice(String),
    /// A curve, such as a depth for each band.
    Numbers(Vec<f32>),
}

impl From<f32> for Value {
    fn from(number: f32) -> Self {
        Self::Number(number)
    }
}

impl From<bool> for Value {
    fn from(is_on: bool) -> Self {
        Self::Switch(is_on)
    }
}

impl From<&str> for Value {
    fn from(choice: &str) -> Self {
        Self::Choice(choice.into())
    }
}

impl From<&[f32]> for Value {
    fn from(numbers: &[f32]) -> Self {
        Self::Numbers(numbers.into())
    }
}

/// Why a preset was refused. The caller adds which preset it was.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum PresetError {
    /// The system refused: there is no such file, say.
    #[error("{}", in_words(.0))]
    System(io::Error),
    /// It is over the size limit.
    #[error("too large for a preset, which has at most 1 MB")]
    TooLarge,
    /// It is not a JSON object, for the reason given.
    #[error("not a preset: {0}")]
    Malformed(String),
    /// It has this format number.
    #[error("made by a newer Velvet: its format is {0}, and this version reads up to {FORMAT}")]
    Newer(u64),
    /// The value with this ID is absent.
    #[error("\"{0}\" is missing")]
    Missing(String),
    /// The plugin has no value with this ID.
    #[error("\"{0}\" is not a known value")]
    Unknown(String),
    /// A value is of the wrong kind, or out of range.
    #[error("\"{id}\" must be {expected}, not {found}")]
    Wrong {
        /// Which value.
        id: String,
        /// What it may be.
        expected: String,
        /// What it is, as JSON.
        found: String,
    },
}

fn brief(text: &str) -> String {
    match text.char_indices().nth(MOST_QUOTED) {
        Some((end, _)) => printable(&text[..end]) + "…",
        None => printable(text),
    }
}

fn wrong(id: &str, expected: impl Into<String>, found: &impl Serialize) -> PresetError {
    PresetError::Wrong {
        id: brief(id),
        expected: expected.into(),
        found: brief(&serde_json::to_string(found).unwrap_or_default()),
    }
}

/// A named set of values for one plugin.
#[derive(Clone, Debug, PartialEq)]
pub struct Preset {
    /// Whose it is.
    pub plugin: Plugin,
    /// What menus show.
    pub name: String,
    /// By parameter ID.
    pub values: BTreeMap<String, Value>,
}

impl Preset {
    /// A preset with no values yet.
    pub fn new(plugin: Plugin, name: impl Into<String>) -> Self {
        Self {
            plugin,
            name: name.into(),
            values: BTreeMap::new(),
        }
    }

    /// Adds or replaces a value.
    pub fn set(&mut self, id: &str, value: impl Into<Value>) {
        self.values.insert(id.into(), value.into());
    }

    /// Reads a file, as [`Preset::parse`] does.
    pub fn load(path: &Path, plugin: Plugin) -> Result<Self, PresetError> {
        let mut bytes = Vec::new();
        File::open(path)
            .and_then(|file| file.take(MOST_BYTES as u64 + 1).read_to_end(&mut bytes))
            .map_err(PresetError::System)?;
        Self::parse(&bytes, plugin)
    }

    /// Reads UTF-8 or UTF-16, with or without a byte-order mark. Refuses another plugin's preset.
    /// It takes comments, trailing commas, and numbers and switches in quotes.
    pub fn parse(bytes: &[u8], plugin: Plugin) -> Result<Self, PresetError> {
        if bytes.len() > MOST_BYTES {
            return Err(PresetError::TooLarge);
        }
        let root: Json = serde_json::from_str(&text::strict_json(bytes))
            .map_err(|error| PresetError::Malformed(printable(&error.to_string())))?;
        let not_an_object = || PresetError::Malformed("it is not a JSON object".into());
        let root = root.as_object().ok_or_else(not_an_object)?;
        let field = |id: &str| root.get(id).ok_or_else(|| PresetError::Missing(id.into()));

        // Some tools write every number with a decimal point.
        let whole = text::unquoted(field("format")?).as_f64();
        let whole = whole.filter(|number| number.fract() == 0.0);
        let format = match whole.map(|number| number as u64) {
            Some(known @ 1..=FORMAT) => known,
            Some(newer) if newer > FORMAT => return Err(PresetError::Newer(newer)),
            _ => return Err(wrong("format", format!("1 to {FORMAT}"), field("format")?)),
        };
        let (owner, name, values) = (field("plugin")?, field("name")?, field("values")?);
        if owner != plugin.id() {
            return Err(wrong("plugin", format!("\"{}\"", plugin.id()), owner));
        }
        let name = name.as_str().ok_or_else(|| wrong("name", "text", name))?;
        let not_a_table = || wrong("values", "an object", values);
        let mut preset = Self::new(plugin, name);
        for (id, json) in values.as_object().ok_or_else(not_a_table)? {
            let expected = "a number, true, false, a choice or a list of numbers";
            let value = Value::deserialize(text::unquoted(json));
            let value = value.ok().filter(Value::is_finite);
            preset.set(id, value.ok_or_else(|| wrong(id, expected, json))?);
        }
        preset.upgrade(format);
        Ok(preset)
    }

    /// The text of its file.
    pub fn to_json(&self) -> String {
        #[derive(Serialize)]
        struct Stored<'a> {
            format: u64,
            plugin: &'a str,
            name: &'a str,
            values: &'a BTreeMap<String, Value>,
        }
        let stored = Stored {
            format: FORMAT,
            plugin: self.plugin.id(),
            name: &self.name,
            values: &self.values,
        };
        serde_json::to_string_pretty(&stored).expect("every key is text") + "\n"
    }

    /// Refuses a preset that could not be loaded again, such as one with an infinite number.
    pub fn save(&self, path: &Path) -> Result<(), WriteError> {
        let json = self.to_json();
        Self::parse(json.as_bytes(), self.plugin)
            .map_err(|error| WriteError::Unfit(path.into(), error.to_string()))?;
        write_file(path, json.as_bytes())
    }

    /// Names the first value whose ID is not among `known`.
    pub fn refuse_unknown(&self, known: &[&str]) -> Result<(), PresetError> {
        match self.values.keys().find(|id| !known.contains(&id.as_str())) {
            Some(id) => Err(PresetError::Unknown(brief(id))),
            None => Ok(()),
        }
    }

    /// The number stored as `id`, which must lie in `range`.
    pub fn number(&self, id: &str, range: RangeInclusive<f32>) -> Result<f32, PresetError> {
        match self.value(id)? {
            Value::Number(number) if range.contains(number) => Ok(*number),
            other => Err(wrong(id, format!("a number {}", span(&range)), other)),
        }
    }

    /// The switch stored as `id`.
    pub fn switch(&self, id: &str) -> Result<bool, PresetError> {
        match self.value(id)? {
            Value::Switch(is_on) => Ok(*is_on),
            other => Err(wrong(id, "true or false", other)),
        }
    }

    /// Where the choice stored as `id` stands among `choices`.
    pub fn choice(&self, id: &str, choices: &[&str]) -> Result<usize, PresetError> {
        let value = self.value(id)?;
        // A choice may be named by a number, which was taken out of its quotes.
        let index = choices.iter().position(|&choice| match value {
            Value::Choice(name) => name.trim().eq_ignore_ascii_case(choice),
            Value::Number(number) => choice.parse() == Ok(*number),
            _ => false,
        });
        index.ok_or_else(|| wrong(id, format!("one of {}", choices.join(", ")), value))
    }

    /// The list stored as `id`, which must have `COUNT` numbers, all in `range`.
    pub fn numbers<const COUNT: usize>(
        &self,
        id: &str,
        range: RangeInclusive<f32>,
    ) -> Result<[f32; COUNT], PresetError> {
        let value = self.value(id)?;
        let list = match value {
            Value::Numbers(list) => <[f32; COUNT]>::try_from(list.as_slice()).ok(),
            _ => None,
        };
        let list = list.ok_or_else(|| wrong(id, format!("a list of {COUNT} numbers"), value))?;
        match list.iter().find(|number| !range.contains(number)) {
            Some(stray) => Err(wrong(id, format!("numbers {}", span(&range)), stray)),
            None => Ok(list),
        }
    }

    fn value(&self, id: &str) -> Result<&Value, PresetError> {
        let value = self.values.get(id);
        value.ok_or_else(|| PresetError::Missing(id.into()))
    }
}

impl Value {
    fn is_finite(&self) -> bool {
        match self {
            Self::Number(number) => number.is_finite(),
            Self::Numbers(list) => list.iter().all(|number| number.is_finite()),
            Self::Switch(_) | Self::Choice(_) => true,
        }
    }
}

fn span(range: &RangeInclusive<f32>) -> String {
    format!("from {} to {}", range.start(), range.end())
}
