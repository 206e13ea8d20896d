//! Which speaker each channel is for, as the bits of WAV's mask. Channels are in the bits' order.

use crate::read::big_endian;

pub const FRONT_PAIR: u32 = 0x3;
pub const CENTRE: u32 = 0x4;
pub const SUBWOOFER: u32 = 0x8;
pub const BACK_PAIR: u32 = 0x30;
pub const INNER_FRONT_PAIR: u32 = 0xc0;
pub const BACK_CENTRE: u32 = 0x100;
pub const SIDE_PAIR: u32 = 0x600;
/// WAV names 18 speakers.
const HIGHEST_LABEL: u64 = 18;
/// Core Audio's tag for a layout that is given as a mask.
const BY_MASK: u64 = 1 << 16;

/// The default is for no number of channels.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Speakers {
    pub channel_count: usize,
    pub mask: u32,
    /// The channels are ambisonic components, in the order of an `.amb` file.
    pub is_b_format: bool,
}

impl Speakers {
    pub fn new(channel_count: usize, mask: u32) -> Self {
        Self {
            channel_count,
            mask,
            is_b_format: false,
        }
    }

    /// What Vorbis and Opus mean by a number of channels.
    pub fn of_vorbis(channel_count: usize) -> Self {
        let mask = match channel_count {
            3 => FRONT_PAIR | CENTRE,
            4 => FRONT_PAIR | BACK_PAIR,
            5 => FRONT_PAIR | CENTRE | BACK_PAIR,
            6 => FRONT_PAIR | CENTRE | SUBWOOFER | BACK_PAIR,
            7 => FRONT_PAIR | CENTRE | SUBWOOFER | BACK_CENTRE | SIDE_PAIR,
            8 => FRONT_PAIR | CENTRE | SUBWOOFER | BACK_PAIR | SIDE_PAIR,
            _ => 0,
        };
        Self::new(channel_count, mask)
    }

    /// What FLAC means, unless a comment says otherwise. Its one pair of surrounds is at the sides.
    pub fn of_flac(channel_count: usize) -> Self {
        let moved = match channel_count {
            5 | 6 => BACK_PAIR | SIDE_PAIR,
            _ => 0,
        };
        Self::new(channel_count, Self::of_vorbis(channel_count).mask ^ moved)
    }

    /// From the channel layout of CAF, AIFF and MOV. One in another order than WAV's names none.
    pub fn of_core_audio(channel_count: usize, layout: &[u8]) -> Self {
        let number = |offset: usize| layout.get(offset..offset + 4).map_or(0, big_endian);
        let five = FRONT_PAIR | CENTRE | BACK_PAIR;
        let mask = match number(0) >> 16 {
            0 => {
                let labels: Vec<_> = (0..channel_count).map(|c| number(12 + 20 * c)).collect();
                let are_named = labels.iter().all(|id| (1..=HIGHEST_LABEL).contains(id));
                match are_named && labels.is_sorted_by(|a, b| a < b) {
                    true => labels.iter().map(|label| 1 << (label - 1)).sum(),
                    false => 0,
                }
            }
            1 => number(4) as u32,
            108 | 132 => FRONT_PAIR | BACK_PAIR,
            113 => FRONT_PAIR | CENTRE,
            115 => FRONT_PAIR | CENTRE | BACK_CENTRE,
            117 => five,
            121 => five | SUBWOOFER,
            125 => five | SUBWOOFER | BACK_CENTRE,
            126 => five | SUBWOOFER | INNER_FRONT_PAIR,
            131 => FRONT_PAIR | BACK_CENTRE,
            133 => FRONT_PAIR | SUBWOOFER,
            _ => 0,
        };
        Self::new(channel_count, mask)
    }

    pub fn core_audio_layout(self) -> Vec<u8> {
        let fields = [BY_MASK as u32, self.mask, 0];
        fields.map(u32::to_be_bytes).concat()
    }

    /// Whether a file need not say this, as it is plain mono or stereo.
    pub fn go_without_saying(self) -> bool {
        let is_plain = matches!(
            (self.channel_count, self.mask),
            (1, 0 | 1 | CENTRE) | (2, 0 | FRONT_PAIR)
        );
        is_plain && !self.is_b_format
    }

    /// These, if they are for so many channels, and otherwise none.
    pub fn for_channels(self, channel_count: usize) -> Self {
        match self.channel_count == channel_count {
            true => self,
            false => Self::new(channel_count, 0),
        }
    }
}
