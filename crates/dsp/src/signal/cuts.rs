//! Low Cut and High Cut, on a pair of channels.

use crate::signal::filter::{BUTTERWORTH_Q, Split, Svf, Tuning};
use crate::signal::ramp::Ramp;

/// At this frequency the low cut is out of the path.
pub const LOW_CUT_OFF_HZ: f32 = 10.0;
/// At this frequency the high cut is out of the path.
pub const HIGH_CUT_OFF_HZ: f32 = 20_000.0;
const SMOOTHING_S: f32 = 0.02;

/// Both filters, of 12 dB per octave. One that is off costs nothing.
pub struct Cuts {
    low: Cut,
    high: Cut,
}

impl Cuts {
    /// Both are off.
    pub fn new(sample_rate_hz: f32) -> Self {
        let [low, high] = [(); 2].map(|()| Cut::new(sample_rate_hz));
        Self { low, high }
    }

    /// Follows the two cutoffs, with [`Ramp::aim`] or [`Ramp::jump`].
    pub fn set_cutoffs(&mut self, [low_hz, high_hz]: [f32; 2], approach: fn(&mut Ramp, f32)) {
        self.low
            .set_cutoff(low_hz, low_hz > LOW_CUT_OFF_HZ, approach);
        self.high
            .set_cutoff(high_hz, high_hz < HIGH_CUT_OFF_HZ, approach);
    }

    /// Once a chunk: lets the filters' tails end in true silence.
    pub fn flush(&mut self) {
        (self.low.states.iter_mut().chain(&mut self.high.states)).for_each(Svf::flush);
    }

    /// How long they may ring: at 10 Hz, a fall of 120 dB takes 0.31 s.
    pub fn tail_frames(&self) -> usize {
        let is_on = self.low.depth.value() + self.high.depth.value() > 0.0;
        usize::from(is_on) * (0.35 * self.low.sample_rate_hz) as usize
    }

    pub fn clear(&mut self) {
        (self.low.states, self.high.states) = Default::default();
    }

    pub fn process(&mut self, [left, right]: [&mut [f32]; 2]) {
        self.low.process([left, right], |split| split.high);
        self.high.process([left, right], |split| split.low);
    }
}

/// A filter that glides, and fades out of the path at the end of its range.
struct Cut {
    sample_rate_hz: f32,
    octaves: Ramp,
    depth: Ramp,
    tuning: Tuning,
    states: [Svf; 2],
}

impl Cut {
    fn new(sample_rate_hz: f32) -> Self {
        let ramp = Ramp::new(0.0, SMOOTHING_S, sample_rate_hz);
        let tuning = Tuning::new(1.0, BUTTERWORTH_Q, sample_rate_hz);
        Self {
            sample_rate_hz,
            octaves: ramp,
            depth: ramp,
            tuning,
            states: [Svf::default(); 2],
        }
    }

    fn set_cutoff(&mut self, cutoff_hz: f32, is_on: bool, approach: fn(&mut Ramp, f32)) {
        approach(&mut self.octaves, cutoff_hz.log2());
        approach(&mut self.depth, f32::from(is_on));
        self.retune();
    }

    fn retune(&mut self) {
        self.tuning = Tuning::new(
            self.octaves.value().exp2(),
            BUTTERWORTH_Q,
            self.sample_rate_hz,
        );
    }

    fn process(&mut self, [left, right]: [&mut [f32]; 2], pick: impl Fn(Split) -> f32) {
        for frame in left.iter_mut().zip(right) {
            if !self.octaves.is_settled() {
                self.octaves.advance();
                self.retune();
            }
            let depth = self.depth.advance();
            if depth == 0.0 {
                self.states = [Svf::default(); 2];
                if self.depth.is_settled() && self.octaves.is_settled() {
                    return;
                }
                continue;
            }
            for (sample, state) in <[_; 2]>::from(frame).into_iter().zip(&mut self.states) {
                *sample += depth * (pick(state.split(&self.tuning, *sample)) - *sample);
            }
        }
    }
}
