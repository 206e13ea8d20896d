//! The measured room beside the modelled one, as a table and as a figure.

use std::sync::Arc;

use velvet_dsp::audio::Frames;
use velvet_dsp::room::{Controls, Decay, Model, OCTAVES_HZ, Response};

use crate::plot::{Axis, Figure, Line, Lines, Panel};

/// How far below its peak the decay is drawn.
const SHOWN_DB: f32 = 100.0;

pub fn print(name: &str, response: &Response, model: &Model, decay: f32) {
    say!("{name}: {}", response.layout());
    match model.mismatch() {
        Some(reason) if !model.is_exact() => warn!("{name}: {reason}; try --engine exact"),
        _ => say!("{}", model.summary()),
    }
    if let Some(time_s) = model.decay_time_s() {
        say!("Decay time: {:.2} s", decay * time_s);
    }
    if model.is_exact() {
        return;
    }
    say!("  Octave   T30 measured   modelled     error");
    let times_s = model.measured().t30_s.iter().zip(model.modelled().t30_s);
    for (centre_hz, times_s) in OCTAVES_HZ.iter().zip(times_s) {
        if let (Some(measured_s), Some(modelled_s)) = times_s {
            let error = 100.0 * (modelled_s / measured_s - 1.0);
            say!("{centre_hz:>5} Hz {measured_s:>12.3} s {modelled_s:>8.3} s {error:>+7.1} %");
        } else {
            say!("{centre_hz:>5} Hz   no decay to measure");
        }
    }
}

/// The fit itself, whatever the parameters are.
pub fn figure(name: &str, response: &Response, model: &Arc<Model>) -> Figure {
    let peak_db = (model.measured().levels_db.iter()).fold(f32::MIN, |peak, &db| peak.max(db));
    let pair = |points: &dyn Fn(&Decay) -> Vec<(f32, f32)>| {
        vec![
            Line::new("Measured", points(model.measured())),
            Line::new("Modelled", points(model.modelled())),
        ]
    };
    let levels = Lines {
        x: Axis::linear("Time (s)"),
        y: Axis::linear("Level (dB)").within(-SHOWN_DB..=0.0),
        lines: pair(&|decay| {
            let point = |(index, db): (usize, &f32)| (index as f32 * decay.step_s, db - peak_db);
            decay.levels_db.iter().enumerate().map(point).collect()
        }),
    };
    let times = Lines {
        x: Axis::frequency(),
        y: Axis::linear("T30 (s)"),
        lines: pair(&|decay| {
            let octaves = OCTAVES_HZ.into_iter().zip(decay.t30_s);
            octaves.filter_map(|(hz, s)| Some((hz, s?))).collect()
        }),
    };
    let measured = response.audio().resampled(model.sample_rate_hz());
    let modelled = model.impulse_response(Controls::as_measured());
    let spectrograms = [("Measured", &measured), ("Modelled", &modelled)].map(|(title, audio)| {
        let audio = audio.excerpt(0..measured.frames());
        Panel::spectrogram(title, audio.channel(0), audio.sample_rate_hz())
    });
    Figure::new(name)
        .row([
            Panel::lines("Decay", levels),
            Panel::lines("Reverberation time", times),
        ])
        .row(spectrograms)
}
