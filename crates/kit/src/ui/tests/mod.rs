//! The shared parts of an editor, operated through a small plugin of their own.

mod reach;

use std::fs;
use std::sync::Mutex;

use egui::{Event, Key, Modifiers, MouseWheelUnit, vec2};
use nice_plug::prelude::*;
use velvet_dsp::Audio;
use velvet_dsp::parameter::{Parameter, Taper, Unit};
use velvet_files::{Depth, Length, write_wav};

use super::testing::Rig;
use super::*;
use crate::knobs::Knobs;

velvet_dsp::parameters! {
    /// Tip.
    MIX = Parameter::new("mix", "Mix").percent(100.0).default(50.0);
    /// Tip.
    CUTOFF = Parameter::new("cutoff", "Cutoff").number(Taper::Skewed, 20.0..=20_000.0, Unit::Hertz).default(1_000.0);
    /// Tip.
    VOICES = Parameter::new("voices", "Voices").number(Taper::Whole, 1.0..=4.0, Unit::Count).default(2.0);
    /// Tip.
    SHAPE = Parameter::new("shape", "Shape").choice(&[("Round", "Tip."), ("Square", "Tip.")]);
    /// Tip.
    HOLD = Parameter::new("hold", "Hold").not_in_presets();
    /// Tip.
    BYPASS = Parameter::bypass();
}

#[derive(Params)]
struct State {
    #[nested]
    knobs: Knobs,
    #[persist = "window"]
    window: Window,
}

struct Sample {
    knobs: Arc<State>,
    sound: Arc<Mutex<Option<Audio>>>,
    peaks: Peaks,
    curve: [f32; 2],
}

impl View for Sample {
    fn identity(&self) -> Identity {
        Identity {
            name: "Sample",
            accent: theme::TEAL,
            size: vec2(760.0, 420.0),
            drop_hint: "Drop to load",
            presets: velvet_files::preset::Plugin::Room,
            unstored: &[],
            logarithmic: &[],
            extras: &["curve"],
        }
    }

    fn state(&self) -> (Arc<dyn Params>, Window) {
        (self.knobs.clone(), self.knobs.window.clone())
    }

    fn parameters(&self) -> Table {
        ALL
    }

    fn page_sizes(&self) -> Vec<egui::Vec2> {
        vec![self.identity().size, vec2(900.0, 600.0)]
    }

    fn show(&mut self, canvas: &mut Canvas, rect: Rect) {
        assert!(self.curve[0] >= 0.0, "the curve is upside down");
        let knobs = &self.knobs.knobs;
        let [top, bottom] = rows(rect, [REST, theme::KNOB_PANEL_HEIGHT]);
        let [display, meter] = columns(top, [REST, 28.0]);
        let inside = canvas.display(display, "Response");
        canvas.legend(heading_of(display), &[("Filter", canvas.accent)]);
        let plot = canvas.plot(inside, Axis::frequency(), Axis::linear(-40.0..=6.0, "dB"));
        let response = (0..=100).map(|step| 20.0 * 1e3f32.powf(step as f32 / 100.0));
        let response = response.map(|hz| {
            (
                hz,
                -10.0 * (1.0 + (hz / knobs[CUTOFF].value()).powi(2)).log10(),
            )
        });
        plot.fill(response.clone(), canvas.accent);
        plot.curve(response, canvas.accent);
        canvas.meter(meter, "Out", self.peaks.take());

        let [mix, cutoff, voices, shape, hold, files] = cells(canvas.panel(bottom, "Controls"));
        canvas.control(mix, &knobs[MIX]);
        canvas.control(cutoff, &knobs[CUTOFF]);
        let is_square = knobs.values().is_on(SHAPE);
        canvas.used(is_square).control(voices, &knobs[VOICES]);
        canvas.control(shape, &knobs[SHAPE]);
        canvas.control(hold.shrink(theme::GAP), &knobs[HOLD]);
        let [load, export] = rows(files, [REST; 2]);
        if canvas.button(load, "Load", "Tip.") {
            canvas.choose_audio("Load", false);
        }
        if canvas.button(export, "Export", "Tip.") {
            canvas.save_audio("Tone", |path| {
                Job::new("Exporting", move |_| {
                    write_wav(&path, &tone(), Depth::Int16)?;
                    Ok(Done::unchanged(file_name(&path)))
                })
            });
        }
    }

    fn load(&mut self, paths: Vec<PathBuf>) -> Job {
        let sound = self.sound.clone();
        Job::new("Loading", move |progress| {
            let loaded = progress.read(&paths[0], Length::Any, 0.0..=1.0)?;
            *sound.lock().unwrap() = Some(loaded.audio);
            Ok(Done::changed("Loaded").with_warning(loaded.warning))
        })
    }

    fn save_extras(&self, preset: &mut Preset) {
        preset.set("curve", &self.curve[..]);
    }

    fn load_extras(&mut self, preset: &Preset) -> Result<(), PresetError> {
        self.curve = match preset.values.contains_key("curve") {
            true => preset.numbers("curve", 0.0..=1.0)?,
            false => [0.0; 2],
        };
        Ok(())
    }
}

fn tone() -> Audio {
    Audio::mono(
        (0..4_800).map(|n| 0.5 * (n as f32 / 9.0).sin()).collect(),
        48_000,
    )
}

fn open() -> (Rig<Sample>, Arc<State>) {
    let knobs = Arc::new(State {
        knobs: Knobs::new(ALL, &[]),
        window: Window::default(),
    });
    let sample = Sample {
        knobs: knobs.clone(),
        sound: Arc::default(),
        peaks: Peaks::default(),
        curve: [0.0; 2],
    };
    (Rig::new(sample), knobs)
}

/// The ID and last value of each gesture.
fn moves(rig: &Rig<Sample>) -> Vec<(String, f32)> {
    let last = |gesture: testing::Gesture| (gesture.id, gesture.values.last().unwrap().round());
    rig.gestures().into_iter().map(last).collect()
}

fn only(id: &str, value: f32) -> Vec<(String, f32)> {
    vec![(id.to_owned(), value)]
}

#[test]
fn a_drag_is_one_gesture_and_shift_makes_it_fine() {
    let (mut rig, _) = open();
    rig.drag(rig.rect("Mix").center(), vec2(0.0, -44.0));
    assert_eq!(moves(&rig), only("mix", 70.0));
    rig.send(Event::ModifiersChanged(Modifiers::SHIFT));
    rig.drag(rig.rect("Mix").center(), vec2(0.0, 44.0));
    assert_eq!(moves(&rig), only("mix", 68.0));
}

#[test]
fn a_double_click_resets() {
    let (mut rig, _) = open();
    rig.automate("mix", 10.0);
    assert_eq!(rig.value("Mix value"), "10 %");
    for pressed in [true, false, true, false] {
        rig.button(rig.rect("Mix").center(), pressed);
    }
    assert_eq!(moves(&rig), only("mix", 50.0));
}

#[test]
fn turns_of_the_wheel_are_one_gesture_that_moves_whole_steps() {
    let (mut rig, _) = open();
    rig.send(Event::PointerMoved(rig.rect("Voices").center()));
    for _ in 0..2 {
        rig.send(Event::MouseWheel {
            unit: MouseWheelUnit::Line,
            delta: vec2(0.0, 1.0),
            modifiers: Modifiers::NONE,
            phase: egui::TouchPhase::Move,
            source: egui::MouseWheelSource::Unknown,
        });
    }
    rig.rest();
    assert_eq!(rig.gestures()[0].values, [3.0, 4.0]);
}

#[test]
fn typing_sets_a_value_and_only_then_takes_the_keys() {
    let (mut rig, _) = open();
    rig.enter("Cutoff value", "1,5 kHz");
    assert_eq!(moves(&rig), only("cutoff", 1_500.0));
    rig.enter("Cutoff value", "loud");
    assert!(rig.status().unwrap_err().contains("20.0 Hz to 20.0 kHz"));
    rig.press(Key::Tab);
    assert!(!rig.takes_keys());

    rig.click("Cutoff value");
    rig.send(Event::Text("300".into()));
    assert!(rig.takes_keys());
    rig.press(Key::Escape);
    assert!(!rig.takes_keys());
    assert_eq!(moves(&rig), []);
}

#[test]
fn choices_and_toggles_switch_and_dim_what_they_govern() {
    let (mut rig, knobs) = open();
    assert!(rig.is_dimmed("Voices"));
    rig.click("Shape: Square");
    assert_eq!(moves(&rig), only("shape", 1.0));
    assert!(!rig.is_dimmed("Voices"));
    rig.click("Hold");
    rig.click("Bypass");
    rig.press(Key::Space);
    assert!(knobs.knobs.values().is_on(HOLD) && knobs.knobs.values().is_on(BYPASS));
}

#[test]
fn a_saved_preset_restores_the_sound_and_leaves_the_performance_alone() {
    let (mut rig, knobs) = open();
    rig.automate("cutoff", 300.0);
    rig.automate("shape", 1.0);
    rig.view().curve = [0.25, 1.0];
    assert_eq!(rig.value("Preset"), "Default *");
    rig.enter("Save", "../Dark: 1");
    let text = fs::read_to_string(rig.folder().join("presets/___Dark_ 1.json")).unwrap();
    assert!(
        text.contains("\"cutoff\": 300.0") && text.contains("\"square\"") && !text.contains("hold")
    );

    rig.automate("hold", 1.0);
    rig.pick("Preset", "Default");
    assert_eq!(
        (rig.value("Cutoff value"), rig.view().curve),
        ("1.00 kHz".into(), [0.0; 2])
    );
    rig.click("Previous preset");
    assert_eq!(
        (rig.value("Cutoff value"), rig.view().curve),
        ("300 Hz".into(), [0.25, 1.0])
    );
    assert_eq!(rig.value("Preset"), "../Dark: 1");
    assert!(knobs.knobs.values().is_on(HOLD) && knobs.knobs.values().is_on(SHAPE));
}

#[test]
fn replacing_another_preset_is_confirmed_first() {
    let (mut rig, _) = open();
    rig.enter("Save", "One");
    rig.enter("Save", "Two");
    rig.automate("mix", 77.0);
    let path = rig.folder().join("presets/One.json");
    let is_replaced = || fs::read_to_string(&path).unwrap().contains("77");
    rig.enter("Save", "One");
    assert!(rig.status().is_err() && !is_replaced());
    rig.press(Key::Enter);
    assert!(rig.status().is_ok() && is_replaced());
}

#[test]
fn a_faulty_preset_names_its_fault_and_changes_nothing() {
    let (mut rig, _) = open();
    let path = rig.folder().join("bad.json");
    for (fault, id) in [
        (r#""voices": 9"#, "voices"),
        (r#""mixx": 1"#, "mixx"),
        (r#""curve": [7, 0]"#, "curve"),
    ] {
        let values = format!(r#"{{"mix": 5, {fault}}}"#);
        fs::write(
            &path,
            format!(r#"{{"format": 3, "plugin": "room", "name": "Bad", "values": {values}}}"#),
        )
        .unwrap();
        rig.drop_files(&[&path]);
        let refusal = rig.status().unwrap_err();
        assert!(refusal.contains(id), "{refusal}");
        assert_eq!(moves(&rig), []);
    }
}

#[test]
fn a_good_file_marks_the_project_and_a_bad_one_keeps_the_sound() {
    let (mut rig, _) = open();
    let (good, bad) = (rig.folder().join("good.wav"), rig.folder().join("bad.wav"));
    write_wav(&good, &tone(), Depth::default()).unwrap();
    fs::write(&bad, "This is a letter, not a recording.").unwrap();
    rig.answer("Load", Some(vec![good]));
    assert_eq!(
        (rig.status(), moves(&rig)),
        (Ok("Loaded".into()), only("mix", 50.0))
    );
    assert!(rig.take_change());

    rig.drop_files(&[bad]);
    assert!(
        rig.status()
            .unwrap_err()
            .starts_with("bad.wav: not an audio file")
    );
    assert_eq!(*rig.view().sound.lock().unwrap(), Some(tone()));
    assert!(!rig.take_change());
    rig.view().peaks.feed(tone().channels());
    rig.picture("kit");
    rig.click("Dismiss");
    assert_eq!((rig.status(), moves(&rig)), (Ok(String::new()), vec![]));
}

#[test]
fn with_no_dialog_loading_says_so_and_saving_overwrites_nothing() {
    let (mut rig, _) = open();
    rig.answer("Load", None);
    assert!(rig.status().unwrap_err().contains("drop the file"));
    for name in ["Tone.wav", "Tone 2.wav"] {
        rig.answer("Export", None);
        assert_eq!(rig.status(), Ok(name.into()));
    }
    rig.answer("Export", Some(vec![rig.folder().join("Tone")]));
    assert_eq!(rig.status(), Ok("Tone 3.wav".into()));
}

#[test]
fn the_window_rests_once_the_meter_has_fallen() {
    let (mut rig, knobs) = open();
    rig.pick("Zoom", "150 %");
    assert_eq!(knobs.window.zoom(), 1.5);
    rig.view().peaks.feed(tone().channels());
    rig.frame();
    assert!(rig.is_moving());
    (0..3).for_each(|_| rig.rest());
    assert!(!rig.is_moving());
}
