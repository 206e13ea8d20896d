//! The stored form of presets, and what is said about a bad one.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;
use velvet_files::preset::{Plugin, Preset, PresetError};

const STORED: &str = r#"{
  "format": 3,
  "plugin": "room",
  "name": "Sää 🌧",
  "values": {
    "decay": 0.1,
    "freeze": true,
    "gains": [
      -3.0,
      2.5
    ],
    "mode": "best"
  }
}
"#;

fn example() -> Preset {
    let mut preset = Preset::new(Plugin::Room, "Sää 🌧");
    preset.set("decay", 0.1);
    preset.set("freeze", true);
    preset.set("gains", [-3.0, 2.5].as_slice());
    preset.set("mode", "best");
    preset
}

fn values(bytes: &[u8]) -> Result<(f32, bool, [f32; 2], usize), PresetError> {
    let preset = Preset::parse(bytes, Plugin::Room)?;
    preset.refuse_unknown(&["decay", "freeze", "gains", "mode"])?;
    Ok((
        preset.number("decay", 0.1..=4.0)?,
        preset.switch("freeze")?,
        preset.numbers("gains", -6.0..=6.0)?,
        preset.choice("mode", &["paper", "best"])?,
    ))
}

#[test]
fn format_2_is_written_and_read() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("rain.json");
    example().save(&path).unwrap();
    assert_eq!(std::fs::read_to_string(&path).unwrap(), STORED);
    assert_eq!(Preset::load(&path, Plugin::Room).unwrap(), example());
    assert_eq!(
        values(STORED.as_bytes()).unwrap(),
        (0.1, true, [-3.0, 2.5], 1)
    );
}

#[test]
fn whatever_a_windows_editor_saves_is_read() {
    for mark in ["", "\u{feff}"] {
        let text = format!(
            "{mark}{}",
            STORED.replace('\n', "\r\n").replace(": 2,", ": 2.0,")
        );
        let utf16 = |bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
        for bytes in [
            text.clone().into_bytes(),
            utf16(u16::to_le_bytes),
            utf16(u16::to_be_bytes),
        ] {
            assert_eq!(Preset::parse(&bytes, Plugin::Room).unwrap(), example());
        }
    }
}

#[test]
fn what_a_hand_edits_is_taken_where_its_meaning_is_plain() {
    let edits = [
        ("\"best\"", "\"best\","),
        ("2.5", "2.5, // the treble, \"so they say\" ]"),
        ("  }\n", "  }, /* that is all, */\n"),
        ("{\n  \"format\": 3", "# Mine\n{\n  \"format\": \"3\""),
        ("0.1", "\" 0.1\""),
        ("2.5", "\"+2.5\""),
        ("true", "\"True\""),
        ("best", "Best"),
        (STORED, &format!("```json\n{STORED}```")),
        (": ", ":\u{a0}"),
    ];
    for (plain, edited) in edits {
        let read = values(STORED.replace(plain, edited).as_bytes());
        assert_eq!(read.expect(edited), (0.1, true, [-3.0, 2.5], 1));
    }
    for name in ["12", "a // b, ]", "\\", "\" /* #1 */,}"] {
        let preset = Preset::new(Plugin::Room, name);
        let read = Preset::parse(preset.to_json().as_bytes(), Plugin::Room);
        assert_eq!(read.unwrap(), preset);
    }
}

#[test]
fn what_is_wrong_is_named() {
    let cases = [
        ("\"format\": 3", "\"format\": 4", "made by a newer Velvet"),
        (
            "\"format\": 3",
            "\"format\": \"one\"",
            "\"format\" must be 1",
        ),
        ("0.1", "\"0,1\"", "not \"0,1\""),
        ("0.1", "\"NaN\"", "\"decay\" must be a number"),
        ("-3.0,", ",", "line 9"),
        ("0.1,", "/* one\ntwo */ 0.1;", "line 7"),
        ("\"name\"", "\"title\"", "\"name\" is missing"),
        ("room", "endless", "must be \"room\", not \"endless\""),
        ("decay", "delay", "\"delay\" is not a known value"),
        ("\"decay\": 0.1,", "", "\"decay\" is missing"),
        (
            "0.1",
            "9",
            "\"decay\" must be a number from 0.1 to 4, not 9",
        ),
        ("0.1", "1e60", "\"decay\" must be a number"),
        ("0.1", "null", "\"decay\" must be a number"),
        ("0.1", "0,1", "line 6"),
        ("true", "1", "\"freeze\" must be true or false"),
        ("best", "worst", "must be one of paper, best, not \"worst\""),
        ("-3.0,", "", "\"gains\" must be a list of 2 numbers"),
        (
            "2.5",
            "7.5",
            "\"gains\" must be numbers from -6 to 6, not 7.5",
        ),
        (STORED, "[]", "not a JSON object"),
        (STORED, &"[".repeat(100_000), "not a preset"),
        (STORED, &" ".repeat(2_000_000), "too large"),
    ];
    for (good, bad, cause) in cases {
        let error = values(STORED.replace(good, bad).as_bytes()).unwrap_err();
        assert!(error.to_string().contains(cause), "{cause}: {error}");
    }
}

#[test]
fn a_preset_that_could_not_be_loaded_is_not_saved() {
    let (folder, mut preset) = (tempfile::tempdir().unwrap(), example());
    let path = folder.path().join("rain.json");
    preset.set("decay", f32::NEG_INFINITY);
    assert!(
        preset
            .save(&path)
            .unwrap_err()
            .to_string()
            .contains("decay")
    );
    assert!(!path.exists());
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2_000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_mangled_preset_loads_or_gives_one_short_line(
        edits in prop::collection::vec((any::<Index>(), 0..4_usize, prop_oneof![
            prop::collection::vec(any::<u8>(), 0..3),
            select(vec!["\"", "\\n", "\\u001b", "e99", "-", "[", "{}", ","]).prop_map(Vec::from),
            Just("é".repeat(300).into_bytes()),
        ]), 1..3),
    ) {
        let mut bytes = STORED.as_bytes().to_vec();
        for (place, removed, added) in edits {
            let start = place.index(bytes.len());
            bytes.splice(start..bytes.len().min(start + removed), added);
        }
        match values(&bytes) {
            Ok((decay, ..)) => prop_assert!((0.1..=4.0).contains(&decay)),
            Err(error) => {
                let message = error.to_string();
                prop_assert!(message.chars().count() < 200 && !message.contains(char::is_control));
            }
        }
    }

    #[test]
    fn names_and_numbers_come_back_exactly(name in ".*", number in prop::num::f32::NORMAL) {
        let mut preset = Preset::new(Plugin::Endless, name);
        preset.set("gain", number);
        prop_assert_eq!(Preset::parse(preset.to_json().as_bytes(), Plugin::Endless).unwrap(), preset);
    }
}

#[test]
fn every_factory_preset_fits_its_table() {
    for plugin in [Plugin::Endless, Plugin::One2Many, Plugin::Room] {
        assert!(plugin.factory_presets().count() > 5);
        for (name, preset) in plugin.factory_presets() {
            preset.settings(&["room", "frames"]).expect(name);
        }
    }
}

#[test]
fn what_a_preset_leaves_out_is_what_its_format_implies() {
    use velvet_dsp::sustain::parameters::VIBRATO;
    let vibrato = |format: u32| {
        let text =
            format!(r#"{{"format": {format}, "plugin": "endless", "name": "", "values": {{}}}}"#);
        let preset = Preset::parse(text.as_bytes(), Plugin::Endless).unwrap();
        let saved_again = Preset::parse(preset.to_json().as_bytes(), Plugin::Endless).unwrap();
        saved_again.settings(&[]).unwrap().get(VIBRATO)
    };
    assert_eq!([1, 2].map(vibrato), [0.0, 100.0]);
}

#[test]
fn slow_bloom_swells_and_then_dies_away_evenly() {
    use velvet_dsp::level::{gain_to_db, rms};
    use velvet_dsp::room::{Controls, FitOptions, Model, Response};
    use velvet_files::preset::RoomExtras;

    let preset = Plugin::Room.factory_preset("slow-bloom").unwrap();
    let extras = RoomExtras::read(&preset).unwrap();
    let response = Response::new(&extras.room.unwrap().response()).unwrap();
    let model = std::sync::Arc::new(Model::fit(&response, &FitOptions::stereo(22_050)));
    let values = preset.settings(RoomExtras::IDS).unwrap();
    let heard = model.impulse_response(Controls::new(values, extras.frame_gains_db));
    let fifths = heard.channel(0).chunks(4_410).skip(1).take(24);
    let levels_db: Vec<_> = fifths.map(|run| gain_to_db(rms(run))).collect();
    assert!(
        levels_db[3] > levels_db[0] + 10.0 && levels_db[23] < levels_db[3] - 35.0,
        "{levels_db:?}"
    );
    assert!(
        levels_db.windows(2).all(|pair| pair[1] > pair[0] - 5.0),
        "{levels_db:?}"
    );
}
