//! T30 in each octave, measured and modelled, as a table of bars.

use egui::{Align2, Color32, Rect, pos2, vec2};
use velvet_dsp::room::parameters::SHAPE;
use velvet_dsp::room::{Controls, Model, OCTAVES_HZ};
use velvet_kit::ui::{Canvas, REST, columns, heading_of, rows, theme};

const LABEL_WIDTH: f32 = 40.0;
const VALUE_WIDTH: f32 = 38.0;
const BAR_HEIGHT: f32 = 5.0;
/// From one bar of a pair to the other.
const BAR_PITCH: f32 = 12.0;

pub fn show(canvas: &mut Canvas, rect: Rect, model: Option<&Model>, controls: &Controls) {
    let (inside, accent) = (canvas.display(rect, "Reverb time (T30)"), canvas.accent);
    canvas.legend(
        heading_of(rect),
        &[
            ("Measured", theme::MUTED),
            (super::engine_name(model), accent),
        ],
    );
    let tip =
        "The time in which each octave falls by 60 dB. The model's is scaled by the Decay knobs.";
    canvas.handle(inside, "Octaves", tip);
    let Some(model) = model else { return };
    let times_s: [[Option<f32>; 2]; OCTAVES_HZ.len()] = std::array::from_fn(|octave| {
        let stretched = |time_s| time_s * controls.decay_at(OCTAVES_HZ[octave]);
        [
            model.measured().t30_s[octave],
            model.modelled().t30_s[octave].map(stretched),
        ]
    });
    let longest_s = (times_s.as_flattened().iter().flatten()).fold(0.0, |most, s| s.max(most));

    let lines = rows(inside, [REST; OCTAVES_HZ.len()]);
    for ((line, centre_hz), [measured_s, modelled_s]) in
        lines.into_iter().zip(OCTAVES_HZ).zip(times_s)
    {
        let [label, bars] = columns(line, [LABEL_WIDTH, REST]);
        let text = match centre_hz {
            ..1e3 => format!("{centre_hz} Hz"),
            _ => format!("{} kHz", centre_hz / 1e3),
        };
        canvas.text(
            label,
            Align2::RIGHT_CENTER,
            &text,
            theme::small(),
            theme::FAINT,
        );
        let [upper, lower] = [-0.5, 0.5].map(|side| {
            let centre = bars.center() + vec2(0.0, side * BAR_PITCH);
            Rect::from_center_size(centre, vec2(bars.width(), BAR_PITCH))
        });
        bar(canvas, upper, measured_s, longest_s, theme::MUTED);
        // A shape has no decay time.
        bar(
            &mut canvas.used(controls.values.get(SHAPE) == 0.0),
            lower,
            modelled_s,
            longest_s,
            accent,
        );
    }
}

fn bar(canvas: &mut Canvas, rect: Rect, time_s: Option<f32>, longest_s: f32, colour: Color32) {
    let [track, value] = columns(rect, [REST, VALUE_WIDTH]);
    let text = time_s.map_or("–".into(), |time_s| match time_s {
        ..9.995 => format!("{time_s:.2} s"),
        _ => format!("{time_s:.1} s"),
    });
    canvas.text(value, Align2::RIGHT_CENTER, &text, theme::small(), colour);
    let corner = pos2(track.left(), track.center().y - BAR_HEIGHT / 2.0);
    let share = time_s.map_or(0.0, |time_s| time_s / longest_s);
    for (share, colour) in [(1.0, theme::PANEL), (share, colour)] {
        let filled = Rect::from_min_size(corner, vec2(share * track.width(), BAR_HEIGHT));
        canvas
            .painter()
            .rect_filled(filled, BAR_HEIGHT / 2.0, colour);
    }
}
