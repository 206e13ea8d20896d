//! Notices when the host starts to play, or moves its playhead.

/// Hosts round their position, and CLAP's is in seconds.
const ROUNDING_FRAMES: i64 = 64;

#[derive(Default)]
pub struct Playhead {
    was_playing: bool,
    /// Where the last block began.
    last_frame: Option<i64>,
    longest_block_frames: i64,
}

impl Playhead {
    /// Whether a block of `block_frames` at `frame` follows a start or a jump.
    pub fn has_jumped(
        &mut self,
        is_playing: bool,
        frame: Option<i64>,
        block_frames: usize,
    ) -> bool {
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
