//! The present filter's pulses, and its response among those before it.

use std::collections::VecDeque;

use egui::{Align2, Rect, Stroke};
use rtrb::Consumer;
use velvet_dsp::level::{db_to_gain, peak};
use velvet_dsp::variation::parameters::SEED;
use velvet_dsp::variation::{Draw, Program, Recipe, Response, Spread};
use velvet_kit::ui::{Axis, Canvas, heading_of, theme};

/// The present filter and those before it.
const SHOWN_FILTERS: usize = 7;
/// The response is drawn within the first of these that has room for the spread.
const RANGES_DB: [f32; 7] = [2.5, 4.5, 7.0, 11.0, 16.0, 24.0, 48.0];
const LOWEST_HZ: f32 = 40.0;
/// The largest weight of a pulse, as a multiple of Amount.
const LARGEST_PULSE: f32 = 2.0;
/// Room round the pulses, as a share of each axis.
const PULSE_MARGIN: (f32, f32) = (0.04, 0.12);
/// The deepest of many notches need not fit whole.
const SHOWN_NOTCH_SHARE: f32 = 0.7;
const RANGE_OPACITY: f32 = 0.07;
const DEVIATION_OPACITY: f32 = 0.14;
const SWATCH_OPACITY: f32 = 0.35;
const EARLIER_OPACITY: f32 = 0.55;

#[derive(Default)]
pub struct Filters {
    /// Newest first. The responses are for the recipe in `spread`.
    recent: VecDeque<(Draw, Response)>,
    spread: Option<(Recipe, Spread)>,
    /// The seed whose first filter stands in, until the audio thread sends one.
    stand_in_seed: Option<u64>,
}

impl Filters {
    /// Works out only what has changed.
    pub fn take_in(&mut self, feed: &mut Consumer<Draw>, program: &Program) {
        let (recipe, seed) = (&program.recipe(), program.values.seed(SEED));
        if self
            .spread
            .as_ref()
            .is_none_or(|(drawn, _)| drawn != recipe)
        {
            self.spread = Some((*recipe, Spread::of(recipe)));
            for (draw, response) in &mut self.recent {
                *response = Response::of(recipe, draw);
            }
        }
        while let Ok(draw) = feed.pop() {
            if self.stand_in_seed.take().is_some() {
                self.recent.clear();
            }
            self.recent.truncate(SHOWN_FILTERS - 1);
            self.recent.push_front((draw, Response::of(recipe, &draw)));
        }
        if self.recent.is_empty() || self.stand_in_seed.is_some_and(|drawn| drawn != seed) {
            let first = Draw::sequence(recipe, seed).take(1);
            self.recent = first
                .map(|draw| (draw, Response::of(recipe, &draw)))
                .collect();
            self.stand_in_seed = Some(seed);
        }
    }

    #[cfg(test)]
    pub fn responses(&self) -> Vec<&Response> {
        self.recent.iter().map(|(_, response)| response).collect()
    }

    pub fn show_pulses(&self, canvas: &mut Canvas, rect: Rect) {
        let inside = canvas.display(rect, "Pulses");
        let (Some((recipe, _)), Some((_, response))) = (&self.spread, self.recent.front()) else {
            return;
        };
        if response.pulses.is_empty() {
            canvas.text(
                inside,
                Align2::CENTER_CENTER,
                "None while Amount is 0",
                theme::body(),
                theme::MUTED,
            );
            return;
        }
        canvas.legend(
            heading_of(rect),
            &[(
                "Largest possible",
                canvas.accent.gamma_multiply(SWATCH_OPACITY),
            )],
        );
        let (length_ms, largest) = (recipe.length_ms, LARGEST_PULSE * recipe.amount);
        let (margin_ms, top) = (PULSE_MARGIN.0 * length_ms, (1.0 + PULSE_MARGIN.1) * largest);
        let plot = canvas.plot(
            inside,
            Axis::linear(-margin_ms..=length_ms + margin_ms, "ms"),
            Axis::linear(-top..=top, ""),
        );
        let bound = |step: u8| {
            let part = f32::from(step) / f32::from(u8::MAX);
            // A pulse has its cell's weight, wherever in the cell it falls.
            let decayed = (part - 1.0 / recipe.pulses as f32).max(0.0);
            let weight = largest * db_to_gain(-recipe.decay_db * decayed);
            (part * length_ms, -weight, weight)
        };
        plot.band(
            (0..=u8::MAX).map(bound),
            canvas.accent.gamma_multiply(RANGE_OPACITY),
        );
        plot.stems(response.pulses.iter().copied(), canvas.accent);
        canvas.handle(
            inside,
            "Echoes",
            "The echoes that this hit gets. The direct sound has a weight of 1.",
        );
    }

    pub fn show_response(&self, canvas: &mut Canvas, rect: Rect) {
        let inside = canvas.display(rect, "Response");
        let Some((_, spread)) = &self.spread else {
            return;
        };
        let shade = |opacity| canvas.accent.gamma_multiply(opacity);
        let (range, deviation, swatch) = (
            shade(RANGE_OPACITY),
            shade(DEVIATION_OPACITY),
            shade(SWATCH_OPACITY),
        );
        let newest = if self.recent.len() > 1 {
            "This hit"
        } else {
            "Filter"
        };
        canvas.legend(
            heading_of(rect),
            &[
                (newest, canvas.accent),
                ("Earlier", theme::FAINT),
                ("Spread", swatch),
            ],
        );

        let hz = Response::frequencies_hz();
        let typical_db = peak(&spread.highest_db).max(SHOWN_NOTCH_SHARE * peak(&spread.lowest_db));
        let top_db = RANGES_DB
            .into_iter()
            .find(|&db| db >= typical_db)
            .unwrap_or(typical_db);
        let plot = canvas.plot(
            inside,
            Axis::logarithmic(LOWEST_HZ..=hz[hz.len() - 1], "Hz"),
            Axis::linear(-top_db..=top_db, "dB"),
        );
        let points = 0..hz.len();
        plot.band(
            points
                .clone()
                .map(|at| (hz[at], spread.lowest_db[at], spread.highest_db[at])),
            range,
        );
        let within_deviation = |at: usize| {
            let (mean_db, deviation_db) = (spread.mean_db[at], spread.deviation_db[at]);
            (hz[at], mean_db - deviation_db, mean_db + deviation_db)
        };
        plot.band(points.map(within_deviation), deviation);
        for (age, (_, response)) in self.recent.iter().enumerate().rev() {
            plot.line(
                hz.into_iter().zip(response.gains_db),
                stroke_for(canvas, age),
            );
        }
        let tip = "Each filter's gain before Level Match. The shades show where most filters lie, and where any can.";
        canvas.handle(inside, "Responses", tip);
    }
}

/// The newest hit has the accent, and earlier ones fade.
pub fn stroke_for(canvas: &Canvas, age: usize) -> Stroke {
    let opacity = EARLIER_OPACITY * (1.0 - (age as f32 - 1.0) / SHOWN_FILTERS as f32);
    match age {
        0 => Stroke::new(2.0, canvas.accent),
        _ => Stroke::new(1.0, theme::MUTED.gamma_multiply(opacity)),
    }
}
