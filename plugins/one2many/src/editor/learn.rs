//! Learning from dropped takes, and the real profile beside the fitted one.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use egui::{Align2, Rect};
use velvet_dsp::level::peak;
use velvet_dsp::variation::parameters::*;
use velvet_dsp::variation::{BANDS, Bands, FEWEST_TAKES, Profile, Takes, band_centre_hz};
use velvet_files::variation::{Extras, Learned, gather, preset_of_fit};
use velvet_kit::handoff::lock;
use velvet_kit::ui::{
    Axis, Canvas, Done, Job, Outcome, Progress, REST, columns, file_name, heading_of, rows, theme,
};

use crate::state::State;

/// The share of the progress bar that is for reading the files.
const READING: f32 = 0.2;
const CHOOSE_WIDTH: f32 = 110.0;
const FORGET_WIDTH: f32 = 58.0;
/// The window's option that has learning measure the spreads too.
const LEARN_SPREADS: &str = "learn_spreads";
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

    pub fn show(&self, canvas: &mut Canvas, rect: Rect, state: &State) {
        let inside = canvas.display(rect, "Learn");
        let [body, foot] = rows(inside, [REST, theme::CONTROL_HEIGHT]);
        let (waiting, extras) = (lock(&self.0).count(), state.learned.get().extras);
        let is_empty = waiting == 0 && extras == Extras::default();
        match extras
            .learned
            .filter(|learned| peak(&learned.real_db) > 0.0)
        {
            _ if waiting > 0 => {
                let title = format!("{waiting} of {FEWEST_TAKES} takes");
                canvas.notice(body, &title, &["Drop more takes of the same instrument."]);
            }
            Some(learned) => show_profiles(canvas, rect, body, &learned),
            None if is_empty => {
                let lines = [
                    "Drop three or more takes of one instrument,",
                    "or one recording of many strokes,",
                    "and hits will differ as those do.",
                ];
                canvas.notice(body, "Learn from real takes", &lines);
            }
            None => canvas.notice(
                body,
                "Learned bands in use",
                &["This preset has no profile to show."],
            ),
        }

        let [spreads, choose, forget] = columns(foot, [REST, CHOOSE_WIDTH, FORGET_WIDTH]);
        let tip = "The next learning also sets the four spreads, from how the takes differ.";
        if canvas.switch(spreads, "Spreads", learns_spreads(state), tip) {
            state
                .window
                .set_option(LEARN_SPREADS, (!learns_spreads(state)).into());
        }
        if canvas.button(
            choose,
            "Choose takes…",
            "Pick recordings of one hit each, or one of many strokes.",
        ) {
            canvas.choose_audio("Choose takes of one instrument", true);
        }
        if waiting > 0 {
            if canvas.button(forget, "Forget", "Put these takes aside.") {
                *lock(&self.0) = Takes::default();
            }
        } else if canvas.used(!is_empty).button(
            forget,
            "Forget",
            "Go back to the plain filter and scatter, with no learned bands.",
        ) && !is_empty
        {
            state.learned.replace(Extras::default());
            canvas.mark_changed();
        }
    }
}

fn learns_spreads(state: &State) -> bool {
    state.window.option(LEARN_SPREADS) == Some(1)
}

fn show_profiles(canvas: &mut Canvas, display: Rect, rect: Rect, learned: &Learned) {
    let (real, fitted) = (&learned.real_db, &learned.fitted_db);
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
    let profile = Profile {
        spread_db: *real,
        ..Profile::default()
    };
    let error = format!("Error {:.2} dB", profile.error_db(fitted));
    canvas.text(
        plot.rect,
        Align2::RIGHT_TOP,
        &error,
        theme::small(),
        theme::MUTED,
    );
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

pub(super) fn learn(
    paths: &[PathBuf],
    waiting: &Mutex<Takes>,
    state: &State,
    progress: &Progress,
) -> Outcome {
    let (earlier, mut remarks) = (lock(waiting).clone(), String::new());
    let gathered = gather(paths, earlier, |path, length, part| {
        let loaded = progress.read(path, length, READING * part.start()..=READING * part.end())?;
        if let Some(warning) = loaded.warning {
            remarks = format!(" ({}: {warning})", file_name(path));
        }
        Ok(loaded.audio)
    })?;
    progress.check(READING)?;
    let (takes, count) = (&gathered.takes, gathered.takes.count());
    if !gathered.left_out.is_empty() {
        remarks += &format!("; left out {}", gathered.left_out.join("; "));
    }
    if count < FEWEST_TAKES {
        *lock(waiting) = gathered.takes;
        return Ok(Done::unchanged(format!(
            "Learning needs {FEWEST_TAKES} takes, and has {count}{remarks}"
        )));
    }

    let with_spreads = learns_spreads(state);
    let fit = takes.fit(with_spreads, &mut |share| {
        progress.report(egui::lerp(READING..=1.0, share))
    })?;
    let preset = preset_of_fit("Learned", &fit);
    let mut chosen = vec![
        AMOUNT, LENGTH, PULSES, DECAY, SHELF_FREQ, SHELF_GAIN, SCATTER,
    ];
    if with_spreads {
        chosen.extend(SPREADS);
    }
    state.learned.teach(
        Extras::read(&preset)?,
        &preset.settings(&Extras::IDS)?,
        &chosen,
    );
    state.window.set_preset(&preset.name);
    *lock(waiting) = Takes::default();
    Ok(Done::changed(match gathered.strokes {
        Some(found) => format!("Learned from {count} of {found} strokes{remarks}"),
        None => format!("Learned from {count} takes{remarks}"),
    }))
}
