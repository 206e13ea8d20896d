//! Makes a flat bed without end, from short grains of wherever it is like what the score asks for.

use crate::signal::level::dot;
use crate::signal::random::Random;
use crate::texture::fresh::equaliser::HOP;
use crate::texture::fresh::layers::{Bed, Moment};
use crate::texture::playhead::{Playhead, Run};
use crate::texture::source::Scale;
use crate::texture::splice::Cut;

/// A grain's length at full Fresh, and how many times longer it is at none.
const GRAIN_S: [f32; 2] = [0.1, 0.24];
const STALE_LENGTHS: f32 = 5.0;
const HALF_FADE_S: f32 = 0.012;
/// Each grain is the best of this many random places.
const CANDIDATES: usize = 12;
/// In dB²: the cost of a place where an event was taken from every band, and that of playing one of
/// the last few grains again.
const MASKED_COST: f32 = 60.0;
const REPEAT_COST: f32 = 30.0;
const REMEMBERED: usize = 12;
const ROUGHNESS_WEIGHT: f32 = 0.5;
/// A grain then moves by up to the first of these, to where pulses carry on over the second.
const SHIFT_S: f32 = 0.05;
const PULSE_REACH_S: f32 = 0.1;
/// Pulses that correlate this well are an insect's or a frog's. Their grains are shorter by this
/// factor, and slip so that the rate wanders between these shares, with a new aim after about this long.
/// Slipping ahead only shortens a gap, while slipping far back would double an attack.
const PULSED: f32 = 0.6;
const PULSED_LENGTHS: f32 = 0.5;
const SLIPS: [f32; 2] = [-0.06, 0.22];
const SLIP_S: f32 = 0.25;

pub struct Grains {
    random: Random,
    playhead: Option<Playhead>,
    /// The middles of the last grains, the newest first.
    recent: [usize; REMEMBERED],
    is_pulsed: bool,
    slip: f32,
}

/// What the next grain should be like.
pub struct Wish<'a> {
    pub bed: &'a Bed,
    pub moment: &'a Moment,
    pub scale: Scale,
    pub fresh: f32,
    pub keeps_time: bool,
}

impl Grains {
    pub fn new(seed: u64) -> Self {
        Self {
            random: Random::new(seed),
            playhead: None,
            recent: [usize::MAX; REMEMBERED],
            is_pulsed: false,
            slip: 0.0,
        }
    }

    /// The next run, of at most `frames`.
    pub fn advance(&mut self, wish: &Wish, frames: usize) -> Run {
        let mut playhead = match self.playhead {
            Some(playhead) => playhead,
            None => {
                let start = self.choose(wish);
                self.plan(wish, (start, start))
            }
        };
        if let Some(landing) = playhead.landing() {
            playhead = self.plan(wish, landing);
        }
        // The choice waits for the fade, so that it follows the latest wish.
        if playhead.now == playhead.cut.start() {
            let start = self.choose(wish);
            let length = playhead.cut.from - playhead.entry;
            if self.random.unit() * SLIP_S < wish.scale.seconds(length) && !wish.keeps_time {
                self.slip = wish.fresh * self.random.between(SLIPS[0], SLIPS[1]);
            }
            let from = playhead
                .cut
                .from
                .saturating_add_signed((self.slip * length as f32) as isize);
            let (to, correlation) = in_step(wish, from, start).unwrap_or((start, 0.0));
            (playhead.cut.to, self.is_pulsed) =
                (to.max(playhead.cut.half_fade), correlation > PULSED);
        }
        let run = playhead.advance(frames);
        self.playhead = Some(playhead);
        run
    }

    fn plan(&mut self, wish: &Wish, (entry, now): (usize, usize)) -> Playhead {
        let half_fade = wish.scale.frames(HALF_FADE_S);
        let length_s =
            self.random.between(GRAIN_S[0], GRAIN_S[1]) * STALE_LENGTHS.powf(1.0 - wish.fresh);
        let length_s = length_s * if self.is_pulsed { PULSED_LENGTHS } else { 1.0 };
        let last = wish.bed.flat.frames().saturating_sub(half_fade);
        let cut = Cut {
            from: (entry + wish.scale.frames(length_s))
                .min(last)
                .max(now + half_fade),
            to: half_fade,
            half_fade,
            ..Cut::default()
        };
        Playhead { entry, now, cut }
    }

    fn choose(&mut self, wish: &Wish) -> usize {
        let [half_fade, length] = [HALF_FADE_S, GRAIN_S[1]].map(|s| wish.scale.frames(s));
        let room = wish
            .bed
            .flat
            .frames()
            .saturating_sub(length / 2 + 2 * half_fade);
        let cost = |start: usize| {
            let near = [0, 1, 2, 3].map(|quarter| wish.bed.moment(start + quarter * length / 4));
            let is_recent = self
                .recent
                .iter()
                .any(|other| other.abs_diff(start) < length / 2);
            mismatch(&near[1].swell_db, &wish.moment.swell_db)
                + ROUGHNESS_WEIGHT * mismatch(&near[1].roughness_db, &wish.moment.roughness_db)
                + MASKED_COST * near.iter().map(|moment| moment.masked).sum::<f32>()
                    / near.len() as f32
                + REPEAT_COST * f32::from(is_recent)
        };
        let starts = [(); CANDIDATES].map(|()| half_fade + self.random.index(room));
        let costs = starts.map(|start| (start, cost(start)));
        let best = costs
            .into_iter()
            .min_by(|a, b| a.1.total_cmp(&b.1))
            .map_or(half_fade, |best| best.0);
        self.recent.rotate_right(1);
        self.recent[0] = best;
        best
    }
}

fn mismatch(a: &[f32], b: &[f32]) -> f32 {
    a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f32>() / a.len() as f32
}

/// The place near `to` whose pulses are most in step with those at `from`, and their correlation.
fn in_step(wish: &Wish, from: usize, to: usize) -> Option<(usize, f32)> {
    let [shift, reach] = [SHIFT_S, PULSE_REACH_S].map(|s| wish.scale.frames(s) / HOP);
    let around = |step: usize| {
        Some(
            wish.bed
                .pulses
                .get(step.checked_sub(reach)?..step + reach)?
                .as_flattened(),
        )
    };
    let own = around(from / HOP)?;
    let fit = |step: usize| Some(dot(own, around(step)?));
    let steps = (to / HOP).saturating_sub(shift).max(1)..=to / HOP + shift;
    let (step, best) = steps
        .filter_map(|step| Some((step, fit(step)?)))
        .max_by(|a, b| a.1.total_cmp(&b.1))?;
    let [before, after] = [step - 1, step + 1].map(|step| fit(step).unwrap_or(best).min(best));
    let offset = 0.5 * (after - before) / (2.0 * best - before - after + f32::MIN_POSITIVE);
    let place = (step * HOP + from % HOP).saturating_add_signed((offset * HOP as f32) as isize);
    let other = around(step)?;
    Some((
        place,
        best / (dot(own, own) * dot(other, other) + f32::MIN_POSITIVE).sqrt(),
    ))
}
