//! Audio inside a host's project.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde::{Deserialize, Serialize};
use velvet_dsp::audio::{Audio, Frames};

const MOST_CHANNELS: usize = 16;
/// Half a gigabyte of floats. Packed silence takes so little room that its size sets no limit.
const MOST_SAMPLES: usize = 1 << 27;
const SAMPLE_RATES_HZ: std::ops::RangeInclusive<u32> = 1_000..=768_000;

/// A recording as text, packed, and bit for bit the same.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct StoredAudio {
    sample_rate_hz: u32,
    channels: usize,
    /// Format 1 has none, and its samples are little-endian `f32`, one whole channel after another.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    frames: Option<u32>,
    /// CRC-32 of the numbers above and the bytes of the samples.
    checksum: u32,
    /// Base64 of [`Audio::pack`].
    samples: String,
}

impl StoredAudio {
    /// Encodes a recording.
    pub fn encode(source: &impl Frames) -> Self {
        let bytes = source.excerpt(0..source.frames()).pack();
        let mut stored = Self {
            sample_rate_hz: source.sample_rate_hz(),
            channels: source.channel_count(),
            frames: Some(source.frames() as u32),
            checksum: 0,
            samples: STANDARD.encode(&bytes),
        };
        stored.checksum = stored.checksum_with(&bytes);
        stored
    }

    /// The recording, or `None` if anything about it is damaged.
    pub fn decode(&self) -> Option<Audio> {
        let bytes = STANDARD.decode(&self.samples).ok()?;
        let (channels, rate_hz) = (self.channels, self.sample_rate_hz);
        let is_sound = (1..=MOST_CHANNELS).contains(&channels)
            && SAMPLE_RATES_HZ.contains(&rate_hz)
            && self.frames.unwrap_or(0) as usize <= MOST_SAMPLES / channels
            && self.checksum == self.checksum_with(&bytes);
        is_sound.then(|| match self.frames {
            Some(frames) => Audio::unpack(&bytes, channels, frames as usize, rate_hz),
            None => Audio::from_le_bytes(&bytes, channels, rate_hz),
        })?
    }

    /// Whether this is what [`StoredAudio::encode`] writes, and not an older form.
    pub fn is_packed(&self) -> bool {
        self.frames.is_some()
    }

    fn checksum_with(&self, bytes: &[u8]) -> u32 {
        let mut hasher = crc32fast::Hasher::new();
        let shape = [self.sample_rate_hz, self.channels as u32].into_iter();
        (shape.chain(self.frames)).for_each(|number| hasher.update(&number.to_le_bytes()));
        hasher.update(bytes);
        hasher.finalize()
    }
}

#[cfg(test)]
mod tests {
    use velvet_dsp::random::Random;

    use super::*;

    fn recording() -> Audio {
        Audio::new(
            vec![Random::new(1).noise(2_000), Random::new(2).noise(2_000)],
            44_100,
        )
    }

    #[test]
    fn audio_comes_back_whole_from_little_more_than_its_raw_size() {
        let text = serde_json::to_string(&StoredAudio::encode(&recording())).unwrap();
        assert!(text.len() < 2 * 2_000 * 4 * 12 / 10);
        assert_eq!(
            serde_json::from_str::<StoredAudio>(&text).unwrap().decode(),
            Some(recording())
        );
    }

    #[test]
    fn no_changed_character_yields_other_audio() {
        let text = serde_json::to_vec(&StoredAudio::encode(&recording())).unwrap();
        for at in (0..95).chain((95..text.len()).step_by(499)) {
            let mut damaged = text.clone();
            damaged[at] = if damaged[at] == b'1' { b'2' } else { b'1' };
            let stored = serde_json::from_slice::<StoredAudio>(&damaged).ok();
            assert_eq!(stored.and_then(|stored| stored.decode()), None, "byte {at}");
        }
    }
}
