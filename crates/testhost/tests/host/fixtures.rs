//! What each format promises: the interface, and the sound of a stored state and a preset.

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use serde_json::{Map, Value as Json, json};
use velvet_dsp::Audio;
use velvet_dsp::audio::Frames;
use velvet_dsp::level::{db_to_gain, power_to_db};
use velvet_dsp::room::FRAMES;
use velvet_dsp::spectrum::band_energies;
use velvet_dsp::variation::BANDS;
use velvet_files::preset::{self, Preset};
use velvet_kit::stored::StoredAudio;
use velvet_testhost::host::{
    DEFAULT_RATE_HZ, Event, Plugin, Score, Value, Vst3, state_from_json, state_to_json,
};
use velvet_testhost::measure::during;
use velvet_testhost::suite::{ONE2MANY, PRODUCTS, Product, ROOM};
use velvet_testhost::{signal, workspace};

/// Parameters with more steps than this are described as ranges.
const MOST_CHOICES: u32 = 16;
/// Other processors round differently.
const TOLERANCE_DB: f64 = 0.2;
/// Nothing so quiet would show a change of sound.
const SILENCE_DB: f64 = -100.0;

/// One plugin's files of one format.
#[derive(Clone, Copy)]
pub struct Fixture {
    pub product: Product,
    pub format: u32,
}

fn fixtures() -> impl Iterator<Item = Fixture> {
    [1, 2, 3]
        .into_iter()
        .flat_map(|format| PRODUCTS.map(|product| Fixture { product, format }))
}

fn promised(fixture: Fixture, kind: &str) -> BTreeMap<String, Json> {
    serde_json::from_slice(&fs::read(path(fixture, kind)).unwrap()).unwrap()
}

#[test]
fn ids_ranges_and_choices_are_unchanged() {
    for fixture in fixtures() {
        let interface = interface(fixture);
        for (name, promise) in promised(fixture, "interface.json") {
            assert_eq!(
                interface.get(&name),
                Some(&promise),
                "{}: {name}",
                fixture.product.name
            );
        }
    }
}

#[test]
fn stored_states_and_presets_sound_the_same() {
    let levels_db = |json: &Json| serde_json::from_value::<Vec<f64>>(json.clone()).unwrap();
    for fixture in fixtures() {
        let sound = sound(fixture).unwrap();
        for (moment, promise) in promised(fixture, "sound.json") {
            let (now, then) = (levels_db(&sound[&moment]), levels_db(&promise));
            let is_same = now
                .iter()
                .zip(&then)
                .all(|(now, then)| (now - then).abs() < TOLERANCE_DB);
            let is_heard = then.iter().all(|level_db| *level_db > SILENCE_DB);
            assert!(
                is_same && is_heard,
                "{}: {moment} is {now:?}, and was {then:?}",
                fixture.product.name
            );
        }
    }
}

/// The path of one of the files, such as `state` or `interface.json`.
pub fn path(fixture: Fixture, kind: &str) -> PathBuf {
    workspace::root().join(format!(
        "crates/testhost/tests/fixtures/format-{}/{}.{kind}",
        fixture.format, fixture.product.id
    ))
}

#[test]
#[ignore = "writes files, from the presets that are there already"]
fn write_missing() -> Result<()> {
    for fixture in fixtures() {
        let write = |kind, content: &dyn Fn() -> Result<Vec<u8>>| -> Result<()> {
            let path = path(fixture, kind);
            if !path.exists() {
                velvet_files::write_file(&path, &content()?)?;
                println!("Wrote {}", path.display());
            }
            Ok(())
        };
        write("interface.json", &|| Ok(line_by_line(&interface(fixture))))?;
        write("state", &|| new_state(fixture))?;
        write("sound.json", &|| Ok(line_by_line(&sound(fixture)?)))?;
    }
    Ok(())
}

/// All that a project's tracks and automation rely on, by a name for each promise.
fn interface(fixture: Fixture) -> Map<String, Json> {
    let product = fixture.product;
    let mut plugin = Plugin::checked(product);
    let mut class_id = Vst3::checked(product).class_id();
    if cfg!(windows) {
        // There the same ID is laid out as a GUID, whose first three numbers are little-endian.
        for number in [0..4, 4..6, 6..8] {
            class_id[number].reverse();
        }
    }
    let class_id = class_id.escape_ascii().to_string();
    let mut promises = Map::new();
    promises.insert("VST3 class".into(), json!(class_id));
    for (input, output) in plugin.layouts() {
        let sidechain = plugin.set_layout(input, output).layout().sidechain;
        promises.insert(
            format!("layout {input} to {output}"),
            json!({"sidechain": sidechain}),
        );
    }
    // A new instance may start elsewhere. The promise is what a project that names no value means.
    if let Ok(stored) = fs::read(path(fixture, "state")) {
        let mut state = state_to_json(&stored);
        state["params"] = json!({});
        plugin.load_state(&state_from_json(&state)).unwrap();
    }
    for (id, name) in parameter_names(&mut plugin) {
        let parameter = plugin.parameter(&name).clone();
        let points = parameter
            .steps
            .filter(|steps| *steps <= MOST_CHOICES)
            .unwrap_or(4);
        let values: Vec<_> = (0..=points)
            .map(|point| plugin.to_text(&name, f64::from(point) / f64::from(points)))
            .collect();
        let default = plugin.text(&name);
        let promise = json!({"name": name, "number": parameter.id, "steps": parameter.steps, "values": values, "default": default});
        promises.insert(format!("parameter {id}"), promise);
    }
    promises
}

/// The levels in dB that the stored state and the preset give, in a few bands and moments.
fn sound(fixture: Fixture) -> Result<Map<String, Json>> {
    const SECONDS: f64 = 1.0;
    let product = fixture.product;
    let score = performance(product, DEFAULT_RATE_HZ).lasting_s(SECONDS);
    let mut levels = fingerprint("preset", &with_preset(fixture)?.render(&score));
    let restored = || -> Result<Plugin> {
        let mut plugin = Plugin::checked(product);
        plugin.load_state(&fs::read(path(fixture, "state"))?)?;
        Ok(plugin)
    };
    if product.freezes() {
        // With no input, it can only play what the state holds.
        for method in ["Velvet", "LP", "IFFT"] {
            let output = restored()?
                .set("Method", method)
                .render(&Score::seconds(SECONDS));
            levels.extend(fingerprint(&format!("state as {method}"), &output));
        }
    } else {
        levels.extend(fingerprint("state", &restored()?.render(&score)));
    }
    Ok(levels)
}

/// Each parameter's ID in states and presets, with the name that hosts show.
fn parameter_names(plugin: &mut Plugin) -> Vec<(String, String)> {
    let state = state_to_json(&plugin.save_state());
    let name_of = |id: &String| {
        // The framework gives hosts this hash of the ID.
        let hash = id.bytes().fold(0u32, |hash, byte| {
            hash.wrapping_mul(31).wrapping_add(byte.into())
        });
        let parameter = plugin
            .parameters()
            .iter()
            .find(|parameter| parameter.id == hash << 1 >> 1);
        (
            id.clone(),
            parameter
                .expect("the state holds the plugin's parameters")
                .name
                .clone(),
        )
    };
    state["params"]
        .as_object()
        .into_iter()
        .flat_map(Map::keys)
        .map(name_of)
        .collect()
}

/// A fresh instance with the preset's values typed in.
fn with_preset(fixture: Fixture) -> Result<Plugin> {
    let product = fixture.product;
    let family = match product {
        ONE2MANY => preset::Plugin::One2Many,
        ROOM => preset::Plugin::Room,
        _ => preset::Plugin::Endless,
    };
    let mut plugin = Plugin::checked(product);
    let names = parameter_names(&mut plugin);
    for (id, value) in Preset::load(&path(fixture, "preset.json"), family)?.values {
        let (_, name) = names
            .iter()
            .find(|(known, _)| *known == id)
            .with_context(|| format!("there is no {id}"))?;
        let value: Value = match value {
            preset::Value::Switch(on) => on.into(),
            preset::Value::Number(number) => number.into(),
            preset::Value::Choice(text) => {
                let steps = plugin.parameter(name).steps.unwrap_or(1);
                let mut choices = (0..=steps).map(|step| f64::from(step) / f64::from(steps));
                let choice =
                    choices.find(|choice| plugin.to_text(name, *choice).to_lowercase() == text);
                Value::Normalized(choice.with_context(|| format!("{id} has no {text}"))?)
            }
            other => bail!("{id} is no parameter's value: {other:?}"),
        };
        plugin.set(name, value);
    }
    Ok(plugin)
}

/// Hits on the left and a tone in noise on the right, which Endless freezes after a moment.
pub fn performance(product: Product, rate_hz: u32) -> Score {
    const FREEZE_S: f64 = 0.15;
    let tone = signal::sine(330.0, rate_hz, 1.0)
        .into_iter()
        .zip(signal::noise(1, rate_hz, 1.0));
    let input = [
        signal::hits(8, rate_hz, 0.125),
        tone.map(|(tone, noise)| tone + noise).collect(),
    ];
    let score = Score::seconds(2.0 * FREEZE_S).input(&input);
    if product.freezes() {
        score.at(FREEZE_S, Event::set("Freeze", true))
    } else {
        score
    }
}

/// A state with every field in use. A low rate keeps the file small, and makes loading
/// convert it.
fn new_state(fixture: Fixture) -> Result<Vec<u8>> {
    const RATE_HZ: u32 = 22_050;
    const ROOM_T60_S: f32 = 0.3;
    let product = fixture.product;
    let mut plugin = with_preset(fixture)?;
    let mut state = state_to_json(&plugin.save_state());
    let slope = |count, step| {
        (0..count)
            .map(|index| step * index as f64)
            .collect::<Vec<_>>()
    };
    let mut store = |key: &str, field: Json| state["fields"][key] = field.to_string().into();
    if product == ONE2MANY {
        store(
            "learned",
            json!({"band_depths": slope(BANDS, 0.5), "band_amount": 0.3, "band_scatter": slope(8, 0.1)}),
        );
    } else if product == ROOM {
        let mut response = signal::noise(2, RATE_HZ, ROOM_T60_S.into());
        for (frame, sample) in response.iter_mut().enumerate() {
            *sample *= db_to_gain(-60.0 * frame as f32 / (ROOM_T60_S * RATE_HZ as f32));
        }
        let audio = StoredAudio::encode(&Audio::mono(response, RATE_HZ));
        store(
            "room",
            json!({"file": {"name": "booth.wav", "read_as": "mono", "audio": audio}}),
        );
        store("frames", json!(slope(FRAMES, -0.25)));
    }
    plugin.load_state(&state_from_json(&state))?;
    plugin.set_sample_rate(RATE_HZ);
    if product.freezes() {
        let score = performance(product, RATE_HZ).at(0.2, Event::set("Freeze", false));
        plugin.set("Slot", 8).render(&score);
        plugin.set("Slot", 3);
    }
    plugin.render(&performance(product, RATE_HZ));
    Ok(plugin.save_state())
}

/// The moments are short enough for other random numbers to show, but rounding errors do not.
fn fingerprint(title: &str, audio: &Audio) -> Map<String, Json> {
    const EDGES_HZ: [f32; 8] = [
        80.0, 160.0, 320.0, 640.0, 1_280.0, 2_560.0, 5_120.0, 10_240.0,
    ];
    const MOMENT_S: f64 = 0.1;
    let mut levels = Map::new();
    for channel in 0..audio.channel_count() {
        for start_s in [0.25, 0.55, 0.85] {
            let samples = during(audio, channel, start_s..start_s + MOMENT_S);
            let level_db = |energy: &f32| {
                (100.0 * f64::from(power_to_db(energy / samples.len() as f32))).round() / 100.0
            };
            let bands = band_energies(samples, audio.sample_rate_hz(), &EDGES_HZ);
            levels.insert(
                format!("{title}, channel {channel} at {start_s} s"),
                bands.iter().map(level_db).collect(),
            );
        }
    }
    levels
}

/// JSON with one entry on each line, so that a change makes a readable diff.
fn line_by_line(entries: &Map<String, Json>) -> Vec<u8> {
    let lines: Vec<_> = entries
        .iter()
        .map(|(key, value)| format!("  {}: {value}", json!(key)))
        .collect();
    format!("{{\n{}\n}}\n", lines.join(",\n")).into_bytes()
}
