//! The editor: the room's decay in the middle, and the controls that bend it below.

mod decay;
mod frames;
mod octaves;
mod rooms;
#[cfg(test)]
mod tests;

use std::cell::RefCell;
use std::path::PathBuf;
use std::sync::{Arc, Weak};

use egui::{Rect, Stroke, StrokeKind, pos2, vec2};
use nice_plug::prelude::Params;
use velvet_dsp::parameter::{Parameter, Table, Unit};
use velvet_dsp::room::parameters::*;
use velvet_dsp::room::{FRAMES, Model};
use velvet_files::preset::{Plugin, Preset, PresetError, RoomExtras};
use velvet_kit::ui::theme::{self, CONTROL_HEIGHT, GAP, KNOB_PANEL_HEIGHT};
use velvet_kit::ui::{
    Canvas, Done, Identity, Job, Peaks, REST, Until, View, Window, cells, columns, heading_of, rows,
};

use crate::params::RoomParams;
use crate::source::Source;

const SIDE_WIDTH: f32 = 372.0;
const METER_WIDTH: f32 = 28.0;
const FRAMES_HEIGHT: f32 = 138.0;
const BUTTON_WIDTH: f32 = 72.0;
/// The height of buttons that stand in a heading.
const SMALL_CONTROL_HEIGHT: f32 = 19.0;

/// Mix belongs to the routing: it is 100 % on a send, whatever the preset. It is saved all the same,
/// as an extra, since the command uses it.
const PRESET_PARAMETERS: Table = ALL.split_at(1).1;
const EXTRAS: &[&str] = &[MIX.id, RoomExtras::IDS[0], RoomExtras::IDS[1]];

pub struct RoomView {
    params: Arc<RoomParams>,
    peaks: Arc<Peaks>,
    /// Shared with the job that fits a newly chosen room, for as long as there is one.
    fitting: Arc<()>,
    pencil: frames::Pencil,
    /// The room that went with the present preset, for one that names none.
    preset_room: RefCell<Weak<Source>>,
}

impl RoomView {
    pub fn new(params: Arc<RoomParams>, peaks: Arc<Peaks>) -> Self {
        let is_own = params.window.preset().is_some() || *params.room.source() == Source::default();
        let preset_room = is_own.then(|| Arc::downgrade(&params.room.source()));
        Self {
            preset_room: preset_room.unwrap_or_default().into(),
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

    fn knobs(&self, canvas: &mut Canvas, rect: Rect, model: Option<&Model>) {
        let cell = (rect.width() - 3.0 * GAP) / 14.0;
        let [time, balance, tone, output] =
            columns(rect, [5.0 * cell, 3.0 * cell, 3.0 * cell, REST]);
        self.panel(
            canvas,
            time,
            "Time",
            [PREDELAY, DECAY, LOW_DECAY, HIGH_DECAY, SHAPE],
            model,
        );
        self.decay_time(canvas, heading_of(time), cell, model);
        self.panel(canvas, balance, "Balance", [EARLY, LATE, WIDTH], model);
        self.panel(canvas, tone, "Tone", [MODULATION, LOW_CUT, HIGH_CUT], model);
        self.panel(canvas, output, "Output", [DUCK, MIX, GAIN], model);
        let heading = heading_of(output);
        canvas.control(
            heading.with_min_x(heading.right() - cell),
            &self.params.knobs[TRAILS],
        );
    }

    /// What Decay comes to in seconds, above its knob. A time that is typed moves the knob.
    fn decay_time(
        &self,
        canvas: &mut Canvas,
        heading: Rect,
        cell_width: f32,
        model: Option<&Model>,
    ) {
        const WIDTH: f32 = 60.0;
        let Some((model, natural_s)) = model.and_then(|model| Some((model, model.decay_time_s()?)))
        else {
            return;
        };
        let knob = &self.params.knobs[DECAY];
        let centre = pos2(heading.left() + 1.42 * cell_width, heading.center().y);
        let rect = Rect::from_center_size(centre, vec2(WIDTH, SMALL_CONTROL_HEIGHT));
        let shown = format!("{:.2} s", natural_s * canvas.get(knob));
        let tip = "The decay time that results, at 500 Hz and 1 kHz. Click to type one.";
        let Some(text) = canvas
            .field(rect, "Decay time", &shown, tip)
            .filter(|text| *text != shown)
        else {
            return;
        };
        let time_s = Unit::Milliseconds
            .read(&format!("{text} s"))
            .or(Unit::Milliseconds.read(&text));
        match time_s.map(|time_ms| model.decay_for(time_ms / 1e3)) {
            Some(Ok(decay)) => canvas.put(knob, decay, Until::Now),
            Some(Err(error)) => canvas.complain(format!("Decay cannot be \"{text}\": {error}.")),
            None => canvas.complain(format!("\"{text}\" is no time. Try one such as 2.5 s.")),
        }
    }

    fn panel<const N: usize>(
        &self,
        canvas: &mut Canvas,
        rect: Rect,
        title: &str,
        parameters: [&Parameter; N],
        model: Option<&Model>,
    ) {
        for (cell, parameter) in cells::<N>(canvas.panel(rect, title))
            .into_iter()
            .zip(parameters)
        {
            canvas
                .used(acts_on(model, parameter))
                .control(cell, &self.params.knobs[parameter]);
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
        if let Some(index) = canvas.segments(rect, "Shape", &SHAPE_NAMES, current, &TIPS) {
            canvas.put(&self.params.knobs[SHAPE], index as f32, Until::Now);
        }
        let outline = Stroke::new(1.0, theme::RAISED);
        (canvas.painter()).rect_stroke(rect, theme::CONTROL_RADIUS, outline, StrokeKind::Inside);
    }
}

fn engine_name(model: Option<&Model>) -> &'static str {
    if model.is_some_and(Model::is_exact) {
        "Exact"
    } else {
        "Model"
    }
}

/// Whether a control can do anything to the room.
fn acts_on(model: Option<&Model>, parameter: &Parameter) -> bool {
    match model {
        Some(model) if [LOW_DECAY, HIGH_DECAY].contains(&parameter) => model.has_bands(),
        Some(model) if [DECAY, SHAPE, LATE].contains(&parameter) => model.has_tail(),
        Some(model) if parameter == MODULATION => model.has_bands() && !model.is_exact(),
        _ => true,
    }
}

impl View for RoomView {
    fn identity(&self) -> Identity {
        Identity {
            name: "Velvet Room",
            accent: theme::TEAL,
            size: vec2(1040.0, 620.0),
            drop_hint: "Drop an impulse response to use as the room",
            presets: Plugin::Room,
            unstored: &[],
            logarithmic: &[],
            extras: EXTRAS,
        }
    }

    fn state(&self) -> (Arc<dyn Params>, Window) {
        (self.params.clone(), self.params.window.clone())
    }

    fn show(&mut self, canvas: &mut Canvas, rect: Rect) {
        let [top, knobs] = rows(rect, [REST, KNOB_PANEL_HEIGHT]);
        let [main, side] = columns(top, [REST, SIDE_WIDTH]);
        let [decay, frames] = rows(main, [REST, FRAMES_HEIGHT]);
        let [room, below] = rows(side, [rooms::HEIGHT, REST]);
        let [octaves, meter] = columns(below, [REST, METER_WIDTH]);

        let (model, controls) = (self.params.room.model(), self.params.controls());
        if model.is_none() {
            self.start_fitting(canvas);
        }
        let model = model.as_deref();
        rooms::show(canvas, room, &self.params, model);
        let has_tail = acts_on(model, SHAPE);
        let pointed = (self.pencil).show(
            &mut canvas.used(has_tail),
            frames,
            &self.params.frames,
            model,
            controls.values.seconds(PREDELAY),
        );
        decay::show(canvas, decay, model, &controls, pointed);

        self.shape_buttons(&mut canvas.used(has_tail), heading_of(decay));
        octaves::show(canvas, octaves, model, &controls);
        canvas.meter(meter, "Out", self.peaks.take());
        self.knobs(canvas, knobs, model);
    }

    fn load(&mut self, paths: Vec<PathBuf>) -> Job {
        rooms::load(&self.params.room, paths)
    }

    fn parameters(&self) -> Table {
        PRESET_PARAMETERS
    }

    fn extras_differ(&self, preset: &Preset) -> bool {
        let (extras, source) = (
            RoomExtras::read(preset).unwrap_or_default(),
            self.params.room.source(),
        );
        let has_room = match extras.room {
            Some(design) => *source == Source::Factory(design),
            None => self.preset_room.borrow().as_ptr() == Arc::as_ptr(&source),
        };
        !has_room || extras.frame_gains_db != self.params.frames.db()
    }

    fn save_extras(&self, preset: &mut Preset) {
        preset.write(MIX, self.params.knobs[MIX].value());
        self.preset_room
            .replace(Arc::downgrade(&self.params.room.source()));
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
        self.preset_room
            .replace(Arc::downgrade(&self.params.room.source()));
        self.params.frames.set_db(extras.frame_gains_db);
        Ok(())
    }
}
