//! Plays the light model: a convolved early part, and tails of velvet noise.

use std::ops::Range;

use super::convolution::Convolution;
use super::modulation::Modulation;
use crate::CHUNK;
use crate::room::analysis::fit::start::head;
use crate::room::analysis::model::Model;
use crate::room::contour::Envelope;
use crate::room::dimensions::{Chunks, MOST_CHANNELS, Parts, SILENCE};
use crate::room::tail::blend::{Blend, GainRamp};
use crate::room::tail::network::{Gains, Scratch, Tails, TailsModel};
use crate::signal::convolver::Layout;
use crate::signal::level::db_to_gain;
use crate::signal::line::Line;

/// The share of each side's input that goes to the other side's tail. A source at one side then
/// fills the room, and is still 7 dB louder on its own side.
const CROSSFEED: f32 = 0.3;

/// No early reflection is raised further, however short the room: what follows may be noise.
const LOUDEST_EARLY_DB: f32 = 40.0;

/// The early part's gain steps at each length of its head at first, and then at this many frames.
pub fn longest_step(sample_rate_hz: u32) -> usize {
    4 * head(sample_rate_hz)
}

pub struct Modelled {
    /// For the silence before the reverberation; none if there is none.
    gap: Box<[Line]>,
    early: Convolution,
    /// For each head's length of `early`, before modulation.
    early_gains: Box<[f32]>,
    modulation: Modulation,
    tails: Box<[Tails]>,
    /// Of every side of `tails`, in order.
    gains: Box<[Gains]>,
    old_gains: Box<[Gains]>,
    scratch: Box<Scratch>,
}

impl Modelled {
    pub fn new(model: &Model, tails: &[TailsModel]) -> Self {
        let rate = model.sample_rate_hz;
        let layout = Layout::new(head(rate), model.convolved_frames(), longest_step(rate));
        let early = model.paths.iter().map(|path| &path.convolved[..]);
        let gains = || {
            tails
                .iter()
                .flat_map(|tails| &tails.sides)
                .map(Gains::new)
                .collect()
        };
        let delayed = (0..model.channel_count()).filter(|_| model.onset > 0);
        Self {
            gap: delayed.map(|_| Line::new(model.onset + CHUNK)).collect(),
            early: Convolution::new(layout, model.paths.len(), early),
            early_gains: vec![1.0; layout.frames().end / head(rate) + 1].into(),
            modulation: Modulation::new(rate),
            tails: tails.iter().map(Tails::new).collect(),
            gains: gains(),
            old_gains: gains(),
            scratch: Scratch::new(),
        }
    }

    pub fn clear(&mut self, sample_rate_hz: u32) {
        self.modulation = Modulation::new(sample_rate_hz);
        self.gap.iter_mut().for_each(Line::clear);
        self.early.clear();
        self.tails.iter_mut().for_each(Tails::clear);
    }

    /// The present gains become the old ones.
    pub fn reshape(&mut self, tails: &[TailsModel], envelope: &Envelope) {
        let rate = tails[0].sides[0].sample_rate_hz;
        let (short, long) = (head(rate), longest_step(rate));
        for (index, gain) in self.early_gains.iter_mut().enumerate() {
            let start = index * short;
            let step = if start < long { short } else { long };
            let time_s = (start / step * step + step / 2) as f32 / rate as f32;
            *gain = db_to_gain(envelope.early_db(time_s).min(LOUDEST_EARLY_DB));
        }
        self.set_early_gains(rate);
        std::mem::swap(&mut self.gains, &mut self.old_gains);
        for (gains, side) in
            (self.gains.iter_mut()).zip(tails.iter().flat_map(|tails| &tails.sides))
        {
            gains.update(side, envelope);
        }
    }

    fn set_early_gains(&mut self, sample_rate_hz: u32) {
        let (short, long) = (head(sample_rate_hz), longest_step(sample_rate_hz));
        let gain = |_, Range { start, .. }| {
            self.early_gains[start / short] * self.modulation.early(start / long)
        };
        self.early.set_gains(gain);
    }

    /// `share` is that of the new gains, while they blend in.
    #[inline(always)]
    pub fn render(
        &mut self,
        model: &Model,
        mut input: Chunks,
        share: Option<GainRamp>,
        modulation: f32,
        output: &mut Parts,
    ) {
        for (line, chunk) in self.gap.iter_mut().zip(&mut input) {
            line.push(chunk);
            *chunk = *line.read(model.onset + CHUNK);
        }
        if self
            .modulation
            .advance(&input, modulation * f32::from(model.has_bands()))
        {
            self.set_early_gains(model.sample_rate_hz);
        }
        self.scratch.frame_gains = self.modulation.frames();
        self.early.render(&input, &mut output.early);
        let gains = Blend {
            new: &*self.gains,
            old: share.map(|share| (&*self.old_gains, share)),
        };
        let is_true_stereo = self.tails.len() > 1;
        for (source, tails) in self.tails.iter_mut().enumerate() {
            let fed = match is_true_stereo {
                true => [input[source]; MOST_CHANNELS],
                false => crossfed(&input, model.channel_count()),
            };
            let gains = gains.map(|gains| &gains[source * MOST_CHANNELS..]);
            let late = tails.render(&fed, &gains, &mut self.scratch);
            let sums = output.late.as_flattened_mut().iter_mut();
            sums.zip(late.as_flattened()).for_each(|(sum, x)| *sum += x);
        }
    }
}

#[inline(always)]
fn crossfed(input: &Chunks, channels: usize) -> Chunks {
    let mut fed = SILENCE;
    for side in 0..channels {
        let (own, other) = (&input[side], &input[channels - 1 - side]);
        fed[side] = std::array::from_fn(|n| own[n] + CROSSFEED * (other[n] - own[n]));
    }
    fed
}
