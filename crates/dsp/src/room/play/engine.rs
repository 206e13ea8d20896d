//! The running state of one fitted room.

use std::sync::Arc;

use super::modelled::{Modelled, longest_step};
use super::recorded::RecordedPlayer;
use crate::CHUNK;
use crate::room::analysis::model::{Late, Model};
use crate::room::contour::Envelope;
use crate::room::controls::Shaping;
use crate::room::dimensions::{Chunks, Parts};
use crate::room::tail::blend::GainRamp;

/// New gains take over in this many of the early part's longest steps, about 40 ms.
const BLEND_STEPS: usize = 4;

enum Player {
    Modelled(Box<Modelled>),
    Recorded(Box<RecordedPlayer>),
}

/// The delay lines and filters that play a [`Model`]. Making and dropping one allocates, so do both
/// away from the audio thread, and hand it to [`Room::change_room`](crate::room::Room::change_room).
pub struct Engine {
    pub(crate) model: Arc<Model>,
    player: Player,
    /// What the gains stand for; nothing before the first chunk.
    shaping: Option<Shaping>,
    /// In frames: the length of a blend, and what is left of the present one.
    blend_frames: usize,
    blend_left: usize,
}

impl Engine {
    /// A silent room.
    pub fn new(model: Arc<Model>) -> Self {
        Self {
            player: match &model.late {
                Late::Velvet(tails) => Player::Modelled(Modelled::new(&model, tails).into()),
                Late::Recorded(late) => Player::Recorded(RecordedPlayer::new(&model, late).into()),
            },
            shaping: None,
            blend_frames: BLEND_STEPS * longest_step(model.sample_rate_hz),
            blend_left: 0,
            model,
        }
    }

    pub(crate) fn clear(&mut self) {
        match &mut self.player {
            Player::Modelled(player) => player.clear(self.model.sample_rate_hz),
            Player::Recorded(player) => player.clear(),
        }
        (self.shaping, self.blend_left) = (None, 0);
    }

    /// Takes the chunk that has just passed, and adds the next to `output`, all but its [head](Engine::head).
    #[inline(always)]
    pub(crate) fn render(
        &mut self,
        shaping: &Shaping,
        modulation: f32,
        input: &Chunks,
        output: &mut Parts,
    ) {
        let share = self.follow(shaping);
        match &mut self.player {
            Player::Modelled(player) => {
                player.render(&self.model, *input, share, modulation, output)
            }
            Player::Recorded(player) => player.render(input, output),
        }
    }

    /// The player, if the room answers within a chunk and so needs the present input too.
    #[inline(always)]
    pub(super) fn head(&self) -> Option<&RecordedPlayer> {
        match &self.player {
            Player::Recorded(player) if player.has_head() => Some(player),
            _ => None,
        }
    }

    /// Moves towards `shaping`, and returns the share of the new gains while they blend in.
    fn follow(&mut self, shaping: &Shaping) -> Option<GainRamp> {
        self.blend_left = self.blend_left.saturating_sub(CHUNK);
        if self.blend_left == 0 && self.shaping.as_ref() != Some(shaping) {
            let is_first = self.shaping.replace(*shaping).is_none();
            let envelope = Envelope::new(&self.model.contour, shaping);
            match (&mut self.player, &self.model.late) {
                (Player::Modelled(player), Late::Velvet(tails)) => player.reshape(tails, &envelope),
                (Player::Recorded(player), _) => player.reshape(&self.model, &envelope, is_first),
                (Player::Modelled(_), Late::Recorded(_)) => {}
            }
            self.blend_left = if is_first { 0 } else { self.blend_frames };
        }
        (self.blend_left > 0).then(|| GainRamp {
            start: 1.0 - self.blend_left as f32 / self.blend_frames as f32,
            step: 1.0 / self.blend_frames as f32,
        })
    }
}
