//! Rooms described by a few numbers, and the impulse responses that they stand for.

use super::response::{Origin, Response};
use crate::room::bands::{BANDS, Lanes, centre_hz, edges_hz};
use crate::room::dimensions::frames;
use crate::room::tail::colour;
use crate::signal::level::{db_to_gain, peak};
use crate::signal::random::{Random, child_seed};
use crate::{Audio, CHUNK};

const SAMPLE_RATE_HZ: u32 = 48_000;
/// The frequencies at which a design gives its decay times.
const ANCHORS_HZ: [f32; 4] = [125.0, 1_000.0, 4_000.0, 12_000.0];
/// A response lasts until its slowest band has fallen this far.
const DEPTH_DB: f32 = 75.0;
/// Every room's spectrum falls by 6 dB an octave below this.
const RUMBLE_HZ: f32 = 70.0;
/// Reflections per second at the first one, and once they have merged.
const FIRST_DENSITY_HZ: f32 = 250.0;
const MERGED_DENSITY_HZ: f32 = 12_000.0;

/// A room made from numbers alone. Stored projects rely on these sounding as they do.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Design {
    /// What the room is called.
    pub name: &'static str,
    /// Reverberation times at [`ANCHORS_HZ`].
    decay_s: [f32; 4],
    /// When the first reflection arrives, and when reflections have merged.
    first_reflection_s: f32,
    mixing_s: f32,
    /// The spectrum falls by 6 dB an octave above this.
    brightness_hz: f32,
    /// A neighbouring space: its level, and how many times longer it rings.
    coupled: Option<(f32, f32)>,
}

const fn design(name: &'static str, decay_s: [f32; 4], times_s: [f32; 2], hz: f32) -> Design {
    Design {
        name,
        decay_s,
        first_reflection_s: times_s[0],
        mixing_s: times_s[1],
        brightness_hz: hz,
        coupled: None,
    }
}

impl Design {
    /// The factory rooms. The first is the default.
    #[rustfmt::skip]
    pub const FACTORY: [Self; 8] = [
        design("Concert Hall", [2.4,  2.0,  1.6,  0.8],  [0.019, 0.11],   6_500.0),
        design("Vocal Booth",  [0.26, 0.22, 0.2,  0.14], [0.005, 0.015],  9_000.0),
        design("Drum Room",    [0.6,  0.65, 0.55, 0.35], [0.006, 0.035],  9_500.0),
        design("Chamber",      [1.2,  1.3,  1.05, 0.55], [0.009, 0.045],  7_500.0),
        design("Plate",        [2.0,  2.5,  2.1,  1.2],  [0.005, 0.007], 13_000.0),
        design("Side Chapel",  [1.3,  1.2,  0.9,  0.45], [0.012, 0.07],   6_000.0).beside(-17.0, 3.0),
        design("Stone Church", [3.9,  3.6,  2.3,  0.95], [0.024, 0.14],   5_500.0),
        design("Cathedral",    [8.5,  7.0,  3.6,  1.2],  [0.035, 0.2],    4_500.0),
    ];

    const fn beside(self, level_db: f32, times_longer: f32) -> Self {
        let coupled = Some((level_db, times_longer));
        Self { coupled, ..self }
    }

    /// The factory room called `name`, in any case.
    pub fn named(name: &str) -> Option<Self> {
        (Self::FACTORY.into_iter()).find(|design| design.name.eq_ignore_ascii_case(name))
    }

    /// The room, ready for fitting.
    pub fn room(&self) -> Response {
        let mut room = Response::new(&self.response()).expect("a design is not silent");
        room.origin = Origin::Factory;
        room
    }

    /// A stereo impulse response at 48 kHz, the same every time.
    pub fn response(&self) -> Audio {
        let seed = (self.name.bytes()).fold(0, |seed, byte| child_seed(seed, byte.into()));
        let channel = |side| self.channel(&mut Random::new(child_seed(seed, side)));
        Audio::new(vec![channel(0), channel(1)], SAMPLE_RATE_HZ)
    }

    fn channel(&self, random: &mut Random) -> Vec<f32> {
        /// Reflections peak at this share of the direct sound.
        const REFLECTION_PEAK: f32 = 0.25;
        let longest_s = self.decay_s.into_iter().fold(0.0, f32::max);
        let length_s = longest_s * self.coupled.map_or(1.0, |(_, times)| times) * DEPTH_DB / 60.0;
        let (mut bands, mut samples) = (
            colour::bands([edges_hz(0)[1]; 2], SAMPLE_RATE_HZ),
            Vec::new(),
        );
        while samples.len() < frames(length_s, SAMPLE_RATE_HZ) {
            let time_s = samples.len() as f32 / SAMPLE_RATE_HZ as f32;
            let gains: [f32; BANDS] = std::array::from_fn(|b| self.gain(centre_hz(b), time_s));
            let input: [Lanes; CHUNK] = std::array::from_fn(|_| {
                let reflection = self.reflection(time_s, random);
                Lanes(gains.map(|gain| gain * reflection))
            });
            samples.extend(bands.merge(pulp::Scalar::new(), &input));
        }
        let scale = REFLECTION_PEAK / peak(&samples);
        samples.iter_mut().for_each(|x| *x *= scale);
        samples[0] = 1.0;
        samples
    }

    /// One sample of noise with unit power, whose pulses crowd together as a room's echoes do.
    fn reflection(&self, time_s: f32, random: &mut Random) -> f32 {
        let progress =
            (time_s - self.first_reflection_s) / (self.mixing_s - self.first_reflection_s);
        let density_hz = FIRST_DENSITY_HZ + MERGED_DENSITY_HZ * progress.powi(2);
        let chance = (density_hz / SAMPLE_RATE_HZ as f32).min(1.0);
        if progress < 0.0 || random.unit() >= chance {
            return 0.0;
        }
        random.sign() / chance.sqrt()
    }

    fn gain(&self, frequency_hz: f32, time_s: f32) -> f32 {
        let above =
            ANCHORS_HZ[1..ANCHORS_HZ.len() - 1].partition_point(|&hz| hz < frequency_hz) + 1;
        let (low_hz, high_hz) = (ANCHORS_HZ[above - 1], ANCHORS_HZ[above]);
        let share = ((frequency_hz / low_hz).ln() / (high_hz / low_hz).ln()).max(0.0);
        let (low_s, high_s) = (self.decay_s[above - 1], self.decay_s[above]);
        let fall_db = -60.0 * time_s / (low_s * (high_s / low_s).powf(share));
        let coupled = (self.coupled).map_or(0.0, |(db, times)| db_to_gain(db + fall_db / times));
        let tone = (frequency_hz / self.brightness_hz).hypot(RUMBLE_HZ / frequency_hz);
        db_to_gain(fall_db).hypot(coupled) / tone.hypot(1.0)
    }
}
