//! Parameter smoothing.

/// A rise from 0 to 1 with no corners: within 1 % of a raised cosine, and far cheaper.
#[inline(always)]
pub fn smooth_step(progress: f32) -> f32 {
    progress * progress * (3.0 - 2.0 * progress)
}

/// Follows a target along straight lines of fixed duration, and lands on it exactly.
#[derive(Clone, Copy, Debug)]
pub struct Ramp {
    target: f32,
    step: f32,
    /// The value is `target - step * steps_left`, so no rounding error builds up.
    steps_left: u32,
    steps: u32,
}

impl Ramp {
    /// At rest on `value`. Each move lasts `duration_s` when stepped `step_rate_hz` times a second.
    pub fn new(value: f32, duration_s: f32, step_rate_hz: f32) -> Self {
        let steps = ((duration_s * step_rate_hz).round() as u32).max(1);
        Self {
            target: value,
            step: 0.0,
            steps_left: 0,
            steps,
        }
    }

    /// Starts towards `target`. Repeating the same target changes nothing.
    #[inline]
    pub fn aim(&mut self, target: f32) {
        if target != self.target {
            self.step = (target - self.value()) / self.steps as f32;
            self.steps_left = self.steps;
            self.target = target;
        }
    }

    /// Comes to rest on `value` at once.
    pub fn jump(&mut self, value: f32) {
        self.target = value;
        self.steps_left = 0;
    }

    /// Takes one step, and returns the new value.
    #[inline]
    pub fn advance(&mut self) -> f32 {
        self.steps_left = self.steps_left.saturating_sub(1);
        self.value()
    }

    /// Takes a step for each of `values`, and writes the new value there.
    #[inline]
    pub fn fill(&mut self, values: &mut [f32]) {
        for (value, taken) in values.iter_mut().zip(1..) {
            *value = self.target - self.step * (self.steps_left as i32 - taken).max(0) as f32;
        }
        self.steps_left = self.steps_left.saturating_sub(values.len() as u32);
    }

    /// The present value.
    #[inline]
    pub fn value(&self) -> f32 {
        self.target - self.step * self.steps_left as f32
    }

    /// Whether the target has been reached.
    #[inline]
    pub fn is_settled(&self) -> bool {
        self.steps_left == 0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_new_target_is_reached_on_time_from_wherever_the_ramp_is() {
        let mut ramp = Ramp::new(0.0, 4.0, 1.0);
        ramp.aim(4.0);
        assert_eq!([ramp.advance(), ramp.advance()], [1.0, 2.0]);
        ramp.aim(0.0);
        assert_eq!([(); 5].map(|()| ramp.advance()), [1.5, 1.0, 0.5, 0.0, 0.0]);
    }

    #[test]
    fn a_run_of_steps_is_the_same_as_one_at_a_time() {
        let mut ramp = Ramp::new(0.3, 7.0, 1.0);
        ramp.aim(1.1);
        let (mut stepped, mut values) = (ramp, [0.0; 12]);
        values.chunks_mut(5).for_each(|run| ramp.fill(run));
        assert_eq!(values, [(); 12].map(|()| stepped.advance()));
    }
}
