//! Holds one hit's energy to what came in.
//!
//! The gain answers to the hit so far, not to the level of the moment. It moves quickly while
//! little is known and ever more slowly after that, so the tail does not pump.

use std::array;

use super::curve::Curve;
use crate::variation::SIDES;

use crate::{CHUNK, Chunk};

/// A filter that all but cancels a hit's main partial is raised by no more than 6 dB, which would
/// only bring up the rest. The dry sound makes up what is then missing.
const GAIN_LIMITS: (f32, f32) = (1.0 / 16.0, 2.0);
/// How long a filter's effect on the energy is remembered.
const MEMORY: Slowing = Slowing {
    first_s: 0.015,
    share_of_age: 0.4,
    last_s: 0.3,
};
/// How quickly the gain follows that.
const GLIDE: Slowing = Slowing {
    first_s: 0.002,
    share_of_age: 0.06,
    last_s: 0.05,
};
/// How long a surplus or shortfall in what went out is still made good, and by how much at most.
const BALANCE_MEMORY_S: f32 = 0.3;
const CORRECTION_LIMITS: (f32, f32) = (0.4, 1.5);
/// Each time that this fits into a filter's reach, its trial on the attack counts once more.
const TRUSTED_REACH_S: f32 = 0.01;
/// Less energy than this says nothing about a filter.
const LEAST_ENERGY: f32 = 1e-18;
/// With less of the dry sound than this, its polarity is free to change.
const FAINT_DRY_GAIN: f32 = 0.01;

/// A time constant that grows with the age of the hit.
struct Slowing {
    first_s: f32,
    share_of_age: f32,
    last_s: f32,
}

impl Slowing {
    fn time_s(&self, age_s: f32) -> f32 {
        (self.share_of_age * age_s).clamp(self.first_s, self.last_s)
    }
}

/// Sums of products of what went into a filter and what came out.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Energies {
    pub input: f32,
    pub output: f32,
    cross: f32,
}

impl Energies {
    /// Three inner products in one pass.
    #[inline(always)]
    pub fn count(&mut self, input: &Chunk, output: &Chunk) {
        const LANES: usize = 8;
        let mut sums = [[0.0; LANES]; 3];
        for (input, output) in input
            .as_chunks::<LANES>()
            .0
            .iter()
            .zip(output.as_chunks::<LANES>().0)
        {
            for lane in 0..LANES {
                sums[0][lane] += input[lane] * input[lane];
                sums[1][lane] += output[lane] * output[lane];
                sums[2][lane] += input[lane] * output[lane];
            }
        }
        self.input += sums[0].iter().sum::<f32>();
        self.output += sums[1].iter().sum::<f32>();
        self.cross += sums[2].iter().sum::<f32>();
    }

    fn plus(self, share: f32, other: Self) -> Self {
        Self {
            input: self.input + share * other.input,
            output: self.output + share * other.output,
            cross: self.cross + share * other.cross,
        }
    }

    /// The energy of a mix.
    fn of(&self, mix: Mix) -> f32 {
        let (filtered, dry) = mix.last();
        filtered * filtered * self.output
            + 2.0 * filtered * dry * self.cross
            + dry * dry * self.input
    }
}

/// The gains of a filter's output and of its input.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Mix {
    pub filtered: Curve,
    pub dry: Curve,
}

impl Mix {
    pub const UNTOUCHED: Self = Self::flat((1.0, 0.0));

    const fn flat((filtered, dry): (f32, f32)) -> Self {
        Self {
            filtered: Curve::flat(filtered),
            dry: Curve::flat(dry),
        }
    }

    fn last(&self) -> (f32, f32) {
        (self.filtered.last(), self.dry.last())
    }

    fn glide(&mut self, share: f32, wanted: (f32, f32)) {
        let (filtered, dry) = self.last();
        let dry = dry + share * (wanted.1 - dry);
        self.filtered.push(filtered + share * (wanted.0 - filtered));
        self.dry
            .push(if dry * dry < LEAST_ENERGY { 0.0 } else { dry });
    }
}

#[derive(Clone, Copy, Debug)]
struct Side {
    known: Energies,
    /// The energy that came in, and that went out after levelling.
    balance: (f32, f32),
    mix: Mix,
}

impl Side {
    /// The filtered and the dry gain. `correction` scales the output, to settle the balance.
    fn wanted_mix(&self, known: Energies, correction: f32) -> (f32, f32) {
        if known.input < LEAST_ENERGY {
            return self.mix.last();
        }
        let (wanted, output) = (
            correction * correction * known.input,
            known.output.max(LEAST_ENERGY),
        );
        let filtered = (wanted / output).sqrt().max(GAIN_LIMITS.0);
        if filtered <= GAIN_LIMITS.1 {
            return (filtered, 0.0);
        }
        // Of the two dry gains that give the wanted energy, keep to the sign that is in use.
        let (filtered, present) = (GAIN_LIMITS.1, self.mix.dry.last());
        let overlap = filtered * known.cross / known.input;
        let missing = ((wanted - filtered * filtered * output) / known.input).max(0.0);
        let sign = if present.abs() > FAINT_DRY_GAIN {
            present
        } else {
            overlap
        };
        let dry = (overlap * overlap + missing).sqrt().copysign(sign) - overlap;
        (filtered, dry)
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Leveller {
    chunk_s: f32,
    age_s: f32,
    /// How much each side counts the other's energy. At 1 they have one gain, and the image holds.
    link: f32,
    sides: [Side; SIDES],
}

impl Leveller {
    /// Starts at the gain that would be right for `guess`.
    pub fn new(guess: [Energies; SIDES], width: f32, sample_rate_hz: f32) -> Self {
        let side = Side {
            known: Energies::default(),
            balance: (0.0, 0.0),
            mix: Mix::UNTOUCHED,
        };
        let mut leveller = Self {
            chunk_s: CHUNK as f32 / sample_rate_hz,
            age_s: 0.0,
            link: 1.0 - width,
            sides: [side; SIDES],
        };
        let guess = leveller.linked(guess);
        for (side, guess) in leveller.sides.iter_mut().zip(guess) {
            side.mix = Mix::flat(side.wanted_mix(guess, 1.0));
        }
        leveller
    }

    pub fn mix(&self, side: usize) -> Mix {
        self.sides[side].mix
    }

    /// Takes in what the filter does to the hit's attack, which counts as levelled already. Until
    /// its echoes are out, a filter seems quieter than it is, so a longer one trusts this for longer.
    pub fn foresee(&mut self, attack: [Energies; SIDES], reach_s: f32) {
        let weigh = |attack: Energies| attack.plus(reach_s / TRUSTED_REACH_S, attack);
        let attack = self.linked(attack).map(weigh);
        for (side, attack) in self.sides.iter_mut().zip(attack) {
            (side.known, side.balance) = (attack, (attack.input, attack.input));
        }
    }

    /// Takes in a chunk, and moves a step towards the gain that is now wanted.
    pub fn follow(&mut self, heard: [Energies; SIDES]) {
        self.age_s += self.chunk_s;
        let kept = |time_s: f32| time_s / (time_s + self.chunk_s);
        let (memory, balance_memory) = (kept(MEMORY.time_s(self.age_s)), kept(BALANCE_MEMORY_S));
        let (glide, heard) = (1.0 - kept(GLIDE.time_s(self.age_s)), self.linked(heard));
        for (side, heard) in self.sides.iter_mut().zip(heard) {
            side.known = heard.plus(memory, side.known);
            side.balance.0 = balance_memory * side.balance.0 + heard.input;
            side.balance.1 = balance_memory * side.balance.1 + heard.of(side.mix);
            if side.known.input < LEAST_ENERGY {
                (side.known, side.balance) = (Energies::default(), (0.0, 0.0));
            }
            // A surplus is answered twice as hard as a shortfall: it is what clips.
            let owed = side.balance.0 / side.balance.1.max(LEAST_ENERGY);
            let correction = (owed * owed.min(1.0)).clamp(CORRECTION_LIMITS.0, CORRECTION_LIMITS.1);
            let wanted = side.wanted_mix(side.known, correction);
            side.mix.glide(glide, wanted);
        }
    }

    /// Moves through `chunks` of silence, once the gain has settled.
    pub fn skip(&mut self, chunks: f32) {
        self.age_s += chunks * self.chunk_s;
        let kept = |time_s: f32| (time_s / (time_s + self.chunk_s)).powf(chunks);
        let (memory, balance_memory) = (kept(MEMORY.time_s(self.age_s)), kept(BALANCE_MEMORY_S));
        for side in &mut self.sides {
            side.known = Energies::default().plus(memory, side.known);
            side.balance = (
                balance_memory * side.balance.0,
                balance_memory * side.balance.1,
            );
        }
    }

    /// Moves to the next chunk at the same gain.
    pub fn hold(&mut self) {
        self.sides
            .iter_mut()
            .for_each(|side| side.mix.glide(0.0, (0.0, 0.0)));
    }

    fn linked(&self, energies: [Energies; SIDES]) -> [Energies; SIDES] {
        array::from_fn(|side| energies[side].plus(self.link, energies[1 - side]))
    }
}
