//! Plays what the rest of a note adds to its segment: Life, Drift, Restore, Fade and the octaves.

mod colour;
mod drift;
pub mod walk;

use std::array::from_fn;

use colour::{Blend, Colour};
use drift::Drift;
use walk::{Cycle, Walk};

use super::oscillators::{Oscillators, Phasors};
use super::shaping::Shaping;
use crate::Chunk;
use crate::signal::buffer::STEREO;
use crate::signal::fast::{cos_sin, exp};
use crate::signal::ramp::{Ramp, smooth_step};
use crate::signal::random::child_seed;
use crate::signal::shelves::BANDS;
use crate::signal::spectrum::Complex32;
use crate::signal::vector;
use crate::sustain::analysis::tones::Tones;
use crate::sustain::analysis::tracks::Tracks;
use crate::sustain::analysis::tracks::envelopes::{Row, TRACKS};
use crate::sustain::analysis::tracks::octaves::RATIOS;
use crate::sustain::analysis::tracks::timbres::MOST_LOST;

const SMOOTHING_S: f32 = 0.08;
/// After the stand-in, which has none of them, the effects come in over this long.
const ENTRY_S: f32 = 0.2;
/// A partial takes over from the stand-in at the level that it has there, within these nepers (-14 and
/// +7 dB) of its own, and takes this long to reach that.
const HANDOVER_NEPERS: [f32; 2] = [-1.6, 0.8];
const SETTLING_S: f32 = 3.0;
/// At full Drift each partial gains a side signal of this share of its middle, …
const SIDE_SHARE: f32 = 0.5;
/// … which turns this far either way, and goes another way in a band this many radians further on.
const SIDE_RADIANS: f32 = 2.0;
const RADIANS_PER_BAND: f32 = 0.5;

/// The smoothed controls, as they act now.
#[derive(Clone, Copy, Default)]
struct Amounts {
    life: f32,
    vibrato: f32,
    drift: f32,
    octaves: [f32; 2],
    blend: Blend,
    image: [f32; 2],
}

/// One voice's course through its [`Tracks`]. It keeps the output's time, so that keys all move at one pace.
pub(crate) struct TrackPlayer {
    step_s: f32,
    ramps: [Ramp; Shaping::AMOUNTS],
    amounts: Amounts,
    walk: Walk,
    drift: Drift,
    colour: Colour,
    /// Since the handover from the stand-in, and each track's level then.
    age_s: f32,
    handover_levels: [f32; TRACKS],
    /// Whether Drift has moved the partials in the image.
    is_panned: bool,
    /// The two octaves and the lost partials, and whether each sounded in the last chunk.
    banks: [(Oscillators, bool); 3],
}

impl TrackPlayer {
    pub fn new(chunk_rate_hz: f32) -> Self {
        Self {
            step_s: 1.0 / chunk_rate_hz,
            ramps: [Ramp::new(0.0, SMOOTHING_S, chunk_rate_hz); _],
            amounts: Amounts::default(),
            walk: Walk::new(0),
            drift: Drift::new(0),
            colour: Colour::new(),
            age_s: f32::MAX,
            handover_levels: [0.0; _],
            is_panned: false,
            banks: [TRACKS, TRACKS, MOST_LOST].map(|most| (Oscillators::new(most), false)),
        }
    }

    pub fn start(&mut self, tracks: &Tracks, shaping: &Shaping, seed: u64) {
        (self.ramps.iter_mut().zip(shaping.amounts())).for_each(|(ramp, amount)| ramp.jump(amount));
        (self.walk, self.drift) = (
            Walk::new(child_seed(seed, 3)),
            Drift::new(child_seed(seed, 4)),
        );
        if let Some(movement) = &tracks.movement {
            self.walk.start_at(movement, None);
        }
        self.colour.start(tracks.lost.sample_rate_hz as u32);
        (self.amounts, self.age_s, self.is_panned) = (Amounts::default(), f32::MAX, false);
        self.banks
            .iter_mut()
            .for_each(|(_, is_sounding)| *is_sounding = false);
    }

    /// Makes a player that has just started come round with a loop. Not for the audio thread.
    pub fn close(&mut self, tracks: &Tracks, shaping: &Shaping, cycle: Cycle) {
        if let Some(movement) = &tracks.movement {
            self.walk.close(movement, cycle, self.step_s);
        }
        self.drift.close(cycle, shaping.drift_time_s);
    }

    /// Carries on the Drift of a voice on the same note.
    pub fn follow(&mut self, old: &Self) {
        self.drift = old.drift.clone();
    }

    /// Makes the partials carry on from `frame` of the segment, at the levels and phases that they had there.
    pub fn take_over(&mut self, tracks: &Tracks, frame: f32, oscillators: &mut Oscillators) {
        let mut own = Row::STILL;
        if let Some(movement) = &tracks.movement {
            (self.walk).start_at(movement, Some(movement.segment_row + tracks.row_of(frame)));
            own = self.walk.row(movement);
        }
        (self.age_s, self.handover_levels) = (0.0, [0.0; _]);
        let (Some(played), life) = (tracks.played_at(frame), self.ramps[0].value()) else {
            return;
        };
        for (track, &partial) in tracks.followed.iter().enumerate() {
            let [left, right] =
                [0, 1].map(|side| played.levels[side][track] - life * own.levels[side][track]);
            self.handover_levels[track] = left
                .midpoint(right)
                .clamp(HANDOVER_NEPERS[0], HANDOVER_NEPERS[1]);
            oscillators.turn(partial, played.phases[track] - life * own.phases[track]);
        }
    }

    /// Moves on by a chunk of the output, at which the sound has made `fade` of its way to -60 dB.
    pub fn advance(&mut self, tracks: &Tracks, shaping: &Shaping, fade: f32) {
        (self.ramps.iter_mut().zip(shaping.amounts())).for_each(|(ramp, amount)| ramp.aim(amount));
        let [life, rest @ ..] = self.ramps.each_mut().map(Ramp::advance);
        self.age_s += self.step_s;
        let entry = smooth_step((self.age_s / ENTRY_S).min(1.0));
        let [vibrato, drift, restore, up, down] = rest.map(|amount| entry * amount);
        let [brightness, image @ ..] = self.drift.advance(self.step_s, shaping.drift_time_s);
        if let Some(movement) = &tracks.movement {
            self.walk.advance(movement, self.step_s);
        }
        self.amounts = Amounts {
            life,
            vibrato,
            drift,
            octaves: [up, down],
            blend: Blend {
                restore,
                brightness: drift * brightness,
                fade: entry * fade,
            },
            image,
        };
    }

    /// The factor on the speed, if the note was long enough to give its own vibrato.
    pub fn vibrato(&self, tracks: &Tracks) -> Option<f64> {
        let pitch = self.walk.pitch(tracks.movement.as_ref()?);
        Some(1.0 + f64::from(self.amounts.vibrato * pitch))
    }

    /// The factor that Restore, Drift and Fade have put on each band's power.
    pub fn band_powers(&self) -> [f32; BANDS] {
        self.colour.band_powers
    }

    /// Colours a chunk of `noise`, which holds the partials at the amplitude `motion`, and aims the
    /// `partials`, if there are any, at the end of that chunk.
    pub fn shape(
        &mut self,
        tracks: &Tracks,
        motion: f32,
        noise: Option<&mut [Chunk; STEREO]>,
        partials: Option<(&Tones, &mut Oscillators)>,
        is_stereo: bool,
    ) {
        vector::run_loops(
            #[inline(always)]
            || {
                let has_changed = self.colour.update(&tracks.timbres, self.amounts.blend);
                if let Some(noise) = noise {
                    self.colour.filter(&tracks.timbres, motion, noise);
                }
                if let Some((tones, oscillators)) = partials {
                    let row = self.row(tracks);
                    self.aim_partials(tracks, &row, (tones, oscillators), has_changed, is_stereo);
                    self.aim_banks(tracks, &row, tones.partials.len(), oscillators);
                }
            },
        );
    }

    /// Adds the octaves and the lost partials.
    pub fn add_banks(&mut self, tracks: &Tracks, widths: [f32; 2], output: &mut [Chunk]) {
        for ((bank, is_sounding), tones) in self.banks.iter_mut().zip(tracks.tones()) {
            if *is_sounding {
                bank.add(tones, |_| [1.0; 2], widths, output);
            }
        }
    }

    /// The tracks' levels as amplitude ratios, and their phases, at the present depth of Life.
    #[inline(always)]
    fn row(&self, tracks: &Tracks) -> Row {
        let (life, mut row) = (self.amounts.life, Row::STILL);
        if let Some(movement) = tracks.movement.as_ref().filter(|_| life > 0.0) {
            row = self.walk.row(movement);
            // At any depth, each partial keeps its mean power.
            let makeup = life * (1.0 - life) / 2.0;
            let levels = row
                .levels
                .as_flattened_mut()
                .iter_mut()
                .zip(movement.excess.as_flattened());
            levels.for_each(|(level, excess)| *level = life * *level + makeup * excess);
            row.phases.iter_mut().for_each(|phase| *phase *= life);
        }
        let unsettled = 1.0 - smooth_step((self.age_s / SETTLING_S).min(1.0));
        for levels in &mut row.levels {
            (levels.iter_mut().zip(&self.handover_levels))
                .for_each(|(level, start)| *level = exp(*level + unsettled * start));
        }
        row
    }

    #[inline(always)]
    fn aim_partials(
        &mut self,
        tracks: &Tracks,
        row: &Row,
        (tones, oscillators): (&Tones, &mut Oscillators),
        has_changed: bool,
        is_stereo: bool,
    ) {
        let Amounts { drift, image, .. } = self.amounts;
        let is_panned = drift > 0.0 && is_stereo;
        if std::mem::replace(&mut self.is_panned, is_panned) || is_panned || has_changed {
            for (band, partials) in tracks.timbres.in_band[0].iter().enumerate() {
                let (cos, sin) = cos_sin(RADIANS_PER_BAND * band as f32);
                let radians = SIDE_RADIANS
                    * smooth_step((2.0 * drift).min(1.0))
                    * (image[0] * cos + image[1] * sin);
                let (re, im) = cos_sin(radians);
                let turn = Complex32::new(re, im);
                for partial in partials.clone() {
                    let phasors = match is_panned {
                        true => panned(tones.partials[partial].phasors, SIDE_SHARE * drift, turn),
                        false => tones.partials[partial].phasors,
                    };
                    oscillators
                        .set_steady(partial, phasors.map(|z| z * self.colour.gains[partial]));
                }
            }
        }
        let turns = turns(row, 1.0);
        for (track, &partial) in tracks.followed.iter().enumerate() {
            oscillators.modulate(
                partial,
                from_fn(|side| turns[track] * row.levels[side][track]),
            );
        }
    }

    #[inline(always)]
    fn aim_banks(&mut self, tracks: &Tracks, row: &Row, first_lost: usize, main: &Oscillators) {
        /// The lost partials are faint until Restore or Drift raises them, and come in over this much of either.
        const LOST_ENTRY: f32 = 0.1;
        let Amounts {
            octaves: [up, down],
            drift,
            blend,
            ..
        } = self.amounts;
        let levels = [up, down, ((blend.restore + drift) / LOST_ENTRY).min(1.0)];
        for (index, ((bank, is_sounding), tones)) in
            self.banks.iter_mut().zip(tracks.tones()).enumerate()
        {
            let (level, was_sounding) = (levels[index], *is_sounding);
            // One chunk more takes the bank down to silence.
            *is_sounding = level > 0.0 || was_sounding && !bank.is_silent();
            if !*is_sounding {
                continue;
            }
            if !was_sounding {
                bank.start(0);
            }
            bank.advance(tones);
            if !was_sounding {
                bank.enter(
                    main,
                    tracks
                        .octaves
                        .get(index)
                        .map_or(&[], |octave| &octave.unisons),
                );
            }
            let turns = RATIOS.get(index).map(|&ratio| turns(row, ratio));
            for (at, partial) in tones.partials.iter().enumerate() {
                let factors: Phasors = match &turns {
                    Some(turns) => from_fn(|side| {
                        turns[at] * row.levels[side][at] * self.colour.gains[tracks.followed[at]]
                    }),
                    None => [self.colour.gains[first_lost + at].into(); STEREO],
                };
                bank.set_steady(
                    at,
                    from_fn(|side| partial.phasors[side] * factors[side] * level),
                );
            }
        }
    }
}

/// The tracks' phases, for partials at `ratio` times their frequency.
#[inline(always)]
fn turns(row: &Row, ratio: f32) -> [Complex32; TRACKS] {
    let mut turns = [Complex32::ONE; TRACKS];
    for (turn, phase) in turns.iter_mut().zip(&row.phases) {
        (turn.re, turn.im) = cos_sin(ratio * phase);
    }
    turns
}

/// With a side signal that is `share` of the middle larger, and turned. Turning it moves the partial
/// between the sides, and changes neither its power nor its mono sum.
#[inline(always)]
fn panned([left, right]: Phasors, share: f32, turn: Complex32) -> Phasors {
    let (middle, side) = ((left + right) * 0.5, (left - right) * 0.5);
    let (middle_power, side_power) = (middle.norm_sqr(), side.norm_sqr());
    // A partial with no side signal gets one a quarter cycle from its middle, which keeps it centred.
    let side = if side_power > 1e-5 * middle_power {
        side
    } else {
        Complex32::I * middle
    };
    let wanted = side_power + share * share * middle_power;
    let side = side * turn * (wanted / side.norm_sqr().max(f32::MIN_POSITIVE)).sqrt();
    // The power would rise and the mono sum stay. They share the difference, half a decibel at most.
    let makeup = 1.0 - share * share / 4.5;
    [(middle + side) * makeup, (middle - side) * makeup]
}
