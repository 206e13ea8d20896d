//! The measured and the modelled decay, overlaid.

use egui::{Rect, Stroke};
use velvet_dsp::room::parameters::{DECAY, EARLY, LATE, PREDELAY, SHAPE};
use velvet_dsp::room::{Controls, FRAMES, Model};
use velvet_kit::ui::{Axis, Canvas, heading_of, theme};

/// The levels that are shown, against the room's loudest reverberation.
const TOP_DB: f32 = 9.0;
const BOTTOM_DB: f32 = -72.0;
/// The time axis ends at one of these, so that it stands still while a knob turns a little.
const SPANS_S: [f32; 16] = [
    0.4, 0.6, 1.0, 1.5, 2.0, 3.0, 4.0, 5.0, 6.0, 8.0, 10.0, 14.0, 20.0, 30.0, 45.0, 60.0,
];
/// It reaches this far past the longest decay time.
const SPARE: f32 = 1.15;
const POINTS: usize = 320;
/// Wide enough to show on both sides of the model where the two agree.
const MEASURED_WIDTH: f32 = 2.5;
/// The direct sound is over by then.
const REVERBERATION_FROM_S: f32 = 0.004;

/// Draws the display, with the time span of the `pointed` frame marked.
pub fn show(
    canvas: &mut Canvas,
    rect: Rect,
    model: Option<&Model>,
    controls: &Controls,
    pointed: Option<usize>,
) {
    let (inside, accent) = (canvas.display(rect, "Decay"), canvas.accent);
    canvas.legend(
        heading_of(rect),
        &[
            ("Measured", theme::MUTED),
            (super::engine_name(model), accent),
        ],
    );
    let Some(model) = model else {
        return canvas.notice(inside, "Fitting the room", &[]);
    };
    let (measured, delay_s) = (
        model.measured(),
        controls.values.seconds(PREDELAY) + model.onset_s(),
    );
    // A cabinet is all direct sound.
    let first =
        usize::from(model.has_tail()) * (REVERBERATION_FROM_S / measured.step_s).ceil() as usize;
    let peak_db = (measured.levels_db.iter().skip(first)).fold(f32::MIN, |peak, &db| peak.max(db));
    let span_s = span_s(model, controls);
    let plot = canvas.plot(
        // Leaves room for the shape buttons above.
        inside.with_min_y(inside.top() + 1.5 * theme::GAP),
        Axis::linear(0.0..=span_s, "s"),
        Axis::linear(BOTTOM_DB..=TOP_DB, "dB"),
    );

    let borders_s = model.frame_borders_s();
    if let Some(frame) = pointed {
        let edges = [frame, frame + 1].map(|edge| (delay_s + borders_s[edge], BOTTOM_DB, TOP_DB));
        plot.band(edges, accent.gamma_multiply(0.18));
    }

    let from_s = first as f32 * measured.step_s;
    let times_s = (0..=POINTS).map(|point| from_s + span_s * point as f32 / POINTS as f32);
    let levels_db = model.levels_db(*controls, times_s.clone());
    let point = |(time_s, db): (f32, f32)| {
        let part_db = controls
            .values
            .get(if time_s < borders_s[0] { EARLY } else { LATE });
        (
            delay_s + time_s,
            (db + part_db - peak_db).max(2.0 * BOTTOM_DB),
        )
    };
    let rise = [(delay_s + from_s, BOTTOM_DB)].into_iter();
    let modelled: Vec<_> = rise.chain(times_s.zip(levels_db).map(point)).collect();
    let point = |(index, db): (usize, f32)| {
        (
            model.onset_s() + from_s + index as f32 * measured.step_s,
            db - peak_db,
        )
    };
    plot.fill(modelled.iter().copied(), accent);
    plot.line(
        smoothed(measured.levels_db.get(first..).unwrap_or_default())
            .enumerate()
            .map(point),
        Stroke::new(MEASURED_WIDTH, theme::FAINT),
    );
    plot.curve(modelled, accent);
}

/// Takes the jitter out of a curve that is drawn with a wide line.
fn smoothed(levels_db: &[f32]) -> impl Iterator<Item = f32> {
    let inner = levels_db
        .windows(3)
        .map(|db| (db[0] + 2.0 * db[1] + db[2]) / 4.0);
    levels_db.first().copied().into_iter().chain(inner)
}

/// Long enough for the measured room and the reshaped one.
fn span_s(model: &Model, controls: &Controls) -> f32 {
    let (times_s, values) = (model.modelled().t30_s, &controls.values);
    let longest_s = times_s.into_iter().flatten().fold(0.0, f32::max);
    let stretch = if values.get(SHAPE) < 1.0 {
        values.get(DECAY).max(1.0)
    } else {
        1.0
    };
    let length_s = match model.is_exact() {
        true => model.frame_borders_s()[FRAMES],
        false => SPARE * longest_s * stretch,
    };
    let needed_s = values.seconds(PREDELAY) + model.onset_s() + length_s;
    let fits = SPANS_S.into_iter().find(|&span_s| span_s >= needed_s);
    fits.unwrap_or(SPANS_S[SPANS_S.len() - 1])
}
