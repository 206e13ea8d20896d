//! Plays a note's movement without end: stretches of it, forwards or backwards and a little faster or
//! slower, each joined where it resembles the last. All partials share the walk, so they move together
//! as they did.

use crate::signal::ramp::smooth_step;
use crate::signal::random::Random;
use crate::sustain::analysis::tracks::envelopes::Row;
use crate::sustain::analysis::tracks::movement::Movement;

/// The time from one join to the next, where the note is long enough.
const STRETCH_S: [f32; 2] = [0.3, 0.9];
/// A join takes this long, or this share of a short note.
const JOIN_S: f32 = 0.1;
const JOIN_SHARE: f32 = 0.2;
/// The two stretches correlate about this well in a join, which is made up for so that it keeps their depth.
const JOIN_CORRELATION: f32 = 0.4;
const SPEED_SPREAD: f32 = 0.1;
/// The next stretch starts within this long of a random place, which covers a cycle of vibrato. This
/// many places are tried in each direction.
const SEARCH_S: f32 = 0.11;
const PLACES: usize = 24;
/// The strongest few partials decide a join. A radian of phase, and a pitch that is off by 1 %, count
/// as much as these differences in level, in nepers.
const DECIDING_TRACKS: usize = 5;
const RADIAN_NEPERS: f32 = 0.5;
const PERCENT_NEPERS: f32 = 3.0;
/// A loop's last join ends this long before its seam, and no other starts until this long after.
const SEAM_CLEARANCE_S: f32 = 0.03;

/// A place in the rows, and how many it passes in a second.
#[derive(Clone, Copy, Default)]
struct Reader {
    row: f32,
    speed: f32,
}

/// Where a seamless loop is.
#[derive(Clone, Copy)]
pub(crate) struct Cycle {
    pub period_s: f64,
    /// The time until its seam.
    pub left_s: f64,
}

#[derive(Clone)]
pub(super) struct Walk {
    random: Random,
    /// The stretch that is being left, and the present one.
    readers: [Reader; 2],
    since_join_s: f32,
    until_join_s: f32,
    cycle: Option<Cycle>,
    /// Whether the present stretch is the one that crosses the seam.
    is_closing: bool,
    /// Taken off the pitch, so that a loop's partials meet at its seam.
    mean_pitch: f32,
}

impl Walk {
    /// It makes its first join at once.
    pub fn new(seed: u64) -> Self {
        Self {
            random: Random::new(seed),
            readers: Default::default(),
            since_join_s: f32::MAX,
            until_join_s: 0.0,
            cycle: None,
            is_closing: false,
            mean_pitch: 0.0,
        }
    }

    /// Goes on forwards from `row`, or from a random one.
    pub fn start_at(&mut self, movement: &Movement, row: Option<f32>) {
        let last = last_row(movement);
        let row = row
            .unwrap_or_else(|| last * self.random.unit())
            .clamp(0.0, last);
        let speed = movement.row_rate_hz;
        self.readers = [Reader { row, speed }; 2];
        self.until_join_s = STRETCH_S[0].min((last - row) / speed - join_s(movement));
    }

    /// Makes the walk pass the same place at each seam of `cycle`. This takes as long as walking it once.
    pub fn close(&mut self, movement: &Movement, cycle: Cycle, step_s: f32) {
        self.cycle = Some(cycle);
        let (mut trial, step) = (self.clone(), f64::from(step_s));
        let (mut time_s, mut total) = (-cycle.left_s, 0.0);
        while time_s < cycle.period_s + step {
            trial.advance(movement, step_s);
            time_s += step;
            let inside_s =
                (time_s + step / 2.0).min(cycle.period_s) - (time_s - step / 2.0).max(0.0);
            total += inside_s.max(0.0) * f64::from(trial.pitch(movement));
        }
        self.mean_pitch = (total / cycle.period_s) as f32;
    }

    pub fn advance(&mut self, movement: &Movement, step_s: f32) {
        (self.readers.iter_mut()).for_each(|reader| reader.row += reader.speed * step_s);
        (self.since_join_s, self.until_join_s) =
            (self.since_join_s + step_s, self.until_join_s - step_s);
        let (join_s, mut until_closing_s) = (join_s(movement), f32::MAX);
        if let Some(Cycle { period_s, left_s }) = &mut self.cycle {
            *left_s -= f64::from(step_s);
            if *left_s < 0.0 {
                (*left_s, self.is_closing) = (*left_s + *period_s, false);
            }
            until_closing_s = *left_s as f32 - join_s - SEAM_CLEARANCE_S;
            if until_closing_s <= 0.0 && !std::mem::replace(&mut self.is_closing, true) {
                let (left_s, speed) = (*left_s as f32, movement.row_rate_hz);
                let row = last_row(movement) / 2.0 - left_s * speed;
                self.join(Reader { row, speed }, left_s + SEAM_CLEARANCE_S);
            }
        }
        if self.until_join_s <= 0.0 && until_closing_s > join_s {
            let next = self.best_reader(movement);
            let room = if next.speed > 0.0 {
                last_row(movement) - next.row
            } else {
                next.row
            };
            let stretch_s = self.random.between(STRETCH_S[0], STRETCH_S[1]);
            self.join(
                next,
                stretch_s.min(room / next.speed.abs() - join_s).max(join_s),
            );
        }
    }

    /// The share by which the pitch lies above the flat one.
    pub fn pitch(&self, movement: &Movement) -> f32 {
        let pitches = self
            .parts(movement)
            .map(|(row, weight, _)| weight * row.pitch);
        pitches.iter().sum::<f32>() - self.mean_pitch
    }

    /// The partials' levels and phases.
    #[inline(always)]
    pub fn row(&self, movement: &Movement) -> Row {
        let mut sum = Row::STILL;
        for (row, weight, direction) in self.parts(movement) {
            if weight != 0.0 {
                let levels = sum
                    .levels
                    .as_flattened_mut()
                    .iter_mut()
                    .zip(row.levels.as_flattened());
                levels.for_each(|(sum, level)| *sum += weight * level);
                // Read backwards, a phase must turn round for the frequency to be what it was.
                (sum.phases.iter_mut().zip(&row.phases))
                    .for_each(|(sum, phase)| *sum += weight * direction * phase);
            }
        }
        sum
    }

    /// The rows to either side of each reader, with their weights and directions.
    #[inline(always)]
    fn parts<'a>(&self, movement: &'a Movement) -> [(&'a Row, f32, f32); 4] {
        let share = smooth_step((self.since_join_s / join_s(movement)).min(1.0));
        let makeup = (1.0 - 2.0 * share * (1.0 - share) * (1.0 - JOIN_CORRELATION))
            .sqrt()
            .recip();
        std::array::from_fn(|part| {
            let (Reader { row, speed }, is_above) = (self.readers[part / 2], part % 2);
            let row = row.clamp(0.0, last_row(movement));
            let below = (row as usize).min(movement.rows.len() - 2);
            let nearness = 1.0 - (row - (below + is_above) as f32).abs();
            let weight = [1.0 - share, share][part / 2] * nearness * makeup;
            (&movement.rows[below + is_above], weight, speed.signum())
        })
    }

    fn join(&mut self, next: Reader, stretch_s: f32) {
        self.readers = [self.readers[1], next];
        (self.since_join_s, self.until_join_s) = (0.0, stretch_s);
    }

    /// Near a random place, the reader that differs least from the present one during a join.
    fn best_reader(&mut self, movement: &Movement) -> Reader {
        let (last, join_s, rate_hz) = (last_row(movement), join_s(movement), movement.row_rate_hz);
        let speed = rate_hz * (1.0 + self.random.between(-SPEED_SPREAD, SPEED_SPREAD));
        let (room, width) = (last - 2.0 * join_s * speed, 2.0 * SEARCH_S * rate_hz);
        // A window may hang over the ends, or they would seldom be heard.
        let first = (self.random.unit() * room - width / 2.0)
            .min(room - width)
            .max(0.0);
        let at = |reader: &Reader, share: f32| {
            let row = (reader.row + share * join_s * reader.speed).clamp(0.0, last);
            (&movement.rows[row as usize], reader.speed.signum())
        };
        let difference = |reader: &Reader| -> f32 {
            let at_share = |share: f32| {
                let [(old, old_direction), (new, direction)] =
                    [&self.readers[1], reader].map(|r| at(r, share));
                let of_track = |track: usize| {
                    let turn = old_direction * old.phases[track] - direction * new.phases[track];
                    let squares = (old.levels[0][track] - new.levels[0][track]).powi(2)
                        + (RADIAN_NEPERS * turn).powi(2);
                    squares / (track + 1) as f32
                };
                (0..DECIDING_TRACKS).map(of_track).sum::<f32>()
                    + (100.0 * PERCENT_NEPERS * (old.pitch - new.pitch)).powi(2)
            };
            at_share(0.3) + at_share(0.7)
        };
        let candidate = |index: usize| {
            let row = first + width.min(room) * (index / 2) as f32 / (PLACES - 1) as f32;
            let reader = [
                Reader { row, speed },
                Reader {
                    row: last - row,
                    speed: -speed,
                },
            ][index % 2];
            (difference(&reader), reader)
        };
        let best = (0..2 * PLACES)
            .map(candidate)
            .min_by(|a, b| a.0.total_cmp(&b.0));
        best.map_or(self.readers[1], |(_, reader)| reader)
    }
}

fn last_row(movement: &Movement) -> f32 {
    (movement.rows.len() - 1) as f32
}

fn join_s(movement: &Movement) -> f32 {
    JOIN_S.min(JOIN_SHARE * last_row(movement) / movement.row_rate_hz)
}
