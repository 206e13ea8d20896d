//! The editor: the room's decay in the middle, and the controls that bend it below.

mod decay;
mod frames;
mod octaves;
#[cfg(test)]
mod tests;

use std::path::PathBuf;
use std::sync::Arc;

use egui::{Align2, Rect, Stroke, StrokeKind, vec2};
use nice_plug::prelude::Params;
use velvet_dsp::audio::Frames;
use velvet_dsp::parameter::Parameter;
use velvet_dsp::room::parameters::*;
use velvet_dsp::room::{Design, FRAMES, Response, Shaping};
use velvet_files::Length;
use velvet_files::preset::{Plugin, Preset, PresetError, RoomExtras};
use velvet_kit::ui::theme::{self, CONTROL_HEIGHT, GAP, HEADING_HEIGHT, KNOB_PANEL_HEIGHT};
use velvet_kit::ui::{
    Canvas, Done, Identity, Job, Peaks, REST, Until, View, Window, cells, columns, file_name,
    heading_of, rows,
};

use crate::params::RoomParams;
use crate::source::Source;

const SIDE_WIDTH: f32 = 330.0;
const METER_WIDTH: f32 = 28.0;
const FRAMES_HEIGHT: f32 = 138.0;
const CAPTION_HEIGHT: f32 = 16.0;
const ROOM_HEIGHT: f32 = HEADING_HEIGHT + CONTROL_HEIGHT + CAPTION_HEIGHT + 2.0 * GAP;
const BUTTON_WIDTH: f32 = 72.0;
/// The height of buttons that stand in a heading.
const SMALL_CONTROL_HEIGHT: f32 = 19.0;

/// The share of loading a room that is spent reading its file.
const READING_SHARE: f32 = 0.1;

pub struct RoomView {
    params: Arc<RoomParams>,
    peaks: Arc<Peaks>,
    /// Shared with the job that fits a newly chosen room, for as long as there is one.
    fitting: Arc<()>,
    pencil: frames::Pencil,
}

impl RoomView {
    pub fn new(params: Arc<RoomParams>, peaks: Arc<Peaks>) -> Self {
        Self {
            params,
            peaks,
            fitting: Arc::default(),
            pencil: frames::Pencil::default(),
        }
    }

    fn start_fitting(&self, canvas: &mut Canvas) {
        if Arc::strong_count(&self.fitting) > 1 {
            return;
        }
        let (params, token) = (Arc::clone(&self.params), Arc::clone(&self.fitting));
        let name = params.room.source().name().to_owned();
        canvas.start(Job::new(format!("Fitting {name}"), move |progress| {
            let _token = token;
            params
                .room
                .fit(&mut |share| progress.report(share))
                .ok_or("stopped")?;
            Ok(Done::unchanged(""))
        }));
    }

    fn room_panel(&self, canvas: &mut Canvas, rect: Rect) {
        let (room, source) = (&self.params.room, self.params.room.source());
        let [controls, caption] = rows(canvas.panel(rect, "Room"), [CONTROL_HEIGHT, REST]);
        let [menu, load] = columns(controls, [REST, BUTTON_WIDTH]);
        let mut chosen = None;
        canvas.menu(
            menu,
            "Room",
            source.name(),
            "Choose a factory room.",
            |menu| {
                for design in Design::FACTORY {
                    if menu.item(design.name, *source == Source::Factory(design)) {
                        chosen = Some(design);
                    }
                }
            },
        );
        if let Some(design) = chosen {
            room.choose(Source::Factory(design));
            canvas.mark_changed();
        }
        if canvas.button(load, "Load…", "Fit the reverb to an impulse response.") {
            canvas.choose_audio("Load an impulse response", false);
        }
        let text = match &*source {
            Source::Factory(_) => "Drop an impulse response here to use your own.".into(),
            Source::File {
                layout, response, ..
            } => {
                let audio = response.audio();
                let rate_khz = audio.sample_rate_hz() as f32 / 1e3;
                format!("{:.1} s, {rate_khz} kHz, {layout}", audio.duration_s())
            }
        };
        canvas.text(
            caption,
            Align2::LEFT_CENTER,
            &text,
            theme::small(),
            theme::MUTED,
        );
    }

    fn knobs(&self, canvas: &mut Canvas, rect: Rect) {
        let cell = (rect.width() - 2.0 * GAP) / 10.0;
        let [time, balance, output] = columns(rect, [5.0 * cell, 3.0 * cell, REST]);
        self.panel(
            canvas,
            time,
            "Time",
            [PREDELAY, DECAY, LOW_DECAY, HIGH_DECAY, SHAPE],
        );
        self.panel(canvas, balance, "Balance", [EARLY, LATE, WIDTH]);
        self.panel(canvas, output, "Output", [MIX, GAIN]);
    }

    fn panel<const N: usize>(
        &self,
        canvas: &mut Canvas,
        rect: Rect,
        title: &str,
        parameters: [&Parameter; N],
    ) {
        for (cell, parameter) in cells::<N>(canvas.panel(rect, title))
            .into_iter()
            .zip(parameters)
        {
            canvas.control(cell, &self.params.knobs[parameter]);
        }
    }

    /// The four pure shapes, which the knob would be slow to find.
    fn shape_buttons(&self, canvas: &mut Canvas, heading: Rect) {
        const WIDTH: f32 = 272.0;

        const TIPS: [&str; 4] = [
            "The room's own decay.",
            "Holds its level, then stops.",
            "Rises, then stops.",
            "Rises and falls.",
        ];
        let centre = heading.center() + vec2(-GAP, GAP / 2.0);
        let rect = Rect::from_center_size(centre, vec2(WIDTH, CONTROL_HEIGHT));
        let current = canvas.get(&self.params.knobs[SHAPE]).round() as usize;
        if let Some(index) = canvas.segments(rect, "Shape", &Shaping::SHAPE_NAMES, current, &TIPS) {
            canvas.put(&self.params.knobs[SHAPE], index as f32, Until::Now);
        }
        let outline = Stroke::new(1.0, theme::RAISED);
        (canvas.painter()).rect_stroke(rect, theme::CONTROL_RADIUS, outline, StrokeKind::Inside);
    }
}

impl View for RoomView {
    fn identity(&self) -> Identity {
        Identity {
            name: "Velvet Room",
            accent: theme::TEAL,
            size: vec2(960.0, 600.0),
            drop_hint: "Drop an impulse response to use as the room",
            presets: Plugin::Room,
            unstored: &[],
            logarithmic: &[],
            extras: RoomExtras::IDS,
        }
    }

    fn state(&self) -> (Arc<dyn Params>, Window) {
        (self.params.clone(), self.params.window.clone())
    }

    fn show(&mut self, canvas: &mut Canvas, rect: Rect) {
        let [top, knobs] = rows(rect, [REST, KNOB_PANEL_HEIGHT]);
        let [main, side] = columns(top, [REST, SIDE_WIDTH]);
        let [decay, frames] = rows(main, [REST, FRAMES_HEIGHT]);
        let [room, below] = rows(side, [ROOM_HEIGHT, REST]);
        let [octaves, meter] = columns(below, [REST, METER_WIDTH]);

        self.room_panel(canvas, room);
        let (model, settings) = (self.params.room.model(), self.params.settings());
        if model.is_none() {
            self.start_fitting(canvas);
        }
        let model = model.as_deref();
        let pointed = (self.pencil).show(canvas, frames, &self.params.frames, model, &settings);
        decay::show(canvas, decay, model, &settings, pointed);

        self.shape_buttons(canvas, heading_of(decay));
        octaves::show(canvas, octaves, model, &settings.shaping);
        canvas.meter(meter, "Out", self.peaks.take());
        self.knobs(canvas, knobs);
    }

    fn load(&mut self, paths: Vec<PathBuf>) -> Job {
        let (params, name) = (Arc::clone(&self.params), file_name(&paths[0]));
        Job::new(format!("Loading {name}"), move |progress| {
            let longest = Length::AtMost(Response::LONGEST_S);
            let loaded = progress.read(&paths[0], longest, 0.0..=READING_SHARE)?;
            let response = Response::new(&loaded.audio).map_err(|e| format!("{name}: {e}"))?;
            let message = match paths.len() {
                1 => format!("Loaded {name}"),
                count => format!("Loaded {name}, the first of {count} files"),
            };
            let source = Source::File {
                name,
                layout: response.layout().to_string(),
                response,
            };
            let go_on = &mut |share| progress.report(egui::lerp(READING_SHARE..=1.0, share));
            (params.room.change(source, go_on)).ok_or("Another room was chosen meanwhile")?;
            Ok(Done::changed(message).with_warning(loaded.warning))
        })
    }

    fn save_extras(&self, preset: &mut Preset) {
        if let Source::Factory(design) = *self.params.room.source() {
            preset.set("room", design.name);
        }
        let gains_db = self.params.frames.db();
        if gains_db != [0.0; FRAMES] {
            preset.set("frames", &gains_db[..]);
        }
    }

    /// A preset that names no room leaves the present one.
    fn load_extras(&mut self, preset: &Preset) -> Result<(), PresetError> {
        let extras = RoomExtras::read(preset)?;
        if let Some(design) = extras.room {
            self.params.room.choose(Source::Factory(design));
        }
        self.params.frames.set_db(extras.frame_gains_db);
        Ok(())
    }
}
