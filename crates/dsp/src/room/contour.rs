//! How the room's level falls in each band, and how [`Shaping`] bends that.

use std::array::from_fn;
use std::f32::consts::PI;

use super::bands::{BANDS, centre_hz};
use super::controls::Shaping;
use super::dimensions::FRAMES;
use crate::signal::level::{db_to_gain, gain_to_db, power_to_db};

/// The tail's first frame starts here, and the early part ends here.
pub const TAIL_FROM_S: f32 = 0.078;
pub const EARLY_S: f32 = 0.096;

/// The start of the response, then every border of a frame.
pub const KNOTS: usize = FRAMES + 2;

/// The first frame that the feedback loop passes through again.
pub const FIRST_LOOPED_FRAME: usize = 13;

/// The loop loses at least this much each round.
const LEAST_LOOP_LOSS_DB: f32 = 0.5;

/// The lengths of the gated, reversed and swelling shapes, as shares of the decay time.
const SHAPE_LENGTHS: [f32; 3] = [0.2, 0.3, 0.4];
const SHORTEST_SHAPE_S: f32 = 0.12;
/// A shape closes over this share of its length, down to this level.
const SHAPE_RELEASE: f32 = 0.1;
const CLOSED_DB: f32 = -100.0;
/// How far the reversed shape rises.
const REVERSE_RISE_DB: f32 = 36.0;

/// The last frame is this many times as long as the first.
const FRAME_GROWTH: f32 = 8.0;

/// A level in decibels at each knot. A fitted room's never rises.
pub type Curve = [f32; KNOTS];

/// The smooth course of a room's decay.
#[derive(Clone, Debug)]
pub struct Contour {
    pub times_s: [f32; KNOTS],
    pub bands: [Curve; BANDS],
    /// The middle frequencies, which set the gain of single pulses and of the early part.
    pub middle: Curve,
    /// Past the last knot every band falls at least this fast.
    pub least_fall_db_per_s: f32,
}

impl Contour {
    /// The borders of frames that grow until `end_s`.
    pub fn growing_borders_s(end_s: f32) -> [f32; FRAMES + 1] {
        let grown = |frame: usize| FRAME_GROWTH.powf(frame as f32 / (FRAMES - 1) as f32) - 1.0;
        from_fn(|frame| TAIL_FROM_S + (end_s - TAIL_FROM_S) * grown(frame) / grown(FRAMES))
    }

    pub fn knots_s(borders_s: [f32; FRAMES + 1]) -> [f32; KNOTS] {
        from_fn(|knot| knot.checked_sub(1).map_or(0.0, |frame| borders_s[frame]))
    }

    /// When a frame starts; [`FRAMES`] gives the end of the last.
    pub fn border_s(&self, frame: usize) -> f32 {
        self.times_s[frame + 1]
    }

    pub fn centre_s(&self, frame: usize) -> f32 {
        (self.border_s(frame) + self.border_s(frame + 1)) / 2.0
    }

    /// The time within the frames whose pulses are heard at `time_s`.
    pub fn unlooped_s(&self, time_s: f32) -> f32 {
        let [from_s, to_s] = [FIRST_LOOPED_FRAME, FRAMES].map(|frame| self.border_s(frame));
        if time_s <= to_s {
            return time_s;
        }
        from_s + (time_s - from_s) % (to_s - from_s)
    }

    /// Past the last knot, a curve goes on at the mean slope of the looped frames.
    pub fn level_db(&self, curve: &Curve, time_s: f32) -> f32 {
        let (from, to) = match self.times_s.partition_point(|&knot_s| knot_s <= time_s) {
            KNOTS => (FIRST_LOOPED_FRAME + 1, KNOTS - 1),
            next => (next.max(1) - 1, next.max(1)),
        };
        let share = (time_s - self.times_s[from]) / (self.times_s[to] - self.times_s[from]);
        let level_db = lerp(curve[from], curve[to], share);
        match time_s - self.times_s[to] {
            beyond_s @ 0.0.. => level_db.min(curve[to] - self.least_fall_db_per_s * beyond_s),
            _ => level_db,
        }
    }

    /// When `curve` has fallen by `drop_db`.
    pub fn fall_time_s(&self, curve: &Curve, drop_db: f32) -> f32 {
        let level_db = curve[0] - drop_db;
        let (from, to) = match curve.partition_point(|&knot_db| knot_db > level_db) {
            KNOTS => (FIRST_LOOPED_FRAME + 1, KNOTS - 1),
            next => (next.max(1) - 1, next.max(1)),
        };
        let share = (curve[from] - level_db) / (curve[from] - curve[to]).max(f32::EPSILON);
        let time_s = lerp(self.times_s[from], self.times_s[to], share);
        match curve[to] - level_db {
            left_db if left_db > 0.0 => {
                time_s.min(self.times_s[to] + left_db / self.least_fall_db_per_s)
            }
            _ => time_s,
        }
    }
}

/// A [`Contour`] under one [`Shaping`].
pub struct Envelope<'a> {
    pub contour: &'a Contour,
    shaping: &'a Shaping,
    /// The factor on each band's decay time.
    stretches: [f32; BANDS],
    /// How far the shape has replaced the room's own decay, from 0 to 1.
    depth: f32,
    /// The shares of the gated, reversed and swelling shapes.
    shares: [f32; 3],
    shape_s: f32,
    /// Gives a shape the energy of the decay that it replaces.
    makeup_db: f32,
}

impl<'a> Envelope<'a> {
    pub fn new(contour: &'a Contour, shaping: &'a Shaping) -> Self {
        let place = shaping.shape.max(1.0) - 1.0;
        let shares: [f32; 3] = from_fn(|shape| (1.0 - (place - shape as f32).abs()).max(0.0));
        let decay_s = 2.0 * contour.fall_time_s(&contour.middle, 30.0) * shaping.decay;
        let length: f32 = shares.iter().zip(SHAPE_LENGTHS).map(|(a, b)| a * b).sum();
        let longest_s = contour.border_s(FRAMES) / (1.0 + SHAPE_RELEASE);
        let mut envelope = Self {
            contour,
            shaping,
            stretches: from_fn(|band| shaping.decay_at(centre_hz(band))),
            depth: shaping.shape.min(1.0),
            shares,
            shape_s: (length * decay_s).max(SHORTEST_SHAPE_S).min(longest_s),
            makeup_db: 0.0,
        };
        if envelope.depth > 0.0 {
            let natural = |time_s| contour.level_db(&contour.middle, time_s / shaping.decay);
            let shaped = |time_s| envelope.middle_db(time_s) + envelope.shape_db(time_s);
            envelope.makeup_db = envelope.energy_db(natural) - envelope.energy_db(shaped);
        }
        envelope
    }

    /// The gain that all frequencies get at `time_s`.
    pub fn gain_db(&self, time_s: f32) -> f32 {
        let natural_db = self.contour.level_db(&self.contour.middle, time_s);
        self.middle_db(time_s) - natural_db + self.overlay_db(time_s)
    }

    /// The gain of the early part, whose end is all bass.
    pub fn early_db(&self, time_s: f32) -> f32 {
        const BASS_BAND: usize = 2;
        let is_bass = time_s > EARLY_S;
        self.gain_db(time_s) + f32::from(is_bass) * self.colour_db(BASS_BAND, time_s)
    }

    /// The gain of a recording that ends with the last frame, in one band or in the middle ones.
    pub fn recorded_db(&self, band: Option<usize>, time_s: f32) -> f32 {
        /// A longer decay raises nothing by more than this: what lies deeper may be noise.
        const MOST_RISE_DB: f32 = 40.0;
        /// The rise is taken back over this last share of the recording, so that it has no cliff.
        const FADE: f32 = 0.2;
        let end_s = self.contour.border_s(FRAMES);
        let (colour_db, stretch) = match band {
            Some(band) => (self.colour_db(band, time_s), self.stretches[band]),
            None => (0.0, self.shaping.decay),
        };
        let overlay_db = self.overlay_db(time_s);
        let rise_db = self.gain_db(time_s) - overlay_db + colour_db;
        let kept = ((1.0 - time_s / end_s) / FADE).clamp(0.0, 1.0);
        // A shorter decay ends sooner too, which is all that it can do to a gate.
        let closing = (time_s.min(end_s) / stretch / end_s - 1.0) / SHAPE_RELEASE;
        let closing_db = (1.0 - self.depth) * closing.clamp(0.0, 1.0) * CLOSED_DB;
        rise_db.min(kept * rise_db.min(MOST_RISE_DB)) + overlay_db + closing_db
    }

    /// The gain that one band gets besides.
    pub fn colour_db(&self, band: usize, time_s: f32) -> f32 {
        let natural_db = |curve| self.contour.level_db(curve, time_s);
        let band_db = self.band_db(band, time_s) - natural_db(&self.contour.bands[band]);
        band_db - (self.middle_db(time_s) - natural_db(&self.contour.middle))
    }

    /// The level of one band, without [`Envelope::overlay_db`].
    pub fn band_db(&self, band: usize, time_s: f32) -> f32 {
        self.stretched_db(&self.contour.bands[band], self.stretches[band], time_s)
    }

    /// The gain of the shape and the drawn frames.
    pub fn overlay_db(&self, time_s: f32) -> f32 {
        self.shape_db(time_s) + self.makeup_db + self.drawn_db(time_s)
    }

    /// The gain of one round of the feedback loop.
    pub fn loop_gain(&self, frequency_hz: f32) -> f32 {
        let [from_s, to_s] = [FIRST_LOOPED_FRAME, FRAMES].map(|frame| self.contour.border_s(frame));
        let band_db = |band: usize| {
            let (curve, stretch) = (&self.contour.bands[band], self.stretches[band]);
            // A stretched loop covers little of the curve; a longer look gives a steadier slope.
            let (start_s, look) = (from_s / stretch, stretch.max(1.0));
            let end_s = start_s + look * (to_s - from_s) / stretch;
            let [start_db, end_db] = [start_s, end_s].map(|s| self.contour.level_db(curve, s));
            let least_db = self.contour.least_fall_db_per_s * (to_s - from_s) / stretch;
            ((end_db - start_db) / look).min(-least_db.max(LEAST_LOOP_LOSS_DB))
        };
        let above = (1..BANDS - 1).find(|&band| centre_hz(band) > frequency_hz);
        let above = above.unwrap_or(BANDS - 1);
        let [low_hz, high_hz] = [above - 1, above].map(centre_hz);
        let share = ((frequency_hz / low_hz).ln() / (high_hz / low_hz).ln()).clamp(0.0, 1.0);
        (1.0 - self.depth) * db_to_gain(lerp(band_db(above - 1), band_db(above), share))
    }

    fn middle_db(&self, time_s: f32) -> f32 {
        self.stretched_db(&self.contour.middle, self.shaping.decay, time_s)
    }

    /// Under a shape, the decay stands still at the colour that it has early in the shape.
    fn stretched_db(&self, curve: &Curve, stretch: f32, time_s: f32) -> f32 {
        let level_db = |time_s: f32| self.contour.level_db(curve, time_s / stretch);
        if self.depth == 0.0 {
            return level_db(time_s);
        }
        lerp(level_db(time_s), level_db(self.shape_s / 4.0), self.depth)
    }

    fn shape_db(&self, time_s: f32) -> f32 {
        if self.depth == 0.0 {
            return 0.0;
        }
        let progress = time_s / self.shape_s;
        let closing = ((progress - 1.0) / SHAPE_RELEASE).clamp(0.0, 1.0);
        let [_, reversed, swelling] = self.shares;
        let rise_db = REVERSE_RISE_DB * (progress.min(1.0) - 1.0);
        let hump = (PI * progress.min(1.0) / (1.0 + SHAPE_RELEASE))
            .sin()
            .powi(2);
        let open_db = reversed * rise_db + swelling * gain_to_db(hump).max(CLOSED_DB);
        self.depth * (open_db + closing * CLOSED_DB)
    }

    /// Runs straight from one frame's centre to the next, and leaves the early part alone.
    fn drawn_db(&self, time_s: f32) -> f32 {
        let (contour, gains_db) = (self.contour, &self.shaping.frame_gains_db);
        let time_s = contour.unlooped_s(time_s);
        if time_s < contour.border_s(0) {
            return 0.0;
        }
        let next = (1..FRAMES - 1).find(|&frame| contour.centre_s(frame) > time_s);
        let next = next.unwrap_or(FRAMES - 1);
        let [from_s, to_s] = [next - 1, next].map(|frame| contour.centre_s(frame));
        let share = ((time_s - from_s) / (to_s - from_s)).clamp(0.0, 1.0);
        lerp(gains_db[next - 1], gains_db[next], share)
    }

    fn energy_db(&self, level_db: impl Fn(f32) -> f32) -> f32 {
        const STEPS: usize = 96;
        // Steps grow with time, so that a short decay is summed as well as a long one.
        let power = |step: usize| {
            let root = (step as f32 + 0.5) / STEPS as f32;
            root * db_to_gain(level_db(root * root * self.contour.border_s(FRAMES))).powi(2)
        };
        power_to_db((0..STEPS).map(power).sum())
    }
}

fn lerp(from: f32, to: f32, share: f32) -> f32 {
    from + (to - from) * share
}
