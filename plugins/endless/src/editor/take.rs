//! The take's waveform, with the region that is played and the places that are being read.

use std::ops::Range;

use egui::{Align2, Color32, Rangef, Rect, Shape, Stroke, pos2, vec2};
use velvet_dsp::audio::Frames;
use velvet_dsp::sustain::parameters::{METHOD, STRAYS};
use velvet_dsp::sustain::{Capture, Method, Take};
use velvet_dsp::texture;
use velvet_kit::knobs::Knobs;
use velvet_kit::ui::{Axis, Canvas, Plot, extremes, heading_of, theme};

use super::controls::method;
use super::region::{Grip, Region};
use crate::monitor::Monitor;

const COLUMNS: usize = 2_400;
/// The height of the whole take, under the magnified segment.
const OVERVIEW_HEIGHT: f32 = 68.0;
const FUNNEL_HEIGHT: f32 = 16.0;
/// The share of the segment over which a tap appears and disappears.
const TAP_FADE: f32 = 0.08;
/// Waveforms are scaled to leave this much of the height free.
const HEADROOM: f32 = 1.08;
/// Closer marks than this would hide the waveform.
const NARROWEST_UNIT: f32 = 6.0;
/// Events that overlap are marked in this many rows.
const LANES: usize = 4;
const LANE_HEIGHT: f32 = 5.0;
/// For Keep, Rare and Drop.
const STRAY_DIMMING: [f32; 3] = [0.0, 0.4, 0.75];

#[derive(Default)]
pub struct TakeDisplay {
    whole: Outline,
    segment: Outline,
    grip: Option<Grip>,
}

/// Some frames of a take, ready to draw.
#[derive(Default)]
struct Outline {
    /// The take's ID, and the frames.
    of: (u64, Range<usize>),
    columns: Vec<(f32, f32)>,
    peak: f32,
}

impl Outline {
    fn update(&mut self, take: &Take, frames: Range<usize>) {
        if self.of == (take.id(), frames.clone()) {
            return;
        }
        let audio = take.excerpt(frames.clone());
        let [left, right] = [0, 1].map(|side| extremes(audio.channel(side), COLUMNS));
        let widest = |(a, b): ((f32, f32), (f32, f32))| (a.0.min(b.0), a.1.max(b.1));
        self.columns = left.into_iter().zip(right).map(widest).collect();
        self.peak = self
            .columns
            .iter()
            .fold(f32::MIN_POSITIVE, |peak, (low, high)| {
                peak.max(-low).max(*high)
            });
        self.of = (take.id(), frames);
    }

    fn axis(&self) -> Axis {
        Axis::plain(-HEADROOM * self.peak..=HEADROOM * self.peak)
    }
}

impl TakeDisplay {
    pub fn show(
        &mut self,
        canvas: &mut Canvas,
        rect: Rect,
        capture: &Capture,
        layers: usize,
        knobs: &Knobs,
        monitor: &Monitor,
    ) {
        let (take, frames) = (&*capture.take, capture.recipe.region());
        let seconds = |frame: usize| frame as f32 / take.sample_rate_hz() as f32;
        let region = Region {
            knobs,
            is_texture: method(knobs).is_texture(),
            seconds: Rangef::new(seconds(frames.start), seconds(frames.end)),
            take_s: seconds(take.frames()),
        };
        let places_s: Vec<f32> = monitor.places().map(seconds).collect();
        let title = match layers {
            1 => "Take".to_owned(),
            _ => format!("Take · newest of {layers}"),
        };
        let inside = canvas.display(rect, &title);
        let legend = readiness(canvas, heading_of(rect), capture, knobs);

        let (above, below) = inside.split_top_bottom_at_y(inside.bottom() - OVERVIEW_HEIGHT);
        let whole = if region.is_texture { inside } else { below };
        let (plot, lit) = self.overview(canvas, whole, take, &region);
        if region.is_texture {
            let texture = capture.model.as_ref().and_then(|model| model.texture());
            let strays_s = times_s(capture, texture.iter().flat_map(|texture| texture.strays()));
            let (inside, take_s) = (plot.within(lit), region.take_s);
            let mut entries = match texture.and_then(|model| Some((model, model.events()?))) {
                Some((model, events)) => {
                    self.bed(canvas, &inside, capture, model);
                    self.events(
                        canvas,
                        &inside,
                        &times_s(capture, events),
                        &places_s,
                        take_s,
                    );
                    vec![
                        ("Bed", dim(canvas)),
                        ("Events", canvas.accent),
                        ("Sounding", theme::TEXT),
                    ]
                }
                None => {
                    let units = texture.iter().flat_map(|texture| texture.units()).cloned();
                    let place_s = places_s.first().copied();
                    self.units(canvas, &inside, &times_s(capture, units), place_s, take_s);
                    vec![("Units", quiet(canvas)), ("Playing", bright(canvas))]
                }
            };
            entries.extend((!strays_s.is_empty()).then_some(("Strays", theme::AMBER)));
            canvas.legend(legend, &entries);
            self.strays(&plot.within(lit), &strays_s, knobs, region.take_s);
        } else {
            let mut entries = vec![("Segment", quiet(canvas))];
            entries.extend((!places_s.is_empty()).then_some(("Taps", theme::TEXT)));
            canvas.legend(legend, &entries);
            self.segment.update(take, frames);
            let above = above.with_max_y(above.bottom() - FUNNEL_HEIGHT);
            self.magnified(canvas, above, lit, region.seconds, &places_s);
        }
        edges(&plot, lit, canvas);
        region.follow(canvas, &plot, &mut self.grip);
    }

    /// Returns the plot, and where the region is on it.
    fn overview(
        &mut self,
        canvas: &mut Canvas,
        rect: Rect,
        take: &Take,
        region: &Region,
    ) -> (Plot, Rect) {
        self.whole.update(take, 0..take.frames());
        let (span_s, columns) = (0.0..=region.take_s, &self.whole.columns);
        let plot = canvas.plot(rect, Axis::linear(span_s.clone(), "s"), self.whole.axis());
        let across = plot.x_of(region.seconds.min)..=plot.x_of(region.seconds.max);
        let lit = Rect::from_x_y_ranges(across, plot.rect.y_range());
        plot.waveform(span_s.clone(), columns, theme::FAINT.gamma_multiply(0.7));
        plot.painter.rect_filled(lit, 0.0, wash(canvas));
        plot.within(lit).waveform(span_s, columns, quiet(canvas));
        (plot, lit)
    }

    /// The segment across the whole width, joined to its place in the take, under the moving taps.
    fn magnified(
        &self,
        canvas: &mut Canvas,
        rect: Rect,
        lit: Rect,
        seconds: Rangef,
        places_s: &[f32],
    ) {
        let funnel = vec![
            rect.left_bottom(),
            rect.right_bottom(),
            lit.right_top(),
            lit.left_top(),
        ];
        let plot = canvas.plot(rect, Axis::plain(seconds.into()), self.segment.axis());
        let painter = canvas.painter();
        painter.add(Shape::convex_polygon(funnel, wash(canvas), Stroke::NONE));
        painter.rect_filled(rect, 0.0, wash(canvas));
        plot.waveform(seconds.into(), &self.segment.columns, quiet(canvas));
        for &place_s in places_s {
            // Taps fade at the ends, as the segment's edges do.
            let share = (place_s - seconds.min) / seconds.span();
            let light =
                theme::TEXT.gamma_multiply((share.min(1.0 - share) / TAP_FADE).clamp(0.0, 1.0));
            let x = plot.x_of(place_s);
            plot.painter.vline(
                x,
                rect.y_range(),
                Stroke::new(1.0, light.gamma_multiply(0.16)),
            );
            plot.painter
                .circle_filled(pos2(x, rect.center().y), 1.8, light);
        }
    }

    /// Marks where units begin, and lights the one that is playing.
    fn units(
        &self,
        canvas: &Canvas,
        plot: &Plot,
        units_s: &[Rangef],
        place_s: Option<f32>,
        take_s: f32,
    ) {
        let (painter, height) = (&plot.painter, plot.rect.y_range());
        let playing = place_s.and_then(|at| units_s.iter().rfind(|unit| unit.contains(at)));
        if let Some(unit) = playing {
            let unit = Rect::from_x_y_ranges(plot.x_of(unit.min)..=plot.x_of(unit.max), height);
            painter.rect_filled(unit, 0.0, wash(canvas));
            plot.within(unit)
                .waveform(0.0..=take_s, &self.whole.columns, bright(canvas));
        }
        let (cut, mut last) = (theme::TEXT.gamma_multiply(0.25), f32::NEG_INFINITY);
        for x in units_s.iter().map(|unit| plot.x_of(unit.min)) {
            if x - last >= NARROWEST_UNIT {
                painter.vline(x, height, Stroke::new(1.0, cut));
                last = x;
            }
        }
        if let Some(place_s) = place_s {
            painter.vline(plot.x_of(place_s), height, Stroke::new(1.5, theme::TEXT));
        }
    }

    /// Draws the take in the events' colour, and over it the part that is left as the bed.
    fn bed(&self, canvas: &Canvas, plot: &Plot, capture: &Capture, model: &texture::Model) {
        let (take, whole) = (&capture.take, &self.whole.columns);
        let edge = |column: usize| {
            let frame = column as u64 * take.frames() as u64 / whole.len() as u64;
            (frame as usize).saturating_sub(capture.recipe.region().start)
        };
        let bed = whole.iter().enumerate().map(|(column, &(low, high))| {
            let peak = model
                .bed_peak(edge(column)..edge(column + 1))
                .unwrap_or(f32::MAX);
            (low.clamp(-peak, peak), high.clamp(-peak, peak))
        });
        let span_s = 0.0..=take.duration_s() as f32;
        plot.waveform(span_s.clone(), whole, canvas.accent);
        plot.waveform(span_s, &Vec::from_iter(bed), dim(canvas));
    }

    /// Gives each event a bar along the bottom, and lights those that start at `places_s`.
    fn events(
        &self,
        canvas: &Canvas,
        plot: &Plot,
        events_s: &[Rangef],
        places_s: &[f32],
        take_s: f32,
    ) {
        let mut ends_s = [f32::MIN; LANES];
        for event in events_s {
            let lane = ends_s
                .iter()
                .position(|&end_s| end_s < event.min)
                .unwrap_or(LANES - 1);
            ends_s[lane] = event.max;
            let across = plot.x_of(event.min)..=plot.x_of(event.max);
            let is_sounding = places_s.contains(&event.min);
            if is_sounding {
                let rect = Rect::from_x_y_ranges(across.clone(), plot.rect.y_range());
                plot.painter.rect_filled(rect, 0.0, wash(canvas));
                plot.within(rect)
                    .waveform(0.0..=take_s, &self.whole.columns, bright(canvas));
            }
            let colour = if is_sounding {
                theme::TEXT
            } else {
                canvas.accent
            };
            let y = plot.rect.bottom() - LANE_HEIGHT * (lane as f32 + 1.0);
            plot.painter
                .hline(across, y, Stroke::new(LANE_HEIGHT - 2.0, colour));
        }
    }

    /// Marks each stray, and dims its waveform as it is heard less.
    fn strays(&self, plot: &Plot, strays_s: &[Rangef], knobs: &Knobs, take_s: f32) {
        let dimming = STRAY_DIMMING[knobs[STRAYS].value() as usize];
        for stray in strays_s {
            let across = plot.x_of(stray.min)..=plot.x_of(stray.max);
            let rect = Rect::from_x_y_ranges(across.clone(), plot.rect.y_range());
            let colour = theme::AMBER.lerp_to_gamma(theme::WELL, dimming);
            plot.within(rect)
                .waveform(0.0..=take_s, &self.whole.columns, colour);
            (plot.painter).hline(across, rect.top() + 1.5, Stroke::new(3.0, theme::AMBER));
        }
    }
}

/// Frames of a texture's region as times in the take.
fn times_s(capture: &Capture, parts: impl Iterator<Item = Range<usize>>) -> Vec<Rangef> {
    let (start, rate_hz) = (capture.recipe.region().start, capture.take.sample_rate_hz());
    let seconds = |frame: usize| (start + frame) as f32 / rate_hz as f32;
    parts
        .map(|part| Rangef::new(seconds(part.start), seconds(part.end)))
        .collect()
}

fn wash(canvas: &Canvas) -> Color32 {
    canvas.accent.gamma_multiply(0.12)
}

/// The accent, dark enough for white marks to stand out on it.
fn quiet(canvas: &Canvas) -> Color32 {
    canvas.accent.lerp_to_gamma(theme::WELL, 0.28)
}

fn dim(canvas: &Canvas) -> Color32 {
    canvas.accent.lerp_to_gamma(theme::WELL, 0.58)
}

fn bright(canvas: &Canvas) -> Color32 {
    canvas.accent.lerp_to_gamma(theme::TEXT, 0.35)
}

/// The region's two edges, each with a grip.
fn edges(plot: &Plot, lit: Rect, canvas: &Canvas) {
    for x in [lit.left(), lit.right()] {
        canvas
            .painter()
            .vline(x, plot.rect.y_range(), Stroke::new(1.5, canvas.accent));
        let grip = Rect::from_center_size(pos2(x, lit.center().y), vec2(5.0, 20.0));
        canvas.painter().rect(
            grip,
            2.5,
            theme::TEXT,
            Stroke::new(1.0, theme::WELL),
            egui::StrokeKind::Outside,
        );
    }
}

/// Says whether the worker has finished with this capture. Returns the room left of the words.
fn readiness(canvas: &mut Canvas, rect: Rect, capture: &Capture, knobs: &Knobs) -> Rect {
    let name = METHOD.show(knobs[METHOD].value());
    let (words, lamp) = match (&capture.model, method(knobs)) {
        (Some(_), _) => (format!("{name} ready"), canvas.accent),
        (None, Method::Lp | Method::Ifft) => (format!("Rendering {name}"), theme::FAINT),
        (None, _) => ("Analysing".to_owned(), theme::FAINT),
    };
    let place = canvas.text(
        rect,
        Align2::RIGHT_CENTER,
        &words,
        theme::small(),
        theme::MUTED,
    );
    canvas
        .painter()
        .circle_filled(place.left_center() - vec2(theme::GAP, 0.0), 3.0, lamp);
    rect.with_max_x(place.left() - 3.5 * theme::GAP)
}
