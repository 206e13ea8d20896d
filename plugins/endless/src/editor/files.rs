//! Loading a take, and saving it or a loop of the sound.

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use egui::Rect;
use velvet_dsp::audio::{Audio, Frames};
use velvet_dsp::live::{Captures, Play, Slot, StoredCapture, chosen_slot, render_loop};
use velvet_dsp::parameter::Unit;
use velvet_dsp::sustain::parameters::{FREEZE, PLAY, POSITION};
use velvet_dsp::sustain::root_key;
use velvet_dsp::sustain::{Method, Placement, Take, steadiest_start};
use velvet_dsp::texture::LONGEST_SOURCE_S;
use velvet_files::{
    AudioWriter, Container, Depth, Length, Metadata, PendingFile, WavFormat, protect_inputs,
};
use velvet_kit::ui::theme::CONTROL_HEIGHT;
use velvet_kit::ui::{Canvas, Done, Job, Outcome, Progress, REST, columns, file_name, rows};

use crate::state::State;

/// The key of a window option.
const LOOP_MS: &str = "loop_ms";
const DEFAULT_LOOP_MS: u32 = 10_000;
const LOOP_LENGTHS_MS: RangeInclusive<f32> = 500.0..=120_000.0;
/// The share of a load that is reading; the rest is analysis.
const READING: f32 = 0.7;
/// The engine has no room for a segment at a higher rate.
const HIGHEST_RATE_HZ: u32 = 192_000;
const LENGTH_FIELD_WIDTH: f32 = 62.0;

pub struct Files {
    state: Arc<State>,
    /// No export may replace a file that was loaded.
    sources: Vec<PathBuf>,
}

impl Files {
    pub fn new(state: Arc<State>) -> Self {
        Self {
            state,
            sources: Vec::new(),
        }
    }

    pub fn show(&self, canvas: &mut Canvas, rect: Rect, captures: &Captures) {
        let inside = canvas.panel(rect, "Files").shrink2(egui::vec2(0.0, 4.0));
        let [load, save, export] = rows(inside, [REST; 3]);
        let [export, length] = columns(export, [REST, LENGTH_FIELD_WIDTH]);
        load_button(canvas, load);
        let canvas = &mut canvas.used(captures[0].is_some());
        let wants_take = canvas.button(
            save,
            "Save the take…",
            "Write the whole take to a WAV file, as it was captured.",
        );
        let wants_loop = canvas.button(
            export,
            "Export loop…",
            "Write the endless sound to a WAV file that loops with no seam.",
        );
        let loop_ms = self.loop_length(canvas, length);
        match &captures[0] {
            None if wants_take || wants_loop => {
                canvas.complain("There is nothing to save yet: press Freeze, or load a recording")
            }
            Some(capture) if wants_take => {
                let take = capture.take.clone();
                self.save(canvas, "take", false, move || {
                    Some(take.excerpt(0..take.frames()))
                });
            }
            Some(capture) if wants_loop => {
                let captures = captures.clone();
                let values = capture.placement.applied_to(&self.state.knobs.values());
                self.save(canvas, "loop", true, move || {
                    render_loop(&captures, values, f64::from(loop_ms) / 1e3)
                });
            }
            _ => {}
        }
    }

    fn loop_length(&self, canvas: &mut Canvas, rect: Rect) -> f32 {
        let (shortest_ms, longest_ms) = LOOP_LENGTHS_MS.into_inner();
        let stored_ms = self.state.window.option(LOOP_MS).unwrap_or(DEFAULT_LOOP_MS) as f32;
        let length_ms = stored_ms.clamp(shortest_ms, longest_ms);
        let rect = Rect::from_center_size(rect.center(), egui::vec2(rect.width(), CONTROL_HEIGHT));
        let (shown, tip) = (
            format!("{} s", length_ms / 1e3),
            "The loop's length. Click to type another.",
        );
        if let Some(text) = canvas.field(rect, "Loop length", &shown, tip) {
            let typed_ms = Unit::Milliseconds
                .read(&format!("{text} s"))
                .or(Unit::Milliseconds.read(&text));
            match typed_ms.filter(|ms| LOOP_LENGTHS_MS.contains(ms)) {
                Some(ms) => self.state.window.set_option(LOOP_MS, ms.round() as u32),
                None => canvas.complain(format!(
                    "A loop lasts from {} to {} s, not \"{text}\"",
                    shortest_ms / 1e3,
                    longest_ms / 1e3
                )),
            }
        }
        length_ms
    }

    fn save(
        &self,
        canvas: &mut Canvas,
        what: &'static str,
        looped: bool,
        make: impl FnOnce() -> Option<Audio> + Send + 'static,
    ) {
        let sources = self.sources.clone();
        canvas.save_audio(&format!("Endless {what}"), move |path| {
            Job::new(format!("Writing {}", file_name(&path)), move |progress| {
                protect_inputs(&path, sources)?;
                let audio = make().ok_or("there is no capture")?;
                let format = WavFormat {
                    looped,
                    ..WavFormat::of(&audio, Depth::default())
                };
                let metadata = Metadata::with_root(looped.then(|| root_key(&audio)).flatten());
                let file = PendingFile::create(&path)?;
                let mut writer = AudioWriter::new(file, Container::Wav, format, &metadata)?;
                writer.write(audio.channels())?;
                progress.check(1.0)?;
                writer.finish()?;
                Ok(Done::unchanged(format!(
                    "Saved the {what} as {}",
                    path.display()
                )))
            })
        });
    }

    pub fn load(&mut self, mut paths: Vec<PathBuf>) -> Job {
        let (state, path) = (self.state.clone(), paths.swap_remove(0));
        self.sources.push(path.clone());
        Job::new(format!("Loading {}", file_name(&path)), move |progress| {
            load(&state, &path, progress)
        })
    }
}

pub fn load_button(canvas: &mut Canvas, rect: Rect) {
    let tip = "Use an audio file as the take. You can also drop one on the window.";
    if canvas.button(rect, "Load a recording…", tip) {
        canvas.choose_audio("Load a recording", false);
    }
}

/// Makes the file the take of the chosen slot, with the segment on its steadiest stretch.
fn load(state: &State, path: &Path, progress: &Progress) -> Outcome {
    let loaded = progress.read(path, Length::First(LONGEST_SOURCE_S), 0.0..=READING)?;
    let rate_hz = loaded.audio.sample_rate_hz().min(HIGHEST_RATE_HZ);
    let (audio, values) = (&loaded.audio.resampled(rate_hz), &state.knobs.values());
    let length = Placement::from(values).frames(audio, Method::Velvet).len();
    let share = steadiest_start(audio, length) as f32 / (audio.frames() - length).max(1) as f32;
    // Position has steps, and a take placed between two would be analysed twice.
    let percent = state.knobs[POSITION].nearest(100.0 * share);
    let placement = Placement {
        position: percent / 100.0,
        region: [0.0, 1.0],
        ..Placement::from(values)
    };

    progress.check(READING)?;
    let take = Arc::new(Take::new(audio));
    let mut stored = StoredCapture::new(take, placement, None, values);
    state.shared().prepare(&mut stored.capture);
    let mut captures = Slot::default();
    captures[0] = Some(stored);
    let values = &state.knobs.values();
    (state.shared()).edit(values, |store| store.replace(chosen_slot(values), captures));
    let channels = if audio.channel_count() > 2 {
        ", its first two channels"
    } else {
        ""
    };
    let next = match (values.choice(PLAY), values.is_on(FREEZE)) {
        (Play::Keys, _) => ". MIDI notes play it",
        (Play::Drone, false) => ". Freeze plays it",
        (Play::Drone, true) => "",
    };
    let done = Done::changed(format!(
        "Loaded {}{channels}, and turned Lock on{next}",
        file_name(path)
    ));
    Ok(done
        .with_warning(loaded.warning)
        .with_value("lock", 1.0)
        .with_value("position", percent)
        .with_value("region_start", 0.0)
        .with_value("region_end", 100.0))
}
