//! The buttons that load a take, and save it or a loop of the sound.

use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::sync::Arc;

use egui::Rect;
use velvet_dsp::audio::{Audio, Frames};
use velvet_dsp::live::{Captures, chosen_slot, render_bars, render_loop};
use velvet_dsp::parameter::Unit;
use velvet_dsp::processor::Transport;
use velvet_dsp::sustain::parameters::GAIN;
use velvet_dsp::sustain::root_key;
use velvet_files::{
    AudioWriter, Container, Depth, Metadata, PendingFile, WavFormat, protect_inputs,
};
use velvet_kit::ui::theme::CONTROL_HEIGHT;
use velvet_kit::ui::{Canvas, Done, Job, REST, columns, file_name, rows};

use super::loading;
use crate::monitor::Monitor;
use crate::state::State;
use crate::transport::bar_beats;

/// The keys of window options. The bars count unless they are 0.
const LOOP_MS: &str = "loop_ms";
const LOOP_BARS: &str = "loop_bars";
const MOST_BARS: u32 = 64;
const DEFAULT_LOOP_MS: u32 = 10_000;
const LOOP_LENGTHS_MS: RangeInclusive<f32> = 500.0..=120_000.0;
const LENGTH_FIELD_WIDTH: f32 = 62.0;

#[derive(Clone, Copy)]
enum LoopLength {
    Milliseconds(f32),
    Bars(u32),
}

pub struct Files {
    state: Arc<State>,
    monitor: Arc<Monitor>,
    /// No export may replace a file that was loaded.
    sources: Vec<PathBuf>,
}

impl Files {
    pub fn new(state: Arc<State>, monitor: Arc<Monitor>) -> Self {
        Self {
            state,
            monitor,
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
        let length = self.loop_length(canvas, length);
        match &captures[0] {
            None if wants_take || wants_loop => {
                canvas.complain("There is nothing to save yet: press Freeze, or load a recording")
            }
            Some(capture) if wants_take => {
                let take = capture.take.clone();
                self.save(canvas, "take", false, move || {
                    Some((take.excerpt(0..take.frames()), Metadata::default()))
                });
            }
            Some(_) if wants_loop => self.export(canvas, captures.clone(), length),
            _ => {}
        }
    }

    fn export(&self, canvas: &mut Canvas, captures: Captures, length: LoopLength) {
        let mut values = self.state.knobs.values();
        let level_db = self.state.labels.get(chosen_slot(&values)).level_db;
        values.set(GAIN, values.get(GAIN) + level_db);
        let values =
            (captures[0].as_ref()).map_or(values, |newest| newest.placement.applied_to(&values));
        let with_root = |audio: Audio| {
            let metadata = Metadata::with_root(root_key(&audio));
            (audio, metadata)
        };
        let (bars, tempo_bpm, metre) = match (length, self.monitor.tempo()) {
            (LoopLength::Milliseconds(ms), _) => {
                let make =
                    move || render_loop(&captures, values, f64::from(ms) / 1e3).map(with_root);
                return self.save(canvas, "loop", true, make);
            }
            (_, None) => {
                return canvas
                    .complain("The host has named no tempo: type the loop's length in seconds");
            }
            (LoopLength::Bars(bars), Some((tempo_bpm, metre))) => (bars, tempo_bpm, metre),
        };
        let length_s = f64::from(bars) * bar_beats(metre) * 60.0 / tempo_bpm;
        if 1e3 * length_s as f32 > *LOOP_LENGTHS_MS.end() {
            return canvas.complain(format!(
                "{}, not the {length_s:.0} s of {bars} bars",
                lengths_in_words()
            ));
        }
        let mut transport = Transport::default();
        (transport.tempo_bpm, transport.bar_beats) = (Some(tempo_bpm), Some(bar_beats(metre)));
        self.save(canvas, "loop", true, move || {
            let (audio, metadata) =
                render_bars(&captures, &values, &transport, bars).map(with_root)?;
            Some((audio, metadata.with_tempo(tempo_bpm as f32, bars, metre)))
        });
    }

    fn loop_length(&self, canvas: &mut Canvas, rect: Rect) -> LoopLength {
        let window = &self.state.window;
        let length_ms = (window.option(LOOP_MS).unwrap_or(DEFAULT_LOOP_MS) as f32)
            .clamp(*LOOP_LENGTHS_MS.start(), *LOOP_LENGTHS_MS.end());
        let (length, shown) = match window.option(LOOP_BARS).unwrap_or(0).min(MOST_BARS) {
            0 => (
                LoopLength::Milliseconds(length_ms),
                format!("{} s", length_ms / 1e3),
            ),
            1 => (LoopLength::Bars(1), "1 bar".into()),
            bars => (LoopLength::Bars(bars), format!("{bars} bars")),
        };
        let rect = Rect::from_center_size(rect.center(), egui::vec2(rect.width(), CONTROL_HEIGHT));
        let tip = "The loop's length. Click to type seconds, or bars at the host's tempo, as in \"4 bars\".";
        if let Some(text) = canvas.field(rect, "Loop length", &shown, tip) {
            match read_length(&text) {
                Some(LoopLength::Bars(bars)) => window.set_option(LOOP_BARS, bars),
                Some(LoopLength::Milliseconds(ms)) => {
                    window.set_option(LOOP_MS, ms.round() as u32);
                    window.set_option(LOOP_BARS, 0);
                }
                None => canvas.complain(format!(
                    "{}, or from 1 to {MOST_BARS} bars, not \"{text}\"",
                    lengths_in_words()
                )),
            }
        }
        length
    }

    fn save(
        &self,
        canvas: &mut Canvas,
        what: &'static str,
        looped: bool,
        make: impl FnOnce() -> Option<(Audio, Metadata)> + Send + 'static,
    ) {
        let sources = self.sources.clone();
        canvas.save_audio(&format!("Endless {what}"), move |path| {
            Job::new(format!("Writing {}", file_name(&path)), move |progress| {
                protect_inputs(&path, sources)?;
                let (audio, metadata) = make().ok_or("there is no capture")?;
                let format = WavFormat {
                    looped,
                    ..WavFormat::of(&audio, Depth::default())
                };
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

    /// `dropped_on` is the slot that the files were dropped on, if any.
    pub fn load(&mut self, paths: Vec<PathBuf>, dropped_on: Option<usize>) -> Job {
        let (state, label) = (
            self.state.clone(),
            format!("Loading {}", file_name(&paths[0])),
        );
        self.sources.extend(paths.clone());
        Job::new(label, move |progress| {
            loading::load(&state, &paths, dropped_on, progress)
        })
    }
}

fn read_length(text: &str) -> Option<LoopLength> {
    let lower = text.trim().to_lowercase();
    if let Some(count) = lower.strip_suffix("bars").or(lower.strip_suffix("bar")) {
        let bars = count.trim().parse().ok();
        return bars
            .filter(|bars| (1..=MOST_BARS).contains(bars))
            .map(LoopLength::Bars);
    }
    let ms = (Unit::Milliseconds.read(&format!("{text} s"))).or(Unit::Milliseconds.read(text));
    ms.filter(|ms| LOOP_LENGTHS_MS.contains(ms))
        .map(LoopLength::Milliseconds)
}

fn lengths_in_words() -> String {
    let [shortest_s, longest_s] =
        [LOOP_LENGTHS_MS.start(), LOOP_LENGTHS_MS.end()].map(|ms| ms / 1e3);
    format!("A loop lasts from {shortest_s} to {longest_s} s")
}

pub fn load_button(canvas: &mut Canvas, rect: Rect) {
    let tip = "Use an audio file as the take. You can also drop one on the window.";
    if canvas.button(rect, "Load a recording…", tip) {
        canvas.choose_audio("Load a recording", true);
    }
}
