//! One channel's filter, ready to run.

use pulp::{Simd, WithSimd};

use super::bells::{Bank, Bell, Ringing};
use super::design::{Design, MOST_PULSES};
use super::shelf::Shelf;
use crate::signal::line::{self, Line};
use crate::signal::taps::Tap;
use crate::signal::vector;
use crate::variation::Recipe;
use crate::{CHUNK, Chunk};

/// A smaller state is zeroed, which keeps denormals out.
const SMALLEST_STATE: f32 = 1e-20;

/// A filter's coefficients. The default passes its input unchanged.
#[derive(Clone, Copy)]
pub(crate) struct Kernel {
    shelf: Shelf,
    taps: [Tap; MOST_PULSES],
    tap_count: usize,
    /// The longest delay among the taps.
    reach: usize,
    bank: Option<Bank>,
}

/// What a [`Kernel`] remembers of one channel.
///
/// A chunk can be rendered again and again as more of it arrives, since only
/// [`Memory::advance`] moves on. That gives the same samples at any block size, with no latency.
pub(crate) struct Memory {
    shelved: Line,
    /// Before and after the present chunk.
    shelf: [f32; 2],
    /// The same, if the kernel has a bank.
    ringing: Option<[Ringing; 2]>,
}

impl Default for Kernel {
    fn default() -> Self {
        Self {
            shelf: Shelf::default(),
            taps: [Tap::default(); MOST_PULSES],
            tap_count: 0,
            reach: 0,
            bank: None,
        }
    }
}

impl Kernel {
    pub fn new(design: &Design) -> Self {
        let mut kernel = Self::equaliser(design.bells());
        kernel.shelf = design.shelf;
        kernel.tap_count = design.pulses().len();
        for (tap, pulse) in kernel.taps.iter_mut().zip(design.pulses()) {
            *tap = line::tap(pulse.delay as usize, pulse.weight);
            kernel.reach = kernel.reach.max(pulse.delay as usize);
        }
        kernel
    }

    /// Nothing but bells.
    pub fn equaliser(bells: impl Iterator<Item = (Bell, f32)>) -> Self {
        Self {
            bank: Bank::new(bells),
            ..Self::default()
        }
    }

    pub fn reach(&self) -> usize {
        self.reach
    }

    pub fn has_bells(&self) -> bool {
        self.bank.is_some()
    }

    /// Filters the present chunk in place. `memory` must have been restarted for this kernel.
    pub fn render(&self, memory: &mut Memory, samples: &mut Chunk) {
        vector::run(Render {
            kernel: self,
            memory,
            samples,
        });
    }

    /// Filters `input` from silence, and then silence, for at least `frames`. Hands `each` every
    /// chunk as it went in and as it came out.
    pub fn run(
        &self,
        memory: &mut Memory,
        input: &[f32],
        frames: usize,
        mut each: impl FnMut(&Chunk, &Chunk),
    ) {
        memory.restart(self);
        let (whole, rest) = input.as_chunks();
        let mut last = [0.0; CHUNK];
        last[..rest.len()].copy_from_slice(rest);
        let chunks = whole
            .iter()
            .chain([&last])
            .chain(std::iter::repeat(&[0.0; CHUNK]));
        for chunk in chunks.take(frames.div_ceil(CHUNK)) {
            let mut samples = *chunk;
            self.render(memory, &mut samples);
            memory.advance();
            each(chunk, &samples);
        }
    }
}

impl Memory {
    /// With room for any recipe.
    pub fn new(sample_rate_hz: f32) -> Self {
        let reach = Design::longest_delay(*Recipe::LENGTH_MS.end(), sample_rate_hz);
        Self {
            shelved: Line::straight(reach),
            shelf: [0.0; 2],
            ringing: None,
        }
    }

    pub fn restart(&mut self, kernel: &Kernel) {
        self.shelved.restart(kernel.reach);
        self.shelf = [0.0; 2];
        self.ringing = kernel.bank.is_some().then(Default::default);
    }

    /// Moves on from the chunk that was last rendered.
    pub fn advance(&mut self) {
        let flushed = |state: f32| {
            if state.abs() < SMALLEST_STATE {
                0.0
            } else {
                state
            }
        };
        self.shelved.advance();
        self.shelf[0] = flushed(self.shelf[1]);
        if let Some([before, after]) = &mut self.ringing {
            *before = *after;
            before.values().for_each(|state| *state = flushed(*state));
        }
    }
}

struct Render<'a> {
    kernel: &'a Kernel,
    memory: &'a mut Memory,
    samples: &'a mut Chunk,
}

impl WithSimd for Render<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self {
            kernel,
            memory,
            samples,
        } = self;
        if kernel.tap_count > 0 {
            let shelved = memory.shelved.present_mut();
            memory.shelf[1] = kernel.shelf.render(simd, memory.shelf[0], samples, shelved);
            (memory.shelved).sum(&kernel.taps[..kernel.tap_count], samples);
        }
        if let (Some(bank), Some([before, after])) = (&kernel.bank, &mut memory.ringing) {
            *after = bank.render(simd, *before, samples);
        }
    }
}
