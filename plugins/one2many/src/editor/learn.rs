//! Learning from dropped takes, and the real profile beside the fitted one.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use egui::{Align2, Rect, vec2};
use velvet_dsp::level::peak;
use velvet_dsp::variation::parameters::{GAIN, HOLD, LEVEL_MATCH, SEED, SENSITIVITY, WIDTH};
use velvet_dsp::variation::{
    BANDS, Bands, FEWEST_TAKES, LONGEST_TAKE_S, LearnError, Lesson, MOST_TAKES, Profile, Takes,
    band_centre_hz,
};
use velvet_files::Length;
use velvet_files::preset::Preset;
use velvet_files::variation::{Learned, preset_of};
use velvet_kit::handoff::lock;
use velvet_kit::ui::{
    Axis, Canvas, Done, Job, Outcome, Progress, REST, columns, file_name, heading_of, rows, theme,
};

use crate::state::State;

/// The share of the progress bar that is for reading the files.
const READING: f32 = 0.2;
const CHOOSE_WIDTH: f32 = 110.0;
const FORGET_WIDTH: f32 = 58.0;
const HEADROOM: f32 = 1.15;

/// Takes that come one or two at a time wait here until there are enough.
#[derive(Default)]
pub struct Learner(Arc<Mutex<Takes>>);

impl Learner {
    pub fn job(&self, paths: Vec<PathBuf>, state: Arc<State>) -> Job {
        let waiting = self.0.clone();
        Job::new("Learning", move |progress| {
            learn(&paths, &waiting, &state, progress)
        })
    }

    pub fn show(&self, canvas: &mut Canvas, rect: Rect, state: &State, learned: Option<Learned>) {
        let inside = canvas.display(rect, "Learn");
        let [body, foot] = rows(inside, [REST, theme::CONTROL_HEIGHT]);
        let waiting = lock(&self.0).count();
        match learned {
            _ if waiting > 0 => {
                let title = format!("{waiting} of {FEWEST_TAKES} takes");
                canvas.notice(body, &title, &["Drop more takes of the same instrument."]);
            }
            Some(learned) => show_profiles(canvas, rect, body, &learned),
            None => {
                let lines = [
                    "Drop three or more takes of one instrument,",
                    "and hits will differ as those takes do.",
                ];
                canvas.notice(body, "Learn from real takes", &lines);
                return choose_button(
                    canvas,
                    Rect::from_center_size(foot.center(), vec2(CHOOSE_WIDTH, foot.height())),
                );
            }
        }
        let [error, choose, forget] = columns(foot, [REST, CHOOSE_WIDTH, FORGET_WIDTH]);
        if let Some(learned) =
            learned.filter(|learned| waiting == 0 && peak(&learned.real_db) > 0.0)
        {
            let real = Profile {
                spread_db: learned.real_db,
                ..Profile::default()
            };
            let text = format!("Error {:.2} dB", real.error_db(&learned.fitted_db));
            canvas.text(
                error.shrink2(vec2(4.0, 0.0)),
                Align2::LEFT_CENTER,
                &text,
                theme::body(),
                theme::MUTED,
            );
        }
        choose_button(canvas, choose);
        if waiting > 0 {
            if canvas.button(forget, "Forget", "Put these takes aside.") {
                *lock(&self.0) = Takes::default();
            }
        } else if canvas.button(
            forget,
            "Forget",
            "Go back to the plain filter, with no learned bands.",
        ) {
            state.learned.replace(None);
            canvas.mark_changed();
        }
    }
}

fn choose_button(canvas: &mut Canvas, rect: Rect) {
    if canvas.button(
        rect,
        "Choose takes…",
        "Pick three or more recordings, each of one hit.",
    ) {
        canvas.choose_audio("Choose takes of one instrument", true);
    }
}

fn show_profiles(canvas: &mut Canvas, display: Rect, rect: Rect, learned: &Learned) {
    let (real, fitted) = (&learned.real_db, &learned.fitted_db);
    if peak(real) == 0.0 {
        return canvas.notice(
            rect,
            "Learned bands in use",
            &["This preset has no profile to show."],
        );
    }
    canvas.legend(
        heading_of(display),
        &[("Takes' spread", theme::MUTED), ("Fitted", canvas.accent)],
    );
    let top_db = HEADROOM * peak(real).max(peak(fitted)).max(1.0);
    let frequencies = Axis::logarithmic(band_centre_hz(0)..=band_centre_hz(BANDS - 1), "Hz");
    let plot = canvas.plot(rect, frequencies, Axis::linear(0.0..=top_db, "dB"));
    plot.fill(heard(real), theme::MUTED);
    plot.curve(heard(real), theme::MUTED);
    plot.curve(heard(fitted), canvas.accent);
    canvas.handle(
        rect,
        "Profile",
        "How much two hits differ in each band: the takes, and the variants of the first take.",
    );
}

fn heard(bands_db: &Bands) -> impl Iterator<Item = (f32, f32)> {
    let heard = bands_db.iter().enumerate().filter(|(_, db)| **db > 0.0);
    heard.map(|(band, &db)| (band_centre_hz(band), db))
}

fn learn(paths: &[PathBuf], waiting: &Mutex<Takes>, state: &State, progress: &Progress) -> Outcome {
    if paths.len() > MOST_TAKES {
        return Err(LearnError::TooMany(paths.len()).into());
    }
    // A full set stands alone.
    let mut takes = if paths.len() < FEWEST_TAKES {
        lock(waiting).clone()
    } else {
        Takes::default()
    };
    let (mut flaw, share) = (String::new(), |index: usize| {
        READING * index as f32 / paths.len() as f32
    });
    for (index, path) in paths.iter().enumerate() {
        let loaded = progress.read(
            path,
            Length::AtMost(LONGEST_TAKE_S),
            share(index)..=share(index + 1),
        )?;
        takes
            .add(loaded.audio)
            .map_err(|error| format!("{}: {error}", file_name(path)))?;
        if let Some(warning) = loaded.warning {
            flaw = format!(" ({}: {warning})", file_name(path));
        }
    }
    let count = takes.count();
    if count < FEWEST_TAKES {
        *lock(waiting) = takes;
        return Ok(Done::unchanged(format!(
            "Learning needs {FEWEST_TAKES} takes, and has {count}{flaw}"
        )));
    }
    let lesson = takes.learn(&mut |share| progress.report(egui::lerp(READING..=1.0, share)))?;
    *lock(waiting) = Takes::default();
    let message = format!("Learned from {count} takes{flaw}");
    Ok(Done::changed(message).with_preset(preset_keeping_the_rest(&lesson, state)))
}

/// A preset resets what it does not name, and learning says nothing of these.
fn preset_keeping_the_rest(lesson: &Lesson, state: &State) -> Preset {
    let mut preset = preset_of("Learned", lesson);
    for parameter in [SENSITIVITY, HOLD, LEVEL_MATCH, WIDTH, GAIN, SEED] {
        preset.write(parameter, state.knobs[parameter].value());
    }
    preset
}
