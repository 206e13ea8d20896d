//! Plays a prerendered loop: round and round, or woven so that it never repeats.

use std::f32::consts::{FRAC_1_SQRT_2, FRAC_PI_2, PI};

use crate::signal::buffer::add_ramped;
use crate::signal::random::Random;
use crate::{CHUNK, Chunk};

/// With four sine windows a quarter apart, the powers always sum to the same.
const STRANDS: usize = 4;
/// A strand lasts this fraction of the loop.
const STRAND_DIVISOR: usize = 2;
/// The weave takes over during this last fraction of the first pass.
const TAKEOVER_DIVISOR: usize = 8;
/// Readers keep this fraction of the loop apart.
const CLEARANCE_DIVISOR: usize = 16;

/// One place that the loop is read from, and its gain at the two ends of the chunk.
#[derive(Clone, Copy, Default)]
struct Reader {
    offset: usize,
    gains: [f32; 2],
}

/// Where one voice is in a loop. All lengths are in chunks.
pub(crate) struct Looper {
    random: Random,
    length: usize,
    chunks_played: u64,
    /// Counts up while the weave takes over.
    chunks_woven: usize,
    straight: Reader,
    /// Overlapping windows on random parts of the loop. No two moments mix the same parts.
    strands: [Reader; STRANDS],
}

impl Looper {
    pub fn new(seed: u64, length: usize) -> Self {
        let mut random = Random::new(seed);
        let start = random.index(length);
        let reader = |place: usize, gain| Reader {
            offset: (start + place * length / (STRANDS + 1)) % length,
            gains: [gain; 2],
        };
        let (straight, strands) = (
            reader(0, 1.0),
            std::array::from_fn(|index| reader(index + 1, 0.0)),
        );
        Self {
            random,
            length,
            chunks_woven: 0,
            chunks_played: 0,
            straight,
            strands,
        }
    }

    /// Moves on to the next chunk. A weave that has begun goes on, whatever `weaves` says.
    pub fn advance(&mut self, weaves: bool) {
        self.chunks_played += 1;
        let takeover = (self.length / TAKEOVER_DIVISOR).max(1);
        let has_come_round = self.chunks_played > (self.length - takeover) as u64;
        if self.chunks_woven == 0 && !(weaves && has_come_round) {
            return;
        }
        self.chunks_woven = takeover.min(self.chunks_woven + 1);
        let woven = self.chunks_woven as f32 / takeover as f32;
        let (woven, straight) = if woven < 1.0 {
            (FRAC_PI_2 * woven).sin_cos()
        } else {
            (1.0, 0.0)
        };
        self.straight.gains = [self.straight.gains[1], straight];
        let stagger = (self.length / STRAND_DIVISOR / STRANDS).max(1);
        let span = stagger * STRANDS;
        for index in 0..STRANDS {
            let age = (self.chunks_played + (index * stagger) as u64) % span as u64;
            if age == 1 {
                self.strands[index].offset = self.clear_offset();
            }
            let window = FRAC_1_SQRT_2 * (PI * age as f32 / span as f32).sin();
            let strand = &mut self.strands[index];
            strand.gains = [strand.gains[1], woven * window];
        }
    }

    /// The present chunk of `noise`.
    pub fn forwards(&self, noise: &[Chunk]) -> Chunk {
        self.mix(|at| noise[at])
    }

    /// The present chunk of `noise` run backwards: the same spectrum, yet unrelated at every lag.
    pub fn backwards(&self, noise: &[Chunk]) -> Chunk {
        self.mix(|at| {
            let mut chunk = noise[self.length - 1 - at];
            chunk.reverse();
            chunk
        })
    }

    /// A random place well away from every other reader. Two that are close would comb.
    fn clear_offset(&mut self) -> usize {
        let (start, gap) = (
            self.random.index(self.length),
            self.length / CLEARANCE_DIVISOR,
        );
        let is_clear = |offset: &usize| {
            let distances = self.readers().map(|reader| reader.offset.abs_diff(*offset));
            distances
                .map(|distance| distance.min(self.length - distance))
                .all(|distance| distance >= gap)
        };
        (0..CLEARANCE_DIVISOR)
            .map(|step| (start + step * gap) % self.length)
            .find(is_clear)
            .unwrap_or(start)
    }

    fn readers(&self) -> impl Iterator<Item = &Reader> {
        std::iter::once(&self.straight).chain(&self.strands)
    }

    fn mix(&self, read: impl Fn(usize) -> Chunk) -> Chunk {
        let mut output = [0.0; CHUNK];
        for reader in self.readers() {
            if reader.gains != [0.0; 2] {
                let at = (self.chunks_played + reader.offset as u64) % self.length as u64;
                add_ramped(&mut output, &read(at as usize), reader.gains);
            }
        }
        output
    }
}
