//! A delay that changes by crossfading, so that its pitch never bends.

use crate::CHUNK;
use crate::room::dimensions::{Chunks, SILENCE, flushed};
use crate::room::parameters::PREDELAY;
use crate::room::tail::blend::{Fader, GainRamp};
use crate::signal::line::Line;

const CROSSFADE_S: f32 = 0.03;

pub struct Predelay {
    lines: Box<[Line]>,
    /// Nothing before the first chunk.
    delay: Option<usize>,
    old_delay: usize,
    fader: Fader,
    /// The share of `delay` in the present chunk, during a crossfade.
    share: Option<GainRamp>,
}

impl Predelay {
    pub fn new(sample_rate_hz: u32, channels: usize) -> Self {
        let longest = (PREDELAY.max / 1e3 * sample_rate_hz as f32).ceil() as usize;
        Self {
            lines: vec![Line::new(longest + CHUNK); channels].into(),
            delay: None,
            old_delay: 0,
            fader: Fader::new(CROSSFADE_S, sample_rate_hz),
            share: None,
        }
    }

    pub fn clear(&mut self) {
        self.lines.iter_mut().for_each(Line::clear);
        self.fader.0.jump(1.0);
        self.delay = None;
    }

    /// Takes the chunk that has just passed, and returns it delayed.
    #[inline(always)]
    pub fn process(&mut self, wanted: usize, input: &Chunks) -> Chunks {
        let delay = *self.delay.get_or_insert(wanted);
        if delay != wanted && self.fader.0.is_settled() {
            (self.old_delay, self.delay) = (delay, Some(wanted));
            self.fader.restart(0.0, 1.0);
        }
        self.share = (!self.fader.0.is_settled()).then(|| self.fader.next());
        self.write(input);
        self.lines.iter_mut().for_each(Line::advance);
        self.read(|lines, delay| {
            let mut output = SILENCE;
            (output.iter_mut().zip(lines)).for_each(|(x, line)| *x = *line.read(CHUNK + delay));
            output
        })
    }

    /// Sets the present chunk, as far as it is known.
    #[inline(always)]
    pub fn write(&mut self, input: &Chunks) {
        (self.lines.iter_mut().zip(input)).for_each(|(line, x)| *line.present_mut() = flushed(x));
    }

    /// What `at` makes of the lines and the delay, crossfaded from what it makes of the old delay.
    #[inline(always)]
    pub fn read(&self, at: impl Fn(&[Line], usize) -> Chunks) -> Chunks {
        let mut output = at(&self.lines, self.delay.unwrap_or(0));
        if let Some(share) = self.share {
            let old = at(&self.lines, self.old_delay);
            (old.iter().zip(&mut output)).for_each(|(old, new)| share.crossfade(old, new));
        }
        output
    }
}
