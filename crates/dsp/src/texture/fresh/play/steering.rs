//! What the controls ask of a texture.

use crate::texture::fresh::equaliser::BANDS;
use crate::texture::fresh::layers::{Bed, Event, Moment};
use crate::texture::strays::Strays;

/// At full Intensity either way: how far the swell goes towards the source's extreme, how much of its
/// own movement it loses, and what is added from the lowest band to the highest, so that an even
/// source can be steered too.
const REACH: f32 = 1.1;
const FLATTENING: f32 = 0.5;
const BEYOND_DB: [f32; 2] = [1.5, 4.5];
/// And for events: the factor on the rate of the slightest and of the most striking, and their gain.
const RATES: [f32; 2] = [2.0, 4.0];
const EVENT_GAIN_DB: f32 = 3.0;
/// A rare stray comes this share as often as one that is kept.
const RARE_SHARE: f32 = 0.6;

/// A part of a fresh texture. The two sum to the whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stem {
    /// All that goes on and on.
    Bed,
    /// The sounds that stand out from it.
    Events,
}

#[derive(Clone, Copy, Debug)]
pub struct Steering {
    /// From 0 for the source as it is to 1.
    pub fresh: f32,
    /// From -1 to 1.
    pub intensity: f32,
    /// 1 for as many as the source has.
    pub events: f32,
    pub variety: f32,
    pub strays: Strays,
}

impl Steering {
    /// Whether more is asked than the recording in a new order.
    pub fn needs_layers(&self) -> bool {
        (self.fresh, self.intensity, self.events) != (0.0, 0.0, 1.0)
    }

    /// `moment`, moved towards the calmest or the busiest.
    pub fn moment(&self, bed: &Bed, mut moment: Moment) -> Moment {
        let (extreme, amount) = (
            &bed.extremes[usize::from(self.intensity > 0.0)],
            self.intensity.abs(),
        );
        let owns = moment.swell_db.iter_mut().chain(&mut moment.roughness_db);
        for (own, extreme) in owns.zip(extreme.swell_db.iter().chain(&extreme.roughness_db)) {
            *own += amount * (REACH * extreme - FLATTENING * *own);
        }
        for (band, db) in moment.swell_db.iter_mut().enumerate() {
            *db += self.intensity
                * (BEYOND_DB[0] + (BEYOND_DB[1] - BEYOND_DB[0]) * band as f32 / BANDS as f32);
        }
        moment
    }

    /// How many times `event` comes for each time in the source. Intensity leaves a beat as it is.
    pub fn rate(&self, event: &Event) -> f32 {
        let habits = &event.habits;
        let busyness = match habits.is_steady {
            true => 1.0,
            false => (RATES[0] + (RATES[1] - RATES[0]) * habits.rank).powf(self.intensity),
        };
        let welcome = match (habits.is_stray, self.strays) {
            (true, Strays::Drop) => 0.0,
            (true, Strays::Rare) => RARE_SHARE * habits.chance,
            _ => 1.0 + self.fresh * (habits.chance - 1.0),
        };
        self.events * busyness * welcome
    }

    pub fn event_gain_db(&self) -> f32 {
        EVENT_GAIN_DB * self.intensity
    }
}
