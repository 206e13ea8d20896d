//! The running state of one fitted room.

use std::sync::Arc;

use super::blend::{Blend, GainRamp};
use super::early::{self, Early};
use super::tail::{self, Scratch, Tail};
use crate::level::db_to_gain;
use crate::room::MOST_CHANNELS;
use crate::room::analysis::contour::Envelope;
use crate::room::analysis::model::Model;
use crate::room::settings::Shaping;
use crate::{CHUNK, Chunk};

/// New gains take over in this many of the early part's longest blocks, about 40 ms.
const BLEND_BLOCKS: usize = 4;

/// The share of each side's input that goes to the other side's tail. A source at one side then
/// fills the room, and is still 7 dB louder on its own side.
const CROSSFEED: f32 = 0.3;

/// No early reflection is raised further, however short the room: what follows may be noise.
const LOUDEST_EARLY_DB: f32 = 40.0;

/// A chunk for each channel; a mono room uses the first.
pub type Chunks = [Chunk; MOST_CHANNELS];

/// A chunk of the room's two parts.
pub struct Parts {
    pub early: Chunks,
    pub late: Chunks,
}

impl Parts {
    pub const SILENT: Self = Self {
        early: [[0.0; CHUNK]; MOST_CHANNELS],
        late: [[0.0; CHUNK]; MOST_CHANNELS],
    };
}

/// All the gains for one [`Shaping`].
struct Gains {
    early: Box<[f32]>,
    tails: Box<[tail::Gains]>,
}

/// The delay lines and filters that play a [`Model`]. Making and dropping one allocates, so do both
/// away from the audio thread, and hand it to [`Reverb::change_room`](crate::room::Reverb::change_room).
pub struct Engine {
    pub(crate) model: Arc<Model>,
    channels: Box<[(Early, Tail)]>,
    /// What `gains` stand for; nothing before the first chunk.
    shaping: Option<Shaping>,
    gains: Gains,
    old_gains: Gains,
    scratch: Box<[Scratch; 2]>,
    /// In samples: the place in the early part's longest block, and what is left of a blend.
    phase: usize,
    blend_left: usize,
}

impl Engine {
    /// A silent room.
    pub fn new(model: Arc<Model>) -> Self {
        let channels: Box<[_]> = (model.channels.iter())
            .map(|c| {
                (
                    Early::new(&c.early, model.sample_rate_hz),
                    Tail::new(&c.tail),
                )
            })
            .collect();
        let gains = || Gains {
            early: channels[0].0.centres().map(|_| 0.0).collect(),
            tails: (model.channels.iter())
                .map(|channel| tail::Gains::new(&channel.tail))
                .collect(),
        };
        Self {
            shaping: None,
            gains: gains(),
            old_gains: gains(),
            scratch: Scratch::pair(),
            phase: 0,
            blend_left: 0,
            channels,
            model,
        }
    }

    pub(crate) fn clear(&mut self) {
        for (early, tail) in &mut self.channels {
            early.clear();
            tail.clear();
        }
        (self.shaping, self.phase, self.blend_left) = (None, 0, 0);
    }

    /// Takes the chunk that has just passed, and adds the next to `output`, at the model's own
    /// level times `gain`.
    #[inline(always)]
    pub(crate) fn render(
        &mut self,
        shaping: &Shaping,
        input: &Chunks,
        gain: GainRamp,
        output: &mut Parts,
    ) {
        let share = self.follow(shaping);
        let gains = Blend {
            new: &self.gains,
            old: share.map(|share| (&self.old_gains, share)),
        };
        let last = self.channels.len() - 1;
        for (index, (early, tail)) in self.channels.iter_mut().enumerate() {
            let (own, other) = (&input[index], &input[last - index]);
            let reflections = early.render(own, &gains.map(|gains| &*gains.early));
            gain.add(&reflections, &mut output.early[index]);
            let both = std::array::from_fn(|n| own[n] + CROSSFEED * (other[n] - own[n]));
            let late = tail.render(
                &both,
                &gains.map(|gains| &gains.tails[index]),
                &mut self.scratch,
            );
            gain.add(&late, &mut output.late[index]);
        }
    }

    /// Moves towards `shaping`, and returns the share of the new gains while they blend in.
    fn follow(&mut self, shaping: &Shaping) -> Option<GainRamp> {
        let block = early::longest_block(self.model.sample_rate_hz);
        let length = BLEND_BLOCKS * block;
        self.phase = (self.phase + CHUNK) & (block - 1);
        self.blend_left = self.blend_left.saturating_sub(CHUNK);
        match &self.shaping {
            None => self.take_up(shaping),
            Some(present) if self.phase == 0 && self.blend_left == 0 && present != shaping => {
                std::mem::swap(&mut self.gains, &mut self.old_gains);
                self.take_up(shaping);
                self.blend_left = length;
            }
            Some(_) => {}
        }
        (self.blend_left > 0).then(|| GainRamp {
            start: 1.0 - self.blend_left as f32 / length as f32,
            step: 1.0 / length as f32,
        })
    }

    fn take_up(&mut self, shaping: &Shaping) {
        let envelope = Envelope::new(&self.model.contour, shaping);
        let rate = self.model.sample_rate_hz as f32;
        for (gain, centre) in (self.gains.early.iter_mut()).zip(self.channels[0].0.centres()) {
            *gain = db_to_gain(
                envelope
                    .early_db(centre as f32 / rate)
                    .min(LOUDEST_EARLY_DB),
            );
        }
        for (gains, channel) in self.gains.tails.iter_mut().zip(&self.model.channels) {
            gains.update(&channel.tail, &envelope);
        }
        self.shaping = Some(*shaping);
    }
}
