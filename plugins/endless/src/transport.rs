//! The host's transport: where it stands, and when it starts, jumps or wraps.

use nice_plug::prelude::Transport;
use velvet_dsp::processor;

/// Hosts round their position, and CLAP's is in seconds.
const ROUNDING_FRAMES: i64 = 64;

#[derive(Default)]
pub struct Playhead {
    was_playing: bool,
    /// Where the last block began.
    last_frame: Option<i64>,
    longest_block_frames: i64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Motion {
    /// It plays on, or rests.
    Steady,
    /// It starts, or has been moved.
    Jump,
    /// It has come round to the start of its loop.
    Wrap,
}

impl Playhead {
    /// How the playhead has come to a block of `block_frames`.
    pub fn follow(&mut self, transport: &Transport, block_frames: usize) -> Motion {
        let (frame, last_frame, was_playing) =
            (transport.pos_samples(), self.last_frame, self.was_playing);
        if !self.has_jumped(transport.playing, frame, block_frames) {
            return Motion::Steady;
        }
        // A host that does not split its blocks at the wrap is some way into the loop.
        let reach = (self.longest_block_frames + ROUNDING_FRAMES) as f64;
        let is_at_start = frames_into_loop(transport).is_some_and(|frames| frames.abs() <= reach);
        match was_playing && transport.playing && frame < last_frame && is_at_start {
            true => Motion::Wrap,
            false => Motion::Jump,
        }
    }

    /// Whether a block of `block_frames` at `frame` follows a start or a jump.
    fn has_jumped(&mut self, is_playing: bool, frame: Option<i64>, block_frames: usize) -> bool {
        let has_started = is_playing && !self.was_playing;
        // Varispeed moves further than a block. At rest, a block that automation has split seems to
        // move on and back again.
        let block = self.longest_block_frames + ROUNDING_FRAMES;
        let moves = frame.zip(self.last_frame);
        let has_moved = moves
            .is_some_and(|(to, from)| !(-block..=2 * block).contains(&to.saturating_sub(from)));
        (self.was_playing, self.last_frame) = (is_playing, frame);
        self.longest_block_frames = self.longest_block_frames.max(block_frames as i64);
        has_started || has_moved
    }
}

/// A loop that is given in beats is compared in beats, since the tempo may have changed before it.
fn frames_into_loop(transport: &Transport) -> Option<f64> {
    match (
        transport.loop_range_beats,
        transport.pos_beats,
        transport.tempo,
    ) {
        (Some((start, _)), Some(beats), Some(tempo)) if tempo > 0.0 => {
            Some((beats - start) * 60.0 / tempo * f64::from(transport.sample_rate))
        }
        _ => Some(
            transport
                .pos_samples()?
                .saturating_sub(transport.loop_range_samples()?.0) as f64,
        ),
    }
}

/// As in 6/8: the beats in a bar, and their note value.
pub fn metre(transport: &Transport) -> [u16; 2] {
    let given = [transport.time_sig_numerator, transport.time_sig_denominator];
    match given {
        [Some(beats @ 1..=64), Some(note @ 1..=64)] => [beats as u16, note as u16],
        _ => [4, 4],
    }
}

pub fn bar_beats([beats, note]: [u16; 2]) -> f64 {
    4.0 * f64::from(beats) / f64::from(note)
}

pub fn translate(host: &Transport) -> processor::Transport {
    let mut own = processor::Transport::default();
    (own.is_playing, own.tempo_bpm, own.position_beats) =
        (host.playing, host.tempo, host.pos_beats());
    (own.bar_start_beats, own.bar_number) = (host.bar_start_pos_beats, host.bar_number);
    own.bar_beats = Some(bar_beats(metre(host)));
    own
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_start_and_a_jump_count_and_playing_on_or_resting_does_not() {
        let mut playhead = Playhead::default();
        for (is_playing, frame, has_jumped) in [
            (false, 0, false),
            (false, 300, false),
            (false, 0, false),
            (false, 96_000, true),
            (true, 96_000, true),
            (true, 96_512, false),
            (true, 97_536, false),
            (true, 48_000, true),
            (false, 48_512, false),
        ] {
            assert_eq!(
                playhead.has_jumped(is_playing, Some(frame), 512),
                has_jumped,
                "{frame}"
            );
        }
    }
}
