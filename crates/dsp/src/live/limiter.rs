//! Keeps the frozen sound from taking the output past full scale, with no latency.

/// Peaks above this are rounded off towards the ceiling.
const KNEE: f32 = 0.85;
const CEILING: f32 = 0.99;
/// Longer than a cycle of the lowest note, so that only a note's first peak is reshaped.
const HOLD_S: f32 = 0.05;
/// The time that the gain would take to rise from 0 to 1.
const RELEASE_S: f32 = 0.5;

pub(super) struct Limiter {
    gain: f32,
    hold_frames: u32,
    frames_held: u32,
    release_step: f32,
}

impl Limiter {
    pub fn new(sample_rate_hz: f32) -> Self {
        Self {
            gain: 1.0,
            hold_frames: (HOLD_S * sample_rate_hz) as u32,
            frames_held: 0,
            release_step: (RELEASE_S * sample_rate_hz).recip(),
        }
    }

    /// Whether it would leave alone a run with these `peaks`.
    pub fn passes(&self, peaks: &[f32]) -> bool {
        self.gain == 1.0 && !peaks.iter().fold(false, |any, &peak| any | (peak > KNEE))
    }

    /// The gain for a frame in which the mix reaches `peak`, and the dry signal alone `dry_peak`.
    /// The dry signal is never too loud by itself.
    pub fn advance(&mut self, peak: f32, dry_peak: f32) -> f32 {
        self.frames_held = self.frames_held.saturating_add(1);
        if self.frames_held > self.hold_frames {
            self.gain = (self.gain + self.release_step).min(1.0);
        }
        let knee = KNEE.max(dry_peak);
        if peak > knee {
            let (room, over) = ((CEILING - knee).max(0.0), peak - knee);
            let most = (knee + room * over / (room + over)) / peak;
            // A steady tone's peaks fall between the samples, and so come a little short.
            if most < 1.01 * self.gain {
                (self.gain, self.frames_held) = (self.gain.min(most), 0);
            }
        }
        self.gain
    }
}
